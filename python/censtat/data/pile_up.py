"""Censoring that nobody declared shows as a pile of equal values at one end."""

import numpy as np

from censtat.data.sample import Sample
from censtat.support.arguments import Floats, Integers
from censtat.support.choices import CensoredSide
from censtat.support.messages import Message, Option


def _units_in_a_pile(
    values: Floats, count: Integers | None, side: CensoredSide, n_units: int
) -> int | None:
    """The number of units at one end, if they far outnumber those at the other values."""
    at_the_end = values == (values.max() if side == "right" else values.min())
    tied = np.count_nonzero(at_the_end) if count is None else count[at_the_end].sum()
    if tied < max(3, 0.05 * n_units) or at_the_end.all():
        return None
    which = np.unique(values[~at_the_end], return_inverse=True)[1]
    at_the_others = np.bincount(which, None if count is None else count[~at_the_end])
    next_to_it = at_the_others[-1] if side == "right" else at_the_others[0]
    stands_out = tied >= 2.5 * max(next_to_it, np.median(at_the_others))
    return int(tied) if len(at_the_others) > 1 and stands_out else None


def pile_up(sample: Sample, *, in_monitoring: bool = False) -> str | None:
    """A warning about an end where nothing is censored, but many values are equal.

    It names the option for that level, or in monitoring, where the level is fixed, a new chart.
    """
    if not sample.n_exact:
        return None
    lower, upper, units = sample.columns
    exact = lower == upper if units is None else (lower == upper) & (units > 0)
    values = lower[exact]
    count = None if units is None else units[exact]
    declared: dict[CensoredSide, int] = {"right": sample.n_right, "left": sample.n_left}
    for side in declared:
        if not declared[side] and (tied := _units_in_a_pile(values, count, side, sample.n)):
            end, value = ("maximum", values.max()) if side == "right" else ("minimum", values.min())
            level = f"{value:.10g}"
            number = int(level) if level.lstrip("-").isdecimal() else float(level)
            return Message(
                f"{tied:,} of {sample.n:,} values sit at the {end}, {level}, but none is "
                "declared censored there; if that is a limit, say so with ",
                f"a new chart at {level}" if in_monitoring else Option(side, number),
            )
    return None
