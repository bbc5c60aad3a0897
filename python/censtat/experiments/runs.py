"""An experiment's units gathered into runs, and each run completed by MMLP."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from censtat.data.coerce import SampleLike
from censtat.data.dataset import Dataset
from censtat.data.groups import Groups, crossed, group
from censtat.errors import InputError, NotTypeTwoError
from censtat.experiments.anova import REGRESS
from censtat.experiments.layout import ExperimentLayout
from censtat.experiments.mmlp import predict_largest
from censtat.likelihood.order_statistics import LARGEST_N
from censtat.likelihood.regression.design import ModelOptions
from censtat.likelihood.regression.factors import (
    Factors,
    declared_categories,
    level_name,
    with_factors,
)
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.messages import Message

_MOST_UNITS = 10_000_000
_TRY_REGRESS = Message("; use ", REGRESS, ", which takes any censoring")


class RunCensoring(NamedTuple):
    size: int
    n_hidden: int
    side: int


class Runs(NamedTuple):
    """One entry for each unit. A run is one combination of all the factors' levels."""

    data: Dataset
    layout: ExperimentLayout
    groups: Groups
    # The row of `data` that each unit comes from.
    rows: Integers
    # The exact value or the censoring level, and the censored side: −1, 0 or 1.
    values: Floats
    sides: Integers

    @classmethod
    def of(cls, factors: Factors, response: SampleLike, options: ModelOptions) -> "Runs":
        data, columns = with_factors(response, factors)
        sample = data.sample
        if sample.n > _MOST_UNITS:
            raise InputError(f"the response counts over {_MOST_UNITS:,} units", _TRY_REGRESS)
        rows = np.repeat(np.arange(len(sample.lower)), sample.count)
        of_units = {name: column[rows] for name, column in columns.items()}
        layout = ExperimentLayout.of(of_units, declared_categories(factors), options)
        key = crossed([factor.codes for factor in layout.as_given.values()])
        lower, upper = sample.lower[rows], sample.upper[rows]
        sides = np.isinf(upper).astype(np.int64) - np.isinf(lower)
        runs = cls(data, layout, group(key), rows, np.where(sides < 0, upper, lower), sides)
        intervals = (lower != upper) & (sides == 0)
        for run, (_, units) in enumerate(runs.groups.rows()):
            runs._check(run, units, bool(intervals[units].any()))
        return runs

    @property
    def predicted(self) -> Flags:
        return self.sides.astype(bool)

    @property
    def first_units(self) -> Integers:
        return self.groups.gathered(np.arange(len(self.rows)))[self.groups.starts[:-1]]

    def name(self, run: int) -> str:
        unit = self.first_units[run]
        settings = (
            f"{name}={level_name(f.levels[f.codes[unit]])}"
            for name, f in self.layout.as_given.items()
        )
        return f"run {run + 1} ({', '.join(settings)})"

    def _check(self, run: int, units: Integers, has_intervals: bool) -> None:
        sides, values = self.sides[units], self.values[units]
        side = sides[np.abs(sides).argmax()]
        exact = side * values[sides == 0]
        if has_intervals or (side and (sides == -side).any()):
            fault = "is not Type II censored: it has interval values, or both tails censored"
        elif not side:
            return
        elif len(exact) < 2:
            fault = "has fewer than two failures, which MMLP needs"
        elif not np.allclose(side * values[sides != 0], exact.max(), rtol=1e-12, atol=0):
            last = side * exact.max()
            fault = f"is not Type II censored: not all stopped at its last value, {last:g}"
        elif len(units) > LARGEST_N:
            fault = f"has over {LARGEST_N:,} units"
        else:
            return
        raise NotTypeTwoError(f"{self.name(run)} {fault}", _TRY_REGRESS)

    def require(self, ok: Flags, rule: str) -> None:
        if not ok.all():
            raise InputError(f"{self.data.describe_row(self.rows[ok.argmin()])}: {rule}")

    def completed(self, values: Floats) -> Floats:
        """`values`, which may be transformed, with each censored one predicted."""
        completed = values.copy()
        for _, units in self.groups.rows():
            hidden = self.sides[units] != 0
            if hidden.any():
                side = self.sides[units[hidden][0]]
                *_, predicted = predict_largest(side * values[units[~hidden]], len(units))
                completed[units[hidden]] = side * predicted
        return completed

    def by_censoring(self) -> dict[RunCensoring, Integers]:
        """The runs that stopped alike, as a row of units for each."""
        alike = defaultdict(list)
        for _, units in self.groups.rows():
            hidden = int(self.sides[units].sum())
            alike[RunCensoring(len(units), abs(hidden), int(np.sign(hidden)))].append(units)
        return {censoring: np.array(runs) for censoring, runs in alike.items()}

    def notes(self) -> list[str]:
        hidden = np.bincount(self.groups.codes(), self.predicted)
        notes = list(self.layout.notes)
        if hidden.any():
            notes.append(
                f"{hidden.sum():,.0f} of the {len(self.rows):,} values are MMLP predictions"
            )
        if single := int((hidden == 1).sum()):
            notes.append(
                f"{single} of the {len(hidden)} runs have one censored unit. There MMLP is plain "
                "substitution: the unit gets the run's last observed value"
            )
        return notes


def stopped_and_completed(draws: Floats, runs: Mapping[RunCensoring, Integers]) -> Floats:
    """Stops each row of normal values as the runs were stopped, and completes it in place."""
    for (size, n_hidden, side), units in runs.items():
        if n_hidden:
            observed = np.sort(draws[:, units])[..., : size - n_hidden]
            *_, predicted = predict_largest(observed, size)
            draws[:, units] = side * np.concatenate([observed, predicted], axis=-1)
    return draws
