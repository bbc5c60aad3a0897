"""Reading a lab's file."""

import os
import sys
from contextlib import nullcontext
from itertools import chain, islice

from censtat.errors import InputError
from censtat.support import arguments
from censtat.support.atomic import PathLike
from censtat.support.table import Table

MOST_BYTES = 10**9


def _contents(path: PathLike) -> bytes:
    too_large = InputError(f"it is larger than the limit of {MOST_BYTES / 1e9:g} GB")
    try:
        if path != "-" and os.stat(path).st_size > MOST_BYTES:
            raise too_large
        if path == "-" and sys.stdin is None:
            raise InputError("it is closed")
        parts, size = [], 0
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            while part := file.read(1 << 24):
                parts.append(part)
                if (size := size + len(part)) > MOST_BYTES:
                    raise too_large
    except OSError as error:
        raise InputError(f"can't be read: {error.strerror}") from error
    return b"".join(parts)


def read(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> Table:
    """Read a CSV, TSV, text or xlsx file of up to 1 GB; "-" is standard input.

    The encoding, delimiter, decimal mark and header are found from the file. Where it is
    ambiguous, the error names the option that settles it. `Table.sample` then gives the values.

    Parameters
    ----------
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    delimiter : str, optional
        One character, "tab", "space", or "none" for a single column.
    decimal : {".", ","}, optional
    header_row : int, optional
        The header's row, counted from 1; 0 if there is none.

    Examples
    --------
    >>> read(censtat.datasets.path("glue_bond")).sample(right=10)
    Sample(125 values: 18 exact, 0 left, 107 right, 0 interval; scheme type_1)
    """
    from hashlib import sha256

    from censtat.files.delimited import text_rows
    from censtat.files.sheet import Sheet, Source
    from censtat.files.workbook import workbook_rows

    if decimal is not None:
        arguments.choice(decimal, "decimal", (".", ","))
    if header_row is not None:
        header_row = arguments.whole(header_row, "header_row")
    name = "standard input" if path == "-" else arguments.path_of(path, "path")
    try:
        data = _contents(path)
        source = Source(os.path.basename(name), sha256(data).hexdigest(), decimal=decimal)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old or encrypted Excel file; save it as plain xlsx or CSV")
        if data.startswith(b"PK\x03\x04"):
            chosen, rows = workbook_rows(data, sheet, MOST_BYTES)
            rows = chain(list(islice(rows, 1)), rows)
            source = source._replace(sheet=chosen[0])
        elif sheet is not None:
            raise InputError("it is a text file, so it has no sheets")
        else:
            rows, delimiter = text_rows(data, delimiter, decimal)
            source = source._replace(delimiter=delimiter)
        del data
        return Sheet.of_rows(rows, source, header_row)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
