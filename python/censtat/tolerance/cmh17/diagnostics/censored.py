"""Checks for censored data, with p-values simulated under the same censoring."""

from typing import NamedTuple

import numpy as np

from censtat.data.sample import Columns, Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.goodness_of_fit import Resamples, SimulatedPValue, anderson_darling
from censtat.support.arguments import Flags, Floats, Integers
from censtat.tolerance.cmh17.diagnostics.complete import (
    BATCH_LEVEL,
    BETWEEN_BATCHES,
    LEVEL,
    Diagnostic,
    judged,
    not_run,
)

_MOST_OUTLIERS = 10


def _simulated(name: str, statistics: Floats, level: float, description: str) -> Diagnostic:
    p, n_resamples = SimulatedPValue.of(statistics)
    if (n_resamples + 1) * level < 2:
        return not_run(name, "too few simulated samples have an estimate")
    detail = f"p of {description} = {statistics[0]:.4g}, from {n_resamples} simulated samples"
    return judged(name, p, level, p > level, detail, p)


def censored_fit(resamples: Resamples) -> Diagnostic:
    return _simulated(f"{resamples.fit.dist}_fit", anderson_darling(resamples), LEVEL, "A²")


def censored_batches(resamples: Resamples) -> Diagnostic:
    """The likelihood ratio of a mu and sigma for each batch, against one pair for all."""
    name, batches = BETWEEN_BATCHES, resamples.tests.strata
    by_batch = {batch: resamples.suprema(batches == batch) for batch in np.unique(batches)}
    fitted = [batch for batch, logliks in by_batch.items() if not np.isnan(logliks[0])]
    if len(fitted) < 2:
        return not_run(name, "fewer than two batches have enough distinct values to be fitted")
    ratios = 2 * (
        sum(by_batch[batch] for batch in fitted) - resamples.suprema(np.isin(batches, fitted))
    )
    if np.isnan(ratios[0]):
        return not_run(name, "the batches that can be fitted have no joint estimate")
    description = f"the {resamples.fit.dist} likelihood ratio"
    if len(fitted) < len(by_batch):
        description += f" (of the {len(fitted)} batches that can be fitted)"
    return _simulated(name, ratios, BATCH_LEVEL, description)


class _Extreme(NamedTuple):
    """Each test's most outlying unit in a set, and its distance from the fit of the others."""

    distance: Floats
    # Among all the tests' rows.
    row: Integers


def _extreme(resamples: Resamples, members: Flags, sign: int) -> _Extreme:
    """The lowest unit, or with a `sign` of 1 the highest."""
    tests, sites = resamples.tests, resamples.fit.sample.censoring.sites
    near_end = tests.lower if sign > 0 else tests.upper
    heights = np.where(members, sign * near_end, -np.inf)
    highest = np.maximum.reduceat(heights, tests.starts[:-1])
    tops = np.flatnonzero(heights == highest[tests.test_of_each_row])
    rows = tops[np.searchsorted(tops, tests.starts[:-1])]
    count = tests.count * members
    count[rows] = np.maximum(count[rows] - 1, 0)
    if sites > 1:
        others = rows[np.isfinite(tests.upper[rows] - tests.lower[rows])] + 1
        count[others] = np.maximum(count[others] - (sites - 1), 0)
    mu, sigma, _ = tests._replace(count=count).fitted(resamples.fit.law)
    return _Extreme((highest - sign * mu) / sigma, rows)


def _most_outlying(name: str, resamples: Resamples, code: int) -> tuple[Diagnostic, int]:
    """The test of one set, and the row of the tests that it is about."""
    low, high = (_extreme(resamples, resamples.tests.strata == code, sign) for sign in (-1, 1))
    distances = np.fmax(low.distance, high.distance)
    if not np.isfinite(distances[0]):
        return not_run(name, "it needs three or more measured values that differ"), 0
    row = low.row[0] if low.distance[0] == distances[0] else high.row[0]
    description = "the largest residual from the normal fit of the others"
    return _simulated(name, distances, LEVEL, description), int(row)


def _without_a_specimen(sample: Sample, rows: list[int]) -> Sample:
    count, sites = sample.count.copy(), sample.censoring.sites
    for row in rows:
        count[row] -= 1
        if sites > 1:
            count[row + 1] -= sites - 1
    return Sample.adopting(Columns(sample.lower, sample.upper, count), sample.censoring.of_a_part())


def censored_outliers(
    name: str, sample: Sample, sets: Integers, seed: int, threads: int | None = None
) -> tuple[Diagnostic, list[int]]:
    """As the maximum normed residual is for complete data: each set on its by_batch, and again
    without each outlier. Returns the first round's lowest p, and the rows that were flagged.
    """
    first_round: list[Diagnostic] = []
    flagged: list[int] = []
    codes = np.unique(sets[sample.count > 0]).tolist()
    while codes and len(flagged) < _MOST_OUTLIERS:
        try:
            resamples = Resamples.of(sample, sets, "normal", seed, threads)
        except NoEstimateError as error:
            first_round = first_round or [not_run(name, str(error))]
            break
        tests = {code: _most_outlying(name, resamples, code) for code in codes}
        first_round = first_round or [check for check, _ in tests.values()]
        codes = [code for code, (check, _) in tests.items() if check.status == "failed"]
        rows = [int(np.flatnonzero(sample.count > 0)[tests[code][1]]) for code in codes]
        flagged += rows
        sample = _without_a_specimen(sample, rows)
    return min(first_round, key=lambda check: np.nan_to_num(check.p, nan=2)), flagged
