"""The tables from which a checker can recompute a test of equivalency."""

import numpy as np

from censtat.data.cells import bounds_text
from censtat.present.report.specimens import specimens_table, specimens_title
from censtat.support.table import Table, shown
from censtat.tolerance.cmh17.equivalency import Equivalency
from censtat.tolerance.cmh17.equivalency_sides import SummaryFigures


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


def _specimens(title: str, side: SummaryFigures, min_limit: float = np.nan) -> dict[str, Table]:
    if side.given is None or side.compared is None:
        return {}
    given, compared = side.given.sample, side.compared
    is_below = compared.sample.upper < min_limit
    described = {
        "in the file": np.array(list(map(bounds_text, given.lower, given.upper)), dtype=object),
        "remark": np.where(is_below, "below the limit of the minimum", ""),
    }
    return {specimens_title(title, compared): specimens_table(compared.labelled(described))}


def equivalency_record(found: Equivalency) -> dict[str, Table]:
    return {
        "Statistics": _statistics(found),
        "To recompute the limits": _workings(found),
        **_specimens("New specimens", found.new, found.min_limit),
        **_specimens("Specimens of the qualification", found.old),
    }
