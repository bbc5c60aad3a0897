"""A chart's design: its in-control process, and what each kind of chart must supply.

Charts get their limits and points many at a time, and one chart is a batch of one.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import ClassVar, Generic, NamedTuple, Self, TypedDict, TypeVar

import numpy as np

from censtat.charts.limits.guarantee import SetupGuarantee
from censtat.charts.process import Process
from censtat.charts.weights import StandardAxes, Subgroups
from censtat.errors import CenstatError, warn
from censtat.support.arguments import Array, Flags
from censtat.support.choices import ChartKind, DistributionName, WatchedSide
from censtat.support.parallel import Job
from censtat.support.result import Plotted, result
from censtat.support.table import Table

SHARED_COLUMNS = ("subgroup", "n", "n_censored", "xbar", "s", "excluded", "monitored")
# What a column holds for the points of a chart that doesn't have it.
BLANKS = {
    "xbar_signal": False,
    "s_signal": False,
    "statistic": np.nan,
    "drop": np.nan,
    "rise": np.nan,
    "signal": False,
}
# The members that serve the rest of the package. They work, but a chart doesn't list them.
PLUMBING = {
    *("after", "alarm", "arrivals", "calibrated_sizes", "design", "designs", "fingerprints"),
    *("guaranteed", "has_memory", "lasting_notes", "limit_columns", "limits_at", "next_number"),
    *("passing_notes", "point_columns", "process", "restarted", "signals_of", "statistics"),
    *("used_limits", "with_limits", "with_points", "without_limits"),
}

SomeChart = TypeVar("SomeChart", bound="ChartDesign", covariant=True)


class ChartOutcome(NamedTuple, Generic[SomeChart]):
    """One chart of a batch, or the error that stopped it."""

    chart: SomeChart | CenstatError
    warnings: Sequence[str] = ()

    def reported(self) -> SomeChart:
        """The chart, once the error is raised or the warnings are issued."""
        if isinstance(self.chart, CenstatError):
            raise self.chart
        for warning in self.warnings:
            warn(warning)
        return self.chart


class Alarm(NamedTuple):
    """Why a point signals."""

    statistic: str
    value: float
    limit: float
    # The value's distance from the centre, as a multiple of the limit's.
    severity: float


class DesignFields(TypedDict):
    """The arguments that every kind of chart is made with."""

    watch: WatchedSide
    seed: int
    equivalent_n: float | None
    notes: tuple[str, ...]
    process: Process
    guaranteed: SetupGuarantee | None


@result
class ChartDesign(Plotted):
    """The part of a `Chart` that monitoring leaves as it is."""

    kind: ClassVar[ChartKind]
    has_memory: ClassVar[bool] = False

    watch: WatchedSide
    seed: int
    equivalent_n: float | None
    notes: tuple[str, ...]
    process: Process = field(repr=False)
    guaranteed: SetupGuarantee | None = field(repr=False)

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name not in PLUMBING]

    @property
    def dist(self) -> DistributionName:
        return self.process.law.name

    @property
    def mu(self) -> float:
        return self.process.mu

    @property
    def sigma(self) -> float:
        return self.process.sigma

    @property
    def left(self) -> float | None:
        return self.process.levels.left

    @property
    def right(self) -> float | None:
        return self.process.levels.right

    @property
    def between(self) -> tuple[float, float] | None:
        return self.process.levels.between

    @property
    def competing(self) -> dict[str, str | float] | None:
        risk = self.process.competing_risk
        return risk._asdict() if risk else None

    @property
    def guarantee(self) -> float | None:
        return self.guaranteed.probability if self.guaranteed else None

    @property
    def weight(self) -> float | tuple[float, ...] | None:
        weights = tuple(self.process.in_units(z) for z in self.process.zone_weights)
        if len(weights) == 1:
            return float(weights[0])
        return weights or None

    @property
    def censored(self) -> float:
        return self.process.censored

    @property
    def point_columns(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def calibrated_sizes(self) -> dict[int, int]:
        """The subgroup sizes that the limits are for, with how common each is."""
        raise NotImplementedError

    @classmethod
    def with_limits(
        cls, charts: Sequence[Self], sizes: Sequence[dict[int, int]], job: Job
    ) -> list[ChartOutcome[Self]]:
        """As the function of this name, for charts of one kind."""
        raise NotImplementedError

    def without_limits(self) -> Self:
        raise NotImplementedError

    @classmethod
    def signals_of(cls, charts: Sequence[Self], subgroups: Subgroups, excluded: Flags) -> Table:
        """The mean to chart, and those columns of `BLANKS` that apply. Owners come in runs."""
        raise NotImplementedError

    def alarm(self, point: Mapping[str, float]) -> Alarm:
        """What is most out of line in a point that signals."""
        raise NotImplementedError

    def after(self, points: Table) -> Self:
        """The chart with its running statistic, if it has one, as the points leave it."""
        return self

    def restarted(self) -> Self:
        """The chart with its running statistic, if it has one, at zero."""
        return self


def _places_by_kind(charts: Sequence[SomeChart]) -> dict[type[SomeChart], list[int]]:
    places = defaultdict(list)
    for place, chart in enumerate(charts):
        places[type(chart)].append(place)
    return places


def with_limits(
    charts: Sequence[SomeChart], sizes: Sequence[dict[int, int]], job: Job
) -> list[ChartOutcome[SomeChart]]:
    """The charts, each with the limits that subgroups of its own `sizes` need."""
    found: dict[int, ChartOutcome[SomeChart]] = {}
    for kind, places in _places_by_kind(charts).items():
        outcomes = kind.with_limits([charts[i] for i in places], [sizes[i] for i in places], job)
        found |= zip(places, outcomes, strict=True)
    return [found[place] for place in range(len(charts))]


def points_of(charts: Sequence[ChartDesign], subgroups: Subgroups, excluded: Flags | None) -> Table:
    """The columns of every kind of chart. `excluded` is None for monitored subgroups."""
    size, kinds = len(subgroups.n), _places_by_kind(charts)
    left_out = np.zeros(size, dtype=bool) if excluded is None else excluded
    signals: dict[str, Array] = {name: np.full(size, blank) for name, blank in BLANKS.items()}
    signals["mean"] = np.empty(size)
    for kind, places in kinds.items():
        rows: slice | Flags = slice(None)
        own = subgroups
        if len(kinds) > 1:
            rows = np.isin(subgroups.owner, places)
            own = subgroups.take(rows)
            own = own._replace(owner=np.searchsorted(places, own.owner))
        found = kind.signals_of([charts[i] for i in places], own, left_out[rows])
        for name, column in found.items():
            signals[name][rows] = column
    axes = StandardAxes.of([chart.process for chart in charts], subgroups.owner)
    columns = {
        "owner": subgroups.owner,
        "fingerprint": subgroups.fingerprint,
        "subgroup": subgroups.label,
        "n": subgroups.n,
        "n_censored": subgroups.n_censored,
        "xbar": axes.in_units(signals.pop("mean")),
        "s": axes.sigma * subgroups.least_sd,
        "excluded": left_out,
        "monitored": np.full(size, excluded is None),
    }
    return Table(columns | signals)
