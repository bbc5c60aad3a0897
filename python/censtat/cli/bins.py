"""censtat bins."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np

import censtat
from censtat.cli.shared.analysis import Analysis, Outcomes
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import File, ReadingOptions
from censtat.cli.shared.outputs import Outputs
from censtat.data.censoring import CensoringLevels
from censtat.errors import InputError, warn
from censtat.files.columns.column_names import key
from censtat.files.log import ReadingLog
from censtat.files.select import Purpose
from censtat.support.arguments import Array, Floats, Help, Integers
from censtat.support.messages import Option
from censtat.support.result import Result

_CountColumn: TypeAlias = Annotated[str | None, Help("Counts; found if called so.", "COLUMN")]


@dataclass(frozen=True)
class _CountColumns:
    exact: _CountColumn = None
    at_most: _CountColumn = None
    below: _CountColumn = None
    at_least: _CountColumn = None
    above: _CountColumn = None


def _bin_labels(analysis: Analysis, used: list[str]) -> Array | None:
    """The first other column names the bins, which must be all there, and in rising order."""
    sheet = analysis.sheet
    for name, value in (analysis.levels._asdict() | {"column": analysis.reading.column}).items():
        if value not in (None, ()):
            raise InputError(f"--{name} is for raw values, with --edges")
    others = [name for name in sheet if name not in used + analysis.ignored]
    analysis.unused = others[1:] + analysis.ignored
    for name in others[1:]:
        warn(
            f"column {name!r} was not used; name it with "
            "--at-most, --below, --at-least or --above, or give ",
            Option("ignore", name),
        )
    if not others:
        return None
    labels = analysis.labels(others[0], np.arange(sheet.n_rows), numeric=True)
    if labels.dtype != object and not analysis.by and (falls := np.diff(labels) <= 0).any():
        raise InputError(
            f"{sheet.cell_name(others[0], int(falls.argmax()) + 1)}: the bins must be in rising "
            "order (if this column holds counts, name it with its option)"
        )
    return labels


def _redistributed(analysis: Analysis, named: _CountColumns) -> Outcomes[Result]:
    sheet, columns = analysis.sheet, {}
    for name, given in vars(named).items():
        if column := analysis.column(name, given, key(name), f"n {key(name)}"):
            columns[name] = column
    if "exact" not in columns or len(columns) < 2:
        raise InputError(
            "give --edges for raw values, or name the columns of counts: --exact, and one or more "
            "of --at-most, --below, --at-least and --above"
        )
    counts, everywhere = {}, np.ones(sheet.n_rows, dtype=bool)
    for name, column in columns.items():
        filled = everywhere if name == "exact" else sheet.cells(column).filled()
        counts[name] = np.nan_to_num(
            sheet.numbers(column, filled, "a count (a whole number of 0 or more)", whole=True)
        )
    labels = _bin_labels(analysis, [*columns.values(), *analysis.by])
    analysis.label = analysis.columns_read = ", ".join(columns.values())
    totals = [
        f"{counts[name].sum():,.0f} {key(name)} from {column!r}" for name, column in columns.items()
    ]
    analysis.say(ReadingLog([f"{sheet.n_rows:,} bins", *totals]) + sheet.log)

    def work(rows: Integers) -> Result:
        own = {name: column[rows] for name, column in counts.items()}
        return censtat.redistribute(**own, labels=None if labels is None else labels[rows])

    rows = np.arange(sheet.n_rows)
    if analysis.by:
        return analysis.for_groups(analysis.by_labels(rows), work)
    return {None: work(rows)}


@command
def bins(
    file: File,
    *,
    edges: Annotated[
        Floats | None, Help("Bin raw values at these edges, such as 0:10:2,inf.")
    ] = None,
    counts: _CountColumns,
    levels: CensoringLevels,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Share censored counts over a histogram's bins.

    The file holds either a row of counts for each bin, in rising order, or raw values.

    \b
    Example:
      censtat bins counts.csv --plot bins.png
      censtat bins values.csv --edges 0:10:2
    """
    analysis = Analysis(file, reading, outputs, levels)
    if edges is None:
        analysis.finish("Histogram", _redistributed(analysis, counts))
        return
    if any(vars(counts).values()):
        raise InputError("--edges is for raw values; leave it out for columns of counts")
    analysis.select(Purpose())
    analysis.finish("Histogram", analysis.each(lambda sample: censtat.histogram(sample, edges)))
