"""Basis values, singly and by group, and the profile likelihood of a quantile."""

import math
from typing import Any

import numpy as np

from censtat import _core
from censtat.data.censoring import PIVOTAL_SCHEMES
from censtat.data.dataset import Dataset
from censtat.data.door import SampleLike, as_dataset
from censtat.data.groups import Groups
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.distributions import DISTRIBUTIONS, distribution
from censtat.likelihood.fitting import Fit, fit, outcome_table
from censtat.support import arguments
from censtat.support.jobs import Progress, job
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table
from censtat.tolerance.bound import (
    LIKELIHOOD_METHODS,
    Basis,
    Request,
    basis_result,
    checked_content,
    checked_request,
)
from censtat.tolerance.nonparametric import nonparametric_basis
from censtat.tolerance.pooling import anova_basis

METHODS = (*LIKELIHOOD_METHODS, "anova")
BASIS_DISTRIBUTIONS = (*DISTRIBUTIONS, "nonparametric")


def basis(
    sample: SampleLike,
    dist: str = "normal",
    *,
    content: float = 0.90,
    confidence: float = 0.95,
    side: str = "lower",
    method: str = "conditional",
    batch: Any = None,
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
    method : {"conditional", "profile", "likelihood_ratio", "anova"}
        Lawless's conditional bound is exact for complete, Type II and weakest-of-k data.
        The ANOVA method is for complete data from batches that differ.
    batch : array_like, optional
        Each value's batch, for the ANOVA method.

    Examples
    --------
    >>> coupons = censtat.Sample.weakest_of([893, 977, 897, 927, 937, 831, 1046, 873], sites=2)
    >>> round(basis(coupons).value, 1)
    789.1
    """
    arguments.choice(method, "method", METHODS)
    request = checked_request(content, confidence, side, method)
    if method == "anova":
        return anova_basis(as_dataset(sample, {"batch": batch}, grouped=True), dist, request)
    if batch is not None:
        raise InputError("batch= is for method='anova'; allowables tests whether batches differ")
    if _is_nonparametric(dist, method):
        return nonparametric_basis(as_dataset(sample), request)
    return _likelihood_basis(as_dataset(sample), dist, request)


def _is_nonparametric(dist: str, method: str) -> bool:
    if arguments.choice(dist, "dist", BASIS_DISTRIBUTIONS) != "nonparametric":
        return False
    if method != "conditional":
        raise InputError(f"method={method!r} needs a distribution; leave it out for nonparametric")
    return True


def _is_conditional(dist: str, method: str) -> bool:
    # With sigma fixed, there is nothing to integrate or maximise over.
    return method == "conditional" or (method == "profile" and DISTRIBUTIONS[dist].fixed_scale)


def _likelihood_basis(data: Dataset, dist: str, request: Request) -> Basis:
    law = distribution(dist)
    law.check(data)
    value, estimate, found = _core.bound(data.sample.columns, law.core, request)
    if law.logged:
        value, estimate = law.from_axis(value), law.from_axis(estimate)
        if value in (0, math.inf):
            warn(f"the data say so little that the bound is {value:g} to a float's precision")
    exact = _is_conditional(dist, request.method) and data.sample.scheme in PIVOTAL_SCHEMES
    fitted = Fit(dist, found[0], found[1], found[2], found[3:], data.sample)
    return basis_result(data.sample, dist, request, (value, estimate), exact, fitted)


def basis_many(
    sample: SampleLike,
    dist: str = "normal",
    *,
    by: Any = None,
    content: float = 0.90,
    confidence: float = 0.95,
    side: str = "lower",
    method: str = "conditional",
    threads: int | None = None,
    progress: Progress = None,
) -> Table:
    """`basis` for each group. A group with no estimate is marked, and stops nothing.

    `by` is as for `fit_many`.
    The columns are group, value, estimate, guarantee, ok and reason.

    Examples
    --------
    >>> basis_many([[9.1, 10.4, 10.9, 9.8], [7, 7, 7, 7]])["ok"]
    array([ True, False])
    """
    arguments.choice(method, "method", LIKELIHOOD_METHODS)
    request = checked_request(content, confidence, side, method)
    data = as_dataset(sample, {"by": by}, grouped=True)
    groups = data.groups("by")
    if _is_nonparametric(dist, method):
        return _nonparametric_many(data, groups, request)
    law = distribution(dist)
    law.check(data)
    with job(threads, progress, len(groups.labels)) as how:
        found, codes, reasons = _core.bound_many(
            groups.columns(data.sample), groups.starts, law.core, request, how
        )
    value, estimate, pivotal = found.reshape(3, -1)
    exact = (pivotal == 1) & (
        _is_conditional(dist, method) and data.sample.censoring.scheme != "type_1"
    )
    guarantee = np.array(["", "approximate", "exact"], dtype=object)[(codes == 0) * (1 + exact)]
    columns = {
        "value": law.from_axis(value),
        "estimate": law.from_axis(estimate),
        "guarantee": guarantee,
    }
    return outcome_table(groups.labels, columns, codes, reasons)


def _nonparametric_many(data: Dataset, groups: Groups, request: Request) -> Table:
    rows, reasons = [], {"": 0}
    for _, members in groups.rows():
        try:
            found = nonparametric_basis(data.take(members), request)
            rows.append((found.value, found.estimate, found.guarantee, 0))
        except NoEstimateError as error:
            rows.append((math.nan, math.nan, "", reasons.setdefault(str(error), len(reasons))))
    *values, codes = zip(*rows, strict=True)
    columns = dict(zip(("value", "estimate", "guarantee"), values, strict=True))
    return outcome_table(groups.labels, columns, np.array(codes), list(reasons))


@result
class Profile(Plotted):
    """The relative profile likelihood R(t) of a quantile. Call it with one t or many."""

    estimate: float
    content: float
    side: str
    fit: Fit

    def __call__(self, t: Any) -> Any:
        law, values = DISTRIBUTIONS[self.fit.dist], arguments.as_floats(t, "t")
        arguments.require(~np.isnan(values), "t", values, "is not a number")
        columns, y = self.fit.sample.columns, np.ravel(law.to_axis(values))
        ratio = _core.profile(columns, law.core, self.content, self.side == "upper", y)
        return ratio.reshape(values.shape)[()]

    def summary(self) -> Summary:
        share = self.content if self.side == "upper" else 1 - self.content
        title = f"Profile likelihood of the {share:.6g} quantile, {self.fit.dist}"
        return Summary(title, {"estimate": self.estimate})


def profile(
    sample: SampleLike, dist: str = "normal", *, content: float = 0.90, side: str = "lower"
) -> Profile:
    """The relative profile likelihood of the quantile that `basis` bounds; 1 at the estimate.

    Examples
    --------
    >>> ratio = profile([9.1, 10.4, 10.9, 9.8])
    >>> ratio([8.0, ratio.estimate]).round(3)
    array([0.271, 1.   ])
    """
    content, found = checked_content(content), fit(sample, dist)
    upper = arguments.choice(side, "side", ("lower", "upper")) == "upper"
    return Profile(float(found.quantile(content if upper else 1 - content)), content, side, found)
