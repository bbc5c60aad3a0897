"""From rows to weights: what each value counts as on its chart.

The rows may belong to many charts. `owners` gives the place of each row's process in a list, so
that a plant's morning costs a few passes over arrays, however many charts it has.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from censtat.charts.limits.calibrate import LARGEST_SUBGROUP
from censtat.charts.process import Process
from censtat.data.dataset import Dataset
from censtat.data.groups import Groups, group
from censtat.support.arguments import Array, Flags, Floats, Integers, plain
from censtat.support.table import joined_columns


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


class Subgroups(NamedTuple):
    """One entry for each subgroup. Means and spreads are of weights in standard units."""

    label: Array
    # The place of its chart in a list.
    owner: Integers
    n: Integers
    n_censored: Integers
    # These are equal, unless a value is known only to lie in a range that the chart measures.
    least_mean: Floats
    greatest_mean: Floats
    least_sd: Floats
    # Equal for subgroups with the same values.
    fingerprint: Integers
    # Why it can't be placed on its chart, or None. It may be certain to signal all the same.
    trouble: Array

    def take(self, rows: Integers | Flags) -> "Subgroups":
        columns: list[Array] = list(self)
        return Subgroups._make(column[rows] for column in columns)

    @classmethod
    def joined(cls, parts: Sequence["Subgroups"]) -> "Subgroups":
        return cls(*(joined_columns(columns) for columns in zip(*parts, strict=True)))

    @property
    def is_troubled(self) -> Flags:
        return self.trouble.astype(bool)

    @property
    def is_unusable(self) -> Flags:
        return np.isnan(self.least_mean)

    def sizes(self, n_owners: int) -> list[dict[int, int]]:
        """For each owner, how many of its subgroups have each size."""
        found: list[dict[int, int]] = [{} for _ in range(n_owners)]
        keys, times = np.unique(self.owner * (LARGEST_SUBGROUP + 1) + self.n, return_counts=True)
        for key, number in zip(keys.tolist(), times.tolist(), strict=True):
            owner, n = divmod(key, LARGEST_SUBGROUP + 1)
            found[owner][n] = number
        return found


def within_owners(owners: Integers, subgroups: Groups) -> Groups:
    """The same label is another subgroup on another chart."""
    if not owners.any():
        return subgroups
    n_labels = len(subgroups.labels)
    crossed = group(owners * n_labels + subgroups.codes())
    return crossed._replace(labels=subgroups.labels[crossed.labels % n_labels])


class _Sums:
    """Sums over the units of each subgroup."""

    def __init__(self, data: Dataset, groups: Groups) -> None:
        self.groups, count = groups, data.sample.columns.count
        self.count = None if count is None else groups.gathered(count)
        self.starts = groups.starts[:-1]
        self.n = groups.sizes if self.count is None else np.add.reduceat(self.count, self.starts)

    def of_gathered(self, values: Array, dtype: type = float) -> Array:
        counted = values if self.count is None else values * self.count.astype(dtype)
        return np.add.reduceat(counted, self.starts, dtype=dtype)

    def of(self, values: Array, dtype: type) -> Array:
        return self.of_gathered(self.groups.gathered(values), dtype)

    def mean_and_sd(self, weights: Floats) -> tuple[Floats, Floats]:
        # Measured from each subgroup's first weight, equal weights have a spread of exactly zero.
        weights, n = self.groups.gathered(weights), np.maximum(self.n, 1)
        first = weights[self.starts]
        offsets = weights - first.repeat(self.groups.sizes)
        sums = self.of_gathered(offsets)
        squares = self.of_gathered(np.square(offsets, out=offsets)) - sums * sums / n
        return first + sums / n, np.sqrt(squares.clip(min=0) / np.where(n > 1, n - 1, np.nan))


def _fingerprints(data: Dataset, weighed: Weighed, sums: _Sums) -> Integers:
    """They depend on neither the order of the values, nor the way that censoring was written."""
    bits = data.sample.columns.lower.view(np.uint64) * ~weighed.censored
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        bits ^= bits >> np.uint64(31)
        bits *= np.uint64(multiplier)
    # Small enough for JSON readers to keep whole, and never 0, which stands for unknown.
    found: Integers = (sums.of(bits, np.uint64) >> np.uint64(12)).astype(np.int64) + sums.n
    return found


def _least_sd(low: Floats, high: Floats, count: Integers) -> float:
    """The smallest spread of units that each lie in a range: all are drawn toward one point."""
    if count.sum() < 2:
        return np.nan
    ends = np.concatenate([low, high])
    point = float(np.median(ends[np.isfinite(ends)]))
    for _ in range(200):
        drawn = np.clip(point, low, high)
        if not (is_held := drawn != point).any():
            break
        # Halfway, so that it can't swing between two points.
        point += (np.average(drawn[is_held], weights=count[is_held]) - point) / 2
    deviations = drawn - np.average(drawn, weights=count)
    return float(np.sqrt(count @ deviations**2 / (count.sum() - 1)))


class _Measuring(NamedTuple):
    processes: Sequence[Process]
    data: Dataset
    groups: Groups
    weighed: Weighed
    found: Subgroups

    def places_with(self, rows: Flags) -> list[int]:
        return np.unique(self.groups.codes()[rows]).tolist() if rows.any() else []

    def bound_a_foreign_one(self, place: int) -> None:
        process, rows = self.processes[self.found.owner[place]], self.groups.rows_of(place)
        rows = rows[self.data.sample.count[rows] > 0]
        sample, foreign = self.data.sample, self.weighed.foreign[rows]
        low, high = (
            np.where(foreign, weight_of_a_value(process, end[rows]), self.weighed.weights[rows])
            for end in (sample.lower, sample.upper)
        )
        count, found = sample.count[rows], self.found
        found.least_mean[place] = np.average(low, weights=count)
        found.greatest_mean[place] = np.average(high, weights=count)
        found.least_sd[place] = _least_sd(low, high, count)
        levels = f"any {process.rival.side} level" if process.rival else process.levels
        found.trouble[place] = (
            f"{self.data.describe_row(rows[foreign.argmax()])} is censored at another level than "
            f"the chart's ({levels}); test at the chart's level, or give the chart a new one"
        )

    def rule_out(self, place: int, trouble: str) -> None:
        self.found.least_mean[place], self.found.trouble[place] = np.nan, trouble

    def rule_out_the_impossible(self, impossible: Flags) -> None:
        for place in self.places_with(impossible):
            rows, law = self.groups.rows_of(place), self.processes[self.found.owner[place]].law
            row = self.data.describe_row(rows[impossible[rows].argmax()])
            self.rule_out(place, f"{row}: the {law.name} distribution needs values above 0")
        n = self.found.n
        for place in np.flatnonzero((n < 1) | (n > LARGEST_SUBGROUP)).tolist():
            self.rule_out(
                place,
                f"subgroup {plain(self.found.label[place])!r} has {n[place]:,} values; "
                f"a subgroup may have 1 to {LARGEST_SUBGROUP:,}",
            )


def measure(
    processes: Sequence[Process], owners: Integers, data: Dataset, groups: Groups, *, setup: bool
) -> Subgroups:
    """`owners` has an entry for each row. In `setup` data, any censoring will do."""
    weighed, sums = weigh(processes, owners, data), _Sums(data, groups)
    impossible = ~np.isfinite(weighed.weights)
    weighed.weights[impossible] = 0
    mean, sd = sums.mean_and_sd(weighed.weights)
    first_rows = sums.starts if groups.order is None else groups.order[sums.starts]
    found = Subgroups(
        label=groups.labels,
        owner=owners[first_rows].astype(np.int64),
        n=sums.n,
        n_censored=sums.of(weighed.censored, np.int64),
        least_mean=mean,
        greatest_mean=mean.copy(),
        least_sd=sd,
        fingerprint=_fingerprints(data, weighed, sums),
        trouble=np.full(len(mean), None),
    )
    measuring = _Measuring(processes, data, groups, weighed, found)
    for place in [] if setup else measuring.places_with(weighed.foreign & ~impossible):
        measuring.bound_a_foreign_one(place)
    measuring.rule_out_the_impossible(impossible)
    return found
