"""A chart with its points: monitoring, phases, printing and saving."""

from collections.abc import Iterator
from dataclasses import field, replace
from datetime import UTC, datetime
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from censtat.charts.design import BLANKS, ChartDesign, with_limits
from censtat.charts.monitoring.monitor import Remarks, monitor
from censtat.charts.monitoring.repeats import TableLedger
from censtat.charts.monitoring.timestamps import Timestamps
from censtat.charts.process import Process
from censtat.charts.weights import measure
from censtat.data.censoring import checked_levels
from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.pile_up import pile_up
from censtat.errors import InputError, warn
from censtat.support.arguments import Integers, plain, refusal
from censtat.support.parallel import Job, thread_count
from censtat.support.result import Summary, result
from censtat.support.storage import PathLike
from censtat.support.table import Table, joined_columns, jsonable, shown

_PHASE_DESIGN = ("kind", "dist", "mu", "sigma", "left", "right", "between")
DESIGN_AND_SIGNALS = (*_PHASE_DESIGN, "competing", "weight", "censored", "guarantee", "signals")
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
            raise refusal("reason", ": say why, as text; it is kept with the chart")
        return cls(start, reason, f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC", earlier)

    def to_dict(self) -> dict[str, object]:
        design = self.earlier
        earlier = design and {name: jsonable(getattr(design, name)) for name in _PHASE_DESIGN}
        return self._asdict() | {"earlier": earlier}


@result
class Chart(ChartDesign):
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
    competing : dict or None
        The side, mu and sigma of the competing failures' law.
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
    def signals(self) -> list[object]:
        return list(map(plain, self.signalling()["subgroup"]))

    def signalling(self) -> Table:
        """The latest points that signal."""
        return self.points.take(self.points["signal"] & ~self.points["excluded"])

    @property
    def lasting_notes(self) -> tuple[str, ...]:
        return self.notes[: len(self.notes) - self.passing_notes]

    def monitor(
        self, sample: SampleLike, subgroup: ArrayLike | None = None, *, threads: int | None = None
    ) -> Self:
        """Chart new subgroups against the frozen limits.

        Parameters
        ----------
        sample, subgroup
            As for `cev_chart`. Plain values beyond the chart's level are censored at it. Dated
            subgroups are taken in time order. One whose date or rising number is charted already
            with the same values is skipped, with a note.
        threads : int, optional
            For the limits of a new subgroup size, as for `calibrate`.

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
        found = monitor([self], subgroups, ledger, Job(thread_count(threads)))
        remarks = found.remarks.get(0) or Remarks.none()
        if len(remarks.skipped) == len(subgroups.n):
            raise InputError(remarks.skipped[0].reason)
        is_uncensored = levels.ranges and not subgroups.n_censored.any()
        if is_uncensored and (pile := pile_up(data.sample, in_monitoring=True)):
            warn(f"the chart's values are censored {levels}, but ", pile)
        for warning in remarks.warnings:
            warn(warning)
        for label, reason in remarks.skipped[:10]:
            warn(f"subgroup {shown(label)} was skipped: {reason}")
        return found.charts[0].with_points(found.points, remarks)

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
        threads: int | None = None,
    ) -> Self:
        """A new phase with the same mu and sigma, and limits for other levels of censoring.

        Parameters
        ----------
        reason : str
            Why; it is kept with the history.
        right, left, between, threads
            As for `cev_chart`, with the new levels.

        Returns
        -------
        Chart
        """
        old = self.process
        levels = checked_levels(left, right, between, positive=old.law.logged)
        process = Process.of(old.law, old.mu, old.sigma, levels, None)
        process.checked_share()
        draft = replace(self.design().without_limits(), process=process)
        (outcome,) = with_limits([draft], [self.calibrated_sizes], Job(thread_count(threads)))
        return outcome.reported().following(self, reason=reason)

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
        blanks = BLANKS | {
            "subgroup": 0,
            "n": 0,
            "n_censored": 0,
            "excluded": False,
            "monitored": False,
        }
        return replace(
            self.design(),
            points=Table(
                {name: np.full(0, blanks.get(name, np.nan)) for name in self.point_columns}
            ),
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
        order = Timestamps.of(points["subgroup"]).order(2 * phases + points["monitored"])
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

    def false_alarm_rate(self, n: int) -> float:
        """At most about this share of subgroups of `n` signal while in control."""
        raise NotImplementedError

    def _summary(
        self, title: str, facts: dict[str, object], tables: dict[str, Table], also_watches: str = ""
    ) -> Summary:
        """What every kind of chart prints, around its own facts and tables."""
        risk, levels, weight = self.process.competing_risk, self.process.levels, self.weight
        where = f"on the {risk.side}, each at its own level" if risk else levels
        source = "given" if self.equivalent_n is None else "fitted"
        stage = "monitored" if self.points["monitored"].all() else "setup"
        signalling = self.signalling()
        facts = {
            "process": f"{self.dist}, mu {self.mu:.6g}, sigma {self.sigma:.6g} ({source})",
            "censored": f"{self.censored:.2%}, {where}" if risk or levels.ranges else "none",
            "competing law": risk and f"mu {risk.mu:.6g}, sigma {risk.sigma:.6g}",
            "weight": None if weight is None else " and ".join(map(shown, np.atleast_1d(weight))),
            "watches": f"{_WATCHED[self.watch]} in the mean{also_watches}",
            **facts,
            "guarantee": self.guarantee,
            "subgroups": f"{self.points.n_rows:,} {stage}, {self.history.n_rows:,} earlier",
            "excluded": ", ".join(map(shown, self.points["subgroup"][self.points["excluded"]])),
            "signals": f"{signalling.n_rows:,}",
        }
        if signalling.n_rows:
            wanted = (
                name for name in signalling if name not in ("excluded", "monitored", "signal")
            )
            tables["Signals"] = Table({name: signalling[name] for name in wanted})
        if self.skipped.n_rows:
            tables["Skipped"] = self.skipped
        if self.phases:
            starts, reasons, times, _ = zip(*self.phases, strict=True)
            tables["Phases"] = Table({"after points": starts, "time": times, "reason": reasons})
        return Summary(title, facts, tables, self.notes)
