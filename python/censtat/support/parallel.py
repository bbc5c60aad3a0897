"""The options that say how long work runs: `rng=`, `threads=` and `progress=`."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np

from censtat.support.arguments import flag, refusal, whole

Progress: TypeAlias = bool | Callable[[int, int], object] | None
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"

DEFAULT_SEED = 0
# Seeds stay below this so that JSON readers in any language keep them whole.
_SEEDS = 2**53


class Job(NamedTuple):
    """How the core runs one piece of work."""

    threads: int
    # Is called with the number of items done.
    report: Callable[[int], None] | None = None


def seed_from(rng: Seed) -> int:
    """A seed that, passed as `rng=`, repeats the result."""
    if rng is None:
        return DEFAULT_SEED
    if isinstance(rng, int | np.integer) and 0 <= rng < _SEEDS:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(_SEEDS))
    except (TypeError, ValueError) as error:
        raise refusal("rng", f": {rng!r} is not a seed or a generator ({error})") from None


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return whole(threads, "threads", 1, 4096)
    if setting := os.environ.get("CENSTAT_THREADS", "").strip():
        return whole(int(setting) if setting.isdecimal() else setting, "CENSTAT_THREADS", 1, 4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def job(threads: int | None, progress: Progress = None, total: int = 0) -> Iterator[Job]:
    """The thread count, and a callback that takes the number of items done."""
    count = thread_count(threads)
    if callable(progress):

        def call(done: int) -> None:
            progress(done, total)

        yield Job(count, call)
    elif progress is not None and flag(progress, "progress"):
        from tqdm import tqdm

        with tqdm(total=total, leave=False) as bar:

            def advance(done: int) -> None:
                bar.update(done - bar.n)

            yield Job(count, advance)
    else:
        yield Job(count)


class SimulationOptions(NamedTuple):
    """How a result's later simulations run."""

    seed: int
    threads: int | None
    progress: Progress = None

    @classmethod
    def of(cls, rng: Seed, threads: int | None) -> "SimulationOptions":
        return cls(seed_from(rng), None if threads is None else thread_count(threads))

    def changed(self, rng: Seed, threads: int | None, progress: Progress) -> "SimulationOptions":
        """With those of the options that are given."""
        seed = self.seed if rng is None else seed_from(rng)
        return SimulationOptions(seed, self.threads if threads is None else threads, progress)

    def job(self, total: int = 0) -> AbstractContextManager[Job]:
        return job(self.threads, self.progress, total)
