"""Transformations that bring a response closer to normal."""

from typing import get_args

import numpy as np

from censtat.data.sample import Sample
from censtat.errors import warn
from censtat.experiments.anova import data_matrix
from censtat.experiments.runs import Runs
from censtat.likelihood.distributions import NORMAL
from censtat.likelihood.regression.separation import supremum
from censtat.likelihood.regression.solver import Response
from censtat.support import arguments
from censtat.support.arguments import Floats
from censtat.support.choices import Transform

_POWERS = (-3.0, 3.0)


def transformed(runs: Runs, transform: Transform | None) -> tuple[Floats, float | None]:
    """The units' values on the analysis scale, and the Box-Cox power if there is one."""
    y = runs.values
    if transform is None:
        return y, None
    if arguments.choice(transform, "transform", get_args(Transform)) == "arcsine":
        runs.require((y >= 0) & (y <= 1), "the arcsine transform needs fractions from 0 to 1")
        return np.arcsin(np.sqrt(y)), None
    if transform == "sqrt":
        runs.require(y >= 0, "the square root needs values of 0 or more")
        return np.sqrt(y), None
    runs.require(y > 0, f"the {transform} transform needs values above 0")
    if transform == "log":
        return np.log(y), None
    from scipy.special import boxcox

    # Relative to the geometric mean, a power loses no digits and the data's units drop out.
    relative = y / np.exp(np.log(y[~runs.predicted]).mean())
    power = _best_power(runs, relative)
    return boxcox(relative, power), power


def _best_power(runs: Runs, relative: Floats) -> float:
    """By the model's censored likelihood, so that it depends on no prediction."""
    from scipy.optimize import minimize_scalar
    from scipy.special import boxcox

    x = data_matrix(runs.layout.design)

    def loss(power: float) -> float:
        y = boxcox(relative, power)
        sample = Sample(np.where(runs.sides < 0, -np.inf, y), np.where(runs.sides > 0, np.inf, y))
        return -supremum(x, Response.of(sample, NORMAL)).mle.loglik

    power = float(minimize_scalar(loss, bounds=_POWERS, options={"xatol": 1e-7}).x)
    if abs(power) > _POWERS[1] - 1e-3:
        warn(f"the Box-Cox power stopped at its limit of {power:.0f}; the data hardly determine it")
    return power
