//! Units that are censored by their rank: a test that stops at a failure (Type II), or withdraws
//! units at failures (progressive Type II, and sudden death in groups of any sizes).
//!
//! With m units at risk, the cumulative hazard rises to the next failure by an exponential over m,
//! whatever came before. A run of hidden units is passed in one step, by a ratio of gammas.

use std::f64::consts::LN_2;

use rand::RngExt;
use rand_distr::{Exp1, Gamma};

use super::{Population, Resample};
use crate::laws::Side;
use crate::random::Stream;

/// What happens next to some of the units at risk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Run {
    Measured(i64),
    /// The next to fail, of which only their neighbours' values are known.
    Hidden(i64),
    /// Taken at random from those at risk, at the latest failure.
    Withdrawn(i64),
}

impl Run {
    fn units(self) -> i64 {
        let (Self::Measured(units) | Self::Hidden(units) | Self::Withdrawn(units)) = self;
        units
    }
}

#[derive(Clone, Debug)]
pub struct RankCensored {
    pub stratum: usize,
    pub runs: Vec<Run>,
    /// The side toward which the runs go, and on which withdrawn units lie.
    pub toward: Side,
    /// Whether a hidden run ends halfway to its neighbours, as at a fixed level, or at them.
    pub ends_midway: bool,
}

struct RiskSet {
    units: i64,
    hazard: f64,
}

impl RiskSet {
    /// The cumulative hazard once so many more have failed.
    fn after(&mut self, failures: i64, stream: &mut Stream) -> f64 {
        let mut gamma =
            |shape: i64| Gamma::new(shape as f64, 1.0).map_or(0.0, |law| stream.sample(law));
        self.hazard += match failures {
            0 => 0.0,
            1 => stream.sample::<f64, _>(Exp1) / self.units as f64,
            _ => (gamma(failures) / gamma(self.units - failures + 1)).ln_1p(),
        };
        self.units -= failures;
        self.hazard
    }
}

/// One row's units, between two cumulative hazards.
struct Span {
    first: f64,
    last: f64,
    run: Run,
}

/// The cumulative hazard that lies halfway between two others in probability.
fn midway(a: f64, b: f64) -> f64 {
    a - (0.5 * (a - b).exp_m1()).ln_1p()
}

impl RankCensored {
    fn spans(&self, stream: &mut Stream) -> Vec<Span> {
        let units = self.runs.iter().map(|run| run.units()).sum();
        let (mut at_risk, mut spans) = (RiskSet { units, hazard: 0.0 }, Vec::new());
        for &run in self.runs.iter().filter(|run| run.units() > 0) {
            match run {
                Run::Measured(units) => spans.extend((0..units).map(|_| {
                    let hazard = at_risk.after(1, stream);
                    Span { first: hazard, last: hazard, run: Run::Measured(1) }
                })),
                Run::Hidden(units) => {
                    let first = at_risk.after(1, stream);
                    spans.push(Span { first, last: at_risk.after(units - 1, stream), run });
                }
                Run::Withdrawn(units) => {
                    at_risk.units -= units;
                    spans.push(Span { first: at_risk.hazard, last: at_risk.hazard, run });
                }
            }
        }
        spans
    }

    pub fn draw(&self, population: Population, stream: &mut Stream, into: &mut Resample) {
        let spans = self.spans(stream);
        let value = |hazard: f64| {
            let z = match hazard < LN_2 {
                true => population.family.quantile(-(-hazard).exp_m1(), self.toward.opposite()),
                false => population.family.quantile((-hazard).exp(), self.toward),
            };
            population.locations[self.stratum] + population.sigma * z
        };
        let end = |own: f64, neighbour: f64| match self.ends_midway {
            true => value(midway(own, neighbour)),
            false => value(neighbour),
        };
        let far_end = -self.toward.mirror() * f64::INFINITY;
        for (place, span) in spans.iter().enumerate() {
            let (from, to) = match span.run {
                Run::Measured(_) => [value(span.first); 2].into(),
                Run::Withdrawn(_) => (value(span.first), far_end),
                Run::Hidden(_) => {
                    let before = place.checked_sub(1).map(|place| &spans[place]);
                    (
                        before.map_or(-far_end, |other| end(span.first, other.last)),
                        spans.get(place + 1).map_or(far_end, |other| end(span.last, other.first)),
                    )
                }
            };
            into.push(self.stratum, (from.min(to), from.max(to)), span.run.units());
        }
    }
}
