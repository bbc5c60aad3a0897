"""Whether a row's numbers are a statistic of the rows above it.

The arithmetic is the same in every language: such a row equals the mean, the standard deviation
or the sum, to the digits that it shows. A specimen may do so by chance, so each match comes with
that chance.
"""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from censtat._core import Texts
from censtat.data.cells import TRUE_POINT
from censtat.files.patterns import label_columns
from censtat.files.sheet import Sheet
from censtat.support.arguments import Flags, Floats, Integers

_STATISTICS: dict[str, Callable[[Floats], list[float]]] = {
    "mean": lambda x: [x.mean()],
    "sd": lambda x: [x.std(ddof=1), x.std()],
    "sum": lambda x: [x.sum()],
    "cv": lambda x: [scale * x.std(ddof=1) / (x.mean() or np.nan) for scale in (1, 100)],
    "median": lambda x: [float(np.median(x))],
    "min": lambda x: [x.min()],
    "max": lambda x: [x.max()],
    "other": lambda x: [len(x), np.ptp(x), x.var(ddof=1), x.std(ddof=1) / len(x) ** 0.5],
}
# Any specimen may repeat the median or an extreme, so only these are evidence by themselves.
_TELLING = ("mean", "sd", "sum")
_MOST_COLUMNS = 40
# Far down a long table, only its closing rows are held against all the rows above.
_MOST_RUNNING_ROWS = 1000


class _Measurements(NamedTuple):
    cells: Texts
    # A censored cell has its level, and an unreadable one NaN.
    values: Floats
    exact: Flags

    @classmethod
    def of(cls, sheet: Sheet, name: str) -> "_Measurements":
        lower, upper = sheet.loose_bounds(name)
        values = np.where(np.isfinite(lower), lower, upper)
        values[np.abs(values) > 1e100] = np.nan
        return cls(sheet.cells(name), values, (lower == upper) & ~np.isnan(values))


def _last_digit(cell: str) -> float:
    """The worth of the last digit that a number shows."""
    fraction = re.search(rf"[.,{TRUE_POINT}](\d+)(?:[eE]|$)", cell)
    exponent = re.search(r"[eE]([-+]?\d{1,2})$", cell)
    places = min(len(fraction[1]), 99) if fraction else 0
    return float(10.0 ** ((int(exponent[1]) if exponent else 0) - places))


def _resolution(values: Floats) -> float:
    """The coarsest grid that whole numbers such as 100, 250 and 300 lie on; 0 for others."""
    are_whole = (values == np.round(values)).all() and np.abs(values).max() < 2**53
    return float(np.gcd.reduce(values.astype(np.int64))) if are_whole else 0.0


def _chance_of_landing(value: float, step: float, block: Floats) -> float:
    """The chance that one more of the block's values falls within a given step."""
    step = max(step, _resolution(np.append(block, value)))
    low, high = np.quantile(block, [0.25, 0.75])
    reach = max((high - low) / 2, step)
    nearby = np.count_nonzero(np.abs(block - value) <= reach)
    return float(step * (nearby + 0.05) / (len(block) * 2 * reach))


class _Cell:
    """A number that may summarise a block of rows in its column."""

    def __init__(self, column: _Measurements, row: int, block: Integers) -> None:
        self.column, self.value = column, float(column.values[row])
        self.step = max(_last_digit(column.cells[row]), 1e-11 * abs(self.value))
        self.block = block[~np.isnan(column.values[block])]
        self.above = column.values[self.block]

    @property
    def step_above(self) -> float:
        return min(map(_last_digit, self.column.cells.take(self.block[-30:]).tolist()), default=0)

    @property
    def varies_above(self) -> bool:
        """A factor's centre point equals the mean of its settings, but those repeat themselves."""
        first = self.above[:100].tolist()
        return len(first) >= 3 and 2 * len(set(first)) > len(first)

    def equals(self, statistic: str, slack: float = 0.0) -> bool:
        # A spreadsheet passes over a cell such as ">10", unless the sign is only its format.
        exact = self.column.exact[self.block]
        for values in [self.above] if exact.all() else [self.above, self.above[exact]]:
            targets = _STATISTICS[statistic](values) if len(values) > 1 else []
            if any(abs(self.value - target) <= 0.501 * self.step + slack for target in targets):
                return True
        return False

    def nearly_equals(self, statistic: str) -> bool:
        """A testing machine sums its values before it rounds them."""
        return self.equals(statistic, (self.step + self.step_above) / 2)

    def chance(self) -> float:
        """That a specimen equals one of the telling statistics, as this cell does."""
        chance = len(_TELLING) * _chance_of_landing(self.value, self.step, self.above)
        has_more_digits = self.step < self.step_above / 2
        return min(1.0, chance / 100 if has_more_digits else chance)


class Arithmetic:
    """A sheet's measurements. The rows that aren't `suspects` are surely specimens.

    In the methods, `start` is the first row of the run of summaries that `row` would be in.
    """

    def __init__(self, sheet: Sheet, suspects: Flags) -> None:
        labels = label_columns(sheet)
        names = [name for name in sheet if name not in labels and sheet.holds_values(name)]
        self._columns = [_Measurements.of(sheet, name) for name in names[:_MOST_COLUMNS]]
        self._specimens = np.flatnonzero(~suspects)
        self._block_starts = np.union1d(sheet.after_gaps(), np.flatnonzero(suspects) + 1)

    def _blocks(self, start: int) -> Iterator[Integers]:
        """What a summary may cover: the last block of specimens, or all above it."""
        end = int(np.searchsorted(self._specimens, start))
        if end == 0:
            return
        n_earlier = np.searchsorted(self._block_starts, self._specimens[end - 1], "right")
        block_start = self._block_starts[n_earlier - 1] if n_earlier else 0
        first = int(np.searchsorted(self._specimens, block_start))
        yield self._specimens[first:end]
        if first and (end == len(self._specimens) or end < _MOST_RUNNING_ROWS):
            yield self._specimens[:end]

    def _cells(self, row: int, block: Integers) -> list[_Cell]:
        return [_Cell(column, row, block) for column in self._columns if column.exact[row]]

    def equals(self, row: int, start: int, statistic: str) -> bool:
        """Whether any of a row's numbers is the statistic that its label names."""
        cells = (cell for block in self._blocks(start) for cell in self._cells(row, block))
        return any(cell.nearly_equals(statistic) for cell in cells)

    def chance(self, row: int, start: int) -> float | None:
        """None unless most of a row's numbers are one statistic, and else the chance of that."""
        for block in self._blocks(start):
            cells = [cell for cell in self._cells(row, block) if cell.varies_above]
            for statistic in _STATISTICS:
                equal = [cell for cell in cells if cell.equals(statistic)]
                if 3 * len(equal) > 2 * len(cells):
                    is_telling = statistic in _TELLING
                    return math.prod(cell.chance() for cell in equal) if is_telling else 1.0
        return None
