"""The command calibrate."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

import censtat
from censtat.charts.limits.calibrate import ALPHA, MOST_DESIGNS, TOL
from censtat.cli.shared import options
from censtat.cli.shared.analysis import json_text, picture_kind, write_plot
from censtat.cli.shared.console import note
from censtat.cli.shared.options import Numbers
from censtat.cli.shared.outputs import check_outputs
from censtat.errors import InputError
from censtat.support.arguments import broadcast
from censtat.support.storage import write_atomically


@contextmanager
def executor_at(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install censtat with its dask extra") from None
    # Dask logs a traceback for each message that a dead scheduler doesn't answer.
    for name in ("distributed", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: can't reach {scheduler} ({error})") from None
    try:
        if not client.nthreads():
            note("waiting for a worker to join the cluster")
        yield client.get_executor()
    finally:
        with suppress(Exception):  # a dead scheduler can't be taken leave of
            client.close(timeout=5)


@click.command()
@click.option("--n", "-n", type=Numbers(), required=True, help="Subgroup sizes, such as 3:10,20.")
@click.option("--censored", type=Numbers(), required=True, help="Shares, such as 0.5:0.95:0.05.")
@click.option("--alpha", type=Numbers(), default=str(ALPHA), help="False alarm rates.")
@options.dist()
@options.one_of("--censoring", ("right", "left"), "The tail that is censored.")
@click.option("--tol", default=TOL, help="The largest standard error allowed in a limit.")
@options.rng
@options.threads
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--checkpoint", metavar="FILE", help="Keep finished work here, and resume from it.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the result as CSV.")
@options.as_json
@click.option("--output", "-o", metavar="FILE", help="Write here; .csv and .json set the form.")
@options.plot
def calibrate(
    n: Any,
    censored: Any,
    alpha: Any,
    scheduler: str | None,
    as_csv: bool,
    as_json: bool,
    output: str | None,
    plot: str | None,
    **settings: Any,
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
    if plot:
        picture_kind(plot)
    check_outputs([], [output, plot, settings["checkpoint"]])
    _, designs = broadcast(
        MOST_DESIGNS, n=n[:, None, None], censored=censored[:, None], alpha=alpha
    )
    with executor_at(scheduler) as executor:
        limits = censtat.calibrate(
            *designs, executor=executor, progress=sys.stderr.isatty(), **settings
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
        note(f"wrote {len(designs[0]):,} designs to {output}")
    else:
        click.echo(text, nl=False)
    if plot:
        write_plot(plot, {None: limits})
