"""The tables from which a checker can recompute a test of equivalency."""

from censtat.data.cells import bounds_text
from censtat.support.table import Table
from censtat.tolerance.cmh17.equivalency import Equivalency


def equivalency_record(found: Equivalency) -> dict[str, Table]:
    if (sample := found.new.sample) is None:
        return {}
    values = list(map(bounds_text, sample.lower, sample.upper))
    return {"New specimens": Table({"value": values, "count": sample.count})}
