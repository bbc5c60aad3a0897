"""Whether new specimens are like those of a qualification: for a new lot, process or site."""

import math
from collections.abc import Iterator
from dataclasses import field, replace
from typing import get_args

from censtat.data.dataset import Dataset
from censtat.errors import InputError, NoEstimateError
from censtat.support import arguments
from censtat.support.choices import (
    EquivalencyKind,
)
from censtat.support.messages import Message, Option, Part, joined
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import shown
from censtat.tolerance.cmh17.equivalency_factors import lot_factors, rejection_rate
from censtat.tolerance.cmh17.equivalency_sides import (
    ForEachSide,
    SummaryFigures,
    ValuesOrFigures,
    implausible_ratio,
    labelled_sides,
    summary_figures,
)
from censtat.tolerance.cmh17.factors import modified_cv_of, require_complete

_LARGEST_LOT = 1000
BATCHES_DIFFER = (
    "the qualification's batches differ, so equivalent lots are rejected more often than is stated"
)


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
    magnitude : bool
        Whether minus signs were dropped. Every figure is then a magnitude.
    nominal_ply : float or None
        The ply thickness to which the figures are normalised.
    overruled : tuple of str
        The signs that the sides aren't comparable, which ``comparable=True`` went past.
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
    old: SummaryFigures = field(repr=False)
    new: SummaryFigures = field(repr=False)
    nominal_ply: float | None = None
    overruled: tuple[str, ...] = ()
    k1: float = math.nan
    k2: float = math.nan
    min_limit: float = math.nan
    mean_limit: float = math.nan
    mean_range: tuple[float, float] | None = None

    _derived = ("magnitude",)

    @property
    def magnitude(self) -> bool:
        return self.old.has_signs_dropped or self.new.has_signs_dropped

    @property
    def basis_of_values(self) -> str:
        """What was done to the values before they were compared, if anything."""
        steps = ["as magnitudes"] if self.magnitude else []
        if self.nominal_ply is not None:
            steps.append(f"normalised to a ply of {shown(self.nominal_ply)}")
        return ", ".join(steps)

    @property
    def verdict(self) -> str:
        if math.isnan(self.new.mean.least):
            return f"limits for {self.size} specimens"
        return {True: "passed", False: "failed", None: "not settled"}[self.passed]

    def summary(self) -> Summary:
        facts: dict[str, object] = {
            "values": self.basis_of_values,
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
        notes = [*(f"taken as comparable, though {sign}" for sign in self.overruled), *self.notes]
        return Summary(f"Equivalency of {self.kind}: {self.verdict}", facts, notes=notes)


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
    if has_sample and test.old.is_normalised != test.new.is_normalised:
        side = "new specimens" if test.old.is_normalised else "qualification"
        yield f"no thickness is given for the {side}, whose values are taken as normalised already"
    if test.old.batches_differ:
        yield BATCHES_DIFFER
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


def not_comparable(sign: str, *remedies: Part) -> InputError:
    """`remedies` are the ways to make the sides comparable."""
    go_on = Message(Option("comparable", True), " if you know the sides to be comparable")
    return InputError(f"{sign}; give ", joined(", or ", [*remedies, go_on]))


def equivalency(
    qualification: ValuesOrFigures,
    sample: ValuesOrFigures | None = None,
    *,
    kind: EquivalencyKind = "strength",
    size: int | None = None,
    alpha: float = 0.05,
    modified_cv: bool = False,
    two_sample: bool = False,
    magnitude: bool | None = None,
    thickness: ForEachSide = None,
    plies: ForEachSide = None,
    nominal_ply: float | None = None,
    comparable: bool = False,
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
    magnitude : bool, optional
        Needed for negative strengths. True drops the sign, as of compression, and False keeps it.
    thickness, plies, nominal_ply
        Normalise each value, as `allowables` does. If both sides are values, `thickness` is a pair:
        the qualification's and the sample's. So is `plies`, unless one number serves both. Figures,
        and a side whose thickness is None, are taken as normalised already.
    comparable : bool
        Go on though the new mean is under 0.5 or over 1.5 times the qualification's.

    Returns
    -------
    Equivalency

    Raises
    ------
    InputError
        If a figure that the test needs is missing, the qualification is censored, strengths are
        negative, or the means suggest two units.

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
    comparable = arguments.flag(comparable, "comparable")
    if magnitude is not None:
        magnitude = arguments.flag(magnitude, "magnitude")
    elif kind == "modulus":
        magnitude = False  # its test is two-sided, so the sign can't mislead it
    old_side, new_side = labelled_sides(qualification, sample, thickness, plies, nominal_ply)
    if old_side is None or (new_side is None) == (size is None):
        raise InputError(
            "give the qualification, and the new specimens as sample, or ",
            Option("size"),
            " for the limits before testing",
        )
    if isinstance(old_side, Dataset):
        require_complete(old_side, "a qualification", "give its n, mean and sd from a fit")
    needed = ("mean", "sd", "n") if two_sample else ("mean", "sd")
    old = summary_figures(old_side, "qualification", needed, magnitude, nominal_ply)
    new = SummaryFigures(size)
    if new_side is not None:
        needed = ("n", "mean", "min" if kind == "strength" else "sd")
        new = summary_figures(new_side, "sample", needed, magnitude, nominal_ply)
    mean, sd = old.mean.least, old.sd.least
    if not sd:
        raise NoEstimateError("the qualification's values are all equal, so they give no limits")
    if (sign := implausible_ratio(old, new)) and not comparable:
        raise not_comparable(sign)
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
        nominal_ply=None if nominal_ply is None else float(nominal_ply),
        overruled=(sign,) if sign else (),
        old=old,
        new=new,
    )
    test = _strength(test, old.n) if kind == "strength" else _modulus(test, old.n)
    if modified_cv:
        test = replace(test, true_alpha=math.nan)
    return replace(test, notes=tuple(_notes(test, has_sample=sample is not None)))
