"""Arrays and frames of values, with their labels, as a `Dataset`. Every method starts here.

Indexes, masks, missing labels and precision are checked here, and nowhere after.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.dataset import Dataset, TableSample
from censtat.data.groups import joined_labels
from censtat.data.origin import Origin
from censtat.data.sample import Arrangement, Columns, Sample
from censtat.errors import InputError, warn
from censtat.support import arguments
from censtat.support.arguments import (
    Array,
    Frame,
    Integers,
    as_floats,
    as_mixed_array,
    index_of,
)
from censtat.support.messages import Option
from censtat.support.table import Table

# A label for each value, or a mapping or frame of several such columns.
LabelsLike: TypeAlias = "ArrayLike | Mapping[str, ArrayLike] | Frame | None"
# Numbers, cell texts and frames' columns are all array-like. SciPy's CensoredData is taken too.
SampleLike: TypeAlias = Sample | Dataset | ArrayLike


def as_dataset(
    data: SampleLike, labels: Mapping[str, object] | None = None, *, grouped: bool = False
) -> Dataset:
    """Whatever may be passed as a `sample`, with the labels given for it.

    `labels` go by role, and None stands for none. `grouped` allows one group a row.
    """
    dataset = _unlabelled(data, grouped)
    if "by" in dataset.labels and isinstance(data, TableSample) and "by" not in (labels or ()):
        raise InputError(
            "this sample was read with ",
            Option("by"),
            ", and its groups would be merged; use fit_many or basis_many, or pick one group with ",
            Option("where"),
        )
    given = {role: column for role, column in (labels or {}).items() if column is not None}
    if not given:
        return dataset
    if type(data).__name__ == "CensoredData":
        raise InputError(
            f"{next(iter(given))} can't label a CensoredData, which puts its rows in another "
            "order; use Sample.right_censored, Sample.left_censored or Sample(lower, upper)"
        )
    indexes = {"the values": dataset.sample.arrangement.pandas_index}
    for role, column in given.items():
        indexes |= {name: index_of(part) for name, part in _label_columns(role, column).items()}
    arguments.shared_index(indexes)
    return dataset.labelled(
        {role: _labels_by_row(data, dataset, role, column) for role, column in given.items()}
    )


def as_sample(data: SampleLike) -> Sample:
    """The values alone, for work that names no row."""
    return as_dataset(data).sample


def _unlabelled(data: object, grouped: bool) -> Dataset:
    if isinstance(data, Dataset):
        return data
    if isinstance(data, TableSample):
        return data.dataset
    if isinstance(data, Sample):
        return _in_order(data)
    if type(data).__name__ == "CensoredData":
        return _in_order(_from_scipy(data))
    if isinstance(data, Table | str) or hasattr(data, "__fspath__"):
        raise InputError("sample must hold values; for a file, use read(path).sample()")
    if grouped and isinstance(data, list | tuple) and data and np.ndim(data[0]) == 1:
        rows = [as_mixed_array(row, "sample").ravel() for row in data]
        if len({len(row) for row in rows}) > 1:
            return _from_ragged(rows)
    array = as_mixed_array(data, "sample")
    if array.ndim not in (1, 2):
        raise InputError(f"the values must be a column or a table, not {array.ndim}-D")
    if array.ndim == 2 and not grouped:
        if array.shape[1] != 1:
            raise InputError(
                f"sample has shape {array.shape}, which means one group a row; "
                "pass one column here, with labels for the groups (or see fit_many)"
            )
        array = array[:, 0]
    width = array.shape[1] if array.ndim == 2 else None
    return _from_cells(array, Origin.in_order(array.size, width), index_of(data))


def _in_order(sample: Sample) -> Dataset:
    each = sample.censoring.rows_per_value
    origin = Origin.in_order(len(sample.columns.lower) // each, sample.arrangement.width)
    return Dataset(sample, origin.repeated(each), {})


def _from_cells(array: Array, origin: Origin, index: object) -> Dataset:
    kind = array.dtype.kind
    if kind in "UT" or (kind == "O" and any(isinstance(cell, str) for cell in array.flat)):
        from censtat.data.cells import parse_cells

        lower, upper = parse_cells(array.ravel().tolist(), origin.name)
    else:
        lower = upper = as_floats(array, "sample").ravel()
    columns, arrangement = Columns(lower, upper, None), Arrangement(pandas_index=index)
    sample = Sample.adopting(columns, arrangement=arrangement, name_row=origin.name)
    return Dataset(sample, origin, {}, arguments.precision(array))


def _from_ragged(rows: list[Array]) -> Dataset:
    sizes = np.array([len(row) for row in rows])
    arguments.require(sizes > 0, "sample", sizes, "values make no group")
    if any(row.dtype.kind in "UT" for row in rows):
        rows = [row.astype(object) for row in rows]
    width = int(sizes.max())
    unfilled_before = np.arange(len(sizes)) * width - (np.cumsum(sizes) - sizes)
    cells = np.arange(sizes.sum()) + unfilled_before.repeat(sizes)
    return _from_cells(np.concatenate(rows), Origin(cells, range(width)), None)


def _from_scipy(data: object) -> Sample:
    # SciPy offers no public way to read these back.
    exact, left, right, interval = (
        vars(data)[name] for name in ("_uncensored", "_left", "_right", "_interval")
    )
    lower = [exact, np.full(len(left), -np.inf), right, interval[:, 0]]
    upper = [exact, left, np.full(len(right), np.inf), interval[:, 1]]
    return Sample(np.concatenate(lower), np.concatenate(upper))


def _label_columns(role: str, given: object) -> dict[str, object]:
    """The columns of a role's labels, by the name that messages use. `by` may have several."""
    if role == "by" and (isinstance(given, Mapping) or hasattr(given, "columns")):
        columns = arguments.named_columns(given, role)
        if not columns:
            raise InputError("by must hold at least one column")
        return {f"by[{name!r}]": column for name, column in columns.items()}
    return {role: given}


def _labels_by_row(data: SampleLike, dataset: Dataset, role: str, given: object) -> Array:
    from censtat.data.labels import as_labels, label_array, refuse_missing, unified

    if isinstance(data, Dataset):
        return as_labels(given, role, len(dataset.origin.cells))
    columns = []
    places: Integers | None
    for name, part in _label_columns(role, given).items():
        labels = label_array(part, name)
        if isinstance(data, TableSample) and labels.shape == (data.table_length,):
            _warn_if_ambiguous(data, name)
            used, places = np.unique(data.table_rows, return_inverse=True)
            labels = labels[used]
        else:
            places = _label_places(dataset, labels, name)
            labels = labels.ravel()
        refuse_missing(labels, name)
        labels = unified(labels, name)
        columns.append(labels if places is None else labels[places])
    return joined_labels(columns)


def _warn_if_ambiguous(sample: TableSample, name: str) -> None:
    rows = sample.table_rows[:: sample.censoring.rows_per_value]
    if len(rows) == sample.table_length and (rows != np.arange(len(rows))).any():
        warn(
            f"{name} has one label for each row of the table, and is read so, but the table has "
            "as many values as rows; to label each value, pass Sample(sample.lower, sample.upper)"
        )


def _label_places(dataset: Dataset, labels: Array, name: str) -> Integers | None:
    """For each row of the dataset, its place among the labels; None if they are in step."""
    each = dataset.sample.censoring.rows_per_value
    n_values = len(dataset.origin.cells) // each
    one_a_value = None if each == 1 else np.arange(n_values).repeat(each)
    if labels.shape == (n_values,):
        return one_a_value
    if dataset.origin.columns is not None:
        sizes = np.diff(dataset.origin.source_row_starts())
        if labels.shape == sizes.shape:
            return np.arange(len(sizes)).repeat(sizes)
        if labels.ndim == 2 and len(labels) == len(sizes) and labels.size == n_values:
            return one_a_value
    raise InputError(f"{name} must give one label for each of the {n_values:,} values")
