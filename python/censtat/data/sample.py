"""Censored data: for each row, the bounds between which its value lies."""

import math
from collections.abc import Callable
from copy import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.data.censoring import Censoring, CensoringLevels
from censtat.data.origin import Origin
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
    index_of,
    precision,
    refusal,
    shared_index,
)
from censtat.support.choices import CensoredSide, DecimalMark
from censtat.support.table import Table

_MOST_UNITS = 2**53


class Columns(NamedTuple):
    """Rows as the core takes them. A count of None counts each row once."""

    lower: Floats
    upper: Floats
    count: Integers | None  # type: ignore[assignment]

    def take(self, rows: Integers | Flags) -> "Columns":
        count = None if self.count is None else self.count[rows]
        return Columns(self.lower[rows], self.upper[rows], count)

    def at_sites(self, sites: int) -> "Columns":
        """Each row followed by the survivors at its specimen's other sites."""
        specimens = len(self.lower) if self.count is None else int(self.count.sum())
        if specimens * sites > _MOST_UNITS:
            raise refusal("sites", f": the sample would count more than {_MOST_UNITS:,} units")
        lower, upper = self.lower.repeat(2), self.upper.repeat(2)
        upper[1::2] = np.inf
        count = np.empty(len(lower), np.int64)
        count[::2] = 1 if self.count is None else self.count
        count[1::2] = count[::2] * (sites - 1)
        return Columns(lower, upper, count)


class Arrangement(NamedTuple):
    """How the values were laid out when they were given, to match labels given later."""

    # The number of values in each row, if there was one group a row.
    width: int | None = None
    # Their pandas index, if they had one.
    pandas_index: object = None


_UNSTATED, _ONE_COLUMN = Censoring(), Arrangement()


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

    def __init__(self, lower: ArrayLike, upper: ArrayLike, count: ArrayLike | None = None) -> None:
        low, high = as_floats(lower, "lower"), as_floats(upper, "upper")
        _same_shape(low, high, "upper")
        arrangement = _arrangement(low, lower=lower, upper=upper, count=count)
        self._adopt(_flat(low, high, count), _UNSTATED, arrangement, None)

    def _adopt(
        self,
        columns: Columns,
        censoring: Censoring,
        arrangement: Arrangement,
        name_row: Callable[[int], str] | None,
    ) -> None:
        self.columns, self.censoring, self.arrangement = columns, censoring, arrangement
        census = _core.census(columns)
        if isinstance(census, int):
            name_row = name_row or Origin.in_order(len(columns.lower), arrangement.width).name
            cause = _why_invalid(columns.lower[census], columns.upper[census])
            raise InputError(f"{name_row(census)}: {cause}")
        self._census = census
        if not 0 < self.n <= _MOST_UNITS:
            cause = "is empty" if self.n == 0 else f"counts more than {_MOST_UNITS:,} units"
            raise InputError(f"the sample {cause}")

    @classmethod
    def adopting(
        cls,
        columns: Columns,
        censoring: Censoring = _UNSTATED,
        arrangement: Arrangement = _ONE_COLUMN,
        name_row: Callable[[int], str] | None = None,
    ) -> Self:
        """A sample that takes over the package's own arrays, without copying them."""
        sample = cls.__new__(cls)
        cls._adopt(sample, columns, censoring, arrangement, name_row)
        return sample

    @classmethod
    def right_censored(
        cls,
        values: ArrayLike,
        *,
        censored: ArrayLike | None = None,
        failed: ArrayLike | None = None,
        at: ArrayLike | None = None,
        count: ArrayLike | None = None,
    ) -> Self:
        """Values of which some are known only to be exceeded.

        Parameters
        ----------
        values : array_like
        censored, failed : array_like of bool, optional
            True or false, or 1 or 0, for each value. Give one of these, or `at`.
        at : float or array_like, optional
            Values at or above this level are censored at it.
        count : array_like of int, optional
            How many units each value stands for.

        Returns
        -------
        Sample

        Raises
        ------
        InputError
            If a value or flag can't be used. The message names its row.

        Examples
        --------
        >>> Sample.right_censored([8.4, 9.6, 10, 10], at=10)
        Sample(4 values: 2 exact, 0 left, 2 right, 0 interval; scheme type_1)
        """
        return cls._one_sided(values, count, "right", censored=censored, failed=failed, at=at)

    @classmethod
    def left_censored(
        cls,
        values: ArrayLike,
        *,
        censored: ArrayLike | None = None,
        detected: ArrayLike | None = None,
        at: ArrayLike | None = None,
        count: ArrayLike | None = None,
    ) -> Self:
        """Values of which some are only upper limits, as under a detection limit.

        Parameters
        ----------
        values, censored, detected, at, count
            The mirror image of those of `right_censored`.

        Returns
        -------
        Sample

        Raises
        ------
        InputError
            If a value or flag can't be used. The message names its row.
        """
        return cls._one_sided(values, count, "left", censored=censored, detected=detected, at=at)

    @classmethod
    def _one_sided(
        cls, values: ArrayLike, count: ArrayLike | None, side: CensoredSide, **options: object
    ) -> Self:
        name, given = arguments.only_one(**options)
        array = as_array(values, "values")
        known, censoring = as_floats(array, "values"), _UNSTATED
        if name == "at":
            level = arguments.as_finite(given, "at")
            if level.ndim:
                _same_shape(known, level, "at")
            elif side == "right":
                censoring = Censoring("type_1", CensoringLevels(right=float(level)))
            else:
                censoring = Censoring("type_1", CensoringLevels(left=float(level)))
            censored = _reaches(known, level, side, precision(array))
            np.copyto(known, level, where=censored)
        else:
            flags = np.ascontiguousarray(as_mask(given, name))
            _same_shape(known, flags, name)
            censored = flags if name == "censored" else ~flags
        arrangement = _arrangement(known, values=values, count=count, **{name: given})
        if side == "right":
            columns = _flat(known, _opened(known, censored, side), count)
        else:
            columns = _flat(_opened(known, censored, side), known, count)
        return cls.adopting(columns, censoring, arrangement)

    @classmethod
    def first_failures(cls, observed: ArrayLike, n: int) -> Self:
        """A test that was stopped at a failure (Type II).

        Parameters
        ----------
        observed : array_like
            The smallest values.
        n : int
            The number of units on test.

        Returns
        -------
        Sample
        """
        values = column_of(observed, "observed")
        survivors = arguments.whole(n, "n", len(values)) - len(values)
        if not survivors:
            arrangement = _arrangement(values, observed=observed)
            return cls.adopting(Columns(values, values, None), _UNSTATED, arrangement)
        count = np.append(np.ones(len(values), dtype=np.int64), survivors)
        lower, upper = np.append(values, values.max()), np.append(values, np.inf)
        return cls.adopting(Columns(lower, upper, count), Censoring("type_2"))

    @classmethod
    def weakest_of(cls, values: ArrayLike, sites: int) -> Self:
        """Specimens that break at the weakest of several sites.

        Parameters
        ----------
        values : array_like
            One for each specimen, as are any labels (``by=``, ``batch=``).
        sites : int

        Returns
        -------
        Sample
            Each value is one failure and ``sites - 1`` survivors, so its `n` counts sites.

        Examples
        --------
        >>> Sample.weakest_of([893, 977, 897], sites=2)
        Sample(6 values: 3 exact, 0 left, 3 right, 0 interval; scheme weakest_of)
        """
        weakest, sites = as_floats(values, "values"), arguments.whole(sites, "sites", 1)
        arrangement = _arrangement(weakest, values=values)
        specimens = cls.adopting(_flat(weakest, weakest, None), _UNSTATED, arrangement)
        if sites == 1:
            return specimens
        censoring = Censoring("weakest_of", sites=sites)
        return cls.adopting(specimens.columns.at_sites(sites), censoring, arrangement)

    @classmethod
    def parse(
        cls, cells: ArrayLike, *, limit: ArrayLike | None = None, decimal: DecimalMark | None = None
    ) -> Self:
        """Read texts such as ``9.6``, ``>10``, ``<0.5``, ``10+`` and ``[2, 4]``.

        Parameters
        ----------
        cells : array_like of str
        limit : float or array_like, optional
            The level of ``ND``, ``BDL``, ``BLQ`` and ``TNTC``.
        decimal : {".", ","}, optional
            It is inferred where the texts leave no doubt.

        Returns
        -------
        Sample

        Raises
        ------
        InputError
            If a text can't be read. The message names its row.

        Examples
        --------
        >>> Sample.parse(["9.6", ">10", "ND", "[2, 4]"], limit=0.5)
        Sample(4 values: 1 exact, 1 left, 1 right, 1 interval; scheme general)
        """
        from censtat.data.cells import DECIMAL_MARKS, parse_cells

        array = arguments.as_mixed_array(cells, "cells")
        arrangement = _arrangement(array, cells=cells, limit=limit)
        levels = None if limit is None else as_floats(limit, "limit")
        if levels is not None and levels.ndim:
            _same_shape(array, levels, "limit")
            levels = levels.ravel()
        if decimal is not None:
            arguments.choice(decimal, "decimal", DECIMAL_MARKS)
        name_row = Origin.in_order(array.size, arrangement.width).name
        lower, upper = parse_cells(array.ravel().tolist(), name_row, levels, decimal)
        return cls.adopting(Columns(lower, upper, None), _UNSTATED, arrangement)

    @property
    def lower(self) -> Floats:
        return _read_only(self.columns.lower)

    @property
    def upper(self) -> Floats:
        return _read_only(self.columns.upper)

    @property
    def count(self) -> Integers:
        if self.columns.count is None:
            return np.broadcast_to(np.int64(1), self.columns.lower.shape)
        return _read_only(self.columns.count)

    @property
    def n(self) -> int:
        census = self._census
        return census["exact"] + census["left"] + census["right"] + census["interval"]

    @property
    def n_exact(self) -> int:
        return self._census["exact"]

    @property
    def n_left(self) -> int:
        return self._census["left"]

    @property
    def n_right(self) -> int:
        return self._census["right"]

    @property
    def n_interval(self) -> int:
        return self._census["interval"]

    @property
    def positive(self) -> bool:
        """Whether a variable that is above 0 could have given every row."""
        return self._census["positive"]

    @property
    def scheme(self) -> str:
        """How the censoring arose. A constructor that knows says so; otherwise the rows do.

        It is complete, type_1, type_2, weakest_of, strongest_of, progressive (any other
        withdrawals at failures) or general. A failure that ties with a detection limit, with a
        round level, or as rounding would often make it, is no sign of a stop at that failure.
        """
        return _core.scheme(self.columns, self.censoring)

    def stating(self, *, withdrawals: bool = True, rounded: bool = True) -> Self:
        """The same rows, with less read from them about how they arose.

        Parameters
        ----------
        withdrawals : bool
            False if a unit that is censored at an early failure's value has that as its own level.
        rounded : bool
            False if values that lie on a grid are exact, so that resamples aren't rounded.

        Returns
        -------
        Sample
        """
        stated = copy(self)
        stated.censoring = self.censoring._replace(
            may_be_rounded=arguments.flag(rounded, "rounded")
        )
        if not arguments.flag(withdrawals, "withdrawals") and self.scheme == "progressive":
            stated.censoring = stated.censoring._replace(scheme="general")
        return stated

    def describe(self) -> str:
        """How many values there are of each kind."""
        return (
            f"{self.n:,} values: {self.n_exact:,} exact, {self.n_left:,} left, "
            f"{self.n_right:,} right, {self.n_interval:,} interval"
        )

    def table(self) -> Table:
        """The columns lower, upper and count."""
        return Table({"lower": self.lower, "upper": self.upper, "count": self.count})

    def __setstate__(self, state: dict[str, object]) -> None:
        # Dask unpickles arrays at any offset in one buffer, and the core needs them aligned.
        self.__dict__.update(state)
        lower, upper, count = self.columns
        count = None if count is None else _aligned(count)
        self.columns = Columns(_aligned(lower), _aligned(upper), count)

    def __repr__(self) -> str:
        return f"Sample({self.describe()}; scheme {self.scheme})"


def _arrangement(array: Array, **given: object) -> Arrangement:
    if array.ndim not in (1, 2):
        raise InputError(f"the values must be a column or a table, not {array.ndim}-D")
    index = shared_index({name: index_of(argument) for name, argument in given.items()})
    return Arrangement(array.shape[1] if array.ndim == 2 else None, index)


def _flat(lower: Floats, upper: Floats, count: ArrayLike | None) -> Columns:
    if count is None:
        return Columns(lower.ravel(), upper.ravel(), None)
    units = arguments.as_counts(count, "count")
    if units.ndim == 0:
        units = np.full(lower.shape, units)
    _same_shape(lower, units, "count")
    return Columns(lower.ravel(), upper.ravel(), units.ravel())


def _opened(values: Floats, censored: Flags, side: CensoredSide) -> Floats:
    """The values, with that side's infinity where they are censored.

    Each is compared with that infinity or its opposite. `np.where` takes three times as long,
    since it branches on flags that come in no predictable order.
    """
    ends: Floats = censored.astype(np.float64)
    ends -= 0.5
    ends *= math.inf if side == "right" else -math.inf
    outermost = np.maximum if side == "right" else np.minimum
    outermost(values, ends, out=ends)
    return ends


def _reaches(values: Floats, level: Floats, side: CensoredSide, kind: type[np.floating]) -> Flags:
    """Which values are at or beyond the level, as it stands or as their type would round it."""
    if side == "right":
        return values >= np.minimum(level, level.astype(kind))
    return values <= np.maximum(level, level.astype(kind))


def _aligned(array: Array) -> Array:
    return array if array.flags.aligned else array.copy()


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _same_shape(values: Array, other: Array, name: str) -> None:
    if other.shape != values.shape:
        raise InputError(f"{name} has shape {other.shape}, but the values have {values.shape}")


def _why_invalid(lower: float, upper: float) -> str:
    if math.isnan(lower) or math.isnan(upper):
        return "NaN is not a value; remove the row, or use -inf or inf for an open end"
    if lower > upper:
        return f"the lower bound {lower:g} is above the upper bound {upper:g}"
    return f"the bounds {lower:g} and {upper:g} hold no finite value or level"
