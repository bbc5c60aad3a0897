"""The commands allowables and equivalency."""

import os
import re
from typing import Any

import click
import numpy as np

import censtat
from censtat.cli.shared import options
from censtat.cli.shared.analysis import Analysis, Outcomes, finish_without_a_file
from censtat.cli.shared.console import note
from censtat.cli.shared.outputs import check_outputs
from censtat.data.cells import as_typed
from censtat.data.dataset import Dataset
from censtat.errors import InputError, NoEstimateError, warn
from censtat.files.select import Purpose
from censtat.support.arguments import Array
from censtat.support.result import Overview
from censtat.support.table import Table, joined_columns, shown
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.decisions import METHODS

NOT_EQUIVALENT = 3
_modified_cv = click.option("--modified-cv", is_flag=True, help="Raise each CV that is under 8%.")


def _described_by(analysis: Analysis, role: str, *usual: str) -> str | None:
    """A column that only goes into the record, so that a doubt about which it is stops nothing."""
    given = analysis.options[role.replace(" ", "_")]
    try:
        return analysis.column(role.replace(" ", "-"), given, *usual)
    except InputError:
        if given is not None:
            raise
        return None


def _numbers(analysis: Analysis, name: str) -> Array:
    sheet, rows = analysis.sheet, analysis.selection.rows
    return sheet.numbers(name, np.isin(np.arange(sheet.n_rows), rows), "a number")[rows]


def _read_specimens(analysis: Analysis) -> Dataset:
    given, sheet = analysis.options, analysis.sheet
    batch = analysis.column("batch", given["batch"], "batch", "lot")
    condition = analysis.column("condition", given["condition"], "condition", "environment")
    is_one_number = (
        given["plies"] is not None and given["plies"] not in sheet and given["plies"].isdecimal()
    )
    measured = analysis.named(
        {
            "thickness": analysis.column("thickness", given["thickness"]),
            "plies": None if is_one_number else analysis.column("plies", given["plies"]),
        }
    )
    analysis.ignored += measured.values()
    analysis.select(Purpose(analysis.named({"batch": batch, "condition": condition})))
    rows = analysis.selection.rows
    labels = {role: _numbers(analysis, name) for role, name in measured.items()}
    if is_one_number:
        labels["plies"] = np.full(len(rows), int(given["plies"]))
    described = analysis.named(
        {
            "specimen": _described_by(analysis, "specimen", "specimen", "coupon", "sample", "id"),
            "failure mode": _described_by(analysis, "failure mode", "failure mode", "mode"),
        }
    )
    for role, name in described.items():
        labels[role] = np.array(list(map(as_typed, sheet.cells(name, rows).tolist())), dtype=object)
    used = [*measured.values(), *described.values()]
    analysis.unused = [name for name in analysis.unused if name not in used]
    return analysis.data.labelled(labels)


def _values_table(analysis: Analysis, outcomes: Outcomes) -> Table:
    tables = []
    for label, found in outcomes.items():
        if isinstance(found, Allowables):
            own = found.table()
            group = {analysis.by_name: np.full(own.n_rows, shown(label))} if analysis.by else {}
            tables.append(group | dict(own))
    return Table({name: joined_columns([table[name] for table in tables]) for name in tables[0]})


def _warn_of_open_doubts(found: Allowables) -> None:
    for name, part in found.parts(""):
        if doubts := part.open_doubts():
            where = f"{name}: " if name else ""
            warn(f"{where}{' and '.join(doubts)} failed; look into it before signing")


@click.command()
@click.option("--batch", metavar="COLUMN", help="The batches; found if called batch or lot.")
@click.option("--condition", metavar="COLUMN", help="The conditions; found if called so.")
@click.option(
    "--pool",
    type=click.Choice(["auto", "sd", "cv"]),
    is_flag=False,
    flag_value="auto",
    help="Pool the conditions if the diagnostics allow: by SD, else by CV, or as named.",
)
@_modified_cv
@options.one_of("--method", METHODS, "Force a method; recorded as your choice.", default=False)
@click.option("--thickness", metavar="COLUMN", help="To normalise: each specimen's thickness.")
@click.option("--plies", metavar="COLUMN|NUMBER", help="To normalise: its number of plies.")
@click.option("--nominal-ply", type=float, help="To normalise: the nominal ply thickness.")
@click.option(
    "--override", metavar="NAME=REASON", multiple=True, help="Go on as if a diagnostic had passed."
)
@click.option("--specimen", metavar="COLUMN", help="For the report: the specimens' ids.")
@click.option("--failure-mode", metavar="COLUMN", help="For the report: how each failed.")
@click.option("--material", help="For the report.")
@click.option("--property", help="For the report.")
@click.option("--units", help="For the report.")
@click.option("--output", "-o", metavar="FILE", help="Write the table of values, as CSV.")
@options.rng
@options.levels
@options.sites
@options.from_file
def allowables(**given: Any) -> None:
    """Choose a method by the diagnostics, and give A- and B-basis values.

    \b
    Example:
      censtat allowables tension.csv --batch batch --condition condition --pool --report out.html
    """
    analysis = Analysis(given)
    data = _read_specimens(analysis)
    pairs = (text.partition("=") for text in given["override"])
    asked = {name: given[name] for name in ("modified_cv", "method", "nominal_ply", "rng")}
    asked["overrides"] = {name.strip(): reason for name, _, reason in pairs}
    asked["pool"] = True if given["pool"] == "auto" else given["pool"] or False

    def work(own: Dataset) -> Allowables:
        found = censtat.allowables(own, **asked)
        _warn_of_open_doubts(found)
        return found

    outcomes = analysis.each(work, data)
    table = _values_table(analysis, outcomes)
    analysis.subject = {name.title(): given[name] for name in ("material", "property", "units")}
    analysis.label = given["property"] or analysis.label
    analysis.label += f", {given['units']}" if given["units"] else ""
    lead = Overview("Allowables", table) if analysis.by else None
    analysis.write_files("Allowables", outcomes, lead)
    if given["output"]:
        table.to_csv(given["output"])
        note(f"wrote {given['output']}")
    analysis.show(outcomes)
    parts = (
        part
        for own in outcomes.values()
        if isinstance(own, Allowables)
        for _, part in own.parts("")
    )
    if not any(part.a or part.b for part in parts):
        raise NoEstimateError("there is no basis value, for the reason given with the result")


def _figures(text: str) -> dict[str, float] | None:
    """Such as n=18,mean=141.3,sd=6.4, unless a file has that name."""
    if os.path.exists(text) or not re.match(r"\s*(n|mean|sd|min)\s*=", text):
        return None
    try:
        pairs = (item.split("=") for item in text.split(","))
        return {name.strip(): float(number) for name, number in pairs}
    except ValueError:
        raise InputError(
            f"{text!r} is no file, nor figures such as n=18,mean=141.3,sd=6.4"
        ) from None


@click.command()
@click.argument("qualification")
@click.argument("sample", required=False)
@options.one_of("--kind", ("strength", "modulus"), "Mean and minimum, or the t test.")
@click.option("--size", type=int, help="In place of SAMPLE: the limits for this many specimens.")
@click.option("--alpha", default=0.05, help="0.05 for equivalency, and 0.01 to accept a lot.")
@_modified_cv
@click.option("--two-sample", is_flag=True, help="Allow for the qualification's sampling error.")
@click.option(
    "--qualification-where",
    metavar="COLUMN=VALUE",
    multiple=True,
    help="In place of --where, for the qualification.",
)
@options.levels
@options.reading_options
@options.as_json
@options.plot
@options.report
def equivalency(qualification: str, sample: str | None, **given: Any) -> None:
    """Test whether new specimens are like a qualification's. The exit status is 3 if not.

    Each side is a file, or figures such as n=18,mean=141.3,sd=6.4 (with min= for a new strength).
    The status is 2 if censored values leave the verdict open.

    \b
    Example:
      censtat equivalency qualification.csv lot.csv --alpha 0.01
    """
    if given["by"]:
        raise InputError("test one group at a time: choose it with --where")
    check_outputs([qualification, sample], [given["plot"], given["report"]])
    # Levels and row numbers belong to the new specimens' file.
    of_the_sample = dict.fromkeys(("left", "right", "between", "skip_rows", "keep_rows"))
    own_rows = {"where": given["qualification_where"] or given["where"]}
    sides: list[Any] = []
    analysis, record = None, {}
    for text, changes in (
        (qualification, own_rows | (of_the_sample if sample else {})),
        (sample, {}),
    ):
        if text is None or (figures := _figures(text)):
            sides.append(text and figures)
            continue
        if analysis:
            record = {
                "Qualification": f"{analysis.sheet.source.name}, {analysis.sheet.source.sha256}"
            }
        analysis = Analysis(given | changes | {"file": text})
        analysis.select(Purpose())
        sides.append(analysis.data)
    asked = ("kind", "size", "alpha", "modified_cv", "two_sample")
    found = censtat.equivalency(*sides, **{name: given[name] for name in asked})
    if analysis:
        analysis.subject = record
        analysis.finish("Equivalency", {None: found})
    else:
        finish_without_a_file(given, "Equivalency", found)
    if sample and not found.passed:
        click.get_current_context().exit(2 if found.passed is None else NOT_EQUIVALENT)
