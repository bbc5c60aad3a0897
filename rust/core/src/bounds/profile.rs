//! The profile likelihood of a quantile, and the likelihood-ratio bound.

use super::Request;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::laws::{Family, Side};
use crate::likelihood::{Affine, Maximum, Rows};
use crate::root::Bracket;

/// Everything here is on the standard axis of `rows`.
pub struct Profile<'a> {
    pub rows: &'a Rows,
    pub maximum: Maximum,
    /// The quantile of the standard law.
    pub z: f64,
    pub estimate: f64,
    /// The estimate's large-sample standard error.
    pub se: f64,
}

/// The maximum over sigma at one value of the quantile.
#[derive(Clone, Copy, Debug)]
pub struct Ridge {
    /// ln R(t).
    pub log_ratio: f64,
    /// d ln R / dt.
    pub slope: f64,
    /// ln(1/σ) at the maximum, and its derivative in t.
    pub log_gamma: f64,
    pub drift: f64,
    /// Minus the second derivative of the log-likelihood in ln(1/σ).
    pub curvature: f64,
}

impl<'a> Profile<'a> {
    pub fn new(rows: &'a Rows, content: f64, side: Side, control: &Control) -> Result<Self> {
        let maximum = rows.maximum(control)?;
        let Maximum(fit) = maximum;
        let z = rows.dist.family.quantile(1.0 - content, side);
        let [a, b, c] = fit.relative_cov;
        Ok(Self {
            rows,
            maximum,
            z,
            estimate: fit.mu + z * fit.sigma,
            se: fit.sigma * (a + z * (2.0 * b + z * c)).sqrt(),
        })
    }

    pub fn map(&self, t: f64, log_gamma: f64) -> Affine {
        Affine { origin: t, gamma: log_gamma.exp(), offset: self.z }
    }

    /// A start for [`Self::ridge`] that needs no neighbour: far out, sigma grows like |t|.
    pub fn guess(&self, t: f64) -> f64 {
        -self.maximum.0.sigma.hypot(t - self.estimate).ln()
    }

    /// Newton's method in 1/σ, in which the log-likelihood is concave. It stops when twice the
    /// gain that a further step promises is under `decrement`, and counts that gain in.
    pub fn ridge(&self, t: f64, start: f64, decrement: f64) -> Result<Ridge> {
        let fixed = self.rows.dist.fixed_scale;
        let mut log_gamma = if fixed { 0.0 } else { start };
        let mut bracket = Bracket::new(f64::NEG_INFINITY, f64::INFINITY, 1.0);
        for _ in 0..200 {
            let map = self.map(t, log_gamma);
            let at = self.rows.local(map);
            // With one-sided rows alone the maximum can be at 1/σ = 0, which is only approached.
            let stretch =
                if fixed { 0.0 } else { (at.v / at.vv.abs().max(1e-300)).clamp(-0.99, 1e100) };
            let gain = if fixed { 0.0 } else { stretch * at.v };
            if fixed || (at.value.is_finite() && gain.abs() <= decrement) {
                return Ok(Ridge {
                    log_ratio: at.value + 0.5 * gain - self.maximum.0.loglik,
                    slope: -map.gamma * (at.s + stretch * at.sv),
                    log_gamma: log_gamma + stretch.ln_1p(),
                    drift: map.gamma * (at.s + at.sv) / at.vv,
                    curvature: -at.vv,
                });
            }
            let rising = at.value.is_finite() && at.v > 0.0;
            log_gamma = bracket.next(log_gamma, rising, log_gamma + stretch.ln_1p());
        }
        Err(Error::NotConverged("the profile likelihood"))
    }

    /// Solves −2 ln R(t) = z², in u with t = estimate ± se · sinh u to reach heavy tails.
    pub fn ratio_bound(&self, request: Request, control: &Control) -> Result<f64> {
        const FARTHEST: f64 = 200.0;
        let root = Family::Normal.quantile(request.confidence, Side::Lower);
        let step = -request.side.mirror() * self.se.copysign(root);
        let quantile = |u: f64| self.estimate + step * u.sinh();
        if root.abs() < 1e-5 {
            return Ok(quantile(root.abs()));
        }
        let mut failure = Error::NotConverged("the likelihood-ratio bound");
        let solved = Bracket::new(0.0, f64::INFINITY, 1.0).solve(root.abs().asinh(), 1e-9, |u| {
            let t = quantile(u);
            let reachable = if u < FARTHEST { control.check() } else { Err(Error::Unbounded) };
            match reachable.and_then(|()| self.ridge(t, self.guess(t), 1e-10)) {
                Ok(ridge) => {
                    let signed_root = (-2.0 * ridge.log_ratio).max(0.0).sqrt();
                    (signed_root - root.abs(), -ridge.slope * step * u.cosh() / signed_root)
                }
                Err(error) => {
                    failure = error;
                    (f64::NAN, f64::NAN)
                }
            }
        });
        solved.map(quantile).ok_or(failure)
    }
}
