"""Several distributions fitted to one sample, side by side."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.errors import CenstatError, NoEstimateError, warn
from censtat.likelihood.distributions import DISTRIBUTIONS
from censtat.likelihood.fit import Fit, fit, fitted_quantile
from censtat.likelihood.goodness_of_fit import Resamples, SimulatedPValue, anderson_darling
from censtat.support import arguments
from censtat.support.arguments import refusal
from censtat.support.choices import DistributionName
from censtat.support.messages import Message
from censtat.support.parallel import Seed, seed_from
from censtat.support.result import PlottedTable
from censtat.support.table import shown

_DistributionNames: TypeAlias = DistributionName | Literal["all"] | Iterable[DistributionName]
# Fits whose AIC lie within this of each other can't be told apart.
_CLOSE_AIC = 4.0
# Two fits answer differently if the odds of lying below one value differ by this factor.
_DIFFERENT_ODDS = 1.25
_QUANTILES = {"B10": 0.1, "B1": 0.01, "median": 0.5}


class Comparison(PlottedTable):
    """A row for each distribution, lowest AIC first. Its plot is their probability plots.

    `p` is that of the Anderson-Darling test, simulated under the same censoring and rounding,
    with its Monte Carlo error `p_se`. `b10` is the 10% quantile. A distribution without a fit has
    a `reason`.

    Attributes
    ----------
    fits : dict of Fit
    notes : tuple of str
    """

    title = "Distributions, best first"
    fits: dict[str, Fit]


class _ComparisonRow(NamedTuple):
    dist: DistributionName
    loglik: float = math.nan
    aic: float = math.nan
    p: float = math.nan
    p_se: float = math.nan
    b10: float = math.nan
    reason: str = ""


def _row(data: Dataset, found: Fit, seed: int, threads: int | None) -> _ComparisonRow:
    row = _ComparisonRow(
        found.dist, found.loglik, found.aic, b10=float(fitted_quantile(found, 0.1))
    )
    try:
        one_batch = np.zeros(len(data.sample.lower), dtype=np.int64)
        resamples = Resamples.of(data.sample, one_batch, found.dist, seed, threads)
        test = SimulatedPValue.of(anderson_darling(resamples))
    except NoEstimateError as error:
        return row._replace(reason=Message("no test of fit: ", error.message))
    return row._replace(p=test.p, p_se=test.se)


def _disagree(best: Fit, other: Fit, share: float) -> bool:
    theirs = float(other.cdf(fitted_quantile(best, share)))
    own_odds, their_odds = share * (1 - theirs), theirs * (1 - share)
    return max(own_odds, their_odds) > _DIFFERENT_ODDS * min(own_odds, their_odds)


def _ambiguity_notes(fits: list[Fit]) -> list[str]:
    best = fits[0]
    close = [found for found in fits if found.aic < best.aic + _CLOSE_AIC]
    for name, share in _QUANTILES.items():
        if any(_disagree(best, other, share) for other in close):
            answers = ", ".join(
                f"{found.dist} {shown(fitted_quantile(found, share))}" for found in close
            )
            return [
                f"the data can't tell these apart (their AIC differ by under {_CLOSE_AIC:g}), yet "
                f"their {name} differs: {answers}. Choose by the failure's physics, or take the "
                "more cautious"
            ]
    return []


def _names(dists: _DistributionNames) -> list[DistributionName]:
    given = [dists] if isinstance(dists, str) else list(dists)
    if given == ["all"]:
        return list(DISTRIBUTIONS)
    if not given:
        raise refusal("dists", " must name at least one distribution, or be 'all'")
    return list(dict.fromkeys(arguments.choice(name, "dists", DISTRIBUTIONS) for name in given))


def compare(
    sample: SampleLike,
    dists: _DistributionNames = "all",
    *,
    rng: Seed = None,
    threads: int | None = None,
) -> Comparison:
    """Fit several distributions, and rank them by AIC.

    Parameters
    ----------
    sample
        As for `fit`.
    dists : list of str, or "all"
    rng, threads
        For the simulated tests of fit. The seed is fixed if left out.

    Returns
    -------
    Comparison
        A table of dist, loglik, aic, p, p_se, b10 and reason.

    Raises
    ------
    InputError, NoEstimateError
        As for `fit`, if no distribution can be fitted.

    References
    ----------
    Burnham and Anderson, *Model Selection and Multimodel Inference* (2002), for reading AIC.

    Examples
    --------
    >>> compare(["3", "5", "9", "20", "41", ">100"], ["normal", "lognormal"])["dist"].tolist()
    ['lognormal', 'normal']
    """
    data, seed = as_dataset(sample), seed_from(rng)
    fits, failures = [], {}
    for name in _names(dists):
        try:
            fits.append(fit(data, name, threads=threads))
        except CenstatError as error:
            failures[name] = error
    if not fits:
        raise next(iter(failures.values()))
    fits.sort(key=lambda found: found.aic)
    rows = [_row(data, found, seed, threads) for found in fits]
    notes = _ambiguity_notes(fits)
    if all(row.p <= 0.05 for row in rows):
        notes.append("none of these fits at the 5% level, so the best of them may mislead too")
    for name, failure in failures.items():
        rows.append(_ComparisonRow(name, reason=str(failure)))
        warn(f"there is no {name} fit: ", failure.message)
    table = Comparison(dict(zip(_ComparisonRow._fields, zip(*rows, strict=True), strict=True)))
    table.fits, table.notes = {found.dist: found for found in fits}, tuple(notes)
    return table
