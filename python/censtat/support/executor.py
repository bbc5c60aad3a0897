"""Work that runs on an executor, which may be a cluster of other machines."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from censtat import _core
from censtat.errors import CenstatError, ClusterError, InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_Result = TypeVar("_Result")
# Enough to keep a large cluster busy, without holding every task's future at once.
_IN_FLIGHT = 2048
# A worker that dies just as its task ends may take the result with it.
_MOST_TRIES = 3


class _Task(NamedTuple):
    key: int
    arguments: tuple[object, ...]
    tries: int = 1


def check_executor(executor: object) -> None:
    from concurrent.futures import Executor

    if not isinstance(executor, Executor | None):
        raise InputError(
            "executor must be a concurrent.futures.Executor; for Dask pass client.get_executor()"
        )


def in_the_same_release(version: str, work: Callable[..., _Result], *arguments: object) -> _Result:
    """Runs on the worker. Another release may give other numbers."""
    if version != _core.__version__:
        raise ClusterError(
            f"a worker runs censtat {_core.__version__}, and this is {version}; "
            "install the same release on every worker"
        )
    return work(*arguments)


def _failure(future: "Future[_Result]") -> str | None:
    if future.cancelled():
        return "a task was cancelled"
    if (error := future.exception()) is None:
        return None
    if isinstance(error, CenstatError):
        raise error
    hint = "; is this release of censtat on every worker?" if "censtat" in str(error) else ""
    return f"{type(error).__name__}: {error}{hint}"


def distribute(
    executor: "Executor",
    work: Callable[..., _Result],
    tasks: Iterator[tuple[int, tuple[object, ...]]],
    finish: Callable[[int, _Result], None],
    advice: str,
) -> None:
    """Calls `finish` with each task's key and result. `advice` ends any error's message."""
    from concurrent.futures import FIRST_COMPLETED, wait

    pending: dict[Future[_Result], _Task] = {}
    checked_work = partial(in_the_same_release, _core.__version__, work)

    def submit(task: _Task) -> None:
        try:
            pending[executor.submit(checked_work, *task.arguments)] = task
        except Exception as error:  # each kind of executor has its own
            raise ClusterError(f"the executor takes no more work ({error}); {advice}") from error

    try:
        while True:
            for key, arguments in islice(tasks, _IN_FLIGHT - len(pending)):
                submit(_Task(key, arguments))
            if not pending:
                return
            # The timeout lets Ctrl-C through, and `wait` alone may never see a cancellation.
            wait(pending, 0.2, FIRST_COMPLETED)
            ended = [future for future in pending if future.done()]
            # Successes go first, so that a failure doesn't cost them.
            ended.sort(key=lambda future: future.cancelled() or future.exception() is not None)
            for future in ended:
                task, failure = pending.pop(future), _failure(future)
                if failure is None:
                    finish(task.key, future.result())
                elif task.tries < _MOST_TRIES and not future.cancelled():
                    submit(task._replace(tries=task.tries + 1))
                else:
                    raise ClusterError(f"the executor lost its work ({failure}); {advice}")
    finally:
        for future in pending:
            with suppress(Exception):  # a dead scheduler can't be told
                future.cancel()
