"""For guaranteed limits, the processes that could give a setup sample (a parametric bootstrap).

Each resample is censored at the ranks where the setup sample was, and refitted. If a standard
process gives the fit (m, s), then a fit of (0, 1) could have come from (−m/s, 1/s): the errors
of a location-scale fit are pivotal under such censoring. A limit that holds for a given share
of those processes holds with about that probability.
"""

import math
from typing import NamedTuple

import numpy as np

from censtat.charts.options import GUARANTEE_RANGE
from censtat.charts.process import CoreProcess, Process
from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.resampling import PlannedTest, RankBlock, SimulatedTests
from censtat.support.arguments import Floats, fraction
from censtat.support.messages import Option
from censtat.support.parallel import Job

# Larger setup samples are simulated at this many measured units, and the errors scaled down.
_MOST_MEASURED = 1000


class SetupGuarantee(NamedTuple):
    """The guarantee's probability, and the setup sample's units in rising order of value."""

    probability: float
    left: int
    below: int
    between: int
    above: int
    right: int

    @classmethod
    def of(cls, probability: float, sample: Sample) -> "SetupGuarantee":
        inside = np.isfinite(sample.upper - sample.lower) & (sample.lower != sample.upper)
        middle = sample.lower[inside].mean() if inside.any() else np.inf
        below = int(sample.count[(sample.lower == sample.upper) & (sample.upper < middle)].sum())
        return cls(
            fraction(probability, "guarantee", *GUARANTEE_RANGE),
            left=sample.n_left,
            below=below,
            between=sample.n_interval,
            above=sample.n_exact - below,
            right=sample.n_right,
        )


def plausible_processes(
    process: Process, guarantee: SetupGuarantee, resamples: int, seed: int, job: Job
) -> list[CoreProcess]:
    shrink = min(1.0, _MOST_MEASURED / max(1, guarantee.below + guarantee.above))

    def run(units: int, *, hidden: bool) -> RankBlock:
        return RankBlock(math.ceil(units * shrink), hidden)

    runs = [
        run(guarantee.left, hidden=True),
        run(guarantee.below, hidden=False),
        run(guarantee.between, hidden=True),
        run(guarantee.above, hidden=False),
        run(guarantee.right, hidden=True),
    ]
    test = PlannedTest(runs=runs, ends_midway=True)
    tests = SimulatedTests.planned(process.law, test, resamples, seed)
    mu, sigma, _ = tests._replace(threads=job.threads).fitted(process.law)
    if np.isnan(mu).any():
        raise NoEstimateError(
            "the setup data have too few measured values for ", Option("guarantee")
        )
    shift, ratio = -mu / sigma * shrink**0.5, sigma ** -(shrink**0.5)
    nominal = process.running_at()
    moves = zip(shift.tolist(), ratio.tolist(), strict=True)
    return [nominal._replace(shift=shift, ratio=ratio) for shift, ratio in moves]


def upper_quantile(values: Floats, probability: float) -> float:
    """The order statistic that a further value stays under with at least this probability."""
    rank = min(len(values), math.ceil(probability * (len(values) + 1)))
    return float(np.sort(values)[rank - 1])
