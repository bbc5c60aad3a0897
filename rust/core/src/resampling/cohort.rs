//! Units that share a stratum, their levels and their reading.
//!
//! Of a large cohort only those between the levels are drawn; the rest are binomial counts. So a
//! million survivors cost no more than one.

use rand::RngExt;
use rand_distr::{Binomial, Open01};

use super::levels::Level;
use super::reading::Reading;
use super::{Plan, Population, Resample, SinglyCensored};
use crate::laws::{Family, Side};
use crate::random::Stream;

/// Up to this many sites in a cohort, it is quicker to draw every one.
const FEW_SITES: i64 = 64;

#[derive(Clone, Copy, Debug)]
pub struct Cohort {
    pub stratum: usize,
    pub units: i64,
    pub floor: Level,
    pub ceiling: Level,
    pub reading: Reading,
}

/// The standard law of the weakest of some sites.
#[derive(Clone, Copy)]
struct WeakestSite {
    family: Family,
    sites: i64,
}

impl WeakestSite {
    fn draw(self, stream: &mut Stream) -> f64 {
        (0..self.sites).map(|_| self.family.draw_one(stream)).fold(f64::INFINITY, f64::min)
    }

    /// The probabilities below and above z, each to its own relative accuracy.
    fn tails(self, z: f64) -> (f64, f64) {
        if z.is_infinite() {
            return if z > 0.0 { (1.0, 0.0) } else { (0.0, 1.0) };
        }
        let log_survival = self.sites as f64 * (-self.family.tail(z, Side::Lower)).ln_1p();
        match z > 0.0 && self.sites == 1 {
            true => (-log_survival.exp_m1(), self.family.tail(z, Side::Upper)),
            false => (-log_survival.exp_m1(), log_survival.exp()),
        }
    }

    /// The z with the given probabilities below and above it, from the smaller of the two.
    fn quantile(self, below: f64, above: f64) -> f64 {
        let root = 1.0 / self.sites as f64;
        match (below < above, self.sites) {
            (true, 1) => self.family.quantile(below, Side::Lower),
            (true, _) => self.family.quantile(-(root * (-below).ln_1p()).exp_m1(), Side::Lower),
            (false, _) => self.family.quantile(above.powf(root), Side::Upper),
        }
    }
}

fn binomial(trials: i64, chance: f64, stream: &mut Stream) -> i64 {
    let law = Binomial::new(trials as u64, chance.clamp(0.0, 1.0));
    law.map_or(0, |law| stream.sample(law) as i64)
}

/// Records a cohort's units, and gathers those that are censored at its known levels.
struct Recorder<'a> {
    cohort: &'a Cohort,
    plan: &'a Plan,
    into: &'a mut Resample,
    below: i64,
    above: i64,
}

impl Recorder<'_> {
    #[inline(always)]
    fn record(&mut self, value: f64, stream: &mut Stream) {
        let Self { cohort, plan, .. } = *self;
        let ceiling = plan.ceilings.draw(cohort.ceiling, stream);
        if value > ceiling {
            match cohort.ceiling {
                Level::Known(_) => self.above += 1,
                _ => self.into.push(cohort.stratum, (ceiling, f64::INFINITY), plan.sites),
            }
            return;
        }
        let floor = plan.floors.draw(cohort.floor, stream);
        if value <= floor {
            match cohort.floor {
                Level::Known(_) => self.below += 1,
                _ => self.into.push(cohort.stratum, (f64::NEG_INFINITY, floor), 1),
            }
            return;
        }
        let (lower, upper) = plan.readings.read(cohort.reading, value, plan.axis, stream);
        self.into.push(cohort.stratum, (lower.max(floor), upper.min(ceiling)), 1);
        self.into.push(cohort.stratum, (value, f64::INFINITY), plan.sites - 1);
    }
}

impl Cohort {
    pub fn between(floor: f64, ceiling: f64, units: i64) -> Self {
        let (floor, ceiling) = (Level::Known(floor), Level::Known(ceiling));
        Self { stratum: 0, units, floor, ceiling, reading: Reading::Shared }
    }

    pub fn is_unlimited(&self) -> bool {
        [self.floor, self.ceiling].iter().all(|level| level.known().is_some_and(f64::is_infinite))
    }

    /// Whether each unit is drawn, and takes the same random numbers whatever its value is.
    pub fn draws_alike_for_each_unit(&self) -> bool {
        let may_skip_its_floor = self.ceiling != Level::Known(f64::INFINITY);
        self.units <= FEW_SITES && (self.floor.known().is_some() || !may_skip_its_floor)
    }

    pub fn singly_censored(&self) -> Option<SinglyCensored> {
        let (floor, ceiling, units) = (self.floor.known()?, self.ceiling.known()?, self.units);
        match (floor.is_finite(), ceiling.is_finite()) {
            (true, false) => Some(SinglyCensored { units, level: floor, hides: Side::Lower }),
            (false, true) => Some(SinglyCensored { units, level: ceiling, hides: Side::Upper }),
            _ => None,
        }
    }

    pub fn draw(
        &self,
        plan: &Plan,
        population: Population,
        stream: &mut Stream,
        into: &mut Resample,
    ) {
        let law = WeakestSite { family: population.family, sites: plan.sites };
        let mu = population.locations[self.stratum];
        let floor = self.floor.known().unwrap_or(f64::NEG_INFINITY);
        let ceiling = self.ceiling.known().unwrap_or(f64::INFINITY);
        let mut recorder = Recorder { cohort: self, plan, into, below: 0, above: 0 };
        let mut one_by_one = self.units;
        if self.units.saturating_mul(plan.sites) > FEW_SITES {
            let (below, not_below) = law.tails((floor - mu) / population.sigma);
            let (not_above, above) = law.tails((ceiling - mu) / population.sigma);
            let inside = if below < above { not_above - below } else { not_below - above };
            if inside < 0.25 || plan.sites > 4 {
                one_by_one = 0;
                let measured = binomial(self.units, inside, stream);
                recorder.below = binomial(self.units - measured, below / (below + above), stream);
                recorder.above = self.units - measured - recorder.below;
                for _ in 0..measured {
                    let share: f64 = stream.sample(Open01);
                    let z = law.quantile(below + share * inside, above + (1.0 - share) * inside);
                    recorder.record(mu + population.sigma * z, stream);
                }
            }
        }
        for _ in 0..one_by_one {
            recorder.record(mu + population.sigma * law.draw(stream), stream);
        }
        let Recorder { below, above, .. } = recorder;
        into.push(self.stratum, (f64::NEG_INFINITY, floor), below);
        into.push(self.stratum, (ceiling, f64::INFINITY), above * plan.sites);
    }
}
