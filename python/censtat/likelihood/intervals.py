"""Tables of quantiles, probabilities and parameters with their intervals."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.confidence_limits import (
    LOG_SCALE,
    QUANTILE,
    SCORE,
    ConfidenceLimits,
    FittedModel,
    LimitTargets,
)
from censtat.likelihood.distributions import Distribution, Parameter
from censtat.likelihood.grounds import Grounds
from censtat.likelihood.regression.separation import Supremum
from censtat.likelihood.regression.solver import Maximum, Response
from censtat.support import arguments
from censtat.support.arguments import Array, Floats
from censtat.support.parallel import SimulationOptions

if TYPE_CHECKING:
    from censtat.likelihood.fit import Fit

_PIVOTAL_SCHEMES = ("complete", "type_2", "weakest_of", "strongest_of")
# With more units than this, the conditional bound costs more than it corrects.
_MOST_UNITS_FOR_THE_AREA = 100_000


class QuantileBound(NamedTuple):
    """What the core needs to bound the quantile that has a share `content` beyond it."""

    content: float
    confidence: float
    upper: bool
    method: str | None
    seed: int


def checked_shares(p: ArrayLike) -> Floats:
    return arguments.as_fractions(p, "p", 1e-12, 1 - 1e-12)


def checked_values(x: ArrayLike, law: Distribution) -> Floats:
    values = arguments.as_finite(x, "x")
    if law.logged and (values <= 0).any():
        raise InputError(f"probability: the {law.name} needs a value above 0, not {values.min():g}")
    return values


def model_of(fit: "Fit") -> FittedModel:
    """A fit as a regression on a constant."""
    response = Response.of(fit.sample, fit.law)
    coef = np.array([fit.mu - response.centre])
    found = Supremum.attained(Maximum(coef, fit.sigma, fit.loglik, fit.cov, endless=False))
    return FittedModel(np.ones((len(response.lower), 1)), np.eye(1), response, found)


def _has_a_conditional_bound(model: FittedModel, asked: LimitTargets) -> bool:
    if asked.method is not None or asked.target != QUANTILE or len(model.scaling) > 1:
        return False
    if model.is_least_squares or model.n_units > _MOST_UNITS_FOR_THE_AREA:
        return False
    response = model.response
    return (response.censoring.scheme or _core.scheme(response.columns)) in _PIVOTAL_SCHEMES


def _conditional(
    model: FittedModel, asked: LimitTargets, running: SimulationOptions
) -> ConfidenceLimits:
    """Exactly what `basis` gives, where that needs no simulation."""
    response, found = model.response, []
    for z, upper in zip(asked.at.tolist(), asked.upper.tolist(), strict=True):
        content = float(response.law.tail(z, upper=not upper))
        request = QuantileBound(content, asked.confidence, upper, None, asked.seed)
        try:
            with running.job() as how:
                own = _core.bound(response.columns, response.censoring, response.law, request, how)
            found.append((own["value"], own["mc_error"], own["grounds"]))
        except NoEstimateError as error:
            warn(f"some limits are left open, since {error}")
            found.append((np.inf if upper else -np.inf, 0.0, Grounds.SIMULATION))
    return ConfidenceLimits(*map(np.array, zip(*found, strict=True)))


def limits_on_the_axis(
    model: FittedModel, asked: LimitTargets, running: SimulationOptions
) -> ConfidenceLimits:
    if len(asked.at) and _has_a_conditional_bound(model, asked):
        return _conditional(model, asked, running)
    return model.limits(asked, running)


def limits_in_units(
    model: FittedModel, asked: LimitTargets, running: SimulationOptions
) -> ConfidenceLimits:
    """Of quantiles."""
    law, limits = model.response.law, limits_on_the_axis(model, asked, running)
    value = law.from_axis(limits.value)
    if law.logged and (np.isfinite(limits.value) & np.isin(value, (0, np.inf))).any():
        warn("the data say so little that some limits are 0 or infinite to a float's precision")
    return limits._replace(value=value, mc_error=law.error_from_axis(limits.mc_error, value))


class Intervals(NamedTuple):
    """Two-sided intervals with equal tails. Each method returns the columns of a table."""

    model: FittedModel
    confidence: float
    method: str | None
    running: SimulationOptions

    def _asked(self, target: str, settings: Floats, at: Floats) -> LimitTargets:
        seed = self.running.seed
        return LimitTargets.of_both_ends(target, settings, at, self.confidence, self.method, seed)

    def quantiles(self, settings: Floats, shares: Floats) -> dict[str, Array]:
        law = self.model.response.law
        z = law.quantile(shares)
        limits = limits_in_units(self.model, self._asked(QUANTILE, settings, z), self.running)
        estimates = law.from_axis(self.model.quantiles(settings, z))
        return {"p": shares, "quantile": estimates} | limits.as_intervals()

    def probabilities(self, settings: Floats, values: Floats) -> dict[str, Array]:
        law = self.model.response.law
        y = law.to_axis(values)
        z, error, grounds = self.model.limits(self._asked(SCORE, settings, y), self.running)
        limits = ConfidenceLimits(
            law.tail(z), (law.tail(z + error) - law.tail(z - error)) / 2, grounds
        )
        estimates = law.tail(self.model.scores(settings, y))
        return {"x": values, "probability": estimates} | limits.as_intervals()

    def _of_mu_or_sigma(self, source: str) -> ConfidenceLimits:
        target = QUANTILE if source == "mu" else LOG_SCALE
        asked = self._asked(target, np.ones((1, 1)), np.zeros(1))
        limits = limits_on_the_axis(self.model, asked, self.running)
        if source == "mu":
            return limits
        with np.errstate(over="ignore"):
            sigmas = np.exp(limits.value)
        return limits._replace(value=sigmas, mc_error=np.nan_to_num(sigmas) * limits.mc_error)

    def parameters(self, wanted: list[Parameter]) -> dict[str, Array]:
        """Of a model without factors."""
        sources = {name: self._of_mu_or_sigma(name) for name in {each.source for each in wanted}}
        rows = []
        for parameter in wanted:
            value, error, grounds = sources[parameter.source]
            own = ConfidenceLimits(
                np.sort(parameter.of(value)), parameter.error(value, error), grounds
            )
            rows.append(own.as_intervals())
        return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
