"""Censored maximum-likelihood regression."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from censtat.data.coerce import SampleLike
from censtat.data.dataset import Dataset
from censtat.data.factor_levels import low_to_high
from censtat.data.worksheet import Worksheet
from censtat.errors import warn
from censtat.likelihood.confidence_limits import FittedModel
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.regression.model import Regression
from censtat.likelihood.regression.solver import Response
from censtat.likelihood.regression.terms import (
    Factor,
    Factors,
    Variable,
    declared_categories,
    parse_terms,
    stated_order,
    with_blocks,
    with_factors,
)
from censtat.support import arguments
from censtat.support.arguments import Array
from censtat.support.parallel import Seed, SimulationOptions


class Specified(NamedTuple):
    design: DesignMatrix
    blocks: list[str]
    notes: list[str]


def _with_bends(
    design: DesignMatrix, sheet: Worksheet, columns: Mapping[str, Array], *, may_add_squares: bool
) -> Specified:
    """A straight line can only ever choose an outer level, so an experiment's slopes may bend."""
    slopes = [name for name in design.factors if name not in design.categories]
    levelled = {name: Factor.of(name, columns[name]) for name in slopes}
    centred = sheet.centred({name: factor.codes for name, factor in levelled.items()})
    notes = list(sheet.notes)
    if may_add_squares:
        bending = [
            name for name in slopes if len(levelled[name].levels) > 2 and name not in centred
        ]
        squares = {square.name: square for square in (Variable(name, "square") for name in bending)}
        terms = design.terms | {name: (name,) for name in squares}
        design = design._replace(terms=terms, variables=design.variables | squares)
    has_a_square = any(design.variables.get(Variable(name, "square").name) for name in centred)
    if centred and not has_a_square:
        design = design.with_curvature({name: levelled[name].levels[1] for name in centred})
        notes.append(
            "centre points test the curvature; the best settings are among the outer levels"
        )
    return Specified(design, sheet.blocks, notes)


class ModelOptions(NamedTuple):
    terms: Iterable[str] | None
    categorical: Iterable[str]
    blocks: Iterable[str] | None
    levels: Mapping[str, Sequence[Any]]
    is_an_experiment: bool

    def _orders(
        self, design: DesignMatrix, columns: Mapping[str, Array], declared: Mapping[str, list[Any]]
    ) -> DesignMatrix:
        categories = {}
        for name, factor in design.categories.items():
            order = factor.levels
            if name in self.levels:
                order = stated_order(name, order, self.levels[name])
            elif self.is_an_experiment and not declared.get(name):
                order = low_to_high(order)
            categories[name] = (
                factor if order == factor.levels else Factor.of(name, columns[name], order)
            )
        return design._replace(categories=categories)

    def specified(
        self, columns: Mapping[str, Array], declared: Mapping[str, list[Any]]
    ) -> Specified:
        """`declared` are the categories that a data frame calls so, with any order of theirs."""
        terms = None if self.terms is None else parse_terms(self.terms, columns, functions=True)
        blocks = None if self.blocks is None else list(parse_terms(self.blocks, columns, "blocks"))
        sheet = Worksheet(list(columns), blocks or [], [])
        if self.is_an_experiment:
            parts = (name for term in (terms or {}).values() for name in term)
            sheet = Worksheet.of(
                columns, {Variable.of(name, columns).factor for name in parts}, blocks
            )
        if terms is None:
            terms = parse_terms(None, sheet.factors)
        levelled = [
            *parse_terms(self.categorical, columns, "categorical"),
            *parse_terms(self.levels, columns, "levels"),
            *sheet.blocks,
        ]
        design = DesignMatrix.of(
            columns, declared, with_blocks(terms, sheet.blocks), dict.fromkeys(levelled)
        )
        design = self._orders(design, columns, declared)
        if self.is_an_experiment:
            return _with_bends(design, sheet, columns, may_add_squares=self.terms is None)
        return Specified(design, sheet.blocks, [])


def regress(
    factors: Factors,
    response: SampleLike,
    dist: str = "normal",
    *,
    terms: Iterable[str] | None = None,
    categorical: Iterable[str] = (),
    goal: str | None = None,
    blocks: Iterable[str] | None = None,
    levels: Mapping[str, Sequence[Any]] | None = None,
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
    law, running = distribution(dist), SimulationOptions.of(rng, threads)
    if goal is not None:
        arguments.choice(goal, "goal", ("smaller", "larger"))
    asked = ModelOptions(terms, categorical or (), blocks, levels or {}, goal is not None)
    return fitted_regression(
        data, columns, law, asked.specified(columns, declared_categories(factors)), goal, running
    )


def fitted_regression(
    data: Dataset,
    columns: Mapping[str, Array],
    law: Distribution,
    specified: Specified,
    goal: str | None,
    running: SimulationOptions,
) -> Regression:
    law.check(data)
    sample, design = data.sample, specified.design
    coded = design.coded_data(columns)
    x = design.matrix(coded, len(sample.lower), data.origin.name)
    fitted = FittedModel.of(x, design.owners, Response.of(sample, law))
    names, (values, cov) = design.coefficient_names, fitted.coefficients()
    errors, notes = np.sqrt(np.abs(np.diag(cov)))[:-1], list(specified.notes)
    for variable in design.variables.values():
        if doubt := variable.unit_doubt(coded[variable.factor]):
            notes.append(doubt)
            warn(doubt)
    if infinite := [name for name, error in zip(names, errors, strict=True) if error == np.inf]:
        notes.append(
            f"no finite estimate exists for {', '.join(infinite)}: at some settings every unit is "
            "censored. The other coefficients and the likelihood-ratio tests hold"
        )
        warn(notes[-1])
    maximum = fitted.found.maximum
    return Regression(
        dist=law.name,
        coef=dict(zip(names, values.tolist(), strict=True)),
        se=dict(zip(names, errors.tolist(), strict=True)),
        sigma=float(maximum.sigma),
        sigma_se=math.sqrt(cov[-1, -1]),
        cov=cov,
        loglik=maximum.loglik,
        aic=2 * (len(names) + law.n_params - 1 - maximum.loglik),
        goal=goal,
        blocks=tuple(specified.blocks),
        notes=tuple(notes),
        design=design,
        fitted=fitted,
        coded=coded,
        sample=sample,
        running=running,
    )
