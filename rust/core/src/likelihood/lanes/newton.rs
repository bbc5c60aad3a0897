//! Newton's method in every lane at once, free or under a constraint.
//!
//! A lane settles once its steps are short and the quadratic gives the maximum closely enough. By
//! concavity that is the only maximum. A lane whose information is singular, which runs along a
//! flat direction, or which takes too long, is left unsettled.

use smallvec::{Array, SmallVec, smallvec};

use super::rows::{LaneModel, LaneRows, Lanes};
use super::sums::{Evaluator, LaneDerivatives, LanePoint, Stage, Vectors, row_start};
use crate::likelihood::{Constraint, Parameters, Vector};
use crate::simd::*;

const MOST_STEPS: usize = 10;
/// A step that promises less than half of this is the last.
const LEAST_GAIN: f64 = 1e-3;
/// So is one after which the log-likelihood is off by about this. Fits are then close enough
/// to show that two outcomes of a discrete test are the same.
const LOGLIK_ERROR: f64 = 1e-4;
/// In sigmas. A longer step that gains nothing runs along a flat direction.
const SHORT_STEP: f64 = 0.25;
const LONGEST_STEP: f64 = 9.0;
/// One step takes no more than this share off 1/σ.
const MOST_SHRINKAGE: f64 = 0.75;
/// A pivot under this share of its diagonal entry has lost too many digits.
const LEAST_PIVOT: f64 = 1e-8;

/// Each lane's maximum.
#[derive(Clone, Debug)]
pub struct LaneFits {
    /// The log-likelihood where the search began.
    pub at_start: Lanes,
    /// NaN in a lane that is unsettled.
    pub loglik: Lanes,
    coef: SmallVec<[Lanes; 4]>,
    gamma: Lanes,
    /// Of the information at the last point that was tried.
    factors: SmallVec<[Lanes; 3]>,
}

/// Where a search begins, and how closely it must end.
struct Search<S: Simd> {
    start: LanePoint<S>,
    /// What the Newton step that led to the start promised, or zero.
    earlier_gain: V<S>,
    loglik_error: V<S>,
}

impl LaneFits {
    pub fn is_settled(&self, lane: usize) -> bool {
        self.loglik[lane].is_finite()
    }

    pub fn point(&self, lane: usize) -> Parameters {
        Parameters { coef: self.coef.iter().map(|c| c[lane]).collect(), gamma: self.gamma[lane] }
    }
}

#[inline(always)]
fn dot<S: Simd>(a: &[V<S>], b: &[V<S>], nothing: V<S>) -> V<S> {
    let mut sum = nothing;
    for (&a, &b) in a.iter().zip(b) {
        sum = a.mul_add(b, sum);
    }
    sum
}

/// Replaces the first `size` rows by L below the diagonal and 1/D on it, where the matrix is
/// LDLᵀ. Returns a number that is positive in the lanes where every pivot is sound.
#[inline(always)]
fn factor<S: Simd>(matrix: &mut [V<S>], size: usize) -> V<S> {
    let (nothing, one) = (splat(matrix[0], 0.0), splat(matrix[0], 1.0));
    let mut soundness = one;
    for row in 0..size {
        let (above, own) = matrix.split_at_mut(row_start(row));
        for column in 0..row {
            let known = dot(&own[..column], &above[row_start(column)..], nothing);
            own[column] -= known;
        }
        let mut pivot = own[row];
        for column in 0..row {
            let scaled = own[column] * above[row_start(column) + column];
            pivot -= scaled * own[column];
            own[column] = scaled;
        }
        soundness = pivot.simd_gt(own[row].abs() * LEAST_PIVOT).select(soundness, nothing);
        own[row] = one / pivot;
    }
    soundness
}

/// Replaces the right-hand side by the solution.
#[inline(always)]
fn solve<S: Simd>(factors: &[V<S>], side: &mut [V<S>]) {
    let nothing = splat(factors[0], 0.0);
    for row in 1..side.len() {
        let known = dot(&side[..row], &factors[row_start(row)..], nothing);
        side[row] -= known;
    }
    for row in (0..side.len()).rev() {
        let mut unknown = side[row] * factors[row_start(row) + row];
        for below in row + 1..side.len() {
            unknown -= factors[row_start(below) + row] * side[below];
        }
        side[row] = unknown;
    }
}

/// Finds Newton's steps: the shifts, and then the stretch.
struct Stepper<S: Simd> {
    /// How many entries of a step may differ from zero.
    size: usize,
    /// Under a constraint, every step is at right angles to this. Otherwise it is empty.
    normal: Vectors<S>,
    pull: Vectors<S>,
    step: Vectors<S>,
}

impl<S: Simd> Stepper<S> {
    #[inline(always)]
    fn new(simd: S, n_coefficients: usize, constraint: Constraint, fixed_scale: bool) -> Self {
        let may_stretch = !fixed_scale && !matches!(constraint, Constraint::Scale);
        let size = n_coefficients + usize::from(may_stretch);
        let entries: Vector = match constraint {
            Constraint::Quantile { setting, z } => setting.iter().copied().chain([z]).collect(),
            _ => Vector::new(),
        };
        let mut normal = Vectors::new();
        for &entry in entries.iter().take(size) {
            normal.push(V::splat(simd, entry));
        }
        let step = smallvec![V::splat(simd, 0.0); n_coefficients + 1];
        Self { size, pull: normal.clone(), normal, step }
    }

    /// Finds the step, and returns twice what it promises: NaN if the information is singular.
    #[inline(always)]
    fn find(&mut self, at: &mut LaneDerivatives<S>) -> V<S> {
        let (nothing, step) = (splat(at.value, 0.0), &mut self.step[..self.size]);
        let soundness = factor(&mut at.information, self.size);
        step.copy_from_slice(&at.score[..self.size]);
        solve(&at.information, step);
        if !self.normal.is_empty() {
            // Lagrange's multiplier pulls the free step back onto the constraint.
            self.pull.copy_from_slice(&self.normal);
            solve(&at.information, &mut self.pull);
            let multiplier =
                dot(step, &self.normal, nothing) / dot(&self.pull, &self.normal, nothing);
            for (entry, &pull) in step.iter_mut().zip(&self.pull) {
                *entry -= multiplier * pull;
            }
        }
        soundness.simd_gt(0.0).select(dot(step, &at.score, nothing), splat(nothing, f64::NAN))
    }
}

/// The gain under which a step is the last, after a whole step that promised `earlier`.
///
/// Gains of g and then h show the size of the cubic term, by which the quadratic is off by h²/3g.
/// Along a flat direction gains fall only by a steady factor, which is less than ten.
#[inline(always)]
fn last_gain<S: Simd>(earlier: V<S>, loglik_error: V<S>) -> V<S> {
    (earlier * loglik_error * 3.0).sqrt().min(earlier * 0.1).max(LEAST_GAIN)
}

#[inline(always)]
fn climb<S: Simd>(
    (rows, model): (&LaneRows, LaneModel),
    search: &Search<S>,
    constraint: Constraint,
) -> LaneFits {
    let (simd, last) = (search.start.gamma.simd(), search.start.coef.len());
    let (nothing, one) = (V::splat(simd, 0.0), V::splat(simd, 1.0));
    let mut stage = Stage::new(simd);
    let mut evaluator = Evaluator::new(rows, model, last, &mut stage);
    let mut stepper = Stepper::new(simd, last, constraint, model.dist.fixed_scale());
    let mut at = LaneDerivatives::zero(simd, last);
    // Each lane tries a share of the step from the best point that it has seen.
    let (mut best, mut trial) = (search.start.clone(), search.start.clone());
    let (mut step, mut share) = (stepper.step.clone(), one);
    let (mut best_value, mut promised) = (splat(one, f64::NEG_INFINITY), search.earlier_gain);
    let (mut at_start, mut loglik) = (nothing, splat(one, f64::NAN));
    let mut is_climbing = one.simd_gt(0.0);
    for steps in 0..MOST_STEPS {
        evaluator.evaluate::<true>(&trial, &mut at);
        let is_better = is_climbing & at.value.simd_gt(best_value + promised * share * 1e-4);
        if steps == 0 {
            (at_start, is_climbing) = (at.value, is_better);
        }
        let gain = stepper.find(&mut at);
        let mut longest = nothing;
        for (entry, &found) in step.iter_mut().zip(&stepper.step) {
            *entry = is_better.select(found, *entry);
            longest = longest.max(found.abs());
        }
        let enough = last_gain(share.simd_eq(1.0).select(promised, nothing), search.loglik_error);
        let settles = is_better & gain.simd_lt(enough) & longest.simd_lt(SHORT_STEP);
        let is_stuck = is_better & !settles & !gain.simd_ge(LEAST_GAIN);
        loglik = settles.select(gain.mul_add(0.5, at.value), loglik);

        let excess = (longest * (1.0 / LONGEST_STEP)).max(step[last] * (-1.0 / MOST_SHRINKAGE));
        share = is_better.select(one / excess.max(1.0), share * 0.5);
        best_value = is_better.select(at.value, best_value);
        promised = is_better.select(gain, promised);
        let moves = is_climbing & !is_stuck;
        best.gamma = is_better.select(trial.gamma, best.gamma);
        trial.gamma = moves.select(best.gamma * share.mul_add(step[last], 1.0), trial.gamma);
        let scale = share / trial.gamma;
        for ((best, trial), &shift) in best.coef.iter_mut().zip(&mut trial.coef).zip(&step) {
            *best = is_better.select(*trial, *best);
            *trial = moves.select(*best - scale * shift, *trial);
        }
        // A settled lane goes on while others need to, which costs nothing.
        is_climbing = moves;
        if !(is_climbing & !loglik.simd_gt(f64::NEG_INFINITY)).any_true() {
            break;
        }
    }
    LaneFits {
        at_start: at_start.to_array(),
        loglik: loglik.to_array(),
        coef: arrays(&trial.coef),
        gamma: trial.gamma.to_array(),
        factors: arrays(&at.information),
    }
}

#[inline(always)]
fn arrays<S: Simd, A: Array<Item = Lanes>>(vectors: &[V<S>]) -> SmallVec<A> {
    let mut arrays = SmallVec::with_capacity(vectors.len());
    for lanes in vectors {
        arrays.push(lanes.to_array());
    }
    arrays
}

/// [`climb`] in a function of its own, which both kinds of start share.
#[inline(never)]
fn fits_from<S: Simd>(
    samples: (&LaneRows, LaneModel),
    search: &Search<S>,
    constraint: Constraint,
) -> LaneFits {
    search.start.gamma.simd().vectorize(
        #[inline(always)]
        || climb(samples, search, constraint),
    )
}

/// Where the quadratic about each free fit is highest among the points that have what `constraint`
/// keeps of `anchor`, and twice what it loses on the way. Failing that, `anchor` and zero.
#[inline(always)]
fn constrained_by_quadratic<S: Simd>(
    simd: S,
    free: &LaneFits,
    (anchor, constraint): (&Parameters, Constraint),
    fixed_scale: bool,
) -> (LanePoint<S>, V<S>) {
    let (last, nothing) = (anchor.coef.len(), V::splat(simd, 0.0));
    let gamma = V::from_array(simd, free.gamma);
    // The step must have this product with the normal.
    let mut normal: Vectors<S> = smallvec![nothing; last + 1];
    let shortfall = if let Constraint::Quantile { setting, z } = constraint {
        let mut residual = splat(gamma, anchor.location(setting) + z / anchor.gamma);
        for ((entry, &coef), &x) in normal.iter_mut().zip(&free.coef).zip(setting) {
            *entry = splat(gamma, x);
            residual -= V::from_array(simd, coef) * x;
        }
        normal[last] = residual * gamma;
        -normal[last] + z
    } else {
        normal[last] = splat(gamma, 1.0);
        splat(gamma, anchor.gamma) / gamma - 1.0
    };
    let mut factors: SmallVec<[V<S>; 21]> = SmallVec::new();
    for &entry in &free.factors {
        factors.push(V::from_array(simd, entry));
    }
    let mut pull = normal.clone();
    if fixed_scale {
        pull[last] = nothing;
    }
    solve(&factors, &mut pull[..last + usize::from(!fixed_scale)]);
    let multiplier = shortfall / dot(&pull, &normal, nothing);
    let (stretch, loss) = (multiplier * pull[last], multiplier * shortfall);
    let is_usable = stretch.abs().simd_lt(MOST_SHRINKAGE) & loss.simd_ge(0.0);
    let mut start = LanePoint::new(simd, anchor);
    start.gamma = is_usable.select(gamma * (stretch + 1.0), start.gamma);
    let scale = multiplier / start.gamma;
    for ((own, &coef), &pull) in start.coef.iter_mut().zip(&free.coef).zip(&pull) {
        *own = is_usable.select(V::from_array(simd, coef) - scale * pull, *own);
    }
    (start, is_usable.select(loss, nothing))
}

impl LaneRows {
    /// `start` must meet the constraint.
    pub fn maximise(
        &self,
        model: LaneModel,
        start: &Parameters,
        constraint: Constraint,
    ) -> LaneFits {
        vectorized!(simd => {
            let search = Search {
                start: LanePoint::new(simd, start),
                earlier_gain: V::splat(simd, 0.0),
                loglik_error: V::splat(simd, LOGLIK_ERROR),
            };
            fits_from((self, model), &search, constraint)
        })
    }

    /// The maxima that keep what `constraint` keeps of `anchor`, from the `free` ones. With many
    /// failures one evaluation is then enough. A signed root up to `greatest_root` is good to about
    /// 0.001, and a greater one to 0.4% of itself.
    pub fn maximise_near(
        &self,
        model: LaneModel,
        free: &LaneFits,
        (anchor, constraint): (&Parameters, Constraint),
        greatest_root: f64,
    ) -> LaneFits {
        let fixed_scale = model.dist.fixed_scale();
        vectorized!(simd => {
            let (start, loss) =
                constrained_by_quadratic(simd, free, (anchor, constraint), fixed_scale);
            let is_beyond = loss.simd_gt(greatest_root * greatest_root);
            let loglik_error = is_beyond.select(loss * 0.004, loss.sqrt() * 0.001);
            let search = Search { start, earlier_gain: loss, loglik_error };
            fits_from((self, model), &search, constraint)
        })
    }
}
