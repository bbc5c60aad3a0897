//! The conditional integral: a bound that leaves one minus the confidence of an integral over the
//! quantile t beyond it. The integrand is ∫ L dσ/σ (Lawless's conditional bound), or else the
//! profile likelihood.
//!
//! The integrand falls only like a power of t, so it is sampled evenly in u, with
//! t = estimate + scale · sinh u, where it falls exponentially. Such samples determine a smooth
//! function through its Fourier series. The series is integrated term by term and inverted, and
//! its highest terms measure the error: while they are too large, the step is shortened.

mod profile;
mod sigma_integral;

pub use profile::Profile;

use std::f64::consts::TAU;

use super::{BoundRequest, Method};
use crate::error::{Error, Result};
use crate::fourier::{self, Complex64};
use crate::laws::Side;
use crate::root_finding::Bracket;
use crate::runner::Runner;

/// The error allowed in the integral beyond the bound, relative to that part.
const ACCURACY: f64 = 1e-7;
/// The integral's error is about this share of the highest Fourier terms.
const ALIASING: f64 = 0.04;
const PASSES: i32 = 12;

pub fn bound(profile: &Profile, request: BoundRequest, runner: &Runner) -> Result<f64> {
    let outside = request.confidence.min(1.0 - request.confidence);
    // Very many units leave rounding noise in the log-likelihood that no step size removes.
    let noise = 1e-15 * (10.0 + profile.standard_fit.0.loglik.abs() + profile.rows.bounded_units());
    let tolerance = (ACCURACY * outside).max(noise);
    let below = match request.side {
        Side::Lower => 1.0 - request.confidence,
        Side::Upper => request.confidence,
    };
    let (scale, mut step) = first_spacing(profile, tolerance);
    for pass in 0..PASSES {
        let integrand = Integrand {
            profile,
            integrate_sigma: request.method == Method::Conditional
                && !profile.rows.dist.fixed_scale(),
            scale,
            step,
            tolerance: (tolerance * 0.25f64.powi(pass.min(3))).max(noise),
        };
        let mut heights = integrand.sample_outward(-1, runner)?;
        let centre = heights.len() as f64;
        heights.reverse();
        heights.extend(integrand.sample_outward(1, runner)?);
        let series = FourierSeries::new(heights);
        let error = series.error();
        if error <= tolerance {
            let node = series.invert(below, centre).ok_or(Error::NotConverged("the bound"))?;
            return Ok(profile.estimate + scale * ((node - centre) * step).sinh());
        }
        // The error falls exponentially in 1/step.
        let needed = 0.85 * digits(error) / digits(tolerance);
        step *= if pass < 2 && needed > 0.4 { needed } else { 0.4 };
    }
    Err(Error::NotConverged("the bound's integral"))
}

fn digits(error: f64) -> f64 {
    (ALIASING / error).ln().max(2.0)
}

/// A scale and a step that usually pass at once. The integrand is more skewed for fewer failures
/// and for further quantiles; the constants come from trials, and affect only the speed.
fn first_spacing(profile: &Profile, tolerance: f64) -> (f64, f64) {
    let root = profile.rows.bounded_units().max(1.0).sqrt();
    let scale_in_se = (0.95 * root.sqrt()).min(6.0);
    let spacing =
        10.5 / digits(tolerance).max(10.0) / (1.0 + 10.0 / root) / (0.8 + 0.15 * profile.z.abs());
    (scale_in_se * profile.se, spacing / scale_in_se)
}

struct Integrand<'a> {
    profile: &'a Profile<'a>,
    integrate_sigma: bool,
    scale: f64,
    step: f64,
    tolerance: f64,
}

impl Integrand<'_> {
    /// The integrand at nodes 0, 1, … or −1, −2, …, until what remains is negligible.
    fn sample_outward(&self, direction: i32, runner: &Runner) -> Result<Vec<f64>> {
        let scale = self.scale;
        let signed_step = f64::from(direction) * self.step;
        let mut heights = Vec::with_capacity(128);
        // ln(1/σ) and its change per node, at the last two nodes.
        let mut trail = [(-self.profile.standard_fit.0.sigma.ln(), 0.0); 2];
        let (mut total, mut expected, mut last) = (0.0, 1.0, 0.0);
        for node in i32::from(direction < 0).. {
            runner.check()?;
            let growth = (f64::from(node) * signed_step).exp();
            let (sinh, cosh) = (0.5 * (growth - 1.0 / growth), 0.5 * (growth + 1.0 / growth));
            if cosh > 1e60 {
                return Err(Error::NotConverged("the bound's integral"));
            }
            let t = self.profile.estimate + scale * sinh;
            let [(older, older_rate), (newer, newer_rate)] = trail;
            let cubic = 5.0 * older - 4.0 * newer + 2.0 * older_rate + 4.0 * newer_rate;
            let change = if heights.len() < 2 { newer_rate } else { cubic - newer };
            // Nodes that carry little of the integral may be known less well.
            let slack = (0.1 * self.tolerance / expected).min(1e-3);
            let decrement = if self.integrate_sigma { 0.1 } else { slack.powf(2.0 / 3.0) };
            let profiled = self.profile.at(t, newer + change.clamp(-1.0, 1.0), decrement)?;
            let rate = profiled.drift * scale * cosh * signed_step;
            trail = [trail[1], (profiled.log_gamma, if rate.is_finite() { rate } else { 0.0 })];
            let mut height = cosh * profiled.log_ratio.exp();
            if self.integrate_sigma && height > 0.0 {
                height *=
                    sigma_integral::relative_to_peak(self.profile, t, profiled, slack, runner)?;
            }
            heights.push(height);
            total += height;
            if height <= 0.01 * self.tolerance * self.step * total && height <= last {
                break;
            }
            expected = (height / total * 4.0 * (height / last).min(1.0)).min(1.0);
            last = height;
        }
        Ok(heights)
    }
}

/// The Fourier series through evenly spaced heights that fall to nothing at both ends.
struct FourierSeries {
    terms: Vec<Complex64>,
    nodes: usize,
}

impl FourierSeries {
    fn new(mut heights: Vec<f64>) -> Self {
        let nodes = heights.len();
        heights.resize(nodes.next_power_of_two().max(64), 0.0);
        let mut terms = fourier::forward(heights);
        let total = terms[0].re;
        terms.iter_mut().for_each(|term| *term /= total);
        Self { terms, nodes }
    }

    /// Several terms are read, since any one can vanish by accident.
    fn error(&self) -> f64 {
        let highest = &self.terms[self.terms.len() - 1 - self.terms.len() / 32..];
        let largest = highest.iter().map(|term| term.norm_sqr()).fold(0.0, f64::max);
        if self.terms[0].re.is_finite() { ALIASING * largest.sqrt() } else { f64::INFINITY }
    }

    /// The share of the integral below position `x`, and its slope.
    fn share_below(&self, x: f64) -> (f64, f64) {
        let period = 2.0 * (self.terms.len() - 1) as f64;
        let turn = Complex64::cis(TAU * x / period);
        let mut phase = Complex64::ONE;
        let (mut integral, mut slope) = (0.0, 0.0);
        for (order, term) in self.terms[..self.terms.len() - 1].iter().enumerate().skip(1) {
            phase *= turn;
            let turned = term * phase;
            integral += (turned.im - term.im) / order as f64;
            slope += turned.re;
        }
        (x / period + 2.0 * integral / TAU, (1.0 + 2.0 * slope) / period)
    }

    fn invert(&self, share: f64, start: f64) -> Option<f64> {
        Bracket::new(0.0, self.nodes as f64, 1.0).solve(start, 1e-7, |x| {
            let (below, slope) = self.share_below(x);
            (below - share, slope)
        })
    }
}
