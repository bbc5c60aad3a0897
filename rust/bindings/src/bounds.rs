//! Tolerance bounds, singly, by group and in simulated tests.

use std::collections::HashMap;

use censtat_core::bounds::{
    self, BoundCalculator, CoverageStudy, Grounds, LimitMethod, Method, RankRule,
};
use censtat_core::error::Result;
use censtat_core::likelihood::{Axis, Data, Rows};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{
    Array, CensoringArg, ColumnsArg, DistArg, Floats, Integers, RequestArg, same_length, side,
};
use crate::job::Job;
use crate::outcomes::{Outcomes, by_group, check_starts, outcomes};
use crate::resampling::PlannedTestArg;
use crate::samples::{BRIEF_FIT, FitResult};

/// Fewer rows than these are done within a few milliseconds, unless they are calibrated.
const BRIEF_BOUND: usize = 2_000;

/// The code of each of the grounds on which a bound can rest, by name.
#[pyfunction]
pub fn grounds_codes() -> HashMap<&'static str, u8> {
    Grounds::NAMED.into_iter().map(|(name, grounds)| (name, grounds.code())).collect()
}

#[derive(IntoPyObject)]
pub struct BoundResult {
    value: f64,
    mc_error: f64,
    estimate: f64,
    grounds: u8,
    fit: Option<FitResult>,
}

#[pyfunction]
pub fn bound(
    py: Python<'_>,
    columns: ColumnsArg,
    censoring: CensoringArg,
    dist: DistArg,
    request: RequestArg,
    job: Job,
) -> PyResult<BoundResult> {
    let (data, mut stated) = (columns.data()?, censoring.stated()?);
    let calculator = BoundCalculator::new(dist.dist()?, request.request()?, request.seed);
    let simulates = match calculator.request.method {
        Method::Auto => {
            stated.scheme = Some(stated.scheme(data));
            !stated.scheme(data).is_pivotal()
        }
        method => method == Method::Limit(LimitMethod::Calibrated),
    };
    let brief = data.len() < BRIEF_BOUND && !simulates;
    let found = job.run(py, brief, |runner| calculator.bound(data, stated, runner))?;
    Ok(BoundResult {
        value: found.value,
        mc_error: found.mc_error,
        estimate: found.estimate,
        grounds: found.grounds.code(),
        fit: found.fit.map(FitResult::from),
    })
}

#[pyfunction]
pub fn bound_many<'py>(
    columns: ColumnsArg,
    starts: Integers<'py>,
    censoring: CensoringArg,
    dist: DistArg,
    request: RequestArg,
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let (py, stated) = (starts.py(), censoring.stated()?);
    let calculator = BoundCalculator::new(dist.dist()?, request.request()?, request.seed);
    let may_simulate =
        matches!(calculator.request.method, Method::Auto | Method::Limit(LimitMethod::Calibrated));
    let brief = if may_simulate { 0 } else { BRIEF_BOUND };
    let results = by_group(columns.data()?, starts, (job, brief), |_, data, runner| {
        let found = calculator.bound(data, stated, runner)?;
        Ok([found.value, found.mc_error, found.estimate, found.grounds.code().into()])
    })?;
    Ok(outcomes(py, ["value", "mc_error", "estimate", "grounds"], results))
}

#[derive(IntoPyObject)]
pub struct BatchBoundResult {
    value: f64,
    estimate: f64,
}

/// Batch i is from `starts[i]` to `starts[i + 1]`.
#[pyfunction]
pub fn random_batches(
    columns: ColumnsArg,
    starts: Integers,
    dist: DistArg,
    request: RequestArg,
) -> PyResult<BatchBoundResult> {
    let (py, data, starts) = (starts.py(), columns.data()?, starts.as_slice()?);
    check_starts(data, starts)?;
    let batch = |ends: &[i64]| data.slice(ends[0] as usize..ends[1] as usize);
    let batches: Vec<_> = starts.windows(2).map(batch).collect();
    let (dist, request) = (dist.dist()?, request.request()?);
    let (value, estimate) = Job::serial()
        .run(py, false, |runner| bounds::random_batches(data, &batches, dist, request, runner))?;
    Ok(BatchBoundResult { value, estimate })
}

#[pyfunction]
pub fn profile<'py>(
    columns: ColumnsArg,
    dist: DistArg,
    content: f64,
    upper: bool,
    t: Floats<'py>,
) -> PyResult<Array<'py>> {
    let (data, dist) = (columns.data()?, dist.dist()?);
    let mut values = t.as_slice()?.to_vec();
    Job::serial().run(t.py(), data.len() * values.len() < BRIEF_FIT, |runner| {
        Rows::new(data, dist)?.profile(content, side(upper), &mut values, runner)
    })?;
    Ok(values.into_pyarray(t.py()))
}

/// For each group, the rule of its size and the rank of its point estimate.
#[derive(FromPyObject)]
pub struct RulesArg<'py> {
    first: Integers<'py>,
    second: Integers<'py>,
    factor: Floats<'py>,
    estimate: Integers<'py>,
}

impl RulesArg<'_> {
    fn listed(&self) -> PyResult<Vec<(RankRule, i64)>> {
        let (first, second) = (self.first.as_slice()?, self.second.as_slice()?);
        let (factor, estimate) = (self.factor.as_slice()?, self.estimate.as_slice()?);
        let groups = same_length(&[first.len(), second.len(), factor.len(), estimate.len()])?;
        let rule = |i: usize| RankRule { first: first[i], second: second[i], factor: factor[i] };
        Ok((0..groups).map(|group| (rule(group), estimate[group])).collect())
    }
}

#[pyfunction]
pub fn nonparametric_bounds<'py>(
    columns: ColumnsArg,
    starts: Integers<'py>,
    rules: RulesArg,
    request: RequestArg,
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let (py, rules, side) = (starts.py(), rules.listed()?, side(request.upper));
    let levels = (request.content, request.confidence);
    same_length(&[rules.len() + 1, starts.as_slice()?.len()])?;
    let results = by_group(columns.data()?, starts, (job, BRIEF_FIT), |group, data, _| {
        let (rule, estimate) = rules[group];
        let found = bounds::nonparametric_bound(data, rule, levels, side)?;
        Ok([found.value, data.order_statistic(estimate, side), found.grounds.code().into()])
    })?;
    Ok(outcomes(py, ["value", "estimate", "grounds"], results))
}

fn study_outcomes(py: Python<'_>, results: Vec<Result<(f64, bool)>>) -> Outcomes<'_> {
    let as_columns =
        |result: Result<(f64, bool)>| result.map(|(value, whole)| [value, whole.into()]);
    outcomes(py, ["value", "whole"], results.into_iter().map(as_columns).collect())
}

/// How many tests to run, and how many of them need their whole bound.
#[derive(FromPyObject)]
pub struct RepeatsArg {
    reps: usize,
    always_whole: usize,
}

/// The true law, mu and sigma.
#[derive(FromPyObject)]
pub struct PopulationArg {
    dist: DistArg,
    mu: f64,
    sigma: f64,
}

impl PopulationArg {
    fn axis(&self) -> PyResult<Axis> {
        Ok(Axis { logged: self.dist.dist()?.logged, centre: self.mu, unit: self.sigma })
    }
}

/// The bounds of many tests, on the axis of the standard law.
#[pyfunction]
pub fn simulate_bounds<'py>(
    py: Python<'py>,
    population: PopulationArg,
    test: PlannedTestArg,
    censoring: CensoringArg,
    request: RequestArg,
    repeats: RepeatsArg,
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let RepeatsArg { reps, always_whole } = repeats;
    // Only rounding depends on the data's units.
    let (dist, axis) = match test.resolution {
        Some(_) => (population.dist.dist()?, population.axis()?),
        None => (population.dist.dist()?.standardised(), Axis::IDENTITY),
    };
    let calculator = BoundCalculator::new(dist, request.request()?, request.seed);
    let study = CoverageStudy {
        plan: &test.plan(axis),
        axis,
        stated: censoring.stated()?,
        reps,
        always_whole,
        seed: request.seed,
    };
    Ok(study_outcomes(py, job.run(py, false, |runner| study.bounds(&calculator, runner))?))
}

/// As `simulate_bounds`, for the one nonparametric rule in `rules`.
#[pyfunction]
pub fn simulate_nonparametric_bounds<'py>(
    py: Python<'py>,
    population: PopulationArg,
    test: PlannedTestArg,
    rules: RulesArg,
    request: RequestArg,
    reps: usize,
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let (family, rules) = (population.dist.dist()?.family, rules.listed()?);
    same_length(&[rules.len(), 1])?;
    let axis = population.axis()?;
    let (levels, side) = ((request.content, request.confidence), side(request.upper));
    let rule = |data: Data| bounds::nonparametric_bound(data, rules[0].0, levels, side);
    let stated = censtat_core::resampling::StatedCensoring::NOTHING;
    let study = CoverageStudy {
        plan: &test.plan(axis),
        axis,
        stated,
        reps,
        always_whole: reps,
        seed: request.seed,
    };
    Ok(study_outcomes(
        py,
        job.run(py, false, |runner| study.nonparametric_bounds(family, rule, runner))?,
    ))
}
