"""All the diagnostics of one condition, for complete data or censored."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.errors import NoEstimateError
from censtat.likelihood.goodness_of_fit import Resamples
from censtat.support.arguments import Floats, Integers, plain
from censtat.support.table import Table
from censtat.tolerance.cmh17.diagnostics import complete
from censtat.tolerance.cmh17.diagnostics.censored import (
    censored_batches,
    censored_fit,
    censored_outliers,
)
from censtat.tolerance.cmh17.diagnostics.complete import Diagnostic, not_run, specimen_values
from censtat.tolerance.cmh17.factors import at_the_modified_cv

DISTRIBUTIONS = ("normal", "weibull", "lognormal")
OUTLIERS_WITHIN, OUTLIERS = "outliers_within_batch", "outliers"
BETWEEN_BATCHES, EQUAL_VARIANCE = "between_batch_variability", "equal_variance"
FIT_CHECKS = tuple(f"{dist}_fit" for dist in DISTRIBUTIONS)
NO_OUTLIERS = Table({"row": np.zeros(0, dtype=np.int64), "batch": [], "value": [], "check": []})


class Screen(NamedTuple):
    check: Diagnostic
    # The rows of the data that it flags.
    rows: Sequence[int] = ()


class Checker:
    """Runs each diagnostic when it is asked for."""

    def __init__(self, data: Dataset, seed: int) -> None:
        self.data, self.seed = data, seed
        labels = data.labels.get("batch")
        size = len(data.sample.lower)
        self.codes = np.zeros(size, dtype=np.int64) if labels is None else group(labels).codes()
        self.n_batches = 0 if labels is None else len(np.unique(self.codes[data.sample.count > 0]))

    @property
    def _why_no_batch_check(self) -> str | None:
        if self.n_batches > 1:
            return None
        return "there is one batch" if self.n_batches else "no batches were given"

    def fit(self, dist: str) -> Diagnostic:
        if dist != "normal" and not self.data.sample.positive:
            return not_run(f"{dist}_fit", "it needs values above 0")
        return self._fit(dist)

    def between_batches(self) -> Diagnostic:
        why_not = self._why_no_batch_check
        return not_run(BETWEEN_BATCHES, why_not) if why_not else self._between_batches()

    def equal_variance(self) -> Diagnostic:
        why_not = self._why_no_batch_check
        return not_run(EQUAL_VARIANCE, why_not) if why_not else self._equal_variance()

    def screens(self) -> tuple[Screen, Screen]:
        """For outliers within each batch, and over all."""
        overall = self._screen(OUTLIERS, np.zeros_like(self.codes))
        if why_not := self._why_no_batch_check:
            return Screen(not_run(OUTLIERS_WITHIN, why_not)), self._named(overall)
        return self._named(self._screen(OUTLIERS_WITHIN, self.codes)), self._named(overall)

    def _batch_of(self, row: int) -> object:
        labels = self.data.labels.get("batch")
        return None if labels is None else plain(labels[row])

    def _named(self, screen: Screen) -> Screen:
        names = [self.data.describe_row(row) for row in screen.rows]
        if self.n_batches:
            batches = map(self._batch_of, screen.rows)
            names = [f"{name} in batch {b}" for name, b in zip(names, batches, strict=True)]
        detail = "; ".join([screen.check.detail, *names])
        return screen._replace(check=replace(screen.check, detail=detail))

    def outlier_table(self, screens: Sequence[Screen]) -> Table:
        flagged = [(row, screen.check.name) for screen in screens for row in screen.rows]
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

    def _fit(self, dist: str) -> Diagnostic:
        raise NotImplementedError

    def _between_batches(self) -> Diagnostic:
        raise NotImplementedError

    def _equal_variance(self) -> Diagnostic:
        raise NotImplementedError

    def _screen(self, name: str, sets: Integers) -> Screen:
        """`sets` has a code for each row, and each set is screened on its own."""
        raise NotImplementedError


class CompleteChecker(Checker):
    """With `modified_cv`, all but the screens for outliers look at the stretched values."""

    def __init__(self, data: Dataset, seed: int, *, modified_cv: bool = False) -> None:
        super().__init__(data, seed)
        self.values = specimen_values(data.sample)
        self.rows = np.arange(len(self.codes)).repeat(data.sample.count)
        self.parts: list[Floats] = [self.values[own] for own in self._members(self.codes)]
        if modified_cv:
            self.parts = at_the_modified_cv(self.parts)

    def _members(self, sets: Integers) -> list[Integers]:
        return [places for _, places in group(sets[self.rows]).rows()]

    def _fit(self, dist: str) -> Diagnostic:
        values = np.concatenate(self.parts)
        if dist != "normal" and values.min() <= 0:
            return not_run(f"{dist}_fit", "it needs values above 0")
        return complete.goodness_of_fit(values, dist)

    def _between_batches(self) -> Diagnostic:
        return complete.batch_compatibility(self.parts)

    def _equal_variance(self) -> Diagnostic:
        return complete.equal_variance(self.parts)

    def _screen(self, name: str, sets: Integers) -> Screen:
        check, places = complete.outliers(name, self.values, self._members(sets))
        return Screen(check, self.rows[places].tolist())


class CensoredChecker(Checker):
    @cached_property
    def _replicas(self) -> dict[str, Resamples | NoEstimateError]:
        sample, found = self.data.sample, dict[str, Resamples | NoEstimateError]()
        for dist in DISTRIBUTIONS if sample.positive else ("normal",):
            try:
                found[dist] = Resamples.of(sample, self.codes, dist, self.seed)
            except NoEstimateError as error:
                found[dist] = error
        return found

    @cached_property
    def _fits(self) -> dict[str, Diagnostic]:
        return {
            dist: censored_fit(own)
            if isinstance(own, Resamples)
            else not_run(f"{dist}_fit", str(own))
            for dist, own in self._replicas.items()
        }

    def _fit(self, dist: str) -> Diagnostic:
        return self._fits[dist]

    def _between_batches(self) -> Diagnostic:
        """Under the distribution that would be used, or else the likeliest."""
        fitted = {dist: own for dist, own in self._replicas.items() if isinstance(own, Resamples)}
        if not fitted:
            return not_run(BETWEEN_BATCHES, self._fits["normal"].detail)
        likeliest = max(fitted, key=lambda dist: fitted[dist].fit.loglik)
        return censored_batches(fitted[best_fit(self._fits) or likeliest])

    def _equal_variance(self) -> Diagnostic:
        return not_run(EQUAL_VARIANCE, "it is for complete data")

    def _screen(self, name: str, sets: Integers) -> Screen:
        return Screen(*censored_outliers(name, self.data.sample, sets, self.seed))


def checker_of(data: Dataset, seed: int) -> Checker:
    is_complete = data.sample.n_exact == data.sample.n
    return CompleteChecker(data, seed) if is_complete else CensoredChecker(data, seed)


def best_fit(fits: dict[str, Diagnostic]) -> str | None:
    """The normal if it is accepted; else one that the user accepted, or the higher p."""

    def standing(dist: str) -> tuple[bool, bool, float]:
        return dist == "normal", fits[dist].status == "overridden", np.nan_to_num(fits[dist].p)

    return max((dist for dist in fits if fits[dist].is_accepted), key=standing, default=None)
