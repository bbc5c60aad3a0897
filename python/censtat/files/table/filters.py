"""The options that choose rows: `skip_rows`, `keep_rows`, `fill_down` and `where`."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from censtat.data.cells import Coded, as_typed, coded
from censtat.data.labels import identities, near_twins
from censtat.files.formats.grid import Grid
from censtat.files.log import LeftOut, ReadingLog, row_ranges
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Flags, Integers, plain, refusal
from censtat.support.messages import Message, Option
from censtat.support.table import ColumnList, RowConditions, RowList
from censtat.support.text import counted, some_of

_RANGE = re.compile(r"(\d{1,15})(?:\s*([-:])\s*(\d{0,15}))?")


class RowOptions(NamedTuple):
    skip_rows: RowList | None = None
    keep_rows: RowList | None = None
    fill_down: ColumnList | None = None
    where: RowConditions | None = None


def listed(given: object) -> list[object]:
    """An option that may be left out, given once, or given as a list."""
    if given is None:
        return []
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def chosen_rows(grid: Grid, given: RowList | None, option: str) -> Flags:
    """The grid's rows that a list such as "3,14-16,40-" names. "hidden" names a workbook's."""
    chosen, singles = np.zeros(len(grid.numbers), dtype=bool), []
    last_row = int(grid.numbers.max(initial=0))
    for item in (part.strip() for text in listed(given) for part in str(text).split(",")):
        if item == "hidden":
            singles += grid.appearance.hidden.tolist()
            continue
        found = _RANGE.fullmatch(item)
        if not found or (found[3] and int(found[3]) < int(found[1])):
            raise refusal(option, f": {item!r} is not a row's number, or a range such as 14-16")
        if int(found[1]) > last_row:
            raise refusal(option, f": there is no row {found[1]}; the last is row {last_row}")
        if found[2]:
            chosen |= (grid.numbers >= int(found[1])) & (grid.numbers <= int(found[3] or last_row))
        else:
            singles.append(int(found[1]))
    return chosen | np.isin(grid.numbers, singles) if singles else chosen


def note_skipped(numbers: Integers, log: ReadingLog) -> None:
    if len(numbers):
        rows = "row" if len(numbers) == 1 else "rows"
        log.notes.append(f"left out {rows} {row_ranges(numbers)}, as asked")
        log.left_out.append(LeftOut(numbers, Message("named by ", Option("skip_rows"))))


def with_copies(sheet: Sheet, name: str, rows: Integers, sources: Integers) -> Sheet:
    """The sheet in which some of the grid's rows show another's cell in one column."""
    column = sheet.layout[name]
    earlier = column.copied_from
    copied_from = np.arange(len(sheet.grid.numbers)) if earlier is None else earlier.copy()
    copied_from[rows] = copied_from[sources]
    return sheet.changed(layout=sheet.layout | {name: column._replace(copied_from=copied_from)})


def filled_down(sheet: Sheet, names: ColumnList | None, log: ReadingLog) -> Sheet:
    """Each empty cell of the named columns takes the text above it."""
    for name in [sheet.find(name, "fill_down") for name in listed(names)]:
        filled = sheet.cells(name).filled()
        above = np.maximum.accumulate(np.where(filled, np.arange(sheet.n_rows), 0))
        sheet = with_copies(sheet, name, sheet.rows, sheet.rows[above])
        n_cells = int((filled[above] & ~filled).sum())
        log.notes.append(f"filled down {counted(n_cells, 'cell')} of column {name!r}")
    return sheet


class _RowCondition(NamedTuple):
    name: str
    # A text, which may be a list with commas, or else the values themselves.
    wanted: str | list[str]
    negated: bool = False

    @property
    def option(self) -> Option:
        wanted = self.wanted if isinstance(self.wanted, str) else ",".join(self.wanted)
        return Option("where", f"{self.name}{'!=' if self.negated else '='}{wanted}")


def _parsed_condition(sheet: Sheet, text: str) -> _RowCondition:
    """The column's name ends at the first "=" that leaves one."""
    signs = list(re.finditer("!?=", text))
    if not signs:
        raise refusal("where", f": {text!r} must be COLUMN=VALUE or COLUMN!=VALUE")
    sign = next((sign for sign in signs if text[: sign.start()] in sheet), signs[0])
    name = sheet.find(text[: sign.start()], "where")
    return _RowCondition(name, text[sign.end() :].strip(), sign[0] == "!=")


def _conditions(sheet: Sheet, where: RowConditions | None) -> list[_RowCondition]:
    if not isinstance(where, Mapping):
        return [_parsed_condition(sheet, str(text)) for text in listed(where)]
    return [
        _RowCondition(sheet.find(name, "where"), [str(plain(value)) for value in listed(values)])
        for name, values in where.items()
    ]


def _selected_texts(name: str, texts: list[str], wanted: str | list[str]) -> list[str]:
    """Those of a column's texts that spell one of the wanted values."""
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in texts else [part.strip() for part in wanted.split(",")]
    identity = identities([*texts, *wanted])
    present = {identity[text] for text in texts}
    for value in wanted:
        if identity[value] not in present:
            there = some_of([repr(text) for text in texts], 8)
            raise refusal("where", f": column {name!r} never says {value!r}, only {there}")
    sought = {identity[value] for value in wanted}
    return [text for text in texts if identity[text] in sought]


def _near_twin_warning(
    condition: _RowCondition, texts: list[str], selected: list[str]
) -> str | None:
    alike = [text for twins in near_twins(texts) if set(twins) & set(selected) for text in twins]
    if not (missed := [text for text in alike if text not in selected]):
        return None
    both = condition._replace(wanted=[*selected, *missed]).option
    return Message(
        f"column {condition.name!r} also says {some_of(list(map(repr, missed)))}, which ",
        condition.option,
        " takes for another label; give ",
        both,
        " in its place if they are one",
    )


def _block_label_warning(condition: _RowCondition, column: Coded, matches: Flags) -> str | None:
    """A label that stands only in the first row of its block."""
    filled, codes = column.where(bool), column.codes
    is_ever_repeated = (filled[1:] & (codes[1:] == codes[:-1])).any()
    has_several_labels = len(column.texts) > 2 or not condition.negated
    heads_a_block = (matches & filled)[:-1] & ~(filled | matches)[1:]
    if not (filled[0] and has_several_labels and heads_a_block.any()) or is_ever_repeated:
        return None
    return Message(
        condition.option,
        f" takes the empty cells of column {condition.name!r} for another label; give ",
        Option("fill_down", condition.name),
        " if each repeats the one above",
    )


def _matching(sheet: Sheet, condition: _RowCondition, log: ReadingLog) -> Flags:
    column = coded(sheet.cells(condition.name))
    texts = list(map(as_typed, column.texts))
    selected = _selected_texts(condition.name, texts, condition.wanted)
    matches = np.isin(texts, selected)[column.codes]
    log.add_warnings(
        _near_twin_warning(condition, texts, selected),
        _block_label_warning(condition, column, matches),
    )
    return ~matches if condition.negated else matches


def filtered(sheet: Sheet, where: RowConditions | None, log: ReadingLog) -> Sheet:
    """The rows that meet every condition."""
    kept = np.ones(sheet.n_rows, dtype=bool)
    for condition in _conditions(sheet, where):
        matching = _matching(sheet, condition, log)
        if len(numbers := sheet.row_numbers[kept & ~matching]):
            log.notes.append(Message(condition.option, f" left out {counted(len(numbers), 'row')}"))
            log.left_out.append(LeftOut(numbers, Message("not ", condition.option)))
        kept &= matching
    if not kept.any():
        raise refusal("where", ": no row meets every condition")
    return sheet.without(~kept)
