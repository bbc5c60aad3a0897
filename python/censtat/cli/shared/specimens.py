"""The columns that describe a specimen: those that normalise it, and those for the record."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np

from censtat.cli.shared.analysis import Analysis
from censtat.data.cells import as_typed
from censtat.data.dataset import Dataset
from censtat.errors import InputError
from censtat.files.columns.words import flag_word
from censtat.files.select import Purpose
from censtat.support.arguments import Array, Help

NominalPly: TypeAlias = Annotated[float | None, Help("To normalise: the nominal ply thickness.")]


@dataclass(frozen=True)
class SpecimenColumns:
    thickness: Annotated[str | None, Help("To normalise: each specimen's thickness.", "COLUMN")] = (
        None
    )
    plies: Annotated[str | None, Help("To normalise: its number of plies.", "COLUMN|NUMBER")] = None
    specimen: Annotated[str | None, Help("For the report: the specimens' ids.", "COLUMN")] = None
    failure_mode: Annotated[str | None, Help("For the report: how each failed.", "COLUMN")] = None


def record_column(analysis: Analysis, role: str, given: str | None, *usual: str) -> str | None:
    """A column that only goes into the record, so an ambiguous header stops nothing."""
    try:
        return analysis.column(role, given, *usual)
    except InputError:
        if given is not None:
            raise
        return None


def _found(columns: dict[str, str | None]) -> dict[str, str]:
    return {role: name for role, name in columns.items() if name is not None}


def _numbers_or_gaps(analysis: Analysis, name: str) -> Array:
    """NaN where a cell is empty or says NA, as for a test that isn't normalised."""
    sheet, rows = analysis.sheet, analysis.selection.rows
    is_needed = np.zeros(sheet.n_rows, dtype=bool)
    is_needed[rows] = [bool(flag_word(cell)) for cell in sheet.cells(name, rows).tolist()]
    return sheet.numbers(name, is_needed, "a number")[rows]


def as_written(analysis: Analysis, name: str) -> Array:
    """A column's cell for each value, empty ones too."""
    cells = analysis.sheet.cells(name, analysis.selection.rows).tolist()
    return np.array(list(map(as_typed, cells)), dtype=object)


def read_specimens(analysis: Analysis, columns: SpecimenColumns, purpose: Purpose) -> Dataset:
    """The values, with the labels thickness, plies, specimen and failure mode where they exist."""
    sheet, plies = analysis.sheet, columns.plies
    n_plies = int(plies) if plies and plies not in sheet and plies.isdecimal() else None
    measured = _found(
        {
            "thickness": analysis.column("thickness", columns.thickness),
            "plies": analysis.column("plies", plies) if n_plies is None else None,
        }
    )
    analysis.ignored += measured.values()
    analysis.select(purpose)
    rows = analysis.selection.rows
    labels = {role: _numbers_or_gaps(analysis, name) for role, name in measured.items()}
    if n_plies is not None:
        labels["plies"] = np.full(len(rows), n_plies)
    ids = record_column(
        analysis, "specimen", columns.specimen, "specimen", "coupon", "sample", "id"
    )
    modes = record_column(analysis, "failure_mode", columns.failure_mode, "failure mode", "mode")
    described = _found({"specimen": ids, "failure mode": modes})
    for role, name in described.items():
        labels[role] = as_written(analysis, name)
    used = [*measured.values(), *described.values()]
    analysis.unused = [name for name in analysis.unused if name not in used]
    return analysis.data.labelled(labels)
