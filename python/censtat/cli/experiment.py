"""The command experiment."""

from collections.abc import Callable
from typing import Any

import click

import censtat
from censtat.cli.shared import options
from censtat.cli.shared.analysis import Analysis, Outcomes
from censtat.cli.shared.factors import Terms, select_factors, settings_of, with_settings
from censtat.data.dataset import Dataset
from censtat.errors import InputError, NotTypeTwoError
from censtat.experiments.factors import DesignOptions, ExperimentFactors
from censtat.experiments.taguchi import GOALS
from censtat.experiments.transforms import TRANSFORMS
from censtat.files.log import ReadingLog
from censtat.likelihood.distributions import DISTRIBUTIONS, distribution
from censtat.likelihood.regression.regress import ModelOptions, fitted_regression
from censtat.support.parallel import SimulationOptions
from censtat.support.result import Result

_SHARED = ("terms", "goal", "blocks", "rng")
_METHODS = {
    "factorial": (*_SHARED, "transform", "levels"),
    "taguchi": (*_SHARED, "pool", "levels"),
    "regress": (*_SHARED, "levels", "dist", "categorical", "threads"),
}
_WHY_REGRESSION = (
    "MMLP needs every censored run to stop at its second failure or a later one, so this is a "
    "censored regression; --dist chooses its distribution"
)
_LISTS = ("terms", "pool", "categorical", "blocks")


def _stated_levels(analysis: Analysis) -> dict[str, list[str]]:
    stated = {}
    for text in analysis.options["levels"]:
        name, equals, listed = text.partition("=")
        if not equals:
            raise InputError(f"--levels takes NAME=LOW,HIGH, not {text!r}")
        stated[analysis.sheet.find(name.strip(), "--levels")] = options.split_names([listed])
    return stated


def _asked(given: dict[str, Any], method: str) -> dict[str, Any]:
    every = dict.fromkeys(name for names in _METHODS.values() for name in names)
    asked = {name: given[name] for name in every if given[name] not in (None, ())}
    if foreign := [name for name in asked if name not in _METHODS[method]]:
        raise InputError(f"--{foreign[0]} doesn't apply to --method {method}")
    if method == "taguchi" and "goal" not in asked:
        raise InputError("--method taguchi needs --goal")
    return asked


def _by_regression(names: list[str], asked: dict[str, Any]) -> Callable[[Dataset], Result]:
    """The factorial's own model, with its censoring left to the likelihood."""
    if asked.get("transform", "log") != "log":
        raise InputError(
            f"these runs need regression, which has no --transform {asked['transform']}; "
            "give --method regress with a --dist"
        )

    def work(data: Dataset) -> Result:
        columns = settings_of(data, names)
        layout = ExperimentFactors.of(
            columns, {}, DesignOptions(asked.get("terms"), asked.get("blocks"))
        )
        centred = layout.sheet.centred(layout.design.own_codes)
        several = [name for name, factor in layout.as_given.items() if len(factor.levels) > 2]
        design = ModelOptions(
            terms=asked.get("terms"),
            categorical=[name for name in several if name not in centred],
            blocks=asked.get("blocks"),
            levels=asked.get("levels", {}),
            is_an_experiment=True,
        ).specified(columns, {})
        design.notes.insert(0, _WHY_REGRESSION)
        law = distribution("lognormal" if "transform" in asked else "normal")
        running = SimulationOptions.of(asked.get("rng"), None)
        return fitted_regression(data, columns, law, design, asked.get("goal"), running)

    return work


def _outcomes(analysis: Analysis, names: list[str], method: str, asked: dict[str, Any]) -> Outcomes:
    levelled = {*asked.get("categorical", ()), *asked.get("blocks", ()), *asked.get("levels", ())}
    data = with_settings(analysis, names, set(names) - levelled if method == "regress" else ())
    try:
        return analysis.each(
            lambda own: getattr(censtat, method)(settings_of(own, names), own, **asked), data
        )
    except NotTypeTwoError as error:
        if analysis.options["method"]:
            raise
        fault = str(error).partition("; use regress")[0]
    analysis.say(ReadingLog([f"MMLP doesn't apply, since {fault}; censored regression is used"]))
    return analysis.each(_by_regression(names, asked), data)


@click.command()
@options.one_of(
    "--method",
    _METHODS,
    "MMLP with ANOVA or S/N ratios, or censored regression. If left out: factorial where MMLP "
    "applies, else regress.",
    default=False,
)
@click.option("--factors", metavar="COLUMNS", multiple=True, help="All other columns if left out.")
@click.option("--terms", multiple=True, help="Such as A,B,A:B or A*B; main effects if left out.")
@options.one_of("--goal", GOALS, "What is better.", default=False)
@click.option("--blocks", metavar="COLUMNS", multiple=True, help="The blocks; found if called so.")
@click.option("--levels", metavar="NAME=LOW,HIGH", multiple=True, help="A factor's own order.")
@options.one_of("--transform", TRANSFORMS, "Factorial: the response's scale.", default=False)
@click.option("--pool", metavar="TERMS", multiple=True, help="Taguchi: pooled into the error.")
@options.one_of(
    "--dist", DISTRIBUTIONS, "Regress: the distribution; normal if left out.", default=False
)
@click.option("--categorical", metavar="FACTORS", multiple=True, help="Regress: numbers as levels.")
@options.rng
@options.threads
@options.levels
@options.from_file
def experiment(**given: Any) -> None:
    """Analyse a designed experiment with censored responses.

    \b
    Example:
      censtat experiment camber.csv --column camber --terms A,B,C,D,E,F,B:D --goal smaller
    """
    method = given["method"] or ("regress" if given["dist"] else "factorial")
    asked, analysis = _asked(given, method), Analysis(given)
    lists = {name: Terms.of(analysis, name) for name in _LISTS if name in asked}
    asked |= {name: terms.texts for name, terms in lists.items()}
    if "levels" in asked:
        asked["levels"] = _stated_levels(analysis)
    factors = Terms.of(analysis, "factors").columns
    named = [*factors, *(column for terms in lists.values() for column in terms.columns)]
    names = select_factors(analysis, named, takes_the_rest=not factors)
    analysis.finish("Experiment", _outcomes(analysis, names, method, asked))
