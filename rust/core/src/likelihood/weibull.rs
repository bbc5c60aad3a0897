//! The Weibull's location given its shape, where every row is exact or right-censored.
//!
//! With r failures, the log-likelihood is r ln γ + Σ z − H, where the sum is over the failures
//! and H = Σ eᶻ is over all units. A shift s of every z adds r s and multiplies H by eˢ, so the
//! best shift makes H equal r (Lawless 1982, chapter 4). One pass over the rows therefore gives
//! the best location and the derivatives there, and Newton's method has only the shape to find.

use super::contributions::{Affine, Expansion, fieldwise};
use super::data::{EXACT, INTERVAL, LEFT, RIGHT};
use super::parameters::{Constraint, Parameters, ScoreAndInformation};
use super::rows::Rows;
use crate::laws::Family;
use crate::runner::Runner;

/// A sample whose best location has a closed form.
pub(super) struct ShapeProfile<'a> {
    rows: &'a Rows,
    failures: f64,
    mean_failure: f64,
}

impl<'a> ShapeProfile<'a> {
    pub fn of(rows: &'a Rows, constraint: Constraint) -> Option<Self> {
        let exact = &rows.blocks[EXACT];
        let applies = rows.dist.family == Family::Sev
            && !rows.has_settings
            && !matches!(constraint, Constraint::Quantile { .. })
            && exact.len > 0
            && rows.blocks[LEFT].len + rows.blocks[INTERVAL].len == 0;
        let mean_failure = applies.then(|| exact.sum() / exact.units).filter(|y| y.is_finite())?;
        Some(Self { rows, failures: exact.units, mean_failure })
    }

    /// The best point with this 1/σ, and the derivatives there.
    pub fn at(&self, gamma: f64, runner: &Runner) -> (Parameters, ScoreAndInformation) {
        // Measured from the highest row, no eᶻ overflows, and not all of them underflow.
        let highest = self.rows.outermost_level();
        let map = Affine { origin: highest, gamma, offset: 0.0 };
        // As survivors, the rows give −Σ eᶻ, −Σ z eᶻ and −Σ z² eᶻ.
        let mut sums = Expansion::<f64>::default();
        for (_, block) in self.rows.filled_blocks() {
            let part = self.rows.block_sums(RIGHT, block, map, runner);
            sums = fieldwise!(a = sums, b = part => a + b);
        }
        let failures = self.failures;
        let shift = (failures / -sums.ss).ln();
        // The moments of z with the weights eᶻ, and its plain mean over the failures.
        let mean = sums.sv / sums.ss;
        let variance = sums.vv / sums.ss - mean * mean;
        let at_failures = gamma * (self.mean_failure - highest);
        let shifted = mean + shift;
        let best = Expansion {
            value: failures * (at_failures + shift - 1.0),
            s: 0.0,
            v: failures * (at_failures - mean),
            ss: -failures,
            sv: -failures * shifted,
            vv: -failures * (variance + shifted * shifted),
        };
        let point = Parameters { coef: smallvec::smallvec![highest - shift / gamma], gamma };
        (point, ScoreAndInformation::of_sample(best.with_jacobian(failures, gamma)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::laws::Dist;
    use crate::likelihood::Data;

    #[test]
    fn the_closed_form_is_the_general_sum_at_the_best_location() {
        let (lower, open) = ([3.0, 5.5, 7.0, 9.0, 20.0], f64::INFINITY);
        let (upper, count) = ([3.0, open, 7.0, 9.0, open], [1, 4, 2, 1, 1000]);
        let data = Data { lower: &lower, upper: &upper, count: Some(&count) };
        let weibull = Dist { family: Family::Sev, logged: true, scale: None };
        let rows = Rows::new(data, weibull).unwrap();
        let profile = ShapeProfile::of(&rows, Constraint::None).unwrap();
        for gamma in [0.01, 1.0, 7.0, 600.0] {
            let (point, closed) = profile.at(gamma, &Runner::new(1));
            let general = rows.score_and_information(&point);
            let entries = |at: &ScoreAndInformation| {
                let [ss, sv, vv] = [(0, 0), (1, 0), (1, 1)].map(|(i, j)| at.information.get(i, j));
                [at.value, at.score[0], at.score[1], ss, sv, vv]
            };
            for (closed, general) in entries(&closed).into_iter().zip(entries(&general)) {
                assert!((closed - general).abs() < 1e-12 * (1.0 + general.abs()));
            }
        }
    }
}
