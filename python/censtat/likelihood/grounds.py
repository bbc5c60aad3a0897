"""What a confidence bound rests on, as the core reports it and as people read it."""

from enum import IntEnum
from typing import Literal, TypeAlias

import numpy as np

from censtat import _core
from censtat.data.groups import Counts
from censtat.data.sample import Sample
from censtat.support.arguments import Array, Flags

Guarantee: TypeAlias = Literal["exact", "approximate"]
_CODES = _core.grounds_codes()


class Grounds(IntEnum):
    EXACT_INTEGRAL = _CODES["exact_integral"]
    APPROXIMATE_INTEGRAL = _CODES["approximate_integral"]
    # The normal quantile, for a likelihood-ratio or Wald bound.
    LARGE_SAMPLE_THEORY = _CODES["large_sample_theory"]
    SIMULATION = _CODES["simulation"]
    PIVOTAL_SIMULATION = _CODES["pivotal_simulation"]
    MANY_FAILURES = _CODES["many_failures"]
    TOO_LARGE_TO_SIMULATE = _CODES["too_large_to_simulate"]
    SUCCESS_RUN = _CODES["success_run"]
    NO_FAILURES = _CODES["no_failures"]
    RANK = _CODES["rank"]
    HANSON_KOOPMANS = _CODES["hanson_koopmans"]
    BETA_PRODUCT = _CODES["beta_product"]
    EXACT_FORMULA = _CODES["exact_formula"]
    APPROXIMATE_FORMULA = _CODES["approximate_formula"]
    RANDOM_BATCHES = _CODES["random_batches"]

    @property
    def guarantee(self) -> Guarantee:
        """Whether the true confidence is at least the stated one, or only near it."""
        return "exact" if self in _EXACT else "approximate"

    @classmethod
    def guarantees(cls, codes: Array) -> Array:
        """The `guarantee` of each of many grounds; "" where there is NaN for none."""
        words = np.array([*(grounds.guarantee for grounds in sorted(cls)), ""], dtype=object)
        return words[np.fmax(codes, -1).astype(np.int64)]


_EXACT = frozenset(
    {
        Grounds.EXACT_INTEGRAL,
        Grounds.PIVOTAL_SIMULATION,
        Grounds.SUCCESS_RUN,
        Grounds.NO_FAILURES,
        Grounds.RANK,
        Grounds.EXACT_FORMULA,
    }
)
TOO_LARGE_WARNING = (
    "the data are too large to simulate, yet have too few failures for large-sample theory; "
    "the likelihood ratio is used with an allowance, and its true confidence was not checked"
)
FEW_MEASURED_UNITS = 5
FEW_MEASURED_WARNING = (
    "fewer than five units lie outside the censored tail, and the bound lies on that tail's side; "
    "there its true confidence can be a point below the stated one, so measure more units"
)


def is_in_undercoverage_region(units: Sample | Counts, *, upper: bool) -> bool | Flags:
    """The region of the coverage map in which the calibrated bound clearly falls short.

    A failure that an inspection found counts like a measured one, though it has only a bound.
    """
    in_the_tail = units.n_right if upper else units.n_left
    others = units.n - in_the_tail
    return (others < FEW_MEASURED_UNITS) & (in_the_tail > others)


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
        "progressive": "units were withdrawn at failures (progressive Type II, or sudden death)",
        "type_1": "values were hidden beyond a fixed level (Type I)",
        "general": "units have their own levels or intervals, unrelated to their true values",
    }[sample.scheme]
