"""censtat coverage."""

from dataclasses import dataclass
from typing import Annotated

import click

import censtat
from censtat.cli.shared.console import json_text
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import (
    CensoredTail,
    Confidence,
    Content,
    Dist,
    Rng,
    Side,
    Sites,
    Threads,
)
from censtat.cli.shared.outputs import AsJson
from censtat.support.arguments import Floats, Help
from censtat.support.choices import CoverageMethod
from censtat.support.table import Table

_COMPARED: tuple[CoverageMethod, ...] = ("conditional", "profile", "likelihood_ratio")


@dataclass(frozen=True)
class _Plan:
    """The keywords of `censtat.coverage` that all rows of the table share."""

    dist: Dist = "normal"
    failures: Annotated[int | None, Help("Stop when this many values are known (Type II).")] = None
    withdrawals: Annotated[
        Floats | None, Help("Specimens withdrawn at each failure in turn, such as 4,5,6.")
    ] = None
    censored: Annotated[
        Floats | None,
        Help("Stop at a level that censors this share (Type I); a list gives several levels."),
    ] = None
    inspections: Annotated[
        int | None, Help("Values are known only between this many inspections.")
    ] = None
    sites: Sites = None
    resolution: Annotated[float | None, Help("Values are rounded to multiples of this.")] = None
    batches: Annotated[int | None, Help("The specimens are shared evenly among this many.")] = None
    batch_share: Annotated[float, Help("The share of the variance between batches.")] = 0.0
    censoring: CensoredTail = "right"
    content: Content = 0.90
    confidence: Confidence = 0.95
    side: Side = "lower"
    mu: Annotated[float | None, Help("The true location, for the typical bound.")] = None
    sigma: Annotated[float, Help("The true scale.")] = 1.0
    reps: Annotated[int | None, Help("Simulated tests.  [40,000; with batches 2,000]")] = None
    rng: Rng = None
    threads: Threads = None

    def usual_methods(self) -> tuple[CoverageMethod, ...]:
        has_levels = self.censored is not None or self.inspections is not None
        if self.batches:
            is_complete = not (has_levels or self.failures or self.sites)
            return ("allowables", "anova" if is_complete else "random_batches")
        return (*_COMPARED, "calibrated") if has_levels else _COMPARED


@command
def coverage(
    *,
    n: Annotated[Floats, Help("Specimens, such as 10,20,30.", flags=("--n", "-n"))],
    method: Annotated[
        tuple[CoverageMethod, ...],
        Help(
            "If left out: conditional, profile, likelihood_ratio, "
            "and calibrated where none is exact."
        ),
    ] = (),
    plan: _Plan,
    as_json: AsJson = False,
) -> None:
    """Simulate the true confidence of a basis value for a planned test.

    \b
    Example:
      censtat coverage --n 20 --censored 0.5
    """
    methods = method or plan.usual_methods()
    found = [censtat.coverage(n=size, method=name, **vars(plan)) for size in n for name in methods]
    columns = ("n", "method", "value", "se", "skipped", "overall", "typical", "truth")
    table = Table({name: [getattr(row, name) for row in found] for name in columns})
    click.echo(json_text(table) if as_json else table.to_text())
