"""What every command that reads a file does: read it, say what was read, and write results."""

import json
import os
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import click
import numpy as np

from censtat.cli.shared.console import (
    note,
    refuse_warnings_if_strict,
    reporting_warnings,
    warnings_so_far,
    with_flags,
)
from censtat.cli.shared.options import split_names
from censtat.cli.shared.outputs import check_outputs, command_line
from censtat.data.cells import as_typed
from censtat.data.dataset import Dataset
from censtat.data.groups import group, joined_labels
from censtat.errors import CenstatError, InputError, NoEstimateError, warn
from censtat.files.columns.column_names import key
from censtat.files.columns.labels import labels_of
from censtat.files.columns.roles import ColumnOptions
from censtat.files.inspect import column_roles
from censtat.files.log import ReadingLog, option
from censtat.files.read import FormatOptions, read_sheet
from censtat.files.select import Purpose, Selection, select
from censtat.files.table.filters import RowOptions
from censtat.files.table.sheet import BadRowsError
from censtat.support.arguments import Array, Integers, choice
from censtat.support.result import Result
from censtat.support.storage import write_atomically
from censtat.support.table import jsonable, shown
from censtat.support.text import printable

Outcomes = dict[Any, Any]
_NOT_USED = ("unused", "ignored", "units", "belongs to")
_Options = TypeVar("_Options", FormatOptions, RowOptions, ColumnOptions)


def json_text(result: Any) -> str:
    return json.dumps(jsonable(result), allow_nan=False)


def print_json(result: Any) -> None:
    click.echo(json_text(result))


def picture_kind(path: str) -> str:
    kinds = ("png", "svg", "pdf", "jpg", "jpeg")
    return choice(os.path.splitext(path)[1][1:].lower(), "--plot: the file's ending", kinds)


def write_plot(path: str, outcomes: Outcomes, label: str = "value") -> None:
    from censtat.present.plots.answers import draw_groups
    from censtat.present.plots.canvas import draw, literal, rendered

    results = {name: found for name, found in outcomes.items() if isinstance(found, Result)}
    single = draw(results[None], None, label) if None in results else None
    figure: Any = single or draw_groups(results, literal(label))[0].figure.figure
    write_atomically(path, rendered(figure, picture_kind(path)))
    note(f"wrote {path}")


def _those_of(kind: type[_Options], given: Mapping[str, Any]) -> _Options:
    """The options that were given, of those that one stage of the reading takes."""
    return kind(**{name: given[name] for name in kind._fields if given.get(name) not in (None, ())})


class BadRow(NamedTuple):
    """A row that can't be read, with its labels as they are written."""

    number: int
    group: str
    subgroup: str | None
    cause: str


class Analysis:
    """One run of a command. `options` are those of `from_file`, `levels` and `sites`."""

    purpose: Purpose
    selection: Selection

    def __init__(self, options: dict[str, Any], chart: str | None = None) -> None:
        self.options = options
        outputs = [options.get(name) for name in ("plot", "report", "output")]
        if options.get("plot"):
            picture_kind(options["plot"])
        check_outputs([options["file"], chart], outputs)
        check_outputs([options["file"]], [*outputs, options.get("save")])
        file_options = _those_of(FormatOptions, options)._replace(is_recorded=True)
        self.sheet = read_sheet(options["file"], file_options, _those_of(RowOptions, options))
        self.by = self._columns("by")
        self.ignored = self._columns("ignore")
        # For the report: what was read, the name of the values, and the columns not used.
        self.notes: list[str] = []
        self.label = self.columns_read = "value"
        self.unused: list[str] = []
        self.bad_rows: list[BadRow] = []
        # What a report says at its top, such as the material.
        self.subject: dict[str, str] = {}

    def _columns(self, name: str) -> list[str]:
        given = split_names(self.options[name], list(self.sheet))
        return list(dict.fromkeys(self.sheet.find(column, f"--{name}") for column in given))

    @property
    def data(self) -> Dataset:
        return self.selection.data

    @property
    def by_name(self) -> str:
        return ", ".join(self.by)

    def column(self, role: str, given: str | None, *usual: str) -> str | None:
        """The column that an option names, or else the one with a usual header."""
        if given is not None:
            return self.sheet.find(given, f"--{role}")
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
                f"several columns could be the {role} ({', '.join(found)}); "
                f"choose as in {option(f'--{role}', found[0])}"
            )
        return found[0] if found else None

    @staticmethod
    def named(columns: Mapping[str, str | None]) -> dict[str, str]:
        """The roles that have a column."""
        return {role: name for role, name in columns.items() if name is not None}

    def _set_aside(self, error: BadRowsError) -> None:
        sheet, subgroup = self.sheet, self.purpose.labels.get("subgroup")
        for row in np.flatnonzero(error.rows).tolist():
            group, *label = (
                ", ".join(as_typed(sheet.cells(name, slice(row, row + 1))[0]) for name in names)
                for names in ([self.by, [subgroup]] if subgroup else [self.by])
            )
            number = int(sheet.row_numbers[row])
            self.bad_rows.append(
                BadRow(number, group, label[0] if label else None, error.cause(row))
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
        options = _those_of(ColumnOptions, self.options)
        columns = split_names(self.options["column"], list(self.sheet))
        options = options._replace(column=columns or None, ignore=self.ignored)
        if options.limit is not None and options.limit not in self.sheet:
            with suppress(ValueError):
                options = options._replace(limit=float(options.limit))
        self.purpose = purpose._replace(by=self.by)
        try:
            self.selection = self._selected(options, past_bad_rows)
        except InputError:
            self.say(ReadingLog(doubts=self.sheet.account.doubts))
            raise
        self.label = self.columns_read = ", ".join(self.selection.roles.names)
        roles = column_roles(self.sheet, self.selection, self.purpose)
        self.unused = [name for name, role in roles.items() if role.startswith(_NOT_USED)]
        own, of_rows = self.selection.account, self.sheet.account
        self.say(ReadingLog(own.notes + of_rows.notes, of_rows.doubts + own.doubts))

    def say(self, account: ReadingLog) -> None:
        if account.notes:
            source = self.sheet.source
            place = source.name + (f", sheet {source.sheet!r}" if source.sheet else "")
            note(("" if self.notes else f"read {place}: ") + "; ".join(account.notes))
            self.notes += account.notes
        for doubt in account.doubts:
            warn(doubt)

    def labels(self, name: str, rows: Integers, *, numeric: bool = False) -> Array:
        """A column's labels in the given rows of the sheet."""
        account = ReadingLog()
        labels = labels_of(self.sheet, name, rows, account, numeric=numeric)
        self.say(account)
        return labels

    def by_labels(self, rows: Integers) -> Array:
        return joined_labels([self.labels(name, rows) for name in self.by])

    def each(self, work: Callable[[Dataset], Result], data: Dataset | None = None) -> Outcomes:
        """The result for all rows under the key None, or else for each `--by` group."""
        whole = data or self.data
        if not self.by:
            return {None: work(whole)}
        return self.for_groups(whole.labels["by"], lambda rows: work(whole.take(rows)))

    def for_groups(self, by: Array, work: Callable[[Integers], Result]) -> Outcomes:
        """A group that fails has its error in place of a result."""
        outcomes: Outcomes = {}
        for label, rows in group(by).rows():
            with reporting_warnings(f"{self.by_name} {label}: "):
                try:
                    outcomes[label] = work(rows)
                except NoEstimateError as error:
                    outcomes[label] = error
                    warn(f"no estimate: {error}")
                except InputError as error:
                    raise type(error)(
                        f"{self.by_name} {label}: {with_flags(error.message)}"
                    ) from None
        if all(isinstance(found, CenstatError) for found in outcomes.values()):
            raise NoEstimateError("no group has an estimate")
        return outcomes

    @property
    def wants_files(self) -> bool:
        return bool(self.options["plot"] or self.options["report"])

    def finish(self, title: str, outcomes: Outcomes) -> None:
        self.write_files(title, outcomes)
        self.show(outcomes)

    def show(
        self, outcomes: Outcomes, lead: Result | None = None, only: Collection[str] = ()
    ) -> None:
        """With a `lead` that sums up the groups, `only` the named ones are printed in full."""
        if self.options["as_json"]:
            print_json(outcomes[None] if None in outcomes else _with_reasons(outcomes))
        elif None in outcomes:
            click.echo(_printed(outcomes[None], 200))
        else:
            parts = [lead.summary().to_text(None)] if lead else []
            for label, found in outcomes.items():
                if not lead or str(label) in only:
                    parts.append(f"== {self.by_name} {shown(label)}\n{_printed(found, 30)}")
            click.echo(printable("\n\n".join(parts)))

    def write_files(self, title: str, outcomes: Outcomes, lead: Result | None = None) -> None:
        """This comes before any other output, so `--strict` stops the command here."""
        refuse_warnings_if_strict(self.options["strict"])
        named = {
            None if label is None else f"{self.by_name} {label}": found
            for label, found in outcomes.items()
        }
        if path := self.options["plot"]:
            write_plot(path, named, self.label)
        if path := self.options["report"]:
            write_atomically(path, self._report(title, named, lead))
            note(f"wrote {path}")

    def _report(self, title: str, named: Outcomes, lead: Result | None) -> str:
        from censtat.present.report.page import Page, report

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
        results = {
            name or "": found if isinstance(found, Result) else str(found)
            for name, found in named.items()
        }
        page = Page(
            f"{title}: {source.name}", record, warnings_so_far(), self.label, lead, self.subject
        )
        return report(page, results)


def finish_without_a_file(given: Mapping[str, Any], title: str, found: Result) -> None:
    """As `Analysis.finish`, for a result of figures on the command line."""
    refuse_warnings_if_strict(given["strict"])
    if given["plot"]:
        write_plot(given["plot"], {None: found})
    if given["report"]:
        from censtat.present.report.page import Page, report

        page = Page(title, {"Command": command_line()}, warnings_so_far())
        write_atomically(given["report"], report(page, {"": found}))
        note(f"wrote {given['report']}")
    click.echo(json_text(found) if given["as_json"] else found)


def _printed(found: Result | Exception, most: int) -> str:
    if not isinstance(found, Result):
        return with_flags(getattr(found, "message", str(found)))
    summary = found.summary()
    return replace(summary, notes=list(map(with_flags, summary.notes))).to_text(most)


def _with_reasons(outcomes: Outcomes) -> Outcomes:
    return {
        label: {"ok": False, "reason": str(found)} if isinstance(found, Exception) else found
        for label, found in outcomes.items()
    }
