"""Whatever users pass as a `sample`, as a `Sample`."""

from typing import Any

import numpy as np

from censtat.data.sample import Sample
from censtat.errors import InputError
from censtat.support import arguments
from censtat.support.arguments import as_array, as_floats, precision
from censtat.support.table import Table


def as_sample(data: Any, *, grouped: bool = False) -> Sample:
    """Whatever may be passed as a `sample`. `grouped` allows one group a row."""
    if isinstance(data, Sample):
        return data
    if type(data).__name__ == "CensoredData":
        return _from_scipy(data)
    if isinstance(data, Table | str) or hasattr(data, "__fspath__"):
        raise InputError("sample must hold values; for a file, use read(path).sample()")
    sizes = None
    if grouped and isinstance(data, list | tuple) and data and np.ndim(data[0]) == 1:
        rows = [as_array(row, "sample").ravel() for row in data]
        if len({len(row) for row in rows}) > 1:
            sizes = np.array([len(row) for row in rows])
            arguments.require(sizes > 0, "sample", sizes, "values make no group")
            data = np.concatenate(rows)
    array = as_array(data, "sample")
    if array.ndim == 2 and not grouped:
        if array.shape[1] != 1:
            raise InputError(
                f"sample has shape {array.shape}, which means one group a row; "
                "pass one column here, with labels for the groups (or see fit_many)"
            )
        array = array[:, 0]
    kind = array.dtype.kind
    if kind in "UT" or (kind == "O" and any(isinstance(cell, str) for cell in array.flat)):
        sample = Sample.parse(array)
    else:
        values = as_floats(array, "sample")
        sample = Sample._of(values, values, _precision=precision(array))
    if sizes is not None:
        sample._group_sizes = sizes
    return sample


def _from_scipy(data: Any) -> Sample:
    # SciPy offers no public way to read these back.
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    lower = [exact, np.full(len(left), -np.inf), right, interval[:, 0]]
    upper = [exact, left, np.full(len(right), np.inf), interval[:, 1]]
    return Sample(np.concatenate(lower), np.concatenate(upper))
