"""One self-contained HTML page that records an analysis."""

import base64
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from censtat import _core
from censtat.data.cells import bounds_text
from censtat.data.sample import Sample
from censtat.present.canvas import draw, rendered
from censtat.present.methods import method_of
from censtat.support.result import Result, Summary
from censtat.support.table import Table, shown
from censtat.support.text import printable
from censtat.tolerance.allowables import Allowables
from censtat.tolerance.bound import Basis

_MOST_ROWS = 500
_MOST_PICTURES = 60


class Page(NamedTuple):
    """All of a report but its results."""

    title: str
    # The input and the command, by name.
    record: Mapping[str, Any]
    warnings: Sequence[str]
    # The name of the values.
    label: str = "value"
    # What sums up several results.
    lead: Result | None = None
    draws_all: bool = False


def _listing(sample: Sample, batches: Any) -> Table:
    """The data as they were read, a few values to a line."""
    rows = np.flatnonzero(np.arange(len(sample.lower)) % sample.censoring.rows_per_value == 0)
    lines: dict[str, list[str]] = {}
    for row in rows[: 4 * _MOST_ROWS].tolist():
        times = f" ×{sample.count[row]}" if sample.count[row] != 1 else ""
        lines.setdefault("" if batches is None else shown(batches[row]), []).append(
            bounds_text(sample.lower[row], sample.upper[row]) + times
        )
    values = ["; ".join(cells) for cells in lines.values()]
    values[-1] += f" … (the first {4 * _MOST_ROWS:,} of {len(rows):,})" * (
        len(rows) > 4 * _MOST_ROWS
    )
    return Table(({} if batches is None else {"batch": list(lines)}) | {"values": values})


def _flow(found: Allowables) -> list[str]:
    def status(*names: str) -> str:
        return ", ".join(f"{name} {found.diagnostic(name).status}" for name in names)

    steps = [
        f"Outliers: {status('outliers_within_batch', 'outliers')}",
        f"Batches: {status('between_batch_variability')}",
    ]
    if found.method not in ("anova", None):
        later = ("weibull_fit", "lognormal_fit") if found.method != "normal" else ()
        steps.append(f"Distribution: {status('normal_fit', *later)}")
    elif found.method:
        steps.append(f"Variances: {status('equal_variance')}")
    return [*steps, f"Method: {found.method or 'none for the batches together'}"]


def _section(heading: str, result: Result | str, label: str, pictured: bool) -> dict[str, Any]:
    section: dict[str, Any] = {"heading": heading, "flow": [], "picture": None, "data": ""}
    if isinstance(result, str):
        return section | {"summary": Markup(Summary("No estimate", notes=[result]).to_html())}
    section["summary"] = Markup(result.summary().to_html(_MOST_ROWS))
    if isinstance(result, Allowables) and result.conditions:
        return section
    if isinstance(result, Basis):
        section["data"] = Markup(_listing(result.sample, None).to_text(html=True))
    if isinstance(result, Allowables):
        listing = _listing(result.data.sample, result.data.labels.get("batch"))
        section["data"] = Markup(listing.to_text(html=True))
        section["flow"] = _flow(result)
    if pictured:
        section["picture"] = base64.b64encode(rendered(draw(result, None, label), "svg")).decode()
    return section


def report(page: Page, results: Mapping[str, Result | str]) -> str:
    """`results` go by heading; a text stands for a group that has no estimate."""
    parts: list[tuple[str, Result | str]] = []
    for heading, result in results.items():
        parts += result.parts(heading) if isinstance(result, Allowables) else [(heading, result)]
    sections = [
        _section(heading, result, page.label, page.draws_all or index < _MOST_PICTURES)
        for index, (heading, result) in enumerate(parts)
    ]
    answer = Markup(page.lead.summary().to_html(None)) if page.lead else None
    if answer is None and len(results) == 1:
        answer, sections[0]["summary"] = sections[0]["summary"], ""
    environment = Environment(
        loader=PackageLoader("censtat.present", "."), autoescape=True, undefined=StrictUndefined
    )
    made = {"Made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by censtat {_core.__version__}"}
    text = environment.get_template("report.html").render(
        title=page.title,
        answer=answer,
        warnings=page.warnings,
        sections=sections,
        methods=dict.fromkeys(method_of(r) for r in results.values() if not isinstance(r, str)),
        record={name: value for name, value in {**page.record, **made}.items() if value},
    )
    return printable(text)
