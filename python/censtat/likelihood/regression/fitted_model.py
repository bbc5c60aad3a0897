"""A fit or a regression on standardised columns: its coefficients, quantiles and errors."""

import math
from typing import NamedTuple

import numpy as np

from censtat.errors import NoEstimateError
from censtat.likelihood.regression.design import require_estimable
from censtat.likelihood.regression.separation import Supremum, supremum
from censtat.likelihood.regression.solver import LinearProblem, Mle, Response
from censtat.support.arguments import Floats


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


class FittedModel(NamedTuple):
    # The standardised columns, and the matrix that makes them from the design's own.
    x: Floats
    scaling: Floats
    response: Response
    supremum: Supremum

    @classmethod
    def of(cls, x: Floats, column_terms: list[str], response: Response) -> "FittedModel":
        """`x` is standardised in place."""
        used = response.informative
        if not used.any():
            raise NoEstimateError("every value is censored at zero")
        if not used.all():
            response, x = response.take(used), np.asfortranarray(x[used])
        scaling = _standardise(x)
        require_estimable(x[:, 1:], column_terms[1:])
        found = supremum(x, response)
        if found.mle.infinite_sigma:
            raise NoEstimateError(
                "there are only left- and right-censored values, and sigma grows without end; "
                "test over a wider range of levels"
            )
        return cls(x, scaling, response, found)

    @property
    def mle(self) -> Mle:
        return self.supremum.mle

    @property
    def is_least_squares(self) -> bool:
        """Whether the data are complete and normal, so that the textbook's formulas are exact."""
        law, response = self.response.law, self.response
        is_complete = (
            response.censoring.scheme != "type_1" and (response.lower == response.upper).all()
        )
        return law.law == "normal" and law.scale is None and bool(is_complete)

    @property
    def n_units(self) -> int:
        return int(self.response.units.sum())

    @property
    def error_df(self) -> int:
        return self.n_units - len(self.scaling)

    @property
    def sample_sd(self) -> float:
        """Of a least-squares fit."""
        return self.mle.sigma * math.sqrt(self.n_units / self.error_df)

    @property
    def problem(self) -> LinearProblem:
        return self.response.problem(self.x, self.supremum.start(self.x, self.response))

    def coefficients(self) -> tuple[Floats, Floats]:
        """In the design's own units, and their covariance, which has sigma last."""
        back = np.pad(self.scaling, (0, 1))
        back[-1, -1] = 1
        values, cov = self.scaling @ self.mle.coef, back @ self.mle.cov @ back.T
        values[0] += self.response.centre
        for index, combination in enumerate(self.scaling):
            if (limit := self.supremum.limit(combination)) is not None:
                cov[index, :] = cov[:, index] = np.nan
                values[index], cov[index, index] = limit, np.inf
        return values, cov

    def quantiles(self, settings: Floats, z: Floats | float) -> Floats:
        """On the y axis; infinite or NaN where the data send it to infinity."""
        y: Floats = self.response.centre + settings @ self.mle.coef + z * self.mle.sigma
        for row in range(len(settings) if self.supremum.is_separated else 0):
            if (limit := self.supremum.limit(settings[row])) is not None:
                y[row] = limit
        return y

    def scores(self, settings: Floats, y: Floats) -> Floats:
        """The z of each value on the y axis."""
        return (y - self.quantiles(settings, 0.0)) / self.mle.sigma

    def standard_errors(self, settings: Floats, z: Floats) -> Floats:
        """Of quantiles, by large-sample theory."""
        gradient = np.column_stack([settings, z])
        errors: Floats = np.sqrt(np.sum(gradient @ self.mle.cov * gradient, axis=1))
        return errors
