//! Standard location-scale laws with log-concave densities.

mod logistic;
mod normal;
mod sev;

pub(crate) use {logistic::Logistic, normal::Normal, sev::Sev};

use crate::quadrature::{GAUSS_4, panels};
use crate::random::Stream;
use crate::simd::{math, *};

/// Evaluates `$body` with `$L` naming the type of a [`Family`]'s law.
macro_rules! with_law {
    ($family:expr, $L:ident => $body:expr) => {
        match $family {
            $crate::laws::Family::Normal => {
                type $L = $crate::laws::Normal;
                $body
            }
            $crate::laws::Family::Sev => {
                type $L = $crate::laws::Sev;
                $body
            }
            $crate::laws::Family::Logistic => {
                type $L = $crate::laws::Logistic;
                $body
            }
        }
    };
}

/// A logarithm and its first two derivatives in z.
///
/// The logarithm is `value − ln divisor`, with the divisor between ½ and 10²¹. Keeping it apart
/// lets a sum over rows multiply divisors, and take one logarithm for many rows.
#[derive(Clone, Copy)]
pub(crate) struct LogTerms<S: Simd> {
    pub value: V<S>,
    pub divisor: Option<V<S>>,
    pub d1: V<S>,
    pub d2: V<S>,
}

impl<S: Simd> LogTerms<S> {
    /// The same terms with the whole logarithm in `value`.
    #[inline(always)]
    pub fn without_divisor(self) -> Self {
        match self.divisor {
            Some(divisor) => {
                Self { value: self.value - math::ln_normal(divisor), divisor: None, ..self }
            }
            None => self,
        }
    }

    /// The terms of g(−z), from those of g at −z.
    #[inline(always)]
    fn mirrored(self) -> Self {
        Self { d1: -self.d1, ..self }
    }
}

/// A point z, with the costly functions of it that a law builds its logarithms from.
///
/// Long sums compute these in a loop of their own: two short loops overlap their iterations far
/// better than one long one.
#[derive(Clone, Copy)]
pub(crate) struct Precomputed<S: Simd> {
    pub z: V<S>,
    pub parts: [V<S>; 3],
}

/// A law with its mode at zero. Every logarithm keeps its relative accuracy in both tails.
pub(crate) trait Law {
    /// If ln f is a quadratic, exact rows matter only through their mean and variance.
    const QUADRATIC: bool = false;

    fn at<S: Simd>(z: V<S>) -> Precomputed<S>;
    fn log_density<S: Simd>(at: Precomputed<S>) -> LogTerms<S>;
    fn log_survival<S: Simd>(at: Precomputed<S>) -> LogTerms<S>;
    fn log_cdf<S: Simd>(at: Precomputed<S>) -> LogTerms<S>;
    /// The z with probability `p` below it.
    fn quantile(p: f64) -> f64;
    /// The z with probability `q` above it.
    fn upper_quantile(q: f64) -> f64;
    fn draw(stream: &mut Stream) -> f64;

    /// The probability of one tail at z, and the density there.
    #[inline(always)]
    fn tail<S: Simd>(z: V<S>, side: Side) -> (V<S>, V<S>) {
        let terms = match side {
            Side::Lower => Self::log_cdf(Self::at(z)),
            Side::Upper => Self::log_survival(Self::at(z)),
        };
        let probability = math::exp_negative(terms.without_divisor().value);
        let density = probability * terms.d1.abs();
        let possible = probability.simd_gt(0.0);
        (probability, possible.select(density, probability))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub fn opposite(self) -> Self {
        match self {
            Self::Lower => Self::Upper,
            Self::Upper => Self::Lower,
        }
    }

    /// Multiplying by this turns the side into the lower one.
    pub(crate) fn mirror(self) -> f64 {
        match self {
            Self::Lower => 1.0,
            Self::Upper => -1.0,
        }
    }
}

/// A law chosen at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Normal,
    Sev,
    Logistic,
}

impl Family {
    pub(crate) const COUNT: usize = 3;

    pub fn named(name: &str) -> Option<Self> {
        match name {
            "normal" => Some(Self::Normal),
            "sev" => Some(Self::Sev),
            "logistic" => Some(Self::Logistic),
            _ => None,
        }
    }

    /// The z with `probability` beyond it on the given side.
    pub fn quantile(self, probability: f64, side: Side) -> f64 {
        with_law!(self, L => match side {
            Side::Lower => L::quantile(probability),
            Side::Upper => L::upper_quantile(probability),
        })
    }

    /// Replaces each z by the probability beyond it on the given side.
    pub fn tails(self, z: &mut [f64], side: Side) {
        with_law!(self, L => vectorized!(simd => apply(
            simd,
            z,
            #[inline(always)]
            |z| L::tail(z, side).0
        )))
    }

    pub fn tail(self, z: f64, side: Side) -> f64 {
        let mut values = [z];
        self.tails(&mut values, side);
        values[0]
    }

    /// Replaces each z by ln f(z).
    pub(crate) fn log_densities(self, z: &mut [f64]) {
        with_law!(self, L => vectorized!(simd => apply(
            simd,
            z,
            #[inline(always)]
            |z| L::log_density(L::at(z)).without_divisor().value
        )))
    }

    /// Replaces each z by f(z).
    pub(crate) fn densities(self, z: &mut [f64]) {
        self.log_densities(z);
        Function::Exp.apply(InstructionSet::current(), z);
    }

    /// P(low < Z < high), from whichever tail is the smaller.
    pub fn probability(self, low: f64, high: f64) -> f64 {
        if low >= high {
            return 0.0;
        }
        let side = if low > 0.0 { Side::Upper } else { Side::Lower };
        let mut ends = [low, high];
        self.tails(&mut ends, side);
        (ends[1] - ends[0]).abs()
    }

    /// E(Z | low < Z < high).
    pub fn conditional_mean(self, low: f64, high: f64) -> f64 {
        match (self, low.is_finite(), high.is_finite()) {
            (Self::Normal, true, false) => normal::mean_above(low),
            (Self::Normal, false, true) => -normal::mean_above(-high),
            _ => self.integrated_mean(low, high),
        }
    }

    /// By quadrature, outward from the point nearest the mode.
    fn integrated_mean(self, low: f64, high: f64) -> f64 {
        let log_density = |z| {
            let mut values = [z];
            self.log_densities(&mut values);
            values[0]
        };
        let anchor = 0f64.max(low).min(high);
        let peak = log_density(anchor);
        let (mut mass, mut moment) = (0.0, 0.0);
        for end in [low, high] {
            let (mut near, mut height) = (anchor, peak);
            while near != end && height > peak - 40.0 {
                let mut far = near + (end - near).clamp(-2.0, 2.0);
                while log_density(far) < height - 2.0 {
                    far = 0.5 * (near + far);
                    if (far - near).abs() <= 4.0 * f64::EPSILON * near.abs() {
                        return anchor;
                    }
                }
                let span = (near.min(far), near.max(far));
                let nodes: Vec<_> = panels(&GAUSS_4, span, (span.1 - span.0) / 8.0).collect();
                let mut heights: Vec<_> = nodes.iter().map(|node| node.0).collect();
                self.log_densities(&mut heights);
                for ((z, weight), log_height) in nodes.into_iter().zip(heights) {
                    let share = weight * (log_height - peak).exp();
                    mass += share;
                    moment += share * (z - anchor);
                }
                if far == near {
                    break;
                }
                (near, height) = (far, log_density(far));
            }
        }
        if mass > 0.0 { anchor + moment / mass } else { anchor }
    }

    pub(crate) fn draw_one(self, stream: &mut Stream) -> f64 {
        with_law!(self, L => L::draw(stream))
    }

    pub(crate) fn draw(self, stream: &mut Stream, values: &mut [f64]) {
        with_law!(self, L => values.fill_with(|| L::draw(stream)))
    }
}

/// A distribution as users name it: a law, on x or on ln x.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dist {
    pub family: Family,
    pub logged: bool,
    /// Sigma, if it is known. The exponential's is one.
    pub scale: Option<f64>,
}

impl Dist {
    pub fn fixed_scale(&self) -> bool {
        self.scale.is_some()
    }

    /// The same law on an axis that is logged already, and is in units of any known sigma.
    pub fn standardised(&self) -> Self {
        Self { family: self.family, logged: false, scale: self.scale.and(Some(1.0)) }
    }
}
