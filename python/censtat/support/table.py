"""A small table of named NumPy columns, and the one place that prints tables."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from censtat.errors import InputError
from censtat.support.arguments import Array, as_array, index_of, plain, shared_index
from censtat.support.atomic import PathLike, write_atomically
from censtat.support.text import one_line

if TYPE_CHECKING:
    from censtat.data.sample import Sample


def jsonable(value: Any) -> Any:
    """`value` in plain JSON types. NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "mM":
        return value.astype(str).tolist()
    if isinstance(value, np.ndarray):
        simple = value.dtype.kind in "biuU" or (
            value.dtype.kind == "f" and np.isfinite(value).all()
        )
        return value.tolist() if simple else jsonable(value.tolist())
    value = plain(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return str(value)


def shown(value: Any) -> str:
    """A value as people read it: six figures, and a blank for what is missing."""
    value = plain(value)
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "auto"))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return "" if value is None else one_line(str(value))


def _for_spreadsheet(value: Any) -> Any:
    if isinstance(value, float) and math.isnan(value):
        return ""
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        try:
            float(value)
        except ValueError:
            return "'" + value  # or a spreadsheet would run it as a formula
    return value


def for_excel(csv_text: str) -> str:
    """Without a byte-order mark, Excel reads a CSV file in the code page of Windows."""
    return csv_text if csv_text.isascii() else f"\ufeff{csv_text}"


def joined_columns(columns: Sequence[Array]) -> Array:
    """End to end. Labels of different kinds each keep their own."""
    if len({column.dtype.kind for column in columns}) > 1:
        columns = [np.fromiter(map(plain, column), object, len(column)) for column in columns]
    return np.concatenate(columns)


class Table(Mapping[str, Array]):
    """Column names mapped to NumPy arrays of one length.

    As for any mapping, ``len`` counts the columns; `n_rows` counts the rows.

    Examples
    --------
    >>> print(Table({"n": [3, 5], "limit": [1.91, 1.59]}).to_csv(), end="")
    n,limit
    3,1.91
    5,1.59
    """

    def __init__(self, columns: Mapping[str, Any]) -> None:
        self._columns: dict[str, Array] = dict(columns)
        if others := {name: c for name, c in self._columns.items() if type(c) is not np.ndarray}:
            shared_index({f"column {name!r}": index_of(column) for name, column in others.items()})
            self._columns |= {name: as_array(c, f"column {name!r}") for name, c in others.items()}
        shapes = {column.shape for column in self._columns.values()}
        if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
            raise InputError("a table's columns must be one-dimensional and of one length")

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            raise KeyError(f"no column {name!r}; there are {', '.join(map(str, self))}")
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.to_dict() == other.to_dict()

    @property
    def n_rows(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def take(self, rows: Any) -> "Table":
        """The rows picked by a mask, a slice or indices."""
        return Table({name: column[rows] for name, column in self.items()})

    def row(self, place: int) -> dict[str, Any]:
        """One row, by the columns' names."""
        return {name: plain(column[place]) for name, column in self.items()}

    def sample(self, column: Any = None, **options: Any) -> "Sample":
        """The values in a column, with the censoring that its cells or other columns state.

        Columns are found by their headers where that leaves no doubt. Empty cells are skipped,
        with a warning; this table's other columns still serve as the sample's labels.

        Parameters
        ----------
        column : str or list of str, optional
            The values. Several columns mean one group a row.
        lower, upper, count : str, optional
            Columns of bounds (empty or ``*`` is open), and of counts.
        censored, failed, detected : str, optional
            A column of true/false or 1/0, or "column=value" for another code.
        censoring : {"right", "left"}, optional
            The side that "censored" means.
        limit : str or float, optional
            The level of ND, BDL, BLQ and TNTC: a column or a number.
        left, right, between : float, float, (float, float), optional
            Censor the values at fixed levels.
        sites : int, optional
            Each value is the weakest of this many sites.
        missing, ignore : list of str, optional
            Texts that mean an empty cell, and columns to pass over.
        by : str or list of str, optional
            Columns whose labels make the groups, for `fit_many` and `basis_many`.
        where, skip_rows, keep_rows, fill_down, strict
            As for `read`.

        Warns
        -----
        CenstatWarning
            For a row or an unused column that looks as if it changes the answer.
        """
        from censtat.files.selection import table_sample

        return table_sample(self, column, options)

    def to_dict(self) -> dict[str, list[Any]]:
        return {name: jsonable(column) for name, column in self.items()}

    def to_csv(self, path: PathLike | None = None) -> str:
        """The table as CSV text, also written to `path` if one is given.

        Text that a spreadsheet would take for a formula gets a leading apostrophe.
        """
        import csv

        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerow(map(_for_spreadsheet, self))
        cells = [
            column.astype(str) if column.dtype.kind in "mM" else column for column in self.values()
        ]
        writer.writerows(zip(*(map(_for_spreadsheet, c.tolist()) for c in cells), strict=True))
        if path is not None:
            write_atomically(path, for_excel(buffer.getvalue()))
        return buffer.getvalue()

    def to_pandas(self) -> Any:
        import pandas

        return pandas.DataFrame(dict(self))

    def to_polars(self) -> Any:
        import polars

        columns = {name: c.tolist() if c.dtype == object else c for name, c in self.items()}
        return polars.DataFrame(columns, strict=False)

    def to_text(self, most: int | None = None, *, html: bool = False) -> str:
        """Aligned text or an HTML table, of `most` rows at most."""
        from tabulate import tabulate

        hidden = 0 if most is None else max(0, self.n_rows - most)
        part = self.take(slice(self.n_rows - hidden))
        rows = [[shown(cell) for cell in row] for row in zip(*part.values(), strict=True)]
        align = ["right" if column.dtype.kind in "fiu" else "left" for column in part.values()]
        text = tabulate(
            rows,
            [shown(name) for name in self],
            tablefmt="html" if html else "simple",
            colalign=align if rows else None,
            disable_numparse=True,
        )
        more = f"… and {hidden:,} more rows"
        return str(text) + ("" if not hidden else f"<p>{more}</p>" if html else f"\n{more}")

    def __repr__(self) -> str:
        return self.to_text(30)

    def _repr_html_(self) -> str:
        return self.to_text(30, html=True)
