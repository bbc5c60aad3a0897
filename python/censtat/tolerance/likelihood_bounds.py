"""Bounds from the likelihood, on the y axis: by the core, or in closed form where there is one.

For complete normal and lognormal data the conditional bound is the noncentral t one: the mean, less
or plus k standard deviations. As k depends on the size alone, the core integrates one standard
sample of each size, and that serves every sample of the size.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.data.censoring import Censoring
from censtat.data.groups import run_starts
from censtat.data.sample import Columns, Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.distributions import NORMAL, Distribution
from censtat.likelihood.grounds import Grounds
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.parallel import Job, thread_count
from censtat.tolerance.basis_result import BasisRequest

# Beyond these, squares or rounding could spoil a variance, and the core decides what can be said.
_LEAST_SIGMA, _GREATEST_SIGMA, _LEAST_RELATIVE_SIGMA = 1e-100, 1e100, 1e-7
# So that the working arrays stay in the cache. Large fresh ones cost more than the arithmetic.
_GROUPS_AT_A_TIME = 2048


class ToleranceFactors(NamedTuple):
    """How many sigmas, by maximum likelihood or as known, lie from the mean to each answer."""

    value: float
    estimate: float


def _may_be_closed_form(censoring: Censoring, law: Distribution, request: BasisRequest) -> bool:
    """A test with a level that nothing happened to reach is no complete one."""
    return (
        law.law == "normal"
        and request.method in (None, "conditional")
        and censoring.scheme in (None, "complete")
    )


@lru_cache(maxsize=4096)
def _factors(
    n: int, content: float, confidence: float, upper: bool, is_sigma_known: bool
) -> ToleranceFactors:
    """NaN if this size has no bound."""
    if n < 2:
        return ToleranceFactors(math.nan, math.nan)
    below, above = n // 2, n - n // 2
    # Two values whose mean is 0, and whose mean square is 1.
    values = np.array([-math.sqrt(above / below), math.sqrt(below / above)])
    columns = Columns(values, values, np.array([below, above], dtype=np.int64))
    law = NORMAL._replace(scale=1.0) if is_sigma_known else NORMAL
    request = BasisRequest(content, confidence, upper)
    try:
        found = _core.bound(columns, Censoring(), law, request, Job(1))
    except NoEstimateError:
        return ToleranceFactors(math.nan, math.nan)
    return ToleranceFactors(found["value"], found["estimate"])


def _is_well_scaled(mean: Floats | float, sigma: Floats | float, law: Distribution) -> Flags | bool:
    # The logarithm of a value near 1 has the value's own rounding error.
    magnitude = np.abs(mean) + (1 if law.logged else 0)
    least_sigma: Floats | float = _LEAST_RELATIVE_SIGMA * magnitude + _LEAST_SIGMA
    return (sigma > least_sigma) & (sigma < _GREATEST_SIGMA)


def _closed_form_bound(
    sample: Sample, law: Distribution, request: BasisRequest
) -> "_core._Bound | None":
    try:
        fit = _core.fit(sample.columns, law, 1)
    except NoEstimateError:
        return None
    mean, sigma = fit["mu"], fit["sigma"]
    factors = _factors(
        sample.n, request.content, request.confidence, request.upper, law.fixed_scale
    )
    if math.isnan(factors.value) or not _is_well_scaled(mean, sigma, law):
        return None
    return {
        "value": mean + factors.value * sigma,
        "estimate": mean + factors.estimate * sigma,
        "mc_error": 0.0,
        "grounds": Grounds.EXACT_INTEGRAL,
        "fit": fit,
    }


def likelihood_bound(sample: Sample, law: Distribution, request: BasisRequest) -> "_core._Bound":
    work, found = Job(thread_count(request.threads)), None
    if sample.n_exact == sample.n and _may_be_closed_form(sample.censoring, law, request):
        found = _closed_form_bound(sample, law, request)
    return found or _core.bound(sample.columns, sample.censoring, law, request, work)


def _totals(values: Floats, count: Integers | None, rows: Integers) -> Floats:
    """The sum over each group's units, given how many rows each group has."""
    weighted = values if count is None else values * count
    # Groups of one size are the rows of a matrix, which NumPy sums several times as fast.
    if rows.min() == rows.max():
        totals: Floats = np.einsum("ij->i", weighted.reshape(len(rows), -1))
        return totals
    return np.add.reduceat(weighted, rows.cumsum() - rows)


def _moments(
    columns: Columns, starts: Integers, law: Distribution
) -> tuple[Integers, Floats, Floats]:
    """Each group's size, mean and maximum-likelihood sigma."""
    rows = np.diff(starts)
    n = rows if columns.count is None else np.add.reduceat(columns.count, starts[:-1])
    mean, squares = np.empty((2, len(n)))
    for first in range(0, len(n), _GROUPS_AT_A_TIME):
        groups = slice(first, first + _GROUPS_AT_A_TIME)
        own_starts = starts[first : groups.stop + 1]
        own_rows = slice(own_starts[0], own_starts[-1])
        y = law.to_axis(columns.lower[own_rows])
        count = None if columns.count is None else columns.count[own_rows]
        mean[groups] = _totals(y, count, rows[groups]) / n[groups]
        deviations = y - mean[groups].repeat(rows[groups])
        squares[groups] = _totals(deviations**2, count, rows[groups])
    return n, mean, np.sqrt(squares / n)


def _closed_form_bounds(
    columns: Columns, starts: Integers, law: Distribution, request: BasisRequest
) -> tuple[dict[str, Floats], Flags]:
    """The columns of `_core.bound_many`, and the groups for which they hold."""
    with np.errstate(all="ignore"):
        n, mean, sigma = _moments(columns, starts, law)
        if law.scale is not None:
            sigma = np.full(len(n), law.scale)
        sizes = np.where(_is_well_scaled(mean, sigma, law), n, 0)
    if (is_censored := columns.lower != columns.upper).any():
        sizes[np.logical_or.reduceat(is_censored, starts[:-1])] = 0
    rising = np.sort(sizes)
    distinct = rising[run_starts(rising)[:-1]]
    by_size = [
        _factors(size, request.content, request.confidence, request.upper, law.fixed_scale)
        for size in distinct.tolist()
    ]
    to_value, to_estimate = np.transpose(by_size).take(distinct.searchsorted(sizes), axis=1)
    found = {
        "value": mean + to_value * sigma,
        "estimate": mean + to_estimate * sigma,
        "mc_error": np.zeros(len(n)),
        "grounds": np.full(len(n), float(Grounds.EXACT_INTEGRAL)),
    }
    return found, ~np.isnan(to_value)


def _after(done: int, work: Job) -> Job:
    """The job for what is left, whose progress counts on from `done`."""
    if (report := work.report) is None:
        return work
    report(done)
    return work._replace(report=lambda more: report(done + more))


def likelihood_bounds(
    columns: Columns,
    starts: Integers,
    censoring: Censoring,
    law: Distribution,
    request: BasisRequest,
    work: Job,
) -> "_core._Outcomes":
    """Group i has the rows from `starts[i]` to `starts[i + 1]`."""
    if not _may_be_closed_form(censoring, law, request):
        return _core.bound_many(columns, starts, censoring, law, request, work)
    found, is_served = _closed_form_bounds(columns, starts, law, request)
    work = _after(int(is_served.sum()), work)
    codes = np.zeros(len(is_served), dtype=np.int64)
    if is_served.all():
        return {"columns": found, "codes": codes, "reasons": [""]}
    is_left, rows = ~is_served, np.diff(starts)
    columns, starts = columns.take(is_left.repeat(rows)), np.append(0, rows[is_left].cumsum())
    others = _core.bound_many(columns, starts, censoring, law, request, work)
    for name, column in found.items():
        column[is_left] = others["columns"][name]
    codes[is_left] = others["codes"]
    return {"columns": found, "codes": codes, "reasons": others["reasons"]}
