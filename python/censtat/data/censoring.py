"""How a sample's censoring arose."""

import math
from typing import Annotated, Literal, NamedTuple, TypeAlias

import numpy as np

from censtat.errors import InputError
from censtat.support import arguments
from censtat.support.arguments import Help, refusal
from censtat.support.messages import Option

Scheme: TypeAlias = Literal[
    "complete", "type_1", "type_2", "weakest_of", "strongest_of", "progressive", "general"
]

LeftLevel: TypeAlias = Annotated[float | None, Help("Values at or below this are censored.")]
RightLevel: TypeAlias = Annotated[float | None, Help("Values at or above this are censored.")]
BetweenLevels: TypeAlias = Annotated[
    tuple[float, float] | None, Help("Values between these aren't measured.")
]


class CensoringLevels(NamedTuple):
    """Fixed censoring levels, in the data's units."""

    left: LeftLevel = None
    right: RightLevel = None
    between: BetweenLevels = None

    @property
    def ranges(self) -> list[tuple[float, float]]:
        """The ranges in which values aren't measured, in rising order."""
        left = None if self.left is None else (-math.inf, self.left)
        right = None if self.right is None else (self.right, math.inf)
        return [hidden for hidden in (left, self.between, right) if hidden]

    def __str__(self) -> str:
        parts = []
        if self.left is not None:
            parts.append(f"at or below {self.left:.10g}")
        if self.right is not None:
            parts.append(f"at or above {self.right:.10g}")
        if self.between:
            parts.append("between {:.10g} and {:.10g}".format(*self.between))
        return " and ".join(parts) or "nowhere"


class Censoring(NamedTuple):
    """What the maker of a sample stated about its censoring, beyond what the rows show."""

    # None leaves the scheme to be read from the rows.
    scheme: Scheme | None = None
    levels: CensoringLevels = CensoringLevels()
    sites: int = 1
    # Whether values that lie on a grid are taken to have been rounded to it.
    may_be_rounded: bool = True

    @property
    def rows_per_value(self) -> int:
        """With several sites, each value's row is followed by one for the surviving sites."""
        return 1 if self.sites == 1 else 2

    def of_a_part(self) -> "Censoring":
        """Some of the units of a Type II test need not be a Type II test themselves."""
        return self._replace(scheme=None) if self.scheme == "type_2" else self


def checked_levels(
    left: object, right: object, between: object, *, positive: bool = False
) -> CensoringLevels:
    check = arguments.positive if positive else arguments.number
    if between is None:
        low = None if left is None else check(left, "left")
        high = None if right is None else check(right, "right")
        if low is not None and high is not None and low >= high:
            raise refusal("left", f", {low:g}, must be below the other level, {high:g}")
        return CensoringLevels(low, high)
    if left is not None or right is not None:
        raise InputError(
            Option("between"), " can't be combined with ", Option("left"), " or ", Option("right")
        )
    pair = np.asarray(between, dtype=object)
    if pair.shape != (2,):
        raise refusal("between", " must be a pair of levels, (low, high)")
    low, high = (check(level, "between") for level in pair)
    if low >= high:
        raise refusal(
            "between", f"'s first level, {low:g}, must be below the other level, {high:g}"
        )
    return CensoringLevels(between=(low, high))
