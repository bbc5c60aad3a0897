//! A fit or a regression, with all that is needed to bound anything in it or to simulate it again.

use std::sync::OnceLock;

use super::critical_value::Simulator;
use super::signed_root::PRECISELY;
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
        Ok(Self { data, stated, design: None, rows, mle, experiment: OnceLock::new() })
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
        Ok(Self { data, stated, design: Some(design), rows, mle, experiment: OnceLock::new() })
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
