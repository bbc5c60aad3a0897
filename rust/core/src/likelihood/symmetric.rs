//! Small symmetric matrices, and their LDLᵀ factors.
//!
//! These are not a library's, because most are 2 × 2, are solved millions of times, and are often
//! singular on purpose: where the maximum lies at infinity, a pivot that is lost in rounding must
//! be floored, not refused.

use smallvec::{SmallVec, smallvec};

use super::parameters::{Vector, dot};

/// Only the lower triangle is kept, row after row.
#[derive(Clone, Debug)]
pub struct Symmetric {
    size: usize,
    entries: SmallVec<[f64; 6]>,
}

fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

fn place(row: usize, column: usize) -> usize {
    row_start(row.max(column)) + row.min(column)
}

/// The size under which the pivot of this diagonal entry is rounding.
pub(super) fn rounding_floor(diagonal: f64) -> f64 {
    (1e-15 * diagonal).max(1e-300)
}

impl Symmetric {
    pub fn zero(size: usize) -> Self {
        Self { size, entries: smallvec![0.0; row_start(size)] }
    }

    /// A 2 × 2 matrix from its first diagonal entry, the one beside it, and the second.
    pub fn of_two(first: f64, beside: f64, second: f64) -> Self {
        let entries = SmallVec::from_buf_and_len([first, beside, second, 0.0, 0.0, 0.0], 3);
        Self { size: 2, entries }
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.entries[place(row, column)]
    }

    pub fn add(&mut self, row: usize, column: usize, amount: f64) {
        self.entries[place(row, column)] += amount;
    }

    pub fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.entries.iter_mut().zip(&other.entries).for_each(|(own, other)| *own += factor * other);
    }

    pub fn rounding_floors(&self) -> Vector {
        (0..self.size).map(|row| rounding_floor(self.get(row, row))).collect()
    }

    /// Cuts one unknown off from the others.
    pub fn isolate(&mut self, unknown: usize) {
        for other in 0..self.size {
            self.entries[place(unknown, other)] = f64::from(other == unknown);
        }
    }

    /// The quadratic form in which one unknown is the weighted sum of the others.
    pub fn substitute(&mut self, unknown: usize, weights: &[f64]) {
        let coupling: Vector = (0..self.size).map(|other| self.get(unknown, other)).collect();
        for row in 0..self.size {
            for column in 0..=row {
                let through = coupling[column] + coupling[unknown] * weights[column];
                self.add(row, column, weights[row] * through + coupling[row] * weights[column]);
            }
        }
        self.isolate(unknown);
    }

    pub fn factored(mut self, floors: &[f64]) -> Factors {
        for row in 0..self.size {
            let (above, own) = self.entries.split_at_mut(row_start(row));
            for column in 0..row {
                own[column] -= dot(&own[..column], &above[row_start(column)..]);
            }
            for column in 0..row {
                let scaled = own[column] / above[place(column, column)];
                own[row] -= scaled * own[column];
                own[column] = scaled;
            }
            own[row] = own[row].max(floors[row]);
        }
        Factors(self)
    }
}

/// L below the diagonal, and D on it.
pub struct Factors(Symmetric);

impl Factors {
    /// Replaces the right-hand side by the solution.
    pub fn solve(&self, side: &mut [f64]) {
        let Symmetric { size, entries } = &self.0;
        let entries = entries.as_slice();
        for row in 0..*size {
            side[row] -= dot(&side[..row], &entries[row_start(row)..]);
        }
        for row in 0..*size {
            side[row] /= entries[place(row, row)];
        }
        for row in (0..*size).rev() {
            for column in 0..row {
                side[column] -= entries[row_start(row) + column] * side[row];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_a_system_worked_by_hand() {
        let mut matrix = Symmetric::zero(3);
        matrix.entries.copy_from_slice(&[4.0, 2.0, 5.0, -2.0, 1.0, 6.0]);
        let mut side = [2.0, 15.0, 18.0];
        matrix.clone().factored(&matrix.rounding_floors()).solve(&mut side);
        assert!(side.iter().zip([1.0, 2.0, 3.0]).all(|(x, wanted)| (x - wanted).abs() < 1e-14));
    }
}
