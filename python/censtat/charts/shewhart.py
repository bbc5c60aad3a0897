"""The CEV X̄ and S charts of Steiner and MacKay."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.charts.chart import Chart
from censtat.charts.design import SHARED_COLUMNS, Alarm, ChartOutcome
from censtat.charts.limits.guarantee import plausible_processes, upper_quantile
from censtat.charts.limits.power import (
    REPS,
    Power,
    PowerCase,
    checked_changes,
    shaped_power,
    simulated_power,
)
from censtat.charts.options import LARGEST_SUBGROUP
from censtat.charts.process import LimitRequest
from censtat.charts.weights import StandardAxes, Subgroups, of_each_row
from censtat.errors import CenstatError, NoEstimateError
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.parallel import Job, thread_count
from censtat.support.result import Result, Summary, result
from censtat.support.table import Table

_RESAMPLES = 1000
# The scatter among plausible processes dwarfs a Monte Carlo error of this size.
_RESAMPLE_TOL = 0.01


@result
class Limits(Result):
    """The limits for one subgroup size, in the data's units; `s_upper` is in units of ln x for
    the positive families. A side that isn't watched is infinite.

    `xbar_alpha` and `s_alpha` are the false alarm rates achieved, or with `guarantee=` the
    rates that are not exceeded with that probability.
    """

    n: int
    xbar_lower: float
    xbar_upper: float
    s_upper: float
    xbar_alpha: float
    s_alpha: float
    s_se: float

    def summary(self) -> Summary:
        facts = {name: value for name, value in vars(self).items() if math.isfinite(value)}
        return Summary("Control limits", facts)


class _StandardLimits(NamedTuple):
    """Limits in standard units, as the core gives them."""

    lower: float
    upper: float
    s: float
    xbar_alpha: float
    s_alpha: float
    s_se: float


@result
class CevChart(Chart):
    """Shewhart charts of the subgroups' mean weight and its standard deviation. See `Chart`.

    `points` has the columns subgroup, n, n_censored, xbar, s, excluded, monitored, xbar_signal,
    s_signal and signal.
    """

    kind = "shewhart"

    alpha: float
    tol: float
    # The limits that the chart was set up with or has used, by subgroup size.
    used_limits: dict[int, Limits] = field(default_factory=dict, repr=False)
    # All that have been calibrated for this design. Charts from `monitor` share it.
    _cached_limits: dict[int, Limits] = field(default_factory=dict)

    def limits(self, n: int, *, threads: int | None = None) -> Limits:
        """The limits for subgroups of `n`. Once a subgroup has met them, they are frozen.

        Parameters
        ----------
        n : int
            From 1 to 1,000.
        threads : int, optional
            As for `calibrate`.

        Returns
        -------
        Limits
        """
        n = arguments.whole(n, "n", 1, LARGEST_SUBGROUP)
        if found := self.used_limits.get(n) or self._cached_limits.get(n):
            return found
        self.with_limits([self], [{n: 1}], Job(thread_count(threads)))[0].reported()
        return self._cached_limits[n]

    def power(
        self,
        n: int,
        *,
        shift: ArrayLike = 0,
        ratio: ArrayLike = 1,
        reps: int = REPS,
        threads: int | None = None,
    ) -> Power:
        """How often a subgroup signals after a change.

        Parameters
        ----------
        n, shift, ratio, reps, threads
            As for `cev_power`.

        Returns
        -------
        Power
        """
        limits, process = self.limits(n, threads=threads), self.process
        lower, upper = (
            process.standard(x) if math.isfinite(x) else x
            for x in (limits.xbar_lower, limits.xbar_upper)
        )
        shape, (shift, ratio) = arguments.broadcast(10**6, **checked_changes(shift, ratio))
        cases = [
            PowerCase(
                process.running_at(*change), limits.n, lower, upper, limits.s_upper / self.sigma
            )
            for change in zip(shift, ratio, strict=True)
        ]
        design = {"n": n, "censored": self.censored, "alpha": limits.xbar_alpha, "limit": lower}
        columns = {name: np.full(len(cases), value) for name, value in design.items()}
        columns |= {"shift": shift, "ratio": ratio} | simulated_power(
            cases, reps, self.seed, threads
        )
        return shaped_power(shape, columns, "cev", self.seed)

    def _lacks(self, n: int) -> bool:
        return n not in self.used_limits and n not in self._cached_limits

    def _request(self, n: int) -> LimitRequest:
        each_side = self.alpha / 2 if self.watch == "both" else self.alpha
        return LimitRequest(
            process=self.process.running_at(),
            n=n,
            lower_alpha=0.0 if self.watch == "upper" else each_side,
            upper_alpha=0.0 if self.watch == "lower" else each_side,
            s_alpha=self.alpha if n > 1 else 0.0,
            tol=self.tol,
            seed=self.seed,
        )

    def _widened(self, n: int, found: _StandardLimits, job: Job) -> _StandardLimits:
        """Limits that hold for the _guarantee share of the processes that the setup allows."""
        assert self.guaranteed
        probability = self.guaranteed.probability
        rough = self._request(n)._replace(tol=_RESAMPLE_TOL)
        plausible = plausible_processes(self.process, self.guaranteed, _RESAMPLES, self.seed, job)
        outcomes = _core.chart_limits([rough._replace(process=p) for p in plausible], job)
        if outcomes["codes"].any():
            raise NoEstimateError(outcomes["reasons"][1])
        limits = outcomes["columns"]
        # Two X̄ limits can each fail, so they share the chance of failing.
        each_side = (1 + probability) / 2 if self.watch == "both" else probability
        return found._replace(
            lower=min(found.lower, -upper_quantile(-limits["lower"], each_side)),
            upper=max(found.upper, upper_quantile(limits["upper"], each_side)),
            s=max(found.s, upper_quantile(limits["s"], probability)),
        )

    def _cache(self, n: int, found: _StandardLimits, job: Job) -> list[str]:
        """Keep the limits for a size, and return any warning about them."""
        if self.guaranteed:
            found = self._widened(n, found, job)
        lower, upper = (
            self.process.in_units(z) if math.isfinite(z) else z for z in (found.lower, found.upper)
        )
        self._cached_limits[n] = Limits(
            n=n,
            xbar_lower=lower,
            xbar_upper=upper,
            s_upper=self.sigma * found.s,
            xbar_alpha=found.xbar_alpha,
            s_alpha=found.s_alpha,
            s_se=self.sigma * found.s_se,
        )
        if min(found.xbar_alpha, found.s_alpha if n > 1 else 1) >= 0.95 * self.alpha:
            return []
        return [
            f"alpha can't be reached in subgroups of {n}, as so many are wholly censored: the "
            f"false alarm rates are {found.xbar_alpha:.3g} (X̄) and {found.s_alpha:.3g} (S)"
        ]

    def _using(self, sizes: dict[int, int]) -> Self:
        new = {n: self._cached_limits[n] for n in sizes if n not in self.used_limits}
        return replace(self, used_limits=self.used_limits | new) if new else self

    @classmethod
    def with_limits(
        cls, charts: Sequence[Self], sizes: Sequence[dict[int, int]], job: Job
    ) -> list[ChartOutcome[Self]]:
        missing = [
            (owner, n)
            for owner, chart in enumerate(charts)
            for n in sizes[owner]
            if cls._lacks(chart, n)
        ]
        found = _calibrated([cls._request(charts[owner], n) for owner, n in missing], job)
        warnings: list[list[str]] = [[] for _ in charts]
        errors: dict[int, CenstatError] = {}
        for (owner, n), limits in zip(missing, found, strict=True):
            try:
                if isinstance(limits, CenstatError):
                    raise limits
                warnings[owner] += cls._cache(charts[owner], n, limits, job)
            except CenstatError as error:
                errors[owner] = error
        return [
            ChartOutcome(errors.get(owner) or cls._using(chart, sizes[owner]), warnings[owner])
            for owner, chart in enumerate(charts)
        ]

    def limits_at(self, sizes: Integers) -> Floats:
        """The lower, upper and S limit for each of `sizes`."""
        return _limits_at([self], np.zeros(len(sizes), dtype=np.int64), sizes)

    @classmethod
    def signals_of(cls, charts: Sequence[Self], subgroups: Subgroups, excluded: Flags) -> Table:
        processes, owners = [chart.process for chart in charts], subgroups.owner
        lower, upper, widest = _limits_at(charts, owners, subgroups.n)
        # Of all that the mean may be, this is the least alarming.
        centre = of_each_row([process.centre for process in processes], owners)
        mean = np.clip(centre, subgroups.least_mean, subgroups.greatest_mean)
        axes = StandardAxes.of(processes, owners)
        xbar = axes.in_units(mean)
        by_mean = (xbar < lower) | (xbar > upper)
        by_spread = axes.sigma * subgroups.least_sd > widest
        signals = {"xbar_signal": by_mean, "s_signal": by_spread, "signal": by_mean | by_spread}
        return Table({"mean": mean} | signals)

    @property
    def point_columns(self) -> tuple[str, ...]:
        return (*SHARED_COLUMNS, "xbar_signal", "s_signal", "signal")

    @property
    def calibrated_sizes(self) -> dict[int, int]:
        return dict.fromkeys(self.used_limits, 1)

    def without_limits(self) -> Self:
        return replace(self, used_limits={}, _cached_limits={})

    def alarm(self, point: Mapping[str, float]) -> Alarm:
        limits, process = self.limits(int(point["n"])), self.process
        if not point["xbar_signal"]:
            return Alarm("spread", point["s"], limits.s_upper, point["s"] / limits.s_upper)
        is_low = point["xbar"] < limits.xbar_lower
        limit = limits.xbar_lower if is_low else limits.xbar_upper
        reach, allowed = (abs(process.standard(x) - process.centre) for x in (point["xbar"], limit))
        return Alarm(
            "low mean" if is_low else "high mean", point["xbar"], limit, reach / max(allowed, 1e-9)
        )

    def false_alarm_rate(self, n: int) -> float:
        limits = self.limits(n)
        return limits.xbar_alpha + limits.s_alpha

    def limit_columns(self) -> dict[str, list[float]]:
        used = [vars(self.used_limits[n]) for n in sorted(self.used_limits)]
        return {name: [limits[name] for limits in used] for name in used[0]}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"limits": Table(self.limit_columns()).to_dict()}

    def summary(self) -> Summary:
        columns = self.limit_columns()
        watched = {
            name: c for name, c in columns.items() if np.isfinite(c).any() and name != "s_se"
        }
        spread = ", and more spread" if max(self.used_limits) > 1 else ""
        return self._summary("CEV X̄ and S chart", {}, {"Limits": Table(watched)}, spread)


def _calibrated(requests: list[LimitRequest], job: Job) -> list[_StandardLimits | CenstatError]:
    if not requests:
        return []
    found = _core.chart_limits(requests, job)
    rows = zip(*(found["columns"][name].tolist() for name in _StandardLimits._fields), strict=True)
    return [
        NoEstimateError(found["reasons"][code]) if code else _StandardLimits(*row)
        for code, row in zip(found["codes"].tolist(), rows, strict=True)
    ]


def _limits_at(charts: Sequence[CevChart], owners: Integers, sizes: Integers) -> Floats:
    keys, which = np.unique(owners * (LARGEST_SUBGROUP + 1) + sizes, return_inverse=True)
    distinct = (divmod(key, LARGEST_SUBGROUP + 1) for key in keys.tolist())
    limits = (charts[owner].limits(n) for owner, n in distinct)
    table = np.array([(each.xbar_lower, each.xbar_upper, each.s_upper) for each in limits])
    return table.reshape(-1, 3).T[:, which]
