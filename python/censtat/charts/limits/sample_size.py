"""How much censoring costs in Fisher information (Steiner & MacKay, Appendix B)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.charts.limits.calibrate import checked_censored_shares
from censtat.data.sample import Columns
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fit import Fit
from censtat.support.arguments import Floats
from censtat.support.choices import DistributionName
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table


@result
class SampleSizeMultiple(Plotted):
    """How many censored values estimate `mu`, or `sigma`, as well as one uncensored value."""

    censored: float | Floats
    mu: float | Floats
    sigma: float | Floats
    dist: DistributionName

    def summary(self) -> Summary:
        table = Table({name: np.ravel(getattr(self, name)) for name in ("censored", "mu", "sigma")})
        return Summary(f"Sample size multiples, {self.dist}", tables={"": table})


def _variances(law: Distribution, censored: float) -> Floats:
    """Of mu and sigma from one right-censored unit: the inverse of the expected information."""
    end = law.quantile(max(censored, 1e-18), upper=True)
    # Trapezoid nodes that crowd toward the level, so that the rule converges exponentially.
    t = np.arange(-36, 90, 0.2)
    z, width = end - np.logaddexp(0, t), 0.2 / (1 + np.exp(-t))
    rows = Columns(np.append(z, end), np.append(z, np.inf), None)
    terms = _core.row_derivatives(rows, law.law, np.zeros(len(z) + 1), 1.0)
    chances = np.exp(terms["value"]) * np.append(width, 1)
    of_mu = -terms["shift_shift"] @ chances
    shared = -terms["shift_stretch"] @ chances
    of_sigma = -terms["stretch_stretch"] @ chances
    if law.fixed_scale:
        return np.array([1 / of_mu, np.nan])
    variances: Floats = np.array([of_sigma, of_mu]) / (of_mu * of_sigma - shared**2)
    return variances


def sample_size_multiple(
    censored: ArrayLike, *, dist: DistributionName = "normal"
) -> SampleSizeMultiple:
    """How many times larger a right-censored sample must be to match an uncensored one.

    Parameters
    ----------
    censored : float or array_like
        The share of units censored.
    dist : str
        As for `fit`.

    Returns
    -------
    SampleSizeMultiple

    Raises
    ------
    InputError
        If an argument is out of its range. The message names it.

    References
    ----------
    Steiner and MacKay, "Monitoring processes with highly censored data", *Journal of Quality
    Technology* (2000). See its appendix B.

    Examples
    --------
    >>> found = sample_size_multiple(0.5)
    >>> print(f"{found.mu:.3f} {found.sigma:.3f}")
    1.517 2.483
    """
    law, shares = distribution(dist), checked_censored_shares(censored)
    ratios = np.reshape([_variances(law, share) for share in shares.flat], (-1, 2))
    mu, sigma = (column.reshape(shares.shape)[()] for column in (ratios / _variances(law, 0)).T)
    return SampleSizeMultiple(shares[()], mu, sigma, dist)


@lru_cache
def _complete_variances(dist: DistributionName) -> tuple[float, ...]:
    return tuple(_variances(distribution(dist), 0).tolist())


def equivalent_observations(fit: Fit) -> float:
    """The size of an uncensored sample that would pin the worse-known parameter as well."""
    mu_variance, sigma_variance = fit.relative_cov["mu_mu"], fit.relative_cov["sigma_sigma"]
    mu_complete, sigma_complete = _complete_variances(fit.dist)
    if fit.law.fixed_scale:
        return mu_complete / mu_variance
    return min(mu_complete / mu_variance, sigma_complete / sigma_variance)
