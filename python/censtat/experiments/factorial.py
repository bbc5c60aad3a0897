"""Factorial experiments: MMLP on each run, then analysis of variance."""

from collections.abc import Hashable, Iterable
from dataclasses import field
from typing import NamedTuple, get_args

import numpy as np

from censtat.data.coerce import SampleLike
from censtat.experiments.anova import (
    REGRESS,
    Aliases,
    Decomposition,
    LinearModel,
    anova_table,
    check_terms,
    on_rows,
    without_curvature,
)
from censtat.experiments.normality import shapiro_wilk
from censtat.experiments.runs import Runs
from censtat.experiments.significance import (
    LACK_OF_FIT,
    MOST_UNITS_TO_SIMULATE,
    FTests,
    lenths_test,
    with_p_values,
)
from censtat.experiments.transforms import transformed
from censtat.likelihood.regression.design import DesignMatrix, ModelOptions
from censtat.likelihood.regression.factors import (
    Factors,
    LevelOrders,
    level_name,
    settings_text,
)
from censtat.likelihood.regression.terms import CURVATURE
from censtat.likelihood.regression.tests import CURVATURE_NOTE, SIGNIFICANCE_LEVEL
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats
from censtat.support.choices import Goal, Transform
from censtat.support.messages import Message
from censtat.support.parallel import Seed, SimulationOptions
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table
from censtat.support.text import some_of


@result
class Factorial(Plotted):
    """A factorial analysis. Its plot shows the effects, the residuals and any Lenth's test.

    Responses and means are on the transformed scale, if there is one.

    Attributes
    ----------
    completed, predicted : ndarray
        Each unit's value in the order given, and whether it is a prediction.
    anova : Table
        Type II sums of squares. `p_exact` is the true p-value, with its Monte Carlo error
        `p_exact_se`; without an error term it is Lenth's. `p` counts predictions as data, as the
        paper does, and is too small.
    anova_observed : Table
        The paper's test with an error degree of freedom taken off for each prediction.
    pure_error : Table or None
        The error split into lack of fit and pure error, where it has both.
    lenth : Table or None
        For an unreplicated two-level design, Lenth's test of every effect that can be estimated.
    effects : dict
        High minus low for a two-level term, else the range of the term's own contribution.
    directions : dict
        Which way each effect runs, such as "low → high".
    means : Table
        Least-squares means at each term's levels.
    aliases, partial_aliases : dict
        For each term, the effects of up to three factors that it is confounded with.
    best : dict or None
        The best level of each factor, by the main effects and the significant interactions.
    normality : dict
        The statistic and p of the Shapiro-Wilk test on the residuals.
    """

    completed: Floats
    predicted: Flags
    anova: Table
    anova_observed: Table
    effects: dict[str, float]
    means: Table
    aliases: dict[str, list[str]]
    partial_aliases: dict[str, list[str]]
    goal: Goal | None
    best: dict[str, Hashable] | None
    prediction: float | None
    normality: dict[str, float]
    transform: Transform | None
    boxcox_power: float | None
    directions: dict[str, str]
    blocks: tuple[str, ...]
    pure_error: Table | None
    lenth: Table | None
    seed: int
    notes: tuple[str, ...]
    model: LinearModel = field(repr=False)

    _derived = ("n_predicted", "ss_type")

    @property
    def n_predicted(self) -> int:
        return int(self.predicted.sum())

    @property
    def ss_type(self) -> int:
        return 2

    def summary(self) -> Summary:
        power = "" if self.boxcox_power is None else f", power {self.boxcox_power:.3g}"
        facts = {
            "transform": self.transform and self.transform + power,
            f"best ({self.goal} is better)": settings_text(self.best),
            "predicted mean there": self.prediction,
            "normality of residuals, p": self.normality["p"],
        }
        terms = self.anova["term"].tolist()
        columns = {
            "term": terms,
            "p_exact": self.anova["p_exact"],
            "effect": [self.effects.get(name, np.nan) for name in terms],
            "direction": [self.directions.get(name, "") for name in terms],
            **{name: self.anova[name] for name in ("df", "ss", "ms", "f")},
        }
        if self.n_predicted:
            columns["p (paper)"] = self.anova["p"]
        tables = {"ANOVA (Type II sums of squares)": Table(columns)}
        if self.pure_error:
            tables["The error's parts"] = self.pure_error
        if self.lenth and self.anova["df"][-2]:
            tables["Lenth's test"] = self.lenth
        return Summary("Factorial analysis", facts, tables, self.notes)


class _Tests(NamedTuple):
    anova: Table
    observed: Table
    pure_error: Table | None
    lenth: Table | None


def _tests(runs: Runs, y: Floats, simulation: SimulationOptions) -> _Tests:
    f_tests = FTests(runs, Decomposition.of(runs.layout.design))
    squares, n_predicted = f_tests.decomposition.squares(y[None]), int(runs.predicted.sum())
    anova, lenth = anova_table(squares), lenths_test(runs, y, simulation)
    split = None
    if parts := f_tests.split_error(y[None], squares["error"]):
        lack, pure = parts.values()
        split = anova_table({LACK_OF_FIT: lack, "error": pure, "total": squares["error"]})
        split = Table(dict(split.take(slice(2))) | {"term": list(parts)})
    # An entry for each term, and a last one for lack of fit.
    p = np.append(anova["p"][:-2], split["p"][0] if split else np.nan)
    se = 0 * p
    if n_predicted and len(y) > MOST_UNITS_TO_SIMULATE:
        p, se = np.full((2, len(p)), np.nan)
    elif n_predicted:
        p, se = f_tests.simulated(y, simulation)
    elif lenth and not squares["error"].df:
        for row in map(lenth.row, range(lenth.n_rows)):
            place = list(squares).index(row["term"])
            p[place], se[place] = row["p_exact"], row["p_exact_se"]
    return _Tests(
        anova=with_p_values(anova, p[:-1], se[:-1]),
        observed=anova_table(squares, n_predicted),
        pure_error=split and with_p_values(split, p[-1:], se[-1:]),
        lenth=lenth,
    )


def _p_value_note(tests: _Tests, has_predictions: bool) -> str | None:
    anova = tests.anova
    if not anova["df"][-2] and tests.lenth:
        return (
            "the design is saturated, so there is no F test, and p_exact is that of Lenth's test, "
            "which takes most effects to be noise"
        )
    if np.isnan(anova["p"][0]):
        cause = "the model fits exactly" if anova["df"][-2] else "the design is saturated"
        return f"there is no F test, because {cause}; leave out small terms to estimate the error"
    if not has_predictions:
        return None
    if np.isnan(anova["p_exact"][0]):
        return Message(
            "there are too many units to simulate p_exact, and p is too small; use ", REGRESS
        )
    misleading = anova["term"][
        (anova["p"] < SIGNIFICANCE_LEVEL) & (anova["p_exact"] >= SIGNIFICANCE_LEVEL)
    ].tolist()
    return (
        "p_exact is simulated under this censoring, with a standard error of at most "
        f"{np.nanmax(anova['p_exact_se']):.1g}. The paper's p counts predictions as data, "
        "and is too small"
        + (f": by it alone, {some_of(misleading)} would be significant at 5%" if misleading else "")
    )


def _notes(tests: _Tests, has_predictions: bool, normality: float) -> list[str]:
    p = dict(zip(tests.anova["term"].tolist(), tests.anova["p_exact"], strict=True))
    notes = [_p_value_note(tests, has_predictions)]
    if p.get(CURVATURE, 1) < SIGNIFICANCE_LEVEL:
        notes.append(CURVATURE_NOTE)
    if tests.pure_error and tests.pure_error["p_exact"][0] < SIGNIFICANCE_LEVEL:
        notes.append("the terms leave more than pure error; an interaction may be missing")
    if normality < SIGNIFICANCE_LEVEL:
        notes.append(f"the residuals don't look normal (p = {normality:.2g}); try a transform")
    return list(filter(None, notes))


def _normality(model: LinearModel, testable: bool) -> dict[str, float]:
    if not testable or len(model.residuals) < 3:
        return {"statistic": np.nan, "p": np.nan}
    statistic, p = shapiro_wilk(model.residuals / np.abs(model.residuals).max())
    return {"statistic": statistic, "p": p}


def _direction(design: DesignMatrix, name: str) -> str:
    term = design.terms[name]
    if design.df(term) > 1:
        return "range"
    if len(term) > 1:
        return "− → + of the product"
    return " → ".join(map(level_name, design.categories[name].levels))


def _reduced_model(design: DesignMatrix, anova: Table) -> DesignMatrix:
    """The main effects, and the interactions that are significant, untested, or part of such."""
    p = dict(zip(anova["term"].tolist(), anova["p_exact"], strict=True))
    real = [set(term) for name, term in design.terms.items() if not p[name] >= SIGNIFICANCE_LEVEL]
    return design.with_only(
        [
            name
            for name, term in design.terms.items()
            if len(term) == 1 or any(set(term) <= other for other in real)
        ]
    )


def factorial(
    factors: Factors,
    response: SampleLike,
    *,
    terms: Iterable[str] | None = None,
    goal: Goal | None = None,
    transform: Transform | None = None,
    blocks: Iterable[str] | None = None,
    levels: LevelOrders | None = None,
    rng: Seed = None,
    threads: int | None = None,
) -> Factorial:
    """Analyse a factorial experiment whose runs may each have been stopped early (Type II).

    Parameters
    ----------
    factors : mapping of columns, or data frame
        One row for each unit, in any order. Every distinct value is a level, but for centre
        points. Constant and bookkeeping columns are passed over with a note, unless a term
        names them.
    response
        As the `sample` of `fit`. A run's censored units must sit at its last observed value.
    terms : list of str, optional
        Such as ``["A", "B", "A:B"]``, or ``["A*B"]`` for the same. The default is every
        factor's main effect.
    goal : {"smaller", "larger"}, optional
        Needed for the best settings.
    transform : {"log", "sqrt", "arcsine", "boxcox"}, optional
        Applied before the predictions are made. Box-Cox is of the response over its geometric
        mean, with the power that maximises the model's censored likelihood.
    blocks : list of str, optional
        Factors that are adjusted for, and are never a best setting. The default is a column
        called so.
    levels : mapping, optional
        A factor's levels from low to high, where their names don't say it.
    rng : int or Generator, optional
        For the simulated p-values; fixed if left out.
    threads : int, optional
        For the same; all the usable cores if left out. They don't change the answer.

    Returns
    -------
    Factorial

    Raises
    ------
    InputError
        If a run is censored in another way, which `regress` takes, or if terms are aliased.

    References
    ----------
    Yang and Tong (2006), as for `mmlp`. Lenth, "Quick and easy analysis of unreplicated
    factorials", *Technometrics* (1989).

    Examples
    --------
    >>> life = ["21", "24", ">24", "30", "35", ">35"]
    >>> factorial({"coating": ["no"] * 3 + ["yes"] * 3}, life, goal="larger").best
    {'coating': 'yes'}
    """
    if goal is not None:
        arguments.choice(goal, "goal", get_args(Goal))
    runs = Runs.of(factors, response, ModelOptions(terms, blocks, levels or {}))
    simulation = SimulationOptions.of(rng, threads)
    layout = runs.layout.with_centre_points()
    runs, design = runs._replace(layout=layout), layout.design
    check_terms(design)
    values, power = transformed(runs, transform)
    y = runs.completed(values)
    model, tests = LinearModel.fitted(design, y), _tests(runs, y, simulation)
    first = runs.first_units
    aliases = Aliases.of(on_rows(without_curvature(design), first[~layout.is_centre[first]]))
    normality = _normality(model, tests.anova["ss"][-2] > 0)
    notes = runs.notes() + _notes(tests, bool(runs.predicted.any()), normality["p"])
    if power is not None:
        notes.append("the p-values take the Box-Cox power as known, so they are a guide")
    best, prediction = None, None
    if goal:
        surface = LinearModel.fitted(_reduced_model(design, tests.anova), y).surface
        setting = surface.best(1 if goal == "larger" else -1, layout.blocks)
        best, prediction = surface.levels(setting), float(surface.at(setting)[0])
    effects = list(model.surface.design.terms)
    return Factorial(
        completed=y,
        predicted=runs.predicted,
        anova=tests.anova,
        anova_observed=tests.observed,
        effects={name: model.effect(name) for name in effects},
        means=model.means(),
        aliases=aliases.whole,
        partial_aliases=aliases.partial,
        goal=goal,
        best=best,
        prediction=prediction,
        normality=normality,
        transform=transform,
        boxcox_power=power,
        directions={name: _direction(design, name) for name in effects},
        blocks=tuple(layout.blocks),
        pure_error=tests.pure_error,
        lenth=tests.lenth,
        seed=simulation.seed,
        notes=(*notes, *aliases.notes()),
        model=model,
    )
