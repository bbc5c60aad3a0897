"""censtat plant, and its commands."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from glob import glob
from itertools import chain
from typing import Annotated, Any, TypeAlias, TypeVar

import click

from censtat.charts.monitoring.monitor import Skipped, SubgroupData
from censtat.charts.options import ChartOptions
from censtat.charts.plant.monitor import monitor_plant
from censtat.charts.plant.plant import Plant
from censtat.charts.plant.setup import SetupRequest, SetupResult, reason_to_replace, set_up_plant
from censtat.charts.plant.store import opened
from censtat.charts.storage import load_chart
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.chart_files import label_in
from censtat.cli.shared.cluster import executor_at
from censtat.cli.shared.console import (
    BAD_INPUT,
    note,
    refuse_warnings_if_strict,
    show,
    spelled,
    warnings_so_far,
)
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import File, ReadingOptions, Rng, Threads, names_given, split_names
from censtat.cli.shared.outputs import (
    AsJson,
    Outputs,
    ReportFile,
    check_outputs,
    command_line,
    write_report,
)
from censtat.cli.shared.subgroups import (
    Exclude,
    SubgroupOptions,
    exit_by,
    read_subgroups,
    refuse_other_kinds_options,
)
from censtat.data.censoring import CensoringLevels
from censtat.errors import InputError
from censtat.files.read import read_cells
from censtat.support.arguments import Help
from censtat.support.result import Result

# The options that describe the plant's files, as against one file's rows.
_REMEMBERED = (
    *("column", "lower", "upper", "count", "censoring", "limit", "blank"),
    *("flag", "censored", "failed", "detected"),
    *("missing", "ignore", "by", "where", "fill_down", "subgroup", "size"),
    *("sheet", "encoding", "delimiter", "decimal", "header_row"),
)
# Giving one of a set replaces all that was remembered of it.
_ALTERNATIVES = (
    ("subgroup", "size"),
    ("column", "lower", "upper"),
    ("flag", "censored", "failed", "detected"),
)
_POINTS_IN_A_PICTURE = 120

_NEEDS_BY = "give --by the column that names each value's characteristic"

_Group = TypeVar("_Group", ReadingOptions, SubgroupOptions)
_Store: TypeAlias = Annotated[str, click.argument("store")]


@dataclass(frozen=True)
class _Replacing:
    replace: Annotated[bool, Help("Start a new phase for names that it has.")] = False
    reason: Annotated[str | None, Help("Why they are replaced; kept with their history.")] = None


@click.group()
def plant() -> None:
    """Watch many characteristics, with all their charts in one file.

    \b
    Example:
      censtat plant setup plant.db january.csv --by characteristic --subgroup date
      censtat plant monitor plant.db today.csv --report today.html
    """


def _expanded(paths: tuple[str, ...]) -> tuple[str, ...]:
    """The shells of Windows leave a pattern such as *.csv to the program."""
    matches = ([path] if os.path.exists(path) else sorted(glob(path)) or [path] for path in paths)
    return tuple(chain.from_iterable(matches))


def _write_report(
    path: str, store: str, title: str, lead: Result, names: list[str], record: dict[str, str]
) -> None:
    from censtat.present.report.page import Page

    stored = Plant(store)
    charts = {name: stored.chart(name, history=_POINTS_IN_A_PICTURE) for name in names}
    record = {"Plant": os.path.basename(store), **record, "Command": command_line()}
    write_report(path, Page(title, record, warnings_so_far(), lead=lead, draws_all=True), charts)


def _as_read(analysis: Analysis, subgroups: SubgroupOptions) -> dict[str, object]:
    """The options, with the columns that were found, so that later files need not show them."""
    given = vars(analysis.reading) | vars(subgroups)
    reading = {name: given[name] for name in _REMEMBERED}
    roles, subgroup = analysis.selection.roles, analysis.purpose.labels.get("subgroup", [None])[0]
    if len(roles.measured[0].names) == 1:
        reading["column"] = roles.names
    return reading | {"by": analysis.by, "subgroup": subgroup}


@command
def setup(
    store: _Store,
    file: File,
    *,
    design: ChartOptions,
    exclude: Exclude = (),
    rng: Rng = None,
    settings: Annotated[
        str | None, Help("A table with a row of options for each name.", "FILE")
    ] = None,
    existing: _Replacing,
    threads: Threads = None,
    scheduler: Annotated[str | None, Help("Calibrate on this Dask cluster.", "ADDRESS")] = None,
    subgroups: SubgroupOptions,
    reading: ReadingOptions,
    as_json: AsJson = False,
) -> None:
    """Set up a chart for each characteristic that --by names, unless the plant has one.

    The exit status is 2 if any was skipped.

    \b
    Example:
      censtat plant setup plant.db january.csv --by characteristic --subgroup date
    """
    if not reading.by:
        raise InputError(_NEEDS_BY)
    check_outputs([file, settings], [store])
    if not settings:
        refuse_other_kinds_options(design)
    own_settings = read_cells(settings) if settings else None
    # Each characteristic may have a level of its own, so none is applied while reading.
    analysis = Analysis(file, reading, Outputs())
    incoming = read_subgroups(analysis, subgroups, monitoring=False, past_bad_rows=True)
    if incoming.data is None:
        raise InputError(next(iter(incoming.unreadable.values()))[0].reason)
    request = SetupRequest(
        options=design._replace(rng=rng),
        settings=own_settings,
        exclude=split_names(exclude),
        is_censored_already=False,
        reason=reason_to_replace(existing.replace, existing.reason),
        reading=_as_read(analysis, subgroups),
    )
    before_storing = partial(refuse_warnings_if_strict, reading.strict)
    with executor_at(scheduler) as executor:
        rows = set_up_plant(store, incoming, request, executor, threads, before_storing)
    found = SetupResult.of([row._replace(reason=spelled(row.reason)) for row in rows])
    show(found, as_json, most_rows=None)
    if (found.table["status"] == "skipped").any():
        click.get_current_context().exit(BAD_INPUT)


def _with_remembered(given: _Group, remembered: Mapping[str, Any]) -> _Group:
    own = set(names_given(given))
    for alternatives in _ALTERNATIVES:
        if own.intersection(alternatives):
            own.update(alternatives)
    not_given = vars(given).keys() - own
    return replace(given, **{name: remembered[name] for name in not_given if remembered.get(name)})


def _read(
    file: str, reading: ReadingOptions, subgroups: SubgroupOptions, is_the_only_one: bool
) -> SubgroupData:
    try:
        analysis = Analysis(file, reading, Outputs())
        return read_subgroups(analysis, subgroups, monitoring=True, past_bad_rows=True)
    except InputError as error:
        if is_the_only_one:
            raise
        return SubgroupData(None, unreadable={file: [Skipped(None, spelled(error))]})


@command
def monitor(
    store: _Store,
    files: Annotated[tuple[str, ...], click.argument("files", nargs=-1, required=True)],
    *,
    threads: Threads = None,
    subgroups: SubgroupOptions,
    reading: ReadingOptions,
    as_json: AsJson = False,
    report: ReportFile = None,
) -> None:
    """Chart new files, with the columns and options of the setup.

    The exit status is 3 if anything signals, and else 2 if anything was skipped.

    \b
    Example:
      censtat plant monitor plant.db today.csv --report today.html
    """
    files = _expanded(files)
    check_outputs(files, [store, report])
    with opened(store, "read") as stored:
        remembered: dict[str, Any] = stored.fact("reading", {})
    reading = _with_remembered(reading, remembered)
    subgroups = _with_remembered(subgroups, remembered)
    if not reading.by:
        raise InputError(_NEEDS_BY)
    incoming = [_read(file, reading, subgroups, len(files) == 1) for file in files]
    before_storing = partial(refuse_warnings_if_strict, reading.strict)
    findings = monitor_plant(store, incoming, threads, before_storing)
    # The day is stored by now, so nothing that goes wrong may keep its signals from being seen.
    try:
        if report:
            record = {
                f"File {each.name}": f"SHA-256 {each.sha256}" for each in incoming if each.sha256
            }
            _write_report(report, store, "Monitoring", findings, findings.signals, record)
    except InputError as error:
        advice = "the files were charted, and plant status --report draws the signals"
        note(f"error: {spelled(error)}; {advice}")
    show(findings, as_json, most_rows=None)
    exit_by(findings)


@command
def status(store: _Store, *, as_json: AsJson = False, report: ReportFile = None) -> None:
    """Show the state of each characteristic.

    \b
    Example:
      censtat plant status plant.db --report status.html
    """
    check_outputs([store], [report])
    found = Plant(store).status()
    if report:
        signalling = found.table["name"][found.table["status"] == "signal"].tolist()
        _write_report(report, store, "Status", found, signalling, {})
    show(found, as_json, most_rows=None)


@command
def reset(
    store: _Store,
    names: Annotated[tuple[str, ...], click.argument("names", nargs=-1, required=True)],
    *,
    reason: Annotated[str, Help("Why; kept with the history.")],
    levels: CensoringLevels,
    threads: Threads = None,
) -> None:
    """Start a running statistic again, or given a level, a new phase at that level.

    \b
    Example:
      censtat plant reset plant.db zinc --reason "new reagent"
    """
    for name in names:
        Plant(store).reset(name, reason=reason, threads=threads, **levels._asdict())
        note(f"{name} is reset, and keeps its history")


@command
def import_(
    store: _Store,
    charts: Annotated[tuple[str, ...], click.argument("charts", nargs=-1, required=True)],
    *,
    name: Annotated[str | None, Help("For a single chart; its file's name if left out.")] = None,
    prefix: Annotated[str, Help("Taken off each file's name, such as glue-.")] = "",
    existing: _Replacing,
    as_json: AsJson = False,
) -> None:
    """Take in saved JSON charts, with their history.

    \b
    Example:
      censtat plant import plant.db glue-A.json glue-B.json --prefix glue-
    """
    charts = _expanded(charts)
    if name is not None and len(charts) > 1:
        raise InputError("--name is for a single chart")
    check_outputs(charts, [store])
    names = [name or label_in(path, prefix) for path in charts]
    if len(set(names)) < len(names):
        raise InputError("two of the charts have one name; import each with its own --name")
    loaded = dict(zip(names, map(load_chart, charts), strict=True))
    found = Plant(store).add(loaded, replace=existing.replace, reason=existing.reason)
    show(found, as_json, most_rows=None)


for _command in (setup, monitor, status, reset, import_):
    plant.add_command(_command)
