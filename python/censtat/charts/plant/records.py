"""How new points and phases change what a store holds of its characteristics."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from censtat.charts.chart import Chart, Phase
from censtat.charts.monitoring.timestamps import Timestamps, date_examples
from censtat.charts.plant.store import (
    Characteristic,
    ChartState,
    ChartStatus,
    Store,
    StoredLabel,
    stored_labels,
)
from censtat.data.groups import run_starts
from censtat.support.arguments import Array, Integers
from censtat.support.table import Table


def runs_of(points: Table) -> Iterator[tuple[int, int, int]]:
    """Each owner, with where its points start and end."""
    owners = points["owner"]
    for start, end in pairwise(run_starts(owners).tolist() if len(owners) else ()):
        yield int(owners[start]), start, end


class _Totals(NamedTuple):
    """A summary of one owner's new points."""

    owner: int
    n_points: int
    greatest_number: int
    latest_moment: float
    n_signals: int
    last_signal: StoredLabel
    last_label: StoredLabel
    ends_monitored: bool
    drop: float
    rise: float


def _whole_numbers(labels: Array) -> Integers:
    """The labels that are whole numbers, and zero for the others."""
    if labels.dtype.kind == "i":
        return labels
    return np.array([label if type(label) is int else 0 for label in stored_labels(labels)])


def _totals(points: Table, timestamps: Timestamps) -> list[_Totals]:
    edges, labels = run_starts(points["owner"]), points["subgroup"]
    starts, lasts = edges[:-1], edges[1:] - 1
    signals, ends_monitored = points["signal"] & points["monitored"], points["monitored"][lasts]
    last_signals = np.maximum.reduceat(np.where(signals, np.arange(points.n_rows), 0), starts)
    moments = np.fmax(timestamps.moment, -np.inf)

    def at_the_end(side: str) -> Array:
        return np.where(ends_monitored, np.nan_to_num(points[side][lasts]), 0.0)

    columns = {
        "owner": points["owner"][starts].tolist(),
        "n_points": np.diff(edges).tolist(),
        "greatest_number": np.maximum.reduceat(_whole_numbers(labels), starts).tolist(),
        "latest_moment": np.maximum.reduceat(moments, starts).tolist(),
        "n_signals": np.add.reduceat(signals, starts, dtype=np.int64).tolist(),
        "last_signal": stored_labels(labels[last_signals]),
        "last_label": stored_labels(labels[lasts]),
        "ends_monitored": ends_monitored.tolist(),
        "drop": at_the_end("drop").tolist(),
        "rise": at_the_end("rise").tolist(),
    }
    rows = zip(*(columns[name] for name in _Totals._fields), strict=True)
    return [_Totals(*row) for row in rows]


def _state_after(before: ChartState, totals: _Totals) -> ChartState:
    latest = max(before.latest_moment or -math.inf, totals.latest_moment)
    status: ChartStatus = "signal" if totals.n_signals else "ok"
    return ChartState(
        n_points=before.n_points + totals.n_points,
        latest_start=before.n_points,
        next_number=max(before.next_number, totals.greatest_number + 1),
        drop=totals.drop,
        rise=totals.rise,
        latest_label=totals.last_label,
        latest_moment=latest if latest > -math.inf else None,
        status=status if totals.ends_monitored else "not monitored",
        n_signals=before.n_signals + totals.n_signals,
        last_signal=totals.last_signal if totals.n_signals else before.last_signal,
    )


def record_points(
    store: Store, owners: Sequence[Characteristic | None], points: Table, timestamps: Timestamps
) -> list[Characteristic]:
    """Add points to their owners' histories, and return those owners with their new states."""
    if not points.n_rows:
        return []
    changed, start = [], 0
    ids, offsets = np.empty((2, points.n_rows), dtype=np.int64)
    for totals in _totals(points, timestamps):
        own, end = owners[totals.owner], start + totals.n_points
        assert own is not None
        ids[start:end], offsets[start:end] = own.id, own.state.n_points - start
        changed.append(own._replace(state=_state_after(own.state, totals)))
        start = end
    store.add_points(ids, offsets + np.arange(points.n_rows), points, timestamps)
    store.save_states(changed)
    latest_labels = stored_labels(points["subgroup"][-5000:])
    examples = date_examples([*store.fact("date examples", []), *latest_labels])
    store.save_fact("date examples", examples)
    return changed


def start_a_phase(
    store: Store, own: Characteristic, chart: Chart | None, reason: str
) -> Characteristic:
    """With another design, or if `chart` is None, only with the running statistic at zero."""
    n_points = own.state.n_points
    store.add_phase(own.id, Phase.now(n_points, reason, own.chart if chart else None))
    state = own.state._replace(drop=0.0, rise=0.0, latest_start=n_points, status="reset")
    own = own._replace(chart=chart or own.chart, state=state)
    store.save_designs([own])
    store.save_states([own])
    return own
