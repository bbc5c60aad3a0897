"""The checks of CMH-17 that go with a basis value from complete data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import Literal, NamedTuple

import numpy as np

from censtat.data.sample import Sample
from censtat.errors import InputError
from censtat.likelihood.distributions import distribution
from censtat.likelihood.fit import fit
from censtat.support.arguments import Floats, Integers
from censtat.support.choices import (
    DistributionName,
)
from censtat.support.result import Result, Summary, result

LEVEL = 0.05
BATCH_LEVEL = 0.025
_MOST_SPECIMENS = 10_000_000
_MOST_OUTLIERS = 100

OUTLIERS_WITHIN, OUTLIERS = "outliers_within_batch", "outliers"
BETWEEN_BATCHES, EQUAL_VARIANCE = "between_batch_variability", "equal_variance"


@result
class Diagnostic(Result):
    """One check.

    Attributes
    ----------
    statistic, threshold : float
        What is compared, as `detail` describes. NaN if the check was not run.
    status : str
        "passed", "failed", "overridden" or "not run". A check that could not have failed with
        these data is "not run".
    detail : str
        What was found, or why the check was not run.
    reason : str or None
        The user's reason for an override.
    """

    name: str
    statistic: float
    threshold: float
    status: Literal["passed", "failed", "overridden", "not run"]
    detail: str
    p: float = math.nan
    reason: str | None = None
    # False if it is "not run" because it could not have failed.
    has_power: bool = field(default=True, repr=False)

    @property
    def is_accepted(self) -> bool:
        """Whether the flow goes on as if it had passed."""
        return self.status in ("passed", "overridden") or not self.has_power

    def summary(self) -> Summary:
        facts = {
            name: getattr(self, name)
            for name in ("statistic", "threshold", "p", "detail", "reason")
        }
        return Summary(f"{self.name}: {self.status}", facts)


def judged(
    name: str, statistic: float, threshold: float, passed: bool, detail: str, p: float = math.nan
) -> Diagnostic:
    statistic, threshold, p = float(statistic), float(threshold), float(p)
    return Diagnostic(name, statistic, threshold, "passed" if passed else "failed", detail, p)


def not_run(name: str, why: str) -> Diagnostic:
    return Diagnostic(name, math.nan, math.nan, "not run", why)


def overridden(check: Diagnostic, overrides: Mapping[str, str]) -> Diagnostic:
    """With the user's reason, if it didn't pass and `overrides` has one under its name."""
    if check.name not in overrides or check.status == "passed":
        return check
    return replace(check, status="overridden", reason=overrides[check.name])


def specimen_values(sample: Sample, rows: Integers | slice = slice(None)) -> Floats:
    """Complete data with its counts written out."""
    if sample.n > _MOST_SPECIMENS:
        raise InputError(f"the handbook methods take up to {_MOST_SPECIMENS:,} specimens")
    return np.repeat(sample.lower[rows], sample.count[rows])


class _Screening(NamedTuple):
    # Of the first round.
    statistic: float
    critical: float
    flagged: list[int]


def _critical_normed_residual(n: int) -> float:
    from scipy.special import stdtrit

    t = stdtrit(n - 2, LEVEL / (2 * n))
    return (n - 1) / math.sqrt(n) * math.sqrt(t * t / (n - 2 + t * t))


def _screened(values: Floats, places: Integers) -> _Screening | None:
    """The maximum normed residual, taken again without each outlier that it finds."""
    found = None
    while len(places) >= 3 and np.ptp(left := values[places]):
        residuals = np.abs(left - left.mean()) / left.std(ddof=1)
        critical = _critical_normed_residual(len(left))
        found = found or _Screening(residuals.max(), critical, [])
        if residuals.max() <= critical or len(found.flagged) == _MOST_OUTLIERS:
            break
        found.flagged.append(int(places[residuals.argmax()]))
        places = np.delete(places, residuals.argmax())
    return found


def outliers(name: str, values: Floats, sets: Sequence[Integers]) -> tuple[Diagnostic, list[int]]:
    """Screens each set of indices on its own, and reports the one nearest to failing."""
    screenings = list(filter(None, (_screened(values, places) for places in sets)))
    if not screenings:
        return not_run(name, "it needs three or more values that are not all equal"), []
    worst = max(screenings, key=lambda each: each.statistic / each.critical)
    flagged = [place for each in screenings for place in each.flagged]
    check = judged(name, worst.statistic, worst.critical, not flagged, "maximum normed residual")
    return check, flagged


def _anderson_darling_sd(sizes: Sequence[int]) -> float:
    """Scholz and Stephens's standard deviation of the k-sample statistic, in their notation."""
    n, k = float(sum(sizes)), len(sizes)
    harmonic = np.cumsum(1 / np.arange(1, n))
    big_h, h = sum(1 / size for size in sizes), harmonic[-1]
    g = np.sum((h - harmonic[:-1]) / (n - np.arange(1, n - 1)))
    cubic = (
        (4 * g - 6) * (k - 1) + (10 - 6 * g) * big_h,
        (2 * g - 4) * k**2 + 8 * h * k + (2 * g - 14 * h - 4) * big_h - 8 * h + 4 * g - 6,
        (6 * h + 2 * g - 2) * k**2 + (4 * h - 4 * g + 6) * k + (2 * h - 6) * big_h + 4 * h,
        (2 * h + 6) * k**2 - 4 * h * k,
    )
    return math.sqrt(np.polyval(cubic, n) / ((n - 1) * (n - 2) * (n - 3)))


def batch_compatibility(parts: Sequence[Floats]) -> Diagnostic:
    """Scholz and Stephens's k-sample Anderson-Darling test with midranks, divided by k − 1."""
    name, k = BETWEEN_BATCHES, len(parts)
    distinct, ties = np.unique(np.concatenate(parts), return_counts=True)
    n = float(ties.sum())
    if n < 4 or n == k or len(distinct) < 2:
        return not_run(name, "it needs four values, not all equal, and a batch of two or more")
    midrank = np.cumsum(ties) - ties / 2
    weight = ties / (midrank * (n - midrank) - n * ties / 4)
    statistic = 0.0
    for part in parts:
        counts = np.bincount(np.searchsorted(distinct, part), minlength=len(distinct))
        gaps = n * (np.cumsum(counts) - counts / 2) - len(part) * midrank
        statistic += float(weight @ gaps**2) / len(part)
    statistic *= (n - 1) / n**2
    sd = _anderson_darling_sd(list(map(len, parts)))
    # Their interpolation of the standardised statistic's upper 2.5% point.
    critical = 1 + sd * (1.96 + 1.149 / math.sqrt(k - 1) - 0.391 / (k - 1)) / (k - 1)
    statistic /= k - 1
    return judged(name, statistic, critical, statistic <= critical, "k-sample Anderson-Darling")


def equal_variance(parts: Sequence[Floats], name: str = EQUAL_VARIANCE) -> Diagnostic:
    """Levene's test about medians."""
    from scipy.special import fdtrc, fdtri

    gaps = [np.abs(part - np.median(part)) for part in parts if len(part) > 1]
    k, n = len(gaps), sum(map(len, gaps))
    if k < 2:
        return not_run(name, "it needs two groups of two or more")
    within = sum(len(gap) * gap.var() for gap in gaps) / (n - k)
    overall = np.concatenate(gaps).mean()
    if within <= 1e-20 * overall**2:
        return not_run(name, "the distances from the medians don't vary within any group")
    f = sum(len(gap) * (gap.mean() - overall) ** 2 for gap in gaps) / (k - 1) / within
    critical = fdtri(k - 1, n - k, 1 - LEVEL)
    return judged(name, f, critical, f <= critical, "Levene's F", fdtrc(k - 1, n - k, f))


def goodness_of_fit(values: Floats, dist: DistributionName) -> Diagnostic:
    """The Anderson-Darling test, judged by the handbook's observed significance level."""
    name, law, n = f"{dist}_fit", distribution(dist), len(values)
    if n < 4 or not np.ptp(values):
        return not_run(name, "it needs four or more values that are not all equal")
    y = np.sort(law.to_axis(values))
    if dist == "weibull":
        found = fit(values, dist)
        z, correction = (y - found.mu) / found.sigma, 1 + 0.2 / n**0.5
        intercept, of_the_log, slope = -0.10, 1.24, 4.48
    else:
        z, correction = (y - y.mean()) / y.std(ddof=1), 1 + 4 / n - 25 / n**2
        intercept, of_the_log, slope = -0.48, 0.78, 4.58
    tails = np.log(np.maximum(law.tail(z) * law.tail(z, upper=True)[::-1], 1e-300))
    statistic = -n - (2 * np.arange(n) + 1) @ tails / n
    corrected = statistic * correction
    exponent = intercept + of_the_log * math.log(corrected) + slope * corrected
    osl = 1 / (1 + math.exp(min(exponent, 700)))
    detail = f"significance level of Anderson-Darling A² = {statistic:.4g}"
    return judged(name, osl, LEVEL, osl > LEVEL, detail, osl)
