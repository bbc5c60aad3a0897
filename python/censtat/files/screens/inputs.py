"""What the screens look at: the values that were read, and an unused column beside them."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from censtat._core import Texts
from censtat.data.cells import Coded, coded, quoted
from censtat.files.columns.column_names import Quantity
from censtat.files.columns.words import FALSE, TRUE, flag_word
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.messages import Message, Option
from censtat.support.text import some_of

_MOST_SCREENED = 40_000
_MOST_WORDS = 50
_MOST_IGNORED = 8
# The chance that a statistical screen finds a pattern where there is none, over all the columns.
FALSE_ALARM_RATE = 0.002


class Values(NamedTuple):
    """The values that were read, with one entry for each. A censored one has its level."""

    # The row of the sheet.
    rows: Integers
    levels: Floats
    exact: Flags
    # The codes of the groups that are analysed apart, and of the batches or subgroups in them.
    groups: Integers
    batches: Integers | None

    def take(self, picked: Flags) -> "Values":
        batches = None if self.batches is None else self.batches[picked]
        return Values(
            self.rows[picked], self.levels[picked], self.exact[picked], self.groups[picked], batches
        )

    def thinned(self) -> "Values":
        """Enough of them to show any pattern that matters: whole groups, if there are many."""
        share = _MOST_SCREENED / len(self.rows)
        if share >= 1:
            return self
        units = self.groups if self.groups.max() * share > 100 else np.arange(len(self.rows))
        # Multiples of the golden ratio spread evenly, and follow no cycle of the file.
        golden_fractions = units.astype(np.uint16) * np.uint16(40503)
        return self.take(golden_fractions < share * 2**16)


class ScreenInputs(NamedTuple):
    sheet: Sheet
    # The header of the values.
    name: str
    values: Values
    thinned: Values
    measures: Quantity | None
    has_flag: bool
    has_counts: bool
    # How many unused columns aren't identifiers, and how many of those hold numbers.
    n_columns: int
    n_numeric: int

    @property
    def is_of_a_test(self) -> bool:
        """Whether the values are lives or loads, which a unit can survive."""
        return self.measures in ("life", "load")


class UnusedColumn:
    def __init__(self, inputs: ScreenInputs, name: str) -> None:
        self.inputs, self.sheet, self.name = inputs, inputs.sheet, name
        self.is_identifier = self.sheet.is_identifier(name)
        self.is_numeric = self.sheet.holds_values(name)

    @cached_property
    def _levels(self) -> Coded | None:
        return self.sheet.levels(self.name)

    @property
    def all_texts(self) -> list[str]:
        return self._levels.texts if self._levels else []

    @cached_property
    def texts(self) -> list[str]:
        """The distinct texts beside the values; none, if there are too many to be labels."""
        if self._levels is None:
            return []
        counts = np.bincount(self.codes(self.inputs.values))
        return [self._levels.texts[code] for code in np.flatnonzero(counts)]

    @cached_property
    def words(self) -> set[str]:
        """The texts as words, if they are few."""
        return set(map(flag_word, self.texts)) if len(self.texts) <= _MOST_WORDS else set()

    @property
    def holds_codes(self) -> bool:
        """Whether it holds truth values, digits from 0 or -1, or a symbol here and there."""
        filled, is_sparse = self.words - {""}, "" in self.words
        if len(self.words) < 2 or self.is_identifier:
            return False
        if filled <= TRUE | FALSE and filled != {"f"}:
            return is_sparse or bool(filled & TRUE and filled & FALSE)
        if filled <= {"-1", "0", "1", "2", "3"}:
            return bool(filled & {"0", "-1"})
        return is_sparse and all(re.fullmatch(r"[*†#!~^]{1,2}", text) for text in filled)

    @cached_property
    def counts(self) -> Integers:
        """How many values stand beside each of its `texts`."""
        counts = np.bincount(self.codes(self.inputs.values))
        return counts[counts > 0]

    @property
    def is_balanced(self) -> bool:
        """Whether every text is as common as the others, as the levels of a design are."""
        return bool(self.texts and np.ptp(self.counts) == 0 and self.counts[0] > 2)

    @property
    def alternates(self) -> bool:
        """Whether its texts come round in turn, which only a design brings about."""
        codes, period = self.codes(self.inputs.values), len(self.texts)
        return self.is_balanced and bool((codes[period:] == codes[:-period]).all())

    @property
    def labels_blocks_once(self) -> bool:
        """Whether it starts with a label, and has others further down, with empty cells between."""
        return len(self.texts) > 2 and bool(self.texts[0]) and self.texts[1] == ""

    def codes(self, values: Values, *, filled_down: bool = False) -> Integers:
        assert self._levels is not None
        codes = self._levels.codes
        if filled_down:
            filled_rows = np.where(self._levels.where(bool), np.arange(len(codes)), 0)
            codes = codes[np.maximum.accumulate(filled_rows)]
        return codes[values.rows]

    def stems(self, values: Values) -> Coded:
        """The texts without their closing numbers, so that "LT-3" is of the kind "LT"."""
        stems = coded(Texts(re.sub(r"[\W\d_]+$", "", text) for text in self.all_texts))
        return stems._replace(codes=stems.codes[self.codes(values)])

    def says(self, values: Values, texts: Sequence[str]) -> Flags:
        """Which of the values have one of the texts beside them."""
        assert self._levels is not None
        return self._levels.where(set(texts).__contains__)[values.rows]

    def says_beside_an_exact_value(self, texts: Sequence[str]) -> bool:
        values = self.inputs.values
        return bool(texts) and bool((self.says(values, texts) & values.exact).any())

    @cached_property
    def numbers(self) -> Floats | None:
        """A number for each of the thinned values, if the column holds one for each."""
        if not self.is_numeric or self.is_identifier or self.sheet.counts_up(self.name):
            return None
        lower, upper = self.sheet.loose_bounds(self.name, self.inputs.thinned.rows)
        return lower if (lower == upper).all() and lower.min() < lower.max() else None


class ColumnFinding(NamedTuple):
    """Why an unused column seems to matter, and what to do if it does."""

    column: str
    reason: str
    advice: str
    # Of the findings of one kind, the strongest makes the warning.
    strength: float = 0


def one_warning(findings: Sequence[ColumnFinding]) -> Message:
    strongest, *others = sorted(findings, key=lambda finding: -finding.strength)
    names = [finding.column for finding in others]
    likewise = f" (likewise {some_of(list(map(repr, names)), 2)})" if others else ""
    ignored = [strongest.column, *names][:_MOST_IGNORED] if others else strongest.column
    return Message(
        f"column {strongest.column!r} was not used, but {strongest.reason}{likewise}; ",
        strongest.advice,
        ", or else give ",
        Option("ignore", ignored),
    )


def some_texts(texts: Sequence[str]) -> str:
    return some_of(list(map(quoted, texts)), 3)
