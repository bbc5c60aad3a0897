//! The standard normal law.

use std::f64::consts::SQRT_2;

use rand::RngExt;

use super::{Law, LogTerms, Precomputed, Side};
use crate::random::Stream;
use crate::simd::{math::*, *};

const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

pub struct Normal;

#[inline(always)]
fn log_density<S: Simd>(z: V<S>) -> V<S> {
    (z * -0.5).mul_sub(z, LN_SQRT_2PI)
}

/// E(Z | Z > level), which is the hazard there.
pub(super) fn mean_above(level: f64) -> f64 {
    vectorized!(simd => -Normal::log_survival(Normal::at(V::splat(simd, level))).d1.to_array()[0])
}

impl Law for Normal {
    const QUADRATIC: bool = true;

    #[inline(always)]
    fn at<S: Simd>(z: V<S>) -> Precomputed<S> {
        let (top, bottom) = hazard_excess(z.abs().min(EXCESS_REACH));
        Precomputed { z, parts: [top, bottom, exp_negative(log_density(z))] }
    }

    #[inline(always)]
    fn log_density<S: Simd>(Precomputed { z, .. }: Precomputed<S>) -> LogTerms<S> {
        LogTerms { value: log_density(z), divisor: None, d1: -z, d2: splat(z, -1.0) }
    }

    /// Above zero Q is φ over the hazard. Below zero it is 1/(1 + odds), with the odds of the
    /// small tail. Either way one division serves.
    #[inline(always)]
    fn log_survival<S: Simd>(
        Precomputed { z, parts: [top, bottom, density] }: Precomputed<S>,
    ) -> LogTerms<S> {
        let size = z.abs().min(EXCESS_REACH);
        let below = z.simd_lt(0.0);
        let ratio = below.select(density * bottom, top)
            / below.select((size - density).mul_add(bottom, top), bottom);
        let divisor = below.select(splat(z, 1.0), size) + ratio;
        let lost = (divisor - 1.0) - ratio;
        // The hazard and its excess over z are `small` and `small + |z|`, in one order or the other.
        let small = below.select(density * divisor, ratio);
        LogTerms {
            value: below.select(lost, log_density(z)),
            divisor: Some(divisor),
            d1: -(small + z.max(0.0)),
            d2: -(small * (small + size)),
        }
    }

    #[inline(always)]
    fn log_cdf<S: Simd>(at: Precomputed<S>) -> LogTerms<S> {
        Self::log_survival(Precomputed { z: -at.z, ..at }).mirrored()
    }

    /// As the default, without the logarithm.
    #[inline(always)]
    fn tail<S: Simd>(z: V<S>, side: Side) -> (V<S>, V<S>) {
        let size = z.abs().min(EXCESS_REACH);
        let [top, bottom, density] = Self::at(z).parts;
        let small = density * bottom / size.mul_add(bottom, top);
        let far = (z * side.mirror()).simd_lt(0.0);
        (far.select(small, splat(z, 1.0) - small), density)
    }

    fn quantile(p: f64) -> f64 {
        -Self::upper_quantile(p)
    }

    fn upper_quantile(q: f64) -> f64 {
        SQRT_2 * pxfm::f_erfcinv(2.0 * q)
    }

    #[inline]
    fn draw(stream: &mut Stream) -> f64 {
        stream.sample(rand_distr::StandardNormal)
    }
}
