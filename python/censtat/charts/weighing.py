"""From rows to weights: what each value counts as on its chart.

The rows may belong to many charts. `owners` gives the place of each row's process in a list, so
that a plant's morning costs a few passes over arrays, however many charts it has.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from censtat.charts.process import Process
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.support.arguments import Flags, Floats, Integers


def of_each_row(values: Sequence[Any], owners: Integers) -> Any:
    """One value for each owner, as one for each row, or a single one that serves all rows."""
    return values[0] if len(values) == 1 else np.array(values)[owners]


class Axes(NamedTuple):
    """The standard axis of each row."""

    logged: Any
    mu: Any
    sigma: Any

    @classmethod
    def of(cls, processes: Sequence[Process], owners: Integers) -> "Axes":
        columns = zip(*((p.law.logged, p.mu, p.sigma) for p in processes), strict=True)
        return cls(*(of_each_row(column, owners) for column in columns))

    def standard(self, x: Floats) -> Floats:
        y = np.array(x)
        if np.any(self.logged):
            with np.errstate(divide="ignore"):
                np.log(np.maximum(y, 0), out=y, where=self.logged)
        y -= self.mu
        y /= self.sigma
        return y

    def in_units(self, z: Floats) -> Floats:
        y: Floats = self.mu + self.sigma * z
        with np.errstate(over="ignore"):
            return np.exp(y, out=y, where=self.logged) if np.any(self.logged) else y


class _Range(NamedTuple):
    """A range that a chart doesn't measure, in the data's units; all NaN if it has none."""

    low: Any = math.nan
    high: Any = math.nan
    # What a trip through a file or a change of units may have moved a level by.
    slack: Any = math.nan
    weight: Any = math.nan

    @classmethod
    def of(cls, process: Process, place: int) -> "_Range":
        if place >= len(process.zone_weights):
            return cls()
        low, high = process.levels.ranges[place]
        level = abs(high if math.isfinite(high) else low)
        slack = 1e-9 * process.sigma * (level if process.law.logged else 1) + 4e-16 * level
        return cls(low, high, slack, process.zone_weights[place])


class Weighed(NamedTuple):
    """One entry for each row."""

    # In standard units. Those of a foreign row are the mean of its own range.
    weights: Floats
    censored: Flags
    # Censored in a way that the chart's own censoring doesn't follow from.
    foreign: Flags


def _weigh_at_own_levels(process: Process, data: Dataset, rows: Integers, weighed: Weighed) -> None:
    lower, upper = data.sample.lower[rows], data.sample.upper[rows]
    for side, level, open_end in (("right", lower, upper), ("left", upper, lower)):
        if (is_open := np.isinf(open_end)).any():
            levels = np.maximum(process.standard(level[is_open]), -1e300)
            weighed.weights[rows[is_open]] = process.law.tail_mean(levels, upper=side == "right")
            if process.rival and process.rival.side == side:
                weighed.foreign[rows[is_open]] = False
    for place in np.flatnonzero(np.isfinite(upper - lower)):
        weighed.weights[rows[place]] = process.mean_between(lower[place], upper[place])


def weigh(processes: Sequence[Process], owners: Integers, data: Dataset) -> Weighed:
    lower, upper, count = data.sample.columns
    is_open = lower != upper
    weighed = Weighed(Axes.of(processes, owners).standard(lower), is_open.copy(), is_open.copy())
    for place in range(max(len(process.zone_weights) for process in processes)):
        columns = zip(*(_Range.of(process, place) for process in processes), strict=True)
        hidden = _Range(*(of_each_row(column, owners) for column in columns))
        inside = data.within(hidden.low, hidden.high)
        if is_open.any():
            inside |= is_open & data.within(hidden.low - hidden.slack, hidden.high + hidden.slack)
        np.copyto(weighed.weights, hidden.weight, where=inside)
        weighed.censored[inside], weighed.foreign[inside] = True, False
    if len(outside := np.flatnonzero(weighed.foreign)):
        for owner, places in group(owners[outside]).rows():
            _weigh_at_own_levels(processes[owner], data, outside[places], weighed)
    if count is not None:
        weighed.foreign[count == 0] = False
    return weighed


def weight_of_a_value(process: Process, x: Floats) -> Floats:
    """The weight that each value would get. It never falls as the value rises."""
    weights: Floats = np.array(process.standard(x))
    for (low, high), weight in zip(process.levels.ranges, process.zone_weights, strict=True):
        weights[(low <= x) & (x <= high)] = weight
    return weights
