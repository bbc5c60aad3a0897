"""Labels that were not used, but split the values into tests, analytes or batches that differ."""

import re
from collections.abc import Sequence

import numpy as np

from censtat.data.cells import as_typed
from censtat.data.groups import crossed
from censtat.files.columns import column_names
from censtat.files.log import skipping, together
from censtat.files.screens import evidence
from censtat.files.screens.inputs import UnusedColumn, Values, some_texts
from censtat.support.arguments import Integers
from censtat.support.messages import Message, Option
from censtat.support.text import some_of

# The chance of a needless warning in a clean file, over all its columns.
_FALSE_ALARM_RATE = 0.002
_LEAST_SHARE_EXPLAINED = 0.1
_RANK_LEVEL = 0.05
# A gap of this share of their range splits numbers into two clusters.
_LEAST_GAP = 0.7
_ANALYTE = re.compile(r"(analyte|parameter|characteristic|compound|property)( name)?")


def _divides(codes: Integers, groups: Integers) -> bool:
    """Whether any group has more than one of the codes."""
    return bool(crossed([groups, codes]).max() >= np.count_nonzero(np.bincount(groups)))


def _separates(values: Values, codes: Integers, threshold: float) -> bool:
    """Whether labels separate the values of a group by more than chance, and enough to matter."""
    groups = values.groups
    if values.batches is not None and not _divides(values.batches, crossed([groups, codes])):
        # Panels within batches differ because the batches do, which is allowed for.
        groups = crossed([groups, values.batches])
    cells = crossed([groups, codes])
    if 2 * (cells.max() + 1) > len(cells):
        return False
    scale = evidence.most_symmetric(values.levels, groups)
    share, chance = evidence.separation(scale, groups, cells)
    if share < _LEAST_SHARE_EXPLAINED or chance > threshold:
        return False
    # Ranks keep one wild value from deciding.
    return evidence.separation(evidence.ranks(scale), groups, cells)[1] < _RANK_LEVEL


def _advice(column: UnusedColumn) -> Message:
    first = as_typed(next(filter(None, column.texts)))
    by, where = Option("by", column.name), Option("where", f"{column.name}={first}")
    if "" not in column.texts:
        return Message(by, " to analyse them apart, ", where, " for one of them")
    if column.labels_blocks_once:
        both = together(Option("fill_down", column.name), by)
        return Message(both, " if an empty cell repeats the one above")
    return Message(Option("where", f"{column.name}!={first}"), " to leave some out")


def separates_the_values(column: UnusedColumn) -> str | None:
    if len(column.texts) < 2:
        return None
    values = column.inputs.thinned
    codes = column.codes(values, filled_down=column.labels_blocks_once)
    labels = list(filter(None, column.texts))
    if _ANALYTE.fullmatch(column_names.as_words(column.name)) and _divides(codes, values.groups):
        finding = f"names several things, which are merged ({some_texts(labels)})"
        return column.warning(finding, _advice(column))
    if not column.is_numeric and not np.isin(codes[values.exact], codes[~values.exact]).any():
        # The column only repeats which values are censored, as a mode of failure does.
        values, codes = values.take(values.exact), codes[values.exact]
    if len(codes) < 5 or not _separates(values, codes, _FALSE_ALARM_RATE / column.inputs.n_columns):
        return None
    finding = f"separates the values into groups that are being merged ({some_texts(labels)})"
    return column.warning(finding, _advice(column))


def _kinds(column: UnusedColumn, values: Values) -> tuple[Integers, str] | None:
    """Kinds of row that no whole cell names: by the stem of an id, or by clusters of numbers."""
    if not column.is_numeric:
        stems = column.stems(values)
        return (stems.codes, some_texts(stems.texts)) if len(stems.texts) > 1 else None
    if column.numbers is None:
        return None
    ordered = np.sort(column.numbers)
    below = int(np.diff(ordered).argmax())
    if ordered[below + 1] - ordered[below] < _LEAST_GAP * np.ptp(ordered):
        return None
    is_high = column.numbers > ordered[below]
    return is_high.astype(np.int64), f"up to {ordered[below]:g}, and from {ordered[below + 1]:g}"


def has_kinds_that_separate(column: UnusedColumn) -> str | None:
    """For a column with too many texts to be labels themselves."""
    values = column.inputs.thinned
    if 2 * len(column.texts) <= len(values.rows) or not (kinds := _kinds(column, values)):
        return None
    codes, described = kinds
    if len(codes) < 5 or not _separates(values, codes, _FALSE_ALARM_RATE / column.inputs.n_columns):
        return None
    others = np.unique(column.sheet.row_numbers[values.rows[codes != codes[0]]])
    return column.warning(
        f"shows kinds of row whose values differ, and are being merged ({described})",
        Message(skipping(others), " for the first kind alone"),
    )


def columns_differ(values: Values, columns: Integers, names: Sequence[str]) -> str | None:
    """For several columns of values that are being merged into one sample."""
    thinned = values._replace(rows=columns).thinned()
    if not _separates(thinned, thinned.rows, _FALSE_ALARM_RATE):
        return None
    return Message(
        f"the columns {some_of(list(map(repr, names)))} differ, but are merged into one sample; "
        "analyse each on its own, as with ",
        Option("column", names[0]),
    )
