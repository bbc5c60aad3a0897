//! Regressions: their maximum, limits on what they predict, and tests of their terms.

use censtat_core::bounds::{Calibrator, Fitted, Target, Wanted};
use censtat_core::control::Control;
use censtat_core::error::Result;
use censtat_core::laws::Dist;
use censtat_core::likelihood::{Data, Design, Point, Rows};
use censtat_core::resampling::Stated;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{Columns, DistArg, Floats, StatedArg, reference, same_length, side};
use crate::job::Job;
use crate::laws::Array;
use crate::outcomes::{Outcomes, outcomes};

/// Fewer entries of the design than these are fitted within a few milliseconds.
const BRIEF_DESIGN: usize = 50_000;

/// Coefficients of y − centre, and sigma.
#[derive(FromPyObject)]
pub struct Parameters<'py> {
    coef: Floats<'py>,
    sigma: f64,
}

impl Parameters<'_> {
    fn point(&self, dist: Dist) -> PyResult<Point> {
        let unit = dist.scale.unwrap_or(1.0);
        let coef = self.coef.as_slice()?.iter().map(|coef| coef / unit).collect();
        Ok(Point { coef, gamma: unit / self.sigma })
    }
}

#[derive(FromPyObject)]
pub struct ModelArg<'py> {
    columns: Columns<'py>,
    censoring: StatedArg,
    dist: DistArg,
    centre: f64,
    /// One column after another.
    design: Floats<'py>,
    start: Parameters<'py>,
}

struct Model<'a> {
    data: Data<'a>,
    stated: Stated,
    dist: Dist,
    centre: f64,
    design: Design<'a>,
    start: Point,
}

impl ModelArg<'_> {
    fn model(&self) -> PyResult<Model<'_>> {
        let (data, dist, values) =
            (self.columns.data()?, self.dist.dist()?, self.design.as_slice()?);
        let start = self.start.point(dist)?;
        same_length(&[values.len().max(1), data.len() * start.coef.len()])?;
        let design = Design { values, n_columns: start.coef.len(), rows: None };
        Ok(Model {
            data,
            stated: self.censoring.stated()?,
            dist,
            centre: self.centre,
            design,
            start,
        })
    }
}

impl<'a> Model<'a> {
    fn fitted(&self, control: &Control) -> Result<Fitted<'a>> {
        let (axis, start) = ((self.dist, self.centre), self.start.clone());
        Fitted::regression(self.data, self.stated, axis, self.design, start, control)
    }

    /// A constant alone is a plain sample, whose limits then equal its basis values.
    fn fitted_for_limits(&self, control: &Control) -> Result<Fitted<'a>> {
        match self.design.n_columns {
            1 => Fitted::sample(self.data, self.stated, Rows::new(self.data, self.dist)?, control),
            _ => self.fitted(control),
        }
    }
}

#[derive(IntoPyObject)]
pub struct Maximum<'py> {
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
pub fn regress<'py>(py: Python<'py>, model: ModelArg) -> PyResult<Maximum<'py>> {
    let model = model.model()?;
    let brief = model.design.values.len() < BRIEF_DESIGN;
    let Fitted { rows, top, .. } = Job::serial().run(py, brief, |control| model.fitted(control))?;
    let coef: Vec<_> = top.point.coef.iter().map(|coef| coef * rows.axis.unit).collect();
    Ok(Maximum {
        coef: coef.into_pyarray(py),
        sigma: rows.axis.unit / top.point.gamma,
        loglik: top.loglik + rows.log_jacobian,
        relative_cov: top
            .slopes
            .relative_covariance(model.dist.fixed_scale())
            .to_vec()
            .into_pyarray(py),
        infinite_sigma: top.endless,
    })
}

/// One-sided limits, with one entry for each.
#[derive(FromPyObject)]
pub struct Questions<'py> {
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
    questions: Questions,
    job: Job,
) -> PyResult<Outcomes<'py>> {
    let (model, reference) = (model.model()?, reference(&questions.method)?);
    let (settings, at) = (questions.settings.as_slice()?, questions.at.as_slice()?);
    let (upper, width) = (questions.upper.as_slice()?, model.design.n_columns);
    same_length(&[settings.len() / width, at.len(), upper.len()])?;
    let (calibrator, confidence) = (Calibrator::new(questions.seed), questions.confidence);
    let kind = questions.target.as_str();
    let results = job.run(py, false, |control| {
        let fitted = model.fitted_for_limits(control)?;
        let axis = fitted.rows.axis;
        control.map(at.len(), 1, |index| {
            let setting = &settings[index * width..][..width];
            let (target, origin, unit) = match kind {
                "quantile" => (Target::Quantile { setting, z: at[index] }, axis.centre, axis.unit),
                "score" => {
                    (Target::Score { setting, value: axis.standard_from_y(at[index]) }, 0.0, 1.0)
                }
                _ => (Target::LogScale, axis.unit.ln(), 1.0),
            };
            let wanted = Wanted { target, side: side(upper[index]), confidence };
            let limit = fitted.limit(wanted, reference, &calibrator, control)?;
            let grounds = limit.grounds.code().into();
            Ok([origin + unit * limit.value, unit * limit.mc_error, grounds])
        })
    })?;
    Ok(outcomes(py, ["value", "mc_error", "grounds"], results))
}

#[derive(IntoPyObject)]
pub struct Simulated {
    p: f64,
    se: f64,
}

/// The p-value of the model's last columns, given the fit without them. `None` if the data are
/// too large to simulate.
#[pyfunction]
pub fn test_last_columns(
    py: Python<'_>,
    model: ModelArg,
    reduced: Parameters,
    seed: u64,
    job: Job,
) -> PyResult<Option<Simulated>> {
    let model = model.model()?;
    let reduced = reduced.point(model.dist)?;
    if !(1..model.design.n_columns).contains(&reduced.coef.len()) {
        return Err(PyValueError::new_err("the reduced model must have some of the columns"));
    }
    let test = |control: &Control| model.fitted(control)?.test_last_columns(reduced, seed, control);
    Ok(job.run(py, false, test)?.map(|found| Simulated { p: found.p, se: found.se }))
}

/// The p-value of one sigma for all levels. `None` if the data are too large to simulate.
#[pyfunction]
pub fn test_one_sigma(
    py: Python<'_>,
    model: ModelArg,
    seed: u64,
    job: Job,
) -> PyResult<Option<Simulated>> {
    let model = model.model()?;
    let test = |control: &Control| model.fitted(control)?.test_one_sigma(seed, control);
    Ok(job.run(py, false, test)?.map(|found| Simulated { p: found.p, se: found.se }))
}
