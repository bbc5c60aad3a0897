//! The S limit, by conditional Monte Carlo with adaptive importance sampling.
//!
//! Short pilot rounds find a rough limit and tune the proposal. Then batches of growing size are
//! evaluated at the current limit, which takes a Newton step after each, until the delta-method
//! standard error is within tolerance. Only running sums are kept.

use super::exceedance::{Exceedance, OtherUnits, Sampler};
use super::proposal::Features;
use super::weights::{PointMass, Weights, all_censored};
use super::{ControlLimit, MARGIN};
use crate::error::{Error, Result};
use crate::root_finding::Bracket;
use crate::runner::Runner;
use crate::simd::LANES;

/// Vectors of subgroups in a pilot round, and in a chunk of a batch.
pub(super) const CHUNK: usize = 32;
/// Fewer subgroups than this give too rough a standard error.
const LEAST_SUBGROUPS: f64 = 2048.0;
/// The standard error of an achieved rate that is not alpha, relative to alpha.
const RATE_ERROR: f64 = 0.005;
/// At the default tolerance, simulation stops after this many subgroups. It gets there only where
/// the rate hardly changes with the limit, so that the limit itself doesn't matter.
const MOST_SUBGROUPS: f64 = 2e7;

/// Running sums of the subgroups' estimates.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    count: f64,
    sum: f64,
    squares: f64,
    density: f64,
}

impl Tally {
    pub fn add(&mut self, found: &[Exceedance]) {
        let mut sums = [[0.0; LANES]; 3];
        for Exceedance { probability, density } in found {
            for lane in 0..LANES {
                sums[0][lane] += probability[lane];
                sums[1][lane] += probability[lane] * probability[lane];
                sums[2][lane] += density[lane];
            }
        }
        let [sum, squares, density] = sums.map(|lanes| lanes.iter().sum::<f64>());
        self.count += (found.len() * LANES) as f64;
        self.sum += sum;
        self.squares += squares;
        self.density += density;
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count
    }

    pub fn se(&self) -> f64 {
        ((self.squares / self.count - self.mean().powi(2)).max(0.0) / self.count).sqrt()
    }

    /// −d ln P / ds.
    fn decay(&self) -> f64 {
        if self.sum > 0.0 { self.density / self.sum } else { 0.0 }
    }

    /// The tally as it would be at a slightly larger s.
    fn moved(&self, step: f64) -> Self {
        let factor = (-self.decay() * step).exp();
        Self {
            count: self.count,
            sum: self.sum * factor,
            squares: self.squares * factor * factor,
            density: self.density * factor,
        }
    }
}

struct SLimitProblem {
    n: f64,
    alpha: f64,
    /// The positive values of S among wholly censored subgroups, in falling order.
    jumps: Vec<PointMass>,
    /// No limit is lower than this.
    floor: f64,
}

impl SLimitProblem {
    fn jumps_above(&self, s: f64) -> f64 {
        self.jumps.iter().take_while(|jump| jump.value > s).map(|jump| jump.mass).sum()
    }

    /// Where the total rate is alpha if the tally at `s` decays exponentially, and whether that
    /// is just above a jump that spans alpha.
    fn root(&self, tally: &Tally, s: f64) -> (f64, bool) {
        let reaching = |rate: f64| match tally.sum > 0.0 {
            true => s + (tally.mean() / rate).ln() / tally.decay(),
            false => f64::NEG_INFINITY,
        };
        let mut left = self.alpha;
        for jump in &self.jumps {
            if reaching(left) > jump.value + MARGIN {
                break;
            }
            left -= jump.mass;
            if left <= 0.0 || reaching(left) > jump.value {
                return (jump.value + MARGIN, true);
            }
        }
        (reaching(left).max(self.floor), false)
    }
}

pub(super) fn limit(
    weights: &Weights,
    n: usize,
    alpha: f64,
    tol: f64,
    seed: u64,
    runner: &Runner,
) -> Result<ControlLimit> {
    let units = n as f64;
    if weights.is_plain_normal() {
        return chi_square_limit(units - 1.0, alpha);
    }
    let mut problem = SLimitProblem { n: units, alpha, jumps: Vec::new(), floor: MARGIN };
    match weights.atoms[..] {
        [_] => {
            let measured = weights.measured_beyond(f64::INFINITY, crate::laws::Side::Lower);
            let rate = -(units * (-measured).ln_1p()).exp_m1();
            let least = weights.gap() / units.sqrt();
            if rate <= alpha {
                return Ok(ControlLimit { value: MARGIN.max(0.5 * least), se: 0.0, rate });
            }
            problem.floor = MARGIN.max(least * (1.0 + 1e-9));
        }
        [first, second] => {
            let distance = (second.value - first.value).abs();
            let spread = |k: f64| distance * (k * (units - k) / (units * (units - 1.0))).sqrt();
            problem.jumps = all_censored(&weights.atoms, n, spread);
            problem.jumps.retain(|jump| jump.value > 0.0);
            problem.jumps.sort_by(|a, b| b.value.total_cmp(&a.value));
            let any_spread = 1.0 - first.mass.powf(units) - second.mass.powf(units);
            if any_spread <= alpha {
                return Ok(ControlLimit { value: MARGIN, se: 0.0, rate: any_spread.max(0.0) });
            }
        }
        _ => {}
    }
    let mut sampler = Sampler::new(weights, n, alpha, seed);
    let rough = tune(&problem, &mut sampler)?;
    refine(&problem, &mut sampler, rough, tol, runner)
}

fn chi_square_limit(df: f64, alpha: f64) -> Result<ControlLimit> {
    let shape = 0.5 * df;
    let solved = Bracket::new(0.0, f64::INFINITY, shape).solve(shape, 1e-11 * shape, |x| {
        let tail = pxfm::f_gamma_q(shape, x);
        let density = ((shape - 1.0) * x.ln() - x - pxfm::f_lgamma(shape)).exp();
        ((alpha / tail).ln(), density / tail)
    });
    solved
        .map(|x| ControlLimit { value: (x / shape).sqrt(), se: 0.0, rate: alpha })
        .ok_or(Error::SLimitNotConverged)
}

/// Cross-entropy rounds: solve on a small sample, then tilt toward the subgroups that count.
fn tune(problem: &SLimitProblem, sampler: &mut Sampler) -> Result<f64> {
    let (mut batch, mut found) = (Vec::new(), Vec::new());
    let mut s = problem.floor.max(1.0);
    let stride = 2.0 / problem.n.sqrt();
    for round in 0..20 {
        sampler.draw(CHUNK, &mut batch);
        let (mut last_signalling, mut last_was) = (None, false);
        let solved =
            Bracket::new(problem.floor, f64::INFINITY, stride).solve(s, 0.003 * stride, |s| {
                sampler.evaluate(&batch, s, &mut found);
                let mut tally = Tally::default();
                tally.add(&found);
                let rate = tally.mean() + problem.jumps_above(s);
                last_was = tally.mean() > 0.5 * problem.alpha;
                last_signalling = if last_was { Some(s) } else { last_signalling };
                ((problem.alpha / rate.max(0.0)).ln(), tally.density / tally.count / rate)
            });
        s = solved.ok_or(Error::SLimitNotConverged)?;
        // An untuned sample's estimate can drop from far above alpha straight to zero.
        if let Some(below) = last_signalling.filter(|_| !last_was) {
            sampler.evaluate(&batch, below, &mut found);
        }
        let Some((features, subgroups, trusted)) = weighted_features(&batch, &found) else {
            break;
        };
        sampler
            .proposal
            .adapt(features.map(|sum| sum / (problem.n - 1.0)), subgroups * (problem.n - 1.0));
        if trusted && round > 0 {
            break;
        }
    }
    Ok(s)
}

/// The features' means over the subgroups that signal, how many count, and if that is enough.
/// If too few do, the weights are flattened, which moves the proposal only part of the way.
pub(super) fn weighted_features(
    batch: &[OtherUnits],
    found: &[Exceedance],
) -> Option<(Features<f64>, f64, bool)> {
    const ENOUGH: f64 = 24.0;
    let mut shares: Vec<_> =
        found.iter().flat_map(|lanes| lanes.probability).map(|p| p.max(0.0)).collect();
    for flattenings in 0..6 {
        let total: f64 = shares.iter().sum();
        if total <= 0.0 {
            return None;
        }
        let effective = 1.0 / shares.iter().map(|share| (share / total).powi(2)).sum::<f64>();
        if effective >= ENOUGH || flattenings == 5 {
            let mean = |feature: usize| {
                let values = batch.iter().flat_map(|others| others.features[feature]);
                values.zip(&shares).map(|(value, share)| value * share).sum::<f64>() / total
            };
            return Some((std::array::from_fn(mean), effective, flattenings == 0));
        }
        shares.iter_mut().for_each(|share| *share = share.sqrt());
    }
    None
}

fn refine(
    problem: &SLimitProblem,
    sampler: &mut Sampler,
    mut s: f64,
    tol: f64,
    runner: &Runner,
) -> Result<ControlLimit> {
    let (mut batch, mut found) = (Vec::new(), Vec::new());
    // Over this distance in s, ln P is straight enough for sums to be carried along.
    let near = 0.1 / problem.n.sqrt();
    let (mut low, mut high) = (problem.floor, f64::INFINITY);
    let mut tally = Tally::default();
    let mut size = 0.5 * LEAST_SUBGROUPS;
    let most = MOST_SUBGROUPS * (1e-3 / tol).powi(2).max(1.0);
    for _ in 0..200 {
        for _ in 0..(size / (CHUNK * LANES) as f64).ceil() as usize {
            runner.check()?;
            sampler.draw(CHUNK, &mut batch);
            sampler.evaluate(&batch, s, &mut found);
            tally.add(&found);
        }
        let (root, at_jump) = problem.root(&tally, s);
        let step = root - s;
        if !(step.abs() <= near && step.abs() * tally.decay() <= 0.3) {
            // Too far to carry the sums: start afresh, inside what is known for sure.
            let excess = tally.mean() + problem.jumps_above(s) - problem.alpha;
            if excess > 6.0 * tally.se() {
                low = s;
            } else if excess < -6.0 * tally.se() && tally.se() < 0.3 * tally.mean() {
                high = s;
            } else {
                size *= 2.0;
            }
            size = size.min(1e5);
            let wanted =
                if root.is_nan() { s } else { root.clamp(s - 10.0 * near, s + 10.0 * near) };
            s = if (low..high).contains(&wanted) {
                wanted
            } else {
                0.5 * (low + high.min(s + 10.0 * near))
            };
            tally = Tally::default();
            continue;
        }
        (s, tally) = (root, tally.moved(step));
        let se = if tally.se() == 0.0 { 0.0 } else { tally.se() * tally.count / tally.density };
        let shortfall = if at_jump {
            tally.se() / (RATE_ERROR * problem.alpha)
        } else {
            (se / tol).max(tally.se() / (0.1 * problem.alpha))
        };
        // A long last step would leave its own error, of about step² / near / 10.
        let settled = step * step <= near * se.max(0.01 * tol) || at_jump && step == 0.0;
        if shortfall <= 1.0 && tally.count >= LEAST_SUBGROUPS && settled {
            let rate = if at_jump { tally.mean() + problem.jumps_above(s) } else { problem.alpha };
            return Ok(ControlLimit { value: s, se: if at_jump { 0.0 } else { se }, rate });
        }
        if tally.count >= most {
            let rate = tally.mean() + problem.jumps_above(s);
            let holds = rate + 2.0 * tally.se() <= problem.alpha * (1.0 + 2.0 * RATE_ERROR);
            return holds
                .then_some(ControlLimit { value: s, se: se.min(s), rate })
                .ok_or(Error::SLimitNotConverged);
        }
        let wanted = (1.02 * shortfall * shortfall * tally.count).max(LEAST_SUBGROUPS).min(most);
        size = (wanted - tally.count).clamp(0.02 * tally.count, 3.0 * tally.count);
    }
    Err(Error::SLimitNotConverged)
}
