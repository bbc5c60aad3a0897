"""Reading a lab's file: from its bytes to a sheet of data rows, one stage after another."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from censtat.data.cells import DECIMAL_MARKS, as_typed
from censtat.errors import InputError
from censtat.files.formats import containers
from censtat.files.formats.delimited import text_grid
from censtat.files.formats.encoding import decoded
from censtat.files.formats.grid import Grid
from censtat.files.log import ReadingLog, issue_warnings
from censtat.files.table.filters import (
    RowOptions,
    chosen_rows,
    note_skipped,
)
from censtat.files.table.named_columns import named_sheet
from censtat.files.table.rows import data_rows
from censtat.files.table.sheet import Sheet, Source
from censtat.support import arguments
from censtat.support.choices import DecimalMark
from censtat.support.storage import PathLike
from censtat.support.table import ColumnList, RowConditions, RowList, Table


class FormatOptions(NamedTuple):
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    header_row: int | None = None
    # Whether to compute the file's SHA-256, for the record in a report.
    is_recorded: bool = False


@contextmanager
def _errors_naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: ", error.message) from error.__cause__


def _grid(
    path: PathLike, name: str, options: FormatOptions, log: ReadingLog
) -> tuple[Grid, Source]:
    data = containers.contents(path)
    digest = sha256(data).hexdigest() if options.is_recorded else None
    source = Source(os.path.basename(name), digest, decimal=options.decimal)
    data = containers.unpacked(data)
    if containers.is_zip(data):
        from censtat.files.formats.workbook import workbook_grid

        grid, sheet = workbook_grid(data, options.sheet)
        return grid, source._replace(sheet=sheet)
    if options.sheet is not None:
        raise InputError("it is a text file, so it has no sheets")
    text = decoded(data, options.encoding, log)
    del data
    grid, delimiter = text_grid(text, options.delimiter, options.decimal)
    return grid, source._replace(delimiter=delimiter)


def read_sheet(path: PathLike, options: FormatOptions, row_options: RowOptions) -> Sheet:
    """As `read`, but the warnings stay in the sheet's log."""
    if options.decimal is not None:
        arguments.choice(options.decimal, "decimal", DECIMAL_MARKS)
    header_row = options.header_row
    if header_row is not None:
        header_row = arguments.whole(header_row, "header_row")
    name = "standard input" if path == "-" else arguments.path_of(path, "path")
    log = ReadingLog()
    with _errors_naming(name):
        grid, source = _grid(path, name, options, log)
        skipped = chosen_rows(grid, row_options.skip_rows, "skip_rows")
        note_skipped(grid.numbers[skipped], log)
        sheet, width = named_sheet(grid, np.flatnonzero(~skipped), header_row, source, log)
        sheet.log = log
        sheet.confirmed = grid.numbers[chosen_rows(grid, row_options.keep_rows, "keep_rows")]
        return data_rows(sheet, width, row_options, log)


def read_cells(path: PathLike) -> dict[str, list[str]]:
    """A small table as it stands, with its names in the first row. Numbers get a decimal point."""
    name = arguments.path_of(path, "path")
    with _errors_naming(name):
        grid, _ = _grid(path, name, FormatOptions(), ReadingLog())
        rows = np.arange(1, len(grid.numbers))
        if not len(rows):
            raise InputError("it needs a row of names, and rows under it")
        if grid.reaches_past(len(grid.row(0)), rows).any():
            raise InputError("a row has more cells than the first one has names")

    def with_a_point(cell: str) -> str:
        is_decimal = re.fullmatch(r"-?\d+,(?!\d{3}$)\d+|-?0,\d+", cell)
        return cell.replace(",", ".") if is_decimal else as_typed(cell)

    headed = [(place, header) for place, header in enumerate(grid.row(0)) if header]
    return {
        header: list(map(with_a_point, grid.column(place, rows).tolist()))
        for place, header in headed
    }


def read(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: DecimalMark | None = None,
    header_row: int | None = None,
    skip_rows: RowList | None = None,
    keep_rows: RowList | None = None,
    fill_down: ColumnList | None = None,
    where: RowConditions | None = None,
    strict: bool = False,
) -> Table:
    """Read a CSV, TSV, text, rdb or xlsx file of up to 1 GB; "-" is standard input.

    The encoding, delimiter, decimal mark and header are found from the file. Where it is
    ambiguous, the error names the option that settles it. `Table.sample` then gives the values.

    Parameters
    ----------
    path : str or path
        The file may be compressed with gzip, bzip2 or xz.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    encoding : str, optional
        Such as "cp1251", for text that isn't Unicode or Western.
    delimiter : str, optional
        One character, "tab", "space", or "none" for a single column.
    decimal : {".", ","}, optional
    header_row : int, optional
        The header's row, counted from 1; 0 if there is none.
    skip_rows, keep_rows : int, list of int or str, optional
        Rows to leave out, and rows that are data whatever they look like: their numbers from 1,
        a text such as "3,14-16,40-", or "hidden" for a workbook's hidden rows.
    fill_down : str or list of str, optional
        Columns in which an empty cell repeats the one above.
    where : mapping, str or list of str, optional
        Keep only the rows that match, as in ``{"test": "tension", "lot": [1, 2]}``,
        ``"lot=1,2"`` or ``"lot!=3"``.
    strict : bool
        Raise `InputError` in place of any warning.

    Returns
    -------
    Table
        The rows of data. A column holds numbers if all its cells are plain ones, else texts.

    Raises
    ------
    InputError
        If the file can't be read, or could be read in more than one way.

    Warns
    -----
    CenstatWarning
        For rows with values that were left out, such as a mean, and for rows that may be no data.

    Examples
    --------
    >>> import censtat
    >>> read(censtat.datasets.path("glue_bond")).sample(right=10)
    Sample(125 values: 18 exact, 0 left, 107 right, 0 interval; scheme type_1)
    """
    options = FormatOptions(sheet, encoding, delimiter, decimal, header_row)
    strict = arguments.flag(strict, "strict")
    table = read_sheet(path, options, RowOptions(skip_rows, keep_rows, fill_down, where))
    issue_warnings(table.log.warnings, strict)
    table.strict = strict
    return table
