"""The commands coverage and coverage-map."""

import sys
from typing import Any

import click

import censtat
from censtat.cli.shared import options
from censtat.cli.shared.analysis import picture_kind, print_json, write_plot
from censtat.cli.shared.console import note
from censtat.cli.shared.options import Numbers
from censtat.cli.shared.outputs import check_outputs
from censtat.likelihood.distributions import DISTRIBUTIONS
from censtat.support.arguments import Floats, as_counts
from censtat.support.table import Table
from censtat.tolerance.coverage import coverage_map as mapping
from censtat.tolerance.coverage.coverage import METHODS

_COMPARED = ("conditional", "profile", "likelihood_ratio")


@click.command()
@options.dist()
@click.option("--n", "-n", type=Numbers(), required=True, help="Specimens, such as 10,20,30.")
@click.option("--failures", type=int, help="Stop when this many values are known (Type II).")
@click.option(
    "--censored",
    type=Numbers(),
    help="Stop at a level that censors this share (Type I); a list gives several levels.",
)
@click.option("--inspections", type=int, help="Values are known only between this many looks.")
@options.sites
@click.option("--batches", type=int, help="The specimens are shared evenly among this many.")
@click.option("--batch-share", default=0.0, help="The share of the variance between batches.")
@options.one_of("--censoring", ("right", "left"), "The tail that is censored.")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    multiple=True,
    help="If left out: conditional, profile, likelihood_ratio, and calibrated where none is exact.",
)
@options.bound
@click.option("--mu", type=float, help="The true location, for the typical bound.")
@click.option("--sigma", default=1.0, help="The true scale.")
@click.option("--reps", type=int, help="Simulated tests.  [40,000; with batches 2,000]")
@options.rng
@options.threads
@options.as_json
def coverage(n: Floats, method: tuple[str, ...], as_json: bool, **plan: Any) -> None:
    """Simulate the true confidence of a basis value for a planned test.

    \b
    Example:
      censtat coverage --n 20 --censored 0.5
    """
    has_levels = plan["censored"] is not None or plan["inspections"] is not None
    methods = method or ((*_COMPARED, "calibrated") if has_levels else _COMPARED)
    if plan["batches"] and not method:
        is_complete = not (has_levels or plan["failures"] or plan["sites"])
        methods = ("allowables", "anova" if is_complete else "random_batches")
    found = [censtat.coverage(n=size, method=name, **plan) for size in n for name in methods]
    columns = ("n", "method", "value", "se", "skipped", "overall", "typical", "truth")
    table = Table({name: [getattr(row, name) for row in found] for name in columns})
    if as_json:
        print_json(table)
    else:
        click.echo(table.to_text())


@click.command("coverage-map")
@click.option("--dist", type=click.Choice(list(DISTRIBUTIONS)), multiple=True, default=mapping.LAWS)
@click.option("--n", "-n", type=Numbers(), default=",".join(map(str, mapping.SIZES)), help="Sizes.")
@click.option(
    "--censored", type=Numbers(), default=",".join(map(str, mapping.SHARES)), help="Shares."
)
@click.option("--test", type=click.Choice(mapping.TESTS), multiple=True, default=mapping.TESTS)
@click.option("--content", default=0.90, help="Share beyond the bound; 0.99 for an A-basis.")
@click.option("--confidence", default=0.95, help="Stated confidence of the bound.")
@click.option("--reps", default=4000, help="Simulated runs of each test.")
@options.rng
@options.threads
@options.as_json
@click.option("--output", "-o", metavar="FILE", help="Write a row for each test, as CSV.")
@options.plot
def coverage_map(
    dist: tuple[str, ...],
    n: Floats,
    censored: Floats,
    test: tuple[str, ...],
    as_json: bool,
    output: str | None,
    plot: str | None,
    **settings: Any,
) -> None:
    """Map the true confidence of each method over laws, sizes, shares, sides and kinds of test.

    The whole grid takes about an hour of one core; a part of it, seconds.

    \b
    Example:
      censtat coverage-map --dist weibull --n 20,50 --test "one level" --plot map.png
    """
    if plot:
        picture_kind(plot)
    check_outputs([], [output, plot])
    sizes = as_counts(n, "--n", 3).tolist()
    found = mapping.coverage_map(
        dist, sizes, censored.tolist(), test, progress=sys.stderr.isatty(), **settings
    )
    if output:
        found.cases.to_csv(output)
        note(f"wrote {output}")
    if plot:
        write_plot(plot, {None: found})
    if as_json:
        print_json(found)
    else:
        click.echo(found)
