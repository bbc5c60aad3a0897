"""EWMA and CUSUM charts of the subgroups' mean CEV weight."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from itertools import pairwise
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from censtat.charts.chart import DESIGN_AND_SIGNALS, Chart
from censtat.charts.design import SHARED_COLUMNS, Alarm, ChartOutcome
from censtat.charts.limits.guarantee import plausible_processes, upper_quantile
from censtat.charts.limits.power import checked_changes
from censtat.charts.limits.run_length import Increments, Recursion, RunLengths
from censtat.charts.process import CoreProcess
from censtat.charts.weights import Subgroups
from censtat.data.groups import run_starts
from censtat.errors import CenstatError
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats
from censtat.support.parallel import Job
from censtat.support.result import Summary, result
from censtat.support.table import Table

_RESAMPLES = 199
# The sign of the mean's change, for each side that is watched.
SIGNS = {"lower": (-1.0,), "upper": (1.0,), "both": (-1.0, 1.0)}


class Statistics(NamedTuple):
    """What has built up toward each side."""

    drop: float = 0.0
    rise: float = 0.0


@result
class MemoryChart(Chart):
    """A chart that accumulates u = √n (m − mean weight) / sigma to see a drop, and −u to see a
    rise. The in-control mean m is mu for the symmetric laws, and mu − 0.5772 sigma for the
    Weibull, the exponential and the extreme value law. See `Chart`.

    `points` has the columns subgroup, n, n_censored, xbar, s, excluded, monitored, statistic and
    signal. With both sides watched it has drop and rise too, and the statistic is the larger.
    It starts from zero when monitoring starts, and only `reset` takes it back there.

    Attributes
    ----------
    h : float
        The statistic signals above this limit.
    arl : float
        The zero-state in-control run length achieved, for subgroups like the setup data's.
    state : float
        The statistic from which the next monitored subgroup goes on.
    """

    has_memory = True

    # Until the chart is calibrated, h is 0 and arl is the target.
    h: float
    arl: float
    # How many setup subgroups there are of each size.
    _sizes: dict[int, int]
    statistics: Statistics = field(default=Statistics(), repr=False, kw_only=True)

    _derived: ClassVar[tuple[str, ...]] = (*DESIGN_AND_SIGNALS, "state")

    @property
    def _rule(self) -> Recursion:
        raise NotImplementedError

    @property
    def state(self) -> float:
        drop, rise = self.statistics
        return {"lower": drop, "upper": rise, "both": max(drop, rise)}[self.watch]

    def run_length(self, *, shift: ArrayLike = 0, ratio: ArrayLike = 1) -> float | Floats:
        """The zero-state average run length after a change.

        Parameters
        ----------
        shift, ratio : float or array_like
            mu moves by `shift` sigmas, which is negative for a drop, and sigma is multiplied by
            `ratio`. The two broadcast.

        Returns
        -------
        float or ndarray
        """
        shape, changes = arguments.broadcast(10**6, **checked_changes(shift, ratio))
        processes = (self.process.running_at(*change) for change in zip(*changes, strict=True))
        lengths = [self._run_lengths(process).accurate(self.h).length for process in processes]
        return np.reshape(lengths, shape)[()]

    def _run_lengths(self, process: CoreProcess) -> RunLengths:
        centre = self.process.centre
        sides = [Increments(process, self._sizes, sign, centre) for sign in SIGNS[self.watch]]
        return RunLengths(self._rule, sides)

    def _guaranteed_limit(self, nominal: float, job: Job) -> float:
        assert self.guaranteed
        plausible = plausible_processes(self.process, self.guaranteed, _RESAMPLES, self.seed, job)
        rough = np.array([self._run_lengths(p).limit(self.arl, 40, nominal) for p in plausible])
        # Only the process at the quantile needs an accurate limit.
        chosen = np.argmax(rough == upper_quantile(rough, self.guaranteed.probability))
        return max(nominal, self._run_lengths(plausible[chosen]).calibrated(self.arl).h)

    def _calibrated(self, job: Job) -> ChartOutcome[Self]:
        lengths = self._run_lengths(self.process.running_at())
        h, achieved = lengths.calibrated(self.arl)
        if self.guaranteed:
            h = self._guaranteed_limit(h, job)
            return ChartOutcome(replace(self, h=h, arl=lengths.accurate(h).length))
        warnings = []
        if abs(achieved / self.arl - 1) > 0.01:
            warnings.append(
                f"a run length of {self.arl:g} can't be reached: too few subgroups move the "
                "statistic at all (few values are measured, or the shift is large); "
                f"this chart's is {achieved:.4g}"
            )
        return ChartOutcome(
            replace(self, h=h, arl=achieved, notes=(*self.notes, *warnings)), warnings
        )

    def _with_limit(self, sizes: dict[int, int], job: Job) -> ChartOutcome[Self]:
        if not self.h:
            try:
                return self._calibrated(job)
            except CenstatError as error:
                return ChartOutcome(error)
        if not (new := sizes.keys() - self._sizes.keys()):
            return ChartOutcome(self)
        warning = (
            f"this chart was calibrated for subgroups of {', '.join(map(str, self._sizes))}; "
            f"with subgroups of {min(new)} its run length may differ from {self.arl:.4g}"
        )
        return ChartOutcome(self, [warning])

    @classmethod
    def with_limits(
        cls, charts: Sequence[Self], sizes: Sequence[dict[int, int]], job: Job
    ) -> list[ChartOutcome[Self]]:
        return [cls._with_limit(chart, own, job) for chart, own in zip(charts, sizes, strict=True)]

    def _advanced(self, steps: Sequence[tuple[float, ...]]) -> list[tuple[float, float, float]]:
        """For each subgroup, the mean to chart and then the statistics of a drop and a rise."""
        (keep, gain, k, floor), centre = self._rule, self.process.centre
        # A mean that is only bounded is taken as near as it can be to this, the least alarming.
        calmest = {"lower": math.inf, "upper": -math.inf, "both": centre}[self.watch]
        sees_drops, sees_rises = self.watch != "upper", self.watch != "lower"
        (drop, rise), rows = self.statistics, []
        for root_n, least, greatest, is_excluded, has_problem in steps:
            mean = min(max(calmest, least), greatest)
            change = gain * root_n * (mean - centre)
            new_drop = max(floor, keep * drop - change - k) if sees_drops else math.nan
            new_rise = max(floor, keep * rise + change - k) if sees_rises else math.nan
            if is_excluded or (has_problem and not (new_drop > self.h or new_rise > self.h)):
                rows.append((mean, math.nan, math.nan))
            else:
                drop, rise = new_drop, new_rise
                rows.append((mean, drop, rise))
        return rows

    @classmethod
    def signals_of(cls, charts: Sequence[Self], subgroups: Subgroups, excluded: Flags) -> Table:
        means, owners = (subgroups.least_mean, subgroups.greatest_mean), subgroups.owner
        columns = (np.sqrt(subgroups.n), *means, excluded, subgroups.has_problem)
        steps = list(zip(*(column.tolist() for column in columns), strict=True))
        rows = []
        for start, end in pairwise(run_starts(owners).tolist() if steps else ()):
            rows += cls._advanced(charts[owners[start]], steps[start:end])
        mean, drop, rise = np.reshape(rows, (-1, 3)).T
        statistic: Floats = np.fmax(drop, rise)
        signal = statistic > np.array([chart.h for chart in charts])[owners]
        return Table(
            {"mean": mean, "statistic": statistic, "drop": drop, "rise": rise, "signal": signal}
        )

    def after(self, points: Table) -> Self:
        if not points.n_rows or not points["monitored"][-1]:
            return self
        last = (float(np.nan_to_num(points[side][-1])) for side in Statistics._fields)
        return replace(self, statistics=Statistics(*last))

    def restarted(self) -> Self:
        return replace(self, statistics=Statistics())

    @property
    def point_columns(self) -> tuple[str, ...]:
        sides = Statistics._fields if self.watch == "both" else ()
        return (*SHARED_COLUMNS, "statistic", *sides, "signal")

    @property
    def calibrated_sizes(self) -> dict[int, int]:
        return self._sizes

    def without_limits(self) -> Self:
        # The run length has any allowance for estimation in it already.
        return replace(self.restarted(), h=0.0, guaranteed=None)

    def alarm(self, point: Mapping[str, float]) -> Alarm:
        is_a_rise = self.watch == "upper" or (
            self.watch == "both" and point["rise"] > point["drop"]
        )
        name = f"{self.kind.upper()} of a {'rise' if is_a_rise else 'drop'}"
        return Alarm(name, point["statistic"], self.h, point["statistic"] / self.h)

    def false_alarm_rate(self, n: int) -> float:
        return 1 / self.arl

    def _summary_with(self, tuning: dict[str, float]) -> Summary:
        facts: dict[str, object] = {
            **tuning,
            "limit h": self.h,
            "in-control run length": f"{self.arl:.4g}",
        }
        return self._summary(f"CEV {self.kind.upper()} chart", facts, {})


@result
class EwmaChart(MemoryChart):
    """E = (1 − smoothing) E + smoothing · u, not reflected. See `MemoryChart`."""

    kind = "ewma"

    smoothing: float

    @property
    def _rule(self) -> Recursion:
        return Recursion(keep=1 - self.smoothing, gain=self.smoothing, k=0.0, floor=-math.inf)

    def summary(self) -> Summary:
        return self._summary_with({"smoothing": self.smoothing})


@result
class CusumChart(MemoryChart):
    """C = max(0, C + u − k). See `MemoryChart`."""

    kind = "cusum"

    k: float

    @property
    def _rule(self) -> Recursion:
        return Recursion(keep=1.0, gain=1.0, k=self.k, floor=0.0)

    def summary(self) -> Summary:
        return self._summary_with({"reference k": self.k})
