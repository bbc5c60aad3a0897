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
pub enum Limit {
    /// Infinite if it has none.
    Known(f64),
    /// One of the [`Levels`], from this one outward.
    From(usize),
}

impl Limit {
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
pub struct Watched {
    pub reach: f64,
    pub censored: bool,
    pub units: i64,
}

/// Inside, levels are multiplied by `outward`, so that both sides rise.
#[derive(Clone, Debug)]
pub struct Levels {
    outward: f64,
    levels: Vec<f64>,
    /// The share of units whose level lies beyond each one.
    beyond: Vec<f64>,
    /// The level of the units that lie beyond all of them.
    last_resort: f64,
}

impl Levels {
    pub fn none(side: Side) -> Self {
        Self::estimated(side, Vec::new(), None)
    }

    /// `stated` is a level that no unit was watched beyond, if the user gave one.
    pub fn estimated(side: Side, mut units: Vec<Watched>, stated: Option<f64>) -> Self {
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
        let last_resort = stated.map_or(f64::INFINITY, |level| outward * level);
        Self { outward, levels, beyond, last_resort }
    }

    /// The level of a unit that was watched as far as `reach`, and was not censored there.
    pub fn limit_beyond(&self, reach: f64) -> Limit {
        let first = self.levels.partition_point(|&level| level < self.outward * reach);
        match self.beyond.get(first) {
            None => Limit::Known(self.outward * self.last_resort.max(self.outward * reach)),
            Some(0.0) => Limit::Known(self.outward * self.levels[first]),
            Some(_) => Limit::From(first),
        }
    }

    pub fn draw(&self, limit: Limit, stream: &mut Stream) -> f64 {
        let first = match limit {
            Limit::Known(level) => return level,
            Limit::From(first) => first,
        };
        let at_risk = first.checked_sub(1).map_or(1.0, |before| self.beyond[before]);
        let target = at_risk * stream.random::<f64>();
        let drawn = first + self.beyond[first..].partition_point(|&share| share > target);
        self.outward * self.levels.get(drawn).unwrap_or(&self.last_resort)
    }
}
