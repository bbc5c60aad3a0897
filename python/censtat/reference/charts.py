"""CEV limits and power for right-censored data, and the paper's own way of fitting."""

from types import SimpleNamespace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, optimize, special

from censtat.data.coerce import SampleLike, as_sample
from censtat.reference.likelihood import law_of
from censtat.support.arguments import Floats
from censtat.support.choices import DistributionName
from censtat.support.parallel import Seed


class _StandardisedLimits(Protocol):
    @property
    def xbar(self) -> float | Floats: ...

    @property
    def s(self) -> float | Floats: ...


def _level_and_weight(censored: float) -> tuple[float, float]:
    level = -special.ndtri(censored)
    return level, _hazard(level) if censored else 0.0


def _hazard(z: float) -> float:
    return float(np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))


def _xbar_limit(n: int, censored: float, alpha: float) -> float:
    """The n-fold convolution of one weight's law, on a lattice through the censored weight."""
    level, weight = _level_and_weight(censored)
    step = 0.002
    size = fft.next_fast_len(int((18 * np.sqrt(n) + 2 * n * abs(weight)) / step), real=True)
    nodes = weight + step * (np.arange(size) - size // 2)
    edges = np.minimum([nodes - step / 2, nodes + step / 2], level)
    masses = special.ndtr(edges[1]) - special.ndtr(edges[0])
    masses[size // 2] += censored
    sums = fft.fftshift(fft.irfft(fft.rfft(fft.ifftshift(masses)) ** n, size))
    below = np.maximum.accumulate(np.cumsum(sums))
    return float(np.interp(alpha, below, nodes + (n - 1) * weight + step / 2) / n)


def _s_limit(
    n: int, censored: float, alpha: float, tol: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Conditional Monte Carlo: the smallest value of each subgroup is integrated out."""
    level, weight = _level_and_weight(censored)
    shift, scale = -0.15 * min(1, 10 / n) ** 0.5, 1 + 0.15 * min(1, 10 / n) ** 0.5

    def solve(subgroups: int) -> tuple[float, float]:
        u = rng.standard_normal((subgroups, n - 1))
        z = shift + scale * u
        ratio = n * scale ** (n - 1) * np.exp(0.5 * (u * u - z * z).sum(axis=1))
        ceiling = np.minimum(level, z.min(axis=1))
        z[z > level] = weight
        mean, squares = z.mean(axis=1), z.var(axis=1) * (n - 1)

        def exceeding(s: float) -> Floats:
            radius = np.sqrt(np.maximum(0, ((n - 1) * s * s - squares) * n / (n - 1)))
            chances: Floats = ratio * special.ndtr(np.minimum(ceiling, mean - radius))
            return chances

        s = optimize.brentq(lambda s: exceeding(s).mean() - alpha, 0, 10, xtol=1e-6)
        slope = (exceeding(s - 1e-3).mean() - exceeding(s + 1e-3).mean()) / 2e-3
        return s, exceeding(s).std() / np.sqrt(subgroups) / slope

    subgroups = 2000
    limit, error = solve(subgroups)
    while error > tol:
        subgroups = int(1.1 * subgroups * (error / tol) ** 2)
        limit, error = solve(subgroups)
    return limit, error


def calibrate(
    n: ArrayLike,
    censored: ArrayLike,
    alpha: ArrayLike = 0.0027,
    *,
    tol: float = 1e-3,
    rng: Seed = 0,
) -> SimpleNamespace:
    """The twin of `censtat.calibrate`, for the normal law and a reachable alpha."""
    generator = np.random.default_rng(rng)

    def one(n: int, censored: float, alpha: float) -> tuple[float, ...]:
        s = _s_limit(n, censored, alpha, tol, generator) if n > 1 else (np.nan, np.nan)
        return _xbar_limit(n, censored, alpha), *s

    xbar, s, s_se = (x[()] for x in np.vectorize(one, otypes="ddd")(n, censored, alpha))
    return SimpleNamespace(xbar=xbar, s=s, xbar_se=0 * xbar, s_se=s_se)


def _subgroups(
    dist: DistributionName,
    censored: float,
    shape: tuple[int, int],
    process: tuple[float, float],
    rng: Seed,
) -> tuple[Floats, Floats]:
    law = law_of(dist).scipy
    level = law.isf(censored)
    z = law.rvs(*process, size=shape, random_state=np.random.default_rng(rng))
    if censored:
        z[z > level] = law.expect(lambda z: z, lb=level, ub=60, conditional=True)
    return z.mean(axis=1), z.std(axis=1, ddof=1)


def count_limits(
    n: int,
    censored: float,
    alpha: float = 0.0027,
    *,
    dist: DistributionName = "normal",
    reps: int,
    rng: Seed = 0,
) -> SimpleNamespace:
    """Limits as the paper finds them: quantiles of `reps` simulated subgroups."""
    xbar, s = _subgroups(dist, censored, (reps, n), (0, 1), rng)
    return SimpleNamespace(xbar=np.quantile(xbar, alpha), s=np.quantile(s, 1 - alpha))


def power(
    n: int,
    censored: float,
    limits: _StandardisedLimits,
    *,
    shift: float = 0,
    ratio: float = 1,
    dist: DistributionName = "normal",
    reps: int,
    rng: Seed = 0,
) -> SimpleNamespace:
    """The twin of `censtat.cev_power`: how often subgroups pass `limits.xbar` and `limits.s`."""
    xbar, s = _subgroups(dist, censored, (reps, n), (shift, ratio), rng)
    low, wide = xbar < limits.xbar, s > limits.s
    return SimpleNamespace(xbar=low.mean(), s=wide.mean(), either=(low | wide).mean())


def em_fit(sample: SampleLike) -> SimpleNamespace:
    """Steiner and MacKay's Appendix A: a normal fit to right-censored data, by CEV weights.

    Their equation A1 gives the variance, not the standard deviation as printed.
    """
    data = as_sample(sample)
    values, censored = data.lower.repeat(data.count), np.isinf(data.upper).repeat(data.count)
    mu, sigma = values.mean(), values.std()
    for iterations in range(1, 100_000):
        z = (values[censored] - mu) / sigma
        hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))
        weights = values.copy()
        weights[censored] = mu + sigma * hazard
        size = (~censored).sum() + (hazard * (hazard - z)).sum()
        new = weights.mean(), np.sqrt(((weights - mu) ** 2).sum() / size)
        if max(abs(new[0] - mu), abs(new[1] - sigma)) < 1e-10 * sigma:
            return SimpleNamespace(mu=new[0], sigma=new[1], iterations=iterations)
        mu, sigma = new
    raise ArithmeticError("the iteration did not converge")
