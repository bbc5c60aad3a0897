"""From subgroups to points: each is held against the limits of its own chart."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from censtat.charts.monitoring.repeats import Ledger, find_repeats
from censtat.charts.monitoring.timestamps import Stamps
from censtat.charts.process import Process
from censtat.charts.weights import Axes, Subgroups
from censtat.errors import CenstatError
from censtat.support.arguments import Array, Flags, plain
from censtat.support.parallel import Job
from censtat.support.table import Table, shown
from censtat.support.text import counted, some_of

# What a column holds for the points of a chart that doesn't have it.
BLANKS = {
    "xbar_signal": False,
    "s_signal": False,
    "statistic": np.nan,
    "drop": np.nan,
    "rise": np.nan,
    "signal": False,
}


class ChartDesign(Protocol):
    """What is needed here of a chart. Those of one class are handled together."""

    @property
    def process(self) -> Process: ...

    @property
    def has_memory(self) -> bool: ...

    @classmethod
    def ready_for(
        cls, charts: Sequence[Self], sizes: Sequence[dict[int, int]], how: Job
    ) -> "list[Readied]":
        """The charts, with the limits that subgroups of the given sizes need."""

    @classmethod
    def judged(cls, charts: Sequence[Self], subgroups: Subgroups, excluded: Flags) -> Table:
        """The mean to chart, and those columns of `BLANKS` that apply. Owners come in runs."""


class Readied(NamedTuple):
    chart: "ChartDesign | CenstatError"
    doubts: Sequence[str] = ()


def _places_by_class(charts: Sequence[ChartDesign]) -> dict[type[ChartDesign], list[int]]:
    places = defaultdict(list)
    for place, chart in enumerate(charts):
        places[type(chart)].append(place)
    return places


def ready_for(
    charts: Sequence[ChartDesign], sizes: Sequence[dict[int, int]], how: Job
) -> list[Readied]:
    found: dict[int, Readied] = {}
    for kind, places in _places_by_class(charts).items():
        readied = kind.ready_for([charts[i] for i in places], [sizes[i] for i in places], how)
        found |= zip(places, readied, strict=True)
    return [found[place] for place in range(len(charts))]


def points_of(charts: Sequence[ChartDesign], subgroups: Subgroups, excluded: Flags | None) -> Table:
    """The columns of every kind of chart. `excluded` is None for monitored subgroups."""
    size, classes = len(subgroups.n), _places_by_class(charts)
    left_out = np.zeros(size, dtype=bool) if excluded is None else excluded
    judged: dict[str, Array] = {name: np.full(size, blank) for name, blank in BLANKS.items()}
    judged["mean"] = np.empty(size)
    for kind, places in classes.items():
        rows: slice | Flags = slice(None)
        own = subgroups
        if len(classes) > 1:
            rows = np.isin(subgroups.owner, places)
            own = subgroups.take(rows)
            own = own._replace(owner=np.searchsorted(places, own.owner))
        for name, column in kind.judged([charts[i] for i in places], own, left_out[rows]).items():
            judged[name][rows] = column
    axes = Axes.of([chart.process for chart in charts], subgroups.owner)
    columns = {
        "owner": subgroups.owner,
        "fingerprint": subgroups.fingerprint,
        "subgroup": subgroups.label,
        "n": subgroups.n,
        "n_censored": subgroups.n_censored,
        "xbar": axes.in_units(judged.pop("mean")),
        "s": axes.sigma * subgroups.least_sd,
        "excluded": left_out,
        "monitored": np.full(size, excluded is None),
    }
    return Table(columns | judged)


class Skipped(NamedTuple):
    label: object
    reason: str


class Remarks(NamedTuple):
    """What there is to say of one chart's new subgroups, besides their points."""

    skipped: list[Skipped]
    doubts: list[str]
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

        sayings = (
            (self.repeated, "skipped {} already charted with the same values"),
            (self.signalled_before, "{} signalled when first charted"),
            (self.changed, "charted {} again, with other values than before"),
            (self.late, "{} came after a later date; the statistic takes them as they came"),
        )
        return [saying.format(listed(labels)) for labels, saying in sayings if labels]


class Monitored(NamedTuple):
    # With any limits that the new subgroups needed.
    charts: list[ChartDesign]
    # In the order of their owners.
    points: Table
    stamps: Stamps
    remarks: dict[int, Remarks]


class _Run:
    """New subgroups on their way to the charts. Each step may set some aside."""

    def __init__(self, charts: Sequence[ChartDesign], subgroups: Subgroups, ledger: Ledger) -> None:
        self.charts, self.subgroups, self.ledger = list(charts), subgroups, ledger
        self.stamps = Stamps.of(subgroups.label, ledger.date_examples)
        self.remarks: dict[int, Remarks] = defaultdict(Remarks.none)
        if (order := self.stamps.order(subgroups.owner)) is not None:
            self.subgroups, self.stamps = subgroups.take(order), self.stamps.take(order)

    def drop(self, rows: Flags) -> None:
        if rows.any():
            self.subgroups, self.stamps = self.subgroups.take(~rows), self.stamps.take(~rows)

    def remark(self, kind: str, rows: Flags) -> None:
        for place in np.flatnonzero(rows).tolist():
            remarks = self.remarks[int(self.subgroups.owner[place])]
            getattr(remarks, kind).append(plain(self.subgroups.label[place]))

    def skip(self, rows: Flags) -> None:
        own = self.subgroups.take(rows)
        for owner, label, trouble in zip(own.owner.tolist(), own.label, own.trouble, strict=True):
            self.remarks[owner].skipped.append(Skipped(plain(label), trouble))
        self.drop(rows)

    def drop_repeats(self) -> None:
        processes = [chart.process for chart in self.charts]
        repeats = find_repeats(processes, self.subgroups, self.stamps, self.ledger)
        self.remark("repeated", repeats.is_repeat)
        self.remark("signalled_before", repeats.signalled_before)
        self.remark("changed", repeats.is_changed)
        self.drop(repeats.is_repeat)

    def note_late_ones(self) -> None:
        latest = [
            self.ledger.latest_moment(owner) if chart.has_memory else np.nan
            for owner, chart in enumerate(self.charts)
        ]
        self.remark("late", self.stamps.moment < np.array(latest)[self.subgroups.owner])

    def ready_the_charts(self, how: Job) -> None:
        readied = ready_for(self.charts, self.subgroups.sizes(len(self.charts)), how)
        for owner, (chart, doubts) in enumerate(readied):
            if isinstance(chart, CenstatError):
                rows = self.subgroups.owner == owner
                self.subgroups.trouble[rows] = str(chart)
                self.skip(rows)
            else:
                self.charts[owner] = chart
            if doubts:
                self.remarks[owner].doubts.extend(doubts)


def monitor(
    charts: Sequence[ChartDesign], subgroups: Subgroups, ledger: Ledger, how: Job
) -> Monitored:
    """Chart what is new and can be judged. Nothing in one subgroup stops another."""
    run = _Run(charts, subgroups, ledger)
    run.skip(run.subgroups.is_unusable)
    run.drop_repeats()
    run.note_late_ones()
    run.ready_the_charts(how)
    points = points_of(run.charts, run.subgroups, None)
    if (unplaced := run.subgroups.is_troubled & ~points["signal"]).any():
        run.skip(unplaced)
        points = points.take(~unplaced)
    return Monitored(run.charts, points, run.stamps, dict(run.remarks))
