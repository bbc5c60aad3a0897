"""A regression's fit on standardised columns, and confidence limits on its quantiles."""

from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.errors import warn
from censtat.likelihood.distributions import NORMAL
from censtat.likelihood.grounds import TOO_LARGE, Grounds
from censtat.likelihood.linear import Model, Response
from censtat.likelihood.separation import Supremum
from censtat.support.arguments import Array, Flags, Floats
from censtat.support.jobs import Running

METHODS = ("calibrated", "likelihood_ratio", "wald")
# More simulated limits than this take over a minute.
_MANY_LIMITS = 2000


class Questions(NamedTuple):
    """One-sided limits on the quantiles with given z at given settings, one entry for each."""

    target: str
    # One standardised setting after another.
    settings: Floats
    at: Floats
    upper: Flags
    confidence: float
    method: str
    seed: int


class Limits(NamedTuple):
    """On the y axis."""

    value: Floats
    mc_error: Floats
    grounds: Array


class FittedModel(NamedTuple):
    # The standardised columns, and the matrix that makes them from the design's own.
    x: Floats
    scaling: Floats
    response: Response
    found: Supremum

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
    def model(self) -> Model:
        return self.response.model(self.x, self.found.start(self.x, self.response))

    def quantiles(self, settings: Floats, z: Floats) -> Floats:
        """On the y axis; infinite or NaN where the data send it to infinity."""
        maximum = self.found.maximum
        y: Floats = self.response.centre + settings @ maximum.coef + z * maximum.sigma
        for row in range(len(settings) if self.found.blind.size else 0):
            if (limit := self.found.limit(settings[row])) is not None:
                y[row] = limit
        return y

    def _variances(self, settings: Floats, z: Floats) -> Floats:
        gradient = np.column_stack([settings, z])
        variances: Floats = np.sum(gradient @ self.found.maximum.cov * gradient, axis=1)
        return variances

    def _wald(self, settings: Floats, z: Floats, upper: Flags, confidence: float) -> Limits:
        y = self.quantiles(settings, z)
        reach = NORMAL.quantile(confidence) * np.sqrt(self._variances(settings, z))
        value = np.where(np.isfinite(y), y + np.where(upper, reach, -reach), np.nan)
        return Limits(value, np.zeros(len(z)), np.full(len(z), Grounds.LARGE_SAMPLE_THEORY))

    def _noncentral_t(self, settings: Floats, z: Floats, upper: Flags, confidence: float) -> Limits:
        from scipy.stats import nct

        sigma, sign, nothing = self.found.maximum.sigma, np.where(upper, 1, -1), np.zeros(len(z))
        root_leverage = np.sqrt(self._variances(settings, nothing)) / sigma
        with np.errstate(divide="ignore"):  # older SciPy flags one degree of freedom
            factor = root_leverage * nct.ppf(confidence, self.error_df, sign * z / root_leverage)
        sd = sigma * np.sqrt(self.n_units / self.error_df)
        value = self.quantiles(settings, nothing) + sign * factor * sd
        return Limits(value, nothing, np.full(len(z), Grounds.EXACT_FORMULA))

    def _from_the_core(self, questions: Questions, running: Running) -> Limits:
        if questions.method == "calibrated" and len(questions.at) > _MANY_LIMITS:
            warn(
                f"each of these {len(questions.at):,} limits may need its own simulation, which is "
                "slow; ask for fewer settings, or for method='wald' to sketch a curve"
            )
        with running.job(len(questions.at)) as how:
            found = _core.limits(self.model, questions, how)
        columns, failed = found["columns"], found["codes"] > 0
        for reason in found["reasons"][1:]:
            warn(f"at some settings {reason}")
        if (columns["grounds"] == Grounds.TOO_LARGE_TO_SIMULATE).any():
            warn(TOO_LARGE)
        # A limit that could not be found excludes nothing.
        value = np.where(failed, np.where(questions.upper, np.inf, -np.inf), columns["value"])
        grounds = np.where(failed, Grounds.SIMULATION, columns["grounds"]).astype(np.int64)
        return Limits(value, np.where(failed, 0.0, columns["mc_error"]), grounds)

    def limits(
        self,
        settings: Floats,
        z: Floats,
        upper: Flags,
        confidence: float,
        method: str | None,
        running: Running,
    ) -> Limits:
        """One-sided limits. A `method` of None is exact where it can be, and else calibrated."""
        if method == "wald":
            return self._wald(settings, z, upper, confidence)
        if method is None and self.is_least_squares:
            return self._noncentral_t(settings, z, upper, confidence)
        # Each distinct question is asked once.
        distinct, which = np.unique(
            np.column_stack([settings, z, upper]), axis=0, return_inverse=True
        )
        questions = Questions(
            settings=distinct[:, :-2].ravel(),
            target="quantile",
            at=distinct[:, -2].copy(),
            upper=distinct[:, -1] == 1,
            confidence=confidence,
            method=method or "calibrated",
            seed=running.seed,
        )
        return Limits(
            *(column[which.ravel()] for column in self._from_the_core(questions, running))
        )
