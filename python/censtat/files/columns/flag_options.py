"""The codes that the options `flag`, `censored`, `failed` and `detected` state."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from censtat.data.cells import as_typed, cell_text, quoted
from censtat.errors import InputError
from censtat.files.columns.column_names import Quantity
from censtat.files.columns.flags import (
    CHOICES,
    OPTIONS,
    UNFILLED,
    Code,
    FlagColumn,
    flag_cells,
    inferred_code,
    option_for,
)
from censtat.files.columns.words import (
    FALSE,
    KINDS,
    MARKS,
    TRUE,
    WEAK,
    Meaning,
    flag_word,
    is_spelled,
    meaning,
    mentions_censoring,
    word,
)
from censtat.files.log import ReadingLog
from censtat.files.table.filters import listed
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import refusal
from censtat.support.text import some_of

_STATED = {
    says.name.lower(): says
    for says in (Meaning.EXACT, Meaning.LEFT, Meaning.RIGHT, Meaning.INTERVAL, Meaning.SKIP)
}
# Only a meaning ends an entry, so a text may hold commas, colons and equals signs.
_END_OF_ENTRY = re.compile(rf"=\s*({'|'.join([*_STATED, UNFILLED])})\s*(?:,|$)", re.IGNORECASE)


class Statement(NamedTuple):
    """What one option says of a column."""

    keyword: str
    # One text of `flag`, or the list after "=" in the others. None if they give no list.
    text: str | None
    says: Meaning


def _split_column(sheet: Sheet, text: str, sign: str, keyword: str) -> tuple[str, str]:
    """A header may hold the sign, and so may the words after it."""
    places = [place for place, letter in enumerate(text) if letter == sign]
    place = next((place for place in places[::-1] if text[:place] in sheet), places[0])
    return sheet.find(text[:place], keyword), text[place + 1 :]


def _entries(sheet: Sheet, given: object) -> list[tuple[str, object, object]]:
    """The column, text and meaning of each entry in one value of `flag`."""
    if isinstance(given, Mapping):
        if not all(isinstance(code, Mapping) and code for code in given.values()):
            raise refusal("flag", " must map each column to a mapping such as {'1': 'exact'}")
        return [
            (sheet.find(name, "flag"), text, meant)
            for name, code in given.items()
            for text, meant in code.items()
        ]
    if ":" in str(given):
        name, entries = _split_column(sheet, str(given), ":", "flag")
        *parts, rest = _END_OF_ENTRY.split(entries)
        if parts and not rest:
            return [(name, *entry) for entry in zip(parts[::2], parts[1::2], strict=True)]
    raise refusal("flag", f": {given!r} must be COLUMN:word=meaning,... with {CHOICES}")


def statements(sheet: Sheet, options: Mapping[str, object]) -> dict[str, list[Statement]]:
    """What the options say, by the column that they say it of."""
    found = defaultdict(list)
    codes = options["flag"]
    for given in [codes] if isinstance(codes, Mapping) else listed(codes):
        for name, text, meant in _entries(sheet, given):
            cell = "" if text is None else as_typed(cell_text(text)).strip()
            if (says := _STATED.get(str(meant).lower())) is None:
                raise refusal("flag", f": for {cell!r}, write {CHOICES} in place of {meant}")
            found[name].append(Statement("flag", cell, says))
    for keyword, polarity in OPTIONS.items():
        for text in map(str, listed(options[keyword])):
            if text in sheet or "=" not in text:
                found[sheet.find(text, keyword)].append(Statement(keyword, None, polarity.true))
            else:
                name, words = _split_column(sheet, text, "=", keyword)
                found[name].append(Statement(keyword, words, polarity.true))
    return found


def _spelling(text: str) -> str:
    """Without case or a number's idle zeros. Punctuation counts, since A and A- may differ."""
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", " ".join(as_typed(text).casefold().split()))


def _texts_meant(statement: Statement, texts: Sequence[str], typed: set[str | None]) -> list[str]:
    """The texts that a statement names. Those `typed` just so in `flag` are no other's spelling."""
    assert statement.text is not None
    if statement.keyword == "flag":
        alike = [text for text in texts if _spelling(text) == _spelling(statement.text)]
        return [text for text in alike if as_typed(text) not in typed - {statement.text}]
    words = _listed_words(statement.text, set(map(word, texts)))
    return [text for text in texts if word(text) in words]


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


def _unlisted_meaning(text: str, keyword: str) -> Meaning:
    """The opposite of what a list means, unless the text looks as if the list overlooked it."""
    says = meaning(word(text)) if is_spelled(word(text)) else Meaning.UNKNOWN
    if keyword == "censored":
        is_overlooked = says == Meaning.CENSORED or (
            says == Meaning.UNKNOWN and mentions_censoring(text)
        )
        return Meaning.UNKNOWN if is_overlooked else Meaning.NOTHING
    is_overlooked = says == Meaning.EXACT or not flag_word(text)
    return Meaning.UNKNOWN if is_overlooked else OPTIONS[keyword].false


def _stated_code(name: str, texts: Sequence[str], given: Sequence[Statement]) -> Code:
    """The meanings of the texts that the options name."""
    code: dict[str, Meaning] = {}
    typed = {each.text for each in given if each.keyword == "flag"}
    for statement in (each for each in given if each.text is not None):
        for text in _texts_meant(statement, texts, typed):
            earlier = code.setdefault(text, statement.says)
            # `flag` comes first, and may give the side that `censored` leaves open.
            has_its_side = statement.says == Meaning.CENSORED and earlier in MARKS
            if earlier != statement.says and not has_its_side:
                raise InputError(f"the options give {quoted(text)} in column {name!r} two meanings")
    lists = ",".join(each.text for each in given if each.text and each.keyword != "flag")
    words = _listed_words(lists, set()) - TRUE - FALSE
    if lists and not code and any(meaning(each) == Meaning.UNKNOWN for each in words):
        raise InputError(f"column {name!r} never says {lists!r}")
    return code


def _warn_of_unlisted(name: str, code: Code, unlisted: Sequence[str], log: ReadingLog) -> None:
    """One word is the list's opposite for certain. Several may not all be."""
    words = set(map(flag_word, unlisted)) - WEAK - {""}
    unknown = {each for each in words if meaning(each) == Meaning.UNKNOWN}
    if len(words) > 1 and unknown:
        left_open = {text: Meaning.UNKNOWN for text in unlisted if flag_word(text) in unknown}
        log.warn(
            f"column {name!r} also says {some_of(list(map(quoted, unlisted)), 20)}, all taken for "
            "the opposite of the words listed; give ",
            option_for(name, {**code, **left_open}),
            f", where each {UNFILLED} is {CHOICES}",
        )


def named_flag(
    sheet: Sheet, name: str, given: Sequence[Statement], measures: Quantity | None, log: ReadingLog
) -> FlagColumn:
    """`flag` leaves a text that it doesn't name unknown. The other options imply its meaning."""
    texts = flag_cells(sheet, name).texts
    stated = _stated_code(name, texts, given)
    code = dict.fromkeys(texts, Meaning.UNKNOWN) | dict(stated)
    bare = {each.keyword for each in given if each.text is None}
    lists = {each.keyword for each in given if each.text is not None} - {"flag"}
    if len(bare) > 1:
        raise InputError(
            f"true in column {name!r} can mean only one of {' and '.join(sorted(bare))}"
        )
    if bare:
        code |= {**inferred_code(sheet, name, OPTIONS[bare.pop()]), **stated}
    unlisted = []
    present = set(map(word, texts))
    for text in texts if lists else ():
        side = _own_side(word(text), present, measures)
        if side and code[text] in (Meaning.CENSORED, Meaning.UNKNOWN):
            code[text] = side
        elif code[text] == Meaning.UNKNOWN and len(lists) == 1:
            code[text] = _unlisted_meaning(text, *lists)
            unlisted.append(text)
    _warn_of_unlisted(name, code, unlisted, log)
    # An empty flag doesn't contradict a sign in the value's own cell.
    code |= {
        text: Meaning.NOTHING
        for text, says in stated.items()
        if says == Meaning.EXACT and not flag_word(text) and not lists
    }
    return FlagColumn(name, code, is_owned=True, is_named=True)
