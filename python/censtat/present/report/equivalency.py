"""The tables from which a checker can recompute a test of equivalency."""

import numpy as np

from censtat.data.cells import bounds_text
from censtat.data.sample import Sample
from censtat.support.table import Table, shown
from censtat.tolerance.cmh17.equivalency import Equivalency
from censtat.tolerance.cmh17.equivalency_sides import SummaryFigures

_MOST_SPECIMENS = 2000
_DESCRIPTIONS = ("specimen", "batch", "failure mode", "thickness", "plies", "normalised by")


def _statistics(found: Equivalency) -> Table:
    sides = (found.old, found.new)
    return Table(
        {
            "side": ["qualification", "new specimens"],
            "n": [shown(side.n) for side in sides],
            "mean": [str(side.mean) for side in sides],
            "SD": [str(side.sd) for side in sides],
            "minimum": [str(side.minimum) for side in sides],
        }
    )


def _workings(found: Equivalency) -> Table:
    given = f"M = {found.mean:.7g}; S = {found.sd:.7g}"
    if found.mean_range:
        formula = "M ± t × Sp × √(1/n + 1/m), where Sp pools S and the new SD"
        given += f"; n = {found.old.n}; m = {found.size}; t at {1 - found.alpha / 2:g}"
        return Table({"limit": ["of the mean"], "formula": [formula], "with": [given]})
    return Table(
        {
            "limit": ["of the mean", "of the minimum"],
            "formula": ["M − k2 × S", "M − k1 × S"],
            "with": [f"{given}; k2 = {found.k2:.7g}", f"{given}; k1 = {found.k1:.7g}"],
        }
    )


def _value_texts(sample: Sample, digits: int) -> list[str]:
    return [
        bounds_text(*(float(f"{bound:.{digits}g}") for bound in bounds))
        for bounds in zip(sample.lower, sample.upper, strict=True)
    ]


def _specimens(title: str, side: SummaryFigures, min_limit: float = np.nan) -> dict[str, Table]:
    if side.given is None or side.compared is None:
        return {}
    n_rows = len(side.given.sample.lower)
    if n_rows > _MOST_SPECIMENS:
        title += f" (the first {_MOST_SPECIMENS:,} of {n_rows:,})"
    rows = np.arange(min(n_rows, _MOST_SPECIMENS))
    given, compared = side.given.take(rows), side.compared.take(rows)
    columns: dict[str, object] = {"row": given.origin.row_numbers}
    columns |= {name: compared.labels[name] for name in _DESCRIPTIONS if name in compared.labels}
    columns["value as read"] = _value_texts(given.sample, 15)
    if side.has_signs_dropped or side.is_normalised:
        columns["as compared"] = _value_texts(compared.sample, 7)
    if (given.sample.count != 1).any():
        columns["count"] = given.sample.count
    if (is_below := compared.sample.upper < min_limit).any():
        columns["remark"] = np.where(is_below, "below the limit of the minimum", "")
    return {title: Table(columns)}


def equivalency_record(found: Equivalency) -> dict[str, Table]:
    return {
        "Statistics": _statistics(found),
        "To recompute the limits": _workings(found),
        **_specimens("New specimens", found.new, found.min_limit),
        **_specimens("Specimens of the qualification", found.old),
    }
