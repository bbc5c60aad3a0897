//! Likelihoods, fits and bounds of samples, singly and by group.

use censtat_core::bounds::simulate_tests;
use censtat_core::control::Control;
use censtat_core::error::{Error, Result};
use censtat_core::laws::Dist;
use censtat_core::likelihood::{self, Data, Fit, Rows, Scheme};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{
    self, Columns, DistArg, Floats, Integers, PlanArg, RequestArg, raise, same_length, side,
};
use crate::job::Job;
use crate::laws::Array;

/// Fewer rows than these are done within a few milliseconds.
const BRIEF_FIT: usize = 200_000;
const BRIEF_BOUND: usize = 2_000;

/// The index of the first bad row, or the units of each kind and whether all could be positive.
#[derive(IntoPyObject)]
pub enum Counted {
    BadRow(usize),
    Units((i64, i64, i64, i64, bool)),
}

#[pyfunction]
pub fn census(columns: Columns) -> PyResult<Counted> {
    Ok(match columns.data()?.census() {
        Ok(likelihood::Census { units: [exact, left, right, interval], positive }) => {
            Counted::Units((exact, left, right, interval, positive))
        }
        Err(row) => Counted::BadRow(row),
    })
}

#[pyfunction]
pub fn scheme(columns: Columns) -> PyResult<&'static str> {
    Ok(match columns.data()?.scheme() {
        Scheme::Complete => "complete",
        Scheme::TypeII => "type_2",
        Scheme::WeakestOf => "weakest_of",
        Scheme::TypeI => "type_1",
        Scheme::General => "general",
    })
}

/// A sample sorted for one distribution, for evaluating its log-likelihood many times.
#[pyclass(frozen, module = "censtat._core")]
pub struct Prepared(Rows);

#[pymethods]
impl Prepared {
    #[new]
    fn new(py: Python<'_>, columns: Columns, dist: DistArg) -> PyResult<Self> {
        let (data, dist) = (columns.data()?, convert::dist(dist)?);
        py.detach(|| Rows::new(data, dist)).map(Self).map_err(raise)
    }

    fn loglik(&self, py: Python<'_>, mu: f64, sigma: f64) -> (f64, [f64; 2], [f64; 3]) {
        let found = py.detach(|| self.0.loglik(mu, sigma));
        (found.value, found.gradient, found.hessian)
    }
}

#[pyfunction]
pub fn row_derivatives<'py>(
    columns: Columns,
    law: &str,
    mu: Floats<'py>,
    sigma: f64,
) -> PyResult<Array<'py>> {
    let (py, data, family, mu) = (mu.py(), columns.data()?, convert::family(law)?, mu.as_slice()?);
    same_length(&[data.len(), mu.len()])?;
    Ok(py.detach(|| likelihood::row_derivatives(data, family, mu, sigma)).into_pyarray(py))
}

type FitTuple = (f64, f64, f64, f64, f64, f64);

fn flat(Fit { mu, sigma, loglik, relative_cov: [a, b, c] }: Fit) -> FitTuple {
    (mu, sigma, loglik, a, b, c)
}

#[pyfunction]
pub fn fit(py: Python<'_>, columns: Columns, dist: DistArg) -> PyResult<FitTuple> {
    let (data, dist) = (columns.data()?, convert::dist(dist)?);
    Job::serial()
        .run(py, data.len() < BRIEF_FIT, |control| Rows::new(data, dist)?.fit(control).map(flat))
}

#[pyfunction]
pub fn bound(
    py: Python<'_>,
    columns: Columns,
    dist: DistArg,
    request: RequestArg,
) -> PyResult<(f64, f64, FitTuple)> {
    let (data, dist, request) = (columns.data()?, convert::dist(dist)?, convert::request(request)?);
    let work = |control: &Control| Rows::new(data, dist)?.bound(request, control);
    let found = Job::serial().run(py, data.len() < BRIEF_BOUND, work)?;
    Ok((found.value, found.estimate, flat(found.fit)))
}

#[pyfunction]
pub fn profile<'py>(
    columns: Columns,
    dist: DistArg,
    content: f64,
    upper: bool,
    t: Floats<'py>,
) -> PyResult<Array<'py>> {
    let (data, dist) = (columns.data()?, convert::dist(dist)?);
    let mut values = t.as_slice()?.to_vec();
    Job::serial().run(t.py(), data.len() * values.len() < BRIEF_FIT, |control| {
        Rows::new(data, dist)?.profile(content, side(upper), &mut values, control)
    })?;
    Ok(values.into_pyarray(t.py()))
}

/// `N` columns end to end with NaN for failed items, each item's index into the reasons, and
/// the reasons, of which the first is empty.
type Outcomes<'py> = (Array<'py>, Bound<'py, PyArray1<u8>>, Vec<String>);

fn outcomes<const N: usize>(py: Python<'_>, results: Vec<Result<[f64; N]>>) -> Outcomes<'_> {
    let mut columns = vec![f64::NAN; N * results.len()];
    let mut codes = vec![0; results.len()];
    let mut errors: Vec<Error> = Vec::new();
    for (item, result) in results.iter().enumerate() {
        match result {
            Ok(values) => {
                (0..N).for_each(|column| columns[column * results.len() + item] = values[column])
            }
            Err(error) => {
                if !errors.contains(error) {
                    errors.push(*error);
                }
                codes[item] = 1 + errors.iter().take_while(|known| *known != error).count() as u8;
            }
        }
    }
    let reasons = [String::new()].into_iter().chain(errors.iter().map(Error::to_string));
    (columns.into_pyarray(py), codes.into_pyarray(py), reasons.collect())
}

/// Runs `work` on each group of rows; group i is the rows from `starts[i]` to `starts[i + 1]`.
fn by_group<'py, const N: usize>(
    data: Data,
    starts: Integers<'py>,
    (job, brief): (Job, usize),
    work: impl Fn(Data, &Control) -> Result<[f64; N]> + Sync + Send,
) -> PyResult<Outcomes<'py>> {
    let (py, starts) = (starts.py(), starts.as_slice()?);
    if starts.first() != Some(&0)
        || starts.last() != Some(&(data.len() as i64))
        || !starts.is_sorted()
    {
        return Err(PyValueError::new_err("the groups do not cover the rows"));
    }
    let groups = starts.len() - 1;
    let grain = (groups * brief / 100 / data.len().max(1)).max(1);
    let results = job.run(py, data.len() < brief / 10, |control| {
        control.map(groups, grain, |group| {
            work(data.slice(starts[group] as usize..starts[group + 1] as usize), control)
        })
    })?;
    Ok(outcomes(py, results))
}

#[pyfunction]
pub fn fit_many<'py>(
    columns: Columns,
    starts: Integers<'py>,
    dist: DistArg,
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let dist = convert::dist(dist)?;
    by_group(columns.data()?, starts, (job, BRIEF_FIT), |data, control| {
        let fit = Rows::new(data, dist)?.fit(control)?;
        Ok([fit.mu, fit.sigma, fit.loglik])
    })
}

/// The columns are the bound, the estimate, and 1 where the rows show an exact scheme.
#[pyfunction]
pub fn bound_many<'py>(
    columns: Columns,
    starts: Integers<'py>,
    dist: DistArg,
    request: RequestArg,
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let (dist, request) = (convert::dist(dist)?, convert::request(request)?);
    by_group(columns.data()?, starts, (job, BRIEF_BOUND), |data, control| {
        let bound = Rows::new(data, dist)?.bound(request, control)?;
        let pivotal = !matches!(data.scheme(), Scheme::TypeI | Scheme::General);
        Ok([bound.value, bound.estimate, f64::from(pivotal)])
    })
}

#[pyfunction]
pub fn order_statistic(columns: Columns, rank: i64, upper: bool) -> PyResult<f64> {
    Ok(columns.data()?.order_statistic(rank, side(upper)))
}

#[pyfunction]
pub fn simulate_bounds<'py>(
    py: Python<'py>,
    dist: DistArg,
    n: usize,
    plan: PlanArg,
    request: RequestArg,
    draws: (usize, u64),
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let dist = Dist { logged: false, ..convert::dist(dist)? };
    let (plan, request) = (convert::plan(plan)?, convert::request(request)?);
    let bounds = job.run(py, false, |control| {
        simulate_tests(dist.family, n, plan, draws, control, |data| {
            Ok([Rows::new(data, dist)?.bound(request, control)?.value])
        })
    })?;
    Ok(outcomes(py, bounds))
}

/// Two order statistics of each simulated test, counted from the top if `ranks.2`.
#[pyfunction]
pub fn simulate_ranks<'py>(
    py: Python<'py>,
    dist: DistArg,
    n: usize,
    plan: PlanArg,
    ranks: (i64, i64, bool),
    draws: (usize, u64),
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let (family, plan) = (convert::dist(dist)?.family, convert::plan(plan)?);
    let pair =
        |data: Data| Ok([ranks.0, ranks.1].map(|rank| data.order_statistic(rank, side(ranks.2))));
    Ok(outcomes(
        py,
        job.run(py, false, |control| simulate_tests(family, n, plan, draws, control, pair))?,
    ))
}
