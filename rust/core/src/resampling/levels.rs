//! The levels at which units would have been censored, had they not been measured first.
//!
//! A censored unit shows its level. Another draws one beyond its own value, from the levels'
//! product-limit estimate (Davison and Hinkley, *Bootstrap Methods and their Application*, 1997,
//! the conditional bootstrap). With one fixed level, every unit gets that one.

use std::cmp::Ordering;

use rand::RngExt;

use crate::laws::Side;
use crate::random::Stream;

/// A unit's level on one side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    /// Infinite if it has none.
    Known(f64),
    /// Drawn from the levels of the [`LevelLaw`], from this one outward.
    From(usize),
}

impl Level {
    pub fn known(self) -> Option<f64> {
        match self {
            Self::Known(level) => Some(level),
            Self::From(_) => None,
        }
    }

    pub fn order(self, other: Self) -> Ordering {
        match (self, other) {
            (Self::Known(a), Self::Known(b)) => a.total_cmp(&b),
            (Self::From(a), Self::From(b)) => a.cmp(&b),
            (Self::Known(_), _) => Ordering::Less,
            _ => Ordering::Greater,
        }
    }
}

/// How far out a unit is known to have been watched, and whether it was censored there.
#[derive(Clone, Copy, Debug)]
pub struct FollowUp {
    pub reach: f64,
    pub censored: bool,
    pub units: i64,
}

/// The product-limit estimate of one side's levels. They are kept multiplied by `outward`, so
/// that both sides rise.
#[derive(Clone, Debug)]
pub struct LevelLaw {
    outward: f64,
    levels: Vec<f64>,
    /// The share of units whose level lies beyond each one.
    beyond: Vec<f64>,
    /// The level of the units that lie beyond all of them.
    outermost: f64,
}

impl LevelLaw {
    pub fn none(side: Side) -> Self {
        Self::estimated(side, Vec::new(), None)
    }

    /// `stated` is a level that no unit was watched beyond, if the user gave one.
    pub fn estimated(side: Side, mut units: Vec<FollowUp>, stated: Option<f64>) -> Self {
        let outward = -side.mirror();
        units.sort_unstable_by(|a, b| (outward * a.reach).total_cmp(&(outward * b.reach)));
        let mut further: i64 = units.iter().map(|unit| unit.units).sum();
        let (mut levels, mut beyond, mut share) = (Vec::new(), Vec::new(), 1.0);
        for tied in units.chunk_by(|a, b| a.reach == b.reach) {
            further -= tied.iter().map(|unit| unit.units).sum::<i64>();
            let censored: i64 = tied.iter().filter(|unit| unit.censored).map(|u| u.units).sum();
            if censored > 0 {
                share *= further as f64 / (further + censored) as f64;
                levels.push(outward * tied[0].reach);
                beyond.push(share);
            }
        }
        let outermost = stated.map_or(f64::INFINITY, |level| outward * level);
        Self { outward, levels, beyond, outermost }
    }

    /// The level of a unit that was watched as far as `reach`, and was not censored there.
    pub fn level_beyond(&self, reach: f64) -> Level {
        let first = self.levels.partition_point(|&level| level < self.outward * reach);
        match self.beyond.get(first) {
            None => Level::Known(self.outward * self.outermost.max(self.outward * reach)),
            Some(0.0) => Level::Known(self.outward * self.levels[first]),
            Some(_) => Level::From(first),
        }
    }

    pub fn draw(&self, level: Level, stream: &mut Stream) -> f64 {
        let first = match level {
            Level::Known(level) => return level,
            Level::From(first) => first,
        };
        let at_risk = first.checked_sub(1).map_or(1.0, |before| self.beyond[before]);
        let target = at_risk * stream.random::<f64>();
        let drawn = first + self.beyond[first..].partition_point(|&share| share > target);
        self.outward * self.levels.get(drawn).unwrap_or(&self.outermost)
    }
}
