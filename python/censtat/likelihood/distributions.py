"""The seven distributions, each a standard law on x or on ln x."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from censtat import _core
from censtat.data.dataset import Dataset
from censtat.errors import InputError
from censtat.support.arguments import Array, Floats, choice, number, positive, refusal
from censtat.support.choices import DistributionName

StandardLaw: TypeAlias = Literal["normal", "sev", "logistic"]
LocationOrScale: TypeAlias = Literal["mu", "sigma"]
_Values = TypeVar("_Values", float, Floats, float | Floats)


def _exp(y: float) -> float:
    return math.inf if y > 709.78 else math.exp(y)


def _elementwise(
    function: Callable[[str, Floats, bool], Floats], law: StandardLaw, values: _Values, upper: bool
) -> _Values:
    array = np.asarray(values, dtype=np.float64)
    flat: Array = function(law, array.ravel(), upper)
    return cast(_Values, flat.reshape(array.shape)[()])


class Parameter(NamedTuple):
    """A parameter under the field's own name, as a function of mu or of sigma."""

    name: str
    source: LocationOrScale
    form: Literal["itself", "reciprocal", "exp", "exp of minus"] = "itself"

    def of(self, source: _Values) -> _Values:
        if self.form == "itself":
            return source
        with np.errstate(divide="ignore", over="ignore"):
            if self.form == "reciprocal":
                return 1 / source
            exponent = source if self.form == "exp" else -source
            return _exp(exponent) if isinstance(exponent, float) else np.exp(exponent)

    def error(self, source: Floats, error: Floats) -> Floats:
        """This parameter's standard error from that of mu or sigma, by the delta method."""
        if self.form == "itself":
            return error
        with np.errstate(all="ignore"):
            slope = self.of(source) ** 2 if self.form == "reciprocal" else self.of(source)
            return np.where(error == 0, 0.0, slope * error)


MU, SIGMA = Parameter("mu", "mu"), Parameter("sigma", "sigma")
_SHAPE, _SCALE = Parameter("shape", "sigma", "reciprocal"), Parameter("scale", "mu", "exp")
_LOCATION_AND_SCALE = (Parameter("location", "mu"), Parameter("scale", "sigma"))


class Distribution(NamedTuple):
    name: DistributionName
    law: StandardLaw
    # Whether the standard law applies to ln x.
    logged: bool
    parameters: tuple[Parameter, ...]
    # From mu and sigma, SciPy's name and arguments.
    scipy: Callable[[float, float], tuple[str, tuple[float, ...]]]
    # Sigma, if it is known.
    scale: float | None = None

    def __reduce__(self) -> tuple[object, ...]:
        return distribution, (self.name, self.scale)

    @property
    def fixed_scale(self) -> bool:
        return self.scale is not None

    def params(self, mu: float, sigma: float) -> dict[str, float]:
        return {
            each.name: each.of(mu if each.source == "mu" else sigma) for each in self.parameters
        }

    def standardised(self) -> "Distribution":
        """The same law for values on the y axis, in units of any known sigma."""
        return self._replace(logged=False, scale=1.0 if self.fixed_scale else None)

    @property
    def n_params(self) -> int:
        return 1 if self.fixed_scale else 2

    def to_axis(self, x: _Values) -> _Values:
        """Data units to the y axis, on which mu and sigma are location and scale."""
        if not self.logged:
            return x
        if isinstance(x, float):
            return -math.inf if x <= 0 else math.log(x)
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(x, 0.0))

    def from_axis(self, y: _Values) -> _Values:
        if not self.logged:
            return y
        if isinstance(y, float):
            return _exp(y)
        with np.errstate(over="ignore"):
            return np.exp(y)

    def error_from_axis(self, error: _Values, value: _Values) -> _Values:
        """A small error on the y axis, as one of `value` in the data's units."""
        if not self.logged:
            return error
        with np.errstate(invalid="ignore"):
            return cast(_Values, np.where(error == 0, 0.0, error * np.asarray(value))[()])

    def tail(self, z: _Values, *, upper: bool = False) -> _Values:
        """The standard law's probability below z, or above it."""
        return _elementwise(_core.tails, self.law, z, upper)

    def quantile(self, p: _Values, *, upper: bool = False) -> _Values:
        """The z with probability p below it, or above it."""
        return _elementwise(_core.quantiles, self.law, p, upper)

    def tail_mean(self, z: _Values, *, upper: bool = False) -> _Values:
        """The standard law's mean below z, or above it."""
        return _elementwise(_core.tail_means, self.law, z, upper)

    def checked_parameters(self, mu: object, sigma: object) -> tuple[float, float]:
        mu = number(mu, "mu")
        sigma = positive(1.0 if sigma is None and self.fixed_scale else sigma, "sigma")
        if self.fixed_scale and sigma != 1:
            raise refusal("sigma", f": the exponential has sigma 1, not {sigma:g}; use 'weibull'")
        return mu, sigma

    def check(self, data: Dataset) -> None:
        if self.logged and not data.sample.positive:
            lower, upper = data.sample.lower, data.sample.upper
            row = int(np.argmax((upper <= 0) | ((lower < 0) & np.isfinite(lower))))
            raise InputError(
                f"{data.describe_row(row)}: the {self.name} distribution needs values above 0; "
                "if this is a non-detect, give it as left-censored at its limit"
            )


DISTRIBUTIONS: dict[DistributionName, Distribution] = {
    entry.name: entry
    for entry in (
        Distribution(
            "normal",
            "normal",
            False,
            (Parameter("mean", "mu"), Parameter("sd", "sigma")),
            lambda mu, sigma: ("norm", (mu, sigma)),
        ),
        Distribution(
            "lognormal",
            "normal",
            True,
            (Parameter("meanlog", "mu"), Parameter("sdlog", "sigma")),
            lambda mu, sigma: ("lognorm", (sigma, 0, _exp(mu))),
        ),
        Distribution(
            "weibull",
            "sev",
            True,
            (_SHAPE, _SCALE),
            lambda mu, sigma: ("weibull_min", (1 / sigma, 0, _exp(mu))),
        ),
        Distribution(
            "exponential",
            "sev",
            True,
            (_SCALE, Parameter("rate", "mu", "exp of minus")),
            lambda mu, sigma: ("expon", (0, _exp(mu))),
            scale=1.0,
        ),
        Distribution(
            "sev",
            "sev",
            False,
            _LOCATION_AND_SCALE,
            lambda mu, sigma: ("gumbel_l", (mu, sigma)),
        ),
        Distribution(
            "logistic",
            "logistic",
            False,
            _LOCATION_AND_SCALE,
            lambda mu, sigma: ("logistic", (mu, sigma)),
        ),
        Distribution(
            "loglogistic",
            "logistic",
            True,
            (_SHAPE, _SCALE),
            lambda mu, sigma: ("fisk", (1 / sigma, 0, _exp(mu))),
        ),
    )
}
NORMAL = DISTRIBUTIONS["normal"]


def distribution(name: str, sigma: float | None = None) -> Distribution:
    """`sigma` is the scale, if it is known."""
    law = DISTRIBUTIONS[choice(name, "dist", DISTRIBUTIONS)]
    if sigma is None:
        return law
    return law._replace(scale=law.checked_parameters(0.0, sigma)[1])
