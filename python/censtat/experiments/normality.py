"""Shapiro and Wilk's test of normality.

The weights and the p-value are the approximations of Royston, "Remark AS R94", *Applied Statistics*
(1995), which were fitted for 3 to 5,000 values.
"""

import math

import numpy as np

from censtat.likelihood.distributions import NORMAL
from censtat.support.arguments import Floats

# Polynomials, from the highest power. These are in 1 / √n, for the two largest values' weights.
_LAST_WEIGHT = (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0)
_LAST_BUT_ONE = (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0)
# The transformed statistic's mean and ln SD: in n for small samples, and in ln n for large ones.
_LARGEST_SMALL_SAMPLE = 11
_SMALL_MEAN = (-0.0006714, 0.025054, -0.39978, 0.5440)
_SMALL_LOG_SD = (-0.0020322, 0.062767, -0.77857, 1.3822)
_LARGE_MEAN = (0.0038915, -0.083751, -0.31082, -1.5861)
_LARGE_LOG_SD = (0.0030302, -0.082676, -0.4803)


def _weights(n: int) -> Floats:
    """Of the ordered values. Their squares add up to 1."""
    scores = NORMAL.quantile((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    weights: Floats = scores / np.linalg.norm(scores)
    if n == 3:
        return weights
    corrections = (_LAST_WEIGHT,) if n <= 5 else (_LAST_BUT_ONE, _LAST_WEIGHT)
    n_outer = len(corrections)
    outer = weights[-n_outer:] + np.array([np.polyval(each, n**-0.5) for each in corrections])
    inner = scores[n_outer:-n_outer]
    inner = inner * math.sqrt((1 - 2 * outer @ outer) / (inner @ inner))
    return np.concatenate([-outer[::-1], inner, outer])


def _p_value(statistic: float, n: int) -> float:
    if statistic >= 1:
        return 1.0
    if n == 3:
        return max(0.0, 6 / math.pi * math.asin(math.sqrt(statistic)) - 2)
    y = math.log1p(-statistic)
    if n <= _LARGEST_SMALL_SAMPLE:
        y = -math.log(0.459 * n - 2.273 - y)
        mean, log_sd = np.polyval(_SMALL_MEAN, n), np.polyval(_SMALL_LOG_SD, n)
    else:
        mean, log_sd = np.polyval(_LARGE_MEAN, math.log(n)), np.polyval(_LARGE_LOG_SD, math.log(n))
    return NORMAL.tail(float((y - mean) / math.exp(log_sd)), upper=True)


def shapiro_wilk(values: Floats) -> tuple[float, float]:
    """The statistic W and its p-value, of three or more values."""
    deviations = np.sort(values) - values.mean()
    if not deviations.any():
        return 1.0, 1.0
    statistic = min(float((_weights(len(values)) @ deviations) ** 2 / (deviations @ deviations)), 1)
    return statistic, _p_value(statistic, len(values))
