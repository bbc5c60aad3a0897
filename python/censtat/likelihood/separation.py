"""Regressions whose maximum lies at infinity, found by linear programming."""

from typing import Any, NamedTuple

import numpy as np

from censtat.errors import NoEstimateError
from censtat.likelihood.linear import Maximum, Parameters, Response, least_squares_start, maximise
from censtat.support.arguments import Flags, Floats, Integers


def _spaces(x: Floats) -> tuple[Floats, Floats]:
    """Orthonormal columns for the directions that the rows of `x` see, and for the rest."""
    values, vectors = np.linalg.eigh(x.T @ x)
    seen = values > 1e-12 * max(values.max(), 1e-300)
    return vectors[:, seen], vectors[:, ~seen]


def _spread(rows: Integers, n_columns: int) -> Integers:
    """Some rows from all along, and many more than there are columns."""
    return rows[:: 1 + len(rows) // (200 + 20 * n_columns)]


def _programme(cost: Any, **constraints: Any) -> Any:
    from scipy.optimize import linprog

    found = linprog(cost, **{"bounds": (None, None)} | constraints)
    if found.status not in (0, 2):
        raise NoEstimateError(f"can't tell whether the regression has a maximum: {found.message}")
    return found


def _separated(x: Floats, lower: Floats, upper: Floats) -> Flags:
    """The one-sided rows that a direction makes certain while harming no other row."""
    one_sided = np.isinf(lower) | np.isinf(upper)
    separated = np.zeros(len(x), dtype=bool)
    bounded = np.flatnonzero(~one_sided)
    # A spread of the bounded rows usually sees every direction, which settles it.
    if not _spaces(x[_spread(bounded, x.shape[1])])[1].size:
        return separated
    blind = _spaces(x[bounded])[1]
    if not blind.size or not one_sided.any():
        return separated
    gains = x[one_sided] @ blind * np.where(np.isinf(upper[one_sided]), 1, -1)[:, None]
    gains, which = np.unique(gains.round(9), axis=0, return_inverse=True)
    gains[np.abs(gains) < 1e-8] = 0
    found = np.zeros(len(gains), dtype=bool)
    # Each round finds a direction that helps some row which no earlier direction helped.
    while not found.all():
        rest = gains[~found]
        direction = _programme(
            -rest.sum(axis=0), A_ub=-rest, b_ub=np.zeros(len(rest)), bounds=(-1, 1)
        ).x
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
    rows = np.vstack([-x[floors], x[ceilings]])
    limits = np.concatenate([-lower[floors], upper[ceilings]]) / scale
    return bool(_programme(np.zeros(x.shape[1]), A_ub=rows, b_ub=limits).status == 0)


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
        constraints = {"A_ub": -self.gains, "b_ub": np.zeros(len(self.gains)), "bounds": (-1, 1)}
        part = part / np.abs(part).max()
        falls, rises = (_programme(sign * part, **constraints).fun < -1e-7 for sign in (1, -1))
        return np.nan if falls == rises else np.inf if rises else -np.inf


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
