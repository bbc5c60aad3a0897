"""The in-control process and its censoring: all that decides a unit's CEV weight."""

import math
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from censtat import _core
from censtat.data.censoring import CensoringLevels
from censtat.errors import InputError
from censtat.likelihood.distributions import Distribution
from censtat.support.arguments import Floats
from censtat.support.choices import CensoredSide, WatchedSide

_Numbers = TypeVar("_Numbers", float, Floats)


class Zone(NamedTuple):
    """A range in which values aren't measured, in standard units, and what they count as."""

    low: float
    high: float
    weight: float


class CompetingRisk(NamedTuple):
    """The law of the level at which a competing failure ends a unit's test."""

    side: CensoredSide
    mu: float
    sigma: float


class CoreProcess(NamedTuple):
    """A chart's weights in its standard units, while the process has moved."""

    law: str
    zones: list[Zone]
    competing_risk: CompetingRisk | None = None
    shift: float = 0.0
    ratio: float = 1.0


class LimitRequest(NamedTuple):
    """The limits to calibrate for one subgroup size. An alpha of zero is not watched."""

    process: CoreProcess
    n: int
    lower_alpha: float
    upper_alpha: float
    s_alpha: float
    tol: float
    seed: int


@lru_cache
def _mean_of(law: str) -> float:
    return _core.conditional_mean(law, -math.inf, math.inf)


class Process(NamedTuple):
    law: Distribution
    mu: float
    sigma: float
    levels: CensoringLevels
    competing_risk: CompetingRisk | None
    # What a value counts as in each of the levels' ranges, in standard units.
    zone_weights: tuple[float, ...]

    @classmethod
    def of(
        cls,
        law: Distribution,
        mu: float,
        sigma: float,
        levels: CensoringLevels,
        competing_risk: CompetingRisk | None,
    ) -> "Process":
        process = cls(law, mu, sigma, levels, competing_risk, ())
        weights = tuple(process.mean_between(low, high) for low, high in levels.ranges)
        return process._replace(zone_weights=weights)

    def standard(self, x: _Numbers) -> _Numbers:
        return (self.law.to_axis(x) - self.mu) / self.sigma

    def in_units(self, z: _Numbers) -> _Numbers:
        return self.law.from_axis(self.mu + self.sigma * z)

    def mean_between(self, low: float, high: float) -> float:
        """In standard units, of the values between two in the data's units."""
        return _core.conditional_mean(self.law.law, self.standard(low), self.standard(high))

    @property
    def centre(self) -> float:
        """The in-control mean weight in standard units, which is the law's own mean."""
        return _mean_of(self.law.law)

    @property
    def zones(self) -> list[Zone]:
        return [
            Zone(self.standard(low), self.standard(high), weight)
            for (low, high), weight in zip(self.levels.ranges, self.zone_weights, strict=True)
        ]

    @property
    def _standard_risk(self) -> CompetingRisk | None:
        if not self.competing_risk:
            return None
        side, mu, sigma = self.competing_risk
        return CompetingRisk(side, (mu - self.mu) / self.sigma, sigma / self.sigma)

    def running_at(self, shift: float = 0.0, ratio: float = 1.0) -> CoreProcess:
        return CoreProcess(self.law.law, self.zones, self._standard_risk, shift, ratio)

    @property
    def censored(self) -> float:
        """The share of units censored."""
        if risk := self._standard_risk:
            levels = risk.mu + risk.sigma * self.law.quantile((np.arange(4000) + 0.5) / 4000)
            return float(self.law.tail(levels, upper=risk.side == "right").mean())
        below = self.law.tail
        return float(sum(below(zone.high) - below(zone.low) for zone in self.zones))

    def checked_share(self) -> float:
        """The share that is censored, which must leave something to measure."""
        if (share := self.censored) > 1 - 1e-12:
            raise InputError(
                f"with mu {self.mu:g} and sigma {self.sigma:g}, every value is censored "
                f"{self.levels}; check the units (for the positive families mu and sigma are "
                "those of ln x)"
            )
        return share

    @property
    def visible_side(self) -> WatchedSide:
        """The side toward which a shift can be seen."""
        left, right, between = self.levels
        if self.competing_risk:
            return "upper" if self.competing_risk.side == "left" else "lower"
        if between or (left is None) == (right is None):
            return "both"
        return "lower" if left is None else "upper"
