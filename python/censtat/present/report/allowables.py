"""The record of allowables: one summary of all tests, then each test's tables by condition."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from censtat.data.dataset import Dataset
from censtat.errors import CenstatError
from censtat.present.report.specimens import rounded_bounds, specimens_table, specimens_title
from censtat.support.choices import AllowablesMethod
from censtat.support.result import Summary
from censtat.support.table import Table, shown
from censtat.tolerance.basis_result import Basis
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.batch_count import specimen_counts
from censtat.tolerance.cmh17.diagnostics.complete import Diagnostic
from censtat.tolerance.cmh17.diagnostics.condition import FlowOptions
from censtat.tolerance.cmh17.overview import (
    Row,
    each_once,
    in_figures,
    mean_and_sd,
    overview_rows,
    table_of_rows,
)
from censtat.tolerance.cmh17.preparation import is_normalised
from censtat.tolerance.cmh17.single_point import CONTENTS, value_by

_MOST_BATCHES = 200
_ESTIMATES = '"est." marks an estimate, which may not be certified'
_COMPARISONS = (
    'the values to sign are B and A in each condition\'s first row; "plain" ones are without the '
    "modified CV, and they and the rows as measured are for comparison"
)


def _place(*names: str) -> str:
    return " ".join(filter(None, names))


def _within(test: str, conditions: str) -> str:
    return f"{test} ({conditions})" if test and conditions else test or conditions


def _notes(tests: Mapping[str, Allowables]) -> list[str]:
    """A caveat of every condition needs no list of them."""
    places: dict[str, list[str]] = defaultdict(list)
    for test, found in tests.items():
        conditions: dict[str, list[str]] = defaultdict(list)
        for condition, text in found.caveats():
            conditions[text].append(condition)
        for text, names in conditions.items():
            is_of_all = set(names) >= set(found.by_condition())
            places[text].append(test if is_of_all else _within(test, ", ".join(names)))
    return each_once(
        ("" if where == list(tests) else ", ".join(where), text) for text, where in places.items()
    )


def allowables_summary(tests: Mapping[str, Allowables]) -> Summary:
    """`tests` go by their headings."""
    some_are_normalised = any(is_normalised(found.data) for found in tests.values())
    rows: list[Row] = []
    excluded: list[Row] = []
    for test, found in tests.items():
        parts = found.by_condition()
        for row in overview_rows(parts, "condition", says_if_normalised=some_are_normalised):
            rows.append({"group": test, **row, "look into": ""})
        for place in range(found.excluded.n_rows):
            cells = found.excluded.row(place)
            excluded.append({"group": test} | {name: shown(cell) for name, cell in cells.items()})
    tables = {"": table_of_rows(rows)}
    if excluded:
        tables["Excluded by the user"] = table_of_rows(excluded)
    notes = [_COMPARISONS] if some_are_normalised or "plain B" in tables[""] else []
    if any(str(cell).endswith("est.") for row in rows for cell in row.values()):
        notes.append(_ESTIMATES)
    return Summary("Summary", tables=tables, notes=[*notes, *_notes(tests)])


def _parts(found: Allowables) -> Iterator[tuple[str, Allowables]]:
    """Each condition, followed by its batches if those have values of their own."""
    for name, part in found.by_condition().items():
        yield name, part
        for label, batch in part.batches.items():
            yield _place(name, f"batch {label} alone"), batch


def _variants(part: Allowables) -> Iterator[tuple[str, Allowables]]:
    """Each analysis of one condition that the summary shows, with what sets it apart."""
    for kind, each in (("", part), ("as measured", part.as_measured)):
        if each:
            yield kind, each
            for name, other in (("plain", each.without_modified_cv), ("one CV", each.by_pooled_cv)):
                if other:
                    yield ", ".join(filter(None, (kind, name))), other


def allowables_choices(found: Allowables) -> Summary:
    """Why each method was chosen."""
    reasons = [("", found.reason)] if found.conditions else []
    reasons += [(name, part.reason) for name, part in _parts(found)]
    return Summary("", notes=each_once(reasons))


def _statistics_row(data: Dataset) -> Row:
    sample, counts, (mean, sd) = data.sample, specimen_counts(data), mean_and_sd(data)
    lower, upper = sample.lower[counts > 0], sample.upper[counts > 0]
    ranked = np.lexsort((upper, np.where(np.isfinite(lower), lower, upper)))
    least, greatest = (rounded_bounds(lower[row], upper[row]) for row in ranked[[0, -1]])
    return {
        "n": int(counts.sum()),
        "censored": str(counts[sample.lower != sample.upper].sum() or ""),
        "mean": in_figures(mean, 5),
        "SD": in_figures(sd),
        "CV, %": in_figures(100 * sd / mean if mean > 0 else math.nan, 3),
        "minimum": least,
        "maximum": greatest,
    }


def _statistics(found: Allowables) -> Iterator[Row]:
    for name, part in found.by_condition().items():
        data = part.data
        yield {"condition": name, "batch": "all", **_statistics_row(data)}
        if "batch" in data.labels and len(data.groups("batch").labels) <= _MOST_BATCHES:
            for label, rows in data.groups("batch").rows():
                if data.sample.count[rows].any():
                    yield {
                        "condition": "",
                        "batch": shown(label),
                        **_statistics_row(data.take(rows)),
                    }


def _verdict(check: Diagnostic) -> str:
    if math.isnan(check.statistic):
        return check.status
    status = check.status.upper() if check.status == "failed" else check.status
    return f"{status} {check.statistic:.3g}/{check.threshold:.3g}"


def _diagnostics(parts: Mapping[str, Allowables]) -> Iterator[Row]:
    """Under the modified CV, a second row has the checks of the values as they are."""
    for name, part in parts.items():
        plain = part.without_modified_cv if part.modified_cv else None
        for each in filter(None, (part, plain)):
            if each.diagnostics:
                verdicts = {
                    check.name.replace("_", " "): _verdict(check) for check in each.diagnostics
                }
                scatter = "modified CV" if each.modified_cv else "plain"
                yield {"condition": name, "scatter": scatter if plain else "", **verdicts}


def _findings(found: Allowables) -> Iterator[Row]:
    """What a verdict leaves unsaid: which specimen is an outlier, or why a check wasn't run."""
    checks: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, part in _parts(found):
        for check in part.diagnostics:
            if math.isnan(check.statistic) or check.name in part.outliers["check"].tolist():
                checks[name, check.detail].append(check.name)
    for (name, detail), names in checks.items():
        yield {"condition": name, "check": ", ".join(names), "detail": detail}


def _working(values: Mapping[str, Basis]) -> Row:
    """For values by their letters, which share a formula."""
    workings = {letter: value.working for letter, value in values.items()}
    formula, names = next(iter(workings.values()))
    given = []
    for name in names:
        numbers = {letter: f"{each.figures[name]:.7g}" for letter, each in workings.items()}
        if len(set(numbers.values())) == 1:
            given.append(f"{name} = {numbers.popitem()[1]}")
        else:
            given += [f"{name} for {letter} = {number}" for letter, number in numbers.items()]
    errors = [
        f"{value.mc_error:.2g} in {letter}" for letter, value in values.items() if value.mc_error
    ]
    return {
        **{letter: shown(values[letter].value) if letter in values else "" for letter in CONTENTS},
        "formula": formula,
        "with": "; ".join(given),
        "Monte Carlo error": ", ".join(errors),
    }


def _workings(found: Allowables) -> Iterator[Row]:
    for name, part in _parts(found):
        earlier: list[Row] = []
        for variant, each in _variants(part):
            by_formula: dict[str, dict[str, Basis]] = defaultdict(dict)
            for value in filter(None, (each.b, each.a)):
                by_formula[value.working.formula][value.label[0]] = value
            for row in map(_working, by_formula.values()):
                if row not in earlier:
                    earlier.append(row)
                    yield {"condition": name, "variant": variant, **row}


def _by_each_method(part: Allowables) -> Row:
    """What each single-point method would give, whether or not the diagnostics allow it."""
    data, options = part.data, FlowOptions(part.seed, part._threads)  # noqa: SLF001
    methods: list[AllowablesMethod] = ["normal", "weibull", "lognormal", "nonparametric"]
    if "batch" in data.labels:
        methods.append("anova" if data.sample.n_exact == data.sample.n else "random_batches")

    def text(method: AllowablesMethod, content: float) -> str:
        try:
            return in_figures(value_by(method, data, options.request(content)).value)
        except CenstatError:
            return "none"

    return {
        method: " / ".join(text(method, content) for content in CONTENTS.values())
        for method in methods
    }


def allowables_record(found: Allowables) -> dict[str, Table]:
    is_complete = found.data.sample.n_exact == found.data.sample.n
    statistics = "Statistics" + ("" if is_complete else " (censored: by the normal fit)")
    alone = {name: part for name, part in _parts(found) if name not in found.by_condition()}
    tables = {
        statistics: _statistics(found),
        "Each batch alone": overview_rows(alone, "batch"),
        "Diagnostics: statistic/threshold": _diagnostics(dict(_parts(found))),
        "Diagnostics of pooling": _diagnostics({"": found} if found.conditions else {}),
        "Outliers, and checks that were not run": _findings(found),
        "To recompute the values": _workings(found),
        "For comparison: B / A by each single-point method, without the modified CV": (
            {"condition": name, **_by_each_method(part)}
            for name, part in found.by_condition().items()
        ),
    }
    return {title: table_of_rows(rows) for title, made in tables.items() if (rows := list(made))}


def allowables_specimens(found: Allowables) -> dict[str, Table]:
    """A table for each condition."""
    return {
        specimens_title(_place("Specimens", name), part.data): specimens_table(part.data)
        for name, part in found.by_condition().items()
    }
