//! Bounds from simulated tests, from which their true confidence is counted.

use super::{BoundCalculator, BoundRequest, FittedModel, LimitMethod, Method, NonparametricBound};
use crate::error::Result;
use crate::laws::Family;
use crate::likelihood::{Axis, Data, Rows};
use crate::resampling::{Plan, Population, Resample, StatedCensoring};
use crate::runner::Runner;

/// Keeps the tests apart from the resamples that calibrate their bounds, under one seed.
const TESTS: u64 = 0x7e57_7e57_7e57_7e57;

/// Many runs of one planned test, on units from the standard law.
pub struct CoverageStudy<'a> {
    pub plan: &'a Plan,
    /// From the standard axis to the units in which the tests are analysed.
    pub axis: Axis,
    /// What an analyst would know of the test, beyond its rows.
    pub stated: StatedCensoring,
    pub reps: usize,
    /// This many tests get their whole bound whatever it costs, to show the typical one.
    pub always_whole: usize,
    pub seed: u64,
}

impl CoverageStudy<'_> {
    fn test(&self, family: Family, index: usize) -> Resample {
        let mut test = Resample::default();
        let population = Population { family, locations: &[0.0], sigma: 1.0 };
        self.plan.draw(population, self.seed ^ TESTS, index, &mut test);
        for bound in test.lower.iter_mut().chain(&mut test.upper).filter(|y| y.is_finite()) {
            *bound = self.axis.x(*bound);
            if self.plan.is_rounded() {
                // As it would be written down, without the last digits' noise.
                *bound = format!("{bound:.11e}").parse().unwrap_or(*bound);
            }
        }
        test
    }

    /// A value on the same side of the truth as the test's calibrated bound, if one is cheap.
    ///
    /// That bound never lies inside the likelihood-ratio bound, which settles most tests. For the
    /// rest, the bound reaches the truth just if the true value is not rejected.
    fn surrogate(
        &self,
        calculator: &BoundCalculator,
        data: Data,
        index: usize,
        runner: &Runner,
    ) -> Result<Option<f64>> {
        let BoundRequest { content, side, .. } = calculator.request;
        let truth = calculator.dist.family.quantile(1.0 - content, side);
        let method = Method::Limit(LimitMethod::LikelihoodRatio);
        let inner = calculator.bound_by(method, data, self.stated, runner)?.value;
        let inner = self.axis.standard_from_y(inner);
        if side.mirror() * (truth - inner) >= 0.0 {
            return Ok(Some(inner));
        }
        let fitted =
            FittedModel::sample(data, self.stated, Rows::new(data, calculator.dist)?, runner)?;
        let hypothesis = fitted.rows.axis.standard_from_y(self.axis.y(truth));
        // Each test has its own resamples, so that their errors cancel.
        let seed = self.seed.wrapping_add(index as u64);
        let (request, shared) = (calculator.limit_request(), &calculator.calibrator);
        let admitted = fitted.accepts(request, hypothesis, shared, seed, runner)?;
        Ok(admitted.map(|admitted| if admitted { truth } else { inner }))
    }

    /// Each test's bound or a surrogate for it, and whether that is the bound itself.
    pub fn bounds(
        &self,
        calculator: &BoundCalculator,
        runner: &Runner,
    ) -> Result<Vec<Result<(f64, bool)>>> {
        let calibrates = matches!(
            calculator.request.method,
            Method::Auto | Method::Limit(LimitMethod::Calibrated)
        );
        let is_costly =
            calibrates && !self.plan.is_pivotal() && self.plan.singly_censored().is_none();
        runner.map(self.reps, 8, |index| {
            let test = self.test(calculator.dist.family, index);
            let is_exact = || {
                calculator.request.method == Method::Auto
                    && self.stated.scheme(test.data()).is_pivotal()
            };
            if is_costly
                && !is_exact()
                && index >= self.always_whole
                && let Ok(Some(value)) = self.surrogate(calculator, test.data(), index, runner)
            {
                return Ok((value, false));
            }
            let value = calculator.bound(test.data(), self.stated, runner)?.value;
            Ok((self.axis.standard_from_y(value), true))
        })
    }

    /// Each test's bound by a rule that works in the data's units.
    pub fn nonparametric_bounds(
        &self,
        family: Family,
        rule: impl Fn(Data) -> Result<NonparametricBound> + Sync,
        runner: &Runner,
    ) -> Result<Vec<Result<(f64, bool)>>> {
        runner.map(self.reps, 32, |index| {
            Ok((self.axis.standard(rule(self.test(family, index).data())?.value), true))
        })
    }
}
