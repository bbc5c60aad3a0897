"""Allowables as people read them: a row for each condition, and each caveat once."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from censtat.data.dataset import Dataset
from censtat.errors import CenstatError
from censtat.likelihood.fit import fit
from censtat.support.messages import Message
from censtat.support.table import Table
from censtat.tolerance.basis_result import Basis
from censtat.tolerance.cmh17.batch_count import specimen_counts
from censtat.tolerance.cmh17.diagnostics.complete import specimen_values
from censtat.tolerance.cmh17.preparation import is_normalised

if TYPE_CHECKING:
    from censtat.tolerance.cmh17.allowables_result import Allowables

Row: TypeAlias = Mapping[str, object]


def in_figures(number: float, figures: int = 4) -> str:
    """Four figures are already finer than the sampling error of any allowable."""
    if not math.isfinite(number):
        return "" if math.isnan(number) else str(number)
    rounded = float(f"{number:.{figures}g}")
    if 10 ** (figures - 1) <= abs(rounded) < 1e15:
        return f"{rounded:.0f}"
    return f"{rounded:#.{figures}g}"


def value_text(value: Basis | None) -> str:
    if value is None:
        return "none"
    return in_figures(value.value) + (" est." if value.label.endswith("estimate") else "")


def table_of_rows(rows: Sequence[Row]) -> Table:
    """A row may lack a column, and a column that says nothing is left out."""
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    columns = {name: [row.get(name, "") for row in rows] for name in names}
    return Table({name: cells for name, cells in columns.items() if set(cells) != {""}})


def each_once(caveats: Iterable[tuple[str, str]], kind: str = "") -> list[str]:
    """From pairs of a place and a text: each text once, after all the places where it holds."""
    places: dict[str, list[str]] = defaultdict(list)
    for place, text in caveats:
        places[text].append(place)
    return [
        Message(f"{kind} {', '.join(dict.fromkeys(where))}: ".lstrip(), text)
        if all(where)
        else text
        for text, where in places.items()
    ]


def mean_and_sd(data: Dataset) -> tuple[float, float]:
    """With censoring, those of the normal fit."""
    sample = data.sample
    if sample.n_exact == sample.n:
        values = specimen_values(sample)
        return values.mean(), values.std(ddof=1) if len(values) > 1 else math.nan
    try:
        found = fit(data)
    except CenstatError:
        return math.nan, math.nan
    return found.mu, found.sigma


def mean_and_cv(data: Dataset) -> tuple[float, float]:
    mean, sd = mean_and_sd(data)
    return mean, sd / mean if mean > 0 else math.nan


def _value_cells(part: "Allowables", prefix: str = "") -> dict[str, str]:
    return {
        f"{prefix}method": part.method or "none",
        f"{prefix}B": value_text(part.b),
        f"{prefix}A": value_text(part.a),
    }


def _row(part: "Allowables") -> dict[str, object]:
    sample, counts = part.data.sample, specimen_counts(part.data)
    mean, cv = mean_and_cv(part.data)
    row: dict[str, object] = {
        "n": int(counts.sum()),
        "censored": str(counts[sample.lower != sample.upper].sum() or ""),
        "batches": part.n_batches,
        "mean": in_figures(mean),
        "CV, %": in_figures(100 * cv, 3),
        **_value_cells(part),
        "modified CV": "yes" if part.modified_cv else "",
    }
    for prefix, other in (("plain ", part.without_modified_cv), ("one-CV ", part.by_pooled_cv)):
        row |= _value_cells(other, prefix) if other else {}
    row.pop("one-CV method", None)
    return row | {"look into": ", ".join(part.open_doubts())}


def overview_rows(
    parts: Mapping[str, "Allowables"], kind: str, *, says_if_normalised: bool = False
) -> Iterator[Row]:
    """A row for each part, and under a normalised one a row as measured."""
    says_if_normalised |= any(is_normalised(part.data) for part in parts.values())
    for label, part in parts.items():
        for each in filter(None, (part, part.as_measured)):
            values = "normalised" if is_normalised(each.data) else "as measured"
            yield {kind: label, "values": values if says_if_normalised else "", **_row(each)}
