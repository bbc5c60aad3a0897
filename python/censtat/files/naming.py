"""From a grid and its layout to a sheet: the columns' names, and the rows under them."""

import numpy as np

from censtat.data.cells import as_typed
from censtat.errors import InputError
from censtat.files.account import Account, LeftOut
from censtat.files.grid import MOST_COLUMNS, Grid, reach
from censtat.files.layout import HEAD, Layout, is_comment, is_rdb_formats
from censtat.files.sheet import Column, Sheet, Source
from censtat.support.arguments import Integers
from censtat.support.text import counted, printable


def _width(grid: Grid, header: list[str], body: Integers, source: Source) -> int:
    """How many columns the table has. In text, a header's delimiters say so."""
    if source.delimiter is None:
        return max(len(header), int(np.diff(grid.starts)[body].max()))
    if header:
        return len(header)
    rows = [grid.row(row) for row in body[:HEAD]]
    return max(map(reach, [row for row in rows if not is_comment(row)] or rows))


def _columns(
    grid: Grid, header: list[str], units: list[str], body: Integers, width: int
) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for place in range(width):
        written = " ".join(as_typed(header[place]).split()) if place < len(header) else ""
        written = printable(written)
        if not written and not grid.column(place, body).filled().any():
            continue
        name = written or f"column {place + 1}"
        if name in columns:
            name = f"{name} (column {place + 1})"
        unit = units[place].strip("()[]- ") if place < len(units) else ""
        columns[name] = Column(place, written, unit)
    return columns


def _note_titles(grid: Grid, titles: Integers, account: Account) -> None:
    if len(titles):
        last = as_typed(" ".join(grid.row(titles[-1]))).strip()[:40]
        account.notes.append(f"skipped {counted(len(titles), 'title row')}, down to {last!r}")
        account.left_out.append(LeftOut(grid.numbers[titles], "above the table", "--header-row"))


def _units(grid: Grid, row: int, account: Account) -> list[str]:
    cells, number = grid.row(row), grid.numbers[row]
    is_formats = is_rdb_formats(cells)
    holds = "the formats of an rdb file" if is_formats else "units"
    listed = "" if is_formats else f" ({', '.join(filter(None, cells))})"
    account.notes.append(f"row {number} holds {holds}{listed}")
    account.left_out.append(LeftOut(np.array([number]), f"holds {holds}"))
    return [] if is_formats else cells


def named_sheet(
    grid: Grid, rows: Integers, layout: Layout, source: Source, account: Account
) -> tuple[Sheet, int]:
    """The sheet, and the table's width in the grid."""
    body = rows[layout.first :]
    if not len(body):
        raise InputError("it has no rows of data")
    header = [] if layout.header is None else grid.row(rows[layout.header])
    width = _width(grid, header, body, source)
    if width > MOST_COLUMNS:
        raise InputError(f"it has over {MOST_COLUMNS:,} columns; put the values in a column")
    _note_titles(grid, rows[: layout.first if layout.header is None else layout.header], account)
    units = [] if layout.units is None else _units(grid, rows[layout.units], account)
    return Sheet(grid, _columns(grid, header, units, body, width), body, source), width
