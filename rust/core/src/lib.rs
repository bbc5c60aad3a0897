//! The numerics of censtat. Nothing here knows of Python.

#[macro_use]
pub mod simd;
#[macro_use]
pub mod laws;

pub mod bounds;
pub mod cev;
pub mod error;
pub mod likelihood;
pub mod resampling;
pub mod runner;

mod fourier;
mod quadrature;
mod random;
mod root_finding;
