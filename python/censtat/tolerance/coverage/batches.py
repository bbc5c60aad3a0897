"""Simulated tests whose specimens come in batches, analysed as a user would analyse them."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from censtat.data.coerce import as_dataset
from censtat.data.dataset import Dataset
from censtat.data.sample import Sample
from censtat.errors import CenstatError, InputError
from censtat.likelihood.distributions import Distribution
from censtat.likelihood.resampling import standard_draws
from censtat.support import arguments
from censtat.support.arguments import Floats
from censtat.support.parallel import Job
from censtat.tolerance.basis import bound_of, bounds_of_groups
from censtat.tolerance.basis_result import Basis, BasisRequest
from censtat.tolerance.batches import anova_basis, random_batches_basis
from censtat.tolerance.cmh17.single_point import b_basis_by_the_flow
from censtat.tolerance.coverage.plan import Planned

_TESTS_AT_A_TIME = 500


class Batches(NamedTuple):
    number: int
    # Of the variance, which lies between batches.
    share: float

    @classmethod
    def of(cls, law: Distribution, n: int, number: int | None, share: float) -> "Batches":
        share = arguments.fraction(share, "batch_share", 0, 0.9999)
        if number is None:
            raise InputError("give batches= the number of batches that the specimens come from")
        if share and law.law != "normal":
            raise InputError("batch_share= is for the normal and lognormal distributions")
        return cls(arguments.whole(number, "batches", 1, n), share)

    def __str__(self) -> str:
        return f"from {self.number} batches with {self.share:.0%} of the variance between them"


class Study(NamedTuple):
    law: Distribution
    mu: float
    sigma: float
    n: int
    plan: Planned
    batches: Batches
    request: BasisRequest

    def _standard_values(self, reps: int, seed: int) -> Floats:
        """A row for each test."""
        sites, (number, share) = self.plan.test.sites, self.batches
        draws = standard_draws(self.law, (reps, self.n * sites + number), seed)
        own = draws[:, number:].reshape(reps, self.n, sites).min(axis=2)
        of_the_batch = draws[:, np.arange(self.n) % number]
        values: Floats = math.sqrt(share) * of_the_batch + math.sqrt(1 - share) * own
        return values

    def _in_units(self, z: Floats | float) -> Floats:
        return np.asarray(self.law.from_axis(self.mu + self.sigma * z))

    def _as_tested(self, z: Floats) -> Sample:
        """For one test, or with a row for each of many."""
        test, values = self.plan.test, self._in_units(z)
        if test.inspections or len(test.cohorts) > 1:
            raise InputError("with batches, give one level and no inspections")
        if test.specimens:
            return Sample.weakest_of(values, test.sites)
        if test.cohorts and math.isfinite(level := test.cohorts[0].level):
            censor = Sample.right_censored if test.hides_upper else Sample.left_censored
            return censor(values, at=self._in_units(level))
        n_measured = sum(run.units for run in test.runs if not run.hidden) or self.n
        ranked = np.sort(values)
        if test.runs and test.runs[0].hidden:
            first = ranked[..., [-n_measured]]
            return Sample.left_censored(np.maximum(values, first), censored=values < first)
        last = ranked[..., [n_measured - 1]]
        return Sample.right_censored(np.minimum(values, last), censored=values > last)

    def _method(self) -> Callable[[Dataset], Basis] | None:
        """None for one that takes no notice of the batches."""
        dist, request = self.law.name, self.request
        if request.method == "allowables" and request.label != "B-basis":
            raise InputError("the whole flow is simulated for its B-basis alone")
        methods: dict[str | None, Callable[[Dataset], Basis]] = {
            "anova": lambda data: anova_basis(data, dist, request),
            "random_batches": lambda data: random_batches_basis(data, dist, request),
            "allowables": lambda data: b_basis_by_the_flow(data, request.seed),
            "nonparametric": lambda data: bound_of(data, "nonparametric", request),
        }
        return methods.get(request.method)

    def _one_by_one(self, method: Callable[[Dataset], Basis], z: Floats) -> Iterator[float]:
        for row in z:
            data = as_dataset(
                self._as_tested(row), {"batch": np.arange(self.n) % self.batches.number}
            )
            value = math.nan
            with suppress(CenstatError):
                value = method(data).value
            yield value

    def bounds(self, reps: int, how: Job) -> Floats:
        """On the axis of the standard law; NaN for a test without one."""
        method = self._method()
        found: list[float] = []
        is_censored = "complete" not in self.plan.described
        if self.request.method == "anova" and is_censored:
            raise InputError("the ANOVA method is for complete data; use method='random_batches'")
        for start in range(0, reps, _TESTS_AT_A_TIME):
            z = self._standard_values(
                min(_TESTS_AT_A_TIME, reps - start), self.request.seed + start
            )
            if method:
                found += self._one_by_one(method, z)
            else:
                data = as_dataset(self._as_tested(z), grouped=True)
                columns, _ = bounds_of_groups(data, self.law, self.request, Job(how.threads))
                found += columns["value"].tolist()
            if how.report:
                how.report(len(found))
        standard: Floats = (self.law.to_axis(np.array(found)) - self.mu) / self.sigma
        return standard
