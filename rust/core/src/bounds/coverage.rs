//! Bounds from simulated tests, from which their true confidence is counted.

use super::{Bounder, Fitted, FreeBound, Method, Reference, Request};
use crate::control::Control;
use crate::error::Result;
use crate::laws::Family;
use crate::likelihood::{Axis, Data, Rows};
use crate::resampling::{Plan, Resample, Stated, Truth};

/// Keeps the tests apart from the resamples that calibrate their bounds, under one seed.
const TESTS: u64 = 0x7e57_7e57_7e57_7e57;

/// Many runs of one planned test, on units from the standard law.
pub struct Study<'a> {
    pub plan: &'a Plan,
    /// What an analyst would know of the test, beyond its rows.
    pub stated: Stated,
    pub reps: usize,
    /// This many tests get their whole bound whatever it costs, to show the typical one.
    pub always_whole: usize,
    pub seed: u64,
}

impl Study<'_> {
    fn test(&self, family: Family, index: usize) -> Resample {
        let mut test = Resample::default();
        let truth = Truth { family, locations: &[0.0], sigma: 1.0 };
        self.plan.draw(truth, self.seed ^ TESTS, index, &mut test);
        test
    }

    /// A value on the same side of the truth as the test's calibrated bound, if one is cheap.
    ///
    /// That bound never lies inside the likelihood-ratio bound, which settles most tests. For the
    /// rest, the bound reaches the truth just if the true value is not rejected.
    fn stand_in(
        &self,
        bounder: &Bounder,
        data: Data,
        index: usize,
        control: &Control,
    ) -> Result<Option<f64>> {
        let Request { content, side, .. } = bounder.request;
        let truth = bounder.dist.family.quantile(1.0 - content, side);
        let method = Method::Limit(Reference::LikelihoodRatio);
        let inner = bounder.bound_by(method, data, self.stated, control)?.value;
        if side.mirror() * (truth - inner) >= 0.0 {
            return Ok(Some(inner));
        }
        let fitted = Fitted::sample(data, self.stated, Rows::new(data, bounder.dist)?, control)?;
        let hypothesis = fitted.rows.axis.standard_from_y(truth);
        // Each test has its own resamples, so that their errors cancel.
        let seed = self.seed.wrapping_add(index as u64);
        let admitted = fitted.admits(bounder.wanted(), hypothesis, seed, control)?;
        Ok(admitted.map(|admitted| if admitted { truth } else { inner }))
    }

    /// Each test's bound or a stand-in for it, and whether that is the bound itself.
    pub fn bounds(&self, bounder: &Bounder, control: &Control) -> Result<Vec<Result<(f64, bool)>>> {
        let calibrates =
            matches!(bounder.request.method, Method::Truest | Method::Limit(Reference::Calibrated));
        let is_costly = calibrates && !self.plan.is_pivotal() && self.plan.one_level().is_none();
        control.map(self.reps, 8, |index| {
            let test = self.test(bounder.dist.family, index);
            if is_costly
                && index >= self.always_whole
                && let Ok(Some(value)) = self.stand_in(bounder, test.data(), index, control)
            {
                return Ok((value, false));
            }
            Ok((bounder.bound(test.data(), self.stated, control)?.value, true))
        })
    }

    /// Each test's bound by a rule that works in the data's units, which `axis` gives.
    pub fn free_bounds(
        &self,
        family: Family,
        axis: Axis,
        rule: impl Fn(Data) -> Result<FreeBound> + Sync,
        control: &Control,
    ) -> Result<Vec<Result<(f64, bool)>>> {
        control.map(self.reps, 32, |index| {
            let mut test = self.test(family, index);
            for bound in test.lower.iter_mut().chain(&mut test.upper).filter(|y| y.is_finite()) {
                *bound = axis.x(*bound);
            }
            Ok((axis.standard(rule(test.data())?.value), true))
        })
    }
}
