"""Checks for censored data, with p-values simulated under the same censoring."""

from typing import NamedTuple

import numpy as np

from censtat.data.sample import Columns, Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.fitting import Fit, fit
from censtat.likelihood.resampling import Tests
from censtat.support.arguments import Flags, Floats, Integers
from censtat.tolerance.diagnostics import BATCH_LEVEL, LEVEL, Diagnostic, judged, not_run

_RESAMPLES = 999
_MOST_ROWS = 20_000
_MOST_OUTLIERS = 10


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


class _Extreme(NamedTuple):
    """Each test's most outlying unit in a set, and its distance from the fit of the others."""

    distance: Floats
    # Among all the tests' rows.
    row: Integers


def _extreme(copies: Replicas, members: Flags, sign: int) -> _Extreme:
    """The lowest unit, or with a `sign` of 1 the highest."""
    tests, sites = copies.tests, copies.fit.sample.censoring.sites
    near_end = tests.lower if sign > 0 else tests.upper
    heights = np.where(members, sign * near_end, -np.inf)
    highest = np.maximum.reduceat(heights, tests.starts[:-1])
    tops = np.flatnonzero(heights == highest[tests.test_of_each_row])
    rows = tops[np.searchsorted(tops, tests.starts[:-1])]
    count = tests.count * members
    count[rows] = np.maximum(count[rows] - 1, 0)
    if sites > 1:
        others = rows[tests.lower[rows] == tests.upper[rows]] + 1
        count[others] = np.maximum(count[others] - (sites - 1), 0)
    mu, sigma, _ = tests._replace(count=count).fitted(copies.fit.law)
    return _Extreme((highest - sign * mu) / sigma, rows)


def _most_outlying(name: str, copies: Replicas, code: int) -> tuple[Diagnostic, int]:
    """The test of one set, and the row of the tests that it is about."""
    low, high = (_extreme(copies, copies.tests.strata == code, sign) for sign in (-1, 1))
    distances = np.fmax(low.distance, high.distance)
    if not np.isfinite(distances[0]):
        return not_run(name, "it needs three or more measured values that differ"), 0
    row = low.row[0] if low.distance[0] == distances[0] else high.row[0]
    about = "the largest residual from the normal fit of the others"
    return _simulated(name, distances, LEVEL, about), int(row)


def _without_a_specimen(sample: Sample, rows: list[int]) -> Sample:
    count, (_, _, sites) = sample.count.copy(), sample.censoring
    for row in rows:
        count[row] -= 1
        if sites > 1:
            count[row + 1] -= sites - 1
    return Sample.adopting(Columns(sample.lower, sample.upper, count), sample.censoring.of_a_part())


def censored_outliers(
    name: str, sample: Sample, sets: Integers, seed: int
) -> tuple[Diagnostic, list[int]]:
    """As the maximum normed residual is for complete data: each set on its own, and again
    without each outlier. Returns the first round's lowest p, and the rows that were flagged.
    """
    first_round: list[Diagnostic] = []
    flagged: list[int] = []
    codes = np.unique(sets[sample.count > 0]).tolist()
    while codes and len(flagged) < _MOST_OUTLIERS:
        try:
            copies = Replicas.of(sample, sets, "normal", seed)
        except NoEstimateError as error:
            first_round = first_round or [not_run(name, str(error))]
            break
        tests = {code: _most_outlying(name, copies, code) for code in codes}
        first_round = first_round or [check for check, _ in tests.values()]
        codes = [code for code, (check, _) in tests.items() if check.status == "failed"]
        rows = [int(np.flatnonzero(sample.count > 0)[tests[code][1]]) for code in codes]
        flagged += rows
        sample = _without_a_specimen(sample, rows)
    return min(first_round, key=lambda check: np.nan_to_num(check.p, nan=2)), flagged
