"""Censoring that nobody declared shows as a pile of equal values at one end."""

import numpy as np

from censtat.data.sample import Sample


def pile_up(sample: Sample, option: str) -> str | None:
    """A doubt about an end where nothing is censored. `option` formats the side and the level."""
    lower, upper, units = sample.columns
    exact = lower == upper if units is None else (lower == upper) & (units > 0)
    values = lower[exact]
    count = np.ones(len(values), dtype=np.int64) if units is None else units[exact]
    for side, declared, end in (
        ("right", sample.n_right, values.max),
        ("left", sample.n_left, values.min),
    ):
        if declared or not len(values):
            continue
        at_end = values == (level := end())
        if (tied := count[at_end].sum()) < max(3, 0.05 * sample.n) or at_end.all():
            continue
        others = np.bincount(np.unique(values[~at_end], return_inverse=True)[1], count[~at_end])
        if len(others) > 1 and tied >= 2.5 * max(others[-(side == "right")], np.median(others)):
            return (
                f"{tied:,} of {sample.n:,} values sit at the "
                f"{'maximum' if side == 'right' else 'minimum'}, {level:.10g}, but none is "
                "declared censored there; if that is a limit, say so with "
                f"{option.format(side, f'{level:.10g}')}"
            )
    return None
