"""The whole flow of CMH-17: pooling first if it is asked for, and else each condition alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.errors import InputError, warn
from censtat.support import arguments
from censtat.support.parallel import Seed, seed_from
from censtat.tolerance.batches import BATCH_METHODS
from censtat.tolerance.cmh17 import pooling
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.decisions import (
    METHODS,
    Choice,
    Override,
    parse_overrides,
    reasons_for,
)
from censtat.tolerance.cmh17.diagnostics.condition import (
    BETWEEN_BATCHES,
    EQUAL_VARIANCE,
    FIT_CHECKS,
    OUTLIERS,
    OUTLIERS_WITHIN,
    CompleteChecker,
)
from censtat.tolerance.cmh17.factors import normalised
from censtat.tolerance.cmh17.single_point import ConditionOptions, Examined

OVERRIDABLE = (
    *(OUTLIERS_WITHIN, BETWEEN_BATCHES, EQUAL_VARIANCE, OUTLIERS),
    *FIT_CHECKS,
    *pooling.OVERRIDABLE,
)
_EITHER_SPREAD = ("sd", "cv")


def _spreads_to_pool(pool: bool | str) -> tuple[str, ...]:
    if isinstance(pool, str):
        return (arguments.choice(pool, "pool", _EITHER_SPREAD),)
    return _EITHER_SPREAD if arguments.flag(pool, "pool") else ()


def _as_conditions(examined: Mapping[Any, Examined]) -> list[pooling.Condition] | None:
    """None if any is censored."""
    found = []
    for label, own in examined.items():
        if not isinstance(own.checker, CompleteChecker):
            return None
        between, modified_cv = own.checks[BETWEEN_BATCHES], own.asked.modified_cv
        found.append(
            pooling.Condition.of(str(label), own.checker, between, modified_cv=modified_cv)
        )
    return found


def _verdict(
    examined: Mapping[Any, Examined], spreads: tuple[str, ...], reasons: Mapping[str, str]
) -> pooling.Verdict:
    if len(examined) < 2:
        return pooling.Verdict(None, "it needs two or more conditions")
    if (conditions := _as_conditions(examined)) is None:
        return pooling.Verdict(None, "it is for complete data")
    return pooling.judge_pooling(conditions, spreads, reasons)


def _pooled(examined: Mapping[Any, Examined], verdict: pooling.Verdict) -> dict[Any, Allowables]:
    conditions, spread = _as_conditions(examined), verdict.spread
    assert conditions
    assert spread
    modified_cv = all(own.asked.modified_cv for own in examined.values())
    choice = Choice(f"pooled_{spread}", f"the batches agree, and {verdict.reason}")

    def result(place: int, own: Examined) -> Allowables:
        return own.result(
            choice,
            lambda request: pooling.pooled_values(
                conditions, spread, request, modified_cv=modified_cv
            )[place],
        )

    return {label: result(place, own) for place, (label, own) in enumerate(examined.items())}


def _about_pooling(verdict: pooling.Verdict, *, was_asked_for: bool) -> str:
    if verdict.spread and was_asked_for:
        return f"{verdict.reason}, which is pooled"
    alone = "each condition has its own values"
    if was_asked_for:
        return f"{alone}, since pooling is refused: {verdict.reason}"
    if verdict.spread:
        return f"{alone}; pooling is allowed, as {verdict.reason}, and may be asked for"
    return alone


def _of_conditions(
    data: Dataset, asked: ConditionOptions, overrides: list[Override], spreads: tuple[str, ...]
) -> Allowables:
    examined = {
        label: Examined.of(
            data.take(rows), asked._replace(reasons=reasons_for(overrides, str(label)))
        )
        for label, rows in data.groups("condition").rows()
    }
    verdict = _verdict(examined, spreads or _EITHER_SPREAD, asked.reasons)
    reason = _about_pooling(verdict, was_asked_for=bool(spreads))
    is_pooled = bool(spreads and verdict.spread)
    if is_pooled:
        conditions = _pooled(examined, verdict)
    else:
        conditions = {
            label: own.single_point(wants_modified_cv=asked.modified_cv)
            for label, own in examined.items()
        }
    return Allowables(
        method=f"pooled_{verdict.spread}" if is_pooled else None,
        reason=reason,
        diagnostics=verdict.checks if spreads else (),
        conditions=conditions,
        seed=asked.seed,
        data=data,
        modified_cv=any(own.modified_cv for own in conditions.values()),
        doubts=(reason,) if spreads and not is_pooled else (),
    )


def _idle_overrides(found: Allowables, overrides: list[Override]) -> list[str]:
    parts = {"": found} | {str(label): part for label, part in found.conditions.items()}

    def counts(override: Override) -> bool:
        concerned = [parts[override.condition]] if override.condition else parts.values()
        return any(part.rests_on_the_override_of(override.name) for part in concerned)

    return [
        f"the override of {each.key} changes nothing: that check passed, or decides nothing here"
        for each in overrides
        if not counts(each)
    ]


def allowables(
    sample: SampleLike,
    batch: ArrayLike | None = None,
    condition: ArrayLike | None = None,
    *,
    pool: bool | str = False,
    modified_cv: bool = False,
    method: str | None = None,
    thickness: ArrayLike | None = None,
    plies: ArrayLike | None = None,
    nominal_ply: float | None = None,
    overrides: Mapping[str, str] | None = None,
    rng: Seed = None,
) -> Allowables:
    """A- and B-basis values with their diagnostics, by the method that the data call for.

    Batches that differ lead to the ANOVA method, or with censoring to random batches. Otherwise
    the values are normal if that fits, else the better fit of Weibull and lognormal, else
    nonparametric.

    Parameters
    ----------
    sample
        As for `fit`, complete or censored.
    batch, condition : array_like, optional
        Each value's labels.
    pool : bool or {"sd", "cv"}
        Pool the conditions' SD, or else their CV, if the diagnostics allow it. If they don't,
        each condition stands alone, and a warning says why.
    modified_cv : bool
        Raise each CV under 8%, for the diagnostics and the normal and pooled values.
    method : str, optional
        Force normal, weibull, lognormal, nonparametric, anova or random_batches, or handbook for
        the Weibull with the handbook's factors. It is recorded as your choice.
    thickness, plies, nominal_ply : array_like, int or array_like, float
        Normalise each value by its specimen's thickness per ply over the nominal one.
    overrides : dict, optional
        Your reason for going on as if a diagnostic had passed, by its name, or by
        "condition:name" for one condition.
    rng : seed or numpy.random.Generator
        For the simulated p-values and bounds of censored data.

    Returns
    -------
    Allowables

    Raises
    ------
    InputError
        If labels don't match the values, an override names no diagnostic, or options conflict.

    References
    ----------
    CMH-17-1G, volume 1, section 8.3.

    Examples
    --------
    >>> coupons = censtat.Sample.weakest_of(censtat.datasets.coupons()["strength"], sites=2)
    >>> found = allowables(coupons)
    >>> print(found.b.dist, round(found.b.value, 1), found.b.label)
    normal 846.6 B-basis estimate
    """
    is_one_number = plies is not None and np.ndim(plies) == 0
    labels = {"batch": batch, "condition": condition, "thickness": thickness}
    data = as_dataset(sample, labels | {"plies": None if is_one_number else plies})
    if is_one_number:
        data = data.labelled({"plies": np.full(len(data.sample.lower), plies)})
    data, spreads = normalised(data, nominal_ply), _spreads_to_pool(pool)
    if method is not None and arguments.choice(method, "method", METHODS) and spreads:
        raise InputError("give only one of method= and pool=")
    if method in BATCH_METHODS and "batch" not in data.labels:
        raise InputError(f"method={method!r} needs batch=")
    names = list(map(str, data.groups("condition").labels)) if "condition" in data.labels else []
    parsed = parse_overrides(overrides, OVERRIDABLE, names)
    modified_cv = arguments.flag(modified_cv, "modified_cv")
    asked = ConditionOptions(reasons_for(parsed, ""), seed_from(rng), method, modified_cv)
    if names:
        found = _of_conditions(data, asked, parsed, spreads)
    else:
        found = Examined.of(data, asked).single_point(wants_modified_cv=modified_cv)
        if spreads:
            refusal = "pooling is refused: it needs two or more conditions"
            found = replace(found, doubts=(*found.doubts, refusal))
    found = replace(found, doubts=(*found.doubts, *_idle_overrides(found, parsed)))
    for doubt in found.all_doubts():
        warn(doubt)
    return found
