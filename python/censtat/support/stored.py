"""The header that every stored format carries."""

import json
from typing import Any

from censtat import _core
from censtat.errors import InputError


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
        raise InputError(
            f"{path} has format version {version}, newer than the {newest} that censtat "
            f"{_core.__version__} reads; upgrade censtat"
        )
