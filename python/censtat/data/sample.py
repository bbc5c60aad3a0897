"""Censored data: for each row, the bounds between which its value lies."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from censtat import _core
from censtat.data.levels import Levels
from censtat.errors import InputError
from censtat.support import arguments
from censtat.support.arguments import (
    Array,
    Flags,
    Floats,
    Integers,
    as_array,
    as_floats,
    as_mask,
    column_of,
    precision,
)
from censtat.support.table import Table

_MOST_UNITS = 2**53


class Sample:
    """Rows of bounds, each with a count. A sample never changes, and keeps its row order.

    Parameters
    ----------
    lower, upper : array_like
        Equal for an exact value; an open end is ``-inf`` or ``inf``. NaN is refused.
        Two-dimensional arrays mean one group a row.
    count : array_like of int, optional
        How many units each row stands for.

    Attributes
    ----------
    n, n_exact, n_left, n_right, n_interval : int
        Numbers of units, counts included.

    Examples
    --------
    >>> Sample([9.6, 10, 2], [9.6, float("inf"), 4], [1, 5, 1])
    Sample(7 values: 1 exact, 0 left, 5 right, 1 interval; scheme general)
    """

    # What a constructor knows beyond the rows.
    _scheme: str | None = None
    _levels = Levels()
    _group_sizes: Integers | None = None
    _rows_per_value = 1
    # The type that the values came in, in which a level of 10.2 may have become 10.1999998.
    _precision: type[np.floating[Any]] = np.float64
    _source_rows: Integers | None = None
    # The length of the table that the values came from, and each value's row in it.
    _table_rows: tuple[int, Integers] | None = None
    # The last distribution given to `loglik`, with the rows prepared for it.
    _prepared: tuple[str, _core.Prepared] | None = None

    def __init__(self, lower: Any, upper: Any, count: Any = None) -> None:
        low, high = as_floats(lower, "lower"), as_floats(upper, "upper")
        _same_shape(low, high, "upper")
        if count is not None:
            count = arguments.as_counts(count, "count")
            count = np.full(low.shape, count) if count.ndim == 0 else count
            _same_shape(low, count, "count")
        self._adopt(low, high, count)

    def _adopt(self, lower: Floats, upper: Floats, count: Integers | None) -> None:
        """Take over arrays that nobody else holds."""
        if lower.ndim != 1:
            if lower.ndim != 2:
                raise InputError(f"the values must be a column or a table, not {lower.ndim}-D")
            self._group_sizes = np.full(len(lower), lower.shape[1])
            lower, upper = lower.ravel(), upper.ravel()
            count = None if count is None else count.ravel()
        self._columns = (lower, upper, count)
        census = _core.census(self._columns)
        if isinstance(census, int):
            raise InputError(f"{self._row_name(census)}: {_fault(lower[census], upper[census])}")
        self._units, self._positive = census[:4], census[4]
        if not 0 < sum(self._units) <= _MOST_UNITS:
            cause = "is empty" if self.n == 0 else f"counts more than {_MOST_UNITS:,} units"
            raise InputError(f"the sample {cause}")

    @classmethod
    def _of(cls, lower: Floats, upper: Floats, count: Integers | None = None, **known: Any) -> Self:
        sample = cls.__new__(cls)
        sample.__dict__.update(known)
        sample._adopt(lower, upper, count)
        return sample

    @classmethod
    def right_censored(
        cls, values: Any, *, censored: Any = None, failed: Any = None, at: Any = None
    ) -> Self:
        """Values of which some are known only to be exceeded.

        Give one of `censored` or `failed` (true/false or 1/0 for each value), or the level `at`:
        values at or above it are censored at it.

        Examples
        --------
        >>> Sample.right_censored([8.4, 9.6, 10, 10], at=10)
        Sample(4 values: 2 exact, 0 left, 2 right, 0 interval; scheme type_1)
        """
        return cls._one_sided(values, np.inf, censored=censored, failed=failed, at=at)

    @classmethod
    def left_censored(
        cls, values: Any, *, censored: Any = None, detected: Any = None, at: Any = None
    ) -> Self:
        """The mirror image of `right_censored`, as for detection limits."""
        return cls._one_sided(values, -np.inf, censored=censored, detected=detected, at=at)

    @classmethod
    def _one_sided(cls, values: Any, open_end: float, **options: Any) -> Self:
        name, given = arguments.only_one(**options)
        array = as_array(values, "values")
        known, about = as_floats(array, "values"), {}
        if name == "at":
            level = arguments.as_finite(given, "at")
            if level.ndim:
                _same_shape(known, level, "at")
            inner, beyond = (
                (np.minimum, np.greater_equal) if open_end > 0 else (np.maximum, np.less_equal)
            )
            mask = beyond(known, inner(level, level.astype(precision(array))))
            np.copyto(known, level, where=mask)
            if not level.ndim:
                levels = Levels(right=float(level)) if open_end > 0 else Levels(float(level))
                about = {"_scheme": "type_1", "_levels": levels}
        else:
            mask = as_mask(given, name)
            _same_shape(known, mask, name)
            mask = mask if name == "censored" else ~mask
        other = np.where(np.ascontiguousarray(mask), open_end, known)
        lower, upper = (known, other) if open_end > 0 else (other, known)
        return cls._of(lower, upper, None, **about)

    @classmethod
    def first_failures(cls, observed: Any, n: int) -> Self:
        """A test of `n` units that was stopped after the `observed` smallest (Type II)."""
        values = column_of(observed, "observed")
        survivors = arguments.whole(n, "n", len(values)) - len(values)
        if not survivors:
            return cls._of(values, values)
        count = np.append(np.ones(len(values), dtype=np.int64), survivors)
        lower, upper = np.append(values, values.max()), np.append(values, np.inf)
        return cls._of(lower, upper, count, _scheme="type_2")

    @classmethod
    def weakest_of(cls, values: Any, sites: int) -> Self:
        """Specimens that break at the weakest of their `sites`.

        Each value is one failure and ``sites - 1`` survivors, so `n` counts sites. Labels
        (``by=``, ``batch=``) are given for each value.

        Examples
        --------
        >>> Sample.weakest_of([893, 977, 897], sites=2)
        Sample(6 values: 3 exact, 0 left, 3 right, 0 interval; scheme weakest_of)
        """
        weakest, sites = as_floats(values, "values"), arguments.whole(sites, "sites", 1)
        specimens = cls._of(weakest, weakest)
        return specimens if sites == 1 else specimens._at_sites(sites)  # type: ignore[return-value]

    @classmethod
    def parse(cls, cells: Any, *, limit: Any = None, decimal: str | None = None) -> Self:
        """Read texts such as ``9.6``, ``>10``, ``<0.5``, ``10+`` and ``[2, 4]``.

        ``ND``, ``BDL``, ``BLQ`` and ``TNTC`` take their level from `limit`. The `decimal` mark
        is inferred where the texts leave no doubt.

        Examples
        --------
        >>> Sample.parse(["9.6", ">10", "ND", "[2, 4]"], limit=0.5)
        Sample(4 values: 1 exact, 1 left, 1 right, 1 interval; scheme general)
        """
        from censtat.data import cells as text

        array = as_array(cells, "cells")
        texts = [str(cell) for cell in array.ravel().tolist()]
        where: Callable[[int], str] = "row {}".format
        if decimal is None:
            decimal = text.decimal_mark(texts, where, "", "decimal=")
        bounds = text.Cells(arguments.choice(decimal, "decimal", (".", ","))).column(texts)
        if limit is not None and (limit := as_floats(limit, "limit")).ndim:
            _same_shape(array, limit, "limit")
            limit = limit.ravel()
        text.fill_levels(bounds, limit, texts, where, "Sample.parse(..., limit=)")
        return cls._of(bounds[0].reshape(array.shape), bounds[1].reshape(array.shape))

    @property
    def lower(self) -> Floats:
        return _read_only(self._columns[0])

    @property
    def upper(self) -> Floats:
        return _read_only(self._columns[1])

    @property
    def count(self) -> Integers:
        lower, _, count = self._columns
        return np.broadcast_to(np.int64(1), lower.shape) if count is None else _read_only(count)

    @property
    def n(self) -> int:
        return sum(self._units)

    @property
    def n_exact(self) -> int:
        return self._units[0]

    @property
    def n_left(self) -> int:
        return self._units[1]

    @property
    def n_right(self) -> int:
        return self._units[2]

    @property
    def n_interval(self) -> int:
        return self._units[3]

    @property
    def scheme(self) -> str:
        """How the censoring arose: complete, type_1, type_2, weakest_of or general.

        A constructor that knows says so; otherwise it is read from the rows.
        """
        return self._scheme or _core.scheme(self._columns)

    def _take(self, rows: Any) -> "Sample":
        """Some rows, in which a specimen's rows stay together."""
        lower, upper, count = self._columns
        origins = self._source_rows
        return Sample._of(
            lower[rows],
            upper[rows],
            None if count is None else count[rows],
            _scheme=None if self._scheme == "type_2" else self._scheme,
            _levels=self._levels,
            _rows_per_value=self._rows_per_value,
            _source_rows=(self._row_numbers() if origins is None else origins)[rows],
        )

    def _within(self, low: float, high: float) -> Flags:
        """The rows that lie wholly in a range."""
        if self._precision is not np.float64:
            low, high = (
                min(low, float(self._precision(low))),
                max(high, float(self._precision(high))),
            )
        return (self._columns[0] >= low) & (self._columns[1] <= high)

    def _censored(self, levels: Levels, *, unless_milder: bool = False) -> "Sample":
        """The same rows, with those at or beyond fixed levels censored there.

        `unless_milder` leaves alone a range inside which some rows have their own level.
        """
        lower, upper, count = self._columns
        for low, high in levels.ranges:
            rows = self._within(low, high)
            if (
                unless_milder
                and (rows & (lower != upper) & ((lower != low) | (upper != high))).any()
            ):
                continue
            lower, upper = np.where(rows, low, lower), np.where(rows, high, upper)
        known = self.__getstate__() | {"_levels": levels}
        known["_scheme"] = "type_1" if self.n_exact == self.n and not levels.between else None
        return Sample._of(lower, upper, count, **known) if levels.ranges else self

    def _at_sites(self, sites: int) -> "Sample":
        """Each row followed by the survivors at the specimen's other sites."""
        lower, upper, count = self._columns
        if self.n_left or self.n_interval:
            row = int(np.argmax((lower != upper) & np.isfinite(upper)))
            raise InputError(
                f"{self._describe_row(row)}: sites= needs exact or right-censored values"
            )
        if self.n * sites > _MOST_UNITS:
            raise InputError(f"sites: the sample would count more than {_MOST_UNITS:,} units")
        lower, upper, units = lower.repeat(2), upper.repeat(2), np.empty(2 * len(lower), np.int64)
        own = 1 if count is None else count
        upper[1::2], units[::2], units[1::2] = np.inf, own, own * (sites - 1)
        origins, sizes = self._source_rows, self._group_sizes
        return Sample._of(
            lower,
            upper,
            units,
            _scheme=None if self.n_right else "weakest_of",
            _rows_per_value=2,
            _table_rows=self._table_rows,
            _source_rows=None if origins is None else origins.repeat(2),
            _group_sizes=None if sizes is None else 2 * sizes,
        )

    def _row_numbers(self) -> Integers:
        """What users call each row: its line in a file, or else its index among the values."""
        if self._source_rows is not None:
            return self._source_rows
        return np.arange(len(self._columns[0])) // self._rows_per_value

    def _row_name(self, row: int) -> str:
        if self._group_sizes is None or self._source_rows is not None:
            return f"row {self._row_numbers()[row]}"
        ends = np.cumsum(self._group_sizes)
        group = int(np.searchsorted(ends, row, side="right"))
        column = (row - ends[group] + self._group_sizes[group]) // self._rows_per_value
        return f"row {group}, column {column}"

    def _cell(self, row: int) -> str:
        lower, upper = self._columns[0][row], self._columns[1][row]
        if lower == upper:
            return f"{lower:.10g}"
        if math.isinf(lower) or math.isinf(upper):
            return f"<{upper:.10g}" if math.isinf(lower) else f">{lower:.10g}"
        return f"[{lower:.10g}, {upper:.10g}]"

    def _describe_row(self, row: int) -> str:
        return f"{self._row_name(row)} ({self._cell(row)})"

    def _describe(self) -> str:
        exact, left, right, interval = self._units
        kinds = f"{exact:,} exact, {left:,} left, {right:,} right, {interval:,} interval"
        return f"{self.n:,} values: {kinds}"

    def table(self) -> Table:
        """The columns lower, upper and count."""
        return Table({"lower": self.lower, "upper": self.upper, "count": self.count})

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_prepared"}

    def __repr__(self) -> str:
        return f"Sample({self._describe()}; scheme {self.scheme})"


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _same_shape(values: Array, other: Array, name: str) -> None:
    if other.shape != values.shape:
        raise InputError(f"{name} has shape {other.shape}, but the values have {values.shape}")


def _fault(lower: float, upper: float) -> str:
    if math.isnan(lower) or math.isnan(upper):
        return "NaN is not a value; remove the row, or use -inf or inf for an open end"
    if lower > upper:
        return f"the lower bound {lower:g} is above the upper bound {upper:g}"
    return f"the bounds {lower:g} and {upper:g} hold no finite value or level"
