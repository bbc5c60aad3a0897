"""A table as it was read: the text of every cell, and where each came from."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, compress, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from censtat.data.cells import TRUE_POINT, Cells, decimal_mark, decimal_marks, is_value
from censtat.errors import InputError, warn
from censtat.files.layout import find_layout
from censtat.support.arguments import Array, Floats, Integers
from censtat.support.table import Table

# A chunk of rows stays under the count of new lists that sets off the garbage collector.
_HEAD, _CHUNK = 300, 500
_MOST_COLUMNS = 2000
_SUMMARY = re.compile(
    r"((grand )?total|sum|mean|average|avg|median|std? ?dev|sd|standard deviation|cv|min(imum)?"
    r"|max(imum)?|summe|gesamt|mittelwert)( value)?"
)


class Source(NamedTuple):
    name: str = "the table"
    sha256: str | None = None
    sheet: str | None = None
    delimiter: str | None = None
    decimal: str | None = None


def key(name: str) -> str:
    """A column's name without its case, punctuation or unit."""
    bare = re.sub(r"[\[(].*?[\])]", " ", name.casefold())
    return " ".join(re.findall(r"[^\W_]+|#", bare))


def _next_rows(rows: Iterator[list[str]], most: int, number: int) -> list[list[str]]:
    """`number` is that of the first row."""
    taken: list[list[str]] = []
    try:
        taken.extend(islice(rows, most))
    except csv.Error as error:
        raise InputError(
            f"row {number + len(taken)} has a stray or unclosed quote ({error})"
        ) from None
    return taken


class Sheet(Table):
    """Columns are kept as text, and become arrays when asked for: numbers if every cell is a
    plain number or empty (NaN), and text otherwise.
    """

    def __init__(
        self,
        texts: dict[str, list[str]],
        row_numbers: Integers,
        source: Source,
        unnamed: Iterable[str] = (),
        notes: Iterable[str] = (),
    ) -> None:
        # Each column is a few long strings, which take a tenth of the memory of one per cell.
        self._texts = texts
        self._columns = {}
        self.row_numbers, self.source = row_numbers, source
        self.unnamed, self.notes = set(unnamed), list(notes)

    @classmethod
    def of_table(cls, table: Table) -> "Sheet":
        def text(cell: Any) -> str:
            if isinstance(cell, float):
                return (
                    "" if cell != cell else repr(cell).removesuffix(".0").replace(".", TRUE_POINT)
                )
            return "" if cell is None else str(cell).replace("\0", "")

        texts = {name: ["\0".join(map(text, column.tolist()))] for name, column in table.items()}
        return cls(texts, np.arange(table.n_rows), Source())

    @classmethod
    def of_rows(cls, rows: Iterator[list[str]], source: Source, header_row: int | None) -> "Sheet":
        head = [[cell.strip() for cell in row] for row in _next_rows(rows, _HEAD, 1)]
        header, units, first = find_layout(head, header_row)

        def reach(row: list[str]) -> int:
            return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)

        width = max(map(reach, head[first:])) if header is None else len(head[header])
        if source.delimiter is None:
            width = max(map(reach, head[first if header is None else header :]))
        if width > _MOST_COLUMNS:
            raise InputError(f"it has over {_MOST_COLUMNS:,} columns; put the values in a column")
        parts: list[list[str]] = [[] for _ in range(width)]
        numbers, number, rest = [], first + 1, chain(head[first:], rows)
        while chunk := _next_rows(rest, _CHUNK, number):
            kept = list(compress(range(len(chunk)), map(any, chunk)))
            for index in kept if max(map(len, chunk)) > width else ():
                if reach(chunk[index]) > width:
                    raise InputError(
                        f"row {number + index} has {reach(chunk[index])} cells, but the table has "
                        f"{width} columns; quote any cell that holds the delimiter"
                    )
            columns = zip_longest(*filter(any, chunk), fillvalue="")
            for part, cells in zip_longest(parts, islice(columns, width)) if kept else ():
                part.append("\0".join(cells or [""] * len(kept)))
            numbers.append(number + np.array(kept, dtype=np.int64))
            number += len(chunk)
        if not parts or not parts[0]:
            raise InputError("it has no rows of data")
        given = [] if header is None else head[header]
        texts, unnamed = {}, []
        for index, (part, name) in enumerate(zip_longest(parts, given[:width], fillvalue="")):
            name = " ".join(str(name).replace(TRUE_POINT, ".").split())
            if name or any(text.strip("\0 \t") for text in part):
                unnamed += [] if name else [f"column {index + 1}"]
                name = name or unnamed[-1]
                texts[f"{name} (column {index + 1})" if name in texts else name] = list(part)
        titles = [row for row in head[: first if header is None else header] if any(row)]
        notes = []
        if titles:
            last = " ".join(titles[-1]).replace(TRUE_POINT, ".").strip()[:40]
            notes.append(
                f"skipped {len(titles)} title row{'s' * (len(titles) > 1)}, down to {last!r}"
            )
        if units is not None:
            notes.append(f"row {units + 1} holds units ({', '.join(filter(None, head[units]))})")
        sheet = cls(texts, np.concatenate(numbers), source, unnamed, notes)
        sheet._refuse_summary_rows()
        return sheet

    def _refuse_summary_rows(self) -> None:
        for name, parts in self._texts.items():
            last = [cell.strip(" :") for cell in "\0".join(parts[-2:]).split("\0")]
            for back, cell in enumerate(last[:-9:-1], 1):
                if _SUMMARY.fullmatch(key(cell)) and last.count(cell) == 1 and len(last) > 2:
                    raise InputError(
                        f"{self.where(name, self.n_rows - back)}: {cell!r} looks like a summary "
                        "of the rows above, which would be counted as data; remove that row"
                    )

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def __getitem__(self, name: str) -> Array:
        if name in self._texts and name not in self._columns:
            self._columns[name] = self._typed(name)
        return super().__getitem__(name)

    def _typed(self, name: str) -> Array:
        cells = self.cells(name)
        if all(map(is_value, self.head(name))):
            lower, upper = self.reader(name, cells).column(cells)
            if np.all((lower == upper) | np.array([not cell for cell in cells])):
                whole = np.all((lower == np.round(lower)) & (np.abs(lower) < 2**53))
                return lower.astype(np.int64) if whole else lower
        return np.array([cell.replace(TRUE_POINT, ".") for cell in cells], dtype=object)

    @property
    def n_rows(self) -> int:
        return len(self.row_numbers)

    def where(self, name: str, row: int) -> str:
        return f"row {self.row_numbers[row]}, column {name!r}"

    def cells(self, name: str) -> list[str]:
        return list(map(str.strip, "\0".join(self._texts[name]).split("\0")))

    def head(self, name: str, most: int = 200) -> list[str]:
        """The first cells that aren't empty."""
        cells = (cell.strip() for part in self._texts[name] for cell in part.split("\0"))
        return list(islice(filter(None, cells), most))

    def holds_values(self, name: str) -> bool:
        cells = self.head(name)
        return 2 * sum(map(is_value, cells)) >= max(len(cells), 1)

    def find(self, wanted: Any, option: str) -> str:
        """A column by its name, in any letter case and with or without its unit, or its number."""
        text = str(wanted).strip()
        for same in (str.strip, str.casefold, key):
            matches = [name for name in self if same(name) == same(text) and same(text)]
            if len(matches) == 1:
                return matches[0]
        if not matches and text.isdecimal() and 1 <= int(text) <= len(self):
            return list(self)[int(text) - 1]
        cause = "several columns are called" if matches else "there is no column"
        raise InputError(f"{option}: {cause} {text!r}; there are {', '.join(map(repr, self))}")

    @cached_property
    def _decimal_hint(self) -> str:
        numbers = [cell for name in self for cell in self.head(name) if is_value(cell)]
        marks = decimal_marks("\n".join(numbers))
        return marks if len(marks) == 1 else "?" if marks or self.source.delimiter == ";" else ""

    def reader(self, name: str, cells: list[str]) -> Cells:
        return Cells(
            self.source.decimal
            or decimal_mark(
                cells, lambda row: self.where(name, row), self._decimal_hint, "--decimal"
            )
        )

    def numbers(self, name: str, rows: Any, about: str, *, whole: bool = False) -> Floats:
        """A column in which the given rows must hold plain numbers; the others may be NaN."""
        cells = self.cells(name)
        lower, upper = self.reader(name, cells).column(cells)
        ok = (lower == upper) & ((lower >= 0) & (lower == np.round(lower)) if whole else True)
        if (bad := ~ok & rows).any():
            row = int(bad.argmax())
            shown = cells[row].replace(TRUE_POINT, ".")[:60]
            raise InputError(f"{self.where(name, row)}: {shown!r} is not {about}")
        return np.where(ok, lower, np.nan)

    def labels(self, name: str, rows: Integers, *, numeric: bool = False) -> Array:
        """A column of labels, which the given rows must have. They stay as they were typed,
        unless `numeric` allows any spelling of a number.
        """
        cells = self.cells(name)
        distinct = set(cells)
        if "" in distinct and (empty := [row for row in rows.tolist() if not cells[row]]):
            raise InputError(f"{self.where(name, empty[0])} is empty, but the row has a value")
        if len({cell.casefold() for cell in distinct}) < len(distinct):
            warn(f"column {name!r} has labels that differ only in letter case; they are kept apart")
        texts = np.array([cell.replace(TRUE_POINT, ".") for cell in cells], dtype=object)
        if not numeric and not all(re.fullmatch(r"0|-?[1-9]\d*|", cell) for cell in distinct):
            return texts
        try:
            typed = self[name]
        except InputError:
            return texts
        return typed if typed.dtype == object or len(np.unique(typed)) == len(distinct) else texts
