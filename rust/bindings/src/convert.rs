//! Python arguments as core types, and core errors as Python exceptions.

use censtat_core::bounds::{Method, Plan, Request};
use censtat_core::error::Error;
use censtat_core::laws::{Dist, Family, Side};
use censtat_core::likelihood::Data;
use numpy::PyReadonlyArray1;
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(censtat.errors, NoEstimateError);

pub fn raise(error: Error) -> PyErr {
    match error {
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => NoEstimateError::new_err(error.to_string()),
    }
}

pub type Floats<'py> = PyReadonlyArray1<'py, f64>;
pub type Integers<'py> = PyReadonlyArray1<'py, i64>;

pub fn same_length(lengths: &[usize]) -> PyResult<usize> {
    match lengths.iter().all(|length| *length == lengths[0]) {
        true => Ok(lengths[0]),
        false => Err(PyValueError::new_err("arrays differ in length")),
    }
}

/// Lower bounds, upper bounds and optional counts.
#[derive(FromPyObject)]
pub struct Columns<'py>(Floats<'py>, Floats<'py>, Option<Integers<'py>>);

impl Columns<'_> {
    pub fn data(&self) -> PyResult<Data<'_>> {
        let (lower, upper) = (self.0.as_slice()?, self.1.as_slice()?);
        let count = self.2.as_ref().map(|count| count.as_slice()).transpose()?;
        same_length(&[lower.len(), upper.len(), count.map_or(lower.len(), <[_]>::len)])?;
        Ok(Data { lower, upper, count })
    }
}

pub fn family(name: &str) -> PyResult<Family> {
    Family::named(name).ok_or_else(|| PyValueError::new_err(format!("unknown law {name}")))
}

/// The law's name, whether it applies to ln x, and whether sigma is fixed.
pub type DistArg<'a> = (&'a str, bool, bool);

pub fn dist((law, logged, fixed_scale): DistArg) -> PyResult<Dist> {
    Ok(Dist { family: family(law)?, logged, fixed_scale })
}

pub fn side(upper: bool) -> Side {
    if upper { Side::Upper } else { Side::Lower }
}

/// Content, confidence, whether the bound is an upper one, and the method's name.
pub type RequestArg<'a> = (f64, f64, bool, &'a str);

pub fn request((content, confidence, upper, method): RequestArg) -> PyResult<Request> {
    let method = match method {
        "conditional" => Method::Conditional,
        "profile" => Method::Profile,
        "likelihood_ratio" => Method::LikelihoodRatio,
        _ => return Err(PyValueError::new_err(format!("unknown method {method}"))),
    };
    Ok(Request { content, confidence, side: side(upper), method })
}

/// A scheme's name, its share, failures or sites, and whether it hides the upper tail.
pub type PlanArg<'a> = (&'a str, f64, bool);

pub fn plan((name, number, upper): PlanArg) -> PyResult<Plan> {
    match name {
        "type_1" => Ok(Plan::AtLevel(number, side(upper))),
        "type_2" => Ok(Plan::AtFailure(number as usize, side(upper))),
        "weakest_of" => Ok(Plan::WeakestOf(number as usize)),
        _ => Err(PyValueError::new_err(format!("unknown plan {name}"))),
    }
}
