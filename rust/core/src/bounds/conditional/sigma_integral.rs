//! The inner integral of the conditional bound: ∫ L dσ/σ at a fixed quantile.
//!
//! In x = ln(1/σ) the integrand has one peak, and the trapezoid rule converges exponentially.
//! Sums over every sixth node give its Fourier transform at a sixth, a third and a half of the
//! sampling frequency. The error is the transform at the full frequency, which is extrapolated
//! as if it fell only exponentially from there.

use super::profile::{Profile, ProfilePoint};
use crate::error::{Error, Result};
use crate::runner::Runner;
use crate::simd::{Function, InstructionSet, LANES};

/// The integral divided by the integrand's peak, to a relative error of `tolerance`.
pub fn relative_to_peak(
    profile: &Profile,
    t: f64,
    profiled: ProfilePoint,
    tolerance: f64,
    runner: &Runner,
) -> Result<f64> {
    let digits = -tolerance.ln();
    let sd = profiled.curvature.sqrt().recip();
    // Censored rows cut the integrand off over about 1/(|z| + 3), whatever its curvature.
    let mut step = (2.85 * sd / digits.sqrt()).min(16.0 / digits / (profile.z.abs() + 3.0));
    for _ in 0..12 {
        let vectors = (1.9 * (2.0 * digits).sqrt() * sd / step / LANES as f64).ceil().min(4.0);
        let sums =
            sums_by_residue(profile, t, profiled, (step, vectors as i32), tolerance, runner)?;
        let total: f64 = sums.iter().sum();
        // The squared transform, from the sums of residues modulo three.
        let power = |[a, b, c]: [f64; 3]| {
            0.5 * ((a - b).powi(2) + (b - c).powi(2) + (c - a).powi(2)) / (total * total)
        };
        let sixth = power([sums[0] - sums[3], sums[2] - sums[5], sums[4] - sums[1]]);
        let third = power([sums[0] + sums[3], sums[2] + sums[5], sums[4] + sums[1]]);
        let half = (sums[0] + sums[2] + sums[4] - sums[1] - sums[3] - sums[5]) / total;
        let extrapolated = third.sqrt() * (third / sixth).min(1.0).powi(2);
        if extrapolated.max(half * half) <= 10.0 * tolerance {
            return Ok(total * step);
        }
        step *= 0.7;
    }
    Err(Error::NotConverged("the integral over sigma"))
}

/// The integrand at multiples of `step` from the peak, summed by the multiple modulo six.
/// It starts with `vectors` vectors of nodes, and adds more where the ends still matter.
fn sums_by_residue(
    profile: &Profile,
    t: f64,
    profiled: ProfilePoint,
    (step, vectors): (f64, i32),
    tolerance: f64,
    runner: &Runner,
) -> Result<[f64; 6]> {
    let map = profile.map(t, profiled.log_gamma);
    let peak = profiled.log_ratio + profile.standard_fit.0.loglik;
    let mut sums = [0.0; 6];
    // Adds one vector of nodes, and tells for each end whether the rest beyond it matters.
    let mut add = |first: i32| {
        runner.check()?;
        let nodes =
            std::array::from_fn(|lane| profiled.log_gamma + f64::from(first + lane as i32) * step);
        let mut heights = profile.rows.values(map, nodes).map(|value| value - peak);
        Function::Exp.apply(InstructionSet::current(), &mut heights);
        for (node, height) in (first..).zip(heights) {
            sums[node.rem_euclid(6) as usize] += height;
        }
        // The rest is under a geometric series that goes on from the last two nodes,
        // and the whole sum is over twice the peak.
        let matters = |end: f64, before: f64| end * end > 2.0 * tolerance * (before - end).max(0.0);
        Ok([matters(heights[0], heights[1]), matters(heights[LANES - 1], heights[LANES - 2])])
    };
    let lanes = LANES as i32;
    // The longer tail is toward large sigma.
    let first = -vectors * (lanes + 1) / 2;
    let mut span = (first, first);
    let [mut lower, mut upper] = add(first)?;
    upper |= vectors > 1;
    while lower || upper {
        if !upper {
            span.0 -= lanes;
            lower = add(span.0)?[0];
        } else {
            span.1 += lanes;
            upper = add(span.1)?[1];
        }
        if f64::from(span.1 - span.0) * step > 500.0 {
            return Err(Error::NotConverged("the integral over sigma"));
        }
    }
    Ok(sums)
}
