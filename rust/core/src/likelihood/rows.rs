//! Rows sorted by kind and put on a standard axis, ready for the vector kernels.

use super::data::{Data, EXACT, INTERVAL, kind};
use crate::error::{Error, Result};
use crate::laws::{Dist, Law};
use crate::simd::{Function, Isa, LANES};

/// Rows of one kind. Columns are padded to whole vectors with rows of weight zero.
#[derive(Debug, Default)]
pub(super) struct Block {
    /// The value, the censoring level, or an interval's lower end.
    pub y: Vec<f64>,
    pub weight: Vec<f64>,
    /// For intervals only.
    pub upper: Vec<f64>,
    pub width: Vec<f64>,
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
            Function::Ln.apply(Isa::current(), &mut self.y);
            Function::Ln.apply(Isa::current(), &mut self.upper);
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.y.iter().copied().zip(self.weight.iter().copied()).take(self.len)
    }

    pub fn sum(&self) -> f64 {
        self.rows().map(|(y, weight)| y * weight).sum()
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

/// A sample prepared for one distribution, on the axis (y − centre) / unit.
#[derive(Debug)]
pub struct Rows {
    pub(crate) dist: Dist,
    pub(crate) centre: f64,
    pub(crate) unit: f64,
    /// Indexed by kind.
    pub(super) blocks: [Block; 4],
    /// The lowest upper bound and the highest lower bound. Sigma is positive if they are in
    /// this order, and what lies between them is what pins the parameters.
    pub(super) core: (f64, f64),
    /// What turns a log-likelihood on this axis into one on the data's own.
    pub(super) log_jacobian: f64,
}

impl Rows {
    /// `data` must have passed [`Data::census`], and be positive if `dist` is logged.
    pub fn new(data: Data, dist: Dist) -> Result<Self> {
        let mut blocks = sort_by_kind(data, dist);
        let [exact, left, right, interval] = &blocks;
        let extreme = |columns: [&Vec<f64>; 3], sign: f64| {
            let values = columns.into_iter().flatten().map(|y| sign * y);
            sign * values.fold(f64::INFINITY, |least, y| if y < least { y } else { least })
        };
        let low = extreme([&exact.y, &left.y, &interval.upper], 1.0);
        let high = extreme([&exact.y, &right.y, &interval.y], -1.0);
        let centre = [low, high].into_iter().find(|y| y.is_finite()).unwrap_or(0.0);
        let unit = if low < high && !dist.logged && !dist.fixed_scale { high - low } else { 1.0 };
        let log_jacobian = -exact.units * unit.ln() - if dist.logged { exact.sum() } else { 0.0 };
        let mut finite = unit.is_finite();
        for block in &mut blocks {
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
        if with_law!(dist.family, L => L::QUADRATIC) && exact.len > 2 {
            *exact = exact.summarised();
        }
        Ok(Self {
            dist,
            centre,
            unit,
            blocks,
            core: ((low - centre) / unit, (high - centre) / unit),
            log_jacobian,
        })
    }

    /// The number of exact and interval units, which sets how fast likelihood tails fall.
    pub(crate) fn bounded_units(&self) -> f64 {
        self.blocks[EXACT].units + self.blocks[INTERVAL].units
    }
}

/// Neighbours of one kind and value are merged, so a fixed censoring level costs one row.
fn sort_by_kind(data: Data, dist: Dist) -> [Block; 4] {
    let floor = floor(dist);
    let mut sizes = [0; 4];
    for (lower, upper, _) in data.rows() {
        sizes[kind(lower, upper, floor)] += 1;
    }
    let mut blocks =
        sizes.map(|size| if size > 0 { Block::with_capacity(size) } else { Block::default() });
    for (lower, upper, count) in data.rows() {
        // A positive variable is certain to survive to zero, which adds exactly nothing.
        if (count == 0) | ((lower <= floor) & (upper == f64::INFINITY)) {
            continue;
        }
        let kind = kind(lower, upper, floor);
        let block = &mut blocks[kind];
        let y = if lower > floor { lower } else { upper };
        if kind == INTERVAL {
            block.push_interval(lower, upper, dist.logged);
        } else if let (Some(&last), Some(weight)) = (block.y.last(), block.weight.last_mut())
            && last == y
        {
            *weight += count as f64;
            continue;
        }
        block.y.push(y);
        block.weight.push(count as f64);
    }
    blocks.iter_mut().for_each(|block| block.close(dist.logged));
    blocks
}
