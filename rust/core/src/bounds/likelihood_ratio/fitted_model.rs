//! A fit or a regression, with all that is needed to bound anything in it or to simulate it again.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::signed_root::PRECISELY;
use super::simulator::Simulator;
use super::weighted_roots::{Proposal, Resamples};
use crate::error::Result;
use crate::laws::Dist;
use crate::likelihood::{Constraint, Data, Design, Mle, Parameters, Rows};
use crate::resampling::{Plan, StatedCensoring};
use crate::runner::Runner;

/// The test that gave the data, and for a regression its distinct settings, column by column.
struct Experiment {
    plan: Plan,
    settings: Vec<f64>,
}

pub struct FittedModel<'a> {
    pub(super) data: Data<'a>,
    stated: StatedCensoring,
    pub(super) design: Option<Design<'a>>,
    pub rows: Rows,
    /// The maximum, or a point so far toward infinity that nothing is left to gain.
    pub mle: Mle,
    experiment: OnceLock<Experiment>,
    /// The resamples of this fit that its limits share, and their seed.
    shared: Mutex<Option<(u64, Arc<Resamples>)>>,
}

/// Each row's number among the distinct settings in rising order, and those settings.
pub(super) fn strata(design: Design) -> (Vec<usize>, Vec<f64>) {
    let columns: Vec<_> = (0..design.n_columns).map(|column| design.column(column)).collect();
    let compare = |a: &usize, b: &usize| {
        let mut orders = columns.iter().map(|column| column[*a].total_cmp(&column[*b]));
        orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
    };
    let mut order: Vec<_> = (0..design.n_rows()).collect();
    order.sort_unstable_by(compare);
    let (mut strata, mut firsts) = (vec![0; order.len()], Vec::new());
    for alike in order.chunk_by(|a, b| compare(a, b).is_eq()) {
        alike.iter().for_each(|&row| strata[row] = firsts.len());
        firsts.push(alike[0]);
    }
    let settings = columns.iter().flat_map(|column| firsts.iter().map(|&row| column[row]));
    (strata, settings.collect())
}

impl<'a> FittedModel<'a> {
    fn new(
        data: Data<'a>,
        stated: StatedCensoring,
        design: Option<Design<'a>>,
        rows: Rows,
        mle: Mle,
    ) -> Self {
        let (experiment, shared) = Default::default();
        Self { data, stated, design, rows, mle, experiment, shared }
    }

    /// A sample without factors, whose `rows` have a maximum or a known scale.
    pub fn sample(
        data: Data<'a>,
        stated: StatedCensoring,
        rows: Rows,
        runner: &Runner,
    ) -> Result<Self> {
        let mle = match rows.check_maximum_exists() {
            Ok(()) => rows.mle(runner)?,
            Err(_) => rows.maximise(rows.start(), Constraint::None, PRECISELY, runner)?,
        };
        Ok(Self::new(data, stated, None, rows, mle))
    }

    /// `start` is on the axis with the given centre.
    pub fn regression(
        data: Data<'a>,
        stated: StatedCensoring,
        (dist, centre): (Dist, f64),
        design: Design<'a>,
        start: Parameters,
        runner: &Runner,
    ) -> Result<Self> {
        let rows = Rows::about(centre, data, dist, Some(design))?;
        let mle = rows.maximise(start, Constraint::None, PRECISELY, runner)?;
        Ok(Self::new(data, stated, Some(design), rows, mle))
    }

    pub(super) fn n_coefficients(&self) -> usize {
        self.mle.point.coef.len()
    }

    pub(super) fn simulator(&self, seed: u64) -> Simulator<'_> {
        let experiment = self.experiment.get_or_init(|| {
            let (strata, settings) = self.design.map(strata).unzip();
            let (axis, sigma) = (self.rows.axis, 1.0 / self.mle.point.gamma);
            let plan = Plan::inferred(self.data, strata.as_deref(), self.stated, axis, sigma);
            Experiment { plan: plan.for_estimates(), settings: settings.unwrap_or_default() }
        });
        let settings = self.design.map(|design| Design { values: &experiment.settings, ..design });
        Simulator { plan: &experiment.plan, dist: self.rows.dist.standardised(), settings, seed }
    }

    /// Resamples of the fit itself, which all of its limits share.
    pub(super) fn shared_resamples(&self, seed: u64, count: usize) -> Arc<Resamples> {
        let mut shared = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        shared.take_if(|(its_seed, resamples)| (*its_seed, resamples.count) != (seed, count));
        let (_, resamples) = shared.get_or_insert_with(|| {
            let main = self.simulator(seed).source(&self.mle.point);
            let proposal = Proposal { main, safeguard: None };
            (seed, Arc::new(Resamples::new(proposal, count)))
        });
        Arc::clone(resamples)
    }

    /// How many resamples can be afforded for one answer, if that is at least `least`.
    pub(super) fn affordable(&self, wanted: usize, least: usize) -> Option<usize> {
        // Roughly in nanoseconds.
        const BUDGET: f64 = 2e9;
        let survivors =
            if self.design.is_some() { self.data.len() } else { self.data.len().min(400) };
        let rows = self.rows.bounded_units() + survivors as f64;
        let each = rows * (40.0 + (self.n_coefficients() as f64).powi(2));
        Some(wanted.min((BUDGET / each) as usize)).filter(|&resamples| resamples >= least)
    }
}
