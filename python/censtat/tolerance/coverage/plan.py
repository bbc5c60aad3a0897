"""A planned test and its censoring, from the options of `coverage`."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.censoring import Censoring, CensoringLevels
from censtat.errors import InputError
from censtat.likelihood.distributions import Distribution
from censtat.likelihood.resampling import Cohort, PlannedTest, RankBlock
from censtat.support import arguments
from censtat.support.arguments import Floats
from censtat.support.choices import (
    CensoredSide,
)
from censtat.support.messages import Option

_MOST_INSPECTIONS = 1000


class CensoringPlan(NamedTuple):
    test: PlannedTest
    # What its analyst would state, on the axis of the standard law.
    censoring: Censoring
    description: str

    def rounded_to(self, resolution: float) -> "CensoringPlan":
        """Its analyst has only the rows, in which a rounded failure may tie with a level."""
        return CensoringPlan(
            self.test._replace(resolution=resolution),
            Censoring(sites=self.censoring.sites),
            f"{self.description}, rounded to steps of {resolution:g}",
        )


def _stopped(
    n: int, failures: int | None, withdrawals: Sequence[int], tail: CensoredSide
) -> CensoringPlan:
    remaining = n - sum(withdrawals)
    if remaining < len(withdrawals):
        needed = sum(withdrawals) + len(withdrawals)
        raise arguments.refusal(
            "withdrawals", f" and their failures take {needed:,} specimens, but there are {n:,}"
        )
    measured = remaining
    if failures is not None:
        measured = arguments.whole(failures, "failures", max(len(withdrawals), 1), remaining)
    runs = [RankBlock(1, hidden=False, withdrawn=units) for units in withdrawals]
    runs.append(RankBlock(measured - len(runs), hidden=False, withdrawn=remaining - measured))
    description = "complete" if measured == n else f"{n - measured} {tail}-censored (Type II)"
    if any(withdrawals):
        description = f"{n - measured} withdrawn at failures, {tail}-censored (progressive Type II)"
    return CensoringPlan(PlannedTest(runs, hides_upper=tail == "right"), Censoring(), description)


def _with_sites(n: int, sites: int, tail: CensoredSide) -> CensoringPlan:
    if tail != "right":
        raise InputError(
            Option("sites"), " censors on the right; it can't go with ", Option("censoring", tail)
        )
    sites = arguments.whole(sites, "sites", 1, 10**7 // n)
    test = PlannedTest(specimens=n, sites=sites)
    return CensoringPlan(test, Censoring(sites=sites), f"each the weakest of {sites} sites")


def _inspection_times(
    law: Distribution, least_share: float, inspections: int, tail: CensoredSide
) -> Floats:
    """As many units fail between each two, and the last is at the farthest level."""
    steps = np.arange(1, inspections + 1) / (inspections if least_share else inspections + 1)
    return np.sort(law.quantile(1 - (1 - least_share) * steps, upper=tail == "right"))


def _at_levels(
    law: Distribution, n: int, shares: Floats, inspections: int, tail: CensoredSide
) -> CensoringPlan:
    if not 1 <= len(shares) <= n:
        raise arguments.refusal(
            "censored", f" must give from 1 to {n:,} shares, one for each level"
        )
    levels = law.quantile(shares, upper=tail == "right").tolist()
    sizes = [len(part) for part in np.array_split(range(n), len(shares))]
    times = _inspection_times(law, shares.min(), inspections, tail).tolist()
    if times and shares.min() > 0:
        # To the last digit, so that no sliver lies between the two.
        times[-1 if tail == "right" else 0] = levels[int(shares.argmin())]
    cohorts = [Cohort(size, level) for size, level in zip(sizes, levels, strict=True)]
    test = PlannedTest(cohorts=cohorts, hides_upper=tail == "right", inspections=times)
    hides = ", ".join(f"{share:.4g}" for share in shares)
    censoring, description = Censoring(), f"{tail}-censored at levels that hide {hides}"
    if len(shares) == 1:
        description = f"{tail}-censored at a level that hides {hides} (Type I)"
    if len(shares) == 1 and shares[0] > 0:
        level = (
            CensoringLevels(right=levels[0]) if tail == "right" else CensoringLevels(left=levels[0])
        )
        censoring = Censoring("type_1", level)
    if times:
        description += f", with {inspections} inspections"
    return CensoringPlan(test, censoring, description)


def censoring_plan(
    law: Distribution,
    n: int,
    *,
    failures: int | None = None,
    withdrawals: ArrayLike | None = None,
    censored: float | Sequence[float] | None = None,
    inspections: int | None = None,
    sites: int | None = None,
    censoring: CensoredSide = "right",
) -> CensoringPlan:
    tail = arguments.choice(censoring, "censoring", get_args(CensoredSide))
    if sum(option is not None for option in (failures, censored, sites)) > 1:
        raise InputError(
            "give at most one of ",
            Option("failures"),
            ", ",
            Option("censored"),
            " and ",
            Option("sites"),
        )
    if inspections is not None and (failures is not None or sites is not None):
        raise InputError(
            Option("inspections"),
            " goes with ",
            Option("censored"),
            ", not with ",
            Option("failures"),
            " or ",
            Option("sites"),
        )
    if withdrawals is not None:
        for name, given in {
            "censored": censored,
            "inspections": inspections,
            "sites": sites,
        }.items():
            if given is not None:
                raise InputError(Option("withdrawals"), " can't go with ", Option(name))
        counts = arguments.as_counts(withdrawals, "withdrawals").ravel().tolist()
        return _stopped(n, failures, counts, tail)
    if sites is not None:
        return _with_sites(n, sites, tail)
    if censored is None and inspections is None:
        return _stopped(n, failures, (), tail)
    shares = arguments.as_fractions(0.0 if censored is None else censored, "censored", 0, 1 - 1e-12)
    if inspections is not None:
        inspections = arguments.whole(inspections, "inspections", 1, _MOST_INSPECTIONS)
    return _at_levels(law, n, shares.ravel(), inspections or 0, tail)
