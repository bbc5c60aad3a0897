"""A file's cells before anything is known of what they mean."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from censtat._core import Texts
from censtat.support.arguments import Flags, Integers

MOST_COLUMNS = 2000
_NO_ROWS = np.zeros(0, dtype=np.int64)


class Merge(NamedTuple):
    """A cell that is merged downward: its column from 0, and its first and last row's number."""

    column: int
    first: int
    last: int


class Appearance(NamedTuple):
    """What a workbook shows beyond its cells' texts. Rows are given by their numbers."""

    hidden: Integers = _NO_ROWS
    struck_out: Integers = _NO_ROWS
    # Rows with a formula such as AVERAGE over the cells above it.
    summarising: Integers = _NO_ROWS
    merges: Sequence[Merge] = ()
    # For each cell, the unit in its number format; None if no cell has one.
    units: Texts | None = None


class Grid(NamedTuple):
    """The rows that hold anything, with their cells trimmed."""

    cells: Texts
    # Where each row begins among the cells, and where the last one ends.
    starts: Integers
    # Each row's number, as a spreadsheet shows it.
    numbers: Integers
    appearance: Appearance = Appearance()

    @classmethod
    def of_rows(cls, numbered_rows: Iterable[tuple[int, Sequence[str]]]) -> "Grid":
        numbers, lengths = [], [0]

        def cells() -> Iterable[str]:
            for number, row in numbered_rows:
                if any(row):
                    numbers.append(number)
                    lengths.append(len(row))
                    yield from row

        texts = Texts(cells())
        return cls(texts, np.cumsum(lengths, dtype=np.int64), np.array(numbers, dtype=np.int64))

    @classmethod
    def of_columns(cls, columns: Sequence[Iterable[str]], n_rows: int) -> "Grid":
        """Rows numbered from 0, empty ones too."""
        width = len(columns)
        by_column = Texts(cell for column in columns for cell in column)
        by_row = np.arange(width * n_rows, dtype=np.int64).reshape(width, n_rows).T.ravel()
        rows = np.arange(n_rows + 1, dtype=np.int64)
        return cls(by_column.take(by_row), rows * width, rows[:-1])

    def row(self, row: int) -> list[str]:
        return self.cells.take(np.arange(self.starts[row], self.starts[row + 1])).tolist()

    def places(self, column: int, rows: Integers | slice) -> Integers:
        """Where a column's cells are among all cells; −1 where a row is too short to have one."""
        places = self.starts[:-1][rows] + column
        places[places >= self.starts[1:][rows]] = -1
        return places

    def column(self, column: int, rows: Integers | slice) -> Texts:
        return self.cells.take(self.places(column, rows))

    def reaches_past(self, width: int, rows: Integers) -> Flags:
        """Which rows hold anything beyond their first `width` cells."""
        longer = (np.diff(self.starts) > width)[rows]
        if longer.any():
            filled_before = np.concatenate([[0], np.cumsum(self.cells.filled())])
            starts, ends = self.starts[rows[longer]], self.starts[rows[longer] + 1]
            longer[longer] = filled_before[ends] > filled_before[starts + width]
        return longer


def used_width(row: Sequence[str]) -> int:
    """How many cells a row has, up to the last that isn't empty."""
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)
