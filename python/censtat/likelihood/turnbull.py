"""Turnbull's nonparametric maximum-likelihood estimate of a distribution."""

from typing import NamedTuple

import numpy as np

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.support.arguments import Array, Floats, Integers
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
    hazard = failed / (failed + later)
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
    data = as_dataset(sample).sample
    lower, upper = data.lower, data.upper
    # Cell 2i + 1 is the i-th distinct bound, and cell 2i the gap below it.
    bounds = np.unique(np.concatenate([lower, upper]))
    low, high = (2 * np.searchsorted(bounds, ends) + 1 for ends in (lower, upper))
    ranges = Ranges(low + (lower != upper), high - np.isinf(lower), data.count)
    starts, ends, masses = maximum_likelihood_masses(ranges)
    later = np.append(np.cumsum(masses[:0:-1])[::-1], 0.0)
    columns = {
        "lower": bounds[(starts - 1) // 2],
        "upper": bounds[ends // 2],
        "probability": masses,
        "cdf": np.minimum(np.cumsum(masses), 1.0),
        "survival": later,
    }
    return Turnbull({name: column[masses > 1e-12] for name, column in columns.items()})


def plotting_positions(sample: Sample) -> tuple[Floats, Floats]:
    """Values and their estimated cdf, for a probability plot.

    An exact value is put halfway up its step, and the end of an interval at the top of its own.
    """
    steps = turnbull(sample)
    values = steps["upper"]
    positions = steps["cdf"] - np.where(steps["lower"] == values, steps["probability"] / 2, 0)
    shown = (positions < 1 - 1e-9) & np.isfinite(values)
    return values[shown], positions[shown]
