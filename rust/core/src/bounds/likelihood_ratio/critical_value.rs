//! The critical value of R: its quantile in tests that are simulated under the hypothesis.
//!
//! Only the tail matters, so resamples come from a fit that is moved toward it, and are weighted by
//! their likelihood ratio (importance sampling). That is worth several times as many plain
//! resamples at 95%, and makes a confidence of 99.99% possible at all.

use super::simulator::Simulator;
use super::target::Target;
use super::weighted_roots::{Proposal, Resamples};
use crate::error::Result;
use crate::laws::{Family, Side};
use crate::likelihood::{LaneRows, Parameters, ScoreAndInformation, Vector, dot};
use crate::runner::Runner;
use crate::simd::LANES;

const PILOTS: usize = 4 * LANES;
/// With enough failures to share resamples, c is seldom this far past the normal quantile.
const MOST_EXCESS: f64 = 0.6;

/// The resamples from which a critical value is taken.
#[derive(Clone, Copy)]
pub enum Sampling<'a> {
    /// So many are drawn for this hypothesis. One in four comes from the hypothesis itself, which
    /// keeps every weight under four however poor the move is.
    Own(usize),
    /// So many of those of the data's own fit. At a confidence limit the data lie at the edge of the tail, so
    /// with enough failures their fit is the moved one, whatever the target and the side.
    Shared { resamples: &'a Resamples, count: usize, is_smooth: bool },
}

/// The hypothesis that is simulated, and the side on which the bound lies.
#[derive(Clone, Copy)]
pub struct NullHypothesis<'a> {
    pub simulator: Simulator<'a>,
    pub target: Target<'a>,
    pub hypothesis: f64,
    pub point: &'a Parameters,
    pub side: Side,
}

#[derive(Clone, Copy, Debug)]
pub struct CriticalValue {
    /// Of R for a lower bound, and of −R for an upper one.
    pub value: f64,
    /// Its Monte Carlo standard error.
    pub se: f64,
}

impl NullHypothesis<'_> {
    fn pilots(&self) -> Vec<LaneRows> {
        let (source, mut drawer) = (self.simulator.source(self.point), self.simulator.drawer());
        let pilots = |first: usize| {
            let resamples = (first..first + LANES).map(|index| (&source, usize::MAX - index));
            self.simulator.draw(resamples, &mut drawer).as_drawn().clone()
        };
        (0..PILOTS).step_by(LANES).map(pilots).collect()
    }

    /// The fit from which R is typically `root`, by the expected information.
    fn moved_toward(&self, root: f64) -> Parameters {
        let (pilots, model) = (self.pilots(), self.simulator.model());
        let mut expected = ScoreAndInformation::zero(self.point.coef.len());
        for rows in &pilots {
            rows.add_information(model, self.point, 1.0 / PILOTS as f64, &mut expected);
        }
        let gradient = self.target.gradient(self.point);
        let direction = expected.covariance_times(&gradient, self.simulator.dist.fixed_scale());
        let length = self.side.mirror() * root / dot(&direction, &gradient).sqrt();
        let step: Vector = direction.iter().map(|entry| entry * length).collect();
        let stretch = step[step.len() - 1];
        let mut share = (if stretch < 0.0 { 0.6 } else { 1.5 } / stretch.abs()).min(1.0);
        // A quadratic loses root²/2. Where the log-likelihood is far from one, move less.
        for _ in 0..30 {
            let moved = self.point.moved(&step, share);
            let total: f64 = pilots.iter().flat_map(|rows| rows.logliks(model, &moved)).sum();
            if total / PILOTS as f64 >= expected.value - root * root - 0.5 {
                return moved;
            }
            share *= 0.75;
        }
        self.point.clone()
    }

    fn own_resamples(&self, root: f64, count: usize) -> Resamples {
        let proposal = Proposal {
            main: self.simulator.source(&self.moved_toward(root)),
            safeguard: Some(self.simulator.source(self.point)),
        };
        Resamples::new(proposal, count)
    }

    /// The least value that R exceeds with no more than one minus the confidence.
    pub fn critical(
        &self,
        confidence: f64,
        sampling: Sampling,
        runner: &Runner,
    ) -> Result<CriticalValue> {
        if confidence < 0.5 {
            let mirrored = Self { side: self.side.opposite(), ..*self };
            let found = mirrored.critical(1.0 - confidence, sampling, runner)?;
            return Ok(CriticalValue { value: -found.value, ..found });
        }
        let normal = Family::Normal.quantile(confidence, Side::Lower);
        let mut roots = match sampling {
            Sampling::Own(count) => {
                self.own_resamples(normal, count).roots(self, count, None, runner)?
            }
            Sampling::Shared { resamples, count, is_smooth } => {
                resamples.roots(self, count, is_smooth.then_some(normal + MOST_EXCESS), runner)?
            }
        };
        roots.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
        let place_of = |tail: f64| {
            let mut sum = 0.0;
            let passed = roots.iter().position(|(_, weight)| {
                sum += weight;
                sum > tail
            });
            passed.unwrap_or(roots.len() - 1)
        };
        let (tail, place) = (1.0 - confidence, place_of(1.0 - confidence));
        let squares: f64 = roots[..=place].iter().map(|(_, weight)| weight * weight).sum();
        let tail_se = (squares - tail * tail / roots.len() as f64).max(0.0).sqrt();
        let spread =
            roots[place_of(tail - 2.0 * tail_se)].0 - roots[place_of(tail + 2.0 * tail_se)].0;
        Ok(CriticalValue { value: roots[place].0, se: 0.25 * spread })
    }
}
