"""From a setup sample to the in-control process, with advice on it."""

import math
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from censtat.charts.limits.sample_size import equivalent_observations
from censtat.charts.process import CompetingRisk, Process
from censtat.data.censoring import (
    BetweenLevels,
    CensoringLevels,
    LeftLevel,
    RightLevel,
    checked_levels,
)
from censtat.data.dataset import Dataset
from censtat.data.pile_up import pile_up
from censtat.data.sample import Sample
from censtat.errors import InputError, NoEstimateError
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fit import fit
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats, Help, Integers
from censtat.support.choices import ChartKind, DistributionName, WatchedSide
from censtat.support.parallel import Seed

# The usual guideline for setting up a chart from uncensored data.
_ENOUGH_OBSERVATIONS = 100
# A level that censors less than this leaves both sides in view.
_NEGLIGIBLE_SHARE = 0.01


class Guarantee(NamedTuple):
    """The probability asked for, and the setup sample's units in rising order of value."""

    probability: float
    left: int
    below: int
    between: int
    above: int
    right: int


class ChartOptions(NamedTuple):
    """The keywords of `cev_chart`, `cev_ewma` and `cev_cusum`. None is the default."""

    kind: Annotated[ChartKind, Help("X̄ and S charts, or one with memory.")] = "shewhart"
    right: RightLevel = None
    left: LeftLevel = None
    between: BetweenLevels = None
    competing: Annotated[bool, Help("Each censored unit has its own level.")] = False
    dist: Annotated[DistributionName, Help("The distribution.")] = "normal"
    mu: Annotated[float | None, Help("The known location; fitted if left out.")] = None
    sigma: Annotated[
        float | Literal["within"] | None,
        Help("The known scale, or that within subgroups.", "NUMBER|within"),
    ] = None
    watch: Annotated[WatchedSide | None, Help("The side to watch.")] = None
    guarantee: Annotated[float | None, Help("Allow for estimation, with this probability.")] = None
    rng: Seed = None
    alpha: Annotated[float | None, Help("Shewhart: each chart's false alarm rate.  [0.0027]")] = (
        None
    )
    tol: Annotated[float | None, Help("Shewhart: the largest error in a limit.  [0.001]")] = None
    smoothing: Annotated[float | None, Help("EWMA: the newest subgroup's weight.  [0.1]")] = None
    shift: Annotated[float | None, Help("CUSUM: the shift of u to detect soonest.  [1]")] = None
    shift_sigmas: Annotated[float | None, Help("CUSUM: instead, that of mu in sigmas.")] = None
    arl: Annotated[float | None, Help("EWMA, CUSUM: the in-control run length.  [370.4]")] = None


class SetupData(NamedTuple):
    data: Dataset
    # For each row, its subgroup's place in time, and whether it is left out of the fit.
    places: Integers
    excluded: Flags
    # Whether the values state their own censoring, so that the levels are for monitoring alone.
    is_censored_already: bool


class Setup(NamedTuple):
    process: Process
    # The side toward which a shift would show.
    visible_side: str
    guarantee: Guarantee | None
    equivalent_n: float | None
    doubts: list[str]
    advice: list[str]


class _Estimate(NamedTuple):
    mu: float
    sigma: float
    # None if nothing was estimated.
    equivalent_n: float | None


def _fitted(kept: Sample, law: Distribution) -> _Estimate:
    try:
        found = fit(kept, law.name)
    except NoEstimateError as error:
        raise NoEstimateError(
            f"mu and sigma can't be estimated from the setup data: {error}. Collect setup "
            "data at a milder level, or give known values as mu= and sigma="
        ) from None
    return _Estimate(found.mu, found.sigma, equivalent_observations(found))


def _within_subgroups(kept: Sample, places: Integers, law: Distribution) -> _Estimate:
    """The pooled SD within subgroups, or for single values their mean moving range."""
    y = law.to_axis(kept.lower).repeat(kept.count)
    codes = np.unique(places, return_inverse=True)[1].repeat(kept.count)
    sizes = np.bincount(codes)
    means = np.bincount(codes, y) / np.maximum(sizes, 1)
    df = len(y) - np.count_nonzero(sizes)
    if df:
        sigma = math.sqrt(np.sum((y - means[codes]) ** 2) / df)
    else:
        ranges = np.abs(np.diff(means[sizes > 0]))
        sigma = float(ranges.sum()) / max(len(ranges), 1) * math.sqrt(math.pi) / 2
    if not sigma > 1e-14 * np.abs(y).max():
        raise NoEstimateError("sigma='within' needs values that differ within a subgroup")
    return _Estimate(float(y.mean()), sigma, float(len(y)))


def _estimate(
    kept: Sample, places: Integers, law: Distribution, options: ChartOptions, doubts: list[str]
) -> _Estimate:
    mu, sigma = options.mu, options.sigma
    if isinstance(sigma, str):
        arguments.choice(sigma, "sigma, unless it is a number", ("within",))
        if options.guarantee is not None:
            raise InputError("guarantee= can't go with sigma='within'")
        if kept.n_exact == kept.n and law.law == "normal":
            found = _within_subgroups(kept, places, law)
        else:
            doubts.append("sigma='within' is for complete normal or lognormal data; it was fitted")
            found = _fitted(kept, law)
        return found if mu is None else found._replace(mu=arguments.number(mu, "mu"))
    if mu is None and sigma is None:
        return _fitted(kept, law)
    if options.guarantee is not None:
        raise InputError("guarantee= allows for estimation; it can't go with mu= and sigma=")
    if mu is None or (sigma is None and not law.fixed_scale):
        raise InputError("give both mu= and sigma=, or neither")
    return _Estimate(*law.checked_parameters(mu, sigma), None)


def _thinness(n: int, equivalent_n: float | None) -> list[str]:
    if equivalent_n is None or round(equivalent_n) >= _ENOUGH_OBSERVATIONS:
        return []
    return [
        f"the setup sample is thin: its {n:,} values pin mu and sigma only as well "
        f"as {equivalent_n:.0f} uncensored ones would, and {_ENOUGH_OBSERVATIONS} are "
        "advised. The true false alarm rate may be far from the stated one; collect more, "
        "censor the setup data less, or allow for it with a guarantee of 0.9"
    ]


def checked_share(process: Process) -> float:
    """The share that is censored, which must leave something to measure."""
    if (share := process.censored) > 1 - 1e-12:
        raise InputError(
            f"with mu {process.mu:g} and sigma {process.sigma:g}, every value is censored "
            f"{process.levels}; check the units (for the positive families mu and sigma are "
            "those of ln x)"
        )
    return share


def set_up(given: SetupData, options: ChartOptions) -> Setup:
    law, competing = distribution(options.dist), arguments.flag(options.competing, "competing")
    named = checked_levels(options.left, options.right, options.between, positive=law.logged)
    if competing and named.ranges:
        raise InputError("with competing=True each unit has its own level; give no fixed one")
    applied = _stopping(given.data.sample, named) if given.is_censored_already else named
    data = given.data.censored_at(applied, unless_milder=True)
    law.check(data)
    if given.excluded.all():
        raise InputError("exclude: no subgroup is left")
    sample = data.sample
    kept = data.take(~given.excluded).sample if given.excluded.any() else sample
    rival = _fit_rival(kept, law) if competing else None
    levels = named if named.ranges or competing else _levels_in(sample)
    pile = None if competing else pile_up(sample, "{}={}")
    doubts = [pile] if pile else []
    mu, sigma, equivalent_n = _estimate(kept, given.places[~given.excluded], law, options, doubts)
    process = Process.of(law, mu, sigma, levels, rival)
    share = checked_share(process)
    guarantee = None
    if options.guarantee is None:
        doubts += _thinness(kept.n, equivalent_n)
    else:
        guarantee = _guarantee(options.guarantee, kept, competing)
    if named.ranges and _beyond_the_chart(sample, levels):
        doubts.append(
            "some setup values are censored more heavily than monitoring will be. They have the "
            "weight of their own level, so the setup points' signals are only a guide"
        )
    hides_nothing = sample.n_exact == sample.n and share < _NEGLIGIBLE_SHARE
    side = "both" if hides_nothing else process.visible_side
    return Setup(process, side, guarantee, equivalent_n, doubts, _advice(share, side))


def _stopping(sample: Sample, levels: CensoringLevels) -> CensoringLevels:
    """A `Sample` has its own censoring, except on a side where it stops dead at the level."""
    left, right, _ = levels
    return CensoringLevels(
        left if not sample.n_left and sample.upper.min() == left else None,
        right if not sample.n_right and sample.lower.max() == right else None,
    )


def _beyond_the_chart(sample: Sample, levels: CensoringLevels) -> bool:
    outside: Flags = (sample.lower != sample.upper) & (sample.count > 0)
    for low, high in levels.ranges:
        slack = 1e-12 * max(abs(x) for x in (low, high) if np.isfinite(x))
        outside &= (sample.lower < low - slack) | (sample.upper > high + slack)
    return bool(outside.any())


def _levels_in(sample: Sample) -> CensoringLevels:
    """The levels that the sample's censored rows share."""
    lower, upper, count = sample.columns
    if count is not None:
        lower, upper = lower[count > 0], upper[count > 0]

    def only(bounds: Floats, kind: str) -> float:
        if bounds.min() != bounds.max():
            raise InputError(
                f"the {kind}-censored values have several levels, {bounds.min():g} to "
                f"{bounds.max():g}; name the level for monitoring with right=, left= or "
                "between=, or pass competing=True if each unit has its own"
            )
        return float(bounds[0])

    left, right, between = sample.censoring.levels
    if sample.n_left:
        left = only(upper[np.isinf(lower)], "left")
    if sample.n_right:
        right = only(lower[np.isinf(upper)], "right")
    if sample.n_interval:
        inside = np.isfinite(upper - lower) & (lower != upper)
        between = only(lower[inside], "interval"), only(upper[inside], "interval")
    return checked_levels(left, right, between)


def _fit_rival(sample: Sample, law: Distribution) -> CompetingRisk:
    """The competing failure is seen where the charted one is censored, and the other way."""
    if sample.n_interval or bool(sample.n_left) == bool(sample.n_right):
        raise InputError(
            "competing=True needs a setup sample with censored units on one side, each at its "
            "own level, such as Sample.right_censored(values, censored=mask)"
        )
    right = bool(sample.n_right)
    values = sample.lower if right else sample.upper
    other = np.where(sample.lower == sample.upper, np.inf if right else -np.inf, values)
    flipped = Sample(np.minimum(values, other), np.maximum(values, other), sample.count)
    try:
        found = fit(flipped, law.name)
    except NoEstimateError as error:
        raise NoEstimateError(
            f"the law of the competing failures can't be fitted: {error}. "
            "If the level is fixed, leave out competing=True"
        ) from None
    return CompetingRisk("right" if right else "left", found.mu, found.sigma)


def _guarantee(probability: Any, sample: Sample, competing: bool) -> Guarantee:
    if competing:
        raise InputError("guarantee= is not available with competing=True")
    inside = np.isfinite(sample.upper - sample.lower) & (sample.lower != sample.upper)
    middle = sample.lower[inside].mean() if inside.any() else np.inf
    below = int(sample.count[(sample.lower == sample.upper) & (sample.upper < middle)].sum())
    return Guarantee(
        arguments.fraction(probability, "guarantee", 0.5, 0.99),
        left=sample.n_left,
        below=below,
        between=sample.n_interval,
        above=sample.n_exact - below,
        right=sample.n_right,
    )


def _advice(share: float, visible_side: str) -> list[str]:
    if 0 < share < 0.5:
        return [f"with {share:.0%} censored (under half), an ordinary X̄ and S chart would serve"]
    if share > 0.95 and visible_side != "both":
        return [f"with {share:.1%} censored the X̄ chart alone is enough; it also sees more spread"]
    return []
