"""Adding characteristics to a plant: their charts are set up first, and then stored at once."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from censtat.charts.chart import Chart
from censtat.charts.memory import MemoryChart
from censtat.charts.monitoring.findings import warn_by_kind
from censtat.charts.monitoring.monitor import SubgroupData
from censtat.charts.monitoring.timestamps import Timestamps
from censtat.charts.options import ChartOptions
from censtat.charts.plant.records import record_points, runs_of, start_a_phase
from censtat.charts.plant.settings import Settings, SettingsTable, name_of, own_settings
from censtat.charts.plant.store import (
    Characteristic,
    ChartState,
    Store,
    all_columns,
    names_in,
    opened,
)
from censtat.charts.setup import UNSTABLE, NewCharts, SetupPeriod, set_up_charts
from censtat.data.dataset import Dataset
from censtat.errors import CenstatError, InputError, NoEstimateError, warn
from censtat.support.arguments import Integers, flag, plain, refusal
from censtat.support.executor import check_executor
from censtat.support.messages import Option, joined
from censtat.support.parallel import Job, thread_count
from censtat.support.result import Result, Summary, result
from censtat.support.table import Table, shown
from censtat.support.text import counted, some_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

# A batch of this many rows keeps every thread busy, and memory small.
_ROWS_IN_A_BATCH = 1_000_000

_SetupStatus: TypeAlias = Literal["skipped", "replaced", "added", "kept"]
_STATUSES = get_args(_SetupStatus)


class SetupRow(NamedTuple):
    name: str
    status: _SetupStatus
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
        subgroups signal, and the reason why it was skipped, or else its warnings.
    """

    table: Table
    notes: tuple[str, ...]

    @classmethod
    def of(cls, rows: Sequence[SetupRow]) -> "SetupResult":
        rows = sorted(rows, key=lambda row: _STATUSES.index(row.status))
        columns = {name: [getattr(row, name) for row in rows] for name in SetupRow._fields}
        return cls(Table(columns), tuple(_stability_note(rows)))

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


def _stability_note(rows: Sequence[SetupRow]) -> list[str]:
    tested = [row for row in rows if row.status in ("added", "replaced")]
    if not (unstable := sum(UNSTABLE in row.reason for row in tested)) or len(tested) < 20:
        return []
    return [
        f"{counted(unstable, 'setup period')} tested as not stable, where chance alone would give "
        f"about {len(tested) / 100:.2g}"
    ]


def reason_to_replace(replace: bool, reason: str | None) -> str | None:
    """None if the charts that the plant has are to be kept."""
    if flag(replace, "replace"):
        return "set up again" if reason is None else reason
    if reason is not None:
        raise InputError(
            Option("reason"), " says why charts are replaced, and needs ", Option("replace", True)
        )
    return None


class ChartWriter:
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

    def _status(self, name: str, own: Characteristic | None) -> _SetupStatus:
        if own is None:
            return "kept"
        return "replaced" if name in self.known else "added"

    def add(
        self, names: list[str], new: NewCharts, settings: Mapping[str, Settings]
    ) -> list[SetupRow]:
        outcomes, points, timestamps = new
        owners = [
            None if isinstance(chart, CenstatError) else self._placed(name, chart, settings[name])
            for name, (chart, _) in zip(names, outcomes, strict=True)
        ]
        signals = {}
        if placed := [owner for owner, own in enumerate(owners) if own]:
            if len(placed) < len(owners):
                is_placed = np.isin(points["owner"], placed)
                points, timestamps = points.take(is_placed), timestamps.take(is_placed)
            self.store.save_designs(record_points(self.store, owners, points, timestamps))
            is_a_signal = points["signal"] & ~points["excluded"]
            for owner, start, end in runs_of(points):
                signals[owner] = int(is_a_signal[start:end].sum())
        rows = []
        for owner, (name, (chart, warnings)) in enumerate(zip(names, outcomes, strict=True)):
            if isinstance(chart, CenstatError):
                rows.append(SetupRow(name, "skipped", reason=chart.message))
            else:
                status = self._status(name, owners[owner])
                rows.append(SetupRow(name, status, signals.get(owner, 0), joined("; ", warnings)))
        return rows

    def add_whole(self, name: str, chart: Chart) -> SetupRow:
        """A chart with its own history, which follows any that the name has."""
        if (own := self._placed(name, chart.design(), Settings(ChartOptions()))) is None:
            return SetupRow(name, "kept")
        before, points = own.state.n_points, all_columns(chart)
        points = Table({**points, "owner": np.zeros(points.n_rows, dtype=np.int64)})
        (own,) = record_points(self.store, [own], points, Timestamps.of(points["subgroup"]))
        for phase in chart.phases:
            self.store.add_phase(own.id, phase._replace(start=before + phase.start))
        state = own.state._replace(latest_start=before + chart.history.n_rows)
        if state.status == "signal" and not chart.signals:
            state = state._replace(status="ok")
        if isinstance(chart, MemoryChart):
            state = state._replace(**chart.statistics._asdict())
        own = own._replace(state=state)
        self.store.save_designs([own])
        self.store.save_states([own])
        return SetupRow(name, self._status(name, own))


class SetupRequest(NamedTuple):
    """How the characteristics are to be set up."""

    options: ChartOptions
    settings: SettingsTable | None
    exclude: Sequence[object]
    is_censored_already: bool
    # Why existing charts are replaced; None keeps them.
    reason: str | None
    # The command line's options for reading a file, to be remembered.
    reading: Mapping[str, object] | None = None


def _rows_by_name(data: Dataset) -> dict[str, Integers]:
    found: dict[str, Integers] = {}
    for label, rows in data.groups("by").rows():
        name = name_of(label)
        found[name] = np.union1d(found[name], rows) if name in found else rows
    return found


def _check_exclusions(data: Dataset, exclude: Sequence[object]) -> None:
    labels = set(map(shown, data.groups("subgroup").labels)) if exclude else set()
    for label in exclude:
        if shown(label) not in labels:
            raise refusal("exclude", f": there is no subgroup labelled {label!r}")


def _in_batches(rows: Mapping[str, Integers]) -> Iterator[list[str]]:
    names: list[str] = []
    n_rows = 0
    for name, own_rows in rows.items():
        names.append(name)
        n_rows += len(own_rows)
        if n_rows >= _ROWS_IN_A_BATCH:
            yield names
            names, n_rows = [], 0
    if names:
        yield names


def _period(data: Dataset, rows: list[Integers], request: SetupRequest) -> SetupPeriod:
    """`rows` has those of each characteristic in a batch."""
    order = np.concatenate(rows)
    if not np.array_equal(order, np.arange(len(data.sample.lower))):
        data = data.take(order)
    owners = np.arange(len(rows)).repeat(list(map(len, rows)))
    subgroups, unwanted = data.groups("subgroup"), set(map(shown, request.exclude))
    exclude = [plain(x) for x in subgroups.labels if shown(x) in unwanted] if unwanted else None
    return SetupPeriod(data, owners, subgroups, exclude, request.is_censored_already)


def _report(batches: list[tuple[list[str], NewCharts]], passed_over: list[SetupRow]) -> None:
    """Issue the new charts' warnings, or raise if the plant would get no chart at all."""
    warnings, reasons = {}, {}
    for names, new in batches:
        for name, (chart, own_warnings) in zip(names, new.outcomes, strict=True):
            if isinstance(chart, CenstatError):
                reasons[name] = chart.message
            else:
                # As keywords, which are the columns of the settings: a flag would apply to all.
                warnings[name] = list(map(str, own_warnings))
    if not warnings and not any(row.status == "kept" for row in passed_over):
        name, reason = [*reasons.items(), *((row.name, row.reason) for row in passed_over)][0]
        raise NoEstimateError(f"no characteristic can be set up; {name}: ", reason)
    warn_by_kind(warnings)


def set_up_plant(
    path: str,
    incoming: SubgroupData,
    request: SetupRequest,
    executor: "Executor | None",
    threads: int | None,
    before_storing: Callable[[], None] = lambda: None,
) -> list[SetupRow]:
    check_executor(executor)
    job, data = Job(1 if executor and threads is None else thread_count(threads)), incoming.data
    assert data is not None
    if incoming.is_counted:
        data = data.labelled({"subgroup": data.labels["subgroup"] + 1})
    _check_exclusions(data, request.exclude)
    rows, known = _rows_by_name(data), set(names_in(path))
    own = own_settings(request.settings, request.options)
    if unused := [name for name in own if name not in rows and name not in known]:
        warn(f"the settings name {some_of(unused)}, which the data don't have")

    passed_over = {
        name_of(name): SetupRow(name_of(name), "skipped", reason=skipped[0].reason)
        for name, skipped in incoming.unreadable.items()
    }
    if request.reason is None:
        kept = [name for name in [*rows, *passed_over] if name in known]
        passed_over |= {name: SetupRow(name, "kept") for name in kept}
    rows = {name: own_rows for name, own_rows in rows.items() if name not in passed_over}
    settings = {name: own.get(name) or Settings(request.options) for name in rows}

    batches = []
    for names in _in_batches(rows):
        period = _period(data, [rows[name] for name in names], request)
        options = [settings[name].options for name in names]
        batches.append((names, set_up_charts(period, options, job, executor)))
    done = list(passed_over.values())
    _report(batches, done)
    before_storing()

    with opened(path, "create") as store:
        writer = ChartWriter(store, request.reason)
        for names, new in batches:
            done += writer.add(names, new, settings)
        if request.reading is not None:
            store.save_fact("reading", request.reading)
    return done
