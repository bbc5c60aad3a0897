//! `censtat._core`: borrows arrays, releases the GIL, maps errors and watches for Ctrl-C.
//!
//! Arguments are checked by the Python package, which is the only caller.

mod bounds;
mod charts;
mod convert;
mod job;
mod laws;
mod outcomes;
mod regression;
mod resampling;
mod samples;
mod text;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    #[pymodule_export]
    use crate::bounds::{
        bound, bound_many, grounds_codes, nonparametric_bounds, profile, random_batches,
        simulate_bounds, simulate_nonparametric_bounds,
    };
    #[pymodule_export]
    use crate::charts::{calibrate, change_point, chart_limits, mean_lattice, mean_spread, power};
    #[pymodule_export]
    use crate::laws::{
        conditional_mean, quantiles, simd_levels, tail_means, tails, vector_function,
    };
    #[pymodule_export]
    use crate::regression::{limits, regress, test_last_columns, test_one_sigma};
    #[pymodule_export]
    use crate::resampling::{coarseness, draw_tests, resample, standard_draws};
    #[pymodule_export]
    use crate::samples::{Prepared, census, fit, fit_many, row_derivatives, scheme};
    #[pymodule_export]
    use crate::text::{Texts, split_text};

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
