"""Censored maximum-likelihood regression."""

import math
from collections.abc import Iterable, Mapping
from typing import get_args

import numpy as np

from censtat.data.coerce import SampleLike
from censtat.data.dataset import Dataset
from censtat.data.worksheet import Worksheet
from censtat.errors import warn
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.regression.design import DesignMatrix, ModelOptions
from censtat.likelihood.regression.factors import (
    Factor,
    Factors,
    LevelOrders,
    declared_categories,
    with_factors,
)
from censtat.likelihood.regression.fitted_model import FittedModel
from censtat.likelihood.regression.model import Regression
from censtat.likelihood.regression.solver import Response
from censtat.likelihood.regression.terms import Variable, parse_terms
from censtat.support import arguments
from censtat.support.arguments import Array
from censtat.support.choices import DistributionName, Goal
from censtat.support.parallel import Seed, SimulationOptions


def _is_categorical(column: Array) -> bool:
    if column.dtype.kind == "O":
        return any(isinstance(cell, str) for cell in column)
    return column.dtype.kind not in "fiu"


def _with_curvature(
    design: DesignMatrix, sheet: Worksheet, columns: Mapping[str, Array], *, may_add_squares: bool
) -> DesignMatrix:
    """A straight line can only ever choose an outer level, so an experiment's slopes may curve."""
    slopes = {name: Factor.of(name, columns[name]) for name in design.slopes}
    centred = sheet.centred({name: factor.codes for name, factor in slopes.items()})
    if may_add_squares:
        curved = [name for name in slopes if len(slopes[name].levels) > 2 and name not in centred]
        squares = {square.name: square for square in (Variable(name, "square") for name in curved)}
        terms = design.terms | {name: (name,) for name in squares}
        design = design._replace(terms=terms, variables=design.variables | squares)
    has_a_square = any(design.variables.get(Variable(name, "square").name) for name in centred)
    if centred and not has_a_square:
        return design.with_curvature({name: slopes[name].levels[1] for name in centred})
    return design


def regression_design(
    columns: Mapping[str, Array],
    declared: LevelOrders,
    options: ModelOptions,
    *,
    is_an_experiment: bool,
) -> tuple[DesignMatrix, Worksheet]:
    """`declared` are the columns that a data frame calls categorical."""
    terms, sheet = options.terms_and_worksheet(
        columns, functions=True, is_an_experiment=is_an_experiment
    )
    categorical = {
        *parse_terms(options.categorical, columns, "categorical"),
        *parse_terms(options.levels, columns, "levels"),
        *sheet.blocks,
        *declared,
    }
    variables = {name: Variable.of(name, columns) for term in terms.values() for name in term}
    design = DesignMatrix(terms, {}, variables)
    for name in design.factors:
        if name in categorical or _is_categorical(columns[name]):
            order = declared.get(name, ())
            design.categories[name] = Factor.of(name, columns[name], order).ordered(
                name, options.levels, from_low_to_high=is_an_experiment and not order
            )
    design.check()
    if is_an_experiment:
        design = _with_curvature(design, sheet, columns, may_add_squares=options.terms is None)
    return design, sheet


def regress(
    factors: Factors,
    response: SampleLike,
    dist: DistributionName = "normal",
    *,
    terms: Iterable[str] | None = None,
    categorical: Iterable[str] = (),
    goal: Goal | None = None,
    blocks: Iterable[str] | None = None,
    levels: LevelOrders | None = None,
    rng: Seed = None,
    threads: int | None = None,
) -> Regression:
    """Fit mu as a linear function of factors, with one sigma, under any censoring.

    For the positive families this is the accelerated failure time model.

    Parameters
    ----------
    factors : mapping of columns, or data frame
        Numeric columns are slopes, unless named in `categorical`. A category's first level in
        sorted order is its baseline.
    response, dist
        As the `sample` and `dist` of `fit`.
    terms : list of str, optional
        Such as ``["A", "B", "A:B"]``, or ``["A*B"]`` for the same. A slope may be ``log(x)``,
        ``1/x``, ``x^2`` or ``arrhenius(x)``, which takes °C and has its coefficient in eV.
        The default is every factor's main effect.
    categorical : list of str, optional
    goal : {"smaller", "larger"}, optional
        Asks for the best of the tested settings. The factors are then read as an experiment's,
        as by `factorial`, and by default a slope with over two levels gets its square too.
    blocks : list of str, optional
        Factors that are adjusted for, and are never a best setting.
    levels : mapping, optional
        A category's levels in order, with its baseline first.
    rng, threads
        For the simulations behind the result's tests and bounds.

    Returns
    -------
    Regression

    Raises
    ------
    InputError
        If a term can't be estimated from these settings, or can't take one of them.
    NoEstimateError
        If the likelihood has no maximum. The message says why.

    References
    ----------
    Meeker, Escobar and Pascual, *Statistical Methods for Reliability Data*, 2nd edition (2022).

    Examples
    --------
    >>> life = ["31", "44", ">50", ">50", "12", "19", "23", "30"]
    >>> found = regress({"volts": [10, 10, 10, 10, 20, 20, 20, 20]}, life, "weibull")
    >>> round(found.coef["volts"], 3)
    -0.085
    """
    data, columns = with_factors(response, factors)
    law, simulation = distribution(dist), SimulationOptions.of(rng, threads)
    if goal is not None:
        arguments.choice(goal, "goal", get_args(Goal))
    options = ModelOptions(terms, blocks, levels or {}, categorical or ())
    design, sheet = regression_design(
        columns, declared_categories(factors), options, is_an_experiment=goal is not None
    )
    return fitted_regression(data, columns, law, design, sheet, goal, simulation)


def fitted_regression(
    data: Dataset,
    columns: Mapping[str, Array],
    law: Distribution,
    design: DesignMatrix,
    sheet: Worksheet,
    goal: Goal | None,
    simulation: SimulationOptions,
) -> Regression:
    law.check(data)
    sample = data.sample
    coded = design.coded_data(columns)
    x = design.matrix(coded, len(sample.lower), data.origin.name)
    fitted = FittedModel.of(x, design.column_terms, Response.of(sample, law))
    names, (values, cov) = design.coefficient_names, fitted.coefficients()
    errors, notes = np.sqrt(np.abs(np.diag(cov)))[:-1], list(sheet.notes)
    if design.centre:
        notes.append(
            "centre points test the curvature; the best settings are among the outer levels"
        )
    for variable in design.variables.values():
        if warning := variable.unit_warning(coded[variable.factor]):
            notes.append(warning)
            warn(warning)
    if infinite := [name for name, error in zip(names, errors, strict=True) if error == np.inf]:
        notes.append(
            f"no finite estimate exists for {', '.join(infinite)}: at some settings every unit is "
            "censored. The other coefficients and the likelihood-ratio tests hold"
        )
        warn(notes[-1])
    return Regression(
        dist=law.name,
        coef=dict(zip(names, values.tolist(), strict=True)),
        se=dict(zip(names, errors.tolist(), strict=True)),
        sigma=float(fitted.mle.sigma),
        sigma_se=math.sqrt(cov[-1, -1]),
        cov=cov,
        loglik=fitted.mle.loglik,
        aic=2 * (len(names) + law.n_params - 1 - fitted.mle.loglik),
        goal=goal,
        blocks=tuple(sheet.blocks),
        notes=tuple(notes),
        design=design,
        coded=coded,
        sample=sample,
        _fitted=fitted,
        _simulation=simulation,
    )
