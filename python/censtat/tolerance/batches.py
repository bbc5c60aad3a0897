"""Bounds for batches that differ: the ANOVA method, and random batches for censored data."""

import math
from dataclasses import replace
from typing import NamedTuple, cast, get_args

import numpy as np

from censtat import _core
from censtat.data.dataset import Dataset
from censtat.data.groups import Groups
from censtat.errors import InputError, NoEstimateError
from censtat.likelihood.distributions import NORMAL
from censtat.likelihood.grounds import Grounds
from censtat.support import arguments
from censtat.support.arguments import Floats
from censtat.support.choices import (
    BasisDistribution,
    BatchMethod,
)
from censtat.support.messages import Message, Option
from censtat.tolerance.basis_result import Basis, BasisRequest, Working, basis_result
from censtat.tolerance.cmh17.batch_count import count_batches
from censtat.tolerance.cmh17.diagnostics.complete import specimen_values
from censtat.tolerance.cmh17.factors import law_for_method, require_complete, tolerance_factor
from censtat.tolerance.variance_components import RandomBatchFigures

BATCH_METHODS = get_args(BatchMethod)
_BATCHES_TO_CERTIFY = 5


def values_by_group(data: Dataset, groups: Groups) -> list[Floats]:
    """Each group's values, for complete data."""
    parts = [specimen_values(data.sample, rows) for _, rows in groups.rows()]
    for label, part in zip(groups.labels, parts, strict=True):
        if not len(part):
            raise InputError(f"the group {arguments.plain(label)!r} has only counts of zero")
    return parts


def _with_few_batches_noted(found: Basis, data: Dataset) -> Basis:
    if (batches := count_batches(data)).counted >= _BATCHES_TO_CERTIFY:
        return found
    method = "the ANOVA method" if found.method == "anova" else "this method"
    note = f"{method} needs {_BATCHES_TO_CERTIFY} batches to certify a value, and has {batches}"
    return replace(found, label=f"{found.label} estimate", notes=(*found.notes, note))


class _MeanSquares(NamedTuple):
    n: int
    batches: int
    mean: float
    between: float
    within: float
    effective_size: float

    @classmethod
    def of(cls, parts: list[Floats]) -> "_MeanSquares":
        sizes, means = np.array(list(map(len, parts))), np.array([part.mean() for part in parts])
        n, batches = int(sizes.sum()), len(parts)
        if batches < 2 or n == batches:
            raise NoEstimateError(
                "the ANOVA method needs two or more batches, one of them with two or more "
                "specimens; otherwise leave out ",
                Option("method", "anova"),
            )
        if not np.ptp(np.concatenate(parts)):
            raise NoEstimateError("all the values are equal, so there is no spread to bound")
        mean = float(sizes @ means) / n
        squares = sum(len(part) * float(part.var()) for part in parts if np.ptp(part))
        return cls(
            n=n,
            batches=batches,
            mean=mean,
            between=float(sizes @ (means - mean) ** 2) / (batches - 1),
            within=squares / (n - batches),
            effective_size=(n - float(sizes @ sizes) / n) / (batches - 1),
        )

    @property
    def sd(self) -> float:
        size = self.effective_size
        return math.sqrt(self.between / size + (size - 1) / size * self.within)

    def factor(self, request: BasisRequest) -> float:
        """Vangel's T: between the k of all the specimens, and that of the batches' means."""
        of_specimens = tolerance_factor(self.n, self.n - 1, request)
        if self.between <= self.within:
            return of_specimens
        of_batches = tolerance_factor(self.batches, self.batches - 1, request)
        root = self.effective_size**-0.5
        weight = math.sqrt(self.between) * root / self.sd
        mixed = of_specimens - of_batches * root + (of_batches - of_specimens) * weight
        return float(mixed / (1 - root))


def anova_basis(data: Dataset, dist: BasisDistribution, request: BasisRequest) -> Basis:
    law = law_for_method(data, dist, "anova")
    advice = Message("use ", Option("method", "random_batches"), ", or allowables")
    require_complete(data, "the ANOVA method", advice)
    squares = _MeanSquares.of(list(map(law.to_axis, values_by_group(data, data.groups("batch")))))
    factor, spread = squares.factor(request), request.sign * squares.sd
    formula = f"mean {request.symbol} T × S"
    figures = {
        "mean": squares.mean,
        "MSB": squares.between,
        "MSE": squares.within,
        "n′": squares.effective_size,
        "S": squares.sd,
        "T": factor,
    }
    found = basis_result(
        data.sample,
        dist,
        request,
        method="anova",
        grounds=Grounds.APPROXIMATE_FORMULA,
        value=law.from_axis(squares.mean + factor * spread),
        estimate=law.from_axis(float(squares.mean + NORMAL.quantile(request.content) * spread)),
        working=Working(
            f"{f'exp({formula})' if law.logged else formula}, where S² = (MSB + (n′ − 1) MSE) / n′",
            figures,
        ),
    )
    return _with_few_batches_noted(found, data)


def random_batches_basis(data: Dataset, dist: BasisDistribution, request: BasisRequest) -> Basis:
    law, groups = law_for_method(data, dist, "random_batches"), data.groups("batch")
    columns = groups.columns(data.sample)
    found = _core.random_batches(columns, groups.starts, law, request._replace(method=None))
    formula = f"mean {request.symbol} k × √(SD between² + SD within²)"
    figures = RandomBatchFigures(data, law, found["value"], request.sign)
    bound = basis_result(
        data.sample,
        dist,
        request,
        method="random_batches",
        grounds=Grounds.RANDOM_BATCHES,
        value=law.from_axis(found["value"]),
        estimate=law.from_axis(found["estimate"]),
        working=Working(
            f"exp({formula}), all of ln x" if law.logged else formula,
            cast("dict[str, float]", figures),
        ),
    )
    return _with_few_batches_noted(bound, data)
