//! The bound for random batches, against the noncentral t and against draws from the law that it
//! integrates, which for balanced batches come from the analysis of variance.

use censtat_core::bounds::{BoundRequest, Method, random_batches};
use censtat_core::error::{Error, Result};
use censtat_core::laws::{Dist, Family, Side};
use censtat_core::likelihood::Data;
use censtat_core::runner::Runner;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{ChiSquared, StandardNormal};

const BATCHES: usize = 5;
const SIZE: usize = 4;
type Values = [[f64; SIZE]; BATCHES];

const STRENGTHS: Values = [
    [98.2, 101.5, 99.7, 103.0],
    [104.1, 106.8, 102.9, 105.5],
    [96.0, 99.4, 97.1, 94.8],
    [101.9, 100.2, 104.6, 102.7],
    [99.0, 103.8, 100.9, 98.1],
];
/// The normal law's 90% point.
const Z_90: f64 = 1.281_551_565_544_6;
const DRAWS: usize = 200_000;

/// The bound on 90% of the units at 95% confidence, when values above `level` are hidden.
fn bound(values: &Values, level: f64, side: Side) -> Result<f64> {
    let values = values.as_flattened();
    let lower: Vec<_> = values.iter().map(|&y| y.min(level)).collect();
    let upper: Vec<_> = values.iter().map(|&y| if y > level { f64::INFINITY } else { y }).collect();
    let all = Data { lower: &lower, upper: &upper, count: None };
    let batches: Vec<_> = (0..BATCHES).map(|i| all.slice(i * SIZE..(i + 1) * SIZE)).collect();
    let normal = Dist { family: Family::Normal, logged: false, scale: None };
    let request = BoundRequest { content: 0.9, confidence: 0.95, side, method: Method::Auto };
    Ok(random_batches(all, &batches, normal, request, &Runner::new(1))?.0)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn squares(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|value| (value - centre).powi(2)).sum()
}

struct Draw {
    mu: f64,
    variance_within: f64,
    variance_between: f64,
}

/// Each expected mean square is its sum of squares over a chi-square, and the one between batches
/// can't be the smaller.
fn draw_parameters(values: &Values, rng: &mut Xoshiro256PlusPlus) -> Draw {
    let means = values.map(|batch| mean(&batch));
    let squares_within: f64 = values.iter().map(|batch| squares(batch)).sum();
    let chi_square = |df: usize| ChiSquared::new(df as f64).unwrap();
    loop {
        let within = squares_within / rng.sample(chi_square(BATCHES * (SIZE - 1)));
        let between = SIZE as f64 * squares(&means) / rng.sample(chi_square(BATCHES - 1));
        if between >= within {
            let se = (between / (BATCHES * SIZE) as f64).sqrt();
            return Draw {
                mu: mean(&means) + se * rng.sample::<f64, _>(StandardNormal),
                variance_within: within,
                variance_between: (between - within) / SIZE as f64,
            };
        }
    }
}

/// Draws each batch's own mean, and then its values above `level` afresh.
fn redraw_hidden(values: &mut Values, level: f64, draw: &Draw, rng: &mut Xoshiro256PlusPlus) {
    let variance_of_mean = draw.variance_within / SIZE as f64;
    let weight = draw.variance_between / (draw.variance_between + variance_of_mean);
    let sigma = draw.variance_within.sqrt();
    for batch in values {
        let noise = (weight * variance_of_mean).sqrt() * rng.sample::<f64, _>(StandardNormal);
        let centre = draw.mu + weight * (mean(batch) - draw.mu) + noise;
        let hidden = Family::Normal.tail((level - centre) / sigma, Side::Upper);
        for value in batch.iter_mut().filter(|value| **value > level) {
            *value =
                centre + sigma * Family::Normal.quantile(hidden * rng.random::<f64>(), Side::Upper);
        }
    }
}

/// The share of the simulated law of the lowest tenth's end that lies below `bound`. It is a
/// Gibbs sampler, whose draws are independent if nothing is hidden.
fn simulated_share_below(bound: f64, level: f64) -> f64 {
    let (mut values, mut rng) = (STRENGTHS, Xoshiro256PlusPlus::seed_from_u64(1));
    let mut below = 0.0;
    for _ in 0..DRAWS {
        let draw = draw_parameters(&values, &mut rng);
        let quantile = draw.mu - Z_90 * (draw.variance_within + draw.variance_between).sqrt();
        below += f64::from(quantile < bound);
        redraw_hidden(&mut values, level, &draw, &mut rng);
    }
    below / DRAWS as f64
}

#[test]
fn the_bound_leaves_five_percent_of_the_simulated_law_beyond_it() {
    // Nothing is hidden, then 6 values of 20, and then 10 that include a whole batch.
    for level in [f64::INFINITY, 102.8, 101.0] {
        let share = simulated_share_below(bound(&STRENGTHS, level, Side::Lower).unwrap(), level);
        assert!((share - 0.05).abs() < 0.002, "{share} at {level}");
    }
}

/// The batches' means are then all the data, and 3.407 is the tabled B-basis factor for five.
#[test]
fn batches_with_no_spread_of_their_own_give_the_noncentral_t_bound() {
    let means = STRENGTHS.map(|batch| mean(&batch));
    let values = means.map(|mean| [-0.03, -0.01, 0.01, 0.03].map(|error| mean + error));
    let sd = (squares(&means) / (BATCHES - 1) as f64).sqrt();
    for (side, expected) in [(Side::Lower, -3.407), (Side::Upper, 3.407)] {
        let factor = (bound(&values, f64::INFINITY, side).unwrap() - mean(&means)) / sd;
        assert!((factor - expected).abs() < 0.005, "{factor}");
    }
}

#[test]
fn data_that_lack_one_of_the_two_spreads_have_no_bound() {
    assert_eq!(bound(&STRENGTHS, 97.5, Side::Lower), Err(Error::FailuresInOneBatch));
    let tied = STRENGTHS.map(|batch| [batch[0]; SIZE]);
    assert_eq!(bound(&tied, f64::INFINITY, Side::Lower), Err(Error::NoSpreadWithinBatches));
}
