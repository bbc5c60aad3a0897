"""Lack of fit: a regression against the model that has one location for each distinct setting.

What that wider model adds is one more term, and is tested as any term is.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from censtat.data.groups import crossed
from censtat.errors import NoEstimateError
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.regression.fitted_model import FittedModel
from censtat.likelihood.regression.separation import supremum
from censtat.likelihood.regression.terms import Variable
from censtat.likelihood.regression.tests import SIGNIFICANCE_LEVEL, Submodels, TermTest, term_test
from censtat.support.arguments import Array, Floats, Integers
from censtat.support.messages import Message, Option, Wording
from censtat.support.parallel import SimulationOptions

_MODEL, _DEPARTURES = "model", "departures"
# The most work for the wider model, in rows times the square of the columns that it adds.
_WORK_IF_FITTED_ONCE, _WORK_IF_SIMULATED = 3e7, 1e6
_BANDS = 10
# The chi-squared p tends to be too small, so from here the true one is not near the level.
_CLEARLY_FITS = 0.2


def setting_codes(columns: Iterable[Array], n_rows: int) -> Integers:
    """The number of each row's setting among the distinct ones, in rising order."""
    codes = np.zeros(n_rows, dtype=np.int64)
    for column in columns:
        own = np.unique(column, return_inverse=True)[1]
        codes = crossed([codes, own]) if codes.any() else own
        if codes.max() == n_rows - 1:
            break
    return codes


def _bands(fitted: FittedModel) -> Integers:
    """Neighbouring fitted values together, with about as many rows in each band."""
    locations = fitted.x @ fitted.mle.coef
    edges = np.quantile(locations, np.arange(1, _BANDS) / _BANDS, method="lower")
    return np.unique(np.searchsorted(edges, locations), return_inverse=True)[1]


def _departures(x: Floats, groups: Integers) -> Floats:
    """Columns that give each group a shift of its own, less the shifts that `x` can make."""
    root_sizes = np.sqrt(np.bincount(groups))
    overlaps = np.array([np.bincount(groups, column) for column in x.T]) / root_sizes
    explained = overlaps.T @ np.linalg.solve(x.T @ x, overlaps)
    shares, directions = np.linalg.eigh(explained)
    shifts = directions[:, shares < 1 - 1e-4] / root_sizes[:, None]
    columns: Floats = (shifts / np.abs(shifts).max(axis=0))[groups]
    return columns


class LackOfFit:
    """The wider model is fitted at once, and the test is simulated only when its p is needed."""

    def __init__(
        self, fitted: FittedModel, settings: Integers, simulation: SimulationOptions
    ) -> None:
        self._simulation = simulation
        self._models: Submodels | None = None
        self._groups = settings
        self.is_banded = False
        self.why_not_tested = ""
        n_settings = int(settings.max()) + 1
        if n_settings == fitted.x.shape[1]:
            self.why_not_tested = "the terms give each setting its own location"
        elif n_settings == fitted.n_units:
            self.why_not_tested = "no setting is repeated"
        else:
            self._widen(fitted, n_settings)

    def _widen(self, fitted: FittedModel, n_settings: int) -> None:
        (n_rows, n_columns), response = fitted.x.shape, fitted.response
        work = _WORK_IF_FITTED_ONCE if fitted.is_least_squares else _WORK_IF_SIMULATED
        if n_settings - n_columns > max(_BANDS, math.sqrt(work / n_rows)):
            self._groups, self.is_banded = _bands(fitted), True
        added = _departures(fitted.x, self._groups)
        x = np.asfortranarray(np.hstack([fitted.x, added]))
        try:
            found = supremum(x, response)
        except NoEstimateError:
            found = None
        if found is None or found.mle.infinite_sigma or not added.size:
            self.why_not_tested = "the repeats alone give no estimate of sigma"
            return
        column_terms = [_MODEL] * n_columns + [_DEPARTURES] * added.shape[1]
        self._models = Submodels(column_terms, FittedModel(x, np.eye(x.shape[1]), response, found))
        self._models.known[frozenset([_MODEL])] = fitted.supremum

    @cached_property
    def test(self) -> TermTest:
        if self._models is None:
            return TermTest(0, math.nan, math.nan, math.nan, math.nan)
        return term_test(self._models, [_MODEL], _DEPARTURES, self._simulation)

    @cached_property
    def clearly_fits(self) -> bool:
        """By the chi-squared value alone."""
        from scipy.special import chdtrc

        if self._models is None:
            return False
        df, chi2 = self._models.ratio([_MODEL], _DEPARTURES)
        # A setting at which nothing was measured may add next to nothing to the ratio.
        response = self._models.full.response
        is_measured = np.isfinite(response.lower) & np.isfinite(response.upper)
        unmeasured = np.count_nonzero(np.bincount(self._groups, is_measured) == 0)
        return bool(chdtrc(max(df - unmeasured, 1), chi2) > _CLEARLY_FITS)

    @property
    def fails(self) -> bool:
        return not self.clearly_fits and self.test.p < SIGNIFICANCE_LEVEL

    def describe(self) -> str:
        if self._models is None:
            return f"not tested: {self.why_not_tested}"
        df, _, p, p_se, _ = self.test
        error = f" ± {p_se:.1g}" if p_se > 0 else ""
        details = [f"{df} df"]
        if self.is_banded:
            details.append("in bands of the fitted value")
        if math.isnan(p_se):
            details.append("chi-squared, which may be too small with so few failures")
        return f"p = {p:.2g}{error} ({', '.join(details)})"


def _further_terms(design: DesignMatrix, tested: Mapping[str, Array]) -> str:
    """In words, the kinds of term that these settings leave room for."""
    kinds = []
    for slope in design.slopes:
        own = [each for each in design.variables.values() if each.factor == slope]
        square = Variable(slope, "square")
        if square not in own and len(tested[slope]) > len(own) + 1:
            kinds.append(square.name)
    if len(design.factors) > 1:
        kinds.append("an interaction")
    return " or ".join(kinds) or "another function of the factor"


def lack_of_fit_warning(p: float, design: DesignMatrix, tested: Mapping[str, Array]) -> Message:
    return Message(
        f"the model doesn't fit: the settings lie further from it than their repeats explain "
        f"(lack of fit, p = {p:.2g}), so its predictions and bounds may be wrong; add "
        f"{_further_terms(design, tested)} to ",
        Option("terms"),
        ", or fit each setting on its own with ",
        Wording("fit_many()", command="censtat fit --by"),
    )
