"""The log of reading a file: notes, warnings, and the rows that were left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from censtat.data.cells import quoted
from censtat.errors import InputError, warn
from censtat.support.arguments import Integers
from censtat.support.messages import Message, Option, Part, Wording, joined

MOST_NAMED = 6
_MOST_RANGES = 60


class LeftOut(NamedTuple):
    """Rows that aren't taken as data."""

    numbers: Integers
    reason: str
    # What would bring them back, if an option can.
    remedy: Option | None = None


@dataclass
class ReadingLog:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    def warn(self, *parts: Part) -> None:
        self.warnings.append(Message(*parts))

    def add_warnings(self, *found: str | None) -> None:
        """The outcomes of checks, where None is a check that passed."""
        self.warnings += filter(None, found)

    def __add__(self, later: "ReadingLog") -> "ReadingLog":
        return ReadingLog(
            self.notes + later.notes, self.warnings + later.warnings, self.left_out + later.left_out
        )


def together(*options: Option) -> Message:
    """Options that are to be given at once."""
    return joined(Message(Wording(", ", command=" ")), options)


def row_ranges(numbers: Integers) -> str:
    """Rising row numbers as `skip_rows` takes them, such as "3,14-16". The first few, if many."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1)[:_MOST_RANGES] + 1)
    return ",".join(
        str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:_MOST_RANGES]
    )


def rows_named(numbers: Integers, cells: Sequence[str] = ()) -> str:
    """Such as "row 8 ('Mean'), row 9 ('SD')". `cells` belong to the first rows."""
    names = [f"row {number}" for number in numbers[:MOST_NAMED]]
    for place, cell in enumerate(cells[:MOST_NAMED]):
        if cell:
            names[place] += f" ({quoted(cell)})"
    more = len(numbers) - len(names)
    return ", ".join(names) + (f" and {more:,} more" if more else "")


def skipping(numbers: Integers) -> Option:
    return Option("skip_rows", row_ranges(numbers))


def keeping(numbers: Integers) -> Option:
    return Option("keep_rows", row_ranges(numbers))


def skip_or_keep(numbers: Integers) -> Message:
    """The two ways to settle a warning about rows that are being counted."""
    return Message(
        "give ", skipping(numbers), " to leave out, or ", keeping(numbers), " to confirm"
    )


def issue_warnings(warnings: Sequence[str], strict: bool) -> None:
    """For a caller in Python. With `strict`, they make one error."""
    if strict and warnings:
        raise InputError("with ", Option("strict", True), ", ", joined("; and ", warnings))
    for warning in warnings:
        warn(warning)
