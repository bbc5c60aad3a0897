"""The processes that might have given a setup sample, by parametric bootstrap.

Each resample is censored at the ranks where the setup sample was, and refitted. If a standard
process gives the fit (m, s), then a fit of (0, 1) could have come from (−m/s, 1/s): the errors
of a location-scale fit are pivotal under such censoring. A limit that holds for a given share
of those processes holds with about that probability.
"""

import math

import numpy as np

from censtat.charts.process import CoreProcess, Process
from censtat.charts.setup import Guarantee
from censtat.errors import NoEstimateError
from censtat.likelihood.resampling import PlannedTest, Run, SimulatedTests
from censtat.support.arguments import Floats

# Larger setup samples are simulated at this many measured units, and the errors scaled down.
_MOST_MEASURED = 1000


def plausible_processes(
    process: Process, guarantee: Guarantee, resamples: int, seed: int
) -> list[CoreProcess]:
    shrink = min(1.0, _MOST_MEASURED / max(1, guarantee.below + guarantee.above))

    def run(units: int, *, hidden: bool) -> Run:
        return Run(math.ceil(units * shrink), hidden)

    runs = [
        run(guarantee.left, hidden=True),
        run(guarantee.below, hidden=False),
        run(guarantee.between, hidden=True),
        run(guarantee.above, hidden=False),
        run(guarantee.right, hidden=True),
    ]
    test = PlannedTest(runs=runs, ends_midway=True)
    mu, sigma, _ = SimulatedTests.planned(process.law, test, resamples, seed).fitted(process.law)
    if np.isnan(mu).any():
        raise NoEstimateError("the setup data have too few measured values for guarantee=")
    shift, ratio = -mu / sigma * shrink**0.5, sigma ** -(shrink**0.5)
    nominal = process.running_at()
    moves = zip(shift.tolist(), ratio.tolist(), strict=True)
    return [nominal._replace(shift=shift, ratio=ratio) for shift, ratio in moves]


def upper_quantile(values: Floats, probability: float) -> float:
    """The order statistic that a further value stays under with at least this probability."""
    rank = min(len(values), math.ceil(probability * (len(values) + 1)))
    return float(np.sort(values)[rank - 1])
