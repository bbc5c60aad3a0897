"""Tables of quantiles, probabilities and parameters, with limits by the most exact method."""

from typing import TYPE_CHECKING, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.errors import NoEstimateError, warn
from censtat.likelihood.confidence_limits import (
    ConfidenceLimits,
    LimitTargets,
    Quantity,
    likelihood_ratio_limits,
    normal_theory_limits,
    wald_limits,
)
from censtat.likelihood.distributions import Distribution, LocationOrScale, Parameter
from censtat.likelihood.grounds import Grounds
from censtat.likelihood.regression.fitted_model import FittedModel
from censtat.likelihood.regression.separation import Supremum
from censtat.likelihood.regression.solver import Mle, Response
from censtat.support import arguments
from censtat.support.arguments import Array, Flags, Floats, refusal
from censtat.support.choices import IntervalMethod
from censtat.support.parallel import Seed, SimulationOptions

if TYPE_CHECKING:
    from censtat.likelihood.fit import Fit

# With more units than this, the conditional bound costs more than it corrects.
_MOST_UNITS_FOR_CONDITIONAL = 100_000


class QuantileBound(NamedTuple):
    """What the core needs to bound the quantile that has a share `content` beyond it."""

    content: float
    confidence: float
    upper: bool
    seed: int
    # The core chooses, as it does for `basis`.
    method: None = None


def checked_shares(p: ArrayLike) -> Floats:
    return arguments.as_fractions(p, "p", 1e-12, 1 - 1e-12)


def checked_values(x: ArrayLike, law: Distribution) -> Floats:
    values = arguments.as_finite(x, "x")
    if law.logged and (values <= 0).any():
        raise refusal(
            "probability", f": the {law.name} needs a value above 0, not {values.min():g}"
        )
    return values


def _interval_columns(both_ends: ConfidenceLimits) -> dict[str, Array]:
    ends, errors = both_ends.value.reshape(2, -1), both_ends.mc_error.reshape(2, -1)
    guarantees = Grounds.guarantees(both_ends.grounds).reshape(2, -1)
    return {
        "lower": ends[0],
        "upper": ends[1],
        "mc_error": errors.max(axis=0),
        "guarantee": np.where(guarantees[0] == "exact", guarantees[1], guarantees[0]),
    }


class IntervalEstimator(NamedTuple):
    """Its methods take a standardised setting in each row of `settings`."""

    model: FittedModel
    confidence: float
    # None is exact where it can be, and else calibrated.
    method: IntervalMethod | None
    simulation: SimulationOptions

    @classmethod
    def of_fit(
        cls,
        fit: "Fit",
        confidence: float,
        method: IntervalMethod | None,
        rng: Seed = None,
        threads: int | None = None,
    ) -> "IntervalEstimator":
        """A fit is a regression on a constant."""
        response = Response.of(fit.sample, fit.law)
        coef, constant = np.array([fit.mu - response.centre]), np.ones((len(response.lower), 1))
        mle = Mle(coef, fit.sigma, fit.loglik, fit.cov, infinite_sigma=False)
        model = FittedModel(constant, np.eye(1), response, Supremum.attained(mle))
        return cls(model, confidence, method, SimulationOptions.of(rng, threads))

    @property
    def law(self) -> Distribution:
        return self.model.response.law

    def _has_conditional_limits(self) -> bool:
        if len(self.model.scaling) > 1 or self.model.n_units > _MOST_UNITS_FOR_CONDITIONAL:
            return False
        response = self.model.response
        return _core.scheme(response.columns, response.censoring) not in ("type_1", "general")

    def _conditional_limits(self, targets: LimitTargets) -> ConfidenceLimits:
        """Exactly what `basis` gives, where that needs no simulation."""
        response, limits = self.model.response, []
        for z, upper in zip(targets.at.tolist(), targets.upper.tolist(), strict=True):
            content = float(self.law.tail(z, upper=not upper))
            request = QuantileBound(content, targets.confidence, upper, targets.seed)
            try:
                with self.simulation.job() as job:
                    bound = _core.bound(
                        response.columns, response.censoring, self.law, request, job
                    )
                limits.append((bound["value"], bound["mc_error"], bound["grounds"]))
            except NoEstimateError as error:
                warn("some limits are left open, since ", error.message)
                limits.append((np.inf if upper else -np.inf, 0.0, Grounds.SIMULATION))
        return ConfidenceLimits(*map(np.array, zip(*limits, strict=True)))

    def one_sided(
        self, quantity: Quantity, settings: Floats, at: Floats, upper: Flags
    ) -> ConfidenceLimits:
        method: IntervalMethod = "calibrated"
        if self.method is not None:
            method = arguments.choice(self.method, "method", get_args(IntervalMethod))
        seed = self.simulation.seed
        targets = LimitTargets(quantity, settings, at, upper, self.confidence, method, seed)
        if method == "wald":
            return wald_limits(self.model, targets)
        if self.method is None:
            if self.model.is_least_squares:
                return normal_theory_limits(self.model, targets)
            if quantity == "quantile" and len(at) and self._has_conditional_limits():
                return self._conditional_limits(targets)
        return likelihood_ratio_limits(self.model, targets, self.simulation)

    def both_ends(self, quantity: Quantity, settings: Floats, at: Floats) -> ConfidenceLimits:
        """Of intervals with equal tails: all the lower ends, and then the upper ones."""
        confidence = arguments.fraction(self.confidence, "confidence", 1e-6, 1 - 1e-9)
        each_side = self._replace(confidence=(1 + confidence) / 2)
        upper = np.arange(2 * len(at)) >= len(at)
        return each_side.one_sided(quantity, np.tile(settings, (2, 1)), np.tile(at, 2), upper)

    def _in_data_units(self, limits: ConfidenceLimits) -> ConfidenceLimits:
        value = self.law.from_axis(limits.value)
        if self.law.logged and (np.isfinite(limits.value) & np.isin(value, (0, np.inf))).any():
            warn("the data say so little that some limits are 0 or infinite to a float's precision")
        mc_error = self.law.error_from_axis(limits.mc_error, value)
        return ConfidenceLimits(value, mc_error, limits.grounds)

    def basis_values(self, settings: Floats, tails: Floats, *, upper: bool) -> dict[str, Array]:
        z = self.law.quantile(tails, upper=upper)
        limits = self._in_data_units(
            self.one_sided("quantile", settings, z, np.full(len(z), upper))
        )
        return {
            "value": limits.value,
            "estimate": self.law.from_axis(self.model.quantiles(settings, z)),
            "mc_error": limits.mc_error,
            "guarantee": Grounds.guarantees(limits.grounds),
        }

    def quantiles(self, settings: Floats, shares: Floats) -> dict[str, Array]:
        z = self.law.quantile(shares)
        limits = self._in_data_units(self.both_ends("quantile", settings, z))
        estimates = self.law.from_axis(self.model.quantiles(settings, z))
        return {"p": shares, "quantile": estimates} | _interval_columns(limits)

    def probabilities(self, settings: Floats, values: Floats) -> dict[str, Array]:
        cdf, y = self.law.tail, self.law.to_axis(values)
        z, error, grounds = self.both_ends("score", settings, y)
        limits = ConfidenceLimits(cdf(z), (cdf(z + error) - cdf(z - error)) / 2, grounds)
        estimates = cdf(self.model.scores(settings, y))
        return {"x": values, "probability": estimates} | _interval_columns(limits)

    def _ends_of(self, source: LocationOrScale) -> ConfidenceLimits:
        if source == "mu":
            return self.both_ends("quantile", np.ones((1, 1)), np.zeros(1))
        logs, errors, grounds = self.both_ends("log_scale", np.ones((1, 1)), np.zeros(1))
        with np.errstate(over="ignore"):
            sigmas = np.exp(logs)
        return ConfidenceLimits(sigmas, np.nan_to_num(sigmas) * errors, grounds)

    def parameters(self, wanted: list[Parameter]) -> dict[str, Array]:
        """Of a model without factors."""
        sources = {source: self._ends_of(source) for source in {each.source for each in wanted}}
        rows = []
        for parameter in wanted:
            value, error, grounds = sources[parameter.source]
            ends, errors = np.sort(parameter.of(value)), parameter.error(value, error)
            rows.append(_interval_columns(ConfidenceLimits(ends, errors, grounds)))
        return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
