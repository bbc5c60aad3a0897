"""A regression's tests: of each term, given those that don't contain it, and of its one sigma."""

import math
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.errors import warn
from censtat.likelihood.confidence_limits import FittedModel
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.regression.separation import Supremum, supremum
from censtat.likelihood.regression.solver import Parameters, maximise
from censtat.support.arguments import Integers
from censtat.support.parallel import SimulationOptions
from censtat.support.table import Table

# With this many failures for each coefficient, times the root of the term's degrees of freedom,
# the chi-squared test's level is within about a quarter of a point of 5%.
_FAILURES_FOR_CHI_SQUARED = 50


class _Test(NamedTuple):
    df: int
    chi2: float
    p: float
    p_se: float
    p_chi2: float


class _Submodels:
    """Fits of the model with only some of its terms."""

    def __init__(self, design: DesignMatrix, full: FittedModel) -> None:
        self.owners, self.full = np.array(design.owners), full
        self._known = {frozenset(design.terms): full.found}

    def columns(self, terms: list[str]) -> Integers:
        return np.flatnonzero(np.isin(self.owners, ["", *terms]))

    def _guess(self, kept: Integers) -> Parameters:
        """From the full fit's quadratic, with sigma widened by what the smaller model loses."""
        x, (coef, sigma, _, cov, _) = self.full.x, self.full.found.maximum
        dropped = np.setdiff1d(np.arange(len(coef)), kept)
        pull = np.linalg.lstsq(cov[np.ix_(dropped, dropped)], coef[dropped], rcond=None)[0]
        start = (coef - cov[:-1, dropped] @ pull)[kept]
        lost = 0 if self.full.response.law.fixed_scale else np.std(x @ coef - x[:, kept] @ start)
        return Parameters(start, math.hypot(sigma, lost))

    def fit(self, terms: list[str]) -> Supremum:
        if frozenset(terms) not in self._known:
            kept, response = self.columns(terms), self.full.response
            x, guess = self.full.x[:, kept], self._guess(kept)
            # If no direction separates the full model, none separates a part of it.
            if self.full.found.blind.size:
                self._known[frozenset(terms)] = supremum(x, response, guess)
            else:
                self._known[frozenset(terms)] = Supremum.attained(maximise(x, response, guess))
        return self._known[frozenset(terms)]

    def simulated(
        self, others: list[str], term: str, running: SimulationOptions
    ) -> "_core._Simulated | None":
        x, response = self.full.x, self.full.response
        without, including = self.columns(others), self.columns([*others, term])
        # The core tests the last columns.
        order = np.argsort(self.owners[including] == term, kind="stable")
        start = self.fit([*others, term]).start(x[:, including], response)
        model = response.model(x[:, including[order]], start._replace(coef=start.coef[order]))
        reduced = self.fit(others).start(x[:, without], response)
        with running.job() as how:
            return _core.test_last_columns(model, reduced, running.seed, how)


def _f_test(full: FittedModel, without: Supremum, including: Supremum, df: int) -> float:
    from scipy.special import fdtrc

    explained = max(without.maximum.sigma**2 - including.maximum.sigma**2, 0) / df
    error = full.found.maximum.sigma**2 / full.error_df
    return float(fdtrc(df, full.error_df, explained / error))


def _failures(full: FittedModel) -> float:
    lower, upper, units = full.response.lower, full.response.upper, full.response.units
    bounded = units[np.isfinite(lower) & np.isfinite(upper)].sum()
    return float(bounded or min(units[np.isinf(lower)].sum(), units[np.isinf(upper)].sum()) / 2)


def _test(models: _Submodels, others: list[str], term: str, running: SimulationOptions) -> _Test:
    from scipy.special import chdtrc

    full, df = models.full, int((models.owners == term).sum())
    without, including = models.fit(others), models.fit([*others, term])
    chi2 = max(0.0, 2 * (including.maximum.loglik - without.maximum.loglik))
    p_chi2 = float(chdtrc(df, chi2))
    if full.is_least_squares:
        return _Test(df, chi2, _f_test(full, without, including, df), 0.0, p_chi2)
    if _failures(full) >= _FAILURES_FOR_CHI_SQUARED * full.x.shape[1] * math.sqrt(df):
        return _Test(df, chi2, p_chi2, 0.0, p_chi2)
    if simulated := models.simulated(others, term, running):
        return _Test(df, chi2, simulated["p"], simulated["se"], p_chi2)
    warn(
        f"the data are too large to simulate the test of {term!r}, so its p is the chi-squared "
        "one, which may be too small with so few failures"
    )
    return _Test(df, chi2, p_chi2, math.nan, p_chi2)


def term_tests(design: DesignMatrix, full: FittedModel, running: SimulationOptions) -> Table:
    models = _Submodels(design, full)
    tests = [_test(models, design.not_containing(term), term, running) for term in design.terms]
    columns = {
        name: np.array([getattr(test, name) for test in tests], dtype=kind)
        for name, kind in _Test.__annotations__.items()
    }
    return Table({"term": list(design.terms)} | columns)


def one_sigma_test(full: FittedModel, running: SimulationOptions) -> dict[str, float]:
    """The p-value of one sigma for all levels, with its error; NaN if it can't be tested."""
    if full.response.law.fixed_scale or len(full.scaling) == 1:
        return {"p": math.nan, "p_se": math.nan}
    with running.job() as how:
        found = _core.test_one_sigma(full.model, running.seed, how)
    return {"p": found["p"] if found else math.nan, "p_se": found["se"] if found else math.nan}
