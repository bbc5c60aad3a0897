"""Whether new specimens are like those of a qualification: for a new lot, process or site."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import field, replace
from typing import NamedTuple, TypeAlias, get_args

import numpy as np

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.sample import Sample
from censtat.errors import InputError, NoEstimateError
from censtat.support import arguments
from censtat.support.choices import (
    EquivalencyKind,
)
from censtat.support.messages import Option
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import shown
from censtat.tolerance.cmh17.equivalency_factors import lot_factors, rejection_rate
from censtat.tolerance.cmh17.factors import modified_cv_of, require_complete

ValuesOrFigures: TypeAlias = SampleLike | Mapping[str, float]
_LARGEST_LOT = 1000


class FigureRange(NamedTuple):
    """The least and the most that a figure can be. They differ only under censoring."""

    least: float = math.nan
    most: float = math.nan

    def is_within(self, low: float, high: float) -> bool | None:
        """None if that depends on the censored values."""
        if low <= self.least and self.most <= high:
            return True
        return False if self.most < low or self.least > high else None

    def __str__(self) -> str:
        if self.least == self.most or math.isnan(self.least):
            return shown(self.least)
        if math.isinf(self.least) and math.isinf(self.most):
            return "unknown"
        if math.isinf(self.most):
            return f"at least {shown(self.least)}"
        start = "at most" if math.isinf(self.least) else f"{shown(self.least)} to"
        return f"{start} {shown(self.most)}"


class SummaryFigures(NamedTuple):
    n: int | None
    mean: FigureRange = FigureRange()
    sd: FigureRange = FigureRange()
    minimum: FigureRange = FigureRange()
    sample: Sample | None = None


def _of_a_mapping(given: Mapping[str, float], name: str, needed: tuple[str, ...]) -> SummaryFigures:
    for key in given:
        arguments.choice(key, name, ("n", "mean", "sd", "min"))
    if missing := [key for key in needed if given.get(key) is None]:
        raise InputError(f"{name} needs its {' and '.join(missing)} for this test")

    def figure(key: str) -> FigureRange:
        if given.get(key) is None:
            return FigureRange()
        check = arguments.positive if key == "sd" else arguments.number
        value = check(given[key], f"{name}, {key}")
        return FigureRange(value, value)

    if figure("min").least > figure("mean").least:
        raise InputError(f"{name}: its min is above its mean")
    n = None if given.get("n") is None else arguments.whole(given["n"], f"{name}, n", 2)
    return SummaryFigures(n, figure("mean"), figure("sd"), figure("min"))


def _of_values(sample: Sample, name: str) -> SummaryFigures:
    if sample.censoring.sites > 1:
        raise InputError(f"{name}: compare the specimens' own values, without sites")
    if sample.n < 2:
        raise InputError(f"{name} needs two or more values")
    used = sample.count > 0
    lower, upper, count = sample.lower[used], sample.upper[used], sample.count[used]
    mean = FigureRange(float(count @ lower / sample.n), float(count @ upper / sample.n))
    widest = math.inf
    if math.isfinite(mean.most - mean.least):
        middle = (mean.least + mean.most) / 2
        farthest = np.maximum(np.abs(lower - middle), np.abs(upper - middle))
        widest = math.sqrt(count @ farthest**2 / (sample.n - 1))
    sd = FigureRange(widest if sample.n_exact == sample.n else 0.0, widest)
    return SummaryFigures(
        sample.n, mean, sd, FigureRange(float(lower.min()), float(upper.min())), sample
    )


def _figures(given: ValuesOrFigures, name: str, needed: tuple[str, ...]) -> SummaryFigures:
    if isinstance(given, Mapping):
        return _of_a_mapping(given, name, needed)
    data = as_dataset(given)
    if name == "qualification":
        require_complete(data, "a qualification", "give its n, mean and sd from a fit")
    return _of_values(data.sample, name)


@result
class Equivalency(Plotted):
    """A test of equivalency, or its limits before testing. Its plot shows values and limits.

    Attributes
    ----------
    passed : bool or None
        None before testing, and where censored values leave the verdict open.
    k1, k2, min_limit, mean_limit : float
        For a strength: the new minimum and mean must reach M − k1 S and M − k2 S.
    mean_range : (float, float) or None
        For a modulus: where the new mean must lie.
    true_alpha : float
        How often specimens that are just like the qualification's fail; NaN if that is unknown.
    """

    passed: bool | None
    kind: EquivalencyKind
    size: int
    alpha: float
    true_alpha: float
    modified_cv: bool
    two_sample: bool
    # The qualification's M and S, as they enter the limits.
    mean: float
    sd: float
    notes: tuple[str, ...]
    new: SummaryFigures = field(repr=False)
    k1: float = math.nan
    k2: float = math.nan
    min_limit: float = math.nan
    mean_limit: float = math.nan
    mean_range: tuple[float, float] | None = None

    @property
    def verdict(self) -> str:
        if math.isnan(self.new.mean.least):
            return f"limits for {self.size} specimens"
        return {True: "passed", False: "failed", None: "not settled"}[self.passed]

    def summary(self) -> Summary:
        facts: dict[str, object] = {
            "qualification": f"mean {shown(self.mean)}, SD {shown(self.sd)}"
            + (" (at the modified CV)" if self.modified_cv else ""),
            "new specimens": self.size,
            "their mean": str(self.new.mean),
        }
        if self.mean_range:
            facts["must lie in"] = " to ".join(map(shown, self.mean_range))
        else:
            facts["mean must reach"] = f"{shown(self.mean_limit)} (k2 {self.k2:.4f})"
            facts["their minimum"] = str(self.new.minimum)
            facts["minimum must reach"] = f"{shown(self.min_limit)} (k1 {self.k1:.4f})"
        facts["alpha"] = self.alpha
        facts["true rejection rate"] = (
            None if math.isnan(self.true_alpha) else f"{self.true_alpha:.3g}"
        )
        facts["assumes"] = "normal values, and batches that don't differ"
        return Summary(f"Equivalency of {self.kind}: {self.verdict}", facts, notes=self.notes)


def _strength(test: Equivalency, n: int | None) -> Equivalency:
    """The test with its limits and verdict. `n` is the size of the qualification."""
    factors = lot_factors(test.size, test.alpha, n if test.two_sample else None)
    min_limit, mean_limit = (test.mean - k * test.sd for k in factors)
    verdicts = [
        test.new.minimum.is_within(min_limit, math.inf),
        test.new.mean.is_within(mean_limit, math.inf),
    ]
    return replace(
        test,
        passed=False if False in verdicts else all(verdicts) or None,
        true_alpha=rejection_rate(test.size, n, factors) if n else math.nan,
        k1=factors.k1,
        k2=factors.k2,
        min_limit=min_limit,
        mean_limit=mean_limit,
    )


def _modulus(test: Equivalency, n: int | None) -> Equivalency:
    from scipy.special import stdtrit

    assert n is not None
    m = test.size

    def allowed(new_sd: float) -> tuple[float, float]:
        pooled = math.sqrt(((n - 1) * test.sd**2 + (m - 1) * new_sd**2) / (n + m - 2))
        margin = float(stdtrit(n + m - 2, 1 - test.alpha / 2)) * pooled * math.sqrt(1 / n + 1 / m)
        return test.mean - margin, test.mean + margin

    # Before testing, the new specimens are expected to scatter as the qualification's do.
    narrowest, widest = (allowed(test.sd if math.isnan(sd) else sd) for sd in test.new.sd)
    passed: bool | None = test.new.mean.is_within(*narrowest) or None
    if test.new.mean.is_within(*widest) is False:
        passed = False
    return replace(test, passed=passed, true_alpha=test.alpha, mean_range=narrowest)


def _notes(test: Equivalency, *, has_sample: bool) -> Iterator[str]:
    if has_sample and test.passed is None:
        yield "the censored values don't settle it; test those specimens further"
    if test.modified_cv:
        yield "the modified CV widens the limits by a rule, so the true rejection rate is unknown"
    elif math.isnan(test.true_alpha):
        yield (
            "the handbook's limits take M and S as known, so they reject more often than alpha; "
            "give the qualification's n for the true rate"
        )
    elif test.true_alpha > 1.05 * test.alpha:
        yield (
            f"the handbook's limits take M and S as known, so they reject {test.true_alpha:.1%} of "
            "equivalent lots; the two-sample factors hold alpha"
        )


def _new_figures(
    sample: ValuesOrFigures | None, size: int | None, kind: EquivalencyKind
) -> SummaryFigures:
    if (sample is None) == (size is None):
        raise InputError(
            "give the new specimens as sample, or ",
            Option("size"),
            " for the limits before testing",
        )
    if sample is None:
        return SummaryFigures(size)
    return _figures(sample, "sample", ("n", "mean", "min" if kind == "strength" else "sd"))


def equivalency(
    qualification: ValuesOrFigures,
    sample: ValuesOrFigures | None = None,
    *,
    kind: EquivalencyKind = "strength",
    size: int | None = None,
    alpha: float = 0.05,
    modified_cv: bool = False,
    two_sample: bool = False,
) -> Equivalency:
    """Test whether new specimens are like those of a qualification, or give the limits for it.

    Parameters
    ----------
    qualification, sample : values, or a mapping of n, mean, sd and min
        The new `sample` may be censored. The verdict is then given if the data settle it.
    kind : {"strength", "modulus"}
        A strength must not be lower, by its mean and its minimum. A modulus must not differ
        either way, by the pooled t test.
    size : int, optional
        In place of `sample`, the number of specimens that are to be tested.
    alpha : float
        The handbook takes 0.05 for equivalency, and 0.01 for accepting a lot.
    modified_cv : bool
        Raise the qualification's CV if it is under 8%.
    two_sample : bool
        For a strength: allow for the qualification's own sampling error, so that alpha is true.

    Returns
    -------
    Equivalency

    Raises
    ------
    InputError
        If a figure that the test needs is missing, or the qualification is censored.

    References
    ----------
    Vangel, "Lot acceptance and compliance testing using the sample mean and an extremum",
    Technometrics (2002). CMH-17-1G, volume 1, section 8.4.1.

    Examples
    --------
    >>> found = equivalency({"n": 18, "mean": 100, "sd": 4}, [97, 102, 95, 99, 101])
    >>> found.passed, round(found.min_limit, 1), round(found.true_alpha, 2)
    (True, 89.9, 0.09)
    """
    kind = arguments.choice(kind, "kind", get_args(EquivalencyKind))
    modified_cv = arguments.flag(modified_cv, "modified_cv")
    two_sample = arguments.flag(two_sample, "two_sample") or kind == "modulus"
    old = _figures(
        qualification, "qualification", ("mean", "sd", "n") if two_sample else ("mean", "sd")
    )
    new, mean, sd = _new_figures(sample, size, kind), old.mean.least, old.sd.least
    if not sd:
        raise NoEstimateError("the qualification's values are all equal, so they give no limits")
    if modified_cv:
        sd = modified_cv_of(sd / arguments.positive(mean, "the qualification's mean")) * mean
    test = Equivalency(
        passed=None,
        kind=kind,
        size=arguments.whole(new.n, "size", 2, _LARGEST_LOT),
        alpha=arguments.fraction(alpha, "alpha", 1e-5, 0.5),
        true_alpha=math.nan,
        modified_cv=modified_cv,
        two_sample=two_sample,
        mean=mean,
        sd=sd,
        notes=(),
        new=new,
    )
    test = _strength(test, old.n) if kind == "strength" else _modulus(test, old.n)
    if modified_cv:
        test = replace(test, true_alpha=math.nan)
    return replace(test, notes=tuple(_notes(test, has_sample=sample is not None)))
