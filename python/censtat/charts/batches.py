"""Runs a grid of designs: here or on an executor, in one go or against a checkpoint."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from censtat import _core
from censtat.errors import InputError
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.atomic import PathLike
from censtat.support.jobs import Job

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_WIDTH = 6
# Enough to keep a large cluster busy, without holding every batch's future at once.
_IN_FLIGHT = 2048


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
    designs = grid.n.copy(), grid.censored.copy(), grid.alpha.copy()
    return _core.calibrate(grid.law, designs, *grid[4:], how)


def run_grid(
    grid: Grid, how: Job, executor: "Executor | None", checkpoint: PathLike | None
) -> Floats:
    """A row for each design: xbar, s, their standard errors, and their rates."""
    if executor is None and checkpoint is None:
        return _core.calibrate(grid.law, grid[1:4], *grid[4:], how).reshape(-1, _WIDTH)
    from concurrent import futures

    if not isinstance(executor, futures.Executor | None):
        raise InputError(
            "executor must be a concurrent.futures.Executor; for Dask pass client.get_executor()"
        )
    from censtat.charts.checkpoint import Checkpoint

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
    # A batch takes a fraction of a second, which is all that a killed run can lose.
    size = max(threads, min(int(512 * threads * min(1, grid.tol / 1e-3) ** 2), len(rows) // 32))
    parts = _unfinished(done.copy(), size)
    if executor is None:
        for part in parts:
            finish(part.start, run_batch(grid.part(part), (threads, None)))
    else:
        _distribute(executor, parts, lambda part: (grid.part(part), (threads, None)), finish)
    return rows


def _unfinished(done: Flags, size: int) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(done, prepend=True, append=True)).tolist()
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        yield from (slice(first, min(first + size, end)) for first in range(start, end, size))


def _distribute(
    executor: "Executor",
    parts: Iterator[slice],
    task: Callable[[slice], tuple[Grid, Job]],
    finish: Callable[[int, Floats], None],
) -> None:
    from concurrent.futures import FIRST_COMPLETED, wait

    pending: dict[Future[Floats], int] = {}
    try:
        while True:
            for part in islice(parts, _IN_FLIGHT - len(pending)):
                pending[executor.submit(run_batch, *task(part))] = part.start
            if not pending:
                return
            # The timeout lets Ctrl-C through on every platform.
            ready = wait(pending, 0.2, FIRST_COMPLETED).done
            # Successes go first, so that a lost worker doesn't cost them.
            for future in sorted(ready, key=lambda f: f.cancelled() or f.exception() is not None):
                finish(pending.pop(future), future.result())
    finally:
        for future in pending:
            future.cancel()
