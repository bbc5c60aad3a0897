//! Confidence limits and tests from the likelihood ratio, for a sample or a regression.
//!
//! The signed root R of the ratio is about standard normal, but not closely enough when few units
//! fail. So its critical value, or its p-value, is simulated by running the same test again on
//! units from the fit under the hypothesis (a parametric bootstrap).

mod calibrated;
mod critical_curve;
mod critical_value;
mod equal_sigma_test;
mod fitted_model;
mod signed_root;
mod simulator;
mod target;
mod term_test;
mod weighted_roots;

pub use calibrated::{Calibrator, ConfidenceLimit, LimitMethod, LimitRequest};
pub use fitted_model::FittedModel;
pub use target::{INTERCEPT, Target};
pub use term_test::SimulatedPValue;

pub(super) use signed_root::LikelihoodRatio;
