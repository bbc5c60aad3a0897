//! The p-value of a regression's term: its likelihood ratio in tests that are simulated from the
//! model without it.
//!
//! Simulation stops once enough resamples have reached the data's own ratio (Besag and Clifford,
//! *Biometrika*, 1991), so that only a small p-value takes long.

use super::critical_value::RESAMPLES_PER_TASK;
use super::fitted_model::FittedModel;
use super::signed_root::{PRECISELY, ROUGHLY, deviance};
use crate::error::{Error, Result};
use crate::likelihood::{Constraint, Parameters, Rows};
use crate::resampling::Resample;
use crate::runner::Runner;

const MOST_RESAMPLES: usize = 5000;
const LEAST_RESAMPLES: usize = 250;
const ENOUGH_AS_LARGE: usize = 200;
/// Batches between looks at the count.
const STRIDE: usize = 4;
/// Ratios this close are one and the same outcome of a discrete test.
const TIE: f64 = 2e-3;

#[derive(Clone, Copy, Debug)]
pub struct SimulatedPValue {
    pub p: f64,
    pub se: f64,
}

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
        let ratio = |resample: &Resample| {
            let start = null.point.clone();
            let without = simulator.rows(resample, n_reduced)?.maximise(
                start,
                Constraint::None,
                ROUGHLY,
                runner,
            )?;
            if without.loglik == f64::INFINITY {
                return Ok(0.0);
            }
            let start = extended(without.point, n_full);
            let with = simulator.rows(resample, n_full)?.maximise(
                start,
                Constraint::None,
                ROUGHLY,
                runner,
            )?;
            Ok(deviance(with.loglik, without.loglik))
        };
        self.simulated_p(observed, &null.point, seed, ratio, runner)
    }

    /// The chance of a statistic as large as the `observed` one, in tests of units from `null`.
    pub(super) fn simulated_p(
        &self,
        observed: f64,
        null: &Parameters,
        seed: u64,
        ratio: impl Fn(&Resample) -> Result<f64> + Sync,
        runner: &Runner,
    ) -> Result<Option<SimulatedPValue>> {
        let Some(most) = self.affordable(MOST_RESAMPLES, LEAST_RESAMPLES) else { return Ok(None) };
        let simulator = self.simulator(seed);
        let locations = simulator.locations(null);
        let count_as_large = |batch: usize| {
            let (mut resample, mut as_large) = (Resample::default(), 0);
            for index in batch * RESAMPLES_PER_TASK..(batch + 1) * RESAMPLES_PER_TASK {
                simulator.draw_unrounded(&locations, null, index, &mut resample);
                simulator.plan.round(&mut resample);
                as_large += match ratio(&resample) {
                    Ok(ratio) => usize::from(ratio >= observed - TIE),
                    // Counting it can only make the test more cautious.
                    Err(Error::NotConverged(_)) => 1,
                    Err(error) => return Err(error),
                };
            }
            Ok(as_large)
        };
        let (mut batches, mut as_large) = (0, 0);
        while batches < most / RESAMPLES_PER_TASK && as_large < ENOUGH_AS_LARGE {
            let more = STRIDE.min(most / RESAMPLES_PER_TASK - batches);
            as_large += runner
                .map_parts(more, |part| count_as_large(batches + part))?
                .iter()
                .sum::<usize>();
            batches += more;
        }
        let samples = (batches * RESAMPLES_PER_TASK + 1) as f64;
        let p = (as_large + 1) as f64 / samples;
        Ok(Some(SimulatedPValue { p, se: (p * (1.0 - p) / samples).sqrt() }))
    }
}
