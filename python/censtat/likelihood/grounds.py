"""What a confidence bound rests on, as the core reports it and as people read it."""

from enum import IntEnum
from typing import Any

import numpy as np

from censtat.data.groups import Counts
from censtat.data.sample import Sample
from censtat.support.arguments import Array


class Grounds(IntEnum):
    EXACT_AREA = 0
    AREA = 1
    # The normal quantile, for a likelihood-ratio or Wald bound.
    LARGE_SAMPLE_THEORY = 2
    SIMULATION = 3
    PIVOTAL_SIMULATION = 4
    MANY_FAILURES = 5
    TOO_LARGE_TO_SIMULATE = 6
    SUCCESS_RUN = 7
    NO_FAILURES = 8
    RANK = 9
    HANSON_KOOPMANS = 10
    BETA_PRODUCT = 11
    # The package's own closed forms.
    EXACT_FORMULA = 12
    APPROXIMATE_FORMULA = 13
    RANDOM_BATCHES = 14

    @property
    def guarantee(self) -> str:
        """Whether the true confidence is at least the stated one, or only near it."""
        return "exact" if self in _EXACT else "approximate"

    @classmethod
    def guarantees(cls, codes: Array) -> Array:
        """The `guarantee` of each of many grounds; "" where there is NaN for none."""
        words = np.array([*(grounds.guarantee for grounds in cls), ""], dtype=object)
        return words[np.nan_to_num(codes, nan=-1).astype(np.int64)]


_EXACT = frozenset(
    {
        Grounds.EXACT_AREA,
        Grounds.PIVOTAL_SIMULATION,
        Grounds.SUCCESS_RUN,
        Grounds.NO_FAILURES,
        Grounds.RANK,
        Grounds.EXACT_FORMULA,
    }
)
TOO_LARGE = (
    "the data are too large to simulate, yet have too few failures for large-sample theory; "
    "the likelihood ratio is used with an allowance, and its true confidence was not checked"
)
FEW = 5
FEW_MEASURED = (
    "fewer than five units were measured, and the bound lies on the side of the hidden ones; "
    "there its true confidence can be a point below the stated one, so measure more units"
)


def reaches_far_from_few_values(units: Sample | Counts, *, upper: bool) -> Any:
    """The region of the coverage map in which the calibrated bound clearly falls short."""
    hidden_on_that_side = units.n_right if upper else units.n_left
    measured = units.n_exact + units.n_interval
    return (measured < FEW) & (hidden_on_that_side > measured)


def censoring_in_words(sample: Sample) -> str:
    """How the censoring arose."""
    sites = sample.censoring.sites
    if sample.scheme == "weakest_of":
        return f"each specimen ended at the weakest of its {sample.n // sample.n_exact} sites"
    if sites > 1:
        return f"each specimen ended at the weakest of its {sites} sites, or was stopped"
    return {
        "complete": "every value was measured",
        "strongest_of": "each value is the highest of several",
        "type_2": "the test stopped at a failure (Type II)",
        "type_1": "values were hidden beyond a fixed level (Type I)",
        "general": "units have their own levels or intervals, unrelated to their true values",
    }[sample.scheme]
