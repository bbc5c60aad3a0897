"""The power of the CEV charts, and of the np and naive X̄ charts that they replace."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from censtat import _core
from censtat.charts.calibration import ALPHA, TOL, calibrate, checked_designs
from censtat.charts.process import CoreProcess, Zone
from censtat.errors import InputError, warn
from censtat.likelihood.distributions import Distribution, distribution
from censtat.support import arguments
from censtat.support.arguments import Array, Floats
from censtat.support.jobs import Progress, job, seed_from
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

REPS = 400_000
CHARTS = ("cev", "np", "naive", "naive_corrected")
_COLUMNS = ("n", "censored", "shift", "ratio", "xbar", "s", "either", "se", "alpha", "limit")

Case: TypeAlias = tuple[CoreProcess, int, tuple[float, float, float]]


@result
class Power(Plotted):
    """The chances that one subgroup signals. Its plot shows them against the change.

    Attributes
    ----------
    xbar, s, either : float or ndarray
        On the X̄ chart (or the np chart), on the S chart, and on at least one of them. `s` is NaN
        where there is no S chart.
    se : float or ndarray
        The Monte Carlo standard error of `s`; that of `either` is no larger. `xbar` has none.
    arl : float or ndarray
        The average run length, 1 / `either`.
    alpha : float or ndarray
        The true false alarm rate of the X̄ or np chart.
    limit : float or ndarray
        The standardised lower X̄ limit; the np chart signals when fewer than this are censored.
    """

    n: Any
    censored: Any
    shift: Any
    ratio: Any
    xbar: Any
    s: Any
    either: Any
    se: Any
    alpha: Any
    limit: Any
    chart: str
    seed: int

    _derived = ("arl",)

    @property
    def arl(self) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self.either

    def table(self) -> Table:
        """One row for each case."""
        return Table({name: np.ravel(getattr(self, name)) for name in (*_COLUMNS, "arl")})

    def summary(self) -> Summary:
        wanted = (*_COLUMNS[:7], "arl")
        table = Table({name: self.table()[name] for name in wanted})
        return Summary(f"Power of the {self.chart} chart", tables={"": table})


def shaped_power(shape: tuple[int, ...], columns: Sequence[Array], chart: str, seed: int) -> Power:
    shaped = {name: c.reshape(shape)[()] for name, c in zip(_COLUMNS, columns, strict=True)}
    return Power(**shaped, chart=chart, seed=seed)


def checked_changes(shift: Any, ratio: Any) -> dict[str, Floats]:
    shift, ratio = arguments.as_finite(shift, "shift"), arguments.as_finite(ratio, "ratio")
    arguments.require(abs(shift) <= 100, "shift", shift, "must be within ±100 sigmas")
    arguments.require((ratio >= 0.01) & (ratio <= 100), "ratio", ratio, "must be from 0.01 to 100")
    return {"shift": shift, "ratio": ratio}


def simulated_power(
    cases: list[Case], reps: Any, seed: int, threads: int | None, progress: Progress = None
) -> Floats:
    """The rows xbar, s, either and se."""
    draws = arguments.whole(reps, "reps", 1000, 10**10), seed
    with job(threads, progress, len(cases)) as how:
        found = _core.power(cases, draws, how).reshape(-1, 4).T
    # No signal among the simulated subgroups doesn't make the chance zero.
    found[3] = np.where(np.isnan(found[1]), 0, np.maximum(found[3], 1 / draws[0]))
    if (found[3] > 0.25 * found[2]).any():
        warn("some chances are too small for reps to measure; s, either and arl are rough there")
    return found


def cev_power(
    n: Any,
    censored: Any,
    *,
    shift: Any = 0,
    ratio: Any = 1,
    alpha: Any = ALPHA,
    chart: str = "cev",
    dist: str = "normal",
    reps: int = REPS,
    rng: Any = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Power:
    """The power of a chart for right-censored data. The five numeric arguments broadcast.

    Parameters
    ----------
    n, censored, alpha
        As for `calibrate`.
    shift, ratio : float or array_like
        The change: mu moves by `shift` sigmas (negative for a drop), and sigma is multiplied
        by `ratio`.
    chart : {"cev", "np", "naive", "naive_corrected"}
        The np chart counts censored units, by the rule whose rate is nearest `alpha` on a log
        scale. The naive X̄ chart takes censored values as exact, with the textbook three-sigma
        limit, or with one corrected to `alpha`.
    reps : int
        Simulated subgroups for each case.

    Examples
    --------
    >>> print(f"{cev_power(5, 0.9, shift=-1).xbar:.3f}")
    0.214
    """
    law, seed = distribution(dist), seed_from(rng)
    arguments.choice(chart, "chart", CHARTS)
    n, censored, alpha = checked_designs(n, censored, alpha)
    given = {"n": n, "censored": censored, "alpha": alpha, **checked_changes(shift, ratio)}
    shape, (n, censored, alpha, shift, ratio) = arguments.broadcast(10**6, **given)
    if chart == "np":
        columns = _np_power(law, n, censored, alpha, shift, ratio)
        return shaped_power(shape, [n, censored, shift, ratio, *columns], chart, seed)
    designs, which = np.unique(np.stack([n, censored, alpha], axis=1), axis=0, return_inverse=True)
    zones = [_zones(law, share, naive=chart != "cev") for share in designs[:, 1]]
    if chart == "cev":
        limits = calibrate(*designs.T, dist=dist, rng=seed, threads=threads)
        lower, widest, rate = limits.xbar, np.nan_to_num(limits.s, nan=np.inf), limits.xbar_alpha
    else:
        with job(threads) as (count, _):
            rows = [
                _naive_limit(law, hidden, int(size), rate, chart == "naive", seed, count)
                for hidden, (size, _, rate) in zip(zones, designs, strict=True)
            ]
        (lower, rate), widest = np.reshape(rows, (-1, 2)).T, np.full(len(designs), np.inf)
    which = which.ravel()
    cases: list[Case] = [
        ((law.law, zones[i], None, a, b), size, (lower[i], math.inf, widest[i]))
        for i, size, a, b in zip(which, n, shift, ratio, strict=True)
    ]
    found = simulated_power(cases, reps, seed, threads, progress)
    return shaped_power(
        shape, [n, censored, shift, ratio, *found, rate[which], lower[which]], chart, seed
    )


def _zones(law: Distribution, censored: float, *, naive: bool) -> list[Zone]:
    if not censored:
        return []
    level = float(law.quantile(censored, upper=True))
    return [(level, math.inf, level if naive else _core.conditional_mean(law.law, level, math.inf))]


def _naive_limit(
    law: Distribution,
    zones: list[Zone],
    n: int,
    alpha: float,
    textbook: bool,
    seed: int,
    threads: int,
) -> tuple[float, float]:
    """The lower limit and its true false alarm rate."""
    process, how = (law.law, zones, None, 0.0, 1.0), (threads, None)
    if not textbook:
        limit, _, rate = _core.chart_limits([process], n, (alpha, 0, 0), TOL, seed, how)[:3]
        return limit, rate
    if n < 2:
        raise InputError("n: the textbook limit estimates sigma within subgroups of 2 or more")
    start, step, masses = _core.mean_lattice(process, 1)
    centre = float((start + step * np.arange(len(masses))) @ masses)
    c4 = math.sqrt(2 / (n - 1)) * math.exp(math.lgamma(n / 2) - math.lgamma((n - 1) / 2))
    sigma = _core.mean_spread(process, n, (10_000_000 // n, seed), how) / c4
    limit = centre - 3 * sigma / math.sqrt(n)
    return limit, _core.power([(process, n, (limit, math.inf, math.inf))], (1, seed), how)[0]


def _np_power(
    law: Distribution, n: Array, censored: Floats, alpha: Floats, shift: Floats, ratio: Floats
) -> list[Array]:
    from scipy.special import bdtr

    arguments.require(censored > 0, "censored", censored, "leaves the np chart nothing to count")
    rule = np.empty(len(n), dtype=np.int64)
    for case, size in enumerate(n):
        rates = np.maximum(bdtr(np.arange(size), size, censored[case]), 1e-300)
        rule[case] = 1 + np.argmin(np.abs(np.log(rates / alpha[case])))
    moved = law.tail((law.quantile(censored, upper=True) - shift) / ratio, upper=True)
    power, nothing = bdtr(rule - 1, n, moved), np.zeros(len(n))
    return [power, nothing + np.nan, power, nothing, bdtr(rule - 1, n, censored), rule]
