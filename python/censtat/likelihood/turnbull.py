"""Turnbull's nonparametric maximum-likelihood estimate of a distribution."""

from typing import NamedTuple

import numpy as np

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.sample import Columns, Sample
from censtat.errors import NoEstimateError
from censtat.support.arguments import Array, Flags, Floats, Integers
from censtat.support.result import PlottedTable


class Ranges(NamedTuple):
    """`units` are known to lie in the cells from `first` to `last`, both included."""

    first: Integers
    last: Integers
    units: Array

    def covering(self, values: Array, cells: int) -> Floats:
        """For each cell, the sum of `values` over the ranges that cover it."""
        steps = np.bincount(self.first, values, cells + 1)
        return np.cumsum(steps - np.bincount(self.last + 1, values, cells + 1))[:cells]

    def within(self, masses: Array) -> Array:
        """For each range, the sum of `masses` over its cells."""
        below = np.concatenate([[0], np.cumsum(masses)])
        sums: Array = below[self.last + 1] - below[self.first]
        return sums


def maximum_likelihood_masses(ranges: Ranges) -> tuple[Integers, Integers, Floats]:
    """The first and last cell of each innermost interval, and its probability.

    Only these can hold probability. One goes from some range's start to the next end of any range.
    """
    first, last, count = (column[ranges.units > 0] for column in ranges)
    starts, ends = np.unique(first), np.unique(last)
    next_end = ends[np.searchsorted(ends, starts)]
    innermost = np.append(starts[1:] > next_end[:-1], True)
    starts, ends = starts[innermost], next_end[innermost]
    spans = Ranges(np.searchsorted(starts, first), np.searchsorted(ends, last, "right") - 1, count)
    top, single = len(starts) - 1, spans.first == spans.last
    if (single | (spans.last == top)).all():
        return starts, ends, _product_limit(spans, top + 1)
    if (single | (spans.first == 0)).all():
        mirrored = Ranges(top - spans.last, top - spans.first, count)
        return starts, ends, _product_limit(mirrored, top + 1)[::-1]
    return starts, ends, _em_icm(spans, top + 1)


def _product_limit(spans: Ranges, cells: int) -> Floats:
    """Kaplan and Meier's closed form, for exact and right-censored units."""
    failed = np.bincount(spans.first, spans.units * (spans.first == spans.last), cells)
    later = np.cumsum(np.bincount(spans.first, spans.units, cells + 1)[::-1])[::-1][1:]
    return _masses_from_hazards(failed / (failed + later))


def _masses_from_hazards(hazard: Array) -> Floats:
    masses: Floats = hazard * np.append(1.0, np.cumprod(1 - hazard[:-1]))
    return masses


def _em_icm(spans: Ranges, cells: int) -> Floats:
    """Wellner and Zhan's hybrid: an EM step, then a Newton step in the cdf kept monotone."""
    from scipy.optimize import isotonic_regression

    shares = spans.units / spans.units.sum()

    def loglik(masses: Floats) -> float:
        with np.errstate(divide="ignore"):
            return float(shares @ np.log(np.maximum(spans.within(masses), 0)))

    masses = np.full(cells, 1 / cells)
    for _ in range(5000):
        # At the maximum no cell's gradient is above 1, and the excess bounds the distance to it.
        gradient = spans.covering(shares / spans.within(masses), cells)
        if gradient.max() <= 1 + max(1e-9, 1e-14 * cells):
            return masses
        masses = masses * gradient
        masses /= masses.sum()
        probability = spans.within(masses)
        slope = -np.diff(spans.covering(shares / probability, cells))
        weights = shares / probability**2
        curvature = (
            np.bincount(spans.last + 1, weights, cells + 1)
            + np.bincount(spans.first, weights, cells + 1)
        )[1:-1]
        cdf = isotonic_regression(np.cumsum(masses)[:-1] + slope / curvature, weights=curvature).x
        step, now = np.diff(np.clip(cdf, 0, 1), prepend=0, append=1) - masses, loglik(masses)
        for length in 0.5 ** np.arange(10):
            if loglik(masses + length * step) >= now:
                masses = masses + length * step
                break
    raise NoEstimateError("Turnbull's estimate did not converge")


class Steps(NamedTuple):
    """The rising values or ranges that hold probability."""

    lower: Floats
    upper: Floats
    masses: Floats

    def mirrored(self) -> "Steps":
        return Steps(-self.upper[::-1], -self.lower[::-1], self.masses[::-1])


def _steps_under_any_censoring(data: Sample) -> Steps:
    lower, upper = data.lower, data.upper
    # Cell 2i + 1 is the i-th distinct bound, and cell 2i the gap below it.
    bounds = np.unique(np.concatenate([lower, upper]))
    low, high = (2 * np.searchsorted(bounds, ends) + 1 for ends in (lower, upper))
    ranges = Ranges(low + (lower != upper), high - np.isinf(lower), data.count)
    starts, ends, masses = maximum_likelihood_masses(ranges)
    return Steps(bounds[(starts - 1) // 2], bounds[ends // 2], masses)


def _tally(columns: Columns, rows: Flags) -> tuple[Floats, Array]:
    """The distinct lower bounds of these rows, rising, and the units at each."""
    if columns.count is None:
        return np.unique(columns.lower.compress(rows), return_counts=True)
    rows = rows & (columns.count > 0)
    values, places = np.unique(columns.lower[rows], return_inverse=True)
    return values, np.bincount(places, columns.count[rows])


def _units_from_here_on(units: Array) -> Array:
    """With a last entry of 0."""
    return np.append(np.cumsum(units[::-1])[::-1], 0)


def _kaplan_meier_steps(columns: Columns) -> Steps:
    """For exact and right-censored rows, which need only be sorted and counted."""
    is_exact = columns.lower == columns.upper
    (values, failed), (levels, censored) = _tally(columns, is_exact), _tally(columns, ~is_exact)
    # A unit that is censored at a failure's value outlived it.
    outliving = _units_from_here_on(censored)[np.searchsorted(levels, values)]
    hazard = failed / (_units_from_here_on(failed)[:-1] + outliving)
    if len(values) and not outliving[-1]:
        return Steps(values, values, _masses_from_hazards(hazard))
    masses = _masses_from_hazards(np.append(hazard, 1.0))
    return Steps(np.append(values, levels[-1]), np.append(values, np.inf), masses)


def _steps(data: Sample) -> Steps:
    lower, upper, count = data.columns
    if data.n_exact + data.n_right == data.n:
        return _kaplan_meier_steps(data.columns)
    if data.n_exact + data.n_left == data.n:
        return _kaplan_meier_steps(Columns(-upper, -lower, count)).mirrored()
    return _steps_under_any_censoring(data)


class Turnbull(PlottedTable):
    """A distribution that assumes no law. Its plot is the staircase of `cdf`.

    A row is a value (`lower` equals `upper`), or a range within which the data can't place its
    `probability`. `cdf` and `survival` are those at its upper end.
    """

    title = "Nonparametric estimate (Turnbull; with run-outs alone, Kaplan-Meier)"


def turnbull(sample: SampleLike) -> Turnbull:
    """The nonparametric maximum-likelihood estimate under any censoring.

    Parameters
    ----------
    sample
        As for `fit`.

    Returns
    -------
    Turnbull
        A table of lower, upper, probability, cdf and survival.

    Raises
    ------
    NoEstimateError
        If the iteration that intervals need doesn't converge.

    References
    ----------
    Turnbull, "The empirical distribution function with arbitrarily grouped, censored and truncated
    data", *Journal of the Royal Statistical Society B* (1976).

    Examples
    --------
    >>> turnbull(["1", ">2", "3", "4"])["survival"]
    array([0.75 , 0.375, 0.   ])
    """
    lower, upper, masses = _steps(as_dataset(sample).sample)
    later = np.append(np.cumsum(masses[:0:-1])[::-1], 0.0)
    columns = {
        "lower": lower,
        "upper": upper,
        "probability": masses,
        "cdf": np.minimum(np.cumsum(masses), 1.0),
        "survival": later,
    }
    is_held = masses > 1e-12
    return Turnbull({name: column[is_held] for name, column in columns.items()})


def plotting_positions(sample: Sample) -> tuple[Floats, Floats]:
    """Values and their estimated cdf, for a probability plot.

    An exact value is put halfway up its step, and the end of an interval at the top of its own.
    """
    steps = turnbull(sample)
    values = steps["upper"]
    positions = steps["cdf"] - np.where(steps["lower"] == values, steps["probability"] / 2, 0)
    shown = (positions < 1 - 1e-9) & np.isfinite(values)
    return values[shown], positions[shown]
