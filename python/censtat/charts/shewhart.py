"""The CEV X̄ and S charts of Steiner and MacKay."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from censtat import _core
from censtat.charts.bootstrap import plausible_processes, upper_quantile
from censtat.charts.calibration import ALPHA, ALPHA_RANGE, LARGEST_SUBGROUP, TOL, checked_tol
from censtat.charts.chart import Chart, common_fields
from censtat.charts.power import REPS, Power, checked_changes, shaped_power, simulated_power
from censtat.charts.process import CoreProcess
from censtat.charts.setup import set_up
from censtat.data.door import SampleLike
from censtat.errors import InputError, warn
from censtat.support import arguments
from censtat.support.arguments import Array, Floats
from censtat.support.jobs import seed_from, thread_count
from censtat.support.result import Result, Summary, result
from censtat.support.table import Table

_RESAMPLES = 1000
# The scatter among plausible processes dwarfs a Monte Carlo error of this size.
_RESAMPLE_TOL = 0.01
_LEAST_COMPETING_ALPHA = 1e-4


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


@result
class CevChart(Chart):
    """Shewhart charts of the subgroups' mean weight and its standard deviation. See `Chart`.

    `points` has the columns subgroup, n, n_censored, xbar, s, excluded, monitored, xbar_signal,
    s_signal and signal.
    """

    kind = "shewhart"

    alpha: float
    tol: float
    # Every limit used so far, by subgroup size. Charts from `monitor` share it.
    _limits: dict[int, Limits]

    def limits(self, n: int) -> Limits:
        """The limits for subgroups of `n`. They are calibrated on first use, then frozen."""
        n = arguments.whole(n, "n", 1, LARGEST_SUBGROUP)
        if n not in self._limits:
            self._limits[n] = self._calibrated(n)
        return self._limits[n]

    def power(self, n: int, *, shift: Any = 0, ratio: Any = 1, reps: int = REPS) -> Power:
        """How often a subgroup of `n` signals after a change; see `cev_power`."""
        limits, process = self.limits(n), self.process
        lower, upper = (
            float(process.standard(x)) if math.isfinite(x) else x
            for x in (limits.xbar_lower, limits.xbar_upper)
        )
        standard = lower, upper, limits.s_upper / self.sigma
        shape, (shift, ratio) = arguments.broadcast(10**6, **checked_changes(shift, ratio))
        cases = [(process.running_at(a, b), n, standard) for a, b in zip(shift, ratio, strict=True)]
        found = simulated_power(cases, reps, self.seed, None)
        design = [np.full(len(cases), x) for x in (n, self.censored)]
        rest = [np.full(len(cases), x) for x in (limits.xbar_alpha, lower)]
        return shaped_power(shape, [*design, shift, ratio, *found, *rest], "cev", self.seed)

    @cached_property
    def _plausible(self) -> list[CoreProcess]:
        assert self.guaranteed
        return plausible_processes(self.process, self.guaranteed, _RESAMPLES, self.seed)

    def _calibrated(self, n: int) -> Limits:
        sides = [self.watch != "upper", self.watch != "lower"]
        alphas = [self.alpha * side / sum(sides) for side in sides] + [self.alpha * (n > 1)]

        def solve(processes: list[CoreProcess], tol: float) -> Floats:
            how = thread_count(None), None
            return _core.chart_limits(processes, n, alphas, tol, self.seed, how).reshape(-1, 3, 3)

        (lower, upper, s), errors, rates = solve([self.process.running_at()], self.tol)[
            0
        ].T.tolist()
        if self.guarantee:
            lowers, uppers, spreads = solve(self._plausible, _RESAMPLE_TOL)[:, :, 0].T
            # Two X̄ limits can each fail, so they share the chance of failing.
            each = 1 - (1 - self.guarantee) / sum(sides)
            lower = min(lower, -upper_quantile(-lowers, each))
            upper = max(upper, upper_quantile(uppers, each))
            s = max(s, upper_quantile(spreads, self.guarantee))
        if rates[0] + rates[1] < 0.95 * self.alpha or (n > 1 and rates[2] < 0.95 * self.alpha):
            warn(
                f"alpha can't be reached in subgroups of {n}, as so many are wholly censored: the "
                f"false alarm rates are {rates[0] + rates[1]:.3g} (X̄) and {rates[2]:.3g} (S)"
            )
        lower, upper = (self.process.in_units(z) if math.isfinite(z) else z for z in (lower, upper))
        scale = self.sigma
        return Limits(n, lower, upper, scale * s, rates[0] + rates[1], rates[2], scale * errors[2])

    def limits_at(self, sizes: Array) -> Floats:
        """The lower, upper and S limit for each of `sizes`."""
        table = np.empty((3, LARGEST_SUBGROUP + 1))
        for n in np.flatnonzero(np.bincount(sizes)).tolist():
            limits = self.limits(n)
            table[:, n] = limits.xbar_lower, limits.xbar_upper, limits.s_upper
        return table[:, sizes]

    def _judged(self, columns: dict[str, Array], mean: Floats) -> dict[str, Array]:
        lower, upper, widest = self.limits_at(columns["n"])
        xbar, s = (columns["xbar"] < lower) | (columns["xbar"] > upper), columns["s"] > widest
        return {"xbar_signal": xbar, "s_signal": s, "signal": xbar | s}

    def _limit_table(self) -> Table:
        used = [vars(self._limits[n]) for n in sorted(self._limits)]
        return Table({name: [limits[name] for limits in used] for name in used[0]})

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"limits": self._limit_table().to_dict()}

    def summary(self) -> Summary:
        table = self._limit_table()
        watched = {name: c for name, c in table.items() if np.isfinite(c).any() and name != "s_se"}
        return self._described("CEV X̄ and S chart", {}, {"Limits": Table(watched)})


def cev_chart(
    sample: SampleLike,
    subgroup: Any = None,
    *,
    right: float | None = None,
    left: float | None = None,
    between: tuple[float, float] | None = None,
    competing: bool = False,
    dist: str = "normal",
    mu: float | None = None,
    sigma: float | None = None,
    alpha: float = ALPHA,
    watch: str | None = None,
    exclude: Any = None,
    guarantee: float | None = None,
    tol: float = TOL,
    rng: Any = None,
) -> CevChart:
    """Set up CEV X̄ and S charts, on which a censored value counts as its expected value.

    Parameters
    ----------
    sample
        The setup data. A `Sample` is fitted with its own censoring.
    subgroup : array_like, optional
        Each value's subgroup; without it, `sample` holds one subgroup a row.
    right, left : float, optional
        The levels for monitoring. Plain values at or beyond them are censored there. Without
        any level, the sample's censored rows give it.
    between : (float, float), optional
        A gauge: only values outside these levels are measured.
    competing : bool
        Each censored unit has its own level, set by a competing failure whose law is fitted too.
    dist : str
        As for `fit`. The positive families are charted on ln x, with X̄ transformed back.
    mu, sigma : float, optional
        The known process. Without them they are fitted by maximum likelihood.
    alpha : float
        The false alarm rate of each of the two charts. Two X̄ limits share it.
    watch : {"lower", "upper", "both"}, optional
        The X̄ limits. The default is the side, or sides, that the censoring leaves visible.
    exclude : labels, optional
        Subgroups left out of the fit. They stay on the chart.
    guarantee : float, optional
        Widen the limits so that each chart's true rate is at most `alpha` with this probability,
        although mu and sigma were estimated.
    tol, rng
        As for `calibrate`.

    Examples
    --------
    >>> chart = cev_chart([[9.6, 10, 10, 10, 10]], right=10, mu=11.1, sigma=1.24)
    >>> round(chart.limits(5).xbar_lower, 2)
    9.69
    >>> chart.monitor([[10, 10, 10, 10, 10], [6, 7, 8, 7, 6]]).points["signal"]
    array([False,  True])
    """
    alpha, tol = arguments.fraction(alpha, "alpha", *ALPHA_RANGE), checked_tol(tol)
    if arguments.flag(competing, "competing") and alpha < _LEAST_COMPETING_ALPHA:
        raise InputError(f"alpha: with competing=True the least is {_LEAST_COMPETING_ALPHA}")
    setup = set_up(
        sample,
        subgroup,
        levels=(left, right, between),
        competing=competing,
        dist=dist,
        parameters=(mu, sigma),
        exclude=exclude,
        guarantee=guarantee,
    )
    fields = common_fields(setup, watch, seed_from(rng))
    return CevChart(**fields, alpha=alpha, tol=tol, _limits={}).with_setup_points(setup)
