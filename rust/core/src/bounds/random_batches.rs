//! A bound on a quantile of y = μ + b + e, with a normal b for each batch and a normal e for each
//! unit, under any censoring.
//!
//! The likelihood is integrated over each b, and then over dμ d(ln σe) d(ln τ), where
//! τ² = σe² + n′σb² is the expected mean square between batches. The bound leaves one minus the
//! confidence of that mass beyond it. Each grid walks outward until nothing is left to add.

use super::BoundRequest;
use crate::error::{Error, Result};
use crate::laws::Dist;
use crate::likelihood::{Constraint, Data, Parameters, Rows, Until};
use crate::quadrature::{GAUSS_4, interpolate, panels};
use crate::root_finding::Bracket;
use crate::runner::Runner;

/// A walk ends this far below the highest logarithm that it has seen.
const NEGLIGIBLE: f64 = 13.0;
const MOST_STEPS: i32 = 600;
/// A batch's likelihood is tabled at its centre + width · sinh u, with this step in u.
const TABLE_STEP: f64 = 0.2;

/// The results of `at(0)`, `at(±1)`, … in order, as far as their logarithms matter.
fn walk<T>(
    directions: &[i32],
    mut at: impl FnMut(i32) -> Result<(f64, T)>,
) -> Result<Vec<(i32, f64, T)>> {
    let (mut found, mut highest) = (Vec::new(), f64::NEG_INFINITY);
    for &direction in directions {
        let mut place = direction.min(0);
        loop {
            let (log, item) = at(place)?;
            highest = highest.max(log);
            found.push((place, log, item));
            place += direction;
            if log < highest - NEGLIGIBLE {
                break;
            }
            if place.abs() > MOST_STEPS {
                return Err(Error::NotConverged("the bound for random batches"));
            }
        }
    }
    found.sort_unstable_by_key(|entry| entry.0);
    Ok(found)
}

fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let highest = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    highest + logs.map(|log| (log - highest).exp()).sum::<f64>().ln()
}

/// One batch's likelihood as a function of its own mean, at one σe.
struct Batch<'a> {
    rows: &'a Rows,
    sigma: f64,
    /// Where the likelihood peaks, or for a wholly censored batch where it rises, and how fast.
    centre: f64,
    width: f64,
    /// Means, each with its likelihood over the highest times its share of the axis.
    table: Vec<(f64, f64)>,
    highest: f64,
}

impl<'a> Batch<'a> {
    fn new(rows: &'a Rows, sigma: f64, runner: &Runner) -> Result<Self> {
        let (mut centre, mut width, mut highest) = (rows.outermost_level(), 0.5 * sigma, 0.0);
        if !matches!(rows.check_maximum_exists(), Err(Error::AllLeft | Error::AllRight)) {
            let mle = rows.maximise(
                Parameters::of_sample(centre, sigma),
                Constraint::Scale,
                Until::GainUnder(1e-6),
                runner,
            )?;
            (centre, highest) = (mle.point.coef[0], mle.loglik);
            width = sigma / mle.derivatives.information.get(0, 0).max(1.0).sqrt();
        }
        let mut table = Vec::new();
        for direction in [1, -1] {
            for step in i32::from(direction < 0)..150 {
                let u = TABLE_STEP * f64::from(direction * step);
                let mean = centre + width * u.sinh();
                let log =
                    rows.score_and_information(&Parameters::of_sample(mean, sigma)).value - highest;
                if log < -30.0 {
                    break;
                }
                table.push((mean, log.exp() * width * u.cosh() * TABLE_STEP));
            }
        }
        Ok(Self { rows, sigma, centre, width, table, highest })
    }

    /// ln of the likelihood with the batch's mean integrated out, when that has the SD `between`.
    fn integrated(&self, mu: f64, between: f64) -> f64 {
        if between < self.width || (mu - self.centre).abs() > 6.0 * between {
            return self.by_laplace(mu, between);
        }
        let near = self.table.iter().filter(|node| (node.0 - mu).abs() < 9.0 * between);
        let term =
            |(mean, mass): &(f64, f64)| mass * (-0.5 * ((mean - mu) / between).powi(2)).exp();
        let sum: f64 = near.map(term).sum();
        self.highest + (sum / between / std::f64::consts::TAU.sqrt()).ln()
    }

    /// The normal law of b then dominates, and the integrand is all but a normal curve.
    fn by_laplace(&self, mu: f64, between: f64) -> f64 {
        let ratio = between / self.sigma;
        let (mut b, mut log) = (0.0, f64::NAN);
        for _ in 0..20 {
            let at = self
                .rows
                .score_and_information(&Parameters::of_sample(mu + between * b, self.sigma));
            let slope = -ratio * at.score[0] - b;
            let curvature = 1.0 + ratio * ratio * at.information.get(0, 0);
            let gain = 0.5 * slope * slope / curvature;
            log = at.value - 0.5 * b * b + gain - 0.5 * curvature.ln();
            b += slope / curvature;
            if gain < 1e-3 {
                break;
            }
        }
        log
    }
}

/// The law of the quantile at one pair of SDs.
struct QuantileLaw {
    log_mass: f64,
    /// The shares below `start`, `start + step`, ….
    start: f64,
    step: f64,
    below: Vec<f64>,
}

impl QuantileLaw {
    fn new(batches: &[Batch], between: f64, z: f64, log_weight: f64) -> Result<Self> {
        let precision = |batch: &Batch| 1.0 / (between * between + batch.width * batch.width);
        let total: f64 = batches.iter().map(precision).sum();
        let centre = batches.iter().map(|b| b.centre * precision(b)).sum::<f64>() / total;
        let step = 0.6 / total.sqrt();
        let mu = |place: i32| centre + step * f64::from(place);
        let logs = walk(&[1, -1], |place| {
            Ok((batches.iter().map(|batch| batch.integrated(mu(place), between)).sum(), ()))
        })?;
        let log_total = log_sum(logs.iter().map(|entry| entry.1));
        let shares: Vec<_> = logs.iter().map(|entry| (entry.1 - log_total).exp()).collect();
        let (mut below, mut sum) = (Vec::with_capacity(shares.len()), 0.0);
        for pair in shares.windows(2) {
            sum += pair[0];
            below.push(sum + (pair[1] - pair[0]) / 24.0);
        }
        let start = mu(logs[0].0) + 0.5 * step + z * between.hypot(batches[0].sigma);
        Ok(Self { log_mass: log_total + step.ln() + log_weight, start, step, below })
    }

    fn share_below(&self, t: f64) -> f64 {
        let position = (t - self.start) / self.step;
        interpolate(&self.below, position).unwrap_or(if position < 2.0 { 0.0 } else { 1.0 })
    }
}

struct BatchModel {
    batches: Vec<Rows>,
    /// The n′ of the ANOVA method.
    effective_size: f64,
    z: f64,
}

impl BatchModel {
    /// The laws of the quantile at one σe, over ln(τ/σe) from zero up.
    fn laws_at(&self, sigma: f64, runner: &Runner) -> Result<(f64, Vec<QuantileLaw>)> {
        let batches: Vec<_> = self
            .batches
            .iter()
            .map(|rows| Batch::new(rows, sigma, runner))
            .collect::<Result<_>>()?;
        let width = 1.2 / (batches.len() as f64).sqrt();
        let found = walk(&[1], |place| {
            runner.check()?;
            let range = (width * f64::from(place), width * f64::from(place + 1));
            let law = |(log_ratio, weight): (f64, f64)| {
                let between = sigma * ((2.0 * log_ratio).exp_m1() / self.effective_size).sqrt();
                QuantileLaw::new(&batches, between, self.z, weight.ln())
            };
            let laws: Vec<_> =
                panels(&GAUSS_4, range, 1.01 * width).map(law).collect::<Result<_>>()?;
            Ok((log_sum(laws.iter().map(|law| law.log_mass)), laws))
        })?;
        let log_mass = log_sum(found.iter().map(|entry| entry.1));
        Ok((log_mass, found.into_iter().flat_map(|entry| entry.2).collect()))
    }
}

fn effective_size(batches: &[Data]) -> f64 {
    let sizes = batches.iter().map(|batch| batch.rows().map(|row| row.2 as f64).sum::<f64>());
    let (total, squares) = sizes.fold((0.0, 0.0), |sums, n| (sums.0 + n, sums.1 + n * n));
    (total - squares / total) / (batches.len() as f64 - 1.0)
}

/// The bound and the quantile's median, on the y axis. `batches` are the parts of `all`.
pub fn random_batches(
    all: Data,
    batches: &[Data],
    dist: Dist,
    request: BoundRequest,
    runner: &Runner,
) -> Result<(f64, f64)> {
    let pooled = Rows::new(all, dist)?.fit(runner)?;
    let rows = |batch: &Data| Rows::about(pooled.mu, *batch, dist, None);
    let mut prepared: Vec<_> = batches.iter().map(rows).collect::<Result<_>>()?;
    prepared.retain(|rows| rows.check_maximum_exists() != Err(Error::Empty));
    let failures: Vec<_> = prepared.iter().map(Rows::bounded_units).filter(|&n| n > 0.0).collect();
    if failures.len() < 2 {
        return Err(Error::FailuresInOneBatch);
    }
    let own_sigmas = prepared.iter().filter_map(|rows| rows.fit(runner).ok());
    let mut own_sigmas: Vec<_> = own_sigmas.map(|fit| fit.sigma).collect();
    own_sigmas.sort_unstable_by(f64::total_cmp);
    let &first_sigma = own_sigmas.get(own_sigmas.len() / 2).ok_or(Error::NoSpreadWithinBatches)?;
    let z = dist.family.quantile(1.0 - request.content, request.side);
    let model = BatchModel { batches: prepared, effective_size: effective_size(batches), z };
    let step = 0.5 / failures.iter().sum::<f64>().sqrt();
    let found = walk(&[1, -1], |place| {
        model.laws_at(first_sigma * (step * f64::from(place)).exp(), runner)
    })?;
    let laws: Vec<_> = found.into_iter().flat_map(|entry| entry.2).collect();
    let log_total = log_sum(laws.iter().map(|law| law.log_mass));
    let masses: Vec<_> = laws.iter().map(|law| (law.log_mass - log_total).exp()).collect();
    let quantile = |share: f64| {
        let excess = |t: f64| {
            let below = laws.iter().zip(&masses).map(|(law, mass)| mass * law.share_below(t));
            (below.sum::<f64>() - share, f64::NAN)
        };
        let open = Bracket::new(f64::NEG_INFINITY, f64::INFINITY, pooled.sigma);
        let found = open.solve(0.0, 1e-7 * pooled.sigma, excess).ok_or(Error::Unbounded)?;
        Ok(pooled.mu + found)
    };
    let below = 0.5 + request.side.mirror() * (0.5 - request.confidence);
    Ok((quantile(below)?, quantile(0.5)?))
}
