"""Writing a file so that it is either whole or as it was."""

import os
from contextlib import suppress
from typing import TypeAlias

from censtat.errors import InputError
from censtat.support.arguments import path_of

PathLike: TypeAlias = str | os.PathLike[str]


def write_atomically(path: PathLike, content: str | bytes) -> None:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    target = os.path.realpath(path_of(path, "path"))
    folder, name = os.path.split(target)
    draft = os.path.join(folder, f".{name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device must be written to, not replaced.
            with open(path, "wb") as file:
                file.write(data)
            return
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            os.chmod(draft, os.stat(target).st_mode)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"can't write {os.fspath(path)}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            os.unlink(draft)
