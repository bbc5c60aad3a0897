"""A table as it was read: named columns of cells, and where each cell came from."""

import copy
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from censtat._core import Texts
from censtat.data.cells import (
    CellReader,
    Coded,
    DecimalHint,
    as_typed,
    cell_text,
    coded,
    coded_if_few,
    decimal_mark,
    decimal_marks,
    is_value,
    quoted,
    stands_for_a_number,
    whole_if_possible,
)
from censtat.errors import InputError
from censtat.files.columns.column_names import key, names_an_identifier, unit_in
from censtat.files.formats.grid import Grid
from censtat.files.log import ReadingLog
from censtat.support.arguments import Array, Flags, Floats, Integers, refusal
from censtat.support.choices import DecimalMark
from censtat.support.messages import Message, Wording
from censtat.support.table import Table

_HEAD_CELLS = 200
# `Table.sample` may need this option, but only `read` takes it.
_DECIMAL_OPTION = Wording("read(..., decimal=)", command="--decimal")
# A column with more distinct texts than this is not a column of labels or codes.
_MOST_LEVELS = 50_000


class BadRowsError(InputError):
    """Some of a sheet's rows can't be read. The message is about the first of them."""

    def __init__(self, rows: Flags, cause: Callable[[int], str]) -> None:
        super().__init__(cause(int(rows.argmax())))
        self.rows, self.cause = rows, cause

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        """A worker sends back the message alone, since `cause` can't be pickled."""
        return InputError, (self.message,)


class Source(NamedTuple):
    name: str = "the table"
    sha256: str | None = None
    sheet: str | None = None
    delimiter: str | None = None
    decimal: DecimalMark | None = None


class Column(NamedTuple):
    # Its place in the grid from 0, and its header as written, which may be empty or repeated.
    place: int
    header: str
    # From a row of units.
    unit: str = ""
    # For each of the grid's rows, the row whose cell it shows, if cells were copied down.
    copied_from: Integers | None = None
    # With the names above it, in a header of several rows.
    full_name: str = ""


def _as_a_slice_if_unbroken(rows: Integers) -> Integers | slice:
    """NumPy takes a slice without copying."""
    spans_its_length = len(rows) and rows[-1] - rows[0] + 1 == len(rows)
    if spans_its_length and (rows[1:] > rows[:-1]).all():
        return slice(rows[0], rows[-1] + 1)
    return rows


class Sheet(Table):
    """Some rows of a grid, under the names of its columns.

    Columns become arrays when asked for: numbers if every cell is a plain number or empty (NaN),
    and text otherwise.
    """

    def __init__(
        self, grid: Grid, columns: Mapping[str, Column], rows: Integers, source: Source
    ) -> None:
        self.grid, self.layout, self.rows, self.source = grid, dict(columns), rows, source
        self.log = ReadingLog()
        # The numbers of the rows that the user has confirmed to be data.
        self.confirmed = np.zeros(0, dtype=np.int64)
        # Whether it was read with strict=True, which then holds for its samples too.
        self.strict = False
        self._clear_caches()

    def _clear_caches(self) -> None:
        self._columns = {}
        self._heads: dict[str, list[str]] = {}
        self._holds_values: dict[str, bool] = {}
        self._row_numbers: Integers | None = None
        self._levels: dict[str, Coded | None] = {}

    @classmethod
    def of_table(cls, table: Table) -> "Sheet":
        def text(cell: object) -> str:
            is_missing = cell is None or (isinstance(cell, float) and cell != cell)
            return "" if is_missing else cell_text(cell).strip()

        cells = [map(text, column.tolist()) for column in table.values()]
        columns = {str(name): Column(place, str(name)) for place, name in enumerate(table)}
        grid = Grid.of_columns(cells, table.n_rows)
        return cls(grid, columns, np.arange(table.n_rows, dtype=np.int64), Source())

    def changed(self, **attributes: object) -> "Sheet":
        sheet = copy.copy(self)
        vars(sheet).update(attributes)
        Sheet._clear_caches(sheet)
        return sheet

    def without(self, rows: Flags) -> "Sheet":
        if not rows.any():
            return self
        if rows.all():
            raise InputError("no row of data is left")
        return self.changed(rows=self.rows[~rows])

    def __iter__(self) -> Iterator[str]:
        return iter(self.layout)

    def __len__(self) -> int:
        return len(self.layout)

    def __contains__(self, name: object) -> bool:
        return name in self.layout

    def __getitem__(self, name: str) -> Array:
        if name in self.layout and name not in self._columns:
            self._columns[name] = self._as_array(name)
        return super().__getitem__(name)

    def _as_array(self, name: str) -> Array:
        cells = self.cells(name)
        if all(map(is_value, self.head(name))):
            lower, upper = self.bounds(name, cells)
            if np.all((lower == upper) | ~cells.filled()):
                return whole_if_possible(lower)
        texts, codes = coded(cells)
        return np.array(list(map(as_typed, texts)), dtype=object)[codes]

    @property
    def n_rows(self) -> int:
        return len(self.rows)

    @property
    def row_numbers(self) -> Integers:
        if self._row_numbers is None:
            self._row_numbers = self.grid.numbers[self.rows]
        return self._row_numbers

    @property
    def unconfirmed(self) -> Flags:
        """The rows that the user hasn't confirmed to be data."""
        return ~self.is_among(self.confirmed)

    def is_among(self, numbers: Integers) -> Flags:
        """Which rows have one of the given numbers."""
        if not len(numbers):
            return np.zeros(self.n_rows, dtype=bool)
        return np.isin(self.row_numbers, numbers)

    def after_gaps(self) -> Integers:
        """The rows that follow an empty one."""
        numbers = self.grid.numbers
        if numbers[-1] - numbers[0] < len(numbers):
            return np.zeros(0, dtype=np.int64)
        # A row that was left out is no gap, unless an empty one came with it.
        empty_above = numbers[self.rows] - self.rows
        return np.flatnonzero(np.diff(empty_above)) + 1

    def cell_name(self, name: str, row: int) -> str:
        return f"row {self.grid.numbers[self.rows[row]]}, column {name!r}"

    def refuse(self, name: str, rows: Flags, cause: Callable[[int], str]) -> None:
        """Raise if there are any such rows. `cause` says what is wrong in a row's cell."""
        if rows.any():
            raise BadRowsError(
                rows, lambda row: Message(f"{self.cell_name(name, row)}: ", cause(row))
            )

    def cells(self, name: str, rows: Integers | Flags | slice = slice(None)) -> Texts:
        column, grid_rows = self.layout[name], self.rows[rows]
        if column.copied_from is not None:
            return self.grid.column(column.place, column.copied_from[grid_rows])
        return self.grid.column(column.place, _as_a_slice_if_unbroken(grid_rows))

    def copies(self, name: str) -> Flags:
        """The cells that only repeat one above them, being merged with it or filled down."""
        copied_from = self.layout[name].copied_from
        if copied_from is None:
            return np.zeros(self.n_rows, dtype=bool)
        is_copied: Flags = copied_from[self.rows] != self.rows
        return is_copied

    def head(self, name: str) -> list[str]:
        """The first cells that aren't empty."""
        if name not in self._heads:
            cells = self.cells(name, slice(_HEAD_CELLS))
            if not cells.filled().all():
                cells = self.cells(name)
            self._heads[name] = cells.take(np.flatnonzero(cells.filled())[:_HEAD_CELLS]).tolist()
        return self._heads[name]

    def levels(self, name: str) -> Coded | None:
        """A column's distinct texts and their codes, or None if there are too many."""
        if name not in self._levels:
            found = coded_if_few(self.cells(name), _MOST_LEVELS)
            self._levels[name] = found and found._replace(codes=found.codes.astype(np.int32))
        return self._levels[name]

    def holds_values(self, name: str) -> bool:
        """Whether most cells are values, or formulas that would give some."""
        if name not in self._holds_values:
            cells = self.head(name)
            n_values = sum(is_value(cell) or (len(cell) > 1 and cell[0] == "=") for cell in cells)
            self._holds_values[name] = 2 * n_values >= max(len(cells), 1)
        return self._holds_values[name]

    def counts_up(self, name: str) -> bool:
        cells = self.head(name)
        return any(cells == [str(start + step) for step in range(len(cells))] for start in (0, 1))

    def is_identifier(self, name: str) -> bool:
        if not self.layout[name].header and name == next(iter(self)):
            return self.counts_up(name)
        return names_an_identifier(name)

    def unit(self, name: str) -> str:
        """The unit that a column's header or the row of units gives, or ""."""
        return unit_in(name) or self.layout[name].unit

    def find(self, wanted: object, option: str) -> str:
        """A column by its name, in any letter case and with or without its unit, or its number."""
        text = str(wanted).strip()
        for same in (str.strip, str.casefold, key):
            matches = [name for name in self if same(name) == same(text) and same(text)]
            matches = matches or [
                name for name in self if same(self.layout[name].full_name) == same(text) != ""
            ]
            if len(matches) == 1:
                return matches[0]
        if not matches and text.isdecimal() and 1 <= int(text) <= len(self):
            return list(self)[int(text) - 1]
        cause = "several columns are called" if matches else "there is no column"
        raise refusal(option, f": {cause} {text!r}; there are {', '.join(map(repr, self))}")

    @cached_property
    def _decimal_hint(self) -> DecimalHint:
        numbers = [cell for name in self for cell in self.head(name) if is_value(cell)]
        marks = decimal_marks("\n".join(numbers))
        if len(marks) == 1:
            return marks[0]
        return "?" if marks or self.source.delimiter == ";" else ""

    def bounds(self, name: str, cells: Texts) -> tuple[Floats, Floats]:
        """What some of a column's cells state, read by their decimal mark."""
        mark = self.source.decimal or decimal_mark(
            cells, lambda row: self.cell_name(name, row), self._decimal_hint, _DECIMAL_OPTION
        )
        return CellReader(mark).column(cells)

    def loose_bounds(
        self, name: str, rows: Integers | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """As `bounds`, for evidence only: an ambiguous decimal mark is taken as a point."""
        cells = self.cells(name, rows)
        try:
            return self.bounds(name, cells)
        except InputError:
            return CellReader(".").column(cells)

    def numbers(self, name: str, rows: Flags, about: str, *, whole: bool = False) -> Floats:
        """A column in which the given rows must hold plain numbers; the others may be NaN."""
        cells = self.cells(name)
        lower, upper = self.bounds(name, cells)
        usable = lower == upper
        if whole:
            usable &= (lower >= 0) & (lower == np.round(lower))

        def cause(row: int) -> str:
            return f"{quoted(cells[row])} {stands_for_a_number(cells[row]) or f'is not {about}'}"

        self.refuse(name, ~usable & rows, cause)
        return np.where(usable, lower, np.nan)
