//! The law of a subgroup's mean weight, by convolution.
//!
//! Subgroups with no measured unit or with one have closed forms, and those hold every jump and
//! corner of the distribution function. The smooth rest is convolved on a lattice by FFT.

use super::weights::{PointMass, Weights, all_censored};
use super::{ControlLimit, MARGIN};
use crate::fourier::{self, Complex64};
use crate::laws::{Family, Side};
use crate::quadrature::{cubic_stencil, interpolate};

/// Masses at `start`, `start + step`, …. A few may be slightly negative: each point is spread
/// over four nodes so as to keep its first three moments.
#[derive(Clone, Debug)]
pub struct Lattice {
    pub start: f64,
    pub step: f64,
    pub masses: Vec<f64>,
}

impl Lattice {
    /// The whole law of the mean of `n` weights, in the chart's units.
    pub fn of_mean(weights: &Weights, n: usize) -> Self {
        let sum = Self::of_sum(weights, n, Side::Lower, 1e-3, 1e-13, false);
        let scale = weights.ratio / n as f64;
        Self {
            start: weights.shift + scale * sum.start,
            step: scale * sum.step,
            masses: sum.masses,
        }
    }

    /// The sum of `n` weights, mirrored for the upper side. `smooth_only` leaves out subgroups
    /// with fewer than two measured units.
    fn of_sum(
        weights: &Weights,
        n: usize,
        side: Side,
        tol: f64,
        neglected: f64,
        smooth_only: bool,
    ) -> Self {
        let units = n as f64;
        let step = 0.01 * (tol.min(1e-3) / 1e-3).cbrt() * (units / 4.0).max(1.0).powf(0.25);
        // The first atom sits on a node, so that spreading leaves it whole.
        let anchor = weights.atoms.first().map_or(0.0, |atom| side.mirror() * atom.value);
        let mut parts = [weights.continuous(step, neglected / units), weights.atoms.clone()];
        for point in parts.iter_mut().flatten() {
            point.value = side.mirror() * point.value - anchor;
        }
        let [low, high] = sum_range(&parts, units, neglected).map(|end| (end / step) as i64);
        let (first, needed) = (low - 16, (high - low + 32) as usize);
        let size = needed.next_power_of_two().min(3 * needed.div_ceil(3).next_power_of_two());
        let transform = |points: &[PointMass]| {
            let mut masses = vec![0.0; size + 3];
            for point in points {
                let (node, shares) = cubic_stencil(point.value / step);
                let node = wrap(node, size);
                masses[node..node + 4]
                    .iter_mut()
                    .zip(shares)
                    .for_each(|(m, share)| *m += share * point.mass);
            }
            for (node, spilled) in masses.split_off(size).into_iter().enumerate() {
                masses[node] += spilled;
            }
            fourier::forward(masses)
        };
        let mut spectrum = transform(&parts[0]);
        let atoms = match weights.atoms[..] {
            [] => vec![Complex64::ZERO; spectrum.len()],
            [only] => vec![only.mass.into(); spectrum.len()],
            _ => transform(&parts[1]),
        };
        for (term, atom) in spectrum.iter_mut().zip(atoms) {
            let rough = if smooth_only {
                power(atom, n - 1) * (atom + *term * units)
            } else {
                Complex64::ZERO
            };
            *term = power(atom + *term, n) - rough;
        }
        let mut masses = fourier::inverse(spectrum);
        masses.rotate_left(wrap(first, size));
        Self { start: units * anchor + first as f64 * step, step, masses }
    }
}

/// `node` modulo `size`, without a division in the usual case.
#[inline]
fn wrap(node: i64, size: usize) -> usize {
    let size = size as i64;
    let once = if node < 0 { node + size } else { node };
    (if (0..size).contains(&once) { once } else { node.rem_euclid(size) }) as usize
}

/// Small powers go to zero at once: they are negligible, and subnormal numbers are slow.
#[inline]
fn power(mut base: Complex64, mut exponent: usize) -> Complex64 {
    let mut result = Complex64::ONE;
    loop {
        if exponent & 1 == 1 {
            result *= base;
        }
        exponent >>= 1;
        if exponent == 0 {
            return result;
        }
        if base.l1_norm() < 1e-15 {
            return Complex64::ZERO;
        }
        base *= base;
    }
}

/// Chernoff bounds outside which the sum has probability `neglected` at most.
fn sum_range([continuous, atoms]: &[Vec<PointMass>; 2], units: f64, neglected: f64) -> [f64; 2] {
    let merged = |points: &[PointMass]| {
        let mass: f64 = points.iter().map(|point| point.mass).sum();
        let moment: f64 = points.iter().map(|point| point.mass * point.value).sum();
        PointMass { value: moment / mass, mass }
    };
    let coarse = continuous.chunks(16).map(merged).filter(|point| point.mass > 0.0);
    let coarse: Vec<_> = coarse.chain(atoms.iter().copied()).collect();
    [-1.0, 1.0].map(|sign: f64| {
        let extreme = continuous.iter().chain(atoms).map(|point| sign * point.value);
        let extreme = extreme.fold(f64::NEG_INFINITY, |a, b| if b > a { b } else { a });
        let mut best = f64::INFINITY;
        let mut tilt = 3.0 / units.sqrt();
        // The bound is convex in the tilt: step down, or else up, while it improves.
        for factor in [0.6, 1.0 / 0.6] {
            loop {
                let scaled = coarse
                    .iter()
                    .map(|point| point.mass * (tilt * (sign * point.value - extreme)).exp());
                let bound =
                    units * extreme + (units * scaled.sum::<f64>().ln() - neglected.ln()) / tilt;
                if !(bound < best && tilt < 8.0 && bound.is_finite()) {
                    break;
                }
                (best, tilt) = (bound, tilt * factor);
            }
            tilt /= factor * factor;
        }
        sign * (best + 0.5 + 0.02 * units.sqrt()).min(units * extreme)
    })
}

/// One tail of the sum of a subgroup's weights.
pub struct MeanLaw<'a> {
    weights: &'a Weights,
    n: f64,
    side: Side,
    /// The smooth part's distribution function, at the midpoints between its nodes.
    smooth: Lattice,
    /// The sums of n censored weights, and of n − 1, mirrored like `smooth`.
    all_censored: Vec<PointMass>,
    others_censored: Vec<PointMass>,
}

impl<'a> MeanLaw<'a> {
    /// Good to a small fraction of `tol` for probabilities down to `alpha`.
    pub fn new(weights: &'a Weights, n: usize, side: Side, alpha: f64, tol: f64) -> Self {
        let fixed = weights.competing_risk.is_none();
        let mut smooth = Lattice::of_sum(weights, n, side, tol, 1e-7 * alpha, fixed);
        let mut total = 0.0;
        for node in 0..smooth.masses.len() {
            let mass = smooth.masses[node];
            total += mass;
            smooth.masses[node] =
                total + (smooth.masses.get(node + 1).unwrap_or(&0.0) - mass) / 24.0;
        }
        smooth.start += 0.5 * smooth.step;
        let atoms = &weights.atoms;
        let sums = |units: usize| {
            let sum =
                |k: f64| k * atoms[0].value + (units as f64 - k) * atoms[atoms.len() - 1].value;
            if fixed { all_censored(atoms, units, |k| side.mirror() * sum(k)) } else { Vec::new() }
        };
        Self {
            weights,
            n: n as f64,
            side,
            smooth,
            all_censored: sums(n),
            others_censored: sums(n - 1),
        }
    }

    /// P(X̄ strictly beyond `limit`), for a limit in the chart's units.
    pub fn beyond(&self, limit: f64) -> f64 {
        let own = (limit - self.weights.shift) / self.weights.ratio;
        self.below(self.side.mirror() * self.n * own).clamp(0.0, 1.0)
    }

    fn below(&self, sum: f64) -> f64 {
        let Lattice { start, step, masses } = &self.smooth;
        let position = (sum - start) / step;
        let outside = if position < 2.0 { 0.0 } else { masses[masses.len() - 1] };
        let none: f64 = self
            .all_censored
            .iter()
            .filter(|point| point.value < sum)
            .map(|point| point.mass)
            .sum();
        let one = |others: &PointMass| {
            others.mass
                * self.weights.measured_beyond(self.side.mirror() * (sum - others.value), self.side)
        };
        none + self.n * self.others_censored.iter().map(one).sum::<f64>()
            + interpolate(masses, position).unwrap_or(outside)
    }
}

/// In the process's own standard units.
pub(super) fn limit(weights: &Weights, n: usize, alpha: f64, side: Side, tol: f64) -> ControlLimit {
    let units = n as f64;
    if weights.is_plain_normal() {
        return ControlLimit {
            value: Family::Normal.quantile(alpha, side) / units.sqrt(),
            se: 0.0,
            rate: alpha,
        };
    }
    let law = MeanLaw::new(weights, n, side, alpha, tol);
    let mut low = law.smooth.start;
    let mut high = low + law.smooth.step * law.smooth.masses.len() as f64;
    // Bisection, because the distribution function has jumps and flat stretches.
    for _ in 0..48 {
        let middle = 0.5 * (low + high);
        if law.below(middle) <= alpha {
            low = middle;
        } else {
            high = middle;
        }
    }
    let (mut sum, mut rate) = (low, alpha);
    let margin = units * MARGIN;
    if let Some(jump) = law.all_censored.iter().find(|point| (point.value - low).abs() < margin) {
        // Alpha falls inside a jump. Step back from it: to the middle of the gap, if it is empty.
        let (near, far) = (jump.value - margin, jump.value - margin.max(0.5 * weights.gap()));
        rate = law.below(near).max(0.0);
        sum = if law.below(far) >= rate * (1.0 - 1e-4) - 1e-13 { far } else { near };
    }
    ControlLimit { value: side.mirror() * sum / units, se: 0.0, rate }
}
