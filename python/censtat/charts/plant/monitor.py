"""A run of monitoring: files of new subgroups go to their charts, and one table comes back."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime

import numpy as np

from censtat.charts.chart import Chart
from censtat.charts.monitoring.findings import Finding, Findings, finding, warn_by_kind
from censtat.charts.monitoring.monitor import Monitored, Skipped, SubgroupData, monitor
from censtat.charts.plant.records import record_points, runs_of
from censtat.charts.plant.settings import name_of
from censtat.charts.plant.store import Characteristic, Store, StoreLedger, opened
from censtat.charts.weights import Subgroups, measure, within_owners
from censtat.data.groups import group
from censtat.support.parallel import Job, thread_count
from censtat.support.text import counted, some_of

_NO_CHART = "the plant has no chart of this name; add one by setting it up"


class _Intake:
    """The new subgroups, gathered for the characteristics that they name."""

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
            self.next_numbers.append(self.known[name].state.next_number)
        return self.places[name]

    def _numbered(self, subgroups: Subgroups) -> Subgroups:
        next_numbers = np.array(self.next_numbers)
        labels = subgroups.label + next_numbers[subgroups.owner]
        np.maximum.at(next_numbers, subgroups.owner, labels + 1)
        self.next_numbers = next_numbers.tolist()
        return subgroups._replace(label=labels)

    def add(self, incoming: SubgroupData) -> None:
        for name, unreadable in incoming.unreadable.items():
            self.skipped[name_of(name)] += unreadable
        if (data := incoming.data) is None:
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
        self.parts.append(self._numbered(subgroups) if incoming.is_counted else subgroups)


def _notes(names: Sequence[str], found: Monitored[Chart]) -> list[str]:
    templates = {
        "repeated": "skipped {} already charted with the same values, of {}",
        "signalled_before": "{} of those signalled when first charted, of {}",
        "changed": "charted {} again with other values than before, of {}",
        "late": "{} came after a later date, and the running statistic took them so, of {}",
    }
    notes = []
    for kind, template in templates.items():
        numbers = {names[owner]: len(getattr(own, kind)) for owner, own in found.remarks.items()}
        if concerned := [name for name, number in numbers.items() if number]:
            notes.append(
                template.format(counted(sum(numbers.values()), "subgroup"), some_of(concerned))
            )
    return notes


def _findings_of(intake: _Intake, found: Monitored[Chart]) -> dict[str, Finding]:
    points, charts = found.points, found.charts
    signalling: dict[int, list[Mapping[str, float]]] = defaultdict(list)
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


def _fed_before(store: Store, incoming: Sequence[SubgroupData]) -> dict[str, str]:
    now = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    times = {each.name: store.first_seen(each.sha256, now) for each in incoming if each.sha256}
    return {name: time for name, time in times.items() if time}


def _monitored(store: Store, incoming: Sequence[SubgroupData], job: Job) -> Findings:
    intake, fed_before = _Intake(store.characteristics()), _fed_before(store, incoming)
    for each in incoming:
        intake.add(each)
    rows = {name: Finding(name, "missing") for name in intake.known}
    rows |= {name: finding(name, None, (), own, None) for name, own in intake.skipped.items()}
    if not intake.parts:
        return Findings.of(list(rows.values()), 0, 0.0, ())
    owners, names = intake.owners, list(intake.places)
    subgroups, ledger = Subgroups.joined(intake.parts), StoreLedger(store, owners)
    found = monitor([own.chart for own in owners], subgroups, ledger, job)
    charts, points = found.charts, found.points
    record_points(store, owners, points, found.timestamps)
    with_new_limits = zip(owners, charts, strict=True)
    store.save_designs([own._replace(chart=c) for own, c in with_new_limits if c is not own.chart])
    rows |= _findings_of(intake, found)
    sizes = zip(points["owner"].tolist(), points["n"].tolist(), strict=True)
    false_alarms = sum(charts[owner].false_alarm_rate(n) for owner, n in sizes)
    warnings = {names[owner]: own.warnings for owner, own in found.remarks.items() if own.warnings}
    if not any(own.repeated for own in found.remarks.values()):
        for name, time in fed_before.items():
            warnings[name] = [
                f"the same file was taken in on {time}. Its subgroups have no dates or rising "
                "numbers to tell them by, so they were charted again"
            ]
    warn_by_kind(warnings)
    return Findings.of(list(rows.values()), points.n_rows, false_alarms, _notes(names, found))


def monitor_plant(
    path: str,
    incoming: Sequence[SubgroupData],
    threads: int | None,
    before_storing: Callable[[], None] = lambda: None,
) -> Findings:
    # Warnings are issued inside the transaction: one raised as an error must change nothing.
    with opened(path, "write") as store:
        findings = _monitored(store, incoming, Job(thread_count(threads)))
        before_storing()
    return findings
