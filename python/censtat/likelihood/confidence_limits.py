"""One-sided confidence limits of a fitted model: Wald's, normal theory's, and likelihood ratios."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from censtat import _core
from censtat.errors import warn
from censtat.likelihood.distributions import NORMAL
from censtat.likelihood.grounds import TOO_LARGE_WARNING, Grounds
from censtat.likelihood.noncentral_t import noncentral_t_quantile
from censtat.likelihood.regression.fitted_model import FittedModel
from censtat.support.arguments import Array, Flags, Floats, Integers
from censtat.support.choices import IntervalMethod
from censtat.support.messages import Option
from censtat.support.parallel import SimulationOptions

# What can be bounded: the quantile with a given z, the z of a given y, and ln sigma.
Quantity: TypeAlias = Literal["quantile", "score", "log_scale"]
# More simulated limits than this take over a minute.
_MANY_LIMITS = 2000


class LimitTargets(NamedTuple):
    """The one-sided limits that are wanted, with an entry for each."""

    target: Quantity
    # A standardised setting in each row.
    settings: Floats
    # The z of a quantile, or the y of a score.
    at: Floats
    upper: Flags
    confidence: float
    method: IntervalMethod
    seed: int

    @property
    def signs(self) -> Integers:
        return np.where(self.upper, 1, -1)


class ConfidenceLimits(NamedTuple):
    """A quantile's are on the y axis."""

    value: Floats
    mc_error: Floats
    grounds: Array

    @classmethod
    def without_error(cls, value: Floats, grounds: Grounds) -> "ConfidenceLimits":
        return cls(value, np.zeros(len(value)), np.full(len(value), grounds))


def wald_limits(model: FittedModel, targets: LimitTargets) -> ConfidenceLimits:
    settings, sigma = targets.settings, model.mle.sigma
    if targets.target == "quantile":
        estimate = model.quantiles(settings, targets.at)
        error = model.standard_errors(settings, targets.at)
    elif targets.target == "score":
        estimate = model.scores(settings, targets.at)
        error = model.standard_errors(settings, np.nan_to_num(estimate, posinf=0, neginf=0)) / sigma
    else:
        estimate = np.full(len(settings), math.log(sigma))
        error = np.sqrt(model.mle.cov[-1, -1]) / sigma
    margin = targets.signs * NORMAL.quantile(targets.confidence) * error
    value = np.where(np.isfinite(estimate), estimate + margin, np.nan)
    return ConfidenceLimits.without_error(value, Grounds.LARGE_SAMPLE_THEORY)


@lru_cache(maxsize=16)
def sd_ratios(df: int, nodes: int) -> tuple[Floats, Floats]:
    """Values and weights for a mean over the law of a normal sample's SD over the true one."""
    from scipy.special import gammaincinv

    # Even steps in the logit of its distribution function scaled both tails.
    shares = 1 / (1 + np.exp(-np.linspace(-24, 20, nodes)))
    weights = shares * (1 - shares)
    return np.sqrt(gammaincinv(df / 2, shares) * 2 / df), weights / weights.sum()


def _noncentrality(t: float, df: int, chance: float) -> float:
    """That of the noncentral t which lies below `t` with this chance."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    ratios, weights = sd_ratios(df, 2001)
    scaled = t * ratios
    low, high = scaled.min() - 10, scaled.max() + 10
    return float(brentq(lambda shift: weights @ ndtr(scaled - shift) - chance, low, high))


def normal_theory_limits(model: FittedModel, targets: LimitTargets) -> ConfidenceLimits:
    """Of a least-squares fit, by the chi-squared and the noncentral t distributions."""
    from scipy.special import chdtri, stdtrit

    df, sd, signs = model.error_df, model.sample_sd, targets.signs
    chances = np.where(targets.upper, targets.confidence, 1 - targets.confidence)
    means = model.quantiles(targets.settings, 0.0)
    root_leverage = model.standard_errors(targets.settings, 0 * means) / model.mle.sigma
    if targets.target == "log_scale":
        value = np.log(sd * np.sqrt(df / chdtri(df, chances)))
    elif targets.target == "score":
        statistics = (targets.at - means) / (sd * root_leverage)
        shifts = map(_noncentrality, statistics, [df] * len(means), 1 - chances)
        value = root_leverage * np.fromiter(shifts, float)
    elif not targets.at.any():
        value = means + root_leverage * sd * stdtrit(df, chances)
    else:
        t = noncentral_t_quantile(targets.confidence, df, signs * targets.at / root_leverage)
        value = means + signs * t * root_leverage * sd
    return ConfidenceLimits.without_error(value, Grounds.EXACT_FORMULA)


def _is_unbounded(model: FittedModel, targets: LimitTargets) -> Flags:
    """Toward an infinite location there is no limit, wherever the solver may have stopped."""
    if not model.supremum.is_separated or targets.target == "log_scale":
        return np.zeros(len(targets.at), dtype=bool)
    locations = model.quantiles(targets.settings, 0.0)
    estimates = locations if targets.target == "quantile" else -locations
    is_unbounded: Flags = np.isnan(estimates) | (estimates == targets.signs * np.inf)
    return is_unbounded


def likelihood_ratio_limits(
    model: FittedModel, targets: LimitTargets, simulation: SimulationOptions
) -> ConfidenceLimits:
    """Calibrated by simulation, or not, as the method says. Each distinct limit is found once."""
    rows = np.column_stack([targets.settings, targets.at, targets.upper])
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    targets = targets._replace(
        settings=distinct[:, :-2], at=distinct[:, -2].copy(), upper=distinct[:, -1] == 1
    )
    if targets.method == "calibrated" and len(distinct) > _MANY_LIMITS:
        warn(
            f"each of these {len(distinct):,} limits may need its own simulation, which is "
            "slow; ask for fewer settings, or for ",
            Option("method", "wald"),
            " to sketch a curve",
        )
    flattened = targets._replace(settings=targets.settings.ravel())
    with simulation.job(len(distinct)) as job:
        found = _core.limits(model.problem, flattened, job)
    columns, failed = found["columns"], found["codes"] > 0
    for reason in found["reasons"][1:]:
        warn(f"some limits are left open, since {reason}")
    if (columns["grounds"] == Grounds.TOO_LARGE_TO_SIMULATE).any():
        warn(TOO_LARGE_WARNING)
    is_unbounded = _is_unbounded(model, targets)
    if is_unbounded.any():
        warn(
            "some limits are left open, since they rest on settings at which every unit is "
            "censored; test further there, until some are measured"
        )
    is_open = failed | is_unbounded
    value = np.where(is_open, targets.signs * np.inf, columns["value"])
    mc_error = np.where(is_open, 0.0, columns["mc_error"])
    grounds = np.where(failed, Grounds.SIMULATION, columns["grounds"]).astype(np.int64)
    which = which.ravel()
    return ConfidenceLimits(value[which], mc_error[which], grounds[which])
