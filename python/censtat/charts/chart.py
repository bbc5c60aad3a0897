"""What all CEV charts share: their points, monitoring, phases and saving."""

from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from datetime import UTC, datetime
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from censtat.charts.monitoring import monitor as charting
from censtat.charts.monitoring.monitor import BLANKS, Readied, Remarks
from censtat.charts.monitoring.repeats import TableLedger
from censtat.charts.monitoring.timestamps import Stamps
from censtat.charts.process import Process
from censtat.charts.setup import Guarantee, checked_share
from censtat.charts.weights import Subgroups, measure
from censtat.data.censoring import checked_levels
from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.pile_up import pile_up
from censtat.errors import CenstatError, InputError, warn
from censtat.support.arguments import Flags, Integers, plain
from censtat.support.parallel import Job, thread_count
from censtat.support.result import Plotted, result
from censtat.support.storage import PathLike
from censtat.support.table import Table, joined_columns, jsonable, shown

SHARED_COLUMNS = ("subgroup", "n", "n_censored", "xbar", "s", "excluded", "monitored")
DESIGN_AND_SIGNALS = (
    *("kind", "dist", "mu", "sigma", "left", "right", "between", "competing"),
    *("weight", "censored", "guarantee", "signals"),
)
_WATCHED = {"lower": "a drop", "upper": "a rise", "both": "a drop or a rise"}
_NO_POINTS = Table({})
_NONE_SKIPPED = Table({"subgroup": [], "reason": []})
_NO_FINGERPRINTS = np.zeros(0, dtype=np.int64)


class Phase(NamedTuple):
    """A fresh start in a chart's history."""

    # The number of points before it.
    start: int
    reason: str
    time: str
    # The design until then, without points; None if only the running statistic was reset.
    earlier: "Chart | None"

    @classmethod
    def now(cls, start: int, reason: object, earlier: "Chart | None") -> "Phase":
        if not isinstance(reason, str) or not reason.strip():
            raise InputError("reason: say why, as text; it is kept with the chart")
        return cls(start, reason, f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC", earlier)

    def to_dict(self) -> dict[str, Any]:
        names = ("kind", "dist", "mu", "sigma", "left", "right", "between")
        earlier = self.earlier and {name: jsonable(getattr(self.earlier, name)) for name in names}
        return self._asdict() | {"earlier": earlier}


class Alarm(NamedTuple):
    """Why a point signals."""

    statistic: str
    value: float
    limit: float
    # The value's distance from the centre, as a multiple of the limit's.
    severity: float


@result
class Chart(Plotted):
    """A CEV chart: a frozen design and its subgroups.

    Attributes
    ----------
    mu, sigma : float
        The in-control process; for the positive families, of ln x.
    weight : float, tuple or None
        What a censored value is charted as: a pair if both tails are censored, and None if the
        level is not fixed.
    censored : float
        The share of units censored while the process is in control.
    points, history : Table
        The latest subgroups, and all earlier ones.
    signals : list
        The labels of the latest subgroups that signal, without those excluded.
    skipped : Table
        The latest subgroups that could not be judged, each with its reason.
    phases : tuple
        Each reset, new level and refit, with its `start` among the points, `reason` and `time`.
    equivalent_n : float or None
        The setup sample's worth in uncensored observations; None if mu and sigma were given.
    notes : tuple of str
        Warnings and advice.
    """

    kind: ClassVar[str]
    has_memory: ClassVar[bool] = False

    watch: str
    seed: int
    equivalent_n: float | None
    notes: tuple[str, ...]
    process: Process = field(repr=False)
    guaranteed: Guarantee | None = field(repr=False)
    points: Table = field(default_factory=lambda: _NO_POINTS, kw_only=True)
    history: Table = field(default_factory=lambda: _NO_POINTS, kw_only=True)
    skipped: Table = field(default_factory=lambda: _NONE_SKIPPED, kw_only=True)
    phases: tuple[Phase, ...] = field(default=(), kw_only=True)
    # Of the history and then the points.
    fingerprints: Integers = field(
        default_factory=lambda: _NO_FINGERPRINTS, repr=False, kw_only=True
    )
    # How many of the last notes are about the latest points alone.
    passing_notes: int = field(default=0, repr=False, kw_only=True)

    _derived: ClassVar[tuple[str, ...]] = DESIGN_AND_SIGNALS

    @property
    def dist(self) -> str:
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
    def competing(self) -> dict[str, Any] | None:
        """The side, mu and sigma of the competing failures' law."""
        return self.process.rival._asdict() if self.process.rival else None

    @property
    def guarantee(self) -> float | None:
        return self.guaranteed.probability if self.guaranteed else None

    @property
    def weight(self) -> float | tuple[float, ...] | None:
        weights = tuple(map(self.process.in_units, self.process.zone_weights))
        if len(weights) == 1:
            return float(weights[0])
        return weights or None

    @property
    def censored(self) -> float:
        return self.process.censored

    @property
    def signals(self) -> list[Any]:
        return list(map(plain, self.signalling()["subgroup"]))

    def signalling(self) -> Table:
        """The latest points that signal."""
        return self.points.take(self.points["signal"] & ~self.points["excluded"])

    @property
    def lasting_notes(self) -> tuple[str, ...]:
        return self.notes[: len(self.notes) - self.passing_notes]

    def monitor(self, sample: SampleLike, subgroup: ArrayLike | None = None) -> Self:
        """Chart new subgroups against the frozen limits.

        Parameters
        ----------
        sample, subgroup
            As for `cev_chart`. Plain values beyond the chart's level are censored at it. Dated
            subgroups are taken in time order. One whose date or rising number is charted already
            with the same values is skipped, with a note.

        Returns
        -------
        Chart
            A new chart, whose `points` are these subgroups and whose `history` holds the earlier.

        Raises
        ------
        InputError
            If no subgroup can be judged. If only some can't, they are `skipped` with a warning.
        """
        data = as_dataset(sample, {"subgroup": subgroup}, grouped=True)
        groups, levels = data.groups("subgroup"), self.process.levels
        if "subgroup" not in data.labels:
            groups = groups._replace(labels=groups.labels + self.next_number)
        owners = np.broadcast_to(np.int64(0), data.sample.lower.shape)
        subgroups = measure([self.process], owners, data, groups, setup=False)
        ledger = TableLedger(self.arrivals(), self.fingerprints)
        found = charting.monitor([self], subgroups, ledger, Job(thread_count(None)))
        remarks = found.remarks.get(0) or Remarks.none()
        if len(remarks.skipped) == len(subgroups.n):
            raise InputError(remarks.skipped[0].reason)
        is_uncensored = levels.ranges and not subgroups.n_censored.any()
        if is_uncensored and (pile := pile_up(data.sample, "a new chart at {1}")):
            warn(f"the chart's values are censored {levels}, but {pile}")
        for doubt in remarks.doubts:
            warn(doubt)
        for label, reason in remarks.skipped[:10]:
            warn(f"subgroup {shown(label)} was skipped: {reason}")
        return cast(Self, found.charts[0]).with_points(found.points, remarks)

    def with_points(self, points: Table, remarks: Remarks) -> Self:
        """This chart with further points, which have the columns of every kind of chart."""
        own = Table({name: points[name] for name in self.point_columns})
        labels = np.fromiter((each.label for each in remarks.skipped), dtype=object)
        return replace(
            self.after(points),
            points=own,
            history=self.arrivals() if self.points else own.take(slice(0)),
            fingerprints=np.concatenate([self.fingerprints, points["fingerprint"]]),
            skipped=Table(
                {"subgroup": labels, "reason": [each.reason for each in remarks.skipped]}
            ),
            notes=(*self.lasting_notes, *remarks.notes),
            passing_notes=len(remarks.notes),
        )

    def reset(self, *, reason: str) -> Self:
        """Start the running statistic again from zero.

        Parameters
        ----------
        reason : str
            Why; it is kept with the history.

        Returns
        -------
        Chart
            A new chart, with the same limits and history.
        """
        return self._in_a_new_phase(self, reason, None).restarted()

    def at_level(
        self,
        *,
        reason: str,
        right: float | None = None,
        left: float | None = None,
        between: tuple[float, float] | None = None,
    ) -> Self:
        """A new phase with the same mu and sigma, and limits for other levels of censoring.

        Parameters
        ----------
        reason : str
            Why; it is kept with the history.
        right, left, between
            The new levels, as for `cev_chart`.

        Returns
        -------
        Chart
        """
        old = self.process
        levels = checked_levels(left, right, between, positive=old.law.logged)
        process = Process.of(old.law, old.mu, old.sigma, levels, None)
        checked_share(process)
        blank = replace(self.design().uncalibrated(), process=process)
        how = Job(thread_count(None))
        ((chart, doubts),) = self.ready_for([blank], [self.calibrated_sizes], how)
        if isinstance(chart, CenstatError):
            raise chart
        for doubt in doubts:
            warn(doubt)
        return cast(Self, chart).following(self, reason=reason)

    def following(self, earlier: "Chart", *, reason: str) -> Self:
        """This freshly set up chart as a new phase of an `earlier` one, whose history it keeps.

        Parameters
        ----------
        earlier : Chart
        reason : str
            Why; it is kept with the history.

        Returns
        -------
        Chart

        Raises
        ------
        InputError
            If this chart has a history of its own.
        """
        if self.history.n_rows or self.phases:
            raise InputError("only a chart that was just set up can follow another")
        chart = self._in_a_new_phase(earlier, reason, earlier.design())
        if not self.points.n_rows:
            return chart
        fingerprints = np.concatenate([earlier.fingerprints, self.fingerprints])
        return replace(chart, points=self.points, fingerprints=fingerprints)

    def _in_a_new_phase(self, earlier: "Chart", reason: str, design: "Chart | None") -> Self:
        history = earlier.arrivals()
        phases = (*earlier.phases, Phase.now(history.n_rows, reason, design))
        return replace(
            self.design(),
            points=self.no_points(),
            history=history,
            fingerprints=earlier.fingerprints,
            phases=phases,
        )

    def design(self) -> Self:
        """The chart without its points."""
        return replace(
            self,
            points=_NO_POINTS,
            history=_NO_POINTS,
            skipped=_NONE_SKIPPED,
            phases=(),
            fingerprints=_NO_FINGERPRINTS,
            notes=self.lasting_notes,
            passing_notes=0,
        )

    def no_points(self) -> Table:
        blanks = {"subgroup": 0, "n": 0, "n_censored": 0, "excluded": False, "monitored": False}
        blanks |= BLANKS  # type: ignore[arg-type]
        return Table({name: np.full(0, blanks.get(name, np.nan)) for name in self.point_columns})

    def designs(self) -> Iterator[tuple[slice, "Chart"]]:
        """Each stretch of the timeline, with the design that judged it."""
        start = 0
        for phase in self.phases:
            if phase.earlier:
                yield slice(start, phase.start), phase.earlier
                start = phase.start
        yield slice(start, len(self.fingerprints)), self

    @property
    def next_number(self) -> int:
        """The label of the next subgroup that is given none."""
        labels = self.arrivals()["subgroup"]
        if labels.dtype.kind == "i":
            return int(labels.max()) + 1
        numbers = [label for label in map(plain, labels) if isinstance(label, int)]
        after_the_numbers = max(numbers, default=-1) + 1
        if isinstance(plain(labels[-1]), int):
            return after_the_numbers
        return max(after_the_numbers, len(labels))

    def arrivals(self) -> Table:
        """All the points in the order in which they were charted."""
        parts = [part for part in (self.history, self.points) if part.n_rows]
        if len(parts) < 2:
            return parts[0] if parts else self.points
        # A phase of another kind of chart has other columns.
        return Table(
            {
                name: joined_columns(
                    [p[name] if name in p else np.full(p.n_rows, BLANKS[name]) for p in parts]
                )
                for name in dict.fromkeys([*self.points, *self.history])
            }
        )

    def timeline(self) -> Table:
        """The history and the latest points. Without a running statistic, dates are in order."""
        points = self.arrivals()
        if self.has_memory:
            return points
        starts = [phase.start for phase in self.phases]
        phases = np.searchsorted(starts, np.arange(points.n_rows), "right")
        order = Stamps.of(points["subgroup"]).order(2 * phases + points["monitored"])
        return points if order is None else points.take(order)

    def save(self, path: PathLike) -> None:
        """Write the chart as JSON for `load_chart`, with every limit that it has used.

        Parameters
        ----------
        path : path
            It is replaced whole or not at all.

        Raises
        ------
        InputError
            If the file can't be written.
        """
        from censtat.charts.storage import save_chart

        save_chart(self, path)

    @property
    def point_columns(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def calibrated_sizes(self) -> dict[int, int]:
        """The subgroup sizes that the limits are for, with how common each is."""
        raise NotImplementedError

    @classmethod
    def ready_for(
        cls, charts: Sequence[Self], sizes: Sequence[dict[int, int]], how: Job
    ) -> list[Readied]:
        raise NotImplementedError

    @classmethod
    def judged(cls, charts: Sequence[Self], subgroups: Subgroups, excluded: Flags) -> Table:
        raise NotImplementedError

    def uncalibrated(self) -> Self:
        raise NotImplementedError

    def alarm(self, point: dict[str, Any]) -> Alarm:
        """What is most out of line in a point that signals."""
        raise NotImplementedError

    def false_alarm_rate(self, n: int) -> float:
        """At most about this share of subgroups of `n` signal while in control."""
        raise NotImplementedError

    def after(self, points: Table) -> Self:
        """The chart with its running statistic, if it has one, as the points leave it."""
        return self

    def restarted(self) -> Self:
        """The chart with its running statistic, if it has one, at zero."""
        return self

    @property
    def watched(self) -> str:
        return f"{_WATCHED[self.watch]} in the mean"
