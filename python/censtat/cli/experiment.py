"""censtat experiment."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias, get_args

import censtat
from censtat.cli.shared.analysis import Analysis, Outcomes
from censtat.cli.shared.declare import command
from censtat.cli.shared.factors import (
    Terms,
    select_factors,
    settings_of,
    with_its_warnings,
    with_settings,
)
from censtat.cli.shared.options import File, ReadingOptions, Rng, Threads, names_given, split_names
from censtat.cli.shared.outputs import Outputs
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.errors import InputError, NotTypeTwoError
from censtat.experiments.layout import ExperimentLayout
from censtat.files.log import ReadingLog
from censtat.likelihood.distributions import distribution
from censtat.likelihood.regression.design import ModelOptions
from censtat.likelihood.regression.regress import fitted_regression, regression_design
from censtat.support.arguments import Help, choice
from censtat.support.choices import DistributionName, Goal, TaguchiGoal, Transform
from censtat.support.messages import Message
from censtat.support.parallel import SimulationOptions
from censtat.support.result import Result

_Method: TypeAlias = Literal["factorial", "taguchi", "regress"]
# The options that only one method takes.
_ONLY_FOR: dict[str, _Method] = {
    "transform": "factorial",
    "pool": "taguchi",
    "dist": "regress",
    "categorical": "regress",
}
_WHY_REGRESSION = (
    "MMLP needs every censored run to stop at its second failure or a later one, so this is a "
    "censored regression; --dist chooses its distribution"
)


@dataclass(frozen=True)
class _ModelFlags:
    factors: Annotated[tuple[str, ...], Help("All other columns if left out.", "COLUMNS")] = ()
    terms: Annotated[
        tuple[str, ...], Help("Such as A,B,A:B or A*B; main effects if left out.")
    ] = ()
    goal: Annotated[TaguchiGoal | None, Help("What is better.")] = None
    blocks: Annotated[tuple[str, ...], Help("The blocks; found if called so.", "COLUMNS")] = ()
    levels: Annotated[tuple[str, ...], Help("A factor's own order.", "NAME=LOW,HIGH")] = ()
    transform: Annotated[Transform | None, Help("Factorial: the response's scale.")] = None
    pool: Annotated[tuple[str, ...], Help("Taguchi: pooled into the error.", "TERMS")] = ()
    dist: Annotated[
        DistributionName | None, Help("Regress: the distribution; normal if left out.")
    ] = None
    categorical: Annotated[tuple[str, ...], Help("Regress: numbers as levels.", "FACTORS")] = ()
    rng: Rng = None
    threads: Threads = None

    def check(self, method: _Method) -> None:
        for name in names_given(self):
            if _ONLY_FOR.get(name, method) != method:
                raise InputError(f"--{name} doesn't apply to --method {method}")
        if method == "taguchi" and self.goal is None:
            raise InputError("--method taguchi needs --goal")


def _stated_levels(analysis: Analysis, texts: Iterable[str]) -> dict[str, list[str]]:
    stated: dict[str, list[str]] = {}
    for text in texts:
        name, equals, listed = text.partition("=")
        if not equals:
            raise InputError(f"--levels takes NAME=LOW,HIGH, not {text!r}")
        if (factor := analysis.sheet.find(name.strip(), "levels")) in stated:
            raise InputError(f"--levels is given twice for {factor!r}")
        stated[factor] = split_names([listed])
    return stated


class _Experiment:
    """A worksheet's factors and response, and each way to analyse them."""

    def __init__(self, analysis: Analysis, flags: _ModelFlags, method: _Method) -> None:
        self.flags = flags
        terms = Terms.of(analysis, "terms", flags.terms)
        pool = Terms.of(analysis, "pool", flags.pool)
        categorical = Terms.of(analysis, "categorical", flags.categorical)
        blocks = Terms.of(analysis, "blocks", flags.blocks)
        self.terms, self.blocks = terms.texts or None, blocks.texts or None
        self.pool, self.categorical = pool.texts, categorical.texts
        self.levels = _stated_levels(analysis, flags.levels)
        factors = Terms.of(analysis, "factors", flags.factors).columns
        named = [*factors, *terms.columns, *pool.columns, *categorical.columns, *blocks.columns]
        self.names = select_factors(analysis, named, takes_the_rest=not factors)
        slopes = set(self.names) - {*categorical.texts, *blocks.texts, *self.levels}
        self.data = with_settings(analysis, self.names, slopes if method == "regress" else ())

    @property
    def goal(self) -> Goal | None:
        """Only Taguchi's method has a nominal goal."""
        goals: tuple[Goal, ...] = get_args(Goal)
        return None if self.flags.goal is None else choice(self.flags.goal, "goal", goals)

    def factorial(self, data: Dataset) -> Result:
        return censtat.factorial(
            settings_of(data, self.names),
            data,
            terms=self.terms,
            goal=self.goal,
            transform=self.flags.transform,
            blocks=self.blocks,
            levels=self.levels,
            rng=self.flags.rng,
            threads=self.flags.threads,
        )

    def taguchi(self, data: Dataset) -> Result:
        assert self.flags.goal is not None
        return censtat.taguchi(
            settings_of(data, self.names),
            data,
            goal=self.flags.goal,
            pool=self.pool,
            terms=self.terms,
            blocks=self.blocks,
            levels=self.levels,
            rng=self.flags.rng,
            threads=self.flags.threads,
        )

    def regress(self, data: Dataset) -> Result:
        found = censtat.regress(
            settings_of(data, self.names),
            data,
            self.flags.dist or "normal",
            terms=self.terms,
            categorical=self.categorical,
            goal=self.goal,
            blocks=self.blocks,
            levels=self.levels,
            rng=self.flags.rng,
            threads=self.flags.threads,
        )
        return with_its_warnings(found)

    def factorial_by_regression(self, data: Dataset) -> Result:
        """The factorial's own model, with its censoring left to the likelihood."""
        columns = settings_of(data, self.names)
        options = ModelOptions(self.terms, self.blocks, {})
        layout = ExperimentLayout.of(columns, {}, options)
        centred = layout.sheet.centred(layout.design.codes)
        several = [name for name, factor in layout.as_given.items() if len(factor.levels) > 2]
        categorical = [name for name in several if name not in centred]
        options = options._replace(levels=self.levels, categorical=categorical)
        design, sheet = regression_design(columns, {}, options, is_an_experiment=True)
        sheet.notes.insert(0, _WHY_REGRESSION)
        law = distribution("lognormal" if self.flags.transform else "normal")
        simulation = SimulationOptions.of(self.flags.rng, self.flags.threads)
        return with_its_warnings(
            fitted_regression(data, columns, law, design, sheet, self.goal, simulation)
        )


def _falling_back(
    analysis: Analysis, worksheet: _Experiment, error: NotTypeTwoError
) -> Outcomes[Result]:
    why = Message("MMLP doesn't apply, since ", error.cause, "; censored regression is used")
    analysis.say(ReadingLog([why]))
    if (transform := worksheet.flags.transform) not in (None, "log"):
        raise InputError(
            f"these runs need regression, which has no --transform {transform}; "
            "give --method regress with a --dist"
        )
    return analysis.each(worksheet.factorial_by_regression, worksheet.data)


@command
def experiment(
    file: File,
    *,
    method: Annotated[
        _Method | None,
        Help(
            "MMLP with ANOVA or S/N ratios, or censored regression. "
            "If left out: factorial where MMLP applies, else regress."
        ),
    ] = None,
    flags: _ModelFlags,
    censoring_levels: CensoringLevels,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Analyse a designed experiment with censored responses.

    \b
    Example:
      censtat experiment camber.csv --column camber --terms A,B,C,D,E,F,B:D --goal smaller
    """
    chosen = method or ("regress" if flags.dist else "factorial")
    flags.check(chosen)
    analysis = Analysis(file, reading, outputs, censoring_levels)
    worksheet = _Experiment(analysis, flags, chosen)
    routes = {
        "factorial": worksheet.factorial,
        "taguchi": worksheet.taguchi,
        "regress": worksheet.regress,
    }
    try:
        outcomes = analysis.each(routes[chosen], worksheet.data)
    except NotTypeTwoError as error:
        if method:
            raise
        outcomes = _falling_back(analysis, worksheet, error)
    analysis.finish("Experiment", outcomes)
