//! Simulated tests, as rows for the package to analyse.

use censtat_core::likelihood::Axis;
use censtat_core::resampling::{self, Plan, Population, Resample, Run, SinglyCensored};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::convert::{
    Array, CensoringArg, ColumnsArg, DistArg, Integers, family, same_length, side,
};

#[derive(FromPyObject)]
struct RunArg {
    units: i64,
    hidden: bool,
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
}

impl PlannedTestArg {
    pub fn plan(&self) -> Plan {
        let run = |run: &RunArg| {
            if run.hidden { Run::Hidden(run.units) } else { Run::Measured(run.units) }
        };
        let hides = side(self.hides_upper);
        let cohort =
            |cohort: &CohortArg| SinglyCensored { units: cohort.units, level: cohort.level, hides };
        if !self.runs.is_empty() {
            Plan::by_ranks(self.runs.iter().map(run).collect(), self.ends_midway)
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

fn drawn<'py>(
    py: Python<'py>,
    plan: &Plan,
    population: Population,
    reps: usize,
    seed: u64,
) -> TestsResult<'py> {
    let (mut all, mut starts) = (Resample::default(), vec![0]);
    py.detach(|| {
        let mut one = Resample::default();
        for index in 0..reps {
            plan.draw(population, seed, index, &mut one);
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
    Ok(drawn(py, &test.plan(), population, reps, seed))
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

/// The test that gave a sample, run again on units from its fit. `strata` are its rows' batches.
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
    let axis = Axis { logged: dist.logged, centre: fit.mu, unit: fit.sigma };
    let plan = Plan::inferred(data, Some(&strata), fit.sample.censoring.stated()?, axis, 1.0);
    let locations = &vec![0.0; strata.iter().max().map_or(1, |last| last + 1)];
    Ok(drawn(py, &plan, Population { family: dist.family, locations, sigma: 1.0 }, reps, seed))
}
