"""A fitted regression, and the questions that it answers."""

from collections.abc import Mapping
from dataclasses import field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.sample import Sample
from censtat.errors import InputError, warn
from censtat.likelihood.confidence_limits import QUANTILE, FittedModel, LimitTargets, checked_method
from censtat.likelihood.distributions import Distribution
from censtat.likelihood.grounds import Grounds
from censtat.likelihood.intervals import (
    Intervals,
    checked_shares,
    checked_values,
    limits_in_units,
)
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.regression.solver import maximise
from censtat.likelihood.regression.surface import Surface
from censtat.likelihood.regression.terms import Factors, parse_terms, settings_text, with_settings
from censtat.likelihood.regression.tests import one_sigma_test, term_tests
from censtat.support import arguments
from censtat.support.arguments import Array, Floats
from censtat.support.parallel import Progress, Seed, SimulationOptions
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table, shown

_MOST_SETTINGS = 10**7


class BroadcastSettings(NamedTuple):
    """The settings of a question, broadcast with its shares or values."""

    settings: dict[str, Array]
    # The design's own columns.
    x: Floats
    at: Floats


class Given(NamedTuple):
    """A method's settings as they came: a mapping or a frame, and keywords."""

    design: DesignMatrix
    in_the_mapping: dict[str, Any]
    keywords: dict[str, Any]

    @classmethod
    def of(
        cls, design: DesignMatrix, factors: "Factors | None", keywords: dict[str, Any]
    ) -> "Given":
        columns = {} if factors is None else arguments.named_columns(factors, "factors")
        return cls(design, columns, keywords)

    def option(self, name: str, value: Any) -> Any:
        """An option's value, unless a factor has its name; the value is then that factor's."""
        if value is None or name in self.in_the_mapping or name not in self.design.factors:
            return value
        self.keywords[name] = value
        return None

    def asked(
        self, question: str, tested: Mapping[str, Array], name: str, at: Floats
    ) -> BroadcastSettings:
        """`at` are the question's shares or values, which the user knows by `name`."""
        needed, given = self.design.factors, self.in_the_mapping | self.keywords
        if missing := [factor for factor in needed if factor not in given]:
            raise InputError(f"{question} needs a setting for {', '.join(missing)}")
        parse_terms(self.keywords, needed, question)
        # The space keeps a factor apart from the argument of the same name.
        arrays = {f"{factor} ": arguments.as_array(given[factor], factor) for factor in needed}
        _, (*columns, at) = arguments.broadcast(_MOST_SETTINGS, **arrays, **{name: at})
        settings = dict(zip(needed, columns, strict=True))
        coded = self.design.coded(settings)
        x = self.design.matrix(coded, len(at))
        for factor, column in coded.items():
            _warn_of_extrapolation(factor, column, tested[factor])
        return BroadcastSettings(settings, x, at)


def _warn_of_extrapolation(name: str, settings: Array, tested: Array) -> None:
    lowest, highest = tested[0], tested[-1]
    slack = 1e-9 * (highest - lowest)
    outside = settings[(settings < lowest - slack) | (settings > highest + slack)]
    if len(outside):
        warn(
            f"{name} {outside[0]:g} lies outside the tested range, {lowest:g} to {highest:g}; the "
            "answer is an extrapolation, and its confidence takes the model's form to hold there"
        )


_LEVEL = 0.05


@result
class Regression(Plotted):
    """A censored regression of the location mu.

    Its plot shows the response against a slope with the design curve, or else each term's
    effect; and a probability plot of the residuals.

    Attributes
    ----------
    coef, se : dict
        By name: "intercept", a numeric term, or "name[level]". A coefficient that the data
        send to infinity is ±inf, or NaN if it could go either way, and its error is inf.
    cov : ndarray
        The large-sample covariance of the coefficients, and then sigma.
    """

    dist: str
    coef: dict[str, float]
    se: dict[str, float]
    sigma: float
    sigma_se: float
    cov: Floats
    loglik: float
    aic: float
    goal: str | None
    blocks: tuple[str, ...]
    notes: tuple[str, ...]
    design: DesignMatrix = field(repr=False)
    fitted: FittedModel = field(repr=False)
    # Each factor on the sample's rows.
    coded: dict[str, Array] = field(repr=False)
    sample: Sample = field(repr=False)
    running: SimulationOptions = field(repr=False)

    _derived = ("tests", "one_sigma", "best", "prediction", "prediction_interval")

    @cached_property
    def tests(self) -> Table:
        """Each term's test, given all terms that don't contain it, made when first asked for.

        The columns are `df`, the likelihood ratio `chi2`, and a true `p` with its Monte Carlo
        error `p_se`. That is the F test's for complete normal data, and is otherwise simulated.
        `p_chi2` is the large-sample p.
        """
        return term_tests(self.design, self.fitted, self.running)

    @cached_property
    def one_sigma(self) -> dict[str, float]:
        """The simulated `p` that one sigma serves all levels, and `p_se`; NaN if not tested."""
        return one_sigma_test(self.fitted, self.running)

    @property
    def law(self) -> Distribution:
        return self.fitted.response.law

    @property
    def residuals(self) -> Sample:
        """The standardised residuals of the rows whose fitted value is finite."""
        x, _, response, found = self.fitted
        finite = np.abs(x @ found.blind).max(axis=1, initial=0) < 1e-8
        fitted = x @ found.maximum.coef
        lower, upper = ((y - fitted)[finite] / self.sigma for y in (response.lower, response.upper))
        return Sample(lower, upper, response.units[finite])

    @cached_property
    def surface(self) -> Surface:
        """Infinite coefficients are taken so far along that they rank the settings rightly."""
        x, scaling, response, found = self.fitted
        coef = scaling @ (maximise(x, response) if found.blind.size else found.maximum).coef
        coef[0] += response.centre
        return Surface.of(self.design, coef, self.coded)

    @cached_property
    def _best_setting(self) -> dict[str, Array]:
        return self.surface.best(1 if self.goal == "larger" else -1, self.blocks)

    @property
    def best(self) -> dict[str, Any] | None:
        """With a `goal`, the best of each factor's tested settings."""
        return self.surface.levels(self._best_setting) if self.goal else None

    @cached_property
    def _at_the_best(self) -> dict[str, Any]:
        x = self.surface.rows(self._best_setting)
        if self.design.centre:
            x = np.column_stack([x, [0.0]])  # the curvature, which comes last
        x = x @ self.fitted.scaling
        intervals = Intervals(self.fitted, 0.95, None, self.running)
        return Table(intervals.quantiles(x, np.array([0.5]))).row(0)

    @property
    def prediction(self) -> float | None:
        """The median at the best settings, in an average block."""
        return self._at_the_best["quantile"] if self.goal else None

    @property
    def prediction_interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of `prediction`."""
        return (self._at_the_best["lower"], self._at_the_best["upper"]) if self.goal else None

    def _how(
        self, given: Given, method: str | None, rng: Seed, threads: int | None, progress: Progress
    ) -> tuple[str | None, SimulationOptions]:
        running = self.running.changed(
            given.option("rng", rng),
            given.option("threads", threads),
            given.option("progress", progress),
        )
        return checked_method(given.option("method", method)), running

    def predict(
        self,
        factors: "Factors | None" = None,
        /,
        *,
        p: ArrayLike = 0.5,
        confidence: float = 0.95,
        method: str | None = None,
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
        given = Given.of(self.design, factors, settings)
        intervals = Intervals(
            self.fitted, confidence, *self._how(given, method, rng, threads, progress)
        )
        asked = given.asked("predict", self.surface.tested, "p", checked_shares(p))
        columns = intervals.quantiles(asked.x @ self.fitted.scaling, asked.at)
        return with_settings(asked.settings, columns)

    def probability(
        self,
        x: ArrayLike | None = None,
        factors: "Factors | None" = None,
        /,
        *,
        confidence: float = 0.95,
        method: str | None = None,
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
        given = Given.of(self.design, factors, settings)
        intervals = Intervals(
            self.fitted, confidence, *self._how(given, method, rng, threads, progress)
        )
        asked = given.asked("probability", self.surface.tested, "x", checked_values(x, self.law))
        columns = intervals.probabilities(asked.x @ self.fitted.scaling, asked.at)
        return with_settings(asked.settings, columns)

    def basis(
        self,
        factors: "Factors | None" = None,
        /,
        *,
        content: float = 0.90,
        confidence: float = 0.95,
        side: str = "lower",
        method: str | None = None,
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
        given = Given.of(self.design, factors, settings)
        method, running = self._how(given, method, rng, threads, progress)
        content = arguments.fraction(content, "content", 1e-9, 1 - 1e-9)
        confidence = arguments.fraction(confidence, "confidence", 1e-6, 1 - 1e-6)
        upper = arguments.choice(side, "side", ("lower", "upper")) == "upper"
        asked = given.asked("basis", self.surface.tested, "content", np.array(1 - content))
        x, z = asked.x @ self.fitted.scaling, self.law.quantile(asked.at, upper=upper)
        sides = np.full(len(z), upper)
        questions = LimitTargets(QUANTILE, x, z, sides, confidence, method, running.seed)
        limits = limits_in_units(self.fitted, questions, running)
        columns = {
            "value": limits.value,
            "estimate": self.law.from_axis(self.fitted.quantiles(x, z)),
            "mc_error": limits.mc_error,
            "guarantee": Grounds.guarantees(limits.grounds),
        }
        return with_settings(asked.settings, columns)

    @property
    def sigma_doubt(self) -> str | None:
        if not self.one_sigma["p"] < _LEVEL:
            return None
        return (
            f"one sigma doesn't serve all levels (p = {self.one_sigma['p']:.2g}), or the terms "
            "miss the trend, so the stated confidences may not hold; try other terms or another "
            "distribution, or fit the levels separately"
        )

    def _how_p_was_found(self) -> str | None:
        if self.tests.n_rows and self.fitted.is_least_squares:
            return "p is that of the exact F test; p_chi2 is the large-sample one"
        if (self.tests["p_se"] > 0).any():
            return (
                "p is simulated under this censoring, with the error p_se, and stops near 0.0002; "
                "p_chi2 is the large-sample one, which is too small with few failures"
            )
        return None

    def summary(self) -> Summary:
        p, p_se = self.one_sigma["p"], self.one_sigma["p_se"]
        facts = {
            "data": self.sample.describe(),
            "sigma": f"{self.sigma:.6g} (standard error {self.sigma_se:.3g})",
            "shape": self.law.params(0.0, self.sigma).get("shape"),
            "one sigma for all": None if np.isnan(p) else f"p = {p:.2g} ± {p_se:.1g}",
            "log-likelihood": self.loglik,
            "AIC": self.aic,
        }
        notes = [*self.notes, self.sigma_doubt, self._how_p_was_found()]
        if self.design.centre and self.tests["p"][-1] < _LEVEL:
            notes.append("the response is curved, so the best settings may lie between the levels")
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
