"""A file's bytes, unpacked if they are compressed, and what kind of file they make."""

import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from importlib import import_module
from itertools import islice
from typing import IO

from censtat.errors import InputError
from censtat.support.storage import PathLike
from censtat.support.text import some_of

MOST_BYTES = 10**9
# No table of measurements packs a hundredfold, so a large file that does is refused unread.
_MOST_GROWTH, _SMALL_ENOUGH = 100, 10**8
_CHUNK = 1 << 22
_SAVE_AGAIN = "save it as xlsx or CSV"
# Each module of the standard library that unpacks a file, by the file's first bytes.
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ\0": "lzma"}
_FROM_A_FRAME = "load it with pandas or polars, and save it as CSV or pass its columns in Python"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as plain xlsx or CSV",
    b"ARROW1\0": f"an Arrow or Feather file; {_FROM_A_FRAME}",
    b"%PDF-": "a PDF document; ask for the data as xlsx or CSV",
    b"SQLite format 3\0": "an SQLite database; export its table as CSV",
    b"7z\xbc\xaf": "a 7z archive; unpack it, and name the file inside",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
}


def most_unpacked(n_packed: int) -> int:
    """The number of bytes that a compressed file or a workbook of this size may unpack to."""
    return min(MOST_BYTES, max(_SMALL_ENOUGH, _MOST_GROWTH * n_packed))


def _too_large() -> InputError:
    return InputError(f"it is larger than the limit of {MOST_BYTES / 1e9:g} GB")


def too_large_unpacked(most: int) -> InputError:
    if most == MOST_BYTES:
        return InputError(f"it unpacks to more than the limit of {MOST_BYTES / 1e9:g} GB")
    return InputError(
        f"it unpacks to more than {most / 1e6:,.0f} MB, over {_MOST_GROWTH} times its size; "
        "if that is right, give it as a plain CSV file"
    )


def _chunks(file: IO[bytes], most: int, refusal: InputError) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        if (size := size + len(chunk)) > most:
            raise refusal
        yield chunk


def contents(path: PathLike) -> bytes:
    """The bytes of a file, or of standard input for "-"."""
    try:
        if path != "-" and os.stat(path).st_size > MOST_BYTES:
            raise _too_large()
        if path == "-" and sys.stdin is None:
            raise InputError("it is closed")
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            return b"".join(_chunks(file, MOST_BYTES, _too_large()))
    except OSError as error:
        raise InputError(f"can't be read: {error.strerror}") from error


def unpacked(data: bytes) -> bytes:
    """The bytes of text or of a workbook. Any other kind of file is refused by name."""
    for start, module in _COMPRESSIONS.items():
        if re.match(start, data):
            data = _decompressed(data, module)
            break
    for start, kind in _REFUSED.items():
        if data.startswith(start):
            raise InputError(f"it is {kind}")
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        raise InputError(f"it is a Parquet file; {_FROM_A_FRAME}")
    if data[257:262] == b"ustar":
        raise InputError("it is a tar archive; unpack it, and name the file inside")
    if is_zip(data):
        _require_a_workbook(data)
    return data


def _decompressed(data: bytes, module: str) -> bytes:
    library = import_module(module)
    damage = (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError))
    most = most_unpacked(len(data))

    def chunks() -> Iterator[bytes]:
        with library.open(io.BytesIO(data)) as file:
            yield from _chunks(file, most, too_large_unpacked(most))

    try:
        first_chunks = list(islice(rest := chunks(), _SMALL_ENOUGH // _CHUNK))
        # The rest is only measured at first, so that refusing it takes no memory.
        return b"".join(chunks() if sum(map(len, rest)) else first_chunks)
    except damage as error:
        raise InputError(f"it is compressed, but damaged or cut short ({error})") from None


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _require_a_workbook(data: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"it is a damaged xlsx workbook or zip archive ({error})") from None
    if sum(member.file_size for member in members) > (most := most_unpacked(len(data))):
        raise too_large_unpacked(most)
    names = [member.filename for member in members]
    if "mimetype" in names and "content.xml" in names:
        raise InputError(f"it is an OpenDocument (ods) file; {_SAVE_AGAIN}")
    if "xl/workbook.bin" in names:
        raise InputError(f"it is a binary Excel (xlsb) file; {_SAVE_AGAIN}")
    if "Index/Document.iwa" in names:
        raise InputError("it is an Apple Numbers file; export it as xlsx or CSV")
    if "[Content_Types].xml" not in names:
        inside = some_of([repr(name) for name in names]) or "nothing"
        raise InputError(f"it is a zip archive holding {inside}; unpack it, and name the file")
