//! Vector exp, ln and erfcx, good to a few units in the last place.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E, SQRT_2};

use super::coefficients::{EXCESS_BOTTOM, EXCESS_TOP, EXP, LN};
use super::*;

/// ln 2 in two parts; a whole multiple of the first is exact.
const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding 1.5 × 2⁵² rounds to a whole number and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
const TWO_52: f64 = 4_503_599_627_370_496.0;
/// Below this eˣ is taken as zero, which keeps slow subnormal numbers out of the kernels.
const EXP_FLOOR: f64 = -707.0;
const EXP_CEILING: f64 = 709.782_712_893_384;
/// Past this the hazard excess is below one part in 10⁴⁰ of the hazard.
pub const EXCESS_REACH: f64 = 1e20;

/// Horner's rule on even and odd powers apart, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: V<S>, coefficients: &[f64; N]) -> V<S> {
    let square = x * x;
    let mut parts = [splat(x, coefficients[N - 1]), splat(x, coefficients[N - 2])];
    for step in 2..N {
        parts[step % 2] = parts[step % 2].mul_add(square, coefficients[N - 1 - step]);
    }
    parts[N % 2].mul_add(x, parts[(N + 1) % 2])
}

/// Returns `(half, q)` with eˣ = 2 · half · (1 + q); halving leaves room for the largest floats.
#[inline(always)]
fn exp_parts<S: Simd>(x: V<S>) -> (V<S>, V<S>) {
    let rounded = x.mul_add(LOG2_E, ROUNDER + 1022.0);
    let k = rounded - (ROUNDER + 1022.0);
    let r = k.mul_add(-LN2_LOW, k.mul_add(-LN2_HIGH, x));
    let half = rounded.map_bits(
        #[inline(always)]
        |bits| bits << 52,
    );
    (half, (r * r).mul_add(polynomial(r, &EXP), r))
}

/// eˣ for x ≤ 0.
#[inline(always)]
pub fn exp_negative<S: Simd>(x: V<S>) -> V<S> {
    let (half, q) = exp_parts(x);
    x.simd_lt(EXP_FLOOR).select(splat(x, 0.0), half * q.mul_add(2.0, 2.0))
}

#[inline(always)]
pub fn exp<S: Simd>(x: V<S>) -> V<S> {
    x.simd_gt(EXP_CEILING).select(splat(x, f64::INFINITY), exp_negative(x))
}

/// eˣ and 1 − eˣ for x ≤ 0, each to full relative accuracy.
#[inline(always)]
pub fn exp_and_complement<S: Simd>(x: V<S>) -> (V<S>, V<S>) {
    let (half, q) = exp_parts(x);
    let scale = half + half;
    let underflows = x.simd_lt(EXP_FLOOR);
    (
        underflows.select(splat(x, 0.0), scale.mul_add(q, scale)),
        underflows.select(splat(x, 1.0), -scale.mul_add(q, scale - 1.0)),
    )
}

/// ln x for a positive number that is neither subnormal nor infinite.
#[inline(always)]
pub fn ln_normal<S: Simd>(x: V<S>) -> V<S> {
    // Splits x into 2ᵏ m with m in [√½, √2).
    const LOW: u64 = FRAC_1_SQRT_2.to_bits();
    let moved = x.map_bits(
        #[inline(always)]
        |bits| bits + (1f64.to_bits() - LOW),
    );
    let exponent = moved.map_bits(
        #[inline(always)]
        |bits| (bits >> 52) | TWO_52.to_bits(),
    );
    let m = moved.map_bits(
        #[inline(always)]
        |bits| (bits & ((1 << 52) - 1)) + LOW,
    );
    let (k, f) = (exponent - (TWO_52 + 1023.0), m - 1.0);
    let s = f / (f + 2.0);
    let square = s * s;
    let ln_m = s.mul_add(square.mul_sub(polynomial(square, &LN), f), f);
    k.mul_add(std::f64::consts::LN_2, ln_m)
}

/// ln x for any x ≥ 0.
#[inline(always)]
pub fn ln<S: Simd>(x: V<S>) -> V<S> {
    let ordinary = x.simd_ge(f64::MIN_POSITIVE) & x.simd_le(f64::MAX);
    if ordinary.all_true() {
        return ln_normal(x);
    }
    let mut lanes = x.to_array();
    lanes.iter_mut().for_each(|lane| *lane = lane.ln());
    ordinary.select(ln_normal(x), V::from_array(x.simd(), lanes))
}

/// ln(1 − t), given both `t` and `rest` = 1 − t to full relative accuracy.
#[inline(always)]
pub fn ln_complement<S: Simd>(t: V<S>, rest: V<S>) -> V<S> {
    let lost = ((splat(t, 1.0) - rest) - t) / rest;
    ln(rest) + t.simd_lt(0.5).select(lost, splat(t, 0.0))
}

/// φ(x)/Q(x) − x for 0 ≤ x ≤ [`EXCESS_REACH`], as a numerator and a denominator: erfcx in the
/// form that the normal law needs.
///
/// The second derivative of ln Q is −hazard × excess, which would cancel if the excess were
/// found by subtraction.
#[inline(always)]
pub fn hazard_excess<S: Simd>(x: V<S>) -> (V<S>, V<S>) {
    (polynomial(x, &EXCESS_TOP), polynomial(x, &EXCESS_BOTTOM))
}

/// exp(x²) erfc(x) for x ≥ 0.
#[inline(always)]
pub fn erfcx<S: Simd>(x: V<S>) -> V<S> {
    let z = x * SQRT_2;
    let (top, bottom) = hazard_excess(z.min(EXCESS_REACH));
    splat(x, EXCESS_TOP[0]) / (z + top / bottom)
}
