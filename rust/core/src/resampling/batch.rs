//! Resamples drawn eight at a time, one to a lane, as they are fitted.
//!
//! A resample is the same here as when it is drawn alone, from the same random numbers. Where every
//! unit makes one row, only those numbers are drawn lane by lane: whole vectors of them are then
//! turned into values and censored. Any other plan's rows are drawn first, and then laid in lanes.

use rand::distr::Distribution;
use rand_distr::{Exp1, Open01, StandardNormal};

use super::cohort::Cohort;
use super::{Plan, Population, Resample};
use crate::laws::Family;
use crate::likelihood::{LaneRows, Lanes};
use crate::random::{self, Stream};
use crate::simd::*;

/// The rows of a batch. Lanes past its last resample mean nothing.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub len: usize,
    pub recorded: LaneRows,
    /// The rows before they were rounded, if they were.
    pub unrounded: Option<LaneRows>,
}

impl Batch {
    /// The rows whose likelihood is the true one.
    pub fn as_drawn(&self) -> &LaneRows {
        self.unrounded.as_ref().unwrap_or(&self.recorded)
    }
}

/// What was drawn for one unit in each lane.
#[derive(Clone, Copy, Default)]
struct UnitDraws {
    /// The standard value. Unless the law is normal, it is first drawn as its exponential.
    variate: Lanes,
    location: Lanes,
    floor: Lanes,
    ceiling: Lanes,
}

/// Draws batch after batch into the same memory.
pub struct BatchDrawer<'a> {
    plan: &'a Plan,
    seed: u64,
    /// The cohort of each unit, if every unit makes one row.
    cohorts: Option<Vec<&'a Cohort>>,
    units: Vec<UnitDraws>,
    tests: [Resample; LANES],
    batch: Batch,
}

impl<'a> BatchDrawer<'a> {
    pub fn new(plan: &'a Plan, seed: u64) -> Self {
        let has_a_row_per_unit = plan.records_exactly()
            && plan.sites == 1
            && plan.rank_censored.is_empty()
            && plan.cohorts.iter().all(Cohort::draws_alike_for_each_unit);
        let units = plan.cohorts.iter().flat_map(|cohort| (0..cohort.units).map(move |_| cohort));
        let cohorts = has_a_row_per_unit.then(|| units.collect());
        let (units, tests, batch) = Default::default();
        Self { plan, seed, cohorts, units, tests, batch }
    }

    /// One to eight resamples, each with its population and its number. They share one law.
    pub fn draw(&mut self, resamples: &[(Population, usize)]) -> &Batch {
        self.batch.len = resamples.len();
        match self.cohorts {
            Some(_) => self.draw_in_vectors(resamples),
            None => self.draw_each(resamples),
        }
        &self.batch
    }

    fn draw_each(&mut self, resamples: &[(Population, usize)]) {
        let (plan, tests) = (self.plan, &mut self.tests[..resamples.len()]);
        for (&(population, index), test) in resamples.iter().zip(tests.iter_mut()) {
            plan.draw_unrounded(population, self.seed, index, test);
        }
        if plan.is_rounded() {
            Resample::lay_in_lanes(tests, self.batch.unrounded.get_or_insert_default());
            tests.iter_mut().for_each(|test| plan.round(test));
        }
        Resample::lay_in_lanes(tests, &mut self.batch.recorded);
    }

    fn draw_units(
        &mut self,
        resamples: &[(Population, usize); LANES],
        variate: impl Fn(&mut Stream) -> f64,
    ) {
        let (plan, cohorts) = (self.plan, self.cohorts.as_deref().unwrap_or_default());
        let mut streams = resamples.map(|(_, index)| random::stream(self.seed, [index as u64]));
        self.units.resize_with(cohorts.len(), UnitDraws::default);
        let (mut stratum, mut locations) = (None, [0.0; LANES]);
        for (unit, cohort) in self.units.iter_mut().zip(cohorts) {
            if stratum.replace(cohort.stratum) != Some(cohort.stratum) {
                locations = resamples.each_ref().map(|(it, _)| it.locations[cohort.stratum]);
            }
            unit.location = locations;
            for (lane, stream) in unit.variate.iter_mut().zip(&mut streams) {
                *lane = variate(stream);
            }
            plan.ceilings.draw_lanes(cohort.ceiling, &mut streams, &mut unit.ceiling);
            plan.floors.draw_lanes(cohort.floor, &mut streams, &mut unit.floor);
        }
    }

    fn draw_in_vectors(&mut self, resamples: &[(Population, usize)]) {
        let resamples: &[_; LANES] =
            &std::array::from_fn(|lane| resamples[lane.min(resamples.len() - 1)]);
        let (family, sigmas) = (resamples[0].0.family, resamples.map(|(it, _)| it.sigma));
        match family {
            Family::Normal => self.draw_units(resamples, |stream| StandardNormal.sample(stream)),
            Family::Sev => self.draw_units(resamples, |stream| Exp1.sample(stream)),
            Family::Logistic => self.draw_units(resamples, |stream| {
                let chance: f64 = Open01.sample(stream);
                chance / (1.0 - chance)
            }),
        }
        let (rows, cohorts) = (&mut self.batch.recorded, self.cohorts.iter().flatten());
        rows.clear();
        vectorized!(simd => {
            if family != Family::Normal {
                for unit in &mut self.units {
                    unit.variate = math::ln(V::from_array(simd, unit.variate)).to_array();
                }
            }
            for (unit, cohort) in self.units.iter().zip(cohorts) {
                let spread = V::from_array(simd, sigmas) * V::from_array(simd, unit.variate);
                let value = V::from_array(simd, unit.location) + spread;
                let levels = (V::from_array(simd, unit.floor), V::from_array(simd, unit.ceiling));
                rows.push_units(cohort.stratum, value, levels);
            }
        })
    }
}

impl Resample {
    pub fn lay_in_lanes(tests: &[Self], rows: &mut LaneRows) {
        rows.load(tests.iter().map(|test| (test.data(), test.strata.as_slice())));
    }

    pub fn from_lane(rows: &LaneRows, lane: usize) -> Self {
        let mut test = Self::default();
        rows.rows_in(lane).for_each(|(stratum, bounds, count)| test.push(stratum, bounds, count));
        test
    }
}
