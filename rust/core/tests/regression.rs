//! Regressions against least squares, the t and F tests, and censored cases worked by hand.

use std::f64::consts::TAU;

use censtat_core::bounds::{Calibrator, FittedModel, Grounds, LimitMethod, LimitRequest, Target};
use censtat_core::laws::{Dist, Family, Side};
use censtat_core::likelihood::{Data, Design, Parameters};
use censtat_core::resampling::StatedCensoring;
use censtat_core::runner::Runner;

const INF: f64 = f64::INFINITY;
const NORMAL: Dist = Dist { family: Family::Normal, logged: false, scale: None };
const X: [f64; 10] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0];
const Y: [f64; 10] = [4.1, 2.2, 5.3, 3.4, 6.8, 3.9, 4.4, 7.6, 4.7, 6.9];
const N: f64 = X.len() as f64;

#[track_caller]
fn assert_near(found: f64, expected: f64, margin: f64) {
    assert!((found - expected).abs() <= margin, "{found} is not within {margin} of {expected}");
}

/// The columns of a straight line: the constant, and then `x`.
fn line_in(x: &[f64]) -> Vec<f64> {
    [&vec![1.0; x.len()], x].concat()
}

fn exact(values: &[f64]) -> Data<'_> {
    Data { lower: values, upper: values, count: None }
}

fn fitted<'a>(data: Data<'a>, dist: Dist, columns: &'a [f64]) -> FittedModel<'a> {
    let design = Design { values: columns, n_columns: 2, rows: None };
    let start = Parameters { coef: [0.0; 2].as_slice().into(), gamma: 1.0 };
    let (censoring, runner) = (StatedCensoring::NOTHING, Runner::new(1));
    FittedModel::regression(data, censoring, (dist, 0.0), design, start, &runner).unwrap()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sum of products about the means.
fn products(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| (x - mean(a)) * (y - mean(b))).sum()
}

/// The chance that F with these degrees of freedom exceeds `ratio`.
fn f_tail(ratio: f64, top: f64, bottom: f64) -> f64 {
    pxfm::f_betainc_reg(0.5 * bottom, 0.5 * top, bottom / (bottom + top * ratio))
}

/// Of `Y` on `X`.
struct LeastSquares {
    intercept: f64,
    slope: f64,
    residual_squares: f64,
    slope_se: f64,
}

fn least_squares() -> LeastSquares {
    let slope = products(&X, &Y) / products(&X, &X);
    let residual_squares = products(&Y, &Y) - slope * products(&X, &Y);
    LeastSquares {
        intercept: mean(&Y) - slope * mean(&X),
        slope,
        residual_squares,
        slope_se: (residual_squares / (N - 2.0) / products(&X, &X)).sqrt(),
    }
}

#[test]
fn complete_normal_data_give_least_squares() {
    let (columns, expected) = (line_in(&X), least_squares());
    let mle = fitted(exact(&Y), NORMAL, &columns).mle;
    let variance = expected.residual_squares / N;
    assert_near(mle.point.coef[0], expected.intercept, 1e-9);
    assert_near(mle.point.coef[1], expected.slope, 1e-9);
    assert_near(1.0 / mle.point.gamma, variance.sqrt(), 1e-9);
    assert_near(mle.loglik, -0.5 * N * ((TAU * variance).ln() + 1.0), 1e-9);

    // In units of sigma² it is the inverse of X'X, and 1/(2n) for sigma itself.
    let (centre, squares) = (mean(&X), products(&X, &X));
    let covariance = [
        [1.0 / N + centre * centre / squares, -centre / squares, 0.0],
        [-centre / squares, 1.0 / squares, 0.0],
        [0.0, 0.0, 0.5 / N],
    ];
    let found = mle.derivatives.relative_covariance(false);
    for (place, &expected) in covariance.as_flattened().iter().enumerate() {
        assert_near(found[place], expected, 1e-6);
    }
}

#[test]
fn limits_on_a_slope_have_their_closed_forms() {
    // The 95% points of the normal law, and of t with 8 degrees of freedom.
    const Z: f64 = 1.644_853_626_951_472;
    const T: f64 = 1.859_548;
    let (columns, expected) = (line_in(&X), least_squares());
    let model = fitted(exact(&Y), NORMAL, &columns);
    let target = Target::Quantile { setting: &[0.0, 1.0], z: 0.0 };
    for (side, sign) in [(Side::Lower, -1.0), (Side::Upper, 1.0)] {
        let limit = |method| {
            let request = LimitRequest { target, side, confidence: 0.95 };
            model.limit(request, method, &Calibrator::new(1), &Runner::new(1)).unwrap()
        };
        let at = |t: f64| expected.slope + sign * t * expected.slope_se;
        assert_near(limit(LimitMethod::Wald).value, at(Z * ((N - 2.0) / N).sqrt()), 1e-6);

        // The deviance of a slope is n ln(1 + t² / (n − 2)).
        let t = ((N - 2.0) * (Z * Z / N).exp_m1()).sqrt();
        assert_near(limit(LimitMethod::LikelihoodRatio).value, at(t), 1e-7);

        let calibrated = limit(LimitMethod::Calibrated);
        assert_eq!(calibrated.grounds, Grounds::PivotalSimulation);
        assert!(calibrated.mc_error < 0.04 * expected.slope_se);
        assert_near(calibrated.value, at(T), 3.0 * calibrated.mc_error);
    }
}

#[test]
fn the_test_of_a_slope_is_the_f_test() {
    let (columns, expected) = (line_in(&X), least_squares());
    let model = fitted(exact(&Y), NORMAL, &columns);
    let constant = Parameters::of_sample(mean(&Y), 1.0);
    let found = model.test_last_columns(constant, 1, &Runner::new(1)).unwrap().unwrap();
    let p = f_tail((expected.slope / expected.slope_se).powi(2), 1.0, N - 2.0);
    assert!(found.se < 0.1 * p);
    assert_near(found.p, p, 3.0 * found.se);
}

#[test]
fn the_test_of_one_sigma_for_two_equal_groups_is_the_variance_ratio_test() {
    let (wide, narrow) = ([1.0, 4.5, 7.0, 2.5, 6.0], [9.0, 10.5, 11.5, 9.5, 10.0]);
    let (y, columns) = ([wide, narrow].concat(), line_in(&[[0.0; 5], [1.0; 5]].concat()));
    let model = fitted(exact(&y), NORMAL, &columns);
    let found = model.test_one_sigma(1, &Runner::new(1)).unwrap().unwrap();
    let p = 2.0 * f_tail(products(&wide, &wide) / products(&narrow, &narrow), 4.0, 4.0);
    assert!(found.se < 0.1 * p);
    assert_near(found.p, p, 3.0 * found.se);
}

/// Each group's mean life is its time on test over its r failures, and its logarithm has the
/// variance 1/r.
#[test]
fn exponential_groups_have_their_time_on_test_over_their_failures() {
    let data = Data {
        lower: &[1.0, 2.0, 3.0, 2.0, 5.0, 6.0, 7.0],
        upper: &[1.0, 2.0, INF, 2.0, 5.0, 6.0, INF],
        count: Some(&[1, 1, 3, 1, 1, 1, 2]),
    };
    let exponential = Dist { family: Family::Sev, logged: true, scale: Some(1.0) };
    let columns = line_in(&[0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
    let mle = fitted(data, exponential, &columns).mle;
    assert_near(mle.point.location(&[1.0, 0.0]).exp(), 12.0 / 2.0, 1e-8);
    assert_near(mle.point.location(&[1.0, 1.0]).exp(), 27.0 / 3.0, 1e-8);
    let variance_of_difference = mle.derivatives.relative_covariance(true)[4];
    assert_near(variance_of_difference, 1.0 / 2.0 + 1.0 / 3.0, 1e-5);
}

/// Three parameters can give three sets of units exactly the shares that they show.
#[test]
fn a_saturated_model_of_hidden_values_reproduces_their_shares() {
    // Of 10 at x = 0, 2 lie below 1 and 3 above 2. Of 10 at x = 1, 4 lie below 3.
    let data = Data {
        lower: &[-INF, 1.0, 2.0, -INF, 3.0],
        upper: &[1.0, 2.0, INF, 3.0, INF],
        count: Some(&[2, 5, 3, 4, 6]),
    };
    let columns = line_in(&[0.0, 0.0, 0.0, 1.0, 1.0]);
    let cdf = |family, z: f64| match family {
        Family::Normal => 0.5 * pxfm::f_erfc(-z / 2f64.sqrt()),
        Family::Sev => 1.0 - (-z.exp()).exp(),
        Family::Logistic => 1.0 / (1.0 + (-z).exp()),
    };
    for family in [Family::Normal, Family::Sev, Family::Logistic] {
        let point = fitted(data, Dist { family, ..NORMAL }, &columns).mle.point;
        for (x, level, share) in [(0.0, 1.0, 0.2), (0.0, 2.0, 0.7), (1.0, 3.0, 0.4)] {
            let z = point.gamma * (level - point.location(&[1.0, x]));
            assert_near(cdf(family, z), share, 1e-8);
        }
    }
}
