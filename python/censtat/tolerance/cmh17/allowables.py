"""The whole flow of CMH-17: pooling first if it is asked for, and else each condition alone."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

from numpy.typing import ArrayLike

from censtat.data.coerce import SampleLike
from censtat.data.dataset import Dataset
from censtat.errors import InputError, warn
from censtat.support import arguments
from censtat.support.choices import AllowablesMethod, PooledSpread
from censtat.support.messages import Message, Option
from censtat.support.parallel import Seed, seed_from, thread_count
from censtat.support.text import some_of
from censtat.tolerance.batches import BATCH_METHODS
from censtat.tolerance.cmh17 import pooling
from censtat.tolerance.cmh17.allowables_result import Allowables, bears_on
from censtat.tolerance.cmh17.batch_count import count_batches
from censtat.tolerance.cmh17.diagnostics.condition import CHECKS, FlowOptions
from censtat.tolerance.cmh17.overview import each_once, in_figures
from censtat.tolerance.cmh17.preparation import (
    Exclusions,
    is_normalised,
    labelled_specimens,
    normalised_by_condition,
    without_excluded,
)
from censtat.tolerance.cmh17.single_point import condition_of, condition_result, single_point
from censtat.tolerance.cmh17.specimens import as_magnitudes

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


def _conditions_to_pool(given: Iterable[Hashable] | None, conditions: list[str]) -> list[str]:
    if given is None:
        return conditions
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise arguments.refusal("pool_conditions", " must be a list of conditions")
    chosen = list(map(str, given))
    for name in chosen:
        if name not in conditions:
            known = f"; there are {some_of(conditions, 12)}" if conditions else ""
            raise arguments.refusal("pool_conditions", f": there is no condition {name!r}{known}")
    return chosen


class _FlowPlan(NamedTuple):
    options: FlowOptions
    overrides: list[_Override]
    # Without any, nothing is pooled, but the reason says if pooling would be allowed.
    spreads: Sequence[PooledSpread]
    conditions_to_pool: list[str]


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


def _one_cv_warning(by_cv: Mapping[Hashable, Allowables]) -> str:
    values = [f"{in_figures(part.b.value)} for {label}" for label, part in by_cv.items() if part.b]
    return Message(
        "the handbook's order pools the SD, but one CV fits clearly better, so the stronger "
        "conditions' values may be too high; with ",
        Option("pool", "cv"),
        f" the B-basis is {some_of(values, 12)}",
    )


def _pooled_as_decided(
    decision: pooling.PoolingDecision, spread: PooledSpread
) -> tuple[dict[Hashable, Allowables], list[str]]:
    """The results of the pool's members, and the warnings."""
    results = _pooled(decision.members, spread, decision.reason)
    warnings = []
    if decision.obstacles:
        warnings.append(f"not every condition is pooled: {'; '.join(decision.obstacles)}")
    if spread == "sd" and pooling.one_cv_fits_clearly_better(decision.members):
        by_cv = _pooled(decision.members, "cv", "one CV fits clearly better than one SD")
        results = {label: replace(results[label], by_pooled_cv=by_cv[label]) for label in results}
        warnings.append(_one_cv_warning(by_cv))
    return results, warnings


def _of_conditions(data: Dataset, plan: _FlowPlan) -> Allowables:
    options, conditions = plan.options, {}
    for label, rows in data.groups("condition").rows():
        its_options = options._replace(overrides=_reasons_for(str(label), plan.overrides))
        conditions[label] = condition_of(data.take(rows), its_options)
    chosen = {
        label: each for label, each in conditions.items() if str(label) in plan.conditions_to_pool
    }
    decision = pooling.decide_pooling(chosen, plan.spreads or _EITHER_SPREAD, options.overrides)
    pooled: dict[Hashable, Allowables] = {}
    warnings: list[str] = []
    method, reason = None, "each condition has its own values"
    if plan.spreads and decision.spread:
        pooled, warnings = _pooled_as_decided(decision, decision.spread)
        method, reason = f"pooled_{decision.spread}", f"{decision.reason}, which is pooled"
        if len(chosen) < len(conditions):
            reason = f"of {some_of(list(chosen), 12)}, as the user chose, {reason}"
    elif plan.spreads:
        reason += f", since pooling is refused: {decision.reason}"
        warnings = [reason]
    elif decision.spread:
        reason += f"; pooling is allowed, as {decision.reason}, and may be asked for"
    results = {label: pooled.get(label) or single_point(each) for label, each in conditions.items()}
    return Allowables(
        method=method,
        reason=reason,
        diagnostics=decision.checks if plan.spreads else (),
        conditions=results,
        seed=options.seed,
        data=data,
        n_batches=count_batches(data).counted,
        modified_cv=any(each.modified_cv for each in results.values()),
        doubts=tuple(warnings),
    )


def _beside(
    found: Allowables, other: Allowables, attach: Callable[[Allowables, Allowables], Allowables]
) -> Allowables:
    """`found`, in which the whole and each condition have their counterpart in `other`."""
    conditions = {
        label: attach(part, other.conditions[label]) for label, part in found.conditions.items()
    }
    return attach(replace(found, conditions=conditions), replace(other, conditions={}))


def _with_plain(part: Allowables, plain: Allowables) -> Allowables:
    return replace(part, without_modified_cv=plain)


def _with_as_measured(part: Allowables, as_measured: Allowables) -> Allowables:
    return replace(part, as_measured=as_measured) if is_normalised(part.data) else part


def _flow(data: Dataset, plan: _FlowPlan) -> Allowables:
    if "condition" in data.labels:
        found = _of_conditions(data, plan)
    else:
        found = single_point(condition_of(data, plan.options))
    if not found.modified_cv:
        return found
    plain_plan = plan._replace(options=plan.options._replace(modified_cv=False))
    return _beside(found, _flow(data, plain_plan), _with_plain)


def allowables(
    sample: SampleLike,
    batch: ArrayLike | None = None,
    condition: ArrayLike | None = None,
    *,
    pool: bool | PooledSpread = False,
    pool_conditions: Iterable[Hashable] | None = None,
    modified_cv: bool = False,
    method: AllowablesMethod | None = None,
    thickness: ArrayLike | None = None,
    plies: ArrayLike | None = None,
    nominal_ply: float | None = None,
    magnitude: bool | None = None,
    specimen: ArrayLike | None = None,
    exclude: Exclusions | None = None,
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
        each condition gets its own values, and a warning says why. A condition with censored
        values, too few data or batches that differ stands alone, and the rest are pooled.
    pool_conditions : list, optional
        Pool only these conditions; the others get their own values. It implies `pool`.
    modified_cv : bool
        Raise each CV under 8%, for the diagnostics and the normal and pooled values.
    method : str, optional
        Force normal, weibull, lognormal, nonparametric, anova or random_batches, or handbook for
        the Weibull with the handbook's factors. It is recorded as your choice.
    thickness, plies, nominal_ply : array_like, int or array_like, float
        Normalise each value by its specimen's thickness per ply over the nominal one. A condition
        in which a thickness is NaN stays as measured, with a warning.
    magnitude : bool, optional
        Needed if a value is negative. True drops the sign, as of compression; False gives the
        lower bound of the values as they stand.
    specimen : array_like, optional
        Each value's id.
    exclude : dict, optional
        Your reason for leaving out a specimen, by its id or as in "row 14". Without ids, a
        number is a row, counted as in `outliers`.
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
        If labels don't match the values, an override or exclusion names nothing, options
        conflict, or a value is negative and `magnitude` isn't given.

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
    labels = {"batch": batch, "condition": condition, "specimen": specimen}
    given = labelled_specimens(sample, labels | {"thickness": thickness, "plies": plies})
    kept, excluded = without_excluded(given, exclude)
    measured = as_magnitudes(kept, magnitude)
    data, normalising_warnings = normalised_by_condition(measured, nominal_ply)
    spreads = _spreads_to_pool(pool) or (() if pool_conditions is None else _EITHER_SPREAD)
    if method is not None:
        arguments.choice(method, "method", get_args(AllowablesMethod))
    if method and spreads:
        pooling_option = Option("pool" if pool else "pool_conditions")
        raise InputError("give only one of ", Option("method"), " and ", pooling_option)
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
    plan = _FlowPlan(options, parsed, spreads, _conditions_to_pool(pool_conditions, names))
    found = _flow(data, plan)
    if is_normalised(data):
        found = _beside(found, _flow(measured, plan), _with_as_measured)
    warnings = [*each_once(normalising_warnings, "condition"), *found.doubts]
    if spreads and not names:
        warnings.append("pooling is refused: it needs two or more conditions")
    warnings += _idle_override_warnings(found, parsed)
    found = replace(
        found, doubts=tuple(warnings), excluded=excluded, magnitude=measured is not kept
    )
    for warning in found.all_doubts():
        warn(warning)
    return found
