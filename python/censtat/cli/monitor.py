"""censtat monitor."""

from collections.abc import Callable, Hashable, Mapping
from typing import Annotated

import click

from censtat.charts.chart import Chart
from censtat.charts.monitoring.findings import Finding, Findings, finding
from censtat.charts.monitoring.monitor import Skipped, SubgroupData
from censtat.charts.storage import load_chart
from censtat.cli.shared.analysis import Analysis, Outcomes
from censtat.cli.shared.chart_files import (
    ChartFiles,
    Saving,
    charts_among,
    note_saved,
    refuse_losing_work,
)
from censtat.cli.shared.console import BAD_INPUT, SIGNAL, note, reporting_warnings, spelled
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import File, ReadingOptions, Threads
from censtat.cli.shared.outputs import Outputs
from censtat.cli.shared.subgroups import SubgroupOptions, exit_by, read_subgroups, subgroup_labels
from censtat.data.dataset import Dataset
from censtat.errors import CenstatError, InputError
from censtat.support.arguments import Help
from censtat.support.storage import taking_turns_at


def _each_group(
    analysis: Analysis,
    files: ChartFiles,
    incoming: SubgroupData,
    monitored: Callable[[str, Dataset], Chart],
) -> Outcomes[Chart]:
    """A group that fails has its error in place of a chart."""
    outcomes: dict[Hashable, Chart | CenstatError] = {}
    if data := incoming.data:
        for label, rows in data.groups("by").rows():
            with reporting_warnings(f"{analysis.by_name} {label}: "):
                try:
                    outcomes[label] = monitored(files.path_for(label), data.take(rows))
                except CenstatError as error:
                    outcomes[label] = error
    for name, skipped in incoming.unreadable.items():
        if name not in map(str, outcomes):
            outcomes[name] = InputError(skipped[0].reason)
    return outcomes


def _findings(outcomes: Outcomes[Chart], incoming: SubgroupData, missing: list[str]) -> Findings:
    rows, notes = [Finding(name, "missing") for name in missing], []
    for label, found in outcomes.items():
        name, skipped = str(label), list(incoming.unreadable.get(str(label), ()))
        if isinstance(found, Chart):
            signals, labels = found.signalling(), found.points["subgroup"]
            skipped += map(Skipped, found.skipped["subgroup"], found.skipped["reason"])
            signalling = list(map(signals.row, range(signals.n_rows)))
            rows.append(
                finding(name, found, signalling, skipped, labels[-1] if len(labels) else None)
            )
            notes += [f"{name}: {note}" for note in found.notes[len(found.lasting_notes) :]]
        else:
            rows.append(finding(name, None, (), skipped or [Skipped(None, spelled(found))], None))
    sizes = [(c, n) for c in charts_among(outcomes).values() for n in c.points["n"].tolist()]
    return Findings.of(rows, len(sizes), sum(c.false_alarm_rate(n) for c, n in sizes), notes)


def _save(saving: Saving, charts: Mapping[Hashable, Chart]) -> None:
    if not saving.save:
        if any(chart.has_memory for chart in charts.values()):
            note("the running statistic is not kept for the next file; give --save to keep it")
        return
    files = ChartFiles(saving.save)
    by_path = {files.path_for(label): chart for label, chart in charts.items()}
    for path, chart in () if saving.replace else by_path.items():
        refuse_losing_work(path, chart)
    for path, chart in by_path.items():
        chart.save(path)
    note_saved(list(by_path))


@command
def monitor(
    saved: Annotated[str, click.argument("saved", metavar="CHART")],
    file: File,
    *,
    subgroups: SubgroupOptions,
    saving: Saving,
    reset: Annotated[str | None, Help("First start the running statistic again.", "REASON")] = None,
    threads: Threads = None,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Chart new data against a saved chart. The exit status is 3 if a subgroup signals.

    With --save, the next file goes on from this one's history and running statistic.

    \b
    Example:
      censtat monitor glue.json today.csv --save glue.json
    """
    levels = None if reading.by else load_chart(saved).process.levels
    # The saved chart is the one input that may be written over, and only by --save.
    outputs.check([saved])
    outputs.check([file], [saving.save])
    analysis = Analysis(file, reading, outputs, levels)
    incoming = read_subgroups(analysis, subgroups, monitoring=True, past_bad_rows=bool(analysis.by))

    def monitored(path: str, data: Dataset) -> Chart:
        earlier = load_chart(path)
        if reset:
            earlier = earlier.reset(reason=reset)
        labels = subgroup_labels(incoming, data, earlier.next_number)
        return earlier.monitor(data, labels, threads=threads)

    unsaved = None
    with taking_turns_at(saving.save):
        files = ChartFiles(saved)
        if analysis.by:
            outcomes = _each_group(analysis, files, incoming, monitored)
        else:
            assert incoming.data is not None
            outcomes = {None: monitored(saved, incoming.data)}
        findings = _findings(outcomes, incoming, files.others(outcomes) if analysis.by else [])
        lead = findings if analysis.by else None
        analysis.write_files("Control chart", outcomes, lead)
        try:
            _save(saving, charts_among(outcomes))
        except InputError as error:
            # A signal must be seen even if it can't be kept.
            unsaved = error
    analysis.show(outcomes, lead, only=findings.signals)
    if unsaved:
        note(f"error: {spelled(unsaved)}")
        click.get_current_context().exit(SIGNAL if findings.signals else BAD_INPUT)
    exit_by(findings)
