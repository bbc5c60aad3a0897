"""censtat fit."""

from functools import partial
from typing import Annotated, Any, Literal, TypeAlias, cast, get_args

import click

import censtat
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import (
    File,
    IntervalFlags,
    KnownScale,
    Questions,
    ReadingOptions,
    Sites,
    names_given,
    split_names,
)
from censtat.cli.shared.outputs import Outputs
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.errors import InputError
from censtat.files.select import Purpose
from censtat.likelihood.answers import Answers, IntervalOptions
from censtat.likelihood.fit import Fit
from censtat.support.choices import DistributionName

_Choice: TypeAlias = Literal[DistributionName, "all", "turnbull"]


class _Distributions(click.Choice[str]):
    """One choice, or several distributions with commas."""

    def __init__(self) -> None:
        super().__init__(get_args(_Choice), case_sensitive=False)

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        names = split_names([value])
        if len(names) < 2:
            return [super().convert(value.strip(", "), param, ctx)]
        one = click.Choice(get_args(DistributionName), case_sensitive=False)
        return [one.convert(name, param, ctx) for name in names]


_dist_option = click.option(
    "--dist",
    type=_Distributions(),
    default="normal",
    help="The distribution. Several with commas, or all, are compared. "
    "turnbull is the nonparametric (Kaplan-Meier) table.",
)


def _answers(found: Fit, questions: Questions, intervals: IntervalFlags) -> Answers:
    tables = {"intervals": found.intervals(**vars(intervals))}
    if questions.shares is not None:
        tables["quantiles"] = found.predict(questions.shares, **vars(intervals))
    if questions.probability is not None:
        tables["probabilities"] = found.probability(questions.probability, **vars(intervals))
    return Answers(found, tables, IntervalOptions(intervals.confidence, method=intervals.method))


@command
def fit(
    file: File,
    *,
    dist: Annotated[list[_Choice], _dist_option],
    questions: Questions,
    intervals: IntervalFlags,
    scale: KnownScale,
    levels: CensoringLevels,
    sites: Sites = None,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Fit a distribution by maximum likelihood, with intervals; or compare several.

    \b
    Example:
      censtat fit lives.csv --dist weibull --quantile 0.1 --probability 10000 --plot lives.png
      censtat fit lives.csv --dist weibull,lognormal
    """
    is_one_fit = len(dist) == 1 and dist[0] in get_args(DistributionName)
    given = names_given(questions) + (["method"] if intervals.method else [])
    if not is_one_fit and (needless := given + names_given(scale)):
        raise InputError(f"--{needless[0]} needs one distribution; choose it with --dist")
    sigma, threads = scale.sigma_for(dist[0]), intervals.threads
    analysis = Analysis(file, reading, outputs, levels, sites)
    analysis.select(Purpose())
    if dist == ["turnbull"]:
        analysis.finish("Nonparametric estimate", analysis.each(censtat.turnbull))
        return
    names = cast(list[DistributionName], dist)
    if not is_one_fit:
        compared = partial(censtat.compare, dists=names, rng=intervals.rng, threads=threads)
        analysis.finish("Comparison", analysis.each(compared))
        return

    def work(data: Dataset) -> Answers:
        found = censtat.fit(data, names[0], sigma=sigma, threads=threads)
        return _answers(found, questions, intervals)

    if given:
        analysis.finish("Fit", analysis.each(work))
    else:
        many = partial(censtat.fit_many, dist=names[0], sigma=sigma, threads=threads)
        analysis.finish_in_one_table("Fit", work, many)
