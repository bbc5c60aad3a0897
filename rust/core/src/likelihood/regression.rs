//! The loop over rows whose location is linear in their settings.

use super::contributions::{Affine, Expansion, fieldwise, zero};
use super::data::{EXACT, INTERVAL, LEFT, RIGHT};
use super::kernel::{LaneAffine, for_rows_of, vector_at};
use super::parameters::{Parameters, ScoreAndInformation};
use super::rows::{Block, Rows};
use crate::laws::Law;
use crate::simd::{math, *};

/// Vectors of rows whose settings and derivatives stay in the processor's cache together.
const CACHED_VECTORS: usize = 16;

/// The settings of a regression's rows, one column after another.
#[derive(Clone, Copy, Debug)]
pub struct Design<'a> {
    pub values: &'a [f64],
    pub n_columns: usize,
    /// For each row of the data, its row here. `None` if they are in step.
    pub rows: Option<&'a [usize]>,
}

impl<'a> Design<'a> {
    pub fn n_rows(&self) -> usize {
        self.values.len() / self.n_columns
    }

    pub fn column(&self, column: usize) -> &'a [f64] {
        &self.values[column * self.n_rows()..][..self.n_rows()]
    }

    /// The model that has only the first columns.
    pub fn first_columns(&self, n_columns: usize) -> Self {
        Self { values: &self.values[..n_columns * self.n_rows()], n_columns, ..*self }
    }
}

#[inline(always)]
fn batch_dot<S: Simd>(simd: S, weights: &[V<S>], column: &[f64]) -> f64 {
    let mut sum = V::splat(simd, 0.0);
    for (vector, weight) in weights.iter().enumerate() {
        sum = vector_at(simd, column, vector * LANES).mul_add(*weight, sum);
    }
    sum.reduce_sum()
}

/// Adds one block's rows to `total`.
#[inline(always)]
fn add_rows<S: Simd, L: Law, const KIND: usize>(
    simd: S,
    block: &Block,
    point: &Parameters,
    total: &mut ScoreAndInformation,
) {
    let (height, last) = (block.y.len(), point.coef.len());
    let scaling = LaneAffine::new(simd, Affine { origin: 0.0, gamma: point.gamma, offset: 0.0 });
    let [mut s, mut ss, mut sv, mut scaled] = [[V::splat(simd, 0.0); CACHED_VECTORS]; 4];
    for first in (0..height).step_by(CACHED_VECTORS * LANES) {
        let column = |index: usize| &block.settings[index * height + first..];
        let vectors = CACHED_VECTORS.min((height - first) / LANES);
        let mut sums = zero(simd);
        for vector in 0..vectors {
            let row = first + vector * LANES;
            let mut origin = V::splat(simd, 0.0);
            for (index, coef) in point.coef.iter().enumerate() {
                origin = vector_at(simd, column(index), vector * LANES).mul_add(*coef, origin);
            }
            let maps = LaneAffine { origin, ..scaling };
            let (mut terms, divisor) = maps.terms::<L, KIND>(
                block,
                maps.at::<L>(vector_at(simd, &block.y, row)),
                #[inline(always)]
                |values| vector_at(simd, values, row),
            );
            if let Some(divisor) = divisor {
                terms.value -= math::ln_normal(divisor);
            }
            let weight = vector_at(simd, &block.weight, row);
            let terms = fieldwise!(term = terms => term * weight);
            (s[vector], ss[vector], sv[vector]) = (terms.s, terms.ss, terms.sv);
            sums = fieldwise!(sum = sums, term = terms => sum + term);
        }
        total.value += sums.value.reduce_sum();
        total.score[last] += sums.v.reduce_sum();
        total.information.add(last, last, -sums.vv.reduce_sum());
        for index in 0..last {
            total.score[index] += batch_dot(simd, &s[..vectors], column(index));
            total.information.add(last, index, -batch_dot(simd, &sv[..vectors], column(index)));
            for vector in 0..vectors {
                scaled[vector] = vector_at(simd, column(index), vector * LANES) * ss[vector];
            }
            for other in 0..=index {
                let product = batch_dot(simd, &scaled[..vectors], column(other));
                total.information.add(index, other, -product);
            }
        }
    }
}

impl Rows {
    /// The log-likelihood on the standard axis. It is −∞ where a term overflows.
    pub fn score_and_information(&self, point: &Parameters) -> ScoreAndInformation {
        if !self.has_settings {
            let at = Affine { origin: point.coef[0], gamma: point.gamma, offset: 0.0 };
            return ScoreAndInformation::of_sample(self.expansion(at));
        }
        let last = point.coef.len();
        let mut total = ScoreAndInformation::zero(last);
        for (kind, block) in self.filled_blocks() {
            for_rows_of!(self.dist.family, kind, add_rows(block, point, &mut total));
        }
        let jacobian = Expansion::default().with_jacobian(self.blocks[EXACT].units, point.gamma);
        total.value = (total.value + jacobian.value).max(f64::NEG_INFINITY);
        total.score[last] += jacobian.v;
        total.information.add(last, last, -jacobian.vv);
        total
    }
}
