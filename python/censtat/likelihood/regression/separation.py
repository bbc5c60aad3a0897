"""Regressions whose maximum lies at infinity, found by linear programming."""

from typing import Any, NamedTuple

import numpy as np

from censtat.errors import NoEstimateError
from censtat.likelihood.regression.solver import (
    Maximum,
    Parameters,
    Response,
    least_squares_start,
    maximise,
)
from censtat.support.arguments import Flags, Floats, Integers

_SOLVED, _INFEASIBLE = 0, 2


class _Spaces(NamedTuple):
    """Orthonormal columns for the directions that some rows see, and for the rest."""

    seen: Floats
    blind: Floats


def _spaces(x: Floats) -> _Spaces:
    values, vectors = np.linalg.eigh(x.T @ x)
    seen = values > 1e-12 * max(values.max(), 1e-300)
    return _Spaces(vectors[:, seen], vectors[:, ~seen])


def _spread(rows: Integers, n_columns: int) -> Integers:
    """Some rows from all along, and many more than there are columns."""
    return rows[:: 1 + len(rows) // (200 + 20 * n_columns)]


def _programme(cost: Floats, rows: Floats, limits: Floats, reach: float = np.inf) -> Any:
    """Minimises cost · x, where rows · x ≤ limits and no entry of x is beyond ±`reach`."""
    from scipy.optimize import linprog

    found = linprog(cost, A_ub=rows, b_ub=limits, bounds=(-reach, reach))
    if found.status not in (_SOLVED, _INFEASIBLE):
        raise NoEstimateError(f"can't tell whether the regression has a maximum: {found.message}")
    return found


def _separated(x: Floats, lower: Floats, upper: Floats) -> Flags:
    """The one-sided rows that a direction makes certain while harming no other row."""
    one_sided = np.isinf(lower) | np.isinf(upper)
    separated = np.zeros(len(x), dtype=bool)
    bounded = np.flatnonzero(~one_sided)
    # A spread of the bounded rows usually sees every direction, which settles it.
    if not _spaces(x[_spread(bounded, x.shape[1])]).blind.size:
        return separated
    blind = _spaces(x[bounded]).blind
    if not blind.size or not one_sided.any():
        return separated
    gains = x[one_sided] @ blind * np.where(np.isinf(upper[one_sided]), 1, -1)[:, None]
    gains, which = np.unique(gains.round(9), axis=0, return_inverse=True)
    gains[np.abs(gains) < 1e-8] = 0
    found = np.zeros(len(gains), dtype=bool)
    # Each round finds a direction that helps some row which no earlier direction helped.
    while not found.all():
        rest = gains[~found]
        direction = _programme(-rest.sum(axis=0), -rest, np.zeros(len(rest)), reach=1).x
        if not (helped := rest @ direction > 1e-6).any():
            break
        found[~found] = helped
    separated[one_sided] = found[which.ravel()]
    return separated


def _fits_exactly(x: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether one plane passes through every row's range, so that sigma shrinks to zero."""
    exact, finite = lower == upper, np.concatenate([lower, upper])
    scale = np.ptp(finite[np.isfinite(finite)]) or 1.0
    exact_rows = np.flatnonzero(exact)
    for rows in (_spread(exact_rows, x.shape[1]), exact_rows) if exact.any() else ():
        coef = np.linalg.lstsq(x[rows], lower[rows], rcond=None)[0]
        if np.abs(x[rows] @ coef - lower[rows]).max() > 1e-11 * scale:
            return False
    floors, ceilings = np.isfinite(lower), np.isfinite(upper)
    sides = np.vstack([-x[floors], x[ceilings]])
    limits = np.concatenate([-lower[floors], upper[ceilings]]) / scale
    return bool(_programme(np.zeros(x.shape[1]), sides, limits).status == _SOLVED)


class Supremum(NamedTuple):
    """The maximum over the rows that aren't separated, in the directions that they see."""

    maximum: Maximum
    blind: Floats
    # For each separated row, how much each blind direction helps it.
    gains: Floats

    @classmethod
    def attained(cls, maximum: Maximum) -> "Supremum":
        return cls(maximum, np.zeros((len(maximum.coef), 0)), np.zeros((0, 0)))

    def start(self, x: Floats, response: Response) -> Parameters:
        """A point from which the solver reaches this supremum over all the rows."""
        return least_squares_start(x, response) if self.blind.size else self.maximum.parameters

    def limit(self, combination: Floats) -> float | None:
        """None if this combination of coefficients is finite; else ±inf, or NaN if either."""
        part = combination @ self.blind
        if np.abs(part).max(initial=0) <= 1e-8 * np.abs(combination).max():
            return None
        part, no_harm = part / np.abs(part).max(), (-self.gains, np.zeros(len(self.gains)))
        falls, rises = (_programme(sign * part, *no_harm, reach=1).fun < -1e-7 for sign in (1, -1))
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
    seen, blind = _spaces(x[rest])
    found = maximise(x[rest] @ seen, response.take(~separated))
    back = np.zeros((len(seen) + 1, seen.shape[1] + 1))
    back[:-1, :-1], back[-1, -1] = seen, 1
    gains = x[separated] @ blind * np.where(np.isinf(upper[separated]), 1, -1)[:, None]
    found = found._replace(coef=seen @ found.coef, cov=back @ found.cov @ back.T)
    return Supremum(found, blind, np.unique(gains.round(9), axis=0))
