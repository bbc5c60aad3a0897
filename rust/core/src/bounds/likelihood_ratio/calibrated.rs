//! The calibrated bound: the farthest t with R(t) ≤ c(t), where c(t) is the quantile of R in the
//! same test, simulated from the fit under the hypothesis that the target is t.
//!
//! Unless the test is pivotal, c is never less than the normal quantile. The count of failures is
//! discrete, and without that floor the confidence dips wherever c steps down.

use super::critical_curve::{Curve, CurveNodes};
use super::critical_value::{CriticalValue, NullHypothesis, Sampling};
use super::fitted_model::FittedModel;
use super::signed_root::{ConstrainedFit, LikelihoodRatio};
use super::simulator::RESAMPLES_PER_TASK;
use super::target::Target;
use crate::bounds::Grounds;
use crate::error::{Error, Result};
use crate::laws::{Family, Side};
use crate::resampling::SinglyCensored;
use crate::root_finding::Bracket;
use crate::runner::Runner;

const SAMPLE_RESAMPLES: usize = 4000;
const REGRESSION_RESAMPLES: usize = 2000;
const LEAST_RESAMPLES: usize = 500;
/// Where c is smooth, about one in this many shared resamples shows where to simulate them all.
const PILOT_EVERY: usize = 12;
/// A smooth c moves by a few hundredths of what the root does, so it may be taken this far away.
const SMOOTH_TOLERANCE: f64 = 0.15;
/// Simulation stops when it could move c by no more than this.
const NEGLIGIBLE: f64 = 0.04;
/// With this many failures, a regression's likelihood is as good as quadratic.
const QUADRATIC_FROM: f64 = 10_000.0;
/// Roots this close are one and the same outcome of a discrete test.
const TIE: f64 = 2e-3;
/// A critical value this far past the normal quantile excludes nothing of use.
const UNBOUNDED_BEYOND: f64 = 8.0;

/// How a limit is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LimitMethod {
    Calibrated,
    LikelihoodRatio,
    Wald,
}

/// On the standard axis.
#[derive(Clone, Copy, Debug)]
pub struct ConfidenceLimit {
    pub value: f64,
    pub estimate: f64,
    pub mc_error: f64,
    pub grounds: Grounds,
}

/// What the calibrations of one job share. It serves one distribution.
#[derive(Debug)]
pub struct Calibrator {
    pub seed: u64,
    curve_nodes: CurveNodes,
}

impl Calibrator {
    pub fn new(seed: u64) -> Self {
        Self { seed, curve_nodes: CurveNodes::default() }
    }
}

/// A one-sided limit on one target.
#[derive(Clone, Copy, Debug)]
pub struct LimitRequest<'a> {
    pub target: Target<'a>,
    pub side: Side,
    pub confidence: f64,
}

/// The search for the c that equals the critical value at its own limit.
struct CriticalValueSearch {
    normal: f64,
    first_guess: f64,
    floor: f64,
    tolerance: f64,
    rounds: usize,
    /// Whether the data's own outcome can recur in a resample.
    has_ties: bool,
}

impl CriticalValueSearch {
    fn run(
        &self,
        mut critical_at: impl FnMut(f64) -> Result<CriticalValue>,
    ) -> Result<CriticalValue> {
        let mut bracket = Bracket::new(self.floor, f64::INFINITY, 1.0);
        let (mut root, mut earlier) = (self.first_guess, None);
        let mut safest = CriticalValue { value: root, se: 0.0 };
        let mut rejected: Option<CriticalValue> = None;
        for _ in 0..self.rounds {
            let simulated = critical_at(root)?;
            let critical = match simulated.value < self.floor {
                true => CriticalValue { value: self.floor, se: 0.0 },
                false => simulated,
            };
            let gap = critical.value - root;
            // A tie is not rejected, and may stay one over a whole range of hypotheses.
            let is_tied = self.has_ties && (simulated.value - root).abs() < TIE;
            if gap.abs() <= self.tolerance && !is_tied {
                return Ok(critical);
            }
            if gap < 0.0 && !is_tied {
                rejected = Some(CriticalValue { value: root, ..critical });
            }
            let proposal = match earlier {
                _ if is_tied => {
                    if rejected.is_some() {
                        f64::NAN
                    } else {
                        root + 0.2
                    }
                }
                Some((before, its_gap)) if gap * its_gap < 0.0 => {
                    root - gap * (root - before) / (gap - its_gap)
                }
                _ => critical.value,
            };
            earlier = Some((root, gap));
            root = bracket.next(root, gap > 0.0 || is_tied, proposal);
            safest = CriticalValue { value: root.max(critical.value), ..critical };
            if root > self.normal + UNBOUNDED_BEYOND {
                return Err(Error::Unbounded);
            }
        }
        Some(rejected.unwrap_or(safest)).filter(|c| c.value.is_finite()).ok_or(Error::Unbounded)
    }
}

impl FittedModel<'_> {
    /// The effective number of failures in all, and at a target's setting.
    fn failures(&self, target: Target) -> (f64, f64) {
        let failures = self.rows.effective_failures();
        let Some(setting) = target.setting().filter(|_| self.n_coefficients() > 1) else {
            return (failures, f64::INFINITY);
        };
        let location =
            LikelihoodRatio::new(&self.rows, &self.mle, Target::Quantile { setting, z: 0.0 });
        (failures, (location.se * self.mle.point.gamma).powi(-2))
    }

    /// A little more than R's bias, which falls like the root of the number of failures.
    fn allowance(&self, target: Target) -> f64 {
        let (failures, at_the_setting) = self.failures(target);
        (0.7 * self.n_coefficients() as f64 + 0.5) / failures.sqrt() + 0.2 / at_the_setting.sqrt()
    }

    /// Whether so many units have exact values that these smooth out the steps in their count.
    fn is_often_measured(&self) -> bool {
        self.rows.exact_units() >= 0.25 * self.data.rows().map(|row| row.2 as f64).sum::<f64>()
    }

    /// How many of the fit's own resamples are as precise as `own` that are drawn for a hypothesis.
    /// They serve only if the likelihood is near a quadratic out to the limit, which takes more
    /// failures the further out that is.
    fn shared_count(&self, target: Target, normal: f64, own: usize) -> Option<usize> {
        let (failures, at_the_setting) = self.failures(target);
        let spare_failures = failures - 2.0 * self.n_coefficients() as f64;
        let squared = normal.powi(2).max(3.0);
        // The hypothesis has another sigma than the fit, so each coefficient scatters the weights.
        let needed = 2.0 * self.n_coefficients().max(2) as f64 * squared;
        let has_enough = spare_failures >= needed && at_the_setting >= 1.5 * squared;
        // None is spent on a safeguard. If R is normal, that saves a share that grows with the
        // confidence, and under about 90% there is no tail to aim at.
        let share_if_normal = match normal.abs() {
            1.6.. => 0.74,
            1.25.. => 0.8,
            _ => return None,
        };
        has_enough.then(|| ((share_if_normal + 2.0 / failures) * own as f64) as usize)
    }

    fn critical(
        &self,
        request: LimitRequest,
        constrained: &ConstrainedFit,
        sampling: Sampling,
        calibrator: &Calibrator,
        runner: &Runner,
    ) -> Result<CriticalValue> {
        let LimitRequest { target, side, confidence } = request;
        let (simulator, point) = (self.simulator(calibrator.seed), &constrained.point);
        if let Some((z, test)) = self.shared_curve(target, calibrator) {
            let curve = Curve { dist: simulator.dist, z, side, confidence, seed: calibrator.seed };
            let level = z + point.gamma * (test.level - constrained.hypothesis);
            return calibrator.curve_nodes.critical(
                curve,
                SinglyCensored { level, ..test },
                runner,
            );
        }
        let null =
            NullHypothesis { simulator, target, hypothesis: constrained.hypothesis, point, side };
        null.critical(confidence, sampling, runner)
    }

    /// The quantile's z and the test, if a shared curve gives the critical values.
    fn shared_curve(
        &self,
        target: Target,
        calibrator: &Calibrator,
    ) -> Option<(f64, SinglyCensored)> {
        match (target, self.design) {
            (Target::Quantile { z, .. }, None) => {
                Some((z, self.simulator(calibrator.seed).plan.singly_censored()?))
            }
            _ => None,
        }
    }

    fn simulated_root(
        &self,
        ratio: &LikelihoodRatio,
        request: LimitRequest,
        resamples: usize,
        calibrator: &Calibrator,
        runner: &Runner,
    ) -> Result<(CriticalValue, Grounds)> {
        let normal = Family::Normal.quantile(request.confidence, Side::Lower);
        let is_pivotal = self.simulator(calibrator.seed).plan.is_pivotal();
        let is_cheap = self.shared_curve(request.target, calibrator).is_some();
        let count = self.shared_count(request.target, normal, resamples).filter(|_| !is_cheap);
        let shared = count.map(|count| self.shared_resamples(calibrator.seed, count));
        let shared = shared.as_deref();
        let critical_at = |root: f64, sampling| {
            let constrained = ratio.limit(request.side.mirror() * root, runner)?;
            self.critical(request, &constrained, sampling, calibrator, runner)
        };
        let has_ties = self.rows.exact_units() == 0.0;
        let has_one_law = is_pivotal && !matches!(request.target, Target::ZScore { .. });
        let floor = if is_pivotal { f64::NEG_INFINITY } else { normal };
        let is_smooth = shared.is_some() && self.is_often_measured();
        let mut first_guess = normal;
        if let Some(shared) = shared.filter(|_| is_smooth && !has_one_law) {
            let tasks = (shared.count / RESAMPLES_PER_TASK / PILOT_EVERY).max(1);
            let count = tasks * RESAMPLES_PER_TASK;
            let pilot =
                critical_at(normal, Sampling::Shared { resamples: shared, count, is_smooth })?;
            first_guess = pilot.value.clamp(normal - 1.0, normal + 1.0).max(floor);
        }
        let search = CriticalValueSearch {
            normal,
            first_guess,
            floor,
            tolerance: if has_one_law {
                UNBOUNDED_BEYOND
            } else if is_cheap {
                1e-4
            } else if is_smooth {
                SMOOTH_TOLERANCE
            } else {
                0.04
            },
            rounds: if is_cheap {
                40
            } else if has_ties {
                10
            } else {
                6
            },
            has_ties,
        };
        let grounds = if is_pivotal { Grounds::PivotalSimulation } else { Grounds::Simulation };
        let sampling = shared.map_or(Sampling::Own(resamples), |resamples| Sampling::Shared {
            resamples,
            count: resamples.count,
            is_smooth,
        });
        Ok((search.run(|root| critical_at(root, sampling))?, grounds))
    }

    /// Whether a calibrated limit would lie beyond `hypothesis`, from the shared curve or
    /// one short simulation.
    /// `None` if the limit needs none.
    pub(crate) fn accepts(
        &self,
        request: LimitRequest,
        hypothesis: f64,
        shared: &Calibrator,
        seed: u64,
        runner: &Runner,
    ) -> Result<Option<bool>> {
        if self.allowance(request.target) <= NEGLIGIBLE {
            return Ok(None);
        }
        let ratio = LikelihoodRatio::new(&self.rows, &self.mle, request.target);
        let constrained = ratio.constrained_fit(hypothesis, None, runner)?;
        let own = Calibrator::new(seed);
        let has_a_curve = self.shared_curve(request.target, shared).is_some();
        let calibrator = if has_a_curve { shared } else { &own };
        let sampling = Sampling::Own(LEAST_RESAMPLES);
        let critical = self.critical(request, &constrained, sampling, calibrator, runner)?;
        Ok(Some(request.side.mirror() * constrained.root <= critical.value + TIE))
    }

    /// A one-sided confidence limit.
    pub fn limit(
        &self,
        request: LimitRequest,
        limit_method: LimitMethod,
        calibrator: &Calibrator,
        runner: &Runner,
    ) -> Result<ConfidenceLimit> {
        let ratio = LikelihoodRatio::new(&self.rows, &self.mle, request.target);
        let (estimate, mirror) = (ratio.estimate, request.side.mirror());
        let normal = Family::Normal.quantile(request.confidence, Side::Lower);
        let wald = |root: f64, grounds| {
            Ok(ConfidenceLimit {
                value: estimate - mirror * root * ratio.se,
                estimate,
                mc_error: 0.0,
                grounds,
            })
        };
        let by_likelihood_ratio = |CriticalValue { value: root, se }, grounds| {
            let constrained = ratio.limit(mirror * root, runner)?;
            let mc_error = if se > 0.0 { se / constrained.slope.abs() } else { 0.0 };
            Ok(ConfidenceLimit { value: constrained.hypothesis, estimate, mc_error, grounds })
        };
        match limit_method {
            LimitMethod::Wald => return wald(normal, Grounds::LargeSampleTheory),
            LimitMethod::LikelihoodRatio => {
                return by_likelihood_ratio(
                    CriticalValue { value: normal, se: 0.0 },
                    Grounds::LargeSampleTheory,
                );
            }
            LimitMethod::Calibrated => {}
        }
        let allowance = self.allowance(request.target);
        let allowed = CriticalValue { value: normal + allowance, se: 0.0 };
        if allowance <= NEGLIGIBLE {
            let (failures, at_the_setting) = self.failures(request.target);
            if self.design.is_some() && failures >= QUADRATIC_FROM {
                let skew = normal.powi(2) * (0.7 / failures.sqrt() + 0.2 / at_the_setting.sqrt());
                return wald(allowed.value + skew, Grounds::ManyFailures);
            }
            return by_likelihood_ratio(allowed, Grounds::ManyFailures);
        }
        let most = if self.design.is_some() { REGRESSION_RESAMPLES } else { SAMPLE_RESAMPLES };
        let Some(resamples) = self.affordable(most, LEAST_RESAMPLES) else {
            return by_likelihood_ratio(allowed, Grounds::TooLargeToSimulate);
        };
        let (critical, grounds) =
            self.simulated_root(&ratio, request, resamples, calibrator, runner)?;
        by_likelihood_ratio(critical, grounds)
    }
}
