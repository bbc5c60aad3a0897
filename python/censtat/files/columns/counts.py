"""Whether a column says how many units each row stands for."""

import re
from collections.abc import Sequence

import numpy as np

from censtat.files.columns.column_names import folded, key, names_one_specimen
from censtat.files.log import ReadingLog
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Floats
from censtat.support.messages import Message, Option

_PLAIN = re.compile(
    r"counts?|anzahl|number in state|(number|no|num) of (units|items|specimens|parts|observations)"
)
# These also name a test's frequency and a lot's size.
_AMBIGUOUS = re.compile(r"freq|frequency|qty|quantity")


def may_name_counts(name: str) -> bool:
    return bool(_PLAIN.fullmatch(folded(key(name))) or _AMBIGUOUS.fullmatch(key(name)))


def _whole_numbers(sheet: Sheet, name: str) -> Floats | None:
    """The column's numbers, with NaN for empty cells, if all are whole and none is negative."""
    if not all(re.fullmatch(r"[\d., '\x01]+", cell) for cell in sheet.head(name)):
        return None
    numbers, _ = sheet.loose_bounds(name)
    filled = numbers[~np.isnan(numbers)]
    return numbers if len(filled) and (filled == np.round(filled)).all() else None


def is_in_order(values: Floats) -> bool:
    """Whether they rise or fall throughout, but for one new start, as of the suspensions."""
    steps = np.diff(values[np.isfinite(values)])
    new_starts = min(int((steps < 0).sum()), int((steps > 0).sum()))
    return new_starts == 0 or (new_starts == 1 and len(steps) >= 8)


def _against_counts(sheet: Sheet, numbers: Floats | None, others: Sequence[str]) -> str | None:
    if numbers is None:
        return "its cells aren't all whole numbers"
    numbers = numbers[~np.isnan(numbers)]
    levels, repeats = np.unique(numbers, return_counts=True)
    are_few = len(numbers) >= 4 and 2 * len(levels) <= len(numbers)
    are_balanced = len(levels) > 1 and repeats.min() == repeats.max() >= 4
    if are_few and (numbers.min() > 1 or are_balanced):
        return "it has a few repeated levels, like a setting"
    for other in filter(names_one_specimen, others):
        if len(set(sheet.head(other))) == len(sheet.head(other)):
            return f"column {other!r} gives each row a specimen of its own"
    return None


def holds_counts(
    sheet: Sheet, name: str, measured: Sequence[str], others: Sequence[str], log: ReadingLog
) -> bool:
    """Whether a column that `may_name_counts` does. If that stays open, the log gets a warning."""
    if sheet.unit(name):
        return False
    if _PLAIN.fullmatch(folded(key(name))):
        return True
    numbers = _whole_numbers(sheet, name)
    choose = Message(
        "give ", Option("count", name), " if it holds counts, or else ", Option("ignore", name)
    )
    against = _against_counts(sheet, numbers, others)
    if against is None and numbers is not None:
        lower, upper = sheet.loose_bounds(measured[0])
        is_grouped = len(measured) > 1 or is_in_order(np.where(np.isfinite(lower), lower, upper))
        if is_grouped or np.mean(numbers <= 1) >= 1 / 3:
            return True
        if not others or np.nanmin(numbers) <= 1:
            log.warn(f"column {name!r} is taken for counts, on little evidence; ", choose)
            return True
        against = "nothing but its header suggests it"
    log.warn(f"column {name!r} is not taken for counts, since {against}; ", choose)
    return False
