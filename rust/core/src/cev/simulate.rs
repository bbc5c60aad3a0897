//! The plain subgroup simulator, for any law, censoring and statistic.

use super::ControlLimit;
use super::weights::Weights;
use crate::error::Result;
use crate::runner::Runner;

/// Subgroups that share one random stream. Fixed, so that threads do not change results.
pub(super) const BLOCK: usize = 8192;

/// Feeds the mean and standard deviation of each subgroup to its block's accumulator.
pub(super) fn simulate<T: Default + Send>(
    weights: &Weights,
    n: usize,
    (blocks, seed): (usize, u64),
    runner: &Runner,
    record: impl Fn(&mut T, f64, f64) + Sync,
) -> Result<Vec<T>> {
    let together = (1024 / n).max(1).next_power_of_two();
    let block = |block: usize| {
        let mut stream = weights.stream(seed, [n as u64, block as u64]);
        let (mut values, mut spare) = (vec![0.0; together * n], vec![0.0; together * n]);
        let mut accumulator = T::default();
        for _ in 0..BLOCK / together {
            runner.check()?;
            weights.draw(&mut stream, &mut values, &mut spare);
            for subgroup in values.chunks_exact(n) {
                let mean = subgroup.iter().sum::<f64>() / n as f64;
                let squares: f64 = subgroup.iter().map(|value| (value - mean).powi(2)).sum();
                record(&mut accumulator, mean, (squares / (n as f64 - 1.0)).sqrt());
            }
        }
        Ok(accumulator)
    };
    runner.map_parts(blocks, block)
}

/// The S limit by counting, for weights that have no closed-form tails. About 10,000 subgroups
/// exceed it, so its false alarm rate has a standard error of 1%.
pub(super) fn s_limit(
    weights: &Weights,
    n: usize,
    alpha: f64,
    seed: u64,
    runner: &Runner,
) -> Result<ControlLimit> {
    const EXCEEDING: f64 = 1e4;
    let blocks = (EXCEEDING / alpha / BLOCK as f64).ceil() as usize;
    let expected = alpha * BLOCK as f64;
    let keep = (1.1 * expected + 8.0 * expected.sqrt() + 8.0) as usize;
    let tops = simulate(
        weights,
        n,
        (blocks, seed),
        runner,
        |(top, least): &mut (Vec<f64>, f64), _, s| {
            if s >= *least {
                top.push(s);
                if top.len() == 2 * keep {
                    *least = *top.select_nth_unstable_by(keep, |a, b| b.total_cmp(a)).1;
                    top.truncate(keep + 1);
                }
            }
        },
    )?;
    let mut top: Vec<_> = tops.into_iter().flat_map(|(top, _)| top).collect();
    top.sort_unstable_by(|a, b| b.total_cmp(a));
    let rank = (expected * blocks as f64) as usize;
    // The ranks five binomial standard errors either side measure the density.
    let spread = (5.0 * (rank as f64 * (1.0 - alpha)).sqrt()) as usize;
    Ok(ControlLimit {
        value: top[rank],
        se: (top[rank - spread] - top[rank + spread]) / 10.0,
        rate: alpha,
    })
}

/// E(S) in the chart's units, from which textbook limits estimate sigma.
pub fn mean_spread(
    weights: &Weights,
    n: usize,
    (reps, seed): (usize, u64),
    runner: &Runner,
) -> Result<f64> {
    let blocks = reps.div_ceil(BLOCK);
    let sums = simulate(weights, n, (blocks, seed), runner, |sum: &mut f64, _, s| *sum += s)?;
    Ok(weights.ratio * sums.iter().sum::<f64>() / (blocks * BLOCK) as f64)
}
