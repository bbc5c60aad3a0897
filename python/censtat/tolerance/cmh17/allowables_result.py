"""The result of the allowables flow."""

from collections.abc import Hashable, Iterator
from dataclasses import field

import numpy as np

from censtat.data.dataset import Dataset
from censtat.likelihood.grounds import censoring_in_words
from censtat.support.arguments import choice
from censtat.support.messages import Message
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table, shown
from censtat.tolerance.basis_result import Basis
from censtat.tolerance.cmh17.diagnostics.complete import (
    EQUAL_VARIANCE,
    OUTLIERS,
    OUTLIERS_WITHIN,
    Diagnostic,
)
from censtat.tolerance.cmh17.diagnostics.condition import FIT_CHECKS, NO_OUTLIERS

_CHOSEN_BY_THE_DATA = (
    "here the diagnostics chose the method, and they can miss a small batch effect or a wrong "
    "distribution, so the true confidence may be lower than the stated one"
)


def bears_on(check: Diagnostic, method: str | None) -> bool:
    """Whether a check matters to the values by this method."""
    if check.name == EQUAL_VARIANCE:
        return method == "anova"
    return check.name not in FIT_CHECKS or check.name == f"{method}_fit"


@result
class Allowables(Plotted):
    """A- and B-basis values with what justifies them. Its plot shows the data by batch, with a
    probability plot, or all the conditions on one axis.

    Attributes
    ----------
    a, b : Basis or None
        None where no single value exists; `reason` then says why.
    method : str or None
        normal, weibull, lognormal, nonparametric, anova, random_batches, handbook, pooled_sd or
        pooled_cv.
    reason : str
        Why that method was chosen.
    diagnostics : tuple of Diagnostic
        With several conditions, those of pooling.
    outliers : Table
        row, batch, value and the check that flagged it. No outlier is dropped.
    conditions, batches : dict
        Results like this one by label: for each condition, and for censored batches that differ.
    doubts : tuple of str
        The warnings that were given.
    """

    a: Basis | None = None
    b: Basis | None = None
    method: str | None = None
    reason: str = ""
    diagnostics: tuple[Diagnostic, ...] = ()
    outliers: Table = field(default_factory=lambda: NO_OUTLIERS)
    conditions: dict[Hashable, "Allowables"] = field(default_factory=dict)
    batches: dict[Hashable, "Allowables"] = field(default_factory=dict)
    seed: int = field(kw_only=True)
    data: Dataset = field(repr=False, kw_only=True)
    modified_cv: bool = False
    is_users_choice: bool = False
    doubts: tuple[str, ...] = ()
    # For the values by the other methods, which a report simulates later.
    _threads: int | None = None

    def diagnostic(self, name: str) -> Diagnostic:
        """One of the `diagnostics`.

        Parameters
        ----------
        name : str
            Such as "normal_fit".

        Returns
        -------
        Diagnostic

        Raises
        ------
        InputError
            If there is none of that name.
        """
        found = {check.name: check for check in self.diagnostics}
        return found[choice(name, "name", found)]

    def parts(self, name: str) -> Iterator[tuple[str, "Allowables"]]:
        """This result and all those inside it, each with a name."""
        yield name, self
        for kind, parts in (("Condition", self.conditions), ("Batch", self.batches)):
            for label, part in parts.items():
                yield from part.parts(f"{name}, {kind} {label}".lstrip(", "))

    def open_doubts(self) -> list[str]:
        """The names of the failed checks that the choice of method does not allow for."""
        unanswered = (OUTLIERS_WITHIN, OUTLIERS, EQUAL_VARIANCE)
        return [
            check.name
            for check in self.diagnostics
            if check.status == "failed"
            and check.name in unanswered
            and bears_on(check, self.method)
        ]

    def all_doubts(self) -> list[str]:
        """The warnings, with those of each condition."""
        inner = (
            f"condition {label}: {warning}"
            for label, part in self.conditions.items()
            for warning in part.doubts
        )
        return [*self.doubts, *inner]

    def table(self) -> Table:
        """The values, with a row for each condition."""
        return _overview(self.conditions or {"": self}, "condition")

    def _value_facts(self) -> dict[str, str]:
        facts = {}
        for value in filter(None, (self.b, self.a)):
            error = f"; Monte Carlo error {value.mc_error:.2g}" if value.mc_error else ""
            about = f"{value.dist}, {value.method}; {value.guarantee}{error}"
            facts[value.label] = f"{shown(value.value)} ({about})"
        if chosen := self.b or self.a:
            facts["assumes"] = chosen.assumes
        return facts

    def _notes(self) -> list[str]:
        notes = [self.reason]
        for value in filter(None, (self.b, self.a)):
            notes += [f"{value.label}: {note}" for note in value.notes]
        parts = (self, *self.conditions.values())
        if any((part.b or part.a) and not part.is_users_choice for part in parts):
            notes.append(_CHOSEN_BY_THE_DATA)
        notes += [f"{c.name} was overridden: {c.reason}" for c in self.diagnostics if c.reason]
        if unanswered := self.open_doubts():
            notes.append(
                f"look into {' and '.join(unanswered)} before signing; no value was dropped"
            )
        if not (self.conditions and self.method):
            inner = self.conditions or self.batches
            notes += [Message(f"{label}: ", part.reason) for label, part in inner.items()]
        return list(dict.fromkeys([*notes, *self.all_doubts()]))

    def summary(self) -> Summary:
        factors = self.data.labels.get("normalised by")
        facts: dict[str, object] = {
            "data": self.data.sample.describe(),
            "censoring": censoring_in_words(self.data.sample),
            "normalised": None
            if factors is None
            else f"by {factors.min():.4g} to {factors.max():.4g}",
            "modified CV": self.modified_cv or None,
            **self._value_facts(),
        }
        tables = {}
        if self.conditions:
            tables["By condition"] = self.table()
        if self.batches:
            tables["Each batch alone"] = _overview(self.batches, "batch")
        if self.diagnostics:
            names = ("name", "status", "statistic", "threshold", "detail")
            columns = {name: [getattr(c, name) for c in self.diagnostics] for name in names}
            tables["Diagnostics"] = Table(columns)
        return Summary("Allowables", facts, tables, self._notes())


def _overview(parts: dict[Hashable, Allowables], kind: str) -> Table:
    columns: dict[str, object] = {
        kind: list(map(str, parts)),
        "n": [part.data.sample.n for part in parts.values()],
        "method": [part.method or "none" for part in parts.values()],
    }
    for letter in "ba":
        values = [getattr(part, letter) for part in parts.values()]
        columns[letter] = [value.value if value else np.nan for value in values]
        columns[f"{letter}_label"] = [value.label if value else "" for value in values]
    columns["look into"] = [", ".join(part.open_doubts()) for part in parts.values()]
    return Table(columns)
