//! The one resampler: a test run again, with its own censoring, on units from a given fit.
//!
//! A [`Plan`] says how a test is run. It is read from a sample's rows, or made for a test that
//! is still to come. Calibrated bounds, tests, diagnostics, coverage and chart guarantees all
//! draw from one.

mod cohort;
mod inferred;
mod levels;
mod planned;
mod reading;
mod stopped;

pub use inferred::Stated;
pub use stopped::Run;

use crate::laws::{Family, Side};
use crate::likelihood::{Axis, Data};
use crate::random::{self, Stream};
use cohort::Cohort;
use levels::Levels;
use reading::Readings;
use stopped::Stopped;

/// Independent values of a standard law, for a test that hides none of them.
pub fn standard_draws(family: Family, count: usize, seed: u64) -> Vec<f64> {
    let mut values = vec![0.0; count];
    family.draw(&mut random::stream(seed, []), &mut values);
    values
}

/// The rows of one simulated test, on the standard axis.
#[derive(Clone, Debug, Default)]
pub struct Resample {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub count: Vec<i64>,
    /// Each row's setting or batch.
    pub strata: Vec<usize>,
}

impl Resample {
    pub fn data(&self) -> Data<'_> {
        Data { lower: &self.lower, upper: &self.upper, count: Some(&self.count) }
    }

    fn clear(&mut self) {
        self.lower.clear();
        self.upper.clear();
        self.count.clear();
        self.strata.clear();
    }

    fn push(&mut self, stratum: usize, (lower, upper): (f64, f64), count: i64) {
        if count > 0 && (lower.is_finite() || upper.is_finite()) {
            self.lower.push(lower);
            self.upper.push(upper);
            self.count.push(count);
            self.strata.push(stratum);
        }
    }
}

/// The law of the units: a location for each stratum, and one scale.
#[derive(Clone, Copy, Debug)]
pub struct Truth<'a> {
    pub family: Family,
    pub locations: &'a [f64],
    pub sigma: f64,
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// Units that are watched between levels.
    cohorts: Vec<Cohort>,
    /// Units whose test stops at a failure.
    stopped: Vec<Stopped>,
    floors: Levels,
    ceilings: Levels,
    readings: Readings,
    /// A unit fails at the weakest of this many sites.
    sites: i64,
    axis: Axis,
}

/// A test of `units` that hides whatever lies beyond one level, and nothing else.
#[derive(Clone, Copy, Debug)]
pub struct OneLevel {
    pub units: i64,
    pub level: f64,
    pub hides: Side,
}

impl Plan {
    fn empty(axis: Axis) -> Self {
        Self {
            cohorts: Vec::new(),
            stopped: Vec::new(),
            floors: Levels::none(Side::Lower),
            ceilings: Levels::none(Side::Upper),
            readings: Readings::default(),
            sites: 1,
            axis,
        }
    }

    /// Whether the test looks the same whatever the parameters are.
    pub fn is_pivotal(&self) -> bool {
        self.readings.are_exact() && self.cohorts.iter().all(Cohort::is_unlimited)
    }

    pub fn one_level(&self) -> Option<OneLevel> {
        let is_plain = self.readings.are_exact() && self.sites == 1 && self.stopped.is_empty();
        match self.cohorts.as_slice() {
            [cohort] if is_plain => cohort.one_level(),
            _ => None,
        }
    }

    /// Resample number `index` of those that a seed gives.
    pub fn draw(&self, truth: Truth, seed: u64, index: usize, into: &mut Resample) {
        let stream: &mut Stream = &mut random::stream(seed, [index as u64]);
        into.clear();
        self.cohorts.iter().for_each(|cohort| cohort.draw(self, truth, stream, into));
        self.stopped.iter().for_each(|stopped| stopped.draw(truth, stream, into));
    }
}
