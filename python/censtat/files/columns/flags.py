"""What a flag says of each row.

Every flag, whether an option names it or it was found, has a code: the meaning of each of its
texts. A text without a meaning stops the reading, and so do two flags that disagree.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from censtat.data.cells import Coded, as_typed, coded, quoted
from censtat.files.columns.column_names import as_words
from censtat.files.columns.words import (
    FALSE,
    KINDS,
    MARKS,
    TRUE,
    WEAK,
    Meaning,
    flag_word,
    is_number,
    meaning,
)
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Array, Flags
from censtat.support.messages import Message, Option, joined
from censtat.support.text import counted, some_of

Code: TypeAlias = Mapping[str, Meaning]

# Stands in advice for a meaning that only the user knows. It is refused if it is left there.
UNFILLED = "MEANING"
CHOICES = "exact, left, right, interval or skip"
_MOST_LISTED = 100
_QUALIFIER = re.compile(r"\b(flags?|qualifiers?|qual|remark cd|detection condition)\b")
_STATUS = re.compile(
    r"\b(status|state|outcome|delta|indicator|f (or )?[sc]|zustand|etat|statut|estado|stato)\b"
)


class Polarity(NamedTuple):
    """What true and false mean."""

    true: Meaning
    false: Meaning


OPTIONS = {
    "censored": Polarity(Meaning.CENSORED, Meaning.EXACT),
    "failed": Polarity(Meaning.EXACT, Meaning.RIGHT),
    "detected": Polarity(Meaning.EXACT, Meaning.LEFT),
}


class FlagColumn(NamedTuple):
    name: str
    code: Code
    # None if the header doesn't say.
    polarity: Polarity | None = None
    # Whether single letters under a header that may mean something else are all the evidence.
    by_letters_alone: bool = False
    # Whether the user, its name or its place ties it to the values.
    is_owned: bool = False
    is_named: bool = False


def header_words(sheet: Sheet, name: str) -> str:
    return as_words(sheet.layout[name].header)


def names_a_qualifier(sheet: Sheet, name: str) -> bool:
    return bool(_QUALIFIER.search(header_words(sheet, name)))


def names_a_status(sheet: Sheet, name: str) -> bool:
    return bool(_STATUS.search(header_words(sheet, name)))


def holds_low_and_high(sheet: Sheet, name: str) -> bool:
    """Whether a plus stands beside a minus, as the levels of a factor do."""
    cells = set(sheet.head(name))
    return "+" in cells and bool(cells & {"-", "−", "–"})


def flag_cells(sheet: Sheet, name: str) -> Coded:
    return sheet.levels(name) or coded(sheet.cells(name))


def _truth_code(polarity: Polarity | None, filled: set[str]) -> Code:
    if not polarity:
        return {}
    code = dict.fromkeys(TRUE, polarity.true) | dict.fromkeys(FALSE, polarity.false)
    # Where only the true rows are marked, an empty cell is false.
    if filled <= TRUE:
        code[""] = polarity.false
    return code


def _word_code(header: str, present: set[str]) -> Code:
    code = {text: KINDS.get(text, meaning(text)) for text in present}
    if "u" in present and present & {"f", "c", "s"}:
        code["u"] = Meaning.UNKNOWN  # beside these it may mean unfailed or uncensored
    if re.fullmatch(r"remark cd|r \d{5}", as_words(header)):
        code |= {"e": Meaning.EXACT, "a": Meaning.EXACT}  # USGS: estimated, and average
    # Where failures are spelled out, an empty cell can't be taken for one.
    states_exact = any(
        says == Meaning.EXACT and w not in {*WEAK, "=", "e", "a"} for w, says in code.items()
    )
    return code | {"": Meaning.UNKNOWN if states_exact else Meaning.NOTHING}


def inferred_code(sheet: Sheet, name: str, polarity: Polarity | None) -> Code:
    """The code that a column's own words give, or its truth values under a polarity."""
    words = {text: flag_word(text) for text in flag_cells(sheet, name).texts}
    filled = set(words.values()) - {""}
    if any(map(is_number, filled)) or filled & (TRUE | FALSE) - {"f"}:
        by_word = _truth_code(polarity, filled)
    else:
        by_word = _word_code(sheet.layout[name].header, filled)
    return {text: by_word.get(word, Meaning.UNKNOWN) for text, word in words.items()}


def flag_option(column: str, code: Mapping[str, str]) -> Option:
    """The option that gives each text of a column its meaning, as in "code:1=exact,0=right".

    A meaning is exact, left, right, interval or skip, or `UNFILLED` where only the user knows it.
    The empty cell is the text "". No text needs quoting, since only a meaning can end an entry.
    """
    entries = (f"{as_typed(text)}={meant}" for text, meant in code.items())
    return Option("flag", f"{column}:{','.join(entries)}")


def option_for(name: str, code: Code) -> Option:
    """The option that states a code, as far as it is known."""
    names = {Meaning.NOTHING: "exact", Meaning.CENSORED: UNFILLED, Meaning.UNKNOWN: UNFILLED}
    listed = list(code.items())[:_MOST_LISTED]
    return flag_option(name, {text: names.get(says, says.name.lower()) for text, says in listed})


def meanings(sheet: Sheet, flag: FlagColumn) -> Array:
    """The `Meaning` of each row's cell."""
    texts, codes = flag_cells(sheet, flag.name)
    return np.array([flag.code[text] for text in texts], dtype=np.int8)[codes]


def _refuse_unknown(sheet: Sheet, flag: FlagColumn, rows: Flags) -> None:
    if not rows.any():
        return
    texts, codes = flag_cells(sheet, flag.name)
    unknown = [texts[place] for place in np.unique(codes[rows])]
    known = {text: says for text, says in flag.code.items() if says != Meaning.UNKNOWN}
    advice = option_for(flag.name, dict.fromkeys(unknown, Meaning.UNKNOWN) | known)
    by_polarity = Message()
    if not known and set(map(flag_word, texts)) <= TRUE | FALSE and not flag.is_named:
        by_polarity = Message(
            " (1 is failed in R and Minitab, and censored in SciPy); "
            "for what 1 or true means, give ",
            joined(" or ", (Option(keyword, flag.name) for keyword in OPTIONS)),
        )
    cause = Message(
        "nothing says whether a value is censored where this column has "
        f"{some_of(list(map(quoted, unknown)), _MOST_LISTED)}",
        by_polarity,
        "; or " if by_polarity else "; give ",
        advice,
        f", where each {UNFILLED} is {CHOICES}",
        "" if flag.is_named else Message(", or else ", Option("ignore", flag.name)),
    )
    sheet.refuse(flag.name, rows, lambda _: cause)


def _explained(sheet: Sheet, flag: FlagColumn, says: Array, other: Array) -> Array:
    """An unknown text takes the meaning that another flag states in all of its rows."""
    texts, codes = flag_cells(sheet, flag.name)
    counts = np.zeros((len(texts), len(Meaning)), dtype=np.int64)
    np.add.at(counts, (codes, other), 1)
    shared = counts.argmax(axis=1)
    is_stated = (np.count_nonzero(counts, axis=1) == 1) & (shared != Meaning.NOTHING)
    return np.where((says == Meaning.UNKNOWN) & is_stated[codes], other, says)


def _differ(first: Array, second: Array) -> Flags:
    """A bare "censored" may have any side, and a failure may be known only to an interval."""
    agree = np.eye(len(Meaning), dtype=bool)
    agree[Meaning.CENSORED, MARKS] = agree[Meaning.EXACT, Meaning.INTERVAL] = True
    agree[Meaning.NOTHING] = agree[Meaning.UNKNOWN] = agree[Meaning.SKIP] = True
    differ: Flags = ~(agree | agree.T)[first, second]
    return differ


def _refuse_disagreement(sheet: Sheet, first: FlagColumn, second: FlagColumn, rows: Flags) -> None:
    advice = Message("give ", Option("ignore", first.name), " or ", Option("ignore", second.name))

    def cause(row: int) -> str:
        own, other = (quoted(sheet.cells(f.name, slice(row, row + 1))[0]) for f in (first, second))
        return Message(
            f"{own} disagrees with {other} in column {second.name!r} about the censoring "
            f"({counted(int(rows.sum()), 'row')} in all); ",
            "name only the one that is right" if first.is_named else advice,
        )

    sheet.refuse(first.name, rows, cause)


def read_flags(sheet: Sheet, flags: Sequence[FlagColumn], present: Flags, signs: Array) -> Array:
    """What the flags say together. `signs` is what the values say, where they are `present`.

    Flags that the user names add to each other. Those that were only found must mark the same rows.
    """
    said = [meanings(sheet, flag) for flag in flags]
    pairs = list(combinations(range(len(flags)), 2))
    if not flags[0].is_named:
        for own, other in [*pairs, *(pair[::-1] for pair in pairs)]:
            said[own] = _explained(sheet, flags[own], said[own], said[other])
    # The meanings from the least telling to the most.
    order = [Meaning.UNKNOWN, Meaning.NOTHING, Meaning.EXACT, *MARKS[::-1], Meaning.SKIP]
    together: Array = np.array(order, dtype=np.int8)[
        np.argsort(order).astype(np.int8)[said].max(axis=0)
    ]
    for flag, says in zip(flags, said, strict=True):
        _refuse_unknown(sheet, flag, (says == Meaning.UNKNOWN) & present)
    if pairs and not flags[0].is_named:
        said = [np.where(says == Meaning.NOTHING, signs, says) for says in said]
    for own, other in pairs:
        differ = _differ(said[own], said[other]) & (together != Meaning.SKIP)
        _refuse_disagreement(sheet, flags[own], flags[other], differ)
    return together
