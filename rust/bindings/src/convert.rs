//! Python arguments as core types, and core errors as Python exceptions.

use censtat_core::bounds::{BoundRequest, LimitMethod, Method};
use censtat_core::error::Error;
use censtat_core::laws::{Dist, Family, Side};
use censtat_core::likelihood::Data;
use censtat_core::resampling::{Scheme, StatedCensoring};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

pyo3::import_exception!(censtat.errors, NoEstimateError);

pub fn raise(error: Error) -> PyErr {
    match error {
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => NoEstimateError::new_err(error.to_string()),
    }
}

pub type Array<'py> = Bound<'py, PyArray1<f64>>;
pub type Floats<'py> = PyReadonlyArray1<'py, f64>;
/// NumPy 1 on Windows makes 32-bit integers, which are widened here.
pub type Integers<'py> = numpy::PyArrayLike1<'py, i64, numpy::AllowTypeChange>;

pub fn same_length(lengths: &[usize]) -> PyResult<usize> {
    match lengths.iter().all(|length| *length == lengths[0]) {
        true => Ok(lengths[0]),
        false => Err(PyValueError::new_err("arrays differ in length")),
    }
}

#[derive(FromPyObject)]
pub struct ColumnsArg<'py> {
    lower: Floats<'py>,
    upper: Floats<'py>,
    count: Option<Integers<'py>>,
}

impl ColumnsArg<'_> {
    pub fn data(&self) -> PyResult<Data<'_>> {
        let (lower, upper) = (self.lower.as_slice()?, self.upper.as_slice()?);
        let count = self.count.as_ref().map(|count| count.as_slice()).transpose()?;
        same_length(&[lower.len(), upper.len(), count.map_or(lower.len(), <[_]>::len)])?;
        Ok(Data { lower, upper, count })
    }
}

pub fn family(name: &str) -> PyResult<Family> {
    Family::named(name).ok_or_else(|| PyValueError::new_err(format!("unknown law {name}")))
}

#[derive(FromPyObject)]
pub struct DistArg {
    law: PyBackedStr,
    logged: bool,
    scale: Option<f64>,
}

impl DistArg {
    pub fn dist(&self) -> PyResult<Dist> {
        Ok(Dist { family: family(&self.law)?, logged: self.logged, scale: self.scale })
    }
}

pub fn side(upper: bool) -> Side {
    if upper { Side::Upper } else { Side::Lower }
}

pub fn limit_method(method: &str) -> PyResult<LimitMethod> {
    match method {
        "calibrated" => Ok(LimitMethod::Calibrated),
        "likelihood_ratio" => Ok(LimitMethod::LikelihoodRatio),
        "wald" => Ok(LimitMethod::Wald),
        _ => Err(PyValueError::new_err(format!("unknown method {method}"))),
    }
}

#[derive(FromPyObject)]
pub struct RequestArg {
    pub content: f64,
    pub confidence: f64,
    pub upper: bool,
    method: Option<PyBackedStr>,
    pub seed: u64,
}

impl RequestArg {
    pub fn request(&self) -> PyResult<BoundRequest> {
        let method = match self.method.as_deref() {
            None => Method::Auto,
            Some("conditional") => Method::Conditional,
            Some("profile") => Method::Profile,
            Some(other) => Method::Limit(limit_method(other)?),
        };
        let (content, confidence) = (self.content, self.confidence);
        Ok(BoundRequest { content, confidence, side: side(self.upper), method })
    }
}

pub const SCHEMES: [(&str, Scheme); 7] = [
    ("complete", Scheme::Complete),
    ("type_2", Scheme::TypeII),
    ("weakest_of", Scheme::WeakestOf),
    ("strongest_of", Scheme::StrongestOf),
    ("progressive", Scheme::Progressive),
    ("type_1", Scheme::TypeI),
    ("general", Scheme::General),
];

#[derive(FromPyObject)]
struct LevelsArg {
    left: Option<f64>,
    right: Option<f64>,
}

#[derive(FromPyObject)]
pub struct CensoringArg {
    scheme: Option<PyBackedStr>,
    levels: LevelsArg,
    sites: i64,
    may_be_rounded: bool,
}

impl CensoringArg {
    pub fn stated(&self) -> PyResult<StatedCensoring> {
        let named = |name: &str| match SCHEMES.iter().find(|scheme| scheme.0 == name) {
            Some(scheme) => Ok(scheme.1),
            None => Err(PyValueError::new_err(format!("unknown scheme {name}"))),
        };
        let scheme = self.scheme.as_deref().map(named).transpose()?;
        Ok(StatedCensoring {
            scheme,
            floor: self.levels.left,
            ceiling: self.levels.right,
            sites: self.sites,
            may_be_rounded: self.may_be_rounded,
        })
    }
}
