"""Separation: regressions whose maximum lies at infinity, found by linear programming.

A row is separated if some direction of the coefficients takes its probability to 1, and lowers no
other row's likelihood.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from censtat.errors import NoEstimateError
from censtat.likelihood.regression.solver import (
    Mle,
    Parameters,
    Response,
    least_squares_start,
    maximise,
)
from censtat.support.arguments import Flags, Floats, Integers

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SOLVED, _INFEASIBLE = 0, 2


def _row_and_null_spaces(x: Floats) -> tuple[Floats, Floats]:
    """Each as orthonormal columns."""
    values, vectors = np.linalg.eigh(x.T @ x)
    is_spanned = values > 1e-12 * max(values.max(), 1e-300)
    return vectors[:, is_spanned], vectors[:, ~is_spanned]


def _thinned(rows: Integers, n_columns: int) -> Integers:
    """Evenly spaced rows, many more than there are columns."""
    return rows[:: 1 + len(rows) // (200 + 20 * n_columns)]


def _linear_programme(
    cost: Floats, rows: Floats, limits: Floats, largest: float = np.inf
) -> "OptimizeResult":
    """Minimises cost · x, where rows · x ≤ limits and no entry of x is beyond ±`largest`."""
    from scipy.optimize import linprog

    found = linprog(cost, A_ub=rows, b_ub=limits, bounds=(-largest, largest))
    if found.status not in (_SOLVED, _INFEASIBLE):
        raise NoEstimateError(f"can't tell whether the regression has a maximum: {found.message}")
    return found


def _separated(x: Floats, lower: Floats, upper: Floats) -> Flags:
    one_sided = np.isinf(lower) | np.isinf(upper)
    separated = np.zeros(len(x), dtype=bool)
    bounded = np.flatnonzero(~one_sided)
    # A few of the bounded rows usually have full rank, which rules out separation.
    if not _row_and_null_spaces(x[_thinned(bounded, x.shape[1])])[1].size:
        return separated
    _, null_space = _row_and_null_spaces(x[bounded])
    if not null_space.size or not one_sided.any():
        return separated
    gains = x[one_sided] @ null_space * np.where(np.isinf(upper[one_sided]), 1, -1)[:, None]
    gains, which = np.unique(gains.round(9), axis=0, return_inverse=True)
    gains[np.abs(gains) < 1e-8] = 0
    found = np.zeros(len(gains), dtype=bool)
    # Each round finds a direction that helps some row which no earlier direction helped.
    while not found.all():
        rest = gains[~found]
        direction = _linear_programme(-rest.sum(axis=0), -rest, np.zeros(len(rest)), largest=1).x
        if not (helped := rest @ direction > 1e-6).any():
            break
        found[~found] = helped
    separated[one_sided] = found[which.ravel()]
    return separated


def _fits_exactly(x: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether one plane passes through every row's range, so that sigma shrinks to zero."""
    exact, floors, ceilings = lower == upper, np.isfinite(lower), np.isfinite(upper)
    finite = [bounds for bounds in (lower[floors], upper[ceilings]) if len(bounds)]
    scale = max(map(np.max, finite)) - min(map(np.min, finite)) or 1.0
    exact_rows = np.flatnonzero(exact)
    for rows in (_thinned(exact_rows, x.shape[1]), exact_rows) if exact.any() else ():
        coef = np.linalg.lstsq(x[rows], lower[rows], rcond=None)[0]
        if np.abs(x[rows] @ coef - lower[rows]).max() > 1e-11 * scale:
            return False
    sides = np.vstack([-x[floors], x[ceilings]])
    limits = np.concatenate([-lower[floors], upper[ceilings]]) / scale
    return bool(_linear_programme(np.zeros(x.shape[1]), sides, limits).status == _SOLVED)


class Supremum(NamedTuple):
    """The maximum over the rows that aren't separated, within their row space."""

    mle: Mle
    # The directions that those rows leave undetermined.
    null_space: Floats
    # For each separated row, how much each of these directions raises its probability.
    gains: Floats

    @classmethod
    def attained(cls, mle: Mle) -> "Supremum":
        return cls(mle, np.zeros((len(mle.coef), 0)), np.zeros((0, 0)))

    @property
    def is_separated(self) -> bool:
        return self.null_space.size > 0

    def start(self, x: Floats, response: Response) -> Parameters:
        """A point from which the solver reaches this supremum over all the rows."""
        return least_squares_start(x, response) if self.is_separated else self.mle.parameters

    def limit(self, combination: Floats) -> float | None:
        """None if this combination of coefficients is finite; else ±inf, or NaN if either."""
        part = combination @ self.null_space
        if np.abs(part).max(initial=0) <= 1e-8 * np.abs(combination).max():
            return None
        part, no_harm = part / np.abs(part).max(), (-self.gains, np.zeros(len(self.gains)))
        falls, rises = (
            _linear_programme(sign * part, *no_harm, largest=1).fun < -1e-7 for sign in (1, -1)
        )
        if falls == rises:
            return np.nan
        return np.inf if rises else -np.inf


def supremum(x: Floats, response: Response, start: Parameters | None = None) -> Supremum:
    """`x` must have full rank and columns of about unit size."""
    lower, upper = response.lower, response.upper
    separated = _separated(x, lower, upper)
    if separated.all():
        raise NoEstimateError(
            "the factors separate the censored values perfectly, or all are censored on one "
            "side, so nothing can be estimated; some units must fail"
        )
    rest = ~separated if separated.any() else slice(None)
    if not (start or response.law.fixed_scale) and _fits_exactly(x[rest], lower[rest], upper[rest]):
        raise NoEstimateError(
            "the model can pass through every value, so sigma shrinks to 0; "
            "use fewer terms or more replicates"
        )
    if not separated.any():
        return Supremum.attained(maximise(x, response, start))
    row_space, null_space = _row_and_null_spaces(x[rest])
    found = maximise(x[rest] @ row_space, response.take(~separated))
    back = np.zeros((len(row_space) + 1, row_space.shape[1] + 1))
    back[:-1, :-1], back[-1, -1] = row_space, 1
    gains = x[separated] @ null_space * np.where(np.isinf(upper[separated]), 1, -1)[:, None]
    found = found._replace(coef=row_space @ found.coef, cov=back @ found.cov @ back.T)
    return Supremum(found, null_space, np.unique(gains.round(9), axis=0))
