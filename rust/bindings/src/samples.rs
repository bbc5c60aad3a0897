//! Likelihoods and fits of samples, singly and by group.

use censtat_core::likelihood::{self, Fit, Rows};
use censtat_core::runner::Runner;
use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;

use crate::convert::{
    self, Array, CensoringArg, ColumnsArg, DistArg, Floats, Integers, SCHEMES, raise, same_length,
};
use crate::job::Job;
use crate::outcomes::{Outcomes, by_group, column, outcomes};

/// Fewer rows than these are fitted within a few milliseconds.
pub const BRIEF_FIT: usize = 200_000;

/// The index of the first bad row, or the units of each kind and whether all could be positive.
#[derive(IntoPyObject)]
pub enum CensusResult {
    BadRow(usize),
    Units { exact: i64, left: i64, right: i64, interval: i64, positive: bool },
}

#[pyfunction]
pub fn census(columns: ColumnsArg) -> PyResult<CensusResult> {
    Ok(match columns.data()?.census() {
        Ok(likelihood::Census { units: [exact, left, right, interval], positive }) => {
            CensusResult::Units { exact, left, right, interval, positive }
        }
        Err(row) => CensusResult::BadRow(row),
    })
}

#[pyfunction]
pub fn scheme(columns: ColumnsArg, censoring: CensoringArg) -> PyResult<&'static str> {
    let found = censoring.stated()?.scheme(columns.data()?);
    Ok(SCHEMES.iter().find(|scheme| scheme.1 == found).map_or("general", |scheme| scheme.0))
}

/// A sample sorted for one distribution, for evaluating its log-likelihood many times.
#[pyclass(frozen, module = "censtat._core")]
pub struct Prepared {
    rows: Rows,
    threads: usize,
}

#[pymethods]
impl Prepared {
    #[new]
    fn new(py: Python<'_>, columns: ColumnsArg, dist: DistArg, threads: usize) -> PyResult<Self> {
        let (data, dist) = (columns.data()?, dist.dist()?);
        let rows = py.detach(|| Rows::new(data, dist)).map_err(raise)?;
        Ok(Self { rows, threads })
    }

    fn loglik<'py>(&self, py: Python<'py>, mu: f64, sigma: f64) -> PyResult<LoglikResult<'py>> {
        let found = py.detach(|| self.rows.loglik_with(mu, sigma, &Runner::new(self.threads)));
        let [mu_mu, mu_sigma, sigma_sigma] = found.hessian;
        let hessian = PyArray1::from_slice(py, &[mu_mu, mu_sigma, mu_sigma, sigma_sigma]);
        Ok(LoglikResult {
            value: found.value,
            gradient: PyArray1::from_slice(py, &found.gradient),
            hessian: hessian.reshape([2, 2])?,
        })
    }
}

/// A log-likelihood with its derivatives in (mu, sigma).
#[derive(IntoPyObject)]
pub struct LoglikResult<'py> {
    value: f64,
    gradient: Array<'py>,
    hessian: Bound<'py, PyArray2<f64>>,
}

/// Each row's log-likelihood, with its derivatives where z becomes (1 + stretch) z + shift.
#[derive(IntoPyObject)]
pub struct RowDerivativesResult<'py> {
    value: Array<'py>,
    shift: Array<'py>,
    stretch: Array<'py>,
    shift_shift: Array<'py>,
    shift_stretch: Array<'py>,
    stretch_stretch: Array<'py>,
}

#[pyfunction]
pub fn row_derivatives<'py>(
    columns: ColumnsArg,
    law: &str,
    mu: Floats<'py>,
    sigma: f64,
) -> PyResult<RowDerivativesResult<'py>> {
    let (py, data, family, mu) = (mu.py(), columns.data()?, convert::family(law)?, mu.as_slice()?);
    same_length(&[data.len(), mu.len()])?;
    let rows = py.detach(|| likelihood::row_derivatives(data, family, mu, sigma));
    Ok(RowDerivativesResult {
        value: column(py, &rows, |row| row.value),
        shift: column(py, &rows, |row| row.s),
        stretch: column(py, &rows, |row| row.v),
        shift_shift: column(py, &rows, |row| row.ss),
        shift_stretch: column(py, &rows, |row| row.sv),
        stretch_stretch: column(py, &rows, |row| row.vv),
    })
}

#[derive(IntoPyObject)]
struct Covariance {
    mu_mu: f64,
    mu_sigma: f64,
    sigma_sigma: f64,
}

#[derive(IntoPyObject)]
pub struct FitResult {
    mu: f64,
    sigma: f64,
    loglik: f64,
    relative_cov: Covariance,
}

impl From<Fit> for FitResult {
    fn from(Fit { mu, sigma, loglik, relative_cov }: Fit) -> Self {
        let [mu_mu, mu_sigma, sigma_sigma] = relative_cov;
        Self { mu, sigma, loglik, relative_cov: Covariance { mu_mu, mu_sigma, sigma_sigma } }
    }
}

#[pyfunction]
pub fn fit(
    py: Python<'_>,
    columns: ColumnsArg,
    dist: DistArg,
    threads: usize,
) -> PyResult<FitResult> {
    let (data, dist) = (columns.data()?, dist.dist()?);
    let brief = data.len() < BRIEF_FIT;
    let fit = |runner: &Runner| Rows::new(data, dist)?.fit(runner);
    Ok(Job::on(threads).run(py, brief, fit)?.into())
}

#[pyfunction]
pub fn fit_many<'py>(
    columns: ColumnsArg,
    starts: Integers<'py>,
    dist: DistArg,
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let (py, dist) = (starts.py(), dist.dist()?);
    let results = by_group(columns.data()?, starts, (job, BRIEF_FIT), |_, data, runner| {
        let fit = Rows::new(data, dist)?.fit(runner)?;
        let [mu_se, _, sigma_se] = fit.relative_cov.map(|entry| fit.sigma * entry.abs().sqrt());
        Ok([fit.mu, fit.sigma, fit.loglik, mu_se, sigma_se])
    })?;
    Ok(outcomes(py, ["mu", "sigma", "loglik", "mu_se", "sigma_se"], results))
}
