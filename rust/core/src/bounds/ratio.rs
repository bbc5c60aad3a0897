//! The signed root of the likelihood ratio, R(t) = sign(t̂ − t) √(−2 ln(profile ratio)), and the t
//! at which it takes a given value.

use super::target::Target;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::likelihood::{Held, Point, Rows, Summit, Until, Vector, dot, pivot};
use crate::root::Bracket;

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
    start: &Point,
    control: &Control,
) -> Result<f64> {
    let constrained = rows.climb(start.clone(), target.held_at(hypothesis), ROUGHLY, control)?;
    if constrained.loglik == f64::INFINITY {
        return Ok(0.0);
    }
    let free = rows.climb(constrained.point, Held::Nothing, ROUGHLY, control)?;
    Ok(deviance(free.loglik, constrained.loglik)
        .sqrt()
        .copysign(target.at(&free.point) - hypothesis))
}

/// The fit under one hypothesis.
#[derive(Clone, Debug)]
pub struct Tested {
    pub hypothesis: f64,
    pub root: f64,
    /// dR/dt.
    pub slope: f64,
    pub point: Point,
}

pub struct Ratio<'a> {
    rows: &'a Rows,
    top: &'a Summit,
    pub target: Target<'a>,
    pub estimate: f64,
    /// The estimate's large-sample standard error.
    pub se: f64,
    /// The step that raises the target by one, and loses least on the way.
    rise: Vector,
}

impl<'a> Ratio<'a> {
    pub fn new(rows: &'a Rows, top: &'a Summit, target: Target<'a>) -> Self {
        let gradient = target.gradient(&top.point);
        let mut rise = top.slopes.covariance_times(&gradient, rows.dist.fixed_scale());
        let variance = dot(&rise, &gradient);
        rise.iter_mut().for_each(|entry| *entry /= variance);
        Self { rows, top, target, estimate: target.at(&top.point), se: variance.sqrt(), rise }
    }

    /// The quadratic's guess at the fit under a hypothesis, kept within reason.
    fn guess(&self, hypothesis: f64) -> Point {
        let distance = hypothesis - self.estimate;
        let stretch = distance * self.rise[self.rise.len() - 1];
        let share = distance * (0.5 / stretch.abs()).min(1.0);
        let moved = self.top.point.moved(&self.rise, share);
        if moved.coef.iter().all(|coef| coef.is_finite()) { moved } else { self.top.point.clone() }
    }

    /// A start with the target imposed. Far from the estimate, sigma must grow to reach the rows.
    fn start(&self, hypothesis: f64, near: Point) -> (Point, f64) {
        let mut point = self.target.imposed(hypothesis, near);
        let mut value = self.rows.slopes(&point).value;
        let may_widen = !self.rows.dist.fixed_scale() && self.target.setting().is_some();
        while may_widen && value < self.top.loglik - 50.0 && point.gamma > 1e-200 {
            let wider = Point { gamma: 0.1 * point.gamma, ..point.clone() };
            let wider = self.target.imposed(hypothesis, wider);
            let wider_value = self.rows.slopes(&wider).value;
            if value.is_finite() && wider_value <= value {
                break;
            }
            (point, value) = (wider, wider_value);
        }
        (point, value)
    }

    pub fn test(&self, hypothesis: f64, near: Option<Point>, control: &Control) -> Result<Tested> {
        let (start, value) = self.start(hypothesis, near.unwrap_or_else(|| self.guess(hypothesis)));
        let sign = self.estimate - hypothesis;
        if value < self.top.loglik - 1e40 {
            let root = f64::INFINITY.copysign(sign);
            return Ok(Tested { hypothesis, root, slope: f64::NAN, point: start });
        }
        let summit = self.rows.climb(start, self.target.held_at(hypothesis), PRECISELY, control)?;
        let root = deviance(self.top.loglik, summit.loglik).sqrt().copysign(sign);
        // At the top of a constraint, the two gradients are parallel.
        let moving = self.target.setting().map_or(summit.point.coef.len(), pivot);
        let rate = summit.slopes.gradient[moving] / self.target.gradient(&summit.point)[moving];
        Ok(Tested { hypothesis, root, slope: -rate / root, point: summit.point })
    }

    /// Solves R(t) = `root`, in u with t = estimate ∓ unit · sinh u to reach heavy tails.
    pub fn limit(&self, root: f64, control: &Control) -> Result<Tested> {
        let (long, farthest) = self.target.reaches(&self.top.point);
        let unit = -self.se.min(long).copysign(root);
        let hypothesis = |u: f64| self.estimate + unit * u.sinh();
        if root.abs() < 1e-5 {
            let hypothesis = hypothesis(root.abs());
            let point = self.target.imposed(hypothesis, self.top.point.clone());
            return Ok(Tested { hypothesis, root, slope: -1.0 / self.se, point });
        }
        let last = (farthest / unit.abs()).asinh();
        let mut latest = Err(Error::NotConverged("the likelihood-ratio bound"));
        let solved = Bracket::new(0.0, f64::INFINITY, 1.0).solve(root.abs().asinh(), 1e-9, |u| {
            let near = latest.as_ref().ok().filter(|near: &&Tested| near.root.abs() < 10.0);
            let near = near.map(|near| near.point.clone());
            latest = self.test(hypothesis(u.min(last)), near, control);
            if u >= last && latest.as_ref().is_ok_and(|tested| tested.root.abs() < root.abs()) {
                latest = Err(Error::Unbounded);
            }
            latest.as_ref().map_or((f64::NAN, f64::NAN), |tested| {
                (tested.root.abs() - root.abs(), -tested.slope * unit.abs() * u.cosh())
            })
        });
        let tested = latest?;
        let hypothesis =
            hypothesis(solved.ok_or(Error::NotConverged("the likelihood-ratio bound"))?);
        let point = self.target.imposed(hypothesis, tested.point);
        Ok(Tested { hypothesis, point, ..tested })
    }
}
