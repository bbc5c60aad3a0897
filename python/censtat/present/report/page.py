"""One self-contained HTML page that records an analysis."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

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
    record: Mapping[str, object]
    warnings: Sequence[str]
    # The name of the values.
    label: str = "value"
    # What sums up several results.
    lead: Result | None = None
    # What the results are of, such as the material.
    subject: Mapping[str, str | None] = {}
    draws_all: bool = False


class _Section(NamedTuple):
    heading: str
    summary: Markup
    tables: Mapping[str, Markup] = {}
    # An SVG file in base 64.
    picture: str | None = None


def report(
    page: Page, results: Mapping[str, Result | str], spelled: Callable[[str], str] = str
) -> str:
    """`results` go by heading; a text stands for a group that has no estimate.

    `spelled` words each note for its reader, so that a command's report can show flags.
    """

    def html(summary: Summary, most_rows: int | None = _MOST_ROWS) -> Markup:
        return Markup(replace(summary, notes=list(map(spelled, summary.notes))).to_html(most_rows))

    def section(heading: str, result: Result | str, *, has_picture: bool) -> _Section:
        if isinstance(result, str):
            return _Section(heading, html(Summary("No estimate", notes=[result])))
        record = record_of(result)
        tables = {title: Markup(table.to_text(html=True)) for title, table in record.items()}
        picture = None
        if has_picture:
            picture = base64.b64encode(rendered(draw(result, None, page.label), "svg")).decode()
        return _Section(heading, html(result.summary()), tables, picture)

    parts: list[tuple[str, Result | str]] = []
    for heading, result in results.items():
        parts += result.parts(heading) if isinstance(result, Allowables) else [(heading, result)]
    sections = [
        section(heading, result, has_picture=page.draws_all or index < _MOST_PICTURES)
        for index, (heading, result) in enumerate(parts)
    ]
    answer = html(page.lead.summary(), None) if page.lead else None
    if answer is None and len(results) == 1:
        answer, sections[0] = sections[0].summary, sections[0]._replace(summary=Markup())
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
