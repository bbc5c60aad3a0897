"""The in-control process and its censoring: all that decides a unit's CEV weight."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from censtat import _core
from censtat.data.censoring import CensoringLevels
from censtat.likelihood.distributions import Distribution


class Zone(NamedTuple):
    """A range in which values aren't measured, in standard units, and what they count as."""

    low: float
    high: float
    weight: float


class CompetingRisk(NamedTuple):
    """The law of the level at which a competing failure ends a unit's test."""

    side: str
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
    rival: CompetingRisk | None
    # What a value counts as in each of the levels' ranges, in standard units.
    zone_weights: tuple[float, ...]

    @classmethod
    def of(
        cls,
        law: Distribution,
        mu: float,
        sigma: float,
        levels: CensoringLevels,
        rival: CompetingRisk | None,
    ) -> "Process":
        process = cls(law, mu, sigma, levels, rival, ())
        weights = tuple(process.mean_between(low, high) for low, high in levels.ranges)
        return process._replace(zone_weights=weights)

    def standard(self, x: Any) -> Any:
        return (self.law.to_axis(x) - self.mu) / self.sigma

    def in_units(self, z: Any) -> Any:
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
    def _standard_rival(self) -> CompetingRisk | None:
        if not self.rival:
            return None
        side, mu, sigma = self.rival
        return CompetingRisk(side, (mu - self.mu) / self.sigma, sigma / self.sigma)

    def running_at(self, shift: float = 0.0, ratio: float = 1.0) -> CoreProcess:
        return CoreProcess(self.law.law, self.zones, self._standard_rival, shift, ratio)

    @property
    def censored(self) -> float:
        """The share of units censored."""
        if rival := self._standard_rival:
            levels = rival.mu + rival.sigma * self.law.quantile((np.arange(4000) + 0.5) / 4000)
            return float(self.law.tail(levels, upper=rival.side == "right").mean())
        below_each_end = self.law.tail([(zone.low, zone.high) for zone in self.zones])
        return float(np.diff(below_each_end).sum())

    @property
    def visible_side(self) -> str:
        """The side toward which a shift can be seen: lower, upper or both."""
        left, right, between = self.levels
        if self.rival:
            return "upper" if self.rival.side == "left" else "lower"
        if between or (left is None) == (right is None):
            return "both"
        return "lower" if left is None else "upper"
