"""The true confidence of a bound for a planned test, by simulation."""

import math
from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np

from censtat import _core
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.distributions import Distribution, distribution
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats
from censtat.support.choices import (
    BoundSide,
    CensoredSide,
    CoverageMethod,
    DistributionName,
)
from censtat.support.messages import Option
from censtat.support.parallel import Job, Progress, Seed, job, seed_from
from censtat.support.result import Result, Summary, result
from censtat.tolerance.basis_result import BasisRequest, checked_request
from censtat.tolerance.coverage.batches import BatchSimulation
from censtat.tolerance.coverage.plan import CensoringPlan, censoring_plan
from censtat.tolerance.nonparametric import Rules

_USUAL_CV = 0.05
_FOR_BATCHES = ("anova", "random_batches", "allowables")


@result
class Coverage(Result):
    """How often a method's bound is on the safe side of the true quantile.

    Attributes
    ----------
    value, se : float
        The true confidence among the samples that had an estimate, and its standard error.
    skipped : int
        The samples that had none.
    overall : float
        The true confidence among all samples. One without a bound makes no false claim.
    typical : float
        The median bound.
    truth : float
        The quantile that is bounded, in the same units.
    """

    value: float
    se: float
    skipped: int
    typical: float
    truth: float
    dist: DistributionName
    n: int
    plan: str
    method: CoverageMethod
    content: float
    confidence: float
    side: BoundSide
    reps: int
    seed: int

    _derived = ("overall",)

    @property
    def overall(self) -> float:
        return 1 - (1 - self.value) * (1 - self.skipped / self.reps)

    def summary(self) -> Summary:
        facts = {
            "test": f"{self.n} specimens, {self.plan}",
            "method": f"{self.dist}, {self.method}, stated confidence {self.confidence:g}",
            "typical bound": f"{self.typical:.4g}, for a true quantile of {self.truth:.4g}",
            "samples": f"{self.reps:,}, of which {self.skipped:,} had no estimate",
            "counting those as right": f"{self.overall:.4f}" if self.skipped else None,
        }
        return Summary(f"True confidence {self.value:.4f} (standard error {self.se:.4f})", facts)


class Population(NamedTuple):
    dist: Distribution
    mu: float
    sigma: float


class Repetitions(NamedTuple):
    reps: int
    # Where each bound needs its own simulation, only these are found in full.
    always_whole: int = 200


class SimulatedBounds(NamedTuple):
    """The bounds of the simulated tests that have one, on the axis of the standard law."""

    values: Floats
    # The others may be stand-ins, which only lie on the same side of the true quantile.
    is_in_full: Flags
    # Why the first test without a bound had none.
    first_reason: str

    @classmethod
    def of(cls, found: "_core._Outcomes") -> "SimulatedBounds":
        has_a_bound, columns = found["codes"] == 0, found["columns"]
        is_in_full = np.minimum.accumulate(columns["whole"][has_a_bound]) == 1
        return cls(columns["value"][has_a_bound], is_in_full, "".join(found["reasons"][1:2]))

    def n_wrong(self, law: Distribution, request: BasisRequest) -> int:
        truth = _true_quantile(law, request)
        return int(np.sum(self.values < truth if request.upper else self.values > truth))

    @property
    def typical(self) -> float:
        return float(np.median(self.values[self.is_in_full])) if self.is_in_full.any() else math.nan


def _true_quantile(law: Distribution, request: BasisRequest) -> float:
    return float(law.quantile(1 - request.content, upper=request.upper))


def likelihood_bounds(
    population: Population, plan: CensoringPlan, request: BasisRequest, reps: Repetitions, work: Job
) -> SimulatedBounds:
    found = _core.simulate_bounds(population, plan.test, plan.censoring, request, reps, work)
    return SimulatedBounds.of(found)


def coverage(
    dist: DistributionName = "normal",
    n: int | None = None,
    *,
    failures: int | None = None,
    withdrawals: Sequence[int] | None = None,
    censored: float | Sequence[float] | None = None,
    inspections: int | None = None,
    sites: int | None = None,
    resolution: float | None = None,
    censoring: CensoredSide = "right",
    batches: int | None = None,
    batch_share: float = 0.0,
    method: CoverageMethod | None = None,
    content: float = 0.90,
    confidence: float = 0.95,
    side: BoundSide = "lower",
    mu: float | None = None,
    sigma: float = 1.0,
    reps: int | None = None,
    rng: Seed = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Coverage:
    """Simulate a planned test of `n` specimens, and count how often `basis` is right.

    Parameters
    ----------
    dist : str
        The population's distribution, which `basis` is also given.
    n : int
        The number of specimens.
    failures : int, optional
        The test stops when this many values are known (Type II).
    withdrawals : list of int, optional
        How many specimens are withdrawn at the first failure, the second, and so on (progressive
        Type II). Sudden death in groups of 5, 6 and 7 is ``n=18, withdrawals=[4, 5, 6]``.
    censored : float or list of float, optional
        The test stops at a fixed level that censors this share on average (Type I). With a list,
        the specimens are shared evenly among several levels.
    inspections : int, optional
        Values are known only between this many inspections, of which the last is at the level.
    sites : int, optional
        Each specimen fails at the weakest of this many sites.
    resolution : float, optional
        Values are rounded to multiples of this, in the units that `mu` and `sigma` give.
    censoring : {"right", "left"}
    batches, batch_share : int, float
        The specimens are shared evenly among this many batches, and this share of the variance
        lies between them.
    method, content, confidence, side
        As for `basis`; or "nonparametric" for that bound on data that follow `dist`, or
        "allowables" for the B-basis of the whole flow.
    mu, sigma : float
        The true parameters. They set the units of `typical` and `truth`, and matter otherwise
        only to rounding, to the Hanson-Koopmans bound, which needs values above 0, and to the whole
        flow. Left out, `mu` is 0, or for the whole flow on x what makes the CV 5%.
    reps : int, optional
        The number of simulated tests: 40,000, or with batches 2,000.
    rng, threads, progress
        As for `calibrate`.

    Returns
    -------
    Coverage

    Raises
    ------
    NoEstimateError
        If no simulated test has a bound.

    References
    ----------
    Those of `basis`, for the methods.

    Examples
    --------
    >>> print(f"{coverage('normal', 20, failures=10, reps=4000).value:.2f}")
    0.95
    """
    law, seed, size = distribution(dist), seed_from(rng), arguments.whole(n, "n", 1, 1_000_000)
    if method is not None:
        arguments.choice(method, "method", get_args(CoverageMethod))
    basis_method = None if method in ("nonparametric", "allowables") else method
    request = checked_request(content, confidence, side, basis_method, seed, threads)
    plan = censoring_plan(
        law,
        size,
        failures=failures,
        withdrawals=withdrawals,
        censored=censored,
        inspections=inspections,
        sites=sites,
        censoring=censoring,
    )
    if resolution is not None:
        if inspections is not None:
            raise InputError(Option("resolution"), " can't go with ", Option("inspections"))
        plan = plan.rounded_to(arguments.positive(resolution, "resolution"))
    if mu is None:
        is_a_strength = method == "allowables" and not law.logged
        mu = arguments.positive(sigma, "sigma") / _USUAL_CV if is_a_strength else 0.0
    mu, sigma = law.checked_parameters(mu, sigma)
    population = Population(law, mu, sigma)
    has_batches = batches is not None or batch_share != 0 or method in _FOR_BATCHES
    if reps is None:
        reps = 2000 if has_batches else 40_000
    reps, description = arguments.whole(reps, "reps", 1, 10**8), plan.description
    with job(threads, progress, reps) as work:
        if has_batches:
            share = arguments.fraction(batch_share, "batch_share", 0, 0.9999)
            if batches is None:
                advice = " the number of batches that the specimens come from"
                raise InputError("give ", Option("batches"), advice)
            batches = arguments.whole(batches, "batches", 1, size)
            simulation = BatchSimulation(
                law, mu, sigma, size, plan, batches, share, method, request
            )
            values = simulation.bounds(reps, work)
            values = values[~np.isnan(values)]
            reason = "the method needs more batches, specimens or failures"
            bounds = SimulatedBounds(values, np.ones(len(values), dtype=bool), reason)
            description += f", from {batches} batches with {share:.0%} of the variance between them"
        elif method == "nonparametric":
            rules = Rules.of(np.array([size * plan.test.sites]), request)
            found = _core.simulate_nonparametric_bounds(
                population, plan.test, rules, request, reps, work
            )
            bounds = SimulatedBounds.of(found)
        else:
            bounds = likelihood_bounds(population, plan, request, Repetitions(reps), work)
    n_bounds = len(bounds.values)
    if not n_bounds:
        raise NoEstimateError(f"no simulated sample has an estimate: {bounds.first_reason}")
    if (skipped := reps - n_bounds) > reps / 10:
        warn(f"{skipped / reps:.0%} of such tests give no bound at all, and are not counted")
    value = 1 - bounds.n_wrong(law, request) / n_bounds
    default: CoverageMethod = "calibrated" if plan.test.cohorts else "conditional"
    return Coverage(
        value=value,
        se=math.sqrt(max(value * (1 - value), 1 / n_bounds) / n_bounds),
        skipped=skipped,
        typical=law.from_axis(mu + sigma * bounds.typical),
        truth=law.from_axis(mu + sigma * _true_quantile(law, request)),
        dist=dist,
        n=size,
        plan=description,
        method=method or default,
        content=request.content,
        confidence=request.confidence,
        side=side,
        reps=reps,
        seed=seed,
    )
