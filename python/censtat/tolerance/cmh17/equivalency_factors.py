"""Vangel's factors for accepting a lot by its mean and its minimum, and their true error rate.

For m normal values, the gap from their minimum up to their mean is independent of the mean. So
every chance here is a sum over gaps and over the SD of the qualification data. The handbook's
factors take the gap's law from Vangel's saddlepoint. That is up to 3% off for small m, so the
other figures then take the exact law.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from censtat.likelihood.confidence_limits import sd_ratios
from censtat.support.arguments import Floats

_SD_NODES = 62
_MOST_FOR_EXACT_GAPS = 20


class LotFactors(NamedTuple):
    # Of the minimum, and of the mean.
    k1: float
    k2: float


class _Quadrature(NamedTuple):
    values: Floats
    weights: Floats


@lru_cache
def _exact_gaps(m: int) -> _Quadrature:
    """By the recursion of Nair (1948), which adds one value at a time."""
    edges = np.linspace(0, 8, 2001)
    gaps, cdf = edges[:-1] / 2 + edges[1:] / 2, np.ones(len(edges))
    weights = np.ones(len(gaps))
    for size in range(2, m + 1):
        stretch = size / (size - 1)
        weights = np.exp(-stretch * gaps**2 / 2) * np.interp(stretch * gaps, edges, cdf)
        weights /= weights.sum()
        cdf = np.append(0, np.cumsum(weights))
    return _Quadrature(gaps, weights)


@lru_cache
def _saddlepoint_gaps(m: int) -> _Quadrature:
    from scipy.special import log_ndtr

    u = np.linspace(-4.5, 16, 2001)
    t = np.sinh(u)
    near, far = np.minimum(t, 30), np.maximum(t, 30)
    log_hazard = -near * near / 2 - math.log(math.tau) / 2 - log_ndtr(-near)
    excess = np.exp(log_hazard) - near
    variance = 1 - np.exp(log_hazard) * excess
    # Far out those differences cancel, and their series take over.
    is_far = t > 30
    excess = np.where(is_far, 1 / far - 2 / far**3 + 10 / far**5, excess)
    variance = np.where(is_far, 1 / far**2 - 6 / far**4 + 50 / far**6, variance)
    log_hazard = np.where(is_far, np.log(far + excess), log_hazard)
    log_density = (m - 1) * ((m - 1) * excess**2 / (2 * m) + t * excess - log_hazard)
    log_density += np.log(variance) / 2 + np.log(np.cosh(u))
    weights = np.exp(log_density - log_density.max())
    matters = weights > 1e-14
    return _Quadrature(excess[matters] * (m - 1) / m, weights[matters] / weights[matters].sum())


def _sds(n: int | None) -> _Quadrature:
    """The qualification's SD over the true one; 1 if it is taken as known."""
    return _Quadrature(*sd_ratios(n - 1, _SD_NODES)) if n else _Quadrature(np.ones(1), np.ones(1))


class _LotTest(NamedTuple):
    """m new values, against a qualification of n, or of None if its figures are taken as known."""

    m: int
    n: int | None

    @property
    def _gaps(self) -> _Quadrature:
        is_the_handbooks = self.n is None
        if is_the_handbooks or self.m > _MOST_FOR_EXACT_GAPS:
            return _saddlepoint_gaps(self.m)
        return _exact_gaps(self.m)

    def _chance(self, limits: Floats) -> float:
        """That the new mean lies below limits, which have a row for each gap, or one for all."""
        from scipy.special import ndtr

        spread = math.sqrt(1 / self.m + (1 / self.n if self.n else 0))
        by_gap = ndtr(limits / spread) @ _sds(self.n).weights
        return float(by_gap @ self._gaps.weights if by_gap.ndim else by_gap)

    def _of_the_minimum(self, k1: float) -> Floats:
        return self._gaps.values[:, None] - k1 * _sds(self.n).values

    def minimum_fails(self, k1: float) -> float:
        return self._chance(self._of_the_minimum(k1))

    def both_fail(self, factors: LotFactors) -> float:
        of_the_mean = -factors.k2 * _sds(self.n).values
        return self._chance(np.minimum(self._of_the_minimum(factors.k1), of_the_mean))

    def either_fails(self, factors: LotFactors) -> float:
        of_the_mean = -factors.k2 * _sds(self.n).values
        return self._chance(np.maximum(self._of_the_minimum(factors.k1), of_the_mean))

    def factors_at(self, each: float) -> LotFactors:
        """Those at which each criterion alone fails with the given chance."""
        from scipy.optimize import brentq
        from scipy.special import ndtri, stdtrit

        if self.n is None:
            k1 = -ndtri(-math.expm1(math.log1p(-each) / self.m))
            return LotFactors(float(k1), float(-ndtri(each) / math.sqrt(self.m)))
        k2 = float(-stdtrit(self.n - 1, each) * math.sqrt(1 / self.m + 1 / self.n))
        return LotFactors(brentq(lambda k1: self.minimum_fails(k1) - each, -5, 1e9, rtol=1e-9), k2)


@lru_cache
def lot_factors(m: int, alpha: float, n: int | None) -> LotFactors:
    """Each criterion fails equally often, and one or both with the chance alpha."""
    from scipy.optimize import brentq

    test = _LotTest(m, n)
    each = brentq(
        lambda q: 2 * q - test.both_fail(test.factors_at(q)) - alpha, alpha / 2, alpha, rtol=1e-8
    )
    return test.factors_at(each)


def rejection_rate(m: int, n: int, factors: LotFactors) -> float:
    """How often a lot is rejected that is just like a qualification of n specimens."""
    return _LotTest(m, n).either_fails(factors)
