//! Control limits for conditional expected value (CEV) charts.
//!
//! After Steiner and MacKay, "Monitoring processes with highly censored data", *Journal of
//! Quality Technology* 32 (2000). Results are in sigmas of the chart from its mu.

mod change_point;
mod exceedance;
mod power;
mod proposal;
mod s_limit;
mod simulate;
mod weights;
mod xbar_limit;

pub use change_point::change_point;
pub use power::{ChartLimits, Power, power};
pub use simulate::mean_spread;
pub use weights::{Censoring, Weights, Zone, tail_means};
pub use xbar_limit::{Lattice, MeanLaw};

use crate::error::Result;
use crate::laws::Side;
use crate::runner::Runner;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ControlLimit {
    pub value: f64,
    pub se: f64,
    /// The false alarm rate: the one asked for, unless discreteness forces a lower one.
    pub rate: f64,
}

/// How far inside its side a limit stays from a value that has positive probability.
const MARGIN: f64 = 1e-6;

impl Weights {
    /// The X̄ limit with probability `alpha` strictly beyond it.
    pub fn xbar_limit(&self, n: usize, alpha: f64, side: Side, tol: f64) -> ControlLimit {
        let limit = xbar_limit::limit(self, n, alpha, side, tol);
        ControlLimit { value: self.shift + self.ratio * limit.value, ..limit }
    }

    /// The S limit with probability `alpha` strictly above it; NaN for a subgroup of one.
    pub fn s_limit(
        &self,
        n: usize,
        alpha: f64,
        tol: f64,
        seed: u64,
        runner: &Runner,
    ) -> Result<ControlLimit> {
        let limit = if n < 2 {
            ControlLimit { value: f64::NAN, se: f64::NAN, rate: f64::NAN }
        } else if self.competing_risk.is_some() {
            simulate::s_limit(self, n, alpha, seed, runner)?
        } else {
            s_limit::limit(self, n, alpha, tol / self.ratio, seed, runner)?
        };
        Ok(ControlLimit { value: self.ratio * limit.value, se: self.ratio * limit.se, ..limit })
    }
}
