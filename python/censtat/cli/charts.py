"""The commands chart and monitor."""

from typing import Any

import click

from censtat.charts.build import set_up_chart
from censtat.charts.chart import Chart
from censtat.charts.monitoring.findings import Finding, Findings, finding
from censtat.charts.monitoring.monitor import Skipped
from censtat.charts.plant.monitor import Delivery
from censtat.charts.storage import load_chart
from censtat.cli.shared import options
from censtat.cli.shared.analysis import Analysis, Outcomes
from censtat.cli.shared.chart_files import ChartFiles, monitored_chart_at, refuse_losing_work
from censtat.cli.shared.console import note, reporting_warnings
from censtat.cli.shared.subgroups import design_of, design_options, read_subgroups, subgroup_options
from censtat.data.dataset import Dataset
from censtat.errors import CenstatError, InputError
from censtat.support.arguments import Array
from censtat.support.storage import taking_turns_at
from censtat.support.table import shown

SIGNAL, BAD_INPUT = 3, 2

_saving = options.together(
    click.option("--save", metavar="FILE", help="Write the chart as JSON, for censtat monitor."),
    click.option("--replace", is_flag=True, help="Let --save erase the history in that file."),
)


def exit_by(findings: Findings) -> None:
    if findings.signals or findings.names("skipped"):
        click.get_current_context().exit(SIGNAL if findings.signals else BAD_INPUT)


def _labels(delivery: Delivery, data: Dataset, first_number: int) -> Array:
    labels: Array = data.labels["subgroup"]
    return labels + first_number if delivery.is_counted else labels


def _charts(outcomes: Outcomes) -> dict[Any, Chart]:
    return {label: chart for label, chart in outcomes.items() if isinstance(chart, Chart)}


def _note_saved(paths: list[str]) -> None:
    if paths:
        note(f"wrote {paths[0]}" + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else ""))


def _save_new_charts(analysis: Analysis, charts: dict[Any, Chart]) -> None:
    files, paths = ChartFiles(analysis.options["save"]), []
    for label, chart in charts.items():
        paths.append(path := files.path_for(label))
        if not analysis.options["replace"] and (earlier := monitored_chart_at(path)):
            reason = analysis.options["reason"] or f"set up again from {analysis.sheet.source.name}"
            chart = chart.following(earlier, reason=reason)
            note(f"{path} keeps its history, and starts a new phase; --replace would erase it")
        chart.save(path)
    _note_saved(paths)


@click.command()
@design_options
@subgroup_options
@_saving
@click.option("--reason", help="Why a saved chart is set up again; kept with its history.")
@options.from_file
def chart(**given: Any) -> None:
    """Set up a CEV control chart. The exit status is 3 if a subgroup signals.

    \b
    Example:
      censtat chart glue_bond.csv --right 10 --save glue.json --plot glue.png
    """
    design, analysis = design_of(given), Analysis(given)
    delivery = read_subgroups(analysis, monitoring=False)
    assert delivery.data is not None
    wanted = set(options.split_names(given["exclude"]))
    unmatched = set(wanted)

    def work(data: Dataset) -> Chart:
        labels = _labels(delivery, data, 1)
        excluded = (
            [x for x in dict.fromkeys(labels) if wanted & {shown(x), str(x)}] if wanted else []
        )
        unmatched.difference_update(map(shown, excluded), map(str, excluded))
        return set_up_chart(data, labels, design, excluded)

    outcomes = analysis.each(work, delivery.data)
    if unmatched:
        raise InputError(f"--exclude: there is no subgroup labelled {min(unmatched)!r}")
    # The chart is saved last of the files, so that a failed run can be repeated, but before
    # anything is printed, since a closed pipe ends the command.
    analysis.write_files("Control chart", outcomes)
    if given["save"]:
        with taking_turns_at(given["save"]):
            _save_new_charts(analysis, _charts(outcomes))
    analysis.show(outcomes)
    if any(chart.signals for chart in _charts(outcomes).values()):
        click.get_current_context().exit(SIGNAL)


def _monitored(analysis: Analysis, earlier: Chart, delivery: Delivery, data: Dataset) -> Chart:
    if reason := analysis.options["reset"]:
        earlier = earlier.reset(reason=reason)
    return earlier.monitor(data, _labels(delivery, data, earlier.next_number))


def _each_group(analysis: Analysis, files: ChartFiles, delivery: Delivery) -> Outcomes:
    """A group that fails has its error in place of a chart."""
    outcomes: Outcomes = {}
    if data := delivery.data:
        for label, rows in data.groups("by").rows():
            with reporting_warnings(f"{analysis.by_name} {label}: "):
                try:
                    earlier = load_chart(files.path_for(label))
                    outcomes[label] = _monitored(analysis, earlier, delivery, data.take(rows))
                except CenstatError as error:
                    outcomes[label] = error
    for name, skipped in delivery.unreadable.items():
        if name not in map(str, outcomes):
            outcomes[name] = InputError(skipped[0].reason)
    return outcomes


def _findings(outcomes: Outcomes, delivery: Delivery, missing: list[str]) -> Findings:
    rows, notes = [Finding(name, "missing") for name in missing], []
    for label, found in outcomes.items():
        name, skipped = str(label), list(delivery.unreadable.get(str(label), ()))
        if isinstance(found, Chart):
            loud, labels = found.signalling(), found.points["subgroup"]
            skipped += map(Skipped, found.skipped["subgroup"], found.skipped["reason"])
            signalling = list(map(loud.row, range(loud.n_rows)))
            rows.append(
                finding(name, found, signalling, skipped, labels[-1] if len(labels) else None)
            )
            notes += [f"{name}: {note}" for note in found.notes[len(found.lasting_notes) :]]
        else:
            rows.append(finding(name, None, (), skipped or [Skipped(None, str(found))], None))
    sizes = [(c, n) for c in _charts(outcomes).values() for n in c.points["n"].tolist()]
    return Findings.of(rows, len(sizes), sum(c.false_alarm_rate(n) for c, n in sizes), notes)


def _save_monitored(analysis: Analysis, charts: dict[Any, Chart]) -> None:
    if not analysis.options["save"]:
        if any(chart.has_memory for chart in charts.values()):
            note("the running statistic is not kept for the next file; give --save to keep it")
        return
    files = ChartFiles(analysis.options["save"])
    by_path = {files.path_for(label): chart for label, chart in charts.items()}
    for path, chart in () if analysis.options["replace"] else by_path.items():
        refuse_losing_work(path, chart)
    for path, chart in by_path.items():
        chart.save(path)
    _note_saved(list(by_path))


@click.command()
@click.argument("saved", metavar="CHART")
@subgroup_options
@_saving
@click.option("--reset", metavar="REASON", help="First start the running statistic again.")
@options.from_file
def monitor(saved: str, **given: Any) -> None:
    """Chart new data against a saved chart. The exit status is 3 if a subgroup signals.

    With --save, the next file goes on from this one's history and running statistic.

    \b
    Example:
      censtat monitor glue.json today.csv --save glue.json
    """
    if not given["by"]:
        given |= load_chart(saved).process.levels._asdict()
    analysis = Analysis(given, saved)
    delivery = read_subgroups(analysis, monitoring=True, goes_on=bool(analysis.by))
    unsaved = None
    with taking_turns_at(given["save"]):
        files = ChartFiles(saved)
        if analysis.by:
            outcomes = _each_group(analysis, files, delivery)
        else:
            assert delivery.data is not None
            outcomes = {None: _monitored(analysis, load_chart(saved), delivery, delivery.data)}
        findings = _findings(outcomes, delivery, files.others(outcomes) if analysis.by else [])
        lead = findings if analysis.by else None
        analysis.write_files("Control chart", outcomes, lead)
        try:
            _save_monitored(analysis, _charts(outcomes))
        except InputError as error:
            # A signal must be seen even if it can't be kept.
            unsaved = error
    analysis.show(outcomes, lead, only=findings.signals)
    if unsaved:
        note(f"error: {unsaved}")
        click.get_current_context().exit(SIGNAL if findings.signals else BAD_INPUT)
    exit_by(findings)
