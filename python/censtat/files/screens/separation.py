"""Labels that were not used, but split the values into tests, analytes or batches that differ."""

import re
from collections.abc import Sequence

import numpy as np

from censtat.data.cells import as_typed
from censtat.data.groups import crossed
from censtat.files.columns import column_names
from censtat.files.log import skipping, together
from censtat.files.screens import evidence
from censtat.files.screens.inputs import (
    FALSE_ALARM_RATE,
    ColumnFinding,
    UnusedColumn,
    Values,
    some_texts,
)
from censtat.support.arguments import Integers
from censtat.support.messages import Message, Option
from censtat.support.text import some_of

# The least share of the variance that labels must explain, and that numbers or codes must.
_LEAST_SHARE = 0.1
_LEAST_SHARE_OF_A_SETTING = 0.5
# Numbers with more levels than this are a covariate.
_MOST_SETTINGS = 6
_RANK_LEVEL = 0.05
_ANALYTE = re.compile(r"(analyte|parameter|characteristic|compound|property)( name)?")


def _divides(codes: Integers, groups: Integers) -> bool:
    """Whether any group has more than one of the codes."""
    return bool(crossed([groups, codes]).max() >= np.count_nonzero(np.bincount(groups)))


def _share_explained(values: Values, codes: Integers, n_columns: int) -> float:
    """The share of the variance in groups that labels explain, or 0 if it may be chance."""
    if len(codes) < 5:
        return 0
    groups = values.groups
    if values.batches is not None and not _divides(values.batches, crossed([groups, codes])):
        # Panels within batches differ because the batches do, which is allowed for.
        groups = crossed([groups, values.batches])
    cells = crossed([groups, codes])
    # Labels that each have one value only restate it, as its copy in text does.
    one_level = np.zeros(cells.max() + 1)
    one_level[cells] = values.levels
    if 2 * len(one_level) > len(cells) or (values.levels == one_level[cells]).all():
        return 0
    scale = evidence.most_symmetric(values.levels, groups)
    share, chance = evidence.separation(scale, groups, cells)
    if share < _LEAST_SHARE or chance > FALSE_ALARM_RATE / n_columns:
        return 0
    # Ranks keep one wild value from deciding.
    by_ranks = evidence.separation(evidence.ranks(scale), groups, cells)[1]
    return share if by_ranks < _RANK_LEVEL else 0


def _advice(column: UnusedColumn) -> Message:
    first = as_typed(next(filter(None, column.texts)))
    by, where = Option("by", column.name), Option("where", f"{column.name}={first}")
    if "" not in column.texts:
        return Message("give ", by, " to analyse them apart, ", where, " for one of them")
    if column.labels_blocks_once:
        both = together(Option("fill_down", column.name), by)
        return Message("give ", both, " if an empty cell repeats the one above")
    return Message("give ", Option("where", f"{column.name}!={first}"), " to leave some out")


def _by_its_texts(column: UnusedColumn) -> ColumnFinding | None:
    is_a_setting = (column.is_numeric or column.holds_codes) and not column.is_identifier
    if is_a_setting and len(column.texts) > _MOST_SETTINGS:
        return None
    values = column.inputs.thinned
    codes = column.codes(values, filled_down=column.labels_blocks_once)
    labels = list(filter(None, column.texts))
    if _ANALYTE.fullmatch(column_names.as_words(column.name)) and _divides(codes, values.groups):
        reason = f"names several things that are being merged ({some_texts(labels)})"
        return ColumnFinding(column.name, reason, _advice(column), strength=1)
    if not column.is_numeric and not np.isin(codes[values.exact], codes[~values.exact]).any():
        # The column only repeats which values are censored, as a mode of failure does.
        values, codes = values.take(values.exact), codes[values.exact]
    share = _share_explained(values, codes, column.inputs.n_columns)
    if not share or (is_a_setting and share < _LEAST_SHARE_OF_A_SETTING):
        return None
    reason = f"separates the values into groups that are being merged ({some_texts(labels)})"
    return ColumnFinding(column.name, reason, _advice(column), share)


def _by_its_stems(column: UnusedColumn) -> ColumnFinding | None:
    """For ids such as LT-1 and LC-1, which are too many to be labels themselves."""
    values = column.inputs.thinned
    if column.is_numeric or 2 * len(column.texts) <= len(values.rows):
        return None
    stems, codes = column.stems(values)
    if not (share := _share_explained(values, codes, column.inputs.n_columns)):
        return None
    others = np.unique(column.sheet.row_numbers[values.rows[codes != codes[0]]])
    reason = f"shows differing kinds of row that are being merged ({some_texts(stems)})"
    advice = Message("give ", skipping(others), " for the first kind alone")
    return ColumnFinding(column.name, reason, advice, share)


def separates_the_values(column: UnusedColumn) -> ColumnFinding | None:
    if len(column.texts) < 2:
        return None
    return _by_its_texts(column) or _by_its_stems(column)


def columns_differ(values: Values, columns: Integers, names: Sequence[str]) -> str | None:
    """For several columns of values that are being merged into one sample."""
    thinned = values._replace(rows=columns).thinned()
    if not _share_explained(thinned, thinned.rows, n_columns=1):
        return None
    return Message(
        f"the columns {some_of(list(map(repr, names)))} differ, but are merged into one sample; "
        "analyse each on its own, as with ",
        Option("column", names[0]),
    )
