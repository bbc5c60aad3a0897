"""censtat basis."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, TypeVar, get_args

import censtat
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import (
    Confidence,
    Content,
    File,
    KnownScale,
    ReadingOptions,
    Rng,
    Side,
    Sites,
    Threads,
)
from censtat.cli.shared.outputs import Outputs
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.errors import InputError
from censtat.files.select import Purpose
from censtat.support.arguments import Help
from censtat.support.choices import BasisDistribution, BasisMethod, BatchMethod

_Found = TypeVar("_Found")


@command
def basis(
    file: File,
    *,
    dist: Annotated[BasisDistribution, Help("The distribution.")] = "normal",
    content: Content = 0.90,
    confidence: Confidence = 0.95,
    side: Side = "lower",
    method: Annotated[
        BasisMethod | None, Help("If left out: conditional where exact, else calibrated.")
    ] = None,
    scale: KnownScale,
    rng: Rng = None,
    threads: Threads = None,
    batch: Annotated[
        tuple[str, ...], Help("The batches, for anova and random_batches.", "COLUMN")
    ] = (),
    levels: CensoringLevels,
    sites: Sites = None,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Compute a B-basis, an A-basis or another tolerance bound.

    \b
    Example:
      censtat basis coupons.xlsx --sites 2 --report out.html
    """
    sigma = scale.sigma_for(dist)
    analysis = Analysis(file, reading, outputs, levels, sites)
    takes_batches = method in get_args(BatchMethod)
    usual_names = ("batch", "lot") if takes_batches else ()
    batches = analysis.labelling("batch", batch, *usual_names)
    if takes_batches != bool(batches):
        raise InputError(
            "--batch goes with --method anova or random_batches, and they need it; "
            "censtat allowables tests whether batches differ"
        )
    analysis.select(Purpose(batches))

    def with_options(function: Callable[..., _Found]) -> Callable[[Dataset], _Found]:
        return partial(
            function,
            dist=dist,
            content=content,
            confidence=confidence,
            side=side,
            method=method,
            sigma=sigma,
            rng=rng,
            threads=threads,
        )

    single, many = with_options(censtat.basis), with_options(censtat.basis_many)
    if takes_batches or method == "handbook":
        analysis.finish("Basis value", analysis.each(single))
    else:
        analysis.finish_in_one_table("Basis value", single, many)
