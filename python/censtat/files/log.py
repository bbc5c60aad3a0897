"""The account of a reading: what was done, what was left out, and what is in doubt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from censtat.data.cells import as_typed, quoted
from censtat.errors import InputError, warn
from censtat.support.arguments import Integers
from censtat.support.text import one_line

_MOST_NAMED = 6
_MOST_RANGES = 60


class LeftOut(NamedTuple):
    """Rows that aren't taken as data."""

    numbers: Integers
    reason: str
    # What would bring them back, if an option can.
    remedy: str = ""


@dataclass
class ReadingLog:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    def warn(self, *messages: str | None) -> None:
        self.warnings += [message for message in messages if message]

    def __add__(self, later: "ReadingLog") -> "ReadingLog":
        return ReadingLog(
            self.notes + later.notes, self.warnings + later.warnings, self.left_out + later.left_out
        )


def option(flag: str, value: object) -> str:
    """An option as it can be pasted into a shell. Double quotes serve Windows too."""
    text = one_line(as_typed(str(value)))
    if re.fullmatch(r"[\w@+=:,./-]*\w", text):
        return f"{flag} {text}"
    if not re.search(r'["$`\\!]', text):
        return f'{flag} "{text}"'
    escaped = text.replace("'", "'\\''")
    return f"{flag} '{escaped}'"


def row_ranges(numbers: Integers) -> str:
    """Rising row numbers as `--skip-rows` takes them, such as "3,14-16". The first few, if many."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1)[:_MOST_RANGES] + 1)
    return ",".join(
        str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:_MOST_RANGES]
    )


def rows_named(numbers: Integers, cells: Sequence[str] = ()) -> str:
    """Such as "row 8 ('Mean'), row 9 ('SD')". `cells` belong to the first rows."""
    names = [f"row {number}" for number in numbers[:_MOST_NAMED]]
    for place, cell in enumerate(cells[:_MOST_NAMED]):
        if cell:
            names[place] += f" ({quoted(cell)})"
    more = len(numbers) - len(names)
    return ", ".join(names) + (f" and {more:,} more" if more else "")


def skip_or_keep(numbers: Integers) -> str:
    """The two ways to settle a doubt about rows that are being counted."""
    rows = row_ranges(numbers)
    return f"give --skip-rows {rows} to leave out, or --keep-rows {rows} to confirm"


def with_keywords(message: str) -> str:
    """A message that names options, for a caller in Python."""
    if "--" not in message:
        return message
    return f"{message} (in Python, an option --some-name is the keyword some_name=)"


def tell(doubts: Sequence[str], strict: bool) -> None:
    """Give doubts to a caller in Python: as warnings, or as one error."""
    if strict and doubts:
        raise InputError(with_keywords("with strict=True, " + "; and ".join(doubts)))
    for doubt in doubts:
        warn(with_keywords(doubt))
