"""The closed forms of CMH-17 for complete data: factors, and the modified CV."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from censtat.data.dataset import Dataset
from censtat.errors import InputError, NoEstimateError
from censtat.likelihood.distributions import NORMAL, Distribution, distribution
from censtat.likelihood.fit import fit, fitted_quantile
from censtat.likelihood.grounds import Grounds
from censtat.likelihood.noncentral_t import noncentral_t_quantile
from censtat.support import arguments
from censtat.support.arguments import Floats
from censtat.support.choices import (
    BasisDistribution,
    BasisMethod,
    DistributionName,
)
from censtat.support.messages import Argument, Message, Option, Part
from censtat.tolerance.basis_result import Basis, BasisRequest, Working, basis_result
from censtat.tolerance.cmh17.diagnostics.complete import specimen_values

# Below this the handbook has a table in place of its formulas.
_LEAST_FOR_WEIBULL_FACTORS = 16


@lru_cache(maxsize=4096)
def _factor(n: int, df: int, content: float, confidence: float) -> float:
    return float(noncentral_t_quantile(confidence, df, NORMAL.quantile(content) * n**0.5) / n**0.5)


def tolerance_factor(n: int, df: int, request: BasisRequest) -> float:
    """The k of a mean of n values, with a standard deviation on df degrees of freedom."""
    return _factor(int(n), int(df), request.content, request.confidence)


def law_for_method(data: Dataset, dist: BasisDistribution, method: BasisMethod) -> Distribution:
    """The distribution, checked against the data, for a method that takes only a few."""
    allowed: list[DistributionName] = ["normal", "lognormal"]
    if method == "handbook":
        allowed.append("weibull")
    name = Message(Argument("dist"), ", for ", Option("method", method))
    law = distribution(arguments.choice(dist, name, allowed))
    law.check(data)
    return law


def require_complete(data: Dataset, method: Part, advice: str) -> None:
    sample = data.sample
    if sample.n_exact < sample.n:
        row = int(np.argmax((sample.lower != sample.upper) & (sample.count > 0)))
        raise InputError(
            f"{data.describe_row(row)} is censored, and ", method, " is for complete data; ", advice
        )


def modified_cv_of(cv: float) -> float:
    """A CV under 8% is raised, since a qualification shows less scatter than production will."""
    return max(cv, 0.06, cv / 2 + 0.04)


def modified_sd(values: Floats) -> float:
    mean = float(values.mean())
    if mean <= 0:
        raise InputError(f"the modified CV needs a mean above 0, not {mean:g}")
    return modified_cv_of(float(values.std(ddof=1)) / mean if len(values) > 1 else 0.0) * mean


def at_the_modified_cv(batches: Sequence[Floats]) -> list[Floats]:
    """The values stretched about their batches' means, until together they have the modified CV."""
    residuals = [
        (part - part.mean()) * (modified_sd(part) / part.std(ddof=1) if np.ptp(part) else 0.0)
        for part in batches
    ]
    whole = np.concatenate(batches)
    between = sum(len(part) * (part.mean() - whole.mean()) ** 2 for part in batches)
    wanted = max((len(whole) - 1) * modified_sd(whole) ** 2 - between, 0.0)
    present = sum(float(part @ part) for part in residuals)
    stretch = math.sqrt(wanted / present) if present else 0.0
    return [part.mean() + stretch * own for part, own in zip(batches, residuals, strict=True)]


def normal_basis(
    data: Dataset, law: Distribution, request: BasisRequest, *, modified_cv: bool = False
) -> Basis:
    y = law.to_axis(specimen_values(data.sample))
    if not np.ptp(y):
        raise NoEstimateError("all the values are equal, so there is no spread to bound")
    mean, sd = float(y.mean()), modified_sd(y) if modified_cv else float(y.std(ddof=1))
    k, sign = tolerance_factor(len(y), len(y) - 1, request), request.sign
    working = Working.of_a_factor(mean, sd, k, request, logged=law.logged)
    if modified_cv:
        figures = {"mean": mean, "CV*": sd / mean, "k": k}
        working = Working(f"mean × (1 {request.symbol} k × CV*)", figures)
    return basis_result(
        data.sample,
        law.name,
        request,
        method="modified_cv" if modified_cv else "handbook",
        grounds=Grounds.APPROXIMATE_FORMULA if modified_cv else Grounds.EXACT_FORMULA,
        value=law.from_axis(mean + sign * k * sd),
        estimate=law.from_axis(float(mean + sign * NORMAL.quantile(request.content) * sd)),
        working=working,
    )


def _weibull_factor(n: int, request: BasisRequest) -> float:
    if request.label not in ("A-basis", "B-basis"):
        raise InputError("the handbook's Weibull factors are for A- and B-basis values alone")
    if n < _LEAST_FOR_WEIBULL_FACTORS:
        raise NoEstimateError(
            f"the handbook's formula for its Weibull factors needs {_LEAST_FOR_WEIBULL_FACTORS} "
            f"values, and there are {n}; leave out ",
            Option("method"),
            " for the exact bound",
        )
    if request.label == "B-basis":
        return 3.803 + math.exp(1.79 - 0.516 * math.log(n) + 5.1 / (n - 1))
    return 6.649 + math.exp(2.55 - 0.526 * math.log(n) + 4.76 / n)


def handbook_basis(data: Dataset, dist: BasisDistribution, request: BasisRequest) -> Basis:
    law = law_for_method(data, dist, "handbook")
    require_complete(data, Option("method", "handbook"), Message("leave out ", Option("method")))
    if dist != "weibull":
        return normal_basis(data, law, request)
    factor, found = _weibull_factor(data.sample.n, request), fit(data, "weibull")
    quantile = float(fitted_quantile(found, 1 - request.content))
    return basis_result(
        data.sample,
        dist,
        request,
        method="handbook",
        grounds=Grounds.APPROXIMATE_FORMULA,
        value=quantile * math.exp(-factor * found.sigma / math.sqrt(found.n)),
        estimate=quantile,
        fit=found,
    )
