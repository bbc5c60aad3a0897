//! Control limits, power and the law of the mean weight.

use censtat_core::cev::{self, Censoring, ControlLimit, Lattice, Weights, Zone};
use censtat_core::error::Result;
use censtat_core::laws::{Family, Side};
use censtat_core::runner::Runner;
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Array, Floats, Integers, family, same_length, side};
use crate::job::Job;
use crate::outcomes::{Outcomes, column, outcomes};

#[derive(FromPyObject)]
struct ZoneArg {
    low: f64,
    high: f64,
    weight: f64,
}

#[derive(FromPyObject)]
struct CompetingRiskArg {
    side: String,
    mu: f64,
    sigma: f64,
}

/// A chart's weights in its standard units, while the process has moved by `shift` and `ratio`.
#[derive(FromPyObject)]
pub struct ProcessArg {
    law: String,
    zones: Vec<ZoneArg>,
    competing_risk: Option<CompetingRiskArg>,
    shift: f64,
    ratio: f64,
}

impl ProcessArg {
    fn weights(&self) -> PyResult<Weights> {
        let zone = |&ZoneArg { low, high, weight }: &ZoneArg| Zone { low, high, weight };
        let censoring = match &self.competing_risk {
            Some(risk) => {
                let CompetingRiskArg { mu, sigma, .. } = *risk;
                Censoring::Competing { side: side(risk.side == "right"), mu, sigma }
            }
            None => Censoring::Zones(self.zones.iter().map(zone).collect()),
        };
        Ok(Weights::new(family(&self.law)?, &censoring, self.shift, self.ratio))
    }
}

/// Designs with one censored tail; the arrays have an entry for each.
#[derive(FromPyObject)]
pub struct DesignsArg<'py> {
    law: String,
    n: Integers<'py>,
    censored: Floats<'py>,
    alpha: Floats<'py>,
    right_censored: bool,
    tol: f64,
    seed: u64,
}

/// For each design: the two limits, their standard errors, and their false alarm rates.
#[derive(IntoPyObject)]
pub struct CalibrationResult<'py> {
    xbar: Array<'py>,
    s: Array<'py>,
    xbar_se: Array<'py>,
    s_se: Array<'py>,
    xbar_alpha: Array<'py>,
    s_alpha: Array<'py>,
}

#[pyfunction]
pub fn calibrate<'py>(grid: DesignsArg<'py>, job: Job) -> PyResult<CalibrationResult<'py>> {
    let (py, family) = (grid.n.py(), family(&grid.law)?);
    let (n, share, alpha) = (grid.n.as_slice()?, grid.censored.as_slice()?, grid.alpha.as_slice()?);
    let DesignsArg { right_censored, tol, seed, .. } = grid;
    let count = same_length(&[n.len(), share.len(), alpha.len()])?;
    let brief =
        count == 1 && n[0] <= 50 && tol >= 5e-4 && alpha[0] >= 1e-4 && family == Family::Normal;
    let rows = job.run(py, brief, |runner| {
        let design = |design: usize| {
            let censoring = Censoring::tail(family, share[design], side(right_censored));
            let weights = Weights::new(family, &censoring, 0.0, 1.0);
            let (n, alpha) = (n[design] as usize, alpha[design]);
            let xbar = weights.xbar_limit(n, alpha, side(!right_censored), tol);
            let s = weights.s_limit(n, alpha, tol, seed, runner)?;
            Ok((xbar, s))
        };
        runner.map(count, 1, design)?.into_iter().collect::<Result<Vec<_>>>()
    })?;
    Ok(CalibrationResult {
        xbar: column(py, &rows, |(xbar, _)| xbar.value),
        s: column(py, &rows, |(_, s)| s.value),
        xbar_se: column(py, &rows, |(xbar, _)| xbar.se),
        s_se: column(py, &rows, |(_, s)| s.se),
        xbar_alpha: column(py, &rows, |(xbar, _)| xbar.rate),
        s_alpha: column(py, &rows, |(_, s)| s.rate),
    })
}

/// The limits that one chart needs for one subgroup size. An alpha of zero is not watched.
#[derive(FromPyObject)]
pub struct ChartRequestArg {
    process: ProcessArg,
    n: usize,
    lower_alpha: f64,
    upper_alpha: f64,
    s_alpha: f64,
    tol: f64,
    seed: u64,
}

impl ChartRequestArg {
    fn limits(&self, weights: &Weights, runner: &Runner) -> Result<[f64; 6]> {
        let unwatched = |value| ControlLimit { value, se: 0.0, rate: 0.0 };
        let mean = |alpha: f64, side, nowhere| match alpha > 0.0 {
            true => weights.xbar_limit(self.n, alpha, side, self.tol),
            false => unwatched(nowhere),
        };
        let lower = mean(self.lower_alpha, Side::Lower, f64::NEG_INFINITY);
        let upper = mean(self.upper_alpha, Side::Upper, f64::INFINITY);
        let s = match self.s_alpha > 0.0 {
            true => weights.s_limit(self.n, self.s_alpha, self.tol, self.seed, runner)?,
            false => unwatched(f64::INFINITY),
        };
        Ok([lower.value, upper.value, s.value, lower.rate + upper.rate, s.rate, s.se])
    }
}

/// In standard units. A limit that isn't watched is infinite.
#[pyfunction]
pub fn chart_limits(
    py: Python<'_>,
    wanted: Vec<ChartRequestArg>,
    job: Job,
) -> PyResult<Outcomes<'_>> {
    let weights: Vec<_> = wanted.iter().map(|w| w.process.weights()).collect::<PyResult<_>>()?;
    let results = job.run(py, false, |runner| {
        runner.map(wanted.len(), 1, |index| wanted[index].limits(&weights[index], runner))
    })?;
    Ok(outcomes(py, ["lower", "upper", "s", "xbar_alpha", "s_alpha", "s_se"], results))
}

/// A subgroup and the limits that it meets, in standard units.
#[derive(FromPyObject)]
pub struct PowerCaseArg {
    process: ProcessArg,
    n: usize,
    lower: f64,
    upper: f64,
    s: f64,
}

#[pyfunction]
pub fn power(
    py: Python<'_>,
    cases: Vec<PowerCaseArg>,
    reps: usize,
    seed: u64,
    job: Job,
) -> PyResult<Outcomes<'_>> {
    let weights: Vec<_> = cases.iter().map(|c| c.process.weights()).collect::<PyResult<_>>()?;
    let results = job.run(py, false, |runner| {
        runner.map(cases.len(), 1, |index| {
            let PowerCaseArg { n, lower, upper, s, .. } = cases[index];
            let limits = cev::ChartLimits { lower, upper, s };
            let found = cev::power(&weights[index], n, limits, (reps, seed), runner)?;
            Ok([found.xbar, found.s, found.either, found.se])
        })
    })?;
    Ok(outcomes(py, ["xbar", "s", "either", "se"], results))
}

#[pyfunction]
pub fn change_point(scores: Floats, seed: u64) -> PyResult<Option<usize>> {
    Ok(cev::change_point(scores.as_slice()?, seed))
}

/// Masses at `start`, `start + step`, ….
#[derive(IntoPyObject)]
pub struct LatticeResult<'py> {
    start: f64,
    step: f64,
    masses: Array<'py>,
}

/// The law of the mean of `n` weights.
#[pyfunction]
pub fn mean_lattice(py: Python<'_>, process: ProcessArg, n: usize) -> PyResult<LatticeResult<'_>> {
    let weights = process.weights()?;
    let lattice = py.detach(|| Lattice::of_mean(&weights, n));
    Ok(LatticeResult {
        start: lattice.start,
        step: lattice.step,
        masses: lattice.masses.into_pyarray(py),
    })
}

#[pyfunction]
pub fn mean_spread(
    py: Python<'_>,
    process: ProcessArg,
    n: usize,
    reps: usize,
    seed: u64,
    job: Job,
) -> PyResult<f64> {
    let weights = process.weights()?;
    job.run(py, false, |runner| cev::mean_spread(&weights, n, (reps, seed), runner))
}
