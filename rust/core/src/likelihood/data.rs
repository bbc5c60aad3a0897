//! Borrowed rows of bounds and counts, and what can be read from them without a model.

use std::ops::Range;

use crate::laws::Side;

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

/// How many units there are of each kind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Census {
    /// Exact, left, right and interval.
    pub units: [i64; 4],
    /// Whether a positive variable could have given every row.
    pub positive: bool,
}

/// How the censoring arose, as far as the rows show it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Complete,
    TypeII,
    WeakestOf,
    /// Its mirror image: each value is the highest of several, and the others lie below it.
    StrongestOf,
    TypeI,
    General,
}

impl Scheme {
    /// Whether the test looks the same whatever mu and sigma are, so that a bound can be exact.
    pub fn is_pivotal(self) -> bool {
        matches!(self, Self::Complete | Self::TypeII | Self::WeakestOf | Self::StrongestOf)
    }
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

    /// Counts the units, or gives the index of the first row that is not a valid one.
    pub fn census(&self) -> Result<Census, usize> {
        let mut units = [0i64; 4];
        let mut positive = true;
        for (row, (lower, upper, count)) in self.rows().enumerate() {
            if !((lower <= upper) & (lower.is_finite() | upper.is_finite()) & (count >= 0)) {
                return Err(row);
            }
            let kind = kind(lower, upper, f64::NEG_INFINITY);
            units[kind] = units[kind].saturating_add(count);
            positive &= (upper > 0.0) & ((lower >= 0.0) | (lower == f64::NEG_INFINITY));
        }
        Ok(Census { units, positive })
    }

    pub fn scheme(&self) -> Scheme {
        // For each kind, its number of units and the range of its finite bound.
        let mut seen = [(0, f64::INFINITY, f64::NEG_INFINITY); 4];
        for (lower, upper, count) in self.rows().filter(|row| row.2 > 0) {
            let (units, low, high) = &mut seen[kind(lower, upper, f64::NEG_INFINITY)];
            let value = if lower.is_finite() { lower } else { upper };
            (*units, *low, *high) = (*units + count, low.min(value), high.max(value));
        }
        let [exact, left, right, interval] = seen;
        let absent_or_at = |(units, low, high), level| units == 0 || (low == high && low == level);
        if interval.0 > 0 {
            Scheme::General
        } else if left.0 + right.0 == 0 {
            Scheme::Complete
        } else if absent_or_at(left, exact.1) && absent_or_at(right, exact.2) {
            Scheme::TypeII
        } else if left.0 == 0 && self.survivors_follow_failures(exact.0, right.0) {
            Scheme::WeakestOf
        } else if right.0 == 0 && self.survivors_follow_failures(exact.0, left.0) {
            Scheme::StrongestOf
        } else if absent_or_at(left, left.1.min(exact.1))
            && absent_or_at(right, right.1.max(exact.2))
        {
            Scheme::TypeI
        } else {
            Scheme::General
        }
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

    /// Whether every failure has the same number of censored units at its own value.
    fn survivors_follow_failures(&self, failures: i64, survivors: i64) -> bool {
        if failures == 0 || survivors % failures != 0 {
            return false;
        }
        let each = i128::from(survivors / failures);
        let value = |row: &(f64, f64, i64)| if row.0.is_finite() { row.0 } else { row.1 };
        let mut rows: Vec<_> = self.rows().collect();
        rows.sort_unstable_by(|a, b| value(a).total_cmp(&value(b)));
        let balance = |&(lower, upper, count): &(f64, f64, i64)| {
            i128::from(count) * if lower == upper { each } else { -1 }
        };
        rows.chunk_by(|a, b| value(a) == value(b))
            .all(|tied| tied.iter().map(balance).sum::<i128>() == 0)
    }
}
