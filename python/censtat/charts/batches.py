"""Runs a grid of designs: here or on an executor, in one go or against a checkpoint."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from censtat import _core
from censtat.charts.checkpoint import Checkpoint
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.atomic import PathLike
from censtat.support.jobs import Job
from censtat.support.remote import check_executor, distribute

if TYPE_CHECKING:
    from concurrent.futures import Executor

# The numbers in a design's row.
_WIDTH = 6


class Grid(NamedTuple):
    law: str
    n: Integers
    censored: Floats
    alpha: Floats
    right_censored: bool
    tol: float
    seed: int

    def part(self, rows: slice) -> "Grid":
        return self._replace(n=self.n[rows], censored=self.censored[rows], alpha=self.alpha[rows])

    def settings(self) -> dict[str, Any]:
        from hashlib import sha256

        def digest(column: Any) -> str:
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


def run_batch(grid: Grid, how: Job) -> Floats:
    # Arrays that were sent to a worker may arrive unaligned.
    aligned = grid._replace(n=grid.n.copy(), censored=grid.censored.copy(), alpha=grid.alpha.copy())
    return _core.calibrate(aligned, how)


def _batch_size(grid: Grid, threads: int) -> int:
    """A batch takes a fraction of a second, which is all that a killed run can lose."""
    quick_enough = int(512 * threads * min(1, grid.tol / 1e-3) ** 2)
    return max(threads, min(quick_enough, len(grid.n) // 32))


def run_grid(
    grid: Grid, how: Job, executor: "Executor | None", checkpoint: PathLike | None
) -> Floats:
    """A row for each design: xbar, s, their standard errors, and their rates."""
    if executor is None and checkpoint is None:
        return _core.calibrate(grid, how).reshape(-1, _WIDTH)
    check_executor(executor)
    threads, report = how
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
            finish(part.start, run_batch(grid.part(part), (threads, None)))
    else:
        tasks = ((part.start, (grid.part(part), (threads, None))) for part in parts)
        advice = "give a checkpoint to keep finished work"
        if journal:
            advice = f"finished work is in {journal.path}, so repeat the same call to go on"
        distribute(executor, run_batch, tasks, finish, advice)
    return rows


def _unfinished(done: Flags, size: int) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(done, prepend=True, append=True))
    for start, end in np.reshape(edges, (-1, 2)).tolist():
        yield from (slice(first, min(first + size, end)) for first in range(start, end, size))
