"""The result of the allowables flow."""

from collections import defaultdict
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
from censtat.tolerance.cmh17.overview import (
    each_once,
    in_figures,
    mean_and_cv,
    overview_rows,
    table_of_rows,
)
from censtat.tolerance.cmh17.preparation import NONE_EXCLUDED, is_normalised

_CHOSEN_BY_THE_DATA = (
    "here the diagnostics chose the method, and they can miss a small batch effect or a wrong "
    "distribution, so the true confidence may be lower than the stated one"
)
# In a value's note, this leads to counts that a table by condition shows anyway.
THERE_ARE = "; there are "
_MAGNITUDES = "minus signs were dropped, so the values are lower bounds of the magnitude"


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
    n_batches : int
        Those that count toward certifying: they have a name, and two or more specimens.
    magnitude : bool
        Whether minus signs were dropped, so that the values are magnitudes.
    excluded : Table
        The row, value and reason of each specimen that the user left out, with its labels.
    as_measured, without_modified_cv : Allowables or None
        The same analysis without normalising, and without the modified CV. Each condition has
        its own.
    by_pooled_cv : Allowables or None
        A condition's values from the pooled CV, if that fits clearly better than the pooled SD.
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
    n_batches: int = field(default=0, kw_only=True)
    magnitude: bool = field(default=False, kw_only=True)
    excluded: Table = field(default_factory=lambda: NONE_EXCLUDED, kw_only=True)
    as_measured: "Allowables | None" = field(default=None, kw_only=True)
    without_modified_cv: "Allowables | None" = field(default=None, kw_only=True)
    by_pooled_cv: "Allowables | None" = field(default=None, kw_only=True)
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
        """The warnings, with those of the conditions."""
        inner = (
            (str(label), warning)
            for label, part in self.conditions.items()
            for warning in part.doubts
        )
        return [*self.doubts, *each_once(inner, "condition")]

    def by_condition(self) -> dict[str, "Allowables"]:
        """Each condition's result by its name. Without conditions, this one under no name."""
        return {str(label): part for label, part in self.conditions.items()} or {"": self}

    def table(self) -> Table:
        """The values in full, with a row for each condition."""
        parts = self.by_condition().values()
        columns: dict[str, object] = {
            "condition": list(self.by_condition()),
            "n": [part.data.sample.n for part in parts],
            "method": [part.method or "none" for part in parts],
        }
        for letter in "ba":
            values = [getattr(part, letter) for part in parts]
            columns[letter] = [value.value if value else np.nan for value in values]
            columns[f"{letter}_label"] = [value.label if value else "" for value in values]
        columns["look into"] = [", ".join(part.open_doubts()) for part in parts]
        columns["batches"] = [part.n_batches for part in parts]
        columns["mean"], columns["cv"] = np.transpose([mean_and_cv(part.data) for part in parts])
        columns["normalised"] = [is_normalised(part.data) for part in parts]
        return Table(columns)

    def caveats(self) -> Iterator[tuple[str, str]]:
        """What holds of the values, other than warnings, with the condition that it is about."""
        if self.magnitude:
            yield "", _MAGNITUDES
        parts = self.by_condition()
        if any((part.b or part.a) and not part.is_users_choice for part in parts.values()):
            yield "", _CHOSEN_BY_THE_DATA
        for name, part in ({"": self} | parts).items():
            letters: dict[str, list[str]] = defaultdict(list)
            for value in filter(None, (part.b, part.a)):
                for note in value.notes:
                    is_shortened = self.conditions and THERE_ARE in note
                    text = note.partition(THERE_ARE)[0] if is_shortened else note
                    letters[text].append(value.label[0])
            for note, of_values in letters.items():
                yield name, Message(f"{'- and '.join(of_values)}-basis: ", note)
            for check in part.diagnostics:
                if check.reason:
                    yield name, f"{check.name} was overridden: {check.reason}"

    def _value_facts(self) -> dict[str, str]:
        facts = {}
        for value in filter(None, (self.b, self.a)):
            error = f"; Monte Carlo error {value.mc_error:.2g}" if value.mc_error else ""
            about = f"{value.dist}, {value.method}; {value.guarantee}{error}"
            facts[value.label] = f"{in_figures(value.value)} ({about})"
        if chosen := self.b or self.a:
            facts["assumes"] = chosen.assumes
        return facts

    def _notes(self) -> list[str]:
        inner = (self.conditions or self.batches).items()
        alone = [
            (str(label), part.reason)
            for label, part in inner
            if not (self.method and part.method == self.method)
        ]
        notes = [self.reason, *each_once(alone), *each_once(self.caveats())]
        if unanswered := self.open_doubts():
            notes.append(
                f"look into {' and '.join(unanswered)} before signing; no check drops a value"
            )
        return list(dict.fromkeys([*notes, *self.all_doubts()]))

    def diagnostics_table(self) -> Table:
        """The `diagnostics`. Under the modified CV, each has its plain result beside it."""
        names = ("name", "status", "statistic", "threshold", "detail")
        columns = {name: [getattr(check, name) for check in self.diagnostics] for name in names}
        if self.modified_cv and self.without_modified_cv:
            plain = {
                check.name: f"{check.status} {shown(check.statistic)}".strip()
                for check in self.without_modified_cv.diagnostics
            }
            columns["without the modified CV"] = [plain.get(name, "") for name in columns["name"]]
            columns["detail"] = columns.pop("detail")
        return Table(columns)

    def summary(self) -> Summary:
        facts: dict[str, object] = {
            "data": self.data.sample.describe(),
            "censoring": censoring_in_words(self.data.sample),
            "normalised": _normalising_in_words(self.data),
            "modified CV": self.modified_cv or None,
            **self._value_facts(),
        }
        tables = {}
        if self.conditions or self.as_measured or self.without_modified_cv or self.by_pooled_cv:
            title = "By condition" if self.conditions else "Side by side"
            tables[title] = table_of_rows(list(overview_rows(self.by_condition(), "condition")))
        if self.batches:
            batches = {str(label): part for label, part in self.batches.items()}
            tables["Each batch alone"] = table_of_rows(list(overview_rows(batches, "batch")))
        if self.excluded.n_rows:
            tables["Excluded by the user"] = self.excluded
        if self.diagnostics:
            tables["Diagnostics"] = self.diagnostics_table()
        return Summary("Allowables", facts, tables, self._notes())


def _normalising_in_words(data: Dataset) -> str | None:
    if not is_normalised(data):
        return None
    factors = data.labels["normalised by"]
    return f"by {np.nanmin(factors):.4g} to {np.nanmax(factors):.4g}"
