"""From rows to weights: what each value counts as on its chart.

The rows may belong to many charts. `owners` gives the place of each row's process in a list, so
that a plant's morning costs a few passes over arrays, however many charts it has.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from censtat.charts.options import LARGEST_SUBGROUP
from censtat.charts.process import Process
from censtat.data.dataset import Dataset
from censtat.data.groups import Groups, group
from censtat.support.arguments import Array, Flags, Floats, Integers, plain
from censtat.support.table import joined_columns

_Value = TypeVar("_Value")


def of_each_row(values: Sequence[_Value], owners: Integers) -> _Value | Array:
    """One value for each owner, as one for each row, or a single one that serves all rows."""
    return values[0] if len(values) == 1 else np.array(values)[owners]


class StandardAxes(NamedTuple):
    """The standard axis of each row."""

    logged: bool | Flags
    mu: float | Floats
    sigma: float | Floats

    @classmethod
    def of(cls, processes: Sequence[Process], owners: Integers) -> "StandardAxes":
        return cls(
            logged=of_each_row([process.law.logged for process in processes], owners),
            mu=of_each_row([process.mu for process in processes], owners),
            sigma=of_each_row([process.sigma for process in processes], owners),
        )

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


class _HiddenRange(NamedTuple):
    """A range that a chart doesn't measure, in the data's units; all NaN if it has none."""

    low: float | Floats = math.nan
    high: float | Floats = math.nan
    # What a trip through a file or a change of units may have moved a level by.
    slack: float | Floats = math.nan
    weight: float | Floats = math.nan

    @classmethod
    def of(cls, process: Process, place: int) -> "_HiddenRange":
        if place >= len(process.zone_weights):
            return cls()
        low, high = process.levels.ranges[place]
        level = abs(high if math.isfinite(high) else low)
        slack = 1e-9 * process.sigma * (level if process.law.logged else 1) + 4e-16 * level
        return cls(low, high, slack, process.zone_weights[place])


class _RowWeights(NamedTuple):
    """One entry for each row."""

    # In standard units. For a row at another level, the mean of its own range.
    weights: Floats
    censored: Flags
    # Censored in a way that the chart's own censoring doesn't follow from.
    at_other_level: Flags


def _use_own_levels(
    process: Process, data: Dataset, rows: Integers, row_weights: _RowWeights
) -> None:
    lower, upper = data.sample.lower[rows], data.sample.upper[rows]
    for side, level, open_end in (("right", lower, upper), ("left", upper, lower)):
        if (is_open := np.isinf(open_end)).any():
            levels = np.maximum(process.standard(level[is_open]), -1e300)
            row_weights.weights[rows[is_open]] = process.law.tail_mean(
                levels, upper=side == "right"
            )
            if process.competing_risk and process.competing_risk.side == side:
                row_weights.at_other_level[rows[is_open]] = False
    for place in np.flatnonzero(np.isfinite(upper - lower)):
        row_weights.weights[rows[place]] = process.mean_between(lower[place], upper[place])


def _row_weights(processes: Sequence[Process], owners: Integers, data: Dataset) -> _RowWeights:
    lower, upper, count = data.sample.columns
    is_open = lower != upper
    row_weights = _RowWeights(
        StandardAxes.of(processes, owners).standard(lower), is_open.copy(), is_open.copy()
    )
    for place in range(max(len(process.zone_weights) for process in processes)):
        columns = zip(*(_HiddenRange.of(process, place) for process in processes), strict=True)
        hidden = _HiddenRange(*(of_each_row(column, owners) for column in columns))
        inside = data.within(hidden.low, hidden.high)
        if is_open.any():
            inside |= is_open & data.within(hidden.low - hidden.slack, hidden.high + hidden.slack)
        np.copyto(row_weights.weights, hidden.weight, where=inside)
        row_weights.censored[inside], row_weights.at_other_level[inside] = True, False
    if len(outside := np.flatnonzero(row_weights.at_other_level)):
        for owner, places in group(owners[outside]).rows():
            _use_own_levels(processes[owner], data, outside[places], row_weights)
    if count is not None:
        row_weights.at_other_level[count == 0] = False
    return row_weights


def _weight_of_a_value(process: Process, x: Floats) -> Floats:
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
    problem: Array

    def take(self, rows: Integers | Flags) -> "Subgroups":
        columns: list[Array] = list(self)
        return Subgroups._make(column[rows] for column in columns)

    @classmethod
    def joined(cls, parts: Sequence["Subgroups"]) -> "Subgroups":
        return cls(*(joined_columns(columns) for columns in zip(*parts, strict=True)))

    @property
    def has_problem(self) -> Flags:
        return self.problem.astype(bool)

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


def _fingerprints(data: Dataset, row_weights: _RowWeights, sums: _Sums) -> Integers:
    """They depend on neither the order of the values, nor the way that censoring was written."""
    bits = data.sample.columns.lower.view(np.uint64) * ~row_weights.censored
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
        if not (is_at_an_end := drawn != point).any():
            break
        # Halfway, so that it can't swing between two points.
        point += (np.average(drawn[is_at_an_end], weights=count[is_at_an_end]) - point) / 2
    deviations = drawn - np.average(drawn, weights=count)
    return float(np.sqrt(count @ deviations**2 / (count.sum() - 1)))


class _SubgroupChecks(NamedTuple):
    """Marks, in `found`, the subgroups that can't be charted exactly or at all."""

    processes: Sequence[Process]
    data: Dataset
    groups: Groups
    row_weights: _RowWeights
    found: Subgroups

    def places_with(self, rows: Flags) -> list[int]:
        return np.unique(self.groups.codes()[rows]).tolist() if rows.any() else []

    def bound_the_statistics(self, place: int) -> None:
        process, rows = self.processes[self.found.owner[place]], self.groups.rows_of(place)
        rows = rows[self.data.sample.count[rows] > 0]
        sample, at_other_level = self.data.sample, self.row_weights.at_other_level[rows]
        low, high = (
            np.where(
                at_other_level,
                _weight_of_a_value(process, end[rows]),
                self.row_weights.weights[rows],
            )
            for end in (sample.lower, sample.upper)
        )
        count, found = sample.count[rows], self.found
        found.least_mean[place] = np.average(low, weights=count)
        found.greatest_mean[place] = np.average(high, weights=count)
        found.least_sd[place] = _least_sd(low, high, count)
        levels = str(process.levels) if process.levels.ranges else "no censoring"
        if process.competing_risk:
            levels = f"any {process.competing_risk.side} level"
        row = self.data.describe_row(rows[at_other_level.argmax()])
        found.problem[place] = (
            f"{row} is censored at another level than the chart's ({levels}); "
            "test at the chart's level, or give the chart a new one"
        )

    def rule_out(self, place: int, problem: str) -> None:
        self.found.least_mean[place], self.found.problem[place] = np.nan, problem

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
    row_weights, sums = _row_weights(processes, owners, data), _Sums(data, groups)
    impossible = ~np.isfinite(row_weights.weights)
    row_weights.weights[impossible] = 0
    mean, sd = sums.mean_and_sd(row_weights.weights)
    first_rows = sums.starts if groups.order is None else groups.order[sums.starts]
    found = Subgroups(
        label=groups.labels,
        owner=owners[first_rows].astype(np.int64),
        n=sums.n,
        n_censored=sums.of(row_weights.censored, np.int64),
        least_mean=mean,
        greatest_mean=mean.copy(),
        least_sd=sd,
        fingerprint=_fingerprints(data, row_weights, sums),
        problem=np.full(len(mean), None),
    )
    checks = _SubgroupChecks(processes, data, groups, row_weights, found)
    for place in [] if setup else checks.places_with(row_weights.at_other_level & ~impossible):
        checks.bound_the_statistics(place)
    checks.rule_out_the_impossible(impossible)
    return found
