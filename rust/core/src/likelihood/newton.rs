//! The one solver: damped Newton on a concave log-likelihood, free or under a constraint.
//!
//! Concavity makes it converge from any start at which the log-likelihood is finite. Where there
//! is no maximum it follows the way to infinity until nothing is left to gain, so that a resample
//! without an estimate still has its supremum.

use super::parameters::{Constraint, Parameters, ScoreAndInformation, Vector, dot};
use super::rows::Rows;
use super::weibull::ShapeProfile;
use crate::error::{Error, Result};
use crate::runner::Runner;

/// One step multiplies 1/σ by no less than a tenth, and by no more than ten.
const LEAST_STRETCH: f64 = -0.9;
const MOST_STRETCH: f64 = 9.0;
/// The longest first shift, in sigmas. It doubles each time that it is taken in full.
const FIRST_REACH: f64 = 20.0;
/// A sigma that has shrunk this many times is on its way to zero.
const COLLAPSE: f64 = 1e9;
const MOST_STEPS: usize = 400;

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub enum Until {
    /// At a step of 1e-8 sigmas, which leaves an error of about its square. There must be a maximum.
    Converged,
    /// When a step promises less than half of this. The supremum is infinite if sigma collapses.
    GainUnder(f64),
}

/// The maximum-likelihood estimate, or a point from which nothing is left to gain.
#[derive(Clone, Debug)]
pub struct Mle {
    pub point: Parameters,
    pub loglik: f64,
    /// From just before the last, negligible step.
    pub derivatives: ScoreAndInformation,
    /// Whether the log-likelihood is only approached, as sigma grows without end.
    pub infinite_sigma: bool,
}

fn longest(entries: &[f64]) -> f64 {
    entries.iter().fold(0.0, |longest, entry| longest.max(entry.abs()))
}

impl Rows {
    /// Newton's step, and whether it was cut short because sigma would have grown too fast.
    fn step_from(
        &self,
        derivatives: &ScoreAndInformation,
        constraint: Constraint,
    ) -> (Vector, bool) {
        let step = derivatives.newton_step(constraint, self.dist.fixed_scale().then_some(0.0));
        match step[step.len() - 1] < LEAST_STRETCH {
            true => (derivatives.newton_step(constraint, Some(LEAST_STRETCH)), true),
            false => (step, false),
        }
    }

    /// `start` must meet the constraint.
    pub fn maximise(
        &self,
        start: Parameters,
        constraint: Constraint,
        until: Until,
        runner: &Runner,
    ) -> Result<Mle> {
        let collapsed = COLLAPSE * start.gamma;
        let profile = ShapeProfile::of(self, constraint);
        let evaluate = |point: Parameters| match &profile {
            Some(profile) => profile.at(point.gamma, runner),
            None => {
                let derivatives = self.score_and_information_with(&point, runner);
                (point, derivatives)
            }
        };
        let ((mut point, mut derivatives), mut reach) = (evaluate(start), FIRST_REACH);
        for _ in 0..MOST_STEPS {
            runner.check()?;
            let (step, infinite_sigma) = self.step_from(&derivatives, constraint);
            let gain = dot(&step, &derivatives.score);
            if !(gain.is_finite() && derivatives.value.is_finite()) {
                break;
            }
            let is_short = longest(&step) < 1e-8;
            let gains_too_little = matches!(until, Until::GainUnder(least) if gain < least);
            if is_short || gains_too_little {
                // A long step that gains nothing runs along a flat direction, and is not taken.
                let point = if longest(&step) < 0.1 { point.moved(&step, 1.0) } else { point };
                return Ok(Mle {
                    point,
                    loglik: derivatives.value + 0.5 * gain,
                    derivatives,
                    infinite_sigma,
                });
            }
            if matches!(until, Until::GainUnder(_)) && point.gamma > collapsed && gain > 0.5 {
                return Ok(Mle { point, loglik: f64::INFINITY, derivatives, infinite_sigma });
            }
            let (stretch, shifts) = (step[step.len() - 1], &step[..step.len() - 1]);
            let within_reach = reach / longest(shifts);
            let most = within_reach.min(MOST_STRETCH / stretch.max(MOST_STRETCH));
            let Some((share, better, trial)) =
                line_search(evaluate, &point, &derivatives, &step, most)
            else {
                break;
            };
            if share == within_reach {
                reach *= 2.0;
            }
            (point, derivatives) = (better, trial);
        }
        Err(Error::NotConverged("the fit"))
    }
}

/// The longest share of a step, from `most` down by halves, that gains what it should.
/// `evaluate` gives the derivatives at a point, or at a better one.
fn line_search(
    evaluate: impl Fn(Parameters) -> (Parameters, ScoreAndInformation),
    point: &Parameters,
    derivatives: &ScoreAndInformation,
    step: &[f64],
    most: f64,
) -> Option<(f64, Parameters, ScoreAndInformation)> {
    let gain = dot(step, &derivatives.score);
    let rounding = 1e-13 * (derivatives.value.abs() + derivatives.information.get(0, 0).abs());
    let mut share = most;
    while share > 1e-30 * most {
        let (moved, trial) = evaluate(point.moved(step, share));
        if trial.value >= derivatives.value + 1e-4 * share * gain - rounding {
            return Some((share, moved, trial));
        }
        share *= 0.5;
    }
    None
}
