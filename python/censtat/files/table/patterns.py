"""The pattern that a column of labels follows, and the rows that break it."""

from typing import NamedTuple

import numpy as np

from censtat._core import Texts
from censtat.data.cells import Coded, coded
from censtat.data.groups import run_starts
from censtat.files.columns.words import Meaning, meaning, word
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Flags

# A row's name is looked for in this many columns from the left.
_NAMING_COLUMNS = 3
_FIRST_NUMBERS = (["0", "1", "2"], ["1", "2", "3"])


class Pattern(NamedTuple):
    name: str
    # Whether each row has a label of its own, as against one for each group of rows.
    identifies: bool
    broken_by: Flags


def shapes(sheet: Sheet, name: str) -> Coded:
    """Each cell with its digits as 9 and its letters as a, so that "A-12" has the shape a-9."""
    levels = sheet.levels(name)
    if levels is None:
        return coded(sheet.cells(name).shapes())
    found = coded(Texts(levels.texts).shapes())
    return found._replace(codes=found.codes[levels.codes])


def label_columns(sheet: Sheet) -> list[str]:
    """The columns that hold words or identifiers rather than measurements."""
    names = []
    for place, name in enumerate(sheet):
        may_name_rows = place < min(_NAMING_COLUMNS, len(sheet) - 1)
        numbers_the_rows = may_name_rows and sheet.head(name)[:3] in _FIRST_NUMBERS
        is_label = not sheet.holds_values(name) or sheet.is_identifier(name) or numbers_the_rows
        if sheet.head(name) and is_label and len(sheet) > 1:
            names.append(name)
    return names


def _other_shapes(sheet: Sheet, name: str) -> Flags | None:
    """The rows whose label is unlike the usual one, if that has a number."""
    column = shapes(sheet, name)
    if len(column.texts) == 1:
        return np.zeros(sheet.n_rows, dtype=bool) if "9" in column.texts[0] else None
    common = np.flatnonzero(column.counts >= 0.4 * sheet.n_rows)
    if not len(common) or "9" not in (usual := column.texts[common[0]]):
        return None
    # A suffix, as on a retest, doesn't break the pattern.
    return column.where(lambda shape: not shape.startswith(usual))


def _lone_labels(sheet: Sheet, name: str) -> Flags | None:
    """The rows whose label never repeats itself, if the other labels come in runs."""
    column = sheet.levels(name)
    if column is None or "" in column.texts[:2]:
        return None
    starts = run_starts(column.codes)
    lengths = np.diff(starts)
    if lengths[lengths >= 3].sum() < 0.6 * sheet.n_rows:
        return None
    repeats = np.zeros(len(column.texts), dtype=bool)
    repeats[column.codes[starts[:-1][lengths > 1]]] = True
    # A lone suspension at the end of a life table is data.
    return ~repeats[column.codes] & column.where(
        lambda text: meaning(word(text)) == Meaning.UNKNOWN
    )


def patterns(sheet: Sheet) -> list[Pattern]:
    found = []
    leftmost = list(sheet)[:_NAMING_COLUMNS]
    for name in (name for name in label_columns(sheet) if name in leftmost):
        if (broken_by := _other_shapes(sheet, name)) is not None:
            first_labels = sheet.cells(name, np.flatnonzero(~broken_by[:1000])[:3]).tolist()
            found.append(Pattern(name, len(set(first_labels)) == len(first_labels), broken_by))
        elif (broken_by := _lone_labels(sheet, name)) is not None:
            found.append(Pattern(name, False, broken_by))
    return found
