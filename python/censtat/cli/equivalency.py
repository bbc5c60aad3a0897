"""censtat equivalency."""

import os
import re
from dataclasses import replace
from typing import Annotated

import click

import censtat
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.console import (
    BAD_INPUT,
    SIGNAL,
    refuse_warnings_if_strict,
    show,
    warnings_so_far,
)
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import ModifiedCv, ReadingOptions
from censtat.cli.shared.outputs import Outputs, command_line, write_plot, write_report
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.errors import InputError
from censtat.files.select import Purpose
from censtat.support.arguments import Help
from censtat.support.choices import EquivalencyKind
from censtat.support.result import Result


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


def _finish_without_a_file(found: Result, outputs: Outputs, strict: bool) -> None:
    refuse_warnings_if_strict(strict)
    if outputs.plot:
        write_plot(outputs.plot, found)
    if outputs.report:
        from censtat.present.report.page import Page

        page = Page("Equivalency", {"Command": command_line()}, warnings_so_far())
        write_report(outputs.report, page, {"": found})
    show(found, outputs.as_json)


@command
def equivalency(
    qualification: Annotated[str, click.argument("qualification")],
    sample: Annotated[str | None, click.argument("sample", required=False)],
    *,
    kind: Annotated[EquivalencyKind, Help("Mean and minimum, or the t test.")] = "strength",
    size: Annotated[
        int | None, Help("In place of SAMPLE: the limits for this many specimens.")
    ] = None,
    alpha: Annotated[float, Help("0.05 for equivalency, and 0.01 to accept a lot.")] = 0.05,
    modified_cv: ModifiedCv = False,
    two_sample: Annotated[bool, Help("Allow for the qualification's sampling error.")] = False,
    qualification_where: Annotated[
        tuple[str, ...], Help("In place of --where, for the qualification.", "COLUMN=VALUE")
    ] = (),
    levels: CensoringLevels,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Test whether new specimens are like a qualification's. The exit status is 3 if not.

    Each side is a file, or figures such as n=18,mean=141.3,sd=6.4 (with min= for a new strength).
    The status is 2 if censored values leave the verdict open.

    \b
    Example:
      censtat equivalency qualification.csv lot.csv --alpha 0.01
    """
    if reading.by:
        raise InputError("test one group at a time: choose it with --where")
    outputs.check([qualification, sample])
    files: list[Analysis] = []

    def read_side(
        text: str, reading: ReadingOptions, levels: CensoringLevels
    ) -> Dataset | dict[str, float]:
        if figures := _figures(text):
            return figures
        files.append(analysis := Analysis(text, reading, outputs, levels))
        analysis.select(Purpose())
        return analysis.data

    of_qualification = replace(reading, where=qualification_where or reading.where)
    if sample is None:
        old, new = read_side(qualification, of_qualification, levels), None
    else:
        # Levels and row numbers belong to the new specimens' file.
        old = read_side(
            qualification, replace(of_qualification, skip_rows=(), keep_rows=()), CensoringLevels()
        )
        new = read_side(sample, reading, levels)
    found = censtat.equivalency(
        old, new, kind=kind, size=size, alpha=alpha, modified_cv=modified_cv, two_sample=two_sample
    )
    if len(files) == 2:
        source = files[0].sheet.source
        files[1].subject = {"Qualification": f"{source.name}, {source.sha256}"}
    if files:
        files[-1].finish("Equivalency", {None: found})
    else:
        _finish_without_a_file(found, outputs, reading.strict)
    if sample and not found.passed:
        click.get_current_context().exit(BAD_INPUT if found.passed is None else SIGNAL)
