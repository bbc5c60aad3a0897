"""censtat demo."""

import time
from collections.abc import Callable
from types import ModuleType

import click
import numpy as np

import censtat
from censtat import datasets
from censtat.data.sample import Sample
from censtat.support.table import Table


def _seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


_SIZES, _SHARES = np.array([3, 5, 10, 20])[:, None], np.array([0.5, 0.86, 0.95])


def _coupons() -> Sample:
    return Sample.weakest_of(datasets.coupons()["strength"], sites=2)


def _basis_values() -> Table:
    values = {
        "censoring ignored": censtat.basis(datasets.coupons()["strength"]),
        "profile": censtat.basis(_coupons(), method="profile"),
        "conditional (exact)": censtat.basis(_coupons()),
    }
    rounded = [round(found.value, 1) for found in values.values()]
    return Table({"method": list(values), "B-basis of an insert, lbf": rounded})


def _limits() -> Table:
    table = censtat.calibrate(_SIZES, _SHARES).table()
    return Table({name: table[name].round(4) for name in ("n", "censored", "xbar", "s", "s_se")})


def _times() -> Table:
    from censtat import reference

    coupons = _coupons()

    def jobs(library: ModuleType, **serial: int) -> dict[str, Callable[[], object]]:
        return {
            "profile B-basis": lambda: library.basis(coupons, method="profile"),
            "conditional B-basis": lambda: library.basis(coupons),
            "the 12 limits above": lambda: library.calibrate(_SIZES, _SHARES, **serial),
        }

    ours = np.array([_seconds(job, 21) for job in jobs(censtat, threads=1).values()])
    theirs = np.array([_seconds(job, 1) for job in jobs(reference).values()])
    times = {"censtat, ms": (1e3 * ours).round(3), "reference, ms": (1e3 * theirs).round()}
    return Table({"work": list(jobs(censtat)), **times, "times faster": (theirs / ours).round()})


@click.command()
def demo() -> None:
    """Work two examples, and time them against plain NumPy and SciPy.

    \b
    Example:
      censtat demo
    """
    click.echo("Twenty coupons hold two inserts each, and break at the weaker one.\n")
    click.echo(_basis_values())
    click.echo("\nCEV control limits in sigmas, for a false alarm rate of 0.0027.\n")
    click.echo(_limits())
    grid = np.arange(2, 26)[:, None], np.linspace(0.5, 0.99, 100)
    seconds = _seconds(lambda: censtat.calibrate(*grid), 1)
    click.echo(f"\nA grid of 2,400 designs takes {seconds:.2f} s.")
    click.echo("\nOn one thread, against the same methods in NumPy and SciPy.\n")
    click.echo(_times())
