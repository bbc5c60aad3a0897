"""The commands fit, basis and allowables."""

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
@click.option("--batch", metavar="COLUMN", help="The batches, for --method anova.")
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
    analysis, anova = Analysis(given), given["method"] == "anova"
    usual_names = ("batch", "lot") if anova else ()
    batch = analysis.column("batch", batch, *usual_names)
    if anova != (batch is not None):
        raise InputError("--method anova and --batch go together; censtat allowables tests batches")
    analysis.select(Purpose(analysis.named({"batch": batch})))
    if anova:
        analysis.finish("Basis value", analysis.each(partial(censtat.basis, **asked)))
    else:
        _single_or_table(
            analysis,
            "Basis value",
            partial(censtat.basis, **asked),
            partial(censtat.basis_many, **asked),
        )


@click.command()
@click.option("--batch", metavar="COLUMN", help="The batches; found if called batch or lot.")
@click.option("--condition", metavar="COLUMN", help="The conditions; found if called so.")
@click.option(
    "--override", metavar="NAME=REASON", multiple=True, help="Go on as if a diagnostic had passed."
)
@options.rng
@_sample_options
def allowables(
    batch: str | None,
    condition: str | None,
    override: tuple[str, ...],
    rng: int | None,
    **given: Any,
) -> None:
    """Choose a method by the diagnostics, and give A- and B-basis values.

    \b
    Example:
      censtat allowables tension.csv --batch batch --condition condition --report out.html
    """
    analysis = Analysis(given)
    batch = analysis.column("batch", batch, "batch", "lot")
    condition = analysis.column("condition", condition, "condition", "environment")
    analysis.select(Purpose(analysis.named({"batch": batch, "condition": condition})))
    overrides = {
        name.strip(): reason for name, _, reason in (text.partition("=") for text in override)
    }
    work = partial(censtat.allowables, overrides=overrides, rng=rng)
    outcomes = analysis.each(work)
    parts = [
        part
        for found in outcomes.values()
        if isinstance(found, censtat.Allowables)
        for part in found.parts("")
    ]
    for name, part in parts:
        if doubts := part.open_doubts():
            warn(
                f"{name}{': ' * bool(name)}{' and '.join(doubts)} failed; "
                "look into it before signing"
            )
    analysis.finish("Allowables", outcomes)
    if not any(part.a or part.b for _, part in parts):
        raise NoEstimateError("there is no basis value, for the reason given with the result")
