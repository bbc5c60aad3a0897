//! How a sample's censoring arose: as the user stated, or else as far as its rows show it.
//!
//! Units that are censored at the very value of a failure were withdrawn there, and such a test is
//! pivotal. But a failure can also tie with a level that was set beforehand, if values are rounded
//! or the level is a detection limit. Ties are stops only where chance would hardly give them.

use super::grid::{Grid, last_place, significant_digits, tallies};
use super::ranks::{RankCensored, Run};
use crate::laws::Side;
use crate::likelihood::Data;

/// Ties that are each this likely, or this likely all together, are put down to chance.
const LIKELY_EACH: f64 = 0.5;
const LIKELY_TOGETHER: f64 = 0.01;
/// The distinct values on each side of a level that show how densely failures lie there.
const NEIGHBOURS: usize = 2;
/// A level that people choose has no more significant digits than this.
const DIGITS_OF_A_SET_LEVEL: i32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Complete,
    TypeII,
    WeakestOf,
    /// Its mirror image: each value is the highest of several, and the others lie below it.
    StrongestOf,
    /// Any other withdrawals at failures.
    Progressive,
    TypeI,
    General,
}

impl Scheme {
    /// Whether the test looks the same whatever mu and sigma are, so that a bound can be exact.
    pub fn is_pivotal(self) -> bool {
        !matches!(self, Self::TypeI | Self::General)
    }
}

/// What the user stated about a sample's censoring. Levels are in the data's units.
#[derive(Clone, Copy, Debug)]
pub struct StatedCensoring {
    /// `None` leaves it to be read from the rows.
    pub scheme: Option<Scheme>,
    pub floor: Option<f64>,
    pub ceiling: Option<f64>,
    /// With more than one, each specimen's row is followed by that of its surviving sites.
    pub sites: i64,
    /// Whether values that lie on a grid are taken to have been rounded to it.
    pub may_be_rounded: bool,
}

/// The lowest and highest of some values.
#[derive(Clone, Copy)]
struct Extent {
    low: f64,
    high: f64,
}

impl Extent {
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    fn is_empty(self) -> bool {
        self.low > self.high
    }

    fn is_within(self, low: f64, high: f64) -> bool {
        self.is_empty() || (low <= self.low && self.high <= high)
    }
}

impl StatedCensoring {
    pub const NOTHING: Self =
        Self { scheme: None, floor: None, ceiling: None, sites: 1, may_be_rounded: true };

    pub fn scheme(&self, data: Data) -> Scheme {
        self.scheme.unwrap_or_else(|| self.read_from(data))
    }

    fn read_from(&self, data: Data) -> Scheme {
        let [mut exact, mut left, mut right] = [Extent::EMPTY; 3];
        let rows = || data.rows().filter(|row| row.2 > 0);
        for (lower, upper, _) in rows() {
            let (extent, value) = match (lower.is_finite(), upper.is_finite()) {
                _ if lower == upper => (&mut exact, lower),
                (false, _) => (&mut left, upper),
                (_, false) => (&mut right, lower),
                _ => return Scheme::General,
            };
            *extent = Extent { low: extent.low.min(value), high: extent.high.max(value) };
        }
        if left.is_empty() && right.is_empty() {
            return Scheme::Complete;
        }
        // Most samples are ruled out without sorting them.
        let is_a_failure = |x: f64| rows().any(|row| row.0 == x && row.1 == x);
        let may_be_tied =
            |side: Extent| side.is_empty() || (is_a_failure(side.low) && is_a_failure(side.high));
        if may_be_tied(left)
            && may_be_tied(right)
            && let Some(stops) = Stops::of(rows())
            && self.admits(std::slice::from_ref(&stops))
            // The other sites tie in any case, and say nothing of why specimens were stopped.
            && (self.sites == 1 || stops.scheme() != Scheme::Progressive)
        {
            return stops.scheme();
        }
        let (floor, ceiling) = (left.low.min(exact.low), right.high.max(exact.high));
        match left.is_within(floor, floor) && right.is_within(ceiling, ceiling) {
            true => Scheme::TypeI,
            false => Scheme::General,
        }
    }

    /// Whether the ties of some strata are stops at failures, and no accident.
    pub(super) fn admits(&self, strata: &[Stops]) -> bool {
        if let Some(scheme) = self.scheme {
            return scheme.is_pivotal();
        }
        let failures = || strata.iter().flat_map(|stops| &stops.failures);
        let is_at_a_stated_level = |at: &Failure| {
            (at.below > 0 && self.floor == Some(at.value))
                || (at.above > 0 && self.ceiling == Some(at.value))
        };
        if failures().any(is_at_a_stated_level) {
            return false;
        }
        let has_equal_groups =
            |stops: &Stops| matches!(stops.scheme(), Scheme::WeakestOf | Scheme::StrongestOf);
        if strata.iter().all(has_equal_groups) {
            return true;
        }
        let grid = Grid::of(&tallies(failures().map(|at| (at.value, at.units))));
        let chances: Vec<_> = strata.iter().flat_map(|stops| stops.chances(grid)).collect();
        let likely = LIKELY_EACH.powi(chances.len() as i32).max(LIKELY_TOGETHER);
        chances.iter().product::<f64>() < likely
    }
}

/// The units that failed at one value, and those that are censored there.
#[derive(Clone, Copy, Debug)]
struct Failure {
    value: f64,
    units: i64,
    below: i64,
    above: i64,
}

impl Failure {
    fn censored(&self, side: Side) -> i64 {
        if side == Side::Lower { self.below } else { self.above }
    }

    /// A round number among values that are not, or one that a detection limit would be.
    fn looks_like_a_set_level(&self, grid: Option<Grid>) -> bool {
        let is_short = significant_digits(self.value).is_some_and(|n| n <= DIGITS_OF_A_SET_LEVEL);
        let step = grid.map_or(0.0, |grid| grid.width(self.value));
        let is_round = last_place(self.value).is_some_and(|place| 10f64.powi(place) > 99.0 * step);
        is_short && (is_round || (self.below > 0 && self.value > 0.0))
    }
}

/// A test in which every censored unit is at a failure.
pub(super) struct Stops {
    /// In the order of the test, which runs toward the side on which withdrawn units lie.
    failures: Vec<Failure>,
    toward: Side,
}

impl Stops {
    pub fn of(rows: impl Iterator<Item = (f64, f64, i64)>) -> Option<Self> {
        let entry = |(lower, upper, count): (f64, f64, i64)| {
            let none = |value| Failure { value, units: 0, below: 0, above: 0 };
            match (lower.is_finite(), upper.is_finite()) {
                (false, _) => Some(Failure { below: count, ..none(upper) }),
                (_, false) => Some(Failure { above: count, ..none(lower) }),
                _ => (lower == upper).then_some(Failure { units: count, ..none(lower) }),
            }
        };
        let mut failures: Vec<_> = rows.map(entry).collect::<Option<_>>()?;
        failures.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
        failures.dedup_by(|next, kept| {
            let is_tied = next.value == kept.value;
            if is_tied {
                kept.units += next.units;
                kept.below += next.below;
                kept.above += next.above;
            }
            is_tied
        });
        if failures.iter().any(|at| at.units == 0) {
            return None;
        }
        // Only the units before the first failure may be hidden on the side that the test left.
        for toward in [Side::Upper, Side::Lower] {
            if failures.iter().skip(1).all(|at| at.censored(toward.opposite()) == 0) {
                return Some(Self { failures, toward });
            }
            failures.reverse();
        }
        None
    }

    fn scheme(&self) -> Scheme {
        let (first, toward) = (self.failures[0], self.toward);
        let each = first.censored(toward) / first.units;
        let is_alike = |at: &Failure| {
            at.censored(toward.opposite()) == 0
                && each.checked_mul(at.units) == Some(at.censored(toward))
        };
        if self.failures.iter().rev().skip(1).all(|at| at.censored(toward) == 0) {
            Scheme::TypeII
        } else if !self.failures.iter().all(is_alike) {
            Scheme::Progressive
        } else if toward == Side::Upper {
            Scheme::WeakestOf
        } else {
            Scheme::StrongestOf
        }
    }

    /// For each level, the chance that a failure would tie with it had it been set beforehand.
    fn chances(&self, grid: Option<Grid>) -> impl Iterator<Item = f64> {
        let levels = self.failures.iter().enumerate().filter(|(_, at)| at.below + at.above > 0);
        levels.map(move |(place, at)| {
            if at.units > 1 || at.looks_like_a_set_level(grid) {
                return 1.0;
            }
            let Some(step) = grid.map(|grid| grid.width(at.value)) else { return 0.0 };
            let end = self.failures.len().min(place + NEIGHBOURS + 1);
            let near = &self.failures[place.saturating_sub(NEIGHBOURS)..end];
            let others = near.iter().map(|at| at.units).sum::<i64>() - 1;
            let range = (near[0].value - near[near.len() - 1].value).abs() + step;
            -(-others as f64 * step / range).exp_m1()
        })
    }

    pub fn ranks(&self, stratum: usize) -> RankCensored {
        let toward = self.toward;
        let is_sudden_death = self.scheme() != Scheme::TypeII
            && self.failures.iter().all(|at| at.censored(toward) >= at.units);
        let mut runs = vec![Run::Hidden(self.failures[0].censored(toward.opposite()))];
        for at in &self.failures {
            // In sudden death, each of some tied failures ended a group of its own.
            let groups = if is_sudden_death { at.units } else { 1 };
            for group in 0..groups {
                let withdrawn = (at.censored(toward) + group) / groups;
                runs.extend([Run::Measured(at.units / groups), Run::Withdrawn(withdrawn)]);
            }
        }
        RankCensored { stratum, runs, toward, ends_midway: false }
    }
}
