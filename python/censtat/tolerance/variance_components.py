"""The SDs between and within random batches, by maximum likelihood under any censoring."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from censtat.data.dataset import Dataset
from censtat.likelihood.distributions import Distribution
from censtat.likelihood.fit import fit
from censtat.support.arguments import Floats

# A batch's mean is integrated over these multiples of its spread given the measured values.
_NODES = np.linspace(-10, 10, 201)


def _batch_loglik(rows: Floats, mean: float, between: float, within: float) -> float:
    """`rows` holds the lower bounds, the upper bounds and the counts. Constants are left out."""
    from scipy.special import log_ndtr, logsumexp

    lower, upper, count = rows
    is_exact, is_measured = lower == upper, np.isfinite(lower) & np.isfinite(upper)
    middles = (lower[is_measured] + upper[is_measured]) / 2
    variances = within**2 + (upper[is_measured] - lower[is_measured]) ** 2 / 12
    weights = count[is_measured] / variances
    precision = 1 + between**2 * weights.sum()
    effects = (between * weights @ (middles - mean)) / precision + _NODES / math.sqrt(precision)
    low, high = ((bound[:, None] - mean - between * effects) / within for bound in (lower, upper))
    logs = -(effects**2) / 2 - count[is_exact] @ (low[is_exact] ** 2 / 2 + math.log(within))
    low, high = low[~is_exact], high[~is_exact]
    # A range in the upper tail is mirrored, where the distribution function keeps its digits.
    low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
    share = np.maximum(-np.expm1(log_ndtr(low) - log_ndtr(high)), 1e-300)
    logs += count[~is_exact] @ (log_ndtr(high) + np.log(share))
    return float(logsumexp(logs)) - math.log(precision) / 2


def variance_components(data: Dataset, law: Distribution) -> tuple[float, float, float]:
    """The mean, and the SDs between and within batches, on the law's axis."""
    from scipy.optimize import minimize

    sample, pooled = data.sample, fit(data, law.name)
    lower, upper = (
        (law.to_axis(x) - pooled.mu) / pooled.sigma for x in (sample.lower, sample.upper)
    )
    rows = np.array([lower, upper, sample.count])
    batches = [rows[:, part] for _, part in data.groups("batch").rows()]

    def deviance(point: Floats) -> float:
        mean, between, within = point[0], point[1], math.exp(point[2])
        return -2 * sum(_batch_loglik(batch, mean, between, within) for batch in batches)

    options = {"xatol": 1e-6, "initial_simplex": [0, 0.5, -0.5] + 0.4 * np.eye(4, 3)}
    mean, between, log_within = minimize(
        deviance, np.zeros(3), method="Nelder-Mead", options=options
    ).x
    between = round(abs(between), 5)
    return (
        pooled.mu + pooled.sigma * mean,
        pooled.sigma * between,
        pooled.sigma * math.exp(log_within),
    )


class RandomBatchFigures(Mapping[str, float]):
    """The figures of a bound's `working`. The bound doesn't need them, so they wait to be read."""

    def __init__(self, data: Dataset, law: Distribution, bound_on_axis: float, sign: int) -> None:
        self._data, self._law, self._bound, self._sign = data, law, bound_on_axis, sign

    @cached_property
    def _figures(self) -> dict[str, float]:
        mean, between, within = variance_components(self._data, self._law)
        k = self._sign * (self._bound - mean) / math.hypot(between, within)
        return {"mean": mean, "SD between": between, "SD within": within, "k": k}

    def __getitem__(self, name: str) -> float:
        return self._figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)
