"""censtat allowables."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

import click
import numpy as np

import censtat
from censtat.cli.shared.analysis import Analysis, Outcomes
from censtat.cli.shared.console import note
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import File, ModifiedCv, ReadingOptions, Rng, Sites, Threads
from censtat.cli.shared.outputs import Outputs
from censtat.cli.shared.specimens import NominalPly, SpecimenColumns, read_specimens
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.errors import InputError, NoEstimateError, warn
from censtat.files.select import Purpose
from censtat.support.arguments import Help
from censtat.support.choices import AllowablesMethod, PooledSpread
from censtat.support.result import Overview
from censtat.support.table import Table, joined_columns, shown
from censtat.tolerance.cmh17.allowables_result import Allowables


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
    for name, part in found.parts(""):
        if failed := part.open_doubts():
            where = f"{name}: " if name else ""
            warn(f"{where}{' and '.join(failed)} failed; look into it before signing")


def _reasons(overrides: tuple[str, ...]) -> dict[str, str]:
    reasons: dict[str, str] = {}
    for text in overrides:
        name, _, reason = text.partition("=")
        if name.strip() in reasons:
            raise InputError(f"--override is given twice for {name.strip()!r}")
        reasons[name.strip()] = reason
    return reasons


@command
def allowables(
    file: File,
    *,
    groups: _GroupColumns,
    columns: SpecimenColumns,
    nominal_ply: NominalPly = None,
    pool: Annotated[Literal["auto", PooledSpread] | None, _pool_option] = None,
    modified_cv: ModifiedCv = False,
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
    batch = analysis.labelling("batch", groups.batch, "batch", "lot")
    condition = analysis.labelling("condition", groups.condition, "condition", "environment")
    data = read_specimens(analysis, columns, Purpose(batch | condition))
    reasons = _reasons(overrides)

    def work(rows: Dataset) -> Allowables:
        found = censtat.allowables(
            rows,
            pool=True if pool == "auto" else pool or False,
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
    lead = Overview("Allowables", table) if analysis.by else None
    analysis.write_files("Allowables", outcomes, lead)
    if output:
        table.to_csv(output)
        note(f"wrote {output}")
    analysis.show(outcomes)
    results = (found for found in outcomes.values() if isinstance(found, Allowables))
    if not any(part.a or part.b for found in results for _, part in found.parts("")):
        raise NoEstimateError("there is no basis value, for the reason given with the result")
