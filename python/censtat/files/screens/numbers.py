"""Unused columns of numbers that may be counts, or the ages at which units entered observation."""

import re

import numpy as np

from censtat.files.columns import column_names
from censtat.files.columns.counts import may_name_counts
from censtat.files.screens.inputs import UnusedColumn, Values
from censtat.support.arguments import Floats
from censtat.support.messages import Message, Option

_ENTRY = re.compile(
    r"\b(entry|enter\w*|truncat\w*|(age|time) at (start|install\w*)|eintritt\w*|entree|entrada)\b"
    r"|^(t ?)?start( time| age)?$"
)


def _are_mostly_ones(numbers: Floats) -> bool:
    """As when most failures come singly, and unlike the numbers of three batches."""
    n_levels = len(np.unique(numbers))
    return bool(np.mean(numbers == 1) >= 1 / 3 and numbers.max() > n_levels + 1)


def _tabulate(numbers: Floats, values: Values) -> bool:
    """As in a frequency table, whose values go in even steps while its counts rise and fall."""
    steps = np.diff(values.levels[values.exact] if values.exact.sum() > 3 else values.levels)
    are_even = len(steps) >= 3 and steps[0] != 0 and np.allclose(steps, steps[0], atol=0)
    return bool(are_even and (np.diff(numbers) > 0).any() and (np.diff(numbers) < 0).any())


def _pool_the_survivors(numbers: Floats, values: Values) -> bool:
    failures, survivors = numbers[values.exact], numbers[~values.exact]
    if not (len(failures) and len(survivors)):
        return False
    return bool(np.median(failures) <= 3 and survivors.mean() >= 5 * max(failures.mean(), 1))


def looks_like_counts(column: UnusedColumn) -> str | None:
    is_judged_already = column.inputs.has_counts or may_name_counts(column.name)
    if is_judged_already or column.sheet.unit(column.name):
        return None
    numbers, values = column.numbers, column.inputs.thinned
    if numbers is None or numbers.min() < 0 or (numbers != np.round(numbers)).any():
        return None
    if not (
        column_names.key(column.name) == "n"
        or _are_mostly_ones(numbers)
        or _tabulate(numbers, values)
        or _pool_the_survivors(numbers, values)
    ):
        return None
    advice = Message(Option("count", column.name), " if each row stands for that many units")
    return column.warning("looks like counts", advice)


def _chance_of_all_coming_earlier(ages: Floats, lives: Floats) -> float:
    """Of all the ways to pair the ages with the lives, the share in which none comes too late."""
    choices = np.searchsorted(np.sort(ages), np.sort(lives), "right") - np.arange(len(ages))
    return float(np.prod(choices / np.arange(len(ages), 0, -1)))


def _enter_late(column: UnusedColumn, ages: Floats, lives: Floats) -> bool:
    are_lives = column.inputs.measures == "life" or (
        column.inputs.has_flag and column.inputs.measures is None
    )
    are_comparable = ages.max() >= max(np.median(lives) / 4, 4) and len(np.unique(ages)) > 2
    if not (are_lives and are_comparable):
        return False
    return bool(ages.min() == 0 or _chance_of_all_coming_earlier(ages, lives) < 0.001)


def looks_like_entry_ages(column: UnusedColumn) -> str | None:
    ages, lives = column.numbers, column.inputs.thinned.levels
    if ages is None or ages.min() < 0 or (ages > lives).any():
        return None
    if not (_ENTRY.search(column_names.as_words(column.name)) or _enter_late(column, ages, lives)):
        return None
    return Message(
        f"column {column.name!r} was not used, but looks like ages at entry (left truncation), "
        "which censtat doesn't allow for, so that lives would come out too long; give ",
        Option("ignore", column.name),
        " if every unit was watched from new",
    )
