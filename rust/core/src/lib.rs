//! The numerics of censtat. Nothing here knows of Python.

#[macro_use]
pub mod simd;
#[macro_use]
pub mod laws;

pub mod bounds;
pub mod cev;
pub mod control;
pub mod error;
pub mod likelihood;
pub mod resampling;

mod fourier;
mod quadrature;
mod random;
mod root;
