//! Tests that are run again keep the censoring of the test that gave the data.

use censtat_core::laws::{Family, Side};
use censtat_core::likelihood::{Axis, Data};
use censtat_core::resampling::{Plan, Population, Resample, StatedCensoring};

const INF: f64 = f64::INFINITY;
const REPS: usize = 4000;

/// Every row of many resamples of a sample, with standard normal units.
fn rows_again(lower: &[f64], upper: &[f64], count: Option<&[i64]>) -> Vec<(f64, f64, i64)> {
    let axis = Axis { logged: false, centre: 0.0, unit: 1.0 };
    let plan =
        Plan::inferred(Data { lower, upper, count }, None, StatedCensoring::NOTHING, axis, 1.0);
    let population = Population { family: Family::Normal, locations: &[0.0], sigma: 1.0 };
    let (mut resample, mut rows) = (Resample::default(), Vec::new());
    for index in 0..REPS {
        plan.draw(population, 1, index, &mut resample);
        rows.extend(resample.data().rows());
    }
    rows
}

fn mean_units(rows: &[(f64, f64, i64)], bounds: (f64, f64)) -> f64 {
    let matching = rows.iter().filter(|row| (row.0, row.1) == bounds);
    matching.map(|row| row.2 as f64).sum::<f64>() / REPS as f64
}

fn below(z: f64) -> f64 {
    Family::Normal.tail(z, Side::Lower)
}

#[test]
fn both_tails_keep_their_levels() {
    let rows = rows_again(&[-INF, 0.1, 0.4, 1.0], &[-0.5, 0.1, 0.4, INF], None);
    assert!((mean_units(&rows, (-INF, -0.5)) - 4.0 * below(-0.5)).abs() < 0.05);
    assert!((mean_units(&rows, (1.0, INF)) - 4.0 * below(-1.0)).abs() < 0.05);
}

#[test]
fn a_million_survivors_stay_one_row() {
    let rows = rows_again(&[-4.7, -4.5], &[-4.7, INF], Some(&[1, 999_999]));
    assert!((mean_units(&rows, (-4.5, INF)) - 1e6 * below(4.5)).abs() < 0.1);
    assert!(rows.len() < 5 * REPS);
}

#[test]
fn intervals_are_read_on_the_same_grid() {
    let rows = rows_again(&[-1.0, 0.0, 0.0], &[0.0, 1.0, 1.0], None);
    assert!(rows.iter().all(|row| row.0.fract() == 0.0 && row.1 == row.0 + 1.0));
    assert!((mean_units(&rows, (1.0, 2.0)) - 3.0 * (below(2.0) - below(1.0))).abs() < 0.04);
}

#[test]
fn a_test_that_stopped_at_a_failure_does_so_again() {
    let rows = rows_again(&[-1.0, 0.2, 0.2], &[-1.0, 0.2, INF], Some(&[1, 1, 3]));
    assert_eq!(rows.iter().filter(|row| row.0 == row.1).count(), 2 * REPS);
}
