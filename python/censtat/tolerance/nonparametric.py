"""Bounds that assume no distribution: an order statistic, or Hanson and Koopmans's extension."""

import math
from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.data.dataset import Dataset
from censtat.data.groups import Groups
from censtat.errors import InputError, NoEstimateError
from censtat.likelihood.grounds import Grounds
from censtat.likelihood.order_statistics import LARGEST_N, expected_normal_order
from censtat.support.arguments import Array, Floats, Integers
from censtat.support.parallel import Job
from censtat.tolerance.basis_result import Basis, BasisRequest, Working, basis_result

# The second order statistic of a B-basis for n = 2, 3, …, 28 (CMH-17-1G, table 8.5.14).
_HANDBOOK_RANKS = (
    2, 3, 4, 4, 5, 5, 6, 6, 6, 7, 7, 7, 8, 8, 8, 8, 9, 9, 10, 10, 10, 11, 11, 11, 11, 11, 12
)  # fmt: skip


@lru_cache(maxsize=1024)
def binomial_rank(n: int, content: float, confidence: float) -> int:
    """The highest order statistic that is a bound, or 0 if even the first is not."""
    from scipy.special import betainc

    def falls_short(rank: int) -> bool:
        """By the binomial chance that at least `rank` values lie below the quantile."""
        return bool(betainc(rank, n - rank + 1, 1 - content) < confidence)

    return bisect_left(range(1, n + 1), True, key=falls_short)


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

        integral = integrate.quad(
            covers, below, 1, epsabs=1e-10, epsrel=1e-10, limit=200, full_output=1
        )
        return float(below + integral[0] - confidence)

    return math.exp(optimize.brentq(shortfall, -0.1, 30, xtol=1e-10))


def _second_rank(n: int, content: float, confidence: float) -> int:
    from scipy.special import ndtri

    if (content, confidence) == (0.9, 0.95):
        return _HANDBOOK_RANKS[n - 2]
    if (content, confidence) == (0.99, 0.95) or n > LARGEST_N:
        return n
    expected = expected_normal_order(n)

    def bias(rank: int) -> float:
        z = hanson_koopmans_factor(n, rank, content, confidence)
        return float(
            abs(expected[rank - 1] + z * (expected[0] - expected[rank - 1]) - ndtri(1 - content))
        )

    low, high = 2, n
    while high - low > 30:
        third = (high - low) // 3
        low, high = (
            (low, high - third) if bias(low + third) < bias(high - third) else (low + third, high)
        )
    return min(range(low, high + 1), key=bias)


class Rules(NamedTuple):
    """For each group, the bound x₍second₎ (x₍first₎ / x₍second₎)^factor, and the estimate's rank.

    Ranks count from the bound's side. They are equal for a rank bound, and 0 for a single value.
    """

    first: Integers
    second: Integers
    factor: Floats
    estimate: Integers

    @classmethod
    def of(cls, sizes: Array, request: BasisRequest) -> "Rules":
        distinct, which = np.unique(sizes, return_inverse=True)
        rules = [_rule(n, request.content, request.confidence) for n in distinct.tolist()]
        first, second, factor = (np.array(column)[which] for column in zip(*rules, strict=True))
        estimate = np.maximum(1, np.ceil(sizes * (1 - request.content) - 1e-9))
        return cls(
            first.astype(np.int64), second.astype(np.int64), factor, estimate.astype(np.int64)
        )


def _rule(n: int, content: float, confidence: float) -> tuple[int, int, float]:
    if rank := n and binomial_rank(n, content, confidence):
        return rank, rank, 1.0
    if n < 2:
        return 0, 0, 1.0
    rank = _second_rank(n, content, confidence)
    return 1, rank, hanson_koopmans_factor(n, rank, content, confidence)


def _require_positive(data: Dataset, groups: Groups, rules: Rules, sizes: Array) -> None:
    sample = data.sample
    extends = (rules.first != rules.second)[groups.codes()]
    least = np.where(np.isfinite(sample.lower), sample.lower, sample.upper)
    if (bad := extends & ((sample.upper <= 0) | (least < 0))).any():
        row = int(np.argmin(np.where(bad, least, np.inf)))
        raise InputError(
            f"{data.describe_row(row)}: with only {sizes[groups.codes()[row]]} values a "
            "nonparametric bound is by the Hanson-Koopmans method, which needs values above 0"
        )


def nonparametric_bounds(
    data: Dataset, groups: Groups, request: BasisRequest, job: Job
) -> tuple["_core._Outcomes", Rules]:
    columns = groups.columns(data.sample)
    sizes = (
        groups.sizes
        if columns.count is None
        else np.add.reduceat(columns.count, groups.starts[:-1])
    )
    rules = Rules.of(sizes, request)
    if not data.sample.positive:
        _require_positive(data, groups, rules, sizes)
    return _core.nonparametric_bounds(columns, groups.starts, rules, request, job), rules


def _method_and_notes(
    grounds: Grounds, rules: Rules, request: BasisRequest
) -> tuple[str, tuple[str, ...]]:
    if grounds == Grounds.RANK:
        end = "largest" if request.upper else "smallest"
        return "rank", (f"the bound is value number {rules.first[0]} from the {end}",)
    if grounds == Grounds.HANSON_KOOPMANS:
        return "hanson_koopmans", (
            f"too few values for a rank bound: extended from values 1 and {rules.second[0]} with "
            f"factor {rules.factor[0]:.4g}",
        )
    return "success_run" if grounds == Grounds.SUCCESS_RUN else "beta_product", ()


def _working(
    grounds: Grounds, rules: Rules, data: Dataset, request: BasisRequest
) -> Working | None:
    if grounds not in (Grounds.RANK, Grounds.HANSON_KOOPMANS):
        return None
    ends = data.sample.upper if request.upper else data.sample.lower
    order = np.argsort(-ends if request.upper else ends)
    rank = int(rules.second[0])
    first, second = ends[order[np.searchsorted(np.cumsum(data.sample.count[order]), [1, rank])]]
    where = f"x(r) is value number r from the {'largest' if request.upper else 'smallest'}"
    if grounds == Grounds.RANK:
        return Working(where, {"r": rank, "x(r)": second})
    figures = {"r": rank, "x(1)": first, "x(r)": second, "k": rules.factor[0]}
    return Working(f"x(r) × (x(1) / x(r))^k, where {where}", figures)


def nonparametric_basis(data: Dataset, request: BasisRequest) -> Basis:
    one_group = Groups(np.zeros(1), np.array([0, len(data.sample.lower)]), None)
    found, rules = nonparametric_bounds(data, one_group, request, Job(threads=1))
    if found["codes"][0]:
        raise NoEstimateError(found["reasons"][1])
    bound = {name: float(column[0]) for name, column in found["columns"].items()}
    grounds = Grounds(int(bound["grounds"]))
    method, notes = _method_and_notes(grounds, rules, request)
    return basis_result(
        data.sample,
        "nonparametric",
        request,
        method=method,
        grounds=grounds,
        value=bound["value"],
        estimate=bound["estimate"],
        notes=notes,
        working=_working(grounds, rules, data, request),
    )
