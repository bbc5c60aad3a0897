"""A record's list of the specimens."""

import numpy as np

from censtat.data.cells import bounds_text
from censtat.data.dataset import Dataset
from censtat.support.table import Table, shown

_MOST_SPECIMENS = 2000
_DESCRIPTIONS = ("specimen", "batch", "failure mode", "thickness", "plies", "in the file")


def rounded_bounds(lower: float, upper: float) -> str:
    return bounds_text(*(float(f"{bound:.7g}") for bound in (lower, upper)))


def _states(cell: str, lower: float, upper: float) -> bool:
    try:
        return float(cell) == lower == upper
    except ValueError:
        return cell == bounds_text(lower, upper)


def specimens_table(data: Dataset) -> Table:
    """The value that was analysed stands beside that in the file, if they differ."""
    sample = data.sample
    rows = np.arange(len(sample.lower))[:: sample.censoring.rows_per_value][:_MOST_SPECIMENS]
    columns = {"row": data.origin.row_numbers[rows].tolist()}
    for name in _DESCRIPTIONS:
        if name in data.labels and any(cells := list(map(shown, data.labels[name][rows]))):
            columns[name] = cells
    lower, upper = sample.lower[rows], sample.upper[rows]
    if "in the file" not in columns or not all(map(_states, columns["in the file"], lower, upper)):
        columns["value"] = list(map(rounded_bounds, lower, upper))
    if (sample.count[rows] != 1).any():
        columns["count"] = sample.count[rows].tolist()
    if "remark" in data.labels and any(remarks := data.labels["remark"][rows].tolist()):
        columns["remark"] = remarks
    return Table(columns)


def specimens_title(title: str, data: Dataset) -> str:
    n_rows = len(data.sample.lower) // data.sample.censoring.rows_per_value
    part = f" (the first {_MOST_SPECIMENS:,} of {n_rows:,})" if n_rows > _MOST_SPECIMENS else ""
    return title + part
