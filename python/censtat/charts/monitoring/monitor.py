"""Monitoring: new subgroups are screened for repeats, and compared with their charts' limits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Generic, Literal, NamedTuple

import numpy as np

from censtat.charts.design import SomeChart, points_of, with_limits
from censtat.charts.monitoring.repeats import Ledger, find_repeats
from censtat.charts.monitoring.timestamps import Timestamps
from censtat.charts.weights import Subgroups
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.errors import CenstatError
from censtat.support.arguments import Array, Flags, Integers, plain
from censtat.support.parallel import Job
from censtat.support.table import Table, shown
from censtat.support.text import counted, some_of


class Skipped(NamedTuple):
    label: object
    reason: str


class SubgroupData(NamedTuple):
    """The labelled values of one file or one call."""

    # With the label "subgroup", and "by" for several charts; None if nothing could be read.
    data: Dataset | None
    # Whether the subgroups only count from 0, and go on from each chart's own numbers.
    is_counted: bool = False
    # The subgroups that could not be read, by the name of their characteristic.
    unreadable: Mapping[str, Sequence[Skipped]] = {}
    name: str = ""
    sha256: str | None = None


def counted_by_name(names: Array, numbers: Integers) -> Integers:
    """Each row's rank, from 0, among the distinct numbers of the rows with its name."""
    ranks = np.empty(len(numbers), dtype=np.int64)
    for _, rows in group(names).rows():
        ranks[rows] = np.unique(numbers[rows], return_inverse=True)[1]
    return ranks


class Remarks(NamedTuple):
    """What there is to say of one chart's new subgroups, besides their points."""

    skipped: list[Skipped]
    warnings: list[str]
    # Labels.
    repeated: list[object]
    signalled_before: list[object]
    changed: list[object]
    late: list[object]

    @classmethod
    def none(cls) -> "Remarks":
        return cls([], [], [], [], [], [])

    @property
    def notes(self) -> list[str]:
        def listed(labels: list[object]) -> str:
            return f"{counted(len(labels), 'subgroup')} ({some_of(list(map(shown, labels)), 3)})"

        templates = (
            (self.repeated, "skipped {} already charted with the same values"),
            (self.signalled_before, "{} signalled when first charted"),
            (self.changed, "charted {} again, with other values than before"),
            (self.late, "{} came after a later date; the statistic takes them as they came"),
        )
        return [template.format(listed(labels)) for labels, template in templates if labels]


class Monitored(NamedTuple, Generic[SomeChart]):
    # With any limits that the new subgroups needed.
    charts: list[SomeChart]
    # In the order of their owners.
    points: Table
    timestamps: Timestamps
    remarks: dict[int, Remarks]


class _NewSubgroups(Generic[SomeChart]):
    """Each step of monitoring may set some of them aside."""

    def __init__(self, charts: Sequence[SomeChart], subgroups: Subgroups, ledger: Ledger) -> None:
        self.charts, self.subgroups, self.ledger = list(charts), subgroups, ledger
        self.timestamps = Timestamps.of(subgroups.label, ledger.date_examples)
        self.remarks: dict[int, Remarks] = defaultdict(Remarks.none)
        if (order := self.timestamps.order(subgroups.owner)) is not None:
            self.subgroups, self.timestamps = subgroups.take(order), self.timestamps.take(order)

    def drop(self, rows: Flags) -> None:
        if rows.any():
            self.subgroups, self.timestamps = (
                self.subgroups.take(~rows),
                self.timestamps.take(~rows),
            )

    def remark(
        self, kind: Literal["repeated", "signalled_before", "changed", "late"], rows: Flags
    ) -> None:
        for place in np.flatnonzero(rows).tolist():
            remarks = self.remarks[int(self.subgroups.owner[place])]
            getattr(remarks, kind).append(plain(self.subgroups.label[place]))

    def skip(self, rows: Flags) -> None:
        own = self.subgroups.take(rows)
        for owner, label, problem in zip(own.owner.tolist(), own.label, own.problem, strict=True):
            self.remarks[owner].skipped.append(Skipped(plain(label), problem))
        self.drop(rows)

    def drop_repeats(self) -> None:
        processes = [chart.process for chart in self.charts]
        repeats = find_repeats(processes, self.subgroups, self.timestamps, self.ledger)
        self.remark("repeated", repeats.is_repeat)
        self.remark("signalled_before", repeats.signalled_before)
        self.remark("changed", repeats.is_changed)
        self.drop(repeats.is_repeat)

    def note_late_ones(self) -> None:
        latest = [
            self.ledger.latest_moment(owner) if chart.has_memory else np.nan
            for owner, chart in enumerate(self.charts)
        ]
        self.remark("late", self.timestamps.moment < np.array(latest)[self.subgroups.owner])

    def calibrate_new_sizes(self, job: Job) -> None:
        outcomes = with_limits(self.charts, self.subgroups.sizes(len(self.charts)), job)
        for owner, (chart, warnings) in enumerate(outcomes):
            if isinstance(chart, CenstatError):
                rows = self.subgroups.owner == owner
                self.subgroups.problem[rows] = str(chart)
                self.skip(rows)
            else:
                self.charts[owner] = chart
            if warnings:
                self.remarks[owner].warnings.extend(warnings)


def monitor(
    charts: Sequence[SomeChart], subgroups: Subgroups, ledger: Ledger, job: Job
) -> Monitored[SomeChart]:
    """Chart what is new and can be judged. Nothing in one subgroup stops another."""
    new = _NewSubgroups(charts, subgroups, ledger)
    new.skip(new.subgroups.is_unusable)
    new.drop_repeats()
    new.note_late_ones()
    new.calibrate_new_sizes(job)
    points = points_of(new.charts, new.subgroups, None)
    if (unplaced := new.subgroups.has_problem & ~points["signal"]).any():
        new.skip(unplaced)
        points = points.take(~unplaced)
    return Monitored(new.charts, points, new.timestamps, dict(new.remarks))
