"""The commands demo and example, which need no file."""

import time
from collections.abc import Callable
from typing import Any

import click
import numpy as np

import censtat
from censtat import datasets
from censtat.support.table import Table


def _seconds(work: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


@click.command()
def demo() -> None:
    """Work two examples, and time them against plain NumPy and SciPy.

    \b
    Example:
      censtat demo
    """
    from censtat import reference

    strengths = datasets.coupons()["strength"]
    coupons = censtat.Sample.weakest_of(strengths, sites=2)
    values = {
        "censoring ignored": censtat.basis(strengths),
        "profile": censtat.basis(coupons, method="profile"),
        "conditional (exact)": censtat.basis(coupons),
    }
    click.echo("Twenty coupons hold two inserts each, and break at the weaker one.\n")
    rounded = [round(found.value, 1) for found in values.values()]
    click.echo(Table({"method": list(values), "B-basis of an insert, lbf": rounded}))

    sizes, shares = np.array([3, 5, 10, 20])[:, None], np.array([0.5, 0.86, 0.95])
    table = censtat.calibrate(sizes, shares).table()
    click.echo("\nCEV control limits in sigmas, for a false alarm rate of 0.0027.\n")
    click.echo(
        Table({name: table[name].round(4) for name in ("n", "censored", "xbar", "s", "s_se")})
    )
    grid = np.arange(2, 26)[:, None], np.linspace(0.5, 0.99, 100)
    click.echo(
        f"\nA grid of 2,400 designs takes {_seconds(lambda: censtat.calibrate(*grid), 1):.2f} s."
    )

    def jobs(library: Any, **serial: int) -> dict[str, Callable[[], Any]]:
        return {
            "profile B-basis": lambda: library.basis(coupons, method="profile"),
            "conditional B-basis": lambda: library.basis(coupons),
            "the 12 limits above": lambda: library.calibrate(sizes, shares, **serial),
        }

    ours = np.array([_seconds(job, 21) for job in jobs(censtat, threads=1).values()])
    theirs = np.array([_seconds(job, 1) for job in jobs(reference).values()])
    click.echo("\nOn one thread, against the same methods in NumPy and SciPy.\n")
    times = {"censtat, ms": (1e3 * ours).round(3), "reference, ms": (1e3 * theirs).round()}
    click.echo(
        Table({"work": list(jobs(censtat)), **times, "times faster": (theirs / ours).round()})
    )


@click.command()
@click.argument("name", required=False)
def example(name: str | None) -> None:
    """Print an example file as CSV, or list the examples.

    \b
    Example:
      censtat example coupons > coupons.csv
    """
    if name is not None:
        click.echo(datasets.path(name.removesuffix(".csv")).read_text(), nl=False)
        return
    about = [getattr(datasets, name).__doc__.splitlines()[0] for name in datasets.names()]
    click.echo(
        Table({"name": datasets.names(), "about": [line.replace("`", "") for line in about]})
    )
