"""Factorial experiments: MMLP on each run, then analysis of variance."""

import warnings
from collections.abc import Iterable
from dataclasses import field
from typing import Any

import numpy as np

from censtat.data.door import SampleLike
from censtat.experiments.anova import (
    LinearModel,
    anova_table,
    check_terms,
    find_aliases,
    sums_of_squares,
)
from censtat.experiments.runs import Runs
from censtat.experiments.transforms import transformed
from censtat.likelihood.terms import level_name, parse_terms
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

_SIGNIFICANT = 0.05


def settings_text(settings: dict[str, Any] | None) -> str:
    return ", ".join(f"{name}={level_name(level)}" for name, level in (settings or {}).items())


@result
class Factorial(Plotted):
    """A factorial analysis. Its plot shows the main effects and the two-factor interactions.

    Responses and means are on the transformed scale, if there is one.

    Attributes
    ----------
    completed, predicted : ndarray
        Each unit's value in the order given, and whether it is a prediction.
    anova : Table
        Type II sums of squares, with predictions counted as data, as in the paper.
    anova_observed : Table
        The same with an error degree of freedom taken off for each prediction.
    effects : dict
        High minus low for a two-level term, else the range of the term's own contribution.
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
    goal: str | None
    best: dict[str, Any] | None
    prediction: float | None
    normality: dict[str, float]
    transform: str | None
    boxcox_power: float | None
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
        columns = dict(self.anova) | {"effect": [*self.effects.values(), np.nan, np.nan]}
        if self.n_predicted:
            columns["p_observed"] = self.anova_observed["p"]
        tables = {"ANOVA (Type II sums of squares)": Table(columns)}
        return Summary("Factorial analysis", facts, tables, self.notes)


def _normality(model: LinearModel, testable: bool) -> dict[str, float]:
    from scipy.stats import shapiro

    if not testable or len(model.residuals) < 3:
        return {"statistic": np.nan, "p": np.nan}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that p is rough above 5,000 values
        statistic, p = shapiro(model.residuals / np.abs(model.residuals).max())
    return {"statistic": float(statistic), "p": float(p)}


def _effect(model: LinearModel, name: str) -> float:
    if len(model.coef[name]) == 1:
        return 2 * float(model.coef[name][0])
    alone = model._replace(terms={name: model.terms[name]})
    return float(np.ptp(alone.at(model.grid(model.terms[name]))))


def _test_notes(anova: Table, observed: Table, normality: float) -> list[str]:
    if np.isnan(anova["p"][0]):
        cause = "the model fits exactly" if anova["df"][-2] else "the design is saturated"
        return [f"there is no F test, because {cause}; leave out small terms to estimate the error"]
    notes = []
    if observed["df"][-2] != anova["df"][-2]:
        changed = anova["term"][(anova["p"] < _SIGNIFICANT) & ~(observed["p"] < _SIGNIFICANT)]
        notes.append(
            f"p counts predictions as data. Without them the error has {observed['df'][-2]} "
            f"degrees of freedom, not {anova['df'][-2]} (p_observed), and "
            + (f"{', '.join(changed)} would lose" if len(changed) else "no term loses")
            + " significance at 5%"
        )
    if normality < _SIGNIFICANT:
        notes.append(f"the residuals don't look normal (p = {normality:.2g}); try a transform")
    return notes


def factorial(
    factors: Any,
    response: SampleLike,
    *,
    terms: Iterable[str] | None = None,
    goal: str | None = None,
    transform: str | None = None,
) -> Factorial:
    """Analyse a factorial experiment whose runs may each have been stopped early (Type II).

    Parameters
    ----------
    factors : mapping of columns, or data frame
        One row for each unit, in any order. Every distinct value is a level.
    response
        As the `sample` of `fit`. A run's censored units must sit at its last observed value.
    terms : list of str, optional
        Such as ``["A", "B", "A:B"]``. The default is every factor's main effect.
    goal : {"smaller", "larger"}, optional
        Needed for the best settings.
    transform : {"log", "sqrt", "arcsine", "boxcox"}, optional
        Applied before the predictions are made. Box-Cox is of the response over its geometric
        mean, with the power that maximises the model's censored likelihood.

    Examples
    --------
    >>> life = ["21", "24", ">24", "30", "35", ">35"]
    >>> factorial({"coating": ["no"] * 3 + ["yes"] * 3}, life, goal="larger").best
    {'coating': 'yes'}
    """
    if goal is not None:
        arguments.choice(goal, "goal", ("smaller", "larger"))
    runs = Runs.of(factors, response)
    parsed = parse_terms(terms, runs.factors)
    check_terms(runs.factors, parsed)
    values, power = transformed(runs, parsed, transform)
    y = runs.completed(values)
    model = LinearModel.fitted(runs.factors, parsed, y)
    sums = sums_of_squares(runs.factors, parsed, y)
    anova, observed = anova_table(sums), anova_table(sums, int(runs.predicted.sum()))
    first = runs.first_units
    treatments = {name: f._replace(codes=f.codes[first]) for name, f in runs.factors.items()}
    aliases, partial = find_aliases(treatments, parsed)
    normality = _normality(model, sums["error"][1] > 0)
    notes = runs.notes() + _test_notes(anova, observed, normality["p"])
    for name in parsed:
        for kind, found in (("aliased", aliases), ("partly aliased", partial)):
            if low := [other for other in found[name] if other.count(":") < 2]:
                more = f" and {len(low) - 6} more" if len(low) > 6 else ""
                notes.append(f"{name} is {kind} with {', '.join(low[:6])}{more}")
    best, prediction = None, None
    if goal:
        p = dict(zip(parsed, anova["p"], strict=False))
        real = [set(term) for name, term in parsed.items() if not p[name] >= _SIGNIFICANT]
        kept = {
            name: term
            for name, term in parsed.items()
            if len(term) == 1 or any(set(term) <= other for other in real)
        }
        reduced = LinearModel.fitted(runs.factors, kept, y)
        best = reduced.best(1 if goal == "larger" else -1)
        codes = {name: [runs.factors[name].code(name, level)] for name, level in best.items()}
        prediction = float(reduced.at(codes)[0])
    return Factorial(
        completed=y,
        predicted=runs.predicted,
        anova=anova,
        anova_observed=observed,
        effects={name: _effect(model, name) for name in parsed},
        means=model.means(),
        aliases=aliases,
        partial_aliases=partial,
        goal=goal,
        best=best,
        prediction=prediction,
        normality=normality,
        transform=transform,
        boxcox_power=power,
        notes=tuple(notes),
        model=model,
    )
