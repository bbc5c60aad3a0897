//! Confidence bounds: on a quantile t = μ + z σ, which gives basis values and their upper twins,
//! and by the likelihood ratio on any [`Target`] of a fit or a regression.

mod area;
mod calibrated;
mod conditional;
mod coverage;
mod critical;
mod curve;
mod distribution_free;
mod fitted;
mod grounds;
mod one_sigma;
mod profile;
mod random_batches;
mod ratio;
mod target;
mod term_test;

pub use calibrated::{Calibrator, Limit, Reference, Wanted};
pub use coverage::Study;
pub use distribution_free::{FreeBound, Rule, distribution_free};
pub use fitted::Fitted;
pub use grounds::Grounds;
pub use random_batches::random_batches;
pub use target::{PLAIN, Target};
pub use term_test::Simulated;

use crate::control::Control;
use crate::error::{Error, Result};
use crate::laws::{Dist, Side};
use crate::likelihood::{Data, Fit, Maximum, Rows};
use crate::resampling::Stated;
use profile::Profile;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The conditional bound where that is exact, and the calibrated one elsewhere.
    Truest,
    /// Lawless's conditional bound: the area under ∫ L dσ/σ.
    Conditional,
    /// The area under the profile likelihood.
    Profile,
    Limit(Reference),
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub content: f64,
    pub confidence: f64,
    pub side: Side,
    pub method: Method,
}

/// The value, its Monte Carlo error and the estimate are on the y axis, which may be ln x.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub value: f64,
    pub mc_error: f64,
    /// NaN if there is no fit.
    pub estimate: f64,
    pub fit: Option<Fit>,
    pub grounds: Grounds,
}

/// One request for any number of samples, which share what is simulated for it.
#[derive(Debug)]
pub struct Bounder {
    pub dist: Dist,
    pub request: Request,
    calibrator: Calibrator,
}

impl Bounder {
    pub fn new(dist: Dist, request: Request, seed: u64) -> Self {
        Self { dist, request, calibrator: Calibrator::new(seed) }
    }

    pub fn bound(&self, data: Data, stated: Stated, control: &Control) -> Result<Bound> {
        self.bound_by(self.request.method, data, stated, control)
    }

    fn bound_by(
        &self,
        method: Method,
        data: Data,
        stated: Stated,
        control: &Control,
    ) -> Result<Bound> {
        let rows = Rows::new(data, self.dist)?;
        let is_pivotal = || stated.scheme(data).is_pivotal();
        match method {
            Method::Truest if is_pivotal() => {
                self.by_area(&rows, Method::Conditional, true, control)
            }
            Method::Truest => self.by_ratio(rows, data, stated, Reference::Calibrated, control),
            Method::Limit(reference) => self.by_ratio(rows, data, stated, reference, control),
            Method::Conditional => self.by_area(&rows, method, is_pivotal(), control),
            Method::Profile => {
                self.by_area(&rows, method, self.dist.fixed_scale() && is_pivotal(), control)
            }
        }
    }

    fn by_area(
        &self,
        rows: &Rows,
        method: Method,
        exact: bool,
        control: &Control,
    ) -> Result<Bound> {
        let request = Request { method, ..self.request };
        let profile = Profile::new(rows, request.content, request.side, control)?;
        if rows.bounded_units() < 2.0 && !self.dist.fixed_scale() {
            return Err(Error::TooFewFailures);
        }
        Ok(Bound {
            value: rows.axis.y(area::bound(&profile, request, control)?),
            mc_error: 0.0,
            estimate: rows.axis.y(profile.estimate),
            fit: Some(rows.in_data_units(profile.maximum)),
            grounds: if exact { Grounds::ExactIntegral } else { Grounds::ApproximateIntegral },
        })
    }

    fn wanted(&self) -> Wanted<'static> {
        let Request { content, confidence, side, .. } = self.request;
        let z = self.dist.family.quantile(1.0 - content, side);
        Wanted { target: Target::Quantile { setting: PLAIN, z }, side, confidence }
    }

    fn by_ratio(
        &self,
        rows: Rows,
        data: Data,
        stated: Stated,
        reference: Reference,
        control: &Control,
    ) -> Result<Bound> {
        match (rows.check_maximum_exists(), self.request.side) {
            (Err(Error::AllRight), Side::Lower) | (Err(Error::AllLeft), Side::Upper)
                if reference == Reference::Calibrated =>
            {
                return self.without_failures(rows, data, control);
            }
            (exists, _) => exists?,
        }
        let fitted = Fitted::sample(data, stated, rows, control)?;
        let limit = fitted.limit(self.wanted(), reference, &self.calibrator, control)?;
        let rows = &fitted.rows;
        Ok(Bound {
            value: rows.axis.y(limit.value),
            mc_error: rows.axis.unit * limit.mc_error,
            estimate: rows.axis.y(limit.estimate),
            fit: Some(rows.in_data_units(Maximum::at(&fitted.top, self.dist))),
            grounds: limit.grounds,
        })
    }

    /// No failure is the most extreme outcome there is, so a quantile is ruled out just where that
    /// outcome is too unlikely: for a known sigma, or else for every sigma.
    fn without_failures(&self, rows: Rows, data: Data, control: &Control) -> Result<Bound> {
        let Request { content, confidence, side, .. } = self.request;
        let (value, grounds) = if self.dist.fixed_scale() {
            let fitted = Fitted::sample(data, Stated::NOTHING, rows, control)?;
            let ratio = ratio::Ratio::new(&fitted.rows, &fitted.top, self.wanted().target);
            let root = side.mirror() * (-2.0 * (-confidence).ln_1p()).sqrt();
            (fitted.rows.axis.y(ratio.limit(root, control)?.hypothesis), Grounds::NoFailures)
        } else {
            let level = distribution_free::survival_bound(data, content, confidence, side)?.value;
            (if self.dist.logged { level.max(0.0).ln() } else { level }, Grounds::SuccessRun)
        };
        Ok(Bound { value, mc_error: 0.0, estimate: f64::NAN, fit: None, grounds })
    }
}

impl Rows {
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
            let standard = self.axis.standard_from_y(*t).clamp(-1e100, 1e100);
            let ridge = profile.ridge(standard, profile.guess(standard), 1e-12)?;
            *t = ridge.log_ratio.min(0.0).exp();
        }
        Ok(())
    }
}
