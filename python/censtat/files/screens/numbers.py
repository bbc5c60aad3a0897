"""Unused columns of numbers that change what the rows mean: counts, suspensions, truncation."""

import re

import numpy as np

from censtat.files.columns import column_names
from censtat.files.columns.counts import is_in_order, may_name_counts
from censtat.files.columns.words import is_spelled, speaks_of_failure, speaks_of_survival
from censtat.files.screens.inputs import ColumnFinding, UnusedColumn, Values
from censtat.support.arguments import Floats
from censtat.support.messages import Message, Option

_ENTRY = re.compile(
    r"entry\b|\b(enter\w*|(age|time) at (start|install\w*)|eintritt\w*|entree|entrada)\b"
    r"|^(t ?)?start( time| age)?$"
)
# A grouped table has its counts and little else, where a survey has many small whole numbers.
_MOST_NUMERIC = 3


def _tabulate(numbers: Floats, values: Values) -> bool:
    """As in a grouped table: each value once and in order, while its counts rise and fall."""
    levels = values.levels[values.exact] if values.exact.sum() > 3 else values.levels
    steps, changes = np.diff(levels), np.diff(numbers)
    if len(steps) < 3 or not (steps.all() and is_in_order(levels)):
        return False
    are_even = np.allclose(steps, steps[0], atol=0)
    return bool((are_even or numbers.min() <= 1) and changes.min() < 0 < changes.max())


def _are_mostly_ones(numbers: Floats) -> bool:
    """As when most failures come singly, and unlike the numbers of three batches."""
    n_levels = len(np.unique(numbers))
    return bool(np.mean(numbers == 1) >= 1 / 3 and numbers.max() > n_levels + 1)


def _pool_the_survivors(numbers: Floats, values: Values) -> bool:
    failures, survivors = numbers[values.exact], numbers[~values.exact]
    if not (len(failures) and len(survivors)):
        return False
    return bool(np.median(failures) <= 3 and survivors.mean() >= 5 * max(failures.mean(), 1))


def _names_failures(column: UnusedColumn) -> bool:
    return speaks_of_failure(column_names.key(column.name).removesuffix("s"))


def may_be_counts(column: UnusedColumn) -> ColumnFinding | None:
    inputs, numbers = column.inputs, column.numbers
    is_judged_already = inputs.has_counts or may_name_counts(column.name)
    if is_judged_already or column.sheet.unit(column.name) or numbers is None:
        return None
    if numbers.min() < 0 or numbers.max() < 2 or (numbers != np.round(numbers)).any():
        return None
    is_a_grouped_table = inputs.n_numeric <= _MOST_NUMERIC and (
        _are_mostly_ones(numbers) or (_tabulate(numbers, inputs.thinned) and not column.is_balanced)
    )
    is_named = column_names.key(column.name) == "n" or _names_failures(column)
    if not (is_named or is_a_grouped_table or _pool_the_survivors(numbers, inputs.thinned)):
        return None
    advice = Message("give ", Option("count", column.name), " if each row stands for that many")
    return ColumnFinding(column.name, "looks like counts", advice, is_named)


def _is_a_second_list(column: UnusedColumn) -> bool:
    """Whether it has numbers of the values' size, and ends on another row than they do."""
    if column.inputs.n_numeric > 1 or column.sheet.counts_up(column.name):
        return False
    values = column.inputs.values
    filled = column.sheet.cells(column.name).filled()
    length, n_values = int(filled.sum()), len(values.rows)
    if length == n_values or not filled[:length].all() or values.rows[-1] != n_values - 1:
        return False
    numbers = column.sheet.loose_bounds(column.name, slice(length))[0]
    typical = np.median(values.levels)
    return bool(typical / 10 < np.median(numbers) < typical * 30)


def may_be_suspensions(column: UnusedColumn) -> ColumnFinding | None:
    """Their lives in a list beside the failures', or their number at each time."""
    if not column.is_numeric or column.is_identifier or column.holds_codes:
        return None
    header = column_names.words(column.name)
    singular = [text.removesuffix("s") for text in [*header, "".join(header)]]
    is_named = any(speaks_of_survival(text) and is_spelled(text) for text in singular)
    if column.inputs.has_flag or not (is_named or _is_a_second_list(column)):
        return None
    advice = "if so, list them among the values, as in >500"
    return ColumnFinding(column.name, "may hold units that didn't fail", advice, is_named)


def _holds_ages_at_entry(column: UnusedColumn) -> bool:
    inputs, ages, lives = column.inputs, column.numbers, column.inputs.thinned.levels
    if ages is None or ages.min() < 0 or (ages > lives).any():
        return False
    if _ENTRY.search(column_names.as_words(column.name)):
        return True
    are_lives = inputs.measures == "life" or (inputs.has_flag and inputs.measures is None)
    if not are_lives or ages.max() < max(np.median(lives) / 4, 4) or _names_failures(column):
        return False
    # Some units are watched from new, and few end as they enter, unlike in a copy of the values.
    return bool(ages.min() == 0 and np.mean(ages == lives) < 0.2)


def may_be_truncation(column: UnusedColumn) -> ColumnFinding | None:
    are_ages = _holds_ages_at_entry(column)
    is_named = "trunc" in column_names.folded(column.name) and column.texts != ["0"]
    if not (are_ages or is_named):
        return None
    reason = "looks like ages at entry (left truncation)" if are_ages else "speaks of truncation"
    advice = "censtat doesn't allow for it, so keep only the units that were watched from new"
    return ColumnFinding(column.name, reason, advice, are_ages)
