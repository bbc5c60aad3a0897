"""The whole flow of CMH-17: pooling first if it is asked for, and else each condition alone."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.errors import InputError, warn
from censtat.support import arguments
from censtat.support.choices import AllowablesMethod, PooledSpread
from censtat.support.messages import Option
from censtat.support.parallel import Seed, seed_from, thread_count
from censtat.tolerance.batches import BATCH_METHODS
from censtat.tolerance.cmh17 import pooling
from censtat.tolerance.cmh17.allowables_result import Allowables, bears_on
from censtat.tolerance.cmh17.diagnostics.condition import CHECKS, FlowOptions
from censtat.tolerance.cmh17.single_point import condition_of, condition_result, single_point
from censtat.tolerance.cmh17.specimens import normalised

_EITHER_SPREAD = get_args(PooledSpread)


class _Override(NamedTuple):
    # "" for every condition.
    condition: str
    name: str
    reason: str


def _parsed_overrides(given: Mapping[str, str] | None, conditions: list[str]) -> list[_Override]:
    """Those for every condition come first, so that a condition's own reason replaces theirs."""
    if not isinstance(given, Mapping | None):
        raise arguments.refusal("overrides", " must map each diagnostic's name to your reason")
    found = []
    for key, reason in (given or {}).items():
        condition, _, name = str(key).rpartition(":")
        arguments.choice(name, "overrides", (*CHECKS, *pooling.OVERRIDABLE))
        if condition and condition not in conditions:
            raise arguments.refusal("overrides", f": there is no condition {condition!r}")
        if not isinstance(reason, str) or not reason.strip():
            raise arguments.refusal("overrides", f": {key!r} needs your reason, as text")
        found.append(_Override(condition, name, reason))
    return sorted(found)


def _reasons_for(condition: str, overrides: list[_Override]) -> dict[str, str]:
    return {each.name: each.reason for each in overrides if each.condition in ("", condition)}


def _idle_override_warnings(found: Allowables, overrides: list[_Override]) -> Iterator[str]:
    parts = {"": found} | {str(label): part for label, part in found.conditions.items()}
    for condition, name, _ in overrides:
        has_an_effect = any(
            check.name == name and check.reason and bears_on(check, part.method)
            for part in ([parts[condition]] if condition else parts.values())
            for check in part.diagnostics
        )
        if not has_an_effect:
            key = f"{condition}:{name}" if condition else name
            yield (
                f"the override of {key} changes nothing: that check passed, or decides nothing here"
            )


def _spreads_to_pool(pool: bool | PooledSpread) -> Sequence[PooledSpread]:
    if isinstance(pool, str):
        return [arguments.choice(pool, "pool", _EITHER_SPREAD)]
    return _EITHER_SPREAD if arguments.flag(pool, "pool") else ()


def _pooled(
    conditions: pooling.Conditions, spread: PooledSpread, reason: str
) -> dict[Hashable, Allowables]:
    def result(label: Hashable) -> Allowables:
        return condition_result(
            conditions[label],
            f"pooled_{spread}",
            f"the batches agree, and {reason}",
            lambda request: pooling.pooled_values(conditions, spread, request)[label],
        )

    return {label: result(label) for label in conditions}


def _of_conditions(
    data: Dataset, options: FlowOptions, overrides: list[_Override], spreads: Sequence[PooledSpread]
) -> Allowables:
    """Without `spreads` nothing is pooled, but the reason says if pooling would be allowed."""
    conditions = {}
    for label, rows in data.groups("condition").rows():
        its_options = options._replace(overrides=_reasons_for(str(label), overrides))
        conditions[label] = condition_of(data.take(rows), its_options)
    decision = pooling.decide_pooling(conditions, spreads or _EITHER_SPREAD, options.overrides)
    if spreads and decision.spread:
        results = _pooled(conditions, decision.spread, decision.reason)
        method, reason = f"pooled_{decision.spread}", f"{decision.reason}, which is pooled"
    else:
        results = {label: single_point(condition) for label, condition in conditions.items()}
        method, reason = None, "each condition has its own values"
        if spreads:
            reason += f", since pooling is refused: {decision.reason}"
        elif decision.spread:
            reason += f"; pooling is allowed, as {decision.reason}, and may be asked for"
    return Allowables(
        method=method,
        reason=reason,
        diagnostics=decision.checks if spreads else (),
        conditions=results,
        seed=options.seed,
        data=data,
        modified_cv=any(each.modified_cv for each in results.values()),
        doubts=(reason,) if spreads and not method else (),
    )


def allowables(
    sample: SampleLike,
    batch: ArrayLike | None = None,
    condition: ArrayLike | None = None,
    *,
    pool: bool | PooledSpread = False,
    modified_cv: bool = False,
    method: AllowablesMethod | None = None,
    thickness: ArrayLike | None = None,
    plies: ArrayLike | None = None,
    nominal_ply: float | None = None,
    overrides: Mapping[str, str] | None = None,
    rng: Seed = None,
    threads: int | None = None,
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
        each condition gets its own values, and a warning says why.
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
    rng, threads
        For the simulated p-values and bounds of censored data, as for `basis`.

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
    if method is not None:
        arguments.choice(method, "method", get_args(AllowablesMethod))
    if method and spreads:
        raise InputError("give only one of ", Option("method"), " and ", Option("pool"))
    if method in BATCH_METHODS and "batch" not in data.labels:
        raise InputError(Option("method", method), " needs ", Option("batch"))
    names = list(map(str, data.groups("condition").labels)) if "condition" in data.labels else []
    parsed = _parsed_overrides(overrides, names)
    options = FlowOptions(
        seed=seed_from(rng),
        threads=thread_count(threads),
        overrides=_reasons_for("", parsed),
        method=method,
        modified_cv=arguments.flag(modified_cv, "modified_cv"),
    )
    if names:
        found = _of_conditions(data, options, parsed, spreads)
    else:
        found = single_point(condition_of(data, options))
    warnings = list(found.doubts)
    if spreads and not names:
        warnings.append("pooling is refused: it needs two or more conditions")
    found = replace(found, doubts=(*warnings, *_idle_override_warnings(found, parsed)))
    for warning in found.all_doubts():
        warn(warning)
    return found
