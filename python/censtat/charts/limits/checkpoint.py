"""The journal of a calibration's finished batches.

The first line is JSON that names the settings. Each further line is one batch: the index of its
first design, its rows as little-endian doubles in base64, and a CRC-32 of both. A batch counts
only if its line is whole, so a run may be killed at any moment.
"""

import base64
import json
import os
import zlib
from collections.abc import Iterator

import numpy as np

from censtat.errors import InputError
from censtat.support.arguments import Floats, path_of
from censtat.support.storage import PathLike, header, parse_stored, write_atomically

VERSION = 1
_KIND = "calibration checkpoint"


class Checkpoint:
    def __init__(self, path: PathLike, settings: dict[str, object]) -> None:
        self.path = path_of(path, "checkpoint")
        if not os.path.exists(path) or (os.path.isfile(path) and not os.path.getsize(path)):
            write_atomically(path, json.dumps(header(_KIND, VERSION) | settings) + "\n")
        try:
            with open(path, "rb") as file:
                stored = parse_stored(file.readline(10_000), self.path, _KIND, VERSION)
        except OSError as error:
            raise InputError(f"can't read {self.path}: {error.strerror}") from error
        if differing := [name for name in settings if stored.get(name) != settings[name]]:
            raise InputError(
                f"the checkpoint {self.path} was made with other settings "
                f"({', '.join(differing)}); repeat the same call, or name a new file"
            )

    def batches(self) -> Iterator[tuple[int, Floats]]:
        """The first index and the flat rows of each whole batch."""
        with open(self.path, "rb") as file:
            file.readline()
            for line in file:
                body, _, check = line.strip().rpartition(b" ")
                if body and check == b"%08x" % zlib.crc32(body):
                    start, rows = body.split()
                    yield int(start), np.frombuffer(base64.b64decode(rows), "<f8")

    def add(self, start: int, rows: Floats) -> None:
        body = b"%d %s" % (start, base64.b64encode(rows.astype("<f8").tobytes()))
        try:
            with open(self.path, "ab") as file:
                # The leading line end closes whatever a killed run left half written.
                file.write(b"\n%s %08x" % (body, zlib.crc32(body)))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"can't write {self.path}: {error.strerror}") from error
