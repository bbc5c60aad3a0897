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
TRUTHS = {"sigma": 0.5, "probability": 0.05}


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


def interval(found, quantity, **options):
    if quantity == "sigma":
        return found.interval("sigma", **options)
    row = found.probability(LAWS[found.dist].ppf(TRUTHS[quantity]), **options).row(0)
    return row["lower"], row["upper"]


def misses(design, quantity, reps, method=None):
    """The shares of tests whose lower end is too high, and whose upper end is too low."""
    rng, wrong = np.random.default_rng(1), np.zeros(2)
    for seed in range(reps):
        try:
            found = ct.fit(drawn(design, rng), design.dist)
        except ct.NoEstimateError:
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ct.CenstatWarning)
            low, high = interval(
                found, quantity, confidence=0.9, method=method, rng=seed, threads=1
            )
        wrong += low > TRUTHS[quantity], high < TRUTHS[quantity]
    return wrong / reps


if __name__ == "__main__":
    for name, design in DESIGNS.items():
        for quantity in TRUTHS:
            rates = misses(design, quantity, int(sys.argv[1]), *sys.argv[2:])
            print(name, quantity, (100 * rates).round(1), flush=True)
