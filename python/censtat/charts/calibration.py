"""Standardised CEV control limits for many designs at once."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from censtat.charts.batches import Grid, run_grid
from censtat.errors import warn
from censtat.likelihood.distributions import distribution
from censtat.support import arguments
from censtat.support.arguments import Array, Floats, Integers
from censtat.support.atomic import PathLike
from censtat.support.jobs import Progress, Seed, job, seed_from
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

if TYPE_CHECKING:
    from concurrent.futures import Executor

ALPHA = 0.0027
TOL = 1e-3
LARGEST_SUBGROUP = 1000
MOST_DESIGNS = 10_000_000
ALPHA_RANGE = (1e-8, 0.25)
_BELOW_ONE = 1 - 2**-53
_COLUMNS = ("n", "censored", "alpha", "xbar", "s", "xbar_se", "s_se", "xbar_alpha", "s_alpha")


@result
class Calibration(Plotted):
    """Control limits in sigmas from mu. Its plot shows them against the censored share.

    Attributes
    ----------
    xbar, s : float or ndarray
        The X̄ limit (lower for right censoring, upper for left) and the upper S limit.
        A subgroup of one has no S, and NaN stands for it.
    xbar_se, s_se : float or ndarray
        Monte Carlo standard errors. X̄ is computed without simulation, so its error is 0.
    xbar_alpha, s_alpha : float or ndarray
        The false alarm rates achieved: `alpha`, unless too few units are measured to reach it.
    """

    n: Any
    censored: Any
    alpha: Any
    xbar: Any
    s: Any
    xbar_se: Any
    s_se: Any
    xbar_alpha: Any
    s_alpha: Any
    dist: str
    censoring: str
    tol: float
    seed: int

    def table(self) -> Table:
        """One row for each design."""
        return Table({name: np.ravel(getattr(self, name)) for name in _COLUMNS})

    def summary(self) -> Summary:
        title = f"Standardised CEV limits, {self.dist}, {self.censoring}-censored"
        table = Table({name: column for name, column in self.table().items() if name != "xbar_se"})
        return Summary(title, {"tol": self.tol, "seed": self.seed}, {"": table})


def checked_designs(
    n: ArrayLike, censored: ArrayLike, alpha: ArrayLike
) -> tuple[Integers, Floats, Floats]:
    return (
        arguments.as_counts(n, "n", 1, LARGEST_SUBGROUP),
        checked_shares(censored),
        arguments.as_fractions(alpha, "alpha", *ALPHA_RANGE),
    )


def checked_shares(censored: ArrayLike) -> Floats:
    return arguments.as_fractions(censored, "censored", 0, _BELOW_ONE)


def checked_tol(tol: float) -> float:
    return arguments.fraction(tol, "tol", 1e-5, 1)


def _warn_if_alpha_is_out_of_reach(designs: dict[str, Array]) -> None:
    falls_short = designs["xbar_alpha"] < designs["alpha"]
    if falls_short.any():
        first = Table(designs).row(int(falls_short.argmax()))
        warn(
            f"alpha can't be reached in {falls_short.sum():,} of {len(falls_short):,} designs, "
            f"where so much is censored that any measured value signals: n {first['n']} with "
            f"{first['censored']:.10g} censored has a rate of {first['xbar_alpha']:.3g}. "
            "See xbar_alpha and s_alpha"
        )


def calibrate(
    n: ArrayLike,
    censored: ArrayLike,
    alpha: ArrayLike = ALPHA,
    *,
    dist: str = "normal",
    censoring: str = "right",
    tol: float = TOL,
    rng: Seed = None,
    threads: int | None = None,
    executor: "Executor | None" = None,
    checkpoint: PathLike | None = None,
    progress: Progress = None,
) -> Calibration:
    """Standardised limits of the CEV X̄ and S charts. The first three arguments broadcast.

    Parameters
    ----------
    n : int or array_like
        Subgroup size, from 1 to 1,000.
    censored : float or array_like
        The share of units censored while the process is in control.
    alpha : float or array_like
        The one-sided false alarm rate of each chart, from 1e-8 to 0.25.
    dist : str
        As for `fit`. Limits for the positive families apply to ln x.
    censoring : {"right", "left"}
        The tail that is censored.
    tol : float
        The largest standard error allowed in a limit, from 1e-5.
    rng : seed or numpy.random.Generator
        A design's limits depend only on the seed and the design itself.
    threads : int
        Defaults to ``CENSTAT_THREADS``, else the usable cores. With an executor it is the
        number of threads in each task, and defaults to 1.
    executor : concurrent.futures.Executor
        Runs batches of designs elsewhere, such as on ``dask_client.get_executor()``.
    checkpoint : path
        Finished batches are kept in this file, and a later identical call resumes from it.
    progress : bool or callable
        True shows a bar; a function is called with the designs done and their total.

    Returns
    -------
    Calibration

    Raises
    ------
    InputError
        If an argument is out of its range. The message names it.
    ClusterError
        If work that was sent to the executor doesn't come back.

    References
    ----------
    Steiner and MacKay, "Monitoring processes with highly censored data", *Journal of Quality
    Technology* (2000).

    Examples
    --------
    >>> limits = calibrate(5, 0.86)
    >>> print(f"{limits.xbar:.3f} {limits.s:.2f}")
    -1.096 1.59
    """
    law, tol, seed = distribution(dist).law, checked_tol(tol), seed_from(rng)
    right = arguments.choice(censoring, "censoring", ("right", "left")) == "right"
    n, censored, alpha = checked_designs(n, censored, alpha)
    shape, designs = arguments.broadcast(MOST_DESIGNS, n=n, censored=censored, alpha=alpha)
    n, censored, alpha = designs
    threads = 1 if threads is None and executor is not None else threads
    with job(threads, progress, len(n)) as how:
        rows = run_grid(Grid(law, n, censored, alpha, right, tol, seed), how, executor, checkpoint)
    columns = dict(zip(_COLUMNS, (*designs, *rows.T), strict=True))
    _warn_if_alpha_is_out_of_reach(columns)
    shaped = {name: column.reshape(shape)[()] for name, column in columns.items()}
    return Calibration(**shaped, dist=dist, censoring=censoring, tol=tol, seed=seed)
