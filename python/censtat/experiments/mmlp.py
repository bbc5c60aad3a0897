"""The modified maximum-likelihood predictor (MMLP) of Yang and Tong (2006)."""

from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat.errors import NoEstimateError, warn
from censtat.likelihood.order_statistics import LARGEST_N, expected_normal_order
from censtat.support import arguments
from censtat.support.arguments import Floats, column_of
from censtat.support.choices import CensoredSide
from censtat.support.result import Result, Summary, result
from censtat.support.table import shown


@result
class Mmlp(Result):
    """A normal Type II sample with its unobserved values predicted.

    `completed` holds all n values in rising order, `n_predicted` of them predictions.
    """

    mu: float
    sigma: float
    completed: Floats
    n_predicted: int
    side: CensoredSide

    def summary(self) -> Summary:
        values = self.completed if self.side == "right" else self.completed[::-1]
        predicted = list(map(shown, values[len(values) - self.n_predicted :]))
        listed = ", ".join(predicted[:12]) + (", …" if len(predicted) > 12 else "")
        facts = {"mu": self.mu, "sigma": self.sigma, "predicted": listed}
        notes = []
        if self.n_predicted == 1:
            notes.append("with one censored unit MMLP repeats the last value")
        return Summary(f"MMLP: {self.n_predicted} of {len(values)} predicted", facts, notes=notes)


def predict_largest(observed: Floats, n: int) -> tuple[Floats, Floats, Floats]:
    """mu, sigma and the n − r unobserved values, from the r smallest along the last axis."""
    r, scores = observed.shape[-1], expected_normal_order(n)[observed.shape[-1] :]
    mean, last = observed.mean(axis=-1, keepdims=True), observed.max(axis=-1, keepdims=True)
    # In this unit no square overflows.
    unit = np.abs(observed - mean).max() or 1.0
    squares = np.square((observed - mean) / unit).sum(axis=-1, keepdims=True)
    b = scores.sum() * (last - mean) / unit
    sigma = unit * (b + np.sqrt(b * b + 4 * r * squares)) / (2 * r)
    mu = mean + sigma * scores.sum() / r
    predicted = np.maximum(last, mu + sigma * scores)
    predicted[..., :1] = last
    return mu, sigma, predicted


def mmlp(observed: ArrayLike, n: int, *, side: CensoredSide = "right") -> Mmlp:
    """Predict the unobserved values of a normal sample of `n` (up to 10,000).

    Parameters
    ----------
    observed : array_like
        The smallest values, or the largest if `side` is "left".
    n : int
    side : {"right", "left"}

    Returns
    -------
    Mmlp

    Raises
    ------
    NoEstimateError
        If fewer than two values were observed.

    References
    ----------
    Yang and Tong, "Predicting type II censored data from factorial experiments using modified
    maximum likelihood predictor" (2006).

    Examples
    --------
    >>> mmlp([9.5, 15.6, 16.9, 19.1, 19.6, 19.6], 8).completed[-2:].round(1)
    array([19.6, 24.2])
    """
    values = column_of(observed, "observed")
    sign = 1 if arguments.choice(side, "side", get_args(CensoredSide)) == "right" else -1
    n = arguments.whole(n, "n", len(values), LARGEST_N)
    if len(values) < 2:
        raise NoEstimateError("MMLP needs at least two observed values; try fit or regress")
    if values.min() == values.max():
        warn("the observed values are all equal, so sigma is 0 and each prediction repeats them")
    mu, sigma, predicted = predict_largest(sign * values, n)
    completed = np.sort(np.concatenate([values, sign * predicted]))
    return Mmlp(sign * mu.item(), sigma.item(), completed, len(predicted), side)
