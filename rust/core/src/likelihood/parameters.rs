//! The parameters of a fit or a regression, and the log-likelihood's derivatives there.
//!
//! A row with the setting x has z = γ (y − x·β), where γ = 1/σ. A sample without factors has the
//! one setting (1), whose coefficient is μ. Steps are taken in shifts s and a stretch v of the
//! current point, z' = (1 + v) z + x·s. These are linear in (γβ, γ), in which the log-likelihood
//! is concave, and they are free of the data's units.

use smallvec::{SmallVec, smallvec};

use super::contributions::Expansion;
use super::symmetric::{Symmetric, rounding_floor};

/// Short enough to stay off the heap for a fit or a small regression.
pub type Vector = SmallVec<[f64; 4]>;

fn pair(first: f64, second: f64) -> Vector {
    Vector::from_buf_and_len([first, second, 0.0, 0.0], 2)
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    pub coef: Vector,
    pub gamma: f64,
}

impl Parameters {
    pub fn of_sample(mu: f64, sigma: f64) -> Self {
        Self { coef: smallvec![mu], gamma: 1.0 / sigma }
    }

    pub fn location(&self, setting: &[f64]) -> f64 {
        dot(&self.coef, setting)
    }

    /// After a share of a step, which holds the shifts and then the stretch.
    pub(crate) fn moved(&self, step: &[f64], share: f64) -> Self {
        let gamma = self.gamma * (1.0 + share * step[self.coef.len()]);
        let mut coef = Vector::from_slice(&self.coef);
        coef.iter_mut().zip(step).for_each(|(coef, shift)| *coef -= share * shift / gamma);
        Self { coef, gamma }
    }
}

/// What a maximisation keeps fixed.
#[derive(Clone, Copy, Debug)]
pub enum Constraint<'a> {
    None,
    Scale,
    /// The value that has this z at this setting.
    Quantile {
        setting: &'a [f64],
        z: f64,
    },
}

/// The coefficient that is eliminated to fix a quantile: the first that matters at its setting.
pub(crate) fn pivot(setting: &[f64]) -> usize {
    let largest = setting.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
    setting.iter().position(|x| x.abs() >= 1e-3 * largest).unwrap_or(0)
}

/// A log-likelihood with its score and observed information, in the shifts and then the stretch.
#[derive(Clone, Debug)]
pub struct ScoreAndInformation {
    pub value: f64,
    pub score: Vector,
    /// Minus the second derivatives.
    pub information: Symmetric,
}

impl ScoreAndInformation {
    pub(crate) fn zero(n_coefficients: usize) -> Self {
        let size = n_coefficients + 1;
        Self { value: 0.0, score: smallvec![0.0; size], information: Symmetric::zero(size) }
    }

    /// Of a sample without factors.
    pub(super) fn of_sample(at: Expansion<f64>) -> Self {
        Self {
            value: at.value.max(f64::NEG_INFINITY),
            score: pair(at.s, at.v),
            information: Symmetric::of_two(-at.ss, -at.sv, -at.vv),
        }
    }

    /// The step to the maximum of the quadratic. If `stretch` is given, only the shifts are found.
    pub(crate) fn newton_step(&self, constraint: Constraint, stretch: Option<f64>) -> Vector {
        match (self.score.as_slice(), constraint, stretch) {
            (&[shift, stretch], Constraint::None, None) => self.two_parameter_step(shift, stretch),
            _ => self.general_step(constraint, stretch),
        }
    }

    /// The general step, written out for two free parameters. This saves a third of a small fit.
    fn two_parameter_step(&self, shift_score: f64, stretch_score: f64) -> Vector {
        let [first, beside, second] =
            [(0, 0), (1, 0), (1, 1)].map(|(row, column)| self.information.get(row, column));
        let first = first.max(rounding_floor(first));
        let coupling = beside / first;
        let pivot = (second - coupling * beside).max(rounding_floor(second));
        let stretch = (stretch_score - coupling * shift_score) / pivot;
        pair(shift_score / first - coupling * stretch, stretch)
    }

    fn general_step(&self, constraint: Constraint, stretch: Option<f64>) -> Vector {
        let last = self.score.len() - 1;
        let (mut step, mut information) =
            (Vector::from_slice(&self.score), self.information.clone());
        let floors = information.rounding_floors();
        // Fixing a quantile means setting·s + z v = 0, which gives one shift from the rest.
        let mut substitute = None;
        if let Constraint::Quantile { setting, z } = constraint {
            let pivot = pivot(setting);
            let mut weights: Vector =
                setting.iter().chain([&z]).map(|x| -x / setting[pivot]).collect();
            weights[pivot] = 0.0;
            information.substitute(pivot, &weights);
            let slope = std::mem::take(&mut step[pivot]);
            step.iter_mut().zip(&weights).for_each(|(entry, weight)| *entry += slope * weight);
            substitute = Some((pivot, weights));
        }
        let stretch = if let Constraint::Scale = constraint { Some(0.0) } else { stretch };
        if let Some(stretch) = stretch {
            (0..last).for_each(|row| step[row] -= information.get(row, last) * stretch);
            information.isolate(last);
        }
        information.factored(&floors).solve(&mut step);
        step[last] = stretch.unwrap_or(step[last]);
        if let Some((pivot, weights)) = substitute {
            step[pivot] = dot(&weights, &step);
        }
        step
    }

    /// The inverse information times `vector`, with no stretch if the scale is known.
    pub(crate) fn covariance_times(&self, vector: &[f64], fixed_scale: bool) -> Vector {
        let pulled = Self { score: vector.into(), ..self.clone() };
        pulled.newton_step(Constraint::None, fixed_scale.then_some(0.0))
    }

    /// The covariance of the coefficients and then sigma, in units of sigma², row by row.
    pub fn relative_covariance(&self, fixed_scale: bool) -> SmallVec<[f64; 4]> {
        let size = self.score.len();
        if size == 2 && !fixed_scale {
            let (first, second) =
                (self.two_parameter_step(1.0, 0.0), self.two_parameter_step(0.0, 1.0));
            return SmallVec::from_buf([first[0], first[1], second[0], second[1]]);
        }
        let mut information = self.information.clone();
        if fixed_scale {
            information.isolate(size - 1);
        }
        let factors = information.factored(&self.information.rounding_floors());
        let mut covariance: SmallVec<[f64; 4]> = smallvec![0.0; size * size];
        for (index, row) in covariance.chunks_mut(size).enumerate() {
            if !(fixed_scale && index == size - 1) {
                row[index] = 1.0;
                factors.solve(row);
            }
        }
        covariance
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_for_two_parameters_is_the_general_one() {
        for (beside, second) in [(1.5, 4.0), (-2.0, 2.5), (2.0, 2.0)] {
            let at = Expansion { value: 0.0, s: 0.7, v: -1.3, ss: -2.0, sv: -beside, vv: -second };
            let derivatives = ScoreAndInformation::of_sample(at);
            let general = derivatives.general_step(Constraint::None, None);
            for (quick, general) in
                derivatives.newton_step(Constraint::None, None).iter().zip(general)
            {
                assert!((quick / general - 1.0).abs() < 1e-14);
            }
        }
    }
}
