"""Tolerance bounds by general-purpose optimisers and integrators."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Literal, TypeAlias

import numpy as np
from scipy import integrate, optimize, special

from censtat.data.coerce import SampleLike
from censtat.data.sample import Sample
from censtat.reference.likelihood import LOGGED, CensoredLikelihood, law_of
from censtat.support.arguments import Floats
from censtat.support.choices import (
    BoundSide,
    DistributionName,
)
from censtat.support.parallel import Seed

_Method: TypeAlias = Literal["conditional", "profile", "likelihood_ratio"]

# Even nodes in asinh ln σ serve a peak of any width and tails of any length.
_NODES = np.linspace(-11, 11, 881)
_OFFSETS, _WEIGHTS = 1e-3 * np.sinh(_NODES), np.cosh(_NODES)


def basis(
    sample: SampleLike,
    dist: DistributionName = "normal",
    *,
    content: float = 0.90,
    confidence: float = 0.95,
    side: BoundSide = "lower",
    method: _Method = "conditional",
) -> SimpleNamespace:
    """The twin of `censtat.basis`, for its three likelihood methods."""
    model = CensoredLikelihood(sample, dist)
    mle = model.maximum()
    z = model.law.scipy.ppf(1 - content if side == "lower" else content)
    estimate, se = mle.mu + z * mle.sigma, np.sqrt([1, z] @ mle.cov @ [1, z])

    def log_ratio(u: float, integrate_sigma: bool = False) -> float:
        t = estimate + se * np.sinh(u)

        def at(log_sigma: Floats | float) -> Floats:
            sigma = np.exp(log_sigma)
            return np.asarray(np.maximum(model.value(t - z * sigma, sigma) - mle.loglik, -1e100))

        if model.fixed:
            return float(at(0.0))
        start = np.log(np.hypot(mle.sigma, t - estimate))
        peak = optimize.minimize_scalar(lambda v: -at(v), bracket=(start + 0.1, start))
        if integrate_sigma:
            heights = at((peak.x + _OFFSETS)[:, None])
            return float(special.logsumexp(heights, b=_WEIGHTS / _WEIGHTS.sum()))
        return float(-peak.fun)

    below = 1 - confidence if side == "lower" else confidence
    if method == "likelihood_ratio":
        root = special.ndtri(below)
        far = np.sign(root)
        while -2 * log_ratio(far) < root**2:
            far *= 1.5
        u = optimize.brentq(lambda u: 2 * log_ratio(u) + root**2, 0, far, xtol=1e-12)
    else:
        scale = log_ratio(0, method == "conditional")
        u = _quantile(
            lambda u: np.cosh(u) * np.exp(log_ratio(u, method == "conditional") - scale), below
        )
    from_axis = np.exp if model.logged else np.positive
    return SimpleNamespace(
        value=from_axis(estimate + se * np.sinh(u)), estimate=from_axis(estimate), fit=mle
    )


def _quantile(density: Callable[[float], float], share: float) -> float:
    """Integrates once, outward from zero, and inverts the cumulative integral."""
    halves = []
    for end in (-1.0, 1.0):
        while density(end) > 1e-11:
            end *= 1.5
        solved = integrate.solve_ivp(
            lambda u, _: [density(u)], (0, end), [0.0], "DOP853",
            dense_output=True, rtol=1e-10, atol=1e-11,
        )  # fmt: skip
        halves.append(solved)
    lower, upper = halves
    target = lower.y[0, -1] + share * (upper.y[0, -1] - lower.y[0, -1])
    half = lower if target < 0 else upper
    return float(optimize.brentq(lambda u: half.sol(u)[0] - target, 0, half.t[-1], xtol=1e-12))


def coverage(
    dist: DistributionName,
    n: int,
    *,
    failures: int,
    method: _Method = "conditional",
    reps: int,
    rng: Seed = 0,
) -> SimpleNamespace:
    """The twin of `censtat.coverage`, for a B-basis from Type II samples."""
    law = law_of(dist).scipy
    from_axis = np.exp if dist in LOGGED else np.positive
    draws = np.sort(from_axis(law.rvs(size=(reps, n), random_state=np.random.default_rng(rng))))
    samples = (Sample.first_failures(row[:failures], n) for row in draws)
    bounds = np.array([basis(sample, dist, method=method).value for sample in samples])
    value = np.mean(bounds <= from_axis(law.ppf(0.1)))
    return SimpleNamespace(value=value, se=np.sqrt(value * (1 - value) / reps))
