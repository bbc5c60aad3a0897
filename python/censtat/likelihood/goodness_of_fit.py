"""The Anderson-Darling test under any censoring, by a parametric bootstrap of the same test."""

import math
from typing import NamedTuple

import numpy as np

from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.fit import Fit, fit
from censtat.likelihood.resampling import SimulatedTests
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.choices import DistributionName

_RESAMPLES = 999
_MOST_ROWS = 20_000


class Resamples(NamedTuple):
    """A fit, with its own test first and then that test's resamples."""

    fit: Fit
    tests: SimulatedTests

    @classmethod
    def of(
        cls,
        sample: Sample,
        batches: Integers,
        dist: DistributionName,
        seed: int,
        threads: int | None = None,
    ) -> "Resamples":
        """Raises NoEstimateError, with the reason, if there can be none."""
        n_rows = (
            sample.n_exact
            + sample.n_interval
            + len(np.unique(sample.lower[np.isinf(sample.upper)]))
        )
        if n_rows > _MOST_ROWS:
            raise NoEstimateError(f"the simulation takes up to {_MOST_ROWS:,} distinct units")
        found = fit(sample, dist, threads=threads)
        reps = min(_RESAMPLES, 4_000_000 // max(n_rows, 1) // 40 * 40 - 1)
        tests = SimulatedTests.observed_and_resampled(found, batches, reps, seed)
        return cls(found, tests._replace(threads=threads))

    def suprema(self, rows: Flags) -> Floats:
        """Each test's highest log-likelihood over some rows; NaN where there is none."""
        tests, test_of_row = self.tests, self.tests.test_of_each_row

        def has_none(kind: Flags) -> Flags:
            return np.isin(np.arange(len(tests.starts) - 1), test_of_row[rows & kind], invert=True)

        # With everything censored on one side the likelihood approaches one.
        is_certain = has_none(np.isfinite(tests.upper)) | has_none(np.isfinite(tests.lower))
        return np.where(is_certain, 0, tests.fitted(self.fit.law, rows).loglik)


class SimulatedPValue(NamedTuple):
    """The p-value of a statistic among those of its resamples."""

    p: float
    n_resamples: int

    @classmethod
    def of(cls, statistics: Floats) -> "SimulatedPValue":
        """The data's own comes first. Resamples without one are NaN."""
        observed, null = statistics[0], statistics[1:][~np.isnan(statistics[1:])]
        # Outcomes of a discrete test that are equal may differ by rounding.
        return cls(float(1 + (null >= observed - 1e-9).sum()) / (1 + len(null)), len(null))

    @property
    def se(self) -> float:
        return math.sqrt(self.p * (1 - self.p) / (1 + self.n_resamples))


def anderson_darling(resamples: Resamples) -> Floats:
    """Each test's distance from its own fit, with a censored unit spread over its range."""
    law, tests = resamples.fit.law, resamples.tests
    estimates, test_of_row = tests.fitted(law), tests.test_of_each_row
    mu, sigma = (
        np.nan_to_num(estimates.mu)[test_of_row],
        np.nan_to_num(estimates.sigma, nan=1)[test_of_row],
    )
    low, high = (law.tail((bound - mu) / sigma) for bound in (tests.lower, tests.upper))
    n, width = resamples.fit.n, np.maximum(high - low, 1e-300)
    logits, step = np.linspace(-np.log(20 * n), np.log(20 * n), 64, retstep=True)
    weights, distance = tests.count / n, np.zeros(len(estimates.mu))
    for share in 1 / (1 + np.exp(-logits)):
        below = np.add.reduceat(np.clip((share - low) / width, 0, 1) * weights, tests.starts[:-1])
        distance += (below - share) ** 2
    distance[np.isnan(estimates.mu)] = np.nan
    return np.asarray(n * step * distance)
