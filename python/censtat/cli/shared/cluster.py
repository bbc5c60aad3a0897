"""The Dask cluster that --scheduler names."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from censtat.cli.shared.console import note
from censtat.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor


@contextmanager
def executor_at(scheduler: str | None) -> Iterator["Executor | None"]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install censtat with its dask extra") from None
    # Dask logs a traceback for each message that a dead scheduler doesn't answer.
    for name in ("distributed", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: can't reach {scheduler} ({error})") from None
    try:
        if not client.nthreads():
            note("waiting for a worker to join the cluster")
        yield client.get_executor()
    finally:
        with suppress(Exception):  # closing fails if the scheduler has died
            client.close(timeout=5)
