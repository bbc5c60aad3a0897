"""The censored log-likelihood and maximum-likelihood fits."""

from dataclasses import field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from censtat import _core
from censtat.data.door import SampleLike, as_dataset
from censtat.data.sample import Sample
from censtat.likelihood.distributions import Distribution, distribution
from censtat.support import arguments
from censtat.support.arguments import Array, Floats
from censtat.support.jobs import Progress, job, thread_count
from censtat.support.result import Plotted, Result, Summary, result
from censtat.support.table import Table

_ROWS_FOR_THREADS = 200_000
# For each sample that `loglik` has seen, its last distribution and the rows prepared for that.
_PREPARED: WeakKeyDictionary[Sample, tuple[str, _core.Prepared]] = WeakKeyDictionary()


@result
class Loglik(Result):
    """A log-likelihood, with its gradient and Hessian in (mu, sigma)."""

    value: float
    gradient: Floats
    hessian: Floats

    def summary(self) -> Summary:
        mu, sigma = self.gradient
        return Summary("Log-likelihood", {"value": self.value, "d/dmu": mu, "d/dsigma": sigma})


@result
class Fit(Plotted):
    """A maximum-likelihood fit. Its plot is a probability plot.

    `mu` and `sigma` are the location and scale of x, or of ln x for the positive families.
    """

    dist: str
    mu: float
    sigma: float
    loglik: float
    # The covariance in units of sigma²: mu-mu, mu-sigma and sigma-sigma.
    relative_cov: tuple[float, ...] = field(repr=False)
    sample: Sample = field(repr=False)
    law: Distribution = field(repr=False)

    _derived = ("cov", "aic", "params", "n", "scheme")

    @property
    def cov(self) -> Floats:
        """The large-sample covariance of (mu, sigma), from the observed information."""
        a, b, c = self.relative_cov
        with np.errstate(over="ignore"):
            cov: Floats = np.array([[a, b], [b, c]]) * self.sigma * self.sigma
        return cov

    @property
    def aic(self) -> float:
        return 2 * (self.law.n_params - self.loglik)

    @property
    def params(self) -> dict[str, float]:
        """The parameters by their usual names, such as the Weibull's shape and scale."""
        return self.law.params(self.mu, self.sigma)

    @property
    def n(self) -> int:
        return self.sample.n

    @property
    def scheme(self) -> str:
        return self.sample.scheme

    def quantile(self, p: Any) -> Any:
        """The value with a share `p` of the population below it."""
        law = self.law
        z = law.quantile(arguments.as_fractions(p, "p", 0, 1))
        return law.from_axis(self.mu + self.sigma * z)

    def cdf(self, x: Any) -> Any:
        """The share of the population at or below `x`."""
        law, values = self.law, arguments.as_floats(x, "x")
        arguments.require(~np.isnan(values), "x", values, "is not a number")
        return law.tail((law.to_axis(values) - self.mu) / self.sigma)

    def to_scipy(self) -> Any:
        """The fitted distribution as a frozen `scipy.stats` one."""
        from scipy import stats

        name, parameters = self.law.scipy(self.mu, self.sigma)
        return getattr(stats, name)(*parameters)

    def summary(self) -> Summary:
        mu_se, _, sigma_se = (self.sigma * abs(entry) ** 0.5 for entry in self.relative_cov)
        digits = 6 + max(0, int(np.log10(max(abs(self.mu) / self.sigma, 1))) - 2)
        facts: dict[str, Any] = {
            "data": self.sample.describe(),
            "mu": f"{self.mu:.{digits}g} (standard error {mu_se:.3g})",
            "sigma": f"{self.sigma:.6g} (standard error {sigma_se:.3g})"
            if sigma_se
            else f"{self.sigma:.6g} (known)",
        }
        if self.law.logged:
            facts |= self.params
        facts |= {"log-likelihood": self.loglik, "AIC": self.aic}
        return Summary(f"Maximum-likelihood fit, {self.dist}", facts)


def _threads_for(sample: Sample, threads: int | None) -> int:
    is_small = threads is None and len(sample.columns.lower) < _ROWS_FOR_THREADS
    return 1 if is_small else thread_count(threads)


def loglik(
    sample: SampleLike, dist: str = "normal", mu: float | None = None, sigma: float | None = None
) -> Loglik:
    """The log-likelihood at `mu` and `sigma`, with densities on the data's own scale.

    A `Sample`'s rows stay sorted for the last `dist`, so further calls are faster.
    The value is ``-inf``, and the derivatives mean nothing, where a term overflows.

    Examples
    --------
    >>> round(loglik([">40"], "normal", 0, 1).value, 3)
    -804.608
    """
    data, law = as_dataset(sample), distribution(dist)
    mu, sigma = law.checked_parameters(mu, sigma)
    prepared_for, rows = _PREPARED.get(data.sample, (None, None))
    if rows is None or prepared_for != dist:
        law.check(data)
        rows = _core.Prepared(data.sample.columns, law, _threads_for(data.sample, None))
        _PREPARED[data.sample] = dist, rows
    value, gradient, (a, b, c) = rows.loglik(mu, sigma)
    return Loglik(value, np.array(gradient), np.array([[a, b], [b, c]]))


def fit(
    sample: SampleLike,
    dist: str = "normal",
    *,
    sigma: float | None = None,
    threads: int | None = None,
) -> Fit:
    """Fit a distribution by maximum likelihood.

    Parameters
    ----------
    sample : Sample, numbers, cell texts, a data frame's column or scipy.stats.CensoredData
    dist : str
        normal, lognormal, weibull, exponential, sev, logistic or loglogistic.
    sigma : float, optional
        The scale, if it is known: of x, or of ln x. A Weibull shape of 2 is a sigma of 1/2.
    threads : int, optional
        They share the rows of a very large sample, and don't change the answer.

    Returns
    -------
    Fit

    Raises
    ------
    NoEstimateError
        If the likelihood has no maximum, as when every value is censored on one side.

    Examples
    --------
    >>> found = fit(["8.4", "9.1", "9.6", "7.9", ">10", ">10"], "weibull")
    >>> round(found.params["shape"], 2)
    9.91
    """
    data, law = as_dataset(sample), distribution(dist, sigma)
    law.check(data)
    found = _core.fit(data.sample.columns, law, _threads_for(data.sample, threads))
    return Fit(dist, **found, sample=data.sample, law=law)


def outcome_table(labels: Array, columns: dict[str, Any], found: "_core._Outcomes") -> Table:
    """A batch's results, where a group without one has NaN and a reason."""
    reason = np.array(found["reasons"], dtype=object)[found["codes"]]
    return Table({"group": labels, **columns, "ok": found["codes"] == 0, "reason": reason})


def fit_many(
    sample: SampleLike,
    dist: str = "normal",
    *,
    by: Any = None,
    sigma: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Table:
    """Fit each group on its own. A group with no estimate is marked, and stops nothing.

    `by` gives each value's label, or is a mapping or frame of several such columns. Without it,
    `sample` holds one group a row.
    The columns are group, mu, sigma, loglik, ok and reason.

    Examples
    --------
    >>> fit_many([1, 2, 6, 7, 7], by=["a", "a", "a", "b", "b"])["mu"]
    array([ 3., nan])
    """
    data, law = as_dataset(sample, {"by": by}, grouped=True), distribution(dist, sigma)
    law.check(data)
    groups = data.groups("by")
    with job(threads, progress, len(groups.labels)) as how:
        found = _core.fit_many(groups.columns(data.sample), groups.starts, law, how)
    columns = {name: found["columns"][name] for name in ("mu", "sigma", "loglik")}
    return outcome_table(groups.labels, columns, found)
