"""A column of a sheet as labels, with one spelling for each."""

import numpy as np

from censtat.data.cells import Coded, as_typed, coded, whole_if_possible
from censtat.data.labels import (
    are_plain_whole_numbers,
    merged_spellings,
    merged_spellings_warning,
    near_twins,
)
from censtat.errors import InputError
from censtat.files.log import ReadingLog
from censtat.files.table.sheet import BadRowsError, Sheet
from censtat.support.arguments import Array, Integers
from censtat.support.messages import Message, Option
from censtat.support.text import some_of


def _coded_rows(sheet: Sheet, name: str, rows: Integers) -> Coded:
    """A whole column has most often been coded already."""
    if np.array_equal(rows, np.arange(sheet.n_rows)) and (levels := sheet.levels(name)):
        return levels._replace(codes=levels.codes.astype(np.int64))
    return coded(sheet.cells(name, rows))


def label_codes(sheet: Sheet, name: str) -> Integers:
    """A code for each row's label, empty ones too. Spellings of one label share theirs."""
    texts, codes = _coded_rows(sheet, name, np.arange(sheet.n_rows))
    merged = merged_spellings(texts)
    place = {text: code for code, text in enumerate(texts)}
    return np.array([place[merged.get(text, text)] for text in texts])[codes] if merged else codes


def _refuse_empty(sheet: Sheet, name: str, rows: Integers) -> None:
    first_filled = int(sheet.cells(name).filled().argmax()) if sheet.head(name) else sheet.n_rows

    def cause(row: int) -> str:
        advice = Message(Option("ignore", name), " if the column isn't needed")
        if first_filled < row:
            advice = Message(Option("fill_down", name), " if it repeats the label above")
        return Message(
            f"{sheet.cell_name(name, row)} is empty, but the row has a value; give ", advice
        )

    raise BadRowsError(np.isin(np.arange(sheet.n_rows), rows), cause)


def _as_numbers(sheet: Sheet, name: str, rows: Integers) -> Array | None:
    """The labels as numbers, in whatever spelling, if they all are."""
    try:
        lower, upper = sheet.bounds(name, sheet.cells(name))
    except InputError:
        return None
    numbers = lower[rows]
    return whole_if_possible(numbers) if (numbers == upper[rows]).all() else None


def labels_of(
    sheet: Sheet, name: str, rows: Integers, log: ReadingLog, *, numeric: bool = False
) -> Array:
    """The labels of the given rows, which must have one.

    Labels stay as they were typed, unless they are all plain whole numbers, or `numeric` allows
    any spelling of a number, as for the levels of a factor.
    """
    texts, codes = _coded_rows(sheet, name, rows)
    if "" in texts:
        _refuse_empty(sheet, name, rows[codes == texts.index("")])
    if numeric and (numbers := _as_numbers(sheet, name, rows)) is not None:
        return numbers
    texts = list(map(as_typed, texts))
    merged = merged_spellings(texts)
    log.add_warnings(merged_spellings_warning(merged, f"column {name!r}"))
    texts = [merged.get(text, text) for text in texts]
    if are_plain_whole_numbers(texts):
        return np.array(list(map(int, texts)), dtype=np.int64)[codes]
    if twins := near_twins(dict.fromkeys(texts)):
        pairs = some_of([" and ".join(map(repr, alike)) for alike in twins], 3)
        log.warn(
            f"column {name!r} has labels that differ only in letter case, zeros or spaces "
            f"({pairs}); they are kept apart"
        )
    return np.array(texts, dtype=object)[codes]
