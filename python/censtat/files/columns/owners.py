"""Which column of values a flag, a limit or a unit belongs to.

A flag that is given to the wrong column is lost to the right one, so the link must be clear.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from censtat.files.columns.column_names import words
from censtat.files.table.sheet import Sheet

# What may be run together with a name in lower case, as in "zinccen".
_AFFIX = re.compile(r"cens?(ored)?|qual(ifier)?|flag|remark|rmk|lo[dq]|[mr]dl|units?")
# What a column of values may be called besides its own name, as in "zinc result".
_OF_VALUES = {"result", "value", "val", "va", "conc", "concentration", "wert", "valeur", "valor"}


class NameMatch(NamedTuple):
    owner: str
    # The rest of the owned column's name, without spaces.
    rest: str


def _rest(own: list[str], stem: list[str]) -> str | None:
    """What is left of a name that opens or closes with another's."""
    if own[: len(stem)] == stem:
        return "".join(own[len(stem) :])
    if own[-len(stem) :] == stem:
        return "".join(own[: -len(stem)])
    joined, start = "".join(own), "".join(stem)
    if joined.startswith(start) and _AFFIX.fullmatch(joined.removeprefix(start)):
        return joined.removeprefix(start)
    return None


def by_name(name: str, measurements: Sequence[str]) -> NameMatch | None:
    """The column whose name opens or closes this one's.

    "zinc_qual", "D_Zinc" and "ZincCen" all belong to "Zinc", or else to "Zinc result".
    """
    own, others = words(name), [other for other in measurements if other != name]
    whole = {other: words(other) for other in others}
    bare = {other: [w for w in whole[other] if w not in _OF_VALUES] for other in others}
    for stems in (whole, bare):
        for other in sorted(others, key=lambda other: -len("".join(whole[other]))):
            if stems[other] and (rest := _rest(own, stems[other])):
                return NameMatch(other, rest)
    return None


def _by_number(name: str, measurements: Sequence[str]) -> str | None:
    """As "Cens80" belongs to "TCE80", and in an rdb file "r01090" to "p01090"."""
    for number in filter(str.isdecimal, words(name)):
        sharing = [other for other in measurements if number in words(other)]
        if len(sharing) == 1:
            return sharing[0]
    return None


def _by_place(sheet: Sheet, name: str, measurements: Sequence[str]) -> str | None:
    """In remark1, zinc, remark2, chloride, each of a series stands on one side of its values."""

    def stem(column: str) -> list[str]:
        return [word for word in words(sheet.layout[column].header) if not word.isdecimal()]

    names = list(sheet)
    series = [place for place, other in enumerate(names) if stem(other) == stem(name)]
    if len(series) < 2:
        return None
    measured = {place for place, other in enumerate(names) if other in measurements}
    sides = [step for step in (-1, 1) if {place + step for place in series} <= measured]
    return names[names.index(name) + sides[0]] if len(sides) == 1 else None


def owner(sheet: Sheet, name: str, measurements: Sequence[str]) -> str | None:
    """The column of values that a column belongs to, or None if nothing ties it to one."""
    others = [other for other in measurements if other != name]
    header = sheet.layout[name].header
    if named := by_name(header, others):
        return named.owner
    return _by_number(header, others) or _by_place(sheet, name, others)
