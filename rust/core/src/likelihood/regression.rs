//! The loop over rows whose location is linear in their settings.

use std::ops::Range;

use super::block::Block;
use super::contributions::{Affine, Expansion, fieldwise, zero};
use super::data::{EXACT, INTERVAL, LEFT, RIGHT};
use super::kernel::{LaneAffine, for_rows_of, vector_at};
use super::parameters::{Parameters, ScoreAndInformation};
use super::rows::Rows;
use crate::laws::Law;
use crate::runner::Runner;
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

type Lanes = [f64; LANES];

impl Block {
    /// Some vectors of one column of settings.
    #[inline(always)]
    fn setting(&self, index: usize, vectors: &Range<usize>) -> &[Lanes] {
        &self.settings[index * self.y.len()..].as_chunks().0[vectors.clone()]
    }
}

/// Room for what the loops over a batch of rows hand to each other.
#[derive(Default)]
#[repr(align(64))]
struct Batch {
    origins: [Lanes; CACHED_VECTORS],
    /// The weighted derivatives that the settings multiply.
    s: [Lanes; CACHED_VECTORS],
    ss: [Lanes; CACHED_VECTORS],
    sv: [Lanes; CACHED_VECTORS],
    /// One column of settings times `ss`.
    scaled: [Lanes; CACHED_VECTORS],
}

/// The dot products of `shared` with two columns. Two at once load less and wait less.
#[inline(always)]
fn two_dots<S: Simd>(simd: S, shared: &[Lanes], [first, second]: [&[Lanes]; 2]) -> [f64; 2] {
    let mut sums = [V::splat(simd, 0.0); 2];
    for ((shared, first), second) in shared.iter().zip(first).zip(second) {
        let shared = V::from_array(simd, *shared);
        sums[0] = V::from_array(simd, *first).mul_add(shared, sums[0]);
        sums[1] = V::from_array(simd, *second).mul_add(shared, sums[1]);
    }
    [sums[0].reduce_sum(), sums[1].reduce_sum()]
}

/// Adds the derivatives in the shifts. They need no law, so this is compiled only once.
#[inline(never)]
fn add_products(
    block: &Block,
    vectors: Range<usize>,
    batch: &mut Batch,
    total: &mut ScoreAndInformation,
) {
    let last = total.score.len() - 1;
    vectorized!(simd => for index in 0..last {
        let column = block.setting(index, &vectors);
        let [score, with_stretch] = two_dots(simd, column, [&batch.s, &batch.sv]);
        total.score[index] += score;
        total.information.add(last, index, -with_stretch);
        for ((scaled, x), ss) in batch.scaled.iter_mut().zip(column).zip(&batch.ss) {
            *scaled = (V::from_array(simd, *x) * V::from_array(simd, *ss)).to_array();
        }
        for other in (0..=index).step_by(2) {
            let next = index.min(other + 1);
            let pair = [block.setting(other, &vectors), block.setting(next, &vectors)];
            let products = two_dots(simd, &batch.scaled, pair);
            total.information.add(index, other, -products[0]);
            if next > other {
                total.information.add(index, next, -products[1]);
            }
        }
    })
}

/// Adds one block's rows to `total`.
#[inline(always)]
fn add_rows<S: Simd, L: Law, const KIND: usize>(
    simd: S,
    block: &Block,
    point: &Parameters,
    batch: &mut Batch,
    total: &mut ScoreAndInformation,
) {
    let (n_vectors, last) = (block.y.len() / LANES, point.coef.len());
    let scaling = LaneAffine::new(simd, Affine { origin: 0.0, gamma: point.gamma, offset: 0.0 });
    for first in (0..n_vectors).step_by(CACHED_VECTORS) {
        let vectors = first..n_vectors.min(first + CACHED_VECTORS);
        let origins = &mut batch.origins[..vectors.len()];
        origins.fill([0.0; LANES]);
        for (index, &coef) in point.coef.iter().enumerate() {
            for (origin, x) in origins.iter_mut().zip(block.setting(index, &vectors)) {
                let so_far = V::from_array(simd, *origin);
                *origin = V::from_array(simd, *x).mul_add(coef, so_far).to_array();
            }
        }
        let mut sums = zero(simd);
        for (vector, origin) in origins.iter().enumerate() {
            let row = (first + vector) * LANES;
            let maps = LaneAffine { origin: V::from_array(simd, *origin), ..scaling };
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
            batch.s[vector] = terms.s.to_array();
            batch.ss[vector] = terms.ss.to_array();
            batch.sv[vector] = terms.sv.to_array();
            sums = fieldwise!(sum = sums, term = terms => sum + term);
        }
        total.value += sums.value.reduce_sum();
        total.score[last] += sums.v.reduce_sum();
        total.information.add(last, last, -sums.vv.reduce_sum());
        add_products(block, vectors, batch, total);
    }
}

impl Rows {
    /// The log-likelihood on the standard axis. It is −∞ where a term overflows.
    pub fn score_and_information(&self, point: &Parameters) -> ScoreAndInformation {
        self.score_and_information_with(point, &Runner::new(1))
    }

    pub(super) fn score_and_information_with(
        &self,
        point: &Parameters,
        runner: &Runner,
    ) -> ScoreAndInformation {
        if !self.has_settings {
            let at = Affine { origin: point.coef[0], gamma: point.gamma, offset: 0.0 };
            return ScoreAndInformation::of_sample(self.expansion_with(at, runner));
        }
        let last = point.coef.len();
        let (mut total, mut batch) = (ScoreAndInformation::zero(last), Batch::default());
        for (kind, block) in self.filled_blocks() {
            for_rows_of!(self.dist.family, kind, add_rows(block, point, &mut batch, &mut total));
        }
        let jacobian = Expansion::default().with_jacobian(self.blocks[EXACT].units, point.gamma);
        total.value = (total.value + jacobian.value).max(f64::NEG_INFINITY);
        total.score[last] += jacobian.v;
        total.information.add(last, last, -jacobian.vv);
        total
    }
}
