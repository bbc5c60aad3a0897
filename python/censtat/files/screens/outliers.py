"""Values that may not belong: codes for a missing result, gross outliers, and a second cluster.

Each draws a warning, and none is dropped.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from censtat.data.groups import narrowed
from censtat.files.log import keeping, rows_named, skip_or_keep
from censtat.files.screens.inputs import Values
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Array, Flags, Floats, Integers
from censtat.support.messages import Message, Option

_SENTINEL = re.compile(r"-?(9{2,}|8{3,}|7{3,})(\.9+)?|-9|-?(1|9\.9+)e\+[23]\d|-32768")
# The chance that any value of a clean file is called an outlier.
_FALSE_ALARM_RATE = 0.001
_LEAST_OTHERS = 4
# A value is looked at if it lies this many interquartile ranges outside its group's quartiles.
_FENCE = 4
# Two clusters have a gap of this share of the whole range between them.
_CLUSTER_GAP = 0.8
_LEAST_DISTINCT = 10


class _Quartiles(NamedTuple):
    """One of each for each group."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats, groups: Integers) -> "_Quartiles":
        ranked = values[np.lexsort((values, narrowed(groups)))] if groups.any() else np.sort(values)
        sizes = np.bincount(groups)
        starts = np.minimum(np.cumsum(sizes) - sizes, len(values) - 1)
        inward = np.round(np.maximum(sizes - 1, 0) / 4).astype(np.int64)
        return cls(ranked[starts + inward], ranked[starts + np.maximum(sizes - 1, 0) - inward])


def _critical_distance(n_others: Array, n_values: int) -> Array:
    """How many standard deviations from the others make a value gross.

    It is the larger of Student's quantile, by Wallace's approximation, and that of a tail which
    falls only exponentially, as those of lives and of extreme values do.
    """
    log_odds, df = (
        math.log(2 * n_values / _FALSE_ALARM_RATE),
        np.maximum(n_others, _LEAST_OTHERS) - 1,
    )
    student: Array = np.sqrt(df * np.expm1(2 * log_odds / (df - 0.5)))
    return student.clip(min=1.1 * log_odds)


def _distances(values: Floats, groups: Integers, others: Flags) -> Array:
    """Each value's distance from the others of its group, in their standard deviations."""
    n_groups = int(groups.max()) + 1
    sizes = np.bincount(groups[others], minlength=n_groups)
    means = np.bincount(groups[others], values[others], n_groups) / np.maximum(sizes, 1)
    gaps = values - means[groups]
    variances = np.bincount(groups[others], gaps[others] ** 2, n_groups) / np.maximum(sizes - 1, 1)
    spreads = np.where((sizes >= _LEAST_OTHERS) & (variances > 0), np.sqrt(variances), np.inf)
    distances: Array = np.abs(gaps) / spreads[groups]
    return distances


def _gross(values: Floats, groups: Integers) -> Flags:
    """The values that lie far from the rest on both the plain and the logarithmic scale."""
    low, high = _Quartiles.of(values, groups)
    fence = np.where(low < high, _FENCE * (high - low), np.inf)
    outside: Flags = (values < (low - fence)[groups]) | (values > (high + fence)[groups])
    if not outside.any():
        return outside
    critical = _critical_distance(np.bincount(groups, ~outside), len(values))[groups]
    far = outside & (_distances(values, groups, ~outside) > critical)
    if far.any():
        has_a_log = (values > 0) & (high > 0)[groups]
        logs = np.log(np.where(has_a_log, values, 1.0))
        far &= ~has_a_log | (_distances(logs, groups, ~outside & has_a_log) > critical / 1.5)
    return far


def _sentinels(values: Floats) -> list[float]:
    """Codes such as -999 at either end, if they stand apart from all the other values."""
    found = []
    for extreme in {float(values.min()), float(values.max())}:
        if not _SENTINEL.fullmatch(f"{extreme:.10g}") or (values == extreme).all():
            continue
        others = values[values != extreme]
        is_the_only_negative = extreme < 0 <= others.min()
        # Ninety-nine is often a true value, and 9999 seldom.
        least_gap = np.ptp(others) * (0.5 if abs(extreme) > 700 else 3)
        if is_the_only_negative or np.abs(others - extreme).min() > least_gap > 0:
            found.append(extreme)
    return sorted(found)


def suspect_values(sheet: Sheet, values: Values, *, outliers: bool) -> list[str]:
    numbers, unconfirmed = sheet.row_numbers, sheet.unconfirmed[values.rows]
    screened = values.exact.copy()
    warnings: list[str] = []
    for sentinel in _sentinels(values.levels):
        rows = (values.levels == sentinel) & values.exact
        screened &= ~rows
        if len(named := np.unique(numbers[values.rows[rows & unconfirmed]])):
            warning = Message(
                f"{sentinel:.10g} is counted as a value in {rows_named(named)}, but looks like a "
                "code for a missing one; give ",
                Option("missing", f"{sentinel:.10g}"),
                " if so, or ",
                keeping(named),
                " to confirm",
            )
            warnings.append(warning)
    if outliers and screened.sum() > _LEAST_OTHERS:
        places = np.flatnonzero(screened)
        gross = places[_gross(values.levels[places], values.groups[places])]
        gross = gross[unconfirmed[gross]]
        named, first = np.unique(numbers[values.rows[gross]], return_index=True)
        if len(named):
            shown = [f"{value:.10g}" for value in values.levels[gross[first[:10]]]]
            finding = "counted as data, though far from all the other values"
            warnings.append(
                Message(f"{finding}: {rows_named(named, shown)}; ", skip_or_keep(named))
            )
    return warnings


def _upper_cluster(values: Floats) -> Flags | None:
    distinct = np.unique(values)
    if len(distinct) < _LEAST_DISTINCT:
        return None
    below = int(np.diff(distinct).argmax())
    scales = [distinct, np.log(distinct)] if distinct[0] > 0 else [distinct]
    is_wide = (scale[below + 1] - scale[below] > _CLUSTER_GAP * np.ptp(scale) for scale in scales)
    return values > distinct[below] if 0 < below < len(distinct) - 2 and all(is_wide) else None


def two_populations(sheet: Sheet, values: Values, thinned: Values) -> str | None:
    """Two units or two tests in one sample, where no column tells them apart."""
    if values.groups.any() or values.batches is not None:
        return None
    if (
        len(thinned.rows) < len(values.rows)
        and _upper_cluster(thinned.levels[thinned.exact]) is None
    ):
        return None
    values = values.take(values.exact & sheet.unconfirmed[values.rows])
    if (is_high := _upper_cluster(values.levels)) is None:
        return None
    fewer = is_high if 2 * is_high.sum() <= len(is_high) else ~is_high
    numbers = np.unique(sheet.row_numbers[values.rows[fewer]])
    return Message(
        f"the values form two clusters, up to {values.levels[~is_high].max():g} and from "
        f"{values.levels[is_high].min():g}, as two units or tests would; the smaller is in "
        f"{rows_named(numbers)}; ",
        skip_or_keep(numbers),
    )
