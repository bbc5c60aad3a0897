//! Eight floats, and the operations that the kernels need of them.
//!
//! These wrap the library's only to make the build quick. Each of its operations is dozens of
//! layers that are forced inline, so a kernel that used them directly would reach the optimiser
//! hundreds of times its final size. Inside `vectorize`, an operation is a function of its own,
//! which is reduced to its few instructions once, and only then inlined.

use std::ops::{Add, AddAssign, BitAnd, Div, Mul, Neg, Not, Sub, SubAssign};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8, u64x8};

use super::LANES;

/// A vector of [`LANES`] floats, for the instruction set `S`.
#[derive(Clone, Copy)]
pub struct V<S: Simd>(f64x8<S>);

/// The result of comparing two vectors, lane by lane.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd>(mask64x8<S>);

/// A vector, or a number that stands for itself in every lane.
pub trait Operand<S: Simd>: Copy {
    fn lanes(self, simd: S) -> f64x8<S>;
}

impl<S: Simd> Operand<S> for V<S> {
    #[inline(always)]
    fn lanes(self, _: S) -> f64x8<S> {
        self.0
    }
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn lanes(self, simd: S) -> f64x8<S> {
        f64x8::splat(simd, self)
    }
}

/// Evaluates `$body` in a function of its own.
macro_rules! operation {
    ($simd:expr, $body:expr) => {
        $simd.vectorize(
            #[inline(always)]
            || $body,
        )
    };
}

/// Methods that hand their operands on to the library's method of the same name.
macro_rules! forwarded {
    ($($visibility:vis fn $name:ident($($operand:ident),*) -> $result:ident;)+) => {$(
        #[inline(always)]
        $visibility fn $name(self, $($operand: impl Operand<S>),*) -> $result<S> {
            operation!(self.0.simd, $result(self.0.$name($($operand.lanes(self.0.simd)),*)))
        }
    )+};
}

macro_rules! arithmetic {
    ($($operator:ident::$name:ident),+) => {$(
        impl<S: Simd, T: Operand<S>> $operator<T> for V<S> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: T) -> Self {
                operation!(self.0.simd, Self(self.0.$name(other.lanes(self.0.simd))))
            }
        }
    )+};
}

arithmetic!(Add::add, Sub::sub, Mul::mul, Div::div);

impl<S: Simd> Neg for V<S> {
    type Output = Self;

    forwarded! { fn neg() -> V; }
}

impl<S: Simd> AddAssign for V<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> SubAssign for V<S> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl<S: Simd> V<S> {
    forwarded! {
        pub fn abs() -> V;
        pub fn sqrt() -> V;
        pub fn min(other) -> V;
        pub fn max(other) -> V;
        pub fn copysign(sign) -> V;
        pub fn mul_add(factor, term) -> V;
        pub fn mul_sub(factor, term) -> V;
        pub fn simd_eq(other) -> Mask;
        pub fn simd_lt(other) -> Mask;
        pub fn simd_le(other) -> Mask;
        pub fn simd_gt(other) -> Mask;
        pub fn simd_ge(other) -> Mask;
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        operation!(simd, Self(value.lanes(simd)))
    }

    #[inline(always)]
    pub fn from_array(simd: S, values: [f64; LANES]) -> Self {
        operation!(simd, Self(f64x8::simd_from(simd, values)))
    }

    #[inline(always)]
    pub fn to_array(self) -> [f64; LANES] {
        operation!(self.0.simd, *self.0)
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.0.simd
    }

    #[inline(always)]
    pub fn reduce_sum(self) -> f64 {
        operation!(self.0.simd, self.0.reduce_sum())
    }

    /// The floats whose bits are `change` of these ones' bits.
    #[inline(always)]
    pub fn map_bits(self, change: impl Fn(u64x8<S>) -> u64x8<S>) -> Self {
        operation!(self.0.simd, Self(change(self.0.bitcast()).bitcast()))
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn select(self, if_true: V<S>, if_false: V<S>) -> V<S> {
        operation!(self.0.token(), V(self.0.select(if_true.0, if_false.0)))
    }

    #[inline(always)]
    pub fn any_true(self) -> bool {
        operation!(self.0.token(), self.0.any_true())
    }

    #[inline(always)]
    pub fn all_true(self) -> bool {
        operation!(self.0.token(), self.0.all_true())
    }
}

impl<S: Simd> BitAnd for Mask<S> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        operation!(self.0.token(), Self(self.0 & other.0))
    }
}

impl<S: Simd> Not for Mask<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        operation!(self.0.token(), Self(!self.0))
    }
}
