"""Bytes as text, by the encoding that they mark, that the user names, or that fits."""

import codecs
import re

from censtat.errors import InputError
from censtat.files.log import ReadingLog
from censtat.support.arguments import refusal
from censtat.support.messages import Message, Option

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NAME_IT = Message(
    "name its encoding, as in ",
    Option("encoding", "cp1251"),
    " for Cyrillic (cp1250 is Central European, and cp932 Japanese)",
)
# Western words don't hold three such letters in a row, nor a raised digit or a sign inside them.
_GARBLED = re.compile(r"\S*(?:[^\x00-\x7f\xa0]{3,}|[^\W\d_][³¹¾¿£¯¥œ][a-z]{2})\S*")


def _candidates(data: bytes) -> list[str]:
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [name]
    for name, high_bytes in (("utf-16-le", data[1:200:2]), ("utf-16-be", data[:200:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return [name]
    return ["utf-8", "cp1252"]


def _tidied(text: str) -> str | None:
    """With plain line feeds, and without invisible marks. None if it isn't text at all."""
    if "\0" in text or "\x01" in text:
        return None
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\u200b", "")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _as_named(data: bytes, encoding: str) -> str:
    try:
        text = _tidied(data.decode(encoding))
    except (LookupError, TypeError):
        raise refusal("encoding", f": {encoding!r} is not the name of an encoding") from None
    except UnicodeError as error:
        raise InputError(f"it is not text in {encoding}: {error}") from None
    if text is None:
        raise InputError(f"it is not text in {encoding}")
    return text.encode(errors="replace").decode()


def decoded(data: bytes, encoding: str | None, log: ReadingLog) -> str:
    if encoding is not None:
        return _as_named(data, encoding)
    for candidate in _candidates(data):
        try:
            text = _tidied(data.decode(candidate))
        except UnicodeDecodeError:
            continue
        if text is None:
            break
        if candidate == "cp1252" and (garbled := _GARBLED.search(text[:100_000])):
            log.warn(
                f"the file is not UTF-8, and in Western cp1252 it reads {garbled[0][:30]!r}; "
                "if that is garbled, ",
                _NAME_IT,
            )
        return text
    raise InputError(
        "it is not text in UTF-8, UTF-16 or cp1252, nor an xlsx workbook; if it is text, ", _NAME_IT
    )
