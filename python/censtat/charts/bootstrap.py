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
from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.fitting import fit_many
from censtat.support.arguments import Floats

# Larger setup samples are simulated at this many measured units, and the errors scaled down.
_MOST_MEASURED = 1000


def plausible_processes(
    process: Process, guarantee: Guarantee, resamples: int, seed: int
) -> list[CoreProcess]:
    units = np.array(guarantee[1:])
    shrink = min(1.0, _MOST_MEASURED / max(1, units[1] + units[3]))
    left, below, between, above, right = np.ceil(units * shrink).astype(int).tolist()
    sizes = [left] * bool(left) + [1] * below + [between] * bool(between) + [1] * above
    count = np.array(sizes + [right] * bool(right))
    # Uniform order statistics from gamma spacings, so that a censored run costs one draw.
    # A censored run is bounded halfway between its end units and their neighbours.
    generator, shape = np.random.default_rng(seed), (resamples, len(count))
    gaps = generator.standard_exponential((resamples, len(count) + 1))
    spans = generator.standard_gamma(count - 1.0, shape)
    ends = np.cumsum(gaps[:, :-1] + spans, axis=1)
    total = ends[:, -1:] + gaps[:, -1:]
    hidden = np.array([True] * bool(left) + [False] * below + [True] * bool(between))
    hidden = np.append(hidden, [False] * above + [True] * bool(right)).astype(bool)
    lower = np.where(hidden, ends - spans - gaps[:, :-1] / 2, ends) / total
    upper = np.where(hidden, ends + gaps[:, 1:] / 2, ends) / total
    lower[:, : bool(left)], upper[:, len(count) - bool(right) :] = 0, 1
    law = process.law
    lower, upper = (law.from_axis(law.quantile(share)) for share in (lower, upper))
    fits = fit_many(Sample(lower, upper, np.broadcast_to(count, shape)), law.name)
    if not fits["ok"].all():
        raise NoEstimateError("the setup data have too few measured values for guarantee=")
    shift, ratio = -fits["mu"] / fits["sigma"] * shrink**0.5, fits["sigma"] ** -(shrink**0.5)
    nominal = process.running_at()[:3]
    return [(*nominal, *moved) for moved in zip(shift.tolist(), ratio.tolist(), strict=True)]


def upper_quantile(values: Floats, probability: float) -> float:
    """The order statistic that a further value stays under with at least this probability."""
    rank = min(len(values), math.ceil(probability * (len(values) + 1)))
    return float(np.sort(values)[rank - 1])
