//! The smallest extreme value law, S(z) = exp(−eᶻ): the logarithm of a Weibull variable.

use rand::RngExt;

use super::{Law, LogTerms, Precomputed};
use crate::random::Stream;
use crate::simd::{math::*, *};

pub struct Sev;

impl Law for Sev {
    #[inline(always)]
    fn at<S: Simd>(z: V<S>) -> Precomputed<S> {
        Precomputed { z, parts: [exp(z); 3] }
    }

    #[inline(always)]
    fn log_density<S: Simd>(Precomputed { z, parts: [hazard, ..] }: Precomputed<S>) -> LogTerms<S> {
        let minus = -hazard;
        LogTerms { value: z + minus, divisor: None, d1: minus + 1.0, d2: minus }
    }

    #[inline(always)]
    fn log_survival<S: Simd>(
        Precomputed { parts: [hazard, ..], .. }: Precomputed<S>,
    ) -> LogTerms<S> {
        let minus = -hazard;
        LogTerms { value: minus, divisor: None, d1: minus, d2: minus }
    }

    #[inline(always)]
    fn log_cdf<S: Simd>(Precomputed { z, parts: [hazard, ..] }: Precomputed<S>) -> LogTerms<S> {
        // Outside this range ln F is z or 0 to the last bit.
        let hazard = hazard.max(1e-305).min(1e3);
        let (survival, cdf) = exp_and_complement(-hazard);
        let d1 = hazard * survival / cdf;
        // 1 − d1 cancels for a small hazard H, where it is H/2 − H²/12 + H⁴/720.
        let square = hazard * hazard;
        let series = square.mul_add(square.mul_sub(1.0 / 720.0, 1.0 / 12.0), hazard * 0.5);
        let shortfall = hazard.simd_lt(0.01).select(series, splat(z, 1.0) - d1);
        LogTerms {
            value: z.simd_lt(-700.0).select(z, ln_complement(survival, cdf)),
            divisor: None,
            d1,
            d2: d1 * (shortfall - hazard),
        }
    }

    fn quantile(p: f64) -> f64 {
        (-(-p).ln_1p()).ln()
    }

    fn upper_quantile(q: f64) -> f64 {
        (-q.ln()).ln()
    }

    #[inline]
    fn draw(stream: &mut Stream) -> f64 {
        stream.sample::<f64, _>(rand_distr::Exp1).ln()
    }
}
