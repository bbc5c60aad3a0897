"""Where a table's header and data begin, among titles, units and empty rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from censtat.data.cells import TRUE_POINT, is_value, quoted, stands_for_a_number
from censtat.errors import InputError
from censtat.files.columns.column_names import UNIT
from censtat.files.columns.words import Meaning, meaning, mentions_censoring, word
from censtat.files.formats.grid import Grid
from censtat.support.arguments import Integers

HEAD_ROWS = 300
_MISSING = re.compile(r"n/?a|nan|null|none|missing|#[\w/]+[!?]?|\?+|\*|=.*", re.IGNORECASE)
_A_NAME = re.compile(r"[<>]? ?[^\W\d_][\w .-]*")
_WHOLE = re.compile(r"[-+]?\d{1,4}")
_YEARS = range(1900, 2100)
_DIGIT = re.compile(r"\d")
_HEADING = re.compile(
    r"id|no|nr|(sub)?group|sample|specimen|coupon|part|probe|run|batch|lot|status|value|result"
    r"|load|force|strength|time",
    re.IGNORECASE,
)
_OUTCOME = re.compile(
    r"[-+<>≤≥]?\s*\d.*|[<>≤≥].*|run-? ?out|broken?|failed|n\.?[nb]\.?", re.IGNORECASE
)
_IN_A_UNITS_ROW = re.compile(rf"[\[(].*[\])]|-+|units?:?|\S{{1,5}}/\S{{1,7}}|{UNIT.pattern}", re.I)
# Under its header, a USGS rdb file gives each column's width and type, such as 12s or 10d.
_RDB_FORMAT = re.compile(r"\d*[sdn]", re.IGNORECASE)


class HeaderPlaces(NamedTuple):
    """Where the header, the units and the first row of data are, among the given rows."""

    header: int | None
    # A row of units, or of an rdb file's formats.
    units: int | None
    first: int
    # A row that could as well be header as data.
    doubtful: int | None = None


def is_comment(row: list[str]) -> bool:
    return row[0] == "#" or row[0].startswith(("# ", "#\t"))


def filled_cells(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def spread_names(row: list[str], width: int) -> list[str]:
    """A name that spans several columns is written in the first of them."""
    cells = (row + [""] * width)[:width]
    for place in range(1, width):
        cells[place] = cells[place] or cells[place - 1]
    return cells


def _is_mistyped(cell: str) -> bool:
    """Taken for a header, such a cell would vanish from the data."""
    start = re.match(rf"[-+<>≤≥=~. ]*\d[\d.,{TRUE_POINT}]*", cell)
    return bool(start and (is_value(re.sub("[Ool]", "0", cell)) or len(cell) - start.end() <= 1))


def is_rdb_formats(row: list[str]) -> bool:
    return len(row) > 1 and all(map(_RDB_FORMAT.fullmatch, row)) and row[0][0].isdigit()


def _is_a_result(cell: str) -> bool:
    is_worded = _MISSING.fullmatch(cell) or _OUTCOME.fullmatch(cell) or mentions_censoring(cell)
    return is_value(cell) or bool(is_worded)


def _is_like_the_next(row: list[str], below: list[str]) -> bool:
    """Whether two rows share a label, or have labels that differ only in their numbers."""
    return any(
        cell.strip("-") and re.sub(r"\d+", "#", cell) == re.sub(r"\d+", "#", other)
        for cell, other in zip(row, below, strict=False)
    )


def _spans(upper: list[str], lower: list[str]) -> bool:
    """Whether a name in one row stands over several different ones in the next."""
    pairs = {pair for pair in zip(spread_names(upper, len(lower)), lower, strict=True) if all(pair)}
    return len(pairs) > len({name for name, _ in pairs})


def _is_units(header: list[str], row: list[str], below: Sequence[list[str]]) -> bool:
    """`below` holds the next row, if there is one."""
    cells = filled_cells(row)
    if len(cells) > len(filled_cells(header)):
        return False
    if is_rdb_formats(row):
        return True
    if any(map(_is_a_result, cells)) or any(_is_like_the_next(row, other) for other in below):
        return False
    if not "".join(cells).strip("-"):
        return True
    if len(filled_cells(header)) > 1 and not row[0].strip("-") and not _spans(header, row):
        return True
    units = [cell for cell in cells if _IN_A_UNITS_ROW.fullmatch(cell) and cell.strip("-")]
    # A lone letter in the first column is more likely a specimen's name.
    return any(len(unit) > 1 or unit != row[0] or len(row) == 1 for unit in units)


def _counts_up(row: list[str]) -> bool:
    numbers = [cell for cell in row if is_value(cell)]
    return numbers == [str(count + 1) for count in range(len(numbers))]


def _has_numbers_as_names(rows: list[list[str]]) -> bool:
    """Whether the first row is a header such as "subgroup, 1, 2, 3" or "id, 2023, 2024"."""
    row = rows[0]
    numbers = [cell for cell in row if is_value(cell)]
    if len(numbers) < 2 or len(rows) < 2 or row[0] == rows[1][0]:
        return False
    is_numbered = _counts_up(row) and len(numbers) > 2 and not is_value(row[0])
    return is_numbered or bool(_HEADING.fullmatch(row[0]))


def _no_numbers(rows: list[list[str]], numbers: Integers) -> InputError:
    for row, number in zip(rows, numbers, strict=True):
        for cell in row:
            if cause := stands_for_a_number(cell):
                return InputError(f"it holds no numbers; in row {number}, {quoted(cell)} {cause}")
    return InputError("it holds no numbers")


class _FirstRows:
    """The first rows of a file, of which the later ones show what a row of data is like."""

    def __init__(self, rows: list[list[str]], numbers: Integers) -> None:
        self.rows, self.numbers = rows, numbers
        self.with_values = [place for place, row in enumerate(rows) if any(map(is_value, row))]
        if not self.with_values:
            raise _no_numbers(rows, numbers)
        body = [rows[place] for place in self.with_values[len(self.with_values) // 2 :]]
        body = [row for row in body if not is_comment(row)] or body
        self.width = max(len(filled_cells(row)) for row in body)
        self.numeric = [c for c in range(max(map(len, body))) if self._is_numeric(c, body)]
        self.full_of_words = [
            place
            for place in range(min(len(rows), 40))
            if self.is_words(place) and self.is_full(place)
        ]
        self.headings = self._headings()

    @staticmethod
    def _is_numeric(column: int, body: list[list[str]]) -> bool:
        cells = filled_cells([row[column] for row in body if column < len(row)])
        return bool(cells) and 2 * sum(map(is_value, cells)) >= len(cells)

    def _headings(self) -> list[int]:
        """Full rows of words that can hardly be data: with a usual name, or over two numbers."""
        full = self.full_of_words
        named = [place for place in full if any(map(_HEADING.fullmatch, self.rows[place]))]
        if named and self.width > 1:
            return named
        return [place for place in full if len(self.over_numbers(place)) > 1]

    def over_numbers(self, place: int) -> list[str]:
        """A row's cells in the columns that hold numbers."""
        row = self.rows[place]
        return filled_cells([row[column] for column in self.numeric if column < len(row)])

    def is_full(self, place: int) -> bool:
        return len(filled_cells(self.rows[place])) >= self.width

    def is_words(self, place: int) -> bool:
        cells = self.over_numbers(place)
        if any(_is_mistyped(cell) or (is_value(cell) and _DIGIT.search(cell)) for cell in cells):
            return False
        # ND and NA are results, but beside other names they are a flag's name, and sodium.
        results = [cell for cell in cells if is_value(cell) or _MISSING.fullmatch(cell)]
        return len(results) < len(cells) and all(map(_A_NAME.fullmatch, results))

    def is_preamble(self, place: int) -> bool:
        """Such as "Lot, 1234", when the header is still to come."""
        first_cell = filled_cells(self.rows[place])[0]
        if first_cell.startswith("# "):
            return True
        if is_value(first_cell) or not any(later > place for later in self.full_of_words):
            return False
        above_a_heading = bool(self.headings) and place < self.headings[0]
        return above_a_heading or not self.is_full(place) or first_cell.endswith(":")

    def first_of_data(self) -> int:
        for place in range(len(self.rows)):
            if self.over_numbers(place) and not (self.is_words(place) or self.is_preamble(place)):
                return place
        return self.with_values[0]

    def possible_headers(self, first: int) -> list[int]:
        # A one-cell title can't be the header of several columns.
        worded = [
            place
            for place in range(first)
            if self.is_words(place) and (len(filled_cells(self.rows[place])) > 1 or self.width == 1)
        ]
        if not worded and first and self.is_words(first - 1) and not self.rows[first - 1][0]:
            return [first - 1]
        # Under another line of words, "10.1 MPa" or "run-out" is data that can't be read.
        while self.width == 1 and len(worded) > 1 and self._is_outcome(worded[-1]):
            worded.pop()
        return worded

    def _is_outcome(self, place: int) -> bool:
        return bool(_OUTCOME.fullmatch(filled_cells(self.rows[place])[0]))

    def topmost(self, header: int, worded: list[int]) -> int:
        """Of two full rows of words, the second is data that can't be read, and is reported."""
        while (
            self.width > 1
            and header not in self.headings
            and header - 1 in worded
            and self.numbers[header - 1] == self.numbers[header] - 1
            and self.is_full(header - 1)
            and not _spans(self.rows[header - 1], self.rows[header])
        ):
            header -= 1
        return header

    def _is_labelled_like_the_next(self, place: int) -> bool:
        columns = enumerate(zip(*self.rows[place : place + 2], strict=False))
        labels = [cells for column, cells in columns if column not in self.numeric]
        return bool(labels) and all(_is_like_the_next([own], below) for own, *below in labels)

    def has_a_rival(self, header: int) -> bool:
        """Whether it could be a result in words, under another header or under none."""
        row, above = self.rows[header], header - 1
        if any(map(_HEADING.fullmatch, row)):
            return False
        if above not in self.full_of_words or self.numbers[above] < self.numbers[header] - 1:
            cells = filled_cells(row)
            is_a_lone_outcome = len(cells) == 1 and meaning(word(cells[0])) != Meaning.UNKNOWN
            return is_a_lone_outcome or self._is_labelled_like_the_next(header)
        return not (is_comment(self.rows[above]) or _spans(self.rows[above], row))

    def may_be_names(self, place: int) -> bool:
        """Whether a row's numbers could be years or temperatures that head their columns."""
        numbers, n_apart = [], 0
        for column in self.numeric:
            cell, *below = [row[column] if column < len(row) else "" for row in self.rows[place:]]
            others = [int(other) for other in below if _WHOLE.fullmatch(other)]
            if not _WHOLE.fullmatch(cell):
                if is_value(cell):
                    return False
            elif column > 0 or others[:1] != [int(cell) + 1]:
                numbers.append(int(cell))
                n_apart += not others or not min(others) <= int(cell) <= max(others)
        if len(numbers) < 2 or len(set(numbers)) < len(numbers):
            return False
        is_a_series = len(numbers) > 2 and len(set(np.diff(numbers))) == 1
        return is_a_series or 2 * n_apart >= len(numbers) or all(n in _YEARS for n in numbers)


def found_header(grid: Grid, head_rows: Integers) -> HeaderPlaces:
    rows, numbers = [grid.row(row) for row in head_rows], grid.numbers[head_rows]
    for place, row in enumerate(rows[1:3], 1):
        if is_rdb_formats(row) and len(row) == len(rows[place - 1]):
            return HeaderPlaces(place - 1, place, place + 1)
    head = _FirstRows(rows, numbers)
    first = head.first_of_data()
    worded = head.possible_headers(first)
    if _has_numbers_as_names(rows[first : first + 2]) and not any(map(head.is_full, worded)):
        return HeaderPlaces(first, None, first + 1, None if _counts_up(rows[first]) else first)
    numbered = first if head.may_be_names(first) else None
    if not worded:
        return HeaderPlaces(None, None, first, numbered)
    header = worded[-1]
    if len(worded) > 1 and _is_units(rows[worded[-2]], rows[header], rows[header + 1 : header + 2]):
        return HeaderPlaces(worded[-2], header, header + 1)
    header = head.topmost(header, worded)
    below = header + 1
    may_be_units = below < first and head.over_numbers(below)
    if may_be_units and _is_units(rows[header], rows[below], rows[below + 1 : below + 2]):
        return HeaderPlaces(header, below, below + 1)
    if numbered is not None and _spans(rows[header], rows[first]):
        return HeaderPlaces(header, None, below, numbered)
    return HeaderPlaces(header, None, below, header if head.has_a_rival(header) else None)


def given_header(grid: Grid, rows: Integers, header_row: int) -> HeaderPlaces:
    if header_row == 0:
        return HeaderPlaces(None, None, 0)
    places = np.flatnonzero(grid.numbers[rows] == header_row)
    if not len(places):
        raise InputError(f"header row: row {header_row} is empty, or is left out")
    header = int(places[0])
    names, *under = map(grid.row, rows[header : header + 3])
    if under and _is_units(names, under[0], under[1:]):
        return HeaderPlaces(header, header + 1, header + 2)
    return HeaderPlaces(header, None, header + 1)


def last_opening_comment(grid: Grid, rows: Integers) -> int:
    """Comments may run to hundreds of lines, and only the last of them can be a header."""
    for place in range(min(len(rows), 100_000)):
        if not is_comment(grid.row(rows[place])):
            return max(place - 1, 0)
    return 0
