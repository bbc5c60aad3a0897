//! Whether a maximum exists, and where to start looking for it.

use super::block::{greater, lesser};
use super::contributions::Affine;
use super::newton::{Mle, Until};
use super::parameters::{Constraint, Parameters};
use super::rows::Rows;
use crate::error::{Error, Result};
use crate::laws::Dist;
use crate::runner::Runner;

/// A log-likelihood with its derivatives in (mu, sigma).
#[derive(Clone, Copy, Debug)]
pub struct Loglik {
    pub value: f64,
    pub gradient: [f64; 2],
    /// mu-mu, mu-sigma and sigma-sigma.
    pub hessian: [f64; 3],
}

#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub mu: f64,
    pub sigma: f64,
    pub loglik: f64,
    /// The inverse observed information in units of sigma²: mu-mu, mu-sigma and sigma-sigma.
    pub relative_cov: [f64; 3],
}

/// A [`Fit`] on the standard axis of its [`Rows`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct StandardFit(pub Fit);

impl StandardFit {
    pub fn at(mle: &Mle, dist: Dist) -> Self {
        let covariance = mle.derivatives.relative_covariance(dist.fixed_scale());
        Self(Fit {
            mu: mle.point.coef[0],
            sigma: 1.0 / mle.point.gamma,
            loglik: mle.loglik,
            relative_cov: [covariance[0], covariance[1], covariance[3]],
        })
    }
}

impl Rows {
    pub fn loglik(&self, mu: f64, sigma: f64) -> Loglik {
        self.loglik_with(mu, sigma, &Runner::new(1))
    }

    /// As [`Self::loglik`]. The runner's threads share the rows of a very large sample.
    pub fn loglik_with(&self, mu: f64, sigma: f64, runner: &Runner) -> Loglik {
        let map = Affine {
            origin: (mu - self.axis.centre) / self.axis.unit,
            gamma: self.axis.unit / sigma,
            offset: 0.0,
        };
        let at = self.expansion_with(map, runner);
        Loglik {
            value: at.value + self.log_jacobian,
            gradient: [-at.s / sigma, -at.v / sigma],
            hessian: [at.ss, at.sv + at.s, at.vv + 2.0 * at.v].map(|h| h / sigma / sigma),
        }
    }

    pub fn fit(&self, runner: &Runner) -> Result<Fit> {
        Ok(self.in_data_units(self.standard_fit(runner)?))
    }

    pub(crate) fn in_data_units(&self, StandardFit(fit): StandardFit) -> Fit {
        Fit {
            mu: self.axis.centre + self.axis.unit * fit.mu,
            sigma: self.axis.unit * fit.sigma,
            loglik: fit.loglik + self.log_jacobian,
            ..fit
        }
    }

    pub(crate) fn standard_fit(&self, runner: &Runner) -> Result<StandardFit> {
        self.check_maximum_exists()?;
        Ok(StandardFit::at(&self.mle(runner)?, self.dist))
    }

    /// There must be a maximum.
    pub(crate) fn mle(&self, runner: &Runner) -> Result<Mle> {
        self.maximise(self.start(), Constraint::None, Until::Converged, runner)
    }

    pub(crate) fn check_maximum_exists(&self) -> Result<()> {
        let [_, left, right, _] = &self.blocks;
        let one_sided = self.bounded_units() == 0.0;
        match (one_sided, left.len, right.len) {
            (true, 0, 0) => return Err(Error::Empty),
            (true, 0, _) => return Err(Error::AllRight),
            (true, _, 0) => return Err(Error::AllLeft),
            _ if self.dist.fixed_scale() => return Ok(()),
            _ => {}
        }
        let (low, high) = self.inner_range;
        if high <= low {
            return Err(Error::ZeroSigma);
        }
        // At 1/σ = 0 the slope of the log-likelihood has the sign of this difference.
        if one_sided && left.sum() / left.units - right.sum() / right.units <= 1e-12 * (high - low)
        {
            return Err(Error::InfiniteSigma);
        }
        Ok(())
    }

    /// Moments of the rows clamped to the inner range, with sigma large enough that nothing overflows.
    pub(crate) fn start(&self) -> Parameters {
        let (low, high) = self.inner_range;
        if self.dist.fixed_scale() {
            return Parameters::of_sample(self.outermost_level(), 1.0);
        }
        let units: f64 = self.blocks.iter().map(|block| block.units).sum();
        let clamped = |y: f64| lesser(greater(y, low), high);
        let middle = |lower, upper| 0.5 * (clamped(lower) + clamped(upper));
        let blocks = || self.filled_blocks().map(|(_, block)| block);
        let mean = blocks().map(|block| block.sum_of(middle)).sum::<f64>() / units;
        let square = |lower, upper| (middle(lower, upper) - mean).powi(2);
        let sd = (blocks().map(|block| block.sum_of(square)).sum::<f64>() / units).sqrt();
        let sigma = sd.max((high - mean).max(mean - low) / (2.0 + units.ln()));
        Parameters::of_sample(mean, sigma)
    }
}
