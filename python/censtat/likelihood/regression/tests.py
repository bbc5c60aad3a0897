"""The test of each of a regression's terms, given those that don't contain it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.errors import warn
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.regression.fitted_model import FittedModel
from censtat.likelihood.regression.separation import Supremum, supremum
from censtat.likelihood.regression.solver import Mle, Parameters, maximise
from censtat.support.arguments import Floats, Integers
from censtat.support.parallel import SimulationOptions
from censtat.support.table import Table

SIGNIFICANCE_LEVEL = 0.05
CURVATURE_NOTE = "the response is curved, so the best settings may lie between the levels"
# With this many failures for each coefficient, times the root of the term's degrees of freedom,
# the chi-squared test's level is within about a quarter of a point of 5%.
FAILURES_FOR_CHI_SQUARED = 50


class TermTest(NamedTuple):
    df: int
    chi2: float
    p: float
    p_se: float
    p_chi2: float


class Submodels:
    """Fits of the model with only some of its terms."""

    def __init__(self, column_terms: list[str], full: FittedModel) -> None:
        self.column_terms, self.full = np.array(column_terms), full
        self.known = {frozenset(column_terms) - {""}: full.supremum}

    def columns(self, terms: list[str]) -> Integers:
        return np.flatnonzero(np.isin(self.column_terms, ["", *terms]))

    @cached_property
    def _mean_products(self) -> Floats:
        """Of each pair of columns, over the units."""
        x, count = self.full.x, self.full.response.columns.count
        products: Floats = (x.T if count is None else x.T * count) @ x
        return products / self.full.n_units

    def _least_squares(self, kept: Integers) -> Mle:
        """The full fit's projection on these columns. What it loses joins the residuals."""
        full, products, n = self.full.mle, self._mean_products, self.full.n_units
        own_products = products[np.ix_(kept, kept)]
        change = full.coef.copy()
        change[kept] = 0
        change[kept] = -np.linalg.solve(own_products, products[kept] @ change)
        coef = (full.coef - change)[kept]
        lost = max(0.0, float(change @ products @ change)) / full.sigma**2
        sigma, loglik = full.sigma * math.sqrt(1 + lost), full.loglik - n / 2 * math.log1p(lost)
        relative_cov = np.pad(np.linalg.inv(own_products), (0, 1))
        relative_cov[-1, -1] = 1 / 2
        return Mle(coef, sigma, loglik, relative_cov * sigma**2 / n, infinite_sigma=False)

    def _starting_point(self, kept: Integers) -> Parameters:
        """From the full fit's quadratic, with sigma widened by what the smaller model loses."""
        x, (coef, sigma, _, cov, _) = self.full.x, self.full.mle
        dropped = np.setdiff1d(np.arange(len(coef)), kept)
        pull = np.linalg.lstsq(cov[np.ix_(dropped, dropped)], coef[dropped], rcond=None)[0]
        start = (coef - cov[:-1, dropped] @ pull)[kept]
        lost = 0 if self.full.response.law.fixed_scale else np.std(x @ coef - x[:, kept] @ start)
        return Parameters(start, math.hypot(sigma, lost))

    def _fit_of_columns(self, kept: Integers) -> Supremum:
        if self.full.is_least_squares:
            return Supremum.attained(self._least_squares(kept))
        x, response, guess = self.full.x[:, kept], self.full.response, self._starting_point(kept)
        # If no direction separates the full model, none separates a part of it.
        if self.full.supremum.is_separated:
            return supremum(x, response, guess)
        return Supremum.attained(maximise(x, response, guess))

    def fit(self, terms: list[str]) -> Supremum:
        if frozenset(terms) not in self.known:
            self.known[frozenset(terms)] = self._fit_of_columns(self.columns(terms))
        return self.known[frozenset(terms)]

    def ratio(self, others: list[str], term: str) -> tuple[int, float]:
        """The term's degrees of freedom, and twice what it adds to the log-likelihood."""
        gain = self.fit([*others, term]).mle.loglik - self.fit(others).mle.loglik
        return int((self.column_terms == term).sum()), max(0.0, 2 * gain)

    def simulated(
        self, others: list[str], term: str, simulation: SimulationOptions
    ) -> "_core._Simulated | None":
        x, response = self.full.x, self.full.response
        without, including = self.columns(others), self.columns([*others, term])
        # The core tests the last columns.
        order = np.argsort(self.column_terms[including] == term, kind="stable")
        start = self.fit([*others, term]).start(x[:, including], response)
        problem = response.problem(x[:, including[order]], start._replace(coef=start.coef[order]))
        reduced = self.fit(others).start(x[:, without], response)
        with simulation.job() as job:
            return _core.test_last_columns(problem, reduced, simulation.seed, job)


def _f_test(full: FittedModel, without: Supremum, including: Supremum, df: int) -> float:
    from scipy.special import fdtrc

    explained = max(without.mle.sigma**2 - including.mle.sigma**2, 0) / df
    error = full.mle.sigma**2 / full.error_df
    return float(fdtrc(df, full.error_df, explained / error))


def _failures(full: FittedModel) -> float:
    lower, upper, units = full.response.lower, full.response.upper, full.response.units
    bounded = units[np.isfinite(lower) & np.isfinite(upper)].sum()
    return float(bounded or min(units[np.isinf(lower)].sum(), units[np.isinf(upper)].sum()) / 2)


def has_many_failures(full: FittedModel, df: int) -> bool:
    """Whether a test with these degrees of freedom has its chi-squared level."""
    n_coefficients: int = full.x.shape[1]
    return _failures(full) >= FAILURES_FOR_CHI_SQUARED * n_coefficients * math.sqrt(df)


def term_test(
    models: Submodels, others: list[str], term: str, simulation: SimulationOptions
) -> TermTest:
    """Where the data are too large to simulate, p is the chi-squared one and its error is NaN."""
    from scipy.special import chdtrc

    full, (df, chi2) = models.full, models.ratio(others, term)
    p_chi2 = float(chdtrc(df, chi2))
    if full.is_least_squares:
        without, including = models.fit(others), models.fit([*others, term])
        return TermTest(df, chi2, _f_test(full, without, including, df), 0.0, p_chi2)
    if has_many_failures(full, df):
        return TermTest(df, chi2, p_chi2, 0.0, p_chi2)
    if simulated := models.simulated(others, term, simulation):
        return TermTest(df, chi2, simulated["p"], simulated["se"], p_chi2)
    return TermTest(df, chi2, p_chi2, math.nan, p_chi2)


def term_tests(design: DesignMatrix, full: FittedModel, simulation: SimulationOptions) -> Table:
    models, tests = Submodels(design.column_terms, full), []
    for term in design.terms:
        tests.append(term_test(models, design.not_containing(term), term, simulation))
        if math.isnan(tests[-1].p_se):
            warn(
                f"the data are too large to simulate the test of {term!r}, so its p is the "
                "chi-squared one, which may be too small with so few failures"
            )
    columns = {
        name: np.array([getattr(test, name) for test in tests], dtype=kind)
        for name, kind in TermTest.__annotations__.items()
    }
    return Table({"term": list(design.terms)} | columns)
