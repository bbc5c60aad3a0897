"""A fitted regression: its tests, predictions, design curves and best settings."""

from collections.abc import Hashable, Mapping
from dataclasses import field
from functools import cached_property
from typing import Any, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.sample import Sample
from censtat.errors import InputError, warn
from censtat.likelihood.below_zero import warn_below_zero, warn_of_quantiles_below_zero
from censtat.likelihood.distributions import Distribution
from censtat.likelihood.intervals import IntervalEstimator, checked_shares, checked_values
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.regression.factors import Factors, settings_table, settings_text
from censtat.likelihood.regression.fitted_model import FittedModel
from censtat.likelihood.regression.lack_of_fit import LackOfFit, lack_of_fit_warning, setting_codes
from censtat.likelihood.regression.one_sigma import one_sigma_test
from censtat.likelihood.regression.solver import Response, maximise
from censtat.likelihood.regression.surface import Surface
from censtat.likelihood.regression.terms import parse_terms
from censtat.likelihood.regression.tests import (
    CURVATURE_NOTE,
    SIGNIFICANCE_LEVEL,
    term_tests,
)
from censtat.support import arguments
from censtat.support.arguments import Array, Floats, Integers
from censtat.support.choices import BoundSide, DistributionName, Goal, IntervalMethod
from censtat.support.messages import Message
from censtat.support.parallel import Progress, Seed, SimulationOptions
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table, shown

_MOST_SETTINGS = 10**7
_Value = TypeVar("_Value")


class _Settings:
    """The factors' settings that a method was given, in a mapping or a frame and as keywords."""

    def __init__(
        self, design: DesignMatrix, factors: "Factors | None", keywords: Mapping[str, object]
    ) -> None:
        self.needed, self.keywords = design.factors, dict(keywords)
        self.in_the_mapping = {} if factors is None else arguments.named_columns(factors, "factors")

    def option(self, name: str, value: _Value | None) -> _Value | None:
        """An option's value, unless a factor has its name; the value is then that factor's."""
        if value is None or name in self.in_the_mapping or name not in self.needed:
            return value
        self.keywords[name] = value
        return None

    def broadcast(self, caller: str, name: str, values: Floats) -> tuple[dict[str, Array], Floats]:
        """Together with the `values` of the caller's argument `name`."""
        given = self.in_the_mapping | self.keywords
        if missing := [factor for factor in self.needed if factor not in given]:
            raise InputError(f"{caller} needs a setting for {', '.join(missing)}")
        parse_terms(self.keywords, self.needed, caller)
        # The space keeps a factor apart from the argument of the same name.
        arrays = {f"{factor} ": arguments.as_array(given[factor], factor) for factor in self.needed}
        _, (*columns, values) = arguments.broadcast(_MOST_SETTINGS, **arrays, **{name: values})
        return dict(zip(self.needed, columns, strict=True)), values


def _warn_of_extrapolation(name: str, settings: Array, tested: Array) -> None:
    lowest, highest = tested[0], tested[-1]
    slack = 1e-9 * (highest - lowest)
    outside = settings[(settings < lowest - slack) | (settings > highest + slack)]
    if len(outside):
        warn(
            f"{name} {outside[0]:g} lies outside the tested range, {lowest:g} to {highest:g}; the "
            "answer is an extrapolation, and its confidence takes the model's form to hold there"
        )


@result
class Regression(Plotted):
    """A censored regression of the location mu.

    Its plot shows the response against a slope with the design curve, or else each term's
    effect; a probability plot by setting, where a few settings repeat; and one of the residuals.

    Attributes
    ----------
    coef, se : dict
        By name: "intercept", a numeric term, or "name[level]". A coefficient that the data
        send to infinity is ±inf, or NaN if it could go either way, and its error is inf.
    cov : ndarray
        The large-sample covariance of the coefficients, and then sigma.
    """

    dist: DistributionName
    coef: dict[str, float]
    se: dict[str, float]
    sigma: float
    sigma_se: float
    cov: Floats
    loglik: float
    aic: float
    goal: Goal | None
    blocks: tuple[str, ...]
    notes: tuple[str, ...]
    design: DesignMatrix = field(repr=False)
    # Each factor on the sample's rows.
    coded: dict[str, Array] = field(repr=False)
    sample: Sample = field(repr=False)
    _fitted: FittedModel
    _simulation: SimulationOptions

    _derived = ("tests", "one_sigma", "lack_of_fit", "best", "prediction", "prediction_interval")

    @cached_property
    def tests(self) -> Table:
        """Each term's test, given all terms that don't contain it, made when first asked for.

        The columns are `df`, the likelihood ratio `chi2`, and a true `p` with its Monte Carlo
        error `p_se`. That is the F test's for complete normal data, and is otherwise simulated.
        `p_chi2` is the large-sample p.
        """
        return term_tests(self.design, self._fitted, self._simulation)

    @cached_property
    def one_sigma(self) -> dict[str, float]:
        """The `p` that one sigma serves all levels, with its Monte Carlo error `p_se`.

        It is Bartlett's test for complete normal data, Wald's where the levels have many failures,
        and is otherwise simulated. Both entries are NaN if it can't be tested.
        """
        return one_sigma_test(self._fitted, self._setting_codes, self._simulation)

    @cached_property
    def _setting_codes(self) -> Integers:
        used = Response.of(self.sample, self.law).informative
        return setting_codes((column[used] for column in self.coded.values()), int(used.sum()))

    @cached_property
    def _lack_of_fit(self) -> LackOfFit:
        return LackOfFit(self._fitted, self._setting_codes, self._simulation)

    @property
    def lack_of_fit(self) -> dict[str, float]:
        """The test against one location for each setting, with the entries of a row of `tests`.

        It needs repeated settings, and more of them than coefficients; else `df` is 0 and the rest
        are NaN. If it fails at 5%, every prediction, bound and best setting comes with a warning.
        """
        return self._lack_of_fit.test._asdict()

    def _misfit(self) -> Message | None:
        if not self._lack_of_fit.fails:
            return None
        return lack_of_fit_warning(self._lack_of_fit.test.p, self.design, self.surface.tested)

    def _warn_of_misfit(self) -> None:
        if warning := self._misfit():
            warn(warning)

    @property
    def warnings(self) -> list[str]:
        """What the tests of lack of fit and of one sigma hold against the model."""
        return [*filter(None, [self._misfit(), _unequal_sigma_warning(self.one_sigma["p"])])]

    @property
    def law(self) -> Distribution:
        return self._fitted.response.law

    @property
    def residuals(self) -> Sample:
        """The standardised residuals of the rows whose fitted value is finite."""
        x, _, response, supremum = self._fitted
        finite = np.abs(x @ supremum.null_space).max(axis=1, initial=0) < 1e-8
        fitted = x @ supremum.mle.coef
        lower, upper = ((y - fitted)[finite] / self.sigma for y in (response.lower, response.upper))
        return Sample(lower, upper, response.units[finite])

    @cached_property
    def surface(self) -> Surface:
        """An infinite coefficient is replaced by one large enough to rank the settings rightly."""
        x, scaling, response, supremum = self._fitted
        coef = scaling @ (maximise(x, response) if supremum.is_separated else supremum.mle).coef
        coef[0] += response.centre
        return Surface.of(self.design, coef, self.coded)

    @cached_property
    def _best_setting(self) -> dict[str, Array]:
        self._warn_of_misfit()
        return self.surface.best(1 if self.goal == "larger" else -1, self.blocks)

    @property
    def best(self) -> dict[str, Hashable] | None:
        """With a `goal`, the best of each factor's tested settings."""
        return self.surface.levels(self._best_setting) if self.goal else None

    @cached_property
    def _at_the_best(self) -> dict[str, float]:
        x = self.surface.rows(self._best_setting)
        if self.design.centre:
            x = np.column_stack([x, [0.0]])  # the curvature, which comes last
        x = x @ self._fitted.scaling
        estimator = IntervalEstimator(self._fitted, 0.95, None, self._simulation)
        columns = estimator.quantiles(x, np.array([0.5]))
        warn_of_quantiles_below_zero(self.sample, columns)
        return Table(columns).row(0)

    @property
    def prediction(self) -> float | None:
        """The median at the best settings, in an average block."""
        return self._at_the_best["quantile"] if self.goal else None

    @property
    def prediction_interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of `prediction`."""
        return (self._at_the_best["lower"], self._at_the_best["upper"]) if self.goal else None

    def _estimator(
        self,
        given: _Settings,
        confidence: float,
        method: IntervalMethod | None,
        rng: Seed,
        threads: int | None,
        progress: Progress,
    ) -> IntervalEstimator:
        simulation = self._simulation.changed(
            given.option("rng", rng),
            given.option("threads", threads),
            given.option("progress", progress),
        )
        method = given.option("method", method)
        return IntervalEstimator(self._fitted, confidence, method, simulation)

    def _standardised(self, settings: Mapping[str, Array], n_rows: int) -> Floats:
        coded = self.design.coded(settings)
        x = self.design.matrix(coded, n_rows)
        for factor, column in coded.items():
            _warn_of_extrapolation(factor, column, self.surface.tested[factor])
        self._warn_of_misfit()
        return x @ self._fitted.scaling

    def predict(
        self,
        factors: "Factors | None" = None,
        /,
        *,
        p: ArrayLike = 0.5,
        confidence: float = 0.95,
        method: IntervalMethod | None = None,
        rng: Seed = None,
        threads: int | None = None,
        progress: Progress = None,
        **settings: ArrayLike,
    ) -> Table:
        """The `p` quantile at the given settings, with a two-sided interval of equal tails.

        Parameters
        ----------
        factors, **settings
            The settings, as a mapping, a data frame or keywords. They broadcast with `p`.
        p, confidence : float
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
        given = _Settings(self.design, factors, settings)
        estimator = self._estimator(given, confidence, method, rng, threads, progress)
        rows, shares = given.broadcast("predict", "p", checked_shares(p))
        columns = estimator.quantiles(self._standardised(rows, len(shares)), shares)
        warn_of_quantiles_below_zero(self.sample, columns)
        return settings_table(rows, columns)

    def probability(
        self,
        x: ArrayLike | None = None,
        factors: "Factors | None" = None,
        /,
        *,
        confidence: float = 0.95,
        method: IntervalMethod | None = None,
        rng: Seed = None,
        threads: int | None = None,
        progress: Progress = None,
        **settings: ArrayLike,
    ) -> Table:
        """The share of the population at or below `x` at the given settings, with its interval.

        Parameters
        ----------
        x : float or list of float
            It broadcasts with the settings.
        factors, **settings, confidence, method, rng, threads, progress
            As for `predict`.

        Returns
        -------
        Table
            The settings, x, probability, lower, upper, mc_error and guarantee.
        """
        if x is None and "x" not in self.design.factors:
            x = settings.pop("x", None)
        if x is None:
            raise InputError("probability needs the value to ask about as its first argument")
        given = _Settings(self.design, factors, settings)
        estimator = self._estimator(given, confidence, method, rng, threads, progress)
        rows, values = given.broadcast("probability", "x", checked_values(x, self.law))
        columns = estimator.probabilities(self._standardised(rows, len(values)), values)
        return settings_table(rows, columns)

    def basis(
        self,
        factors: "Factors | None" = None,
        /,
        *,
        content: float = 0.90,
        confidence: float = 0.95,
        side: BoundSide = "lower",
        method: IntervalMethod | None = None,
        rng: Seed = None,
        threads: int | None = None,
        progress: Progress = None,
        **settings: ArrayLike,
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
        >>> model = censtat.regress({"load": [1, 1, 2, 2, 3, 3]}, [9.1, 8.4, 6.2, 7.0, 4.4, 3.9])
        >>> model.basis(load=[1, 2])["value"].round(2)
        array([7.22, 5.08])
        """
        content = arguments.fraction(content, "content", 1e-9, 1 - 1e-9)
        confidence = arguments.fraction(confidence, "confidence", 1e-6, 1 - 1e-6)
        upper = arguments.choice(side, "side", get_args(BoundSide)) == "upper"
        given = _Settings(self.design, factors, settings)
        estimator = self._estimator(given, confidence, method, rng, threads, progress)
        rows, tails = given.broadcast("basis", "content", np.array(1 - content))
        columns = estimator.basis_values(self._standardised(rows, len(tails)), tails, upper=upper)
        warn_below_zero(self.sample, {"basis value": columns["value"]})
        return settings_table(rows, columns)

    def _p_value_note(self) -> str | None:
        if self.tests.n_rows and self._fitted.is_least_squares:
            return "p is that of the exact F test; p_chi2 is the large-sample one"
        if (self.tests["p_se"] > 0).any():
            return (
                "p is simulated under this censoring, with the error p_se, and stops near 0.0002; "
                "p_chi2 is the large-sample one, which is too small with few failures"
            )
        return None

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"notes": [*map(str, (*self.notes, *self.warnings))]}

    def summary(self) -> Summary:
        p, p_se = self.one_sigma["p"], self.one_sigma["p_se"]
        error = f" ± {p_se:.1g}" if p_se > 0 else ""
        facts = {
            "data": self.sample.describe(),
            "sigma": f"{self.sigma:.6g} (standard error {self.sigma_se:.3g})",
            "shape": self.law.params(0.0, self.sigma).get("shape"),
            "one sigma for all": None if np.isnan(p) else f"p = {p:.2g}{error}",
            "lack of fit": self._lack_of_fit.describe(),
            "log-likelihood": self.loglik,
            "AIC": self.aic,
        }
        notes = [*self.notes, *self.warnings, self._p_value_note()]
        if self.design.centre and self.tests["p"][-1] < SIGNIFICANCE_LEVEL:
            notes.append(CURVATURE_NOTE)
        if interval := self.prediction_interval:
            low, high = map(shown, interval)
            facts[f"best ({self.goal} is better)"] = settings_text(self.best)
            facts["median there"] = f"{shown(self.prediction)} (95% interval {low} to {high})"
            notes.append(
                "the best settings use every term, and their interval doesn't allow for having "
                "been chosen from these data; confirm them with a further run"
            )
        coefficients = {
            "name": list(self.coef),
            "coef": list(self.coef.values()),
            "se": list(self.se.values()),
        }
        tables = {
            f"Coefficients, on {'ln x' if self.law.logged else 'x'}": Table(coefficients),
            "Likelihood-ratio tests": self.tests,
        }
        return Summary(f"Censored regression, {self.dist}", facts, tables, [*filter(None, notes)])


def _unequal_sigma_warning(p: float) -> str | None:
    if not p < SIGNIFICANCE_LEVEL:
        return None
    return (
        f"one sigma doesn't serve all levels (p = {p:.2g}), or the terms "
        "miss the trend, so the stated confidences may not hold; try other terms or another "
        "distribution, or fit the levels separately"
    )
