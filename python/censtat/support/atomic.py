"""Writing a file so that it is either whole or as it was."""

import os
import re
import sys
from contextlib import suppress
from typing import TypeAlias

from censtat.errors import InputError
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
