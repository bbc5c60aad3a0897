//! Borrowed rows of bounds and counts, and what can be read from them without a model.

use std::ops::Range;

use crate::laws::Side;
use crate::simd::Simd;

#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// `None` counts every row once.
    pub count: Option<&'a [i64]>,
}

// The kinds of row, which index arrays and select compiled loops.
pub(super) const EXACT: usize = 0;
pub(super) const LEFT: usize = 1;
pub(super) const RIGHT: usize = 2;
pub(super) const INTERVAL: usize = 3;

/// `floor` is the lower bound that says nothing: −∞, or 0 for a positive variable.
/// Arithmetic instead of branches, because kinds come in no predictable order.
#[inline(always)]
pub(super) fn kind(lower: f64, upper: f64, floor: f64) -> usize {
    let (open_below, open_above) = (lower <= floor, upper == f64::INFINITY);
    usize::from(lower != upper)
        * (INTERVAL - 2 * usize::from(open_below & !open_above) - usize::from(open_above))
}

/// The kind of a row that adds nothing to a likelihood.
const VOID: u8 = u8::MAX;

/// Counted in bytes, of which the processor adds many at once.
pub(super) fn how_many(kinds: &[u8], wanted: usize) -> usize {
    let count = |few: &[u8]| few.iter().map(|&kind| u8::from(kind == wanted as u8)).sum::<u8>();
    kinds.chunks(128).map(|few| usize::from(count(few))).sum()
}

#[inline(always)]
fn holds_a_value(lower: f64, upper: f64) -> bool {
    (lower <= upper) & ((lower.abs() <= f64::MAX) | (upper.abs() <= f64::MAX))
}

/// How many units there are of each kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Census {
    /// Exact, left, right and interval.
    pub units: [i64; 4],
    /// Whether a positive variable could have given every row.
    pub positive: bool,
}

impl<'a> Data<'a> {
    pub fn len(&self) -> usize {
        self.lower.len()
    }

    pub fn is_empty(&self) -> bool {
        self.lower.is_empty()
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        Self {
            lower: &self.lower[rows.clone()],
            upper: &self.upper[rows.clone()],
            count: self.count.map(|count| &count[rows]),
        }
    }

    /// (lower, upper, count) of every row.
    pub fn rows(&self) -> impl Iterator<Item = (f64, f64, i64)> + 'a {
        let count = self.count;
        let bounds = self.lower.iter().zip(self.upper).enumerate();
        bounds.map(move |(row, (&lower, &upper))| (lower, upper, count.map_or(1, |c| c[row])))
    }

    /// The kind of each row, or one that no block has if the row adds nothing.
    pub(super) fn kinds(&self, floor: f64) -> Vec<u8> {
        let mut kinds = vec![VOID; self.len()];
        vectorized!(_simd => {
            for ((found, &lower), &upper) in kinds.iter_mut().zip(self.lower).zip(self.upper) {
                // A positive variable is certain to survive to zero.
                let says_nothing = (lower <= floor) & (upper == f64::INFINITY);
                *found = if says_nothing { VOID } else { kind(lower, upper, floor) as u8 };
            }
        });
        for (kind, &count) in kinds.iter_mut().zip(self.count.unwrap_or_default()) {
            *kind = if count == 0 { VOID } else { *kind };
        }
        kinds
    }

    /// Counts the units, or gives the index of the first row that is not a valid one.
    pub fn census(&self) -> Result<Census, usize> {
        // A loop that never leaves early runs in vectors.
        let (valid, positive) = vectorized!(_simd => {
            let (mut valid, mut positive) = (true, true);
            for (&lower, &upper) in self.lower.iter().zip(self.upper) {
                valid &= holds_a_value(lower, upper);
                positive &= (upper > 0.0) & ((lower >= 0.0) | (lower == f64::NEG_INFINITY));
            }
            (valid, positive)
        });
        if !valid || self.count.is_some_and(|counts| counts.iter().any(|&count| count < 0)) {
            let is_valid = |(lower, upper, count)| holds_a_value(lower, upper) && count >= 0;
            return Err(self.rows().take_while(|&row| is_valid(row)).count());
        }
        let kinds = self.kinds(f64::NEG_INFINITY);
        let Some(counts) = self.count else {
            let units = std::array::from_fn(|kind| how_many(&kinds, kind) as i64);
            return Ok(Census { units, positive });
        };
        let mut units = [0i64; 4];
        for (&kind, &count) in kinds.iter().zip(counts).filter(|row| *row.0 != VOID) {
            units[usize::from(kind)] = units[usize::from(kind)].saturating_add(count);
        }
        Ok(Census { units, positive })
    }

    /// The value of the given rank (from 1) counting from one side, or NaN if censoring hides it.
    pub fn order_statistic(&self, rank: i64, side: Side) -> f64 {
        // The true value lies between the same rank of the lower and of the upper bounds.
        let [least, most] = [self.lower, self.upper].map(|bounds| {
            let mut ranked: Vec<_> =
                bounds.iter().zip(self.rows()).map(|(y, row)| (side.mirror() * y, row.2)).collect();
            ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let mut seen = 0;
            let reached = ranked.iter().find(|row| {
                seen += row.1;
                seen >= rank
            });
            reached.map_or(f64::NAN, |row| side.mirror() * row.0)
        });
        if least == most { least } else { f64::NAN }
    }
}
