"""From a setup sample to the in-control process, with advice on it."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from censtat.charts.information import equivalent_observations
from censtat.charts.process import Process, Rival
from censtat.data.censoring import Levels, checked_levels
from censtat.data.dataset import Dataset
from censtat.data.door import SampleLike, as_dataset
from censtat.data.groups import Groups
from censtat.data.pile_up import pile_up
from censtat.data.sample import Sample
from censtat.errors import InputError, NoEstimateError, warn
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fitting import fit
from censtat.support import arguments
from censtat.support.arguments import Flags

# The usual guideline for setting up a chart from uncensored data.
_ENOUGH_OBSERVATIONS = 100


class Guarantee(NamedTuple):
    """The probability asked for, and the setup sample's units in rising order of value."""

    probability: float
    left: int
    below: int
    between: int
    above: int
    right: int


class Setup(NamedTuple):
    process: Process
    data: Dataset
    groups: Groups
    excluded: Flags
    guarantee: Guarantee | None
    equivalent_n: float | None
    notes: tuple[str, ...]


def set_up(
    given: SampleLike,
    subgroup: Any,
    *,
    levels: tuple[Any, Any, Any],
    competing: Any,
    dist: str,
    parameters: tuple[Any, Any],
    exclude: Any,
    guarantee: Any,
) -> Setup:
    law, data = distribution(dist), as_dataset(given, {"subgroup": subgroup}, grouped=True)
    groups, named = data.groups("subgroup"), checked_levels(*levels, positive=law.logged)
    competing = arguments.flag(competing, "competing")
    if competing and named.ranges:
        raise InputError("with competing=True each unit has its own level; give no fixed one")
    has_own_censoring = isinstance(given, Sample | Dataset)
    applied = _stopping(data.sample, named) if has_own_censoring else named
    data = data.censored_at(applied, unless_milder=True)
    law.check(data)
    sample, excluded = data.sample, _excluded(groups, exclude)
    kept = data.take(~excluded[groups.codes()]).sample if excluded.any() else sample
    rival = _fit_rival(kept, law) if competing else None
    fixed = named if named.ranges or competing else _levels_in(sample)
    doubts = [] if competing or not (pile := pile_up(sample, "{}={}")) else [pile]
    advice, equivalent = [], None
    if parameters[0] is None and parameters[1] is None:
        try:
            found = fit(kept, dist)
        except NoEstimateError as error:
            raise NoEstimateError(
                f"mu and sigma can't be estimated from the setup data: {error}. Collect setup "
                "data at a milder level, or give known values as mu= and sigma="
            ) from None
        mu, sigma, equivalent = found.mu, found.sigma, equivalent_observations(found)
        if round(equivalent) < _ENOUGH_OBSERVATIONS and guarantee is None:
            doubts.append(
                f"the setup sample is thin: its {kept.n:,} values pin mu and sigma only as well "
                f"as {equivalent:.0f} uncensored ones would, and {_ENOUGH_OBSERVATIONS} are "
                "advised. The true false alarm rate may be far from the stated one; collect more, "
                "censor the setup data less, or allow for it with a guarantee of 0.9"
            )
    else:
        if guarantee is not None:
            raise InputError("guarantee= allows for estimation; it can't go with mu= and sigma=")
        if parameters[0] is None or (parameters[1] is None and not law.fixed_scale):
            raise InputError("give both mu= and sigma=, or neither")
        mu, sigma = law.checked_parameters(*parameters)
    process = Process(law, mu, sigma, fixed, rival)
    if process.censored > 1 - 1e-12:
        raise InputError(
            f"with mu {mu:g} and sigma {sigma:g}, every value is censored {fixed}; check the "
            "units (for the positive families mu and sigma are those of ln x)"
        )
    if _beyond_the_chart(sample, fixed) and not competing:
        doubts.append(
            "some setup values are censored more heavily than monitoring will be. They have the "
            "weight of their own level, so the setup points' signals are only a guide"
        )
    advice += _advice(process)
    for doubt in doubts:
        warn(doubt)
    pattern = None if guarantee is None else _guarantee(guarantee, kept, competing)
    return Setup(process, data, groups, excluded, pattern, equivalent, (*doubts, *advice))


def _stopping(sample: Sample, levels: Levels) -> Levels:
    """A `Sample` has its own censoring, except on a side where it stops dead at the level."""
    left, right, _ = levels
    return Levels(
        left if not sample.n_left and sample.upper.min() == left else None,
        right if not sample.n_right and sample.lower.max() == right else None,
    )


def _beyond_the_chart(sample: Sample, levels: Levels) -> bool:
    outside: Flags = (sample.lower != sample.upper) & (sample.count > 0)
    for low, high in levels.ranges:
        slack = 1e-12 * max(abs(x) for x in (low, high) if np.isfinite(x))
        outside &= (sample.lower < low - slack) | (sample.upper > high + slack)
    return bool(outside.any())


def _excluded(groups: Groups, exclude: Any) -> Flags:
    excluded = np.zeros(len(groups.labels), dtype=bool)
    if exclude is None:
        return excluded
    places = {label: place for place, (label, _) in enumerate(groups.rows())}
    exclude = exclude.tolist() if isinstance(exclude, np.ndarray) and not exclude.ndim else exclude
    single = isinstance(exclude, str) or not isinstance(exclude, Iterable)
    for label in map(arguments.plain, [exclude] if single else exclude):
        place = None
        with suppress(TypeError, ValueError):
            dated = groups.labels.dtype.kind == "M"
            place = places.get(np.datetime64(label).astype(groups.labels.dtype) if dated else label)
        if place is None or isinstance(label, bool):
            raise InputError(f"exclude: there is no subgroup labelled {label!r}")
        excluded[place] = True
    if excluded.all():
        raise InputError("exclude: no subgroup is left")
    return excluded


def _levels_in(sample: Sample) -> Levels:
    """The levels that the sample's censored rows share."""
    used = sample.count > 0
    lower, upper = sample.lower[used], sample.upper[used]

    def only(bounds: Any, kind: str, known: float | None = None) -> float | None:
        if len(bounds) and bounds.min() != bounds.max():
            raise InputError(
                f"the {kind}-censored values have several levels, {bounds.min():g} to "
                f"{bounds.max():g}; name the level for monitoring with right=, left= or "
                "between=, or pass competing=True if each unit has its own"
            )
        return float(bounds[0]) if len(bounds) else known

    left = only(upper[np.isinf(lower)], "left", sample.censoring.levels.left)
    right = only(lower[np.isinf(upper)], "right", sample.censoring.levels.right)
    inside = np.isfinite(upper - lower) & (lower != upper)
    low, high = only(lower[inside], "interval"), only(upper[inside], "interval")
    between = None if low is None or high is None else (low, high)
    return checked_levels(left, right, between or sample.censoring.levels.between)


def _fit_rival(sample: Sample, law: Distribution) -> Rival:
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
    return Rival("right" if right else "left", found.mu, found.sigma)


def _guarantee(probability: Any, sample: Sample, competing: bool) -> Guarantee:
    if competing:
        raise InputError("guarantee= is not available with competing=True")
    inside = np.isfinite(sample.upper - sample.lower) & (sample.lower != sample.upper)
    middle = sample.lower[inside].mean() if inside.any() else np.inf
    below = int(sample.count[(sample.lower == sample.upper) & (sample.upper < middle)].sum())
    return Guarantee(
        arguments.fraction(probability, "guarantee", 0.5, 0.99),
        *(sample.n_left, below, sample.n_interval, sample.n_exact - below, sample.n_right),
    )


def _advice(process: Process) -> list[str]:
    share = process.censored
    if share < 0.5:
        return [f"with {share:.0%} censored (under half), an ordinary X̄ and S chart would serve"]
    if share > 0.95 and process.visible_side != "both":
        return [f"with {share:.1%} censored the X̄ chart alone is enough; it also sees more spread"]
    return []
