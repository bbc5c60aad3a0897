//! Far tails, limits and bounds against known figures, so that any processor can be checked
//! without Python.

use std::f64::consts::{FRAC_2_PI, SQRT_2};

use censtat_core::bounds::{BoundCalculator, BoundRequest, LimitMethod, Method};
use censtat_core::cev::{Censoring, Weights};
use censtat_core::laws::{Dist, Family, Side};
use censtat_core::likelihood::{Data, Rows};
use censtat_core::resampling::StatedCensoring;
use censtat_core::runner::Runner;

const NORMAL: Dist = Dist { family: Family::Normal, logged: false, scale: None };
const COUPONS: &str = include_str!("../../../python/censtat/datasets/coupons.csv");

/// ln S(z) and the hazard, by scalar functions.
fn tail(family: Family, z: f64) -> (f64, f64) {
    match family {
        Family::Normal if z < 0.0 => {
            let below = 0.5 * pxfm::f_erfc(-z / SQRT_2);
            ((-below).ln_1p(), 0.5 * FRAC_2_PI.sqrt() * (-0.5 * z * z).exp() / (1.0 - below))
        }
        Family::Normal => {
            let scaled = pxfm::f_erfcx(z / SQRT_2);
            ((0.5 * scaled).ln() - 0.5 * z * z, FRAC_2_PI.sqrt() / scaled)
        }
        Family::Sev => (-z.exp(), z.exp()),
        Family::Logistic => (-z.exp().ln_1p(), 1.0 / (1.0 + (-z).exp())),
    }
}

#[test]
fn the_kernel_keeps_its_accuracy_in_far_tails() {
    for family in [Family::Normal, Family::Sev, Family::Logistic] {
        let at = |lower: f64, upper: f64| {
            let data = Data { lower: &[lower], upper: &[upper], count: None };
            Rows::new(data, Dist { family, ..NORMAL }).unwrap().loglik(0.0, 1.0)
        };
        for z in [-30.0, -6.0, -0.7, 0.0, 0.4, 3.0, 9.0, 40.0, 300.0] {
            let ((log_survival, hazard), (further, _)) = (tail(family, z), tail(family, z + 0.5));
            let mut pairs = vec![
                (at(z, f64::INFINITY).value, log_survival),
                (at(z, f64::INFINITY).gradient[0], hazard),
                (at(z, z).value, log_survival + hazard.ln()),
                (at(z, z + 0.5).value, log_survival + (-(further - log_survival).exp_m1()).ln()),
            ];
            if family != Family::Sev {
                pairs.push((at(f64::NEG_INFINITY, -z).value, log_survival));
            }
            for (found, expected) in pairs {
                let error = (found - expected).abs();
                assert!(
                    error <= 1e-12 * expected.abs() + 1e-15,
                    "{family:?} {z}: {found} {expected}"
                );
            }
        }
    }
}

#[test]
fn the_limits_for_subgroups_of_five_are_steiner_and_mackays() {
    let censoring = Censoring::tail(Family::Normal, 0.86, Side::Upper);
    let weights = Weights::new(Family::Normal, &censoring, 0.0, 1.0);
    let spread = weights.s_limit(5, 0.0027, 2e-4, 0, &Runner::new(1)).unwrap();
    assert!((weights.xbar_limit(5, 0.0027, Side::Lower, 1e-4).value + 1.0963).abs() < 2e-4);
    assert!((spread.value - 1.5900).abs() < 1e-3);
}

#[test]
fn the_inserts_have_their_basis_values() {
    let strength = |line: &str| line.split_once(',').unwrap().1.parse::<f64>().unwrap();
    let strengths: Vec<_> = COUPONS.lines().skip(1).map(strength).collect();
    let lower: Vec<_> = strengths.iter().flat_map(|&x| [x, x]).collect();
    let upper: Vec<_> = strengths.iter().flat_map(|&x| [x, f64::INFINITY]).collect();
    let data = Data { lower: &lower, upper: &upper, count: None };
    for (method, expected, margin) in [
        (Method::Conditional, 846.6239, 1e-4),
        (Method::Profile, 845.7739, 1e-4),
        (Method::Limit(LimitMethod::LikelihoodRatio), 851.8254, 1e-4),
        // The calibrated bound estimates the exact one.
        (Method::Limit(LimitMethod::Calibrated), 846.6239, 1.5),
    ] {
        let request = BoundRequest { content: 0.9, confidence: 0.95, side: Side::Lower, method };
        let bound = BoundCalculator::new(NORMAL, request, 0).bound(
            data,
            StatedCensoring::NOTHING,
            &Runner::new(1),
        );
        assert!((bound.unwrap().value - expected).abs() < margin, "{method:?}");
    }
}

#[test]
#[cfg(target_arch = "aarch64")]
fn arm_uses_neon() {
    assert_eq!(censtat_core::simd::InstructionSet::current().name(), "neon");
}
