"""Unused columns that may say which values are censored."""

import re
from collections.abc import Sequence

import numpy as np

from censtat.files.columns import flags
from censtat.files.columns.column_names import as_words
from censtat.files.columns.owners import owner
from censtat.files.columns.words import (
    MARKS,
    Meaning,
    flag_word,
    is_spelled,
    meaning,
    mentions_censoring,
    speaks_of_failure,
    speaks_of_survival,
    word,
)
from censtat.files.screens import evidence
from censtat.files.screens.inputs import (
    FALSE_ALARM_RATE,
    ColumnFinding,
    UnusedColumn,
    Values,
    some_texts,
)
from censtat.support.arguments import Flags, Floats
from censtat.support.choices import CensoredSide
from censtat.support.messages import Message, joined

# A word beside the highest values alone is the usual way to note a run-out, so less will do.
_RUN_OUT_CHANCE = 0.005
# The least SD of the logarithms of lives: that of a Weibull law with a shape of 5.
_SPREAD_OF_LIVES = 0.25
_MOST_COLUMNS_BESIDE_LIVES = 4
_MOST_MARKS = 6
_MOST_LISTED = 30
_MOST_REMARKS = 5000
_OF_A_FAILURE = re.compile(
    r"\b(fail|fractur|ruptur|rotura|fall[ao]|rottura|defaillance)|bruch|ausfall|разруш|破壊|故障"
)
_NO_ENTRY = {"", "none", "na", "n/a", "keine", "aucun", "aucune", "ninguno"}
_SIDES = {Meaning.LEFT: "left", Meaning.RIGHT: "right"}
# The kinds of evidence, from the weakest.
_CODES, _HEADER, _PLACE, _WORDS = range(4)


def _advice(column: UnusedColumn, marks: Sequence[str], side: CensoredSide | None = None) -> str:
    """A meaning for every text of the column, so that none is taken for a failure unseen."""
    side = side or ("left" if column.inputs.measures == "concentration" else "right")
    if len(column.all_texts) > _MOST_LISTED:
        return "write censored values as in >10 or <0.5"
    code = dict.fromkeys(column.all_texts, "exact") | dict.fromkeys(marks, side)
    for text in code:
        if text in marks or is_spelled(word(text)):
            code[text] = _SIDES.get(meaning(word(text)), code[text])
    return Message("give ", flags.flag_option(column.name, code), " if that is what they mean")


def _either(column: UnusedColumn, candidates: Sequence[str]) -> str:
    """Where nothing shows which text is the mark, the two rarest are offered."""
    counts = dict(zip(column.texts, column.counts, strict=True))
    rarest = sorted(candidates, key=counts.__getitem__)[:2]
    return joined(", or ", [_advice(column, [text]) for text in rarest])


def _speaks_of_censoring(column: UnusedColumn) -> ColumnFinding | None:
    words = column.words
    # Among other letters, an S or a U is just a label.
    are_known = bool(words) and Meaning.UNKNOWN not in map(meaning, words)
    letters_count = len(words) <= _MOST_MARKS and ("" in words or are_known)

    def is_mark(text: str) -> bool:
        bare = word(text)
        if meaning(bare) not in MARKS:
            return len(text) > 5 and mentions_censoring(text)
        is_a_fraction = column.inputs.measures == "concentration" and speaks_of_survival(bare)
        if is_a_fraction or (bare == "+" and flags.holds_low_and_high(column.sheet, column.name)):
            return False
        return is_spelled(bare) or (letters_count and (bare != "c" or "f" in words))

    marks = [] if column.is_numeric else list(filter(is_mark, column.texts))
    if not column.says_beside_an_exact_value(marks):
        return None
    reason = f"says {some_texts(marks)} beside values taken as exact"
    return ColumnFinding(column.name, reason, _advice(column, marks), _WORDS)


def _figures(value: float) -> int:
    return len(f"{abs(value):.8e}".split("e")[0].replace(".", "").rstrip("0"))


def _is_round(level: float, values: Floats) -> bool:
    """Such as 1e7 or 2,000,000 among values that have more figures."""
    return _figures(level) == 1 and bool(np.median(list(map(_figures, values[:50]))) >= 3)


def _are_tied(marked: Floats, others: Floats) -> bool:
    """Whether they keep to a few levels, as limits do, while the others vary."""
    n_levels, n_other_levels = len(np.unique(marked)), len(np.unique(others))
    repeat_more = 2 * n_levels / len(marked) <= n_other_levels / len(others)
    return repeat_more and 2 * n_levels <= n_other_levels


def _place(
    column: UnusedColumn, values: Values, marked: Flags, n_texts: int
) -> tuple[str, CensoredSide] | None:
    """Where the marked values lie, if censoring would put them there and a factor would not.

    A factor's levels differ in height too, but each has values as varied as the others'.
    """
    inputs, levels = column.inputs, values.levels
    threshold = FALSE_ALARM_RATE / (3 * inputs.n_columns * n_texts)
    heights = evidence.about_group_means(levels, values.groups)
    sharing = evidence.chance_of_sharing_levels(levels, marked)
    are_tied = _are_tied(levels[marked], levels[~marked])
    are_exceptions = 3 * marked.sum() <= len(marked) and n_texts == 2
    is_unlike_a_factor = are_tied or "" in column.texts
    if heights[marked].min() >= heights[~marked].max():
        chance = evidence.chance_of_lying_on_top(heights, marked) * sharing
        if are_exceptions and not column.is_numeric:
            threshold = _RUN_OUT_CHANCE
            chance *= 0.02 if _is_round(levels[marked].min(), levels) else 1
        may_have_lasted = is_unlike_a_factor or are_exceptions or inputs.measures == "life"
        return ("the highest", "right") if may_have_lasted and chance < threshold else None
    may_be_too_low = is_unlike_a_factor or inputs.measures == "concentration"
    if may_be_too_low and heights[marked].max() <= heights[~marked].min():
        chance = evidence.chance_of_lying_on_top(-heights, marked) * sharing
        if chance < threshold:
            return "the lowest", "left"
    have_their_own_levels = np.isin(levels, levels[marked]).sum() < 2 * marked.sum()
    if are_tied and have_their_own_levels and sharing < 10 * threshold:
        are_high = inputs.measures is None and marked[levels.argmax()]
        return "a few repeated", "right" if inputs.is_of_a_test or are_high else "left"
    return None


def _possible_marks(column: UnusedColumn) -> list[list[str]]:
    """The likeliest first: any remark at all, the rarer texts, and last an empty cell."""
    filled = list(filter(None, column.texts))
    has_empty_cells = len(filled) < len(column.texts)
    marks = [filled] if has_empty_cells and len(filled) > 1 else []
    if len(column.texts) <= (3 if column.is_numeric else _MOST_MARKS):
        by_rarity = (column.texts[place] for place in np.argsort(column.counts, kind="stable"))
        marks += [[text] for text in by_rarity if text]
    return [*marks, [""]] if has_empty_cells else marks


def _marks_the_extremes(column: UnusedColumn) -> ColumnFinding | None:
    """As an unknown word for a run-out or a non-detect does."""
    values = column.inputs.thinned.take(column.inputs.thinned.exact)
    for texts in _possible_marks(column):
        marked = column.says(values, texts)
        if len(marked) < 4 or marked.all() or not marked.any():
            continue
        # All the remarks together count as one text.
        n_texts = len(column.texts) - len(texts) + 1 if all(texts) else 2
        if found := _place(column, values, marked, n_texts):
            place, side = found
            reason = f"says {some_texts(texts)} beside {place} values"
            return ColumnFinding(column.name, reason, _advice(column, texts, side), _PLACE)
    return None


def _is_about_outcomes(column: UnusedColumn) -> bool:
    """By its header, or by a word for a failure."""
    if flags.names_a_qualifier(column.sheet, column.name):
        return True
    if flags.names_a_status(column.sheet, column.name) and column.inputs.is_of_a_test:
        return True
    return any(meaning(text) == Meaning.EXACT and len(text) > 3 for text in column.words - {"none"})


def _has_words_not_understood(column: UnusedColumn) -> ColumnFinding | None:
    if not 1 < len(column.words) <= _MOST_MARKS or not _is_about_outcomes(column):
        return None
    unknown = [text for text in column.texts if text and meaning(word(text)) != Meaning.EXACT]
    if not unknown and any(map(speaks_of_failure, column.words)):
        unknown = [text for text in column.texts if not text]
    if not column.says_beside_an_exact_value(unknown):
        return None
    reason = f"says {some_texts(unknown)}, which isn't understood"
    return ColumnFinding(column.name, reason, _either(column, unknown), _HEADER)


def _describes_only_some_failures(column: UnusedColumn) -> ColumnFinding | None:
    """A mode or a date of failure is left empty for the units that didn't fail."""
    if not column.inputs.is_of_a_test or not _OF_A_FAILURE.search(as_words(column.name)):
        return None
    blanks = [text for text in column.texts if word(text) in _NO_ENTRY]
    if not 0 < len(blanks) < len(column.texts):
        return None
    values = column.inputs.values
    is_blank = column.says(values, blanks)
    if column.inputs.measures == "load":
        # A test of strength with no entry at all kept no modes. Of lives, it may all have lasted.
        is_blank &= np.isin(values.groups, values.groups[~is_blank])
    if not (is_blank & values.exact).any():
        return None
    reason = "names no failure beside some values that are taken as failures"
    return ColumnFinding(column.name, reason, _advice(column, blanks), _HEADER)


def _vary_as_lives_do(levels: Floats) -> bool:
    """Widely and with few ties, unlike scores, years or sizes."""
    are_varied = len(np.unique(levels)) >= min(len(levels) / 2, 200)
    return bool(are_varied and levels.min() > 0 and np.log(levels).std() > _SPREAD_OF_LIVES)


def _may_be_a_coded_flag(column: UnusedColumn) -> ColumnFinding | None:
    """Suspensions can lie anywhere among failures, so only the table tells a flag from a factor."""
    inputs, levels = column.inputs, column.inputs.thinned.levels
    if not column.holds_codes:
        return None
    has_gaps_or_signs = "" in column.words or column.words == {"-1", "0", "1"}
    if column.alternates and not has_gaps_or_signs:
        return None
    if inputs.measures is None and _vary_as_lives_do(levels):
        is_their_own = owner(column.sheet, column.name, [inputs.name]) is not None
        is_suspect = is_their_own or inputs.n_columns <= _MOST_COLUMNS_BESIDE_LIVES
    elif inputs.measures in ("life", "concentration"):
        is_suspect = True
    else:
        may_be_one = has_gaps_or_signs or (inputs.measures is None and not column.is_balanced)
        is_suspect = may_be_one and inputs.n_columns == 1
    if not is_suspect:
        return None
    filled = sorted(filter(flag_word, column.texts))
    reason = f"looks like codes ({some_texts(filled)})"
    return ColumnFinding(column.name, reason, _either(column, filled), _CODES)


def may_be_a_flag(column: UnusedColumn) -> ColumnFinding | None:
    if column.is_identifier or not 0 < len(column.texts) <= _MOST_REMARKS:
        return None
    finding = _speaks_of_censoring(column) or _marks_the_extremes(column)
    if finding or column.inputs.has_flag:
        return finding
    return (
        _has_words_not_understood(column)
        or _describes_only_some_failures(column)
        or _may_be_a_coded_flag(column)
    )
