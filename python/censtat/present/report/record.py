"""The tables from which a checker can recompute a result."""

from censtat.data.coerce import as_dataset
from censtat.present.report.allowables import allowables_record
from censtat.present.report.equivalency import equivalency_record
from censtat.present.report.specimens import specimens_table, specimens_title
from censtat.support.table import Table, shown
from censtat.tolerance.basis_result import Basis
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.equivalency import Equivalency


def _with_counts(listing: Table) -> list[str]:
    if "count" not in listing:
        return list(listing["value"])
    return [f"{value} ×{n}" for value, n in zip(listing["value"], listing["count"], strict=True)]


def _basis_record(found: Basis) -> dict[str, Table]:
    formula, figures = found.working
    working = {
        "value": [f"{found.label} {shown(found.value)}"],
        "formula": [formula],
        "with": ["; ".join(f"{name} = {number:.7g}" for name, number in figures.items())],
    }
    data = as_dataset(found.sample)
    listed = {"values": ["; ".join(_with_counts(specimens_table(data)))]}
    return {"To recompute it": Table(working), specimens_title("Data as read", data): Table(listed)}


def record_of(found: object) -> dict[str, Table]:
    """The tables of a result's record, by their titles."""
    if isinstance(found, Equivalency):
        return equivalency_record(found)
    if isinstance(found, Basis):
        return _basis_record(found)
    return allowables_record(found) if isinstance(found, Allowables) else {}
