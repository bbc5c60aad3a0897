//! Control limits for conditional expected value (CEV) charts.
//!
//! After Steiner and MacKay, "Monitoring processes with highly censored data", *Journal of
//! Quality Technology* 32 (2000). Results are in sigmas of the chart from its mu.

mod extreme;
mod mean;
mod power;
mod proposal;
mod simulate;
mod spread;
mod stability;
mod weights;

pub use mean::{Lattice, MeanLaw};
pub use power::{Limits, Power, power};
pub use simulate::mean_spread;
pub use stability::change_point;
pub use weights::{Censoring, Weights, Zone, tail_means};

use crate::control::Control;
use crate::error::Result;
use crate::laws::Side;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limit {
    pub value: f64,
    pub se: f64,
    /// The false alarm rate: the one asked for, unless discreteness forces a lower one.
    pub rate: f64,
}

/// How far inside its side a limit stays from a value that has positive probability.
const MARGIN: f64 = 1e-6;

impl Weights {
    /// The X̄ limit with probability `alpha` strictly beyond it.
    pub fn mean_limit(&self, n: usize, alpha: f64, side: Side, tol: f64) -> Limit {
        let limit = mean::limit(self, n, alpha, side, tol);
        Limit { value: self.shift + self.ratio * limit.value, ..limit }
    }

    /// The S limit with probability `alpha` strictly above it; NaN for a subgroup of one.
    pub fn spread_limit(
        &self,
        n: usize,
        alpha: f64,
        tol: f64,
        seed: u64,
        control: &Control,
    ) -> Result<Limit> {
        let limit = if n < 2 {
            Limit { value: f64::NAN, se: f64::NAN, rate: f64::NAN }
        } else if self.rival.is_some() {
            simulate::spread_limit(self, n, alpha, seed, control)?
        } else {
            spread::limit(self, n, alpha, tol / self.ratio, seed, control)?
        };
        Ok(Limit { value: self.ratio * limit.value, se: self.ratio * limit.se, ..limit })
    }
}
