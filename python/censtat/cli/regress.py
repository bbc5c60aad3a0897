"""The command regress."""

from typing import Any

import click
import numpy as np

import censtat
from censtat.cli.shared import options
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.factors import Terms, select_factors, settings_of, with_settings
from censtat.data.dataset import Dataset
from censtat.errors import InputError, warn
from censtat.likelihood.answers import Answers, IntervalOptions
from censtat.likelihood.regression.model import Regression
from censtat.likelihood.regression.terms import level_name
from censtat.support import arguments
from censtat.support.arguments import Array
from censtat.support.table import Table


def _values_at(found: Regression, name: str, text: str) -> Array:
    if name not in found.design.factors:
        known = ", ".join(found.design.factors)
        raise InputError(f"--at: {name!r} is not a factor of the model, which has {known}")
    if factor := found.design.categories.get(name):
        levels = {level_name(level): level for level in factor.levels}
        named = options.split_names([text], levels)
        return np.array([levels.get(level, level) for level in named], dtype=object)
    try:
        return options.Numbers().convert(text, None, None)
    except click.BadParameter as error:
        raise InputError(f"--at {name}: {error.message}") from None


def _grid(analysis: Analysis, found: Regression) -> dict[str, Array]:
    """Every combination of the settings, each along its own axis, with a last axis to spare."""
    values: dict[str, Array] = {}
    for text in analysis.options["at"]:
        name, equals, listed = text.partition("=")
        if not equals:
            raise InputError(f"--at takes NAME=VALUES, such as stress=300,350, not {text!r}")
        name = analysis.sheet.find(name.strip(), "--at")
        own = _values_at(found, name, listed)
        values[name] = np.concatenate([values[name], own]) if name in values else own
    if missing := [name for name in found.design.factors if name not in values]:
        raise InputError(f"--at needs a setting for {', '.join(missing)} too")
    axes = np.meshgrid(*values.values(), indexing="ij", sparse=True)
    return {name: axis[..., None] for name, axis in zip(values, axes, strict=True)}


def _tables(analysis: Analysis, found: Regression, levels: IntervalOptions) -> dict[str, Table]:
    given, grid = analysis.options, _grid(analysis, found)
    how: dict[str, Any] = {"confidence": levels.confidence, "method": levels.method}
    shares = 0.5 if given["quantile"] is None else given["quantile"]
    shares = arguments.as_fractions(shares, "--quantile", 1e-12, 1 - 1e-12)
    tables = {"quantiles": found.predict(grid, p=shares, **how)}
    if given["probability"] is not None:
        tables["probabilities"] = found.probability(given["probability"], grid, **how)
    tables["basis"] = found.basis(grid, content=levels.content, side=levels.side, **how)
    return tables


@click.command()
@options.dist()
@click.option(
    "--terms",
    multiple=True,
    help="Such as A*B, log(x), arrhenius(celsius), 1/x or x^2, with commas.",
)
@click.option("--factors", metavar="COLUMNS", multiple=True, help="The terms', or else all others.")
@click.option("--categorical", metavar="FACTORS", multiple=True, help="Numbers that are levels.")
@click.option("--blocks", metavar="FACTORS", multiple=True, help="Adjusted for; never the best.")
@options.one_of("--goal", ("smaller", "larger"), "Asks for the best settings.", default=False)
@click.option("--at", metavar="NAME=VALUES", multiple=True, help="Settings to answer at, crossed.")
@options.questions
@click.option("--content", default=0.90, help="Of the basis values; 0.99 for an A-basis.")
@options.one_of("--side", ("lower", "upper"), "Of the basis values.")
@options.intervals
@options.levels
@options.from_file
def regress(**given: Any) -> None:
    """Fit life or strength against stress and other factors, under any censoring.

    \b
    Example:
      censtat regress fatigue.csv --dist lognormal --terms "log(stress)" --at stress=300,400
    """
    for name in ("quantile", "probability"):
        if given[name] is not None and not given["at"]:
            raise InputError(f"--{name} needs the settings to answer at, as in --at stress=300")
    analysis = Analysis(given)
    terms, factors, categorical, blocks = (
        Terms.of(analysis, name) for name in ("terms", "factors", "categorical", "blocks")
    )
    named = [*factors.columns, *terms.columns, *categorical.columns, *blocks.columns]
    names = select_factors(analysis, named, takes_the_rest=not (terms.texts or factors.texts))
    slopes = set(names) - {*categorical.columns, *blocks.columns}
    levels = IntervalOptions(**{name: given[name] for name in IntervalOptions._fields})
    model = {
        "terms": terms.texts or None,
        "categorical": categorical.texts,
        "blocks": blocks.texts or None,
        **{name: given[name] for name in ("dist", "goal", "rng", "threads")},
    }

    def work(data: Dataset) -> Answers:
        found = censtat.regress(settings_of(data, names), data, **model)
        if found.sigma_doubt:
            warn(found.sigma_doubt)
        return Answers(found, _tables(analysis, found, levels) if given["at"] else {}, levels)

    analysis.finish("Regression", analysis.each(work, with_settings(analysis, names, slopes)))
