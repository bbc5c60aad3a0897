"""Basis values, singly and by group, and the profile likelihood of a quantile."""

import math
from dataclasses import replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.data.coerce import LabelsLike, SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.data.groups import Groups
from censtat.data.sample import Sample
from censtat.errors import InputError, warn
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fit import Fit, fit, fitted_quantile
from censtat.likelihood.fit_many import outcome_table
from censtat.likelihood.grounds import (
    FEW_MEASURED_WARNING,
    TOO_LARGE_WARNING,
    Grounds,
    is_in_undercoverage_region,
)
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.choices import (
    BasisDistribution,
    BasisMethod,
    BoundSide,
    DistributionName,
    LikelihoodMethod,
)
from censtat.support.messages import Option
from censtat.support.parallel import Job, Progress, Seed, job, seed_from
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table
from censtat.support.text import some_of
from censtat.tolerance.basis_result import (
    ALL_NEGATIVE_WARNING,
    MAY_HAVE_STOPPED_NOTE,
    Basis,
    BasisRequest,
    basis_result,
    below_zero_warning,
    checked_content,
    checked_request,
)
from censtat.tolerance.batches import BATCH_METHODS, anova_basis, random_batches_basis
from censtat.tolerance.cmh17.factors import handbook_basis
from censtat.tolerance.likelihood_bounds import likelihood_bound, likelihood_bounds
from censtat.tolerance.nonparametric import nonparametric_basis, nonparametric_bounds

_METHODS, _LIKELIHOOD_METHODS = get_args(BasisMethod), get_args(LikelihoodMethod)
_DISTRIBUTIONS = get_args(BasisDistribution)
# By code, which is quicker than calling the enumeration.
_GROUNDS = sorted(Grounds)


def basis(
    sample: SampleLike,
    dist: BasisDistribution = "normal",
    *,
    content: float = 0.90,
    confidence: float = 0.95,
    side: BoundSide = "lower",
    method: BasisMethod | None = None,
    batch: ArrayLike | None = None,
    sigma: float | None = None,
    rng: Seed = None,
    threads: int | None = None,
) -> Basis:
    """A one-sided tolerance bound: by default the B-basis; ``content=0.99`` gives the A-basis.

    Parameters
    ----------
    sample : Sample, numbers, cell texts, a data frame's column or scipy.stats.CensoredData
    dist : str
        As for `fit`, or "nonparametric".
    content, confidence : float
        With this confidence, this share of the population lies beyond the bound.
    side : {"lower", "upper"}
    method : str, optional
        None is Lawless's conditional bound where that is exact (complete data, and units
        stopped or withdrawn at failures), and else the bound calibrated by simulating the test.
        "anova" is for complete batches that differ, and "random_batches" for censored ones.
        "handbook" takes the factors of CMH-17. The others are "calibrated", "conditional",
        "profile", "likelihood_ratio" and "wald".
    batch : array_like, optional
        Each value's batch, for "anova" and "random_batches".
    sigma : float, optional
        The scale, if it is known, as for `fit`. A bound then exists even without a failure.
    rng, threads
        For the simulation. The seed is fixed if left out, and threads don't change the answer.

    Returns
    -------
    Basis

    Raises
    ------
    NoEstimateError
        If there is no finite bound. The message says what test would give one.

    References
    ----------
    Lawless, *Statistical Models and Methods for Lifetime Data* (2003), appendix E.
    CMH-17-1G, volume 1, chapter 8.

    Examples
    --------
    >>> coupons = censtat.Sample.weakest_of([893, 977, 897, 927, 937, 831, 1046, 873], sites=2)
    >>> round(basis(coupons).value, 1)
    789.1
    """
    if method is not None:
        arguments.choice(method, "method", _METHODS)
    request = checked_request(content, confidence, side, method, seed_from(rng), threads)
    if sigma is not None and method in (*BATCH_METHODS, "handbook"):
        raise InputError(
            Option("sigma"),
            " can't go with ",
            Option("method", method),
            ", which estimates the spread",
        )
    if method in BATCH_METHODS:
        data = as_dataset(sample, {"batch": batch}, grouped=True)
    elif batch is None:
        data = as_dataset(sample)
    else:
        raise InputError(
            Option("batch"),
            " is for ",
            Option("method", "anova"),
            " or 'random_batches'; allowables chooses by the data",
        )
    found = bound_of(data, dist, request, sigma)
    if warning := below_zero_warning(found):
        warn(warning)
    if not request.upper and found.value < 0 and _negative_rows(data.sample).all():
        warn(ALL_NEGATIVE_WARNING)
        return replace(found, notes=(*found.notes, ALL_NEGATIVE_WARNING))
    return found


def _negative_rows(sample: Sample) -> Flags:
    """The rows whose value or level is negative, and those that count no unit."""
    highest = np.where(np.isfinite(sample.upper), sample.upper, sample.lower)
    is_negative: Flags = (highest < 0) | (sample.count == 0)
    return is_negative


def bound_of(
    data: Dataset, dist: BasisDistribution, request: BasisRequest, sigma: float | None = None
) -> Basis:
    """The bound by the request's method."""
    if request.method == "anova":
        return anova_basis(data, dist, request)
    if request.method == "random_batches":
        return random_batches_basis(data, dist, request)
    if request.method == "handbook":
        return handbook_basis(data, dist, request)
    if (law := _checked_law(dist, request.method, sigma)) is None:
        return nonparametric_basis(data, request)
    return _likelihood_basis(data, law, request)


def _checked_law(
    dist: BasisDistribution, method: BasisMethod | None, sigma: float | None
) -> Distribution | None:
    """None for a nonparametric bound."""
    arguments.choice(dist, "dist", _DISTRIBUTIONS)
    if dist != "nonparametric":
        return distribution(dist, sigma)
    advice = " needs a distribution; leave it out for nonparametric"
    if method not in (None, "conditional"):
        raise InputError(Option("method", method), advice)
    if sigma is not None:
        raise InputError(Option("sigma"), advice)
    return None


def _may_have_stopped_at_failures(sample: Sample, group_codes: Integers) -> Flags:
    """For each group, whether its rows could be withdrawals, with nothing stated against that."""
    n_groups = int(group_codes.max()) + 1
    if sample.censoring.scheme or sample.censoring.levels.ranges:
        return np.zeros(n_groups, dtype=bool)
    is_exact, is_survivor = sample.lower == sample.upper, np.isinf(sample.upper)
    distinct, ranks = np.unique(sample.lower, return_inverse=True)
    keys = group_codes.astype(np.int64) * len(distinct) + ranks
    is_tied = is_survivor & np.isin(keys, keys[is_exact])
    n_tied = np.bincount(group_codes[is_tied], minlength=n_groups)
    n_censored = np.bincount(group_codes[~is_exact], minlength=n_groups)
    found: Flags = (n_tied > 0) & (n_tied == n_censored)
    return found


def _likelihood_basis(data: Dataset, law: Distribution, request: BasisRequest) -> Basis:
    law.check(data)
    sample = data.sample
    found = likelihood_bound(sample, law, request)
    value, grounds = law.from_axis(found["value"]), _GROUNDS[found["grounds"]]
    if law.logged and value in (0, math.inf):
        warn(f"the data say so little that the bound is {value:g} to a float's precision")
    notes: tuple[str, ...] = ()
    if grounds == Grounds.TOO_LARGE_TO_SIMULATE:
        warn(TOO_LARGE_WARNING)
        notes = (TOO_LARGE_WARNING,)
    elif grounds == Grounds.SIMULATION and is_in_undercoverage_region(sample, upper=request.upper):
        warn(FEW_MEASURED_WARNING)
        notes = (FEW_MEASURED_WARNING,)
    if grounds == Grounds.SIMULATION:
        one_group = np.zeros(len(sample.lower), dtype=np.int64)
        if _may_have_stopped_at_failures(sample, one_group)[0]:
            notes += (MAY_HAVE_STOPPED_NOTE,)
    if grounds == Grounds.SUCCESS_RUN:
        # The test level itself, without the rounding of a logarithm and back.
        levels = np.where(np.isfinite(sample.lower), sample.lower, sample.upper)
        value = float(levels[np.abs(levels - value).argmin()])
    default_method = "conditional" if grounds == Grounds.EXACT_INTEGRAL else "calibrated"
    return basis_result(
        sample,
        law.name,
        request,
        method=request.method or default_method,
        grounds=grounds,
        value=value,
        estimate=law.from_axis(found["estimate"]),
        mc_error=found["mc_error"] and float(law.error_from_axis(found["mc_error"], value)),
        fit=Fit(law.name, **found["fit"], sample=sample, law=law) if found["fit"] else None,
        sigma=None if law.name == "exponential" else law.scale,
        notes=notes,
    )


def bounds_of_groups(
    data: Dataset, groups: Groups, law: Distribution, request: BasisRequest, work: Job
) -> tuple[dict[str, Floats], "_core._Outcomes"]:
    """The columns value, estimate and mc_error in the data's units, and the core's outcomes."""
    law.check(data)
    censoring = data.sample.censoring.of_a_part()
    found = likelihood_bounds(
        groups.columns(data.sample), groups.starts, censoring, law, request, work
    )
    columns = {name: law.from_axis(found["columns"][name]) for name in ("value", "estimate")}
    columns["mc_error"] = law.error_from_axis(found["columns"]["mc_error"], columns["value"])
    return columns, found


def basis_many(
    sample: SampleLike,
    dist: BasisDistribution = "normal",
    *,
    by: LabelsLike = None,
    content: float = 0.90,
    confidence: float = 0.95,
    side: BoundSide = "lower",
    method: LikelihoodMethod | None = None,
    sigma: float | None = None,
    rng: Seed = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Table:
    """`basis` for each group. A group with no estimate is marked, and stops nothing.

    Parameters
    ----------
    sample, by, threads, progress
        As for `fit_many`.
    dist, content, confidence, side, method, sigma, rng
        As for `basis`, without the methods for batches and the handbook's.

    Returns
    -------
    Table
        group, value, estimate, guarantee, mc_error, ok and reason.

    Raises
    ------
    InputError
        If a value or label can't be used.

    References
    ----------
    As for `basis`.

    Examples
    --------
    >>> basis_many([[9.1, 10.4, 10.9, 9.8], [7, 7, 7, 7]])["ok"]
    array([ True, False])
    """
    if method is not None:
        arguments.choice(method, "method", _LIKELIHOOD_METHODS)
    request = checked_request(content, confidence, side, method, seed_from(rng))
    data = as_dataset(sample, {"by": by}, grouped=True)
    groups = data.groups("by")
    with job(threads, progress, len(groups.labels)) as work:
        if (law := _checked_law(dist, method, sigma)) is None:
            found, _ = nonparametric_bounds(data, groups, request, work)
            bounds = {name: found["columns"][name] for name in ("value", "estimate")}
            bounds["mc_error"] = 0 * bounds["value"]
        else:
            bounds, found = bounds_of_groups(data, groups, law, request, work)
    grounds = found["columns"]["grounds"]
    if (grounds == Grounds.TOO_LARGE_TO_SIMULATE).any():
        warn(f"in some groups {TOO_LARGE_WARNING}")
    if (is_simulated := grounds == Grounds.SIMULATION).any():
        is_far = is_in_undercoverage_region(groups.counts(data.sample), upper=request.upper)
        if names := some_of(groups.labels[is_far & is_simulated].tolist()):
            warn(f"in group {names}, {FEW_MEASURED_WARNING}")
        is_tied = _may_have_stopped_at_failures(data.sample, groups.codes())
        if names := some_of(groups.labels[is_tied & is_simulated].tolist()):
            warn(f"in group {names}, ", MAY_HAVE_STOPPED_NOTE)
    if not request.upper and (is_below_zero := bounds["value"] < 0).any():
        if data.sample.positive:
            names = some_of(groups.labels[is_below_zero].tolist())
            warn(f"the bound is below zero though every value is above it, in group {names}")
        negative_rows = groups.gathered(_negative_rows(data.sample))
        is_negative = np.logical_and.reduceat(negative_rows, groups.starts[:-1])
        if names := some_of(groups.labels[is_negative & is_below_zero].tolist()):
            warn(f"in group {names}, ", ALL_NEGATIVE_WARNING)
    mc_error = bounds.pop("mc_error")
    columns = bounds | {"guarantee": Grounds.guarantees(grounds), "mc_error": mc_error}
    return outcome_table(groups.labels, columns, found)


@result
class Profile(Plotted):
    """The relative profile likelihood R(t) of a quantile. Call it with one t or many."""

    estimate: float
    content: float
    side: BoundSide
    fit: Fit

    def __call__(self, t: ArrayLike) -> Floats | float:
        law, values = self.fit.law, arguments.as_floats(t, "t")
        arguments.require(~np.isnan(values), "t", values, "is not a number")
        columns, y = self.fit.sample.columns, np.ravel(law.to_axis(values))
        ratio = _core.profile(columns, law, self.content, self.side == "upper", y)
        return ratio.reshape(values.shape)[()]

    def summary(self) -> Summary:
        share = self.content if self.side == "upper" else 1 - self.content
        title = f"Profile likelihood of the {share:.6g} quantile, {self.fit.dist}"
        return Summary(title, {"estimate": self.estimate})


def profile(
    sample: SampleLike,
    dist: DistributionName = "normal",
    *,
    content: float = 0.90,
    side: BoundSide = "lower",
    sigma: float | None = None,
) -> Profile:
    """The relative profile likelihood of the quantile that `basis` bounds; 1 at the estimate.

    Parameters
    ----------
    sample, dist, content, side, sigma
        As for `basis`.

    Returns
    -------
    Profile
        A function of the quantile.

    Raises
    ------
    NoEstimateError
        If the likelihood has no maximum.

    References
    ----------
    Meeker, Hahn and Escobar, *Statistical Intervals*, 2nd edition (2017), chapter 12.

    Examples
    --------
    >>> ratio = profile([9.1, 10.4, 10.9, 9.8])
    >>> ratio([8.0, ratio.estimate]).round(3)
    array([0.271, 1.   ])
    """
    content, found = checked_content(content), fit(sample, dist, sigma=sigma)
    upper = arguments.choice(side, "side", get_args(BoundSide)) == "upper"
    estimate = float(fitted_quantile(found, content if upper else 1 - content))
    return Profile(estimate, content, side, found)
