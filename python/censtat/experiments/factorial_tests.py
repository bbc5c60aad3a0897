"""Which test each term of a factorial experiment gets, and what the tests say."""

from typing import NamedTuple

import numpy as np

from censtat.experiments.anova import Decomposition, anova_table
from censtat.experiments.runs import Runs
from censtat.experiments.significance import (
    LACK_OF_FIT,
    LEVEL,
    MOST_UNITS_TO_SIMULATE,
    Tests,
    lenths_test,
    with_p_values,
)
from censtat.likelihood.terms import CURVATURE
from censtat.support.arguments import Floats
from censtat.support.table import Table
from censtat.support.text import some_of


class Tested(NamedTuple):
    anova: Table
    observed: Table
    pure_error: Table | None
    lenth: Table | None


def tests_of(runs: Runs, y: Floats, seed: int) -> Tested:
    tests = Tests(runs, Decomposition.of(runs.layout.design))
    squares, n_predicted = tests.decomposition.squares(y[None]), int(runs.predicted.sum())
    anova, lenth = anova_table(squares), lenths_test(runs, y, seed)
    split = None
    if parts := tests.split_error(y[None], squares["error"]):
        lack, pure = parts.values()
        split = anova_table({LACK_OF_FIT: lack, "error": pure, "total": squares["error"]})
        split = Table(dict(split.take(slice(2))) | {"term": list(parts)})
    # An entry for each term, and a last one for lack of fit.
    p = np.append(anova["p"][:-2], split["p"][0] if split else np.nan)
    se = 0 * p
    if n_predicted and len(y) > MOST_UNITS_TO_SIMULATE:
        p, se = np.full((2, len(p)), np.nan)
    elif n_predicted:
        p, se = tests.simulated(y, seed)
    elif lenth and not squares["error"].df:
        for row in map(lenth.row, range(lenth.n_rows)):
            place = list(squares).index(row["term"])
            p[place], se[place] = row["p_exact"], row["p_exact_se"]
    return Tested(
        anova=with_p_values(anova, p[:-1], se[:-1]),
        observed=anova_table(squares, n_predicted),
        pure_error=split and with_p_values(split, p[-1:], se[-1:]),
        lenth=lenth,
    )


def _how_it_was_tested(tested: Tested, has_predictions: bool) -> str | None:
    anova = tested.anova
    if not anova["df"][-2] and tested.lenth:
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
        return "there are too many units to simulate p_exact, and p is too small; use regress"
    lost = anova["term"][(anova["p"] < LEVEL) & (anova["p_exact"] >= LEVEL)].tolist()
    return (
        "p_exact is simulated under this censoring, with a standard error of at most "
        f"{np.nanmax(anova['p_exact_se']):.1g}. The paper's p counts predictions as data, "
        "and is too small"
        + (f": by it alone, {some_of(lost)} would be significant at 5%" if lost else "")
    )


def notes_on(tested: Tested, has_predictions: bool, normality: float) -> list[str]:
    p = dict(zip(tested.anova["term"].tolist(), tested.anova["p_exact"], strict=True))
    notes = [_how_it_was_tested(tested, has_predictions)]
    if p.get(CURVATURE, 1) < LEVEL:
        notes.append("the response is curved, so the best settings may lie between the levels")
    if tested.pure_error and tested.pure_error["p_exact"][0] < LEVEL:
        notes.append("the terms leave more than pure error; an interaction may be missing")
    if normality < LEVEL:
        notes.append(f"the residuals don't look normal (p = {normality:.2g}); try a transform")
    return list(filter(None, notes))
