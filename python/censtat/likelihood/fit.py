"""The censored log-likelihood and maximum-likelihood fits."""

from dataclasses import field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.sample import Sample
from censtat.likelihood.below_zero import warn_below_zero, warn_of_quantiles_below_zero
from censtat.likelihood.distributions import MU, SIGMA, Distribution, Parameter, distribution
from censtat.likelihood.intervals import IntervalEstimator, checked_shares, checked_values
from censtat.support import arguments
from censtat.support.arguments import Floats, refusal
from censtat.support.choices import DistributionName, IntervalMethod
from censtat.support.parallel import Seed, thread_count
from censtat.support.result import Plotted, Result, Summary, result
from censtat.support.table import Table

_ROWS_FOR_THREADS = 200_000
# For each sample that `loglik` has seen, its last distribution and the rows prepared for that.
_PREPARED: WeakKeyDictionary[Sample, tuple[DistributionName, _core.Prepared]] = WeakKeyDictionary()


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

    dist: DistributionName
    mu: float
    sigma: float
    loglik: float
    # The covariance in units of sigma².
    relative_cov: "_core._Covariance" = field(repr=False)
    sample: Sample = field(repr=False)
    law: Distribution = field(repr=False)

    _derived = ("cov", "aic", "params", "n", "scheme")

    @property
    def cov(self) -> Floats:
        """The large-sample covariance of (mu, sigma), from the observed information."""
        relative = self.relative_cov
        a, b, c = relative["mu_mu"], relative["mu_sigma"], relative["sigma_sigma"]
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

    def quantile(self, p: ArrayLike) -> Any:
        """The value with a share `p` of the population below it.

        Parameters
        ----------
        p : float or array_like

        Returns
        -------
        float or ndarray
            The estimate alone; `predict` adds its interval.
        """
        values = fitted_quantile(self, arguments.as_fractions(p, "p", 0, 1))
        warn_below_zero(self.sample, {f"{self.dist} fit's quantile": values})
        return values

    def cdf(self, x: ArrayLike) -> Any:
        """The share of the population at or below `x`.

        Parameters
        ----------
        x : float or array_like

        Returns
        -------
        float or ndarray
            The estimate alone; `probability` adds its interval.
        """
        law, values = self.law, arguments.as_floats(x, "x")
        arguments.require(~np.isnan(values), "x", values, "is not a number")
        return law.tail((law.to_axis(values) - self.mu) / self.sigma)

    def _interval_table(self, wanted: list[Parameter], estimator: IntervalEstimator) -> Table:
        estimates = [each.of(getattr(self, each.source)) for each in wanted]
        names = {"parameter": [each.name for each in wanted], "estimate": estimates}
        return Table(names | estimator.parameters(wanted))

    def intervals(
        self,
        confidence: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        rng: Seed = None,
        threads: int | None = None,
    ) -> Table:
        """Every estimated parameter in `params`, with a two-sided interval of equal tails.

        Parameters
        ----------
        confidence : float
        method : {None, "calibrated", "likelihood_ratio", "wald"}
            None is exact for complete, Type II and weakest-of-k data, and calibrated otherwise.
            The last two are other tools' intervals, which are too short with few failures.
        rng, threads
            For the simulation. The seed is fixed if left out.

        Returns
        -------
        Table
            parameter, estimate, lower, upper, mc_error (the larger of the two ends') and
            guarantee. Where the data exclude nothing an end is left open, with a warning.
        """
        wanted = [p for p in self.law.parameters if p.source == "mu" or not self.law.fixed_scale]
        estimator = IntervalEstimator.of_fit(self, confidence, method, rng, threads)
        return self._interval_table(wanted, estimator)

    def interval(
        self,
        name: str,
        confidence: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        rng: Seed = None,
        threads: int | None = None,
    ) -> tuple[float, float]:
        """The two ends of one parameter's interval.

        Parameters
        ----------
        name : str
            A name in `params`, or "mu" or "sigma".
        confidence, method, rng, threads
            As for `intervals`, which also gives the Monte Carlo error.

        Returns
        -------
        tuple of float

        Raises
        ------
        InputError
            If the parameter was given as known.

        Examples
        --------
        >>> np.round(fit([9.1, 10.4, 10.9, 9.8, 10.2, 9.5]).interval("mean"), 2)
        array([ 9.3 , 10.66])
        """
        known = {each.name: each for each in (*self.law.parameters, MU, SIGMA)}
        parameter = known[arguments.choice(name, "name", known)]
        if parameter.source == "sigma" and self.law.fixed_scale:
            raise refusal("name", f": {name!r} is known here, not estimated, so it has no interval")
        estimator = IntervalEstimator.of_fit(self, confidence, method, rng, threads)
        row = self._interval_table([parameter], estimator).row(0)
        return row["lower"], row["upper"]

    def predict(
        self,
        p: ArrayLike = 0.5,
        *,
        confidence: float = 0.95,
        method: IntervalMethod | None = None,
        rng: Seed = None,
        threads: int | None = None,
    ) -> Table:
        """The values with shares `p` of the population below them; 0.1 gives the B10 life.

        Parameters
        ----------
        p : float or list of float
        confidence, method, rng, threads
            As for `intervals`.

        Returns
        -------
        Table
            p, quantile, lower, upper, mc_error and guarantee.
        """
        shares = checked_shares(p).ravel()
        estimator = IntervalEstimator.of_fit(self, confidence, method, rng, threads)
        columns = estimator.quantiles(np.ones((len(shares), 1)), shares)
        warn_of_quantiles_below_zero(self.sample, columns)
        return Table(columns)

    def probability(
        self,
        x: ArrayLike,
        *,
        confidence: float = 0.95,
        method: IntervalMethod | None = None,
        rng: Seed = None,
        threads: int | None = None,
    ) -> Table:
        """The shares of the population at or below `x`, such as those failed by a given age.

        Parameters
        ----------
        x : float or list of float
        confidence, method, rng, threads
            As for `intervals`.

        Returns
        -------
        Table
            x, probability, lower, upper, mc_error and guarantee.
        """
        values = checked_values(x, self.law).ravel()
        estimator = IntervalEstimator.of_fit(self, confidence, method, rng, threads)
        return Table(estimator.probabilities(np.ones((len(values), 1)), values))

    def to_scipy(self) -> Any:
        """The fitted distribution as a frozen `scipy.stats` one."""
        from scipy import stats

        name, parameters = self.law.scipy(self.mu, self.sigma)
        return getattr(stats, name)(*parameters)

    def summary(self) -> Summary:
        mu_se = self.sigma * abs(self.relative_cov["mu_mu"]) ** 0.5
        sigma_se = self.sigma * abs(self.relative_cov["sigma_sigma"]) ** 0.5
        digits = 6 + max(0, int(np.log10(max(abs(self.mu) / self.sigma, 1))) - 2)
        about_sigma = f"standard error {sigma_se:.3g}" if sigma_se else "known"
        facts: dict[str, object] = {
            "data": self.sample.describe(),
            "mu": f"{self.mu:.{digits}g} (standard error {mu_se:.3g})",
            "sigma": f"{self.sigma:.6g} ({about_sigma})",
        }
        if self.law.logged:
            facts |= self.params
        facts |= {"log-likelihood": self.loglik, "AIC": self.aic}
        return Summary(f"Maximum-likelihood fit, {self.dist}", facts)


def fitted_quantile(found: Fit, p: Floats | float) -> Any:
    """As `Fit.quantile` without its warning, for a step on the way to another answer."""
    return found.law.from_axis(found.mu + found.sigma * found.law.quantile(p))


def _threads_for(sample: Sample, threads: int | None) -> int:
    is_small = threads is None and len(sample.columns.lower) < _ROWS_FOR_THREADS
    return 1 if is_small else thread_count(threads)


def loglik(
    sample: SampleLike,
    dist: DistributionName = "normal",
    mu: float | None = None,
    sigma: float | None = None,
) -> Loglik:
    """The log-likelihood at `mu` and `sigma`, with densities on the data's own scale.

    A `Sample`'s rows stay sorted for the last `dist`, so further calls are faster.

    Parameters
    ----------
    sample, dist
        As for `fit`.
    mu, sigma : float
        The location and scale of x, or of ln x for the positive families.

    Returns
    -------
    Loglik
        Its value is ``-inf``, and its derivatives mean nothing, where a term overflows.

    Raises
    ------
    InputError
        If `sigma` is not above 0, or a value lies outside the distribution.

    References
    ----------
    As for `fit`.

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
    return Loglik(**rows.loglik(mu, sigma))


def fit(
    sample: SampleLike,
    dist: DistributionName = "normal",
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

    References
    ----------
    Lawless, *Statistical Models and Methods for Lifetime Data* (2003), chapter 5.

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
