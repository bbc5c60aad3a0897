"""Checks for censored data, with p-values simulated under the same censoring."""

from typing import NamedTuple

import numpy as np

from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.fitting import Fit, fit
from censtat.likelihood.resampling import Tests
from censtat.support.arguments import Flags, Floats, Integers
from censtat.tolerance.diagnostics import BATCH_LEVEL, LEVEL, Diagnostic, judged, not_run

_RESAMPLES = 999
_MOST_ROWS = 20_000


class Replicas(NamedTuple):
    """A fit, with its own test first and then that test's resamples."""

    fit: Fit
    tests: Tests

    @classmethod
    def of(cls, sample: Sample, batches: Integers, dist: str, seed: int) -> "Replicas":
        """Raises NoEstimateError, with the reason, if there can be none."""
        n_rows = (
            sample.n_exact
            + sample.n_interval
            + len(np.unique(sample.lower[np.isinf(sample.upper)]))
        )
        if n_rows > _MOST_ROWS:
            raise NoEstimateError(f"the simulation takes up to {_MOST_ROWS:,} distinct units")
        found = fit(sample, dist)
        resamples = min(_RESAMPLES, 4_000_000 // max(n_rows, 1) // 40 * 40 - 1)
        return cls(found, Tests.observed_and_resampled(found, batches, resamples, seed))

    def suprema(self, rows: Flags) -> Floats:
        """Each test's highest log-likelihood over some rows; NaN where there is none."""
        tests, owners = self.tests, self.tests.test_of_each_row

        def has_none(kind: Flags) -> Flags:
            return np.isin(np.arange(len(tests.starts) - 1), owners[rows & kind], invert=True)

        # With everything censored on one side the likelihood approaches one.
        is_certain = has_none(np.isfinite(tests.upper)) | has_none(np.isfinite(tests.lower))
        return np.where(is_certain, 0, tests.fitted(self.fit.law, rows).loglik)


def _simulated(name: str, statistics: Floats, level: float, about: str) -> Diagnostic:
    observed, null = statistics[0], statistics[1:][~np.isnan(statistics[1:])]
    if (len(null) + 1) * level < 2:
        return not_run(name, "too few simulated samples have an estimate")
    # Outcomes of a discrete test that are equal may differ by rounding.
    p = (1 + (null >= observed - 1e-9).sum()) / (1 + len(null))
    detail = f"p of {about} = {observed:.4g}, from {len(null)} simulated samples"
    return judged(name, p, level, p > level, detail, p)


def censored_fit(copies: Replicas) -> Diagnostic:
    """An Anderson-Darling distance, in which a censored unit is spread over its range."""
    law, tests = copies.fit.law, copies.tests
    estimates, owners = tests.fitted(law), tests.test_of_each_row
    mu, sigma = np.nan_to_num(estimates.mu)[owners], np.nan_to_num(estimates.sigma, nan=1)[owners]
    low, high = (law.tail((bound - mu) / sigma) for bound in (tests.lower, tests.upper))
    n, width = copies.fit.n, np.maximum(high - low, 1e-300)
    logits, step = np.linspace(-np.log(20 * n), np.log(20 * n), 64, retstep=True)
    weights, distance = tests.count / n, np.zeros(len(estimates.mu))
    for share in 1 / (1 + np.exp(-logits)):
        below = np.add.reduceat(np.clip((share - low) / width, 0, 1) * weights, tests.starts[:-1])
        distance += (below - share) ** 2
    distance[np.isnan(estimates.mu)] = np.nan
    return _simulated(f"{law.name}_fit", n * step * distance, LEVEL, "A²")


def censored_batches(copies: Replicas) -> Diagnostic:
    """The likelihood ratio of a mu and sigma for each batch, against one pair for all."""
    name, batches = "between_batch_variability", copies.tests.strata
    own = {batch: copies.suprema(batches == batch) for batch in np.unique(batches)}
    fitted = [batch for batch, logliks in own.items() if not np.isnan(logliks[0])]
    if len(fitted) < 2:
        return not_run(name, "fewer than two batches have enough distinct values to be fitted")
    ratios = 2 * (sum(own[batch] for batch in fitted) - copies.suprema(np.isin(batches, fitted)))
    if np.isnan(ratios[0]):
        return not_run(name, "the batches that can be fitted have no joint estimate")
    about = f"the {copies.fit.dist} likelihood ratio"
    if len(fitted) < len(own):
        about += f" (of the {len(fitted)} batches that can be fitted)"
    return _simulated(name, ratios, BATCH_LEVEL, about)
