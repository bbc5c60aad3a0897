"""One test condition's data, complete or censored, with the diagnostics that suit them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.errors import NoEstimateError
from censtat.likelihood.goodness_of_fit import Resamples
from censtat.support.arguments import Floats, Integers, plain
from censtat.support.choices import AllowablesMethod, DistributionName
from censtat.support.parallel import DEFAULT_SEED
from censtat.support.table import Table
from censtat.tolerance.basis_result import BasisRequest
from censtat.tolerance.cmh17.batch_count import count_batches
from censtat.tolerance.cmh17.diagnostics import censored, complete, power
from censtat.tolerance.cmh17.diagnostics.complete import (
    BETWEEN_BATCHES,
    EQUAL_VARIANCE,
    OUTLIERS,
    OUTLIERS_WITHIN,
    Diagnostic,
    not_run,
    overridden,
    specimen_values,
)
from censtat.tolerance.cmh17.factors import at_the_modified_cv, modified_sd

FIT_CHECKS: dict[str, DistributionName] = {
    "normal_fit": "normal",
    "weibull_fit": "weibull",
    "lognormal_fit": "lognormal",
}
CHECKS = (OUTLIERS_WITHIN, BETWEEN_BATCHES, EQUAL_VARIANCE, OUTLIERS, *FIT_CHECKS)
NO_OUTLIERS = Table({"row": np.zeros(0, dtype=np.int64), "batch": [], "value": [], "check": []})


class FlowOptions(NamedTuple):
    """The options of `allowables`, as they apply to one condition."""

    seed: int = DEFAULT_SEED
    threads: int | None = None
    # The user's reasons, by the names of the diagnostics.
    overrides: Mapping[str, str] = {}
    method: AllowablesMethod | None = None
    modified_cv: bool = False

    def request(self, content: float) -> BasisRequest:
        return BasisRequest(content, 0.95, upper=False, seed=self.seed, threads=self.threads)


def best_fit(check: Callable[[str], Diagnostic]) -> DistributionName | None:
    """The normal if it is accepted; else one that the user accepted, or the higher p."""
    if check("normal_fit").is_accepted:
        return "normal"

    def preference(name: str) -> tuple[bool, float]:
        return check(name).status == "overridden", np.nan_to_num(check(name).p)

    accepted = [name for name in FIT_CHECKS if check(name).is_accepted]
    return FIT_CHECKS[max(accepted, key=preference)] if accepted else None


class Condition:
    """Each diagnostic is run when it is first needed, since those of censored data simulate.

    With `modified_cv`, all but the screens for outliers look at values stretched to that CV.
    """

    def __init__(self, data: Dataset, options: FlowOptions, *, modified_cv: bool = False) -> None:
        self.data, self.options, self.modified_cv = data, options, modified_cv
        sample, labels = data.sample, data.labels.get("batch")
        self.is_complete = sample.n_exact == sample.n
        self._batch_codes: Integers = np.zeros(len(sample.lower), dtype=np.int64)
        self.n_batches = 0
        # Those of them that count toward a minimum.
        self.batch_count = count_batches(data)
        if labels is not None:
            self._batch_codes = group(labels).codes()
            self.n_batches = len(np.unique(self._batch_codes[sample.count > 0]))
        self._checks: dict[str, Diagnostic] = {}
        self._outlier_rows: dict[str, list[int]] = {}
        self._resamples: dict[DistributionName, Resamples] = {}

    @cached_property
    def values(self) -> Floats:
        """Each specimen's value. This and the next three are for complete data."""
        return specimen_values(self.data.sample)

    @cached_property
    def mean(self) -> float:
        return float(self.values.mean())

    @cached_property
    def sd(self) -> float:
        if self.modified_cv:
            return modified_sd(self.values)
        return float(self.values.std(ddof=1)) if np.ptp(self.values) else 0.0

    @cached_property
    def batches(self) -> list[Floats]:
        """Each batch's values, as the diagnostics see them."""
        batches = [self.values[specimens] for specimens in self._specimens_by(self._batch_codes)]
        return at_the_modified_cv(batches) if self.modified_cv else batches

    def check(self, name: str) -> Diagnostic:
        """One of the `CHECKS`, with the user's override."""
        return overridden(self._before_overrides(name), self.options.overrides)

    def outliers(self) -> Table:
        screens = [self.check(name).name for name in (OUTLIERS_WITHIN, OUTLIERS)]
        flagged = [(row, name) for name in screens for row in self._outlier_rows.get(name, [])]
        if not flagged:
            return NO_OUTLIERS
        rows, sample = [row for row, _ in flagged], self.data.sample
        return Table(
            {
                "row": self.data.origin.row_numbers[rows],
                "batch": list(map(self._batch_of, rows)),
                "value": np.where(np.isfinite(sample.lower), sample.lower, sample.upper)[rows],
                "check": [name for _, name in flagged],
            }
        )

    def rounding_warning(self) -> str | None:
        """Stretching to the modified CV leaves the ties, so the warning holds there too."""
        sensitive = (OUTLIERS_WITHIN, OUTLIERS, "normal_fit")
        if self.is_complete and any(self.check(name).status == "failed" for name in sensitive):
            return power.rounding_warning(self.values)
        return None

    def _specimens_by(self, codes: Integers) -> list[Integers]:
        """The places in `values` of each set of specimens, from a code for each row."""
        return [places for _, places in group(codes.repeat(self.data.sample.count)).rows()]

    def _batch_of(self, row: int) -> object:
        return plain(self.data.labels["batch"][row]) if self.n_batches else None

    def _before_overrides(self, name: str) -> Diagnostic:
        if name not in self._checks:
            check = self._run(name)
            if check.status == "passed" and (why := self._why_it_could_not_fail(name)):
                check = power.without_power(check, why)
            self._checks[name] = check
        return self._checks[name]

    def _why_it_could_not_fail(self, name: str) -> str | None:
        sample, codes = self.data.sample, self._batch_codes
        if name in (OUTLIERS, OUTLIERS_WITHIN):
            sets = codes if name == OUTLIERS_WITHIN else np.zeros_like(codes)
            return power.why_no_outlier_can_show(sample, sets)
        if name == BETWEEN_BATCHES and self.is_complete:
            return power.why_no_batches_can_differ(self.batches)
        return None if name == EQUAL_VARIANCE else power.why_no_fit_can_fail(sample)

    def _run(self, name: str) -> Diagnostic:
        if name in FIT_CHECKS:
            return self._fit(name, FIT_CHECKS[name])
        if name == OUTLIERS:
            return self._screen(name, np.zeros_like(self._batch_codes))
        if self.n_batches < 2:
            why = "there is one batch" if self.n_batches else "no batches were given"
            return not_run(name, why)
        if name == OUTLIERS_WITHIN:
            return self._screen(name, self._batch_codes)
        if name == BETWEEN_BATCHES:
            return self._between_batches()
        if self.is_complete:
            return complete.equal_variance(self.batches)
        return not_run(name, "it is for complete data")

    def _fit(self, name: str, dist: DistributionName) -> Diagnostic:
        sample, options = self.data.sample, self.options
        is_positive = sample.positive
        if self.modified_cv:
            is_positive = is_positive and all(batch.min() > 0 for batch in self.batches)
        if dist != "normal" and not is_positive:
            return not_run(name, "it needs values above 0")
        if self.is_complete:
            return complete.goodness_of_fit(np.concatenate(self.batches), dist)
        try:
            resamples = Resamples.of(sample, self._batch_codes, dist, options.seed, options.threads)
        except NoEstimateError as error:
            return not_run(name, str(error))
        self._resamples[dist] = resamples
        return censored.censored_fit(resamples)

    def _between_batches(self) -> Diagnostic:
        """Censored batches are compared under the best fit, or else under the likeliest."""
        if self.is_complete:
            return complete.batch_compatibility(self.batches)
        if dist := best_fit(self._before_overrides):
            return censored.censored_batches(self._resamples[dist])
        if not self._resamples:
            return not_run(BETWEEN_BATCHES, self.check("normal_fit").detail)
        likeliest = max(self._resamples.values(), key=lambda resamples: resamples.fit.loglik)
        return censored.censored_batches(likeliest)

    def _screen(self, name: str, codes: Integers) -> Diagnostic:
        """Each set of rows that share a code is screened for outliers on its own."""
        sample, options = self.data.sample, self.options
        if self.is_complete:
            check, places = complete.outliers(name, self.values, self._specimens_by(codes))
            rows = np.arange(len(codes)).repeat(sample.count)[places].tolist()
        else:
            check, rows = censored.censored_outliers(
                name, sample, codes, options.seed, options.threads
            )
        self._outlier_rows[name] = rows
        details = [check.detail]
        for row in rows:
            batch = f" in batch {self._batch_of(row)}" if self.n_batches else ""
            details.append(self.data.describe_row(row) + batch)
        return replace(check, detail="; ".join(details))
