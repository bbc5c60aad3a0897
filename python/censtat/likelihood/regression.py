"""Censored maximum-likelihood regression."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.door import SampleLike
from censtat.data.sample import Sample
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.design import Design
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fitted_model import METHODS, FittedModel, Limits
from censtat.likelihood.grounds import Grounds
from censtat.likelihood.linear import Response
from censtat.likelihood.separation import supremum
from censtat.likelihood.term_tests import term_tests
from censtat.likelihood.terms import (
    declared_categories,
    parse_terms,
    require_estimable,
    with_factors,
    with_settings,
)
from censtat.support import arguments
from censtat.support.arguments import Array, Floats
from censtat.support.jobs import Progress, Running, Seed
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

_MOST_SETTINGS = 10**7


class _Asked(NamedTuple):
    """The settings of a question, as given and as standardised columns, with its shares."""

    settings: dict[str, Array]
    x: Floats
    shares: Floats


@result
class Regression(Plotted):
    """A censored regression of the location mu. Its plot is a probability plot of residuals.

    Attributes
    ----------
    coef, se : dict
        By name: "intercept", a numeric factor, or "name[level]". A coefficient that the data
        send to infinity is ±inf, or NaN if it could go either way, and its error is inf.
    tests : Table
        For each term, given all terms that don't contain it: its `df`, the likelihood ratio
        `chi2`, and a true `p` with its Monte Carlo error `p_se`. That is the F test's for complete
        normal data, and is otherwise simulated. `p_chi2` is the large-sample p. The tests take
        further fits, so they are made when first asked for.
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
    _fitted: FittedModel
    _sample: Sample
    _running: Running

    _derived = ("tests",)

    @cached_property
    def tests(self) -> Table:
        return term_tests(self._design, self._fitted, self._running)

    @property
    def residuals(self) -> Sample:
        """The standardised residuals of the rows whose fitted value is finite."""
        x, _, response, found = self._fitted
        finite = np.abs(x @ found.blind).max(axis=1, initial=0) < 1e-8
        fitted = x @ found.maximum.coef
        lower, upper = ((y - fitted)[finite] / self.sigma for y in (response.lower, response.upper))
        return Sample(lower, upper, response.units[finite])

    @property
    def _law(self) -> Distribution:
        return self._fitted.response.law

    def _asked(
        self, question: str, factors: Any, keywords: dict[str, Any], shares: Floats
    ) -> _Asked:
        needed = self._design.factors
        given = {} if factors is None else arguments.named_columns(factors, "factors")
        given |= keywords
        if missing := [name for name in needed if name not in given]:
            raise InputError(f"{question} needs a setting for {', '.join(missing)}")
        parse_terms(keywords, needed, question)
        # The space keeps a factor apart from p.
        arrays = {f"{name} ": arguments.as_array(given[name], name) for name in needed}
        _, (*columns, shares) = arguments.broadcast(_MOST_SETTINGS, **arrays, p=shares)
        settings = dict(zip(needed, columns, strict=True))
        x = self._design.matrix_at(settings, len(shares)) @ self._fitted.scaling
        return _Asked(settings, x, shares)

    def _own_options(
        self, factors: Any, keywords: dict[str, Any], **options: Any
    ) -> dict[str, Any]:
        """The options, less those that are a factor's name, which go among the `keywords`."""
        in_the_mapping = {} if factors is None else arguments.named_columns(factors, "factors")
        for name in options:
            if (
                name in self._design.factors
                and name not in in_the_mapping
                and options[name] is not None
            ):
                keywords[name], options[name] = options[name], None
        if options["method"] is not None:
            arguments.choice(options["method"], "method", METHODS)
        return options

    def _limits(
        self, x: Floats, z: Floats, upper: Array, confidence: float, options: dict[str, Any]
    ) -> Limits:
        running = self._running.changed(options["rng"], options["threads"], options["progress"])
        limits = self._fitted.limits(x, z, upper, confidence, options["method"], running)
        value = self._law.from_axis(limits.value)
        return limits._replace(
            value=value, mc_error=self._law.error_from_axis(limits.mc_error, value)
        )

    def predict(
        self,
        factors: Any = None,
        /,
        *,
        p: ArrayLike = 0.5,
        confidence: float = 0.95,
        method: str | None = None,
        rng: Seed = None,
        threads: int | None = None,
        progress: Progress = None,
        **settings: Any,
    ) -> Table:
        """The `p` quantile at the given settings, with a two-sided interval of equal tails.

        Parameters
        ----------
        factors, **settings
            The settings, as a mapping, a data frame or keywords. They broadcast with `p`.
        method : {None, "calibrated", "likelihood_ratio", "wald"}
            None is exact for complete normal and lognormal data, and calibrated otherwise. The
            last two are large-sample intervals, which are too short with few failures.
        rng, threads, progress
            For the simulation; by default as given to `regress`.

        Returns
        -------
        Table
            The settings, p, quantile, lower, upper, mc_error (the larger of the two ends') and
            guarantee. An end is infinite, with a warning, where the data exclude nothing.
        """
        options = self._own_options(
            factors, settings, method=method, rng=rng, threads=threads, progress=progress
        )
        asked = self._asked(
            "predict", factors, settings, arguments.as_fractions(p, "p", 1e-12, 1 - 1e-12)
        )
        each_side = (1 + arguments.fraction(confidence, "confidence", 1e-6, 1 - 1e-9)) / 2
        z, n = self._law.quantile(asked.shares), len(asked.shares)
        both_ends = np.tile(asked.x, (2, 1)), np.tile(z, 2), np.arange(2 * n) >= n
        limits = self._limits(*both_ends, each_side, options)
        columns = {
            "p": asked.shares,
            "quantile": self._law.from_axis(self._fitted.quantiles(asked.x, z)),
            "lower": limits.value[:n],
            "upper": limits.value[n:],
            "mc_error": np.maximum(limits.mc_error[:n], limits.mc_error[n:]),
            "guarantee": Grounds.guarantees(limits.grounds[:n]),
        }
        return with_settings(asked.settings, columns)

    def basis(
        self,
        factors: Any = None,
        /,
        *,
        content: float = 0.90,
        confidence: float = 0.95,
        side: str = "lower",
        method: str | None = None,
        rng: Seed = None,
        threads: int | None = None,
        progress: Progress = None,
        **settings: Any,
    ) -> Table:
        """A basis value at each of the given settings: a design curve.

        Parameters
        ----------
        content, confidence, side
            As for `censtat.basis`. The confidence holds at each setting on its own.
        factors, **settings, method, rng, threads, progress
            As for `predict`.

        Returns
        -------
        Table
            The settings, value, estimate, mc_error and guarantee.

        Examples
        --------
        >>> model = regress({"load": [1, 1, 2, 2, 3, 3]}, [9.1, 8.4, 6.2, 7.0, 4.4, 3.9])
        >>> model.basis(load=[1, 2])["value"].round(2)
        array([7.22, 5.08])
        """
        options = self._own_options(
            factors, settings, method=method, rng=rng, threads=threads, progress=progress
        )
        content = arguments.fraction(content, "content", 1e-9, 1 - 1e-9)
        confidence = arguments.fraction(confidence, "confidence", 1e-6, 1 - 1e-6)
        upper = arguments.choice(side, "side", ("lower", "upper")) == "upper"
        asked = self._asked("basis", factors, settings, np.array(1 - content))
        z = self._law.quantile(asked.shares, upper=upper)
        limits = self._limits(asked.x, z, np.full(len(z), upper), confidence, options)
        columns = {
            "value": limits.value,
            "estimate": self._law.from_axis(self._fitted.quantiles(asked.x, z)),
            "mc_error": limits.mc_error,
            "guarantee": Grounds.guarantees(limits.grounds),
        }
        return with_settings(asked.settings, columns)

    def _how_p_was_found(self) -> list[str]:
        if not self.tests.n_rows:
            return []
        if self._fitted.is_least_squares:
            return ["p is that of the exact F test; p_chi2 is the large-sample one"]
        if (self.tests["p_se"] > 0).any():
            return [
                "p is simulated under this censoring, with the error p_se, and stops near 0.0002; "
                "p_chi2 is the large-sample one, which is too small with few failures"
            ]
        return []

    def summary(self) -> Summary:
        coefficients = {"name": list(self.coef), "coef": list(self.coef.values())}
        facts = {
            "data": self._sample.describe(),
            "sigma": f"{self.sigma:.6g} (standard error {self.sigma_se:.3g})",
            "log-likelihood": self.loglik,
            "AIC": self.aic,
        }
        axis = "ln x" if self._law.logged else "x"
        tables = {
            f"Coefficients, on {axis}": Table(coefficients | {"se": list(self.se.values())}),
            "Likelihood-ratio tests": self.tests,
        }
        notes = [*self.notes, *self._how_p_was_found()]
        return Summary(f"Censored regression, {self.dist}", facts, tables, notes)


def _standardise(x: Floats) -> Floats:
    """Centres and scales all columns but the first in place. Returns the matrix that does so."""
    # The middle of the range doesn't depend on the order of the rows, as a mean's rounding would.
    lowest, highest = x.min(axis=0), x.max(axis=0)
    centres, scales = lowest / 2 + highest / 2, np.where(lowest < highest, highest - lowest, 1.0)
    centres[0] = 0
    x -= centres
    x /= scales
    scaling = np.diag(1 / scales)
    scaling[0] -= centres / scales
    return scaling


def _fitted(design: Design, x: Floats, response: Response) -> FittedModel:
    used = (response.units > 0) & (np.isfinite(response.lower) | np.isfinite(response.upper))
    if not used.any():
        raise NoEstimateError("every value is censored at zero")
    if not used.all():
        response, x = response.take(used), np.asfortranarray(x[used])
    scaling = _standardise(x)
    require_estimable(x[:, 1:], design.owners[1:])
    found = supremum(x, response)
    if found.maximum.endless:
        raise NoEstimateError(
            "there are only left- and right-censored values, and sigma grows without end; "
            "test over a wider range of levels"
        )
    return FittedModel(x, scaling, response, found)


def _coefficients(fitted: FittedModel) -> tuple[Floats, Floats]:
    """In the design's own units, with their standard errors."""
    scaling, maximum = fitted.scaling, fitted.found.maximum
    values = scaling @ maximum.coef
    errors = np.sqrt(np.abs(np.diag(scaling @ maximum.cov[:-1, :-1] @ scaling.T)))
    values[0] += fitted.response.centre
    for index, combination in enumerate(scaling):
        if (limit := fitted.found.limit(combination)) is not None:
            values[index], errors[index] = limit, np.inf
    return values, errors


def regress(
    factors: Any,
    response: SampleLike,
    dist: str = "normal",
    *,
    terms: Iterable[str] | None = None,
    categorical: Iterable[str] = (),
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
    response
        As the `sample` of `fit`.
    terms : list of str, optional
        Such as ``["A", "B", "A:B"]``. The default is every factor's main effect.
    rng, threads
        For the simulations behind the result's tests and bounds.

    Examples
    --------
    >>> life = ["31", "44", ">50", ">50", "12", "19", "23", "30"]
    >>> found = regress({"volts": [10, 10, 10, 10, 20, 20, 20, 20]}, life, "weibull")
    >>> round(found.coef["volts"], 3)
    -0.085
    """
    data, columns = with_factors(response, factors)
    sample, law, running = data.sample, distribution(dist), Running.of(rng, threads)
    law.check(data)
    design = Design.of(columns, declared_categories(factors), terms, categorical)
    x = design.matrix_of_the_data(columns, len(sample.lower))
    fitted = _fitted(design, x, Response.of(sample, law))
    names, (values, errors) = design.coefficient_names, _coefficients(fitted)
    notes = []
    if infinite := [name for name, error in zip(names, errors, strict=True) if error == np.inf]:
        notes.append(
            f"no finite estimate exists for {', '.join(infinite)}: at some settings every unit is "
            "censored. The other coefficients and the likelihood-ratio tests hold"
        )
        warn(notes[0])
    maximum = fitted.found.maximum
    return Regression(
        dist=dist,
        coef=dict(zip(names, values.tolist(), strict=True)),
        se=dict(zip(names, errors.tolist(), strict=True)),
        sigma=float(maximum.sigma),
        sigma_se=math.sqrt(maximum.cov[-1, -1]),
        loglik=maximum.loglik,
        aic=2 * (len(names) + law.n_params - 1 - maximum.loglik),
        notes=tuple(notes),
        _design=design,
        _fitted=fitted,
        _sample=sample,
        _running=running,
    )
