//! Resamples rounded as the data were, once they are drawn and censored.
//!
//! A likelihood ratio takes rounded values as exact, in the resamples as in the data. A test of fit
//! would then see little but the steps, so it takes each value as the cell that rounds to it.

use super::Resample;
use super::grid::Grid;
use crate::likelihood::Axis;

/// A level that nothing was measured beyond, in the data's units.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub level: f64,
    /// Whether a value that rounds to the level counts as measured, or as censored there.
    pub is_measurable: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    pub grid: Grid,
    pub floor: Option<Limit>,
    pub ceiling: Option<Limit>,
    /// The root mean square of the measured values' steps, in sigmas.
    pub coarseness: f64,
    pub axis: Axis,
}

impl Rounding {
    /// The row, on the standard axis, that a measured value is recorded as.
    fn recorded(&self, value: f64) -> (f64, f64) {
        let Self { grid, axis, .. } = self;
        let x = grid.nearest(axis.x(value));
        let hides = |limit: &Limit, outward: f64| match grid.agree(x, limit.level) {
            true => !limit.is_measurable,
            false => outward * (x - limit.level) > 0.0,
        };
        if let Some(floor) = self.floor.filter(|floor| hides(floor, -1.0)) {
            (f64::NEG_INFINITY, axis.standard(floor.level))
        } else if let Some(ceiling) = self.ceiling.filter(|ceiling| hides(ceiling, 1.0)) {
            (axis.standard(ceiling.level), f64::INFINITY)
        } else if axis.logged && (x < 0.0 || grid.agree(x, 0.0)) {
            // A positive law can't take a zero, but only "under half a step".
            (f64::NEG_INFINITY, axis.standard(grid.cell(x).1))
        } else if x.is_finite() {
            let mut limits = self.floor.iter().chain(&self.ceiling).map(|limit| limit.level);
            [axis.standard(limits.find(|&level| grid.agree(x, level)).unwrap_or(x)); 2].into()
        } else {
            (value, value)
        }
    }

    pub fn round(&self, test: &mut Resample) {
        let rows = test.count.len();
        for row in 0..rows {
            let value = test.lower[row];
            if value != test.upper[row] {
                continue;
            }
            let (lower, upper) = self.recorded(value);
            (test.lower[row], test.upper[row]) = (lower, upper);
            // Units that were censored at this failure are next to it, and share its record.
            let shared = if lower.is_finite() { lower } else { upper };
            for other in [row.saturating_sub(1), (row + 1).min(rows - 1)] {
                match (test.lower[other] == value, test.upper[other] == value) {
                    (true, false) => test.lower[other] = shared,
                    (false, true) => test.upper[other] = shared,
                    _ => {}
                }
            }
        }
    }

    /// Widens each rounded value to its cell. The cell that holds a limit is hidden with it, since
    /// the data don't say whether they were rounded before they were censored, or after.
    pub fn widen(&self, test: &mut Resample) {
        let Self { grid, axis, .. } = self;
        let floor = self.floor.map_or(f64::NEG_INFINITY, |it| grid.inner_end(it.level, 1.0));
        let ceiling = self.ceiling.map_or(f64::INFINITY, |it| grid.inner_end(it.level, -1.0));
        for (lower, upper) in test.lower.iter_mut().zip(&mut test.upper) {
            let (low, high) = (axis.x(*lower), axis.x(*upper));
            if high < floor {
                (*lower, *upper) = (f64::NEG_INFINITY, axis.standard(floor));
            } else if low > ceiling {
                (*lower, *upper) = (axis.standard(ceiling), f64::INFINITY);
            } else if lower == upper {
                let (from, to) = grid.cell(low);
                if axis.standard(from) < axis.standard(to) {
                    (*lower, *upper) = (axis.standard(from), axis.standard(to));
                }
            }
        }
    }
}
