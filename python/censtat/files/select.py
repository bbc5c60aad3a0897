"""From a sheet to a dataset, one stage after another: roles, values, labels, and the screens."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple, get_args

import numpy as np

from censtat.data.censoring import checked_levels
from censtat.data.dataset import Dataset, TableSample
from censtat.data.groups import crossed, joined_labels
from censtat.data.origin import Origin
from censtat.data.sample import Columns, Sample
from censtat.errors import InputError
from censtat.files.columns.labels import label_codes, labels_of
from censtat.files.columns.roles import ColumnOptions, Roles, find_roles
from censtat.files.columns.values import ValueReader
from censtat.files.log import ReadingLog, issue_warnings
from censtat.files.screens.empties import note_empty_cells
from censtat.files.screens.run import Screens
from censtat.files.table.filters import (
    RowOptions,
    chosen_rows,
    filled_down,
    filtered,
    listed,
    note_skipped,
)
from censtat.files.table.sheet import Sheet
from censtat.support import arguments
from censtat.support.arguments import Array, Integers
from censtat.support.choices import CensoredSide
from censtat.support.messages import Option
from censtat.support.table import Table
from censtat.support.text import some_of


class Purpose(NamedTuple):
    """What an analysis wants of a sheet besides its values."""

    # The columns of labels by their role, such as "batch", and those that make the groups.
    labels: Mapping[str, Sequence[str]] = {}
    by: Sequence[str] = ()
    factors: Sequence[str] = ()
    # Whether every column without another role is a factor.
    takes_the_rest: bool = False
    # Whether several columns of values are replicates, one group a row.
    wide: bool = False
    # A chart's levels are those of monitoring, and leave milder censoring as it is.
    for_a_chart: bool = False
    # In monitoring, a value far from the others is a signal, and draws no warning.
    expects_outliers: bool = False


class Selection(NamedTuple):
    data: Dataset
    # The sheet's row for each of the dataset's.
    rows: Integers
    roles: Roles
    log: ReadingLog
    # The warnings in the log that are about one unused column, by its name.
    column_warnings: dict[str, str]


def _codes(sheet: Sheet, names: Sequence[str]) -> Integers:
    """A code for each row's combination of labels in the given columns."""
    if not names:
        return np.zeros(sheet.n_rows, dtype=np.int8)
    return crossed([label_codes(sheet, name) for name in names])


def _read_values(
    sheet: Sheet, roles: Roles, options: ColumnOptions, groups: Integers, log: ReadingLog
) -> tuple[Dataset, Integers]:
    """The dataset, and the sheet's row for each of its rows."""
    parts = [ValueReader(sheet, each, options, groups, log).read() for each in roles.measured]
    # One column needs no copy.
    lower, upper, present, declared, skipped = (
        np.column_stack(columns) if roles.is_wide else columns[0][:, None]
        for columns in zip(*parts, strict=True)
    )
    if not present.any():
        raise InputError(f"column {roles.names[0]!r} is empty")
    note_empty_cells(sheet, roles, present | skipped, declared, log)
    rows = np.nonzero(present)[0] if roles.is_wide else np.flatnonzero(present)
    count = None
    if roles.counts:
        about = "a count (a whole number of 0 or more)"
        numbers = sheet.numbers(roles.counts, np.asarray(present.any(axis=1)), about, whole=True)
        count = arguments.as_counts(numbers[rows], "count")
    origin = Origin(sheet.row_numbers[rows])
    if roles.is_wide:
        origin = Origin(origin.row_numbers * len(parts) + np.nonzero(present)[1], roles.names)
    picked = slice(None) if present.all() else present.ravel()
    columns = Columns(lower.ravel()[picked], upper.ravel()[picked], count)
    return Dataset(Sample.adopting(columns, name_row=origin.name), origin, {}), rows


def _labels(sheet: Sheet, purpose: Purpose, rows: Integers, log: ReadingLog) -> dict[str, Array]:
    return {
        role: joined_labels([labels_of(sheet, name, rows, log) for name in names])
        for role, names in {**purpose.labels, "by": purpose.by}.items()
        if names
    }


def _notes_on_roles(data: Dataset, roles: Roles, purpose: Purpose) -> list[str]:
    notes = [f"{', '.join(map(repr, roles.names))}: {data.sample.describe()}"]
    notes += [
        f"censoring from column {flag.name!r}" for each in roles.measured for flag in each.flags
    ]
    if roles.elsewhere:
        notes.append(some_of([f"{a!r} belongs to {b!r}" for a, b in roles.elsewhere.items()], 3))
    if roles.counts:
        notes.append(f"counts from column {roles.counts!r}")
    plurals = {"batch": "batches", "condition": "conditions", "subgroup": "subgroups"}
    for role, names in purpose.labels.items():
        notes += [f"{plurals[role]} from column {name!r}" for name in names]
    notes += [f"groups from column {name!r}" for name in purpose.by]
    return notes


def _require_left_censoring(sample: Sample, roles: Roles) -> None:
    """The option must have an effect, unless a flag happens to mark nothing."""
    has_flag = any(each.flag for each in roles.measured)
    if not sample.n_left and (sample.n_right or not has_flag):
        raise InputError(
            Option("censoring", "left"),
            " needs a column that calls values censored; for non-detects give ",
            Option("detected", "COLUMN"),
            ", or ",
            Option("left"),
            " for a fixed limit",
        )


def select(sheet: Sheet, options: ColumnOptions, purpose: Purpose) -> Selection:
    for name, side in {"censoring": options.censoring, "blank": options.blank}.items():
        if side is not None:
            arguments.choice(side, name, get_args(CensoredSide))
    levels = checked_levels(options.left, options.right, options.between)
    sites = 1 if options.sites is None else arguments.whole(options.sites, "sites", 1)
    log = ReadingLog()
    label_names = [*chain(*purpose.labels.values()), *purpose.by, *purpose.factors]
    roles = find_roles(sheet, options, label_names, purpose.wide, log)

    conditions = purpose.labels.get("condition", ())
    batches = purpose.labels.get("batch") or purpose.labels.get("subgroup")
    groups = _codes(sheet, [*purpose.by, *conditions, *purpose.factors])
    data, rows = _read_values(sheet, roles, options, groups, log)
    data = data.censored_at(levels, unless_milder=purpose.for_a_chart)
    if options.censoring == "left":
        _require_left_censoring(data.sample, roles)
    data = data.labelled(_labels(sheet, purpose, rows, log))
    log.notes[:0] = _notes_on_roles(data, roles, purpose)

    batch_codes = _codes(sheet, batches)[rows] if batches else None
    screens = Screens(sheet, options, purpose, roles, data, rows, groups[rows], batch_codes)
    column_warnings = screens.run(log)
    if sites > 1:
        data, rows = data.at_sites(sites), rows.repeat(2)
        log.notes.append(f"each is the weakest of {sites} sites")
    return Selection(data, rows, roles, log, column_warnings)


def _with_rows_chosen(sheet: Sheet, options: RowOptions, log: ReadingLog) -> Sheet:
    """The row options of `Table.sample`, applied to a table that is read already."""
    skipped = chosen_rows(sheet.grid, options.skip_rows, "skip_rows")[sheet.rows]
    note_skipped(sheet.row_numbers[skipped], log)
    if options.keep_rows is not None:
        kept = sheet.grid.numbers[chosen_rows(sheet.grid, options.keep_rows, "keep_rows")]
        if len(gone := np.setdiff1d(kept, sheet.row_numbers)):
            raise InputError(
                f"row {gone[0]} is not in the table; give ", Option("keep_rows"), " to read"
            )
        sheet = sheet.changed(confirmed=np.union1d(sheet.confirmed, kept))
    sheet = filled_down(sheet.without(skipped), options.fill_down, log)
    return filtered(sheet, options.where, log)


def table_sample(table: Table, keywords: Mapping[str, object]) -> Sample:
    """`Table.sample`, given its arguments by name."""
    options = ColumnOptions._make(map(keywords.get, ColumnOptions._fields))
    row_options = RowOptions._make(map(keywords.get, RowOptions._fields))
    whole = table if isinstance(table, Sheet) else Sheet.of_table(table)
    strict = keywords["strict"]
    strict = whole.strict if strict is None else arguments.flag(strict, "strict")
    row_log = ReadingLog()
    sheet = _with_rows_chosen(whole, row_options, row_log)
    by = [sheet.find(name, "by") for name in listed(keywords["by"])]
    selection = select(sheet, options, Purpose(by=by))
    # What `read` only warned of is an error too, once the caller asks for strictness.
    earlier = whole.log.warnings if strict else []
    issue_warnings(earlier + row_log.warnings + selection.log.warnings, strict)
    rows = selection.rows
    if sheet.n_rows < whole.n_rows:
        rows = np.searchsorted(whole.rows, sheet.rows)[rows]
    return TableSample.of(selection.data, whole.n_rows, rows)
