"""The handbook's normal bounds for complete data in groups: ANOVA, and pooling."""

from dataclasses import replace
from typing import Any

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.door import SampleLike, as_dataset
from censtat.data.groups import Groups
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.distributions import NORMAL, distribution
from censtat.likelihood.grounds import Grounds
from censtat.support import arguments
from censtat.support.arguments import Array, Floats
from censtat.support.table import Table
from censtat.tolerance.bound import Basis, Request, basis_result, checked_request
from censtat.tolerance.diagnostics import equal_variance, specimen_values

ANOVA_BATCHES = 5


@np.errstate(divide="ignore")  # older SciPy flags a division at one degree of freedom
def tolerance_factor(n: Any, df: Any, request: Request) -> Any:
    from scipy.stats import nct

    return nct.ppf(request.confidence, df, NORMAL.quantile(request.content) * n**0.5) / n**0.5


def _complete_groups(data: Dataset, groups: Groups, method: str) -> list[Floats]:
    sample = data.sample
    if sample.n_exact < sample.n:
        row = int(np.argmax((sample.lower != sample.upper) & (sample.count > 0)))
        raise InputError(
            f"{data.describe_row(row)} is censored, and {method} is for complete data; "
            "use allowables, or basis_many for a value from each group"
        )
    parts = [specimen_values(sample, rows) for _, rows in groups.rows()]
    for label, part in zip(groups.labels, parts, strict=True):
        if not len(part):
            raise InputError(f"the group {arguments.plain(label)!r} has only counts of zero")
    return parts


def _moments(parts: list[Floats]) -> tuple[Array, Floats, Floats]:
    """Each group's size, mean, and sum of squares about its mean."""
    sizes, means = (
        np.array([len(part) for part in parts]),
        np.array([part.mean() for part in parts]),
    )
    return sizes, means, np.array([part.var() if np.ptp(part) else 0.0 for part in parts]) * sizes


def anova_basis(data: Dataset, dist: str, request: Request) -> Basis:
    """Vangel's bound for values that vary between batches as well as within them."""
    law = distribution(arguments.choice(dist, "dist, for method='anova'", ("normal", "lognormal")))
    law.check(data)
    groups = data.groups("batch")
    parts = [law.to_axis(part) for part in _complete_groups(data, groups, "the ANOVA method")]
    sizes, means, squares = _moments(parts)
    n, batches = sizes.sum(), len(sizes)
    if batches < 2 or n == batches:
        raise NoEstimateError(
            "the ANOVA method needs two or more batches, one of them with two or more specimens; "
            "otherwise leave out method='anova'"
        )
    if not np.ptp(np.concatenate(parts)):
        raise NoEstimateError("all the values are equal, so there is no spread to bound")
    mean = sizes @ means / n
    between, within = sizes @ (means - mean) ** 2 / (batches - 1), squares.sum() / (n - batches)
    effective = (n - sizes @ sizes / n) / (batches - 1)
    mixed = between + (effective - 1) * within
    factor, few = (
        tolerance_factor(n, n - 1, request),
        tolerance_factor(batches, batches - 1, request),
    )
    if between > within:
        root = effective**-0.5
        factor = (factor - few * root + (few - factor) * (between / mixed) ** 0.5) / (1 - root)
    spread = (mixed / effective) ** 0.5 * (1 if request.upper else -1)
    value, estimate = (
        law.from_axis(float(mean + k * spread)) for k in (factor, NORMAL.quantile(request.content))
    )
    found = basis_result(
        data.sample,
        dist,
        request,
        method="anova",
        grounds=Grounds.APPROXIMATE_FORMULA,
        value=value,
        estimate=estimate,
    )
    if batches >= ANOVA_BATCHES:
        return found
    note = f"the ANOVA method needs {ANOVA_BATCHES} batches to certify a value, and has {batches}"
    return replace(found, label=f"{found.label} estimate", notes=(note,))


def pooled_basis(
    sample: SampleLike,
    condition: Any = None,
    *,
    method: str = "sd",
    modified_cv: bool = False,
    content: float = 0.90,
    confidence: float = 0.95,
    side: str = "lower",
) -> Table:
    """A normal basis value for each condition, with the spread pooled across conditions.

    Parameters
    ----------
    sample
        Complete data.
    condition : array_like
        Each value's label; without it, `sample` holds one condition a row.
    method : {"sd", "cv"}
        Whether the conditions share a standard deviation or a coefficient of variation.
        Levene's test checks this, and a failure is a `CenstatWarning`.
    modified_cv : bool
        Raise each CV under 8% first: to 6% if it is under 4%, else to CV/2 + 4%.

    Returns
    -------
    Table
        condition, value, n, mean, cv and guarantee.

    Examples
    --------
    >>> pooled_basis([[101, 98, 104, 97], [81, 77, 84, 79]])["value"].round(1)
    array([91. , 71.2])
    """
    by_cv = arguments.choice(method, "method", ("sd", "cv")) == "cv"
    modified = arguments.flag(modified_cv, "modified_cv")
    request = checked_request(content, confidence, side, method)
    data = as_dataset(sample, {"condition": condition}, grouped=True)
    groups = data.groups("condition")
    parts = _complete_groups(data, groups, "pooling")
    sizes, means, squares = _moments(parts)
    if (by_cv or modified) and means.min() <= 0:
        raise InputError(
            f"condition {arguments.plain(groups.labels[means.argmin()])!r} has a mean of "
            f"{means.min():g}, and a coefficient of variation needs one above 0"
        )
    if not squares.any():
        raise NoEstimateError("no condition has values that differ, so there is no spread to pool")
    with np.errstate(divide="ignore", invalid="ignore"):
        sd = np.sqrt(squares / (sizes - 1))
        cv = sd / means
    used = np.nan_to_num(
        np.maximum(cv, np.maximum(0.06, cv / 2 + 0.04)) * means if modified else sd
    )
    scale, df = means if by_cv else np.ones(len(means)), (sizes - 1).sum()
    pooled = np.sqrt((sizes - 1) @ (used / scale) ** 2 / df)
    stretch = np.divide(used, sd, out=np.ones(len(sd)), where=sd > 0) / scale
    levene = equal_variance([part * factor for part, factor in zip(parts, stretch, strict=True)])
    if levene.status == "failed":
        warn(f"the conditions don't share one {method.upper()} (Levene's test, p = {levene.p:.2g})")
    reach = tolerance_factor(sizes, df, request) * pooled * scale
    guarantee = np.full(len(sizes), "approximate" if by_cv or modified else "exact")
    value = means + reach if request.upper else means - reach
    columns = {"value": value, "n": sizes, "mean": means, "cv": cv, "guarantee": guarantee}
    return Table({"condition": groups.labels} | columns)
