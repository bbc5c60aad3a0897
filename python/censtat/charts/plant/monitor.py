"""A run of monitoring: files of new subgroups go to their charts, and one table comes back."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple, cast

import numpy as np

from censtat.charts.chart import Chart
from censtat.charts.monitoring.findings import Finding, Findings, finding
from censtat.charts.monitoring.monitor import Monitored, Skipped, monitor
from censtat.charts.plant.records import record_points, runs_of
from censtat.charts.plant.settings import name_of
from censtat.charts.plant.store import Characteristic, Store, StoreLedger
from censtat.charts.weights import Subgroups, measure, within_owners
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.support.arguments import Integers
from censtat.support.parallel import Job
from censtat.support.text import counted, some_of

_NO_CHART = "the plant has no chart of this name; add one by setting it up"


class Delivery(NamedTuple):
    """One file's worth of new subgroups."""

    # With the labels "by" and "subgroup"; None if nothing could be read.
    data: Dataset | None
    # Whether the subgroups only count from 0, and go on from each chart's own numbers.
    is_counted: bool = False
    # The subgroups that could not be read, by the name of their characteristic.
    unreadable: Mapping[str, Sequence[Skipped]] = {}
    name: str = ""
    sha256: str | None = None


def rows_by_name(data: Dataset) -> dict[str, Integers]:
    found: dict[str, Integers] = {}
    for label, rows in data.groups("by").rows():
        name = name_of(label)
        found[name] = np.union1d(found[name], rows) if name in found else rows
    return found


class _Intake:
    """The deliveries' subgroups, gathered for the characteristics that they name."""

    def __init__(self, known: Mapping[str, Characteristic]) -> None:
        self.known = known
        self.places: dict[str, int] = {}
        self.next_numbers: list[int] = []
        self.parts: list[Subgroups] = []
        self.skipped: dict[str, list[Skipped]] = defaultdict(list)

    @property
    def owners(self) -> list[Characteristic]:
        return [self.known[name] for name in self.places]

    def _place(self, name: str) -> int:
        if name not in self.known:
            self.skipped[name][:1] = [Skipped(None, _NO_CHART)]
            return -1
        if name not in self.places:
            self.places[name] = len(self.places)
            self.next_numbers.append(self.known[name].standing.next_number)
        return self.places[name]

    def _numbered(self, subgroups: Subgroups) -> Subgroups:
        next_numbers = np.array(self.next_numbers)
        labels = subgroups.label + next_numbers[subgroups.owner]
        np.maximum.at(next_numbers, subgroups.owner, labels + 1)
        self.next_numbers = next_numbers.tolist()
        return subgroups._replace(label=labels)

    def add(self, delivery: Delivery) -> None:
        for name, unreadable in delivery.unreadable.items():
            self.skipped[name_of(name)] += unreadable
        if (data := delivery.data) is None:
            return
        names = data.groups("by")
        owners = np.array([self._place(name_of(label)) for label in names.labels])[names.codes()]
        if not (has_a_chart := owners >= 0).any():
            return
        if not has_a_chart.all():
            data, owners = data.take(has_a_chart), owners[has_a_chart]
        groups = within_owners(owners, group(data.labels["subgroup"]))
        processes = [own.chart.process for own in self.owners]
        subgroups = measure(processes, owners, data, groups, setup=False)
        self.parts.append(self._numbered(subgroups) if delivery.is_counted else subgroups)


def _notes(names: Sequence[str], found: Monitored) -> list[str]:
    sayings = {
        "repeated": "skipped {} already charted with the same values, of {}",
        "signalled_before": "{} of those signalled when first charted, of {}",
        "changed": "charted {} again with other values than before, of {}",
        "late": "{} came after a later date, and the running statistic took them so, of {}",
    }
    notes = []
    for kind, saying in sayings.items():
        numbers = {names[owner]: len(getattr(own, kind)) for owner, own in found.remarks.items()}
        if concerned := [name for name, number in numbers.items() if number]:
            notes.append(
                saying.format(counted(sum(numbers.values()), "subgroup"), some_of(concerned))
            )
    return notes


def _findings_of(intake: _Intake, found: Monitored) -> dict[str, Finding]:
    points, charts = found.points, cast(list[Chart], found.charts)
    signalling: dict[int, list[dict[str, Any]]] = defaultdict(list)
    for place in np.flatnonzero(points["signal"]).tolist():
        point = points.row(place)
        signalling[point["owner"]].append(point)
    latest = {owner: points["subgroup"][end - 1] for owner, _, end in runs_of(points)}
    rows = {}
    for name, owner in intake.places.items():
        skipped = intake.skipped.get(name, [])
        if owner in found.remarks:
            skipped = skipped + found.remarks[owner].skipped
        row = finding(name, charts[owner], signalling.get(owner, ()), skipped, latest.get(owner))
        is_old = row.status == "ok" and owner not in latest
        rows[name] = row._replace(reason="already charted") if is_old else row
    return rows


def _fed_before(store: Store, deliveries: Sequence[Delivery]) -> dict[str, str]:
    now = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    times = {each.name: store.first_seen(each.sha256, now) for each in deliveries if each.sha256}
    return {name: time for name, time in times.items() if time}


class Day(NamedTuple):
    findings: Findings
    # By the name of a characteristic, or of a file.
    doubts: dict[str, list[str]]


def take_in(store: Store, deliveries: Sequence[Delivery], how: Job) -> Day:
    intake, fed_before = _Intake(store.characteristics()), _fed_before(store, deliveries)
    for delivery in deliveries:
        intake.add(delivery)
    rows = {name: Finding(name, "missing") for name in intake.known}
    rows |= {name: finding(name, None, (), own, None) for name, own in intake.skipped.items()}
    if not intake.parts:
        return Day(Findings.of(list(rows.values()), 0, 0.0, ()), {})
    owners, names = intake.owners, list(intake.places)
    subgroups, ledger = Subgroups.joined(intake.parts), StoreLedger(store, owners)
    found = monitor([own.chart for own in owners], subgroups, ledger, how)
    charts, points = cast(list[Chart], found.charts), found.points
    record_points(store, owners, points, found.stamps)
    with_new_limits = zip(owners, charts, strict=True)
    store.keep_designs([own._replace(chart=c) for own, c in with_new_limits if c is not own.chart])
    rows |= _findings_of(intake, found)
    sizes = zip(points["owner"].tolist(), points["n"].tolist(), strict=True)
    false_alarms = sum(charts[owner].false_alarm_rate(n) for owner, n in sizes)
    doubts = {names[owner]: own.doubts for owner, own in found.remarks.items() if own.doubts}
    if not any(own.repeated for own in found.remarks.values()):
        for name, time in fed_before.items():
            doubts[name] = [
                f"the same file was taken in on {time}. Its subgroups have no dates or rising "
                "numbers to tell them by, so they were charted again"
            ]
    findings = Findings.of(list(rows.values()), points.n_rows, false_alarms, _notes(names, found))
    return Day(findings, doubts)
