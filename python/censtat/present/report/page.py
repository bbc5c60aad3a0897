"""One self-contained HTML page that records an analysis."""

import base64
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from censtat import _core
from censtat.present.plots.canvas import draw, rendered
from censtat.present.report.methods import method_of
from censtat.present.report.record import record_of
from censtat.support.result import Result, Summary
from censtat.support.text import printable
from censtat.tolerance.basis_result import Basis
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.equivalency import Equivalency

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
    # What the results are of, such as the material.
    subject: Mapping[str, str | None] = {}
    draws_all: bool = False


def _section(heading: str, result: Result | str, label: str, pictured: bool) -> dict[str, Any]:
    section: dict[str, Any] = {"heading": heading, "picture": None, "tables": {}}
    if isinstance(result, str):
        return section | {"summary": Markup(Summary("No estimate", notes=[result]).to_html())}
    section["summary"] = Markup(result.summary().to_html(_MOST_ROWS))
    for title, table in record_of(result).items():
        section["tables"][title] = Markup(table.to_text(html=True))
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
        loader=PackageLoader("censtat.present.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
    )
    made = {"Made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by censtat {_core.__version__}"}
    text = environment.get_template("page.html").render(
        title=page.title,
        subject={name: value for name, value in page.subject.items() if value},
        is_to_be_signed=any(
            isinstance(r, Allowables | Basis | Equivalency) for r in results.values()
        ),
        answer=answer,
        warnings=page.warnings,
        sections=sections,
        methods=dict.fromkeys(method_of(r) for r in results.values() if not isinstance(r, str)),
        record={name: value for name, value in {**page.record, **made}.items() if value},
    )
    return printable(text)
