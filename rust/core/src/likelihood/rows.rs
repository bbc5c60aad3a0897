//! Rows sorted by kind and put on a standard axis, ready for the vector kernels.

use super::data::{Data, EXACT, INTERVAL, LEFT, RIGHT, kind};
use super::regression::Design;
use crate::error::{Error, Result};
use crate::laws::{Dist, Law};
use crate::simd::{Function, InstructionSet, LANES};

/// Rows of one kind. Columns are padded to whole vectors with rows of weight zero.
#[derive(Debug, Default)]
pub(super) struct Block {
    /// The value, the censoring level, or an interval's lower end.
    pub y: Vec<f64>,
    pub weight: Vec<f64>,
    /// For intervals only.
    pub upper: Vec<f64>,
    pub width: Vec<f64>,
    /// For a regression only: one padded column after another.
    pub settings: Vec<f64>,
    /// The number of rows before padding.
    pub len: usize,
    pub units: f64,
}

impl Block {
    fn with_capacity(rows: usize) -> Self {
        Self {
            y: Vec::with_capacity(rows + LANES),
            weight: Vec::with_capacity(rows + LANES),
            ..Self::default()
        }
    }

    pub fn push_interval(&mut self, lower: f64, upper: f64, logged: bool) {
        let relative = (upper - lower) / lower;
        self.upper.push(upper);
        self.width.push(match (logged, relative.is_finite()) {
            (false, _) => upper - lower,
            (true, true) => relative.ln_1p(),
            (true, false) => upper.ln() - lower.ln(),
        });
    }

    /// Takes logarithms if asked to, and pads.
    pub fn close(&mut self, logged: bool) {
        self.len = self.y.len();
        self.units = self.weight.iter().sum();
        let padded = self.len.next_multiple_of(LANES);
        self.weight.resize(padded, 0.0);
        for column in [&mut self.y, &mut self.upper, &mut self.width] {
            if let Some(&last) = column.last() {
                column.resize(padded, last);
            }
        }
        if logged {
            Function::Ln.apply(InstructionSet::current(), &mut self.y);
            Function::Ln.apply(InstructionSet::current(), &mut self.upper);
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.y.iter().copied().zip(self.weight.iter().copied()).take(self.len)
    }

    pub fn sum(&self) -> f64 {
        self.rows().map(|(y, weight)| y * weight).sum()
    }

    /// `rows` are the block's own rows of the data.
    fn gather_settings(&mut self, design: Design, rows: &mut Vec<usize>) {
        let Some(&last) = rows.last() else { return };
        rows.resize(self.y.len(), last);
        if let Some(design_rows) = design.rows {
            rows.iter_mut().for_each(|row| *row = design_rows[*row]);
        }
        self.settings.reserve_exact(rows.len() * design.n_columns);
        for column in (0..design.n_columns).map(|index| design.column(index)) {
            self.settings.extend(rows.iter().map(|&row| column[row]));
        }
    }

    /// Two rows with the same count, mean and variance.
    fn summarised(&self) -> Self {
        let (mean, sd) = mean_and_sd(self.rows());
        let mut pair = Self::with_capacity(2);
        pair.y.extend([mean - sd, mean + sd]);
        pair.weight.extend([0.5 * self.units; 2]);
        pair.close(false);
        pair
    }
}

pub(super) fn mean_and_sd(rows: impl Iterator<Item = (f64, f64)> + Clone) -> (f64, f64) {
    let add = |sums: (f64, f64), (y, weight): (f64, f64)| (sums.0 + weight, sums.1 + y * weight);
    let (units, sum) = rows.clone().fold((0.0, 0.0), add);
    let mean = sum / units;
    let squares: f64 = rows.map(|(y, weight)| (y - mean).powi(2) * weight).sum();
    (mean, (squares / units).sqrt())
}

fn floor(dist: Dist) -> f64 {
    if dist.logged { 0.0 } else { f64::NEG_INFINITY }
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
    /// How many threads may share the rows of a very large sample.
    pub threads: usize,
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
        let extreme = |columns: [&Vec<f64>; 3], sign: f64| {
            let values = columns.into_iter().flatten().map(|y| sign * y);
            sign * values.fold(f64::INFINITY, |least, y| if y < least { y } else { least })
        };
        let low = extreme([&exact.y, &left.y, &interval.upper], 1.0);
        let high = extreme([&exact.y, &right.y, &interval.y], -1.0);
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
                for y in column {
                    *y = (*y - from) / unit;
                    finite &= y.is_finite();
                }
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
            threads: 1,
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

/// The kind of each row, or one that no block has if the row adds nothing.
fn kinds_of(data: Data, floor: f64) -> Vec<u8> {
    let kind_of = |(lower, upper, count): (f64, f64, i64)| {
        // A positive variable is certain to survive to zero.
        let says_nothing = (count == 0) | ((lower <= floor) & (upper == f64::INFINITY));
        if says_nothing { u8::MAX } else { kind(lower, upper, floor) as u8 }
    };
    data.rows().map(kind_of).collect()
}

/// Visits the rows of one kind. They are listed first, a few at a time and without a branch,
/// because kinds come in no predictable order.
fn for_each_of_kind(kinds: &[u8], wanted: usize, mut visit: impl FnMut(usize)) {
    const AT_A_TIME: usize = 256;
    let mut places = [0u8; AT_A_TIME];
    for (part, kinds) in kinds.chunks(AT_A_TIME).enumerate() {
        let mut found = 0;
        for (place, &kind) in kinds.iter().enumerate() {
            places[found] = place as u8;
            found += usize::from(usize::from(kind) == wanted);
        }
        for &place in &places[..found] {
            visit(part * AT_A_TIME + usize::from(place));
        }
    }
}

/// Without settings, neighbours of one kind and value are merged, so a fixed level costs one row.
fn sort_by_kind(data: Data, dist: Dist, design: Option<Design>) -> [Block; 4] {
    let kinds = kinds_of(data, floor(dist));
    let mut blocks: [Block; 4] = Default::default();
    for (kind, block) in blocks.iter_mut().enumerate() {
        let size = kinds.iter().filter(|&&each| each == kind as u8).count();
        if size == 0 {
            continue;
        }
        *block = Block::with_capacity(size);
        let mut members = Vec::with_capacity(design.map_or(0, |_| size + LANES));
        let values = if kind == LEFT { data.upper } else { data.lower };
        for_each_of_kind(&kinds, kind, |row| {
            let (y, count) = (values[row], data.count.map_or(1.0, |count| count[row] as f64));
            if design.is_some() {
                members.push(row);
            }
            if kind == INTERVAL {
                block.push_interval(y, data.upper[row], dist.logged);
            } else if let (Some(&last), Some(weight)) = (block.y.last(), block.weight.last_mut())
                && last == y
                && design.is_none()
            {
                *weight += count;
                return;
            }
            block.y.push(y);
            block.weight.push(count);
        });
        block.close(dist.logged);
        if let Some(design) = design {
            block.gather_settings(design, &mut members);
        }
    }
    blocks
}
