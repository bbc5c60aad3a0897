"""From a grid to a sheet: the columns' names and units, and the rows under them."""

from collections import Counter

import numpy as np

from censtat.data.cells import as_typed, is_value, quoted
from censtat.errors import InputError
from censtat.files.formats.grid import Grid, used_width
from censtat.files.log import LeftOut, ReadingLog
from censtat.files.table.header import (
    HEAD_ROWS,
    HeaderPlaces,
    filled_cells,
    found_header,
    given_header,
    is_comment,
    is_rdb_formats,
    last_opening_comment,
    spread_names,
)
from censtat.files.table.sheet import Column, Sheet, Source
from censtat.support.arguments import Integers
from censtat.support.messages import Option
from censtat.support.text import counted, printable


def _width(grid: Grid, header: list[str], body: Integers, source: Source) -> int:
    """How many columns the table has. In text, a header's delimiters say so."""
    if source.delimiter is None:
        return max(len(header), int(np.diff(grid.starts)[body].max()))
    if header:
        return len(header)
    rows = [grid.row(row) for row in body[:HEAD_ROWS]]
    return max(map(used_width, [row for row in rows if not is_comment(row)] or rows))


def _rows_over(grid: Grid, titles: Integers, header: int) -> list[list[str]]:
    """The upper rows of a header that has several: directly above it, and no title or remark."""
    found: list[list[str]] = []
    for title in titles[:-4:-1]:
        row = grid.row(title)
        is_adjacent = grid.numbers[title] == grid.numbers[header] - len(found) - 1
        is_remark = is_comment(row) or row[0].endswith(":") or (row[0] and any(map(is_value, row)))
        if not is_adjacent or is_remark or not any(row[1:]):
            break
        found.insert(0, row)
    return found


def _columns(
    grid: Grid, headers: list[list[str]], units: list[str], body: Integers, width: int
) -> dict[str, Column]:
    """A column has the name in the header's last row, or if that won't do, those of all rows."""

    def tidied(*cells: str) -> str:
        return printable(" ".join(as_typed(" ".join(cells)).split()))

    *upper, last = [(row + [""] * width)[:width] for row in headers]
    spread, times = [spread_names(row, width) for row in upper], Counter(last)
    columns: dict[str, Column] = {}
    for place, cell in enumerate(last):
        in_full = tidied(*(row[place] for row in (spread if cell else upper)), cell)
        written = tidied(cell) if cell and times[cell] == 1 else in_full
        if not written and not grid.column(place, body).filled().any():
            continue
        name = written or f"column {place + 1}"
        if name in columns:
            name = f"{name} (column {place + 1})"
        unit = units[place].strip("()[]- ") if place < len(units) else ""
        columns[name] = Column(place, written, unit, full_name=in_full)
    return columns


def _warn_of_doubt(grid: Grid, rows: Integers, places: HeaderPlaces, log: ReadingLog) -> None:
    """`rows` are those that `places` counts."""
    if places.doubtful is None:
        return
    row = rows[places.doubtful]
    number, text = int(grid.numbers[row]), quoted(", ".join(filled_cells(grid.row(row))))
    if places.doubtful == places.header:
        taken, other, otherwise = "the header", "data", places.doubtful - 1
        is_under_words = otherwise >= 0 and not any(map(is_value, grid.row(row)))
        settled, changed = number, int(grid.numbers[rows[otherwise]]) if is_under_words else 0
    else:
        taken, other, changed = "data", "the header", number
        settled = 0 if places.header is None else int(grid.numbers[rows[places.header]])
    log.warn(
        f"row {number} ({text}) was taken for {taken}; give ",
        Option("header_row", settled),
        " to confirm, or ",
        Option("header_row", changed),
        f" if it is {other}",
    )


def _note_titles(grid: Grid, titles: Integers, log: ReadingLog) -> None:
    if len(titles):
        last = as_typed(" ".join(grid.row(titles[-1]))).strip()[:40]
        log.notes.append(f"skipped {counted(len(titles), 'title row')}, down to {last!r}")
        log.left_out.append(LeftOut(grid.numbers[titles], "above the table", Option("header_row")))


def _read_units(grid: Grid, row: int, log: ReadingLog) -> list[str]:
    cells, number = grid.row(row), grid.numbers[row]
    is_formats = is_rdb_formats(cells)
    holds = "the formats of an rdb file" if is_formats else "units"
    listed = "" if is_formats else f" ({', '.join(filter(None, cells))})"
    log.notes.append(f"row {number} holds {holds}{listed}")
    log.left_out.append(LeftOut(np.array([number]), f"holds {holds}"))
    return [] if is_formats else cells


def named_sheet(
    grid: Grid, rows: Integers, header_row: int | None, source: Source, log: ReadingLog
) -> tuple[Sheet, int]:
    """The sheet that some of a grid's rows hold, and the table's width in the grid."""
    if not len(rows):
        raise InputError("it is empty")
    if header_row is None:
        start = last_opening_comment(grid, rows)
        places = found_header(grid, rows[start : start + HEAD_ROWS])
    else:
        start, places = 0, given_header(grid, rows, header_row)
    titles = rows[: start + (places.first if places.header is None else places.header)]
    rows = rows[start:]
    body = rows[places.first :]
    if not len(body):
        raise InputError("it has no rows of data")
    header = [] if places.header is None else grid.row(rows[places.header])
    upper = [] if places.header is None else _rows_over(grid, titles, rows[places.header])
    width = _width(grid, header, body, source)
    _note_titles(grid, titles, log)
    _warn_of_doubt(grid, rows, places, log)
    units = [] if places.units is None else _read_units(grid, rows[places.units], log)
    return Sheet(grid, _columns(grid, [*upper, header], units, body, width), body, source), width
