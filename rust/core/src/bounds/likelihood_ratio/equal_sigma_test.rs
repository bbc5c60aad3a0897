//! Whether one sigma serves all of a regression's levels.
//!
//! The statistic is what the log-likelihood gains when each level has its own sigma about the
//! fitted line. Its p-value is simulated from the fit.

use super::fitted_model::{FittedModel, strata};
use super::signed_root::ROUGHLY;
use super::simulator::Source;
use super::target::INTERCEPT;
use super::term_test::{SimulatedPValue, Statistics};
use crate::error::Result;
use crate::laws::Dist;
use crate::likelihood::{Constraint, LaneModel, LaneRows, Parameters, Rows};
use crate::resampling::{Batch, Resample};
use crate::runner::Runner;

/// Settings with fewer units than this on average are taken in three bands of the fitted value.
const LEAST_UNITS: f64 = 3.0;
const BANDS: usize = 3;

/// The level that each setting belongs to.
fn levels(locations: &[f64], units: f64) -> Vec<usize> {
    if units >= LEAST_UNITS * locations.len() as f64 {
        return (0..locations.len()).collect();
    }
    let mut rising = locations.to_vec();
    rising.sort_unstable_by(f64::total_cmp);
    let rank = |location: &f64| rising.partition_point(|other| other < location);
    locations.iter().map(|location| BANDS * rank(location) / locations.len()).collect()
}

fn failures(test: &Resample) -> i64 {
    test.data().rows().filter(|row| row.0.is_finite() && row.1.is_finite()).map(|row| row.2).sum()
}

/// For each test, twice the gain from a sigma for each level about its own line, if it has one.
/// `rows_in` gives each row's stratum, bounds and count, and `levels` go by stratum.
fn gains<TestRows: Iterator<Item = (usize, (f64, f64), i64)>>(
    rows_in: impl Fn(usize) -> TestRows,
    lines: impl ExactSizeIterator<Item = Result<Option<Source>>>,
    levels: &[usize],
    dist: Dist,
    runner: &Runner,
) -> Statistics {
    let n_levels = levels.iter().max().map_or(0, |last| last + 1);
    let mut residuals = vec![vec![Resample::default(); lines.len()]; n_levels];
    let mut totals = Statistics::new();
    for (lane, line) in lines.enumerate() {
        if let Ok(Some(Source { point, locations })) = &line {
            for (stratum, (lower, upper), count) in rows_in(lane) {
                let residual = |y: f64| point.gamma * (y - locations[stratum]);
                residuals[levels[stratum]][lane].push(0, (residual(lower), residual(upper)), count);
            }
        }
        totals.push(line.map(|_| 0.0));
    }
    let (start, mut rows) = (Parameters::of_sample(0.0, 1.0), LaneRows::default());
    let on_the_line = Constraint::Quantile { setting: INTERCEPT, z: 0.0 };
    let gain_alone = |level: &Resample| {
        let rows = Rows::about(0.0, level.data(), dist, None)?;
        let shared = rows.score_and_information(&start).value;
        Ok(rows.maximise(start.clone(), on_the_line, ROUGHLY, runner)?.loglik - shared)
    };
    for level in &mut residuals {
        // A level with one failure or none says next to nothing of its sigma.
        level.iter_mut().filter(|test| failures(test) < 2).for_each(Resample::clear);
        Resample::lay_in_lanes(level, &mut rows);
        let fits = rows.maximise(LaneModel::new(dist, None), &start, on_the_line);
        for (lane, test) in level.iter().enumerate().filter(|(_, test)| !test.count.is_empty()) {
            let Ok(total) = totals[lane] else { continue };
            let gain = match fits.is_settled(lane) {
                true => Ok(fits.loglik[lane] - fits.at_start[lane]),
                false => gain_alone(test),
            };
            totals[lane] = gain.map(|gain| total + 2.0 * gain);
        }
    }
    totals
}

impl FittedModel<'_> {
    fn as_a_resample(&self) -> Resample {
        let strata = self.design.map_or(vec![0; self.data.len()], |design| strata(design).0);
        Resample::observed(self.data, &strata, self.rows.axis)
    }

    /// `None` if the data are too large to simulate.
    pub fn test_one_sigma(&self, seed: u64, runner: &Runner) -> Result<Option<SimulatedPValue>> {
        let (simulator, fit, own) = (self.simulator(seed), &self.mle.point, self.as_a_resample());
        let line = simulator.source(fit);
        let levels = levels(&line.locations, own.count.iter().sum::<i64>() as f64);
        let statistics = |batch: &Batch| {
            let rows = &batch.recorded;
            let refits = rows.maximise(simulator.model(), fit, Constraint::None);
            let lines = (0..batch.len).map(|lane| {
                let (refit, loglik) = simulator.settled((rows, &refits), lane, fit, runner)?;
                Ok(loglik.is_finite().then(|| simulator.source(&refit)))
            });
            gains(|lane| rows.rows_in(lane), lines, &levels, simulator.dist, runner)
        };
        let own_data = own.data();
        let own_rows = |_| {
            let rows = own_data.rows().zip(&own.strata);
            rows.map(|((lower, upper, count), &stratum)| (stratum, (lower, upper), count))
        };
        let own_line = std::iter::once(Ok(Some(line)));
        let observed = gains(own_rows, own_line, &levels, simulator.dist, runner).remove(0)?;
        self.simulated_p(observed, fit, seed, statistics, runner)
    }
}
