"""A fit or a regression on standardised columns, and confidence limits on what follows from it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.errors import NoEstimateError, warn
from censtat.likelihood.distributions import NORMAL
from censtat.likelihood.grounds import TOO_LARGE, Grounds
from censtat.likelihood.regression.separation import Supremum, supremum
from censtat.likelihood.regression.solver import LinearProblem, Response
from censtat.likelihood.regression.terms import require_estimable
from censtat.support import arguments
from censtat.support.arguments import Array, Flags, Floats
from censtat.support.parallel import SimulationOptions

METHODS = ("calibrated", "likelihood_ratio", "wald")
# What can be bounded: the quantile with a given z, the z of a given y, and ln sigma.
QUANTILE, SCORE, LOG_SCALE = "quantile", "score", "log_scale"
# More simulated limits than this take over a minute.
_MANY_LIMITS = 2000


class LimitTargets(NamedTuple):
    """One-sided limits, with one entry for each."""

    target: str
    # A standardised setting in each row.
    settings: Floats
    # The z of a quantile, or the y of a score.
    at: Floats
    upper: Flags
    confidence: float
    # None is exact where it can be, and else calibrated.
    method: str | None
    seed: int

    @classmethod
    def of_both_ends(
        cls,
        target: str,
        settings: Floats,
        at: Floats,
        confidence: float,
        method: str | None,
        seed: int,
    ) -> "LimitTargets":
        """Of intervals with equal tails: all the lower ends, and then the upper ones."""
        each_side = (1 + arguments.fraction(confidence, "confidence", 1e-6, 1 - 1e-9)) / 2
        upper = np.arange(2 * len(at)) >= len(at)
        both = np.tile(settings, (2, 1)), np.tile(at, 2)
        return cls(target, *both, upper, each_side, checked_method(method), seed)

    @property
    def signs(self) -> Array:
        return np.where(self.upper, 1, -1)


def checked_method(method: str | None) -> str | None:
    return None if method is None else arguments.choice(method, "method", METHODS)


class ConfidenceLimits(NamedTuple):
    value: Floats
    mc_error: Floats
    grounds: Array

    @classmethod
    def without_error(cls, value: Floats, grounds: Grounds) -> "ConfidenceLimits":
        return cls(value, np.zeros(len(value)), np.full(len(value), grounds))

    def as_intervals(self) -> dict[str, Array]:
        """The columns of a table, from the answers to `Questions.of_both_ends`."""
        ends, errors = self.value.reshape(2, -1), self.mc_error.reshape(2, -1)
        guarantees = Grounds.guarantees(self.grounds).reshape(2, -1)
        return {
            "lower": ends[0],
            "upper": ends[1],
            "mc_error": errors.max(axis=0),
            "guarantee": np.where(guarantees[0] == "exact", guarantees[1], guarantees[0]),
        }


@lru_cache(maxsize=16)
def sd_ratios(df: int, nodes: int) -> tuple[Floats, Floats]:
    """Values and weights for a mean over the law of a normal sample's SD over the true one."""
    from scipy.special import gammaincinv

    # Even steps in the logit of its distribution function reach both tails.
    shares = 1 / (1 + np.exp(-np.linspace(-24, 20, nodes)))
    weights = shares * (1 - shares)
    return np.sqrt(gammaincinv(df / 2, shares) * 2 / df), weights / weights.sum()


def _noncentrality(t: float, df: int, chance: float) -> float:
    """That of the noncentral t which lies below `t` with this chance."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    ratios, weights = sd_ratios(df, 2001)
    reach = t * ratios
    low, high = reach.min() - 10, reach.max() + 10
    return float(brentq(lambda shift: weights @ ndtr(reach - shift) - chance, low, high))


def _standardise(x: Floats) -> Floats:
    """Centres and scales all columns but the first in place. Returns the matrix that does so."""
    # The middle of the range doesn't depend on the order of the rows, as a mean's rounding would.
    lowest, highest = x.min(axis=0), x.max(axis=0)
    centres, scales = lowest / 2 + highest / 2, np.where(lowest < highest, highest - lowest, 1.0)
    centres[0] = 0
    x -= centres
    x /= scales
    scaling = np.diag(1 / scales)
    scaling[0] -= centres / scales
    return scaling


class FittedModel(NamedTuple):
    # The standardised columns, and the matrix that makes them from the design's own.
    x: Floats
    scaling: Floats
    response: Response
    found: Supremum

    @classmethod
    def of(cls, x: Floats, owners: list[str], response: Response) -> "FittedModel":
        """`x` is used up. `owners` gives each column's term."""
        used = (response.units > 0) & (np.isfinite(response.lower) | np.isfinite(response.upper))
        if not used.any():
            raise NoEstimateError("every value is censored at zero")
        if not used.all():
            response, x = response.take(used), np.asfortranarray(x[used])
        scaling = _standardise(x)
        require_estimable(x[:, 1:], owners[1:])
        found = supremum(x, response)
        if found.maximum.endless:
            raise NoEstimateError(
                "there are only left- and right-censored values, and sigma grows without end; "
                "test over a wider range of levels"
            )
        return cls(x, scaling, response, found)

    @property
    def is_least_squares(self) -> bool:
        """Whether the data are complete and normal, so that the textbook's formulas are exact."""
        law, response = self.response.law, self.response
        is_complete = (
            response.censoring.scheme != "type_1" and (response.lower == response.upper).all()
        )
        return law.law == "normal" and law.scale is None and bool(is_complete)

    @property
    def n_units(self) -> int:
        return int(self.response.units.sum())

    @property
    def error_df(self) -> int:
        return self.n_units - len(self.scaling)

    @property
    def sample_sd(self) -> float:
        """Of a least-squares fit."""
        return self.found.maximum.sigma * math.sqrt(self.n_units / self.error_df)

    @property
    def model(self) -> LinearProblem:
        return self.response.model(self.x, self.found.start(self.x, self.response))

    def coefficients(self) -> tuple[Floats, Floats]:
        """In the design's own units, and their covariance, which has sigma last."""
        back, maximum = np.pad(self.scaling, (0, 1)), self.found.maximum
        back[-1, -1] = 1
        values, cov = self.scaling @ maximum.coef, back @ maximum.cov @ back.T
        values[0] += self.response.centre
        for index, combination in enumerate(self.scaling):
            if (limit := self.found.limit(combination)) is not None:
                cov[index, :] = cov[:, index] = np.nan
                values[index], cov[index, index] = limit, np.inf
        return values, cov

    def quantiles(self, settings: Floats, z: Floats | float) -> Floats:
        """On the y axis; infinite or NaN where the data send it to infinity."""
        maximum = self.found.maximum
        y: Floats = self.response.centre + settings @ maximum.coef + z * maximum.sigma
        for row in range(len(settings) if self.found.blind.size else 0):
            if (limit := self.found.limit(settings[row])) is not None:
                y[row] = limit
        return y

    def scores(self, settings: Floats, y: Floats) -> Floats:
        return (y - self.quantiles(settings, 0.0)) / self.found.maximum.sigma

    def _errors(self, settings: Floats, z: Floats) -> Floats:
        """The large-sample standard errors of quantiles."""
        gradient = np.column_stack([settings, z])
        errors: Floats = np.sqrt(np.sum(gradient @ self.found.maximum.cov * gradient, axis=1))
        return errors

    def _wald(self, asked: LimitTargets) -> Floats:
        reach, maximum = asked.signs * NORMAL.quantile(asked.confidence), self.found.maximum
        if asked.target == QUANTILE:
            estimate = self.quantiles(asked.settings, asked.at)
            error = self._errors(asked.settings, asked.at)
        elif asked.target == SCORE:
            estimate = self.scores(asked.settings, asked.at)
            error = self._errors(asked.settings, np.nan_to_num(estimate, posinf=0, neginf=0))
            error /= maximum.sigma
        else:
            estimate = np.full(len(reach), math.log(maximum.sigma))
            error = np.sqrt(maximum.cov[-1, -1]) / maximum.sigma
        return np.where(np.isfinite(estimate), estimate + reach * error, np.nan)

    def _textbook(self, asked: LimitTargets) -> Floats:
        """By the chi-squared and the noncentral t distributions."""
        from scipy.special import chdtri

        df, sd, signs = self.error_df, self.sample_sd, asked.signs
        chances = np.where(asked.upper, asked.confidence, 1 - asked.confidence)
        if asked.target == LOG_SCALE:
            return np.asarray(np.log(sd * np.sqrt(df / chdtri(df, chances))))
        means = self.quantiles(asked.settings, 0.0)
        root_leverage = self._errors(asked.settings, 0 * means) / self.found.maximum.sigma
        if asked.target == SCORE:
            statistics = (asked.at - means) / (sd * root_leverage)
            shifts = map(_noncentrality, statistics, [df] * len(means), 1 - chances)
            return np.asarray(root_leverage * np.fromiter(shifts, float))
        if not asked.at.any():
            from scipy.special import stdtrit

            return np.asarray(means + root_leverage * sd * stdtrit(df, chances))
        from scipy.stats import nct

        with np.errstate(divide="ignore"):  # older SciPy flags one degree of freedom
            t = nct.ppf(asked.confidence, df, signs * asked.at / root_leverage)
        return np.asarray(means + signs * t * root_leverage * sd)

    def _from_the_core(self, asked: LimitTargets, running: SimulationOptions) -> ConfidenceLimits:
        if asked.method == "calibrated" and len(asked.at) > _MANY_LIMITS:
            warn(
                f"each of these {len(asked.at):,} limits may need its own simulation, which is "
                "slow; ask for fewer settings, or for method='wald' to sketch a curve"
            )
        with running.job(len(asked.at)) as how:
            found = _core.limits(self.model, asked._replace(settings=asked.settings.ravel()), how)
        columns, failed = found["columns"], found["codes"] > 0
        for reason in found["reasons"][1:]:
            warn(f"some limits are left open, since {reason}")
        if (columns["grounds"] == Grounds.TOO_LARGE_TO_SIMULATE).any():
            warn(TOO_LARGE)
        # A limit that could not be found excludes nothing.
        value = np.where(failed, asked.signs * np.inf, columns["value"])
        grounds = np.where(failed, Grounds.SIMULATION, columns["grounds"]).astype(np.int64)
        return ConfidenceLimits(value, np.where(failed, 0.0, columns["mc_error"]), grounds)

    def _opened(self, asked: LimitTargets, found: ConfidenceLimits) -> ConfidenceLimits:
        """Where a location is infinite, the solver only stopped; that way there is no limit."""
        if not self.found.blind.size or asked.target == LOG_SCALE:
            return found
        locations = self.quantiles(asked.settings, 0.0)
        estimates = locations if asked.target == QUANTILE else -locations
        is_open = np.isnan(estimates) | (estimates == asked.signs * np.inf)
        if is_open.any():
            warn(
                "some limits are left open, since they rest on settings at which every unit is "
                "censored; test further there, until some are measured"
            )
        value = np.where(is_open, asked.signs * np.inf, found.value)
        return found._replace(value=value, mc_error=np.where(is_open, 0.0, found.mc_error))

    def limits(self, asked: LimitTargets, running: SimulationOptions) -> ConfidenceLimits:
        """A quantile's are on the y axis."""
        if asked.method == "wald":
            return ConfidenceLimits.without_error(self._wald(asked), Grounds.LARGE_SAMPLE_THEORY)
        if asked.method is None and self.is_least_squares:
            return ConfidenceLimits.without_error(self._textbook(asked), Grounds.EXACT_FORMULA)
        # Each distinct question is asked once.
        rows = np.column_stack([asked.settings, asked.at, asked.upper])
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        asked = asked._replace(
            settings=distinct[:, :-2],
            at=distinct[:, -2].copy(),
            upper=distinct[:, -1] == 1,
            method=asked.method or "calibrated",
        )
        found = self._opened(asked, self._from_the_core(asked, running))
        return ConfidenceLimits(*(column[which.ravel()] for column in found))
