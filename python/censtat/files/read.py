"""Reading a lab's file: from its bytes to a sheet of data rows, one stage after another."""

import os
import re
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from censtat.data.cells import as_typed
from censtat.errors import InputError
from censtat.files.formats import containers
from censtat.files.formats.delimited import text_grid
from censtat.files.formats.encoding import decoded
from censtat.files.formats.grid import Grid
from censtat.files.log import ReadingLog, tell, with_keywords
from censtat.files.table.filters import (
    Conditions,
    Names,
    RowList,
    RowOptions,
    chosen_rows,
    note_skipped,
)
from censtat.files.table.header import find_layout, named_sheet
from censtat.files.table.rows import data_rows
from censtat.files.table.sheet import Sheet, Source
from censtat.support import arguments
from censtat.support.storage import PathLike
from censtat.support.table import Table


class FormatOptions(NamedTuple):
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    # Whether a record is to name the file by its SHA-256.
    is_recorded: bool = False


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


def _sheet(path: PathLike, name: str, options: FormatOptions, row_options: RowOptions) -> Sheet:
    log = ReadingLog()
    grid, source = _grid(path, name, options, log)
    skipped = chosen_rows(grid, row_options.skip_rows, "--skip-rows")
    note_skipped(grid.numbers[skipped], log)
    rows = np.flatnonzero(~skipped)
    layout = find_layout(grid, rows, options.header_row)
    sheet, width = named_sheet(grid, rows, layout, source, log)
    sheet.confirmed = grid.numbers[chosen_rows(grid, row_options.keep_rows, "--keep-rows")]
    sheet = data_rows(sheet, width, row_options, log)
    sheet.log = log
    return sheet


def read_sheet(path: PathLike, options: FormatOptions, row_options: RowOptions) -> Sheet:
    """As `read`, but the doubts stay in the sheet's account."""
    if options.decimal is not None:
        arguments.choice(options.decimal, "decimal", (".", ","))
    if options.header_row is not None:
        options = options._replace(header_row=arguments.whole(options.header_row, "header_row"))
    name = "standard input" if path == "-" else arguments.path_of(path, "path")
    try:
        return _sheet(path, name, options, row_options)
    except InputError as error:
        raise InputError(f"{name}: ", error.message) from error.__cause__


def read_cells(path: PathLike) -> dict[str, list[str]]:
    """A small table as it stands, with its names in the first row. Numbers get a decimal point."""
    name = arguments.path_of(path, "path")
    try:
        grid, _ = _grid(path, name, FormatOptions(), ReadingLog())
    except InputError as error:
        raise InputError(f"{name}: ", error.message) from error.__cause__
    if len(grid.numbers) < 2:
        raise InputError(f"{name}: it needs a row of names, and rows under it")
    rows = np.arange(1, len(grid.numbers))
    if grid.reaches_past(len(grid.row(0)), rows).any():
        raise InputError(f"{name}: a row has more cells than the first one has names")

    def plainly(cell: str) -> str:
        is_decimal = re.fullmatch(r"-?\d+,(?!\d{3}$)\d+|-?0,\d+", cell)
        return cell.replace(",", ".") if is_decimal else as_typed(cell)

    headed = [(place, header) for place, header in enumerate(grid.row(0)) if header]
    return {
        header: list(map(plainly, grid.column(place, rows).tolist())) for place, header in headed
    }


def read(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    skip_rows: RowList = None,
    keep_rows: RowList = None,
    fill_down: Names = None,
    where: Conditions = None,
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
    try:
        table = read_sheet(path, options, RowOptions(skip_rows, keep_rows, fill_down, where))
    except InputError as error:
        raise InputError(with_keywords(str(error))) from error.__cause__
    tell(table.log.warnings, strict)
    table.strict = strict
    return table
