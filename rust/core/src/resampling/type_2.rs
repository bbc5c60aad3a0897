//! Units that are censored by their rank, as when a test stops at a failure (Type II).
//!
//! Uniform order statistics come from gamma spacings, so a run of hidden units costs one draw.

use rand::RngExt;
use rand_distr::{Exp1, Gamma};

use super::{Population, Resample};
use crate::laws::Side;
use crate::random::Stream;

/// Neighbouring ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Run {
    Measured(i64),
    Hidden(i64),
}

#[derive(Clone, Debug)]
pub struct RankCensored {
    pub stratum: usize,
    /// In rising order.
    pub runs: Vec<Run>,
    /// Whether a hidden run ends halfway to its neighbours, as at a fixed level, or at them.
    pub ends_midway: bool,
}

/// A measured unit or a hidden run, between two sums of spacings.
struct Span {
    first: f64,
    last: f64,
    hidden: Option<i64>,
}

impl RankCensored {
    /// The spans, and the sum of all the spacings.
    fn spans(&self, stream: &mut Stream) -> (Vec<Span>, f64) {
        let (mut spans, mut sum) = (Vec::new(), 0.0);
        for run in &self.runs {
            let (n_spans, hidden) = match *run {
                Run::Measured(units) => (units, None),
                Run::Hidden(units) => (units.min(1), Some(units)),
            };
            for _ in 0..n_spans {
                let first = sum + stream.sample::<f64, _>(Exp1);
                let inner_spacings =
                    Gamma::new(hidden.map_or(0.0, |units| units as f64 - 1.0), 1.0);
                sum = first + inner_spacings.map_or(0.0, |law| stream.sample(law));
                spans.push(Span { first, last: sum, hidden });
            }
        }
        (spans, sum + stream.sample::<f64, _>(Exp1))
    }

    pub fn draw(&self, population: Population, stream: &mut Stream, into: &mut Resample) {
        let (spans, total) = self.spans(stream);
        let value = |sum: f64| {
            let z = match sum < 0.5 * total {
                true => population.family.quantile(sum / total, Side::Lower),
                false => population.family.quantile((total - sum) / total, Side::Upper),
            };
            population.locations[self.stratum] + population.sigma * z
        };
        let end = |own: f64, neighbour: f64| match self.ends_midway {
            true => value(0.5 * (own + neighbour)),
            false => value(neighbour),
        };
        for (place, span) in spans.iter().enumerate() {
            let Some(units) = span.hidden else {
                let measured = value(span.first);
                into.push(self.stratum, (measured, measured), 1);
                continue;
            };
            let before = place.checked_sub(1).map(|place| &spans[place]);
            let lower = before.map_or(f64::NEG_INFINITY, |other| end(span.first, other.last));
            let upper = spans.get(place + 1).map_or(f64::INFINITY, |o| end(span.last, o.first));
            into.push(self.stratum, (lower, upper), units);
        }
    }
}
