"""Text files as rows of cells, whatever their encoding, line ends and delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from censtat.data.cells import is_value
from censtat.errors import InputError

DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "none": ""}
_HEAD = 300
# In columns lined up with spaces, a sign belongs to the next word and a unit to the last.
_WORD = re.compile(
    r'"[^"]*"|\[[^\]]*\]|(?:[<>≤≥]=? *)?[^ \t\r\n]+(?: +(?:\([^)]*\)|\[[^\]\d]*\]))?'
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def as_utf8(data: bytes) -> bytes:
    """By the byte-order mark, else UTF-16 if every other byte is zero, else UTF-8, else cp1252."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    for name, zeros in (("utf-16-le", data[1:200:2]), ("utf-16-be", data[:200:2])):
        encodings += [name] if not encodings and zeros.count(0) > len(zeros) / 2 else []
    for encoding in encodings or ("utf-8", "cp1252"):
        try:
            text = data.decode(encoding).rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" in text or "\x01" in text:
            break
        return text.replace("\ufeff", "").replace("\u200b", "").encode()
    raise InputError("it is not text in UTF-8, UTF-16 or cp1252, nor an xlsx workbook")


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")


def _split(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == " ":
        return ([word.strip('"') for word in _WORD.findall(line)] for line in lines)
    return csv.reader(lines, delimiter=delimiter or "\x01", skipinitialspace=True, strict=strict)


def _has_value(row: list[str]) -> bool:
    return any(map(is_value, row))


def _sniff(head: list[str], decimal: str | None) -> str:
    """The delimiter, or "" for a single column."""
    for delimiter in "\t;|," if decimal != "," or '"' in "".join(head) else "\t;|":
        rows = list(_split(head, delimiter))
        filled = [row for row in rows if _has_value(row)]
        if not filled:
            continue
        above = rows[rows.index(filled[0]) - 1] if rows.index(filled[0]) else []
        split = sum(len(row) > 1 for row in filled)
        whole = [is_value(line) for line, row in zip(head, rows, strict=False) if _has_value(row)]
        if not split or (split < len(filled) / 2 and len(above) < 2):
            continue
        if delimiter in ",;" and len(above) < 2 and sum(whole) >= 0.8 * len(whole):
            # A one-field line directly above the data is a header of numbers that hold commas.
            if "".join(above).strip() or split < len(filled) or delimiter == ";":
                continue
            raise InputError(
                f"{','.join(filled[0])!r} could be one number or two columns, and no header "
                "says which; give --delimiter none for one column, or --delimiter , for two"
            )
        if delimiter == "," and len(above) == 1 and above[0].strip() and not _has_value(above):
            labelled = any(not is_value(cell) for cell in filled[-1] if cell.strip())
            if not labelled and len(filled[0]) < 3 and "." not in "".join(filled[0]):
                continue
        return delimiter
    return _spaces_or_none(head)


def _spaces_or_none(head: list[str]) -> str:
    rows = [(line, row) for line, row in zip(head, _split(head, " "), strict=True) if row]
    filled = [(line, row) for line, row in rows if _has_value(row)]
    if 2 * sum(len(row) > 1 and not is_value(line) for line, row in filled) > len(filled):
        return " "
    first = rows.index(filled[0]) if filled else 0
    widths = {len(row) for _, row in rows[max(first - 1, 0) :]}
    if filled and len(widths) == 1 and widths != {1} and all(map(is_value, filled[0][1])):
        raise InputError(
            f"{filled[0][0].strip()!r} could be one number or several columns; "
            "give --delimiter none for one column, or --delimiter space"
        )
    return ""


def text_rows(
    data: bytes, delimiter: str | None, decimal: str | None
) -> tuple[Iterator[list[str]], str]:
    """Every row, empty ones too, and the delimiter."""
    data = as_utf8(data)
    if declared := re.match(rb'"?sep=([^"\r\n])"?(?=[\r\n])', data):
        data, delimiter = data[declared.end() :], delimiter or declared[1].decode("latin-1")
    if delimiter is None:
        try:
            delimiter = _sniff(list(islice(_lines(data), _HEAD)), decimal)
        except csv.Error as error:
            raise InputError(f"it is not a table: {error}") from None
    delimiter = DELIMITERS.get(delimiter, delimiter)
    if len(delimiter) > 1 or delimiter in ('"', "\r", "\n"):
        raise InputError(f"delimiter: {delimiter!r} must be one character, tab, space or none")
    if b'" ' in data and delimiter != " ":
        data = re.sub(rb'(?<=[^"])" +(?=[\r\n%s]|\Z)' % re.escape(delimiter.encode()), b'"', data)
    # Read leniently, a quote that is never closed would swallow the rows after it.
    return _split(_lines(data), delimiter, strict=True), delimiter
