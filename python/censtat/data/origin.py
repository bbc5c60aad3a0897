"""Where each row of a sample came from, for messages that users can act on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from censtat.support.arguments import Flags, Integers


class Origin(NamedTuple):
    """The cell of the source behind each row.

    Cells are counted along the source's rows, so with one column a cell's number is its row's:
    the line of a file, or the index in an array.
    """

    # A range spares plain arrays the memory.
    cells: Integers | range
    # The names of the source's columns, if it holds one group a row.
    columns: Sequence[object] | None = None

    @classmethod
    def in_order(cls, n_values: int, width: int | None) -> "Origin":
        return cls(range(n_values), None if width is None else range(width))

    @property
    def cell_numbers(self) -> Integers:
        if isinstance(self.cells, range):
            return np.arange(len(self.cells))
        return self.cells

    @property
    def row_numbers(self) -> Integers:
        if self.columns is None:
            return self.cell_numbers
        return self.cell_numbers // len(self.columns)

    def name(self, row: int) -> str:
        cell = int(self.cells[row])
        if self.columns is None:
            return f"row {cell}"
        source_row, column = divmod(cell, len(self.columns))
        return f"row {source_row}, column {self.columns[column]!r}"

    def take(self, rows: Integers | Flags) -> "Origin":
        if isinstance(self.cells, range) and rows.dtype != bool:
            return self._replace(cells=rows.astype(np.int64))
        return self._replace(cells=self.cell_numbers[rows])

    def repeated(self, times: int) -> "Origin":
        return self if times == 1 else self._replace(cells=self.cell_numbers.repeat(times))

    def source_row_starts(self) -> Integers:
        """Where each of the source's rows begins, and where the last one ends."""
        if isinstance(self.cells, range) and self.columns is not None:
            return np.arange(0, len(self.cells) + 1, len(self.columns))
        return np.flatnonzero(np.diff(self.row_numbers, prepend=-1, append=-1))
