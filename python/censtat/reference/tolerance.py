"""Tolerance bounds by general-purpose optimisers and integrators."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import integrate, optimize, special

from censtat.data.sample import Sample
from censtat.reference.likelihood import LOGGED, Model, law_of

# Even nodes in asinh ln σ serve a peak of any width and tails of any length.
_NODES = np.linspace(-11, 11, 881)
_OFFSETS, _WEIGHTS = 1e-3 * np.sinh(_NODES), np.cosh(_NODES)


def basis(
    sample: Any,
    dist: str = "normal",
    *,
    content: float = 0.90,
    confidence: float = 0.95,
    side: str = "lower",
    method: str = "conditional",
) -> SimpleNamespace:
    """The twin of `censtat.basis`, for its three likelihood methods."""
    model = Model(sample, dist)
    top = model.maximum()
    z = model.law.scipy.ppf(1 - content if side == "lower" else content)
    estimate, se = top.mu + z * top.sigma, np.sqrt([1, z] @ top.cov @ [1, z])

    def log_ratio(u: float, integrate_sigma: bool = False) -> Any:
        t = estimate + se * np.sinh(u)

        def at(log_sigma: Any) -> Any:
            sigma = np.exp(log_sigma)
            return np.maximum(model.value(t - z * sigma, sigma) - top.loglik, -1e100)

        if model.fixed:
            return at(0.0)
        start = np.log(np.hypot(top.sigma, t - estimate))
        peak = optimize.minimize_scalar(lambda v: -at(v), bracket=(start + 0.1, start))
        if integrate_sigma:
            return special.logsumexp(at((peak.x + _OFFSETS)[:, None]), b=_WEIGHTS / _WEIGHTS.sum())
        return -peak.fun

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
    back: Any = np.exp if model.logged else float
    return SimpleNamespace(value=back(estimate + se * np.sinh(u)), estimate=back(estimate), fit=top)


def _quantile(density: Callable[[float], float], share: float) -> Any:
    """Integrates once, outward from zero, and inverts the cumulative area."""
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
    return optimize.brentq(lambda u: half.sol(u)[0] - target, 0, half.t[-1], xtol=1e-12)


def coverage(
    dist: str, n: int, *, failures: int, method: str = "conditional", reps: int, rng: Any = 0
) -> SimpleNamespace:
    """The twin of `censtat.coverage`, for a B-basis from Type II samples."""
    law = law_of(dist).scipy
    back: Any = np.exp if dist in LOGGED else np.asarray
    draws = np.sort(back(law.rvs(size=(reps, n), random_state=np.random.default_rng(rng))))
    samples = (Sample.first_failures(row[:failures], n) for row in draws)
    bounds = np.array([basis(sample, dist, method=method).value for sample in samples])
    value = np.mean(bounds <= back(law.ppf(0.1)))
    return SimpleNamespace(value=value, se=np.sqrt(value * (1 - value) / reps))
