//! Simulated tests, as rows for the package to analyse.

use censtat_core::likelihood::{Axis, Rows};
use censtat_core::resampling::{self, Plan, Population, Resample, Run, SinglyCensored};
use censtat_core::runner::Runner;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::convert::{
    Array, CensoringArg, ColumnsArg, DistArg, Integers, NoEstimateError, family, raise,
    same_length, side,
};

#[derive(FromPyObject)]
struct RunArg {
    units: i64,
    hidden: bool,
    /// At the run's last failure.
    withdrawn: i64,
}

#[derive(FromPyObject)]
struct CohortArg {
    units: i64,
    level: f64,
}

/// A test of units from the standard law: by ranks, at levels, or else of specimens with sites.
#[derive(FromPyObject)]
pub struct PlannedTestArg {
    runs: Vec<RunArg>,
    ends_midway: bool,
    cohorts: Vec<CohortArg>,
    hides_upper: bool,
    inspections: Vec<f64>,
    specimens: i64,
    sites: i64,
    pub resolution: Option<f64>,
}

impl PlannedTestArg {
    /// `axis` gives the units of the resolution.
    pub fn plan(&self, axis: Axis) -> Plan {
        match self.resolution {
            Some(step) => self.unrounded().rounded_to(step, axis),
            None => self.unrounded(),
        }
    }

    fn unrounded(&self) -> Plan {
        let run = |run: &RunArg| {
            let failures = if run.hidden { Run::Hidden } else { Run::Measured };
            [failures(run.units), Run::Withdrawn(run.withdrawn)]
        };
        let hides = side(self.hides_upper);
        let cohort =
            |cohort: &CohortArg| SinglyCensored { units: cohort.units, level: cohort.level, hides };
        if !self.runs.is_empty() {
            Plan::by_ranks(self.runs.iter().flat_map(run).collect(), hides, self.ends_midway)
        } else if !self.cohorts.is_empty() {
            let cohorts: Vec<_> = self.cohorts.iter().map(cohort).collect();
            Plan::at_levels(&cohorts).inspected_at(&self.inspections)
        } else {
            Plan::weakest_of(self.specimens, self.sites)
        }
    }
}

/// The rows of many tests, on the axis of the standard law. Test i starts at row `starts[i]`.
#[derive(IntoPyObject)]
pub struct TestsResult<'py> {
    lower: Array<'py>,
    upper: Array<'py>,
    count: Bound<'py, PyArray1<i64>>,
    strata: Bound<'py, PyArray1<i64>>,
    starts: Bound<'py, PyArray1<i64>>,
}

fn gathered<'py>(
    py: Python<'py>,
    reps: usize,
    draw: impl Fn(usize, &mut Resample) + Sync,
) -> TestsResult<'py> {
    let (mut all, mut starts) = (Resample::default(), vec![0]);
    py.detach(|| {
        let mut one = Resample::default();
        for index in 0..reps {
            draw(index, &mut one);
            all.lower.extend(&one.lower);
            all.upper.extend(&one.upper);
            all.count.extend(&one.count);
            all.strata.extend(&one.strata);
            starts.push(all.count.len() as i64);
        }
    });
    TestsResult {
        lower: all.lower.into_pyarray(py),
        upper: all.upper.into_pyarray(py),
        count: all.count.into_pyarray(py),
        strata: all
            .strata
            .iter()
            .map(|&stratum| stratum as i64)
            .collect::<Vec<_>>()
            .into_pyarray(py),
        starts: starts.into_pyarray(py),
    }
}

#[pyfunction]
pub fn draw_tests<'py>(
    py: Python<'py>,
    law: &str,
    test: PlannedTestArg,
    reps: usize,
    seed: u64,
) -> PyResult<TestsResult<'py>> {
    let population = Population { family: family(law)?, locations: &[0.0], sigma: 1.0 };
    let plan = test.plan(Axis::IDENTITY);
    Ok(gathered(py, reps, |index, test| plan.draw(population, seed, index, test)))
}

#[pyfunction]
pub fn standard_draws<'py>(
    py: Python<'py>,
    law: &str,
    count: usize,
    seed: u64,
) -> PyResult<Array<'py>> {
    Ok(resampling::standard_draws(family(law)?, count, seed).into_pyarray(py))
}

/// A sample with its fit.
#[derive(FromPyObject)]
pub struct FitArg<'py> {
    sample: SampleArg<'py>,
    law: DistArg,
    mu: f64,
    sigma: f64,
}

#[derive(FromPyObject)]
struct SampleArg<'py> {
    columns: ColumnsArg<'py>,
    censoring: CensoringArg,
}

impl FitArg<'_> {
    fn axis(&self) -> PyResult<Axis> {
        Ok(Axis { logged: self.law.dist()?.logged, centre: self.mu, unit: self.sigma })
    }

    fn plan(&self, strata: Option<&[usize]>) -> PyResult<Plan> {
        let (data, stated) = (self.sample.columns.data()?, self.sample.censoring.stated()?);
        Ok(Plan::inferred(data, strata, stated, self.axis()?, 1.0))
    }
}

/// The typical step that a sample's values are rounded to, in sigmas; 0 if it doesn't matter.
#[pyfunction]
pub fn coarseness(fit: FitArg) -> PyResult<f64> {
    Ok(fit.plan(None)?.coarseness())
}

/// A sample's own test, and then `reps` more of units from its fit. `strata` are its rows' batches.
/// Rounded values are given as their cells, and then the units come from the fit of those.
#[pyfunction]
pub fn resample<'py>(
    fit: FitArg,
    strata: Integers<'py>,
    reps: usize,
    seed: u64,
) -> PyResult<TestsResult<'py>> {
    let (py, data, dist) = (strata.py(), fit.sample.columns.data()?, fit.law.dist()?);
    let strata: Vec<_> = strata.as_slice()?.iter().map(|&stratum| stratum as usize).collect();
    same_length(&[strata.len(), data.len()])?;
    let plan = fit.plan(Some(&strata))?;
    let mut observed = Resample::observed(data, &strata, fit.axis()?);
    plan.widen_to_cells(&mut observed);
    let (mut mu, mut sigma) = (0.0, 1.0);
    if plan.is_rounded() {
        let rows = Rows::new(observed.data(), dist.standardised()).map_err(raise)?;
        let of_cells = rows.fit(&Runner::new(1)).map_err(|_| {
            NoEstimateError::new_err("the values are rounded to too few steps to show their law")
        })?;
        (mu, sigma) = (of_cells.mu, of_cells.sigma);
    }
    let locations = &vec![mu; strata.iter().max().map_or(1, |last| last + 1)];
    let population = Population { family: dist.family, locations, sigma };
    Ok(gathered(py, reps + 1, |index, test| match index.checked_sub(1) {
        None => test.clone_from(&observed),
        Some(index) => {
            plan.draw(population, seed, index, test);
            plan.widen_to_cells(test);
        }
    }))
}
