"""Whether a column that no option names is a flag, by its header or its cells."""

import re
from collections import Counter
from collections.abc import Sequence

from censtat.files.columns.flags import (
    OPTIONS,
    FlagColumn,
    Polarity,
    header_words,
    holds_low_and_high,
    inferred_code,
    names_a_qualifier,
    names_a_status,
)
from censtat.files.columns.owners import by_name
from censtat.files.columns.words import (
    FALSE,
    MARKS,
    TRUE,
    WEAK,
    Meaning,
    flag_word,
    is_spelled,
    meaning,
    speaks_of_survival,
    word,
)
from censtat.files.table.sheet import Sheet

_CENSORED = "censored censor cens cen censoring zensiert zensur censure censurado censura"
_HEADERS = {
    header: polarity
    for polarity, headers in {
        OPTIONS["censored"]: _CENSORED,
        OPTIONS["failed"]: "failed failure fail event broke broken died dead death ausgefallen",
        OPTIONS["detected"]: "detected detect",
        Polarity(
            Meaning.RIGHT, Meaning.EXACT
        ): "rightcensored runout suspended suspension survived unbroken durchlaufer",
        Polarity(
            Meaning.LEFT, Meaning.EXACT
        ): "leftcensored nondetect nd notdetected undetected bdl belowlimit belowlod",
        Polarity(Meaning.EXACT, Meaning.CENSORED): "uncensored notcensored observed exact",
    }.items()
    for header in headers.split()
}
# Under these, or under none, the letters F and S mean nothing else.
_NEUTRAL = re.compile(r"(\w+ )?(type|kind|result|code|fs|sign|remarks?)( \d+)?|")
_NEGATIONS = {"not", "non", "un", "no", "nicht", "left", "right", "interval"}
# Under "State", these are North Dakota and Romania.
_PLACES = {"nd", "ro", "lt", "gt"}
_MOST_WORDS = 1000


def _word_counts(sheet: Sheet, name: str) -> Counter[str]:
    """How often each word occurs, the empty one too. Nothing, for a column of names or prose."""
    column, counts = sheet.levels(name), Counter[str]()
    if column is not None and len(column.texts) <= _MOST_WORDS:
        for text, count in zip(column.texts, column.counts.tolist(), strict=True):
            counts[flag_word(text)] += count
    return counts


def _stated_polarity(sheet: Sheet, name: str, measurements: Sequence[str]) -> Polarity | None:
    """What a header such as "Failed", "is_runout", "ZincCen" or "D_Zinc" says."""
    header = re.sub(r"^is |(?<=.) (flag|indicator|ind)$", "", header_words(sheet, name))
    if (bare := re.sub(r"[\d ]", "", header)) in _HEADERS:
        return _HEADERS[bare]
    if name.startswith(("<", ">")) and (side := meaning(word(name))) in (
        Meaning.LEFT,
        Meaning.RIGHT,
    ):
        return Polarity(side, Meaning.EXACT)
    if named := by_name(header, [other for other in measurements if other != name]):
        if named.rest == "d" and set(_word_counts(sheet, name)) <= {"0", "1", ""}:
            return OPTIONS["detected"]
        if named.rest in _HEADERS:
            return _HEADERS[named.rest]
    # As in "ZincCen" beside "Zn".
    parts = header.split()
    outer = {*parts[:1], *parts[-1:]}
    # "Failed/Censored" names both outcomes, and so not the one that 1 stands for.
    names_both = "/" in name and outer <= set(_HEADERS)
    if outer & set(_CENSORED.split()) and not (names_both or _NEGATIONS & set(parts)):
        return OPTIONS["censored"]
    return None


def _is_coded(filled: set[str]) -> bool:
    """Whether the cells are small numbers or truth values, which say nothing without a key."""
    digits = {text for text in filled if re.fullmatch(r"-?\d", text)}
    return bool(filled) and filled != {"f"} and filled <= TRUE | FALSE | digits


def marks_only_survivors(sheet: Sheet, flag: FlagColumn) -> bool:
    """Whether words such as "suspended" are all that shows a column to be a flag."""
    marks = [text for text in _word_counts(sheet, flag.name) if meaning(text) in MARKS]
    return flag.polarity is None and bool(marks) and all(map(speaks_of_survival, marks))


def _understood(filled: set[str]) -> set[str]:
    """The words that show by themselves that a column is about censoring."""
    known = {text for text in filled if meaning(text) != Meaning.UNKNOWN and text not in WEAK}
    return known | (filled & WEAK) if known & {"u", "uj"} else known


def _found(sheet: Sheet, name: str, polarity: Polarity | None = None) -> FlagColumn:
    return FlagColumn(name, inferred_code(sheet, name, polarity), polarity)


def _from_words(sheet: Sheet, name: str, counts: Counter[str], expected: bool) -> FlagColumn | None:
    """`expected` is whether the header leaves room for no other meaning."""
    filled = set(counts) - {""}
    known = _understood(filled)
    marks = {text for text in known if meaning(text) in MARKS}
    if names_a_qualifier(sheet, name) and marks:
        return _found(sheet, name)
    if names_a_status(sheet, name) and (marks - _PLACES or any(map(is_spelled, known))):
        return _found(sheet, name)
    n_known, n_filled = (sum(counts[text] for text in texts) for texts in (known, filled))
    if any(map(is_spelled, marks)) and n_known >= 0.25 * n_filled:
        return _found(sheet, name)
    if marks and n_known >= 0.7 * n_filled and (known > marks or "" in counts):
        are_qualifiers = all(meaning(text) == Meaning.LEFT for text in marks)
        return _found(sheet, name)._replace(by_letters_alone=not (expected or are_qualifiers))
    return None


def _from_cells(sheet: Sheet, name: str, beside_bounds: bool) -> FlagColumn | None:
    counts = _word_counts(sheet, name)
    filled = set(counts) - {""}
    names_a_flag = names_a_status(sheet, name) or names_a_qualifier(sheet, name)
    expected = names_a_flag or bool(_NEUTRAL.fullmatch(header_words(sheet, name)))
    if names_a_flag and _is_coded(filled):
        return _found(sheet, name)
    has_kinds = filled & {"exact", "interval"} or (beside_bounds and expected)
    if filled & {"left", "right"} and has_kinds:
        return _found(sheet, name)
    if holds_low_and_high(sheet, name) and not names_a_flag:
        return None
    if sheet.holds_values(name) and any(re.search(r"\d", text) for text in filled):
        return None
    return _from_words(sheet, name, counts, expected)


def detect(
    sheet: Sheet, name: str, measurements: Sequence[str], beside_bounds: bool
) -> FlagColumn | None:
    """The column as a flag, if its header or its cells show it to be one."""
    if sheet.holds_values(name) and len(set(map(word, sheet.head(name)))) > 4:
        return None
    if polarity := _stated_polarity(sheet, name, measurements):
        # A header such as "censored (0 = yes)" states its own code, which is not guessed at.
        has_own_code = re.search(r"\d\s*[=:]|[=:]\s*\d", name)
        return _found(sheet, name, None if has_own_code else polarity)
    if re.search(r"\b(un)?cens(\b|or)", header_words(sheet, name)):
        return _found(sheet, name)
    return _from_cells(sheet, name, beside_bounds)
