//! Whether a maximum exists, and Newton's method to find it.

use super::rows::{Rows, mean_and_sd};
use super::terms::{Affine, Local};
use crate::control::Control;
use crate::error::{Error, Result};

/// Newton's method stops at a step this small, in sigmas; the error left is about its square.
const LAST_STEP: f64 = 1e-8;

/// A log-likelihood with its derivatives in (mu, sigma).
#[derive(Clone, Copy, Debug)]
pub struct Loglik {
    pub value: f64,
    pub gradient: [f64; 2],
    /// mu-mu, mu-sigma and sigma-sigma.
    pub hessian: [f64; 3],
}

#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub mu: f64,
    pub sigma: f64,
    pub loglik: f64,
    /// The inverse observed information in units of sigma²: mu-mu, mu-sigma and sigma-sigma.
    pub relative_cov: [f64; 3],
}

/// A [`Fit`] on the standard axis of its [`Rows`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Maximum(pub Fit);

impl Rows {
    pub fn loglik(&self, mu: f64, sigma: f64) -> Loglik {
        let at = self.local(Affine {
            origin: (mu - self.centre) / self.unit,
            gamma: self.unit / sigma,
            offset: 0.0,
        });
        Loglik {
            value: at.value + self.log_jacobian,
            gradient: [-at.s / sigma, -at.v / sigma],
            hessian: [at.ss, at.sv + at.s, at.vv + 2.0 * at.v].map(|h| h / sigma / sigma),
        }
    }

    pub fn fit(&self, control: &Control) -> Result<Fit> {
        Ok(self.in_data_units(self.maximum(control)?))
    }

    pub(crate) fn in_data_units(&self, Maximum(fit): Maximum) -> Fit {
        Fit {
            mu: self.centre + self.unit * fit.mu,
            sigma: self.unit * fit.sigma,
            loglik: fit.loglik + self.log_jacobian,
            ..fit
        }
    }

    pub(crate) fn maximum(&self, control: &Control) -> Result<Maximum> {
        self.check_maximum_exists()?;
        let mut map = self.start();
        let mut at = self.local(map);
        for _ in 0..200 {
            control.check()?;
            let cov = self.inverse_information(at);
            let shift = cov[0] * at.s + cov[1] * at.v;
            let stretch = cov[1] * at.s + cov[2] * at.v;
            let moved = |share: f64| {
                let gamma = map.gamma * (1.0 + share * stretch);
                Affine { origin: map.origin - share * shift / gamma, gamma, offset: 0.0 }
            };
            let gain = shift * at.s + stretch * at.v;
            if shift.abs().max(stretch.abs()) < LAST_STEP {
                let best = moved(1.0);
                return Ok(Maximum(Fit {
                    mu: best.origin,
                    sigma: 1.0 / best.gamma,
                    loglik: at.value + 0.5 * gain,
                    relative_cov: cov,
                }));
            }
            let limit = if stretch < 0.0 { 0.9 } else { 9.0 };
            let mut share = (limit / stretch.abs()).min(20.0 / shift.abs()).min(1.0);
            let rounding = 1e-13 * (at.value.abs() + at.ss.abs());
            (map, at) = loop {
                let trial = self.local(moved(share));
                if trial.value >= at.value + 1e-4 * share * gain - rounding {
                    break (moved(share), trial);
                }
                share *= 0.5;
                if share < 1e-30 || gain.is_nan() {
                    return Err(Error::NotConverged("the fit"));
                }
            };
        }
        Err(Error::NotConverged("the fit"))
    }

    fn inverse_information(&self, at: Local<f64>) -> [f64; 3] {
        let (a, b, c) = ((-at.ss).max(1e-300), -at.sv, -at.vv);
        if self.dist.fixed_scale {
            return [1.0 / a, 0.0, 0.0];
        }
        // Far from the maximum the information can be singular to rounding.
        let slope = b / a;
        let rest = (c - b * slope).max(1e-15 * c).max(1e-300);
        [1.0 / a + slope * slope / rest, -slope / rest, 1.0 / rest]
    }

    fn check_maximum_exists(&self) -> Result<()> {
        let [_, left, right, _] = &self.blocks;
        let one_sided = self.bounded_units() == 0.0;
        match (one_sided, left.len, right.len) {
            (true, 0, 0) => return Err(Error::Empty),
            (true, 0, _) => return Err(Error::AllRight),
            (true, _, 0) => return Err(Error::AllLeft),
            _ if self.dist.fixed_scale => return Ok(()),
            _ => {}
        }
        let (low, high) = self.core;
        if high <= low {
            return Err(Error::NoSpread);
        }
        // At 1/σ = 0 the slope of the log-likelihood has the sign of this difference.
        if one_sided && left.sum() / left.units - right.sum() / right.units <= 1e-12 * (high - low)
        {
            return Err(Error::EndlessSpread);
        }
        Ok(())
    }

    /// Moments of the rows drawn into the core, with sigma large enough that nothing overflows.
    fn start(&self) -> Affine {
        let (low, high) = self.core;
        if self.dist.fixed_scale {
            let origin = if high.is_finite() { high } else { low };
            return Affine { origin, gamma: 1.0, offset: 0.0 };
        }
        let rows = self.blocks.iter().flat_map(|block| {
            block.rows().enumerate().map(|(row, (y, weight))| {
                let upper = block.upper.get(row).unwrap_or(&y);
                (0.5 * (y.clamp(low, high) + upper.clamp(low, high)), weight)
            })
        });
        let (mean, sd) = mean_and_sd(rows);
        let units: f64 = self.blocks.iter().map(|block| block.units).sum();
        let sigma = sd.max((high - mean).max(mean - low) / (2.0 + units.ln()));
        Affine { origin: mean, gamma: 1.0 / sigma, offset: 0.0 }
    }
}
