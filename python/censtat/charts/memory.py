"""EWMA and CUSUM charts of the subgroups' mean CEV weight."""

import math
from dataclasses import field, replace
from typing import Any, ClassVar, Self

import numpy as np

from censtat.charts.bootstrap import plausible_processes, upper_quantile
from censtat.charts.chart import DESIGN_AND_SIGNALS, Chart, common_fields, subgroup_sizes
from censtat.charts.power import checked_changes
from censtat.charts.process import CoreProcess
from censtat.charts.run_length import Increments, Recursion
from censtat.charts.setup import Setup, set_up
from censtat.data.door import SampleLike
from censtat.errors import InputError, warn
from censtat.support import arguments
from censtat.support.arguments import Array, Floats
from censtat.support.jobs import seed_from
from censtat.support.result import Summary, result

ARL = 370.4
_RESAMPLES = 199


@result
class MemoryChart(Chart):
    """A one-sided chart that accumulates u = √n (m − mean weight) / sigma, or −u when it
    watches the upper side. The in-control mean m is mu for the symmetric laws, and
    mu − 0.5772 sigma for the Weibull, the exponential and the extreme value law. See `Chart`.

    `points` has the columns subgroup, n, n_censored, xbar, s, excluded, monitored, statistic and
    signal. The statistic starts from zero when monitoring starts, and a signal doesn't reset it.

    Attributes
    ----------
    h : float
        The statistic signals above this limit.
    arl : float
        The zero-state in-control run length achieved, for subgroups like the setup data's.
    state : float
        The statistic from which the next monitored subgroup goes on.
    """

    h: float
    arl: float
    # How many setup subgroups there are of each size.
    sizes: dict[int, int] = field(repr=False)

    _derived: ClassVar[tuple[str, ...]] = (*DESIGN_AND_SIGNALS, "state")

    @property
    def _rule(self) -> Recursion:
        raise NotImplementedError

    @property
    def state(self) -> float:
        started = self.points.n_rows and self.points["monitored"][-1]
        return float(self.points["statistic"][-1]) if started else 0.0

    def run_length(self, *, shift: Any = 0, ratio: Any = 1) -> Any:
        """The zero-state average run length after mu moves by `shift` sigmas (negative for a
        drop) and sigma is multiplied by `ratio`. The two broadcast.
        """
        shape, changes = arguments.broadcast(10**6, **checked_changes(shift, ratio))
        laws = (self._increments(self.process.running_at(*x)) for x in zip(*changes, strict=True))
        lengths = [law.accurate_run_length(self._rule, self.h)[0] for law in laws]
        return np.reshape(lengths, shape)[()]

    @property
    def _sign(self) -> float:
        return -1.0 if self.watch == "lower" else 1.0

    def _increments(self, process: CoreProcess) -> Increments:
        return Increments(process, self.sizes, self._sign, self.process.centre)

    def calibrated(self, setup: Setup) -> Self:
        """This design with the limit that gives its run length, and its setup subgroups."""
        rule, target, law = self._rule, self.arl, self._increments(self.process.running_at())
        h = law.accurate_limit(rule, target)
        if self.guaranteed:
            plausible = plausible_processes(self.process, self.guaranteed, _RESAMPLES, self.seed)
            rough = np.array([self._increments(p).limit(rule, target, 40, h) for p in plausible])
            # Only the process at the quantile needs an accurate limit.
            chosen = np.argmax(rough == upper_quantile(rough, self.guaranteed.probability))
            h = max(h, self._increments(plausible[chosen]).accurate_limit(rule, target))
        achieved, notes = law.accurate_run_length(rule, h)[0], self.notes
        if not self.guaranteed and abs(achieved / target - 1) > 0.01:
            notes += (
                f"a run length of {target:g} can't be reached: too few subgroups move the "
                "statistic at all (few values are measured, or the shift is large); "
                f"this chart's is {achieved:.4g}",
            )
            warn(notes[-1])
        return replace(self, h=h, arl=achieved, notes=notes).with_setup_points(setup)

    def _judged(self, columns: dict[str, Array], mean: Floats) -> dict[str, Array]:
        keep, gain, k, floor = self._rule
        used = ~columns["excluded"]
        if new := set(np.unique(columns["n"][used]).tolist()) - set(self.sizes):
            warn(
                f"this chart was calibrated for subgroups of {', '.join(map(str, self.sizes))}; "
                f"with subgroups of {min(new)} its run length may differ from {self.arl:.4g}"
            )
        steps = (
            gain * self._sign * np.sqrt(columns["n"][used]) * (mean[used] - self.process.centre) - k
        )
        state, states = self.state, []
        for step in steps.tolist():
            state = keep * state + step
            state = state if state > floor else floor
            states.append(state)
        statistic = np.full(len(used), np.nan)
        statistic[used] = states
        return {"statistic": statistic, "signal": statistic > self.h}

    def _facts(self) -> dict[str, Any]:
        return {
            "watches": "a drop in mu" if self.watch == "lower" else "a rise in mu",
            "limit h": self.h,
            "in-control run length": f"{self.arl:.4g}",
        }


@result
class EwmaChart(MemoryChart):
    """E = (1 − smoothing) E + smoothing · u, not reflected. See `MemoryChart`."""

    kind = "ewma"

    smoothing: float

    @property
    def _rule(self) -> Recursion:
        return Recursion(1 - self.smoothing, self.smoothing, 0.0, -math.inf)

    def summary(self) -> Summary:
        return self._described("CEV EWMA chart", {"smoothing": self.smoothing} | self._facts(), {})


@result
class CusumChart(MemoryChart):
    """C = max(0, C + u − k). See `MemoryChart`."""

    kind = "cusum"

    k: float

    @property
    def _rule(self) -> Recursion:
        return Recursion(1.0, 1.0, self.k, 0.0)

    def summary(self) -> Summary:
        return self._described("CEV CUSUM chart", {"reference k": self.k} | self._facts(), {})


def _set_up(
    sample: SampleLike,
    subgroup: Any,
    arl: Any,
    *,
    right: float | None = None,
    left: float | None = None,
    between: tuple[float, float] | None = None,
    competing: bool = False,
    dist: str = "normal",
    mu: float | None = None,
    sigma: float | None = None,
    watch: str | None = None,
    exclude: Any = None,
    guarantee: float | None = None,
    rng: Any = None,
    **unknown: Any,
) -> tuple[Setup, dict[str, Any]]:
    if unknown:
        raise InputError(f"{min(unknown)}= is not an option of this chart")
    if not 5 <= (arl := arguments.number(arl, "arl")) <= 1e6:
        raise InputError(f"arl: {arl:g} must be from 5 to 1,000,000")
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
    if watch is None and setup.process.visible_side == "both":
        note = "this chart watches for a drop only; a second one with watch='upper' sees a rise"
        watch, setup = "lower", setup._replace(notes=(*setup.notes, note))
    elif watch is not None:
        arguments.choice(watch, "watch", ("lower", "upper"))
    sizes = subgroup_sizes(setup.data.sample, setup.groups)[~setup.excluded]
    mix = {n: times for n, times in enumerate(np.bincount(sizes).tolist()) if times}
    return setup, common_fields(setup, watch, seed_from(rng)) | {"h": 0, "arl": arl, "sizes": mix}


def cev_ewma(
    sample: SampleLike,
    subgroup: Any = None,
    *,
    smoothing: float = 0.1,
    arl: float = ARL,
    **design: Any,
) -> EwmaChart:
    """Set up a one-sided EWMA chart of the mean CEV weight.

    Parameters
    ----------
    sample, subgroup, **design
        As for `cev_chart`, without `alpha` and `tol`.
    smoothing : float
        The weight of the newest subgroup, from 0.01 to 1.
    arl : float
        The zero-state in-control average run length to calibrate to.

    Examples
    --------
    >>> chart = cev_ewma([[9.6, 10, 10, 10, 10]], right=10, mu=11.1, sigma=1.24)
    >>> print(f"{chart.run_length(shift=-0.5):.1f}")
    9.0
    """
    smoothing = arguments.fraction(smoothing, "smoothing", 0.01, 1)
    setup, fields = _set_up(sample, subgroup, arl, **design)
    return EwmaChart(**fields, smoothing=smoothing).calibrated(setup)


def cev_cusum(
    sample: SampleLike, subgroup: Any = None, *, shift: float = 1.0, arl: float = ARL, **design: Any
) -> CusumChart:
    """Set up a one-sided CUSUM chart of the mean CEV weight.

    Parameters
    ----------
    sample, subgroup, **design
        As for `cev_chart`, without `alpha` and `tol`.
    shift : float
        The change in u to detect soonest; the reference value k is half of it.
    arl : float
        The zero-state in-control average run length to calibrate to.

    Examples
    --------
    >>> chart = cev_cusum([[0.3], [-1.2]], mu=0, sigma=1)
    >>> print(f"{chart.k} {chart.h:.2f}")
    0.5 4.10
    """
    shift = arguments.positive(shift, "shift")
    setup, fields = _set_up(sample, subgroup, arl, **design)
    return CusumChart(**fields, k=shift / 2).calibrated(setup)
