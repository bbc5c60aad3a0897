"""Normal basis values with the spread pooled across conditions, and the checks that allow it."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import starmap
from types import MappingProxyType
from typing import NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.coerce import SampleLike, as_dataset
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.distributions import NORMAL
from censtat.likelihood.grounds import Grounds
from censtat.support import arguments
from censtat.support.arguments import Floats
from censtat.support.choices import (
    BoundSide,
    PooledSpread,
)
from censtat.support.messages import Message, Option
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
from censtat.tolerance.cmh17.diagnostics.complete import (
    BETWEEN_BATCHES,
    Diagnostic,
    equal_variance,
    goodness_of_fit,
    judged,
    not_run,
    overridden,
)
from censtat.tolerance.cmh17.diagnostics.condition import Condition, FlowOptions
from censtat.tolerance.cmh17.factors import require_complete, tolerance_factor
from censtat.tolerance.cmh17.preparation import is_normalised

_ENOUGH_DATA, _BATCHES_AGREE, _NORMAL_FIT = "pooling_data", "pooling_batches", "pooled_normal_fit"
_EQUAL_SPREAD: dict[PooledSpread, str] = {"sd": "pooled_equal_sd", "cv": "pooled_equal_cv"}
OVERRIDABLE = (_ENOUGH_DATA, _NORMAL_FIT, *_EQUAL_SPREAD.values())
_LEAST_SPECIMENS, _LEAST_BATCHES = 15, 3
_NEED = f"each condition needs {_LEAST_SPECIMENS} specimens from {_LEAST_BATCHES} batches"
# Under one SD the log ratio is about normal, with some mean −m and the variance 2m. Whatever m
# is, it then exceeds z²/2 no more often than a standard normal exceeds z: here 5% of the time.
CLEARLY_BETTER = 1.645**2 / 2
_NOT_NORMAL = "the values over their conditions' means are not normal"

Conditions: TypeAlias = Mapping[Hashable, Condition]


def _shortfall(label: Hashable, condition: Condition) -> str | None:
    specimens, batches = len(condition.values), condition.batch_count
    if specimens >= _LEAST_SPECIMENS and batches.counted >= _LEAST_BATCHES:
        return None
    return f"{label} has {specimens} from {batches}"


def _enough_data(conditions: Conditions) -> Diagnostic:
    short = list(filter(None, starmap(_shortfall, conditions.items())))
    fewest = min(len(each.values) for each in conditions.values())
    return judged(_ENOUGH_DATA, fewest, _LEAST_SPECIMENS, not short, "; ".join([_NEED, *short]))


def _batches_agree(conditions: Conditions) -> Diagnostic:
    checks = {label: each.check(BETWEEN_BATCHES) for label, each in conditions.items()}
    if all(check.status == "not run" for check in checks.values()):
        return not_run(_BATCHES_AGREE, next(iter(checks.values())).detail)
    differing = [label for label, check in checks.items() if check.status == "failed"]
    detail = f"the batches differ in {some_of(differing)}" if differing else "none differ"
    return judged(_BATCHES_AGREE, len(differing), 0, not differing, detail)


def _over_their_means(conditions: Conditions) -> list[Floats] | None:
    if min(each.mean for each in conditions.values()) <= 0:
        return None
    return [np.concatenate(each.batches) / each.mean for each in conditions.values()]


def _normal_fit(conditions: Conditions) -> Diagnostic:
    if (divided := _over_their_means(conditions)) is None:
        return not_run(_NORMAL_FIT, "it needs means above 0")
    return replace(goodness_of_fit(np.concatenate(divided), "normal"), name=_NORMAL_FIT)


def _equal_spread(conditions: Conditions, spread: PooledSpread) -> Diagnostic:
    name = _EQUAL_SPREAD[spread]
    if spread == "sd":
        return equal_variance([np.concatenate(each.batches) for each in conditions.values()], name)
    if (divided := _over_their_means(conditions)) is None:
        return not_run(name, "it needs means above 0")
    return equal_variance(divided, name)


class PoolingDecision(NamedTuple):
    # None if pooling is refused.
    spread: PooledSpread | None
    reason: str
    checks: tuple[Diagnostic, ...] = ()
    # The conditions that are pooled, and what keeps the others out.
    members: Conditions = MappingProxyType({})
    obstacles: tuple[str, ...] = ()


def _obstacles(conditions: Conditions, overrides: Mapping[str, str]) -> dict[Hashable, str]:
    """What keeps a condition out of the pool, whatever the others are like."""
    some_are_normalised = any(is_normalised(each.data) for each in conditions.values())
    found = {}
    for label, each in conditions.items():
        if not each.is_complete:
            found[label] = f"{label} has censored values"
        elif some_are_normalised and not is_normalised(each.data):
            found[label] = f"{label} is not normalised"
        elif _ENOUGH_DATA not in overrides and (shortfall := _shortfall(label, each)):
            found[label] = f"{_NEED}, and {shortfall}"
        elif each.check(BETWEEN_BATCHES).status == "failed":
            found[label] = f"the batches differ in {label}"
    return found


def _checks(conditions: Conditions, overrides: Mapping[str, str]) -> tuple[Diagnostic, ...]:
    if len(conditions) < 2:
        return ()
    found = [_enough_data(conditions), _batches_agree(conditions), _normal_fit(conditions)]
    found += [_equal_spread(conditions, spread) for spread in _EQUAL_SPREAD]
    return tuple(overridden(check, overrides) for check in found)


def decide_pooling(
    conditions: Conditions, spreads: Sequence[PooledSpread], overrides: Mapping[str, str]
) -> PoolingDecision:
    """By the handbook's order, among the conditions that qualify.

    The first of the `spreads` that those share is pooled.
    """
    obstacles = _obstacles(conditions, overrides)
    members = {label: each for label, each in conditions.items() if label not in obstacles}
    if len(members) < 2:
        complete = {label: each for label, each in conditions.items() if each.is_complete}
        reason = "; ".join(["it needs two or more conditions", *obstacles.values()])
        return PoolingDecision(None, reason, _checks(complete, overrides))
    checks = _checks(members, overrides)
    _, _, normal, equal_sd, equal_cv = checks
    who = f"the conditions {some_of(list(members), 12)}" if obstacles else "the conditions"
    if not normal.is_accepted:
        return PoolingDecision(None, "; ".join([_NOT_NORMAL, *obstacles.values()]), checks)
    for spread in spreads:
        if (equal_sd if spread == "sd" else equal_cv).is_accepted:
            reason = f"{who} share one {spread.upper()}"
            return PoolingDecision(spread, reason, checks, members, tuple(obstacles.values()))
    names = " or one ".join(spread.upper() for spread in spreads)
    return PoolingDecision(None, f"{who} don't share one {names} (Levene's test)", checks)


def log_ratio_for_one_cv(means: Floats, variances: Floats, df: Floats) -> Floats:
    """ln of the likelihood of the variances under one CV, over that under one SD.

    The conditions lie along the last axis.
    """
    of_one_sd, of_one_cv = variances @ df, (variances / means**2) @ df
    return np.asarray(df.sum() / 2 * np.log(of_one_sd / of_one_cv) - np.log(means) @ df)


def one_cv_fits_clearly_better(conditions: Conditions) -> bool:
    """Judged on the scatter as it was measured, since the modified CV evens out the CVs."""
    parts = [each.values for each in conditions.values() if len(each.values) > 1]
    means = np.array([part.mean() for part in parts])
    if min(each.mean for each in conditions.values()) <= 0 or not any(map(np.ptp, parts)):
        return False
    variances = np.array([part.var(ddof=1) for part in parts])
    df = np.array([len(part) - 1.0 for part in parts])
    return bool(log_ratio_for_one_cv(means, variances, df) > CLEARLY_BETTER)


def pooled_values(
    conditions: Conditions, spread: PooledSpread, request: BasisRequest
) -> dict[Hashable, Basis]:
    members = conditions.values()
    if not any(np.ptp(each.values) for each in members):
        raise NoEstimateError("no condition has values that differ, so there is no spread to pool")

    def scale(condition: Condition) -> float:
        return condition.mean if spread == "cv" else 1.0

    df = sum(len(each.values) - 1 for each in members)
    squares = sum((len(each.values) - 1) * (each.sd / scale(each)) ** 2 for each in members)
    pooled = math.sqrt(squares / df)
    modified_cv = all(each.modified_cv for each in members)
    name = f"pooled {spread.upper()}{'*' if modified_cv else ''}"
    formula = f"mean {request.symbol} k × {name}"
    if spread == "cv":
        formula = f"mean × (1 {request.symbol} k × {name})"
    is_exact = spread == "sd" and not modified_cv

    def value(condition: Condition) -> Basis:
        mean, k = condition.mean, tolerance_factor(len(condition.values), df, request)
        signed_sd = request.sign * pooled * scale(condition)
        return basis_result(
            condition.data.sample,
            "normal",
            request,
            method=f"pooled_{spread}",
            grounds=Grounds.EXACT_FORMULA if is_exact else Grounds.APPROXIMATE_FORMULA,
            value=mean + k * signed_sd,
            estimate=float(mean + NORMAL.quantile(request.content) * signed_sd),
            working=Working(formula, {"mean": mean, name: pooled, "df": df, "k": k}),
        )

    return {label: value(condition) for label, condition in conditions.items()}


def _warnings(conditions: Conditions, spread: PooledSpread) -> Iterator[str]:
    if (batches := _batches_agree(conditions)).status == "failed":
        yield f"{batches.detail}, so pooled values may be too high; use allowables"
    if (normal := _normal_fit(conditions)).status == "failed":
        yield f"{_NOT_NORMAL} (p = {normal.p:.2g})"
    if (levene := _equal_spread(conditions, spread)).status == "failed":
        yield f"the conditions don't share one {spread.upper()} (Levene's test, p = {levene.p:.2g})"
    elif spread == "sd" and one_cv_fits_clearly_better(conditions):
        yield Message(
            "one CV fits clearly better than one SD, so the stronger conditions' values may be "
            "too high; compare them with those of ",
            Option("method", "cv"),
        )


def pooled_basis(
    sample: SampleLike,
    condition: ArrayLike | None = None,
    *,
    batch: ArrayLike | None = None,
    method: PooledSpread = "sd",
    modified_cv: bool = False,
    content: float = 0.90,
    confidence: float = 0.95,
    side: BoundSide = "lower",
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
    spread = arguments.choice(method, "method", get_args(PooledSpread))
    modified_cv = arguments.flag(modified_cv, "modified_cv")
    request = checked_request(content, confidence, side)
    data = as_dataset(sample, {"condition": condition, "batch": batch}, grouped=True)
    require_complete(data, "pooling", "use allowables, or basis_many for a value from each group")
    groups, conditions = data.groups("condition"), {}
    for (label, rows), values in zip(groups.rows(), values_by_group(data, groups), strict=True):
        if (spread == "cv" or modified_cv) and values.mean() <= 0:
            raise InputError(
                f"condition {label!r} has a mean of {values.mean():g}, and a coefficient of "
                "variation needs one above 0"
            )
        conditions[label] = Condition(data.take(rows), FlowOptions(), modified_cv=modified_cv)
    bounds = pooled_values(conditions, spread, request).values()
    warnings = list(_warnings(conditions, spread))
    for warning in warnings:
        warn(warning)
    members = conditions.values()
    means = np.array([each.mean for each in members])
    sds = [each.values.std(ddof=1) if len(each.values) > 1 else np.nan for each in members]
    with np.errstate(divide="ignore", invalid="ignore"):
        cv = sds / means
    return Table(
        {
            "condition": groups.labels,
            "value": [bound.value for bound in bounds],
            "n": [len(each.values) for each in members],
            "mean": means,
            "cv": cv,
            "guarantee": ["approximate" if warnings else bound.guarantee for bound in bounds],
        }
    )
