"""The files that a command writes. They are checked before it does any work."""

import os
import shlex
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, TypeAlias

import click

from censtat.cli.shared.console import note, spelled
from censtat.errors import InputError
from censtat.support.arguments import Help, choice
from censtat.support.parallel import thread_count
from censtat.support.result import Result
from censtat.support.storage import is_write_protected, write_atomically

if TYPE_CHECKING:
    from censtat.present.report.page import Page

AsJson: TypeAlias = Annotated[bool, Help("Print the result as JSON.", flags=("--json",))]
PlotFile: TypeAlias = Annotated[str | None, Help("Write a picture: .png, .svg or .pdf.", "FILE")]
ReportFile: TypeAlias = Annotated[str | None, Help("Write a self-contained HTML report.", "FILE")]


@dataclass(frozen=True)
class Outputs:
    as_json: AsJson = False
    plot: PlotFile = None
    report: ReportFile = None

    def check(self, inputs: Iterable[str | None], others: Iterable[str | None] = ()) -> None:
        """`others` are the further files that the command writes."""
        if self.plot:
            _picture_kind(self.plot)
        check_outputs(inputs, [self.plot, self.report, *others])


def command_line() -> str:
    return shlex.join(["censtat", *sys.argv[1:]])


def _identity(path: str) -> object:
    """Equal for two paths to one file, whether or not it exists yet."""
    if os.path.exists(path):
        status = os.stat(path)
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _check_writable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise InputError(f"can't write {path}: it is a folder")
    if os.path.exists(path) and not os.path.isfile(path):
        return
    if not os.path.isdir(folder):
        raise InputError(f"can't write {path}: there is no such folder")
    if not os.access(folder, os.W_OK) or is_write_protected(path):
        raise InputError(f"can't write {path}: it is write-protected")


def check_outputs(inputs: Iterable[str | None], outputs: Iterable[str | None]) -> None:
    read = {_identity(path) for path in inputs if path and os.path.isfile(path)}
    written = set()
    for path in filter(None, outputs):
        if _identity(path) in read:
            raise InputError(f"{path} is an input, and would be overwritten")
        if _identity(path) in written:
            raise InputError(f"{path} is named for two outputs; give each its own file")
        written.add(_identity(path))
        _check_writable(path)


def _picture_kind(path: str) -> str:
    kinds = ("png", "svg", "pdf", "jpg", "jpeg")
    return choice(os.path.splitext(path)[1][1:].lower(), "--plot: the file's ending", kinds)


def write_plot(path: str, results: Result | Mapping[str, Result], label: str = "value") -> None:
    """One result, or several by their names."""
    from censtat.present.plots.canvas import draw, literal, rendered

    if isinstance(results, Result):
        figure = draw(results, None, label)
    else:
        from censtat.present.plots.answers import draw_groups

        figure = draw_groups(results, literal(label))[0].figure.figure
    write_atomically(path, rendered(figure, _picture_kind(path)))
    note(f"wrote {path}")


def write_report(path: str, page: "Page", results: Mapping[str, Result | str]) -> None:
    from censtat.present.report.page import report

    threads = thread_count(click.get_current_context().params.get("threads"))
    write_atomically(path, report(page, results, spelled, threads))
    note(f"wrote {path}")
