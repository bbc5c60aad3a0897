//! The levels at which units would have been censored, had they not been measured first.
//!
//! A censored unit shows its level. Another draws one beyond its own value, from the levels'
//! product-limit estimate (Davison and Hinkley, *Bootstrap Methods and their Application*, 1997,
//! the conditional bootstrap). With one fixed level, every unit gets that one.

use std::cmp::Ordering;

use rand::distr::{Distribution, StandardUniform};

use crate::laws::Side;
use crate::likelihood::Lanes;
use crate::random::Stream;
use crate::simd::LANES;

/// With this many shortcuts to a level, most draws need no search.
const SHORTCUTS_PER_LEVEL: usize = 32;
const MOST_SHORTCUTS: usize = 4096;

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
    /// The last is the outermost: that of the units that lie beyond all the levels that were seen.
    levels: Vec<f64>,
    /// The share of units whose level lies beyond each one.
    beyond: Vec<f64>,
    /// For each of some even steps in that share, how many levels have more than its top.
    shortcuts: Vec<usize>,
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
        levels.push(stated.map_or(f64::INFINITY, |level| outward * level));
        beyond.push(0.0);
        let steps = (SHORTCUTS_PER_LEVEL * levels.len()).min(MOST_SHORTCUTS);
        let shortcut = |step| beyond.partition_point(|&share| share * steps as f64 > step as f64);
        let shortcuts = (1..=steps).map(shortcut).collect();
        Self { outward, levels, beyond, shortcuts }
    }

    /// The level of a unit that was watched as far as `reach`, and was not censored there.
    pub fn level_beyond(&self, reach: f64) -> Level {
        let (seen, reach) = (self.levels.len() - 1, self.outward * reach);
        let first = self.levels[..seen].partition_point(|&level| level < reach);
        match self.beyond[first] {
            0.0 => Level::Known(self.outward * self.levels[first].max(reach)),
            _ => Level::From(first),
        }
    }

    /// The share of units whose level is this one or lies beyond it.
    fn at_risk(&self, first: usize) -> f64 {
        first.checked_sub(1).map_or(1.0, |before| self.beyond[before])
    }

    /// A level from the `first` outward, among the share of units that is `at_risk` there.
    #[inline(always)]
    fn draw_from(&self, first: usize, at_risk: f64, stream: &mut Stream) -> f64 {
        let uniform: f64 = StandardUniform.sample(stream);
        let target = at_risk * uniform;
        let step = (target * self.shortcuts.len() as f64) as u32;
        let mut drawn = self.shortcuts.get(step as usize).map_or(first, |&past| past.max(first));
        while self.beyond[drawn] > target {
            drawn += 1;
        }
        self.outward * self.levels[drawn]
    }

    #[inline(always)]
    pub fn draw(&self, level: Level, stream: &mut Stream) -> f64 {
        match level {
            Level::Known(level) => level,
            Level::From(first) => self.draw_from(first, self.at_risk(first), stream),
        }
    }

    /// As [`Self::draw`], from each lane's own stream.
    #[inline(always)]
    pub fn draw_lanes(&self, level: Level, streams: &mut [Stream; LANES], into: &mut Lanes) {
        match level {
            Level::Known(level) => into.fill(level),
            Level::From(first) => {
                let at_risk = self.at_risk(first);
                for (level, stream) in into.iter_mut().zip(streams) {
                    *level = self.draw_from(first, at_risk, stream);
                }
            }
        }
    }
}
