//! The critical value of R: its quantile in tests that are simulated under the hypothesis.
//!
//! Only the tail matters, so three resamples in four come from a fit that is moved toward it, and
//! all are weighted by their likelihood ratio (importance sampling). That is worth several times
//! as many plain resamples at 95%, and makes a confidence of 99.99% possible at all. The fourth
//! comes from the hypothesis itself, which keeps every weight under four however poor the move is.

use super::signed_root::signed_root;
use super::target::Target;
use crate::error::{Error, Result};
use crate::laws::{Dist, Family, Side};
use crate::likelihood::{Design, Parameters, Rows, ScoreAndInformation, Vector, dot};
use crate::resampling::{Plan, Population, Resample};
use crate::runner::Runner;

const UNMOVED_SHARE: usize = 4;
const PILOTS: usize = 32;
/// Further out than any critical value, yet finite, so that errors can be taken from it.
const UNREACHED_ROOT: f64 = 40.0;
/// Resamples to a task.
pub const RESAMPLES_PER_TASK: usize = 125;

/// Draws resamples of one test, ready to be fitted.
#[derive(Clone, Copy)]
pub struct Simulator<'a> {
    pub plan: &'a Plan,
    /// On the standard axis.
    pub dist: Dist,
    /// One row for each of the plan's strata.
    pub settings: Option<Design<'a>>,
    pub seed: u64,
}

impl Simulator<'_> {
    /// Each stratum's location. `point` may leave out the last columns.
    pub fn locations(&self, point: &Parameters) -> Vec<f64> {
        let Some(settings) = self.settings else { return vec![point.coef[0]] };
        let location =
            |row| point.coef.iter().enumerate().map(|(c, b)| b * settings.column(c)[row]).sum();
        (0..settings.n_rows()).map(location).collect()
    }

    pub fn draw_unrounded(
        &self,
        locations: &[f64],
        point: &Parameters,
        index: usize,
        into: &mut Resample,
    ) {
        let population =
            Population { family: self.dist.family, locations, sigma: 1.0 / point.gamma };
        self.plan.draw_unrounded(population, self.seed, index, into);
    }

    /// The rows of a resample, in the model of the first `n_columns`.
    pub fn rows(&self, resample: &Resample, n_columns: usize) -> Result<Rows> {
        let design = self.settings.map(|settings| Design {
            rows: Some(&resample.strata),
            ..settings.first_columns(n_columns)
        });
        Rows::about(0.0, resample.data(), self.dist, design)
    }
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

/// A simulated root, and its share of the probability.
type WeightedRoot = (f64, f64);

impl NullHypothesis<'_> {
    fn pilots(&self) -> Result<Vec<Rows>> {
        let (locations, mut resample) = (self.simulator.locations(self.point), Resample::default());
        let pilot = |index: usize| {
            self.simulator.draw_unrounded(
                &locations,
                self.point,
                usize::MAX - index,
                &mut resample,
            );
            self.simulator.rows(&resample, self.point.coef.len())
        };
        (0..PILOTS).map(pilot).collect()
    }

    /// The fit from which R is typically `root`, by the expected information.
    fn moved_toward(&self, root: f64) -> Result<Parameters> {
        let pilots = self.pilots()?;
        let mut expected = ScoreAndInformation::zero(self.point.coef.len());
        for derivatives in pilots.iter().map(|rows| rows.score_and_information(self.point)) {
            expected.value += derivatives.value / PILOTS as f64;
            expected.information.add_scaled(&derivatives.information, 1.0 / PILOTS as f64);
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
            let total: f64 =
                pilots.iter().map(|rows| rows.score_and_information(&moved).value).sum();
            if total / PILOTS as f64 >= expected.value - root * root - 0.5 {
                return Ok(moved);
            }
            share *= 0.75;
        }
        Ok(self.point.clone())
    }

    fn weighted_roots(
        &self,
        moved: &Parameters,
        resamples: usize,
        runner: &Runner,
    ) -> Result<Vec<WeightedRoot>> {
        let sources = [self.point, moved].map(|point| (point, self.simulator.locations(point)));
        let unmoved = 1.0 / UNMOVED_SHARE as f64;
        let batches = runner.map_parts(resamples.div_ceil(RESAMPLES_PER_TASK), |batch| {
            let mut resample = Resample::default();
            let one = |index: usize| {
                let (source, locations) =
                    &sources[usize::from(!index.is_multiple_of(UNMOVED_SHARE))];
                self.simulator.draw_unrounded(locations, source, index, &mut resample);
                let mut rows = self.simulator.rows(&resample, self.point.coef.len())?;
                let odds = (rows.score_and_information(moved).value
                    - rows.score_and_information(self.point).value)
                    .exp();
                let weight = 1.0 / (unmoved + (1.0 - unmoved) * odds) / resamples as f64;
                let is_rounded = self.simulator.plan.is_rounded();
                if is_rounded {
                    self.simulator.plan.round(&mut resample);
                    rows = self.simulator.rows(&resample, self.point.coef.len())?;
                }
                let root =
                    match signed_root(&rows, self.target, self.hypothesis, self.point, runner) {
                        // Values that all round alike give no bound, and so no false one.
                        Ok(root) if is_rounded && root.is_infinite() => -UNREACHED_ROOT,
                        Ok(root) => self.side.mirror() * root,
                        // Counting it in the tail can only widen the bound.
                        Err(Error::NotConverged(_)) => f64::INFINITY,
                        Err(error) => return Err(error),
                    };
                Ok((root, if weight.is_nan() { 0.0 } else { weight }))
            };
            (batch * RESAMPLES_PER_TASK..resamples.min((batch + 1) * RESAMPLES_PER_TASK))
                .map(one)
                .collect::<Result<Vec<_>>>()
        })?;
        Ok(batches.concat())
    }

    /// The least value that R exceeds with no more than one minus the confidence.
    pub fn critical(
        &self,
        confidence: f64,
        resamples: usize,
        runner: &Runner,
    ) -> Result<CriticalValue> {
        if confidence < 0.5 {
            let mirrored = Self { side: self.side.opposite(), ..*self };
            let found = mirrored.critical(1.0 - confidence, resamples, runner)?;
            return Ok(CriticalValue { value: -found.value, ..found });
        }
        let moved = self.moved_toward(Family::Normal.quantile(confidence, Side::Lower))?;
        let mut roots = self.weighted_roots(&moved, resamples, runner)?;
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
        let tail_se = (squares - tail * tail / resamples as f64).max(0.0).sqrt();
        let spread =
            roots[place_of(tail - 2.0 * tail_se)].0 - roots[place_of(tail + 2.0 * tail_se)].0;
        Ok(CriticalValue { value: roots[place].0, se: 0.25 * spread })
    }
}
