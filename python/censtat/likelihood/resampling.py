"""Simulated tests: those of a stated plan, and parametric resamples of a fitted sample."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from censtat import _core
from censtat.data.sample import Columns
from censtat.likelihood.distributions import Distribution
from censtat.likelihood.fit import Fit
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.parallel import job


class RankBlock(NamedTuple):
    """Units of neighbouring ranks, which are measured or hidden together."""

    units: int
    hidden: bool
    # Others, taken at random from those still on test at the last of these failures.
    withdrawn: int = 0


class Cohort(NamedTuple):
    """Units that share one censoring level."""

    units: int
    level: float


class PlannedTest(NamedTuple):
    """A test of units from the standard law. Give `runs`, `cohorts`, or `specimens`."""

    # Toward the side that is hidden. A hidden run ends at its neighbours, or halfway to them.
    runs: Sequence[RankBlock] = ()
    ends_midway: bool = False
    cohorts: Sequence[Cohort] = ()
    hides_upper: bool = True
    # Rising times, between which alone a cohort's values are known.
    inspections: Sequence[float] = ()
    specimens: int = 0
    sites: int = 1
    # The step that values are rounded to, in the data's units.
    resolution: float | None = None


class Estimates(NamedTuple):
    """One of each for each test; NaN where it has no maximum."""

    mu: Floats
    sigma: Floats
    loglik: Floats


class SimulatedTests(NamedTuple):
    """The rows of many tests, on the axis of the standard law."""

    lower: Floats
    upper: Floats
    count: Integers  # type: ignore[assignment]
    strata: Integers
    # Where each test's rows begin, and where the last one's end.
    starts: Integers
    # How many threads fit them.
    threads: int | None = None

    @classmethod
    def planned(
        cls, law: Distribution, test: PlannedTest, reps: int, seed: int
    ) -> "SimulatedTests":
        return cls(**_core.draw_tests(law.law, test, reps, seed))

    @classmethod
    def observed_and_resampled(
        cls, fit: Fit, strata: Integers, reps: int, seed: int
    ) -> "SimulatedTests":
        """The fit's own sample, and then samples from the fit that arise in the same way.

        Values that are rounded enough to matter come as the intervals that they stand for.
        """
        return cls(**_core.resample(fit, strata.astype(np.int64), reps, seed))

    @property
    def test_of_each_row(self) -> Integers:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def fitted(self, law: Distribution, rows: Flags | None = None) -> Estimates:
        """The fit of each test, or of the given rows of it."""
        count = self.count if rows is None else self.count * rows
        columns = Columns(self.lower, self.upper, count)
        with job(self.threads) as work:
            found = _core.fit_many(columns, self.starts, law.standardised(), work)
        return Estimates(*(found["columns"][name] for name in Estimates._fields))


def standard_draws(law: Distribution, shape: tuple[int, int], seed: int) -> Floats:
    """Independent values of the standard law, which depend on the seed alone."""
    return _core.standard_draws(law.law, shape[0] * shape[1], seed).reshape(shape)
