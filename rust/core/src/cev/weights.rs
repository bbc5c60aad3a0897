//! The law of one unit's weight: its value if measured, and its conditional expected value if censored.

use std::sync::OnceLock;

use crate::laws::{Family, Side};
use crate::quadrature::{GAUSS_2, interpolate, panels};
use crate::random::{self, Stream};

/// Values between `low` and `high` are not measured, and are charted as `weight`.
#[derive(Clone, Copy, Debug)]
pub struct Zone {
    pub low: f64,
    pub high: f64,
    pub weight: f64,
}

/// A second variable of the same family, which hides the first beyond its own value.
#[derive(Clone, Copy, Debug)]
pub(super) struct CompetingRisk {
    pub side: Side,
    pub mu: f64,
    pub sigma: f64,
}

/// In the chart's standard units.
#[derive(Clone, Debug)]
pub enum Censoring {
    /// At most two, disjoint and in rising order.
    Zones(Vec<Zone>),
    Competing {
        side: Side,
        mu: f64,
        sigma: f64,
    },
}

impl Censoring {
    /// One tail of probability `share`, charted at its conditional mean.
    pub fn tail(family: Family, share: f64, side: Side) -> Self {
        let level = family.quantile(share, side);
        let (low, high) = match side {
            Side::Lower => (f64::NEG_INFINITY, level),
            Side::Upper => (level, f64::INFINITY),
        };
        let zone = || Zone { low, high, weight: family.conditional_mean(low, high) };
        Self::Zones((share > 0.0).then(zone).into_iter().collect())
    }
}

/// A value with its probability.
#[derive(Clone, Copy, Debug)]
pub(super) struct PointMass {
    pub value: f64,
    pub mass: f64,
}

/// The process runs at mean `shift` and scale `ratio` in the chart's units. Fields are in the
/// process's own standard units, so that the measured part is always the standard law.
#[derive(Clone, Debug)]
pub struct Weights {
    pub(super) family: Family,
    pub(super) shift: f64,
    pub(super) ratio: f64,
    pub(super) zones: Vec<Zone>,
    /// The zones' weights, where they can occur.
    pub(super) atoms: Vec<PointMass>,
    /// The ranges between the zones.
    pub(super) measured: Vec<(f64, f64)>,
    pub(super) competing_risk: Option<CompetingRisk>,
}

impl Weights {
    pub fn new(family: Family, censoring: &Censoring, shift: f64, ratio: f64) -> Self {
        let own = |x: f64| (x - shift) / ratio;
        let (zones, competing_risk) = match *censoring {
            Censoring::Zones(ref zones) => {
                let moved = |zone: &Zone| Zone {
                    low: own(zone.low),
                    high: own(zone.high),
                    weight: own(zone.weight),
                };
                (zones.iter().map(moved).collect(), None)
            }
            Censoring::Competing { side, mu, sigma } => {
                (Vec::new(), Some(CompetingRisk { side, mu: own(mu), sigma: sigma / ratio }))
            }
        };
        let atom = |zone: &Zone| PointMass {
            value: zone.weight,
            mass: family.probability(zone.low, zone.high),
        };
        let atoms = zones.iter().map(atom).filter(|atom| atom.mass > 0.0).collect();
        let starts = [f64::NEG_INFINITY].into_iter().chain(zones.iter().map(|zone| zone.high));
        let ends = zones.iter().map(|zone| zone.low).chain([f64::INFINITY]);
        let measured = starts.zip(ends).filter(|(low, high)| low < high).collect();
        Self { family, shift, ratio, zones, atoms, measured, competing_risk }
    }

    pub(super) fn is_plain_normal(&self) -> bool {
        self.family == Family::Normal && self.zones.is_empty() && self.competing_risk.is_none()
    }

    /// A stream that depends on the seed and on this design's content alone.
    pub(super) fn stream(&self, seed: u64, keys: [u64; 2]) -> Stream {
        let levels = self.zones.iter().flat_map(|zone| [zone.low, zone.high]);
        let competing_risk = self.competing_risk.iter().flat_map(|risk| [risk.mu, risk.sigma]);
        // Single precision, so that the rounding in a change of units picks the same stream.
        let content = levels.chain(competing_risk).map(|x| u64::from((x as f32).to_bits()));
        random::stream(seed, keys.into_iter().chain(content))
    }

    /// P(measured, and strictly beyond `x` on the given side), for fixed zones.
    pub(super) fn measured_beyond(&self, x: f64, side: Side) -> f64 {
        let part = |&(low, high): &(f64, f64)| match side {
            Side::Lower => self.family.probability(low, high.min(x)),
            Side::Upper => self.family.probability(low.max(x), high),
        };
        self.measured.iter().map(part).sum()
    }

    /// The least distance from a zone's weight to a value that can be measured.
    pub(super) fn gap(&self) -> f64 {
        let distance = |zone: &Zone| (zone.weight - zone.low).min(zone.high - zone.weight);
        self.zones.iter().map(distance).fold(f64::INFINITY, f64::min)
    }

    /// The range of the standard law without `neglected` probability at each end.
    pub(super) fn range(&self, neglected: f64) -> (f64, f64) {
        let end = |side| self.family.quantile(neglected, side);
        (end(Side::Lower), end(Side::Upper))
    }

    /// The measured ranges inside `(low, high)`.
    pub(super) fn measured_within(
        &self,
        (low, high): (f64, f64),
    ) -> impl Iterator<Item = (f64, f64)> {
        let clipped = self.measured.iter().map(move |range| (range.0.max(low), range.1.min(high)));
        clipped.filter(|(low, high)| low < high)
    }

    /// Quadrature points for everything but the atoms, in panels of about `step`.
    pub(super) fn continuous(&self, step: f64, neglected: f64) -> Vec<PointMass> {
        let range = self.range(neglected);
        let Some(risk) = self.competing_risk else {
            let ranges = self.measured_within(range);
            return self.quadrature(ranges.flat_map(|range| panels(&GAUSS_2, range, step)));
        };
        let width = |scale: f64| step.min(0.5 * scale).max(1e-4);
        let mut measured = self.quadrature(panels(&GAUSS_2, range, width(risk.sigma)));
        for point in &mut measured {
            point.mass *= self.family.tail((point.value - risk.mu) / risk.sigma, risk.side);
        }
        let mut hidden = self.quadrature(panels(&GAUSS_2, range, width(step / risk.sigma)));
        for point in &mut hidden {
            let level = risk.mu + risk.sigma * point.value;
            point.mass *= self.family.tail(level, risk.side);
            point.value = self.weight_beyond(level, risk.side);
        }
        measured.extend(hidden.into_iter().filter(|point| point.mass > 1e-6 * neglected));
        let total: f64 = measured.iter().map(|point| point.mass).sum();
        measured.iter_mut().for_each(|point| point.mass /= total);
        measured
    }

    fn quadrature(&self, nodes: impl Iterator<Item = (f64, f64)>) -> Vec<PointMass> {
        let mut points = Vec::with_capacity(2048);
        nodes.for_each(|(value, mass)| points.push(PointMass { value, mass }));
        let mut densities: Vec<_> = points.iter().map(|point| point.value).collect();
        self.family.densities(&mut densities);
        points.iter_mut().zip(densities).for_each(|(point, density)| point.mass *= density);
        points
    }

    /// The weight that the chart gives a unit censored at `level`.
    fn weight_beyond(&self, level: f64, side: Side) -> f64 {
        (tail_mean(self.family, self.shift + self.ratio * level, side) - self.shift) / self.ratio
    }

    /// Fills `weights` with independent draws; `spare` is scratch space of the same length.
    pub(super) fn draw(&self, stream: &mut Stream, weights: &mut [f64], spare: &mut [f64]) {
        self.family.draw(stream, weights);
        for zone in &self.zones {
            // A weight lies in its own zone, so a later zone never replaces it again.
            for value in weights.iter_mut() {
                let hidden = (zone.low <= *value) & (*value <= zone.high);
                *value = if hidden { zone.weight } else { *value };
            }
        }
        if let Some(risk) = self.competing_risk {
            self.family.draw(stream, spare);
            for (value, other) in weights.iter_mut().zip(spare) {
                let level = risk.mu + risk.sigma * *other;
                if risk.side.mirror() * (level - *value) > 0.0 {
                    *value = self.weight_beyond(level, risk.side);
                }
            }
        }
    }
}

/// The total of `units` weights that are all censored: each possible value with its probability.
/// `statistic` gets the number of units at the first atom.
pub(super) fn all_censored(
    atoms: &[PointMass],
    units: usize,
    statistic: impl Fn(f64) -> f64,
) -> Vec<PointMass> {
    let n = units as f64;
    match atoms {
        _ if units == 0 => vec![PointMass { value: 0.0, mass: 1.0 }],
        [] => Vec::new(),
        [only] => vec![PointMass { value: statistic(n), mass: only.mass.powf(n) }],
        [first, second, ..] => {
            let mut log_ways = 0.0;
            let point = |k: usize| {
                let k = k as f64;
                let mass = (log_ways + k * first.mass.ln() + (n - k) * second.mass.ln()).exp();
                log_ways += ((n - k) / (k + 1.0)).ln();
                PointMass { value: statistic(k), mass }
            };
            (0..=units).map(point).filter(|point| point.mass > 1e-30).collect()
        }
    }
}

/// E(Z | Z beyond `level`), interpolated to 1e-9 because every unit has its own level.
fn tail_mean(family: Family, level: f64, side: Side) -> f64 {
    const REACH: f64 = 40.0;
    const PER_UNIT: f64 = 64.0;
    static TABLES: [[OnceLock<Vec<f64>>; 2]; Family::COUNT] =
        [const { [const { OnceLock::new() }; 2] }; Family::COUNT];
    let direct = |level| match side {
        Side::Lower => family.conditional_mean(f64::NEG_INFINITY, level),
        Side::Upper => family.conditional_mean(level, f64::INFINITY),
    };
    let table = TABLES[family as usize][side as usize].get_or_init(|| {
        let nodes = 0..=(2.0 * REACH * PER_UNIT) as usize;
        nodes.map(|node| direct(node as f64 / PER_UNIT - REACH)).collect()
    });
    // So far inside, the tail is the whole law.
    let level = side.mirror() * (side.mirror() * level).min(REACH - 1.0);
    interpolate(table, (level + REACH) * PER_UNIT).unwrap_or_else(|| direct(level))
}

/// Replaces each level by the mean of the standard law beyond it.
pub fn tail_means(family: Family, levels: &mut [f64], side: Side) {
    levels.iter_mut().for_each(|level| *level = tail_mean(family, *level, side));
}
