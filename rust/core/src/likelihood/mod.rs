//! The censored log-likelihood and its maximum.
//!
//! With z = (y − μ)/σ, a row adds its count times ln f(z) − ln σ (exact), ln S(z) (right),
//! ln F(z) (left) or ln(F(b) − F(a)) (interval); see Lawless, *Statistical Models and Methods
//! for Lifetime Data* (1982).

mod block;
mod contributions;
mod data;
mod fit;
mod kernel;
mod lanes;
mod newton;
mod parameters;
mod regression;
mod rows;
mod symmetric;
mod weibull;

pub use contributions::Expansion;
pub use data::{Census, Data};
pub use fit::{Fit, Loglik};
pub use kernel::row_derivatives;
pub use lanes::{LaneFits, LaneModel, LaneRows, Lanes};
pub use newton::{Mle, Until};
pub use parameters::{Constraint, Parameters, ScoreAndInformation, Vector};
pub use regression::Design;
pub use rows::{Axis, Rows};

pub(crate) use contributions::Affine;
pub(crate) use fit::StandardFit;
pub(crate) use parameters::{dot, pivot};
