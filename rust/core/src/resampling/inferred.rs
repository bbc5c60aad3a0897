//! The plan of the test that gave a sample, inferred from its rows and its stated censoring.
//!
//! Rows are sorted first, so that their order changes no resample.

use std::cmp::Ordering;

use super::Plan;
use super::cohort::Cohort;
use super::grid::{Grid, tallies};
use super::levels::{FollowUp, Level, LevelLaw};
use super::ranks::RankCensored;
use super::reading::{Reading, Readings};
use super::rounding::{Limit, Rounding};
use super::scheme::{StatedCensoring, Stops};
use crate::laws::Side;
use crate::likelihood::{Axis, Data};

/// More distinct levels than this are merged with their neighbours.
const MOST_LEVELS: usize = 200;
/// The width in sigmas within which they are. The error is of the order of its square.
const MERGING_WIDTH: f64 = 0.1;
/// Rounding adds to the Anderson-Darling statistic about 0.04 times the sum of the values' squared
/// steps, in sigmas. Under this sum, that is a hundredth or less.
const LEAST_SQUARED_STEPS: f64 = 0.25;

/// Specimens with the same stratum and bounds, which are in the data's units.
#[derive(Clone, Copy, Debug)]
struct Unit {
    stratum: usize,
    lower: f64,
    upper: f64,
    count: i64,
}

impl Unit {
    fn is_exact(&self) -> bool {
        self.lower == self.upper
    }

    fn is_interval(&self) -> bool {
        self.lower < self.upper && self.lower.is_finite() && self.upper.is_finite()
    }

    /// The level at which it is censored on one side, if it is.
    fn level(&self, side: Side) -> Option<f64> {
        match side {
            Side::Lower => self.lower.is_infinite().then_some(self.upper),
            Side::Upper => self.upper.is_infinite().then_some(self.lower),
        }
    }

    /// How far toward one side it is known to have been watched.
    fn reach(&self, side: Side) -> f64 {
        let (outer, inner) = match side {
            Side::Lower => (self.lower, self.upper),
            Side::Upper => (self.upper, self.lower),
        };
        if outer.is_finite() { outer } else { inner }
    }

    fn order(&self, other: &Self) -> Ordering {
        let by_bounds = self.lower.total_cmp(&other.lower).then(self.upper.total_cmp(&other.upper));
        self.stratum.cmp(&other.stratum).then(by_bounds)
    }
}

/// The sorted specimens, without the rows of their other sites.
fn specimens(data: Data, strata: Option<&[usize]>, sites: i64, axis: Axis) -> Vec<Unit> {
    let mut units = Vec::with_capacity(data.len());
    for (row, (lower, upper, count)) in data.rows().enumerate() {
        let is_other_sites = sites > 1 && row % 2 == 1;
        let lower = if axis.logged && lower <= 0.0 { f64::NEG_INFINITY } else { lower };
        if count > 0 && !is_other_sites && (lower.is_finite() || upper.is_finite()) {
            let stratum = strata.map_or(0, |strata| strata[row]);
            units.push(Unit { stratum, lower, upper, count });
        }
    }
    units.sort_unstable_by(Unit::order);
    units
}

fn total<'a>(units: impl Iterator<Item = &'a Unit>) -> i64 {
    units.map(|unit| unit.count).sum()
}

fn by_stratum(units: &[Unit]) -> impl Iterator<Item = &[Unit]> {
    units.chunk_by(|a, b| a.stratum == b.stratum)
}

/// Each stratum's ranks, if all that is censored was withdrawn at its failures.
fn withdrawn_at_failures(units: &[Unit], stated: StatedCensoring) -> Option<Vec<RankCensored>> {
    if stated.sites > 1 || units.iter().all(Unit::is_exact) {
        return None;
    }
    let stops_of =
        |stratum: &[Unit]| Stops::of(stratum.iter().map(|u| (u.lower, u.upper, u.count)));
    let stops: Vec<_> = by_stratum(units).map(stops_of).collect::<Option<_>>()?;
    let ranks = stops.iter().zip(by_stratum(units)).map(|(its, units)| its.ranks(units[0].stratum));
    stated.admits(&stops).then(|| ranks.collect())
}

/// The outermost level on one side, if nothing was measured beyond it.
fn limit(units: &[Unit], side: Side, stated: Option<f64>, grid: Grid) -> Option<Limit> {
    let inward = side.mirror();
    let levels = units.iter().filter_map(|unit| unit.level(side)).chain(stated);
    let level = levels.min_by(|a, b| (inward * a).total_cmp(&(inward * b)))?;
    // A stated level censors the values that equal it, which were rounded already.
    let is_measurable = stated != Some(level)
        || units.iter().any(|unit| unit.is_exact() && grid.agree(unit.lower, level));
    let is_outermost = units.iter().all(|unit| inward * (unit.reach(side) - level) >= 0.0);
    is_outermost.then_some(Limit { level, is_measurable })
}

/// How the measured values were rounded, if any test could tell.
fn rounding(units: &[Unit], axis: Axis, sigma: f64) -> Option<Rounding> {
    let values = tallies(units.iter().filter(|unit| unit.is_exact()).map(|u| (u.lower, u.count)));
    let grid = Grid::of(&values)?;
    let in_sigmas =
        |x: f64| grid.width(x) / (sigma * axis.unit * if axis.logged { x } else { 1.0 });
    let squares: f64 = values.iter().map(|&(x, units)| units as f64 * in_sigmas(x).powi(2)).sum();
    let coarseness = (squares / values.iter().map(|value| value.1 as f64).sum::<f64>()).sqrt();
    let rounding = Rounding { grid, floor: None, ceiling: None, coarseness, axis };
    (squares >= LEAST_SQUARED_STEPS).then_some(rounding)
}

/// Field data may have an age for each of a million survivors, and each would cost a row.
fn merge_close_levels(units: &mut [Unit], side: Side, axis: Axis, sigma: f64) {
    let mut censored: Vec<_> = units.iter_mut().filter(|u| u.level(side).is_some()).collect();
    let bin = |unit: &Unit| (axis.standard(unit.reach(side)) / (MERGING_WIDTH * sigma)).floor();
    if censored.chunk_by(|a, b| a.reach(side) == b.reach(side)).count() <= MOST_LEVELS {
        return;
    }
    for close in censored.chunk_by_mut(|a, b| a.stratum == b.stratum && bin(a) == bin(b)) {
        let (first, count) = (close[0].reach(side), total(close.iter().map(|unit| &**unit)));
        let excess: f64 = close.iter().map(|u| (u.reach(side) - first) * u.count as f64).sum();
        for unit in close {
            let level = if side == Side::Lower { &mut unit.upper } else { &mut unit.lower };
            *level = first + excess / count as f64;
        }
    }
}

/// How the intervals arose.
enum IntervalPattern {
    /// All units are read by the plan's zones, of which there may be none.
    Shared(Vec<(f64, f64)>),
    Even(Reading),
    Individual,
}

fn pattern(units: &[Unit]) -> IntervalPattern {
    let mut intervals: Vec<_> =
        units.iter().filter(|unit| unit.is_interval()).map(|u| (u.lower, u.upper)).collect();
    intervals.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    intervals.dedup();
    let Some(&(from, first_end)) = intervals.first() else {
        return IntervalPattern::Shared(intervals);
    };
    let width = first_end - from;
    let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-6 * width;
    let is_hidden = |x: f64| {
        let next = intervals.partition_point(|zone| zone.1 <= x);
        intervals.get(next).is_some_and(|zone| zone.0 < x)
    };
    let mut exact = units.iter().filter(|unit| unit.is_exact()).peekable();
    let has_exact = exact.peek().is_some();
    let overlap = intervals.windows(2).any(|pair| pair[1].0 < pair[0].1 - 1e-6 * width);
    if overlap || exact.any(|unit| is_hidden(unit.lower)) {
        return IntervalPattern::Individual;
    }
    if has_exact {
        return IntervalPattern::Shared(intervals);
    }
    let is_a_step = |&(lower, upper): &(f64, f64)| {
        is_near(upper - lower, width)
            && is_near(lower, from + ((lower - from) / width).round() * width)
    };
    if intervals.iter().all(is_a_step) {
        return IntervalPattern::Even(Reading::Steps { from, width });
    }
    // The gaps between uneven inspections are cells too, and so is all that lies outside them.
    let mut ends = vec![f64::NEG_INFINITY];
    ends.extend(intervals.iter().flat_map(|&(lower, upper)| [lower, upper]));
    ends.push(f64::INFINITY);
    IntervalPattern::Shared(
        ends.windows(2).map(|pair| (pair[0], pair[1])).filter(|z| z.0 < z.1).collect(),
    )
}

impl IntervalPattern {
    fn reading(&self, unit: &Unit) -> Reading {
        match self {
            Self::Even(reading) => *reading,
            Self::Individual if unit.is_interval() => {
                Reading::Steps { from: unit.lower, width: unit.upper - unit.lower }
            }
            Self::Individual if !unit.is_exact() => Reading::Borrowed,
            _ => Reading::Shared,
        }
    }

    fn readings(&self, units: &[Unit], axis: Axis) -> Readings {
        let standard = |&(lower, upper): &(f64, f64)| (axis.standard(lower), axis.standard(upper));
        match self {
            Self::Shared(zones) => {
                Readings { zones: zones.iter().map(standard).collect(), measured: Vec::new() }
            }
            _ => {
                let measured = units.iter().filter(|unit| unit.is_exact() || unit.is_interval());
                Readings {
                    zones: Vec::new(),
                    measured: measured.map(|u| self.reading(u)).collect(),
                }
            }
        }
    }
}

fn levels(units: &[Unit], side: Side, stated: Option<f64>, axis: Axis) -> LevelLaw {
    let follow_up = |unit: &Unit| FollowUp {
        reach: axis.standard(unit.reach(side)),
        censored: unit.level(side).is_some(),
        units: unit.count,
    };
    LevelLaw::estimated(
        side,
        units.iter().map(follow_up).collect(),
        stated.map(|x| axis.standard(x)),
    )
}

/// The one level that a stratum has to itself, as when each stress has its own stopping time.
fn own_level(stratum: &[Unit], side: Side) -> Option<f64> {
    let level = stratum.iter().find_map(|unit| unit.level(side))?;
    let fits = |unit: &Unit| match unit.level(side) {
        Some(own) => own == level,
        None => side.mirror() * (unit.reach(side) - level) >= 0.0,
    };
    stratum.iter().all(fits).then_some(level)
}

fn merged(mut cohorts: Vec<Cohort>) -> Vec<Cohort> {
    let order = |a: &Cohort, b: &Cohort| {
        let by_levels = a.ceiling.order(b.ceiling).then(a.floor.order(b.floor));
        let by_reading = a.reading.partial_cmp(&b.reading).unwrap_or(Ordering::Equal);
        a.stratum.cmp(&b.stratum).then(by_levels).then(by_reading)
    };
    cohorts.sort_unstable_by(order);
    let alike = cohorts.chunk_by(|a, b| order(a, b).is_eq());
    alike.map(|alike| Cohort { units: alike.iter().map(|c| c.units).sum(), ..alike[0] }).collect()
}

impl Plan {
    /// `strata` gives each row's setting or batch, and `sigma` is about that of the standard axis.
    pub fn inferred(
        data: Data,
        strata: Option<&[usize]>,
        stated: StatedCensoring,
        axis: Axis,
        sigma: f64,
    ) -> Self {
        let mut units = specimens(data, strata, stated.sites, axis);
        let rounding = rounding(&units, axis, sigma).filter(|_| stated.may_be_rounded);
        let mut plan = Self { sites: stated.sites, rounding, ..Self::empty(axis) };
        if let Some(rank_censored) = withdrawn_at_failures(&units, stated) {
            return Self { rank_censored, ..plan };
        }
        merge_close_levels(&mut units, Side::Lower, axis, sigma);
        merge_close_levels(&mut units, Side::Upper, axis, sigma);
        if let Some(rounding) = &mut plan.rounding {
            rounding.floor = limit(&units, Side::Lower, stated.floor, rounding.grid);
            rounding.ceiling = limit(&units, Side::Upper, stated.ceiling, rounding.grid);
        }
        plan.floors = levels(&units, Side::Lower, stated.floor, axis);
        plan.ceilings = levels(&units, Side::Upper, stated.ceiling, axis);
        let pattern = pattern(&units);
        plan.readings = pattern.readings(&units, axis);
        plan.cohorts = merged(plan.cohorts_of(&units, &pattern));
        plan
    }

    fn cohorts_of(&self, units: &[Unit], pattern: &IntervalPattern) -> Vec<Cohort> {
        // With nothing but failures by a time and survivors to one, each unit was inspected once.
        let inspected_once = units.iter().all(|unit| !unit.is_exact() && !unit.is_interval());
        let mut cohorts = Vec::with_capacity(units.len());
        for stratum in by_stratum(units) {
            let shared = [Side::Lower, Side::Upper].map(|side| own_level(stratum, side));
            for unit in stratum {
                let level = |side, shared: Option<f64>, levels: &LevelLaw| {
                    let reach = self.axis.standard(unit.reach(side));
                    match unit.level(side).or(shared) {
                        _ if inspected_once => Level::Known(reach),
                        Some(level) => Level::Known(self.axis.standard(level)),
                        None => levels.level_beyond(reach),
                    }
                };
                cohorts.push(Cohort {
                    stratum: unit.stratum,
                    units: unit.count,
                    floor: level(Side::Lower, shared[0], &self.floors),
                    ceiling: level(Side::Upper, shared[1], &self.ceilings),
                    reading: pattern.reading(unit),
                });
            }
        }
        cohorts
    }
}
