//! The loops over rows: sums with derivatives, values at eight scales, and single rows.

use std::ops::Range;

use super::block::Block;
use super::contributions::{Affine, Expansion, chain, fieldwise, interval, zero};
use super::data::{Data, EXACT, INTERVAL, LEFT, RIGHT, kind};
use super::rows::Rows;
use crate::laws::{Family, Law, LogTerms, Precomputed};
use crate::runner::Runner;
use crate::simd::{math, *};

/// Steps of a loop between flushes of its sums. This many divisors can be multiplied without
/// overflow, and adding in stages keeps rounding small in long samples.
const STAGE: usize = 14;
/// Rows to a task. It is fixed, so that the number of threads changes no sum.
const PART: usize = 512 * STAGE * LANES;

/// The weighted sum of ln divisor, with one logarithm for all rows of the block's usual weight.
struct LogSum<S: Simd> {
    usual: f64,
    product: Option<V<S>>,
    sum: V<S>,
}

impl<S: Simd> LogSum<S> {
    #[inline(always)]
    fn new(simd: S, block: &Block) -> Self {
        Self { usual: block.weight[0], product: None, sum: V::splat(simd, 0.0) }
    }

    #[inline(always)]
    fn add_usual(&mut self, divisor: Option<V<S>>) {
        if let Some(divisor) = divisor {
            self.product = Some(self.product.unwrap_or(splat(divisor, 1.0)) * divisor);
        }
    }

    #[inline(always)]
    fn add(&mut self, divisor: Option<V<S>>, weight: V<S>, uniform: bool) {
        match divisor {
            Some(divisor) if !uniform => {
                self.sum = math::ln_normal(divisor).mul_add(weight, self.sum)
            }
            _ => self.add_usual(divisor),
        }
    }

    #[inline(always)]
    fn total(self) -> V<S> {
        match self.product {
            Some(product) => math::ln_normal(product).mul_add(self.usual, self.sum),
            None => self.sum,
        }
    }
}

/// An [`Affine`] that may differ by lane.
#[derive(Clone, Copy)]
pub(super) struct LaneAffine<S: Simd> {
    pub origin: V<S>,
    pub gamma: V<S>,
    pub offset: V<S>,
}

impl<S: Simd> LaneAffine<S> {
    #[inline(always)]
    pub fn new(simd: S, map: Affine) -> Self {
        Self {
            origin: V::splat(simd, map.origin),
            gamma: V::splat(simd, map.gamma),
            offset: V::splat(simd, map.offset),
        }
    }

    #[inline(always)]
    pub fn at<L: Law>(self, y: V<S>) -> Precomputed<S> {
        L::at((y - self.origin).mul_add(self.gamma, self.offset))
    }

    #[inline(always)]
    fn residual(self, y: V<S>) -> V<S> {
        (y - self.origin) * self.gamma
    }

    /// The terms of the rows that `load` picks from each of a block's columns, and their divisor.
    #[inline(always)]
    pub fn terms<L: Law, const KIND: usize>(
        self,
        block: &Block,
        at: Precomputed<S>,
        load: impl Fn(&[f64]) -> V<S>,
    ) -> (Expansion<V<S>>, Option<V<S>>) {
        let residual = self.residual(load(&block.y));
        if KIND != INTERVAL {
            return chain(log_terms::<S, L, KIND>(at), residual);
        }
        let (upper, width) = (self.residual(load(&block.upper)), load(&block.width) * self.gamma);
        (interval::<S, L>([residual, upper, width], self.offset), None)
    }
}

/// The logarithm of a row that depends on one z, which is any but an interval.
#[inline(always)]
fn log_terms<S: Simd, L: Law, const KIND: usize>(at: Precomputed<S>) -> LogTerms<S> {
    match KIND {
        EXACT => L::log_density(at),
        LEFT => L::log_cdf(at),
        _ => L::log_survival(at),
    }
}

/// Runs the loop `$run` that is compiled for a law, a kind of row and this processor.
macro_rules! for_rows_of {
    ($family:expr, $kind:expr, $run:ident($($argument:expr),*)) => {
        with_law!($family, L => match $kind {
            EXACT => vectorized!(simd => $run::<_, L, EXACT>(simd, $($argument),*)),
            LEFT => vectorized!(simd => $run::<_, L, LEFT>(simd, $($argument),*)),
            RIGHT => vectorized!(simd => $run::<_, L, RIGHT>(simd, $($argument),*)),
            _ => vectorized!(simd => $run::<_, L, INTERVAL>(simd, $($argument),*)),
        })
    };
}
pub(super) use for_rows_of;

#[inline(always)]
pub(super) fn vector_at<S: Simd>(simd: S, column: &[f64], row: usize) -> V<S> {
    V::from_array(simd, column[row..row + LANES].try_into().expect("the slice is one vector long"))
}

/// What one loop of a stage hands to the next.
struct Scratch<S: Simd> {
    points: [Precomputed<S>; STAGE],
    /// The first and second derivatives in z, times the weight.
    derivatives: [[V<S>; 2]; STAGE],
}

/// The sums over one stage of rows that aren't intervals.
///
/// There are three short loops, because one long one has more sums and terms than the processor
/// has registers, and spends a third of its time moving them.
#[inline(always)]
fn stage_sums<S: Simd, L: Law, const KIND: usize>(
    simd: S,
    block: &Block,
    rows: Range<usize>,
    maps: LaneAffine<S>,
    Scratch { points, derivatives }: &mut Scratch<S>,
) -> Expansion<V<S>> {
    let (ys, _) = block.y[rows.clone()].as_chunks::<LANES>();
    let (weights, _) = block.weight[rows.clone()].as_chunks::<LANES>();
    let unweighted = block.leading_ones.saturating_sub(rows.start) / LANES;
    for (y, at) in ys.iter().zip(points.iter_mut()) {
        *at = maps.at::<L>(V::from_array(simd, *y));
    }
    let (mut sums, mut logs) = (zero(simd), LogSum::new(simd, block));
    for vector in 0..weights.len().min(STAGE) {
        let terms = log_terms::<S, L, KIND>(points[vector]);
        if vector < unweighted {
            sums.value += terms.value;
            logs.add_usual(terms.divisor);
            derivatives[vector] = [terms.d1, terms.d2];
        } else {
            let weight = V::from_array(simd, weights[vector]);
            sums.value = terms.value.mul_add(weight, sums.value);
            logs.add(terms.divisor, weight, weight.simd_eq(logs.usual).all_true());
            derivatives[vector] = [terms.d1 * weight, terms.d2 * weight];
        }
    }
    sums.value -= logs.total();
    for (y, &[d1, d2]) in ys.iter().zip(derivatives.iter()) {
        let residual = maps.residual(V::from_array(simd, *y));
        let sv = d2 * residual;
        sums.s += d1;
        sums.v = d1.mul_add(residual, sums.v);
        sums.ss += d2;
        sums.sv += sv;
        sums.vv = sv.mul_add(residual, sums.vv);
    }
    sums
}

#[inline(always)]
fn interval_sums<S: Simd, L: Law>(
    simd: S,
    block: &Block,
    rows: Range<usize>,
    maps: LaneAffine<S>,
) -> Expansion<V<S>> {
    let mut sums = zero(simd);
    for row in rows.step_by(LANES) {
        let (terms, _) = maps.terms::<L, INTERVAL>(
            block,
            maps.at::<L>(vector_at(simd, &block.y, row)),
            #[inline(always)]
            |column| vector_at(simd, column, row),
        );
        let weight = vector_at(simd, &block.weight, row);
        sums = fieldwise!(sum = sums, term = terms => term.mul_add(weight, sum));
    }
    sums
}

#[inline(always)]
fn sums<S: Simd, L: Law, const KIND: usize>(
    simd: S,
    block: &Block,
    part: Range<usize>,
    map: Affine,
) -> Expansion<f64> {
    let maps = LaneAffine::new(simd, map);
    let mut total = zero(simd);
    let mut scratch = Scratch {
        points: [Precomputed { z: maps.offset, parts: [maps.offset; 3] }; STAGE],
        derivatives: [[maps.offset; 2]; STAGE],
    };
    for first in part.step_by(STAGE * LANES) {
        let rows = first..block.y.len().min(first + STAGE * LANES);
        let stage = match KIND {
            INTERVAL => interval_sums::<S, L>(simd, block, rows, maps),
            _ => stage_sums::<S, L, KIND>(simd, block, rows, maps, &mut scratch),
        };
        total = fieldwise!(a = total, b = stage => a + b);
    }
    fieldwise!(lanes = total => lanes.reduce_sum())
}

#[inline(always)]
fn values<S: Simd, L: Law, const KIND: usize>(
    simd: S,
    block: &Block,
    map: Affine,
    gammas: [f64; LANES],
) -> [f64; LANES] {
    let maps = LaneAffine { gamma: V::from_array(simd, gammas), ..LaneAffine::new(simd, map) };
    let mut total = V::splat(simd, 0.0);
    for first in (0..block.len).step_by(STAGE) {
        let rows = first..block.len.min(first + STAGE);
        let (mut part, mut logs) = (V::splat(simd, 0.0), LogSum::new(simd, block));
        // Each row's costly part is started a step ahead, to overlap with the rest of the last.
        let mut next = maps.at::<L>(V::splat(simd, block.y[first]));
        for row in rows.clone() {
            let at = next;
            if row + 1 < rows.end {
                next = maps.at::<L>(V::splat(simd, block.y[row + 1]));
            }
            let (terms, divisor) = maps.terms::<L, KIND>(
                block,
                at,
                #[inline(always)]
                |column| V::splat(simd, column[row]),
            );
            let weight = block.weight[row];
            part = terms.value.mul_add(weight, part);
            logs.add(divisor, V::splat(simd, weight), weight == logs.usual);
        }
        total += part - logs.total();
    }
    total.to_array()
}

impl Rows {
    pub(super) fn filled_blocks(&self) -> impl Iterator<Item = (usize, &Block)> {
        self.blocks.iter().enumerate().filter(|(_, block)| block.len > 0)
    }

    /// Not inlined, or every law's loops would be compiled once for each caller.
    #[inline(never)]
    fn part_sums(&self, kind: usize, block: &Block, map: Affine, index: usize) -> Expansion<f64> {
        let rows = index * PART..block.len.min((index + 1) * PART);
        for_rows_of!(self.dist.family, kind, sums(block, rows.clone(), map))
    }

    /// The sums over a block, whose rows are taken to be of the given kind.
    pub(super) fn block_sums(
        &self,
        kind: usize,
        block: &Block,
        map: Affine,
        runner: &Runner,
    ) -> Expansion<f64> {
        let part = |index: usize| self.part_sums(kind, block, map, index);
        if block.len <= PART {
            return part(0);
        }
        let parts = runner.map_brief_parts(block.len.div_ceil(PART), part);
        parts.fold(Expansion::default(), |sum, next| fieldwise!(a = sum, b = next => a + b))
    }

    /// The log-likelihood on the standard axis. It is −∞ where a term overflows.
    pub(crate) fn expansion(&self, map: Affine) -> Expansion<f64> {
        self.expansion_with(map, &Runner::new(1))
    }

    /// As [`Self::expansion`]. The runner's threads share the rows of a very large sample.
    pub(super) fn expansion_with(&self, map: Affine, runner: &Runner) -> Expansion<f64> {
        let mut total = Expansion::default().with_jacobian(self.blocks[EXACT].units, map.gamma);
        for (kind, block) in self.filled_blocks() {
            let part = self.block_sums(kind, block, map, runner);
            total = fieldwise!(a = total, b = part => a + b);
        }
        Expansion { value: total.value.max(f64::NEG_INFINITY), ..total }
    }

    /// As the value of [`Self::expansion`], with ln gamma replaced by each of `log_gammas`.
    pub(crate) fn values(&self, map: Affine, log_gammas: [f64; LANES]) -> [f64; LANES] {
        let mut gammas = log_gammas;
        Function::Exp.apply(InstructionSet::current(), &mut gammas);
        let mut total = log_gammas.map(|log_gamma| log_gamma * self.blocks[EXACT].units);
        for (kind, block) in self.filled_blocks() {
            let part = for_rows_of!(self.dist.family, kind, values(block, map, gammas));
            total = std::array::from_fn(|lane| total[lane] + part[lane]);
        }
        total.map(|value| value.max(f64::NEG_INFINITY))
    }
}

#[inline(always)]
fn each_row<S: Simd, L: Law, const KIND: usize>(
    simd: S,
    block: &Block,
    origins: &[f64],
    gamma: f64,
) -> Vec<Expansion<f64>> {
    let mut found = Vec::with_capacity(block.y.len());
    for row in (0..block.len).step_by(LANES) {
        let maps = LaneAffine {
            origin: vector_at(simd, origins, row),
            gamma: V::splat(simd, gamma),
            offset: V::splat(simd, 0.0),
        };
        let at = maps.at::<L>(vector_at(simd, &block.y, row));
        let (mut terms, divisor) = maps.terms::<L, KIND>(
            block,
            at,
            #[inline(always)]
            |column| vector_at(simd, column, row),
        );
        if let Some(divisor) = divisor {
            terms.value -= math::ln_normal(divisor);
        }
        found.extend((0..LANES).map(|lane| fieldwise!(lanes = terms => lanes.to_array()[lane])));
    }
    found
}

/// Each row's log-likelihood on the y axis at its own `mu`, times its count.
///
/// The derivatives are in s and v, where z' = (1 + v) z + s.
pub fn row_derivatives(data: Data, family: Family, mu: &[f64], sigma: f64) -> Vec<Expansion<f64>> {
    let (floor, gamma) = (f64::NEG_INFINITY, 1.0 / sigma);
    let mut found = vec![Expansion::default(); data.len()];
    let mut parts: [(Block, Vec<usize>); 4] = Default::default();
    for (row, (lower, upper, count)) in data.rows().enumerate() {
        if count > 0 {
            let kind = kind(lower, upper, floor);
            let (block, rows) = &mut parts[kind];
            block.y.push(if lower > floor { lower } else { upper });
            block.weight.push(count as f64);
            if kind == INTERVAL {
                block.push_interval(lower, upper, false);
            }
            rows.push(row);
        }
    }
    for (kind, (mut block, rows)) in parts.into_iter().enumerate() {
        block.close(false);
        let mut origins: Vec<_> = rows.iter().map(|&row| mu[row]).collect();
        origins.resize(block.y.len(), 0.0);
        let terms = for_rows_of!(family, kind, each_row(&block, &origins, gamma));
        let jacobian = Expansion::default().with_jacobian(f64::from(kind == EXACT), gamma);
        for ((row, terms), (_, weight)) in rows.into_iter().zip(terms).zip(block.rows()) {
            found[row] = fieldwise!(a = terms, b = jacobian => weight * (a + b));
        }
    }
    found
}
