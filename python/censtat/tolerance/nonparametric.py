"""Bounds that assume no distribution: an order statistic, or Hanson and Koopmans's extension."""

import math
from functools import lru_cache

import numpy as np

from censtat.data.arguments import Floats
from censtat.data.sample import Sample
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


def _order_statistic(sample: Sample, rank: int, upper: bool) -> float:
    """The rank-th value from the bound's side, or NaN if censoring hides it."""

    def ranked(bounds: Floats) -> float:
        order = np.argsort(-bounds if upper else bounds)
        return float(bounds[order[np.searchsorted(np.cumsum(sample.count[order]), rank)]])

    least, most = ranked(sample.lower), ranked(sample.upper)
    return least if least == most else math.nan


def nonparametric_basis(sample: Sample, request: Request) -> Basis:
    n, (content, confidence, upper, _) = sample.n, request
    end = "largest" if upper else "smallest"

    def observed(rank: int) -> float:
        if math.isnan(value := _order_statistic(sample, rank, upper)):
            raise NoEstimateError(
                f"this nonparametric bound needs value number {rank} from the {end} of {n}, which "
                "censoring hides; test further, or assume a distribution"
            )
        return value

    estimate = _order_statistic(sample, max(1, math.ceil(n * (1 - content) - 1e-9)), upper)
    if rank := binomial_rank(n, content, confidence):
        notes = (f"the bound is value number {rank} from the {end}",)
        values, request = (observed(rank), estimate), request._replace(method="rank")
        return basis_result(sample, "nonparametric", request, values, True, notes=notes)
    if n < 2:
        raise NoEstimateError("a nonparametric bound needs at least two values")
    if not sample._positive:
        row = int(np.argmin(np.where(np.isfinite(sample.lower), sample.lower, sample.upper)))
        raise InputError(
            f"{sample._describe_row(row)}: with only {n} values a nonparametric bound is by the "
            "Hanson-Koopmans method, which needs values above 0"
        )
    rank = _second_rank(n, content, confidence)
    first, second = observed(1), observed(rank)
    if first == second:
        raise NoEstimateError(
            f"the {rank} {end} values are tied, so the Hanson-Koopmans method has no spread to "
            "extend from; record more digits, or test more specimens"
        )
    z = hanson_koopmans_factor(n, rank, content, confidence)
    with np.errstate(over="ignore"):
        value = float(second * np.float64(first / second) ** z)
    notes = (
        f"too few values for a rank bound: extended from values 1 and {rank} with factor {z:.4g}. "
        "This holds its confidence if the distribution function of ln x is log-concave",
    )
    request = request._replace(method="hanson_koopmans")
    return basis_result(sample, "nonparametric", request, (value, estimate), False, notes=notes)
