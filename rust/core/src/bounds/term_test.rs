//! The p-value of a regression's term: its likelihood ratio in tests that are simulated from the
//! model without it.
//!
//! Simulation stops once enough resamples have reached the data's own ratio (Besag and Clifford,
//! *Biometrika*, 1991), so that only a small p-value takes long.

use super::critical::BATCH;
use super::fitted::Fitted;
use super::ratio::{PRECISELY, ROUGHLY, deviance};
use crate::control::Control;
use crate::error::{Error, Result};
use crate::likelihood::{Held, Point, Rows};
use crate::resampling::Resample;

const MOST_RESAMPLES: usize = 5000;
const LEAST_RESAMPLES: usize = 250;
const ENOUGH_AS_LARGE: usize = 200;
/// Batches between looks at the count.
const STRIDE: usize = 4;
/// Ratios this close are one and the same outcome of a discrete test.
const TIE: f64 = 2e-3;

#[derive(Clone, Copy, Debug)]
pub struct Simulated {
    pub p: f64,
    pub se: f64,
}

/// `point` with a zero for each further coefficient.
fn extended(mut point: Point, n_coefficients: usize) -> Point {
    point.coef.resize(n_coefficients, 0.0);
    point
}

impl Fitted<'_> {
    /// Tests the design's last columns. `reduced` is near the fit of the others.
    /// `None` if the data are too large to simulate.
    pub fn test_last_columns(
        &self,
        reduced: Point,
        seed: u64,
        control: &Control,
    ) -> Result<Option<Simulated>> {
        let (n_reduced, n_full) = (reduced.coef.len(), self.n_coefficients());
        let design = self.design.map(|design| design.first_columns(n_reduced));
        let rows = Rows::about(self.rows.axis.centre, self.data, self.rows.dist, design)?;
        let null = rows.climb(reduced, Held::Nothing, PRECISELY, control)?;
        let observed = deviance(self.top.loglik, null.loglik);
        let simulator = self.simulator(seed);
        let ratio = |resample: &Resample| {
            let start = null.point.clone();
            let without = simulator.rows(resample, n_reduced)?.climb(
                start,
                Held::Nothing,
                ROUGHLY,
                control,
            )?;
            if without.loglik == f64::INFINITY {
                return Ok(0.0);
            }
            let start = extended(without.point, n_full);
            let with =
                simulator.rows(resample, n_full)?.climb(start, Held::Nothing, ROUGHLY, control)?;
            Ok(deviance(with.loglik, without.loglik))
        };
        self.simulated_p(observed, &null.point, seed, ratio, control)
    }

    /// The chance of a statistic as large as the `observed` one, in tests of units from `null`.
    pub(super) fn simulated_p(
        &self,
        observed: f64,
        null: &Point,
        seed: u64,
        ratio: impl Fn(&Resample) -> Result<f64> + Sync,
        control: &Control,
    ) -> Result<Option<Simulated>> {
        let Some(most) = self.affordable(MOST_RESAMPLES, LEAST_RESAMPLES) else { return Ok(None) };
        let simulator = self.simulator(seed);
        let locations = simulator.locations(null);
        let count_as_large = |batch: usize| {
            let (mut resample, mut as_large) = (Resample::default(), 0);
            for index in batch * BATCH..(batch + 1) * BATCH {
                simulator.draw(&locations, null, index, &mut resample);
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
        while batches < most / BATCH && as_large < ENOUGH_AS_LARGE {
            let more = STRIDE.min(most / BATCH - batches);
            as_large += control
                .map_parts(more, |part| count_as_large(batches + part))?
                .iter()
                .sum::<usize>();
            batches += more;
        }
        let samples = (batches * BATCH + 1) as f64;
        let p = (as_large + 1) as f64 / samples;
        Ok(Some(Simulated { p, se: (p * (1.0 - p) / samples).sqrt() }))
    }
}
