"""A small table of named NumPy columns, and the one place that prints tables.

They are printed here because tabulate takes seconds for 20,000 rows.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from html import escape
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from censtat.errors import InputError
from censtat.support.arguments import Array, as_array, index_of, plain, shared_index
from censtat.support.choices import CensoredSide
from censtat.support.storage import PathLike, write_atomically
from censtat.support.text import for_the_console, one_line

if TYPE_CHECKING:
    import pandas
    import polars

    from censtat.data.sample import Sample

# A column is given by its name or its number, and rows by a number or a text such as "3,14-16".
ColumnList: TypeAlias = str | int | Iterable[str | int]
RowList: TypeAlias = int | str | Iterable[int | str]
FlagCodes: TypeAlias = Mapping[str, Mapping[Any, str]] | str | Iterable[str]
RowConditions: TypeAlias = Mapping[str, object] | str | Iterable[str]


def jsonable(value: object) -> Any:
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
    if isinstance(value, str):
        return str(value)  # a `Message` is no plain string
    if value is None or isinstance(value, int):
        return value
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return str(value)


def _shown_number(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"


def shown(value: object) -> str:
    """A value as people read it: six figures, and a blank for what is missing."""
    value = plain(value)
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "auto"))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return _shown_number(value)
    return "" if value is None else one_line(str(value))


_SHOWN_BY_KIND: dict[str, Callable[..., str]] = {"f": _shown_number, "i": str, "U": one_line}


def _shown_cells(column: Array) -> Iterator[str]:
    # Where the type is known, a long column needn't be asked for it cell by cell.
    show = _SHOWN_BY_KIND.get(column.dtype.kind, shown)
    return map(show, column if column.dtype.kind in "mM" else column.tolist())


def _aligned(name: str, column: Array) -> list[str]:
    name, cells = for_the_console(shown(name)), list(map(for_the_console, _shown_cells(column)))
    width = max(len(name) + 2, max(map(len, cells), default=0))
    justified = str.rjust if column.dtype.kind in "fiu" and cells else str.ljust
    return [justified(text, width) for text in (name, "-" * width, *cells)]


def _as_html(table: "Table") -> str:
    columns = table.values()
    styles = [' style="text-align: right;"' if c.dtype.kind in "fiu" else "" for c in columns]

    def row(tag: str, texts: Iterable[str]) -> str:
        pairs = zip(styles, map(escape, texts), strict=True)
        return f"<tr>{''.join(f'<{tag}{style}>{text}</{tag}>' for style, text in pairs)}</tr>\n"

    head = row("th", map(shown, table))
    body = "".join(row("td", cells) for cells in zip(*map(_shown_cells, columns), strict=True))
    return f"<table>\n<thead>\n{head}</thead>\n<tbody>\n{body}</tbody>\n</table>"


def _for_spreadsheet(value: object) -> object:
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

    def take(self, rows: slice | Array | Sequence[int]) -> "Table":
        """Some of the rows.

        Parameters
        ----------
        rows : mask, slice or indices

        Returns
        -------
        Table
        """
        return Table({name: column[rows] for name, column in self.items()})

    def row(self, place: int) -> dict[str, Any]:
        """One row.

        Parameters
        ----------
        place : int
            From 0.

        Returns
        -------
        dict
            By the columns' names.
        """
        return {name: plain(column[place]) for name, column in self.items()}

    def sample(
        self,
        column: ColumnList | None = None,
        *,
        lower: str | None = None,
        upper: str | None = None,
        count: str | None = None,
        flag: FlagCodes | None = None,
        censored: ColumnList | None = None,
        failed: ColumnList | None = None,
        detected: ColumnList | None = None,
        blank: CensoredSide | None = None,
        censoring: CensoredSide | None = None,
        limit: str | float | None = None,
        left: float | None = None,
        right: float | None = None,
        between: tuple[float, float] | None = None,
        sites: int | None = None,
        missing: str | Iterable[str] | None = None,
        ignore: ColumnList | None = None,
        by: ColumnList | None = None,
        where: RowConditions | None = None,
        skip_rows: RowList | None = None,
        keep_rows: RowList | None = None,
        fill_down: ColumnList | None = None,
        strict: bool | None = None,
    ) -> "Sample":
        """The values in a column, with the censoring that its cells or other columns state.

        Columns are found by their headers where that leaves no doubt. Empty cells are skipped,
        with a warning; this table's other columns still serve as the sample's labels.

        Parameters
        ----------
        column : str or list of str, optional
            The values. Several columns mean one group a row.
        lower, upper, count : str, optional
            Columns of bounds (empty or ``*`` is open), and of counts.
        flag : mapping, str or list of str, optional
            The meaning of every word in a column: exact, left, right, interval or skip. As in
            ``{"code": {"1": "exact", "0": "right"}}`` or ``"code:1=exact,0=right"``.
        censored, failed, detected : str or list of str, optional
            A column of true/false or 1/0, or "column=value" for another code.
        blank : {"left", "right"}, optional
            An empty cell among the values is below, or above, the limit.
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

        Returns
        -------
        Sample

        Raises
        ------
        InputError
            If a cell can't be read, or a column's role is in doubt. The message names the keyword.

        Warns
        -----
        CenstatWarning
            For a row or an unused column that looks as if it changes the answer.
        """
        keywords = locals()
        from censtat.files.select import table_sample

        return table_sample(self, keywords)

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns as lists of JSON types. NaN and infinity become None."""
        return {name: jsonable(column) for name, column in self.items()}

    def to_csv(self, path: PathLike | None = None) -> str:
        """The table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe.

        Parameters
        ----------
        path : path, optional
            A file to write too. Unless it is all ASCII, it gets a byte-order mark for Excel.

        Returns
        -------
        str
        """
        import csv

        # A bare carriage return is quoted only by a writer that ends its lines with one.
        lines: list[str] = []
        writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
        writer.writerow(map(_for_spreadsheet, self))
        cells = [
            column.astype(str) if column.dtype.kind in "mM" else column for column in self.values()
        ]
        writer.writerows(zip(*(map(_for_spreadsheet, c.tolist()) for c in cells), strict=True))
        text = "".join(line.removesuffix("\r\n") + "\n" for line in lines)
        if path is not None:
            write_atomically(path, for_excel(text))
        return text

    def to_pandas(self) -> "pandas.DataFrame":
        """The table as a pandas data frame."""
        import pandas

        return pandas.DataFrame(dict(self))

    def to_polars(self) -> "polars.DataFrame":
        """The table as a Polars data frame."""
        import polars

        columns = {name: c.tolist() if c.dtype == object else c for name, c in self.items()}
        return polars.DataFrame(columns, strict=False)

    def to_text(self, most: int | None = None, *, html: bool = False) -> str:
        """The table as it is printed.

        Parameters
        ----------
        most : int, optional
            The number of rows; all if left out.
        html : bool

        Returns
        -------
        str
        """
        hidden = 0 if most is None else max(0, self.n_rows - most)
        part = self.take(slice(self.n_rows - hidden))
        more = f"… and {hidden:,} more rows"
        if html:
            return _as_html(part) + (f"<p>{more}</p>" if hidden else "")
        columns = [_aligned(name, column) for name, column in part.items()]
        lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
        return for_the_console("\n".join([*lines, more] if hidden else lines))

    def __repr__(self) -> str:
        return self.to_text(30)

    def _repr_html_(self) -> str:
        return self.to_text(30, html=True)
