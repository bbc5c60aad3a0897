"""A report's pictures. Many are shared among processes, since matplotlib draws on one thread.

Each worker is this module in a new Python. That is the same on every platform: it needs no fork,
and unlike `multiprocessing` on Windows it never runs the caller's script again.
"""

import base64
import pickle
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

from censtat.present.plots.canvas import draw, rendered
from censtat.support.result import Result
from censtat.tolerance.cmh17.allowables_result import Allowables

# One result's, as SVG files in base 64.
Pictures: TypeAlias = list[str]

# A worker takes as long to start as three pictures take to draw, and about 100 MB.
_LEAST_FOR_A_PROCESS = 5
_MOST_PROCESSES = 8


def _pictures(result: Result, label: str) -> Pictures:
    if isinstance(result, Allowables):
        from censtat.present.plots.allowables import record_pictures

        figures = list(record_pictures(result, label))
    else:
        figures = [draw(result, None, label)]
    return [base64.b64encode(rendered(figure, "svg")).decode() for figure in figures]


def _drawn_here(results: Sequence[Result], label: str) -> list[Pictures]:
    return [_pictures(result, label) for result in results]


def _drawn_by_a_worker(task: bytes) -> list[Pictures] | None:
    """None if it failed, or had anything to say."""
    # With -P, a file in the user's folder can't stand in for a library.
    command = [sys.executable, "-P", "-m", __name__]
    try:
        done = subprocess.run(command, input=task, capture_output=True, check=True)
        return None if done.stderr else list(pickle.loads(done.stdout))
    except (OSError, subprocess.CalledProcessError, pickle.UnpicklingError):
        return None


def pictures_of(results: Sequence[Result], label: str, threads: int) -> list[Pictures]:
    """What a worker doesn't deliver is drawn here, so any warning or error is the usual one."""
    n_processes = min(threads, _MOST_PROCESSES, len(results) // _LEAST_FOR_A_PROCESS)
    if n_processes < 2:
        return _drawn_here(results, label)
    own_share, *shares = (results[first::n_processes] for first in range(n_processes))
    found: list[Pictures] = [[] for _ in results]
    with ThreadPoolExecutor(len(shares)) as waiting:
        delivered = waiting.map(_drawn_by_a_worker, [pickle.dumps((s, label)) for s in shares])
        found[::n_processes] = _drawn_here(own_share, label)
        for first, (share, pictures) in enumerate(zip(shares, delivered, strict=True), 1):
            found[first::n_processes] = pictures or _drawn_here(share, label)
    return found


if __name__ == "__main__":
    pickle.dump(_drawn_here(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
