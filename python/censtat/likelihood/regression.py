"""Censored maximum-likelihood regression."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import field
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from censtat.data.door import SampleLike
from censtat.data.sample import Sample
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.distributions import NORMAL, distribution
from censtat.likelihood.linear import Response, maximise
from censtat.likelihood.separation import Supremum, supremum
from censtat.likelihood.terms import (
    Factor,
    Term,
    declared_categories,
    level_name,
    not_containing,
    parse_terms,
    products,
    require_estimable,
    with_factors,
    with_settings,
)
from censtat.support import arguments
from censtat.support.arguments import Array, Floats
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

_MOST_COEFFICIENTS = 1000


class Design(NamedTuple):
    terms: dict[str, Term]
    categories: dict[str, Factor]

    def _labels(self, name: str) -> list[str]:
        if name not in self.categories:
            return [name]
        return [f"{name}[{level_name(level)}]" for level in self.categories[name].levels[1:]]

    def names(self, term: Term) -> list[str]:
        return [":".join(parts) for parts in product(*map(self._labels, term))]

    def blocks(self, columns: Mapping[str, Array]) -> dict[str, Floats]:
        """`columns` holds numbers, or for a category the index of each row's level."""

        def coded(name: str) -> Floats:
            if name not in self.categories:
                return columns[name][:, None]
            levels = np.arange(1, len(self.categories[name].levels))
            return (columns[name][:, None] == levels).astype(float)  # type: ignore[no-any-return]

        return {name: products(map(coded, term)) for name, term in self.terms.items()}


@result
class Regression(Plotted):
    """A censored regression of the location mu. Its plot is a probability plot of residuals.

    Attributes
    ----------
    coef, se : dict
        By name: "intercept", a numeric factor, or "name[level]". A coefficient that the data
        send to infinity is ±inf, or NaN if it could go either way, and its error is inf.
    tests : Table
        For each term, the likelihood-ratio test given all terms that don't contain it. Each
        takes a further fit, so they are made when first asked for.
    """

    dist: str
    coef: dict[str, float]
    se: dict[str, float]
    sigma: float
    sigma_se: float
    loglik: float
    aic: float
    notes: tuple[str, ...]
    _design: Design
    # The fit is on standardised columns, which `_scaling` makes from the design's own.
    _found: Supremum
    _scaling: Floats
    _columns: Floats
    _response: Response
    _sample: Sample
    residuals: Sample = field(repr=False)

    _derived = ("tests",)

    @cached_property
    def tests(self) -> Table:
        return _tests(self._design, self._columns, self._response, self._found)

    def predict(
        self, factors: Any = None, /, *, p: Any = 0.5, confidence: float = 0.95, **settings: Any
    ) -> Table:
        """The `p` quantile at the given settings, with a two-sided interval.

        Settings come as a mapping, a data frame or keywords, and broadcast with `p`. The
        interval is the large-sample (Wald) one on the y axis; with few failures it is too short.
        """
        law, design = distribution(self.dist), self._design
        given = ({} if factors is None else arguments.named_columns(factors, "factors")) | settings
        needed = list(dict.fromkeys(name for term in design.terms.values() for name in term))
        if missing := [name for name in needed if name not in given]:
            raise InputError(f"predict needs a setting for {', '.join(missing)}")
        parse_terms(settings, needed, "predict")
        arrays = {f"{name} ": arguments.as_array(given[name], name) for name in needed}
        shares = arguments.as_fractions(p, "p", 1e-12, 1 - 1e-12)
        _, (*values, shares) = arguments.broadcast(10**7, **arrays, p=shares)
        at, columns = dict(zip(needed, values, strict=True)), {}
        for name, column in at.items():
            factor = design.categories.get(name)
            codes = factor and np.array([factor.code(name, level) for level in column])
            columns[name] = arguments.as_finite(column, name) if codes is None else codes
        x = np.hstack([np.ones((len(shares), 1)), *design.blocks(columns).values()]) @ self._scaling
        gradient, fitted = np.column_stack([x, law.quantile(shares)]), self._found.maximum
        y = self._response.centre + gradient @ np.append(fitted.coef, fitted.sigma)
        tail = (1 - arguments.fraction(confidence, "confidence", 1e-6, 1 - 1e-9)) / 2
        reach = -NORMAL.quantile(tail) * np.sqrt(np.sum(gradient @ fitted.cov * gradient, axis=1))
        for row in range(len(x) if self._found.blind.size else 0):
            if (limit := self._found.limit(x[row])) is not None:
                y[row], reach[row] = limit, np.nan
        found = {"quantile": y, "lower": y - reach, "upper": y + reach}
        return with_settings(
            at, {"p": shares} | {name: law.from_axis(c) for name, c in found.items()}
        )

    def summary(self) -> Summary:
        coefficients = {"name": list(self.coef), "coef": list(self.coef.values())}
        facts = {
            "data": self._sample.describe(),
            "sigma": f"{self.sigma:.6g} (standard error {self.sigma_se:.3g})",
            "log-likelihood": self.loglik,
            "AIC": self.aic,
        }
        axis = "ln x" if distribution(self.dist).logged else "x"
        tables = {
            f"Coefficients, on {axis}": Table(coefficients | {"se": list(self.se.values())}),
            "Likelihood-ratio tests": self.tests,
        }
        return Summary(f"Censored regression, {self.dist}", facts, tables, self.notes)


def _design(
    columns: Mapping[str, Array],
    declared: Mapping[str, list[Any]],
    terms: Iterable[str] | None,
    categorical: Iterable[str] | None,
) -> tuple[Design, dict[str, Floats]]:
    named, parsed = (
        parse_terms(() if categorical is None else categorical, columns, "categorical"),
        parse_terms(terms, columns),
    )
    categories, coded = {}, {}
    for name in {name for term in parsed.values() for name in term}:
        column = columns[name]
        texts = column.dtype.kind == "O" and any(isinstance(cell, str) for cell in column)
        if name in named or name in declared or texts or column.dtype.kind not in "fiuO":
            categories[name] = Factor.of(name, column, declared.get(name, ()))
        coded[name] = (
            categories[name].codes if name in categories else arguments.as_finite(column, name)
        )
    present = [set(), *map(set, parsed.values())]
    for name, term in parsed.items():
        for factor in (factor for factor in term if factor in categories):
            if set(term) - {factor} not in present:
                margin = ":".join(other for other in term if other != factor)
                raise InputError(f"terms: {name!r} needs the term {margin!r} as well")
        if (
            math.prod(len(categories[f].levels) - 1 for f in term if f in categories)
            > _MOST_COEFFICIENTS
        ):
            raise InputError(f"the term {name!r} has over {_MOST_COEFFICIENTS:,} coefficients")
    if "intercept" in parsed:
        raise InputError("a factor can't be called 'intercept'; the model has one already")
    design = Design(parsed, categories)
    return design, design.blocks(coded)


def _tests(design: Design, x: Floats, response: Response, full: Supremum) -> Table:
    from scipy.special import chdtrc

    owners = np.array(
        ["", *(name for name, term in design.terms.items() for _ in design.names(term))]
    )
    known = {frozenset(design.terms): full.maximum.loglik}
    coef, sigma, _, cov, _ = full.maximum

    def loglik(terms: list[str]) -> float:
        if frozenset(terms) not in known:
            kept = np.isin(owners, ["", *terms])
            # Start from the full fit's quadratic, with sigma widened by what the model loses.
            dropped = np.flatnonzero(~kept)
            pull = np.linalg.lstsq(cov[np.ix_(dropped, dropped)], coef[dropped], rcond=None)[0]
            start, part = (coef - cov[:-1, dropped] @ pull)[kept], x[:, kept]
            lost = 0 if response.law.fixed_scale else np.std(x @ coef - part @ start)
            guess = start, math.hypot(sigma, lost)
            # If no direction separates the full model, none separates a part of it.
            found = (
                supremum(part, response, guess).maximum
                if full.blind.size
                else maximise(part, response, guess)
            )
            known[frozenset(terms)] = found.loglik
        return known[frozenset(terms)]

    others = {name: not_containing(design.terms, name) for name in design.terms}
    chi2 = np.array(
        [max(0, 2 * (loglik([*rest, name]) - loglik(rest))) for name, rest in others.items()], float
    )
    df = np.array([(owners == name).sum() for name in others], int)
    return Table({"term": list(others), "df": df, "chi2": chi2, "p": chdtrc(df, chi2)})


def regress(
    factors: Any,
    response: SampleLike,
    dist: str = "normal",
    *,
    terms: Iterable[str] | None = None,
    categorical: Iterable[str] = (),
) -> Regression:
    """Fit mu as a linear function of factors, with one sigma, under any censoring.

    For the positive families this is the accelerated failure time model.

    Parameters
    ----------
    factors : mapping of columns, or data frame
        Numeric columns are slopes, unless named in `categorical`. A category's first level in
        sorted order is its baseline.
    response
        As the `sample` of `fit`.
    terms : list of str, optional
        Such as ``["A", "B", "A:B"]``. The default is every factor's main effect.

    Examples
    --------
    >>> life = ["31", "44", ">50", ">50", "12", "19", "23", "30"]
    >>> found = regress({"volts": [10, 10, 10, 10, 20, 20, 20, 20]}, life, "weibull")
    >>> round(found.coef["volts"], 3)
    -0.085
    """
    data, columns = with_factors(response, factors)
    sample, law = data.sample, distribution(dist)
    law.check(data)
    design, blocks = _design(columns, declared_categories(factors), terms, categorical)
    rows = Response.of(sample, law)
    used = (sample.count > 0) & (np.isfinite(rows.bounds[0]) | np.isfinite(rows.bounds[1]))
    if not used.any():
        raise NoEstimateError("every value is censored at zero")
    if not used.all():
        rows, blocks = rows.take(used), {name: block[used] for name, block in blocks.items()}
    require_estimable(blocks)
    x = np.asfortranarray(np.hstack([np.ones((used.sum(), 1)), *blocks.values()]))
    means, scales = np.append(0, x[:, 1:].mean(axis=0)), np.append(1, np.ptp(x[:, 1:], axis=0))
    x = (x - means) / scales
    scaling = np.diag(1 / scales)
    scaling[0] -= means / scales
    found = supremum(x, rows)
    coef, sigma, loglik, cov, endless = found.maximum
    if endless:
        raise NoEstimateError(
            "there are only left- and right-censored values, and sigma grows without end; "
            "test over a wider range of levels"
        )
    loglik += rows.log_jacobian
    values, errors = scaling @ coef, np.sqrt(np.abs(np.diag(scaling @ cov[:-1, :-1] @ scaling.T)))
    values[0] += rows.centre
    for index, combination in enumerate(scaling):
        if (limit := found.limit(combination)) is not None:
            values[index], errors[index] = limit, np.inf
    names = ["intercept", *(name for term in design.terms.values() for name in design.names(term))]
    notes = []
    if infinite := [name for name, error in zip(names, errors, strict=True) if error == np.inf]:
        notes.append(
            f"no finite estimate exists for {', '.join(infinite)}: at some settings every unit is "
            "censored. The other coefficients and the likelihood-ratio tests hold"
        )
        warn(notes[0])
    finite = np.abs(x @ found.blind).max(axis=1, initial=0) < 1e-8
    lower, upper = (((bound - x @ coef) / sigma)[finite] for bound in rows.bounds)
    return Regression(
        dist=dist,
        coef=dict(zip(names, values.tolist(), strict=True)),
        se=dict(zip(names, errors.tolist(), strict=True)),
        sigma=float(sigma),
        sigma_se=math.sqrt(cov[-1, -1]),
        loglik=loglik,
        aic=2 * (len(names) + law.n_params - 1 - loglik),
        notes=tuple(notes),
        _design=design,
        _found=found,
        _scaling=scaling,
        _columns=x,
        _response=rows,
        _sample=sample,
        residuals=Sample(lower, upper, rows.units[finite]),
    )
