"""censtat calibrate."""

import sys
from typing import Annotated

import click

import censtat
from censtat.charts.limits.calibrate import MOST_DESIGNS
from censtat.charts.options import ALPHA, TOL
from censtat.cli.shared.cluster import executor_at
from censtat.cli.shared.console import json_text, note
from censtat.cli.shared.declare import NumberList, command
from censtat.cli.shared.options import CensoredTail, Dist, Rng, Threads
from censtat.cli.shared.outputs import AsJson, Outputs, PlotFile, write_plot
from censtat.errors import InputError
from censtat.support.arguments import Floats, Help, broadcast
from censtat.support.storage import write_atomically

_alpha_option = click.option(
    "--alpha", type=NumberList(), default=str(ALPHA), help="False alarm rates."
)


@command
def calibrate(
    *,
    n: Annotated[Floats, Help("Subgroup sizes, such as 3:10,20.", flags=("--n", "-n"))],
    censored: Annotated[Floats, Help("Shares, such as 0.5:0.95:0.05.")],
    alpha: Annotated[Floats, _alpha_option],
    dist: Dist = "normal",
    censoring: CensoredTail = "right",
    tol: Annotated[float, Help("The largest standard error allowed in a limit.")] = TOL,
    rng: Rng = None,
    threads: Threads = None,
    scheduler: Annotated[str | None, Help("Run on this Dask cluster.", "ADDRESS")] = None,
    checkpoint: Annotated[
        str | None, Help("Keep finished work here, and resume from it.", "FILE")
    ] = None,
    as_csv: Annotated[bool, Help("Print the result as CSV.", flags=("--csv",))] = False,
    as_json: AsJson = False,
    output: Annotated[
        str | None, Help("Write here; .csv and .json set the form.", "FILE", ("--output", "-o"))
    ] = None,
    plot: PlotFile = None,
) -> None:
    """Calibrate standardised CEV control limits for every combination of the lists.

    \b
    Example:
      censtat calibrate --n 3:10 --censored 0.5:0.95:0.05 --output limits.csv
    """
    if as_csv and as_json:
        raise InputError("give only one of --csv and --json")
    if (output or "").lower().endswith((".xlsx", ".xls")):
        raise InputError("--output writes text, CSV or JSON; a spreadsheet opens the CSV")
    Outputs(plot=plot).check([], [output, checkpoint])
    _, (n, censored, alpha) = broadcast(
        MOST_DESIGNS, n=n[:, None, None], censored=censored[:, None], alpha=alpha
    )
    with executor_at(scheduler) as executor:
        limits = censtat.calibrate(
            n,
            censored,
            alpha,
            dist=dist,
            censoring=censoring,
            tol=tol,
            rng=rng,
            threads=threads,
            executor=executor,
            checkpoint=checkpoint,
            progress=sys.stderr.isatty(),
        )
    ending = "" if as_csv or as_json else (output or "").lower().rpartition(".")[2]
    if as_json or ending == "json":
        text = json_text(limits) + "\n"
    elif as_csv or ending == "csv":
        text = limits.table().to_csv()
    else:
        text = limits.summary().to_text(None) + "\n"
    if output:
        write_atomically(output, text)
        note(f"wrote {len(n):,} designs to {output}")
    else:
        click.echo(text, nl=False)
    if plot:
        write_plot(plot, limits)
