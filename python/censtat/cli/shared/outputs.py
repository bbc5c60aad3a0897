"""The files that a command is to write, checked before it does any work."""

import os
import shlex
import sys
from collections.abc import Iterable

from censtat.errors import InputError
from censtat.support.storage import is_write_protected


def command_line() -> str:
    return shlex.join(["censtat", *sys.argv[1:]])


def _identity(path: str) -> object:
    """Equal for two paths to one file, whether or not it exists yet."""
    if os.path.exists(path):
        status = os.stat(path)
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _check_writable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise InputError(f"can't write {path}: it is a folder")
    if os.path.exists(path) and not os.path.isfile(path):
        return
    if not os.path.isdir(folder):
        raise InputError(f"can't write {path}: there is no such folder")
    if not os.access(folder, os.W_OK) or is_write_protected(path):
        raise InputError(f"can't write {path}: it is write-protected")


def check_outputs(inputs: Iterable[str | None], outputs: Iterable[str | None]) -> None:
    read = {_identity(path) for path in inputs if path and os.path.isfile(path)}
    written = set()
    for path in filter(None, outputs):
        if _identity(path) in read:
            raise InputError(f"{path} is an input, and would be overwritten")
        if _identity(path) in written:
            raise InputError(f"{path} is named for two outputs; give each its own file")
        written.add(_identity(path))
        _check_writable(path)
