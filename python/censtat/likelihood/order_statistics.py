"""Expected order statistics of the standard normal law."""

from functools import lru_cache

import numpy as np

from censtat.support.arguments import Floats

LARGEST_N = 10_000


@lru_cache(maxsize=32)
def expected_normal_order(n: int) -> Floats:
    """E(Z₍₁₎), …, E(Z₍ₙ₎), to about 1e-12.

    The trapezoid rule converges exponentially here. Each statistic has its own grid, wide
    enough for the exponential tail of an extreme one.
    """
    from scipy.special import log_ndtr, ndtri

    rank = np.arange(1, n // 2 + 1)[:, None]
    share = rank / (n + 1)
    centre = ndtri(share)
    spread = np.sqrt(share * (1 - share) / (n + 2) * 2 * np.pi) * np.exp(centre**2 / 2)
    z = centre + spread * np.arange(-30, 30.1, 0.25)
    log_density = (rank - 1) * log_ndtr(z) + (n - rank) * log_ndtr(-z) - z * z / 2
    density = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    lower = (density * z).sum(axis=1) / density.sum(axis=1)
    expected: Floats = np.concatenate([lower, np.zeros(n % 2), -lower[::-1]])
    expected.flags.writeable = False
    return expected
