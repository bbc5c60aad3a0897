"""Fixed censoring levels."""

import math
from typing import Any, NamedTuple

import numpy as np

from censtat.errors import InputError
from censtat.support import arguments


class Levels(NamedTuple):
    """Fixed censoring levels, in the data's units."""

    left: float | None = None
    right: float | None = None
    between: tuple[float, float] | None = None

    @property
    def ranges(self) -> list[tuple[float, float]]:
        """The ranges in which values aren't measured, in rising order."""
        left = None if self.left is None else (-math.inf, self.left)
        right = None if self.right is None else (self.right, math.inf)
        return [hidden for hidden in (left, self.between, right) if hidden]

    def __str__(self) -> str:
        words = {"left": "at or below {:.10g}", "right": "at or above {:.10g}"}
        parts = [
            words[side].format(x) for side, x in zip(words, self, strict=False) if x is not None
        ]
        parts += ["between {:.10g} and {:.10g}".format(*self.between)] if self.between else []
        return " and ".join(parts) or "nowhere"


def checked_levels(left: Any, right: Any, between: Any, *, positive: bool = False) -> Levels:
    check = arguments.positive if positive else arguments.number
    if between is not None:
        if left is not None or right is not None:
            raise InputError("between= can't be combined with left= or right=")
        if np.shape(between) != (2,):
            raise InputError("between must be a pair of levels, (low, high)")
        between = tuple(check(level, "between") for level in between)
    left = None if left is None else check(left, "left")
    right = None if right is None else check(right, "right")
    low, high = between or (left, right)
    if low is not None and high is not None and low >= high:
        names = "between's first level" if between else "left"
        raise InputError(f"{names}, {low:g}, must be below the other level, {high:g}")
    return Levels(left, right, between)
