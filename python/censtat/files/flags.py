"""A column that says which values are censored."""

import re
from typing import NamedTuple

import numpy as np

from censtat.data.cells import TRUE_POINT
from censtat.errors import InputError
from censtat.files.sheet import Sheet, key
from censtat.support.arguments import Flags, Floats, Integers

# What a cell can say. CENSORED leaves the side open, and SILENT says nothing.
EXACT, LEFT, RIGHT, CENSORED, SILENT, UNKNOWN = range(6)


def _table(words: dict[int, str]) -> dict[str, int]:
    return {word: meaning for meaning, text in words.items() for word in text.split()}


_WORDS = _table(
    {
        EXACT: "f failed failure fail broke broken fractured rupture ruptured event dead exact "
        "observed uncensored notcensored detected detect d j b jb = none",
        RIGHT: "s suspended suspension susp runout ro survived survivor unfailed unbroken "
        "nofailure notfailed dnf running alive rightcensored > >= ≥ + gt tntc",
        LEFT: "u uj nd nondetect notdetected undetected bdl blq leftcensored < <= ≤ lt",
        CENSORED: "c censored cens",
    }
)
# Too common to show by themselves that a column is about censoring.
_WEAK = {"d", "b", "j", "jb", "none"}
_SIDES = {"left": LEFT, "right": RIGHT}
_TRUE, _FALSE = (
    {"1", "true", "t", "yes", "y", "x", "wahr", "ja"},
    {"0", "false", "f", "no", "n", "falsch", "nein"},
)
# Under these headers, what true and false mean.
_HEADERS = {
    header: meanings
    for meanings, headers in {
        (CENSORED, EXACT): "censored censor cens cen censoring",
        (RIGHT, EXACT): "rightcensored runout suspended suspension survived unbroken",
        (LEFT, EXACT): "leftcensored nondetect nd notdetected undetected bdl belowlimit belowlod",
        (EXACT, RIGHT): "failed failure fail event broke broken died dead death",
        (EXACT, LEFT): "detected detect",
        (EXACT, CENSORED): "uncensored notcensored observed exact",
    }.items()
    for header in headers.split()
}
_UNDIRECTED = re.compile(
    r"\b(status|state|flags?|qualifiers?|qual|outcome|delta|indicator|f s|f c)\b|cens"
)
OPTIONS = {"censored": (CENSORED, EXACT), "failed": (EXACT, RIGHT), "detected": (EXACT, LEFT)}


class FlagColumn(NamedTuple):
    name: str
    # What true and false mean, if that is known, and the one text that counts as true.
    meanings: tuple[int, int] | None = None
    true: str | None = None


def _word(cell: str) -> str:
    number = re.fullmatch(rf"(-?\d+)(?:[.,{TRUE_POINT}]0+)?", cell)
    return number[1] if number else re.sub(r"[\s._-]", "", cell.casefold())


def hints_at_censoring(cells: list[str]) -> bool:
    """For a column that wasn't taken as the flag."""
    words = set(map(_word, cells))
    marks = {word for word in words if _WORDS.get(word, EXACT) != EXACT and word != "c"}
    failures = len(words) > 1 and words & {"f", "fail", "failed", "failure"}
    spelled = any(len(word) > 2 or not word.isalpha() for word in marks)
    return spelled or (len(words) <= 6 and bool(marks or failures)) or _is_boolean(cells)


def _is_boolean(cells: list[str]) -> bool:
    words = set(map(_word, cells))
    return bool(words) and words <= _TRUE | _FALSE and words != {"f"}


def detect(sheet: Sheet, name: str) -> FlagColumn | None:
    """The column as a flag, if its header or its words show it to be one."""
    header = re.sub(r"^is |(?<=.) (flag|indicator|ind)$", "", key(name))
    meanings, cells = _HEADERS.get(header.replace(" ", "")), sheet.head(name, 5000)
    words = [_word(cell) for cell in cells]
    if sheet.holds_values(name) and len(set(words)) > 4:
        return None
    if meanings or _UNDIRECTED.search(header):
        # A header such as "censored (0 = yes)" states its own code, which is not guessed at.
        coded = re.search(r"\d\s*[=:]|[=:]\s*\d", name)
        return FlagColumn(name, None if coded else meanings)
    if "exact" in words and set(words) & set(_SIDES):
        return FlagColumn(name)
    known = [word for word in words if word in _WORDS and word not in _WEAK]
    if {"u", "uj"} & set(known):
        known += [word for word in words if word in _WEAK]
    marks = {word for word in known if _WORDS[word] != EXACT}
    spelled = any(len(word) > 2 or word in "<>≤≥" for word in marks)
    mixed = len(set(known)) > len(marks) or len(cells) < min(sheet.n_rows, 5000)
    if sheet.holds_values(name) and any(char.isdigit() for word in words for char in word):
        return None
    lettered = bool(marks) and mixed and len(known) >= 0.7 * len(words)
    return FlagColumn(name) if lettered or (spelled and 4 * len(known) >= len(words)) else None


def _code(column: FlagColumn, words: set[str]) -> dict[str, int]:
    name, meanings, true = column
    filled = words - {""}
    if meanings and true is not None:
        listed = set(map(_word, true.split(",")))
        if not listed & words and not listed <= _TRUE | _FALSE | set(_WORDS):
            raise InputError(f"column {name!r} never says {true!r}")
        # Another word takes the other meaning, unless it plainly has the listed one too.
        alike = {
            word
            for word in words
            if word in _WORDS and (_WORDS[word] == EXACT) == (meanings[0] == EXACT)
        }
        doubtful = alike | ({""} if meanings[0] == EXACT else set())
        return dict.fromkeys(words - doubtful, meanings[1]) | dict.fromkeys(listed, meanings[0])
    if any(word.lstrip("-").isdecimal() for word in filled) or (filled & (_TRUE | _FALSE)) - {"f"}:
        if not meanings:
            raise InputError(
                f"column {name!r} holds {'/'.join(sorted(filled)[:4])}, "
                "but doesn't say which means "
                "censored (1 is failed in R and Minitab, and censored in SciPy). Give "
                f"--failed {name}, --censored {name} or --detected {name} for what 1 or true "
                f"means (or {name}=VALUE), or --ignore {name}"
            )
        code = dict.fromkeys(_TRUE, meanings[0]) | dict.fromkeys(_FALSE, meanings[1])
        # Where only the true rows are marked, an empty cell is false.
        return code | ({"": meanings[1]} if filled <= _TRUE else {})
    code = _WORDS | _SIDES
    if "u" in words and words & {"f", "c", "s"}:
        del code["u"]  # beside these it may mean unfailed or uncensored
    stated = any(code.get(word) == EXACT and word not in {*_WEAK, "="} for word in filled)
    return code | ({} if stated else {"": SILENT})


def sides(sheet: Sheet, column: FlagColumn, has_value: Flags) -> Integers:
    """What each row's flag says."""
    cells = sheet.cells(column.name)
    words = {cell: _word(cell) for cell in set(cells)}
    code = _code(column, set(words.values()))
    meaning = {cell: code.get(word, UNKNOWN) for cell, word in words.items()}
    found = np.fromiter(map(meaning.__getitem__, cells), np.int64, len(cells))
    if (bad := (found == UNKNOWN) & has_value).any():
        row, name = int(bad.argmax()), column.name
        raise InputError(
            f"{sheet.where(name, row)}: {cells[row][:60]!r} doesn't say whether the value is "
            f"censored; use F/S, < or >, or give --censored {name}=VALUE,VALUE or --ignore {name}"
        )
    return found


def censored_side(name: str, values: Floats, flagged: Flags, groups: list[Integers]) -> int:
    """The side that the word "censored" means: right, unless that is in doubt."""
    passed = pairs = 0
    for rows in groups:
        rows = rows[np.isfinite(values[rows])]
        low, rest = values[rows[flagged[rows]]], np.sort(values[rows[~flagged[rows]]])
        passed += int(np.searchsorted(rest, low).sum() + np.searchsorted(rest, low, "right").sum())
        pairs += 2 * len(low) * len(rest)
    if pairs and passed <= 0.25 * pairs:
        raise InputError(
            f"the values that column {name!r} calls censored sit at the bottom of the data, "
            "like non-detects; give --censoring left, or --censoring right if they survived"
        )
    return RIGHT
