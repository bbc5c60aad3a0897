"""The power of the CEV charts, and of the np and naive X̄ charts that they replace."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.charts.limits.calibrate import calibrate, checked_designs
from censtat.charts.options import ALPHA, TOL
from censtat.charts.process import CoreProcess, LimitRequest, Zone
from censtat.errors import warn
from censtat.likelihood.distributions import Distribution, distribution
from censtat.support import arguments, parallel
from censtat.support.arguments import Array, Floats, Integers, refusal
from censtat.support.choices import DistributionName
from censtat.support.parallel import Job, Progress, Seed, seed_from
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

PowerChart: TypeAlias = Literal["cev", "np", "naive", "naive_corrected"]

REPS = 400_000
_COLUMNS = ("n", "censored", "shift", "ratio", "xbar", "s", "either", "se", "alpha", "limit")


class PowerCase(NamedTuple):
    """A subgroup and the limits that it meets, in standard units."""

    process: CoreProcess
    n: int
    lower: float
    upper: float = math.inf
    s: float = math.inf


@result
class Power(Plotted):
    """The chances that one subgroup signals. Its plot shows them against the change.

    Attributes
    ----------
    xbar, s, either : float or ndarray
        On the X̄ chart (or the np chart), on the S chart, and on at least one of them. `s` is NaN
        where there is no S chart.
    se : float or ndarray
        The Monte Carlo standard error of `s` or `either`, whichever is larger. `xbar` has none.
    arl : float or ndarray
        The average run length, 1 / `either`.
    alpha : float or ndarray
        The true false alarm rate of the X̄ or np chart.
    limit : float or ndarray
        The standardised lower X̄ limit; the np chart signals when fewer than this are censored.
    """

    n: int | Integers
    censored: float | Floats
    shift: float | Floats
    ratio: float | Floats
    xbar: float | Floats
    s: float | Floats
    either: float | Floats
    se: float | Floats
    alpha: float | Floats
    limit: float | Floats
    chart: PowerChart
    seed: int

    _derived = ("arl",)

    @property
    def arl(self) -> float | Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self.either

    def table(self) -> Table:
        """One row for each case."""
        return Table({name: np.ravel(getattr(self, name)) for name in (*_COLUMNS, "arl")})

    def summary(self) -> Summary:
        wanted = ("n", "censored", "shift", "ratio", "xbar", "s", "either", "arl")
        table = Table({name: self.table()[name] for name in wanted})
        return Summary(f"Power of the {self.chart} chart", tables={"": table})


def shaped_power(
    shape: tuple[int, ...], columns: Mapping[str, Array], chart: PowerChart, seed: int
) -> Power:
    shaped = {name: column.reshape(shape)[()] for name, column in columns.items()}
    return Power(**shaped, chart=chart, seed=seed)


def checked_changes(shift: ArrayLike, ratio: ArrayLike) -> dict[str, Floats]:
    shift, ratio = arguments.as_finite(shift, "shift"), arguments.as_finite(ratio, "ratio")
    arguments.require(abs(shift) <= 100, "shift", shift, "must be within ±100 sigmas")
    arguments.require((ratio >= 0.01) & (ratio <= 100), "ratio", ratio, "must be from 0.01 to 100")
    return {"shift": shift, "ratio": ratio}


def simulated_power(
    cases: list[PowerCase], reps: int, seed: int, threads: int | None, progress: Progress = None
) -> dict[str, Floats]:
    """The columns xbar, s, either and se."""
    reps = arguments.whole(reps, "reps", 1000, 10**10)
    with parallel.job(threads, progress, len(cases)) as job:
        found = _core.power(cases, reps, seed, job)["columns"]
    if (found["se"] > 0.25 * found["either"]).any():
        warn("some chances are too small for reps to measure; s, either and arl are rough there")
    return found


def cev_power(
    n: ArrayLike,
    censored: ArrayLike,
    *,
    shift: ArrayLike = 0,
    ratio: ArrayLike = 1,
    alpha: ArrayLike = ALPHA,
    chart: PowerChart = "cev",
    dist: DistributionName = "normal",
    reps: int = REPS,
    rng: Seed = None,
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
    dist, rng, threads, progress
        As for `calibrate`.

    Returns
    -------
    Power

    Raises
    ------
    InputError
        If an argument is out of its range. The message names it.

    References
    ----------
    Steiner and MacKay, "Monitoring processes with highly censored data" (2000).

    Examples
    --------
    >>> print(f"{cev_power(5, 0.9, shift=-1).xbar:.3f}")
    0.214
    """
    law, seed = distribution(dist), seed_from(rng)
    arguments.choice(chart, "chart", get_args(PowerChart))
    n, censored, alpha = checked_designs(n, censored, alpha)
    given = {"n": n, "censored": censored, "alpha": alpha, **checked_changes(shift, ratio)}
    shape, (n, censored, alpha, shift, ratio) = arguments.broadcast(10**6, **given)
    changes = {"n": n, "censored": censored, "shift": shift, "ratio": ratio}
    if chart == "np":
        return shaped_power(
            shape, changes | _np_power(law, n, censored, alpha, shift, ratio), chart, seed
        )
    designs, which = np.unique(np.stack([n, censored, alpha], axis=1), axis=0, return_inverse=True)
    which = which.ravel()
    processes = [_process(law, share, naive=chart != "cev") for share in designs[:, 1]]
    if chart == "cev":
        limits = calibrate(*designs.T, dist=dist, rng=seed, threads=threads).table()
        lower, rate = limits["xbar"], limits["xbar_alpha"]
        widest = np.nan_to_num(limits["s"], nan=np.inf)
    else:
        limit_of = _textbook_limit if chart == "naive" else _corrected_limit
        with parallel.job(threads) as job:
            rows = [
                limit_of(process, int(size), rate, seed, job)
                for process, (size, _, rate) in zip(processes, designs, strict=True)
            ]
        (lower, rate), widest = np.reshape(rows, (-1, 2)).T, np.full(len(designs), np.inf)
    cases = [
        PowerCase(processes[i]._replace(shift=moved, ratio=scaled), size, lower[i], s=widest[i])
        for i, size, moved, scaled in zip(which, n, shift, ratio, strict=True)
    ]
    found = simulated_power(cases, reps, seed, threads, progress)
    design = {"alpha": rate[which], "limit": lower[which]}
    return shaped_power(shape, changes | found | design, chart, seed)


def _process(law: Distribution, censored: float, *, naive: bool) -> CoreProcess:
    if not censored:
        return CoreProcess(law.law, [])
    level = float(law.quantile(censored, upper=True))
    weight = level if naive else _core.conditional_mean(law.law, level, math.inf)
    return CoreProcess(law.law, [Zone(level, math.inf, weight)])


def _corrected_limit(
    process: CoreProcess, n: int, alpha: float, seed: int, job: Job
) -> tuple[float, float]:
    """The lower limit, and its true false alarm rate."""
    request = LimitRequest(process, n, alpha, upper_alpha=0.0, s_alpha=0.0, tol=TOL, seed=seed)
    found = _core.chart_limits([request], job)["columns"]
    return found["lower"][0], found["xbar_alpha"][0]


def _textbook_limit(
    process: CoreProcess, n: int, alpha: float, seed: int, job: Job
) -> tuple[float, float]:
    """The three-sigma limit whatever alpha is, and its true false alarm rate."""
    if n < 2:
        raise refusal("n", ": the textbook limit estimates sigma within subgroups of 2 or more")
    lattice = _core.mean_lattice(process, 1)
    values = lattice["start"] + lattice["step"] * np.arange(len(lattice["masses"]))
    c4 = math.sqrt(2 / (n - 1)) * math.exp(math.lgamma(n / 2) - math.lgamma((n - 1) / 2))
    sigma = _core.mean_spread(process, n, 10_000_000 // n, seed, job) / c4
    limit = float(values @ lattice["masses"]) - 3 * sigma / math.sqrt(n)
    return limit, _core.power([PowerCase(process, n, limit)], 1, seed, job)["columns"]["xbar"][0]


def _np_power(
    law: Distribution, n: Array, censored: Floats, alpha: Floats, shift: Floats, ratio: Floats
) -> dict[str, Array]:
    from scipy.special import bdtr

    arguments.require(censored > 0, "censored", censored, "leaves the np chart nothing to count")
    rule = np.empty(len(n), dtype=np.int64)
    for case, size in enumerate(n):
        rates = np.maximum(bdtr(np.arange(size), size, censored[case]), 1e-300)
        rule[case] = 1 + np.argmin(np.abs(np.log(rates / alpha[case])))
    moved = law.tail((law.quantile(censored, upper=True) - shift) / ratio, upper=True)
    power = bdtr(rule - 1, n, moved)
    return {
        "xbar": power,
        "s": np.full(len(n), np.nan),
        "either": power,
        "se": np.zeros(len(n)),
        "alpha": bdtr(rule - 1, n, censored),
        "limit": rule,
    }
