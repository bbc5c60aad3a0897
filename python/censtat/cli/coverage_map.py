"""censtat coverage-map."""

import sys
from collections.abc import Iterable
from typing import Annotated, get_args

import click

from censtat.cli.shared.console import note, show
from censtat.cli.shared.declare import NumberList, command
from censtat.cli.shared.options import Confidence, Content, Rng, Threads
from censtat.cli.shared.outputs import AsJson, Outputs, PlotFile, write_plot
from censtat.support.arguments import Floats, Help, as_counts
from censtat.support.choices import CoverageTest, DistributionName
from censtat.tolerance.coverage import coverage_map as mapping


def _list_option(*flags: str, default: Iterable[float], about: str) -> object:
    return click.option(*flags, type=NumberList(), default=",".join(map(str, default)), help=about)


@command
def coverage_map(
    *,
    dist: Annotated[tuple[DistributionName, ...], Help("The distributions.")] = mapping.LAWS,
    n: Annotated[Floats, _list_option("--n", "-n", default=mapping.SIZES, about="Sizes.")],
    censored: Annotated[
        Floats, _list_option("--censored", default=mapping.SHARES, about="Shares.")
    ],
    test: Annotated[tuple[CoverageTest, ...], Help("The kinds of test.")] = get_args(CoverageTest),
    content: Content = 0.90,
    confidence: Confidence = 0.95,
    reps: Annotated[int, Help("Simulated runs of each test.")] = 4000,
    rng: Rng = None,
    threads: Threads = None,
    as_json: AsJson = False,
    output: Annotated[
        str | None, Help("Write a row for each test, as CSV.", "FILE", ("--output", "-o"))
    ] = None,
    plot: PlotFile = None,
) -> None:
    """Map the true confidence of each method over laws, sizes, shares, sides and kinds of test.

    The whole grid takes a few hours of one core; a part of it, seconds.

    \b
    Example:
      censtat coverage-map --dist weibull --n 20,50 --test "one level" --plot map.png
    """
    Outputs(plot=plot).check([], [output])
    found = mapping.coverage_map(
        dist,
        as_counts(n, "n", 3).tolist(),
        censored.tolist(),
        test,
        content=content,
        confidence=confidence,
        reps=reps,
        rng=rng,
        threads=threads,
        progress=sys.stderr.isatty(),
    )
    if output:
        found.cases.to_csv(output)
        note(f"wrote {output}")
    if plot:
        write_plot(plot, found)
    show(found, as_json)
