"""From a setup sample to the in-control process, with warnings and advice about it."""

import math
from typing import NamedTuple

import numpy as np

from censtat.charts.limits.guarantee import SetupGuarantee
from censtat.charts.limits.sample_size import equivalent_observations
from censtat.charts.options import ChartOptions
from censtat.charts.process import CompetingRisk, Process
from censtat.data.censoring import CensoringLevels, checked_levels
from censtat.data.dataset import Dataset
from censtat.data.pile_up import pile_up
from censtat.data.sample import Sample
from censtat.errors import InputError, NoEstimateError
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fit import fit
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats, Integers, refusal
from censtat.support.choices import WatchedSide
from censtat.support.messages import Message, Option, Wording

# The usual guideline for setting up a chart from uncensored data.
_ENOUGH_OBSERVATIONS = 100
# A level that censors less than this leaves both sides in view.
_NEGLIGIBLE_SHARE = 0.01

COMPETING = Option("competing", True)
_WITHIN = Option("sigma", "within")
_MU_AND_SIGMA = Message(Option("mu"), " and ", Option("sigma"))


class SetupData(NamedTuple):
    data: Dataset
    # For each row, its subgroup's place in time, and whether it is left out of the fit.
    places: Integers
    excluded: Flags
    # Whether the values state their own censoring, so that the levels are for monitoring alone.
    is_censored_already: bool


class ProcessEstimate(NamedTuple):
    process: Process
    # The side toward which a shift would show.
    visible_side: WatchedSide
    guarantee: SetupGuarantee | None
    equivalent_n: float | None
    warnings: list[str]
    advice: list[str]


class _MuAndSigma(NamedTuple):
    mu: float
    sigma: float
    # None if nothing was estimated.
    equivalent_n: float | None


def _fitted(kept: Sample, law: Distribution, threads: int) -> _MuAndSigma:
    try:
        found = fit(kept, law.name, threads=threads)
    except NoEstimateError as error:
        raise NoEstimateError(
            "mu and sigma can't be estimated from the setup data: ",
            error.message,
            ". Collect setup data at a milder level, or give known values as ",
            _MU_AND_SIGMA,
        ) from None
    return _MuAndSigma(found.mu, found.sigma, equivalent_observations(found))


def _within_subgroups(kept: Sample, places: Integers, law: Distribution) -> _MuAndSigma:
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
        raise NoEstimateError(_WITHIN, " needs values that differ within a subgroup")
    return _MuAndSigma(float(y.mean()), sigma, float(len(y)))


def _mu_and_sigma(
    kept: Sample,
    places: Integers,
    law: Distribution,
    options: ChartOptions,
    threads: int,
    warnings: list[str],
) -> _MuAndSigma:
    mu, sigma = options.mu, options.sigma
    if isinstance(sigma, str):
        arguments.choice(sigma, "sigma, unless it is a number", ("within",))
        if options.guarantee is not None:
            raise InputError(Option("guarantee"), " can't go with ", _WITHIN)
        if kept.n_exact == kept.n and law.law == "normal":
            found = _within_subgroups(kept, places, law)
        else:
            warnings.append(
                Message(_WITHIN, " is for complete normal or lognormal data; it was fitted")
            )
            found = _fitted(kept, law, threads)
        return found if mu is None else found._replace(mu=arguments.number(mu, "mu"))
    if mu is None and sigma is None:
        return _fitted(kept, law, threads)
    if options.guarantee is not None:
        raise InputError(
            Option("guarantee"), " allows for estimation; it can't go with ", _MU_AND_SIGMA
        )
    if mu is None or (sigma is None and not law.fixed_scale):
        raise InputError("give both ", _MU_AND_SIGMA, ", or neither")
    return _MuAndSigma(*law.checked_parameters(mu, sigma), None)


def _thin_sample_warning(n: int, equivalent_n: float | None) -> list[str]:
    if equivalent_n is None or round(equivalent_n) >= _ENOUGH_OBSERVATIONS:
        return []
    return [
        f"the setup sample is thin: its {n:,} values pin mu and sigma only as well "
        f"as {equivalent_n:.0f} uncensored ones would, and {_ENOUGH_OBSERVATIONS} are "
        "advised. The true false alarm rate may be far from the stated one; collect more, "
        "censor the setup data less, or allow for it with a guarantee of 0.9"
    ]


def estimate_process(given: SetupData, options: ChartOptions, threads: int) -> ProcessEstimate:
    law, competing = distribution(options.dist), arguments.flag(options.competing, "competing")
    named = checked_levels(options.left, options.right, options.between, positive=law.logged)
    if competing and named.ranges:
        raise InputError("with ", COMPETING, " each unit has its own level; give no fixed one")
    applied = _levels_reached(given.data.sample, named) if given.is_censored_already else named
    data = given.data.censored_at(applied, unless_milder=True)
    law.check(data)
    if given.excluded.all():
        raise refusal("exclude", ": no subgroup is left")
    sample = data.sample
    kept = data.take(~given.excluded).sample if given.excluded.any() else sample
    competing_risk = _fit_competing_risk(kept, law, threads) if competing else None
    levels = named if named.ranges or competing else _levels_in(sample)
    pile = None if competing else pile_up(sample)
    warnings: list[str] = [pile] if pile else []
    places = given.places[~given.excluded]
    mu, sigma, equivalent_n = _mu_and_sigma(kept, places, law, options, threads, warnings)
    process = Process.of(law, mu, sigma, levels, competing_risk)
    share = process.checked_share()
    guarantee = None
    if options.guarantee is None:
        warnings += _thin_sample_warning(kept.n, equivalent_n)
    elif competing:
        raise InputError(Option("guarantee"), " is not available with ", COMPETING)
    else:
        guarantee = SetupGuarantee.of(options.guarantee, kept)
    if named.ranges and _is_censored_more_heavily(sample, levels):
        warnings.append(
            "some setup values are censored more heavily than monitoring will be. They have the "
            "weight of their own level, so the setup points' signals are only a guide"
        )
    hides_nothing = sample.n_exact == sample.n and share < _NEGLIGIBLE_SHARE
    side: WatchedSide = "both" if hides_nothing else process.visible_side
    return ProcessEstimate(process, side, guarantee, equivalent_n, warnings, _advice(share, side))


def _levels_reached(sample: Sample, levels: CensoringLevels) -> CensoringLevels:
    """A `Sample` has its own censoring, except on a side where it stops dead at the level."""
    left, right, _ = levels
    return CensoringLevels(
        left if not sample.n_left and sample.upper.min() == left else None,
        right if not sample.n_right and sample.lower.max() == right else None,
    )


def _is_censored_more_heavily(sample: Sample, levels: CensoringLevels) -> bool:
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
                f"{bounds.max():g}; name the level for monitoring with ",
                Message(Option("right"), ", ", Option("left"), " or ", Option("between")),
                ", or pass ",
                COMPETING,
                " if each unit has its own",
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


def _fit_competing_risk(sample: Sample, law: Distribution, threads: int) -> CompetingRisk:
    """The competing failure is seen where the charted one is censored, and the other way."""
    if sample.n_interval or bool(sample.n_left) == bool(sample.n_right):
        raise InputError(
            COMPETING,
            " needs a setup sample with censored units on one side, each at its own level",
            Wording(", such as Sample.right_censored(values, censored=mask)", command=""),
        )
    right = bool(sample.n_right)
    values = sample.lower if right else sample.upper
    other = np.where(sample.lower == sample.upper, np.inf if right else -np.inf, values)
    flipped = Sample(np.minimum(values, other), np.maximum(values, other), sample.count)
    try:
        found = fit(flipped, law.name, threads=threads)
    except NoEstimateError as error:
        raise NoEstimateError(
            "the law of the competing failures can't be fitted: ",
            error.message,
            ". If the level is fixed, leave out ",
            COMPETING,
        ) from None
    return CompetingRisk("right" if right else "left", found.mu, found.sigma)


def _advice(share: float, visible_side: WatchedSide) -> list[str]:
    if 0 < share < 0.5:
        return [f"with {share:.0%} censored (under half), an ordinary X̄ and S chart would serve"]
    if share > 0.95 and visible_side != "both":
        return [f"with {share:.1%} censored the X̄ chart alone is enough; it also sees more spread"]
    return []
