"""Rows that summarise the rows above them, and would be counted as specimens.

A row is left out only when its numbers and its label agree, or those of several rows do.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from censtat._core import Texts
from censtat.data.cells import TRUE_POINT, Coded, quoted
from censtat.errors import InputError
from censtat.files.columns.column_names import folded, key
from censtat.files.table.patterns import Pattern, label_columns
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.messages import Option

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
# Any specimen may repeat the median or an extreme, so only these are evidence by themselves.
_CONCLUSIVE = ("mean", "sd", "sum")
_MOST_COLUMNS = 40
# Far down a long table, only its closing rows are compared with all the rows above.
_MOST_RUNNING_ROWS = 1000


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


def _resolution(values: Floats) -> float:
    """The coarsest grid that whole numbers such as 100, 250 and 300 lie on; 0 for others."""
    are_whole = (values == np.round(values)).all() and np.abs(values).max() < 2**53
    return float(np.gcd.reduce(values.astype(np.int64))) if are_whole else 0.0


def _chance_of_landing(value: float, step: float, block: Floats) -> float:
    """The chance that one more of the block's values falls within a given step."""
    step = max(step, _resolution(np.append(block, value)))
    low, high = np.quantile(block, [0.25, 0.75])
    reach = max((high - low) / 2, step)
    nearby = np.count_nonzero(np.abs(block - value) <= reach)
    return float(step * (nearby + 0.05) / (len(block) * 2 * reach))


class _Candidate:
    """A number that may summarise a block of rows in its column."""

    def __init__(self, column: _Measurements, row: int, block: Integers) -> None:
        self.column, self.value = column, float(column.values[row])
        self.step = max(_last_digit(column.cells[row]), 1e-11 * abs(self.value))
        self.block = block[~np.isnan(column.values[block])]
        self.above = column.values[self.block]

    @property
    def step_above(self) -> float:
        return min(map(_last_digit, self.column.cells.take(self.block[-30:]).tolist()), default=0)

    @property
    def varies_above(self) -> bool:
        """A factor's centre point equals the mean of its settings, but those repeat themselves."""
        first = self.above[:100].tolist()
        return len(first) >= 3 and 2 * len(set(first)) > len(first)

    def equals(self, statistic: str, slack: float = 0.0) -> bool:
        # A spreadsheet passes over a cell such as ">10", unless the sign is only its format.
        exact = self.column.exact[self.block]
        for values in [self.above] if exact.all() else [self.above, self.above[exact]]:
            targets = _STATISTICS[statistic](values) if len(values) > 1 else []
            if any(abs(self.value - target) <= 0.501 * self.step + slack for target in targets):
                return True
        return False

    def nearly_equals(self, statistic: str) -> bool:
        """A testing machine sums its values before it rounds them."""
        return self.equals(statistic, (self.step + self.step_above) / 2)

    def chance(self) -> float:
        """That a specimen equals one of the conclusive statistics, as this cell does."""
        chance = len(_CONCLUSIVE) * _chance_of_landing(self.value, self.step, self.above)
        has_more_digits = self.step < self.step_above / 2
        return min(1.0, chance / 100 if has_more_digits else chance)


class _SummaryCheck:
    """A sheet's measurements. The rows that aren't `suspects` are surely specimens.

    In the methods, `start` is the first row of the run of summaries that `row` would be in.
    """

    def __init__(self, sheet: Sheet, suspects: Flags) -> None:
        labels = label_columns(sheet)
        names = [name for name in sheet if name not in labels and sheet.holds_values(name)]
        self._columns = [_Measurements.of(sheet, name) for name in names[:_MOST_COLUMNS]]
        self._specimens = np.flatnonzero(~suspects)
        self._block_starts = np.union1d(sheet.after_gaps(), np.flatnonzero(suspects) + 1)

    def _blocks(self, start: int) -> Iterator[Integers]:
        """What a summary may cover: the last block of specimens, or all above it."""
        end = int(np.searchsorted(self._specimens, start))
        if end == 0:
            return
        n_earlier = np.searchsorted(self._block_starts, self._specimens[end - 1], "right")
        block_start = self._block_starts[n_earlier - 1] if n_earlier else 0
        first = int(np.searchsorted(self._specimens, block_start))
        yield self._specimens[first:end]
        if first and (end == len(self._specimens) or end < _MOST_RUNNING_ROWS):
            yield self._specimens[:end]

    def _cells(self, row: int, block: Integers) -> list[_Candidate]:
        return [_Candidate(column, row, block) for column in self._columns if column.exact[row]]

    def equals(self, row: int, start: int, statistic: str) -> bool:
        """Whether any of a row's numbers is the statistic that its label names."""
        cells = (cell for block in self._blocks(start) for cell in self._cells(row, block))
        return any(cell.nearly_equals(statistic) for cell in cells)

    def chance(self, row: int, start: int) -> float | None:
        """None unless most of a row's numbers are one statistic, and else the chance of that."""
        for block in self._blocks(start):
            cells = [cell for cell in self._cells(row, block) if cell.varies_above]
            for statistic in _STATISTICS:
                equal = [cell for cell in cells if cell.equals(statistic)]
                if 3 * len(equal) > 2 * len(cells):
                    is_conclusive = statistic in _CONCLUSIVE
                    return math.prod(cell.chance() for cell in equal) if is_conclusive else 1.0
        return None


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

# The chances under which a run of rows is left out, and under which it is named.
_CERTAIN_IF_LABELLED, _POSSIBLE_IF_LABELLED = 0.002, 0.1
_CERTAIN_IF_UNLABELLED, _POSSIBLE_IF_UNLABELLED = 1e-5, 1e-3
_LONGEST_RUN = 8
# Limits on the work for rows that no word points to.
_MOST_UNLABELLED_ROWS, _MOST_MISSES = 20_000, 100


class Summaries(NamedTuple):
    certain: Flags
    possible: Flags


class _StatisticLabel(NamedTuple):
    statistic: str
    column: str
    cell: str


def statistic_named(cell: str) -> str | None:
    """The statistic that a label such as "Mean" or "Batch 2 average" names."""
    if re.fullmatch(r"\W*\w?[\W\d]*", cell):
        return None
    text = folded(key(cell))
    words = text.split()
    for part in (text, *words[:1], *words[-1:]):
        found = _WORD.fullmatch(part)
        if found and (part == text or not _ORDINARY.fullmatch(part) or "value" in words):
            return found.lastgroup
    return None


def _rare_statistics(column: Coded) -> set[str]:
    """Where "total" is as common as any other label, it is one more level, such as a fraction."""
    found = set()
    for text, count in zip(column.texts, column.counts.tolist(), strict=True):
        if 3 * count <= len(column.codes) and statistic_named(text):
            is_a_level = 1 < count == column.counts.max() and _is_ordinary(text)
            found |= set() if is_a_level else {text}
    return found


def _is_ordinary(cell: str) -> bool:
    return bool(_ORDINARY.fullmatch(folded(key(cell))))


def _worded_rows(sheet: Sheet, odd: Flags) -> dict[int, _StatisticLabel]:
    """The rows with a label that names a statistic, unless it is one of the usual labels."""
    found = {}
    numbered = [name for name in sheet if any(map(statistic_named, sheet.head(name)))]
    for name in dict.fromkeys([*label_columns(sheet), *(numbered if len(sheet) > 1 else [])]):
        column = sheet.levels(name)
        if column is None or len(column.texts) > 5000:
            rows = np.union1d(np.flatnonzero(odd), np.arange(sheet.n_rows)[-_LONGEST_RUN:])
        else:
            rows = np.flatnonzero(column.where(_rare_statistics(column).__contains__))
        for row, cell in zip(rows.tolist(), sheet.cells(name, rows).tolist(), strict=True):
            if statistic := statistic_named(cell):
                found[row] = _StatisticLabel(statistic, name, cell)
    return found


def _runs(rows: Flags) -> list[range]:
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False)).tolist()
    return [range(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def _rows_matching_their_label(
    check: _SummaryCheck, runs: list[range], words: dict[int, _StatisticLabel]
) -> list[int]:
    """The rows of each word that mostly does stand beside its statistic."""
    rows_of: Counter[str] = Counter()
    matches_of: Counter[str] = Counter()
    for run in runs:
        for row in filter(words.__contains__, run):
            statistic, _, cell = words[row]
            if rows_of[cell] < _MOST_MISSES:
                rows_of[cell] += 1
                matches_of[cell] += check.equals(row, run.start, statistic)
    return [row for row, word in words.items() if 2 * matches_of[word.cell] > rows_of[word.cell]]


def _chances(check: _SummaryCheck, runs: list[range], known: Flags) -> dict[int, float | None]:
    """`_SummaryCheck.chance` for the rows of each run that aren't `known` to be summaries."""
    chances: dict[int, float | None] = {}
    misses = 0
    for run in runs:
        if misses <= _MOST_MISSES or run is runs[-1]:
            rows = [row for row in run[: 2 * _LONGEST_RUN] if not known[row]]
            chances |= {row: check.chance(row, run.start) for row in rows}
            misses += bool(rows) and all(chances[row] is None for row in rows)
    return chances


def _judge_labelled(
    check: _SummaryCheck, runs: list[range], labels: dict[int, str], found: Summaries
) -> None:
    """Rows whose labels stand out, in whatever language.

    The evidence adds up over the rows that share a label, and over the rows of a run.
    """
    chances = _chances(check, runs, found.certain)
    matched = {row: chance for row, chance in chances.items() if chance is not None}
    by_label = defaultdict(list)
    for row in chances:
        by_label[labels.get(row)].append(row)
    for rows in by_label.values():
        if all(row in matched for row in rows):
            found.certain[rows] = math.prod(matched[row] for row in rows) < _CERTAIN_IF_LABELLED
    for run in runs:
        rows = [row for row in run[: 2 * _LONGEST_RUN] if row in matched]
        together = math.prod(matched[row] for row in rows)
        found.certain[rows] |= together < _CERTAIN_IF_LABELLED or found.certain[run].any()
        found.possible[rows] = together < _POSSIBLE_IF_LABELLED


def _judge_unlabelled(check: _SummaryCheck, sheet: Sheet, found: Summaries) -> None:
    """The last rows of the table, and of each block before an empty row."""
    ends = [*sheet.after_gaps().tolist(), sheet.n_rows]
    for end in ends[-_MOST_MISSES:]:
        for start in range(max(end - _LONGEST_RUN, 3), end):
            chances = []
            for row in range(start, end):
                if (chance := check.chance(row, start)) is None:
                    break
                chances.append(chance)
            together = len(ends) * np.prod(chances)
            if len(chances) == end - start and together < _POSSIBLE_IF_UNLABELLED:
                certain = together < _CERTAIN_IF_UNLABELLED and len(chances) > 1
                (found.certain if certain else found.possible)[start:end] = True
                break


def _judge_words_alone(sheet: Sheet, words: dict[int, _StatisticLabel], found: Summaries) -> None:
    """A label names a statistic, but the numbers beside it are not that of the rows above."""
    times, unconfirmed = Counter(word.cell for word in words.values()), sheet.unconfirmed
    for row, word in words.items():
        if found.certain[row] or not unconfirmed[row] or times[word.cell] > 1:
            continue
        closes_the_table = row >= max(sheet.n_rows - _LONGEST_RUN, sheet.n_rows / 3)
        if not closes_the_table:
            found.possible[row] = not _is_ordinary(word.cell)
            continue
        if not _is_ordinary(word.cell):
            number = int(sheet.row_numbers[row])
            raise InputError(
                f"{sheet.cell_name(word.column, row)}: {quoted(word.cell)} looks like a summary of "
                "the rows above, but doesn't equal theirs; give ",
                Option("skip_rows", number),
                " to leave it out, or ",
                Option("keep_rows", number),
                " if it is data",
            )
        other_labels = sheet.head(word.column)
        found.possible[row] = len(set(other_labels)) == len(other_labels)


def _labels_that_stand_out(sheet: Sheet, patterns: list[Pattern]) -> dict[int, str]:
    labels: dict[int, str] = {}
    for pattern in reversed(patterns):
        rows = np.flatnonzero(pattern.broken_by)
        labels |= zip(rows.tolist(), sheet.cells(pattern.name, rows).tolist(), strict=True)
    return labels


def _spread_to_neighbours(
    runs: list[range], words: dict[int, _StatisticLabel], found: Summaries
) -> None:
    """Beside a certain summary, a statistic's name is enough. Any other odd label may be one."""
    for run in runs:
        if found.certain[run].any():
            found.certain[[row for row in run if row in words]] = True
            found.possible[run] = True


def find_summaries(sheet: Sheet, patterns: list[Pattern], *, unlabelled: bool) -> Summaries:
    """`unlabelled` is whether a summary could go without a label of its own."""
    by_formula = sheet.is_among(sheet.grid.appearance.summarising)
    found = Summaries(by_formula, np.zeros(sheet.n_rows, dtype=bool))
    labels = _labels_that_stand_out(sheet, patterns)
    odd = np.zeros(sheet.n_rows, dtype=bool)
    odd[list(labels)] = True
    words = _worded_rows(sheet, odd)
    suspects = odd | by_formula
    suspects[list(words)] = True
    # Where every row has its own name, a summary can't go unlabelled.
    may_be_unlabelled = (
        unlabelled
        and sheet.n_rows <= _MOST_UNLABELLED_ROWS
        and not any(pattern.identifies for pattern in patterns)
    )
    if not (suspects.any() or may_be_unlabelled):
        return found
    check, runs = _SummaryCheck(sheet, suspects), _runs(suspects)
    found.certain[_rows_matching_their_label(check, runs, words)] = True
    _judge_labelled(check, runs, labels, found)
    if may_be_unlabelled and not found.certain.any():
        _judge_unlabelled(check, sheet, found)
    _spread_to_neighbours(runs, words, found)
    _judge_words_alone(sheet, words, found)
    unconfirmed = sheet.unconfirmed
    return Summaries(found.certain & unconfirmed, found.possible & ~found.certain & unconfirmed)
