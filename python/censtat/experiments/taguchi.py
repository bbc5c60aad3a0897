"""Taguchi's parameter design: MMLP on each run, then analysis of its signal-to-noise ratio."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import field
from typing import NamedTuple, get_args

import numpy as np

from censtat.data.coerce import SampleLike
from censtat.errors import InputError, NoEstimateError, warn
from censtat.experiments.anova import (
    REGRESS,
    Decomposition,
    LinearModel,
    SumsOfSquares,
    anova_table,
    check_terms,
    on_rows,
)
from censtat.experiments.runs import Runs
from censtat.experiments.significance import PValues, null_distribution, with_p_values
from censtat.likelihood.regression.design import DesignMatrix, ModelOptions
from censtat.likelihood.regression.factors import (
    Factors,
    LevelOrders,
    settings_table,
    settings_text,
)
from censtat.likelihood.regression.surface import Surface
from censtat.likelihood.regression.terms import parse_terms
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats, refusal
from censtat.support.choices import TaguchiGoal
from censtat.support.messages import Message, Option
from censtat.support.parallel import Seed, SimulationOptions
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

_NOISE = re.compile(
    r"(noise|outer|rausch|stör|bruit|ruido|rumore)(\b|_|\d|en|gr|fa)", re.IGNORECASE
)


class TaguchiModels(NamedTuple):
    sn: Surface
    mean: Surface


@result
class Taguchi(Plotted):
    """A Taguchi analysis. Its plot shows the S/N ratio and the mean at each term's levels.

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
        terms are part of the error. `p` is only a guide; `p_exact` is by permutation, and is NaN
        unless all runs have one size and stopped alike.
    best : dict
        Each factor's level with the highest S/N ratio.
    prediction, predicted_mean : float
        The S/N ratio and the mean response there, from the factors that aren't pooled.
    """

    goal: TaguchiGoal
    completed: Floats
    predicted: Flags
    sn: Floats
    runs: Table
    responses: Table
    anova: Table
    pooled: tuple[str, ...]
    best: dict[str, Hashable]
    seed: int
    notes: tuple[str, ...]
    # With every term, and without the pooled ones.
    full: TaguchiModels = field(repr=False)
    _unpooled: TaguchiModels

    _derived = ("prediction", "predicted_mean", "n_predicted")

    def predict(
        self, settings: Mapping[str, Hashable] | None = None, /, **levels: Hashable
    ) -> float:
        """The S/N ratio at other settings, from the terms that aren't pooled.

        Parameters
        ----------
        settings, **levels
            One level for each of some factors. A factor that isn't given is at its best.

        Returns
        -------
        float
        """
        given = {} if settings is None else arguments.named_columns(settings, "settings")
        return self._at(self._unpooled.sn, given | levels)

    def _at(self, surface: Surface, levels: dict[str, Hashable]) -> float:
        parse_terms(levels, self.best, "predict")
        factors = surface.design.categories
        codes = {
            name: np.array([factors[name].code(name, x)])
            for name, x in (self.best | levels).items()
        }
        return float(surface.at(codes)[0])

    @property
    def sn_model(self) -> Surface:
        """The S/N ratio as the terms that aren't pooled predict it."""
        return self._unpooled.sn

    @property
    def prediction(self) -> float:
        return self.predict()

    @property
    def predicted_mean(self) -> float:
        return self._at(self._unpooled.mean, {})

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
        names = {"p": "p (a guide)"}
        leading = {name: self.anova[name] for name in ("term", "p_exact")}
        anova = leading | {names.get(name, name): column for name, column in self.anova.items()}
        del anova["p_exact_se"]
        tables = {
            "Responses: S/N ratios, and means": self.responses,
            "ANOVA of the S/N ratios": Table(anova),
        }
        aim = "nominal is best" if self.goal == "nominal" else f"{self.goal} is better"
        return Summary(f"Taguchi analysis, {aim}", facts, tables, self.notes)


def _without_noise(factors: Factors, terms: Iterable[str] | None) -> tuple[Factors, list[str]]:
    """The control factors, and the names of the columns that are called noise."""
    columns = arguments.named_columns(factors, "factors")
    in_terms = {name for term in parse_terms(terms or (), columns).values() for name in term}
    noise = [name for name in columns if _NOISE.match(name) and name not in in_terms]
    return {name: column for name, column in columns.items() if name not in noise}, noise


def _signal_to_noise(runs: Runs, run: int, y: Floats, goal: TaguchiGoal) -> float:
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


def _responses(surfaces: TaguchiModels, factors: list[str]) -> Table:
    levels = [surfaces.sn.design.categories[name].levels for name in factors]
    sizes = list(map(len, levels))
    columns = {
        "factor": np.repeat(factors, sizes),
        "level": np.array([level for own in levels for level in own], dtype=object),
    }
    for name, prefix, surface in (("sn", "", surfaces.sn), ("mean", "mean_", surfaces.mean)):
        means = [surface.at(surface.grid([factor])) for factor in factors]
        delta = np.array([np.ptp(level_means) for level_means in means])
        columns[name] = np.concatenate(means)
        columns[f"{prefix}delta"] = np.repeat(delta, sizes)
        columns[f"{prefix}rank"] = np.repeat(1 + (delta > delta[:, None]).sum(axis=1), sizes)
    return Table(columns)


def _permutation_test(
    design: DesignMatrix, pooled: list[str], sn: Floats, simulation: SimulationOptions
) -> PValues:
    """Of the terms that aren't pooled. If the smallest were pooled, each shuffle pools its own."""
    decomposition = Decomposition.of(design)
    is_pooled = np.isin(list(design.terms), pooled)
    df = np.array([design.df(term) for term in design.terms.values()])

    def sums(responses: Floats) -> tuple[Floats, SumsOfSquares]:
        squares = decomposition.squares(responses)
        return np.column_stack([squares[name].ss for name in design.terms]), squares["error"]

    def smallest(ss: Floats) -> Flags:
        return np.argsort(np.argsort(ss / df, axis=1), axis=1) < len(pooled)

    own = sums(sn[None])[0][0] / df
    was_chosen = own[is_pooled].max(initial=0) <= own[~is_pooled].min()

    def ratios(responses: Floats) -> Floats:
        ss, error = sums(responses)
        in_the_error = smallest(ss) if was_chosen else np.tile(is_pooled, (len(ss), 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            error_ms = (error.ss + (ss * in_the_error).sum(axis=1)) / (error.df + in_the_error @ df)
            return np.where(in_the_error, np.nan, ss / df / error_ms[:, None])[:, ~is_pooled]

    null = null_distribution(
        lambda draws: ratios(sn[np.argsort(draws, axis=1)]), len(sn), simulation
    )
    return PValues.of(ratios(sn[None])[0], null)


def _p_value_note(anova: Table) -> str:
    n_terms = anova.n_rows - 2
    if not anova["df"][-2] and n_terms == 1:
        return "there is no F test, because one factor uses every degree of freedom"
    if not anova["df"][-2]:
        smallest = anova["term"][np.argsort(anova["ms"][:-2])[: n_terms // 2]].tolist()
        return Message(
            "there is no F test, because the design is saturated: the terms use every degree of "
            "freedom. Pool the smallest into the error, as with ",
            Option("pool", sorted(smallest)),
        )
    guide = (
        "p is only a guide: S/N ratios aren't normal, and pooling the effects that look smallest "
        "makes the F tests too optimistic"
    )
    if np.isnan(anova["p_exact"][0]):
        return f"{guide}. There is no p_exact unless all runs have one size and stopped alike"
    return (
        f"{guide}. p_exact shuffles the runs, and allows for that pooling; it is exact if no "
        "factor has an effect, and otherwise approximate"
    )


def _best(sn: Surface, pooled: list[str], blocks: list[str]) -> dict[str, Hashable]:
    """A pooled factor still has a best level, but a pooled interaction is left out."""
    terms = sn.design.terms
    deciding = sn.with_only(name for name in terms if len(terms[name]) == 1 or name not in pooled)
    return deciding.levels(deciding.best(1, blocks))


def _with_contributions(anova: Table) -> Table:
    df, ss, error = anova["df"], anova["ss"], np.nan_to_num(anova["ms"][-2])
    pure = np.append(ss[:-2] - df[:-2] * error, [ss[-2] + df[:-2].sum() * error, ss[-1]])
    return Table(dict(anova) | {"pure_ss": pure, "percent": 100 * pure / (ss[-1] or np.nan)})


def taguchi(
    factors: Factors,
    response: SampleLike,
    *,
    goal: TaguchiGoal,
    pool: Iterable[str] = (),
    terms: Iterable[str] | None = None,
    blocks: Iterable[str] | None = None,
    levels: LevelOrders | None = None,
    rng: Seed = None,
    threads: int | None = None,
) -> Taguchi:
    """Analyse a Taguchi experiment whose runs may each have been stopped early (Type II).

    Parameters
    ----------
    factors, response, terms, blocks, levels, rng, threads
        As for `factorial`. A column called noise gives replicates, unless a term names it.
    goal : {"smaller", "larger", "nominal"}
        Chooses the S/N ratio: −10 lg mean(y²), −10 lg mean(1/y²) or 10 lg(ȳ²/s²).
    pool : list of str
        Terms whose sums of squares serve as the error.

    Returns
    -------
    Taguchi

    Raises
    ------
    InputError
        As for `factorial`.
    NoEstimateError
        If a run's S/N ratio is infinite.

    References
    ----------
    Yang and Tong (2006), as for `mmlp`. Phadke, *Quality Engineering Using Robust Design* (1989).

    Examples
    --------
    >>> data = censtat.datasets.pull_off()
    >>> taguchi({name: data[name] for name in "ABCD"}, data["force"], goal="larger").best
    {'A': 2, 'B': 2, 'C': 3, 'D': 1}
    """
    arguments.choice(goal, "goal", get_args(TaguchiGoal))
    terms = terms if terms is None or isinstance(terms, str) else list(terms)
    controls, noise = _without_noise(factors, terms)
    runs = Runs.of(controls, response, ModelOptions(terms, blocks, levels or {}))
    simulation = SimulationOptions.of(rng, threads)
    y, design = runs.completed(runs.values), on_rows(runs.layout.design, runs.first_units)
    check_terms(design)
    named = list(map(set, parse_terms(pool or (), design.categories, "pool").values()))
    pooled = [name for name, term in design.terms.items() if set(term) in named]
    unpooled = design.with_only([name for name in design.terms if name not in pooled])
    if not unpooled.terms or len(pooled) < len(named):
        raise refusal("pool", " must name some of the terms, and leave at least one")
    values = [y[units] for _, units in runs.groups.rows()]
    sn = np.array([_signal_to_noise(runs, run, part, goal) for run, part in enumerate(values)])
    means = np.array([part.mean() for part in values])
    anova = _with_contributions(anova_table(Decomposition.of(unpooled).squares(sn[None])))
    tests = PValues(np.zeros(0), np.zeros(0))
    if len(runs.by_censoring()) == 1 and not np.isnan(anova["f"][0]):
        tests = _permutation_test(design, pooled, sn, simulation)
    anova, notes = with_p_values(anova, *tests), runs.notes()
    notes += [
        f"{name!r} is taken as noise, so its levels are each run's replicates" for name in noise
    ]
    if runs.groups.sizes.max() == 1:
        notes.append(
            "each run has one value, so its S/N ratio says nothing of spread; if a column is a "
            "noise factor, leave it out of the factors"
        )
    if y.min() < 0 <= runs.values.min():
        notes.append(
            Message("MMLP predicts values below 0, which distort the S/N ratios; try ", REGRESS)
        )
        warn(notes[-1])
    full, reduced = (
        TaguchiModels(LinearModel.fitted(own, sn).surface, LinearModel.fitted(own, means).surface)
        for own in (design, unpooled)
    )
    settings = {
        name: np.array(f.levels, dtype=object)[f.codes] for name, f in design.categories.items()
    }
    return Taguchi(
        goal=goal,
        completed=y,
        predicted=runs.predicted,
        sn=sn,
        runs=settings_table(settings, {"mean": means, "sn": sn}),
        responses=_responses(full, design.factors),
        anova=anova,
        pooled=tuple(pooled),
        best=_best(full.sn, pooled, runs.layout.blocks),
        seed=simulation.seed,
        notes=(*notes, _p_value_note(anova)),
        full=full,
        _unpooled=reduced,
    )
