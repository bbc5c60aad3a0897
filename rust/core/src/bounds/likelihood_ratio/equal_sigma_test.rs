//! Whether one sigma serves all of a regression's levels.
//!
//! The statistic is what the log-likelihood gains when each level has its own sigma about the
//! fitted line. Its p-value is simulated from the fit.

use super::fitted_model::{FittedModel, strata};
use super::signed_root::ROUGHLY;
use super::target::INTERCEPT;
use super::term_test::SimulatedPValue;
use crate::error::Result;
use crate::laws::Dist;
use crate::likelihood::{Constraint, Parameters, Rows};
use crate::resampling::Resample;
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

/// Twice the gain from a sigma for each level. `locations` and `levels` go by stratum.
fn gain(
    test: &Resample,
    (locations, gamma): (&[f64], f64),
    levels: &[usize],
    dist: Dist,
    runner: &Runner,
) -> Result<f64> {
    let mut residuals = vec![Resample::default(); levels.iter().max().map_or(0, |last| last + 1)];
    for ((lower, upper, count), &stratum) in test.data().rows().zip(&test.strata) {
        let level = &mut residuals[levels[stratum]];
        level.lower.push(gamma * (lower - locations[stratum]));
        level.upper.push(gamma * (upper - locations[stratum]));
        level.count.push(count);
    }
    let mut total = 0.0;
    for level in &residuals {
        let (rows, start) =
            (Rows::about(0.0, level.data(), dist, None)?, Parameters::of_sample(0.0, 1.0));
        // A level with one failure or none says next to nothing of its sigma.
        if rows.bounded_units() >= 2.0 {
            let shared = rows.score_and_information(&start).value;
            let line = Constraint::Quantile { setting: INTERCEPT, z: 0.0 };
            total += 2.0 * (rows.maximise(start, line, ROUGHLY, runner)?.loglik - shared);
        }
    }
    Ok(total)
}

impl FittedModel<'_> {
    fn as_a_resample(&self) -> Resample {
        let strata = self.design.map_or(vec![0; self.data.len()], |design| strata(design).0);
        Resample::observed(self.data, &strata, self.rows.axis)
    }

    /// `None` if the data are too large to simulate.
    pub fn test_one_sigma(&self, seed: u64, runner: &Runner) -> Result<Option<SimulatedPValue>> {
        let (simulator, fit, own) = (self.simulator(seed), &self.mle.point, self.as_a_resample());
        let levels = levels(&simulator.locations(fit), own.count.iter().sum::<i64>() as f64);
        let gain_about = |test: &Resample, fit: &Parameters| {
            gain(test, (&simulator.locations(fit), fit.gamma), &levels, simulator.dist, runner)
        };
        let statistic = |test: &Resample| {
            let rows = simulator.rows(test, fit.coef.len())?;
            let refit = rows.maximise(fit.clone(), Constraint::None, ROUGHLY, runner)?;
            if refit.loglik.is_finite() { gain_about(test, &refit.point) } else { Ok(0.0) }
        };
        self.simulated_p(gain_about(&own, fit)?, fit, seed, statistic, runner)
    }
}
