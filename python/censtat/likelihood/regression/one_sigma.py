"""The test that one sigma serves all of a regression's levels.

A level is a setting, or where settings hardly repeat, one of three bands of the fitted value.
Least squares gets Bartlett's test, and levels with many failures get Wald's. Only the rest is
simulated, by the core.
"""

import math
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.data.groups import group
from censtat.data.sample import Columns
from censtat.likelihood.regression.fitted_model import FittedModel
from censtat.likelihood.regression.tests import FAILURES_FOR_CHI_SQUARED, has_many_failures
from censtat.support.arguments import Array, Floats, Integers
from censtat.support.parallel import SimulationOptions

# Settings with fewer units than this on average are taken in bands, as they are in the core.
_LEAST_UNITS = 3
_LOW, _MIDDLE, _HIGH = range(3)


class LevelSquares(NamedTuple):
    """One for each level. Under one sigma they are independent, and chi-squared times sigma²."""

    sums: Array
    df: Array


def one_sigma_test(
    fitted: FittedModel, settings: Integers, simulation: SimulationOptions
) -> dict[str, float]:
    """The p-value and its Monte Carlo error; NaN if it can't be tested.

    `settings` numbers each row's setting from 0.
    """
    if fitted.response.law.fixed_scale or len(fitted.scaling) == 1:
        return {"p": math.nan, "p_se": math.nan}
    locations = fitted.x @ fitted.mle.coef
    is_banded = fitted.n_units < _LEAST_UNITS * (settings.max() + 1)
    levels = _bands(locations / fitted.mle.sigma, settings) if is_banded else settings
    if fitted.is_least_squares:
        residuals = (fitted.response.lower - locations) / fitted.mle.sigma
        sums_of_squares = _added_by_each_band if is_banded else _within_each_setting
        p = _bartlett_p(sums_of_squares(fitted, residuals, levels), _rounding_variance(fitted))
        return {"p": p, "p_se": math.nan if math.isnan(p) else 0.0}
    if (wald_p := _wald_p(fitted, locations, levels, simulation)) is not None:
        return {"p": wald_p, "p_se": 0.0}
    with simulation.job() as job:
        found = _core.test_one_sigma(fitted.problem, simulation.seed, job)
    return {"p": found["p"] if found else math.nan, "p_se": found["se"] if found else math.nan}


def _bands(locations: Floats, settings: Integers) -> Integers:
    """Each row's band, with about a third of the settings in each."""
    of_settings = np.empty(settings.max() + 1)
    # Rounded, so that equal locations share a band whatever the order of the rows.
    of_settings[settings] = locations.round(9)
    rising, third = np.sort(of_settings), len(of_settings) / 3
    low, middle = rising[math.ceil(third) - 1], rising[math.ceil(2 * third) - 1]
    bands: Integers = (of_settings > low).astype(np.int64) + (of_settings > middle)
    return bands[settings]


def _within_each_setting(
    fitted: FittedModel, residuals: Floats, settings: Integers
) -> LevelSquares:
    units = fitted.response.units
    sizes = np.bincount(settings, units)
    means = np.bincount(settings, units * residuals) / sizes
    sums = np.bincount(settings, units * (residuals - means[settings]) ** 2)
    # Values that all tie differ by less than their rounding, which the other settings show. A
    # median step, since the least would be that of one value with more digits than the rest.
    values, one_of_each = fitted.response.lower, np.empty(len(sizes))
    one_of_each[settings] = values
    is_tied = np.bincount(settings, values != one_of_each[settings]) == 0
    if is_tied.any() and not is_tied.all():
        step = np.median(_steps_within_settings(values, settings))
        sums[is_tied] = (sizes[is_tied] - 1) * (step / fitted.mle.sigma) ** 2 / 12
    return LevelSquares(sums, sizes - 1)


def _steps_within_settings(values: Floats, settings: Integers) -> Floats:
    """The gaps between neighbouring distinct values of one setting."""
    order = np.lexsort((values, settings))
    steps, settings = np.diff(values[order]), settings[order]
    return steps.compress((steps > 0) & (settings[1:] == settings[:-1]))


def _added_by_each_band(fitted: FittedModel, residuals: Floats, bands: Integers) -> LevelSquares:
    """What each band adds to the residual sum of squares of a fit to the bands before it.

    These are sums of recursive residuals. The first band pays for the coefficients, so it is the
    middle one, which says least of a trend in sigma.
    """
    columns = np.vstack([fitted.x.T, residuals])
    products, n_units = np.zeros((len(columns), len(columns))), 0
    sums, df = [0.0], [0.0]
    for band in (_MIDDLE, _LOW, _HIGH):
        units = fitted.response.units * (bands == band)
        products += (columns * units) @ columns.T
        n_units += units.sum()
        coef, _, rank, _ = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-12)
        sums.append(products[-1, -1] - coef @ products[:-1, -1])
        df.append(n_units - rank)
    return LevelSquares(np.diff(sums), np.diff(df))


def _rounding_variance(fitted: FittedModel) -> float:
    """In units of sigma², if the values are rounded to the least step between any two."""
    step = np.diff(np.unique(fitted.response.lower)).min()
    return float(step / fitted.mle.sigma) ** 2 / 12


def _bartlett_p(squares: LevelSquares, least_variance: float) -> float:
    """By the scaled chi-squared law that has the statistic's exact mean and variance.

    Bartlett's own correction is the first term of that mean, and fails with many small levels.
    """
    from scipy.special import chdtrc, digamma, polygamma

    sums, df = (column[squares.df > 0] for column in squares)
    if len(df) < 2:
        return math.nan
    # Values that tie by rounding are no proof that their sigma is zero.
    variances, total = np.maximum(sums / df, least_variance), df.sum()
    statistic = max(0.0, -df @ np.log(variances / np.average(variances, weights=df)))
    mean = df @ (np.log(df / 2) - digamma(df / 2)) - total * (
        np.log(total / 2) - digamma(total / 2)
    )
    variance = df**2 @ polygamma(1, df / 2) - total**2 * polygamma(1, total / 2)
    scale = variance / (2 * mean)
    return float(chdtrc(mean / scale, statistic / scale))


def _wald_p(
    fitted: FittedModel, locations: Floats, levels: Integers, simulation: SimulationOptions
) -> float | None:
    """Compares ln sigma between fits to each level's residuals. None if failures are too few."""
    from scipy.special import chdtrc

    response = fitted.response
    is_bounded = np.isfinite(response.lower) & np.isfinite(response.upper)
    failures = np.bincount(levels, response.units * is_bounded)
    # A level with one failure or none says next to nothing of its sigma.
    is_compared = failures >= 2
    df = int(is_compared.sum()) - 1
    if df < 1 or fitted.supremum.is_separated or not has_many_failures(fitted, df):
        return None
    enough = FAILURES_FOR_CHI_SQUARED * math.sqrt(df)
    if failures[is_compared].min() < enough:
        return None
    groups = group(levels)
    lower, upper = (groups.gathered(y - locations) for y in (response.lower, response.upper))
    count = None if response.columns.count is None else groups.gathered(response.units)
    with simulation.job() as job:
        fits = _core.fit_many(
            Columns(lower, upper, count), groups.starts, response.law.standardised(), job
        )
    sigma, se = (
        fits["columns"][name][is_compared[groups.labels]] for name in ("sigma", "sigma_se")
    )
    # A measured failure adds about 1 or more to this, but one in a wide interval may add nothing.
    information = (sigma / se) ** 2
    if not (information >= enough).all():
        return None
    departures = np.log(sigma) - np.average(np.log(sigma), weights=information)
    return float(chdtrc(df, information @ departures**2))
