"""Rows that summarise the rows above them, and would be counted as specimens.

A row is a summary when its numbers are one statistic of the block above it, and that is no
coincidence. The less its label says, the smaller the chance of a coincidence must be.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from censtat._core import Texts
from censtat.data.cells import TRUE_POINT, quoted
from censtat.errors import InputError
from censtat.files.columns.column_names import folded, key
from censtat.files.log import skip_or_keep
from censtat.files.table.patterns import Pattern, label_columns
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Flags, Floats, Integers

_STATISTICS: dict[str, Callable[[Floats], list[float]]] = {
    "mean": lambda x: [x.mean()],
    "sd": lambda x: [x.std(ddof=1), x.std()],
    "sum": lambda x: [x.sum()],
    "cv": lambda x: [scale * x.std(ddof=1) / (x.mean() or np.nan) for scale in (1, 100)],
    "median": lambda x: [float(np.median(x))],
    "min": lambda x: [x.min()],
    "max": lambda x: [x.max()],
    "other": lambda x: [len(x), np.ptp(x), x.var(ddof=1), x.std(ddof=1) / len(x) ** 0.5],
}
# Any specimen may repeat the median or an extreme, so only these are evidence without a name.
_CONCLUSIVE = ("mean", "sd", "sum")
_NAMES = {
    "mean": r"mean|average|avg|ave|mittel(wert)?|durchschnitt|moyenne|moy|media|promedio"
    r"|gemiddelde|srednia|среднее|平均值?|平均値|평균",
    "sd": r"std? ?dev(iation)?|s ?d|std|standard deviation|stabw|standardabweichung|ecart type"
    r"|desviacion (estandar|tipica)|標準偏差|标准差",
    "cv": r"c ?o? ?v|rsd|coeff?(icient)? (of )?var(iation)?|variationskoeffizient",
    "sum": r"(grand |sub ?)?total|sum|summe|gesamt|somme|suma|totale|итого|合計|合计",
    "median": r"mediane?",
    "min": r"min(imum)?",
    "max": r"max(imum)?",
    "other": r"[ab] basis( value)?",
}
_WORD = re.compile("|".join(f"(?P<{name}>{words})" for name, words in _NAMES.items()))
# These words are ordinary labels too: a total concentration, a maximum setting, South Dakota.
_ORDINARY = re.compile(r"totale?|gesamt|min(imum)?|max(imum)?|sd|std|cv|media|ave|mittel")

_LONGEST_RUN = 8
# Limits on the work in a large table.
_MOST_COLUMNS, _MOST_CHECKED, _MOST_RUNNING_ROWS, _MOST_UNLABELLED_ROWS = 40, 100, 1000, 20_000


class Summaries(NamedTuple):
    certain: Flags
    possible: Flags


class _Label(NamedTuple):
    """The statistic that a label names, or else its text without digits."""

    statistic: str | None = None
    # Whether it can mean nothing else, as against "Max" or "Average roughness".
    is_plain: bool = False
    text: str = ""


@lru_cache(maxsize=4096)
def statistic_named(cell: str) -> _Label | None:
    """For a label such as "Mean" or "Batch 2 average"."""
    if re.fullmatch(r"\W*\w?[\W\d]*", cell):
        return None
    text = folded(key(cell))
    if found := _WORD.fullmatch(text):
        return _Label(found.lastgroup, is_plain=not _ORDINARY.fullmatch(text))
    words = text.split()
    for word in (*words[:1], *words[-1:]):
        if (found := _WORD.fullmatch(word)) and ("value" in words or not _ORDINARY.fullmatch(word)):
            return _Label(found.lastgroup, text=word)
    return None


class _Measurements(NamedTuple):
    cells: Texts
    # A censored cell has its level, and an unreadable one NaN.
    values: Floats
    exact: Flags

    @classmethod
    def of(cls, sheet: Sheet, name: str) -> "_Measurements":
        lower, upper = sheet.loose_bounds(name)
        values = np.where(np.isfinite(lower), lower, upper)
        values[np.abs(values) > 1e100] = np.nan
        return cls(sheet.cells(name), values, (lower == upper) & ~np.isnan(values))


def _last_digit(cell: str) -> float:
    """The place value of the last digit that a number shows."""
    fraction = re.search(rf"[.,{TRUE_POINT}](\d+)(?:[eE]|$)", cell)
    exponent = re.search(r"[eE]([-+]?\d{1,2})$", cell)
    places = min(len(fraction[1]), 99) if fraction else 0
    return float(10.0 ** ((int(exponent[1]) if exponent else 0) - places))


def _chance_of_landing(value: float, step: float, block: Floats) -> float:
    """The chance that one more of the block's values falls within a given step."""
    values = np.append(block, value)
    if (values == np.round(values)).all() and np.abs(values).max() < 2**53:
        # Whole numbers such as 100, 250 and 300 lie on a coarser grid than their digits show.
        step = max(step, float(np.gcd.reduce(values.astype(np.int64))))
    low, high = np.quantile(block, [0.25, 0.75])
    reach = max((high - low) / 2, step)
    nearby = np.count_nonzero(np.abs(block - value) <= reach)
    return float(step * (nearby + 0.05) / (len(block) * 2 * reach))


class _Candidate:
    """A number that may summarise a block of rows in its column."""

    def __init__(self, column: _Measurements, row: int, block: Integers) -> None:
        block = block[~np.isnan(column.values[block])]
        self.value, self.above = float(column.values[row]), column.values[block]
        self.exact_above = self.above[column.exact[block]]
        self.step = max(_last_digit(column.cells[row]), 1e-11 * abs(self.value))
        self.step_above = min(map(_last_digit, column.cells.take(block[-8:]).tolist()), default=0)

    def is_evidence(self, is_named: bool) -> bool:
        """A factor's centre point equals the mean of its settings, but those repeat themselves."""
        first = self.above[:100].tolist()
        return len(set(first)) > (1 if is_named else max(len(first) / 2, 2))

    def equals(self, statistic: str, is_named: bool) -> bool:
        # A testing machine sums its values before it rounds them.
        is_rounded_later = is_named and statistic not in ("min", "max")
        tolerance = 0.501 * self.step + is_rounded_later * self.step_above / 2
        # A spreadsheet passes over a cell such as ">10", unless the sign is only its format.
        is_censored = 1 < len(self.exact_above) < len(self.above)
        return any(
            abs(self.value - target) <= tolerance
            for values in ([self.above, self.exact_above] if is_censored else [self.above])
            for target in _STATISTICS[statistic](values)
        )

    def chance(self, statistic: str, is_named: bool) -> float:
        """That a specimen would equal the statistic, as this cell does."""
        if not is_named and statistic not in _CONCLUSIVE:
            return 1.0
        n_tried = 1 if is_named else len(_CONCLUSIVE)
        chance = n_tried * _chance_of_landing(self.value, self.step, self.above)
        has_more_digits = self.step < self.step_above / 2
        return min(1.0, chance / 100 if has_more_digits else chance)


class _Blocks:
    """A sheet's measurements, in the blocks that gaps and `marked` rows divide them into."""

    def __init__(self, sheet: Sheet, marked: Flags) -> None:
        labels = label_columns(sheet)
        names = [name for name in sheet if name not in labels and sheet.holds_values(name)]
        self._columns = [_Measurements.of(sheet, name) for name in names[:_MOST_COLUMNS]]
        self._specimens = np.flatnonzero(~marked)
        starts_a_block = np.append(True, marked)
        starts_a_block[sheet.after_gaps()] = True
        self._starts = np.flatnonzero(starts_a_block)

    def _above(self, row: int) -> Iterator[Integers]:
        """What a summary may cover: the last block of specimens, or all above it."""
        end = int(np.searchsorted(self._specimens, row))
        if end == 0:
            return
        last = self._specimens[end - 1]
        start = self._starts[np.searchsorted(self._starts, last, "right") - 1]
        first = int(np.searchsorted(self._specimens, start))
        yield self._specimens[first:end]
        if first and (end == len(self._specimens) or end < _MOST_RUNNING_ROWS):
            yield self._specimens[:end]
            # Marked rows may be specimens after all.
            yield np.arange(last + 1)

    def chance(self, row: int, named: str | None = None, under: int | None = None) -> float | None:
        """None unless most of a row's numbers are one statistic, and else the chance of that.

        The rows from `under` down are no part of the block.
        """
        is_named = named is not None
        for block in self._above(under or row):
            cells = [_Candidate(each, row, block) for each in self._columns if each.exact[row]]
            cells = [cell for cell in cells if cell.is_evidence(is_named)]
            for statistic in [named] if named else _STATISTICS:
                equal = [cell for cell in cells if cell.equals(statistic, is_named)]
                if 3 * len(equal) > 2 * len(cells):
                    return math.prod(cell.chance(statistic, is_named) for cell in equal)
        return None


def _naming_cells(sheet: Sheet, odd: Flags) -> Iterator[tuple[int, str]]:
    """The cells that name a statistic, with their rows, unless they are among the usual labels."""
    numbered = [name for name in sheet if any(map(statistic_named, sheet.head(name)))]
    for name in dict.fromkeys([*label_columns(sheet), *(numbered if len(sheet) > 1 else [])]):
        column = sheet.levels(name)
        if column is None or len(column.texts) > 5000:
            rows = np.union1d(np.flatnonzero(odd), np.arange(sheet.n_rows)[-_LONGEST_RUN:])
        else:
            named = [statistic_named(text) for text in column.texts]
            if not any(named):
                continue
            is_plain = np.array([bool(label and label.is_plain) for label in named])
            # Where "total" is as common as any other label, it is one more level.
            is_level = (column.counts == max(column.counts.max(), 2)) & ~is_plain
            is_rare = ~is_level & (3 * column.counts <= sheet.n_rows)
            rows = np.flatnonzero((is_rare & np.array(list(map(bool, named))))[column.codes])
        cells = zip(rows.tolist(), sheet.cells(name, rows).tolist(), strict=True)
        yield from ((row, cell) for row, cell in cells if statistic_named(cell))


class _MarkedRows:
    """The rows whose labels break a pattern or name a statistic, and what their numbers show."""

    def __init__(self, sheet: Sheet, patterns: list[Pattern]) -> None:
        self.sheet = sheet
        self.is_odd = np.zeros(sheet.n_rows, dtype=bool)
        self.cells: dict[int, str] = {}
        for pattern in reversed(patterns):
            self.is_odd |= pattern.broken_by
            rows = np.flatnonzero(pattern.broken_by)
            self.cells |= zip(rows.tolist(), sheet.cells(pattern.name, rows).tolist(), strict=True)
        self.has_an_id = ~self.is_odd & any(pattern.identifies for pattern in patterns)
        self.cells |= _naming_cells(sheet, self.is_odd)
        # Each label's rows, from the last up.
        self.by_label: dict[_Label, list[int]] = defaultdict(list)
        for row, cell in sorted(self.cells.items(), reverse=True):
            label = statistic_named(cell) or _Label(text=re.sub(r"\d", "", cell))
            self.by_label[label].append(row)
        self.marked = sheet.is_among(sheet.grid.appearance.summarising)
        self.marked[list(self.cells)] = True
        # Marked rows that follow one another share a number.
        self.run = np.cumsum(~self.marked)
        self.closes_the_table = self.marked & (self.run == self.run[-1])

    def chances(self, blocks: _Blocks) -> Floats:
        """Each row's chance of a coincidence; NaN where its numbers are no statistic."""
        chances = np.full(self.sheet.n_rows, np.nan)
        for place, (label, rows) in enumerate(self.by_label.items()):
            if place > _MOST_CHECKED and not label.statistic:
                continue
            lead = 0
            for row in rows[:_MOST_CHECKED]:
                chances[row] = chance = blocks.chance(row, label.statistic)
                lead += -1 if chance is None else 1
                if lead < -2:
                    break
            if lead == _MOST_CHECKED:
                chances[rows[_MOST_CHECKED:]] = 1.0
        return chances

    def allowed_chance(self, label: _Label, rows: list[int]) -> Floats:
        """The chance of a coincidence under which each of a label's rows is surely a summary."""
        closes_a_block = self.closes_the_table[rows[0]] | self.is_odd[rows]
        return np.select(
            [
                self.has_an_id[rows] & (not label.is_plain),
                ~self.has_an_id[rows] & closes_a_block & label.is_plain,
                self.is_odd[rows] & bool(label.statistic),
            ],
            [1e-5, np.inf, 0.03],
            0.002,
        )

    def judge_numbers(self, chances: Floats, found: Summaries) -> None:
        """The evidence adds up over the rows that share a label, and over the rows of a run."""
        matches = ~np.isnan(chances)
        of_run = np.ones(self.run[-1] + 1)
        np.multiply.at(of_run, self.run[matches], chances[matches])
        for label, rows in self.by_label.items():
            if 2 * matches[rows].sum() > len(rows) or matches[rows[0]]:
                chance = np.minimum(np.nanprod(chances[rows]), of_run[self.run[rows]])
                allowed = self.allowed_chance(label, rows)
                # A word that also labels ordinary rows is a label.
                found.certain[rows] |= matches[rows].all() & (chance < allowed)
                is_likely = 2 * matches[rows].sum() > len(rows) or self.closes_the_table[rows]
                found.possible[rows] = is_likely & (chance < 50 * allowed)

    def judge_names(self, chances: Floats, found: Summaries) -> None:
        """Rows that name a statistic, though their own numbers don't prove them one."""
        in_a_summary = self.marked & np.isin(self.run, self.run[found.certain])
        found.possible[in_a_summary] = True
        # A row above a run's first certain summary may still be the last specimen.
        last_certain_run = np.maximum.accumulate(np.where(found.certain, self.run, -1))
        follows_a_summary = last_certain_run == self.run
        for label, rows in self.by_label.items():
            if not label.statistic:
                continue
            stands_out = (self.is_odd[rows] & follows_a_summary[rows]) | label.is_plain
            belongs = in_a_summary[rows] & (stands_out | ~np.isnan(chances[rows]))
            found.certain[rows] |= (belongs & ~self.has_an_id[rows]).all()
            row, is_alone = rows[0], len(rows) == 1
            is_last = is_alone and self.closes_the_table[row]
            is_apart = is_alone or (self.closes_the_table[row] and self.is_odd[rows].all())
            if (label.is_plain and is_apart) or (is_last and self._is_among_names(row)):
                found.possible[rows] = True
            is_settled = found.certain[row] or not self.sheet.unconfirmed[row]
            if label.is_plain and is_last and np.isnan(chances[row]) and not is_settled:
                number = self.sheet.row_numbers[[row]]
                raise InputError(
                    f"row {number[0]}: {quoted(self.cells[row])} looks like a summary of the rows "
                    "above, but doesn't equal theirs; ",
                    skip_or_keep(number),
                )

    def _is_among_names(self, row: int) -> bool:
        """Whether the labels above a row's all differ, so that it isn't just a rare level."""
        for name in self.sheet:
            if self.sheet.cells(name, slice(row, row + 1))[0] == self.cells[row]:
                return len(set(self.sheet.head(name))) == len(self.sheet.head(name))
        return False


def _judge_unlabelled(blocks: _Blocks, sheet: Sheet, found: Summaries) -> None:
    """The last rows of the table, and of each block before an empty row."""
    ends = [*sheet.after_gaps().tolist(), sheet.n_rows]
    for end in ends[-_MOST_CHECKED:]:
        for start in range(max(end - _LONGEST_RUN, 3), end):
            together = float(len(ends))
            for row in range(start, end):
                together *= blocks.chance(row, under=start) or math.inf
                if together == math.inf:
                    break
            if together < 1e-3:
                is_certain = together < 1e-5 and end - start > 1
                (found.certain if is_certain else found.possible)[start:end] = True
                break


def find_summaries(sheet: Sheet, patterns: list[Pattern]) -> Summaries:
    by_formula = sheet.is_among(sheet.grid.appearance.summarising)
    found = Summaries(by_formula, np.zeros(sheet.n_rows, dtype=bool))
    rows = _MarkedRows(sheet, patterns)
    # Where every row has its own name, a summary can't go unlabelled.
    may_be_unlabelled = sheet.n_rows <= _MOST_UNLABELLED_ROWS and not rows.has_an_id.any()
    if not (rows.cells or may_be_unlabelled):
        return found._replace(certain=by_formula & sheet.unconfirmed)
    blocks = _Blocks(sheet, rows.marked)
    chances = rows.chances(blocks)
    rows.judge_numbers(chances, found)
    if may_be_unlabelled and not found.certain.any():
        _judge_unlabelled(blocks, sheet, found)
    rows.judge_names(chances, found)
    unconfirmed = sheet.unconfirmed
    return Summaries(found.certain & unconfirmed, found.possible & ~found.certain & unconfirmed)
