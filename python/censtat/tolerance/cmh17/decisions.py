"""The flow's decisions: which method, and whether a value may be certified."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.errors import InputError
from censtat.support.arguments import choice
from censtat.tolerance.basis import bound_of
from censtat.tolerance.basis_result import Basis, BasisRequest
from censtat.tolerance.batches import BATCH_METHODS, anova_basis, random_batches_basis
from censtat.tolerance.cmh17.diagnostics.complete import Diagnostic
from censtat.tolerance.cmh17.diagnostics.condition import BETWEEN_BATCHES, DISTRIBUTIONS, best_fit
from censtat.tolerance.cmh17.factors import handbook_basis, normal_basis

# "handbook" is the Weibull with the handbook's factors.
METHODS = (*DISTRIBUTIONS, "nonparametric", *BATCH_METHODS, "handbook")
CONTENTS = {"B": 0.90, "A": 0.99}
# Batches that are worth under this share of their number hardly count.
_LEAST_BALANCE = 2 / 3


class Minimum(NamedTuple):
    specimens: int
    batches: int


# What certifies a value, by its content, as CMH-17 practice has it.
_MINIMUMS = {0.90: Minimum(18, 3), 0.99: Minimum(55, 5)}


class Choice(NamedTuple):
    method: str
    reason: str


def _about_the_batches(between: Diagnostic) -> str:
    if between.status == "not run":
        return f"batches weren't compared ({between.detail})"
    return "the batches agree" if between.status == "passed" else "the batches are taken to agree"


def _for_batches_that_differ(is_complete: bool) -> Choice:
    if is_complete:
        return Choice("anova", "the batches differ, so the ANOVA method is used")
    return Choice("random_batches", "the censored batches differ, so they are taken as random")


def choose(checks: Mapping[str, Diagnostic], *, is_complete: bool) -> Choice:
    if checks[BETWEEN_BATCHES].status == "failed":
        return _for_batches_that_differ(is_complete)
    start = _about_the_batches(checks[BETWEEN_BATCHES])
    fits = {dist: checks[f"{dist}_fit"] for dist in DISTRIBUTIONS if f"{dist}_fit" in checks}
    if dist := best_fit(fits):
        verb = "fits" if fits[dist].status == "passed" else "is taken to fit"
        if dist == "normal":
            return Choice(dist, f"{start}, and the normal distribution {verb}")
        return Choice(
            dist, f"{start}; the normal distribution is not accepted, and the {dist} {verb} best"
        )
    if fits["normal"].status == "not run":
        return Choice(
            "nonparametric", f"{start}, and no fit could be tested ({fits['normal'].detail})"
        )
    return Choice(
        "nonparametric", f"{start}, and no distribution fits, so the values are nonparametric"
    )


def by_the_user(method: str, own: Choice) -> Choice:
    agrees = own.method == ("weibull" if method == "handbook" else method)
    verdict = "agree" if agrees else f"would lead to {own.method}"
    return Choice(
        method, f"the method is the user's choice; the diagnostics {verdict}: {own.reason}"
    )


def value_by(
    method: str, data: Dataset, request: BasisRequest, *, modified_cv: bool = False
) -> Basis:
    if method in BATCH_METHODS:
        bound = anova_basis if method == "anova" else random_batches_basis
        return bound(data.take(data.sample.count > 0), "normal", request)
    if method == "handbook":
        return handbook_basis(data, "weibull", request)
    if modified_cv:
        return normal_basis(data, "normal", request, modified_cv=True)
    return bound_of(data, method, request)


def specimens_in(data: Dataset) -> int:
    sample = data.sample
    if sample.scheme == "weakest_of":
        return sample.n_exact
    return int(sample.count[:: sample.censoring.rows_per_value].sum())


def _lacks(value: Basis, have: Minimum, between: Diagnostic) -> str | None:
    least = _MINIMUMS[value.content]
    if have.specimens < least.specimens or have.batches < least.batches:
        source = f" from {have.batches}" if have.batches else ", and no batch labels"
        return (
            f"certifying needs {least.specimens} specimens from {least.batches} batches; "
            f"there are {have.specimens}{source}"
        )
    return "certifying needs batches that were compared" if between.status == "not run" else None


def labelled(value: Basis, have: Minimum, between: Diagnostic) -> Basis:
    """As an estimate, if the data are too few to certify it."""
    if not (lack := _lacks(value, have, between)):
        return value
    label = f"{value.label.removesuffix(' estimate')} estimate"
    return replace(value, label=label, notes=(*value.notes, lack))


def imbalance(data: Dataset) -> str | None:
    if "batch" not in data.labels:
        return None
    sizes = np.bincount(group(data.labels["batch"]).codes(), data.sample.count)
    sizes = sizes[sizes > 0]
    worth = sizes.sum() ** 2 / (sizes @ sizes)
    if worth >= _LEAST_BALANCE * len(sizes) - 1e-9:
        return None
    return (
        f"the {len(sizes)} batches are so unequal that they count as only {worth:.1f}: one holds "
        f"{sizes.max() / sizes.sum():.0%} of the specimens, so a batch effect may go unseen"
    )


class Override(NamedTuple):
    # "" for every condition.
    condition: str
    name: str
    reason: str

    @property
    def key(self) -> str:
        return f"{self.condition}:{self.name}" if self.condition else self.name


def parse_overrides(
    given: Mapping[str, str] | None, names: Collection[str], conditions: Collection[str]
) -> list[Override]:
    """Those for every condition come first, so that a condition's own reason replaces theirs."""
    if not isinstance(given, Mapping | None):
        raise InputError("overrides must map each diagnostic's name to your reason")
    found = []
    for key, reason in (given or {}).items():
        condition, _, name = str(key).rpartition(":")
        choice(name, "overrides", names)
        if condition and condition not in conditions:
            raise InputError(f"overrides: there is no condition {condition!r}")
        if not isinstance(reason, str) or not reason.strip():
            raise InputError(f"overrides: {key!r} needs your reason, as text")
        found.append(Override(condition, name, reason))
    return sorted(found)


def reasons_for(overrides: list[Override], condition: str) -> dict[str, str]:
    return {each.name: each.reason for each in overrides if each.condition in ("", condition)}


def overridden(check: Diagnostic, reasons: Mapping[str, str]) -> Diagnostic:
    if check.name not in reasons or check.status == "passed":
        return check
    return replace(check, status="overridden", reason=reasons[check.name])
