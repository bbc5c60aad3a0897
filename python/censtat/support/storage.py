"""Stored files: written whole or not at all, by one run at a time, and marked with a version."""

import json
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

from censtat import _core
from censtat.errors import InputError, NewerFormatError
from censtat.support.arguments import path_of

PathLike: TypeAlias = str | os.PathLike[str]


def is_write_protected(path: PathLike) -> bool:
    """Replacing a file needs only leave to write in its folder, so its own mode is looked at."""
    return os.path.isfile(path) and not (os.stat(path).st_mode & 0o222 and os.access(path, os.W_OK))


def _is_a_stream(path: PathLike) -> bool:
    """A pipe, a device, or whatever an open descriptor points to, which may be a log file."""
    names_a_descriptor = re.match(r"/dev/(std|fd/)|/proc/[^/]+/fd/", os.path.abspath(path))
    return bool(names_a_descriptor) or (os.path.exists(path) and not os.path.isfile(path))


def _append(path: PathLike, data: bytes) -> None:
    own_stream = {"/dev/stdout": sys.stdout, "/dev/stderr": sys.stderr}.get(os.path.abspath(path))
    if own_stream is None:
        with open(path, "ab") as file:
            file.write(data)
        return
    # Opened anew, it would have a position of its own, and later output would write over this.
    own_stream.flush()
    own_stream.buffer.write(data)
    own_stream.buffer.flush()


def _replace(path: PathLike, data: bytes) -> None:
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    draft = os.path.join(folder, f".{name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            os.chmod(draft, os.stat(target).st_mode)
        try:
            os.replace(draft, target)
        except PermissionError as error:
            cause = "another program, such as Excel, has it open; close it there"
            raise PermissionError(error.errno, cause) from error
    finally:
        with suppress(OSError):
            os.unlink(draft)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    name = path_of(path, "path")
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if _is_a_stream(name):
            _append(name, data)
        elif is_write_protected(name):
            raise InputError(f"can't write {name}: it is write-protected")
        else:
            _replace(name, data)
    except OSError as error:
        raise InputError(f"can't write {name}: {error.strerror}") from error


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


def header(kind: str, version: int) -> dict[str, Any]:
    return {"format": f"censtat {kind}", "version": version, "written_by": _core.__version__}


def parse_stored(text: bytes, path: object, kind: str, newest: int) -> dict[str, Any]:
    """A JSON object of the given kind, in a version that this release knows."""
    try:
        found = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not a censtat {kind}: {error}") from None
    if not isinstance(found, dict) or found.get("format") != f"censtat {kind}":
        raise InputError(f"{path} is not a censtat {kind}")
    version = found.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is damaged: its version is {version!r}")
    refuse_newer(path, version, newest)
    return found


def refuse_newer(path: object, version: int, newest: int) -> None:
    if version > newest:
        raise NewerFormatError(
            f"{path} has format version {version}, newer than the {newest} that censtat "
            f"{_core.__version__} reads; upgrade censtat"
        )
