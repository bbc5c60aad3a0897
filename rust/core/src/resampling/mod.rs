//! The one resampler: a test run again, with its own censoring and rounding, on units from a given fit.
//!
//! A [`Plan`] says how a test is run. It is read from a sample's rows, or made for a test that
//! is still to come. Calibrated bounds, tests, diagnostics, coverage and chart guarantees all
//! draw from one.

mod batch;
mod cohort;
mod grid;
mod inferred;
mod levels;
mod ranks;
mod reading;
mod rounding;
mod scheme;

pub use batch::{Batch, BatchDrawer};
pub use ranks::Run;
pub use scheme::{Scheme, StatedCensoring};

use crate::laws::{Family, Side};
use crate::likelihood::{Axis, Data};
use crate::random::{self, Stream};
use cohort::Cohort;
use grid::Grid;
use levels::LevelLaw;
use ranks::RankCensored;
use reading::Readings;
use rounding::{Limit, Rounding};

/// Steps of fewer sigmas than this add under 0.3% to an estimate of sigma.
const NEGLIGIBLE_STEP: f64 = 0.25;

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
    /// A sample's own rows, less those that say nothing.
    pub fn observed(data: Data, strata: &[usize], axis: Axis) -> Self {
        let mut test = Self::default();
        for ((lower, upper, count), &stratum) in data.rows().zip(strata) {
            test.push(stratum, (axis.standard(lower), axis.standard(upper)), count);
        }
        test
    }

    pub fn data(&self) -> Data<'_> {
        Data { lower: &self.lower, upper: &self.upper, count: Some(&self.count) }
    }

    pub(crate) fn clear(&mut self) {
        self.lower.clear();
        self.upper.clear();
        self.count.clear();
        self.strata.clear();
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, stratum: usize, (lower, upper): (f64, f64), count: i64) {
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
    /// Units whose test stops or withdraws units at failures.
    rank_censored: Vec<RankCensored>,
    floors: LevelLaw,
    ceilings: LevelLaw,
    readings: Readings,
    rounding: Option<Rounding>,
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
            rounding: None,
            sites: 1,
            axis,
        }
    }

    fn records_exactly(&self) -> bool {
        self.readings.are_exact() && !self.is_rounded()
    }

    pub fn is_rounded(&self) -> bool {
        self.rounding.is_some()
    }

    /// The typical step that values are rounded to, in sigmas; 0 if it doesn't matter.
    pub fn coarseness(&self) -> f64 {
        self.rounding.map_or(0.0, |rounding| rounding.coarseness)
    }

    /// Without rounding that only a test of fit would notice, and no estimate.
    pub fn for_estimates(self) -> Self {
        Self { rounding: self.rounding.filter(|it| it.coarseness >= NEGLIGIBLE_STEP), ..self }
    }

    /// Whether the test looks the same whatever the parameters are.
    pub fn is_pivotal(&self) -> bool {
        self.records_exactly() && self.cohorts.iter().all(Cohort::is_unlimited)
    }

    pub fn singly_censored(&self) -> Option<SinglyCensored> {
        let is_plain = self.records_exactly() && self.sites == 1 && self.rank_censored.is_empty();
        match self.cohorts.as_slice() {
            [cohort] if is_plain => cohort.singly_censored(),
            _ => None,
        }
    }

    /// Resample number `index` of those that a seed gives.
    pub fn draw(&self, population: Population, seed: u64, index: usize, into: &mut Resample) {
        self.draw_unrounded(population, seed, index, into);
        self.round(into);
    }

    fn round(&self, test: &mut Resample) {
        self.rounding.inspect(|rounding| rounding.round(test));
    }

    /// Turns each rounded value into the interval that it stands for.
    pub fn widen_to_cells(&self, test: &mut Resample) {
        self.rounding.inspect(|rounding| rounding.widen(test));
    }

    /// The same resample before it is rounded, whose likelihood is the true one.
    fn draw_unrounded(&self, population: Population, seed: u64, index: usize, into: &mut Resample) {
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

    /// The same test, with values rounded to multiples of a step in the units that `axis` gives.
    pub fn rounded_to(self, step: f64, axis: Axis) -> Self {
        let single = self.singly_censored();
        let limit = |side| {
            let test = single.filter(|test| test.hides == side)?;
            Some(Limit { level: axis.x(test.level), is_measurable: true })
        };
        let rounding = Rounding {
            grid: Grid::multiples_of(step),
            floor: limit(Side::Lower),
            ceiling: limit(Side::Upper),
            coarseness: step / (axis.unit * if axis.logged { axis.x(0.0) } else { 1.0 }),
            axis,
        };
        Self { rounding: Some(rounding), ..self }
    }

    /// Units that are censored by their ranks. See [`RankCensored`] for the arguments.
    pub fn by_ranks(runs: Vec<Run>, toward: Side, ends_midway: bool) -> Self {
        Self {
            rank_censored: vec![RankCensored { stratum: 0, runs, toward, ends_midway }],
            ..Self::empty(Axis::IDENTITY)
        }
    }

    pub fn weakest_of(specimens: i64, sites: i64) -> Self {
        let cohort = Cohort::between(f64::NEG_INFINITY, f64::INFINITY, specimens);
        Self { cohorts: vec![cohort], sites, ..Self::empty(Axis::IDENTITY) }
    }
}
