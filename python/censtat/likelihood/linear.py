"""Newton's method for a location that is linear in given columns."""

from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.data.arguments import Array, Flags, Floats
from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.distributions import Distribution


class Response(NamedTuple):
    """Rows on the data's scale, moved by `centre` so that a large offset costs no accuracy."""

    law: Distribution
    lower: Floats
    upper: Floats
    units: Array
    centre: float

    @classmethod
    def of(cls, sample: Sample, law: Distribution) -> "Response":
        finite = np.where(np.isfinite(sample.lower), sample.lower, sample.upper)
        centre = 0.0 if law.logged else float(np.median(finite))
        return cls(
            law, sample.lower - centre, sample.upper - centre, np.array(sample.count), centre
        )

    def take(self, rows: Flags) -> "Response":
        return self._replace(lower=self.lower[rows], upper=self.upper[rows], units=self.units[rows])

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """On the y axis."""
        return self.law.to_axis(self.lower), self.law.to_axis(self.upper)

    def terms(self, location: Floats, sigma: float) -> Floats:
        """For each row: the log-likelihood, and its derivatives in a shift and a stretch of z."""
        columns = self.lower, self.upper, self.units
        return _core.row_derivatives(columns, self.law.core, location, sigma).reshape(6, -1)


class Maximum(NamedTuple):
    coef: Floats
    sigma: float
    loglik: float
    # Of the coefficients, then sigma.
    cov: Floats
    # Whether the likelihood only approaches `loglik`, as sigma grows without end.
    endless: bool


def _start(x: Floats, response: Response) -> tuple[Array, float]:
    lower, upper = response.bounds
    y = (
        np.where(np.isfinite(lower), lower, upper) / 2
        + np.where(np.isfinite(upper), upper, lower) / 2
    )
    weighted = x.T * response.units
    coef = np.linalg.solve(weighted @ x, weighted @ y)
    residuals = np.abs(y - x @ coef)
    if response.law.fixed_scale:
        # Above every row, where the exponential's log-likelihood can't overflow.
        return np.linalg.solve(weighted @ x, weighted @ (y + residuals.max())), 1.0
    sigma = max(np.sqrt(np.mean(residuals**2)), residuals.max() / (2 + np.log(len(y))))
    return coef, float(sigma or np.ptp(y) or 1.0)


def maximise(x: Floats, response: Response, start: tuple[Floats, float] | None = None) -> Maximum:
    """`x` must have full rank, and span the constant.

    Steps are taken in coef/σ and 1/σ, where the log-likelihood is concave.
    """
    coef, sigma = start or _start(x, response)
    size, free = x.shape[1], not response.law.fixed_scale
    terms = response.terms(x @ coef, sigma)
    if start and not np.isfinite(terms.sum()):
        return maximise(x, response)
    for _ in range(300):
        value, shift, stretch, ss, sv, vv = terms
        gradient = np.append(-shift @ x, stretch.sum() * free)
        information = np.zeros((size + 1, size + 1))
        information[:size, :size] = (x.T * -ss) @ x
        information[size, :size] = information[:size, size] = sv @ x * free
        information[size, size] = -vv.sum() if free else 1.0
        try:
            step = np.linalg.solve(information, gradient)
            if endless := step[-1] < -0.9:
                step[-1] = -0.9
                pull = gradient[:size] + 0.9 * information[:size, size]
                step[:size] = np.linalg.solve(information[:size, :size], pull)
        except np.linalg.LinAlgError:
            break
        gain, loglik = float(step @ gradient), float(value.sum())
        if gain < (1e-10 if endless else 1e-14):
            cov = np.linalg.inv(information) * sigma**2
            cov[size, size] *= free
            # The sign of a step in sigma is opposite to that of a stretch.
            cov[size, :size] *= -1
            cov[:size, size] *= -1
            sigma /= 1 + step[-1]
            return Maximum(coef + sigma * step[:size], sigma, loglik + gain / 2, cov, bool(endless))
        for length in 0.5 ** np.arange(60):
            new_sigma = sigma / (1 + length * step[-1])
            new_coef = coef + length * new_sigma * step[:size]
            terms = response.terms(x @ new_coef, new_sigma)
            if terms[0].sum() >= loglik + 1e-4 * length * gain - 1e-13 * (abs(loglik) + len(x)):
                break
        else:
            break
        coef, sigma = new_coef, float(new_sigma)
    raise NoEstimateError("the regression did not converge; the data nearly have no estimate")
