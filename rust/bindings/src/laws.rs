//! Functions of the standard laws, and the vector functions beneath them.

use censtat_core::cev;
use censtat_core::simd::{Function, Isa};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{Floats, family, side};

pub type Array<'py> = Bound<'py, PyArray1<f64>>;

/// A copy of `values`, changed in place by `change`.
fn mapped<'py>(
    values: Floats<'py>,
    change: impl FnOnce(&mut [f64]) + Send,
) -> PyResult<Array<'py>> {
    let mut copy = values.as_slice()?.to_vec();
    values.py().detach(|| change(&mut copy));
    Ok(copy.into_pyarray(values.py()))
}

#[pyfunction]
pub fn tails<'py>(law: &str, z: Floats<'py>, upper: bool) -> PyResult<Array<'py>> {
    let family = family(law)?;
    mapped(z, |z| family.tails(z, side(upper)))
}

#[pyfunction]
pub fn quantiles<'py>(law: &str, p: Floats<'py>, upper: bool) -> PyResult<Array<'py>> {
    let family = family(law)?;
    mapped(p, |p| p.iter_mut().for_each(|p| *p = family.quantile(*p, side(upper))))
}

#[pyfunction]
pub fn tail_means<'py>(law: &str, levels: Floats<'py>, upper: bool) -> PyResult<Array<'py>> {
    let family = family(law)?;
    mapped(levels, |levels| cev::tail_means(family, levels, side(upper)))
}

#[pyfunction]
pub fn conditional_mean(law: &str, low: f64, high: f64) -> PyResult<f64> {
    Ok(family(law)?.conditional_mean(low, high))
}

#[derive(IntoPyObject)]
pub struct SimdLevels {
    in_use: &'static str,
    available: Vec<&'static str>,
}

/// The instruction set in use, and all that this processor has.
#[pyfunction]
pub fn simd_levels() -> SimdLevels {
    let available = Isa::available().into_iter().map(Isa::name).collect();
    SimdLevels { in_use: Isa::current().name(), available }
}

/// Lets the tests compare each instruction set with mpmath.
#[pyfunction]
pub fn vector_function<'py>(name: &str, level: &str, x: Floats<'py>) -> PyResult<Array<'py>> {
    let isa = Isa::available().into_iter().find(|isa| isa.name() == level);
    let (function, isa) = match (name, isa) {
        ("exp", Some(isa)) => (Function::Exp, isa),
        ("ln", Some(isa)) => (Function::Ln, isa),
        ("erfcx", Some(isa)) => (Function::Erfcx, isa),
        _ => return Err(PyValueError::new_err(format!("no {name} for {level}"))),
    };
    mapped(x, |x| function.apply(isa, x))
}
