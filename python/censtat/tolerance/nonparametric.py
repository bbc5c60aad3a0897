"""Bounds that assume no distribution: an order statistic, or Hanson and Koopmans's extension."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from censtat import _core
from censtat.data.dataset import Dataset
from censtat.errors import InputError, NoEstimateError
from censtat.likelihood.order_statistics import LARGEST_N, expected_normal_order
from censtat.tolerance.bound import Basis, Request, basis_result

# The second order statistic of a B-basis for n = 2, 3, …, 28 (CMH-17-1G, table 8.5.14).
_HANDBOOK_RANKS = (
    2, 3, 4, 4, 5, 5, 6, 6, 6, 7, 7, 7, 8, 8, 8, 8, 9, 9, 10, 10, 10, 11, 11, 11, 11, 11, 12
)  # fmt: skip


def binomial_rank(n: int, content: float, confidence: float) -> int:
    """The highest order statistic that is a bound, or 0 if even the first is not."""
    from scipy.stats import binom

    rank = int(binom.ppf(1 - confidence, n, 1 - content)) + 1
    while rank and binom.sf(rank - 1, n, 1 - content) < confidence:
        rank -= 1
    return rank


@lru_cache(maxsize=1024)
def hanson_koopmans_factor(n: int, rank: int, content: float, confidence: float) -> float:
    """The z of the bound x₍ⱼ₎ (x₍₁₎ / x₍ⱼ₎)^z."""
    from scipy import integrate, optimize, special

    p, shape = 1 - content, (rank, n - rank + 1)
    below = special.betainc(*shape, p)

    def shortfall(log_z: float) -> float:
        def covers(share: float) -> float:
            ratio = (p / special.betaincinv(*shape, share)) ** math.exp(-log_z)
            return float(1 - max(1 - ratio, 0) ** (rank - 1))

        area = integrate.quad(
            covers, below, 1, epsabs=1e-10, epsrel=1e-10, limit=200, full_output=1
        )
        return float(below + area[0] - confidence)

    return math.exp(optimize.brentq(shortfall, -0.1, 30, xtol=1e-10))


def _second_rank(n: int, content: float, confidence: float) -> int:
    from scipy.special import ndtri

    if (content, confidence) == (0.9, 0.95):
        return _HANDBOOK_RANKS[n - 2]
    if (content, confidence) == (0.99, 0.95) or n > LARGEST_N:
        return n
    expected = expected_normal_order(n)

    def miss(rank: int) -> float:
        z = hanson_koopmans_factor(n, rank, content, confidence)
        return float(
            abs(expected[rank - 1] + z * (expected[0] - expected[rank - 1]) - ndtri(1 - content))
        )

    low, high = 2, n
    while high - low > 30:
        third = (high - low) // 3
        low, high = (
            (low, high - third) if miss(low + third) < miss(high - third) else (low + third, high)
        )
    return min(range(low, high + 1), key=miss)


class Rule(NamedTuple):
    """The bound is x₍second₎ (x₍first₎ / x₍second₎)^factor, counting from the bound's side."""

    first: int
    second: int
    factor: float

    @classmethod
    def of(cls, n: int, request: Request) -> "Rule":
        content, confidence, *_ = request
        if rank := binomial_rank(n, content, confidence):
            return cls(rank, rank, 1.0)
        if n < 2:
            raise NoEstimateError("a nonparametric bound needs at least two values")
        rank = _second_rank(n, content, confidence)
        return cls(1, rank, hanson_koopmans_factor(n, rank, content, confidence))

    @property
    def extends(self) -> bool:
        return self.first != self.second

    def bound(self, first: Any, second: Any) -> Any:
        with np.errstate(over="ignore"):
            return second * np.divide(first, second) ** self.factor if self.extends else first


def nonparametric_basis(data: Dataset, request: Request) -> Basis:
    sample = data.sample
    n, rule, end = sample.n, Rule.of(sample.n, request), "largest" if request.upper else "smallest"
    if rule.extends and not sample.positive:
        row = int(np.argmin(np.where(np.isfinite(sample.lower), sample.lower, sample.upper)))
        raise InputError(
            f"{data.describe_row(row)}: with only {n} values a nonparametric bound is by the "
            "Hanson-Koopmans method, which needs values above 0"
        )
    ranks = rule.first, rule.second, max(1, math.ceil(n * (1 - request.content) - 1e-9))
    first, second, estimate = (
        _core.order_statistic(sample.columns, r, request.upper) for r in ranks
    )
    if math.isnan(first + second):
        raise NoEstimateError(
            f"this nonparametric bound needs value number {ranks[not math.isnan(first)]} from the "
            f"{end} of {n}, which censoring hides; test further, or assume a distribution"
        )
    if rule.extends and first == second:
        raise NoEstimateError(
            f"the {rule.second} {end} values are tied, so the Hanson-Koopmans method has no spread "
            "to extend from; record more digits, or test more specimens"
        )
    method, note = "rank", f"the bound is value number {rule.first} from the {end}"
    if rule.extends:
        method = "hanson_koopmans"
        note = (
            f"too few values for a rank bound: extended from values 1 and {rule.second} with "
            f"factor {rule.factor:.4g}. This holds its confidence if the distribution function "
            "of ln x is log-concave"
        )
    values, request = (float(rule.bound(first, second)), estimate), request._replace(method=method)
    return basis_result(sample, "nonparametric", request, values, not rule.extends, notes=(note,))
