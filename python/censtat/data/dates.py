"""Labels that are dates, in the spellings that people and spreadsheets use."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

# The starts of the months' names in English, German, French, Spanish, Italian, Portuguese, Dutch.
_MONTHS = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
)
_CLOCK = re.compile(r"(?:T|,? )(\d\d?):(\d\d)(?::(\d\d)(?:\.0+)?)? ?([ap]m)?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)日?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_THEN_NAME = re.compile(r"(\d\d?)\.?[- /]?([^\W\d_]{3,})\.?,?[- /]?(\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"([^\W\d_]{3,})\.? (\d\d?),? (\d{4})")


class _PossibleDates(NamedTuple):
    """A label's date if its day comes first, and if its month does; None where there is none."""

    day_first: datetime | None
    month_first: datetime | None


def _month(name: str) -> int:
    """The month's number, or 0."""
    for number, starts in enumerate(_MONTHS, 1):
        if name.casefold().startswith(tuple(starts.split())):
            return number
    return 0


def _valid_date(year: str, month: int, day: str, clock: tuple[int, int, int]) -> datetime | None:
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) < 69 else 1900
    with suppress(ValueError):
        return datetime(century + int(year), month, int(day), *clock)
    return None


def _without_clock(text: str) -> tuple[str, tuple[int, int, int]]:
    """The part of a label before its time of day, and that time."""
    found = _CLOCK.search(text)
    if not found:
        return text, (0, 0, 0)
    hour, minute, second = int(found[1]), int(found[2]), int(found[3] or 0)
    if found[4]:
        hour = hour % 12 + (12 if found[4].lower() == "pm" else 0)
    return text[: found.start()], (hour, minute, second)


def _possible_dates(text: str) -> _PossibleDates:
    text, clock = _without_clock(text)
    if found := _YEAR_LAST.fullmatch(text):
        first, separator, second, year = found.groups()
        day_first = _valid_date(year, int(second), first, clock)
        if separator == ".":
            return _PossibleDates(day_first, day_first)
        return _PossibleDates(day_first, _valid_date(year, int(first), second, clock))
    moment = None
    if found := _YEAR_FIRST.fullmatch(text):
        moment = _valid_date(found[1], int(found[2]), found[3], clock)
    elif found := _DAY_THEN_NAME.fullmatch(text):
        moment = _valid_date(found[3], _month(found[2]), found[1], clock)
    elif found := _NAME_THEN_DAY.fullmatch(text):
        moment = _valid_date(found[3], _month(found[1]), found[2], clock)
    return _PossibleDates(moment, moment)


def is_date(text: str) -> bool:
    return any(_possible_dates(text))


def dates_of(labels: Iterable[str]) -> dict[str, datetime]:
    """The date of each label that is one.

    Whether 3/11/2024 is in March or November is settled for all such labels at once: by those
    that fit one order only, or else by the order that keeps the column's dates closer together.
    """
    possible = {label: both for label in labels if any(both := _possible_dates(label))}
    day_first = {label: both.day_first for label, both in possible.items() if both.day_first}
    month_first = {label: both.month_first for label, both in possible.items() if both.month_first}
    return min(day_first, month_first, key=_implausibility) if possible else {}


def _implausibility(dates: dict[str, datetime]) -> tuple[int, float]:
    """Lower for the order that explains more labels, and then for the shorter period."""
    if not dates:
        return 0, 0.0
    return -len(dates), (max(dates.values()) - min(dates.values())).total_seconds()
