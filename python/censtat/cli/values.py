"""The commands fit and basis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

import censtat
from censtat.cli import options
from censtat.cli.analysis import Analysis, print_json
from censtat.cli.messages import refuse_warnings_if_strict
from censtat.errors import InputError, NoEstimateError, warn
from censtat.files.selection import Purpose
from censtat.support.table import Table
from censtat.tolerance.batches import BATCH_METHODS
from censtat.tolerance.values import BASIS_DISTRIBUTIONS, METHODS

_sample_options = options.together(options.levels, options.sites, options.from_file)


def _single_or_table(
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
    print_json(table) if analysis.options["as_json"] else click.echo(table.to_text())


@click.command()
@options.dist()
@options.known_scale
@_sample_options
def fit(**given: Any) -> None:
    """Fit a distribution by maximum likelihood.

    \b
    Example:
      censtat fit lives.csv --dist weibull --plot lives.png
    """
    asked = {"dist": given["dist"], "sigma": options.known_sigma(given)}
    analysis = Analysis(given)
    analysis.select(Purpose())
    _single_or_table(
        analysis, "Fit", partial(censtat.fit, **asked), partial(censtat.fit_many, **asked)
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
@_sample_options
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
        _single_or_table(
            analysis,
            "Basis value",
            partial(censtat.basis, **asked),
            partial(censtat.basis_many, **asked),
        )
