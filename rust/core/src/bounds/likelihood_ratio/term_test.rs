//! The p-value of a regression's term: its likelihood ratio in tests that are simulated from the
//! model without it.
//!
//! Simulation stops once enough resamples have reached the data's own ratio (Besag and Clifford,
//! *Biometrika*, 1991), so that only a small p-value takes long.

use smallvec::SmallVec;

use super::fitted_model::FittedModel;
use super::signed_root::{PRECISELY, deviance};
use super::simulator::{RESAMPLES_PER_TASK, batches};
use crate::error::{Error, Result};
use crate::likelihood::{Constraint, Parameters, Rows};
use crate::resampling::Batch;
use crate::runner::Runner;
use crate::simd::LANES;

const MOST_RESAMPLES: usize = 5000;
const LEAST_RESAMPLES: usize = 250;
const ENOUGH_AS_LARGE: usize = 200;
/// Tasks between looks at the count.
const STRIDE: usize = 4;
/// Ratios this close are one and the same outcome of a discrete test.
const TIE: f64 = 2e-3;

#[derive(Clone, Copy, Debug)]
pub struct SimulatedPValue {
    pub p: f64,
    pub se: f64,
}

/// A statistic of each resample in a batch.
pub(super) type Statistics = SmallVec<[Result<f64>; LANES]>;

/// `point` with a zero for each further coefficient.
fn extended(mut point: Parameters, n_coefficients: usize) -> Parameters {
    point.coef.resize(n_coefficients, 0.0);
    point
}

impl FittedModel<'_> {
    /// Tests the design's last columns. `reduced` is near the fit of the others.
    /// `None` if the data are too large to simulate.
    pub fn test_last_columns(
        &self,
        reduced: Parameters,
        seed: u64,
        runner: &Runner,
    ) -> Result<Option<SimulatedPValue>> {
        let (n_reduced, n_full) = (reduced.coef.len(), self.n_coefficients());
        let design = self.design.map(|design| design.first_columns(n_reduced));
        let rows = Rows::about(self.rows.axis.centre, self.data, self.rows.dist, design)?;
        let null = rows.maximise(reduced, Constraint::None, PRECISELY, runner)?;
        let observed = deviance(self.mle.loglik, null.loglik);
        let simulator = self.simulator(seed);
        let full_start = extended(null.point.clone(), n_full);
        let ratios = |batch: &Batch| {
            let rows = &batch.recorded;
            let [reduced_fits, full_fits] = [&null.point, &full_start]
                .map(|start| rows.maximise(simulator.model(), start, Constraint::None));
            let ratio = |lane| {
                let (point, without) =
                    simulator.settled((rows, &reduced_fits), lane, &null.point, runner)?;
                if without == f64::INFINITY {
                    return Ok(0.0);
                }
                let start = extended(point, n_full);
                let (_, with) = simulator.settled((rows, &full_fits), lane, &start, runner)?;
                Ok(deviance(with, without))
            };
            (0..batch.len).map(ratio).collect()
        };
        self.simulated_p(observed, &null.point, seed, ratios, runner)
    }

    /// The chance of a statistic as large as the `observed` one, in tests of units from `null`.
    pub(super) fn simulated_p(
        &self,
        observed: f64,
        null: &Parameters,
        seed: u64,
        ratios: impl Fn(&Batch) -> Statistics + Sync,
        runner: &Runner,
    ) -> Result<Option<SimulatedPValue>> {
        let Some(most) = self.affordable(MOST_RESAMPLES, LEAST_RESAMPLES) else { return Ok(None) };
        let simulator = self.simulator(seed);
        let source = simulator.source(null);
        let count_as_large = |task: usize| {
            let (mut drawer, mut as_large) = (simulator.drawer(), 0);
            for indices in batches(task, most) {
                runner.check()?;
                let batch = simulator.draw(indices.map(|index| (&source, index)), &mut drawer);
                for ratio in ratios(batch) {
                    as_large += match ratio {
                        Ok(ratio) => usize::from(ratio >= observed - TIE),
                        // Counting it can only make the test more cautious.
                        Err(Error::NotConverged(_)) => 1,
                        Err(error) => return Err(error),
                    };
                }
            }
            Ok(as_large)
        };
        let (mut tasks, mut as_large) = (0, 0);
        while tasks < most / RESAMPLES_PER_TASK && as_large < ENOUGH_AS_LARGE {
            let more = STRIDE.min(most / RESAMPLES_PER_TASK - tasks);
            as_large +=
                runner.map_parts(more, |part| count_as_large(tasks + part))?.iter().sum::<usize>();
            tasks += more;
        }
        let samples = (tasks * RESAMPLES_PER_TASK + 1) as f64;
        let p = (as_large + 1) as f64 / samples;
        Ok(Some(SimulatedPValue { p, se: (p * (1.0 - p) / samples).sqrt() }))
    }
}
