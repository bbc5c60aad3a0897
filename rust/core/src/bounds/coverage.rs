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
        if side.mirror() * (truth - inner) >= 0.0 {
            return Ok(Some(inner));
        }
        let fitted =
            FittedModel::sample(data, self.stated, Rows::new(data, calculator.dist)?, runner)?;
        let hypothesis = fitted.rows.axis.standard_from_y(truth);
        // Each test has its own resamples, so that their errors cancel.
        let seed = self.seed.wrapping_add(index as u64);
        let admitted = fitted.accepts(calculator.limit_request(), hypothesis, seed, runner)?;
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
            if is_costly
                && index >= self.always_whole
                && let Ok(Some(value)) = self.surrogate(calculator, test.data(), index, runner)
            {
                return Ok((value, false));
            }
            Ok((calculator.bound(test.data(), self.stated, runner)?.value, true))
        })
    }

    /// Each test's bound by a rule that works in the data's units, which `axis` gives.
    pub fn nonparametric_bounds(
        &self,
        family: Family,
        axis: Axis,
        rule: impl Fn(Data) -> Result<NonparametricBound> + Sync,
        runner: &Runner,
    ) -> Result<Vec<Result<(f64, bool)>>> {
        runner.map(self.reps, 32, |index| {
            let mut test = self.test(family, index);
            for bound in test.lower.iter_mut().chain(&mut test.upper).filter(|y| y.is_finite()) {
                *bound = axis.x(*bound);
            }
            Ok((axis.standard(rule(test.data())?.value), true))
        })
    }
}
