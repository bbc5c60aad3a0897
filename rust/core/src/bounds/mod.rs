//! Confidence bounds on a quantile t = μ + z σ: basis values and their upper twins.

mod area;
mod conditional;
mod coverage;
mod profile;

pub use coverage::{Plan, simulate_tests};

use crate::control::Control;
use crate::error::{Error, Result};
use crate::laws::Side;
use crate::likelihood::{Fit, Rows};
use profile::Profile;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Lawless's conditional bound: the area under ∫ L dσ/σ.
    Conditional,
    /// The area under the profile likelihood.
    Profile,
    LikelihoodRatio,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub content: f64,
    pub confidence: f64,
    pub side: Side,
    pub method: Method,
}

/// `value` and `estimate` are on the y axis, which is ln x for a logged distribution.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub value: f64,
    pub estimate: f64,
    pub fit: Fit,
}

impl Rows {
    pub fn bound(&self, request: Request, control: &Control) -> Result<Bound> {
        let profile = Profile::new(self, request.content, request.side, control)?;
        let value = match request.method {
            Method::LikelihoodRatio => profile.ratio_bound(request, control)?,
            _ if self.bounded_units() < 2.0 && !self.dist.fixed_scale => {
                return Err(Error::TooFewFailures);
            }
            _ => area::bound(&profile, request, control)?,
        };
        Ok(Bound {
            value: self.centre + self.unit * value,
            estimate: self.centre + self.unit * profile.estimate,
            fit: self.in_data_units(profile.maximum),
        })
    }

    /// Replaces each t, on the y axis, by the relative profile likelihood R(t).
    pub fn profile(
        &self,
        content: f64,
        side: Side,
        t: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let profile = Profile::new(self, content, side, control)?;
        for t in t {
            control.check()?;
            let standard = ((*t - self.centre) / self.unit).clamp(-1e100, 1e100);
            let ridge = profile.ridge(standard, profile.guess(standard), 1e-12)?;
            *t = ridge.log_ratio.min(0.0).exp();
        }
        Ok(())
    }
}
