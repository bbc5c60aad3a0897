//! Plans for tests that are still to come, on the axis of the standard law.

use super::cohort::Cohort;
use super::stopped::{Run, Stopped};
use super::{OneLevel, Plan};
use crate::laws::Side;
use crate::likelihood::Axis;

impl Plan {
    /// Each cohort is watched up to its own level, or down to it.
    pub fn at_levels(cohorts: &[OneLevel]) -> Self {
        let cohort = |test: &OneLevel| match test.hides {
            Side::Lower => Cohort::between(test.level, f64::INFINITY, test.units),
            Side::Upper => Cohort::between(f64::NEG_INFINITY, test.level, test.units),
        };
        Self { cohorts: cohorts.iter().map(cohort).collect(), ..Self::empty(Axis::PLAIN) }
    }

    /// The same test, with each value known only between two of these rising inspections.
    pub fn inspected_at(mut self, times: &[f64]) -> Self {
        if !times.is_empty() {
            let ends = [&[f64::NEG_INFINITY], times, &[f64::INFINITY]].concat();
            self.readings.zones = ends.windows(2).map(|pair| (pair[0], pair[1])).collect();
        }
        self
    }

    /// Units that are measured or hidden by their ranks. See [`Stopped`] for `ends_midway`.
    pub fn by_ranks(runs: Vec<Run>, ends_midway: bool) -> Self {
        Self {
            stopped: vec![Stopped { stratum: 0, runs, ends_midway }],
            ..Self::empty(Axis::PLAIN)
        }
    }

    pub fn weakest_of(specimens: i64, sites: i64) -> Self {
        let cohort = Cohort::between(f64::NEG_INFINITY, f64::INFINITY, specimens);
        Self { cohorts: vec![cohort], sites, ..Self::empty(Axis::PLAIN) }
    }
}
