//! Many items' results as named columns, in which an item that failed has NaN and a reason.

use std::collections::HashMap;

use censtat_core::error::{Error, Result};
use censtat_core::likelihood::Data;
use censtat_core::runner::Runner;
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{Array, Integers};
use crate::job::Job;

#[derive(IntoPyObject)]
pub struct Outcomes<'py> {
    columns: HashMap<&'static str, Array<'py>>,
    /// Each item's index into the reasons, of which the first is empty.
    codes: Bound<'py, PyArray1<i64>>,
    reasons: Vec<String>,
}

/// One field of every row.
pub fn column<'py, Row>(py: Python<'py>, rows: &[Row], field: fn(&Row) -> f64) -> Array<'py> {
    rows.iter().map(field).collect::<Vec<_>>().into_pyarray(py)
}

pub fn outcomes<'py, const N: usize>(
    py: Python<'py>,
    names: [&'static str; N],
    results: Vec<Result<[f64; N]>>,
) -> Outcomes<'py> {
    let mut errors: Vec<Error> = Vec::new();
    let mut code = |error: &Error| {
        let known = errors.iter().position(|known| known == error);
        errors.extend(known.is_none().then_some(*error));
        1 + known.unwrap_or(errors.len() - 1) as i64
    };
    let codes: Vec<_> =
        results.iter().map(|result| result.as_ref().err().map_or(0, &mut code)).collect();
    let column = |index: usize| {
        let values = results.iter().map(|result| result.map_or(f64::NAN, |values| values[index]));
        (names[index], values.collect::<Vec<_>>().into_pyarray(py))
    };
    Outcomes {
        columns: (0..N).map(column).collect(),
        codes: codes.into_pyarray(py),
        reasons: [String::new()].into_iter().chain(errors.iter().map(Error::to_string)).collect(),
    }
}

pub fn check_starts(data: Data, starts: &[i64]) -> PyResult<()> {
    let covers = starts.first() == Some(&0) && starts.last() == Some(&(data.len() as i64));
    match covers && starts.is_sorted() {
        true => Ok(()),
        false => Err(PyValueError::new_err("the groups do not cover the rows")),
    }
}

/// Runs `work` on each group's number and rows; group i is from `starts[i]` to `starts[i + 1]`.
/// `brief` rows are done within a few milliseconds.
pub fn by_group<T: Send>(
    data: Data,
    starts: Integers,
    (job, brief): (Job, usize),
    work: impl Fn(usize, Data, &Runner) -> Result<T> + Sync + Send,
) -> PyResult<Vec<Result<T>>> {
    let (py, starts) = (starts.py(), starts.as_slice()?);
    check_starts(data, starts)?;
    let groups = starts.len() - 1;
    let grain = (groups * brief / 100 / data.len().max(1)).max(1);
    job.run(py, data.len() < brief / 10, |runner| {
        runner.map(groups, grain, |group| {
            work(group, data.slice(starts[group] as usize..starts[group + 1] as usize), runner)
        })
    })
}
