"""The result of the allowables flow."""

from collections.abc import Iterator
from dataclasses import field
from typing import Any

import numpy as np

from censtat.data.dataset import Dataset
from censtat.likelihood.grounds import censoring_in_words
from censtat.support.arguments import choice
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table, shown
from censtat.tolerance.bound import Basis
from censtat.tolerance.diagnostics import Diagnostic


@result
class Allowables(Plotted):
    """A- and B-basis values with what justifies them. Its plot shows the data by batch, and
    a probability plot.

    Attributes
    ----------
    a, b : Basis or None
        None where no single value exists; `reason` then says why.
    method : str or None
        normal, weibull, lognormal, nonparametric or anova.
    reason : str
        Why that method was chosen.
    diagnostics : tuple of Diagnostic
    outliers : Table
        row, batch, value and the check that flagged it. No outlier is dropped.
    conditions, batches : dict
        Results like this one by label: for each condition, and for censored batches that differ.
    """

    a: Basis | None
    b: Basis | None
    method: str | None
    reason: str
    diagnostics: tuple[Diagnostic, ...]
    outliers: Table
    conditions: dict[Any, "Allowables"]
    batches: dict[Any, "Allowables"]
    seed: int
    data: Dataset = field(repr=False)

    def diagnostic(self, name: str) -> Diagnostic:
        found = {check.name: check for check in self.diagnostics}
        return found[choice(name, "name", found)]

    def parts(self, name: str) -> Iterator[tuple[str, "Allowables"]]:
        """This result and all those inside it, each with a name."""
        yield name, self
        for kind, parts in (("Condition", self.conditions), ("Batch", self.batches)):
            for label, part in parts.items():
                yield from part.parts(f"{name}, {kind} {label}".lstrip(", "))

    def open_doubts(self) -> list[str]:
        """The failed checks that the choice of method does not answer."""
        doubts = ("outliers_within_batch", "outliers", "equal_variance")[
            : 2 + (self.method == "anova")
        ]
        return [c.name for c in self.diagnostics if c.name in doubts and c.status == "failed"]

    def summary(self) -> Summary:
        parts = self.conditions or self.batches
        facts: dict[str, Any] = {
            "data": self.data.sample.describe(),
            "censoring": censoring_in_words(self.data.sample),
        }
        notes, tables = [], {}
        for value in (value for value in (self.b, self.a) if value):
            error = f"; Monte Carlo error {value.mc_error:.2g}" if value.mc_error else ""
            about = f"{value.dist}, {value.method}; {value.guarantee}{error}"
            facts[value.label] = f"{shown(value.value)} ({about})"
            notes += [f"{value.label}: {note}" for note in value.notes]
        if chosen := self.b or self.a:
            facts["assumes"] = chosen.assumes
            notes.append(
                "here the diagnostics chose the method, and they can miss a small batch effect or "
                "a wrong distribution, so the true confidence may be lower than the stated one"
            )
        if parts:
            tables["By condition" if self.conditions else "By batch"] = _overview(
                parts, bool(self.conditions)
            )
        if self.diagnostics:
            notes.insert(0, self.reason)
            names = ("name", "status", "statistic", "threshold", "detail")
            tables["Diagnostics"] = Table(
                {name: [getattr(c, name) for c in self.diagnostics] for name in names}
            )
        notes += [f"{c.name} was overridden: {c.reason}" for c in self.diagnostics if c.reason]
        if doubts := self.open_doubts():
            notes.append(f"look into {' and '.join(doubts)} before signing; no value was dropped")
        notes += [f"{label}: {part.reason}" for label, part in parts.items()]
        return Summary("Allowables", facts, tables, notes)


def _overview(parts: dict[Any, Allowables], conditions: bool) -> Table:
    columns: dict[str, Any] = {
        "condition" if conditions else "batch": list(map(str, parts)),
        "n": [part.data.sample.n for part in parts.values()],
        "method": [part.method or "none" for part in parts.values()],
    }
    for letter in "ba":
        values = [getattr(part, letter) for part in parts.values()]
        columns[letter] = [value.value if value else np.nan for value in values]
        columns[f"{letter}_label"] = [value.label if value else "" for value in values]
    columns["look into"] = [", ".join(part.open_doubts()) for part in parts.values()]
    return Table(columns)
