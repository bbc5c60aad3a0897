"""The true confidence of a bound for a planned test, by simulation."""

import math
from typing import Any

import numpy as np

from censtat import _core
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.distributions import distribution
from censtat.support import arguments
from censtat.support.jobs import Progress, job, seed_from
from censtat.support.result import Result, Summary, result
from censtat.tolerance.bound import LIKELIHOOD_METHODS, checked_request
from censtat.tolerance.nonparametric import Rule

METHODS = (*LIKELIHOOD_METHODS, "nonparametric")


@result
class Coverage(Result):
    """How often a method's bound is on the safe side of the true quantile.

    Attributes
    ----------
    value, se : float
        The true confidence among the samples that had an estimate, and its standard error.
    skipped : int
        The samples that had none.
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

    def summary(self) -> Summary:
        facts = {
            "test": f"{self.n} specimens, {self.plan}",
            "method": f"{self.dist}, {self.method}, stated confidence {self.confidence:g}",
            "typical bound": f"{self.typical:.4g}, for a true quantile of {self.truth:.4g}",
            "samples": f"{self.reps:,}, of which {self.skipped:,} had no estimate",
        }
        return Summary(f"True confidence {self.value:.4f} (standard error {self.se:.4f})", facts)


def _plan(n: int, failures: Any, censored: Any, sites: Any, tail: str) -> tuple[str, float, str]:
    """The scheme, its number, and its description."""
    if sum(option is not None for option in (failures, censored, sites)) > 1:
        raise InputError("give at most one of failures=, censored= and sites=")
    if censored is not None:
        share = arguments.fraction(censored, "censored", 0, 1 - 1e-12)
        return "type_1", share, f"{tail}-censored at a level that hides {share:.4g} (Type I)"
    if sites is not None:
        if tail != "right":
            raise InputError("sites= censors on the right; it can't go with censoring='left'")
        sites = arguments.whole(sites, "sites", 1, 10**7 // n)
        return "weakest_of", sites, f"each the weakest of {sites} sites"
    seen = n if failures is None else arguments.whole(failures, "failures", 1, n)
    return "type_2", seen, "complete" if seen == n else f"{n - seen} {tail}-censored (Type II)"


def coverage(
    dist: str = "normal",
    n: int | None = None,
    *,
    failures: int | None = None,
    censored: float | None = None,
    sites: int | None = None,
    censoring: str = "right",
    method: str = "conditional",
    content: float = 0.90,
    confidence: float = 0.95,
    side: str = "lower",
    mu: float = 0.0,
    sigma: float = 1.0,
    reps: int = 40_000,
    rng: Any = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Coverage:
    """Simulate a planned test of `n` specimens, and count how often `basis` is right.

    Parameters
    ----------
    failures : int, optional
        The test stops when this many values are known (Type II).
    censored : float, optional
        The test stops at a fixed level that censors this share on average (Type I).
    sites : int, optional
        Each specimen fails at the weakest of this many sites.
    censoring : {"right", "left"}
    method, content, confidence, side
        As for `basis`: a likelihood method, or "nonparametric" on data that follow `dist`.
    mu, sigma : float
        The true parameters. They set the units of `typical` and `truth`, and matter otherwise
        only to the Hanson-Koopmans bound, which needs values above 0.

    Examples
    --------
    >>> print(f"{coverage('normal', 20, failures=10, reps=4000).value:.2f}")
    0.95
    """
    law, seed, size = distribution(dist), seed_from(rng), arguments.whole(n, "n", 1, 1_000_000)
    request = checked_request(
        content, confidence, side, arguments.choice(method, "method", METHODS)
    )
    tail = arguments.choice(censoring, "censoring", ("right", "left"))
    scheme, number, described = _plan(size, failures, censored, sites, tail)
    mu, sigma = law.checked_parameters(mu, sigma)
    reps = arguments.whole(reps, "reps", 1, 10**8)
    plan, draws = (scheme, number, tail == "right"), (reps, seed)
    with job(threads, progress, reps) as how:
        if method == "nonparametric":
            rule = Rule.of(size * (sites or 1), request)
            ranks = rule.first, rule.second, request.upper
            z, _, _ = _core.simulate_ranks(law.core, size, plan, ranks, draws, how)
            first, second = law.from_axis(mu + sigma * z.reshape(2, -1))
            usable = np.minimum(first, second) > (0 if rule.extends else -np.inf)
            bounds = (law.to_axis(rule.bound(first[usable], second[usable])) - mu) / sigma
            reasons = ["", "censoring hides the values needed, or mu and sigma make them negative"]
        else:
            bounds, codes, reasons = _core.simulate_bounds(
                law.core, size, plan, request, draws, how
            )
            bounds = bounds[codes == 0]
    truth = float(law.quantile(1 - request.content, upper=request.upper))
    if not len(bounds):
        raise NoEstimateError(f"no simulated sample has an estimate: {reasons[1]}")
    if (skipped := reps - len(bounds)) > reps / 10:
        warn(f"{skipped / reps:.0%} of such tests give no bound at all, and are not counted")
    value = float(np.mean(bounds >= truth if request.upper else bounds <= truth))
    se = math.sqrt(max(value * (1 - value), 1 / len(bounds)) / len(bounds))
    typical, truth = (law.from_axis(mu + sigma * float(z)) for z in (np.median(bounds), truth))
    asked = method, request.content, request.confidence, side
    return Coverage(value, se, skipped, typical, truth, dist, size, described, *asked, reps, seed)
