"""Censored maximum-likelihood regression."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.door import SampleLike
from censtat.errors import warn
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fitted_model import FittedModel
from censtat.likelihood.linear import Response
from censtat.likelihood.regression import Regression
from censtat.likelihood.specification import Arguments, Specified
from censtat.likelihood.terms import (
    Factors,
    declared_categories,
    with_factors,
)
from censtat.support import arguments
from censtat.support.arguments import Array
from censtat.support.jobs import Running, Seed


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
    law, running = distribution(dist), Running.of(rng, threads)
    if goal is not None:
        arguments.choice(goal, "goal", ("smaller", "larger"))
    asked = Arguments(terms, categorical or (), blocks, levels or {}, goal is not None)
    return fitted_regression(
        data, columns, law, asked.specified(columns, declared_categories(factors)), goal, running
    )


def fitted_regression(
    data: Dataset,
    columns: Mapping[str, Array],
    law: Distribution,
    specified: Specified,
    goal: str | None,
    running: Running,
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
