"""What every command that reads a file does: read it, say what was read, and write results."""

import json
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import click

from censtat.cli.messages import note, reporting_warnings, warnings_so_far
from censtat.cli.options import split_names
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.errors import CenstatError, InputError, NoEstimateError, warn
from censtat.files.reading import read
from censtat.files.roles import Options
from censtat.files.selection import select, unused_doubts
from censtat.files.sheet import Sheet, key
from censtat.support.arguments import Array, Integers, choice
from censtat.support.atomic import write_atomically
from censtat.support.result import Result
from censtat.support.table import jsonable, shown

Outcomes = dict[Any, Any]


def json_text(result: Any) -> str:
    return json.dumps(jsonable(result), allow_nan=False)


def print_json(result: Any) -> None:
    click.echo(json_text(result))


def picture_kind(path: str) -> str:
    kinds = ("png", "svg", "pdf", "jpg", "jpeg")
    return choice(os.path.splitext(path)[1][1:].lower(), "--plot: the file's ending", kinds)


def write_plot(path: str, outcomes: Outcomes, label: str = "value") -> None:
    from censtat.present.canvas import draw, draw_each, literal, rendered

    results = {name: found for name, found in outcomes.items() if isinstance(found, Result)}
    single = draw(results[None], None, label) if None in results else None
    figure: Any = single or draw_each(results, None, literal(label))[0].figure.figure
    write_atomically(path, rendered(figure, picture_kind(path)))
    note(f"wrote {path}")


class Analysis:
    """One run of a command. `options` are those of `from_file`, `levels` and `sites`."""

    data: Dataset
    # The sheet's row for each of the sample's, and whether several columns hold values.
    rows: Integers
    wide = False
    label = "value"

    def __init__(self, options: dict[str, Any], chart: str | None = None) -> None:
        self.options, self.account = options, list[str]()
        file = options["file"]
        if options["plot"]:
            picture_kind(options["plot"])
        pictures = [options["plot"], options["report"]]
        for source, targets in ((file, [*pictures, options.get("save")]), (chart, pictures)):
            for path in filter(None, targets):
                if source and os.path.realpath(path) == os.path.realpath(source):
                    raise InputError(f"{path} is an input, and would be overwritten")
        sheet = read(
            file,
            **{name: options[name] for name in ("sheet", "delimiter", "decimal", "header_row")},
        )
        assert isinstance(sheet, Sheet)
        self.sheet, self.by = sheet, None
        self.by = self.column("by", options["by"])

    def column(self, option: str, given: str | None, *usual: str) -> str | None:
        """The column that an option names, or else the one with a usual header."""
        if given is not None:
            return self.sheet.find(given, f"--{option}")
        pattern = (
            rf"((test|material|production) )?({'|'.join(usual) or '(?!)'})( ?(id|no|nr|number|#))?"
        )
        passed_over = [
            self.by,
            *(self.sheet.find(name, "--ignore") for name in self.options["ignore"]),
        ]
        found = [
            name
            for name in self.sheet
            if re.fullmatch(pattern, key(name)) and name not in passed_over
        ]
        if len(found) > 1:
            raise InputError(
                f"several columns could be the {option} ({', '.join(found)}); "
                f"choose with --{option}"
            )
        return found[0] if found else None

    def select(
        self,
        labels: Mapping[str, str | None],
        others: Iterable[str] = (),
        *,
        for_chart: bool = False,
        wide: bool = False,
        takes_rest: bool = False,
    ) -> list[str]:
        """Read the values. `labels` are the columns with other roles. Returns the unused ones."""
        given = {name: self.options[name] for name in Options._fields if name in self.options}
        given["column"] = split_names(given["column"], list(self.sheet))
        if given["limit"] is not None and given["limit"] not in list(self.sheet):
            with suppress(ValueError):
                given["limit"] = float(given["limit"])
        named = {role: name for role, name in {**labels, "groups": self.by}.items() if name}
        found = select(
            self.sheet,
            Options(**given),
            [*named.values(), *others],
            by=self.by,
            for_chart=for_chart,
            wide=wide,
        )
        self.data, self.label, self.wide = found.data, found.label, len(found.roles.values) > 1
        self.rows = found.rows
        self.say(
            [*found.account, *(f"{role} from column {name!r}" for role, name in named.items())]
        )
        for doubt in found.doubts + unused_doubts(
            self.sheet, found.roles, () if takes_rest else found.roles.unused
        ):
            warn(doubt)
        return found.roles.unused

    def say(self, account: list[str]) -> None:
        source = self.sheet.source
        place = source.name + (f", sheet {source.sheet!r}" if source.sheet else "")
        note(("" if self.account else f"read {place}: ") + "; ".join(account))
        self.account += account

    def labels(self, name: str | None, *, numeric: bool = False) -> Array | None:
        """A column's label for each of the sample's values."""
        rows = self.rows
        return None if name is None else self.sheet.labels(name, rows, numeric=numeric)[rows]

    def each(self, work: Callable[..., Result], *labels: Array | None) -> Outcomes:
        """`work(sample, *labels)`, for all rows under the key None, or for each `--by` group."""
        if (by := self.labels(self.by)) is None:
            return {None: work(self.data, *labels)}

        def part(values: Integers) -> Result:
            sample = self.data.take(values)
            return work(sample, *(None if column is None else column[values] for column in labels))

        return self.for_groups(by, part)

    def for_groups(self, by: Array, work: Callable[[Integers], Result]) -> Outcomes:
        """A group that fails has its error in place of a result."""
        outcomes: Outcomes = {}
        for label, rows in group(by).rows():
            with reporting_warnings(f"{self.by} {label}: "):
                try:
                    outcomes[label] = work(rows)
                except NoEstimateError as error:
                    outcomes[label] = error
                    warn(f"no estimate: {error}")
                except InputError as error:
                    raise InputError(f"{self.by} {label}: {error}") from None
        if all(isinstance(found, CenstatError) for found in outcomes.values()):
            raise NoEstimateError("no group has an estimate")
        return outcomes

    @property
    def wants_files(self) -> bool:
        return bool(self.options["plot"] or self.options["report"])

    def finish(self, title: str, outcomes: Outcomes) -> None:
        self.write_files(title, outcomes)
        self.show(outcomes)

    def show(self, outcomes: Outcomes) -> None:
        if None in outcomes:
            found = outcomes[None]
            print_json(found) if self.options["as_json"] else click.echo(
                found.summary().to_text(200)
            )
        elif self.options["as_json"]:
            failed = {
                k: {"ok": False, "reason": str(v)}
                for k, v in outcomes.items()
                if isinstance(v, Exception)
            }
            print_json(outcomes | failed)
        else:
            click.echo(
                "\n\n".join(
                    f"== {self.by} {shown(label)}\n{found}" for label, found in outcomes.items()
                )
            )

    def write_files(self, title: str, outcomes: Outcomes) -> None:
        named = {
            None if label is None else f"{self.by} {label}": found
            for label, found in outcomes.items()
        }
        if path := self.options["plot"]:
            write_plot(path, named, self.label)
        if path := self.options["report"]:
            from censtat.present.report import report

            source = self.sheet.source
            record = {
                "File": source.name,
                "Sheet": source.sheet,
                "SHA-256": source.sha256,
                "Column": self.label,
                "Read": "; ".join(self.account),
                "Command": shlex.join(["censtat", *sys.argv[1:]]),
            }
            results = {
                name or "": r if isinstance(r, Result) else str(r) for name, r in named.items()
            }
            page = report(f"{title}: {source.name}", record, results, warnings_so_far(), self.label)
            write_atomically(path, page)
            note(f"wrote {path}")
