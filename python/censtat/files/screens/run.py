"""All the screens, run on a dataset."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.pile_up import pile_up
from censtat.files.columns import units
from censtat.files.columns.column_names import key
from censtat.files.columns.roles import ColumnOptions, Roles
from censtat.files.columns.words import is_number, word
from censtat.files.log import ReadingLog, rows_named, together
from censtat.files.screens import marks, numbers
from censtat.files.screens.evidence import chance_of_sharing_levels
from censtat.files.screens.inputs import (
    ColumnFinding,
    ScreenInputs,
    UnusedColumn,
    Values,
    one_warning,
)
from censtat.files.screens.outliers import suspect_values, two_populations
from censtat.files.screens.separation import columns_differ, separates_the_values
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Integers
from censtat.support.messages import Message, Option
from censtat.support.table import shown
from censtat.support.text import some_of

if TYPE_CHECKING:
    from censtat.files.select import Purpose

_MOST_PILED_GROUPS = 100
_DOUBTS = (
    marks.may_be_a_flag,
    numbers.may_be_suspensions,
    numbers.may_be_truncation,
    numbers.may_be_counts,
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
        log.add_warnings(self.flag_that_may_be_reversed())
        if options.column is None:
            log.add_warnings(self.row_numbers_as_values())
        if options.lower is None:
            log.add_warnings(self.entry_ages_as_bounds())
        if options.limit is None:
            log.add_warnings(self.values_at_their_limit())
        if not purpose.for_a_chart:  # a chart looks for a pile-up itself
            log.add_warnings(self.pile_ups())
        if not self.roles.is_wide:
            log.add_warnings(self.misplaced_flag())
        log.add_warnings(*dict.fromkeys(self.mixed_units()))
        doubts: dict[str, str] = {}
        for screen in _DOUBTS:
            doubts |= self._screen_columns(screen, log, apart_from=doubts)
        # Before its factors are known, an experiment's effects would pass for outliers.
        outliers = not (purpose.expects_outliers or purpose.takes_the_rest)
        log.add_warnings(*self.suspect_values(outliers=outliers))

        if self.roles.is_wide and not purpose.wide and (merged := self.merged_columns()):
            log.add_warnings(merged)
            return doubts
        related = self._screen_columns(separates_the_values, log, apart_from=doubts)
        if outliers and not log.warnings and not purpose.factors:
            log.add_warnings(self.two_populations())
        return doubts | related

    def _screen_columns(
        self,
        screen: Callable[[UnusedColumn], ColumnFinding | None],
        log: ReadingLog,
        apart_from: dict[str, str],
    ) -> dict[str, str]:
        """Logs one warning for all the columns that a screen finds, and returns it for each."""
        columns = [column for column in self.unused_columns if column.name not in apart_from]
        findings = list(filter(None, map(screen, columns)))
        if not findings:
            return {}
        warning = one_warning(findings)
        log.add_warnings(warning)
        return {finding.column: warning for finding in findings}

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

    def flag_that_may_be_reversed(self) -> str | None:
        """A header such as "cens" doesn't say what 1 is, and in R's tables it is a failure."""
        flags = self.roles.measured[0].flags
        if len(flags) != 1 or flags[0].is_named or not self.data.sample.n_right:
            return None
        name = flags[0].name
        has_digits = any(is_number(word(text)) for text in flags[0].code)
        if not has_digits or not re.fullmatch(r"cens?(or(ing)?)?", key(name)):
            return None
        return Message(
            f"1 in column {name!r} is taken for censored, but under such a header it often means "
            "failed; give ",
            Option("censored", name),
            " to confirm, or ",
            Option("failed", name),
        )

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

    def pile_ups(self) -> str | None:
        """In each group, or in the whole sample if there are very many."""
        if not 0 < self.groups.max() < _MOST_PILED_GROUPS:
            return pile_up(self.data.sample)
        counted = self.data.sample.count > 0
        piles: dict[str, str] = {}
        for code in np.unique(self.groups[counted]):
            part = self.data.take(counted & (self.groups == code))
            roles = (role for role in ("by", "condition") if role in part.labels)
            if pile := pile_up(part.sample):
                piles.setdefault(", ".join(shown(part.labels[role][0]) for role in roles), pile)
        if not piles:
            return None
        first, *others = piles
        likewise = f"; values pile up in {some_of(others)} too" if others else ""
        return Message(f"{first}: " if first else "", piles[first], likewise)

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

    @cached_property
    def unused_columns(self) -> list[UnusedColumn]:
        sheet, roles = self.sheet, self.roles
        names = [name for name in roles.unused if not units.holds_units(sheet, name)]
        if not names or self.purpose.takes_the_rest:
            return []
        others = [n for n in names if not (sheet.is_identifier(n) or sheet.counts_up(n))]
        inputs = ScreenInputs(
            sheet,
            roles.names[-1],
            self.values,
            self.thinned,
            measures=units.measures(sheet, roles.names[-1]),
            has_flag=any(each.flag for each in roles.measured),
            has_counts=roles.counts is not None,
            n_columns=max(len(others), 1),
            n_numeric=sum(map(sheet.holds_values, others)),
        )
        return [UnusedColumn(inputs, name) for name in names]
