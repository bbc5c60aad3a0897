"""How a file is read: each column's role, the rows left out, and what would change either."""

from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

from censtat.data.cells import as_typed
from censtat.files.columns import units
from censtat.files.columns.roles import Roles
from censtat.files.log import ReadingLog, row_ranges
from censtat.files.select import Purpose, Selection
from censtat.files.table.sheet import Sheet
from censtat.support.messages import Message, Option, Part
from censtat.support.result import Result, Summary, result
from censtat.support.table import Table
from censtat.support.text import some_of

# Writes a message for its reader. Tables and JSON can hold only the finished text.
Speller: TypeAlias = Callable[[str], str]

_DELIMITER_NAMES = {"\t": "tab", " ": "space", "": "none"}


@result
class Inspection(Result):
    """`problem` is why no values could be read, or None if they were."""

    file: str
    sheet: str | None
    delimiter: str | None
    n_rows: int
    values: str | None
    problem: str | None
    columns: Table
    left_out: Table
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def summary(self) -> Summary:
        facts = {
            "sheet": self.sheet,
            "delimiter": self.delimiter,
            "rows of data": f"{self.n_rows:,}",
            "read": self.values or "nothing yet; see the error",
            "warnings": len(self.warnings) or "none",
        }
        tables = {"Columns": self.columns}
        if self.left_out.n_rows:
            tables["Rows left out"] = self.left_out
        return Summary(f"Inspection of {self.file}", facts, tables, self.notes)


def _roles_by_column(roles: Roles, purpose: Purpose) -> dict[str, str]:
    found = dict.fromkeys(roles.ignored, "ignored")
    found |= {name: f"belongs to {other!r}" for name, other in roles.elsewhere.items()}
    for measured in roles.measured:
        ends = ["lower bounds", "upper bounds"] if len(measured.names) == 2 else ["values"]
        found |= dict(zip(measured.names, ends, strict=True))
        found |= dict.fromkeys(measured.limits, "limits")
        found |= {flag.name: "censoring" for flag in measured.flags}
    if roles.counts:
        found[roles.counts] = "counts"
    found |= {name: role for role, names in purpose.labels.items() for name in names}
    return found | dict.fromkeys(purpose.by, "groups")


def column_roles(sheet: Sheet, selection: Selection, purpose: Purpose) -> dict[str, str]:
    """Each column's role in a word or two. "unused" has none."""
    found = _roles_by_column(selection.roles, purpose)
    for name in selection.roles.unused:
        if units.holds_units(sheet, name):
            found[name] = "units"
    return {name: found.get(name, "unused" if sheet.head(name) else "empty") for name in sheet}


def _to_change(sheet: Sheet, name: str, role: str) -> Part:
    """The option that most likely gives a column another role."""
    if role in ("censoring", "counts", "limits", "batch", "condition", "subgroup"):
        return Option("ignore", name)
    if role in ("unused", "undecided", "units"):
        levels = sheet.levels(name)
        repeats = levels is not None and 2 * len(levels.texts) <= sheet.n_rows
        if repeats and levels and "" not in levels.texts and len(levels.texts) > 1:
            return Option("by", name)
        if sheet.holds_values(name) and not sheet.is_identifier(name):
            return Option("column", name)
    return ""


def _column_table(
    sheet: Sheet, roles: Mapping[str, str], warned_of: Collection[str], spell: Speller
) -> Table:
    def first_cells(name: str) -> str:
        distinct = [as_typed(cell)[:16] for cell in dict.fromkeys(sheet.head(name))]
        return some_of(distinct[:3]) + (", …" if len(distinct) > 3 else "")

    return Table(
        {
            "column": list(sheet),
            "role": [f"{roles[n]}, see its warning" if n in warned_of else roles[n] for n in sheet],
            "holds": [first_cells(name) for name in sheet],
            "to change": [spell(Message(_to_change(sheet, name, roles[name]))) for name in sheet],
        }
    )


def _left_out_table(log: ReadingLog, spell: Speller) -> Table:
    entries = sorted(log.left_out, key=lambda entry: entry.numbers[0])
    return Table(
        {
            "rows": [row_ranges(entry.numbers) for entry in entries],
            "count": [len(entry.numbers) for entry in entries],
            "why": [spell(entry.reason) for entry in entries],
            "to change": [spell(Message(entry.remedy or "")) for entry in entries],
        }
    )


def inspection(
    sheet: Sheet, purpose: Purpose, selection: Selection | None, problem: str | None, spell: Speller
) -> Inspection:
    roles, warned_of, log = dict.fromkeys(sheet, "undecided"), {}, sheet.log
    if selection:
        roles, warned_of = column_roles(sheet, selection, purpose), selection.column_warnings
        log += selection.log
    delimiter = sheet.source.delimiter
    return Inspection(
        file=sheet.source.name,
        sheet=sheet.source.sheet,
        delimiter=None if delimiter is None else _DELIMITER_NAMES.get(delimiter, delimiter),
        n_rows=sheet.n_rows,
        values=selection.data.sample.describe() if selection else None,
        problem=problem,
        columns=_column_table(sheet, roles, warned_of, spell),
        left_out=_left_out_table(log, spell),
        notes=tuple(map(spell, sheet.log.notes)),
        warnings=tuple(map(spell, log.warnings)),
    )
