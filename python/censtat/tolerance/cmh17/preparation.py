"""From the specimens as given to those that are analysed: exclusions, and normalising."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.cells import bounds_text
from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.support import arguments
from censtat.support.arguments import Flags
from censtat.support.messages import Message, Option
from censtat.support.table import Table, shown
from censtat.support.text import some_of
from censtat.tolerance.cmh17.specimens import normalised

# The user's reasons, by the specimen's id or its row.
Exclusions: TypeAlias = Mapping[str, str] | Mapping[int, str] | Mapping[Hashable, str]
NONE_EXCLUDED = Table({"row": np.zeros(0, dtype=np.int64), "value": [], "reason": []})
_MEASUREMENTS = ("thickness", "plies")


def labelled_specimens(sample: SampleLike, labels: Mapping[str, ArrayLike | None]) -> Dataset:
    """As `as_dataset`, but a thickness or a number of plies may be NaN, and `plies` one number."""
    measurements = {role: labels[role] for role in _MEASUREMENTS if labels[role] is not None}
    indexes = {role: arguments.index_of(column) for role, column in measurements.items()}
    numbers = {role: arguments.as_floats(column, role) for role, column in measurements.items()}
    # Labels can't be NaN, so the measurements are matched to the rows by their places.
    places = {
        role: np.arange(column.size).reshape(column.shape) if column.ndim else None
        for role, column in numbers.items()
    }
    data = as_dataset(sample, {**labels, **places})
    arguments.shared_index({"the values": data.sample.arrangement.pandas_index, **indexes})
    first = np.zeros(len(data.sample.lower), dtype=np.int64)
    return data.labelled(
        {
            role: column.ravel()[data.labels[role] if column.ndim else first]
            for role, column in numbers.items()
        }
    )


def rows_of_specimen(data: Dataset, specimen: object) -> Flags:
    """By its id, or as in "row 14". Where there are no ids, a row's number will do."""
    wanted, ids = shown(specimen).strip(), data.labels.get("specimen")
    rows = np.array([shown(each) == wanted for each in (() if ids is None else ids)], dtype=bool)
    if not rows.any():
        spellings = (wanted, f"row {wanted}") if ids is None else (wanted,)
        rows = np.array(
            [data.origin.name(row) in spellings for row in range(len(data.origin.cells))]
        )
    names = list(dict.fromkeys(map(data.origin.name, np.flatnonzero(rows).tolist())))
    if not names:
        advice = f"give its id, or its row as in {data.origin.name(0)!r}"
        cause = f": there is no specimen {wanted!r} with a value; {advice}"
        raise arguments.refusal("exclude", cause)
    if len(names) > 1:
        cause = f": {wanted!r} is the id in {some_of(names)}; name one, as in {names[0]!r}"
        raise arguments.refusal("exclude", cause)
    return rows


def without_excluded(data: Dataset, exclude: Exclusions | None) -> tuple[Dataset, Table]:
    """The other specimens, and a table of the excluded ones."""
    if not isinstance(exclude, Mapping | None):
        raise arguments.refusal("exclude", " must map each specimen to your reason")
    if not exclude:
        return data, NONE_EXCLUDED
    is_kept, reasons = np.ones(len(data.sample.lower), dtype=bool), {}
    for specimen, reason in exclude.items():
        if not isinstance(reason, str) or not reason.strip():
            raise arguments.refusal("exclude", f": {specimen!r} needs your reason, as text")
        rows = rows_of_specimen(data, specimen)
        row = int(rows.argmax())
        if row in reasons:
            raise arguments.refusal("exclude", f" names {data.origin.name(row)} twice")
        if (count := data.sample.count[row]) > 1:
            cause = f": {data.origin.name(row)} stands for {count} specimens; lower its count"
            raise arguments.refusal("exclude", cause)
        is_kept &= ~rows
        reasons[row] = reason.strip()
    if not is_kept.any():
        raise arguments.refusal("exclude", " leaves no specimen")
    listed, sample = list(reasons), data.sample
    described = (role for role in ("specimen", "condition", "batch") if role in data.labels)
    excluded = {
        "row": data.origin.row_numbers[listed],
        **{role: data.labels[role][listed] for role in described},
        "value": list(map(bounds_text, sample.lower[listed], sample.upper[listed])),
        "reason": list(reasons.values()),
    }
    return data.take(is_kept), Table(excluded)


class Normalising(NamedTuple):
    data: Dataset
    # Each with the name of its condition.
    warnings: tuple[tuple[str, str], ...] = ()


def is_normalised(data: Dataset) -> bool:
    """Whether any of the values is."""
    return "normalised by" in data.labels and not np.isnan(data.labels["normalised by"]).all()


def _why_as_measured(data: Dataset, is_lacking: Flags) -> str:
    cause = Message("no specimen has a thickness and a number of plies")
    if not is_lacking.all():
        rows = dict.fromkeys(map(data.origin.name, np.flatnonzero(is_lacking).tolist()))
        cause = Message(
            f"there is no thickness or number of plies in {some_of(list(rows))}; ",
            "fill it in, or give ",
            Option("exclude"),
        )
    return Message("the values are as measured, not normalised: ", cause)


def normalised_by_condition(data: Dataset, nominal_ply: float | None) -> Normalising:
    """A condition is normalised whole or not at all, so that no value mixes the two kinds."""
    if nominal_ply is None or not all(role in data.labels for role in _MEASUREMENTS):
        return Normalising(normalised(data, nominal_ply))
    nominal = arguments.positive(nominal_ply, "nominal_ply")
    thickness, plies = (arguments.as_floats(data.labels[role], role) for role in _MEASUREMENTS)
    is_lacking = np.isnan(thickness) | np.isnan(plies)
    stays, warnings = np.zeros_like(is_lacking), []
    for condition, rows in group(data.labels.get("condition", np.full(len(plies), ""))).rows():
        if is_lacking[rows].any():
            stays[rows] = True
            warnings.append((str(condition), _why_as_measured(data.take(rows), is_lacking[rows])))
    if stays.all():
        return Normalising(data, tuple(warnings))
    at_nominal = {
        "thickness": np.where(stays, nominal, thickness),
        "plies": np.where(stays, 1, plies),
    }
    found = normalised(data.labelled(at_nominal), nominal)
    factors = np.where(stays, np.nan, found.labels["normalised by"])
    return Normalising(found.labelled({**data.labels, "normalised by": factors}), tuple(warnings))
