"""The text of a cell as a number or a censored value."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache
from itertools import permutations
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from censtat._core import Texts
from censtat.errors import InputError
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.choices import DecimalMark
from censtat.support.messages import Message, Option, Part

DECIMAL_MARKS: tuple[DecimalMark, ...] = get_args(DecimalMark)
# The decimal mark that the rest of a source uses: "?" if not even a point may be assumed to be one,
# and "" if nothing is known.
DecimalHint: TypeAlias = Literal[DecimalMark, "?", ""]

# Stands for the decimal point of a cell that was stored as a number, which is never ambiguous.
TRUE_POINT = "\x01"
_GAP = "[ '’\u00a0\u202f\u2009]"
_FORMULA = re.compile(r"=[^<>]")
_WHOLE_ENDS = re.compile(r"^(\[ *-?\d+,\d+ *[\])]|\( *-?\d+,\d+ *\])$", re.MULTILINE)
_DURATION = re.compile(r"(\d+ ?(d|days?),? )?\d+:[0-5]\d(:[0-5]\d([.,]\d+)?)?")


def cell_text(value: object) -> str:
    """A Python value as the text of a cell."""
    if isinstance(value, float | np.floating | Decimal):
        return str(value).removesuffix(".0").replace(".", TRUE_POINT)
    return str(value)


def _number_pattern(decimal: DecimalMark) -> str:
    mark, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:{_GAP}\d{{3}})+)|\d+"
    return rf"[-+−–]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:e[-+−]?\d+)?"


_NONDETECT = (
    r"\*?(?:n\.?d\.?|n\.n\.|bdl|blq|bql|bloq|blod|non[- ]?detect(?:ed)?|not detected"
    r"|(?:present )?below (?:detection|quanti\w+|reporting) limit"
    r"|(?:present )?<\s*(?:l?lo[dq]|[mr]?dl|m?rl|p?ql|l[dq]|bg|nw?g))"
)
_BELOW, _ABOVE = "<=?|=<|≤|≦|＜", ">=?|=>|≥|≧|＞"

_OPENS_A_FORM = re.compile(r"[\W\d]|n[.do]|b[delq]|present|tntc", re.IGNORECASE)
_PLAINLY_A_VALUE = re.compile(r"[<>]?-?[0-9]{1,99}(\.[0-9]{1,99})?")

# Each form gives the lower and the upper bound from its numbers. NaN is a level still to come.
_FORMS: list[tuple[str, Callable[..., tuple[float, float]]]] = [
    (r"({x})(?:\s*j)?", lambda x: (x, x)),
    (rf"(?:(?:{_NONDETECT})\s*)?(?:{_BELOW})\s*({{x}})(?:\s*uj?)?", lambda x: (-math.inf, x)),
    (rf"(?:tntc\s*)?(?:{_ABOVE})\s*({{x}})", lambda x: (x, math.inf)),
    (r"({x})\s*(?:\+|gt)", lambda x: (x, math.inf)),
    (r"({x})\s*(?:uj?|lt)", lambda x: (-math.inf, x)),
    (rf"(?:{_NONDETECT})\s*\(\s*(?:{_BELOW})?\s*({{x}})\s*\)", lambda x: (-math.inf, x)),
    (r"[\[(]\s*({x})\s*(?:;|,\s)\s*({x})\s*[\])]", lambda a, b: (a, b)),
    (r"[\[(]\s*([^,]*\d)\s*,([^,]*\d)\s*[\])]", lambda a, b: (a, b)),
    (_NONDETECT, lambda: (-math.inf, math.nan)),
    ("tntc", lambda: (math.nan, math.inf)),
]


class CellReader:
    """Reads cells that share one decimal mark."""

    def __init__(self, decimal: DecimalMark) -> None:
        self.decimal = decimal
        self._number = _number_pattern(decimal)
        self._known: dict[str, tuple[float, float] | None] = {}

    def _value(self, text: str) -> float:
        if not re.fullmatch(self._number, text, re.IGNORECASE):
            return math.inf
        digits = re.sub(rf"{_GAP}|{'[,]' if self.decimal == '.' else '[.]'}", "", text)
        return float(digits.replace(",", ".").replace("−", "-").replace("–", "-"))

    def bounds(self, text: str) -> tuple[float, float] | None:
        """The lower and upper bound that `text` states, or None if it states none."""
        if text in self._known:
            return self._known[text]
        found, bare = None, text.strip().replace(TRUE_POINT, self.decimal)
        # The patterns are slow to compile, so each waits until a cell needs it.
        for pattern, bounds in _FORMS if len(text) < 400 and _OPENS_A_FORM.match(bare) else ():
            if match := re.fullmatch(pattern.replace("{x}", self._number), bare, re.IGNORECASE):
                values = [self._value(group) for group in match.groups()]
                found = bounds(*values) if all(map(math.isfinite, values)) else None
                break
        if len(self._known) < 50_000:
            self._known[text] = found
        return found

    def column(self, cells: Texts) -> tuple[Floats, Floats]:
        """The bounds of every cell. Both are NaN for a cell that is empty or can't be read."""
        scanned = cells.scan(self.decimal == ",")
        lower, upper = scanned["lower"], scanned["upper"]
        if len(rest := np.flatnonzero(np.isnan(lower))):
            texts, codes = coded(cells.take(rest))
            found = np.array([self.bounds(text) or (math.nan, math.nan) for text in texts])
            lower[rest], upper[rest] = found[codes].T
        lower[lower == np.inf] = np.nan
        return lower, upper


class Coded(NamedTuple):
    """A column's distinct texts in order of first appearance, and each cell's place in them."""

    texts: list[str]
    codes: Integers

    @property
    def counts(self) -> Integers:
        return np.bincount(self.codes, minlength=len(self.texts))

    def where(self, test: Callable[[str], object]) -> Flags:
        """The cells whose text passes a test."""
        passes = np.array([bool(test(text)) for text in self.texts], dtype=bool)
        return passes[self.codes] if passes.any() else np.zeros(len(self.codes), dtype=bool)


def coded_if_few(cells: Texts, most: int) -> Coded | None:
    """None if there are more than `most` distinct texts."""
    found = cells.distinct(most)
    if found is None:
        return None
    return Coded(found["texts"].tolist(), found["codes"])


def coded(cells: Texts) -> Coded:
    found = coded_if_few(cells, len(cells))
    assert found is not None
    return found


@cache
def _readers() -> tuple[CellReader, CellReader]:
    return CellReader("."), CellReader(",")


def is_value(text: str) -> bool:
    """Whether a cell can be read, with either decimal mark."""
    return bool(_PLAINLY_A_VALUE.fullmatch(text)) or any(
        reader.bounds(text) for reader in _readers()
    )


def bounds_text(lower: float, upper: float) -> str:
    """Bounds as a cell would state them."""
    if lower == upper:
        return f"{lower:.10g}"
    if math.isinf(lower):
        return f"<{upper:.10g}"
    if math.isinf(upper):
        return f">{lower:.10g}"
    return f"[{lower:.10g}, {upper:.10g}]"


def _decimal_evidence(mark: str, other: str) -> re.Pattern[str]:
    """Finds a `mark` that can only be a decimal mark, or an `other` that can only group."""
    free = r"(?<![\d.,\[(])"
    return re.compile(
        rf"{free}(?:(?:0?|\d{{4,}}){mark}\d+|\d+{mark}(?:\d{{1,2}}|\d{{4,}}|\d+(?=[eE][-+\d]))"
        rf"|\d{{1,3}}(?:{other}\d{{3}})+{mark}\d+|\d{{1,3}}(?:{other}\d{{3}}){{2,}}"
        rf"|\d{{1,3}}(?:{_GAP}\d{{3}})+{mark}\d+)(?![\d.,])"
    )


def decimal_marks(text: str) -> list[DecimalMark]:
    """Those of "." and "," that `text` shows to be a decimal mark."""
    marks: list[DecimalMark] = []
    for mark, other in permutations(DECIMAL_MARKS):
        is_possible = mark in text or re.search(rf"[{other}]\d{{3}}[{other}]", text)
        if is_possible and _decimal_evidence(f"[{mark}]", f"[{other}]").search(text):
            marks.append(mark)
    return marks


def _points_may_group(cells: Sequence[str]) -> bool:
    """As in 1.234 beside 987, where a decimal point would part two alike values a hundredfold."""
    numbers = re.findall(rf"[\d.{TRUE_POINT}]+", "\n".join(cells))
    dotted = [number for number in numbers if "." in number]
    if not dotted or not all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", number) for number in dotted):
        return False
    others = [len(number.partition(TRUE_POINT)[0]) for number in numbers if "." not in number]
    return bool(others) and np.median(others) >= np.median([n.index(".") for n in dotted]) + 2


def decimal_mark(
    cells: Texts, name_row: Callable[[int], str], hint: DecimalHint, option: Part
) -> DecimalMark:
    """The decimal mark of a column. The `hint` counts only when the cells fit both marks."""
    head = cells.take(np.arange(min(len(cells), 2000))).tolist()
    if not cells.holds(","):
        if not cells.holds(".") or hint == "." or not (hint or _points_may_group(head)):
            return "."
        hint = hint or "?"
    text = cells.lines()
    marks = decimal_marks("\n".join(head)) or decimal_marks(text)
    if marks:
        # With both, the commoner one is taken, and the first cell that differs is reported.
        return max(marks, key=text.count)
    # In [168,500] the comma parts the ends, whichever mark is the decimal one.
    text = _WHOLE_ENDS.sub("", text)
    ambiguous = re.search(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\d.,])", text)
    if not ambiguous:
        return "," if re.search(r"\d,\d+\s*;|;\s*\d+,\d|\d,\d+, ", text) else "."
    if hint == "." or hint == ",":
        return hint
    if ambiguous[1] == "." and hint != "?" and "," not in text.replace(", ", ""):
        return "."
    others = (_WHOLE_ENDS.sub("", cell) for cell in cells.tolist())
    row = next(row for row, cell in enumerate(others) if ambiguous[0] in cell)
    whole, part = ambiguous[0].replace(ambiguous[1], ""), ambiguous[0].replace(",", ".")
    raise InputError(
        f"{name_row(row)}: {cells[row]!r} could be {whole} or {part}; "
        "say which mark is the decimal one with ",
        option,
    )


def as_typed(cell: str) -> str:
    """A cell as its author would recognise it."""
    return cell.replace(TRUE_POINT, ".")


def quoted(cell: str) -> str:
    """A cell for a message."""
    return repr(as_typed(cell)[:60])


def stands_for_a_number(cell: str) -> str | None:
    """What to say of a cell that stands for a number, but states none. None for other cells."""
    if _FORMULA.match(cell):
        return (
            "is a formula whose result was not stored; open the file in a spreadsheet, "
            "calculate it, and save it again"
        )
    if _DURATION.fullmatch(cell):
        return (
            "is a duration or a time of day, not a number; give it in one unit "
            "(in a spreadsheet, multiply it by 24 for hours, and set its format to General)"
        )
    return None


def whole_if_possible(numbers: Floats) -> Floats | Integers:
    are_whole = np.all((numbers == np.round(numbers)) & (np.abs(numbers) < 2**53))
    return numbers.astype(np.int64) if are_whole else numbers


def fill_levels(bounds: tuple[Floats, Floats], levels: Floats | float | None) -> None:
    """Give ND and TNTC their level."""
    lower, upper = bounds
    if levels is not None:
        unread = np.isnan(lower) & np.isnan(upper)
        for bound in bounds:
            np.copyto(bound, levels, where=np.isnan(bound) & ~unread)


def why_unusable(cell: str, lower: float, upper: float, limit_option: Part) -> str:
    """Why a cell's bounds can't be used."""
    if lower > upper:
        return f"{quoted(cell)} has its bounds reversed"
    if math.isnan(lower) != math.isnan(upper):
        return Message(f"{quoted(cell)} needs a level; give one with ", limit_option)
    unknown = "is not a number or a censored value such as <0.5, >10 or [2, 4]"
    return f"{quoted(cell)} {stands_for_a_number(cell) or unknown}"


def parse_cells(
    values: Sequence[object],
    name_row: Callable[[int], str],
    levels: Floats | None = None,
    decimal: DecimalMark | None = None,
) -> tuple[Floats, Floats]:
    """The bounds that Python's texts and numbers state."""

    def keyword(name: str) -> Message:
        return Message("Sample.parse(..., ", Option(name), ")")

    cells = Texts(map(cell_text, values))
    decimal = decimal or decimal_mark(cells, name_row, "", keyword("decimal"))
    lower, upper = CellReader(decimal).column(cells)
    fill_levels((lower, upper), levels)
    if not (usable := lower <= upper).all():
        row = int(usable.argmin())
        cause = why_unusable(cells[row], lower[row], upper[row], keyword("limit"))
        raise InputError(f"{name_row(row)}: ", cause)
    return lower, upper
