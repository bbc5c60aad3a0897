"""Simulated tests whose specimens come in batches, analysed as a user would analyse them."""

import math
from typing import NamedTuple, get_args

import numpy as np

from censtat.data.coerce import as_dataset
from censtat.data.sample import Sample
from censtat.errors import CenstatError, InputError
from censtat.likelihood.distributions import Distribution
from censtat.likelihood.resampling import standard_draws
from censtat.support.arguments import Floats
from censtat.support.choices import (
    BasisDistribution,
    CoverageMethod,
    LikelihoodMethod,
)
from censtat.support.messages import Option
from censtat.support.parallel import Job
from censtat.tolerance.basis import bound_of, bounds_of_groups
from censtat.tolerance.basis_result import BasisRequest
from censtat.tolerance.cmh17.single_point import flow_basis
from censtat.tolerance.coverage.plan import CensoringPlan

_TESTS_AT_A_TIME = 500


class BatchSimulation(NamedTuple):
    law: Distribution
    mu: float
    sigma: float
    n: int
    plan: CensoringPlan
    n_batches: int
    # The share of the variance that lies between batches.
    share: float
    method: CoverageMethod | None
    request: BasisRequest

    def _standard_values(self, reps: int, seed: int) -> Floats:
        """A row for each test."""
        sites, number, share = self.plan.test.sites, self.n_batches, self.share
        draws = standard_draws(self.law, (reps, self.n * sites + number), seed)
        within = draws[:, number:].reshape(reps, self.n, sites).min(axis=2)
        between = draws[:, np.arange(self.n) % number]
        values: Floats = math.sqrt(share) * between + math.sqrt(1 - share) * within
        return values

    def _in_units(self, z: Floats | float) -> Floats:
        return np.asarray(self.law.from_axis(self.mu + self.sigma * z))

    def _as_tested(self, z: Floats) -> Sample:
        """For one test, or with a row for each of many."""
        test, values = self.plan.test, self._in_units(z)
        if test.inspections or len(test.cohorts) > 1:
            raise InputError("with batches, give one level and no inspections")
        if test.resolution or len(test.runs) > 1:
            raise InputError(
                "with batches, leave out ", Option("withdrawals"), " and ", Option("resolution")
            )
        if test.specimens:
            return Sample.weakest_of(values, test.sites)
        if test.cohorts and math.isfinite(level := test.cohorts[0].level):
            censor = Sample.right_censored if test.hides_upper else Sample.left_censored
            return censor(values, at=self._in_units(level))
        n_measured = test.runs[0].units if test.runs else self.n
        ranked = np.sort(values)
        if not test.hides_upper:
            first = ranked[..., [-n_measured]]
            return Sample.left_censored(np.maximum(values, first), censored=values < first)
        last = ranked[..., [n_measured - 1]]
        return Sample.right_censored(np.minimum(values, last), censored=values > last)

    def _bound_of_one(self, z: Floats) -> float:
        data = as_dataset(self._as_tested(z), {"batch": np.arange(self.n) % self.n_batches})
        dist: BasisDistribution = (
            "nonparametric" if self.method == "nonparametric" else self.law.name
        )
        try:
            if self.method == "allowables":
                return flow_basis(data, self.request).value
            return bound_of(data, dist, self.request).value
        except CenstatError:
            return math.nan

    def bounds(self, reps: int, work: Job) -> Floats:
        """On the axis of the standard law; NaN for a test without one."""
        if self.share and self.law.law != "normal":
            raise InputError(
                Option("batch_share"), " is for the normal and lognormal distributions"
            )
        if self.method == "allowables" and self.request.label != "B-basis":
            raise InputError("the whole flow is simulated for its B-basis alone")
        if self.method == "anova" and self.plan.description != "complete":
            advice = Option("method", "random_batches")
            raise InputError("the ANOVA method is for complete data; use ", advice)
        found: list[float] = []
        for start in range(0, reps, _TESTS_AT_A_TIME):
            n_tests = min(_TESTS_AT_A_TIME, reps - start)
            z = self._standard_values(n_tests, self.request.seed + start)
            if self.method in (None, *get_args(LikelihoodMethod)):
                # These take no notice of the batches, so the core does all the tests at once.
                data = as_dataset(self._as_tested(z), grouped=True)
                groups = data.groups("by")
                columns, _ = bounds_of_groups(
                    data, groups, self.law, self.request, Job(work.threads)
                )
                found += columns["value"].tolist()
            else:
                found += map(self._bound_of_one, z)
            if work.report:
                work.report(len(found))
        standard: Floats = (self.law.to_axis(np.array(found)) - self.mu) / self.sigma
        return standard
