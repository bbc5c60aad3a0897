"""The true confidence of a bound for a planned test, by simulation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.errors import NoEstimateError, warn
from censtat.likelihood.distributions import Distribution, distribution
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats
from censtat.support.parallel import Job, Progress, Seed, job, seed_from
from censtat.support.result import Result, Summary, result
from censtat.tolerance.basis_result import LIKELIHOOD_METHODS, BasisRequest, checked_request
from censtat.tolerance.coverage.batches import Batches, Study
from censtat.tolerance.coverage.plan import Planned, planned
from censtat.tolerance.nonparametric import Rules

_USUAL_CV = 0.05
_FOR_BATCHES = ("anova", "random_batches", "allowables")
METHODS = (*LIKELIHOOD_METHODS, "nonparametric", *_FOR_BATCHES)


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
    dist: str
    n: int
    plan: str
    method: str
    content: float
    confidence: float
    side: str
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
    # Those from the first that isn't whole may be stand-ins, on the same side of the truth.
    whole: Flags
    truth: float
    upper: bool
    first_reason: str

    @classmethod
    def of(
        cls, found: "_core._Outcomes", law: Distribution, request: BasisRequest
    ) -> "SimulatedBounds":
        has_a_bound, columns = found["codes"] == 0, found["columns"]
        return cls(
            values=columns["value"][has_a_bound],
            whole=np.minimum.accumulate(columns["whole"][has_a_bound]) == 1,
            truth=float(law.quantile(1 - request.content, upper=request.upper)),
            upper=request.upper,
            first_reason="".join(found["reasons"][1:2]),
        )

    @classmethod
    def in_full(cls, values: Floats, law: Distribution, request: BasisRequest) -> "SimulatedBounds":
        """From every test's own bound, or NaN."""
        found: _core._Outcomes = {
            "columns": {"value": values, "whole": np.ones(len(values))},
            "codes": np.isnan(values).astype(np.int64),
            "reasons": ["", "the method needs more batches, specimens or failures"],
        }
        return cls.of(found, law, request)

    @property
    def n_wrong(self) -> int:
        return int(np.sum(self.values < self.truth if self.upper else self.values > self.truth))

    @property
    def typical(self) -> float:
        return float(np.median(self.values[self.whole])) if self.whole.any() else math.nan


def likelihood_bounds(
    law: Distribution, plan: Planned, request: BasisRequest, repeats: Repetitions, how: Job
) -> SimulatedBounds:
    found = _core.simulate_bounds(law, plan.test, plan.censoring, request, repeats, how)
    return SimulatedBounds.of(found, law, request)


def coverage(
    dist: str = "normal",
    n: int | None = None,
    *,
    failures: int | None = None,
    censored: float | Sequence[float] | None = None,
    inspections: int | None = None,
    sites: int | None = None,
    censoring: str = "right",
    batches: int | None = None,
    batch_share: float = 0.0,
    method: str | None = None,
    content: float = 0.90,
    confidence: float = 0.95,
    side: str = "lower",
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
    censored : float or list of float, optional
        The test stops at a fixed level that censors this share on average (Type I). With a list,
        the specimens are shared evenly among several levels.
    inspections : int, optional
        Values are known only between this many inspections, of which the last is at the level.
    sites : int, optional
        Each specimen fails at the weakest of this many sites.
    censoring : {"right", "left"}
    batches, batch_share : int, float
        The specimens are shared evenly among this many batches, and this share of the variance
        lies between them.
    method, content, confidence, side
        As for `basis`; or "nonparametric" for that bound on data that follow `dist`, or
        "allowables" for the B-basis of the whole flow.
    mu, sigma : float
        The true parameters. They set the units of `typical` and `truth`, and matter otherwise
        only to the Hanson-Koopmans bound, which needs values above 0, and to the whole flow. Left
        out, `mu` is 0, or for the whole flow on x what makes the CV 5%, as a strength's is.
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
        arguments.choice(method, "method", METHODS)
    request = checked_request(content, confidence, side, method, seed)
    plan = planned(
        law,
        size,
        failures=failures,
        censored=censored,
        inspections=inspections,
        sites=sites,
        censoring=censoring,
    )
    if mu is None:
        is_a_strength = method == "allowables" and not law.logged
        mu = arguments.positive(sigma, "sigma") / _USUAL_CV if is_a_strength else 0.0
    mu, sigma = law.checked_parameters(mu, sigma)
    has_batches = batches is not None or batch_share != 0 or method in _FOR_BATCHES
    reps = arguments.whole(
        (2000 if has_batches else 40_000) if reps is None else reps, "reps", 1, 10**8
    )
    described = plan.described
    with job(threads, progress, reps) as how:
        if has_batches:
            source = Batches.of(law, size, batches, batch_share)
            values = Study(law, mu, sigma, size, plan, source, request).bounds(reps, how)
            bounds, described = (
                SimulatedBounds.in_full(values, law, request),
                f"{described}, {source}",
            )
        elif method == "nonparametric":
            rules = Rules.of(np.array([size * plan.test.sites]), request)
            population = Population(law, mu, sigma)
            found = _core.simulate_nonparametric_bounds(
                population, plan.test, rules, request, reps, how
            )
            bounds = SimulatedBounds.of(found, law, request)
        else:
            bounds = likelihood_bounds(law, plan, request, Repetitions(reps), how)
    n_bounds = len(bounds.values)
    if not n_bounds:
        raise NoEstimateError(f"no simulated sample has an estimate: {bounds.first_reason}")
    if (skipped := reps - n_bounds) > reps / 10:
        warn(f"{skipped / reps:.0%} of such tests give no bound at all, and are not counted")
    value = 1 - bounds.n_wrong / n_bounds
    default = "calibrated" if plan.test.cohorts else "conditional"
    return Coverage(
        value=value,
        se=math.sqrt(max(value * (1 - value), 1 / n_bounds) / n_bounds),
        skipped=skipped,
        typical=law.from_axis(mu + sigma * bounds.typical),
        truth=law.from_axis(mu + sigma * bounds.truth),
        dist=dist,
        n=size,
        plan=described,
        method=method or default,
        content=request.content,
        confidence=request.confidence,
        side=side,
        reps=reps,
        seed=seed,
    )
