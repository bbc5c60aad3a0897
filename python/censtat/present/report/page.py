"""One self-contained HTML page that records an analysis."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from censtat import _core
from censtat.present.report.allowables import (
    allowables_choices,
    allowables_specimens,
    allowables_summary,
)
from censtat.present.report.methods import method_of
from censtat.present.report.pictures import pictures_of
from censtat.present.report.record import record_of
from censtat.support.result import Result, Summary
from censtat.support.table import Table
from censtat.support.text import printable
from censtat.tolerance.basis_result import Basis
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.equivalency import Equivalency
from censtat.tolerance.cmh17.overview import each_once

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


class _ReportSection(NamedTuple):
    heading: str
    summary: Markup
    tables: Mapping[str, Markup] = {}
    # SVG files in base 64.
    pictures: Sequence[str] = ()
    # Narrow tables, which are set in columns.
    listings: Mapping[str, Markup] = {}


def _as_html(tables: Mapping[str, Table]) -> dict[str, Markup]:
    return {title: Markup(table.to_text(html=True)) for title, table in tables.items()}


def _each_warning_once(warnings: Sequence[str], headings: Collection[str]) -> list[str]:
    """A warning that several groups share follows all their headings and conditions."""

    def parted(warning: str) -> tuple[str, str]:
        heading, _, text = warning.partition(": ")
        if heading not in headings:
            return "", warning
        if of_conditions := re.fullmatch("condition (.+?): (.+)", text):
            return f"{heading} ({of_conditions[1]})", of_conditions[2]
        return heading, text

    return each_once(map(parted, warnings))


def report(
    page: Page,
    results: Mapping[str, Result | str],
    spelled: Callable[[str], str] = str,
    threads: int = 1,
) -> str:
    """`results` go by heading; a text stands for a group that has no estimate.

    `spelled` words each note for its reader, so that a command's report can show flags.
    """

    def html(summary: Summary, most_rows: int | None = _MOST_ROWS) -> Markup:
        return Markup(replace(summary, notes=list(map(spelled, summary.notes))).to_html(most_rows))

    def section(heading: str, result: Result | str, pictures: Sequence[str]) -> _ReportSection:
        if isinstance(result, str):
            return _ReportSection(heading, html(Summary("No estimate", notes=[result])))
        tables = _as_html(record_of(result))
        if isinstance(result, Allowables):
            choices = html(allowables_choices(result))
            listings = _as_html(allowables_specimens(result))
            return _ReportSection(heading, choices, tables, pictures, listings)
        return _ReportSection(heading, html(result.summary()), tables, pictures)

    first = list(results.items())[: None if page.draws_all else _MOST_PICTURES]
    to_draw = {heading: result for heading, result in first if not isinstance(result, str)}
    drawn = dict(
        zip(to_draw, pictures_of(list(to_draw.values()), page.label, threads), strict=True)
    )
    sections = [section(name, result, drawn.get(name, ())) for name, result in results.items()]
    tests = {name: found for name, found in results.items() if isinstance(found, Allowables)}
    answer = None
    if tests:
        answer = html(allowables_summary(tests), None)
    elif page.lead:
        answer = html(page.lead.summary(), None)
    elif len(results) == 1:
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
        is_dense=bool(tests),
        answer=answer,
        warnings=_each_warning_once(page.warnings, results),
        sections=sections,
        methods=dict.fromkeys(method_of(r) for r in results.values() if not isinstance(r, str)),
        record={name: value for name, value in {**page.record, **made}.items() if value},
    )
    return printable(text)
