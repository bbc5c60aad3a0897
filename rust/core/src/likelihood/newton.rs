//! The one solver: damped Newton on a concave log-likelihood, free or under a constraint.
//!
//! Concavity makes it converge from any start at which the log-likelihood is finite. Where there
//! is no maximum it follows the way to infinity until nothing is left to gain, so that a resample
//! without an estimate still has its supremum.

use super::point::{Held, Point, Slopes, Vector, dot};
use super::rows::Rows;
use crate::control::Control;
use crate::error::{Error, Result};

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

/// The highest point that was reached.
#[derive(Clone, Debug)]
pub struct Summit {
    pub point: Point,
    pub loglik: f64,
    /// From just before the last, negligible step.
    pub slopes: Slopes,
    /// Whether the log-likelihood is only approached, as sigma grows without end.
    pub endless: bool,
}

fn longest(entries: &[f64]) -> f64 {
    entries.iter().fold(0.0, |longest, entry| longest.max(entry.abs()))
}

impl Rows {
    /// Newton's step, and whether it would rather let sigma grow faster than it may.
    fn step_from(&self, slopes: &Slopes, held: Held) -> (Vector, bool) {
        let step = slopes.newton_step(held, self.dist.fixed_scale().then_some(0.0));
        match step[step.len() - 1] < LEAST_STRETCH {
            true => (slopes.newton_step(held, Some(LEAST_STRETCH)), true),
            false => (step, false),
        }
    }

    /// Climbs from `start`, which must have the value of whatever is `held`.
    pub fn climb(
        &self,
        start: Point,
        held: Held,
        until: Until,
        control: &Control,
    ) -> Result<Summit> {
        let collapsed = COLLAPSE * start.gamma;
        let (mut slopes, mut point, mut reach) = (self.slopes(&start), start, FIRST_REACH);
        for _ in 0..MOST_STEPS {
            control.check()?;
            let (step, endless) = self.step_from(&slopes, held);
            let gain = dot(&step, &slopes.gradient);
            if !(gain.is_finite() && slopes.value.is_finite()) {
                break;
            }
            let is_short = longest(&step) < 1e-8;
            let is_idle = matches!(until, Until::GainUnder(least) if gain < least);
            if is_short || is_idle {
                // A long step that gains nothing runs along a flat direction, and is not taken.
                let point = if longest(&step) < 0.1 { point.moved(&step, 1.0) } else { point };
                return Ok(Summit { point, loglik: slopes.value + 0.5 * gain, slopes, endless });
            }
            if matches!(until, Until::GainUnder(_)) && point.gamma > collapsed && gain > 0.5 {
                return Ok(Summit { point, loglik: f64::INFINITY, slopes, endless });
            }
            let (stretch, shifts) = (step[step.len() - 1], &step[..step.len() - 1]);
            let within_reach = reach / longest(shifts);
            let most = within_reach.min(MOST_STRETCH / stretch.max(MOST_STRETCH));
            let Some((share, better, trial)) = self.line_search(&point, &slopes, &step, most)
            else {
                break;
            };
            if share == within_reach {
                reach *= 2.0;
            }
            (point, slopes) = (better, trial);
        }
        Err(Error::NotConverged("the fit"))
    }

    /// The longest share of a step, from `most` down by halves, that gains what it should.
    fn line_search(
        &self,
        point: &Point,
        slopes: &Slopes,
        step: &[f64],
        most: f64,
    ) -> Option<(f64, Point, Slopes)> {
        let gain = dot(step, &slopes.gradient);
        let rounding = 1e-13 * (slopes.value.abs() + slopes.information.get(0, 0).abs());
        let mut share = most;
        while share > 1e-30 * most {
            let moved = point.moved(step, share);
            let trial = self.slopes(&moved);
            if trial.value >= slopes.value + 1e-4 * share * gain - rounding {
                return Some((share, moved, trial));
            }
            share *= 0.5;
        }
        None
    }
}
