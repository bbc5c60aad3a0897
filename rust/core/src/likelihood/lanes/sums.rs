//! The log-likelihood of each lane's sample at that lane's own parameters, with its derivatives.
//!
//! Slots are taken a few at a time, in short loops that each fit in the registers: the z of every
//! row, what the law needs of it, the terms of each kind of row, and the chain rule. That takes the
//! terms to the coefficients by a setting that is the same in every lane.

use smallvec::{SmallVec, smallvec};

use super::rows::{LaneModel, LaneRows, Lanes, Slot};
use crate::laws::{Law, LogTerms, Precomputed};
use crate::likelihood::contributions::{Expansion, chain, fieldwise, interval, zero};
use crate::likelihood::data::{EXACT, INTERVAL, LEFT, RIGHT};
use crate::likelihood::{Parameters, ScoreAndInformation};
use crate::simd::*;

const SLOTS_AT_A_TIME: usize = 16;

/// Short enough to stay off the heap for a fit or a small regression.
pub(super) type Vectors<S> = SmallVec<[V<S>; 6]>;

/// [`Parameters`] that differ by lane.
#[derive(Clone)]
pub(super) struct LanePoint<S: Simd> {
    pub coef: Vectors<S>,
    pub gamma: V<S>,
}

impl<S: Simd> LanePoint<S> {
    #[inline(always)]
    pub fn new(simd: S, point: &Parameters) -> Self {
        let gamma = V::splat(simd, point.gamma);
        let mut coef: Vectors<S> = smallvec![gamma; point.coef.len()];
        for (lanes, &value) in coef.iter_mut().zip(&point.coef) {
            *lanes = V::splat(simd, value);
        }
        Self { coef, gamma }
    }
}

/// A [`ScoreAndInformation`] that differs by lane.
pub(super) struct LaneDerivatives<S: Simd> {
    pub value: V<S>,
    pub score: Vectors<S>,
    /// The lower triangle, row after row.
    pub information: SmallVec<[V<S>; 21]>,
}

pub(super) fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<S: Simd> LaneDerivatives<S> {
    #[inline(always)]
    pub fn zero(simd: S, n_coefficients: usize) -> Self {
        let (value, size) = (V::splat(simd, 0.0), n_coefficients + 1);
        Self {
            value,
            score: smallvec![value; size],
            information: smallvec![value; row_start(size)],
        }
    }
}

/// A slot's derivatives in the shift, which the chain rule needs.
#[derive(Clone, Copy)]
struct ShiftTerms<S: Simd> {
    s: V<S>,
    ss: V<S>,
    sv: V<S>,
}

/// Working space for some slots.
pub(super) struct Stage<S: Simd> {
    z: [V<S>; SLOTS_AT_A_TIME],
    at: [Precomputed<S>; SLOTS_AT_A_TIME],
    shifts: [ShiftTerms<S>; SLOTS_AT_A_TIME],
}

impl<S: Simd> Stage<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let nothing = V::splat(simd, 0.0);
        Self {
            z: [nothing; SLOTS_AT_A_TIME],
            at: [Precomputed { z: nothing, parts: [nothing; 3] }; SLOTS_AT_A_TIME],
            shifts: [ShiftTerms { s: nothing, ss: nothing, sv: nothing }; SLOTS_AT_A_TIME],
        }
    }
}

/// The slot's counts in the lanes whose other end is `end`, and zero elsewhere.
#[inline(always)]
fn counts_ending_at<S: Simd>(slot: &Slot, end: V<S>) -> V<S> {
    let is_wanted = V::from_array(end.simd(), slot.other_end).simd_eq(end);
    is_wanted.select(V::from_array(end.simd(), slot.count), splat(end, 0.0))
}

#[inline(always)]
fn times<S: Simd>(terms: LogTerms<S>, count: V<S>) -> LogTerms<S> {
    let LogTerms { value, d1, d2, .. } = terms.without_divisor();
    LogTerms { value: value * count, divisor: None, d1: d1 * count, d2: d2 * count }
}

#[inline(always)]
fn exact_and_right<S: Simd, L: Law>(slot: &Slot, at: Precomputed<S>) -> Expansion<V<S>> {
    let y = V::from_array(at.z.simd(), slot.y);
    let mut terms = times(L::log_density(at), counts_ending_at(slot, y));
    if slot.has(RIGHT) {
        let right = times(L::log_survival(at), counts_ending_at(slot, splat(y, f64::INFINITY)));
        terms.value += right.value;
        terms.d1 += right.d1;
        terms.d2 += right.d2;
    }
    chain(terms, at.z).0
}

#[inline(always)]
fn left_and_intervals<S: Simd, L: Law>(
    slot: &Slot,
    at: Precomputed<S>,
    gamma: V<S>,
) -> Expansion<V<S>> {
    let (simd, z) = (gamma.simd(), at.z);
    let mut terms = zero(simd);
    if slot.has(LEFT) {
        let count = counts_ending_at(slot, splat(z, f64::NEG_INFINITY));
        terms = chain(times(L::log_cdf(at), count), z).0;
    }
    if slot.has(INTERVAL) {
        let width = (V::from_array(simd, slot.other_end) - V::from_array(simd, slot.y)) * gamma;
        let is_interval = width.simd_gt(0.0) & width.simd_lt(f64::INFINITY);
        // The other lanes get a harmless interval.
        let low = is_interval.select(z, splat(z, -1.0));
        let width = is_interval.select(width, splat(z, 1.0));
        let each = interval::<S, L>([low, low + width, width], splat(z, 0.0));
        let count = is_interval.select(V::from_array(simd, slot.count), splat(z, 0.0));
        terms = fieldwise!(sum = terms, each = each => each.mul_add(count, sum));
    }
    terms
}

/// Returns the sums of the value and of its two derivatives in the stretch, and leaves those in
/// the shift in `stage`. Without `DERIVATIVES`, only the value is found.
#[inline(always)]
fn add_terms<S: Simd, L: Law, const DERIVATIVES: bool>(
    slots: &[Slot],
    gamma: V<S>,
    stage: &mut Stage<S>,
) -> [V<S>; 3] {
    for ((slot, &z), at) in slots.iter().zip(&stage.z).zip(&mut stage.at) {
        match L::QUADRATIC && slot.has_only(EXACT) {
            true => at.z = z,
            false => *at = L::at(z),
        }
    }
    let [mut value, mut v, mut vv] = [splat(gamma, 0.0); 3];
    for ((slot, &at), shift) in slots.iter().zip(&stage.at).zip(&mut stage.shifts) {
        let terms = exact_and_right::<S, L>(slot, at);
        value += terms.value;
        if DERIVATIVES {
            (v, vv) = (v + terms.v, vv + terms.vv);
            *shift = ShiftTerms { s: terms.s, ss: terms.ss, sv: terms.sv };
        }
    }
    if !slots.iter().any(|slot| slot.has(LEFT) || slot.has(INTERVAL)) {
        return [value, v, vv];
    }
    for ((slot, &at), shift) in slots.iter().zip(&stage.at).zip(&mut stage.shifts) {
        let terms = left_and_intervals::<S, L>(slot, at, gamma);
        value += terms.value;
        if DERIVATIVES {
            (v, vv) = (v + terms.v, vv + terms.vv);
            shift.s += terms.s;
            shift.ss += terms.ss;
            shift.sv += terms.sv;
        }
    }
    [value, v, vv]
}

/// [`add_terms`] in a function of its own, for each law.
#[inline(never)]
fn terms_of<S: Simd, L: Law, const DERIVATIVES: bool>(
    slots: &[Slot],
    gamma: V<S>,
    stage: &mut Stage<S>,
) -> [V<S>; 3] {
    gamma.simd().vectorize(
        #[inline(always)]
        || add_terms::<S, L, DERIVATIVES>(slots, gamma, stage),
    )
}

/// One column of the design, at some slots.
type Column = [f64; SLOTS_AT_A_TIME];

#[inline(always)]
fn add_by_chain_rule<S: Simd>(
    shifts: &[ShiftTerms<S>],
    columns: &[Column],
    total: &mut LaneDerivatives<S>,
) {
    let (score, information) = (total.score.as_mut_slice(), total.information.as_mut_slice());
    let (last, nothing) = (columns.len(), splat(total.value, 0.0));
    for (index, column) in columns.iter().enumerate() {
        let (mut s, mut ss, mut sv) = (nothing, nothing, nothing);
        for (shift, &x) in shifts.iter().zip(column) {
            s = shift.s.mul_add(x, s);
            ss = shift.ss.mul_add(x * x, ss);
            sv = shift.sv.mul_add(x, sv);
        }
        score[index] += s;
        information[row_start(index) + index] -= ss;
        information[row_start(last) + index] -= sv;
        for (other, others) in columns[..index].iter().enumerate() {
            let mut ss = nothing;
            for ((shift, x), other_x) in shifts.iter().zip(column).zip(others) {
                ss = shift.ss.mul_add(x * other_x, ss);
            }
            information[row_start(index) + other] -= ss;
        }
    }
}

/// Evaluates some rows at point after point.
pub(super) struct Evaluator<'a, S: Simd> {
    rows: &'a LaneRows,
    model: LaneModel<'a>,
    columns: SmallVec<[Column; 5]>,
    stage: &'a mut Stage<S>,
}

impl<'a, S: Simd> Evaluator<'a, S> {
    #[inline(always)]
    pub fn new(
        rows: &'a LaneRows,
        model: LaneModel<'a>,
        n_coefficients: usize,
        stage: &'a mut Stage<S>,
    ) -> Self {
        Self { rows, model, columns: smallvec![Column::default(); n_coefficients], stage }
    }

    /// Gathers the slots' settings, and finds their z.
    #[inline(always)]
    fn standardise(&mut self, slots: &[Slot], point: &LanePoint<S>) {
        for (index, column) in self.columns.iter_mut().enumerate() {
            let settings = self.model.settings.column(index);
            column.iter_mut().zip(slots).for_each(|(x, slot)| *x = settings[slot.stratum]);
        }
        let (columns, coef) = (self.columns.as_slice(), point.coef.as_slice());
        for (place, (z, slot)) in self.stage.z.iter_mut().zip(slots).enumerate() {
            let mut residual = V::from_array(point.gamma.simd(), slot.y);
            for (&coef, column) in coef.iter().zip(columns) {
                residual = (-coef).mul_add(column[place], residual);
            }
            *z = residual * point.gamma;
        }
    }

    /// Fills `total`, or without `DERIVATIVES` only its value.
    #[inline(always)]
    pub fn evaluate<const DERIVATIVES: bool>(
        &mut self,
        point: &LanePoint<S>,
        total: &mut LaneDerivatives<S>,
    ) {
        let (last, gamma) = (point.coef.len(), point.gamma);
        // Each exact unit's density carries a factor gamma.
        let exact_units = V::from_array(gamma.simd(), self.rows.exact_units);
        let (mut v, mut vv) = (exact_units, -exact_units);
        total.value = exact_units * math::ln_normal(gamma);
        total.score.fill(splat(gamma, 0.0));
        total.information.fill(splat(gamma, 0.0));
        for slots in self.rows.slots.chunks(SLOTS_AT_A_TIME) {
            self.standardise(slots, point);
            let sums = with_law!(self.model.dist.family, L => {
                terms_of::<S, L, DERIVATIVES>(slots, gamma, self.stage)
            });
            total.value += sums[0];
            if DERIVATIVES {
                (v, vv) = (v + sums[1], vv + sums[2]);
                add_by_chain_rule(&self.stage.shifts[..slots.len()], &self.columns, total);
            }
        }
        total.score[last] = v;
        total.information[row_start(last) + last] = -vv;
    }
}

impl LaneRows {
    /// Each sample's log-likelihood on the standard axis. It is not finite where a term overflows.
    pub fn logliks(&self, model: LaneModel, point: &Parameters) -> Lanes {
        vectorized!(simd => {
            let mut total = LaneDerivatives::zero(simd, point.coef.len());
            let point = LanePoint::new(simd, point);
            Evaluator::new(self, model, point.coef.len(), &mut Stage::new(simd))
                .evaluate::<false>(&point, &mut total);
            total.value.to_array()
        })
    }

    /// Adds `share` of every sample's log-likelihood and information to `sum`.
    pub fn add_information(
        &self,
        model: LaneModel,
        point: &Parameters,
        share: f64,
        sum: &mut ScoreAndInformation,
    ) {
        vectorized!(simd => {
            let mut total = LaneDerivatives::zero(simd, point.coef.len());
            let point = LanePoint::new(simd, point);
            Evaluator::new(self, model, point.coef.len(), &mut Stage::new(simd))
                .evaluate::<true>(&point, &mut total);
            sum.value += share * total.value.reduce_sum();
            for row in 0..total.score.len() {
                for column in 0..=row {
                    let entry = total.information[row_start(row) + column].reduce_sum();
                    sum.information.add(row, column, share * entry);
                }
            }
        })
    }
}
