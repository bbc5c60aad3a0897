"""A regression's tests: of each term, given those that don't contain it, and of its one sigma."""

import math
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.errors import warn
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.regression.fitted_model import FittedModel
from censtat.likelihood.regression.separation import Supremum, supremum
from censtat.likelihood.regression.solver import Parameters, maximise
from censtat.support.arguments import Integers
from censtat.support.parallel import SimulationOptions
from censtat.support.table import Table

SIGNIFICANCE_LEVEL = 0.05
CURVATURE_NOTE = "the response is curved, so the best settings may lie between the levels"
# With this many failures for each coefficient, times the root of the term's degrees of freedom,
# the chi-squared test's level is within about a quarter of a point of 5%.
_FAILURES_FOR_CHI_SQUARED = 50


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

    def _starting_point(self, kept: Integers) -> Parameters:
        """From the full fit's quadratic, with sigma widened by what the smaller model loses."""
        x, (coef, sigma, _, cov, _) = self.full.x, self.full.mle
        dropped = np.setdiff1d(np.arange(len(coef)), kept)
        pull = np.linalg.lstsq(cov[np.ix_(dropped, dropped)], coef[dropped], rcond=None)[0]
        start = (coef - cov[:-1, dropped] @ pull)[kept]
        lost = 0 if self.full.response.law.fixed_scale else np.std(x @ coef - x[:, kept] @ start)
        return Parameters(start, math.hypot(sigma, lost))

    def fit(self, terms: list[str]) -> Supremum:
        if frozenset(terms) not in self.known:
            kept, response = self.columns(terms), self.full.response
            x, guess = self.full.x[:, kept], self._starting_point(kept)
            # If no direction separates the full model, none separates a part of it.
            if self.full.supremum.is_separated:
                self.known[frozenset(terms)] = supremum(x, response, guess)
            else:
                self.known[frozenset(terms)] = Supremum.attained(maximise(x, response, guess))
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
    if _failures(full) >= _FAILURES_FOR_CHI_SQUARED * full.x.shape[1] * math.sqrt(df):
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


def one_sigma_test(full: FittedModel, simulation: SimulationOptions) -> dict[str, float]:
    """The p-value of one sigma for all levels, with its error; NaN if it can't be tested."""
    if full.response.law.fixed_scale or len(full.scaling) == 1:
        return {"p": math.nan, "p_se": math.nan}
    with simulation.job() as job:
        found = _core.test_one_sigma(full.problem, simulation.seed, job)
    return {"p": found["p"] if found else math.nan, "p_se": found["se"] if found else math.nan}
