"""Unused columns that may say which values are censored."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from censtat.data.cells import as_typed
from censtat.files.columns import flags
from censtat.files.columns.column_names import as_words
from censtat.files.columns.flags import censored_option
from censtat.files.columns.words import (
    FAILURES,
    FALSE,
    MARKS,
    TRUE,
    Meaning,
    is_spelled,
    meaning,
    mentions_censoring,
    speaks_of_survival,
    word,
)
from censtat.files.log import together
from censtat.files.screens import evidence
from censtat.files.screens.inputs import UnusedColumn, Values, some_texts
from censtat.support.arguments import Floats
from censtat.support.choices import CensoredSide
from censtat.support.messages import Message, Option, joined

# The chance of a needless warning in a clean file, over all its columns.
_FALSE_ALARM_RATE = 0.002
# A word beside the highest values alone is the usual way to note a run-out, so less will do.
_RUN_OUT_CHANCE = 0.005
_MOST_MARKS = 6
_MOST_REMARKS = 5000
_OF_A_FAILURE = re.compile(
    r"\b(fail|fractur|ruptur|rotura|fall[ao]|rottura|defaillance)|bruch|ausfall|разруш|破壊|故障"
)
_NO_ENTRY = {"", "none", "na", "n/a", "keine", "aucun", "aucune", "ninguno"}
_SYMBOL = re.compile(r"[*†#!~^]{1,2}")


def _if_censored(
    column: UnusedColumn, texts: Sequence[str], side: CensoredSide | None = None
) -> Message:
    """Advice that is complete, so that following it raises no question about the side."""
    listing = censored_option(column.name, texts[:20])
    if all(
        meaning(word(text)) in (Meaning.LEFT, Meaning.RIGHT) and len(text) > 1 for text in texts
    ):
        return Message(listing, " if that means censored")
    side = side or ("left" if column.inputs.measures == "concentration" else "right")
    means = "not detected" if side == "left" else "that the true value is higher"
    return Message(together(listing, Option("censoring", side)), f" if that means {means}")


def _known_marks(column: UnusedColumn) -> list[str]:
    words = column.words
    known = [text for text in words if meaning(text) != Meaning.UNKNOWN]
    # Among other letters, an S or a U is just a label.
    letters_count = len(words) <= _MOST_MARKS and ("" in words or 3 * len(known) >= 2 * len(words))

    def is_mark(text: str) -> bool:
        bare = word(text)
        if meaning(bare) not in MARKS:
            return len(text) > 5 and mentions_censoring(text)
        is_a_fraction = column.inputs.measures == "concentration" and speaks_of_survival(bare)
        if is_a_fraction or (bare == "+" and flags.holds_low_and_high(column.sheet, column.name)):
            return False
        return is_spelled(bare) or (letters_count and (bare != "c" or "f" in words))

    return list(filter(is_mark, column.texts))


def speaks_of_censoring(column: UnusedColumn) -> str | None:
    if column.is_identifier or column.is_numeric or len(column.texts) > _MOST_REMARKS:
        return None
    marks = _known_marks(column)
    if not column.says_beside_an_exact_value(marks):
        return None
    finding = f"says {some_texts(marks)} beside values taken as exact"
    return column.warning(finding, _if_censored(column, marks))


def _should_be_understood(column: UnusedColumn) -> bool:
    """Whether its header, or a word for a failure, shows the column to be about outcomes."""
    if flags.names_a_qualifier(column.sheet, column.name):
        return True
    if flags.names_a_status(column.sheet, column.name) and column.inputs.is_of_a_test:
        return True
    return any(meaning(text) == Meaning.EXACT and len(text) > 3 for text in column.words - {"none"})


def has_words_not_understood(column: UnusedColumn) -> str | None:
    if column.inputs.has_flag or column.is_identifier:
        return None
    if not 1 < len(column.words) <= _MOST_MARKS or not _should_be_understood(column):
        return None
    unknown = [text for text in column.texts if text and meaning(word(text)) != Meaning.EXACT]
    if not unknown and column.words & FAILURES:
        unknown = [text for text in column.texts if not text]
    if not column.says_beside_an_exact_value(unknown):
        return None
    finding = f"says {some_texts(unknown)}, which isn't understood"
    # The rarest word is the likeliest mark, and the next is offered too.
    unknown.sort(key=lambda text: column.says(column.inputs.thinned, [text]).sum())
    return column.warning(
        finding, joined(", ", (_if_censored(column, [text]) for text in unknown[:2]))
    )


def describes_only_some_failures(column: UnusedColumn) -> str | None:
    """A mode or a date of failure is left empty for the units that didn't fail."""
    inputs = column.inputs
    if inputs.has_flag or not inputs.is_of_a_test:
        return None
    blanks = [text for text in column.texts if word(text) in _NO_ENTRY]
    if not _OF_A_FAILURE.search(as_words(column.name)) or len(blanks) == len(column.texts):
        return None
    if not column.says_beside_an_exact_value(blanks):
        return None
    finding = "names no failure beside some values that are taken as failures"
    return column.warning(finding, _if_censored(column, blanks))


def _is_balanced(column: UnusedColumn) -> bool:
    """Whether every level is as common as the others, as in a design."""
    counts = np.bincount(column.codes(column.inputs.values))
    counts = counts[counts > 0]
    return bool(len(counts) > 2 and np.ptp(counts) <= 1 and counts.min() > 1)


def _are_codes(column: UnusedColumn) -> bool:
    filled, is_sparse = column.words - {""}, "" in column.words
    if filled <= TRUE | FALSE and filled != {"f"}:
        return is_sparse or bool(filled & TRUE and filled & FALSE)
    if filled <= {"-1", "0", "1", "2", "3"}:
        return bool(filled & {"0", "-1"}) and not _is_balanced(column)
    return is_sparse and all(map(_SYMBOL.fullmatch, filled))


def looks_like_codes(column: UnusedColumn) -> str | None:
    if column.inputs.has_flag or column.is_identifier or len(column.words) < 2:
        return None
    filled = sorted(filter(None, column.texts))
    if not _are_codes(column) or not column.says_beside_an_exact_value(filled):
        return None
    mark = max(filled, key=lambda text: word(text) in TRUE)
    advice = _if_censored(column, [mark])
    if "" not in column.texts:
        keyword = "detected" if column.inputs.measures == "concentration" else "failed"
        measured = Option(keyword, f"{column.name}={as_typed(mark)}")
        advice = Message(advice, ", ", measured, " if it means measured")
    return column.warning(f"looks like codes ({some_texts(filled)})", advice)


class Marking(NamedTuple):
    """Texts, where the values beside them lie, and the censoring that would put them there."""

    texts: list[str]
    place: str
    side: CensoredSide
    # Whether the values are as few, or as tied, as censored ones tend to be.
    is_typical: bool


def _figures(value: float) -> int:
    return len(f"{abs(value):.8e}".split("e")[0].replace(".", "").rstrip("0"))


def _is_round(level: float, values: Floats) -> bool:
    """Such as 1e7 or 2,000,000 among values that have more figures."""
    return _figures(level) == 1 and bool(np.median(list(map(_figures, values[:50]))) >= 3)


def _marking(column: UnusedColumn, values: Values, texts: list[str]) -> Marking | None:
    marked = column.says(values, texts)
    if marked.all() or not marked.any():
        return None
    # All the remarks together count as one text.
    n_texts = len(column.texts) - len(texts) + 1 if all(texts) else 2
    threshold = _FALSE_ALARM_RATE / (3 * column.inputs.n_columns * n_texts)
    heights = evidence.about_group_means(values.levels, values.groups)
    on_top = evidence.chance_of_lying_on_top(heights, marked)
    at_bottom = evidence.chance_of_lying_on_top(-heights, marked)
    sharing = evidence.chance_of_sharing_levels(values.levels, marked)
    are_few = bool(3 * marked.sum() <= len(marked))
    is_typical = are_few or sharing < 0.05 or "" in column.texts
    if heights[marked].min() >= heights[~marked].max():
        chance = on_top * sharing
        if are_few and n_texts == 2 and not column.is_numeric:
            threshold = _RUN_OUT_CHANCE
            chance *= 0.02 if _is_round(values.levels[marked].min(), values.levels) else 1
        return Marking(texts, "the highest", "right", is_typical) if chance < threshold else None
    if heights[marked].max() <= heights[~marked].min() and at_bottom * sharing < threshold:
        return Marking(texts, "the lowest", "left", is_typical)
    n_levels = len(np.unique(values.levels[marked]))
    if sharing < 10 * threshold and 3 * n_levels <= 2 * marked.sum():
        side: CensoredSide = "right" if column.inputs.is_of_a_test else "left"
        return Marking(texts, "a few repeated", side, True)
    return None


def _possible_marks(column: UnusedColumn, values: Values) -> list[list[str]]:
    """The likeliest first: any remark at all, the rarer texts, and last an empty cell."""
    filled = list(filter(None, column.texts))
    has_empty_cells = len(filled) < len(column.texts)
    marks = [filled] if has_empty_cells and len(filled) > 1 else []
    if len(column.texts) <= _MOST_MARKS:
        marks += sorted(([text] for text in filled), key=lambda t: column.says(values, t).sum())
    return [*marks, [""]] if has_empty_cells else marks


def find_marking(column: UnusedColumn) -> Marking | None:
    """A text beside the extreme values, as an unknown word for a run-out or a non-detect is."""
    thinned = column.inputs.thinned
    values = thinned.take(thinned.exact)
    if column.is_identifier or not 1 < len(column.texts) <= _MOST_REMARKS or len(values.rows) < 4:
        return None
    found = [_marking(column, values, texts) for texts in _possible_marks(column, values)]
    return min(filter(None, found), key=lambda marking: not marking.is_typical, default=None)


def marking_warning(column: UnusedColumn, marking: Marking) -> str:
    advice = _if_censored(column, marking.texts, marking.side)
    if "" not in column.texts:
        advice = Message(advice, ", ", Option("by", column.name), " if it names another test")
    return column.warning(f"says {some_texts(marking.texts)} beside {marking.place} values", advice)
