"""Standardised CEV control limits for many designs at once."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.charts.limits.checkpoint import Checkpoint
from censtat.charts.options import ALPHA, ALPHA_RANGE, LARGEST_SUBGROUP, TOL, TOL_RANGE
from censtat.errors import warn
from censtat.likelihood.distributions import distribution
from censtat.support import arguments, parallel
from censtat.support.arguments import Array, Flags, Floats, Integers
from censtat.support.choices import CensoredSide, DistributionName
from censtat.support.executor import check_executor, distribute
from censtat.support.parallel import Job, Progress, Seed, seed_from
from censtat.support.result import Plotted, Summary, result
from censtat.support.storage import PathLike
from censtat.support.table import Table

if TYPE_CHECKING:
    from concurrent.futures import Executor

# The numbers in a design's row, in the order in which a checkpoint stores them.
_ROW = ("xbar", "s", "xbar_se", "s_se", "xbar_alpha", "s_alpha")
_WIDTH = len(_ROW)
_COLUMNS = ("n", "censored", "alpha", *_ROW)
_BELOW_ONE = 1 - 2**-53
MOST_DESIGNS = 10_000_000


class DesignGrid(NamedTuple):
    law: str
    n: Integers
    censored: Floats
    alpha: Floats
    right_censored: bool
    tol: float
    seed: int

    def part(self, rows: slice) -> "DesignGrid":
        return self._replace(n=self.n[rows], censored=self.censored[rows], alpha=self.alpha[rows])

    def settings(self) -> dict[str, object]:
        from hashlib import sha256

        def digest(column: Array) -> str:
            return sha256(column.astype("<f8").tobytes()).hexdigest()

        return {
            "law": self.law,
            "censoring": "right" if self.right_censored else "left",
            "tol": self.tol,
            "seed": self.seed,
            "designs": len(self.n),
            "n": digest(self.n),
            "censored": digest(self.censored),
            "alpha": digest(self.alpha),
        }


def _run_batch(grid: DesignGrid, job: Job) -> Floats:
    # Arrays that were sent to a worker may arrive unaligned.
    aligned = grid._replace(n=grid.n.copy(), censored=grid.censored.copy(), alpha=grid.alpha.copy())
    found = _core.calibrate(aligned, job)
    return np.column_stack([found[name] for name in _ROW]).ravel()


def _batch_size(grid: DesignGrid, threads: int) -> int:
    """A batch takes a fraction of a second, which is all that a killed run can lose."""
    quick_enough = int(512 * threads * min(1, grid.tol / 1e-3) ** 2)
    return max(threads, min(quick_enough, len(grid.n) // 32))


def _run_grid(
    grid: DesignGrid, job: Job, executor: "Executor | None", checkpoint: PathLike | None
) -> dict[str, Floats]:
    """For each design: xbar, s, their standard errors, and their rates."""
    if executor is None and checkpoint is None:
        return _core.calibrate(grid, job)
    check_executor(executor)
    threads, report = job.threads, job.report
    journal = None if checkpoint is None else Checkpoint(checkpoint, grid.settings())
    rows, done = np.empty((len(grid.n), _WIDTH)), np.zeros(len(grid.n), dtype=bool)

    def store(start: int, flat: Floats) -> None:
        part = slice(start, start + len(flat) // _WIDTH)
        rows[part], done[part] = flat.reshape(-1, _WIDTH), True

    for start, flat in journal.batches() if journal else ():
        store(start, flat)
    finished = int(done.sum())

    def finish(start: int, flat: Floats) -> None:
        nonlocal finished
        store(start, flat)
        if journal:
            journal.add(start, flat)
        finished += len(flat) // _WIDTH
        if report:
            report(finished)

    if report:
        report(finished)
    parts = _unfinished(done.copy(), _batch_size(grid, threads))
    if executor is None:
        for part in parts:
            finish(part.start, _run_batch(grid.part(part), Job(threads)))
    else:
        tasks = ((part.start, (grid.part(part), Job(threads))) for part in parts)
        advice = "give a checkpoint to keep finished work"
        if journal:
            advice = f"finished work is in {journal.path}, so repeat the same call to go on"
        distribute(executor, _run_batch, tasks, finish, advice)
    return dict(zip(_ROW, rows.T, strict=True))


def _unfinished(done: Flags, size: int) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(done, prepend=True, append=True))
    for start, end in np.reshape(edges, (-1, 2)).tolist():
        yield from (slice(first, min(first + size, end)) for first in range(start, end, size))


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

    n: int | Integers
    censored: float | Floats
    alpha: float | Floats
    xbar: float | Floats
    s: float | Floats
    xbar_se: float | Floats
    s_se: float | Floats
    xbar_alpha: float | Floats
    s_alpha: float | Floats
    dist: DistributionName
    censoring: CensoredSide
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
        checked_censored_shares(censored),
        arguments.as_fractions(alpha, "alpha", *ALPHA_RANGE),
    )


def checked_censored_shares(censored: ArrayLike) -> Floats:
    return arguments.as_fractions(censored, "censored", 0, _BELOW_ONE)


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
    dist: DistributionName = "normal",
    censoring: CensoredSide = "right",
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
    law, tol, seed = (
        distribution(dist).law,
        arguments.fraction(tol, "tol", *TOL_RANGE),
        seed_from(rng),
    )
    right = arguments.choice(censoring, "censoring", get_args(CensoredSide)) == "right"
    n, censored, alpha = checked_designs(n, censored, alpha)
    shape, designs = arguments.broadcast(MOST_DESIGNS, n=n, censored=censored, alpha=alpha)
    n, censored, alpha = designs
    threads = 1 if threads is None and executor is not None else threads
    with parallel.job(threads, progress, len(n)) as job:
        grid = DesignGrid(law, n, censored, alpha, right, tol, seed)
        found = _run_grid(grid, job, executor, checkpoint)
    columns = {"n": n, "censored": censored, "alpha": alpha, **found}
    _warn_if_alpha_is_out_of_reach(columns)
    shaped = {name: column.reshape(shape)[()] for name, column in columns.items()}
    return Calibration(**shaped, dist=dist, censoring=censoring, tol=tol, seed=seed)
