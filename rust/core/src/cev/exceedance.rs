//! P(S > s) given all of a subgroup but its most extreme measured unit.
//!
//! If the other n − 1 weights have mean m and sum of squares W about it, S exceeds s when the
//! last lies further than r = √(((n − 1)s² − W) n/(n − 1)) from m. By symmetry any of the n
//! units may be the measured one furthest from zero, so
//! P(S > s, some unit is measured) = n E[P(Z is measured, |Z| > the others' reach, |Z − m| > r)].

use super::proposal::{Features, Proposal};
use super::weights::Weights;
use crate::laws::{Law, Side};
use crate::random::Stream;
use crate::simd::{math, *};

pub type Lanes = [f64; LANES];

/// Summaries of the other units of eight subgroups.
#[derive(Clone, Copy, Debug)]
pub struct OtherUnits {
    mean: Lanes,
    squares: Lanes,
    /// The largest |value| among those measured.
    reach: Lanes,
    /// The importance weight.
    ratio: Lanes,
    pub features: Features<Lanes>,
}

/// Each subgroup's estimate of P(S > s), and minus its derivative in s.
#[derive(Clone, Copy, Debug)]
pub struct Exceedance {
    pub probability: Lanes,
    pub density: Lanes,
}

pub struct Sampler<'a> {
    pub proposal: Proposal,
    weights: &'a Weights,
    n: usize,
    stream: Stream,
    /// Each measured range, with the probabilities below its start and above its end.
    ranges: Vec<[f64; 4]>,
}

impl<'a> Sampler<'a> {
    pub fn new(weights: &'a Weights, n: usize, alpha: f64, seed: u64) -> Self {
        let family = weights.family;
        let range = |&(low, high): &(f64, f64)| {
            [low, high, family.tail(low, Side::Lower), family.tail(high, Side::Upper)]
        };
        Self {
            proposal: Proposal::new(weights, n, alpha),
            weights,
            n,
            stream: weights.stream(seed, [n as u64, alpha.to_bits()]),
            ranges: weights.measured.iter().map(range).collect(),
        }
    }

    /// Replaces `batch` by `vectors` × 8 new subgroups.
    pub fn draw(&mut self, vectors: usize, batch: &mut Vec<OtherUnits>) {
        batch.clear();
        let mut stream = self.stream.clone();
        with_law!(self.weights.family, L => vectorized!(simd => for _ in 0..vectors {
            batch.push(self.others::<_, L>(simd, &mut stream));
        }));
        self.stream = stream;
    }

    /// Replaces `found` by the estimates from `batch`.
    pub fn evaluate(&self, batch: &[OtherUnits], s: f64, found: &mut Vec<Exceedance>) {
        found.clear();
        with_law!(self.weights.family, L => vectorized!(simd => for others in batch {
            found.push(self.exceedance::<_, L>(simd, others, s));
        }));
    }

    /// As [`Self::evaluate`], for subgroups whose mean also lies in a range. It gives no density.
    pub fn evaluate_with_mean_in(
        &self,
        range: (f64, f64),
        batch: &[OtherUnits],
        s: f64,
        found: &mut Vec<Exceedance>,
    ) {
        found.clear();
        with_law!(self.weights.family, L => vectorized!(simd => for others in batch {
            let probability = self.with_mean_in::<_, L>(simd, range, others, s).to_array();
            found.push(Exceedance { probability, density: [0.0; LANES] });
        }));
    }

    /// How far from the others' mean the last unit must lie.
    #[inline(always)]
    fn radius<S: Simd>(&self, simd: S, others: &OtherUnits, s: f64) -> V<S> {
        let n = self.n as f64;
        V::from_array(simd, others.squares).mul_add(-n / (n - 1.0), n * s * s).max(0.0).sqrt()
    }

    #[inline(always)]
    fn with_mean_in<S: Simd, L: Law>(
        &self,
        simd: S,
        range: (f64, f64),
        others: &OtherUnits,
        s: f64,
    ) -> V<S> {
        // No law here has mass beyond this.
        const FAR: f64 = 700.0;
        let n = self.n as f64;
        let (mean, reach) = (V::from_array(simd, others.mean), V::from_array(simd, others.reach));
        let first = mean.mul_add(1.0 - n, n * range.0).max(-FAR).min(FAR);
        let last = mean.mul_add(1.0 - n, n * range.1).max(-FAR).min(FAR);
        let radius = self.radius(simd, others, s);
        let (low, high) = (mean - radius, mean + radius);
        let below = self.within::<S, L>(first, low.min(-reach).min(last));
        let above = self.within::<S, L>(high.max(reach).max(first), last);
        let between = self.within::<S, L>(high.min(reach).max(first), low.max(-reach).min(last));
        (below + above + between) * V::from_array(simd, others.ratio) * n
    }

    /// P(Z is measured, and between `start` and `end`).
    #[inline(always)]
    fn within<S: Simd, L: Law>(&self, start: V<S>, end: V<S>) -> V<S> {
        let (zero, is_open) = (splat(start, 0.0), start.simd_lt(end));
        if !is_open.any_true() {
            return zero;
        }
        let up_to_the_end = self.beyond::<S, L>(end, Side::Lower).0;
        is_open.select(up_to_the_end - self.beyond::<S, L>(start, Side::Lower).0, zero)
    }

    #[inline(always)]
    fn others<S: Simd, L: Law>(&self, simd: S, stream: &mut Stream) -> OtherUnits {
        const TWO_32: f64 = 4_294_967_296.0;
        let zero = V::splat(simd, 0.0);
        let [mut sum, mut squares, mut reach, mut log_ratio] = [zero; 4];
        let [mut at_first, mut seen, mut linear, mut square] = [zero; 4];
        for _ in 1..self.n {
            let ([mut left, mut width, mut offset], mut bits) = ([[0.0; LANES]; 3], [0; LANES]);
            for lane in 0..LANES {
                let (cell, position) = self.proposal.draw(stream);
                (left[lane], width[lane], offset[lane], bits[lane]) =
                    (cell.left, cell.width, cell.log_ratio, position);
            }
            // In a float of size 2³² the low 20 bits are the fraction; half a unit centres it.
            let fraction = V::from_array(simd, bits.map(f64::from_bits)).map_bits(
                #[inline(always)]
                |bits| bits | TWO_32.to_bits(),
            ) - TWO_32;
            let width = V::from_array(simd, width);
            let z = width.mul_add(fraction + 0.5f64.powi(21), V::from_array(simd, left));
            let measured = width.simd_gt(0.0);
            log_ratio += V::from_array(simd, offset)
                + measured.select(L::log_density(L::at(z)).without_divisor().value, zero);
            reach = reach.max(measured.select(z.abs(), zero));
            sum += z;
            squares = z.mul_add(z, squares);
            let y = measured.select(z.max(-self.proposal.cap).min(self.proposal.cap), zero);
            at_first += z.simd_eq(self.proposal.first_atom).select(splat(z, 1.0), zero);
            seen += measured.select(splat(z, 1.0), zero);
            linear += y;
            square = y.mul_add(y, square);
        }
        let mean = sum * (1.0 / (self.n - 1) as f64);
        OtherUnits {
            mean: mean.to_array(),
            squares: (squares - sum * mean).to_array(),
            reach: reach.to_array(),
            ratio: math::exp(log_ratio).to_array(),
            features: [at_first.to_array(), seen.to_array(), linear.to_array(), square.to_array()],
        }
    }

    #[inline(always)]
    fn exceedance<S: Simd, L: Law>(&self, simd: S, others: &OtherUnits, s: f64) -> Exceedance {
        let n = self.n as f64;
        let zero = V::splat(simd, 0.0);
        let (mean, reach) = (V::from_array(simd, others.mean), V::from_array(simd, others.reach));
        let radius = self.radius(simd, others, s);
        let (low, high) = (mean - radius, mean + radius);
        // Z must avoid (−reach, reach) and (low, high): below both, above both, or between them.
        let below = self.beyond::<S, L>(low.min(-reach), Side::Lower);
        let above = self.beyond::<S, L>(high.max(reach), Side::Upper);
        let mut probability = below.0 + above.0;
        let mut density =
            low.simd_lt(-reach).select(below.1, zero) + high.simd_gt(reach).select(above.1, zero);
        let (start, end) = (high.min(reach), low.max(-reach));
        let apart = start.simd_lt(end);
        if apart.any_true() {
            let (start, end) =
                (self.beyond::<S, L>(start, Side::Lower), self.beyond::<S, L>(end, Side::Lower));
            probability += apart.select(end.0 - start.0, zero);
            density += apart.select(low.simd_gt(reach).select(end.1, start.1), zero);
        }
        let scale = V::from_array(simd, others.ratio) * n;
        let density = radius.simd_gt(0.0).select(density * (n * s) / radius, zero);
        Exceedance {
            probability: (probability * scale).to_array(),
            density: (density * scale).to_array(),
        }
    }

    /// P(Z is measured and beyond x), and the measured density at x.
    #[inline(always)]
    fn beyond<S: Simd, L: Law>(&self, x: V<S>, side: Side) -> (V<S>, V<S>) {
        let zero = splat(x, 0.0);
        let (mut probability, mut density) = (zero, zero);
        for &[low, high, below, above] in &self.ranges {
            let (reached, outside) = match side {
                Side::Lower => (x.simd_gt(low), below),
                Side::Upper => (x.simd_lt(high), above),
            };
            if reached.any_true() {
                let tail = L::tail(x.max(low).min(high), side);
                probability += reached.select(tail.0 - outside, zero);
                density += (x.simd_gt(low) & x.simd_lt(high)).select(tail.1, zero);
            }
        }
        (probability, density)
    }
}
