//! Rows sorted by kind and put on a standard axis, ready for the vector kernels.

use super::block::{Block, extreme, greater, lesser, sort_by_kind};
use super::data::{Data, EXACT, INTERVAL, LEFT, RIGHT};
use super::regression::Design;
use crate::error::{Error, Result};
use crate::laws::{Dist, Law};

/// Whether all stayed finite.
fn standardise(column: &mut [f64], centre: f64, unit: f64) -> bool {
    let mut finite = true;
    for y in column {
        *y = (*y - centre) / unit;
        finite &= y.abs() <= f64::MAX;
    }
    finite
}

/// The standard axis (y − centre) / unit, where y is x or ln x.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub logged: bool,
    pub centre: f64,
    pub unit: f64,
}

impl Axis {
    pub const IDENTITY: Self = Self { logged: false, centre: 0.0, unit: 1.0 };

    pub fn standard(&self, x: f64) -> f64 {
        self.standard_from_y(if self.logged { x.max(0.0).ln() } else { x })
    }

    pub fn standard_from_y(&self, y: f64) -> f64 {
        (y - self.centre) / self.unit
    }

    pub fn y(&self, standard: f64) -> f64 {
        self.centre + self.unit * standard
    }

    pub fn x(&self, standard: f64) -> f64 {
        if self.logged { self.y(standard).exp() } else { self.y(standard) }
    }
}

/// A sample prepared for one distribution, on a standard axis. A known sigma is its unit.
#[derive(Debug)]
pub struct Rows {
    pub(crate) dist: Dist,
    pub axis: Axis,
    pub(super) has_settings: bool,
    /// Indexed by kind.
    pub(super) blocks: [Block; 4],
    /// The lowest upper bound and the highest lower bound. Sigma is positive if they are in
    /// this order, and what lies between them is what determines the parameters.
    pub(super) inner_range: (f64, f64),
    /// What turns a log-likelihood on this axis into one on the data's own.
    pub log_jacobian: f64,
}

impl Rows {
    /// `data` must have passed [`Data::census`], and be positive if `dist` is logged.
    pub fn new(data: Data, dist: Dist) -> Result<Self> {
        Self::prepared(data, dist, None, None)
    }

    /// As [`Self::new`], on an axis with the given centre, and with any settings of a regression.
    pub fn about(centre: f64, data: Data, dist: Dist, design: Option<Design>) -> Result<Self> {
        let axis = Axis { logged: dist.logged, centre, unit: dist.scale.unwrap_or(1.0) };
        Self::prepared(data, dist, Some(axis), design)
    }

    fn prepared(
        data: Data,
        dist: Dist,
        axis: Option<Axis>,
        design: Option<Design>,
    ) -> Result<Self> {
        let mut blocks = sort_by_kind(data, dist, design);
        let [exact, left, right, interval] = &blocks;
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        for upper_bounds in [&exact.y, &left.y, &interval.upper] {
            low = extreme(upper_bounds, low, lesser);
        }
        for lower_bounds in [&exact.y, &right.y, &interval.y] {
            high = extreme(lower_bounds, high, greater);
        }
        let spread = if low < high && !dist.logged { high - low } else { 1.0 };
        let axis = axis.unwrap_or(Axis {
            logged: dist.logged,
            centre: [low, high].into_iter().find(|y| y.is_finite()).unwrap_or(0.0),
            unit: dist.scale.unwrap_or(spread),
        });
        let Axis { centre, unit, .. } = axis;
        let log_jacobian = -exact.units * unit.ln() - if dist.logged { exact.sum() } else { 0.0 };
        let mut finite = unit.is_finite();
        for block in blocks.iter_mut().filter(|_| (centre, unit) != (0.0, 1.0)) {
            for (column, from) in
                [(&mut block.y, centre), (&mut block.upper, centre), (&mut block.width, 0.0)]
            {
                finite &= standardise(column, from, unit);
            }
        }
        if !finite {
            return Err(Error::Overflow);
        }
        let exact = &mut blocks[EXACT];
        if with_law!(dist.family, L => L::QUADRATIC) && exact.len > 2 && design.is_none() {
            *exact = exact.summarised();
        }
        Ok(Self {
            dist,
            axis,
            has_settings: design.is_some(),
            blocks,
            inner_range: ((low - centre) / unit, (high - centre) / unit),
            log_jacobian,
        })
    }

    /// The highest lower bound, or if no row has one, the lowest upper bound.
    pub(crate) fn outermost_level(&self) -> f64 {
        let (low, high) = self.inner_range;
        if high.is_finite() { high } else { low }
    }

    pub(crate) fn exact_units(&self) -> f64 {
        self.blocks[EXACT].units
    }

    /// The effective number of failures. If each unit was inspected only once, it is half the
    /// count of the rarer outcome.
    pub fn effective_failures(&self) -> f64 {
        match self.bounded_units() {
            0.0 => 0.5 * self.blocks[LEFT].units.min(self.blocks[RIGHT].units),
            bounded => bounded,
        }
    }

    /// The number of exact and interval units, which sets how fast likelihood tails fall.
    pub(crate) fn bounded_units(&self) -> f64 {
        self.blocks[EXACT].units + self.blocks[INTERVAL].units
    }
}
