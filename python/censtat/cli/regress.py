"""censtat regress."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

import click
import numpy as np

import censtat
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.declare import NumberList, command
from censtat.cli.shared.factors import (
    Terms,
    select_factors,
    settings_of,
    with_its_warnings,
    with_settings,
)
from censtat.cli.shared.options import (
    Dist,
    File,
    IntervalFlags,
    Questions,
    ReadingOptions,
    names_given,
    split_names,
)
from censtat.cli.shared.outputs import Outputs
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.errors import InputError
from censtat.likelihood.answers import Answers, IntervalOptions
from censtat.likelihood.regression.factors import level_name
from censtat.likelihood.regression.model import Regression
from censtat.support.arguments import Array, Help
from censtat.support.choices import BoundSide, Goal
from censtat.support.table import Table


@dataclass(frozen=True)
class _RegressionFlags:
    dist: Dist = "normal"
    terms: Annotated[
        tuple[str, ...], Help("Such as A*B, log(x), arrhenius(celsius), 1/x or x^2, with commas.")
    ] = ()
    factors: Annotated[tuple[str, ...], Help("The terms', or else all others.", "COLUMNS")] = ()
    categorical: Annotated[tuple[str, ...], Help("Numbers that are levels.", "FACTORS")] = ()
    blocks: Annotated[tuple[str, ...], Help("Adjusted for; never the best.", "FACTORS")] = ()
    goal: Annotated[Goal | None, Help("Asks for the best settings.")] = None


def _values_at(found: Regression, name: str, text: str) -> Array:
    if name not in found.design.factors:
        known = ", ".join(found.design.factors)
        raise InputError(f"--at: {name!r} is not a factor of the model, which has {known}")
    if factor := found.design.categories.get(name):
        levels = {level_name(level): level for level in factor.levels}
        named = split_names([text], levels)
        return np.array([levels.get(level, level) for level in named], dtype=object)
    try:
        return NumberList().convert(text, None, None)
    except click.BadParameter as error:
        raise InputError(f"--at {name}: {error.message}") from None


def _grid(analysis: Analysis, found: Regression, at: Iterable[str]) -> dict[str, Array]:
    """Every combination of the settings, each along its own axis, with a last axis to spare."""
    values: dict[str, Array] = {}
    for text in at:
        name, equals, listed = text.partition("=")
        if not equals:
            raise InputError(f"--at takes NAME=VALUES, such as stress=300,350, not {text!r}")
        name = analysis.sheet.find(name.strip(), "at")
        own = _values_at(found, name, listed)
        values[name] = np.concatenate([values[name], own]) if name in values else own
    if missing := [name for name in found.design.factors if name not in values]:
        raise InputError(f"--at needs a setting for {', '.join(missing)} too")
    axes = np.meshgrid(*values.values(), indexing="ij", sparse=True)
    return {name: axis[..., None] for name, axis in zip(values, axes, strict=True)}


def _tables(
    found: Regression, grid: dict[str, Array], questions: Questions, limits: IntervalOptions
) -> dict[str, Table]:
    confidence, content, side, method = limits
    shares = 0.5 if questions.shares is None else questions.shares
    tables = {"quantiles": found.predict(grid, p=shares, confidence=confidence, method=method)}
    if questions.probability is not None:
        tables["probabilities"] = found.probability(
            questions.probability, grid, confidence=confidence, method=method
        )
    tables["basis"] = found.basis(
        grid, content=content, side=side, confidence=confidence, method=method
    )
    return tables


@command
def regress(
    file: File,
    *,
    model: _RegressionFlags,
    at: Annotated[tuple[str, ...], Help("Settings to answer at, crossed.", "NAME=VALUES")] = (),
    questions: Questions,
    content: Annotated[float, Help("Of the basis values; 0.99 for an A-basis.")] = 0.90,
    side: Annotated[BoundSide, Help("Of the basis values.")] = "lower",
    intervals: IntervalFlags,
    levels: CensoringLevels,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Fit life or strength against stress and other factors, under any censoring.

    \b
    Example:
      censtat regress fatigue.csv --dist lognormal --terms "log(stress)" --at stress=300,400
    """
    if (given := names_given(questions)) and not at:
        raise InputError(f"--{given[0]} needs the settings to answer at, as in --at stress=300")
    analysis = Analysis(file, reading, outputs, levels)
    terms = Terms.of(analysis, "terms", model.terms)
    factors = Terms.of(analysis, "factors", model.factors)
    categorical = Terms.of(analysis, "categorical", model.categorical)
    blocks = Terms.of(analysis, "blocks", model.blocks)
    named = [*factors.columns, *terms.columns, *categorical.columns, *blocks.columns]
    names = select_factors(analysis, named, takes_the_rest=not (terms.texts or factors.texts))
    slopes = set(names) - {*categorical.columns, *blocks.columns}
    limits = IntervalOptions(intervals.confidence, content, side, intervals.method)

    def work(data: Dataset) -> Answers:
        found = censtat.regress(
            settings_of(data, names),
            data,
            model.dist,
            terms=terms.texts or None,
            categorical=categorical.texts,
            blocks=blocks.texts or None,
            goal=model.goal,
            rng=intervals.rng,
            threads=intervals.threads,
        )
        with_its_warnings(found)
        tables = _tables(found, _grid(analysis, found, at), questions, limits) if at else {}
        return Answers(found, tables, limits)

    analysis.finish("Regression", analysis.each(work, with_settings(analysis, names, slopes)))
