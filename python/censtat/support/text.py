"""Users' text made safe to show, and lists made short enough to read."""

import codecs
import re
import sys
from collections.abc import Sequence

# Controls other than a line break, the marks that reverse the direction of writing, and surrogates.
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

# For a console that lacks these signs, as those of Windows do when output goes to a file.
SPELLED_OUT = "censtat.spelled_out"
_SPELLINGS = {
    "≤": "<=",
    "≥": ">=",
    "−": "-",
    "→": "->",
    "\u0304": "bar",
    "√": "sqrt ",
    "′": "'",
    "σ": "sigma",
    "μ": "u",
    "×": "x",
    "±": "+/-",
    "…": "...",
    "²": "^2",
    "∞": "inf",
}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    return _SPELLINGS.get(sign, ascii(sign)[1:-1]), error.start + 1


codecs.register_error(SPELLED_OUT, _spell_out)


def for_the_console(text: str) -> str:
    """`text` such that `print` can write it, and no two signs turn into one."""
    if text.isascii():
        return text
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELLED_OUT).decode(encoding)


def printable(text: str) -> str:
    r"""`text` with its control characters spelled out, so that they can't steer a terminal.

    Examples
    --------
    >>> print(printable("lot \x1b[2J7"))
    lot \x1b[2J7
    """
    if text.isprintable():
        return text
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def one_line(text: str) -> str:
    """As `printable`, for a text that must not start a line of its own."""
    return printable(text).replace("\n", "\\n")


def counted(number: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def some_of(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    text = ", ".join(map(str, items[:most]))
    return text if len(items) <= most else f"{text} and {len(items) - most:,} more"
