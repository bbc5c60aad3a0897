"""censtat chart."""

from collections.abc import Hashable, Mapping
from typing import Annotated

import click

from censtat.charts.chart import Chart
from censtat.charts.options import ChartOptions
from censtat.charts.setup import set_up_chart
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.chart_files import (
    ChartFiles,
    Saving,
    charts_among,
    monitored_chart_at,
    note_saved,
)
from censtat.cli.shared.console import SIGNAL, note
from censtat.cli.shared.declare import command
from censtat.cli.shared.options import File, ReadingOptions, Rng, Threads, split_names
from censtat.cli.shared.outputs import Outputs
from censtat.cli.shared.subgroups import (
    Exclude,
    SubgroupOptions,
    read_subgroups,
    refuse_other_kinds_options,
    subgroup_labels,
)
from censtat.data.censoring import CensoringLevels
from censtat.data.dataset import Dataset
from censtat.errors import InputError
from censtat.support.arguments import Help
from censtat.support.storage import taking_turns_at
from censtat.support.table import shown


def _save(save: str, charts: Mapping[Hashable, Chart], replace: bool, reason: str) -> None:
    files, paths = ChartFiles(save), []
    for label, chart in charts.items():
        paths.append(path := files.path_for(label))
        if not replace and (earlier := monitored_chart_at(path)):
            chart = chart.following(earlier, reason=reason)
            note(f"{path} keeps its history, and starts a new phase; --replace would erase it")
        chart.save(path)
    note_saved(paths)


@command
def chart(
    file: File,
    *,
    design: ChartOptions,
    exclude: Exclude = (),
    rng: Rng = None,
    threads: Threads = None,
    subgroups: SubgroupOptions,
    saving: Saving,
    reason: Annotated[
        str | None, Help("Why a saved chart is set up again; kept with its history.")
    ] = None,
    reading: ReadingOptions,
    outputs: Outputs,
) -> None:
    """Set up a CEV control chart. The exit status is 3 if a subgroup signals.

    \b
    Example:
      censtat chart glue_bond.csv --right 10 --save glue.json --plot glue.png
    """
    design = design._replace(rng=rng)
    refuse_other_kinds_options(design)
    outputs.check([file], [saving.save])
    levels = CensoringLevels(design.left, design.right, design.between)
    analysis = Analysis(file, reading, outputs, levels)
    incoming = read_subgroups(analysis, subgroups, monitoring=False)
    assert incoming.data is not None
    wanted = set(split_names(exclude))
    unmatched = set(wanted)

    def work(data: Dataset) -> Chart:
        labels = subgroup_labels(incoming, data, 1)
        excluded = (
            [x for x in dict.fromkeys(labels) if wanted & {shown(x), str(x)}] if wanted else []
        )
        unmatched.difference_update(map(shown, excluded), map(str, excluded))
        return set_up_chart(data, labels, design, excluded, threads)

    outcomes = analysis.each(work, incoming.data)
    if unmatched:
        raise InputError(f"--exclude: there is no subgroup labelled {min(unmatched)!r}")
    # The chart is saved last of the files, so that a failed run can be repeated, but before
    # anything is printed, since a closed pipe ends the command.
    analysis.write_files("Control chart", outcomes)
    if saving.save:
        with taking_turns_at(saving.save):
            reason = reason or f"set up again from {analysis.sheet.source.name}"
            _save(saving.save, charts_among(outcomes), saving.replace, reason)
    analysis.show(outcomes)
    if any(chart.signals for chart in charts_among(outcomes).values()):
        click.get_current_context().exit(SIGNAL)
