"""The censored log-likelihood and its maximum."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from censtat.data.coerce import SampleLike, as_sample
from censtat.support.arguments import Array, Flags, Floats, choice
from censtat.support.choices import DistributionName


class Law(NamedTuple):
    log_pdf: Callable[[Floats], Floats]
    log_cdf: Callable[[Floats], Floats]
    log_sf: Callable[[Floats], Floats]
    # The first two derivatives of log_pdf.
    derivatives: Callable[[Floats], tuple[Floats, Floats | float]]
    scipy: stats.rv_continuous


NORMAL = Law(
    lambda z: -0.5 * z * z - 0.5 * np.log(2 * np.pi),
    special.log_ndtr,
    lambda z: special.log_ndtr(-z),
    lambda z: (-z, -1.0),
    stats.norm,
)
SEV = Law(
    lambda z: z - np.exp(z),
    lambda z: np.where(z < -40, z, np.log(-np.expm1(-np.exp(z)))),
    lambda z: -np.exp(z),
    lambda z: (1 - np.exp(z), -np.exp(z)),
    stats.gumbel_l,
)
LOGISTIC = Law(
    lambda z: special.log_expit(z) + special.log_expit(-z),
    special.log_expit,
    lambda z: special.log_expit(-z),
    lambda z: (-np.tanh(z / 2), -2 * special.expit(z) * special.expit(-z)),
    stats.logistic,
)
LAWS = {"normal": NORMAL, "sev": SEV, "logistic": LOGISTIC}
LOGGED = {"lognormal": NORMAL, "weibull": SEV, "exponential": SEV, "loglogistic": LOGISTIC}


def law_of(dist: str) -> Law:
    return (LAWS | LOGGED)[choice(dist, "dist", LAWS | LOGGED)]


class _Rows(NamedTuple):
    lower: Floats
    upper: Floats
    units: Array


class CensoredLikelihood:
    """A sample on the y axis, split by kind of row."""

    def __init__(self, sample: SampleLike, dist: DistributionName) -> None:
        data = as_sample(sample)
        self.law, self.logged, self.fixed = law_of(dist), dist in LOGGED, dist == "exponential"
        lower, upper, count = data.lower, data.upper, data.count
        if self.logged:
            with np.errstate(divide="ignore"):
                lower, upper = np.log(np.maximum(lower, 0)), np.log(upper)
        bounded = np.isfinite(lower) & np.isfinite(upper)

        def rows(chosen: Flags) -> _Rows:
            return _Rows(lower[chosen], upper[chosen], count[chosen])

        self.exact, self.interval = rows(lower == upper), rows(bounded & (lower != upper))
        self.left = rows(~bounded & (upper < np.inf))
        self.right = rows(~bounded & (lower > -np.inf))
        self.finite = np.concatenate([lower[np.isfinite(lower)], upper[np.isfinite(upper)]])

    def _log_between(self, a: Floats, b: Floats) -> Floats:
        near = np.where(a > 0, self.law.log_sf(a), self.law.log_cdf(b))
        far = np.where(a > 0, self.law.log_sf(b), self.law.log_cdf(a))
        log_p: Floats = near + np.log(-np.expm1(far - near))
        return log_p

    @np.errstate(all="ignore")
    def value(self, mu: Floats | float, sigma: Floats | float) -> Floats:
        """The log-likelihood; `mu` and `sigma` may be columns, for many values at once."""
        y, _, count = self.exact
        rows = self.law.log_pdf((y - mu) / sigma) - np.log(sigma) - (y if self.logged else 0)
        total = rows @ count
        if len(self.left.units):
            total += self.law.log_cdf((self.left.upper - mu) / sigma) @ self.left.units
        if len(self.right.units):
            total += self.law.log_sf((self.right.lower - mu) / sigma) @ self.right.units
        if len(self.interval.units):
            a, b, count = self.interval
            total += self._log_between((a - mu) / sigma, (b - mu) / sigma) @ count
        return np.where(np.isnan(total), -np.inf, total)[()]

    @np.errstate(all="ignore")
    def derivatives(self, mu: float, sigma: float) -> tuple[Floats, Floats]:
        """The gradient and Hessian in (mu, sigma), by the chain rule through z."""
        law, gradient, hessian = self.law, np.zeros(2), np.zeros((2, 2))

        def add(z: Floats, first: Floats, second: Floats) -> Floats:
            dz = np.array([np.ones_like(z), z])
            shift, stretch = dz @ first
            gradient[:] -= shift, stretch
            hessian[:] += (dz * second) @ dz.T + [[0, shift], [shift, 2 * stretch]]
            return dz

        y, _, count = self.exact
        z = (y - mu) / sigma
        add(z, count * law.derivatives(z)[0], count * law.derivatives(z)[1])
        gradient[1] -= count.sum()
        hessian[1, 1] += count.sum()
        for rows in (self.left, self.right, self.interval):
            a, b, count = (rows.lower - mu) / sigma, (rows.upper - mu) / sigma, rows.units
            # Each finite end, with the sign that its density has in the probability's slope.
            if rows is self.left:
                log_p, ends = law.log_cdf(b), [(b, 1)]
            elif rows is self.right:
                log_p, ends = law.log_sf(a), [(a, -1)]
            else:
                log_p, ends = self._log_between(a, b), [(a, -1), (b, 1)]
            score = np.zeros((2, len(count)))
            for z, sign in ends:
                ratio = sign * np.exp(law.log_pdf(z) - log_p)
                second = np.where(ratio == 0, 0, ratio * law.derivatives(z)[0])
                score += add(z, count * ratio, count * second) * ratio
            hessian -= (score * count) @ score.T
        return gradient / sigma, hessian / sigma**2

    def maximum(self) -> SimpleNamespace:
        """By a simplex search, which needs no derivatives."""
        centre, spread = self.finite.mean(), 1.0 if self.fixed else np.ptp(self.finite)

        def parameters(x: Floats) -> tuple[float, float]:
            return centre + spread * x[0], 1.0 if self.fixed else spread * np.exp(x[1])

        size = 1 if self.fixed else 2
        simplex = np.vstack([np.zeros(size), 0.5 * np.eye(size)])
        best = optimize.minimize(
            lambda x: -self.value(*parameters(x)),
            np.zeros(size),
            method="Nelder-Mead",
            options={"xatol": 1e-9, "fatol": np.inf, "maxiter": 5000, "initial_simplex": simplex},
        )
        mu, sigma = parameters(best.x)
        cov = np.zeros((2, 2))
        cov[:size, :size] = np.linalg.inv(-self.derivatives(mu, sigma)[1][:size, :size])
        return SimpleNamespace(
            mu=mu, sigma=sigma, loglik=-best.fun, cov=cov, aic=2 * (size + best.fun)
        )


def loglik(
    sample: SampleLike, dist: DistributionName = "normal", mu: float = 0, sigma: float = 1
) -> SimpleNamespace:
    """The twin of `censtat.loglik`."""
    model = CensoredLikelihood(sample, dist)
    gradient, hessian = model.derivatives(mu, sigma)
    return SimpleNamespace(value=float(model.value(mu, sigma)), gradient=gradient, hessian=hessian)


def fit(sample: SampleLike, dist: DistributionName = "normal") -> SimpleNamespace:
    """The twin of `censtat.fit`."""
    return CensoredLikelihood(sample, dist).maximum()
