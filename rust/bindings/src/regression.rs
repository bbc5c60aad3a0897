//! Regressions: their maximum, limits on what they predict, and tests of their terms.

use censtat_core::bounds::{Calibrator, FittedModel, LimitRequest, Target};
use censtat_core::error::Result;
use censtat_core::laws::Dist;
use censtat_core::likelihood::{Data, Design, Parameters, Rows};
use censtat_core::resampling::StatedCensoring;
use censtat_core::runner::Runner;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{
    Array, CensoringArg, ColumnsArg, DistArg, Floats, limit_method, same_length, side,
};
use crate::job::Job;
use crate::outcomes::{Outcomes, outcomes};

/// Fewer entries of the design than these are fitted within a few milliseconds.
const BRIEF_DESIGN: usize = 50_000;

/// Coefficients of y − centre, and sigma.
#[derive(FromPyObject)]
pub struct ParametersArg<'py> {
    coef: Floats<'py>,
    sigma: f64,
}

impl ParametersArg<'_> {
    fn point(&self, dist: Dist) -> PyResult<Parameters> {
        let unit = dist.scale.unwrap_or(1.0);
        let coef = self.coef.as_slice()?.iter().map(|coef| coef / unit).collect();
        Ok(Parameters { coef, gamma: unit / self.sigma })
    }
}

#[derive(FromPyObject)]
pub struct ModelArg<'py> {
    columns: ColumnsArg<'py>,
    censoring: CensoringArg,
    dist: DistArg,
    centre: f64,
    /// One column after another.
    design: Floats<'py>,
    start: ParametersArg<'py>,
}

struct Regression<'a> {
    data: Data<'a>,
    stated: StatedCensoring,
    dist: Dist,
    centre: f64,
    design: Design<'a>,
    start: Parameters,
}

impl ModelArg<'_> {
    fn model(&self) -> PyResult<Regression<'_>> {
        let (data, dist, values) =
            (self.columns.data()?, self.dist.dist()?, self.design.as_slice()?);
        let start = self.start.point(dist)?;
        same_length(&[values.len().max(1), data.len() * start.coef.len()])?;
        let design = Design { values, n_columns: start.coef.len(), rows: None };
        Ok(Regression {
            data,
            stated: self.censoring.stated()?,
            dist,
            centre: self.centre,
            design,
            start,
        })
    }
}

impl<'a> Regression<'a> {
    fn fitted(&self, runner: &Runner) -> Result<FittedModel<'a>> {
        let (axis, start) = ((self.dist, self.centre), self.start.clone());
        FittedModel::regression(self.data, self.stated, axis, self.design, start, runner)
    }

    /// A constant alone is a plain sample, whose limits then equal its basis values.
    fn fitted_for_limits(&self, runner: &Runner) -> Result<FittedModel<'a>> {
        match self.design.n_columns {
            1 => FittedModel::sample(
                self.data,
                self.stated,
                Rows::new(self.data, self.dist)?,
                runner,
            ),
            _ => self.fitted(runner),
        }
    }
}

#[derive(IntoPyObject)]
pub struct RegressionResult<'py> {
    coef: Array<'py>,
    sigma: f64,
    /// On the data's own scale.
    loglik: f64,
    /// Of the coefficients and then sigma, in units of sigma², row after row.
    relative_cov: Array<'py>,
    /// Whether the log-likelihood is only approached, as sigma grows without end.
    infinite_sigma: bool,
}

#[pyfunction]
pub fn regress<'py>(py: Python<'py>, model: ModelArg) -> PyResult<RegressionResult<'py>> {
    let model = model.model()?;
    let brief = model.design.values.len() < BRIEF_DESIGN;
    let FittedModel { rows, mle, .. } =
        Job::serial().run(py, brief, |runner| model.fitted(runner))?;
    let coef: Vec<_> = mle.point.coef.iter().map(|coef| coef * rows.axis.unit).collect();
    Ok(RegressionResult {
        coef: coef.into_pyarray(py),
        sigma: rows.axis.unit / mle.point.gamma,
        loglik: mle.loglik + rows.log_jacobian,
        relative_cov: mle
            .derivatives
            .relative_covariance(model.dist.fixed_scale())
            .to_vec()
            .into_pyarray(py),
        infinite_sigma: mle.infinite_sigma,
    })
}

/// One-sided limits, with one entry for each.
#[derive(FromPyObject)]
pub struct LimitRequestsArg<'py> {
    /// "quantile" at a z, "score" of a value on the y axis, or "log_scale".
    target: String,
    /// One setting after another.
    settings: Floats<'py>,
    /// The z or the value.
    at: Floats<'py>,
    upper: PyReadonlyArray1<'py, bool>,
    confidence: f64,
    method: String,
    seed: u64,
}

/// A quantile and sigma are those of the y axis.
#[pyfunction]
pub fn limits<'py>(
    py: Python<'py>,
    model: ModelArg,
    questions: LimitRequestsArg,
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let (model, limit_method) = (model.model()?, limit_method(&questions.method)?);
    let (settings, at) = (questions.settings.as_slice()?, questions.at.as_slice()?);
    let (upper, width) = (questions.upper.as_slice()?, model.design.n_columns);
    same_length(&[settings.len() / width, at.len(), upper.len()])?;
    let (calibrator, confidence) = (Calibrator::new(questions.seed), questions.confidence);
    let kind = questions.target.as_str();
    let results = job.run(py, false, |runner| {
        let fitted = model.fitted_for_limits(runner)?;
        let axis = fitted.rows.axis;
        runner.map(at.len(), 1, |index| {
            let setting = &settings[index * width..][..width];
            let (target, origin, unit) = match kind {
                "quantile" => (Target::Quantile { setting, z: at[index] }, axis.centre, axis.unit),
                "score" => {
                    (Target::ZScore { setting, value: axis.standard_from_y(at[index]) }, 0.0, 1.0)
                }
                _ => (Target::LogScale, axis.unit.ln(), 1.0),
            };
            let request = LimitRequest { target, side: side(upper[index]), confidence };
            let limit = fitted.limit(request, limit_method, &calibrator, runner)?;
            let grounds = limit.grounds.code().into();
            Ok([origin + unit * limit.value, unit * limit.mc_error, grounds])
        })
    })?;
    Ok(outcomes(py, ["value", "mc_error", "grounds"], results))
}

#[derive(IntoPyObject)]
pub struct PValueResult {
    p: f64,
    se: f64,
}

/// The p-value of the model's last columns, given the fit without them. `None` if the data are
/// too large to simulate.
#[pyfunction]
pub fn test_last_columns(
    py: Python<'_>,
    model: ModelArg,
    reduced: ParametersArg,
    seed: u64,
    job: Job,
) -> PyResult<Option<PValueResult>> {
    let model = model.model()?;
    let reduced = reduced.point(model.dist)?;
    if !(1..model.design.n_columns).contains(&reduced.coef.len()) {
        return Err(PyValueError::new_err("the reduced model must have some of the columns"));
    }
    let test = |runner: &Runner| model.fitted(runner)?.test_last_columns(reduced, seed, runner);
    Ok(job.run(py, false, test)?.map(|found| PValueResult { p: found.p, se: found.se }))
}

/// The p-value of one sigma for all levels. `None` if the data are too large to simulate.
#[pyfunction]
pub fn test_one_sigma(
    py: Python<'_>,
    model: ModelArg,
    seed: u64,
    job: Job,
) -> PyResult<Option<PValueResult>> {
    let model = model.model()?;
    let test = |runner: &Runner| model.fitted(runner)?.test_one_sigma(seed, runner);
    Ok(job.run(py, false, test)?.map(|found| PValueResult { p: found.p, se: found.se }))
}
