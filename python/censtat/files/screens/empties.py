"""Rows without a value. They are skipped, but a remark beside one may say that it is censored."""

import numpy as np

from censtat.data.cells import coded, quoted
from censtat.files.columns.flags import UNFILLED, flag_option
from censtat.files.columns.roles import Roles
from censtat.files.log import (
    LeftOut,
    ReadingLog,
    rows_named,
    skipping,
)
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Array, Flags
from censtat.support.messages import Message, Option, joined
from censtat.support.text import counted


def _remark(sheet: Sheet, name: str, empty: Flags) -> str | None:
    """A text that stands beside empty cells and never beside a value says why they are empty."""
    if sheet.holds_values(name) or sheet.is_identifier(name):
        return None
    column = coded(sheet.cells(name))
    beside_values = np.bincount(column.codes[~empty], minlength=len(column.texts)) > 0
    names_each_row = beside_values.sum() > max((~empty).sum() / 2, 2)
    remarked = empty & ~beside_values[column.codes] & column.where(bool)
    if names_each_row or not remarked.any():
        return None
    text = column.texts[column.codes[remarked.argmax()]]
    # Only the user knows what the column's other words mean.
    code = {other: UNFILLED if other else "exact" for other in column.texts} | {text: "left"}
    return Message(
        f"column {name!r} says {quoted(text)} in {rows_named(sheet.row_numbers[remarked])}: "
        "for a non-detect, give ",
        flag_option(name, code),
        ", and its level with ",
        Option("limit"),
    )


def note_empty_cells(
    sheet: Sheet, roles: Roles, present: Array, declared: Array, log: ReadingLog
) -> None:
    """`present` has a row for each of the sheet's, and a column for each column of values.

    So has `declared`, for the cells that hold a text which the user gave as missing.
    """
    if present.all():
        return
    numbers, valueless = sheet.row_numbers, np.asarray(~present.any(axis=1))
    if valueless.any():
        log.left_out.append(LeftOut(numbers[valueless], "no value"))
    declared = declared & ~present
    if declared.any():
        rows = rows_named(numbers[declared.any(axis=1)])
        log.notes.append(f"skipped {counted(int(declared.sum()), 'missing value')} ({rows})")
    empty = ~present & ~declared
    if not empty.any():
        return
    rows = rows_named(numbers[empty.any(axis=1)])
    parts = [f"skipped {counted(int(empty.sum()), 'empty cell')} ({rows})"]
    if (valueless := valueless & empty.any(axis=1)).any():
        flags = [each.flag.name for each in roles.measured if each.flag]
        parts += filter(None, (_remark(sheet, name, valueless) for name in [*flags, *roles.unused]))
        parts.append(Message("give ", skipping(numbers[valueless]), " to confirm"))
    log.warn(joined("; ", parts))
