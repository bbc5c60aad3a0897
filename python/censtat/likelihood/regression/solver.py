"""Maximum likelihood for a location that is linear in given columns, by the core's solver."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.data.censoring import Censoring
from censtat.data.sample import Columns, Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.distributions import Distribution
from censtat.support.arguments import Array, Flags, Floats, Integers

# A large fit starts from that of one row in so many. A prime is least likely to keep step with
# the levels of a design.
_THINNING = 17
_THINNED_ROWS_A_COLUMN = 200


class Parameters(NamedTuple):
    coef: Floats
    sigma: float


class LinearProblem(NamedTuple):
    """What the core needs to fit a regression, or to simulate it."""

    columns: Columns
    censoring: Censoring
    dist: Distribution
    centre: float
    # One column after another.
    design: Floats
    start: Parameters


def _aligned(array: Array) -> Array:
    """The core can't read an array that was unpickled at an odd offset."""
    return np.require(array, requirements=["ALIGNED"])


class Response(NamedTuple):
    """Rows, and their bounds on the y axis less `centre`, so that an offset costs no accuracy."""

    law: Distribution
    columns: Columns
    censoring: Censoring
    lower: Floats
    upper: Floats
    centre: float

    @classmethod
    def of(cls, sample: Sample, law: Distribution) -> "Response":
        lower, upper = law.to_axis(sample.lower), law.to_axis(sample.upper)
        known = np.where(np.isfinite(lower), lower, upper)
        known = known[np.isfinite(known)]
        # Order statistics, so that the order of the rows changes nothing.
        centre = float(np.partition(known, len(known) // 2)[len(known) // 2]) if len(known) else 0.0
        # Rounding must not turn a very narrow interval into an exact value.
        lower, upper = lower - centre, upper - centre
        if (collapsed := (lower == upper) & (sample.lower < sample.upper)).any():
            upper[collapsed] = np.nextafter(lower[collapsed], np.inf)
        return cls(law, sample.columns, sample.censoring, lower, upper, centre)

    def take(self, rows: Flags | Integers) -> "Response":
        columns = self.columns.take(rows)
        return self._replace(columns=columns, lower=self.lower[rows], upper=self.upper[rows])

    @property
    def units(self) -> Array:
        count = self.columns.count
        return np.ones(len(self.lower), dtype=np.int64) if count is None else count

    @property
    def informative(self) -> Flags:
        """The rows that have units, and a bound on the y axis."""
        rows: Flags = (self.units > 0) & (np.isfinite(self.lower) | np.isfinite(self.upper))
        return rows

    def problem(self, x: Floats, start: Parameters) -> LinearProblem:
        lower, upper, count = self.columns
        columns = Columns(
            _aligned(lower), _aligned(upper), None if count is None else _aligned(count)
        )
        start = start._replace(coef=np.array(start.coef))
        design = _aligned(x.ravel(order="F"))
        return LinearProblem(columns, self.censoring, self.law, self.centre, design, start)


class Mle(NamedTuple):
    """The maximum-likelihood estimate."""

    coef: Floats
    sigma: float
    # On the data's own scale.
    loglik: float
    # Of the coefficients, then sigma.
    cov: Array
    # Whether the likelihood only approaches `loglik`, as sigma grows without end.
    infinite_sigma: bool

    @property
    def parameters(self) -> Parameters:
        return Parameters(self.coef, self.sigma)


def least_squares_start(x: Floats, response: Response) -> Parameters:
    """A point at which no row's log-likelihood can overflow."""
    lower, upper = response.lower, response.upper
    y = (
        np.where(np.isfinite(lower), lower, upper) / 2
        + np.where(np.isfinite(upper), upper, lower) / 2
    )
    weighted = x.T if response.columns.count is None else x.T * response.units
    squares: Array = weighted @ x
    coef: Array = np.linalg.solve(squares, weighted @ y)
    residuals = np.abs(y - x @ coef)
    if response.law.scale is not None:
        above_every_row: Array = np.linalg.solve(squares, weighted @ (y + residuals.max()))
        return Parameters(above_every_row, response.law.scale)
    sigma = max(np.sqrt(np.mean(residuals**2)), residuals.max() / (2 + np.log(len(y))))
    return Parameters(coef, float(sigma or np.ptp(y) or 1.0))


def _thinned_start(x: Floats, response: Response) -> Parameters | None:
    """The fit of a few of many rows, which halves the steps on all. None if it doesn't suit all."""
    if len(x) < _THINNING * _THINNED_ROWS_A_COLUMN * x.shape[1]:
        return None
    if response.law.law == "normal" and np.array_equal(response.lower, response.upper):
        return None  # Least squares is the answer itself.
    rows = np.arange(0, len(x), _THINNING)
    try:
        found = maximise(np.asfortranarray(x[::_THINNING]), response.take(rows))
    except (NoEstimateError, np.linalg.LinAlgError):
        return None
    location = x @ found.coef
    furthest = max((response.lower - location).max(), (location - response.upper).max())
    is_near_every_row = furthest < (5 + np.log(len(x))) * found.sigma
    # Separated or aliased rows leave some coefficient uncertain by more than a sigma.
    is_determined = np.diag(found.cov).max() < found.sigma**2 and not found.infinite_sigma
    return found.parameters if is_near_every_row and is_determined else None


def maximise(x: Floats, response: Response, start: Parameters | None = None) -> Mle:
    """`x` must have full rank, and span the constant."""
    if start := start or _thinned_start(x, response):
        with suppress(NoEstimateError):
            return _maximise_from(start, x, response)
    return _maximise_from(least_squares_start(x, response), x, response)


def _maximise_from(start: Parameters, x: Floats, response: Response) -> Mle:
    found = _core.regress(response.problem(x, start))
    if found["loglik"] == np.inf:
        raise NoEstimateError("the regression did not converge; the data nearly have no estimate")
    cov = found["relative_cov"].reshape(x.shape[1] + 1, -1) * found["sigma"] ** 2
    return Mle(found["coef"], found["sigma"], found["loglik"], cov, found["infinite_sigma"])
