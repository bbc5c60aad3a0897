"""Newton's method for a location that is linear in given columns."""

from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.distributions import Distribution
from censtat.support.arguments import Array, Flags, Floats

# Rows whose columns and derivatives stay in the processor's cache together.
_BLOCK = 4096


class Response(NamedTuple):
    """Rows on the y axis, moved by `centre` so that a large offset costs no accuracy."""

    law: Distribution
    lower: Floats
    upper: Floats
    units: Array
    centre: float

    @classmethod
    def of(cls, sample: Sample, law: Distribution) -> "Response":
        lower, upper = law.to_axis(sample.lower), law.to_axis(sample.upper)
        known = np.where(np.isfinite(lower), lower, upper)
        centre = float(
            np.median(known[np.isfinite(known)][:1001] if np.isfinite(known).any() else 0)
        )
        # Rounding must not turn a very narrow interval into an exact value.
        lower, upper = lower - centre, upper - centre
        upper = np.where(
            sample.lower < sample.upper, np.maximum(upper, np.nextafter(lower, np.inf)), upper
        )
        return cls(law, lower, upper, np.array(sample.count), centre)

    def take(self, rows: Flags) -> "Response":
        return self._replace(lower=self.lower[rows], upper=self.upper[rows], units=self.units[rows])

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.lower, self.upper

    @property
    def log_jacobian(self) -> float:
        """What turns a log-likelihood on the y axis into one on the data's own."""
        exact = self.lower == self.upper
        return -float((self.lower[exact] + self.centre) @ self.units[exact]) * self.law.logged

    def local(self, x: Floats, coef: Floats, sigma: float) -> tuple[float, Floats, Floats]:
        """The log-likelihood, and its gradient and information in (coef/σ, a stretch of z)."""
        size = x.shape[1]
        loglik, gradient, information = 0.0, np.zeros(size + 1), np.zeros((size + 1, size + 1))
        for start in range(0, len(x), _BLOCK):
            rows = slice(start, start + _BLOCK)
            part, columns = x[rows], (self.lower[rows], self.upper[rows], self.units[rows])
            terms = _core.row_derivatives(columns, self.law.law, part @ coef, sigma)
            value, shift, stretch, ss, sv, vv = terms.reshape(6, -1)
            if not np.isfinite(loglik := loglik + value.sum()):
                return -np.inf, gradient, information
            gradient += np.append(-shift @ part, stretch.sum())
            information[:size, :size] -= (part.T * ss) @ part
            information[size] += np.append(sv @ part, -vv.sum())
        if self.law.fixed_scale:
            gradient[size], information[size] = 0, np.eye(size + 1)[size]
        information[:, size] = information[size]
        return float(loglik), gradient, information


class Maximum(NamedTuple):
    coef: Floats
    sigma: float
    loglik: float
    # Of the coefficients, then sigma.
    cov: Array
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
    loglik, gradient, information = response.local(x, coef, sigma)
    if start and loglik == -np.inf:
        return maximise(x, response)
    # From a start, only the log-likelihood is wanted, and its error is the gain to the 3/2.
    enough = 1e-6 if start else 1e-14
    for _ in range(300):
        try:
            step = np.linalg.solve(information, gradient)
            if endless := step[-1] < -0.9:
                step[-1] = -0.9
                pull = gradient[:size] + 0.9 * information[:size, size]
                step[:size] = np.linalg.solve(information[:size, :size], pull)
        except np.linalg.LinAlgError:
            break
        gain = float(step @ gradient)
        if gain < (1e-10 if endless else enough):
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
            trial = response.local(x, new_coef, new_sigma)
            if trial[0] >= loglik + 1e-4 * length * gain - 1e-13 * (abs(loglik) + len(x)):
                break
        else:
            break
        coef, sigma, (loglik, gradient, information) = new_coef, float(new_sigma), trial
    raise NoEstimateError("the regression did not converge; the data nearly have no estimate")
