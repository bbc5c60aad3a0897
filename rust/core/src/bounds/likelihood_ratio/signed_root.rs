//! The signed root of the likelihood ratio, R(t) = sign(t̂ − t) √(−2 ln(profile ratio)), and the t
//! at which it takes a given value.

use super::target::Target;
use crate::error::{Error, Result};
use crate::likelihood::{Constraint, Mle, Parameters, Rows, Until, Vector, dot, pivot};
use crate::root_finding::Bracket;
use crate::runner::Runner;

pub const PRECISELY: Until = Until::GainUnder(1e-11);
/// The log-likelihood is then good to about 1e-5, or to 5e-4 where it is only approached.
pub const ROUGHLY: Until = Until::GainUnder(1e-3);

/// −2 ln of the ratio of two suprema. If both are infinite, the hypothesis explains everything.
pub fn deviance(free: f64, constrained: f64) -> f64 {
    if constrained == f64::INFINITY { 0.0 } else { (2.0 * (free - constrained)).max(0.0) }
}

/// R at `hypothesis` for a resample, from a `start` at which the target has that value.
pub fn signed_root(
    rows: &Rows,
    target: Target,
    hypothesis: f64,
    start: &Parameters,
    runner: &Runner,
) -> Result<f64> {
    let constrained =
        rows.maximise(start.clone(), target.constraint_at(hypothesis), ROUGHLY, runner)?;
    if constrained.loglik == f64::INFINITY {
        return Ok(0.0);
    }
    let free = rows.maximise(constrained.point, Constraint::None, ROUGHLY, runner)?;
    Ok(deviance(free.loglik, constrained.loglik)
        .sqrt()
        .copysign(target.at(&free.point) - hypothesis))
}

/// The fit under one hypothesis.
#[derive(Clone, Debug)]
pub struct ConstrainedFit {
    pub hypothesis: f64,
    pub root: f64,
    /// dR/dt.
    pub slope: f64,
    pub point: Parameters,
}

pub struct LikelihoodRatio<'a> {
    rows: &'a Rows,
    mle: &'a Mle,
    pub target: Target<'a>,
    pub estimate: f64,
    /// The estimate's large-sample standard error.
    pub se: f64,
    /// The step that raises the target by one, and loses least on the way.
    direction: Vector,
}

impl<'a> LikelihoodRatio<'a> {
    pub fn new(rows: &'a Rows, mle: &'a Mle, target: Target<'a>) -> Self {
        let gradient = target.gradient(&mle.point);
        let mut direction = mle.derivatives.covariance_times(&gradient, rows.dist.fixed_scale());
        let variance = dot(&direction, &gradient);
        direction.iter_mut().for_each(|entry| *entry /= variance);
        Self { rows, mle, target, estimate: target.at(&mle.point), se: variance.sqrt(), direction }
    }

    /// The quadratic's guess at the fit under a hypothesis, kept within reason.
    fn guess(&self, hypothesis: f64) -> Parameters {
        let distance = hypothesis - self.estimate;
        let stretch = distance * self.direction[self.direction.len() - 1];
        let share = distance * (0.5 / stretch.abs()).min(1.0);
        let moved = self.mle.point.moved(&self.direction, share);
        if moved.coef.iter().all(|coef| coef.is_finite()) { moved } else { self.mle.point.clone() }
    }

    /// A start with the target imposed. Far from the estimate, sigma must grow to reach the rows.
    fn start(&self, hypothesis: f64, near: Parameters) -> (Parameters, f64) {
        let mut point = self.target.imposed(hypothesis, near);
        let mut value = self.rows.score_and_information(&point).value;
        let may_widen = !self.rows.dist.fixed_scale() && self.target.setting().is_some();
        while may_widen && value < self.mle.loglik - 50.0 && point.gamma > 1e-200 {
            let wider = Parameters { gamma: 0.1 * point.gamma, ..point.clone() };
            let wider = self.target.imposed(hypothesis, wider);
            let wider_value = self.rows.score_and_information(&wider).value;
            if value.is_finite() && wider_value <= value {
                break;
            }
            (point, value) = (wider, wider_value);
        }
        (point, value)
    }

    pub fn constrained_fit(
        &self,
        hypothesis: f64,
        near: Option<Parameters>,
        runner: &Runner,
    ) -> Result<ConstrainedFit> {
        let (start, value) = self.start(hypothesis, near.unwrap_or_else(|| self.guess(hypothesis)));
        let sign = self.estimate - hypothesis;
        if value < self.mle.loglik - 1e40 {
            let root = f64::INFINITY.copysign(sign);
            return Ok(ConstrainedFit { hypothesis, root, slope: f64::NAN, point: start });
        }
        let mle =
            self.rows.maximise(start, self.target.constraint_at(hypothesis), PRECISELY, runner)?;
        let root = deviance(self.mle.loglik, mle.loglik).sqrt().copysign(sign);
        // At a constrained maximum, the two gradients are parallel.
        let moving = self.target.setting().map_or(mle.point.coef.len(), pivot);
        let rate = mle.derivatives.score[moving] / self.target.gradient(&mle.point)[moving];
        Ok(ConstrainedFit { hypothesis, root, slope: -rate / root, point: mle.point })
    }

    /// Solves R(t) = `root`, in u with t = estimate ∓ unit · sinh u to reach heavy tails.
    pub fn limit(&self, root: f64, runner: &Runner) -> Result<ConstrainedFit> {
        let (long, farthest) = self.target.search_distances(&self.mle.point);
        let unit = -self.se.min(long).copysign(root);
        let hypothesis = |u: f64| self.estimate + unit * u.sinh();
        if root.abs() < 1e-5 {
            let hypothesis = hypothesis(root.abs());
            let point = self.target.imposed(hypothesis, self.mle.point.clone());
            return Ok(ConstrainedFit { hypothesis, root, slope: -1.0 / self.se, point });
        }
        let last = (farthest / unit.abs()).asinh();
        let mut latest = Err(Error::NotConverged("the likelihood-ratio bound"));
        let solved = Bracket::new(0.0, f64::INFINITY, 1.0).solve(root.abs().asinh(), 1e-9, |u| {
            let near = latest.as_ref().ok().filter(|near: &&ConstrainedFit| near.root.abs() < 10.0);
            let near = near.map(|near| near.point.clone());
            latest = self.constrained_fit(hypothesis(u.min(last)), near, runner);
            if u >= last
                && latest.as_ref().is_ok_and(|constrained| constrained.root.abs() < root.abs())
            {
                latest = Err(Error::Unbounded);
            }
            latest.as_ref().map_or((f64::NAN, f64::NAN), |constrained| {
                (constrained.root.abs() - root.abs(), -constrained.slope * unit.abs() * u.cosh())
            })
        });
        let constrained = latest?;
        let hypothesis =
            hypothesis(solved.ok_or(Error::NotConverged("the likelihood-ratio bound"))?);
        let point = self.target.imposed(hypothesis, constrained.point);
        Ok(ConstrainedFit { hypothesis, point, ..constrained })
    }
}
