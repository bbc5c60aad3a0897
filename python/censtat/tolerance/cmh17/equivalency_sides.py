"""The two sides of a test of equivalency, each reduced to its n, mean, SD and minimum."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.data.sample import Sample
from censtat.errors import InputError
from censtat.support import arguments
from censtat.support.messages import Option
from censtat.support.table import shown
from censtat.tolerance.cmh17.diagnostics.complete import batch_compatibility, specimen_values
from censtat.tolerance.cmh17.specimens import SIGN_ADVICE, as_magnitudes, normalised

ValuesOrFigures: TypeAlias = SampleLike | Mapping[str, float]
# One number or column, or a pair: the qualification's and the new specimens'.
ForEachSide: TypeAlias = ArrayLike | tuple[ArrayLike | None, ArrayLike | None] | None
# No lot's mean is under a half of its qualification's, or half as much again. The nearest units,
# the pound and the kilogram, are 2.2 apart.
_PLAUSIBLE_RATIOS = (0.5, 1.5)
_SDS_BEYOND_CHANCE = 3


class FigureRange(NamedTuple):
    """The least and the most that a figure can be. They differ only under censoring."""

    least: float = math.nan
    most: float = math.nan

    def is_within(self, low: float, high: float) -> bool | None:
        """None if that depends on the censored values."""
        if low <= self.least and self.most <= high:
            return True
        return False if self.most < low or self.least > high else None

    def __str__(self) -> str:
        if self.least == self.most or math.isnan(self.least):
            return shown(self.least)
        if math.isinf(self.least) and math.isinf(self.most):
            return "unknown"
        if math.isinf(self.most):
            return f"at least {shown(self.least)}"
        start = "at most" if math.isinf(self.least) else f"{shown(self.least)} to"
        return f"{start} {shown(self.most)}"


class SummaryFigures(NamedTuple):
    """One side of the test."""

    n: int | None
    mean: FigureRange = FigureRange()
    sd: FigureRange = FigureRange()
    minimum: FigureRange = FigureRange()
    # The specimens as they were given, and as they are compared: as magnitudes, and normalised.
    given: Dataset | None = None
    compared: Dataset | None = None
    has_signs_dropped: bool = False

    @property
    def is_normalised(self) -> bool:
        return self.compared is not None and "normalised by" in self.compared.labels

    @property
    def batches_differ(self) -> bool:
        """By the handbook's test, for complete values whose batches are known."""
        data = self.compared
        if data is None or "batch" not in data.labels:
            return False
        batches = [specimen_values(data.sample, rows) for _, rows in data.groups("batch").rows()]
        batches = list(filter(len, batches))
        return len(batches) > 1 and batch_compatibility(batches).status == "failed"


def _figures_as_magnitudes(
    figures: dict[str, float], name: str, magnitude: bool | None
) -> dict[str, float]:
    negative = [key for key, value in figures.items() if value < 0]
    if not negative or magnitude is False:
        return figures
    if magnitude is None:
        raise InputError(f"{name}: its {negative[0]} is negative, and ", SIGN_ADVICE)
    if figures["mean"] > 0 or abs(figures.get("min", 0)) > abs(figures["mean"]):
        raise InputError(f"{name}: for magnitudes, its min must be the value that is nearest to 0")
    return {key: abs(value) for key, value in figures.items()}


def _of_a_mapping(
    given: Mapping[str, float], name: str, needed: tuple[str, ...], magnitude: bool | None
) -> SummaryFigures:
    for key in given:
        arguments.choice(key, name, ("n", "mean", "sd", "min"))
    if missing := [key for key in needed if given.get(key) is None]:
        raise InputError(f"{name} needs its {' and '.join(missing)} for this test")
    checks = {"mean": arguments.number, "sd": arguments.positive, "min": arguments.number}
    written = {
        key: check(given[key], f"{name}, {key}")
        for key, check in checks.items()
        if given.get(key) is not None
    }
    figures = _figures_as_magnitudes(written, name, magnitude)
    if figures.get("min", -math.inf) > figures["mean"]:
        raise InputError(f"{name}: its min is above its mean")
    n = None if given.get("n") is None else arguments.whole(given["n"], f"{name}, n", 2)
    mean, sd, minimum = (figures.get(key, math.nan) for key in checks)
    return SummaryFigures(
        n,
        FigureRange(mean, mean),
        FigureRange(sd, sd),
        FigureRange(minimum, minimum),
        has_signs_dropped=figures != written,
    )


def _of_values(sample: Sample, name: str) -> SummaryFigures:
    if sample.censoring.sites > 1:
        raise InputError(f"{name}: compare the specimens' own values, without sites")
    if sample.n < 2:
        raise InputError(f"{name} needs two or more values")
    used = sample.count > 0
    lower, upper, count = sample.lower[used], sample.upper[used], sample.count[used]
    mean = FigureRange(float(count @ lower / sample.n), float(count @ upper / sample.n))
    widest = math.inf
    if math.isfinite(mean.most - mean.least):
        middle = (mean.least + mean.most) / 2
        farthest = np.maximum(np.abs(lower - middle), np.abs(upper - middle))
        widest = math.sqrt(count @ farthest**2 / (sample.n - 1))
    sd = FigureRange(widest if sample.n_exact == sample.n else 0.0, widest)
    return SummaryFigures(sample.n, mean, sd, FigureRange(float(lower.min()), float(upper.min())))


def summary_figures(
    side: Dataset | Mapping[str, float],
    name: str,
    needed: tuple[str, ...],
    magnitude: bool | None,
    nominal_ply: float | None,
) -> SummaryFigures:
    """A side without thicknesses is taken as normalised already."""
    if isinstance(side, Mapping):
        return _of_a_mapping(side, name, needed, magnitude)
    try:
        magnitudes = as_magnitudes(side, magnitude)
        compared = normalised(magnitudes, nominal_ply) if has_thickness(side) else magnitudes
    except InputError as error:
        raise InputError(f"{name}: ", error.message) from None
    return _of_values(compared.sample, name)._replace(
        given=side, compared=compared, has_signs_dropped=magnitudes is not side
    )


def has_thickness(side: object) -> bool:
    return isinstance(side, Dataset) and "thickness" in side.labels


def _for_each_side(given: ForEachSide, name: str, have_values: list[bool]) -> list[object]:
    if isinstance(given, tuple | list) and len(given) == 2:
        could_be_two_specimens = not all(have_values) and all(map(np.isscalar, given))
        if not could_be_two_specimens:
            return list(given)
    if all(have_values) and given is not None and not np.isscalar(given):
        raise arguments.refusal(name, " must be a pair: (the qualification's, the sample's)")
    return [given if has_values else None for has_values in have_values]


def _with_dimensions(
    side: ValuesOrFigures | None, thickness: object, plies: object
) -> Dataset | Mapping[str, float] | None:
    if side is None or isinstance(side, Mapping):
        if thickness is not None:
            raise arguments.refusal("thickness", " is given for a side that has no specimens")
        return side
    given = {"thickness": thickness, "plies": plies}
    numbers = {role: value for role, value in given.items() if np.isscalar(value)}
    data = as_dataset(side, {role: given[role] for role in given if role not in numbers})
    n_rows = len(data.sample.lower)
    return data.labelled({role: np.full(n_rows, value) for role, value in numbers.items()})


def labelled_sides(
    qualification: ValuesOrFigures,
    sample: ValuesOrFigures | None,
    thickness: ForEachSide,
    plies: ForEachSide,
    nominal_ply: float | None,
) -> list[Dataset | Mapping[str, float] | None]:
    """Both sides, each with its own thicknesses and plies."""
    given = [qualification, sample]
    have_values = [not (side is None or isinstance(side, Mapping)) for side in given]
    thicknesses = _for_each_side(thickness, "thickness", have_values)
    sides = list(
        map(_with_dimensions, given, thicknesses, _for_each_side(plies, "plies", have_values))
    )
    has_plies = any(isinstance(side, Dataset) and "plies" in side.labels for side in sides)
    is_asked_for = has_plies or thickness is not None or nominal_ply is not None
    if is_asked_for and not any(map(has_thickness, sides)):
        raise InputError("to normalise, give specimens with their ", Option("thickness"))
    return sides


def implausible_ratio(old: SummaryFigures, new: SummaryFigures) -> str | None:
    """Says so if the means are further apart than those of two lots of one material can be."""
    mean, sd = old.mean.least, old.sd.least
    # Values that scatter about 0 have no meaningful ratio.
    if abs(mean) <= sd or math.isnan(new.mean.least):
        return None
    nearest = min(max(mean, new.mean.least), new.mean.most)
    least, most = _PLAUSIBLE_RATIOS
    if least <= nearest / mean <= most or abs(nearest - mean) < _SDS_BEYOND_CHANCE * sd:
        return None
    return (
        f"the new mean ({new.mean}) is {nearest / mean:.3g} times the qualification's "
        f"({old.mean}), which suggests another unit, property or condition"
    )
