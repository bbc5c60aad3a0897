"""Checks for censored data, with p-values simulated under the same censoring."""

from typing import NamedTuple

import numpy as np

from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.distributions import distribution
from censtat.likelihood.fitting import Fit, fit, fit_many
from censtat.likelihood.turnbull import Ranges, turnbull
from censtat.support.arguments import Array, Floats, Integers
from censtat.tolerance.diagnostics import BATCH_LEVEL, LEVEL, Diagnostic, judged, not_run

_RESAMPLES = 999
_MOST_UNITS = 20_000


class Replicas(NamedTuple):
    """Bounds with one row for the data, then one for each resample, and one column a unit."""

    fit: Fit
    lower: Floats
    upper: Floats
    batches: Integers

    def fits(self, units: Array | slice = slice(None)) -> tuple[Floats, Floats, Floats]:
        """Each row's mu, sigma and highest log-likelihood; NaN where there is none."""
        lower, upper = self.lower[:, units], self.upper[:, units]
        found = fit_many(Sample(lower, upper), self.fit.dist)
        # With everything censored on one side the likelihood approaches one.
        certain = np.isinf(upper).all(axis=1) | np.isinf(lower).all(axis=1)
        return found["mu"], found["sigma"], np.where(certain, 0, found["loglik"])


def replicas(sample: Sample, batches: Integers, dist: str, seed: int) -> Replicas | str:
    """Resamples from the fit, or the reason why there can be none."""
    if sample.n > _MOST_UNITS:
        return f"the simulation takes up to {_MOST_UNITS:,} units"
    try:
        found = fit(sample, dist)
    except NoEstimateError as error:
        return str(error)
    rows = np.repeat(np.arange(len(batches)), sample.count)
    lower, upper, batches = sample.lower[rows], sample.upper[rows], batches[rows]
    generator = np.random.default_rng(seed)
    shape = min(_RESAMPLES, 4_000_000 // len(rows) // 40 * 40 - 1), len(rows)
    draws = found.quantile(generator.uniform(2**-60, 1, shape))
    if sample.scheme == "weakest_of":
        sites = sample.n // sample.n_exact
        order = np.argsort(batches, kind="stable")
        lower, upper, batches = lower[order], upper[order], batches[order]
        new_lower = draws.reshape(len(draws), -1, sites).min(axis=2).repeat(sites, axis=1)
        new_upper = np.where(np.arange(len(rows)) % sites, np.inf, new_lower)
    else:
        floor, ceiling = _levels(sample, (lower, upper, batches), draws, generator)
        new_lower = np.where(draws < floor, -np.inf, np.minimum(draws, ceiling))
        new_upper = np.where(draws > ceiling, np.inf, np.maximum(draws, floor))
        # A unit known to an interval is read to the same width again, as rounding would do.
        widths = np.where(np.isfinite(upper - lower) & (upper > lower), upper - lower, np.nan)
        start = lower + widths * np.floor((draws - lower) / widths)
        rounded = (new_lower == new_upper) & ~np.isnan(widths)
        least = 0 if distribution(dist).logged else -np.inf
        new_lower = np.where(rounded, np.maximum(start, least), new_lower)
        new_upper = np.where(rounded, np.maximum(start + widths, draws), new_upper)
    return Replicas(found, np.vstack([lower, new_lower]), np.vstack([upper, new_upper]), batches)


def _levels(
    sample: Sample,
    units: tuple[Floats, Floats, Integers],
    draws: Floats,
    generator: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The levels below and above which each draw is censored."""
    lower, upper, batches = units
    blocks = [np.flatnonzero(batches == batch) for batch in np.unique(batches)]
    schemes = {Sample(lower[block], upper[block]).scheme for block in blocks}
    if sample.scheme == "type_2":
        blocks = [np.arange(len(lower))]
    elif sample.scheme == "type_1" or not schemes <= {"type_2", "complete"}:
        ceiling = _potential_levels(lower, upper, generator.random(draws.shape))
        floor = -_potential_levels(-upper, -lower, generator.random(draws.shape))
        return np.minimum(floor, ceiling), ceiling
    floor, ceiling = np.empty_like(draws), np.empty_like(draws)
    for block in blocks:
        ranked = np.sort(draws[:, block], axis=1)
        floor[:, block] = ranked[:, [np.isinf(lower[block]).sum()]]
        ceiling[:, block] = ranked[:, [-1 - np.isinf(upper[block]).sum()]]
    return floor, ceiling


def _potential_levels(lower: Floats, upper: Floats, uniform: Floats) -> Floats:
    """Where each unit would have been right-censored (Davison and Hinkley's conditional scheme).

    A censored unit keeps its level. Another draws one beyond its value, from the levels' own
    product-limit estimate. With one fixed level, every unit gets it.
    """
    censored, values = np.isinf(upper), np.where(np.isinf(lower), upper, lower)
    levels = np.append(np.unique(values[censored]), np.inf)
    first = np.searchsorted(levels, values)
    last = np.where(censored, first, len(levels) - 1)
    starts, _, masses = turnbull(Ranges(first, last, np.ones(len(first))))
    cdf = np.cumsum(np.bincount(starts, masses, len(levels)))
    passed = np.append(0, cdf)[first]
    drawn = np.searchsorted(cdf, passed + uniform * (cdf[-1] - passed), "right")
    return np.where(censored, values, levels[np.clip(drawn, first, len(levels) - 1)])


def _simulated(name: str, statistics: Floats, level: float, about: str) -> Diagnostic:
    observed, null = statistics[0], statistics[1:][~np.isnan(statistics[1:])]
    if (len(null) + 1) * level < 2:
        return not_run(name, "too few simulated samples have an estimate")
    p = (1 + (null >= observed).sum()) / (1 + len(null))
    detail = f"p of {about} = {observed:.4g}, from {len(null)} simulated samples"
    return judged(name, p, level, p > level, detail, p)


def censored_fit(copies: Replicas) -> Diagnostic:
    """An Anderson-Darling distance, in which a censored unit is spread over its range."""
    law, (mu, sigma, _) = distribution(copies.fit.dist), copies.fits()
    low, high = (
        law.tail(
            (law.to_axis(bound) - np.nan_to_num(mu)[:, None]) / np.nan_to_num(sigma, nan=1)[:, None]
        )
        for bound in (copies.lower, copies.upper)
    )
    n, width = low.shape[1], np.maximum(high - low, 1e-300)
    logits, step = np.linspace(-np.log(20 * n), np.log(20 * n), 64, retstep=True)
    distance = np.zeros(len(low))
    # A few rows at a time, so that the work stays in the processor's cache.
    for rows in np.array_split(np.arange(len(low)), 1 + low.size // 20_000):
        start, reach = low[rows], width[rows]
        for share in 1 / (1 + np.exp(-logits)):
            distance[rows] += (np.clip((share - start) / reach, 0, 1).mean(axis=1) - share) ** 2
    return _simulated(f"{law.name}_fit", n * step * distance + 0 * mu, LEVEL, "A²")


def censored_batches(copies: Replicas) -> Diagnostic:
    """The likelihood ratio of a mu and sigma for each batch, against one pair for all."""
    name = "between_batch_variability"
    own = {batch: copies.fits(copies.batches == batch)[2] for batch in np.unique(copies.batches)}
    fitted = [batch for batch, logliks in own.items() if not np.isnan(logliks[0])]
    if len(fitted) < 2:
        return not_run(name, "fewer than two batches have enough distinct values to be fitted")
    ratios = 2 * (
        sum(own[batch] for batch in fitted) - copies.fits(np.isin(copies.batches, fitted))[2]
    )
    if np.isnan(ratios[0]):
        return not_run(name, "the batches that can be fitted have no joint estimate")
    among = f" (of the {len(fitted)} batches that can be fitted)" * (len(fitted) < len(own))
    return _simulated(name, ratios, BATCH_LEVEL, f"the {copies.fit.dist} likelihood ratio{among}")
