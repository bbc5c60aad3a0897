//! The censored log-likelihood and its maximum.
//!
//! With z = (y − μ)/σ, a row adds its count times ln f(z) − ln σ (exact), ln S(z) (right),
//! ln F(z) (left) or ln(F(b) − F(a)) (interval); see Lawless, *Statistical Models and Methods
//! for Lifetime Data* (1982).

mod data;
mod fit;
mod kernel;
mod newton;
mod point;
mod regression;
mod rows;
mod symmetric;
mod terms;

pub use data::{Census, Data, Scheme};
pub use fit::{Fit, Loglik};
pub use kernel::row_derivatives;
pub use newton::{Summit, Until};
pub use point::{Held, Point, Slopes, Vector};
pub use regression::Design;
pub use rows::{Axis, Rows};
pub use terms::Local;

pub(crate) use fit::Maximum;
pub(crate) use point::{dot, pivot};
pub(crate) use terms::Affine;
