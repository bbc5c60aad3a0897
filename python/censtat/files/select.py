"""From a sheet to a dataset, one stage after another: roles, values, labels, and the screens."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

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
from censtat.files.log import ReadingLog, tell, with_keywords
from censtat.files.screens.dataset import Reading
from censtat.files.screens.empties import note_empty_cells
from censtat.files.screens.outliers import two_populations
from censtat.files.table.filters import (
    Names,
    RowOptions,
    chosen_rows,
    filled_down,
    filtered,
    listed,
    note_skipped,
)
from censtat.files.table.sheet import Sheet
from censtat.support import arguments
from censtat.support.arguments import Integers
from censtat.support.table import Table
from censtat.support.text import some_of


class Purpose(NamedTuple):
    """What an analysis wants of a sheet besides its values."""

    # The columns of labels by their role, such as "batch", and those that make the groups.
    labels: Mapping[str, str] = {}
    by: Sequence[str] = ()
    factors: Sequence[str] = ()
    # Whether every column without another role is a factor.
    takes_the_rest: bool = False
    # Whether several columns of values are replicates, one group a row.
    wide: bool = False
    # A chart's levels are those of monitoring, and leave milder censoring as it is.
    for_a_chart: bool = False
    # In monitoring, a value far from the others is a signal, and no doubt.
    expects_outliers: bool = False


class Selection(NamedTuple):
    data: Dataset
    # The sheet's row for each of the dataset's.
    rows: Integers
    roles: Roles
    log: ReadingLog
    # The doubts in the account that are about one unused column, by its name.
    column_doubts: dict[str, str]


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
    lower, upper, present, declared = (
        np.column_stack(columns) if roles.is_wide else columns[0][:, None]
        for columns in zip(*parts, strict=True)
    )
    if not present.any():
        raise InputError(f"column {roles.names[0]!r} is empty")
    note_empty_cells(sheet, roles, present, declared, log)
    rows = np.flatnonzero(present) // len(parts)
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


def _labels(sheet: Sheet, purpose: Purpose, rows: Integers, log: ReadingLog) -> dict[str, Any]:
    labels = {role: labels_of(sheet, name, rows, log) for role, name in purpose.labels.items()}
    if purpose.by:
        labels["by"] = joined_labels([labels_of(sheet, name, rows, log) for name in purpose.by])
    return labels


def _described(data: Dataset, roles: Roles, purpose: Purpose) -> list[str]:
    notes = [f"{', '.join(map(repr, roles.names))}: {data.sample.describe()}"]
    notes += [f"censoring from column {each.flag.name!r}" for each in roles.measured if each.flag]
    if roles.elsewhere:
        notes.append(some_of([f"{a!r} belongs to {b!r}" for a, b in roles.elsewhere.items()], 3))
    if roles.counts:
        notes.append(f"counts from column {roles.counts!r}")
    plurals = {"batch": "batches", "condition": "conditions", "subgroup": "subgroups"}
    notes += [f"{plurals[role]} from column {name!r}" for role, name in purpose.labels.items()]
    notes += [f"groups from column {name!r}" for name in purpose.by]
    return notes


def _screen(
    reading: Reading, options: ColumnOptions, purpose: Purpose, log: ReadingLog
) -> dict[str, str]:
    """Adds every doubt to the account, and returns those about unused columns."""
    roles = reading.roles
    if options.column is None:
        log.warn(reading.numbering_doubt())
    if options.lower is None:
        log.warn(reading.entry_age_doubt())
    if options.limit is None:
        log.warn(reading.values_at_their_limit_doubt())
    if not purpose.for_a_chart:  # a chart looks for a pile-up itself
        log.warn(*reading.pile_ups())
    if not roles.is_wide:
        log.warn(reading.misplaced_flag_doubt(roles.measured[0]))
    elif not purpose.wide:
        log.warn(reading.merged_column_doubt())
    log.warn(*dict.fromkeys(reading.unit_doubts()))
    # Before its factors are known, an experiment's effects would pass for outliers.
    outliers = not (purpose.expects_outliers or purpose.takes_the_rest)
    log.warn(*reading.value_doubts(outliers=outliers))
    doubts = {} if purpose.takes_the_rest else reading.column_doubts(roles.unused)
    log.warn(*doubts.values())
    if outliers and not log.warnings and not purpose.factors:
        log.warn(two_populations(reading.sheet, reading.values, reading.thinned))
    return doubts


def _require_left_censoring(sample: Sample, roles: Roles) -> None:
    """`--censoring left` must not be given in vain, unless a flag happens to mark nothing."""
    has_flag = any(each.flag for each in roles.measured)
    if not sample.n_left and (sample.n_right or not has_flag):
        raise InputError(
            "--censoring left needs a column that calls values censored; "
            "for non-detects give --detected COLUMN, or --left for a fixed limit"
        )


def select(sheet: Sheet, options: ColumnOptions, purpose: Purpose) -> Selection:
    if options.censoring is not None:
        arguments.choice(options.censoring, "censoring", ("right", "left"))
    levels = checked_levels(options.left, options.right, options.between)
    sites = 1 if options.sites is None else arguments.whole(options.sites, "sites", 1)
    log = ReadingLog()
    label_names = [*purpose.labels.values(), *purpose.by, *purpose.factors]
    roles = find_roles(sheet, options, label_names, purpose.wide, log)

    conditions = [name for role, name in purpose.labels.items() if role == "condition"]
    batches = [name for role, name in purpose.labels.items() if role != "condition"]
    groups = _codes(sheet, [*purpose.by, *conditions, *purpose.factors])
    data, rows = _read_values(sheet, roles, options, groups, log)
    data = data.censored_at(levels, unless_milder=purpose.for_a_chart)
    if options.censoring == "left":
        _require_left_censoring(data.sample, roles)
    data = data.labelled(_labels(sheet, purpose, rows, log))
    log.notes[:0] = _described(data, roles, purpose)

    batch_codes = _codes(sheet, batches)[rows] if batches else None
    reading = Reading(sheet, roles, data, rows, groups[rows], batch_codes)
    column_doubts = _screen(reading, options, purpose, log)
    if sites > 1:
        data, rows = data.at_sites(sites), rows.repeat(2)
        log.notes.append(f"each is the weakest of {sites} sites")
    return Selection(data, rows, roles, log, column_doubts)


def _chosen(sheet: Sheet, options: RowOptions, log: ReadingLog) -> Sheet:
    """The rows that `Table.sample` is asked for, from a table that is read already."""
    skipped = chosen_rows(sheet.grid, options.skip_rows, "--skip-rows")[sheet.rows]
    note_skipped(sheet.row_numbers[skipped], log)
    if options.keep_rows is not None:
        kept = sheet.grid.numbers[chosen_rows(sheet.grid, options.keep_rows, "--keep-rows")]
        if len(gone := np.setdiff1d(kept, sheet.row_numbers)):
            raise InputError(f"row {gone[0]} is not in the table; give keep_rows= to read")
        sheet = sheet.changed(confirmed=np.union1d(sheet.confirmed, kept))
    sheet = filled_down(sheet.without(skipped), options.fill_down, log)
    return filtered(sheet, options.where, log)


def table_sample(table: Table, column: Names, keywords: dict[str, Any]) -> Sample:
    """`Table.sample`."""
    options = ColumnOptions(
        column, **{n: v for n, v in keywords.items() if n in ColumnOptions._fields}
    )
    row_options = RowOptions(**{n: v for n, v in keywords.items() if n in RowOptions._fields})
    whole = table if isinstance(table, Sheet) else Sheet.of_table(table)
    strict = arguments.flag(keywords.get("strict", whole.strict), "strict")
    choosing = ReadingLog()
    try:
        sheet = _chosen(whole, row_options, choosing)
        by = [sheet.find(name, "by") for name in listed(keywords.get("by"))]
        selection = select(sheet, options, Purpose(by=by))
    except InputError as error:
        raise InputError(with_keywords(str(error))) from None
    # What `read` only warned of is an error too, once the caller asks for strictness.
    earlier = whole.log.warnings if strict else []
    tell(earlier + choosing.warnings + selection.log.warnings, strict)
    rows = selection.rows
    if sheet.n_rows < whole.n_rows:
        rows = np.searchsorted(whole.rows, sheet.rows)[rows]
    return TableSample.of(selection.data, whole.n_rows, rows)
