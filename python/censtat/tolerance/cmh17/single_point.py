"""The single-point flow: one condition's method, its values, and whether they may be certified."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.errors import InputError, NoEstimateError
from censtat.likelihood.distributions import NORMAL
from censtat.support.choices import AllowablesMethod, DistributionName
from censtat.support.messages import Message
from censtat.support.text import some_of
from censtat.tolerance.basis import bound_of
from censtat.tolerance.basis_result import Basis, BasisRequest, below_zero_warning
from censtat.tolerance.cmh17.allowables_result import THERE_ARE, Allowables
from censtat.tolerance.cmh17.diagnostics.complete import BETWEEN_BATCHES, Diagnostic
from censtat.tolerance.cmh17.diagnostics.condition import (
    CHECKS,
    FIT_CHECKS,
    Condition,
    FlowOptions,
    best_fit,
)
from censtat.tolerance.cmh17.factors import normal_basis

CONTENTS = {"B": 0.90, "A": 0.99}
# The specimens and batches that certify a value, by its content, as CMH-17 practice has it.
_NEEDED_TO_CERTIFY = {0.90: (18, 3), 0.99: (55, 5)}
# Unequal batches get a warning if their effective number is under this share of their number.
_LEAST_BALANCE = 2 / 3


class MethodChoice(NamedTuple):
    method: AllowablesMethod | DistributionName
    reason: str


def choose_method(check: Callable[[str], Diagnostic], *, is_complete: bool) -> MethodChoice:
    """By the handbook's order. `check` is called for only those diagnostics that decide it."""
    between = check(BETWEEN_BATCHES)
    if between.status == "failed" and is_complete:
        return MethodChoice("anova", "the batches differ, so the ANOVA method is used")
    if between.status == "failed":
        reason = "the censored batches differ, so they are taken as random"
        return MethodChoice("random_batches", reason)
    batches = {
        "passed": "the batches agree",
        "overridden": "the batches are taken to agree",
        "not run": f"batches weren't compared ({between.detail})",
    }[between.status]
    if dist := best_fit(check):
        fit = check(f"{dist}_fit")
        if fit.status == "not run":
            return MethodChoice(dist, f"{batches}, and the {dist} distribution is assumed untested")
        fits = "fits" if fit.status == "passed" else "is taken to fit"
        if dist == "normal":
            return MethodChoice(dist, f"{batches}, and the normal distribution {fits}")
        reason = f"{batches}; the normal distribution is not accepted, and the {dist} {fits} best"
        return MethodChoice(dist, reason)
    reason = f"{batches}, and no distribution fits, so the values are nonparametric"
    if (normal := check("normal_fit")).status == "not run":
        reason = f"{batches}, and no fit could be tested ({normal.detail})"
    return MethodChoice("nonparametric", reason)


def users_choice(method: AllowablesMethod, by_diagnostics: MethodChoice) -> MethodChoice:
    agrees = by_diagnostics.method == ("weibull" if method == "handbook" else method)
    verdict = "agree" if agrees else f"would lead to {by_diagnostics.method}"
    reason = f"the method is the user's choice; the diagnostics {verdict}: {by_diagnostics.reason}"
    return MethodChoice(method, reason)


def value_by(
    method: AllowablesMethod | DistributionName, data: Dataset, request: BasisRequest
) -> Basis:
    if method == "handbook":
        return bound_of(data, "weibull", request._replace(method=method))
    if method in ("anova", "random_batches"):
        return bound_of(data.take(data.sample.count > 0), "normal", request._replace(method=method))
    return bound_of(data, method, request)


def specimens_in(data: Dataset) -> int:
    sample = data.sample
    if sample.scheme == "weakest_of":
        return sample.n_exact
    return int(sample.count[:: sample.censoring.rows_per_value].sum())


def _labelled(value: Basis, condition: Condition) -> Basis:
    """As an estimate, if the data are too few to certify it."""
    least_specimens, least_batches = _NEEDED_TO_CERTIFY[value.content]
    specimens, batches = specimens_in(condition.data), condition.batch_count
    fit_check = f"{value.dist}_fit"
    if specimens < least_specimens or batches.counted < least_batches:
        source = f" from {batches.counted}" if condition.n_batches else ", and no batch labels"
        note = (
            f"certifying needs {least_specimens} specimens from {least_batches} batches"
            f"{THERE_ARE}{specimens}{source}"
        )
    elif condition.check(BETWEEN_BATCHES).status == "not run":
        note = "certifying needs batches that were compared"
    elif fit_check in FIT_CHECKS and condition.check(fit_check).status == "not run":
        note = "certifying needs a distribution that was tested"
    else:
        return value
    label = f"{value.label.removesuffix(' estimate')} estimate"
    uncounted = [f"not counted as a batch: {some_of(batches.left_out)}"] if batches.left_out else []
    return replace(value, label=label, notes=(*value.notes, note, *uncounted))


def imbalance_warning(data: Dataset) -> str | None:
    if "batch" not in data.labels:
        return None
    sizes = np.bincount(group(data.labels["batch"]).codes(), data.sample.count)
    sizes = sizes[sizes > 0]
    effective_batches = sizes.sum() ** 2 / (sizes @ sizes)
    if effective_batches >= _LEAST_BALANCE * len(sizes) - 1e-9:
        return None
    return (
        f"the {len(sizes)} batches are so unequal that they count as only "
        f"{effective_batches:.1f}: one holds {sizes.max() / sizes.sum():.0%} of the specimens, "
        "so a batch effect may go unseen"
    )


def condition_of(data: Dataset, options: FlowOptions) -> Condition:
    """At the modified CV if the options ask for that, and the data allow it."""
    allows_it = data.sample.n_exact == data.sample.n and data.sample.positive
    return Condition(data, options, modified_cv=options.modified_cv and allows_it)


def condition_result(
    condition: Condition, method: str, reason: str, value_of: Callable[[BasisRequest], Basis]
) -> Allowables:
    """The A- and B-basis with all the diagnostics. The reason says why a value is missing."""
    options, values = condition.options, {}
    diagnostics = tuple(map(condition.check, CHECKS))
    for letter, content in CONTENTS.items():
        try:
            value = _labelled(value_of(options.request(content)), condition)
            values[letter] = replace(value, _is_chosen_by_diagnostics=options.method is None)
        except (InputError, NoEstimateError) as error:
            reason = Message(reason, f". There is no {letter}-basis: ", error.message)
    warnings = [
        imbalance_warning(condition.data),
        condition.rounding_warning(),
        *map(below_zero_warning, values.values()),
    ]
    return Allowables(
        a=values.get("A"),
        b=values.get("B"),
        method=method,
        reason=reason,
        diagnostics=diagnostics,
        outliers=condition.outliers(),
        seed=options.seed,
        data=condition.data,
        n_batches=condition.batch_count.counted,
        modified_cv=condition.modified_cv,
        is_users_choice=options.method is not None,
        doubts=tuple(filter(None, warnings)),
        _threads=options.threads,
    )


def _each_batch_alone(data: Dataset, options: FlowOptions) -> dict[Hashable, Allowables]:
    overrides = {name: why for name, why in options.overrides.items() if name in FIT_CHECKS}
    options = FlowOptions(options.seed, options.threads, overrides)
    return {
        label: single_point(Condition(data.take(rows), options))
        for label, rows in data.groups("batch").rows()
        if data.sample.count[rows].any()
    }


def single_point(condition: Condition) -> Allowables:
    data, options = condition.data, condition.options
    choice = choose_method(condition.check, is_complete=condition.is_complete)
    method, reason = users_choice(options.method, choice) if options.method else choice
    if condition.modified_cv and method != "normal":
        return single_point(Condition(data, options))
    if condition.modified_cv:
        value_of = partial(normal_basis, data, NORMAL, modified_cv=True)
    else:
        value_of = partial(value_by, method, data)
    found = condition_result(condition, method, reason, value_of)
    if options.modified_cv and not condition.modified_cv:
        warning = (
            "the modified CV was not applied: it is for complete, positive and normal data "
            "from batches that agree at that CV"
        )
        found = replace(found, doubts=(*found.doubts, warning))
    if method == "random_batches" and not options.method:
        joint_method = method if found.a or found.b else None
        found = replace(found, method=joint_method, batches=_each_batch_alone(data, options))
    return found


def flow_basis(data: Dataset, request: BasisRequest) -> Basis:
    """One value of the flow, without the diagnostics that don't decide it."""
    condition = Condition(data, FlowOptions(request.seed, request.threads))
    choice = choose_method(condition.check, is_complete=condition.is_complete)
    return value_by(choice.method, data, request)
