"""censtat equivalency."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Annotated, NamedTuple, TypeAlias

import click
import numpy as np

import censtat
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.console import (
    BAD_INPUT,
    SIGNAL,
    json_text,
    refuse_warnings_if_strict,
    reporting_warnings,
    show,
    spelled,
    warnings_so_far,
)
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import Magnitude, ModifiedCv, ReadingOptions
from censtat.cli.shared.outputs import Outputs, command_line, write_plot, write_report
from censtat.cli.shared.specimens import (
    NominalPly,
    SpecimenColumns,
    as_written,
    read_specimens,
    record_column,
)
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.data.labels import identities
from censtat.errors import CenstatError, InputError, NoEstimateError, warn
from censtat.files.columns.column_names import key
from censtat.files.comparison import Difference, FileRows, differences
from censtat.files.select import Purpose
from censtat.support.arguments import Help, Integers
from censtat.support.choices import EquivalencyKind
from censtat.support.messages import Message, Option
from censtat.support.result import Result
from censtat.support.text import some_of
from censtat.tolerance.cmh17.equivalency import Equivalency, not_comparable
from censtat.tolerance.cmh17.equivalency_matrix import EquivalencyMatrix


def _figures(text: str) -> dict[str, float] | None:
    """Such as n=18,mean=141.3,sd=6.4, unless a file has that name."""
    if os.path.exists(text) or not re.match(r"\s*(n|mean|sd|min)\s*=", text):
        return None
    try:
        pairs = (item.split("=") for item in text.split(","))
        return {name.strip(): float(number) for name, number in pairs}
    except ValueError:
        raise InputError(
            f"{text!r} is no file, nor figures such as n=18,mean=141.3,sd=6.4"
        ) from None


def _finish_without_a_file(found: Result, outputs: Outputs, strict: bool) -> None:
    refuse_warnings_if_strict(strict)
    if outputs.plot:
        write_plot(outputs.plot, found)
    if outputs.report:
        from censtat.present.report.page import Page

        page = Page("Equivalency", {"Command": command_line()}, warnings_so_far())
        write_report(outputs.report, page, {"": found})
    show(found, outputs.as_json)


class _File(NamedTuple):
    """The specimens of one side, or of one of its groups."""

    analysis: Analysis
    whole: Dataset
    places: Integers

    @property
    def rows(self) -> FileRows:
        return FileRows(self.analysis.sheet, self.analysis.selection, self.places)

    def groups(self) -> dict[str, "_File"]:
        found = self.whole.groups("by").rows()
        return {str(label): self._replace(places=places) for label, places in found}


_Side: TypeAlias = _File | dict[str, float]
_Test: TypeAlias = Callable[[_Side, _Side | None], Equivalency]


def _read_side(
    text: str,
    reading: ReadingOptions,
    levels: CensoringLevels,
    columns: SpecimenColumns,
    outputs: Outputs,
    *,
    spans_batches: bool = False,
) -> _Side:
    if figures := _figures(text):
        return figures
    analysis = Analysis(text, reading, outputs, levels)
    batch = record_column(analysis, "batch", None, "batch", "lot")
    if batch and spans_batches:
        # They are merged by design, and the result says if they differ.
        analysis.ignored.append(batch)
    data = read_specimens(analysis, columns, Purpose())
    data = data.labelled({"batch": as_written(analysis, batch)} if batch else {})
    analysis.unused = [name for name in analysis.unused if name != batch]
    return _File(analysis, data, np.arange(len(data.sample.lower)))


def _values(side: _Side, *, as_measured: bool) -> Dataset | dict[str, float]:
    if not isinstance(side, _File):
        return side
    data = side.whole.take(side.places)
    if not as_measured:
        return data
    kept = (role for role in data.labels if role not in ("thickness", "plies"))
    return data._replace(labels={role: data.labels[role] for role in kept})


def _lacks_every_thickness(side: _Side) -> bool:
    """As one test of a matrix does, if it isn't normalised."""
    if not isinstance(side, _File) or "thickness" not in side.whole.labels:
        return False
    is_lacking = np.isnan(side.whole.labels["thickness"])
    return bool(is_lacking[side.places].all() and not is_lacking.all())


def _columns_in(conditions: Iterable[str]) -> set[str]:
    return {key(re.split("!?=", text)[0]) for text in conditions}


def _overruled(found: Iterable[Difference], comparable: bool) -> list[str]:
    """Stops unless the user knows better, with every sign: a harmless one must hide no other."""
    stops = []
    for difference in found:
        if not difference.is_a_doubt:
            stops.append(difference)
        elif not comparable:
            warn(difference.sign)
    signs = [difference.sign for difference in stops]
    if stops and not comparable:
        remedies = (remedy for difference in stops for remedy in difference.remedies)
        raise not_comparable("; ".join(signs), *remedies)
    return signs


def _matrix(old: _File, new: _File | None, test: _Test) -> EquivalencyMatrix:
    old_groups, new_groups = old.groups(), new.groups() if new else {}
    identity = identities([*old_groups, *new_groups])
    old_spelling = {identity[label]: label for label in old_groups}
    new_groups = {old_spelling.get(identity[name], name): own for name, own in new_groups.items()}
    if new and not old_groups.keys() & new_groups.keys():
        raise InputError(
            f"no group is on both sides: the qualification has {some_of(list(old_groups))}, and "
            f"the new specimens have {some_of(list(new_groups))}"
        )
    by_name = old.analysis.by_name
    outcomes: dict[str, Equivalency | CenstatError] = {}
    for label in old_groups | new_groups:
        if label not in old_groups or (new and label not in new_groups):
            side = "qualification has" if label in old_groups else "new specimens have"
            advice = Message("choose the groups with ", Option("where"))
            outcomes[label] = InputError(f"only the {side} it; ", advice)
            continue
        with reporting_warnings(f"{by_name} {label}: "):
            try:
                outcomes[label] = test(old_groups[label], new_groups.get(label))
            except (InputError, NoEstimateError) as error:
                outcomes[label] = error
    matrix = EquivalencyMatrix(by_name, outcomes)
    if not matrix.tests:
        label = next(name for name in old_groups if not new or name in new_groups)
        cause = outcomes[label]
        assert isinstance(cause, CenstatError)
        raise type(cause)(f"{by_name} {label}: ", cause.message)
    return matrix


def _finish_matrix(matrix: EquivalencyMatrix, analysis: Analysis) -> None:
    analysis.write_files("Equivalency", dict(matrix.outcomes.items()), matrix)
    if not analysis.outputs.as_json:
        show(matrix, as_json=False, most_rows=None)
        return
    results = {
        label: {"passed": None, "ok": False, "reason": spelled(found)}
        for label, found in matrix.outcomes.items()
        if isinstance(found, CenstatError)
    }
    click.echo(json_text({**matrix.outcomes, **results}))


def _about_the_qualification(analysis: Analysis) -> dict[str, str | None]:
    """The report's own account of its input is of the new specimens' file."""
    source = analysis.sheet.source
    return {
        "Qualification": source.name + (f", sheet {source.sheet}" if source.sheet else ""),
        "Its SHA-256": source.sha256,
        "Read from it": "; ".join(analysis.notes),
    }


@command
def equivalency(
    qualification: Annotated[str, click.argument("qualification")],
    sample: Annotated[str | None, click.argument("sample", required=False)],
    *,
    kind: Annotated[EquivalencyKind, Help("Mean and minimum, or the t test.")] = "strength",
    size: Annotated[
        int | None, Help("In place of SAMPLE: the limits for this many specimens.")
    ] = None,
    alpha: Annotated[float, Help("0.05 for equivalency, and 0.01 to accept a lot.")] = 0.05,
    modified_cv: ModifiedCv = False,
    two_sample: Annotated[bool, Help("Allow for the qualification's sampling error.")] = False,
    magnitude: Magnitude = None,
    columns: SpecimenColumns,
    nominal_ply: NominalPly = None,
    comparable: Annotated[
        bool, Help("Go on though the sides' units, labels or means suggest two tests.")
    ] = False,
    qualification_where: Annotated[
        tuple[str, ...], Help("In place of --where, for the qualification.", "COLUMN=VALUE")
    ] = (),
    levels: CensoringLevels,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Test whether new specimens are like a qualification's. The exit status is 3 if not.

    Each side is a file, or figures such as n=18,mean=141.3,sd=6.4 (with min= for a new strength).
    --by judges each test of a matrix. The status is 2 if none fails, but a verdict is left open.

    \b
    Example:
      censtat equivalency qualification.csv lot.csv --alpha 0.01
    """
    outputs.check([qualification, sample])
    of_qualification = replace(reading, where=qualification_where or reading.where)
    old_levels = levels
    if sample is not None:
        # Levels and row numbers belong to the new specimens' file.
        of_qualification = replace(of_qualification, skip_rows=(), keep_rows=())
        old_levels = CensoringLevels()
    old = _read_side(
        qualification, of_qualification, old_levels, columns, outputs, spans_batches=True
    )
    new = None if sample is None else _read_side(sample, reading, levels, columns, outputs)
    files = [side.analysis for side in (old, new) if isinstance(side, _File)]
    if len(files) == 2:
        files[1].subject = _about_the_qualification(files[0])
    chosen_to_differ = _columns_in(qualification_where) & _columns_in(reading.where)

    def test(old: _Side, new: _Side | None) -> Equivalency:
        signs = []
        if isinstance(old, _File) and isinstance(new, _File):
            signs = _overruled(differences(old.rows, new.rows, chosen_to_differ), comparable)
        as_measured = _lacks_every_thickness(old) and (new is None or _lacks_every_thickness(new))
        found = censtat.equivalency(
            _values(old, as_measured=as_measured),
            None if new is None else _values(new, as_measured=as_measured),
            kind=kind,
            size=size,
            alpha=alpha,
            modified_cv=modified_cv,
            two_sample=two_sample,
            magnitude=magnitude,
            nominal_ply=None if as_measured else nominal_ply,
            comparable=comparable,
        )
        return replace(found, overruled=(*signs, *found.overruled))

    if reading.by:
        if not isinstance(old, _File) or isinstance(new, dict):
            raise InputError("--by needs files, since figures are those of one test")
        matrix = _matrix(old, new, test)
        _finish_matrix(matrix, files[-1])
        verdicts = [getattr(found, "passed", None) for found in matrix.outcomes.values()]
    else:
        found = test(old, new)
        if files:
            files[-1].finish("Equivalency", {None: found})
        else:
            _finish_without_a_file(found, outputs, reading.strict)
        verdicts = [found.passed]
    if sample and not all(verdicts):
        click.get_current_context().exit(SIGNAL if False in verdicts else BAD_INPUT)
