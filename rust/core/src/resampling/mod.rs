//! The one resampler: a test run again, with its own censoring, on units from a given fit.
//!
//! A [`Plan`] says how a test is run. It is read from a sample's rows, or made for a test that
//! is still to come. Calibrated bounds, tests, diagnostics, coverage and chart guarantees all
//! draw from one.

mod cohort;
mod inferred;
mod levels;
mod reading;
mod type_2;

pub use inferred::StatedCensoring;
pub use type_2::Run;

use crate::laws::{Family, Side};
use crate::likelihood::{Axis, Data};
use crate::random::{self, Stream};
use cohort::Cohort;
use levels::LevelLaw;
use reading::Readings;
use type_2::RankCensored;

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
pub struct Population<'a> {
    pub family: Family,
    pub locations: &'a [f64],
    pub sigma: f64,
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// Units that are watched between levels.
    cohorts: Vec<Cohort>,
    /// Units whose test stops at a failure.
    rank_censored: Vec<RankCensored>,
    floors: LevelLaw,
    ceilings: LevelLaw,
    readings: Readings,
    /// A unit fails at the weakest of this many sites.
    sites: i64,
    axis: Axis,
}

/// A test of `units` that hides whatever lies beyond one level, and nothing else.
#[derive(Clone, Copy, Debug)]
pub struct SinglyCensored {
    pub units: i64,
    pub level: f64,
    pub hides: Side,
}

impl Plan {
    fn empty(axis: Axis) -> Self {
        Self {
            cohorts: Vec::new(),
            rank_censored: Vec::new(),
            floors: LevelLaw::none(Side::Lower),
            ceilings: LevelLaw::none(Side::Upper),
            readings: Readings::default(),
            sites: 1,
            axis,
        }
    }

    /// Whether the test looks the same whatever the parameters are.
    pub fn is_pivotal(&self) -> bool {
        self.readings.are_exact() && self.cohorts.iter().all(Cohort::is_unlimited)
    }

    pub fn singly_censored(&self) -> Option<SinglyCensored> {
        let is_plain =
            self.readings.are_exact() && self.sites == 1 && self.rank_censored.is_empty();
        match self.cohorts.as_slice() {
            [cohort] if is_plain => cohort.singly_censored(),
            _ => None,
        }
    }

    /// Resample number `index` of those that a seed gives.
    pub fn draw(&self, population: Population, seed: u64, index: usize, into: &mut Resample) {
        let stream: &mut Stream = &mut random::stream(seed, [index as u64]);
        into.clear();
        self.cohorts.iter().for_each(|cohort| cohort.draw(self, population, stream, into));
        self.rank_censored
            .iter()
            .for_each(|rank_censored| rank_censored.draw(population, stream, into));
    }
}

/// Plans for tests that are still to come, on the axis of the standard law.
impl Plan {
    /// Each cohort is watched up to its own level, or down to it.
    pub fn at_levels(cohorts: &[SinglyCensored]) -> Self {
        let cohort = |test: &SinglyCensored| match test.hides {
            Side::Lower => Cohort::between(test.level, f64::INFINITY, test.units),
            Side::Upper => Cohort::between(f64::NEG_INFINITY, test.level, test.units),
        };
        Self { cohorts: cohorts.iter().map(cohort).collect(), ..Self::empty(Axis::IDENTITY) }
    }

    /// The same test, with each value known only between two of these rising inspections.
    pub fn inspected_at(mut self, times: &[f64]) -> Self {
        if !times.is_empty() {
            let ends = [&[f64::NEG_INFINITY], times, &[f64::INFINITY]].concat();
            self.readings.zones = ends.windows(2).map(|pair| (pair[0], pair[1])).collect();
        }
        self
    }

    /// Units that are measured or hidden by their ranks. See [`RankCensored`] for `ends_midway`.
    pub fn by_ranks(runs: Vec<Run>, ends_midway: bool) -> Self {
        Self {
            rank_censored: vec![RankCensored { stratum: 0, runs, ends_midway }],
            ..Self::empty(Axis::IDENTITY)
        }
    }

    pub fn weakest_of(specimens: i64, sites: i64) -> Self {
        let cohort = Cohort::between(f64::NEG_INFINITY, f64::INFINITY, specimens);
        Self { cohorts: vec![cohort], sites, ..Self::empty(Axis::IDENTITY) }
    }
}
