"""Process capability from censored data: the share out of specification, and Ppk."""

import math
from dataclasses import field
from typing import NamedTuple

import numpy as np

from censtat.data.coerce import SampleLike
from censtat.data.sample import Sample
from censtat.errors import InputError, warn
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fit import Fit, fit
from censtat.likelihood.grounds import Grounds, Guarantee
from censtat.likelihood.intervals import IntervalEstimator
from censtat.support import arguments
from censtat.support.arguments import Flags, Floats, refusal
from censtat.support.choices import DistributionName, IntervalMethod
from censtat.support.messages import Option
from censtat.support.parallel import Seed
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table, shown


def _normal_scores(law: Distribution, z: Floats) -> Floats:
    """The standard normal values that have the same tails as the law's own z."""
    if law.law == "normal":
        return z
    from scipy.special import log_expit, ndtri_exp

    # The logarithms of the tails, which keep their digits where the tails themselves are 0.
    if law.law == "logistic":
        below, above = log_expit(z), log_expit(-z)
    else:
        with np.errstate(over="ignore", divide="ignore"):
            above = -np.exp(z)
            below = np.log(-np.expm1(above))
    return np.asarray(np.where(below < above, ndtri_exp(below), -ndtri_exp(above)))


class Specification(NamedTuple):
    """One limit or two, in rising order."""

    limits: Floats
    is_upper: Flags

    @classmethod
    def of(cls, lsl: float | None, usl: float | None, law: Distribution) -> "Specification":
        given = {
            name: arguments.number(limit, name)
            for name, limit in {"lsl": lsl, "usl": usl}.items()
            if limit is not None
        }
        if not given:
            raise InputError(
                "give a specification limit: ", Option("lsl"), ", ", Option("usl"), " or both"
            )
        if len(given) == 2 and given["lsl"] >= given["usl"]:
            raise InputError(
                Option("lsl"),
                " must be below ",
                Option("usl"),
                f", but they are {given['lsl']:g} and {given['usl']:g}",
            )
        for name, limit in given.items():
            if law.logged and limit <= 0:
                raise refusal(
                    name,
                    f": the {law.name} distribution has no values at or below {limit:g}; "
                    "leave out a limit that can't be passed",
                )
        return cls(np.array(list(given.values())), np.array([name == "usl" for name in given]))

    def indices(self, law: Distribution, z: Floats) -> Floats:
        """Each side's Ppk, from the z of its limit."""
        scores = _normal_scores(law, z)
        return np.where(self.is_upper, scores, -scores) / 3

    def ppm(self, law: Distribution, z: Floats) -> Floats:
        shares: Floats = np.where(self.is_upper, law.tail(z, upper=True), law.tail(z))
        return 1e6 * shares

    def ppk(self, law: Distribution, mu: float, sigma: float) -> float:
        return float(self.indices(law, (law.to_axis(self.limits) - mu) / sigma).min())


@result
class Capability(Plotted):
    """A process against its specification. Its plot shows the fit, the data and the limits.

    Attributes
    ----------
    ppk, ppk_lower : float
        A third of the normal z whose tail is the share beyond the worse limit, and its lower
        confidence bound.
    ppm, ppm_upper : float
        The parts per million out of specification, and their upper confidence bound.
    sides : Table
        The same for each limit, with the units `seen_beyond` it and those `hidden` across it.
    mu, sigma : float
        The fit's; for complete normal and lognormal data `sigma` is the sample SD.
    mc_error : float
        The standard error that simulation adds to `ppk_lower`.
    """

    ppk: float
    ppk_lower: float
    ppm: float
    ppm_upper: float
    lsl: float | None
    usl: float | None
    confidence: float
    dist: DistributionName
    mu: float
    sigma: float
    sides: Table
    guarantee: Guarantee
    mc_error: float
    seed: int
    notes: tuple[str, ...]
    fit: Fit = field(repr=False)

    def summary(self) -> Summary:
        level = f"with {100 * self.confidence:.10g}% confidence"
        facts = {
            "data": self.fit.sample.describe(),
            "Ppk": f"{self.ppk:.4g}; {level} at least {self.ppk_lower:.4g}",
            "ppm outside": f"{shown(self.ppm)}; {level} at most {shown(self.ppm_upper)}",
            "guarantee": self.guarantee,
            "assumes": f"a stable process that is {self.dist} out to the limits",
            "Monte Carlo error": f"{self.mc_error:.2g} in Ppk" if self.mc_error else None,
        }
        return Summary(f"Capability, {self.dist}", facts, {"": self.sides}, self.notes)


def _units_beyond(sample: Sample, limit: float, is_upper: bool) -> tuple[int, int]:
    """The units known to be beyond a limit, and those that could be on either side of it."""
    lower, upper = sample.lower, sample.upper
    hidden = (lower < limit) & (limit < upper)
    beyond = ~hidden & (upper > limit if is_upper else lower < limit)
    return int(sample.count[beyond].sum()), int(sample.count[hidden].sum())


def _censored_range_notes(sides: Table) -> list[str]:
    return [
        f"the {row['limit']}, {row['value']:g}, lies in the censored range of {row['hidden']:,} "
        "units, so the share beyond it rests on the distribution alone"
        for row in map(sides.row, range(sides.n_rows))
        if row["hidden"]
    ]


def capability(
    sample: SampleLike,
    dist: DistributionName = "normal",
    *,
    lsl: float | None = None,
    usl: float | None = None,
    confidence: float = 0.95,
    method: IntervalMethod | None = None,
    rng: Seed = None,
    threads: int | None = None,
) -> Capability:
    """The share out of specification, and Ppk by the z-score method, with one-sided bounds.

    Each limit gets its own bound. `ppk_lower` is the lower of them and `ppm_upper` their sum, so
    both are cautious for a process that is centred between two limits.

    Parameters
    ----------
    sample, dist
        As for `fit`.
    lsl, usl : float, optional
        The lower and upper specification limits; at least one.
    confidence, method, rng, threads
        As for `Fit.intervals`.

    Returns
    -------
    Capability

    Raises
    ------
    InputError
        If the limits are in the wrong order, or the distribution can't reach one.
    NoEstimateError
        As for `fit`.

    References
    ----------
    Bothe, *Measuring Process Capability* (1997), for the z-score method.

    Examples
    --------
    >>> round(capability([9.1, 10.4, 10.9, 9.8, 10.2, 9.5], usl=12).ppk, 3)
    1.035
    """
    law = distribution(dist)
    specification = Specification.of(lsl, usl, law)
    confidence = arguments.fraction(confidence, "confidence", 1e-6, 1 - 1e-6)
    found = fit(sample, dist, threads=threads)
    estimator = IntervalEstimator.of_fit(found, confidence, method, rng, threads)
    model, (limits, is_upper) = estimator.model, specification
    sigma = model.sample_sd if model.is_least_squares else found.sigma
    y = law.to_axis(limits)
    z = (y - found.mu) / sigma
    worst, error, grounds = estimator.one_sided("score", np.ones((len(y), 1)), y, ~is_upper)
    seen = [_units_beyond(found.sample, *side) for side in zip(limits, is_upper, strict=True)]
    sides = Table(
        {
            "limit": np.where(is_upper, "usl", "lsl"),
            "value": limits,
            "ppk": specification.indices(law, z),
            "ppk_lower": specification.indices(law, worst),
            "ppm": specification.ppm(law, z),
            "ppm_upper": specification.ppm(law, worst),
            "seen_beyond": [beyond for beyond, _ in seen],
            "hidden": [hidden for _, hidden in seen],
        }
    )
    notes = _censored_range_notes(sides)
    for note in notes:
        warn(note)
    if (grounds == Grounds.LARGE_SAMPLE_THEORY).any():
        notes.append("this method's true confidence may be well below the stated one")
    ppk_lower = float(sides["ppk_lower"].min())
    shifted = float(specification.indices(law, worst + error).min())
    return Capability(
        ppk=float(sides["ppk"].min()),
        ppk_lower=ppk_lower,
        ppm=float(sides["ppm"].sum()),
        ppm_upper=min(float(sides["ppm_upper"].sum()), 1e6),
        lsl=None if lsl is None else float(limits[0]),
        usl=None if usl is None else float(limits[-1]),
        confidence=confidence,
        dist=dist,
        mu=found.mu,
        sigma=sigma,
        sides=sides,
        guarantee=Grounds(grounds[0]).guarantee if len(limits) == 1 else "approximate",
        mc_error=abs(shifted - ppk_lower) if math.isfinite(ppk_lower) else 0.0,
        seed=estimator.simulation.seed,
        notes=tuple(notes),
        fit=found,
    )
