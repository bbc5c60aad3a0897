//! Resamples of one test, drawn a batch at a time and laid in lanes, ready to be fitted.

use std::ops::Range;

use smallvec::SmallVec;

use super::signed_root::ROUGHLY;
use crate::error::Result;
use crate::laws::Dist;
use crate::likelihood::{Constraint, Design, LaneFits, LaneModel, LaneRows, Parameters, Rows};
use crate::resampling::{Batch, BatchDrawer, Plan, Population, Resample};
use crate::runner::Runner;
use crate::simd::LANES;

/// Resamples to a task.
pub const RESAMPLES_PER_TASK: usize = 125;

/// The numbers of the resamples in each batch of one task, of those below `count`.
pub fn batches(task: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    let end = count.min((task + 1) * RESAMPLES_PER_TASK);
    (task * RESAMPLES_PER_TASK..end).step_by(LANES).map(move |first| first..end.min(first + LANES))
}

/// The units that a fit describes.
#[derive(Clone, Debug)]
pub struct Source {
    pub point: Parameters,
    /// Of each stratum.
    pub locations: Vec<f64>,
}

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
    pub fn model(&self) -> LaneModel<'_> {
        LaneModel::new(self.dist, self.settings)
    }

    /// `point` may leave out the last columns.
    pub fn source(&self, point: &Parameters) -> Source {
        let settings = self.model().settings;
        let location =
            |row| point.coef.iter().enumerate().map(|(c, b)| b * settings.column(c)[row]).sum();
        Source { point: point.clone(), locations: (0..settings.n_rows()).map(location).collect() }
    }

    pub fn drawer(&self) -> BatchDrawer<'_> {
        BatchDrawer::new(self.plan, self.seed)
    }

    /// The batch of the resamples that have these sources and numbers.
    pub fn draw<'d, 's>(
        &self,
        resamples: impl Iterator<Item = (&'s Source, usize)>,
        drawer: &'d mut BatchDrawer,
    ) -> &'d Batch {
        let family = self.dist.family;
        let with_population = |(Source { point, locations }, index): (&'s Source, usize)| {
            (Population { family, locations, sigma: 1.0 / point.gamma }, index)
        };
        drawer.draw(&resamples.map(with_population).collect::<SmallVec<[_; LANES]>>())
    }

    /// One lane's rows by themselves, in the model of the first `n_columns`.
    pub fn rows_alone(&self, rows: &LaneRows, lane: usize, n_columns: usize) -> Result<Rows> {
        let test = Resample::from_lane(rows, lane);
        let design = self.settings.map(|settings| Design {
            rows: Some(&test.strata),
            ..settings.first_columns(n_columns)
        });
        Rows::about(0.0, test.data(), self.dist, design)
    }

    /// A lane's free fit and its log-likelihood. If it is unsettled, it is fitted alone from `start`.
    pub fn settled(
        &self,
        (rows, fits): (&LaneRows, &LaneFits),
        lane: usize,
        start: &Parameters,
        runner: &Runner,
    ) -> Result<(Parameters, f64)> {
        if fits.is_settled(lane) {
            return Ok((fits.point(lane), fits.loglik[lane]));
        }
        let rows = self.rows_alone(rows, lane, start.coef.len())?;
        let mle = rows.maximise(start.clone(), Constraint::None, ROUGHLY, runner)?;
        Ok((mle.point, mle.loglik))
    }
}
