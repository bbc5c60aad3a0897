"""Adding characteristics to a plant: their charts are built first, and then stored at once."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from censtat.charts.build import UNSTABLE, Built, Calibrator, Period, build
from censtat.charts.chart import Chart
from censtat.charts.memory import MemoryChart
from censtat.charts.monitoring.monitor import Readied, ready_for
from censtat.charts.monitoring.timestamps import Stamps
from censtat.charts.plant.records import record_points, runs_of, start_a_phase
from censtat.charts.plant.settings import Settings
from censtat.charts.plant.store import Characteristic, ChartState, Store, all_columns
from censtat.charts.setup import ChartOptions
from censtat.data.dataset import Dataset
from censtat.errors import CenstatError
from censtat.support.arguments import Integers, plain
from censtat.support.executor import distribute
from censtat.support.parallel import Job
from censtat.support.result import Result, Summary, result
from censtat.support.table import Table, shown
from censtat.support.text import counted, some_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

# A batch of this many rows keeps every thread busy, and memory small.
_ROWS_IN_A_BATCH = 1_000_000
_CHARTS_IN_A_TASK = 50
_STATUSES = ("skipped", "replaced", "added", "kept")


class Entry(NamedTuple):
    name: str
    status: str
    # How many of its setup subgroups signal.
    signals: int = 0
    reason: str = ""


@result
class SetupResult(Result):
    """What `Plant.set_up` did.

    Attributes
    ----------
    table : Table
        For each name: its status (skipped, replaced, added or kept), how many of its setup
        subgroups signal, and the reason why it was skipped or is in doubt.
    """

    table: Table
    notes: tuple[str, ...]

    @classmethod
    def of(cls, entries: Iterable[Entry], notes: Sequence[str] = ()) -> "SetupResult":
        rows = sorted(entries, key=lambda entry: _STATUSES.index(entry.status))
        columns = {name: [getattr(row, name) for row in rows] for name in Entry._fields}
        return cls(Table(columns), tuple(notes))

    def summary(self) -> Summary:
        numbers, notes = Counter(self.table["status"].tolist()), list(self.notes)
        skipped = self.table.take(self.table["status"] == "skipped")
        tables = {"Skipped": Table({"name": skipped["name"], "reason": skipped["reason"]})}
        if numbers["kept"]:
            notes.append("a chart that the plant has already is kept, unless you ask to replace it")
        title = ", ".join(
            f"{numbers[status]:,} {status}" for status in _STATUSES if numbers[status]
        )
        facts = {"setup subgroups that signal": f"{self.table['signals'].sum():,}"}
        return Summary(title, facts, tables if skipped.n_rows else {}, notes)

    def __repr__(self) -> str:
        return self.summary().to_text(None)


def gathered_doubts(doubts: Mapping[str, Sequence[str]]) -> list[str]:
    """One message for each kind of doubt, however many characteristics it is about."""
    by_kind = defaultdict(list)
    for name, own in doubts.items():
        for doubt in own:
            by_kind[re.sub(r"[\d,.]", "", doubt)[:24]].append((name, doubt))
    messages = []
    for alike in by_kind.values():
        (name, doubt), others = alike[0], list(dict.fromkeys(name for name, _ in alike[1:]))
        also = f". The like holds for {some_of(others)}" if others else ""
        messages.append(f"{name}: {doubt}{also}")
    return messages


def calibrator(executor: "Executor | None", threads: int) -> Calibrator:
    def calibrate(charts: Sequence[Chart], sizes: Sequence[dict[int, int]]) -> list[Readied]:
        if executor is None:
            return ready_for(charts, sizes, Job(threads))
        starts = range(0, len(charts), _CHARTS_IN_A_TASK)
        parts = (slice(start, start + _CHARTS_IN_A_TASK) for start in starts)
        tasks = ((part.start, (charts[part], sizes[part], Job(threads))) for part in parts)
        done: dict[int, list[Readied]] = {}
        distribute(executor, ready_for, tasks, done.__setitem__, "the plant is unchanged")
        return [readied for start in starts for readied in done[start]]

    return calibrate


class Batch(NamedTuple):
    names: list[str]
    built: Built


class SetupRequest(NamedTuple):
    """The characteristics to set up, each with its rows of the data."""

    data: Dataset
    rows: dict[str, Integers]
    settings: Mapping[str, Settings]
    exclude: Sequence[object]
    is_censored_already: bool

    def _parts(self) -> Iterator[list[str]]:
        names: list[str] = []
        n_rows = 0
        for name, rows in self.rows.items():
            names.append(name)
            n_rows += len(rows)
            if n_rows >= _ROWS_IN_A_BATCH:
                yield names
                names, n_rows = [], 0
        if names:
            yield names

    def batches(self, calibrate: Calibrator) -> Iterator[Batch]:
        for names in self._parts():
            rows = [self.rows[name] for name in names]
            order = np.concatenate(rows)
            is_all_in_order = np.array_equal(order, np.arange(len(self.data.sample.lower)))
            data = self.data if is_all_in_order else self.data.take(order)
            owners = np.arange(len(names)).repeat(list(map(len, rows)))
            subgroups, unwanted = data.groups("subgroup"), set(map(shown, self.exclude))
            exclude = (
                [plain(x) for x in subgroups.labels if shown(x) in unwanted] if unwanted else None
            )
            period = Period(data, owners, subgroups, exclude, self.is_censored_already)
            options = [self.settings[name].options for name in names]
            yield Batch(names, build(period, options, calibrate))


def stability_note(entries: Sequence[Entry]) -> list[str]:
    tested = [entry for entry in entries if entry.status in ("added", "replaced")]
    if not (unstable := sum(UNSTABLE in entry.reason for entry in tested)) or len(tested) < 20:
        return []
    return [
        f"{counted(unstable, 'setup period')} tested as not stable, where chance alone would give "
        f"about {len(tested) / 100:.2g}"
    ]


class Enrolling:
    """Stores new charts. `reason` is why existing ones are replaced; None keeps them."""

    def __init__(self, store: Store, reason: str | None) -> None:
        self.store, self.reason = store, reason
        self.known, self.next_id = set(store.names()), store.next_id()

    def _placed(self, name: str, chart: Chart, settings: Settings) -> Characteristic | None:
        if name not in self.known:
            self.next_id += 1
            return Characteristic(
                self.next_id - 1, name, chart, settings.lsl, settings.usl, ChartState()
            )
        if self.reason is None:
            return None
        own = self.store.characteristics(name)[name]
        if settings.lsl is not None or settings.usl is not None:
            own = own._replace(lsl=settings.lsl, usl=settings.usl)
        return start_a_phase(self.store, own, chart, self.reason)

    def _status(self, name: str, own: Characteristic | None) -> str:
        if own is None:
            return "kept"
        return "replaced" if name in self.known else "added"

    def add(self, batch: Batch, settings: Mapping[str, Settings]) -> list[Entry]:
        charts, doubts, points, stamps = batch.built
        owners = [
            None if isinstance(chart, CenstatError) else self._placed(name, chart, settings[name])
            for name, chart in zip(batch.names, charts, strict=True)
        ]
        signals = {}
        if placed := [owner for owner, own in enumerate(owners) if own]:
            if len(placed) < len(owners):
                rows = np.isin(points["owner"], placed)
                points, stamps = points.take(rows), stamps.take(rows)
            self.store.keep_designs(record_points(self.store, owners, points, stamps))
            loud = points["signal"] & ~points["excluded"]
            signals = {owner: int(loud[start:end].sum()) for owner, start, end in runs_of(points)}
        return [
            Entry(name, "skipped", reason=str(charts[owner]))
            if isinstance(charts[owner], CenstatError)
            else Entry(
                name,
                self._status(name, owners[owner]),
                signals.get(owner, 0),
                "; ".join(doubts[owner]),
            )
            for owner, name in enumerate(batch.names)
        ]

    def add_whole(self, name: str, chart: Chart) -> Entry:
        """A chart with its own history, which follows any that the name has."""
        if (own := self._placed(name, chart.design(), Settings(ChartOptions()))) is None:
            return Entry(name, "kept")
        before, points = own.standing.n_points, all_columns(chart)
        points = Table({**points, "owner": np.zeros(points.n_rows, dtype=np.int64)})
        (own,) = record_points(self.store, [own], points, Stamps.of(points["subgroup"]))
        for phase in chart.phases:
            self.store.add_phase(own.id, phase._replace(start=before + phase.start))
        standing = own.standing._replace(latest_start=before + chart.history.n_rows)
        if standing.status == "signal" and not chart.signals:
            standing = standing._replace(status="ok")
        if isinstance(chart, MemoryChart):
            standing = standing._replace(**chart.statistics._asdict())
        own = own._replace(standing=standing)
        self.store.keep_designs([own])
        self.store.keep_standings([own])
        return Entry(name, self._status(name, own))
