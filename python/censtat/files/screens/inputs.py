"""What the screens look at: the values that were read, and an unused column beside them."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from censtat._core import Texts
from censtat.data.cells import Coded, coded, quoted
from censtat.files.columns.column_names import Quantity
from censtat.files.columns.words import word
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.messages import Message, Option
from censtat.support.text import some_of

_MOST_SCREENED = 40_000
_MOST_WORDS = 50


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
    values: Values
    thinned: Values
    measures: Quantity | None
    has_flag: bool
    has_counts: bool
    n_columns: int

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
    def _all_texts(self) -> list[str]:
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
        return set(map(word, self.texts)) if len(self.texts) <= _MOST_WORDS else set()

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
        stems = coded(Texts(re.sub(r"[\W\d_]+$", "", text) for text in self._all_texts))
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

    def warning(self, finding: str, advice: Message) -> Message:
        opening = f"column {self.name!r} was not used, but {finding}; give "
        return Message(opening, advice, ", or else ", Option("ignore", self.name))


def some_texts(texts: Sequence[str]) -> str:
    return some_of(list(map(quoted, texts)), 3)
