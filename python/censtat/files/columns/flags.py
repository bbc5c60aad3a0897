"""Whether a column says which values are censored, and what each of its cells says."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from censtat.data.cells import as_typed, coded, quoted
from censtat.errors import InputError
from censtat.files.columns.column_names import Quantity, as_words
from censtat.files.columns.owners import by_name
from censtat.files.columns.words import (
    FALSE,
    KINDS,
    MARKS,
    TRUE,
    WEAK,
    Meaning,
    is_number,
    is_spelled,
    meaning,
    speaks_of_survival,
    word,
)
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Array, Flags
from censtat.support.messages import Message, Option


class Polarity(NamedTuple):
    """What true and false mean."""

    true: Meaning
    false: Meaning


OPTIONS = {
    "censored": Polarity(Meaning.CENSORED, Meaning.EXACT),
    "failed": Polarity(Meaning.EXACT, Meaning.RIGHT),
    "detected": Polarity(Meaning.EXACT, Meaning.LEFT),
}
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
_QUALIFIER = re.compile(r"\b(flags?|qualifiers?|qual|remark cd|detection condition)\b")
_STATUS = re.compile(
    r"\b(status|state|outcome|delta|indicator|f (or )?[sc]|zustand|etat|statut|estado|stato)\b"
)
# Under these, or under none, the letters F and S mean nothing else.
_NEUTRAL = re.compile(r"(\w+ )?(type|kind|result|code|fs|sign|remarks?)( \d+)?|")
_NEGATIONS = {"not", "non", "un", "no", "nicht", "left", "right", "interval"}
# Under "State", these are North Dakota and Romania.
_PLACES = {"nd", "ro", "lt", "gt"}
_MOST_WORDS = 1000
# Stands in advice for a meaning that only the user knows. It is refused if it is left there.
UNFILLED = "MEANING"


class FlagColumn(NamedTuple):
    name: str
    # None if the header doesn't say.
    polarity: Polarity | None = None
    # The user's list of the cells that count as true.
    listed: str | None = None
    # Whether single letters under a header that may mean something else are all the evidence.
    by_letters_alone: bool = False
    # Whether the user, its name or its place ties it to the values.
    is_owned: bool = False


def _header_words(sheet: Sheet, name: str) -> str:
    return as_words(sheet.layout[name].header)


def names_a_qualifier(sheet: Sheet, name: str) -> bool:
    return bool(_QUALIFIER.search(_header_words(sheet, name)))


def names_a_status(sheet: Sheet, name: str) -> bool:
    return bool(_STATUS.search(_header_words(sheet, name)))


def word_counts(sheet: Sheet, name: str) -> Counter[str]:
    """How often each word occurs, the empty one too. Nothing, for a column of names or prose."""
    column, counts = sheet.levels(name), Counter[str]()
    if column is not None and len(column.texts) <= _MOST_WORDS:
        for text, count in zip(column.texts, column.counts.tolist(), strict=True):
            counts[word(text)] += count
    return counts


def _stated_polarity(sheet: Sheet, name: str, measurements: Sequence[str]) -> Polarity | None:
    """What a header such as "Failed", "is_runout", "ZincCen" or "D_Zinc" says."""
    header = re.sub(r"^is |(?<=.) (flag|indicator|ind)$", "", _header_words(sheet, name))
    if (bare := re.sub(r"[\d ]", "", header)) in _HEADERS:
        return _HEADERS[bare]
    if name.startswith(("<", ">")) and (side := meaning(word(name))) in (
        Meaning.LEFT,
        Meaning.RIGHT,
    ):
        return Polarity(side, Meaning.EXACT)
    if named := by_name(header, [other for other in measurements if other != name]):
        if named.rest == "d" and set(word_counts(sheet, name)) <= {"0", "1", ""}:
            return OPTIONS["detected"]
        if named.rest in _HEADERS:
            return _HEADERS[named.rest]
    # As in "ZincCen" beside "Zn".
    header_words = header.split()
    outer = {*header_words[:1], *header_words[-1:]}
    if outer & set(_CENSORED.split()) and not _NEGATIONS & set(header_words):
        return OPTIONS["censored"]
    return None


def _is_coded(filled: set[str]) -> bool:
    """Whether the cells are small numbers or truth values, which say nothing without a key."""
    digits = {text for text in filled if re.fullmatch(r"-?\d", text)}
    return bool(filled) and filled != {"f"} and filled <= TRUE | FALSE | digits


def holds_low_and_high(sheet: Sheet, name: str) -> bool:
    """Whether a plus stands beside a minus, as the levels of a factor do."""
    cells = set(sheet.head(name))
    return "+" in cells and bool(cells & {"-", "−", "–"})


def marks_only_survivors(sheet: Sheet, flag: FlagColumn) -> bool:
    """Whether words such as "suspended" are all that shows a column to be a flag."""
    marks = [text for text in word_counts(sheet, flag.name) if meaning(text) in MARKS]
    return flag.polarity is None and bool(marks) and all(map(speaks_of_survival, marks))


def _understood(filled: set[str]) -> set[str]:
    """The words that show by themselves that a column is about censoring."""
    known = {text for text in filled if meaning(text) != Meaning.UNKNOWN and text not in WEAK}
    return known | (filled & WEAK) if known & {"u", "uj"} else known


def _from_words(sheet: Sheet, name: str, counts: Counter[str], expected: bool) -> FlagColumn | None:
    """`expected` is whether the header leaves room for no other meaning."""
    filled = set(counts) - {""}
    known = _understood(filled)
    marks = {text for text in known if meaning(text) in MARKS}
    if names_a_qualifier(sheet, name) and marks:
        return FlagColumn(name)
    if names_a_status(sheet, name) and (marks - _PLACES or any(map(is_spelled, known))):
        return FlagColumn(name)
    n_known, n_filled = (sum(counts[text] for text in texts) for texts in (known, filled))
    if any(map(is_spelled, marks)) and n_known >= 0.25 * n_filled:
        return FlagColumn(name)
    if marks and n_known >= 0.7 * n_filled and (known > marks or "" in counts):
        are_qualifiers = all(meaning(text) == Meaning.LEFT for text in marks)
        return FlagColumn(name, by_letters_alone=not (expected or are_qualifiers))
    return None


def _from_cells(sheet: Sheet, name: str, beside_bounds: bool) -> FlagColumn | None:
    counts = word_counts(sheet, name)
    filled = set(counts) - {""}
    names_a_flag = names_a_status(sheet, name) or names_a_qualifier(sheet, name)
    expected = names_a_flag or bool(_NEUTRAL.fullmatch(_header_words(sheet, name)))
    if names_a_flag and _is_coded(filled):
        return FlagColumn(name)
    has_kinds = filled & {"exact", "interval"} or (beside_bounds and expected)
    if filled & {"left", "right"} and has_kinds:
        return FlagColumn(name)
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
        return FlagColumn(name, None if has_own_code else polarity)
    if re.search(r"\b(un)?cens(\b|or)", _header_words(sheet, name)):
        return FlagColumn(name)
    return _from_cells(sheet, name, beside_bounds)


def _listed_words(listed: str, present: set[str]) -> set[str]:
    """The words of a list with commas. A comma and a space may be part of one that is present."""
    found = set()
    for item in re.split(r",(?! )", listed):
        whole = word(item.strip())
        found |= {whole} if whole in present else {word(part.strip()) for part in item.split(",")}
    return found


def _own_side(text: str, present: set[str], measures: Quantity | None) -> Meaning | None:
    """The side that a word keeps whatever the options say, if it has one."""
    says = KINDS.get(text, meaning(text))
    if says not in (Meaning.LEFT, Meaning.RIGHT, Meaning.INTERVAL) or text == "s":
        return None
    may_mean_unfailed = text == "u" and (present & {"f", "c", "s"} or measures in ("life", "load"))
    return None if may_mean_unfailed else says


def _listed_code(
    flag: FlagColumn, present: set[str], measures: Quantity | None
) -> dict[str, Meaning]:
    """The code of an option that lists its words, as `censored="qual=U,UJ"` does."""
    assert flag.polarity is not None
    assert flag.listed is not None
    listed = _listed_words(flag.listed, present)
    if not listed & present and any(meaning(w) == Meaning.UNKNOWN for w in listed - TRUE - FALSE):
        raise InputError(f"column {flag.name!r} never says {flag.listed!r}")
    lists_the_measured = flag.polarity.true == Meaning.EXACT
    code = {}
    for text in present:
        side = _own_side(text, present, measures)
        if text in listed:
            code[text] = Meaning.EXACT if lists_the_measured else side or Meaning.CENSORED
        elif side:
            code[text] = side
        elif lists_the_measured:
            # An empty cell, or another word for a failure, may have been overlooked.
            overlooked = not text or (meaning(text) == Meaning.EXACT and is_spelled(text))
            code[text] = Meaning.UNKNOWN if overlooked else flag.polarity.false
        else:
            overlooked = meaning(text) == Meaning.CENSORED and is_spelled(text)
            code[text] = Meaning.UNKNOWN if overlooked else Meaning.NOTHING
    return code


def _truth_code(flag: FlagColumn, filled: set[str]) -> dict[str, Meaning]:
    name = flag.name
    if not flag.polarity:
        true = "" if filled <= TRUE | FALSE else f"={max(filled)}"
        raise InputError(
            f"column {name!r} holds {'/'.join(sorted(filled)[:4])}, but doesn't say which means "
            "censored (1 is failed in R and Minitab, and censored in SciPy). For what "
            f"{true[1:] or '1 or true'} means, give ",
            Option("failed", name + true),
            ", ",
            Option("censored", name + true),
            " or ",
            Option("detected", name + true),
            "; or give ",
            Option("ignore", name),
        )
    code = dict.fromkeys(TRUE, flag.polarity.true) | dict.fromkeys(FALSE, flag.polarity.false)
    # Where only the true rows are marked, an empty cell is false.
    if filled <= TRUE:
        code[""] = flag.polarity.false
    return code


def _word_code(sheet: Sheet, name: str, present: set[str]) -> dict[str, Meaning]:
    code = {text: KINDS.get(text, meaning(text)) for text in present}
    if "u" in present and present & {"f", "c", "s"}:
        code["u"] = Meaning.UNKNOWN  # beside these it may mean unfailed or uncensored
    if re.fullmatch(r"remark cd|r \d{5}", _header_words(sheet, name)):
        code |= {"e": Meaning.EXACT, "a": Meaning.EXACT}  # USGS: estimated, and average
    # Where failures are spelled out, an empty cell can't be taken for one.
    states_exact = any(
        says == Meaning.EXACT and w not in {*WEAK, "=", "e", "a"} for w, says in code.items()
    )
    return code | {"": Meaning.UNKNOWN if states_exact else Meaning.NOTHING}


def flag_option(column: str, code: Mapping[str, str]) -> Option:
    """The option that gives each text of a column its meaning, as in "code:1=exact,0=right".

    A meaning is exact, left, right, interval or skip, or `UNFILLED` where only the user knows it.
    The empty cell is the text "". No text needs quoting, since only a meaning can end an entry.
    """
    entries = (f"{as_typed(text)}={meant}" for text, meant in code.items())
    return Option("flag", f"{column}:{','.join(entries)}")


def censored_option(name: str, texts: Sequence[str]) -> Option:
    """The option by which these texts of a column mean censored."""
    return Option("censored", f"{name}={','.join(map(as_typed, texts))}")


def _not_understood(name: str, cell: str, marks: list[str]) -> Message:
    finding = f"{quoted(cell)} doesn't say whether the value is censored"
    ignore = Option("ignore", name)
    if not marks and not cell:
        return Message(f"{finding}; fill it in, or give ", ignore)
    advice = Message(censored_option(name, [*marks, cell]), " if it is")
    if marks:
        advice = Message(advice, ", ", censored_option(name, marks), " if it isn't")
    return Message(f"{finding}; give ", advice, ", or else ", ignore)


def read_flags(sheet: Sheet, flag: FlagColumn, needed: Flags, measures: Quantity | None) -> Array:
    """The `Meaning` of each row's flag. It must be understood in the rows where it is `needed`."""
    column = coded(sheet.cells(flag.name))
    present = set(map(word, column.texts))
    filled = present - {""}
    if flag.listed is not None:
        code = _listed_code(flag, present, measures)
    elif any(map(is_number, filled)) or filled & (TRUE | FALSE) - {"f"}:
        code = _truth_code(flag, filled)
    else:
        code = _word_code(sheet, flag.name, present)
    by_text = [code.get(word(text), Meaning.UNKNOWN) for text in column.texts]
    says = np.array(by_text, dtype=np.int8)[column.codes]
    if (unknown := (says == Meaning.UNKNOWN) & needed).any():
        known = zip(column.texts, by_text, strict=True)
        marks = [text for text, meant in known if meant in MARKS and text]
        sheet.refuse(
            flag.name,
            unknown,
            lambda row: _not_understood(flag.name, column.texts[column.codes[row]], marks),
        )
    return says
