//! The chances that one subgroup signals.
//!
//! X̄ needs no simulation. For S, the most extreme measured unit is integrated out as it is for the
//! limit, once freely and once within the values that keep X̄ within its limits. Where signals are so common
//! that this gains nothing, and under competing risks, subgroups are simply counted.

use super::MeanLaw;
use super::exceedance::Sampler;
use super::s_limit::{CHUNK, Tally, weighted_features};
use super::simulate::{BLOCK, simulate};
use super::weights::{Weights, all_censored};
use crate::error::Result;
use crate::laws::Side;
use crate::runner::Runner;
use crate::simd::LANES;

/// The proposal covers signals down to a billionth of this.
const TYPICAL_CHANCE: f64 = 1e-4;
const TUNING_ROUNDS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Power {
    pub xbar: f64,
    pub s: f64,
    pub either: f64,
    /// The larger of the standard errors of `s` and `either`; `xbar` has none.
    pub se: f64,
}

/// In the chart's units. A limit that isn't watched is infinite.
#[derive(Clone, Copy, Debug)]
pub struct ChartLimits {
    pub lower: f64,
    pub upper: f64,
    pub s: f64,
}

struct PowerCase<'a> {
    weights: &'a Weights,
    n: usize,
    limits: ChartLimits,
    xbar: f64,
    reps: usize,
    seed: u64,
}

impl PowerCase<'_> {
    /// The S limit, and the X̄ limits, in the process's own units.
    fn limits_in_process_units(&self) -> (f64, (f64, f64)) {
        let own = |limit: f64| (limit - self.weights.shift) / self.weights.ratio;
        (self.limits.s / self.weights.ratio, (own(self.limits.lower), own(self.limits.upper)))
    }

    /// The chances that a wholly censored subgroup signals on S, and on S alone.
    fn between_two_atoms(&self) -> (f64, f64) {
        let [first, second] = self.weights.atoms[..] else { return (0.0, 0.0) };
        let ((s, (low, high)), n) = (self.limits_in_process_units(), self.n as f64);
        let (mut on_s, mut alone) = (0.0, 0.0);
        for at_first in all_censored(&self.weights.atoms, self.n, |units| units) {
            let (k, distance) = (at_first.value, second.value - first.value);
            if distance.abs() * (k * (n - k) / (n * (n - 1.0))).sqrt() > s {
                on_s += at_first.mass;
                if (low..=high).contains(&(second.value - distance * k / n)) {
                    alone += at_first.mass;
                }
            }
        }
        (on_s, alone)
    }

    /// `None` if counting would do better.
    fn by_conditioning(&self, runner: &Runner) -> Result<Option<Power>> {
        let (s, xbar_limits) = self.limits_in_process_units();
        let mut sampler = Sampler::new(self.weights, self.n, TYPICAL_CHANCE, self.seed);
        let (mut batch, mut found, others) = (Vec::new(), Vec::new(), self.n as f64 - 1.0);
        for _ in 0..TUNING_ROUNDS {
            sampler.draw(CHUNK, &mut batch);
            sampler.evaluate(&batch, s, &mut found);
            let Some((features, subgroups, _)) = weighted_features(&batch, &found) else {
                return Ok(None);
            };
            sampler.proposal.adapt(features.map(|sum| sum / others), subgroups * others);
        }
        let (mut on_s, mut alone) = (Tally::default(), Tally::default());
        for _ in 0..self.reps.div_ceil(CHUNK * LANES) {
            runner.check()?;
            sampler.draw(CHUNK, &mut batch);
            sampler.evaluate(&batch, s, &mut found);
            on_s.add(&found);
            sampler.evaluate_with_mean_in(xbar_limits, &batch, s, &mut found);
            alone.add(&found);
        }
        let (censored, censored_alone) = self.between_two_atoms();
        let (chance, se) = (on_s.mean() + censored, on_s.se().max(alone.se()));
        let either = (self.xbar + alone.mean() + censored_alone).min(1.0);
        // A tuned proposal misses whatever is common, so only a small chance is trusted to it.
        let gains = chance < 0.5 && se * se * (self.reps as f64) < chance * (1.0 - chance);
        Ok(gains.then_some(Power { xbar: self.xbar, s: chance.min(either), either, se }))
    }

    fn by_counting(&self, runner: &Runner) -> Result<Power> {
        let (blocks, (widest, (low, high))) =
            (self.reps.div_ceil(BLOCK), self.limits_in_process_units());
        let count = |counts: &mut [[usize; 2]; 2], mean: f64, s: f64| {
            counts[usize::from((mean < low) | (mean > high))][usize::from(s > widest)] += 1;
        };
        let counts = simulate(self.weights, self.n, (blocks, self.seed), runner, count)?;
        // Only the share of S signals is simulated, among subgroups with and without an X̄ signal.
        let [alone, both] = [0, 1].map(|signal| {
            let [in_control, signalling] =
                [0, 1].map(|s| counts.iter().map(|block| block[signal][s]).sum::<usize>() as f64);
            signalling / (in_control + signalling).max(1.0)
        });
        let (xbar, subgroups) = (self.xbar, (blocks * BLOCK) as f64);
        let s = (1.0 - xbar) * alone + xbar * both;
        // No signal among the simulated subgroups doesn't make the chance zero.
        let se = (s * (1.0 - s) / subgroups).sqrt().max(1.0 / subgroups);
        Ok(Power { xbar, s, either: xbar + (1.0 - xbar) * alone, se })
    }
}

pub fn power(
    weights: &Weights,
    n: usize,
    limits: ChartLimits,
    (reps, seed): (usize, u64),
    runner: &Runner,
) -> Result<Power> {
    let tail = |limit: f64, side| match limit.is_finite() {
        true => MeanLaw::new(weights, n, side, 1e-6, 1e-3).beyond(limit),
        false => 0.0,
    };
    let xbar = tail(limits.lower, Side::Lower) + tail(limits.upper, Side::Upper);
    if !limits.s.is_finite() {
        return Ok(Power { xbar, s: f64::NAN, either: xbar, se: 0.0 });
    }
    let case = PowerCase { weights, n, limits, xbar, reps, seed };
    let is_ever_measured = weights.measured_beyond(f64::INFINITY, Side::Lower) > 1e-9;
    if weights.competing_risk.is_none()
        && is_ever_measured
        && let Some(power) = case.by_conditioning(runner)?
    {
        return Ok(power);
    }
    case.by_counting(runner)
}
