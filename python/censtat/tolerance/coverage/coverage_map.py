"""The true confidence of each method over a grid of tests."""

import math
import zlib
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple, get_args

import numpy as np

from censtat.errors import NoEstimateError
from censtat.likelihood.distributions import Distribution, distribution
from censtat.support import arguments
from censtat.support.arguments import Flags
from censtat.support.choices import (
    BoundSide,
    CensoredSide,
    CoverageTest,
    DistributionName,
    LikelihoodMethod,
)
from censtat.support.parallel import Job, Progress, Seed, job, seed_from
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table
from censtat.tolerance.basis_result import BasisRequest, checked_request
from censtat.tolerance.coverage.coverage import Population, Repetitions, likelihood_bounds
from censtat.tolerance.coverage.plan import CensoringPlan, censoring_plan

# The other distributions are these on ln x, and have the same coverage.
LAWS: tuple[DistributionName, ...] = ("normal", "weibull", "logistic", "exponential")
SIZES = (5, 10, 30, 100, 1000)
SHARES = (0.3, 0.6, 0.86, 0.95, 0.995)
TESTS: tuple[CoverageTest, ...] = get_args(CoverageTest)
METHODS: tuple[LikelihoodMethod, ...] = ("calibrated", "conditional", "likelihood_ratio", "wald")
_INSPECTIONS = 4
# A rounded test has whole numbers and this level, at which a sigma is so many steps.
_ROUND_LEVEL, _STEPS_PER_SIGMA = 20.0, 2.0
# The conditional bound is slow, and misses by enough to show in fewer runs.
_CONDITIONAL_SHARE_OF_REPS = 0.2
# Outside these expected numbers of measured units a test gives no bound, or is a large sample.
_LEAST_MEASURED, _MOST_MEASURED = 0.5, 100


class _Case(NamedTuple):
    dist: DistributionName
    n: int
    censored: float
    test: CoverageTest
    censoring: CensoredSide
    side: BoundSide

    @property
    def shares(self) -> list[float]:
        """The share that each level censors. Three levels lie evenly about the mean share."""
        if self.test != "several levels":
            return [self.censored]
        step = min(self.censored, 1 - self.censored) / 2
        return [self.censored - step, self.censored, self.censored + step]

    @property
    def n_failures(self) -> int:
        """Of a test with withdrawals."""
        return round(self.n * (1 - self.censored))

    @property
    def measured(self) -> float:
        """The number of units, on average."""
        if self.test == "withdrawals":
            return float(self.n_failures)
        return round(self.n * (1 - self.censored), 6)

    def _plan(self, law: Distribution) -> CensoringPlan:
        if self.test == "withdrawals":
            # Each failure takes about twice as many with it as the one after it.
            totals = (self.n - self.n_failures) * (1 - 0.5 ** np.arange(self.n_failures + 1))
            withdrawals = np.diff(np.round(totals / (1 - 0.5**self.n_failures)))
            return censoring_plan(law, self.n, withdrawals=withdrawals, censoring=self.censoring)
        inspections = _INSPECTIONS if self.test == "inspections" else None
        plan = censoring_plan(
            law, self.n, censored=self.shares, inspections=inspections, censoring=self.censoring
        )
        return plan.rounded_to(1.0) if self.test == "rounding" else plan

    def _population(self, law: Distribution) -> Population:
        """Only rounding depends on it: the level is then a whole number, like the values."""
        sigma = law.scale or _STEPS_PER_SIGMA / (_ROUND_LEVEL if law.logged else 1)
        z = float(law.quantile(self.censored, upper=self.censoring == "right"))
        return Population(law, float(law.to_axis(_ROUND_LEVEL)) - sigma * z, sigma)

    def true_confidence(self, request: BasisRequest, reps: int, work: Job) -> float:
        law = distribution(self.dist)
        # Each case has its own runs, so that their errors don't all lean one way.
        seed = request.seed ^ zlib.crc32(repr(tuple(self)).encode())
        request = request._replace(upper=self.side == "upper", seed=seed)
        if self.test == "withdrawals" and request.method == "calibrated":
            request = request._replace(method=None)
        population, plan = self._population(law), self._plan(law)
        bounds = likelihood_bounds(population, plan, request, Repetitions(reps, 0), work)
        return 1 - bounds.n_wrong(law, request) / reps


def _reps_of(method: LikelihoodMethod, reps: int) -> int:
    return math.ceil(reps * _CONDITIONAL_SHARE_OF_REPS) if method == "conditional" else reps


@result
class CoverageMap(Plotted):
    """The true confidence of each method in many tests. Its plot sets them side by side.

    `cases` has a row for each test: its design, the number of units `measured` on average, and a
    column for each method. A sample without a bound makes no false claim, and counts as right.
    Withdrawals need no calibration, so their `calibrated` is that of the default bound.
    """

    cases: Table
    content: float
    confidence: float
    reps: int
    seed: int

    def se(self, method: LikelihoodMethod) -> float:
        """The standard error of a method's entries."""
        return math.sqrt(self.confidence * (1 - self.confidence) / _reps_of(method, self.reps))

    def falls_short(self, method: LikelihoodMethod) -> Flags:
        """The tests that miss by more than half a point and two standard errors."""
        return self.cases[method] < self.confidence - 0.005 - 2 * self.se(method)

    def summary(self) -> Summary:
        rows = []
        for test, method in product(dict.fromkeys(self.cases["test"]), METHODS):
            of_the_kind = self.cases["test"] == test
            confidences, short = (
                self.cases[method][of_the_kind],
                self.falls_short(method)[of_the_kind],
            )
            rows.append(
                (test, method, confidences.min(), np.median(confidences), f"{short.mean():.0%}")
            )
        names = ("test", "method", "lowest", "median", "tests that fall short")
        table = Table(dict(zip(names, zip(*rows, strict=True), strict=True)))
        facts = {
            "bound": f"content {self.content:g}, stated confidence {self.confidence:g}",
            "tests": f"{self.cases.n_rows:,}, each run {self.reps:,} times",
            "standard error": f"{self.se('calibrated'):.2g}, and {self.se('conditional'):.2g} "
            "for the conditional bound, which is run less often",
        }
        note = "a test falls short by more than half a point and two standard errors"
        notes = [note]
        if "withdrawals" in self.cases["test"]:
            notes.append("withdrawals need no calibration, so their first row is the default bound")
        return Summary("True confidence", facts, {"": table}, notes)


def _cases(
    dists: Sequence[DistributionName],
    sizes: Sequence[int],
    shares: Sequence[float],
    tests: Sequence[CoverageTest],
) -> Iterator[_Case]:
    for dist, test, n, share in product(dists, tests, sizes, shares):
        if not _LEAST_MEASURED <= n * (1 - share) <= _MOST_MEASURED:
            continue
        if test == "withdrawals" and round(n * (1 - share)) < 2:
            continue
        # For a symmetric law, left censoring is the mirror image of right censoring.
        tails: Sequence[CensoredSide] = (
            ("right", "left") if distribution(dist).law == "sev" else ("right",)
        )
        for censoring, side in product(tails, get_args(BoundSide)):
            yield _Case(dist, n, share, test, censoring, side)


def coverage_map(
    dists: Sequence[DistributionName] = LAWS,
    sizes: Sequence[int] = SIZES,
    shares: Sequence[float] = SHARES,
    tests: Sequence[CoverageTest] = TESTS,
    *,
    content: float = 0.90,
    confidence: float = 0.95,
    reps: int = 4000,
    rng: Seed = None,
    threads: int | None = None,
    progress: Progress = None,
) -> CoverageMap:
    """`coverage` for every combination, on both sides, by each of the methods."""
    cases, seed = list(_cases(dists, sizes, shares, tests)), seed_from(rng)
    if not cases:
        raise NoEstimateError(
            f"no test of this grid measures from {_LEAST_MEASURED} to {_MOST_MEASURED} units"
        )

    request = checked_request(content, confidence, "lower", None, seed)
    reps = arguments.whole(reps, "reps", 1, 10**8)
    found: dict[str, list[float]] = {method: [] for method in METHODS}
    with job(threads, progress, len(cases)) as (n_threads, report):
        for number, case in enumerate(cases, 1):
            for method in METHODS:
                by_method, runs = request._replace(method=method), _reps_of(method, reps)
                found[method].append(case.true_confidence(by_method, runs, Job(n_threads)))
            if report:
                report(number)
    designs = {name: [getattr(case, name) for case in cases] for name in _Case._fields}
    measured = [case.measured for case in cases]
    table = Table(designs | {"measured": measured} | found)
    return CoverageMap(table, request.content, request.confidence, reps, seed)
