"""Which rows are data. Those that surely aren't are left out, and suspects draw a warning."""

import re

import numpy as np

from censtat._core import Texts
from censtat.data.cells import as_typed, coded, is_value
from censtat.errors import InputError
from censtat.files.columns.words import mentions_censoring
from censtat.files.formats.grid import used_width
from censtat.files.log import (
    MOST_NAMED,
    LeftOut,
    ReadingLog,
    keeping,
    rows_named,
    skip_or_keep,
    skipping,
)
from censtat.files.table.filters import RowOptions, filled_down, filtered, with_copies
from censtat.files.table.patterns import Pattern, patterns, shapes
from censtat.files.table.sheet import Sheet
from censtat.files.table.summaries import find_summaries, statistic_named
from censtat.support.arguments import Flags, Integers
from censtat.support.messages import Option

_COMMENT_MARK = re.compile(r"(?:#+|//) ?")
_SPREADSHEET_ERROR = re.compile(r"#[\w/]+[!?]|#N/?[AV]|#+")


def _named(sheet: Sheet, rows: Flags) -> str:
    """The rows by number, each with the cell that says most about it."""
    cells = []
    for row in sheet.rows[rows][:MOST_NAMED]:
        filled = list(filter(None, sheet.grid.row(row)))
        worded = [cell for cell in filled if not is_value(cell)]
        cells.append([*filter(statistic_named, worded), *worded, *filled][0])
    return rows_named(sheet.row_numbers[rows], cells)


def _leave_out(sheet: Sheet, rows: Flags, reason: str, log: ReadingLog) -> Sheet:
    """For rows that hold no value, so that a note is enough."""
    if rows.any():
        log.notes.append(f"left out {_named(sheet, rows)}: {reason}")
        log.left_out.append(LeftOut(sheet.row_numbers[rows], reason))
    return sheet.without(rows)


def _without_summaries(sheet: Sheet, rows: Flags, log: ReadingLog) -> Sheet:
    if rows.any():
        numbers, reason = sheet.row_numbers[rows], "a summary of the rows above"
        log.warn(
            f"left out {_named(sheet, rows)}: {reason}; give ",
            skipping(numbers),
            " to confirm, or ",
            keeping(numbers),
            " for data",
        )
        log.left_out.append(LeftOut(numbers, reason, keeping(numbers)))
    return sheet.without(rows)


def _holds_a_value(sheet: Sheet, rows: Flags) -> Flags:
    """Which of the given rows hold a value in any cell."""
    holds = np.zeros(sheet.n_rows, dtype=bool)
    holds[rows] = [any(map(is_value, sheet.grid.row(row))) for row in sheet.rows[rows]]
    return holds


def _with_a_comment_mark(sheet: Sheet) -> Flags:
    """The rows that start with a comment mark, unless that is how the rows are labelled."""
    first_column = next(iter(sheet))
    levels = sheet.levels(first_column)
    texts = Texts(levels.texts) if levels else sheet.cells(first_column)
    if not any(map(texts.holds, "#/")):
        return np.zeros(sheet.n_rows, dtype=bool)
    marked = shapes(sheet, first_column).where(_COMMENT_MARK.match)
    first = np.arange(sheet.n_rows) < 1000
    are_ids = 2 * _holds_a_value(sheet, marked & first).sum() > first.sum()
    return marked & sheet.unconfirmed & (not are_ids)


def _is_comment(row: list[str]) -> bool:
    """Beside other cells, "#12" and "#A3" may be ids."""
    if any(row[1:]):
        return bool(re.match(r"(#+|//)( \D|$)", row[0]))
    return row[0] == "#" or not _SPREADSHEET_ERROR.fullmatch(row[0])


def _without_comments(sheet: Sheet, log: ReadingLog) -> Sheet:
    commented = _with_a_comment_mark(sheet)
    rows = [sheet.grid.row(row) for row in sheet.rows[commented]]
    with_values = commented.copy()
    with_values[commented] = [
        any(is_value(_COMMENT_MARK.sub("", cell, count=1)) for cell in row) for row in rows
    ]
    commented[commented] = list(map(_is_comment, rows))
    _leave_out(sheet, commented & ~with_values, "commented out", log)
    if (with_values := with_values & commented).any():
        numbers = sheet.row_numbers[with_values]
        log.warn(
            f"left out {_named(sheet, with_values)}: commented out; give ",
            skipping(numbers),
            " to confirm, or remove the mark",
        )
        log.left_out.append(LeftOut(numbers, "commented out"))
    return sheet.without(commented)


def _repeated_headers(sheet: Sheet) -> Flags:
    """Files that were joined end to end repeat their header."""
    repeats = np.zeros(sheet.n_rows, dtype=bool)
    headed = [name for name in sheet if sheet.layout[name].header]
    if not headed or any(is_value(sheet.layout[name].header) for name in headed):
        return repeats
    levels = sheet.levels(headed[0])
    if levels and sheet.layout[headed[0]].header not in levels.texts:
        return repeats
    rows = np.arange(sheet.n_rows)
    for name in headed:
        header, cells = sheet.layout[name].header, sheet.cells(name, rows)
        rows = rows[cells.equal_to(header)]
    repeats[rows] = True
    return repeats


def _without_repeated_headers(sheet: Sheet, log: ReadingLog) -> Sheet:
    repeats = _repeated_headers(sheet)
    if len(sheet) == 1 and repeats.any():
        log.warn(
            f"left out {_named(sheet, repeats)} as the header again, but it may be a result; give ",
            skipping(sheet.row_numbers[repeats]),
            " to confirm",
        )
    return _leave_out(sheet, repeats, "the header again", log)


def _after_the_last_gap(sheet: Sheet) -> Flags:
    """The rows after the last empty one, or none if there is no empty row."""
    closing = np.zeros(sheet.n_rows, dtype=bool)
    for start in sheet.after_gaps()[-1:]:
        closing[start:] = True
    return closing


def _closing_text(sheet: Sheet) -> Flags:
    """Lines of prose under the table. A word or two may be a result, so those stay."""
    closing = _after_the_last_gap(sheet)
    rows = [sheet.grid.row(row) for row in sheet.rows[closing][:50]]
    is_prose = all(not any(map(is_value, row)) and len(row[0].split()) > 2 for row in rows)
    return closing & (is_prose and closing.sum() <= 50) & sheet.unconfirmed


def _without_closing_text(sheet: Sheet, log: ReadingLog) -> Sheet:
    closing = _closing_text(sheet)
    text = " ".join(cell for row in sheet.rows[closing] for cell in sheet.grid.row(row))
    if mentions_censoring(text):
        log.warn(
            f"the text under the table speaks of censored units, in {_named(sheet, closing)}; mark "
            "them in the table, and give ",
            skipping(sheet.row_numbers[closing]),
        )
    return _leave_out(sheet, closing, "text under the table", log)


def _refuse_overfull(sheet: Sheet, width: int) -> None:
    if (overfull := sheet.grid.reaches_past(width, sheet.rows)).any():
        row = int(overfull.argmax())
        number, n_cells = int(sheet.row_numbers[row]), used_width(sheet.grid.row(sheet.rows[row]))
        raise InputError(
            f"row {number} has {n_cells} cells, but the table has {width} columns; "
            "quote any cell that holds the delimiter, or give ",
            Option("skip_rows", number),
            " if the row is no data",
        )


def _with_merges_filled(sheet: Sheet, log: ReadingLog) -> Sheet:
    """A cell that is merged over several rows of data applies to each of them."""
    numbers, first_row = sheet.grid.numbers, sheet.row_numbers[0]
    for name, column in list(sheet.layout.items()):
        rows: list[int] = []
        sources: list[int] = []
        for merge in sheet.grid.appearance.merges:
            top, end = np.searchsorted(numbers, [merge.first, merge.last + 1]).tolist()
            is_in_the_data = top < end and numbers[top] == merge.first and merge.last >= first_row
            if merge.column == column.place and is_in_the_data:
                rows += range(top + 1, end)
                sources += [top] * (end - top - 1)
        if rows:
            sheet = with_copies(sheet, name, np.array(rows), np.array(sources))
            log.notes.append(f"merged cells in column {name!r} apply to each of their rows")
    return sheet


def _follows_the_end(sheet: Sheet, found: list[Pattern]) -> Flags:
    """A short block after the table's only gap, or one in which every label stands out."""
    closing = _after_the_last_gap(sheet)
    if any(pattern.broken_by[closing].all() for pattern in found if pattern.identifies):
        return closing
    is_short = closing.sum() <= min(3, sheet.n_rows / 5)
    is_the_only_gap = len(sheet.after_gaps()) == 1
    continues = any(not pattern.broken_by[closing].any() for pattern in found)
    return closing & (is_short and is_the_only_gap and not continues)


def _strays(sheet: Sheet, pattern: Pattern) -> Flags:
    """The rows that break a pattern, except under a label that is used again and again."""
    strays = pattern.broken_by.copy()
    if strays.any():
        labels = coded(sheet.cells(pattern.name, strays))
        strays[strays] = (labels.counts[labels.codes] < 3) | ~labels.where(bool)
    return strays


def _suspects(sheet: Sheet, found: list[Pattern]) -> dict[str, Flags]:
    """Rows that may be no data, by what is odd about them."""
    suspects = {
        "struck through in the workbook": sheet.is_among(sheet.grid.appearance.struck_out),
        "after the end of the table": _follows_the_end(sheet, found),
        "marked like a comment": _with_a_comment_mark(sheet),
    }
    for pattern in found:
        if pattern.identifies and 3 * pattern.broken_by.sum() <= sheet.n_rows:
            first = as_typed(sheet.cells(pattern.name)[int(pattern.broken_by.argmin())])
            oddity = f"unlike {first!r} in column {pattern.name!r}"
            suspects[oddity] = _strays(sheet, pattern)
            break
    return suspects


def _warn_of_suspects(
    sheet: Sheet, suspects: dict[str, Flags], counted: Integers, log: ReadingLog
) -> None:
    """Each of the rows that are `counted` is named once, for the first thing odd about it."""
    unnamed = sheet.unconfirmed
    if len(counted) < sheet.n_rows:
        unnamed &= np.isin(sheet.rows, counted)
    hidden = unnamed & sheet.is_among(sheet.grid.appearance.hidden)
    if hidden.any():
        log.warn(
            f"counted as data, though hidden in the workbook: {_named(sheet, hidden)}; give ",
            Option("skip_rows", "hidden"),
            " to leave out, or ",
            Option("keep_rows", "hidden"),
            " to confirm",
        )
    unnamed &= ~hidden
    for oddity, rows in suspects.items():
        if (rows := _holds_a_value(sheet, rows & unnamed)).any():
            advice = skip_or_keep(sheet.row_numbers[rows])
            log.warn(f"counted as data, though {oddity}: {_named(sheet, rows)}; ", advice)
        unnamed &= ~rows


def data_rows(sheet: Sheet, width: int, options: RowOptions, log: ReadingLog) -> Sheet:
    """The sheet without what is no data, and with the user's choice of rows."""
    sheet = _without_comments(sheet, log)
    sheet = _without_repeated_headers(sheet, log)
    sheet = _without_closing_text(sheet, log)
    _refuse_overfull(sheet, width)
    sheet = _with_merges_filled(sheet, log)
    found = patterns(sheet)
    summaries = find_summaries(sheet, found)
    suspects = {"like a summary of other rows": summaries.possible} | _suspects(sheet, found)
    chosen = _without_summaries(sheet, summaries.certain, log)
    chosen = filtered(filled_down(chosen, options.fill_down, log), options.where, log)
    _warn_of_suspects(sheet, suspects, chosen.rows, log)
    return chosen
