"""What every command that reads a file does: read it, say what was read, and write results."""

import re
from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import click
import numpy as np

from censtat.cli.shared.console import (
    json_text,
    note,
    refuse_warnings_if_strict,
    reporting_warnings,
    result_text,
    spelled,
    warnings_so_far,
)
from censtat.cli.shared.options import ReadingOptions, names_given, split_names
from censtat.cli.shared.outputs import Outputs, command_line, write_plot, write_report
from censtat.data.cells import as_typed
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.data.groups import group, joined_labels
from censtat.errors import CenstatError, InputError, NoEstimateError, warn
from censtat.files.columns.column_names import key
from censtat.files.columns.labels import labels_of
from censtat.files.columns.roles import ColumnOptions
from censtat.files.inspect import column_roles
from censtat.files.log import ReadingLog
from censtat.files.read import FormatOptions, read_sheet
from censtat.files.select import Purpose, Selection, select
from censtat.files.table.filters import RowOptions
from censtat.files.table.sheet import BadRowsError
from censtat.support.arguments import Array, Integers
from censtat.support.messages import Option
from censtat.support.result import Result
from censtat.support.table import Table, shown
from censtat.support.text import printable

if TYPE_CHECKING:
    from censtat.present.report.page import Page

_Result = TypeVar("_Result", bound=Result)
# By each group's label, or under None if there are no groups.
Outcomes: TypeAlias = Mapping[Hashable, _Result | CenstatError]
_NOT_USED = ("unused", "ignored", "units", "belongs to")


def _those_of(names: Collection[str], reading: ReadingOptions) -> dict[str, Any]:
    """The options that were given, of those that one stage of the reading takes."""
    return {name: getattr(reading, name) for name in names_given(reading) if name in names}


class BadRow(NamedTuple):
    """A row that can't be read, with its labels as they are written."""

    number: int
    group: str
    subgroup: str | None
    cause: str


class Analysis:
    """One run of a command on one file."""

    purpose: Purpose
    selection: Selection

    def __init__(
        self,
        file: str,
        reading: ReadingOptions,
        outputs: Outputs,
        levels: CensoringLevels | None = None,
        sites: int | None = None,
    ) -> None:
        self.reading, self.outputs = reading, outputs
        self.levels, self.sites = levels or CensoringLevels(), sites
        outputs.check([file])
        format_options = FormatOptions(
            **_those_of(FormatOptions._fields, reading), is_recorded=True
        )
        row_options = RowOptions(**_those_of(RowOptions._fields, reading))
        self.sheet = read_sheet(file, format_options, row_options)
        self.by = self._columns(reading.by, "by")
        self.ignored = self._columns(reading.ignore, "ignore")
        # For the report: what was read, the name of the values, and the columns not used.
        self.notes: list[str] = []
        self.label = self.columns_read = "value"
        self.unused: list[str] = []
        self.bad_rows: list[BadRow] = []
        # What a report says at its top, such as the material.
        self.subject: dict[str, str | None] = {}

    def _columns(self, given: Collection[str], option: str) -> list[str]:
        names = split_names(given, list(self.sheet))
        return list(dict.fromkeys(self.sheet.find(name, option) for name in names))

    @property
    def data(self) -> Dataset:
        return self.selection.data

    @property
    def by_name(self) -> str:
        return ", ".join(self.by)

    def column(self, role: str, given: str | None, *usual: str) -> str | None:
        """The column that an option names, or else the one with a usual header."""
        if given is not None:
            return self.sheet.find(given, role)
        if not usual:
            return None
        pattern = rf"((test|material|production) )?({'|'.join(usual)})( ?(id|no|nr|number|#))?"
        found = [
            name
            for name in self.sheet
            if re.fullmatch(pattern, key(name)) and name not in self.by + self.ignored
        ]
        if len(found) > 1:
            raise InputError(
                f"several columns could be the {role} ({', '.join(found)}); choose as in ",
                Option(role, found[0]),
            )
        return found[0] if found else None

    def labelling(self, role: str, given: Collection[str], *usual: str) -> dict[str, list[str]]:
        """A role for `Purpose`, if any column has it. Several columns are crossed, as for --by."""
        found = None if given else self.column(role, None, *usual)
        names = [found] if found else self._columns(given, role)
        return {role: names} if names else {}

    def _set_aside(self, error: BadRowsError) -> None:
        sheet, subgroup = self.sheet, self.purpose.labels.get("subgroup")
        for row in np.flatnonzero(error.rows).tolist():
            group, *label = (
                ", ".join(as_typed(sheet.cells(name, slice(row, row + 1))[0]) for name in names)
                for names in ([self.by, subgroup] if subgroup else [self.by])
            )
            number = int(sheet.row_numbers[row])
            self.bad_rows.append(
                BadRow(number, group, label[0] if label else None, spelled(error.cause(row)))
            )
        self.sheet = sheet.without(error.rows)

    def _selected(self, options: ColumnOptions, past_bad_rows: bool) -> Selection:
        while True:
            try:
                return select(self.sheet, options, self.purpose)
            except BadRowsError as error:
                if not past_bad_rows or error.rows.all():
                    raise
                self._set_aside(error)

    def select(self, purpose: Purpose, *, past_bad_rows: bool = False) -> None:
        """Read the values, and say what was read. Rows that are gone past are in `bad_rows`."""
        options = ColumnOptions(
            **_those_of(ColumnOptions._fields, self.reading),
            **self.levels._asdict(),
            sites=self.sites,
        )
        columns = split_names(self.reading.column, list(self.sheet))
        options = options._replace(column=columns or None, ignore=self.ignored)
        if options.limit is not None and options.limit not in self.sheet:
            with suppress(ValueError):
                options = options._replace(limit=float(options.limit))
        self.purpose = purpose._replace(by=self.by)
        try:
            self.selection = self._selected(options, past_bad_rows)
        except InputError:
            self.say(ReadingLog(warnings=self.sheet.log.warnings))
            raise
        self.label = self.columns_read = ", ".join(self.selection.roles.names)
        roles = column_roles(self.sheet, self.selection, self.purpose)
        self.unused = [name for name, role in roles.items() if role.startswith(_NOT_USED)]
        own, of_rows = self.selection.log, self.sheet.log
        self.say(ReadingLog(own.notes + of_rows.notes, of_rows.warnings + own.warnings))

    def say(self, log: ReadingLog) -> None:
        if notes := list(map(spelled, log.notes)):
            source = self.sheet.source
            place = source.name + (f", sheet {source.sheet!r}" if source.sheet else "")
            note(("" if self.notes else f"read {place}: ") + "; ".join(notes))
            self.notes += notes
        for warning in log.warnings:
            warn(warning)

    def labels(self, name: str, rows: Integers, *, numeric: bool = False) -> Array:
        """A column's labels in the given rows of the sheet."""
        log = ReadingLog()
        labels = labels_of(self.sheet, name, rows, log, numeric=numeric)
        self.say(log)
        return labels

    def by_labels(self, rows: Integers) -> Array:
        return joined_labels([self.labels(name, rows) for name in self.by])

    def each(
        self, work: Callable[[Dataset], _Result], data: Dataset | None = None
    ) -> Outcomes[_Result]:
        """The result for all rows under the key None, or else for each `--by` group."""
        whole = data or self.data
        if not self.by:
            return {None: work(whole)}
        return self.for_groups(whole.labels["by"], lambda rows: work(whole.take(rows)))

    def for_groups(self, by: Array, work: Callable[[Integers], _Result]) -> Outcomes[_Result]:
        """A group that fails has its error in place of a result."""
        outcomes: dict[Hashable, _Result | CenstatError] = {}
        for label, rows in group(by).rows():
            with reporting_warnings(f"{self.by_name} {label}: "):
                try:
                    outcomes[label] = work(rows)
                except NoEstimateError as error:
                    outcomes[label] = error
                    warn("no estimate: ", error.message)
                except InputError as error:
                    raise type(error)(f"{self.by_name} {label}: ", *error.message.parts) from None
        if all(isinstance(found, CenstatError) for found in outcomes.values()):
            raise NoEstimateError("no group has an estimate")
        return outcomes

    def finish_in_one_table(
        self, title: str, single: Callable[[Dataset], Result], many: Callable[[Dataset], Table]
    ) -> None:
        """With `--by`, `many` gives a row for each group, and `single` serves only the pictures."""
        if not self.by:
            self.finish(title, self.each(single))
            return
        table = many(self.data)
        if not table["ok"].any():
            raise NoEstimateError("no group has an estimate: ", table["reason"][0])
        if failed := int((~table["ok"]).sum()):
            warn(f"{failed:,} of {table.n_rows:,} groups have no estimate; see their reason")
        refuse_warnings_if_strict(self.reading.strict)
        if self.outputs.plot or self.outputs.report:
            self.write_files(title, self.each(single))
        click.echo(json_text(table) if self.outputs.as_json else _worth_printing(table).to_text())

    def finish(self, title: str, outcomes: Outcomes[Result]) -> None:
        self.write_files(title, outcomes)
        self.show(outcomes)

    def show(
        self, outcomes: Outcomes[Result], lead: Result | None = None, only: Collection[str] = ()
    ) -> None:
        """With a `lead` that sums up the groups, `only` the named ones are printed in full."""
        if self.outputs.as_json:
            click.echo(json_text(outcomes[None] if None in outcomes else _with_reasons(outcomes)))
        elif None in outcomes:
            click.echo(_printed(outcomes[None], 200))
        else:
            parts = [result_text(lead, None)] if lead else []
            for label, found in outcomes.items():
                if not lead or str(label) in only:
                    parts.append(f"== {self.by_name} {shown(label)}\n{_printed(found, 30)}")
            click.echo(printable("\n\n".join(parts)))

    def write_files(
        self, title: str, outcomes: Outcomes[Result], lead: Result | None = None
    ) -> None:
        """This comes before any other output, so `--strict` stops the command here."""
        refuse_warnings_if_strict(self.reading.strict)
        named = {
            "" if label is None else f"{self.by_name} {label}": (
                found if isinstance(found, Result) else spelled(found)
            )
            for label, found in outcomes.items()
        }
        if path := self.outputs.plot:
            results = {name: found for name, found in named.items() if isinstance(found, Result)}
            write_plot(path, results.get("", results), self.label)
        if path := self.outputs.report:
            write_report(path, self._page(title, lead), named)

    def _page(self, title: str, lead: Result | None) -> "Page":
        from censtat.present.report.page import Page

        source = self.sheet.source
        record = {
            "File": source.name,
            "Sheet": source.sheet,
            "SHA-256": source.sha256,
            "Column": self.columns_read,
            "Read": "; ".join(self.notes),
            "Columns not used": ", ".join(self.unused) or "none",
            "Command": command_line(),
        }
        return Page(
            f"{title}: {source.name}", record, warnings_so_far(), self.label, lead, self.subject
        )


def _printed(found: Result | CenstatError, most_rows: int) -> str:
    return result_text(found, most_rows) if isinstance(found, Result) else spelled(found)


def _with_reasons(outcomes: Outcomes[Result]) -> dict[Hashable, object]:
    return {
        label: found if isinstance(found, Result) else {"ok": False, "reason": spelled(found)}
        for label, found in outcomes.items()
    }


def _worth_printing(table: Table) -> Table:
    """Without the counts of the kinds of censoring that no group has."""
    return Table({name: c for name, c in table.items() if not name.startswith("n_") or c.any()})
