"""The in-control process and its censoring: all that decides a unit's CEV weight."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from censtat import _core
from censtat.data.censoring import Levels
from censtat.data.dataset import Dataset
from censtat.likelihood.distributions import Distribution
from censtat.support.arguments import Flags, Floats

Zone: TypeAlias = tuple[float, float, float]
CoreProcess: TypeAlias = tuple[str, list[Zone], tuple[bool, float, float] | None, float, float]


class Rival(NamedTuple):
    """The law of the level at which a competing failure ends a unit's test."""

    side: str
    mu: float
    sigma: float


class Process(NamedTuple):
    law: Distribution
    mu: float
    sigma: float
    levels: Levels
    rival: Rival | None

    def standard(self, x: Any) -> Any:
        return (self.law.to_axis(x) - self.mu) / self.sigma

    def in_units(self, z: Any) -> Any:
        return self.law.from_axis(self.mu + self.sigma * z)

    def zone(self, low: float, high: float) -> Zone:
        """An unmeasured range in standard units, with its weight."""
        low, high = float(self.standard(low)), float(self.standard(high))
        return low, high, _core.conditional_mean(self.law.law, low, high)

    @property
    def centre(self) -> float:
        """The in-control mean weight in standard units, which is the law's own mean."""
        return _core.conditional_mean(self.law.law, -math.inf, math.inf)

    @property
    def zones(self) -> list[Zone]:
        return [self.zone(*hidden) for hidden in self.levels.ranges]

    def running_at(self, shift: float = 0.0, ratio: float = 1.0) -> CoreProcess:
        """This chart's weights while the process has moved, as the core takes them."""
        rival = None
        if self.rival:
            side, mu, sigma = self.rival
            rival = side == "right", (mu - self.mu) / self.sigma, sigma / self.sigma
        return self.law.law, self.zones, rival, shift, ratio

    @property
    def censored(self) -> float:
        """The share of units censored."""
        if rival := self.running_at()[2]:
            levels = rival[1] + rival[2] * self.law.quantile((np.arange(4000) + 0.5) / 4000)
            return float(self.law.tail(levels, upper=rival[0]).mean())
        return float(sum(self.law.tail(high) - self.law.tail(low) for low, high, _ in self.zones))

    @property
    def visible_side(self) -> str:
        """The side toward which a shift can be seen: lower, upper or both."""
        left, right, between = self.levels
        if between or (left is not None and right is not None):
            return "both"
        hides_left = left is not None or (self.rival and self.rival.side == "left")
        return "upper" if hides_left else "lower"

    def weights(self, data: Dataset) -> tuple[Floats, Flags, Flags]:
        """Each row's standardised weight, whether it is censored, and whether it is foreign.

        A foreign row is censored, but not at this chart's level. If it lies inside one of the
        chart's ranges it has that range's weight, and otherwise the weight of its own range.
        """
        sample = data.sample
        lower, upper = sample.lower, sample.upper
        censored = lower != upper
        weights = np.array(self.standard(lower))
        foreign, pending = censored.copy(), censored.copy()
        for (low, high), zone in zip(self.levels.ranges, self.zones, strict=True):
            inside = data.within(low, high)
            if sample.n_exact < sample.n:
                same = self._near(lower, low) & self._near(upper, high)
                inside |= same
                foreign &= ~same
                pending &= ~inside
            np.copyto(weights, zone[2], where=inside)
            censored |= inside
        for side, bound, other in (("right", lower, upper), ("left", upper, lower)):
            if pending.any() and (rows := pending & np.isinf(other)).any():
                levels = np.maximum(self.standard(bound[rows]), -1e300)
                weights[rows] = self.law.tail_mean(levels, upper=side == "right")
                pending &= ~rows
                foreign &= ~rows if self.rival and self.rival.side == side else True
        for row in np.flatnonzero(pending):
            weights[row] = self.zone(lower[row], upper[row])[2]
        # A value of 0 or less is fine where the chart's own level censors it.
        if self.law.logged and not (sample.positive or np.isfinite(weights).all()):
            self.law.check(data.censored_at(self.levels))
        return weights, censored, foreign & (sample.count > 0)

    def _near(self, bounds: Floats, level: float) -> Any:
        """Equal but for the rounding that a trip through a file or a change of units leaves."""
        if math.isinf(level):
            return bounds == level
        return np.abs(bounds - level) <= 1e-9 * (level if self.law.logged else 1) * self.sigma + (
            4e-16 * abs(level)
        )
