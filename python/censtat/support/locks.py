"""Taking turns at files that several runs read, change and write back."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def _wait_for(folder: str) -> int:
    """A descriptor that holds the lock until it is closed, or its process ends in any way."""
    if sys.platform == "win32":
        import msvcrt

        descriptor = os.open(os.path.join(folder, ".censtat.lock"), os.O_CREAT | os.O_RDWR)
        while True:
            with suppress(PermissionError):
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
                return descriptor
            time.sleep(0.05)
    else:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        # Some network drives have no locks. The writer still checks what it replaces.
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        return descriptor


@contextmanager
def taking_turns_at(path: str | None) -> Iterator[None]:
    """Waits until no other run is at work in the path's folder. Without a path, does nothing."""
    descriptor = None
    # A folder that can't be opened is reported when the file is written.
    with suppress(OSError):
        descriptor = _wait_for(os.path.dirname(os.path.realpath(path))) if path else None
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)
