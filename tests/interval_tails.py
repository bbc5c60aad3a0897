"""How often each end of a fit's 90% intervals misses: ``python tests/interval_tails.py 1500``.

The limits of quantiles are basis values, which ``censtat coverage-map`` covers.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

import censtat as ct


class Design(NamedTuple):
    dist: str
    # Each unit's level, as the share of the population below it; or the failure that ends the test.
    shares: list
    stop: int = 0
    inspections: int = 0


DESIGNS = {
    "5 complete": Design("weibull", [1] * 5),
    "stopped at the 5th of 20": Design("lognormal", [1] * 20, stop=5),
    "5 of 10 fail": Design("weibull", [0.5] * 10),
    "5 of 200 fail": Design("weibull", [0.025] * 200),
    "5 of 30 fail, three ages": Design("lognormal", [0.07, 0.17, 0.27] * 10),
    "15 of 30 fail, 4 inspections": Design("weibull", [0.5] * 30, inspections=4),
}
LAWS = {"weibull": stats.weibull_min(2, scale=100), "lognormal": stats.lognorm(0.5, scale=100)}


def drawn(design, rng):
    law = LAWS[design.dist]
    x, levels = law.ppf(rng.random(len(design.shares))), law.ppf(design.shares)
    if design.stop:
        levels = np.sort(x)[design.stop - 1]
    lower, upper = np.minimum(x, levels), np.where(x > levels, np.inf, x)
    if design.inspections:
        step = levels / design.inspections
        lower = np.where(x > levels, levels, x // step * step)
        upper = np.where(x > levels, np.inf, (x // step + 1) * step)
    return ct.Sample(lower, upper)


def misses(design, reps, method=None):
    """By quantity, the shares of tests whose lower end is too high and whose upper end too low."""
    rng, law, wrong = np.random.default_rng(1), LAWS[design.dist], np.zeros((2, 2))
    for seed in range(reps):
        try:
            found = ct.fit(drawn(design, rng), design.dist)
        except ct.NoEstimateError:
            continue
        how = {"confidence": 0.9, "method": method, "rng": seed, "threads": 1}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ct.CenstatWarning)
            early = found.probability(law.ppf(0.05), **how).row(0)
            ends = found.interval("sigma", **how), (early["lower"], early["upper"])
        truths = 0.5, 0.05
        wrong += [(low > t, high < t) for (low, high), t in zip(ends, truths, strict=True)]
    return dict(zip(("sigma", "probability"), wrong / reps, strict=True))


if __name__ == "__main__":
    for name, design in DESIGNS.items():
        rates = misses(design, int(sys.argv[1]), *sys.argv[2:])
        print(
            name, {key: (100 * rate).round(1).tolist() for key, rate in rates.items()}, flush=True
        )
