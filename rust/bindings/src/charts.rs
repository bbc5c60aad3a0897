//! Control limits, power and the law of the mean weight.

use censtat_core::cev::{self, Censoring, Lattice, Limit, Weights, Zone};
use censtat_core::error::Result;
use censtat_core::laws::{Family, Side};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Floats, Integers, family, same_length, side};
use crate::job::Job;
use crate::laws::Array;

/// A law's name, its zones as (low, high, weight), a rival as (hides the upper tail, mu, sigma),
/// and the process's shift and ratio.
#[derive(FromPyObject)]
pub struct Process(String, Vec<(f64, f64, f64)>, Option<(bool, f64, f64)>, f64, f64);

impl Process {
    fn weights(&self) -> PyResult<Weights> {
        let censoring = match self.2 {
            Some((upper, mu, sigma)) => Censoring::Competing { side: side(upper), mu, sigma },
            None => Censoring::Zones(
                self.1.iter().map(|&(low, high, weight)| Zone { low, high, weight }).collect(),
            ),
        };
        Ok(Weights::new(family(&self.0)?, &censoring, self.3, self.4))
    }
}

/// Rows of `N` numbers as one flat array.
fn flat<const N: usize>(py: Python<'_>, rows: Vec<[f64; N]>) -> Array<'_> {
    rows.into_flattened().into_pyarray(py)
}

/// A row for each design (n, censored share, alpha): xbar, s, their errors, and their rates.
#[pyfunction]
pub fn calibrate<'py>(
    law: &str,
    designs: (Integers<'py>, Floats<'py>, Floats<'py>),
    right_censored: bool,
    tol: f64,
    seed: u64,
    job: Job,
) -> PyResult<Array<'py>> {
    let (py, family) = (designs.0.py(), family(law)?);
    let (n, share, alpha) = (designs.0.as_slice()?, designs.1.as_slice()?, designs.2.as_slice()?);
    let count = same_length(&[n.len(), share.len(), alpha.len()])?;
    let brief =
        count == 1 && n[0] <= 50 && tol >= 5e-4 && alpha[0] >= 1e-4 && family == Family::Normal;
    let rows = job.run(py, brief, |control| {
        let design = |design: usize| {
            let censoring = Censoring::tail(family, share[design], side(right_censored));
            let weights = Weights::new(family, &censoring, 0.0, 1.0);
            let (n, alpha) = (n[design] as usize, alpha[design]);
            let xbar = weights.mean_limit(n, alpha, side(!right_censored), tol);
            let s = weights.spread_limit(n, alpha, tol, seed, control)?;
            Ok([xbar.value, s.value, xbar.se, s.se, xbar.rate, s.rate])
        };
        control.map(count, 1, design)?.into_iter().collect::<Result<_>>()
    })?;
    Ok(flat(py, rows))
}

/// A row for each process: (value, error, rate) of the lower, upper and S limits.
/// A limit whose alpha is zero is not watched, and is infinite.
#[pyfunction]
pub fn chart_limits(
    py: Python<'_>,
    processes: Vec<Process>,
    n: usize,
    alphas: [f64; 3],
    tol: f64,
    seed: u64,
    job: Job,
) -> PyResult<Array<'_>> {
    let weights: Vec<_> = processes.iter().map(Process::weights).collect::<PyResult<_>>()?;
    let unwatched = |value| Limit { value, se: 0.0, rate: 0.0 };
    let rows = job.run(py, false, |control| {
        let limits = |process: usize| {
            let weights = &weights[process];
            let mean =
                |alpha: f64, side| (alpha > 0.0).then(|| weights.mean_limit(n, alpha, side, tol));
            let s =
                (alphas[2] > 0.0).then(|| weights.spread_limit(n, alphas[2], tol, seed, control));
            let limits = [
                mean(alphas[0], Side::Lower).unwrap_or(unwatched(f64::NEG_INFINITY)),
                mean(alphas[1], Side::Upper).unwrap_or(unwatched(f64::INFINITY)),
                s.transpose()?.unwrap_or(unwatched(f64::INFINITY)),
            ];
            Ok(limits.map(|limit| [limit.value, limit.se, limit.rate]))
        };
        control.map(weights.len(), 1, limits)?.into_iter().collect::<Result<Vec<_>>>()
    })?;
    Ok(flat(py, rows.into_flattened()))
}

/// A row for each (process, n, limits): the power of X̄, of S and of either, and their error.
#[pyfunction]
pub fn power(
    py: Python<'_>,
    cases: Vec<(Process, usize, [f64; 3])>,
    draws: (usize, u64),
    job: Job,
) -> PyResult<Array<'_>> {
    let weights: Vec<_> = cases.iter().map(|case| case.0.weights()).collect::<PyResult<_>>()?;
    let rows = job.run(py, false, |control| {
        let case = |case: usize| {
            let found = cev::power(&weights[case], cases[case].1, cases[case].2, draws, control)?;
            Ok([found.xbar, found.s, found.either, found.se])
        };
        control.map(cases.len(), 1, case)?.into_iter().collect::<Result<_>>()
    })?;
    Ok(flat(py, rows))
}

/// The law of the mean of `n` weights: its first node, the step, and the masses.
#[pyfunction]
pub fn mean_lattice(py: Python<'_>, process: Process, n: usize) -> PyResult<(f64, f64, Array<'_>)> {
    let weights = process.weights()?;
    let lattice = py.detach(|| Lattice::of_mean(&weights, n));
    Ok((lattice.start, lattice.step, lattice.masses.into_pyarray(py)))
}

#[pyfunction]
pub fn mean_spread(
    py: Python<'_>,
    process: Process,
    n: usize,
    draws: (usize, u64),
    job: Job,
) -> PyResult<f64> {
    let weights = process.weights()?;
    job.run(py, false, |control| cev::mean_spread(&weights, n, draws, control))
}
