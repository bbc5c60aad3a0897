"""From a table's columns to a sample, with an account of what was read."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from censtat.data.cells import fill_levels
from censtat.data.censoring import checked_levels
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.data.origin import Origin
from censtat.data.pile_up import pile_up
from censtat.data.sample import Columns, Sample
from censtat.errors import InputError
from censtat.files import flags
from censtat.files.roles import Options, Roles, find_roles, is_identifier, listed
from censtat.files.sheet import Sheet, key
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats, Integers

_OPEN = re.compile(r"\*|na|[-+−]?(inf|infinity|∞)", re.IGNORECASE)


class Selection(NamedTuple):
    data: Dataset
    rows: Integers
    roles: Roles
    # What was read, and what deserves a warning.
    account: list[str]
    doubts: list[str]

    @property
    def label(self) -> str:
        return ", ".join(self.roles.values or self.roles.bounds)


def _cells(sheet: Sheet, name: str, options: Options) -> tuple[list[str], Flags]:
    """A column's cells, and which of them are empty."""
    cells, missing = (
        sheet.cells(name),
        {"", *(str(text).strip() for text in listed(options.missing))},
    )
    return cells, np.fromiter(map(missing.__contains__, cells), bool, len(cells))


def _values(
    sheet: Sheet, name: str, roles: Roles, options: Options, groups: list[Integers]
) -> tuple[Floats, Floats, Flags]:
    """The bounds from one column of values, and which rows have any."""
    cells, empty = _cells(sheet, name, options)
    lower, upper = sheet.reader(name, cells).column(cells)
    if roles.flag:
        _apply_flags(sheet, roles.flag, (lower, upper), empty, options.censoring, groups)
        if roles.limits:
            # Beside a limit, a flagged zero only holds the cell's place.
            upper[(lower == -np.inf) & (upper == 0)] = np.nan
    lower[empty] = upper[empty] = 0
    levels: Floats | float | None = None
    if (waiting := np.isnan(lower) != np.isnan(upper)).any():
        if len(roles.limits) > 1:
            raise InputError(
                f"several columns could be the limit ({', '.join(roles.limits)}); "
                "choose with --limit"
            )
        overgrown = waiting & np.isnan(lower)
        detection = roles.limits and options.limit is None and key(roles.limits[0]) != "limit"
        one_number = not roles.limits and options.limit is not None and (waiting & ~overgrown).any()
        if overgrown.any() and (detection or one_number) and options.right is None:
            raise InputError(
                f"{sheet.where(name, int(overgrown.argmax()))} is above a limit, and can't take "
                "that of the non-detects; give its level with --right"
            )
        if roles.limits:
            waiting &= ~overgrown | (options.right is None)
            levels = sheet.numbers(roles.limits[0], waiting, "a limit")
        elif options.limit is not None:
            levels = arguments.number(options.limit, "limit")
        else:
            levels = options.left
        if overgrown.any():
            top = (
                levels
                if options.right is None and (roles.limits or options.limit is not None)
                else options.right
            )
            levels = np.where(
                overgrown, np.nan if top is None else top, np.nan if levels is None else levels
            )
    fill_levels((lower, upper), levels, cells, lambda row: sheet.where(name, row), "--limit")
    return lower, upper, ~empty


def _apply_flags(
    sheet: Sheet,
    column: flags.FlagColumn,
    bounds: tuple[Floats, Floats],
    empty: Flags,
    censoring: str | None,
    groups: list[Integers],
) -> None:
    """Opens the flagged side. A flagged row with no value stops being empty: it needs a level."""
    lower, upper = bounds
    says = flags.sides(sheet, column, ~empty)
    marked = np.where(
        lower == -np.inf, flags.LEFT, np.where(upper == np.inf, flags.RIGHT, flags.EXACT)
    )
    if (vague := says == flags.CENSORED).any():
        plain = np.where(marked == flags.EXACT, lower, np.nan)
        told = {"left": flags.LEFT, "right": flags.RIGHT}.get(censoring or "")
        side = told or flags.censored_side(column.name, plain, vague, groups)
        says[vague] = np.where(marked == flags.EXACT, side, marked)[vague]
    if (clash := (marked != flags.EXACT) & (says != marked) & (says < flags.SILENT)).any():
        row = int(clash.argmax())
        raise InputError(f"{sheet.where(column.name, row)} contradicts the sign in the row's value")
    readable = ~(np.isnan(lower) & np.isnan(upper)) | empty
    lower[(says == flags.LEFT) & readable & ~(lower < upper)] = -np.inf
    upper[(says == flags.RIGHT) & readable & ~(lower < upper)] = np.inf
    empty &= (says != flags.LEFT) & (says != flags.RIGHT)


def _bounds(sheet: Sheet, roles: Roles, options: Options) -> tuple[Floats, Floats, Flags]:
    ends = []
    for name, infinity in zip(roles.bounds, (-np.inf, np.inf), strict=True):
        cells, is_open = _cells(sheet, name, options)
        low, high = sheet.reader(name, cells).column(cells)
        for row in np.flatnonzero((low != high) & ~is_open).tolist():
            if not _OPEN.fullmatch(cells[row]):
                raise InputError(
                    f"{sheet.where(name, row)}: {cells[row][:60]!r} is not a number, * or empty"
                )
        ends.append(np.where(is_open | (low != high), infinity, low))
    lower, upper = ends
    if roles.flag:
        says = flags.sides(sheet, roles.flag, np.isfinite(lower) | np.isfinite(upper))
        if (
            clash := np.isin(says, (flags.LEFT, flags.RIGHT, flags.CENSORED)) & (lower == upper)
        ).any():
            raise InputError(
                f"{sheet.where(roles.flag.name, int(clash.argmax()))} "
                "contradicts the row's equal bounds"
            )
    return lower, upper, np.isfinite(lower) | np.isfinite(upper)


def select(
    sheet: Sheet,
    options: Options,
    reserved: Iterable[str] = (),
    *,
    by: str | None = None,
    for_chart: bool = False,
    wide: bool = False,
) -> Selection:
    """For a chart, the levels are those of monitoring, and leave milder censoring as it is."""
    if options.censoring is not None:
        arguments.choice(options.censoring, "censoring", ("right", "left"))
    levels = checked_levels(options.left, options.right, options.between)
    roles = find_roles(sheet, options, list(reserved), wide)
    groups = [np.arange(sheet.n_rows)]
    if by is not None:
        groups = [rows for _, rows in group(np.array(sheet.cells(by), dtype=object)).rows()]
    parts = [_values(sheet, name, roles, options, groups) for name in roles.values] or [
        _bounds(sheet, roles, options)
    ]
    lower, upper, present = (np.column_stack(column) for column in zip(*parts, strict=True))
    if not present.any():
        raise InputError(f"column {(roles.values or roles.bounds)[0]!r} is empty")
    rows, per_row = np.nonzero(present)[0], present.sum(axis=1)
    count = None
    if roles.counts:
        about = "a count (a whole number of 0 or more)"
        count = arguments.as_counts(
            sheet.numbers(roles.counts, per_row > 0, about, whole=True)[rows], "count"
        )
    cells = sheet.row_numbers[rows] * len(parts) + np.nonzero(present)[1]
    origin = Origin(cells, roles.values if len(parts) > 1 else None)
    columns = Columns(lower[present], upper[present], count)
    data = Dataset(Sample.adopting(columns, name_row=origin.name), origin, {})
    data = data.censored_at(levels, unless_milder=for_chart)
    sample = data.sample
    # A chart looks for a pile-up itself.
    doubts = [] if for_chart else _pile_ups(data, rows, groups)
    if options.censoring == "left" and not sample.n_left and (sample.n_right or not roles.flag):
        raise InputError(
            "--censoring left needs a column that calls values censored; "
            "for non-detects give --detected COLUMN, or --left for a fixed limit"
        )
    account = [f"{', '.join(map(repr, roles.values or roles.bounds))}: {sample.describe()}"]
    if roles.flag:
        account.append(f"censoring from column {roles.flag.name!r}")
    if roles.limits and sample.n_exact < sample.n:
        account.append(f"limits, where a cell has none, from column {roles.limits[0]!r}")
    if roles.counts:
        account.append(f"counts from column {roles.counts!r}")
    if (sites := 1 if options.sites is None else arguments.whole(options.sites, "sites", 1)) > 1:
        data = data.at_sites(sites)
        account.append(f"each is the weakest of {sites} sites")
    if skipped := present.size - len(rows):
        numbers = sheet.row_numbers[~present.all(axis=1)]
        where = ", ".join(map(str, numbers[:5])) + ", …" * (len(numbers) > 5)
        doubts.append(f"skipped {skipped:,} empty cell{'s' * (skipped > 1)} (row {where})")
    return Selection(
        data,
        rows.repeat(data.sample.censoring.rows_per_value),
        roles,
        account + sheet.notes,
        doubts,
    )


def _pile_ups(data: Dataset, rows: Integers, groups: list[Integers]) -> list[str]:
    """In the whole sample if there is one group or very many, and otherwise in each."""
    sample = data.sample
    parts = [sample]
    if 1 < len(groups) <= 100:
        masks = (np.isin(rows, members) & (sample.count > 0) for members in groups)
        parts = [data.take(mask).sample for mask in masks if mask.any()]
    return [doubt for part in parts if (doubt := pile_up(part, "--{} {}"))]


def unused_doubts(sheet: Sheet, roles: Roles, unused: Iterable[str]) -> list[str]:
    """About columns that were passed over, but look as if they matter."""
    doubts = []
    for name in unused:
        cells = sheet.head(name, 5000)
        if (
            key(name) in ("unit", "units", "uom")
            and not sheet.holds_values(name)
            and 1 < len(set(cells)) < 6
        ):
            doubts.append(
                f"column {name!r} has several units "
                f"({', '.join(sorted(set(cells)))}); none was converted"
            )
        censoring = (
            not roles.flag and not is_identifier(sheet, name) and flags.hints_at_censoring(cells)
        )
        if censoring or (key(name) == "n" and not roles.counts):
            doubts.append(
                f"column {name!r} was not used; if it holds censoring or counts, name it with "
                "--censored, --failed, --detected or --count, and otherwise with --ignore"
            )
    return doubts
