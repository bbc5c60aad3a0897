//! Run-time choice of instruction set, and the vector type that all kernels use.
//!
//! A function generic over `S: Simd` must be `#[inline(always)]`, and so must a closure that
//! handles vectors: only code inlined into `vectorized!` is compiled for the chosen set.

use std::sync::OnceLock;

pub(crate) use fearless_simd::Simd;

/// Evaluates `$body` with `$simd` bound to the token of an instruction set.
macro_rules! vectorized {
    ($simd:ident => $body:expr) => {
        vectorized!($crate::simd::InstructionSet::current(), $simd => $body)
    };
    ($set:expr, $simd:ident => $body:expr) => {
        match $set {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx2($simd) => $simd.vectorize(#[inline(always)] || $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::InstructionSet::Neon($simd) => $simd.vectorize(#[inline(always)] || $body),
            $crate::simd::InstructionSet::Portable($simd) => $crate::simd::out_of_line(#[inline(always)] || $body),
        }
    };
}

mod coefficients;
pub(crate) mod math;
mod vector;

pub(crate) use vector::V;

/// Eight lanes on every machine: sums are added in one order everywhere, and two or more
/// registers per operation hide the latency of long polynomials.
pub const LANES: usize = 8;

/// What every processor of the target runs.
#[cfg(target_arch = "x86_64")]
type Baseline = fearless_simd::Sse2;
#[cfg(not(target_arch = "x86_64"))]
type Baseline = fearless_simd::Fallback;

fn baseline() -> Baseline {
    #[cfg(target_arch = "x86_64")]
    return fearless_simd::Level::new().as_sse2().expect("SSE2 is part of x86-64");
    #[cfg(not(target_arch = "x86_64"))]
    return Baseline::new();
}

#[derive(Clone, Copy, Debug)]
pub enum InstructionSet {
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
    Portable(Baseline),
}

impl InstructionSet {
    /// The sets that this processor runs, best first.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        #[cfg(target_arch = "x86_64")]
        sets.extend(fearless_simd::Level::new().as_avx2().map(Self::Avx2));
        #[cfg(target_arch = "aarch64")]
        sets.extend(fearless_simd::Level::new().as_neon().map(Self::Neon));
        sets.push(Self::Portable(baseline()));
        sets
    }

    /// The best set, unless `CENSTAT_SIMD` names another that is available.
    #[inline]
    pub fn current() -> Self {
        static CHOSEN: OnceLock<InstructionSet> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let wanted = std::env::var("CENSTAT_SIMD").unwrap_or_default();
            let sets = Self::available();
            *sets.iter().find(|set| set.name() == wanted).unwrap_or(&sets[0])
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable(_) => "portable",
        }
    }
}

/// Keeps a loop in a function of its own. One function with the loops of all laws compiles slowly.
#[inline(never)]
pub(crate) fn out_of_line<T>(body: impl FnOnce() -> T) -> T {
    body()
}

#[inline(always)]
pub(crate) fn splat<S: Simd>(like: V<S>, value: f64) -> V<S> {
    V::splat(like.simd(), value)
}

/// Replaces every value by `f` of it.
#[inline(always)]
pub(crate) fn apply<S: Simd>(simd: S, values: &mut [f64], f: impl Fn(V<S>) -> V<S>) {
    let (whole, rest) = values.as_chunks_mut::<LANES>();
    for chunk in whole {
        *chunk = f(V::from_array(simd, *chunk)).to_array();
    }
    if let Some(&first) = rest.first() {
        let mut padded = [first; LANES];
        padded[..rest.len()].copy_from_slice(rest);
        rest.copy_from_slice(&f(V::from_array(simd, padded)).to_array()[..rest.len()]);
    }
}

/// The vector functions, for use on slices.
#[derive(Clone, Copy, Debug)]
pub enum Function {
    Exp,
    Ln,
    /// For arguments of zero or more.
    Erfcx,
}

impl Function {
    #[expect(clippy::redundant_closure, reason = "only a closure can be forced inline here")]
    pub fn apply(self, set: InstructionSet, values: &mut [f64]) {
        vectorized!(set, simd => match self {
            Self::Exp => apply(simd, values, #[inline(always)] |x| math::exp(x)),
            Self::Ln => apply(simd, values, #[inline(always)] |x| math::ln(x)),
            Self::Erfcx => apply(simd, values, #[inline(always)] |x| math::erfcx(x)),
        })
    }
}
