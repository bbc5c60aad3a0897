"""The commands fit and capability."""

from functools import partial
from typing import Any

import click

import censtat
from censtat.cli.basis import single_or_table
from censtat.cli.shared import options
from censtat.cli.shared.analysis import Analysis
from censtat.data.dataset import Dataset
from censtat.errors import InputError
from censtat.files.select import Purpose
from censtat.likelihood.answers import Answers, IntervalOptions
from censtat.likelihood.distributions import DISTRIBUTIONS
from censtat.support import arguments

_NONPARAMETRIC = "turnbull"


def _answers(given: dict[str, Any], data: Dataset) -> Answers:
    found = censtat.fit(
        data, given["dist"], sigma=options.known_sigma(given), threads=given["threads"]
    )
    how = {name: given[name] for name in ("confidence", "method", "rng", "threads")}
    tables = {"intervals": found.intervals(**how)}
    if given["quantile"] is not None:
        shares = arguments.as_fractions(given["quantile"], "--quantile", 1e-12, 1 - 1e-12)
        tables["quantiles"] = found.predict(shares, **how)
    if given["probability"] is not None:
        tables["probabilities"] = found.probability(given["probability"], **how)
    return Answers(found, tables, IntervalOptions(given["confidence"], method=given["method"]))


class _Distributions(click.Choice[str]):
    """One choice, or several distributions with commas."""

    def __init__(self) -> None:
        super().__init__([*DISTRIBUTIONS, "all", _NONPARAMETRIC], case_sensitive=False)

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        names = options.split_names([value])
        if len(names) < 2:
            return [super().convert(value.strip(", "), param, ctx)]
        one = click.Choice(list(DISTRIBUTIONS), case_sensitive=False)
        return [one.convert(name, param, ctx) for name in names]


@click.command()
@click.option(
    "--dist",
    type=_Distributions(),
    default="normal",
    help="The distribution. Several with commas, or all, are compared. "
    f"{_NONPARAMETRIC} is the nonparametric (Kaplan-Meier) table.",
)
@options.questions
@options.intervals
@options.known_scale
@options.of_a_sample
def fit(**given: Any) -> None:
    """Fit a distribution by maximum likelihood, with intervals; or compare several.

    \b
    Example:
      censtat fit lives.csv --dist weibull --quantile 0.1 --probability 10000 --plot lives.png
      censtat fit lives.csv --dist weibull,lognormal
    """
    names = given["dist"]
    given["dist"], is_one_fit = names[0], len(names) == 1 and names[0] in DISTRIBUTIONS
    asked = [name for name in ("quantile", "probability", "method") if given[name] is not None]
    if not is_one_fit:
        for name in (*asked, "sigma", "shape"):
            if given[name] is not None:
                raise InputError(f"--{name} needs one distribution; choose it with --dist")
    sigma, analysis = options.known_sigma(given), Analysis(given)
    analysis.select(Purpose())
    if names == [_NONPARAMETRIC]:
        analysis.finish("Nonparametric estimate", analysis.each(censtat.turnbull))
    elif not is_one_fit:
        compared = partial(censtat.compare, dists=names, rng=given["rng"], threads=given["threads"])
        analysis.finish("Comparison", analysis.each(compared))
    elif asked:
        analysis.finish("Fit", analysis.each(partial(_answers, given)))
    else:
        many = partial(censtat.fit_many, dist=names[0], sigma=sigma, threads=given["threads"])
        single_or_table(analysis, "Fit", partial(_answers, given), many)


@click.command()
@options.dist()
@click.option("--lsl", type=float, help="The lower limit of specification.")
@click.option("--usl", type=float, help="The upper limit of specification.")
@options.intervals
@options.of_a_sample
def capability(**given: Any) -> None:
    """Give the share out of specification and Ppk, with one-sided confidence bounds.

    \b
    Example:
      censtat capability zinc.csv --dist lognormal --usl 20 --plot zinc.png
    """
    passed_on = ("dist", "lsl", "usl", "confidence", "method", "rng", "threads")
    work = partial(censtat.capability, **{name: given[name] for name in passed_on})
    analysis = Analysis(given)
    analysis.select(Purpose())
    analysis.finish("Capability", analysis.each(work))
