//! Rows of one kind, in columns of whole vectors, and the sorting of a sample into such blocks.
//!
//! A large fit would spend more time here than in the likelihood if these loops branched on each
//! row or added one row after another. So they list rows without a branch, and add by lanes.

use super::data::{Data, INTERVAL, LEFT, how_many};
use super::regression::Design;
use crate::laws::Dist;
use crate::simd::{Function, InstructionSet, LANES};

/// `f64::min` without its care for NaN, which takes several instructions.
pub(super) fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

pub(super) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// What `pick` leaves of `start` and a padded column.
pub(super) fn extreme(column: &[f64], start: f64, pick: impl Fn(f64, f64) -> f64) -> f64 {
    if column.is_empty() {
        return start;
    }
    let mut lanes = [start; LANES];
    for values in column.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            lanes[lane] = pick(lanes[lane], values[lane]);
        }
    }
    lanes.into_iter().fold(start, pick)
}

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
    /// So many of the first rows have a weight of 1, which need not be read.
    pub leading_ones: usize,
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
        let padded = self.len.next_multiple_of(LANES);
        self.weight.resize(padded, 0.0);
        for column in [&mut self.y, &mut self.upper, &mut self.width] {
            if let Some(&last) = column.last() {
                column.resize(padded, last);
            }
        }
        let (weights, _) = self.weight.as_chunks::<LANES>();
        let all_ones =
            |weights: &&[f64; LANES]| weights.iter().fold(true, |all, &w| all & (w == 1.0));
        self.leading_ones = LANES * weights.iter().take_while(all_ones).count();
        self.units =
            self.leading_ones as f64 + self.weight[self.leading_ones..].iter().sum::<f64>();
        if logged {
            Function::Ln.apply(InstructionSet::current(), &mut self.y);
            Function::Ln.apply(InstructionSet::current(), &mut self.upper);
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.y.iter().copied().zip(self.weight.iter().copied()).take(self.len)
    }

    pub fn sum(&self) -> f64 {
        self.sum_of(|y, _| y)
    }

    /// The weighted sum of a finite function of each row's two ends, which only an interval's differ.
    pub fn sum_of(&self, term: impl Fn(f64, f64) -> f64) -> f64 {
        let upper = if self.upper.is_empty() { &self.y } else { &self.upper };
        let [lower, upper, weight] =
            [&self.y, upper, &self.weight].map(|column| column.as_chunks::<LANES>().0);
        let mut sums = [0.0; LANES];
        for ((lower, upper), weight) in lower.iter().zip(upper).zip(weight) {
            for lane in 0..LANES {
                sums[lane] += term(lower[lane], upper[lane]) * weight[lane];
            }
        }
        sums.iter().sum()
    }

    /// Makes one row of each run of equal values, from the row `first` on.
    fn merge_ties_from(&mut self, first: usize) {
        let later = self.y.get(first + 1..).unwrap_or_default();
        if !later.iter().zip(&self.y[first..]).fold(false, |tied, (a, b)| tied | (a == b)) {
            return;
        }
        let mut kept = first;
        for row in first + 1..self.y.len() {
            if self.y[row] == self.y[kept] {
                self.weight[kept] += self.weight[row];
            } else {
                kept += 1;
                (self.y[kept], self.weight[kept]) = (self.y[row], self.weight[row]);
            }
        }
        self.y.truncate(kept + 1);
        self.weight.truncate(kept + 1);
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
    pub fn summarised(&self) -> Self {
        let mean = self.sum() / self.units;
        let sd = (self.sum_of(|y, _| (y - mean).powi(2)) / self.units).sqrt();
        let mut pair = Self::with_capacity(2);
        pair.y.extend([mean - sd, mean + sd]);
        pair.weight.extend([0.5 * self.units; 2]);
        pair.close(false);
        pair
    }
}

/// Visits the rows of one kind, a few at a time. They are listed without a branch, because kinds
/// come in no predictable order.
fn for_rows_of_kind(kinds: &[u8], wanted: u8, mut visit: impl FnMut(usize, &[u8])) {
    const AT_A_TIME: usize = 256;
    let mut places = [0u8; AT_A_TIME];
    for (part, kinds) in kinds.chunks(AT_A_TIME).enumerate() {
        let mut found = 0;
        for (place, &kind) in kinds.iter().enumerate() {
            // The remainder changes nothing, but spares the check of the index.
            places[found % AT_A_TIME] = place as u8;
            found += usize::from(kind == wanted);
        }
        visit(part * AT_A_TIME, &places[..found]);
    }
}

/// Without settings, neighbours of one kind and value are merged, so a fixed level costs one row.
pub(super) fn sort_by_kind(data: Data, dist: Dist, design: Option<Design>) -> [Block; 4] {
    let kinds = data.kinds(if dist.logged { 0.0 } else { f64::NEG_INFINITY });
    let mut blocks: [Block; 4] = Default::default();
    for (kind, block) in blocks.iter_mut().enumerate() {
        let size = how_many(&kinds, kind);
        if size == 0 {
            continue;
        }
        *block = Block::with_capacity(size);
        let mut members = Vec::with_capacity(design.map_or(0, |_| size + LANES));
        let values = if kind == LEFT { data.upper } else { data.lower };
        for_rows_of_kind(&kinds, kind as u8, |first, places| {
            let rows = places.iter().map(|&place| first + usize::from(place));
            let last_before = block.y.len().saturating_sub(1);
            block.y.extend(rows.clone().map(|row| values[row]));
            match data.count {
                Some(count) => block.weight.extend(rows.clone().map(|row| count[row] as f64)),
                None => block.weight.resize(block.y.len(), 1.0),
            }
            if kind == INTERVAL {
                for row in rows.clone() {
                    block.push_interval(data.lower[row], data.upper[row], dist.logged);
                }
            }
            if design.is_some() {
                members.extend(rows);
            } else if kind != INTERVAL {
                block.merge_ties_from(last_before);
            }
        });
        block.close(dist.logged);
        if let Some(design) = design {
            block.gather_settings(design, &mut members);
        }
    }
    blocks
}
