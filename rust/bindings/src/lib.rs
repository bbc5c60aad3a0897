//! `censtat._core`: borrows arrays, releases the GIL, maps errors and watches for Ctrl-C.
//!
//! Arguments are checked by the Python package, which is the only caller.

mod charts;
mod convert;
mod job;
mod laws;
mod samples;
mod text;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::charts::{calibrate, chart_limits, mean_lattice, mean_spread, power};
    #[pymodule_export]
    use crate::laws::{
        conditional_mean, quantiles, simd_levels, tail_means, tails, vector_function,
    };
    #[pymodule_export]
    use crate::samples::{
        Prepared, bound, bound_many, census, fit, fit_many, order_statistic, profile,
        row_derivatives, scheme, simulate_bounds, simulate_ranks,
    };
    #[pymodule_export]
    use crate::text::{Texts, split_text};

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
