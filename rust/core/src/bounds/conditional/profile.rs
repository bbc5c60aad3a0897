//! The profile likelihood of a quantile, traced from node to node for the bounds that integrate it.

use crate::error::{Error, Result};
use crate::laws::Side;
use crate::likelihood::{Affine, Rows, StandardFit};
use crate::root_finding::Bracket;
use crate::runner::Runner;

/// Everything here is on the standard axis of `rows`.
pub struct Profile<'a> {
    pub rows: &'a Rows,
    pub standard_fit: StandardFit,
    /// The quantile of the standard law.
    pub z: f64,
    pub estimate: f64,
    /// The estimate's large-sample standard error.
    pub se: f64,
}

/// The maximum over sigma at one value of the quantile.
#[derive(Clone, Copy, Debug)]
pub struct ProfilePoint {
    /// ln R(t).
    pub log_ratio: f64,
    /// ln(1/σ) at the maximum, and its derivative in t.
    pub log_gamma: f64,
    pub drift: f64,
    /// Minus the second derivative of the log-likelihood in ln(1/σ).
    pub curvature: f64,
}

impl<'a> Profile<'a> {
    pub fn new(rows: &'a Rows, content: f64, side: Side, runner: &Runner) -> Result<Self> {
        let standard_fit = rows.standard_fit(runner)?;
        let StandardFit(fit) = standard_fit;
        let z = rows.dist.family.quantile(1.0 - content, side);
        let [a, b, c] = fit.relative_cov;
        Ok(Self {
            rows,
            standard_fit,
            z,
            estimate: fit.mu + z * fit.sigma,
            se: fit.sigma * (a + z * (2.0 * b + z * c)).sqrt(),
        })
    }

    pub fn map(&self, t: f64, log_gamma: f64) -> Affine {
        Affine { origin: t, gamma: log_gamma.exp(), offset: self.z }
    }

    /// A start for [`Self::at`] that needs no neighbour: far out, sigma grows like |t|.
    pub fn guess(&self, t: f64) -> f64 {
        -self.standard_fit.0.sigma.hypot(t - self.estimate).ln()
    }

    /// Newton's method in 1/σ, in which the log-likelihood is concave. It stops when twice the
    /// gain that a further step promises is under `decrement`, and counts that gain in.
    pub fn at(&self, t: f64, start: f64, decrement: f64) -> Result<ProfilePoint> {
        let fixed = self.rows.dist.fixed_scale();
        let mut log_gamma = if fixed { 0.0 } else { start };
        let mut bracket = Bracket::new(f64::NEG_INFINITY, f64::INFINITY, 1.0);
        for _ in 0..200 {
            let map = self.map(t, log_gamma);
            let here = self.rows.expansion(map);
            // With one-sided rows alone the maximum can be at 1/σ = 0, which is only approached.
            let stretch =
                if fixed { 0.0 } else { (here.v / here.vv.abs().max(1e-300)).clamp(-0.99, 1e100) };
            let gain = if fixed { 0.0 } else { stretch * here.v };
            if fixed || (here.value.is_finite() && gain.abs() <= decrement) {
                return Ok(ProfilePoint {
                    log_ratio: here.value + 0.5 * gain - self.standard_fit.0.loglik,
                    log_gamma: log_gamma + stretch.ln_1p(),
                    drift: map.gamma * (here.s + here.sv) / here.vv,
                    curvature: -here.vv,
                });
            }
            let rising = here.value.is_finite() && here.v > 0.0;
            log_gamma = bracket.next(log_gamma, rising, log_gamma + stretch.ln_1p());
        }
        Err(Error::NotConverged("the profile likelihood"))
    }
}
