"""How new points and phases change what a store holds of its characteristics."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress, pairwise

import numpy as np

from censtat.charts.chart import Chart, Phase
from censtat.charts.plant.store import Characteristic, Standing, Store, stored_labels
from censtat.charts.stamps import Stamps, date_examples
from censtat.data.groups import run_starts
from censtat.support.table import Table


def runs_of(points: Table) -> Iterator[tuple[int, int, int]]:
    """Each owner, with where its points start and end."""
    owners = points["owner"]
    for start, end in pairwise(run_starts(owners).tolist() if len(owners) else ()):
        yield int(owners[start]), start, end


class _NewPoints:
    """Points as lists, which are quicker than arrays to take thousands of short runs from."""

    def __init__(self, points: Table, stamps: Stamps) -> None:
        self.labels = stored_labels(points["subgroup"])
        self.numbers = [label if type(label) is int else 0 for label in self.labels]
        self.moments = np.fmax(stamps.moment, -np.inf).tolist()
        self.monitored = points["monitored"].tolist()
        self.signals = (points["signal"] & points["monitored"]).tolist()
        self.drop, self.rise = (np.nan_to_num(points[side]).tolist() for side in ("drop", "rise"))

    def standing_after(self, before: Standing, start: int, end: int) -> Standing:
        labels, last = self.labels[start:end], end - 1
        signalling = list(compress(labels, self.signals[start:end]))
        latest = max(before.latest_moment or -math.inf, *self.moments[start:end])
        status = "signal" if signalling else "ok"
        return Standing(
            n_points=before.n_points + len(labels),
            latest_start=before.n_points,
            next_number=max(before.next_number, max(self.numbers[start:end]) + 1),
            drop=self.drop[last] if self.monitored[last] else 0.0,
            rise=self.rise[last] if self.monitored[last] else 0.0,
            latest_label=labels[-1],
            latest_moment=latest if latest > -math.inf else None,
            status=status if self.monitored[last] else "not monitored",
            n_signals=before.n_signals + len(signalling),
            last_signal=signalling[-1] if signalling else before.last_signal,
        )


def record_points(
    store: Store, owners: Sequence[Characteristic | None], points: Table, stamps: Stamps
) -> list[Characteristic]:
    """Adds points to the ends of their owners' histories, and returns those as they now stand."""
    new, changed = _NewPoints(points, stamps), []
    ids, offsets = np.empty((2, points.n_rows), dtype=np.int64)
    for owner, start, end in runs_of(points):
        own = owners[owner]
        assert own is not None
        ids[start:end], offsets[start:end] = own.id, own.standing.n_points - start
        changed.append(own._replace(standing=new.standing_after(own.standing, start, end)))
    store.add_points(ids, offsets + np.arange(points.n_rows), points, stamps)
    store.keep_standings(changed)
    examples = date_examples([*store.fact("date examples", []), *new.labels[-5000:]])
    store.keep_fact("date examples", examples)
    return changed


def start_a_phase(
    store: Store, own: Characteristic, chart: Chart | None, reason: str
) -> Characteristic:
    """With another design, or if `chart` is None, only with the running statistic at zero."""
    n_points = own.standing.n_points
    store.add_phase(own.id, Phase.now(n_points, reason, own.chart if chart else None))
    standing = own.standing._replace(drop=0.0, rise=0.0, latest_start=n_points, status="reset")
    own = own._replace(chart=chart or own.chart, standing=standing)
    store.keep_designs([own])
    store.keep_standings([own])
    return own
