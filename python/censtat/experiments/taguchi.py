"""Taguchi's parameter design: MMLP on each run, then analysis of its signal-to-noise ratio."""

from collections.abc import Iterable
from dataclasses import field
from typing import Any

import numpy as np

from censtat.data.door import SampleLike
from censtat.errors import InputError, NoEstimateError, warn
from censtat.experiments.anova import LinearModel, anova_table, check_terms, sums_of_squares
from censtat.experiments.factorial import settings_text
from censtat.experiments.runs import Runs
from censtat.likelihood.terms import parse_terms, with_settings
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

GOALS = ("smaller", "larger", "nominal")


@result
class Taguchi(Plotted):
    """A Taguchi analysis. Its plot shows the mean S/N ratio at each factor's levels.

    Attributes
    ----------
    sn : ndarray
        Each run's signal-to-noise ratio in dB, in order of first appearance.
    runs : Table
        Each run's settings, mean response and S/N ratio.
    responses : Table
        For each factor and level: sn with its delta and rank, and the same for the mean.
    anova : Table
        Of the S/N ratios, with pure sums of squares and percent contributions. The `pooled`
        factors are part of the error.
    best : dict
        Each factor's level with the highest S/N ratio.
    prediction, predicted_mean : float
        The S/N ratio and the mean response there, from the factors that aren't pooled.
    """

    goal: str
    completed: Floats
    predicted: Flags
    sn: Floats
    runs: Table
    responses: Table
    anova: Table
    pooled: tuple[str, ...]
    best: dict[str, Any]
    notes: tuple[str, ...]
    sn_model: LinearModel = field(repr=False)
    _mean_model: LinearModel

    _derived = ("prediction", "predicted_mean", "n_predicted")

    def predict(self, settings: Any = None, /, **levels: Any) -> float:
        """The S/N ratio at the given levels. A factor that isn't given is at its best."""
        return self._at(
            self.sn_model,
            ({} if settings is None else arguments.named_columns(settings, "settings")) | levels,
        )

    def _at(self, model: LinearModel, levels: dict[str, Any]) -> float:
        parse_terms(levels, self.best, "predict")
        codes = {
            name: [model.factors[name].code(name, x)] for name, x in (self.best | levels).items()
        }
        return float(model.at(codes)[0])

    @property
    def prediction(self) -> float:
        return self.predict()

    @property
    def predicted_mean(self) -> float:
        return self._at(self._mean_model, {})

    @property
    def n_predicted(self) -> int:
        return int(self.predicted.sum())

    def summary(self) -> Summary:
        facts = {
            "best": settings_text(self.best),
            "predicted S/N there, dB": self.prediction,
            "predicted mean there": self.predicted_mean,
            "pooled into the error": ", ".join(self.pooled),
        }
        tables = {"Responses": self.responses, "ANOVA of the S/N ratios": self.anova}
        aim = "nominal is best" if self.goal == "nominal" else f"{self.goal} is better"
        return Summary(f"Taguchi analysis, {aim}", facts, tables, self.notes)


def _signal_to_noise(runs: Runs, run: int, y: Floats, goal: str) -> float:
    if goal == "larger":
        if y.min() <= 0:
            raise InputError(
                f"{runs.name(run)}: larger-is-better needs values above 0, not {y.min():g}"
            )
        return float(-10 * np.log10(np.mean(1 / y**2)))
    if goal == "smaller":
        if not y.any():
            raise NoEstimateError(
                f"{runs.name(run)}: every value is 0, so its S/N ratio is infinite"
            )
        return float(-10 * np.log10(np.mean(y**2)))
    if y.min() == y.max() or not y.mean():
        raise NoEstimateError(
            f"{runs.name(run)}: nominal-is-best needs replicates that differ, "
            "and a mean other than 0"
        )
    return float(10 * np.log10(y.mean() ** 2 / y.var(ddof=1)))


def _responses(sn: LinearModel, mean: LinearModel) -> Table:
    sizes = [len(factor.levels) for factor in sn.factors.values()]
    levels = [level for factor in sn.factors.values() for level in factor.levels]
    columns = {
        "factor": np.repeat(list(sn.factors), sizes),
        "level": np.array(levels, dtype=object),
    }
    for name, prefix, model in (("sn", "", sn), ("mean", "mean_", mean)):
        means = [model.at(model.grid([factor])) for factor in model.factors]
        delta = np.array([np.ptp(level_means) for level_means in means])
        columns[name] = np.concatenate(means)
        columns[f"{prefix}delta"] = np.repeat(delta, sizes)
        columns[f"{prefix}rank"] = np.repeat(1 + (delta > delta[:, None]).sum(axis=1), sizes)
    return Table(columns)


def _with_contributions(anova: Table) -> Table:
    df, ss, error = anova["df"], anova["ss"], np.nan_to_num(anova["ms"][-2])
    pure = np.append(ss[:-2] - df[:-2] * error, [ss[-2] + df[:-2].sum() * error, ss[-1]])
    return Table(dict(anova) | {"pure_ss": pure, "percent": 100 * pure / (ss[-1] or np.nan)})


def taguchi(factors: Any, response: SampleLike, *, goal: str, pool: Iterable[str] = ()) -> Taguchi:
    """Analyse a Taguchi experiment whose runs may each have been stopped early (Type II).

    Parameters
    ----------
    factors, response
        As for `factorial`.
    goal : {"smaller", "larger", "nominal"}
        Chooses the S/N ratio: −10 lg mean(y²), −10 lg mean(1/y²) or 10 lg(ȳ²/s²).
    pool : list of str
        Factors whose sums of squares serve as the error.

    Examples
    --------
    >>> data = censtat.datasets.pull_off()
    >>> taguchi({name: data[name] for name in "ABCD"}, data["force"], goal="larger").best
    {'A': 2, 'B': 2, 'C': 3, 'D': 1}
    """
    arguments.choice(goal, "goal", GOALS)
    runs = Runs.of(factors, response)
    y, first = runs.completed(runs.values), runs.first_units
    design = {name: f._replace(codes=f.codes[first]) for name, f in runs.factors.items()}
    terms, pooled = (
        parse_terms(None, design),
        parse_terms(() if pool is None else pool, design, "pool"),
    )
    check_terms(design, terms)
    kept = {name: term for name, term in terms.items() if name not in pooled}
    if not kept or set(pooled) - set(terms):
        raise InputError("pool must name some of the factors, and leave at least one")
    values = [y[units] for _, units in runs.groups.rows()]
    sn = np.array([_signal_to_noise(runs, run, part, goal) for run, part in enumerate(values)])
    means = np.array([part.mean() for part in values])
    full = LinearModel.fitted(design, terms, sn)
    anova, notes = _with_contributions(anova_table(sums_of_squares(design, kept, sn))), runs.notes()
    if y.min() < 0 <= runs.values.min():
        notes.append("MMLP predicts values below 0, which distort the S/N ratios; try regress")
        warn(notes[-1])
    if not anova["df"][-2] and len(kept) == 1:
        notes.append("there is no F test, because one factor uses every degree of freedom")
    elif not anova["df"][-2]:
        smallest = anova["term"][np.argsort(anova["ms"][:-2])[: max(1, len(kept) // 2)]].tolist()
        notes.append(
            "there is no F test, because the design is saturated: the factors use every degree of "
            f"freedom. Pool the smallest effects into the error, as with pool={sorted(smallest)}"
        )
    elif pooled:
        notes.append("pooling the effects that look smallest makes the F tests too optimistic")
    settings = {name: np.array(f.levels, dtype=object)[f.codes] for name, f in design.items()}
    return Taguchi(
        goal=goal,
        completed=y,
        predicted=runs.predicted,
        sn=sn,
        runs=with_settings(settings, {"mean": means, "sn": sn}),
        responses=_responses(full, LinearModel.fitted(design, terms, means)),
        anova=anova,
        pooled=tuple(pooled),
        best=full.best(1),
        notes=tuple(notes),
        sn_model=LinearModel.fitted(design, kept, sn),
        _mean_model=LinearModel.fitted(design, kept, means),
    )
