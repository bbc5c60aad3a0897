//! R in many resamples, each weighted by how much likelier the hypothesis makes it than its source.
//!
//! Drawing a resample and fitting it freely don't depend on the hypothesis, so both are done once.
//! A hypothesis then costs only the constrained fit, and its own likelihood.

use std::sync::OnceLock;

use super::critical_value::NullHypothesis;
use super::signed_root::{deviance, signed_root};
use super::simulator::{RESAMPLES_PER_TASK, Source, batches};
use crate::error::{Error, Result};
use crate::likelihood::{Constraint, LaneFits, LaneModel, Lanes, Parameters};
use crate::resampling::Batch;
use crate::runner::Runner;
use crate::simd::LANES;

/// One resample in this many comes from the safeguard, if there is one.
const SAFEGUARD_EVERY: usize = 4;
/// Further out than any critical value, yet finite, so that errors can be taken from it.
const UNREACHED_ROOT: f64 = 40.0;
/// Resamples with more rows than this in all, about 30 MB, are drawn again for each hypothesis.
const MOST_ROWS_KEPT: usize = 1_000_000;

/// A simulated root, and its share of the probability.
pub type WeightedRoot = (f64, f64);

/// Where resamples come from.
pub struct Proposal {
    pub main: Source,
    /// The fit under the hypothesis, which must then be the only one that they are weighted for.
    pub safeguard: Option<Source>,
}

/// A batch's fits, and the log-likelihood of the rows as they were drawn, at the source or the
/// hypothesis.
struct BatchFits {
    fits: LaneFits,
    true_loglik: Lanes,
}

/// What earlier hypotheses have left of one batch.
#[derive(Default)]
struct Known {
    free: OnceLock<BatchFits>,
    /// Kept from its second use on, since fresh memory costs more than one more drawing.
    batch: OnceLock<Batch>,
}

/// Resamples that are drawn and fitted as they are first needed.
pub struct Resamples {
    proposal: Proposal,
    pub count: usize,
    tasks: Vec<[Known; RESAMPLES_PER_TASK.div_ceil(LANES)]>,
}

impl Proposal {
    fn source_of(&self, index: usize) -> &Source {
        let safeguard = self.safeguard.as_ref();
        safeguard.filter(|_| index.is_multiple_of(SAFEGUARD_EVERY)).unwrap_or(&self.main)
    }

    /// A resample's likelihood under the hypothesis over that under the whole proposal.
    fn weight(&self, source_loglik: f64, null_loglik: f64) -> f64 {
        let safe_share = if self.safeguard.is_some() { 1.0 / SAFEGUARD_EVERY as f64 } else { 0.0 };
        let weight = 1.0 / (safe_share + (1.0 - safe_share) * (source_loglik - null_loglik).exp());
        if weight.is_nan() { 0.0 } else { weight }
    }
}

impl BatchFits {
    fn new(batch: &Batch, model: LaneModel, start: &Parameters, constraint: Constraint) -> Self {
        let fits = batch.recorded.maximise(model, start, constraint);
        let unrounded = batch.unrounded.as_ref().map(|rows| rows.logliks(model, start));
        Self { true_loglik: unrounded.unwrap_or(fits.at_start), fits }
    }

    fn is_ordinary(&self, lane: usize) -> bool {
        self.fits.is_settled(lane) && self.true_loglik[lane].is_finite()
    }
}

impl Resamples {
    pub fn new(proposal: Proposal, count: usize) -> Self {
        let tasks = (0..count.div_ceil(RESAMPLES_PER_TASK)).map(|_| Default::default()).collect();
        Self { proposal, count, tasks }
    }

    /// Of the first `count` resamples, which must be whole tasks or all of them. They are of R for
    /// a lower bound, and of −R for an upper one. If R is smooth, so that no ties need be found,
    /// `smooth_up_to` is a root past any critical value, beyond which they may be rough.
    pub fn roots(
        &self,
        null: &NullHypothesis,
        count: usize,
        smooth_up_to: Option<f64>,
        runner: &Runner,
    ) -> Result<Vec<WeightedRoot>> {
        let (simulator, model) = (null.simulator, null.simulator.model());
        let constraint = null.target.constraint_at(null.hypothesis);
        let tasks = runner.map_parts(count.div_ceil(RESAMPLES_PER_TASK), |task| {
            let mut drawer = None;
            let mut roots = Vec::with_capacity(RESAMPLES_PER_TASK);
            for (indices, known) in batches(task, self.count).zip(&self.tasks[task]) {
                runner.check()?;
                let batch = known.batch.get().unwrap_or_else(|| {
                    let resamples = indices.map(|index| (self.proposal.source_of(index), index));
                    simulator.draw(resamples, drawer.get_or_insert_with(|| simulator.drawer()))
                });
                let is_small = batch.recorded.n_slots() * self.count <= MOST_ROWS_KEPT;
                if is_small && known.free.get().is_some() {
                    known.batch.get_or_init(|| batch.clone());
                }
                let free = known.free.get_or_init(|| {
                    BatchFits::new(batch, model, &self.proposal.main.point, Constraint::None)
                });
                let constrained = match smooth_up_to {
                    Some(root) => BatchFits {
                        fits: batch.recorded.maximise_near(
                            model,
                            &free.fits,
                            (null.point, constraint),
                            root,
                        ),
                        true_loglik: batch.as_drawn().logliks(model, null.point),
                    },
                    None => BatchFits::new(batch, model, null.point, constraint),
                };
                for lane in 0..batch.len {
                    let (root, weight) = if free.is_ordinary(lane) && constrained.is_ordinary(lane)
                    {
                        self.root_in_lane(null, (free, &constrained), lane)
                    } else {
                        self.root_alone(null, batch, lane, runner)?
                    };
                    roots.push((root, weight / count as f64));
                }
            }
            Ok(roots)
        })?;
        Ok(tasks.concat())
    }

    fn root_in_lane(
        &self,
        null: &NullHypothesis,
        (free, constrained): (&BatchFits, &BatchFits),
        lane: usize,
    ) -> WeightedRoot {
        let size = deviance(free.fits.loglik[lane], constrained.fits.loglik[lane]).sqrt();
        let excess = null.target.at(&free.fits.point(lane)) - null.hypothesis;
        let weight = self.proposal.weight(free.true_loglik[lane], constrained.true_loglik[lane]);
        (null.side.mirror() * size.copysign(excess), weight)
    }

    /// For a resample that the lanes left unsettled, as when it has no maximum.
    fn root_alone(
        &self,
        null: &NullHypothesis,
        batch: &Batch,
        lane: usize,
        runner: &Runner,
    ) -> Result<WeightedRoot> {
        let alone = |rows| null.simulator.rows_alone(rows, lane, null.point.coef.len());
        let mut rows = alone(batch.as_drawn())?;
        let loglik = |point| rows.score_and_information(point).value;
        let weight = self.proposal.weight(loglik(&self.proposal.main.point), loglik(null.point));
        let is_rounded = batch.unrounded.is_some();
        if is_rounded {
            rows = alone(&batch.recorded)?;
        }
        let root = match signed_root(&rows, null.target, null.hypothesis, null.point, runner) {
            // Values that all round alike give no bound, and so no false one.
            Ok(root) if is_rounded && root.is_infinite() => -UNREACHED_ROOT,
            Ok(root) => null.side.mirror() * root,
            // Counting it in the tail can only widen the bound.
            Err(Error::NotConverged(_)) => f64::INFINITY,
            Err(error) => return Err(error),
        };
        Ok((root, weight))
    }
}
