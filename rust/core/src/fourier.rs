//! Real Fourier transforms, with plans kept for each thread.

use std::cell::RefCell;

use realfft::RealFftPlanner;
pub use realfft::num_complex::Complex64;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

pub fn forward(mut signal: Vec<f64>) -> Vec<Complex64> {
    let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(signal.len()));
    let mut spectrum = plan.make_output_vec();
    plan.process(&mut signal, &mut spectrum).expect("the lengths come from the plan");
    spectrum
}

/// The inverse of [`forward`], for signals of even length.
pub fn inverse(mut spectrum: Vec<Complex64>) -> Vec<f64> {
    let last = spectrum.len() - 1;
    let plan = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(2 * last));
    spectrum[0].im = 0.0;
    spectrum[last].im = 0.0;
    let mut signal = plan.make_output_vec();
    plan.process(&mut spectrum, &mut signal).expect("the lengths come from the plan");
    let scale = 1.0 / signal.len() as f64;
    signal.iter_mut().for_each(|value| *value *= scale);
    signal
}
