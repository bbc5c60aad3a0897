"""The command basis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

import censtat
from censtat.cli.shared import options
from censtat.cli.shared.analysis import Analysis, json_text
from censtat.cli.shared.console import refuse_warnings_if_strict
from censtat.errors import InputError, NoEstimateError, warn
from censtat.files.select import Purpose
from censtat.support.table import Table
from censtat.tolerance.basis import BASIS_DISTRIBUTIONS, METHODS
from censtat.tolerance.batches import BATCH_METHODS


def _worth_printing(table: Table) -> Table:
    """Without the counts of the kinds of censoring that no group has."""
    return Table({name: c for name, c in table.items() if not name.startswith("n_") or c.any()})


def single_or_table(
    analysis: Analysis, title: str, single: Callable[..., Any], many: Callable[..., Table]
) -> None:
    if not analysis.by:
        analysis.finish(title, analysis.each(single))
        return
    table = many(analysis.data)
    if not table["ok"].any():
        raise NoEstimateError(f"no group has an estimate: {table['reason'][0]}")
    if failed := int((~table["ok"]).sum()):
        warn(f"{failed:,} of {table.n_rows:,} groups have no estimate; see their reason")
    refuse_warnings_if_strict(analysis.options["strict"])
    if analysis.wants_files:
        analysis.write_files(title, analysis.each(single))
    click.echo(
        json_text(table) if analysis.options["as_json"] else _worth_printing(table).to_text()
    )


@click.command()
@options.dist(BASIS_DISTRIBUTIONS)
@options.bound
@options.one_of(
    "--method", METHODS, "If left out: conditional where exact, else calibrated.", default=False
)
@options.known_scale
@options.rng
@options.threads
@click.option("--batch", metavar="COLUMN", help="The batches, for anova and random_batches.")
@options.of_a_sample
def basis(batch: str | None, **given: Any) -> None:
    """Compute a B-basis, an A-basis or another tolerance bound.

    \b
    Example:
      censtat basis coupons.xlsx --sites 2 --report out.html
    """
    passed_on = ("dist", "content", "confidence", "side", "method", "rng", "threads")
    asked = {name: given[name] for name in passed_on}
    asked["sigma"] = options.known_sigma(given)
    analysis, takes_batches = Analysis(given), given["method"] in BATCH_METHODS
    usual_names = ("batch", "lot") if takes_batches else ()
    batch = analysis.column("batch", batch, *usual_names)
    if takes_batches != (batch is not None):
        raise InputError(
            "--batch goes with --method anova or random_batches, and they need it; "
            "censtat allowables tests whether batches differ"
        )
    analysis.select(Purpose(analysis.named({"batch": batch})))
    if takes_batches or given["method"] == "handbook":
        analysis.finish("Basis value", analysis.each(partial(censtat.basis, **asked)))
    else:
        single_or_table(
            analysis,
            "Basis value",
            partial(censtat.basis, **asked),
            partial(censtat.basis_many, **asked),
        )
