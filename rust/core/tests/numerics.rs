//! The core against scalar formulas and closed forms, on every instruction set at hand.

use censtat_core::bounds::{BoundCalculator, BoundRequest, Method};
use censtat_core::cev::{Censoring, Weights};
use censtat_core::error::Error;
use censtat_core::laws::{Dist, Family, Side};
use censtat_core::likelihood::{Data, Rows};
use censtat_core::resampling::StatedCensoring;
use censtat_core::runner::Runner;
use censtat_core::simd::{Function, InstructionSet};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const FAMILIES: [Family; 3] = [Family::Normal, Family::Sev, Family::Logistic];

fn close(found: f64, expected: f64, tolerance: f64) -> bool {
    found == expected || (found - expected).abs() <= tolerance * expected.abs()
}

fn rows(lower: &[f64], upper: &[f64], family: Family) -> Rows {
    let dist = Dist { family, logged: false, scale: None };
    Rows::new(Data { lower, upper, count: None }, dist).unwrap()
}

fn survival(family: Family, z: f64) -> f64 {
    match family {
        Family::Normal => 0.5 * pxfm::f_erfc(z / 2f64.sqrt()),
        Family::Sev => (-z.exp()).exp(),
        Family::Logistic => 1.0 / (1.0 + z.exp()),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// Lengths around a whole number of vectors exercise the padding.
    #[test]
    fn vector_functions_match_scalar_ones(x in prop::collection::vec(-700.0..700.0f64, 15..=17)) {
        let positive: Vec<_> = x.iter().map(|x| (x / 30.0).exp()).collect();
        type Case<'a> = (Function, &'a [f64], fn(f64) -> f64);
        let cases: [Case; 3] = [
            (Function::Exp, &x, f64::exp),
            (Function::Ln, &positive, f64::ln),
            (Function::Erfcx, &positive, pxfm::f_erfcx),
        ];
        for set in InstructionSet::available() {
            for (function, inputs, scalar) in cases {
                let mut found = inputs.to_vec();
                function.apply(set, &mut found);
                for (&x, found) in inputs.iter().zip(found) {
                    prop_assert!(close(found, scalar(x), 1e-15), "{function:?}({x}) on {set:?}");
                }
            }
        }
    }

    #[test]
    fn right_censored_rows_add_their_log_survival(levels in prop::collection::vec(-4.0..3.0f64, 1..300)) {
        for family in FAMILIES {
            let found = rows(&levels, &vec![f64::INFINITY; levels.len()], family).loglik(0.2, 1.5);
            let expected: f64 = levels.iter().map(|y| survival(family, (y - 0.2) / 1.5).ln()).sum();
            prop_assert!(close(found.value, expected, 1e-12));
        }
    }

    #[test]
    fn the_score_vanishes_at_the_fit(values in prop::collection::vec((-50.0..50.0f64, 0..4), 0..40)) {
        let (mut lower, mut upper) = (vec![-1.0, 2.0], vec![-1.0, 2.0]);
        for (y, kind) in values {
            lower.push(if kind == 1 { f64::NEG_INFINITY } else { y });
            upper.push([y, y, f64::INFINITY, y + 3.0][kind as usize]);
        }
        for family in FAMILIES {
            let rows = rows(&lower, &upper, family);
            let fit = rows.fit(&Runner::new(1)).unwrap();
            let at = rows.loglik(fit.mu, fit.sigma);
            prop_assert!(at.gradient.iter().all(|slope| (slope * fit.sigma).abs() < 1e-9));
            prop_assert!(close(at.value, fit.loglik, 1e-12));
        }
    }

    #[test]
    fn conditional_means_have_their_closed_forms(level in -8.0..8.0f64) {
        let hazard = (2.0 / std::f64::consts::PI).sqrt() / pxfm::f_erfcx(level / 2f64.sqrt());
        let logistic = level + (1.0 + level.exp()) * (-level).exp().ln_1p();
        prop_assert!((Family::Normal.conditional_mean(level, f64::INFINITY) - hazard).abs() < 1e-11);
        prop_assert!((Family::Logistic.conditional_mean(level, f64::INFINITY) - logistic).abs() < 1e-11);
    }
}

#[test]
fn vector_functions_keep_their_limits() {
    for set in InstructionSet::available() {
        let mut x = [f64::NEG_INFINITY, -800.0, 0.0, 709.7, 710.0, f64::INFINITY];
        Function::Exp.apply(set, &mut x);
        assert_eq!([x[0], x[1], x[2], x[4], x[5]], [0.0, 0.0, 1.0, f64::INFINITY, f64::INFINITY]);
        assert!(close(x[3], 709.7f64.exp(), 1e-15));
        let mut x = [0.0, 5e-324, 1.0, f64::INFINITY];
        Function::Ln.apply(set, &mut x);
        assert_eq!(x, [f64::NEG_INFINITY, 5e-324f64.ln(), 0.0, f64::INFINITY]);
    }
}

/// For two values the median has a Cauchy posterior, with half their distance as its scale.
#[test]
fn two_normal_values_give_a_cauchy_bound() {
    let request = BoundRequest {
        content: 0.5,
        confidence: 0.95,
        side: Side::Lower,
        method: Method::Conditional,
    };
    let normal = Dist { family: Family::Normal, logged: false, scale: None };
    let data = Data { lower: &[1.0, 3.0], upper: &[1.0, 3.0], count: None };
    let bound = BoundCalculator::new(normal, request, 0).bound(
        data,
        StatedCensoring::NOTHING,
        &Runner::new(1),
    );
    assert!(close(bound.unwrap().value, 2.0 - (0.45 * std::f64::consts::PI).tan(), 1e-6));
}

#[test]
fn a_subgroup_of_one_has_the_laws_own_quantile() {
    for family in FAMILIES {
        let weights = Weights::new(family, &Censoring::tail(family, 0.8, Side::Upper), 0.0, 1.0);
        let limit = weights.xbar_limit(1, 0.01, Side::Lower, 1e-3);
        assert!(close(limit.value, family.quantile(0.01, Side::Lower), 1e-9));
    }
}

#[test]
fn a_stopped_job_has_no_result() {
    let runner = Runner::new(2);
    let stop_halfway = |item: usize| {
        if item == 50 {
            runner.stop();
        }
        Ok(item)
    };
    assert_eq!(runner.map(100, 1, stop_halfway), Err(Error::Interrupted));
}
