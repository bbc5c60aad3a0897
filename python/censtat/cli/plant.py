"""The commands of censtat plant."""

import os
from collections.abc import Mapping
from glob import glob
from itertools import chain
from typing import Any

import click

from censtat.charts.monitoring.monitor import Skipped
from censtat.charts.plant.monitor import Delivery
from censtat.charts.plant.plant import Plant, replacing
from censtat.charts.plant.runs import Order, enrol, monitor_deliveries
from censtat.charts.plant.store import opened
from censtat.charts.storage import load_chart
from censtat.cli.calibrate import executor_at
from censtat.cli.charts import BAD_INPUT, exit_by
from censtat.cli.shared import options
from censtat.cli.shared.analysis import Analysis, print_json
from censtat.cli.shared.chart_files import label_in
from censtat.cli.shared.console import note, refuse_warnings_if_strict, warnings_so_far
from censtat.cli.shared.outputs import check_outputs, command_line
from censtat.cli.shared.subgroups import design_of, design_options, read_subgroups, subgroup_options
from censtat.errors import InputError
from censtat.files.read import read_cells
from censtat.support.result import Result
from censtat.support.storage import write_atomically

# The options that describe the plant's files, as against one file's rows.
_REMEMBERED = (
    *("column", "lower", "upper", "count", "censored", "failed", "detected", "censoring", "limit"),
    *("missing", "ignore", "by", "where", "fill_down", "subgroup", "size"),
    *("sheet", "encoding", "delimiter", "decimal", "header_row"),
)
# Giving one of a set replaces all that was remembered of it.
_ALTERNATIVES = (
    ("subgroup", "size"),
    ("column", "lower", "upper"),
    ("censored", "failed", "detected"),
)
_POINTS_IN_A_PICTURE = 120

_store = click.argument("store")
_replacing = options.together(
    click.option("--replace", is_flag=True, help="Start a new phase for names that it has."),
    click.option("--reason", help="Why they are replaced; kept with their history."),
)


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


def _show(result: Result, as_json: bool) -> None:
    if as_json:
        print_json(result)
    else:
        click.echo(result.summary().to_text(None))


def _write_report(
    given: Mapping[str, Any], title: str, lead: Result, names: list[str], record: dict[str, str]
) -> None:
    from censtat.present.report.page import Page, report

    store = Plant(given["store"])
    charts = {name: store.chart(name, history=_POINTS_IN_A_PICTURE) for name in names}
    record = {"Plant": os.path.basename(store.path), **record, "Command": command_line()}
    page = Page(title, record, warnings_so_far(), lead=lead, draws_all=True)
    write_atomically(given["report"], report(page, charts))
    note(f"wrote {given['report']}")


def _naming(given: dict[str, Any]) -> dict[str, Any]:
    return given | {"name_columns": options.split_names(given["by"])}


def _as_read(analysis: Analysis) -> dict[str, Any]:
    """The options, with the columns that were found, so that later files need not show them."""
    reading = {name: analysis.options[name] for name in _REMEMBERED}
    roles, subgroup = analysis.selection.roles, analysis.purpose.labels.get("subgroup")
    if len(roles.measured[0].names) == 1:
        reading["column"] = roles.names
    return reading | {"by": analysis.by, "subgroup": subgroup}


@plant.command()
@_store
@design_options
@click.option("--settings", metavar="FILE", help="A table with a row of options for each name.")
@_replacing
@options.threads
@click.option("--scheduler", metavar="ADDRESS", help="Calibrate on this Dask cluster.")
@subgroup_options
@options.reading
@options.as_json
def setup(**given: Any) -> None:
    """Set up a chart for each characteristic that --by names, unless the plant has one.

    The exit status is 2 if any was skipped.

    \b
    Example:
      censtat plant setup plant.db january.csv --by characteristic --subgroup date
    """
    if not given["by"]:
        raise InputError("give --by the column that names each value's characteristic")
    check_outputs([given["file"], given["settings"]], [given["store"]])
    design = design_of(given)
    settings = read_cells(given["settings"]) if given["settings"] else None
    # Each characteristic may have a level of its own, so none is applied while reading.
    analysis = Analysis(_naming(given) | {"left": None, "right": None, "between": None})
    delivery = read_subgroups(analysis, monitoring=False, goes_on=True)
    if delivery.data is None:
        raise InputError(next(iter(delivery.unreadable.values()))[0].reason)
    order = Order(
        options=design,
        settings=settings,
        exclude=options.split_names(given["exclude"]),
        is_censored_already=False,
        reason=replacing(given["replace"], given["reason"]),
        reading=_as_read(analysis),
    )
    with executor_at(given["scheduler"]) as executor:
        found = enrol(
            given["store"],
            delivery,
            order,
            executor,
            given["threads"],
            lambda: refuse_warnings_if_strict(given["strict"]),
        )
    _show(found, given["as_json"])
    if (found.table["status"] == "skipped").any():
        click.get_current_context().exit(BAD_INPUT)


def _with_remembered(given: dict[str, Any]) -> dict[str, Any]:
    with opened(given["store"], "read") as store:
        remembered = store.fact("reading", {})
    own = {name for name in _REMEMBERED if given[name] not in (None, ())}
    for alternatives in _ALTERNATIVES:
        if own.intersection(alternatives):
            own.update(alternatives)
    found = given | {name: value for name, value in remembered.items() if name not in own and value}
    if not found["by"]:
        raise InputError("give --by the column that names each value's characteristic")
    return found


def _delivery(file: str, given: dict[str, Any], is_the_only_one: bool) -> Delivery:
    try:
        analysis = Analysis(_naming(given) | {"file": file, "report": None})
        return read_subgroups(analysis, monitoring=True, goes_on=True)
    except InputError as error:
        if is_the_only_one:
            raise
        return Delivery(None, unreadable={file: [Skipped(None, str(error))]})


@plant.command()
@_store
@click.argument("files", nargs=-1, required=True)
@options.threads
@subgroup_options
@options.reading_options
@options.as_json
@options.report
def monitor(files: tuple[str, ...], **given: Any) -> None:
    """Chart new files, with the columns and options of the setup.

    The exit status is 3 if anything signals, and else 2 if anything was skipped.

    \b
    Example:
      censtat plant monitor plant.db today.csv --report today.html
    """
    files = _expanded(files)
    check_outputs(files, [given["store"], given["report"]])
    given = _with_remembered(given)
    deliveries = [_delivery(file, given, len(files) == 1) for file in files]
    findings = monitor_deliveries(
        given["store"],
        deliveries,
        given["threads"],
        lambda: refuse_warnings_if_strict(given["strict"]),
    )
    # The day is stored by now, so nothing that goes wrong may keep its signals from being seen.
    try:
        if given["report"]:
            record = {
                f"File {each.name}": f"SHA-256 {each.sha256}" for each in deliveries if each.sha256
            }
            _write_report(given, "Monitoring", findings, findings.signals, record)
    except InputError as error:
        note(f"error: {error}; the files were charted, and plant status --report draws the signals")
    _show(findings, given["as_json"])
    exit_by(findings)


@plant.command()
@_store
@options.as_json
@options.report
def status(**given: Any) -> None:
    """Show how each characteristic stands.

    \b
    Example:
      censtat plant status plant.db --report status.html
    """
    check_outputs([given["store"]], [given["report"]])
    found = Plant(given["store"]).status()
    if given["report"]:
        signalling = found.table["name"][found.table["status"] == "signal"].tolist()
        _write_report(given, "Status", found, signalling, {})
    _show(found, given["as_json"])


@plant.command()
@_store
@click.argument("names", nargs=-1, required=True)
@click.option("--reason", required=True, help="Why; kept with the history.")
@options.levels
def reset(store: str, names: tuple[str, ...], **change: Any) -> None:
    """Start a running statistic again, or given a level, a new phase at that level.

    \b
    Example:
      censtat plant reset plant.db zinc --reason "new reagent"
    """
    for name in names:
        Plant(store).reset(name, **change)
        note(f"{name} starts afresh, and keeps its history")


@plant.command("import")
@_store
@click.argument("charts", nargs=-1, required=True)
@click.option("--name", help="For a single chart; its file's name if left out.")
@click.option("--prefix", default="", help="Taken off each file's name, such as glue-.")
@_replacing
@options.as_json
def import_charts(store: str, charts: tuple[str, ...], name: str | None, **given: Any) -> None:
    """Take in saved JSON charts, with their history.

    \b
    Example:
      censtat plant import plant.db glue-A.json glue-B.json --prefix glue-
    """
    charts = _expanded(charts)
    if name is not None and len(charts) > 1:
        raise InputError("--name is for a single chart")
    check_outputs(charts, [store])
    names = [name or label_in(path, given["prefix"]) for path in charts]
    if len(set(names)) < len(names):
        raise InputError("two of the charts have one name; import each with its own --name")
    loaded = dict(zip(names, map(load_chart, charts), strict=True))
    _show(
        Plant(store).add(loaded, replace=given["replace"], reason=given["reason"]), given["as_json"]
    )
