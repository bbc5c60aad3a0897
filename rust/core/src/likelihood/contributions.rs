//! The contribution of one vector of rows to the log-likelihood, for each kind of row.

use crate::laws::{Law, LogTerms};
use crate::quadrature::GAUSS_4;
use crate::simd::{math::*, *};

/// The parameters, as the map z = gamma · (y − origin) + offset.
#[derive(Clone, Copy, Debug)]
pub struct Affine {
    pub origin: f64,
    pub gamma: f64,
    pub offset: f64,
}

/// A log-likelihood with its derivatives in a shift `s` and a stretch `v` of the current map:
/// z' = (1 + v) · residual + offset + s, where residual = gamma · (y − origin).
///
/// These are linear in (1/σ, μ/σ), so the log-likelihood is concave in them, and they are free
/// of the data's units. Exact rows leave out ln gamma and its derivatives, which need no law.
#[derive(Clone, Copy, Debug, Default)]
pub struct Expansion<T> {
    pub value: T,
    pub s: T,
    pub v: T,
    pub ss: T,
    pub sv: T,
    pub vv: T,
}

/// Builds a [`Expansion`] by evaluating `$body` on each field of the given ones.
macro_rules! fieldwise {
    ($($name:ident = $expansion:expr),+ => $body:expr) => {
        Expansion {
            value: { $(let $name = $expansion.value;)+ $body },
            s: { $(let $name = $expansion.s;)+ $body },
            v: { $(let $name = $expansion.v;)+ $body },
            ss: { $(let $name = $expansion.ss;)+ $body },
            sv: { $(let $name = $expansion.sv;)+ $body },
            vv: { $(let $name = $expansion.vv;)+ $body },
        }
    };
}
pub(super) use fieldwise;

impl Expansion<f64> {
    /// Adds the factor gamma that each of `units` densities carries.
    pub fn with_jacobian(mut self, units: f64, gamma: f64) -> Self {
        self.value += units * gamma.ln();
        self.v += units;
        self.vv -= units;
        self
    }
}

#[inline(always)]
pub(super) fn zero<S: Simd>(simd: S) -> Expansion<V<S>> {
    fieldwise!(zero = Expansion::<f64>::default() => V::splat(simd, zero))
}

/// The chain rule for a row that depends on one z. The divisor is handed on.
#[inline(always)]
pub(super) fn chain<S: Simd>(
    terms: LogTerms<S>,
    residual: V<S>,
) -> (Expansion<V<S>>, Option<V<S>>) {
    let sv = terms.d2 * residual;
    let expansion = Expansion {
        value: terms.value,
        s: terms.d1,
        v: terms.d1 * residual,
        ss: terms.d2,
        sv,
        vv: sv * residual,
    };
    (expansion, terms.divisor)
}

#[inline(always)]
fn one_point<S: Simd>(terms: LogTerms<S>, residual: V<S>) -> Expansion<V<S>> {
    chain(terms.without_divisor(), residual).0
}

/// An interval counts as narrow while ln f changes across it by less than this, or so.
/// Four Gauss points are then exact to rounding; above it, subtraction loses one digit at most.
const NARROW: f64 = 0.1;

/// ln(F(high) − F(low)). `width` is `high − low`, computed before either was rounded.
///
/// Compiled once for each law instead of into every loop: it is too long to gain by inlining.
#[inline(never)]
pub(super) fn interval<S: Simd, L: Law>(residuals: [V<S>; 3], offset: V<S>) -> Expansion<V<S>> {
    offset.simd().vectorize(
        #[inline(always)]
        || any_interval::<S, L>(residuals, offset),
    )
}

#[inline(always)]
fn any_interval<S: Simd, L: Law>([low, high, width]: [V<S>; 3], offset: V<S>) -> Expansion<V<S>> {
    let middle = (low + high) * 0.5;
    let centre = L::log_density(L::at(middle + offset));
    let is_narrow = (width * (centre.d1.abs() + 1.0)).simd_lt(NARROW);
    let is_upper = (low + offset).simd_gt(0.0);
    let mut found = zero(low.simd());
    if (!is_narrow & !is_upper).any_true() {
        let outer = one_point(L::log_cdf(L::at(high + offset)), high);
        found = difference(outer, one_point(L::log_cdf(L::at(low + offset)), low));
    }
    if (!is_narrow & is_upper).any_true() {
        let outer = one_point(L::log_survival(L::at(low + offset)), low);
        let upper = difference(outer, one_point(L::log_survival(L::at(high + offset)), high));
        found = fieldwise!(a = upper, b = found => is_upper.select(a, b));
    }
    if is_narrow.any_true() {
        let narrow = narrow::<S, L>(one_point(centre, middle), middle, width, offset);
        found = fieldwise!(a = narrow, b = found => is_narrow.select(a, b));
    }
    found
}

/// ln(A − B) from ln A and ln B, where the tail B lies inside the tail A.
#[inline(always)]
fn difference<S: Simd>(outer: Expansion<V<S>>, inner: Expansion<V<S>>) -> Expansion<V<S>> {
    let (ratio, rest) = exp_and_complement(inner.value - outer.value);
    // Where B vanishes its derivatives may be infinite, and must not be multiplied by zero.
    let matters = ratio.simd_gt(0.0);
    let gap = fieldwise!(a = outer, b = inner => matters.select(a - b, splat(a, 0.0)));
    let odds = ratio / rest;
    let mut found = fieldwise!(a = outer, gap = gap => gap.mul_add(odds, a));
    let curvature = odds / rest;
    found.value = outer.value + ln_complement(ratio, rest);
    found.ss -= curvature * gap.s * gap.s;
    found.sv -= curvature * gap.s * gap.v;
    found.vv -= curvature * gap.v * gap.v;
    found
}

/// A narrow interval as a mixture of exact rows at its Gauss points.
#[inline(always)]
fn narrow<S: Simd, L: Law>(
    centre: Expansion<V<S>>,
    middle: V<S>,
    width: V<S>,
    offset: V<S>,
) -> Expansion<V<S>> {
    let mut sums = zero(middle.simd());
    for (node, weight) in GAUSS_4 {
        let residual = width.mul_add(0.5 * node, middle);
        let row = one_point(L::log_density(L::at(residual + offset)), residual);
        let gap = fieldwise!(a = row, b = centre => a - b);
        let share = exp(gap.value) * weight;
        sums.value += share;
        sums.s += share * gap.s;
        sums.v += share * gap.v;
        sums.ss += share * gap.s.mul_add(gap.s, gap.ss);
        sums.sv += share * gap.s.mul_add(gap.v, gap.sv);
        sums.vv += share * gap.v.mul_add(gap.v, gap.vv);
    }
    let inverse = splat(middle, 1.0) / sums.value;
    let mean = fieldwise!(sum = sums => sum * inverse);
    Expansion {
        value: centre.value + ln(width * sums.value),
        s: centre.s + mean.s,
        v: centre.v + mean.v + 1.0,
        ss: centre.ss + mean.ss - mean.s * mean.s,
        sv: centre.sv + mean.sv - mean.s * mean.v,
        vv: centre.vv + mean.vv - mean.v * mean.v - 1.0,
    }
}
