//! The chances of a signal, against the normal and chi-square laws and against plain simulation.

use std::f64::consts::{SQRT_2, TAU};

use censtat_core::cev::{Censoring, ChartLimits, Power, Weights, Zone, power};
use censtat_core::laws::{Family, Side};
use censtat_core::runner::Runner;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

const INF: f64 = f64::INFINITY;
const N: usize = 5;
const SUBGROUPS: usize = 400_000;

fn above(z: f64) -> f64 {
    0.5 * pxfm::f_erfc(z / SQRT_2)
}

fn mean_above(z: f64) -> f64 {
    (-0.5 * z * z).exp() / TAU.sqrt() / above(z)
}

fn normal_power(censoring: &Censoring, shift: f64, ratio: f64, limits: ChartLimits) -> Power {
    let weights = Weights::new(Family::Normal, censoring, shift, ratio);
    power(&weights, N, limits, (SUBGROUPS, 1), &Runner::new(1)).unwrap()
}

/// Counts the signals among subgroups of the weights that `draw` gives.
#[track_caller]
fn assert_as_counted(
    found: Power,
    limits: ChartLimits,
    draw: impl Fn(&mut Xoshiro256PlusPlus) -> f64,
) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let (mut on_xbar, mut on_s, mut on_either) = (0.0, 0.0, 0.0);
    for _ in 0..SUBGROUPS {
        let weights: [f64; N] = std::array::from_fn(|_| draw(&mut rng));
        let mean = weights.iter().sum::<f64>() / N as f64;
        let squares: f64 = weights.iter().map(|weight| (weight - mean).powi(2)).sum();
        let xbar_signals = mean < limits.lower || mean > limits.upper;
        let s_signals = (squares / (N - 1) as f64).sqrt() > limits.s;
        on_xbar += f64::from(xbar_signals);
        on_s += f64::from(s_signals);
        on_either += f64::from(xbar_signals || s_signals);
    }
    assert!(found.se < 1e-3);
    for (chance, signals) in [(found.xbar, on_xbar), (found.s, on_s), (found.either, on_either)] {
        let counted = signals / SUBGROUPS as f64;
        let se = (counted * (1.0 - counted) / SUBGROUPS as f64).sqrt().hypot(found.se);
        assert!(signals > 1000.0, "too few signals to compare: {signals}");
        assert!((chance - counted).abs() < 4.0 * se, "{found:?} against {counted}");
    }
}

/// X̄ is normal, 4 S² is chi-square with 4 degrees of freedom, and the two are independent.
#[test]
fn uncensored_normal_subgroups_have_the_textbook_power() {
    let limits = ChartLimits { lower: -1.3, upper: 1.4, s: 2.0 };
    // The last makes signals so common that they are counted.
    for (shift, ratio) in [(0.0, 1.0), (-1.0, 1.0), (0.5, 1.5), (0.0, 3.0)] {
        let found = normal_power(&Censoring::Zones(Vec::new()), shift, ratio, limits);
        let se = ratio / (N as f64).sqrt();
        let xbar = above((shift - limits.lower) / se) + above((limits.upper - shift) / se);
        let half_chi_square = 2.0 * (limits.s / ratio).powi(2);
        let s = (1.0 + half_chi_square) * (-half_chi_square).exp();
        assert!((found.xbar / xbar - 1.0).abs() < 1e-5, "{found:?} against {xbar}");
        assert!(found.se < 0.01 * s);
        assert!((found.s - s).abs() < 4.0 * found.se, "{found:?} against {s}");
        assert!((found.either - (xbar + s - xbar * s)).abs() < 4.0 * found.se, "{found:?}");
    }
}

#[test]
fn a_proof_test_signals_as_often_as_its_simulated_subgroups() {
    // This level hides 86% of a standard normal law.
    const LEVEL: f64 = -1.080_319_340_814_956;
    let censoring = Censoring::tail(Family::Normal, 0.86, Side::Upper);
    let limits = ChartLimits { lower: -1.0963, upper: INF, s: 1.59 };
    let weight = mean_above(LEVEL);
    for (shift, ratio) in [(-1.0, 1.0), (0.0, 1.5)] {
        assert_as_counted(normal_power(&censoring, shift, ratio, limits), limits, |rng| {
            let value = shift + ratio * rng.sample::<f64, _>(StandardNormal);
            if value > LEVEL { weight } else { value }
        });
    }
}

/// Here a subgroup with no measured value can signal on S.
#[test]
fn two_hidden_tails_signal_as_often_as_their_simulated_subgroups() {
    let low = Zone { low: -INF, high: -0.5, weight: -mean_above(0.5) };
    let high = Zone { low: 0.8, high: INF, weight: mean_above(0.8) };
    let limits = ChartLimits { lower: -0.9, upper: 0.9, s: 1.25 };
    let found = normal_power(&Censoring::Zones(vec![low, high]), 0.3, 1.4, limits);
    assert_as_counted(found, limits, |rng| {
        match 0.3 + 1.4 * rng.sample::<f64, _>(StandardNormal) {
            value if value < low.high => low.weight,
            value if value > high.low => high.weight,
            value => value,
        }
    });
}

#[test]
fn a_competing_risk_signals_as_often_as_its_simulated_subgroups() {
    let censoring = Censoring::Competing { side: Side::Upper, mu: -0.3, sigma: 0.7 };
    let limits = ChartLimits { lower: -1.1, upper: INF, s: 1.5 };
    assert_as_counted(normal_power(&censoring, -0.5, 1.2, limits), limits, |rng| {
        let value = -0.5 + 1.2 * rng.sample::<f64, _>(StandardNormal);
        let level = -0.3 + 0.7 * rng.sample::<f64, _>(StandardNormal);
        if value > level { mean_above(level) } else { value }
    });
}
