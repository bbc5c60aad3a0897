"""censtat allowables."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

import click
import numpy as np

import censtat
from censtat.cli.shared.analysis import Analysis, Outcomes
from censtat.cli.shared.console import note
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import (
    File,
    Magnitude,
    ModifiedCv,
    ReadingOptions,
    Rng,
    Sites,
    Threads,
    split_names,
)
from censtat.cli.shared.outputs import Outputs
from censtat.cli.shared.specimens import NominalPly, SpecimenColumns, as_written, read_specimens
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.errors import InputError, NoEstimateError, warn
from censtat.files.select import Purpose
from censtat.support.arguments import Help
from censtat.support.choices import AllowablesMethod, PooledSpread
from censtat.support.table import Table, joined_columns, shown
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.overview import each_once
from censtat.tolerance.cmh17.preparation import rows_of_specimen


@dataclass(frozen=True)
class _GroupColumns:
    batch: Annotated[
        tuple[str, ...], Help("The batches; found if called batch or lot.", "COLUMN")
    ] = ()
    condition: Annotated[
        tuple[str, ...],
        Help("The conditions; found if called so. Repeat it to cross columns.", "COLUMN"),
    ] = ()


@dataclass(frozen=True)
class _Subject:
    material: Annotated[str | None, Help("For the report.")] = None
    property: Annotated[str | None, Help("For the report.")] = None
    units: Annotated[str | None, Help("For the report.")] = None


_pool_option = click.option(
    "--pool",
    type=click.Choice(["auto", *get_args(PooledSpread)]),
    is_flag=False,
    flag_value="auto",
    help="Pool the conditions if the diagnostics allow: by SD, else by CV, or as named.",
)


def _values_table(analysis: Analysis, outcomes: Outcomes[Allowables]) -> Table:
    tables = []
    for label, found in outcomes.items():
        if isinstance(found, Allowables):
            values = found.table()
            group = {analysis.by_name: np.full(values.n_rows, shown(label))} if analysis.by else {}
            tables.append(group | dict(values))
    return Table({name: joined_columns([table[name] for table in tables]) for name in tables[0]})


def _warn_of_failed_checks(found: Allowables) -> None:
    failures = (
        (
            name.removeprefix("Condition "),
            f"{' and '.join(failed)} failed; look into it before signing",
        )
        for name, part in found.parts("")
        if (failed := part.open_doubts())
    )
    for warning in each_once(failures, "condition" if found.conditions else ""):
        warn(warning)


def _reasons(given: tuple[str, ...], flag: str) -> dict[str, str]:
    reasons: dict[str, str] = {}
    for text in given:
        name, _, reason = text.partition("=")
        if name.strip() in reasons:
            raise InputError(f"{flag} is given twice for {name.strip()!r}")
        reasons[name.strip()] = reason
    return reasons


def _read(analysis: Analysis, groups: _GroupColumns, columns: SpecimenColumns) -> Dataset:
    """The specimens, each with its value as the file has it."""
    batch = analysis.labelling("batch", groups.batch, "batch", "lot")
    condition = analysis.labelling("condition", groups.condition, "condition", "environment")
    data = read_specimens(analysis, columns, Purpose(batch | condition))
    names = analysis.selection.roles.names
    return (
        data if len(names) > 1 else data.labelled({"in the file": as_written(analysis, names[0])})
    )


def _exclusions_by_row(data: Dataset, given: tuple[str, ...]) -> dict[str, str]:
    """An id is looked up in the whole file, since only one `--by` group has it."""
    by_row = []
    for specimen, reason in _reasons(given, "--exclude").items():
        if not reason.strip():
            raise InputError(f'--exclude needs your reason, as in "{specimen}=slipped in the grip"')
        by_row.append(
            f"{data.origin.name(int(rows_of_specimen(data, specimen).argmax()))}={reason}"
        )
    return _reasons(tuple(by_row), "--exclude")


def _conditions_in(data: Dataset) -> list[str]:
    return list(map(str, data.groups("condition").labels)) if "condition" in data.labels else []


def _one_pool(given: tuple[str, ...], conditions: list[str]) -> list[str]:
    """Two lists read as two pools, which must not be merged unseen."""
    if sum(len(split_names([text], conditions)) > 1 for text in given) > 1:
        raise InputError(
            "--pool-conditions makes one pool; give one list, or run the command for each pool"
        )
    return split_names(given, conditions)


@command
def allowables(
    file: File,
    *,
    groups: _GroupColumns,
    columns: SpecimenColumns,
    nominal_ply: NominalPly = None,
    pool: Annotated[Literal["auto", PooledSpread] | None, _pool_option] = None,
    pool_conditions: Annotated[
        tuple[str, ...], Help("Pool only these; the others stand alone.", "CONDITION,...")
    ] = (),
    modified_cv: ModifiedCv = False,
    magnitude: Magnitude = None,
    exclude: Annotated[
        tuple[str, ...],
        Help("Leave out a specimen, by its id or as in 'row 14'.", "SPECIMEN=REASON"),
    ] = (),
    method: Annotated[
        AllowablesMethod | None, Help("Force a method; recorded as your choice.")
    ] = None,
    overrides: Annotated[
        tuple[str, ...],
        Help("Go on as if a diagnostic had passed.", "NAME=REASON", ("--override",)),
    ] = (),
    subject: _Subject,
    output: Annotated[
        str | None, Help("Write the table of values, as CSV.", "FILE", ("--output", "-o"))
    ] = None,
    rng: Rng = None,
    threads: Threads = None,
    levels: CensoringLevels,
    sites: Sites = None,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Choose a method by the diagnostics, and give A- and B-basis values.

    \b
    Example:
      censtat allowables tension.csv --batch batch --condition condition --pool --report out.html
    """
    outputs.check([file], [output])
    analysis = Analysis(file, reading, outputs, levels, sites)
    data = _read(analysis, groups, columns)
    reasons, exclusions = _reasons(overrides, "--override"), _exclusions_by_row(data, exclude)
    conditions = _conditions_in(data)
    chosen = _one_pool(pool_conditions, conditions)

    def work(rows: Dataset) -> Allowables:
        # A group may lack a condition or a specimen that another one has.
        elsewhere = set(conditions) - set(_conditions_in(rows))
        names = set(map(rows.origin.name, range(len(rows.origin.cells)))) if exclusions else ()
        found = censtat.allowables(
            rows,
            pool=True if pool == "auto" else pool or False,
            pool_conditions=[name for name in chosen if name not in elsewhere] if chosen else None,
            magnitude=magnitude,
            exclude={name: reason for name, reason in exclusions.items() if name in names},
            modified_cv=modified_cv,
            method=method,
            nominal_ply=nominal_ply,
            overrides=reasons,
            rng=rng,
            threads=threads,
        )
        _warn_of_failed_checks(found)
        return found

    outcomes = analysis.each(work, data)
    table = _values_table(analysis, outcomes)
    analysis.subject = {name.title(): text for name, text in vars(subject).items()}
    analysis.label = subject.property or analysis.label
    analysis.label += f", {subject.units}" if subject.units else ""
    analysis.write_files("Allowables", outcomes)
    if output:
        table.to_csv(output)
        note(f"wrote {output}")
    analysis.show(outcomes)
    results = (found for found in outcomes.values() if isinstance(found, Allowables))
    if not any(part.a or part.b for found in results for _, part in found.parts("")):
        raise NoEstimateError("there is no basis value, for the reason given with the result")
