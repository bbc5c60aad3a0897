//! The standard logistic law, F(z) = 1 / (1 + e⁻ᶻ).

use rand::RngExt;

use super::{Law, LogTerms, Precomputed};
use crate::random::Stream;
use crate::simd::{math::*, *};

pub struct Logistic;

/// The smaller and the larger tail from their odds, then the larger's reciprocal and what rounding lost of it.
#[inline(always)]
fn tails<S: Simd>(odds: V<S>) -> [V<S>; 4] {
    let divisor = odds + 1.0;
    let large = splat(odds, 1.0) / divisor;
    [odds * large, large, divisor, (divisor - 1.0) - odds]
}

impl Law for Logistic {
    #[inline(always)]
    fn at<S: Simd>(z: V<S>) -> Precomputed<S> {
        Precomputed { z, parts: [exp_negative(-z.abs()); 3] }
    }

    #[inline(always)]
    fn log_density<S: Simd>(Precomputed { z, parts: [odds, ..] }: Precomputed<S>) -> LogTerms<S> {
        let [small, large, divisor, _] = tails(odds);
        LogTerms {
            value: -z.abs(),
            divisor: Some(divisor * divisor),
            d1: (large - small).copysign(-z),
            d2: small * large * -2.0,
        }
    }

    #[inline(always)]
    fn log_survival<S: Simd>(Precomputed { z, parts: [odds, ..] }: Precomputed<S>) -> LogTerms<S> {
        let [small, large, divisor, lost] = tails(odds);
        LogTerms {
            value: lost - z.max(0.0),
            divisor: Some(divisor),
            d1: -z.simd_lt(0.0).select(small, large),
            d2: -(small * large),
        }
    }

    #[inline(always)]
    fn log_cdf<S: Simd>(at: Precomputed<S>) -> LogTerms<S> {
        Self::log_survival(Precomputed { z: -at.z, ..at }).mirrored()
    }

    fn quantile(p: f64) -> f64 {
        (p / (1.0 - p)).ln()
    }

    fn upper_quantile(q: f64) -> f64 {
        -Self::quantile(q)
    }

    #[inline]
    fn draw(stream: &mut Stream) -> f64 {
        Self::quantile(stream.sample(rand_distr::Open01))
    }
}
