//! Confidence bounds: on a quantile t = μ + z σ, which gives basis values and their upper twins,
//! and by the likelihood ratio on any [`Target`] of a fit or a regression.

mod conditional;
mod coverage;
mod grounds;
mod likelihood_ratio;
mod nonparametric;
mod random_batches;

pub use coverage::CoverageStudy;
pub use grounds::Grounds;
pub use likelihood_ratio::{
    Calibrator, ConfidenceLimit, FittedModel, INTERCEPT, LimitMethod, LimitRequest,
    SimulatedPValue, Target,
};
pub use nonparametric::{NonparametricBound, RankRule, nonparametric_bound};
pub use random_batches::random_batches;

use crate::error::{Error, Result};
use crate::laws::{Dist, Side};
use crate::likelihood::{Data, Fit, Rows, StandardFit};
use crate::resampling::StatedCensoring;
use crate::runner::Runner;
use conditional::Profile;
use likelihood_ratio::LikelihoodRatio;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The conditional bound where that is exact, and the calibrated one elsewhere.
    Auto,
    /// Lawless's conditional bound: it integrates ∫ L dσ/σ over the quantile.
    Conditional,
    /// The same integral, with the profile likelihood in place of ∫ L dσ/σ.
    Profile,
    Limit(LimitMethod),
}

#[derive(Clone, Copy, Debug)]
pub struct BoundRequest {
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
pub struct BoundCalculator {
    pub dist: Dist,
    pub request: BoundRequest,
    calibrator: Calibrator,
}

impl BoundCalculator {
    pub fn new(dist: Dist, request: BoundRequest, seed: u64) -> Self {
        Self { dist, request, calibrator: Calibrator::new(seed) }
    }

    pub fn bound(&self, data: Data, stated: StatedCensoring, runner: &Runner) -> Result<Bound> {
        self.bound_by(self.request.method, data, stated, runner)
    }

    fn bound_by(
        &self,
        method: Method,
        data: Data,
        stated: StatedCensoring,
        runner: &Runner,
    ) -> Result<Bound> {
        let rows = Rows::new(data, self.dist)?;
        let is_pivotal = || stated.scheme(data).is_pivotal();
        match method {
            Method::Auto if is_pivotal() => {
                self.by_integral(&rows, Method::Conditional, true, runner)
            }
            Method::Auto => {
                self.by_likelihood_ratio(rows, data, stated, LimitMethod::Calibrated, runner)
            }
            Method::Limit(limit_method) => {
                self.by_likelihood_ratio(rows, data, stated, limit_method, runner)
            }
            Method::Conditional => self.by_integral(&rows, method, is_pivotal(), runner),
            Method::Profile => {
                self.by_integral(&rows, method, self.dist.fixed_scale() && is_pivotal(), runner)
            }
        }
    }

    fn by_integral(
        &self,
        rows: &Rows,
        method: Method,
        exact: bool,
        runner: &Runner,
    ) -> Result<Bound> {
        let request = BoundRequest { method, ..self.request };
        let profile = Profile::new(rows, request.content, request.side, runner)?;
        if rows.bounded_units() < 2.0 && !self.dist.fixed_scale() {
            return Err(Error::TooFewFailures);
        }
        Ok(Bound {
            value: rows.axis.y(conditional::bound(&profile, request, runner)?),
            mc_error: 0.0,
            estimate: rows.axis.y(profile.estimate),
            fit: Some(rows.in_data_units(profile.standard_fit)),
            grounds: if exact { Grounds::ExactIntegral } else { Grounds::ApproximateIntegral },
        })
    }

    fn limit_request(&self) -> LimitRequest<'static> {
        let BoundRequest { content, confidence, side, .. } = self.request;
        let z = self.dist.family.quantile(1.0 - content, side);
        LimitRequest { target: Target::Quantile { setting: INTERCEPT, z }, side, confidence }
    }

    fn by_likelihood_ratio(
        &self,
        rows: Rows,
        data: Data,
        stated: StatedCensoring,
        limit_method: LimitMethod,
        runner: &Runner,
    ) -> Result<Bound> {
        match (rows.check_maximum_exists(), self.request.side) {
            (Err(Error::AllRight), Side::Lower) | (Err(Error::AllLeft), Side::Upper)
                if limit_method == LimitMethod::Calibrated =>
            {
                return self.without_failures(rows, data, runner);
            }
            (exists, _) => exists?,
        }
        let fitted = FittedModel::sample(data, stated, rows, runner)?;
        let limit = fitted.limit(self.limit_request(), limit_method, &self.calibrator, runner)?;
        let rows = &fitted.rows;
        Ok(Bound {
            value: rows.axis.y(limit.value),
            mc_error: rows.axis.unit * limit.mc_error,
            estimate: rows.axis.y(limit.estimate),
            fit: Some(rows.in_data_units(StandardFit::at(&fitted.mle, self.dist))),
            grounds: limit.grounds,
        })
    }

    /// No failure is the most extreme outcome there is, so a quantile is ruled out just where that
    /// outcome is too unlikely: for a known sigma, or else for every sigma.
    fn without_failures(&self, rows: Rows, data: Data, runner: &Runner) -> Result<Bound> {
        let BoundRequest { content, confidence, side, .. } = self.request;
        let (value, grounds) = if self.dist.fixed_scale() {
            let fitted = FittedModel::sample(data, StatedCensoring::NOTHING, rows, runner)?;
            let ratio =
                LikelihoodRatio::new(&fitted.rows, &fitted.mle, self.limit_request().target);
            let root = side.mirror() * (-2.0 * (-confidence).ln_1p()).sqrt();
            (fitted.rows.axis.y(ratio.limit(root, runner)?.hypothesis), Grounds::NoFailures)
        } else {
            let level = nonparametric::survival_bound(data, content, confidence, side)?.value;
            (if self.dist.logged { level.max(0.0).ln() } else { level }, Grounds::SuccessRun)
        };
        Ok(Bound { value, mc_error: 0.0, estimate: f64::NAN, fit: None, grounds })
    }
}

impl Rows {
    /// Replaces each t, on the y axis, by the relative profile likelihood R(t).
    pub fn profile(&self, content: f64, side: Side, t: &mut [f64], runner: &Runner) -> Result<()> {
        let profile = Profile::new(self, content, side, runner)?;
        for t in t {
            runner.check()?;
            let standard = self.axis.standard_from_y(*t).clamp(-1e100, 1e100);
            let profiled = profile.at(standard, profile.guess(standard), 1e-12)?;
            *t = profiled.log_ratio.min(0.0).exp();
        }
        Ok(())
    }
}
