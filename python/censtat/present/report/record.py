"""The tables from which a checker can recompute an allowable."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from censtat.data.cells import bounds_text
from censtat.data.coerce import as_dataset
from censtat.data.dataset import Dataset
from censtat.errors import CenstatError
from censtat.likelihood.fit import fit
from censtat.present.report.equivalency import equivalency_record
from censtat.support.choices import (
    AllowablesMethod,
)
from censtat.support.table import Table, shown
from censtat.tolerance.basis_result import Basis
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.diagnostics.complete import specimen_values
from censtat.tolerance.cmh17.diagnostics.condition import FlowOptions
from censtat.tolerance.cmh17.equivalency import Equivalency
from censtat.tolerance.cmh17.single_point import CONTENTS, specimens_in, value_by

_MOST_SPECIMENS = 2000
_MOST_BATCHES = 200
_DESCRIPTIONS = ("specimen", "batch", "failure mode", "thickness", "plies", "normalised by")


def _as_table(rows: Sequence[Mapping[str, object]]) -> Table:
    return Table({name: [row[name] for row in rows] for name in rows[0]})


def _mean_and_sd(data: Dataset) -> tuple[float, float]:
    sample = data.sample
    if sample.n_exact == sample.n:
        values = specimen_values(sample)
        return values.mean(), values.std(ddof=1) if len(values) > 1 else math.nan
    try:
        found = fit(data)
    except CenstatError:
        return math.nan, math.nan
    return found.mu, found.sigma


def _statistics_row(name: str, data: Dataset) -> dict[str, object]:
    sample, (mean, sd) = data.sample, _mean_and_sd(data)
    specimens = np.flatnonzero(sample.count > 0)[:: sample.censoring.rows_per_value]
    lower, upper = sample.lower[specimens], sample.upper[specimens]
    ranked = np.lexsort((upper, np.where(np.isfinite(lower), lower, upper)))
    least, greatest = (_value_text(lower[row], upper[row]) for row in ranked[[0, -1]])
    return {
        "batch": name,
        "n": specimens_in(data),
        "censored": int(sample.count[specimens][lower != upper].sum()),
        "mean": mean,
        "SD": sd,
        "CV, %": 100 * sd / mean if mean > 0 else math.nan,
        "minimum": least,
        "maximum": greatest,
    }


def _value_text(lower: float, upper: float) -> str:
    return bounds_text(*(float(f"{bound:.7g}") for bound in (lower, upper)))


def _statistics(data: Dataset) -> Table:
    rows = [_statistics_row("all", data)]
    if "batch" in data.labels and len((batches := data.groups("batch")).labels) <= _MOST_BATCHES:
        used = (part for part in batches.rows() if data.sample.count[part[1]].any())
        rows += [_statistics_row(shown(label), data.take(part)) for label, part in used]
    table = _as_table(rows)
    return Table({name: table[name] for name in table if name != "censored" or table[name].any()})


def _workings(values: list[Basis]) -> Table:
    def row(value: Basis) -> dict[str, str]:
        formula, figures = value.working
        given = "; ".join(f"{name} = {number:.7g}" for name, number in figures.items())
        return {"value": f"{value.label} {shown(value.value)}", "formula": formula, "with": given}

    return _as_table(list(map(row, values)))


def _other_methods(found: Allowables) -> Table:
    """What each single-point method would give, whether or not the diagnostics allow it."""
    data, rows = found.data, []
    options = FlowOptions(found.seed, found._threads)  # noqa: SLF001
    methods: list[AllowablesMethod] = ["normal", "weibull", "lognormal", "nonparametric"]
    if "batch" in data.labels:
        methods.append("anova" if data.sample.n_exact == data.sample.n else "random_batches")
    fits = {check.name.removesuffix("_fit"): check for check in found.diagnostics}
    for method in methods:
        row: dict[str, object] = {
            "method": method,
            "fit": fits[method].status if method in fits else "",
        }
        for letter, content in CONTENTS.items():
            try:
                row[letter] = value_by(method, data, options.request(content)).value
            except CenstatError:
                row[letter] = math.nan
        rows.append(row)
    return _as_table(rows)


def _specimens(data: Dataset) -> Table:
    sample = data.sample
    rows = np.arange(len(sample.lower))[:: sample.censoring.rows_per_value][:_MOST_SPECIMENS]
    columns: dict[str, object] = {"row": data.origin.row_numbers[rows]}
    columns |= {name: data.labels[name][rows] for name in _DESCRIPTIONS if name in data.labels}
    columns["value"] = [_value_text(sample.lower[row], sample.upper[row]) for row in rows]
    if (sample.count[rows] != 1).any():
        columns["count"] = sample.count[rows]
    return Table(columns)


def _specimens_title(data: Dataset) -> str:
    n_rows = len(data.sample.lower) // data.sample.censoring.rows_per_value
    part = f" (the first {_MOST_SPECIMENS:,} of {n_rows:,})" if n_rows > _MOST_SPECIMENS else ""
    return f"Data as read{part}"


def record_of(found: object) -> dict[str, Table]:
    """The tables of a result's record, by their titles."""
    if isinstance(found, Equivalency):
        return equivalency_record(found)
    if isinstance(found, Basis):
        data = as_dataset(found.sample)
        listing = _specimens(data)
        listed = Table({"values": ["; ".join(_with_counts(listing))]})
        return {"To recompute it": _workings([found]), _specimens_title(data): listed}
    if not isinstance(found, Allowables) or found.conditions:
        return {}
    is_complete = found.data.sample.n_exact == found.data.sample.n
    title = "Statistics" if is_complete else "Statistics (mean and SD from the censored normal fit)"
    tables = {title: _statistics(found.data)}
    if values := list(filter(None, (found.b, found.a))):
        tables["To recompute the values"] = _workings(values)
    comparison = "For comparison: each single-point method, without the modified CV"
    tables[comparison] = _other_methods(found)
    return tables | {_specimens_title(found.data): _specimens(found.data)}


def _with_counts(listing: Table) -> list[str]:
    if "count" not in listing:
        return list(listing["value"])
    return [f"{value} ×{n}" for value, n in zip(listing["value"], listing["count"], strict=True)]
