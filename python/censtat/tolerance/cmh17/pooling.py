"""Normal basis values with the spread pooled across conditions, and the checks that allow it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.distributions import NORMAL
from censtat.likelihood.grounds import Grounds
from censtat.support import arguments
from censtat.support.arguments import Floats
from censtat.support.table import Table
from censtat.support.text import some_of
from censtat.tolerance.basis_result import (
    Basis,
    BasisRequest,
    Working,
    basis_result,
    checked_request,
)
from censtat.tolerance.batches import values_by_group
from censtat.tolerance.cmh17.decisions import overridden
from censtat.tolerance.cmh17.diagnostics.complete import (
    Diagnostic,
    equal_variance,
    goodness_of_fit,
    judged,
    not_run,
)
from censtat.tolerance.cmh17.diagnostics.condition import CompleteChecker
from censtat.tolerance.cmh17.factors import modified_sd, require_complete, tolerance_factor

ENOUGH_DATA, BATCHES_AGREE = "pooling_data", "pooling_batches"
POOLED_NORMAL, EQUAL_SD, EQUAL_CV = "pooled_normal_fit", "pooled_equal_sd", "pooled_equal_cv"
OVERRIDABLE = (ENOUGH_DATA, POOLED_NORMAL, EQUAL_SD, EQUAL_CV)
_LEAST_SPECIMENS, _LEAST_BATCHES = 15, 3


class Condition(NamedTuple):
    """What pooling needs to know of one condition's complete data."""

    name: str
    data: Dataset
    values: Floats
    # The values that its diagnostics look at, which the modified CV stretches.
    checked: Floats
    n_batches: int
    between_batches: Diagnostic
    sd: float

    @classmethod
    def of(
        cls, name: str, checker: CompleteChecker, between: Diagnostic, *, modified_cv: bool
    ) -> "Condition":
        values = checker.values
        sd = float(values.std(ddof=1)) if np.ptp(values) else 0.0
        checked = np.concatenate(checker.parts)
        sd = modified_sd(values) if modified_cv else sd
        return cls(name, checker.data, values, checked, checker.n_batches, between, sd)

    @property
    def mean(self) -> float:
        return float(self.values.mean())


def enough_data(conditions: Sequence[Condition]) -> Diagnostic:
    short = [
        f"{own.name} has {len(own.values)} from {own.n_batches}"
        for own in conditions
        if len(own.values) < _LEAST_SPECIMENS or own.n_batches < _LEAST_BATCHES
    ]
    need = f"each condition needs {_LEAST_SPECIMENS} specimens from {_LEAST_BATCHES} batches"
    fewest = min(len(own.values) for own in conditions)
    return judged(ENOUGH_DATA, fewest, _LEAST_SPECIMENS, not short, "; ".join([need, *short]))


def batches_agree(conditions: Sequence[Condition]) -> Diagnostic:
    if all(own.between_batches.status == "not run" for own in conditions):
        return not_run(BATCHES_AGREE, conditions[0].between_batches.detail)
    differing = [own.name for own in conditions if own.between_batches.status == "failed"]
    detail = f"the batches differ in {some_of(differing)}" if differing else "none differ"
    return judged(BATCHES_AGREE, len(differing), 0, not differing, detail)


def _over_their_means(conditions: Sequence[Condition]) -> list[Floats] | None:
    if min(own.mean for own in conditions) <= 0:
        return None
    return [own.checked / own.mean for own in conditions]


def pooled_normal_fit(conditions: Sequence[Condition]) -> Diagnostic:
    if (divided := _over_their_means(conditions)) is None:
        return not_run(POOLED_NORMAL, "it needs means above 0")
    return replace(goodness_of_fit(np.concatenate(divided), "normal"), name=POOLED_NORMAL)


def equal_sd(conditions: Sequence[Condition]) -> Diagnostic:
    return replace(equal_variance([own.checked for own in conditions]), name=EQUAL_SD)


def equal_cv(conditions: Sequence[Condition]) -> Diagnostic:
    if (divided := _over_their_means(conditions)) is None:
        return not_run(EQUAL_CV, "it needs means above 0")
    return replace(equal_variance(divided), name=EQUAL_CV)


class Verdict(NamedTuple):
    # "sd", "cv", or None if pooling is refused.
    spread: str | None
    reason: str
    checks: tuple[Diagnostic, ...] = ()


def judge_pooling(
    conditions: Sequence[Condition], spreads: Sequence[str], reasons: Mapping[str, str]
) -> Verdict:
    """By the handbook's order. The first of the `spreads` that the conditions share is pooled."""
    tests = (enough_data, batches_agree, pooled_normal_fit, equal_sd, equal_cv)
    checks = {found.name: overridden(found, reasons) for found in (t(conditions) for t in tests)}
    listed = tuple(checks.values())
    if not checks[ENOUGH_DATA].is_accepted:
        return Verdict(None, checks[ENOUGH_DATA].detail, listed)
    if checks[BATCHES_AGREE].status == "failed":
        return Verdict(
            None, f"{checks[BATCHES_AGREE].detail}; leave that out to pool the rest", listed
        )
    if not checks[POOLED_NORMAL].is_accepted:
        return Verdict(None, "the values over their conditions' means are not normal", listed)
    for spread in spreads:
        if checks[EQUAL_SD if spread == "sd" else EQUAL_CV].is_accepted:
            return Verdict(spread, f"the conditions share one {spread.upper()}", listed)
    names = " or one ".join(spread.upper() for spread in spreads)
    return Verdict(None, f"the conditions don't share one {names} (Levene's test)", listed)


def pooled_values(
    conditions: Sequence[Condition], spread: str, request: BasisRequest, *, modified_cv: bool
) -> list[Basis]:
    if not any(np.ptp(own.values) for own in conditions):
        raise NoEstimateError("no condition has values that differ, so there is no spread to pool")
    scales = [own.mean if spread == "cv" else 1.0 for own in conditions]
    df = sum(len(own.values) - 1 for own in conditions)
    squares = (
        (len(own.values) - 1) * (own.sd / scale) ** 2
        for own, scale in zip(conditions, scales, strict=True)
    )
    pooled, name = (
        math.sqrt(sum(squares) / df),
        f"pooled {spread.upper()}{'*' if modified_cv else ''}",
    )
    formula = f"mean {request.symbol} k × {name}"
    if spread == "cv":
        formula = f"mean × (1 {request.symbol} k × {name})"
    is_exact = spread == "sd" and not modified_cv

    def value(own: Condition, scale: float) -> Basis:
        k, reach = tolerance_factor(len(own.values), df, request), request.sign * pooled * scale
        return basis_result(
            own.data.sample,
            "normal",
            request,
            method=f"pooled_{spread}",
            grounds=Grounds.EXACT_FORMULA if is_exact else Grounds.APPROXIMATE_FORMULA,
            value=own.mean + k * reach,
            estimate=float(own.mean + NORMAL.quantile(request.content) * reach),
            working=Working(formula, {"mean": own.mean, name: pooled, "df": df, "k": k}),
        )

    return list(map(value, conditions, scales))


def _conditions(data: Dataset, *, needs_positive_means: bool, modified_cv: bool) -> list[Condition]:
    groups, found = data.groups("condition"), []
    for (label, rows), values in zip(groups.rows(), values_by_group(data, groups), strict=True):
        if needs_positive_means and values.mean() <= 0:
            raise InputError(
                f"condition {label!r} has a mean of {values.mean():g}, and a coefficient of "
                "variation needs one above 0"
            )
        checker = CompleteChecker(data.take(rows), 0, modified_cv=modified_cv)
        between = checker.between_batches()
        found.append(Condition.of(str(label), checker, between, modified_cv=modified_cv))
    return found


def _doubts(conditions: Sequence[Condition], spread: str) -> list[str]:
    between, normal = batches_agree(conditions), pooled_normal_fit(conditions)
    levene = (equal_sd if spread == "sd" else equal_cv)(conditions)
    sayings = (
        (between, f"{between.detail}, so pooled values may be too high; use allowables"),
        (normal, f"the values over their conditions' means are not normal (p = {normal.p:.2g})"),
        (
            levene,
            f"the conditions don't share one {spread.upper()} (Levene's test, p = {levene.p:.2g})",
        ),
    )
    return [saying for check, saying in sayings if check.status == "failed"]


def pooled_basis(
    sample: SampleLike,
    condition: ArrayLike | None = None,
    *,
    batch: ArrayLike | None = None,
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
    batch : array_like, optional
        Each value's batch. Without it, the batches are taken to agree.
    method : {"sd", "cv"}
        Whether the conditions share a standard deviation or a coefficient of variation.
    modified_cv : bool
        Raise each CV under 8% first: to 6% if it is under 4%, else to CV/2 + 4%.
    content, confidence, side
        As for `basis`.

    Returns
    -------
    Table
        condition, value, n, mean, cv and guarantee. If a check of pooling fails, there is a
        warning, and the guarantee is "approximate"; `allowables` would refuse to pool.

    Raises
    ------
    InputError
        If a value is censored.

    References
    ----------
    CMH-17-1G, volume 1, section 8.3.5.

    Examples
    --------
    >>> pooled_basis([[101, 98, 104, 97], [81, 77, 84, 79]])["value"].round(1)
    array([91. , 71.2])
    """
    spread = arguments.choice(method, "method", ("sd", "cv"))
    modified_cv = arguments.flag(modified_cv, "modified_cv")
    request = checked_request(content, confidence, side, method)
    data = as_dataset(sample, {"condition": condition, "batch": batch}, grouped=True)
    require_complete(data, "pooling", "use allowables, or basis_many for a value from each group")
    conditions = _conditions(
        data, needs_positive_means=spread == "cv" or modified_cv, modified_cv=modified_cv
    )
    values = pooled_values(conditions, spread, request, modified_cv=modified_cv)
    doubts = _doubts(conditions, spread)
    for doubt in doubts:
        warn(doubt)
    means = np.array([own.mean for own in conditions])
    sds = [own.values.std(ddof=1) if len(own.values) > 1 else np.nan for own in conditions]
    with np.errstate(divide="ignore", invalid="ignore"):
        cv = sds / means
    return Table(
        {
            "condition": data.groups("condition").labels,
            "value": [each.value for each in values],
            "n": [len(own.values) for own in conditions],
            "mean": means,
            "cv": cv,
            "guarantee": ["approximate" if doubts else each.guarantee for each in values],
        }
    )
