"""All the screens, run on a dataset."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.pile_up import pile_up
from censtat.files.columns import units
from censtat.files.columns.roles import ColumnOptions, Roles
from censtat.files.log import ReadingLog, rows_named, together
from censtat.files.screens import marks, numbers
from censtat.files.screens.evidence import chance_of_sharing_levels
from censtat.files.screens.inputs import ScreenInputs, UnusedColumn, Values
from censtat.files.screens.outliers import suspect_values, two_populations
from censtat.files.screens.separation import (
    columns_differ,
    has_kinds_that_separate,
    separates_the_values,
)
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Integers
from censtat.support.messages import Message, Option
from censtat.support.table import shown

if TYPE_CHECKING:
    from censtat.files.select import Purpose

_MOST_PILED_GROUPS = 100


def _column_warning(column: UnusedColumn) -> str | None:
    """The first reason why a column looks as if it matters."""
    if warning := marks.speaks_of_censoring(column):
        return warning
    marking = marks.find_marking(column)
    if marking and (marking.is_typical or column.inputs.measures == "life"):
        return marks.marking_warning(column, marking)
    return (
        marks.has_words_not_understood(column)
        or marks.looks_like_codes(column)
        or marks.describes_only_some_failures(column)
        or numbers.looks_like_counts(column)
        or numbers.looks_like_entry_ages(column)
        or separates_the_values(column)
        or has_kinds_that_separate(column)
        or (marks.marking_warning(column, marking) if marking else None)
    )


@dataclass
class Screens:
    """A dataset as it was read, with the sheet's row, the group and the batch of each row.

    Each screen gives its warning, or None.
    """

    sheet: Sheet
    options: ColumnOptions
    purpose: "Purpose"
    roles: Roles
    data: Dataset
    rows: Integers
    groups: Integers
    batches: Integers | None

    def run(self, log: ReadingLog) -> dict[str, str]:
        """Adds every warning to the log, and returns those about unused columns."""
        options, purpose = self.options, self.purpose
        if options.column is None:
            log.add_warnings(self.row_numbers_as_values())
        if options.lower is None:
            log.add_warnings(self.entry_ages_as_bounds())
        if options.limit is None:
            log.add_warnings(self.values_at_their_limit())
        if not purpose.for_a_chart:  # a chart looks for a pile-up itself
            log.add_warnings(*self.pile_ups())
        if not self.roles.is_wide:
            log.add_warnings(self.misplaced_flag())
        elif not purpose.wide:
            log.add_warnings(self.merged_columns())
        log.add_warnings(*dict.fromkeys(self.mixed_units()))
        # Before its factors are known, an experiment's effects would pass for outliers.
        outliers = not (purpose.expects_outliers or purpose.takes_the_rest)
        log.add_warnings(*self.suspect_values(outliers=outliers))
        by_column = {} if purpose.takes_the_rest else self.unused_columns()
        log.add_warnings(*by_column.values())
        if outliers and not log.warnings and not purpose.factors:
            log.add_warnings(self.two_populations())
        return by_column

    @cached_property
    def values(self) -> Values:
        lower, upper, _ = self.data.sample.columns
        levels = np.where(np.isfinite(upper), upper, lower)
        # Their squares must not overflow.
        levels.clip(-1e100, 1e100, out=levels)
        return Values(self.rows, levels, lower == upper, self.groups, self.batches)

    @cached_property
    def thinned(self) -> Values:
        return self.values.thinned()

    def row_numbers_as_values(self) -> str | None:
        """For a column of values that the user didn't name."""
        sheet, (name, *others) = self.sheet, self.roles.names
        if others or len(sheet) == 1 or sheet.n_rows < 5 or not sheet.counts_up(name):
            return None
        return Message(
            f"column {name!r} is taken for the values, but only numbers the rows; name the values "
            "with ",
            Option("column"),
            ", or give ",
            Option("column", name),
            " to confirm",
        )

    def entry_ages_as_bounds(self) -> str | None:
        """For bounds that the user didn't name. Inspection times recur, and failure times don't."""
        measured, sample = self.roles.measured[0], self.data.sample
        if len(measured.names) < 2 or not measured.flag or sample.n_exact:
            return None
        ends = sample.upper[np.isfinite(sample.upper)]
        are_their_own = len(np.unique(ends)) > max(0.8 * len(ends), 3)
        if not are_their_own or np.isin(ends, sample.lower).mean() > 0.5:
            return None
        lower, upper = measured.names
        return Message(
            f"columns {lower!r} and {upper!r} are taken for the times between which a unit failed, "
            f"but {lower!r} may hold ages at entry, which censtat doesn't allow for; give ",
            together(Option("lower", lower), Option("upper", upper)),
            " to confirm",
        )

    def values_at_their_limit(self) -> str | None:
        """Some laboratories write a non-detect as its limit, and mark nothing."""
        measured, values = self.roles.measured[0], self.values
        if len(measured.limits) != 1 or self.roles.is_wide or self.data.sample.n_left:
            return None
        (limit,) = measured.limits
        at_the_limit = values.exact & (
            values.levels == self.sheet.loose_bounds(limit, self.rows)[0]
        )
        if at_the_limit.sum() < 2 or measured.flag:
            return None
        rows = rows_named(self.sheet.row_numbers[self.rows[at_the_limit]])
        return Message(
            f"the value equals its limit in column {limit!r} in {rows}, and is taken as exact; "
            "write non-detects as in <0.5, or else give ",
            Option("ignore", limit),
        )

    def pile_ups(self) -> list[str | None]:
        """In each group, or in the whole sample if there are very many."""
        if not 0 < self.groups.max() < _MOST_PILED_GROUPS:
            return [pile_up(self.data.sample)]
        counted = self.data.sample.count > 0
        found: list[str | None] = []
        for code in np.unique(self.groups[counted]):
            part = self.data.take(counted & (self.groups == code))
            roles = (role for role in ("by", "condition") if role in part.labels)
            name = ", ".join(shown(part.labels[role][0]) for role in roles)
            pile = pile_up(part.sample)
            found.append(Message(f"{name}: ", pile) if pile and name else pile)
        return found

    def merged_columns(self) -> str | None:
        columns = self.data.origin.cell_numbers % len(self.roles.measured)
        return columns_differ(self.values, columns, self.roles.names)

    def mixed_units(self) -> Iterator[str | None]:
        sheet, roles = self.sheet, self.roles
        yield units.mixed_in_headers(sheet, roles.names)
        for measured in roles.measured:
            name = measured.names[-1]
            yield units.mixed_in_formats(sheet, name, self.rows, self.groups)
            for column in units.unit_columns(sheet, name):
                if column in roles.unused:
                    yield units.mixed_in_a_column(sheet, column, self.rows, self.groups)
            if len(measured.limits) == 1 and self.data.sample.n_left:
                non_detects = self.rows[np.isinf(self.data.sample.lower)]
                yield units.limit_in_another_unit(sheet, name, measured.limits[0], non_detects)

    def misplaced_flag(self) -> str | None:
        """Non-detects share a few limits. Those of a flag with no owner may do so elsewhere."""
        measured = self.roles.measured[0]
        if not measured.flag or measured.flag.is_owned or not self.data.sample.n_left:
            return None
        values = self.thinned
        if values.exact.all() or chance_of_sharing_levels(values.levels, ~values.exact) < 0.2:
            return None
        flag = measured.flag.name
        for name in filter(self.sheet.holds_values, self.roles.unused):
            others, _ = self.sheet.loose_bounds(name, values.rows)
            if np.isfinite(others).all() and chance_of_sharing_levels(others, ~values.exact) < 0.01:
                return Message(
                    f"column {flag!r} is taken to flag {measured.names[-1]!r}, but fits {name!r} "
                    "better; give ",
                    Option("ignore", flag),
                    " if it belongs there, or else ",
                    Option("ignore", name),
                )
        return None

    def suspect_values(self, *, outliers: bool) -> list[str]:
        values = self.values
        # A row that counts no unit is no value, and one that counts several is no slip.
        values = values._replace(exact=values.exact & (self.data.sample.count == 1))
        return suspect_values(self.sheet, values, outliers=outliers)

    def two_populations(self) -> str | None:
        return two_populations(self.sheet, self.values, self.thinned)

    def unused_columns(self) -> dict[str, str]:
        """A warning for each unused column that looks as if it matters."""
        names = [name for name in self.roles.unused if not units.holds_units(self.sheet, name)]
        if not names:
            return {}
        inputs = ScreenInputs(
            self.sheet,
            self.values,
            self.thinned,
            measures=units.measures(self.sheet, self.roles.names[-1]),
            has_flag=any(each.flag for each in self.roles.measured),
            has_counts=self.roles.counts is not None,
            n_columns=len(names),
        )
        found = {name: _column_warning(UnusedColumn(inputs, name)) for name in names}
        return {name: warning for name, warning in found.items() if warning}
