//! Functions of the standard laws, and the vector functions beneath them.

use censtat_core::cev;
use censtat_core::simd::{Function, InstructionSet};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{Array, Floats, family, side};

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
pub struct SimdLevelsResult {
    in_use: &'static str,
    available: Vec<&'static str>,
}

/// The instruction set in use, and all that this processor has.
#[pyfunction]
pub fn simd_levels() -> SimdLevelsResult {
    let available = InstructionSet::available().into_iter().map(InstructionSet::name).collect();
    SimdLevelsResult { in_use: InstructionSet::current().name(), available }
}

/// Lets the tests compare each instruction set with mpmath.
#[pyfunction]
pub fn vector_function<'py>(name: &str, level: &str, x: Floats<'py>) -> PyResult<Array<'py>> {
    let set = InstructionSet::available().into_iter().find(|set| set.name() == level);
    let (function, set) = match (name, set) {
        ("exp", Some(set)) => (Function::Exp, set),
        ("ln", Some(set)) => (Function::Ln, set),
        ("erfcx", Some(set)) => (Function::Erfcx, set),
        _ => return Err(PyValueError::new_err(format!("no {name} for {level}"))),
    };
    mapped(x, |x| function.apply(set, x))
}
