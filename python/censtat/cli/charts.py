"""The commands chart and monitor."""

import os
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

import click
import numpy as np

import censtat
from censtat.charts.chart import Chart
from censtat.charts.memory import MemoryChart
from censtat.cli import options
from censtat.cli.analysis import Analysis, Outcomes
from censtat.cli.messages import note
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.errors import InputError
from censtat.files.selection import Purpose
from censtat.support.arguments import Array, whole
from censtat.support.table import shown

_KINDS: dict[str, tuple[Callable[..., Chart], tuple[str, ...]]] = {
    "shewhart": (censtat.cev_chart, ("alpha", "tol")),
    "ewma": (censtat.cev_ewma, ("smoothing", "arl")),
    "cusum": (censtat.cev_cusum, ("shift", "arl")),
}
_DESIGN = (
    "right",
    "left",
    "between",
    "competing",
    "dist",
    "mu",
    "sigma",
    "watch",
    "guarantee",
    "rng",
)

_subgroup_options = options.together(
    click.option("--subgroup", metavar="COLUMN", help="The subgroups; found if called so."),
    click.option("--size", type=int, help="Instead, this many consecutive rows make a subgroup."),
    click.option("--save", metavar="FILE", help="Write the chart as JSON, for censtat monitor."),
)


def _read_subgroups(analysis: Analysis, *, monitoring: bool) -> None:
    size = analysis.options["size"]
    usual_names = ("subgroup", "sub group") if size is None else ()
    name = analysis.column("subgroup", analysis.options["subgroup"], *usual_names)
    if name and size is not None:
        raise InputError("give only one of --subgroup and --size")
    labels = analysis.named({"subgroup": name})
    analysis.select(Purpose(labels, wide=True, for_a_chart=True, expects_outliers=monitoring))
    if name is None and size is None and not analysis.selection.roles.is_wide:
        raise InputError(
            "say what a subgroup is: --subgroup COLUMN, or --size N for consecutive rows "
            "(1 for single values), or several --column for one subgroup a row"
        )


def _subgroups(analysis: Analysis, data: Dataset, first: int) -> Array:
    """The file's own labels, or else subgroups of consecutive rows, numbered from `first`."""
    if "subgroup" in data.labels:
        return data.labels["subgroup"]
    if analysis.by or analysis.selection.roles.is_wide:
        rows = np.unique(data.origin.row_numbers, return_inverse=True)[1]
    else:
        # An empty cell leaves its subgroup short, and doesn't shift the later ones.
        rows = analysis.selection.rows
    size = analysis.options["size"]
    return first + rows // (1 if size is None else whole(size, "size", 1))


def _path_for(path: str, label: Any) -> str:
    """With --by, each group's chart has a file of its own."""
    stem, ending = os.path.splitext(path)
    return path if label is None else f"{stem}-{quote(str(label), safe='')}{ending}"


def _finish(analysis: Analysis, outcomes: Outcomes) -> None:
    # The chart is saved last of the files, so that a failed run can be repeated, but before
    # anything is printed, since a closed pipe ends the command.
    analysis.write_files("Control chart", outcomes)
    charts = {label: chart for label, chart in outcomes.items() if isinstance(chart, Chart)}
    for label, chart in charts.items() if analysis.options["save"] else ():
        chart.save(path := _path_for(analysis.options["save"], label))
        note(f"wrote {path}")
    analysis.show(outcomes)
    if any(chart.signals for chart in charts.values()):
        click.get_current_context().exit(3)


@click.command()
@options.one_of("--kind", _KINDS, "X̄ and S charts, or one with memory.")
@options.levels
@click.option("--competing", is_flag=True, help="Each censored unit has its own level.")
@options.dist()
@click.option("--mu", type=float, help="The known location; fitted if left out.")
@click.option("--sigma", type=float, help="The known scale.")
@click.option("--alpha", type=float, help="Shewhart: each chart's false alarm rate.  [0.0027]")
@click.option("--tol", type=float, help="Shewhart: the largest error in a limit.  [0.001]")
@click.option("--smoothing", type=float, help="EWMA: the newest subgroup's weight.  [0.1]")
@click.option("--shift", type=float, help="CUSUM: the shift to detect soonest.  [1]")
@click.option("--arl", type=float, help="EWMA, CUSUM: the in-control run length.  [370.4]")
@options.one_of("--watch", ("lower", "upper", "both"), "The side to watch.", default=False)
@click.option("--guarantee", type=float, help="Allow for estimation, with this probability.")
@click.option("--exclude", metavar="LABELS", multiple=True, help="Subgroups left out of the fit.")
@options.rng
@_subgroup_options
@options.from_file
def chart(kind: str, exclude: tuple[str, ...], **given: Any) -> None:
    """Set up a CEV control chart. The exit status is 3 if a subgroup signals.

    \b
    Example:
      censtat chart glue_bond.csv --right 10 --save glue.json --plot glue.png
    """
    make, own = _KINDS[kind]
    tuning = {
        name: given[name]
        for _, names in _KINDS.values()
        for name in names
        if given[name] is not None
    }
    if foreign := [name for name in tuning if name not in own]:
        raise InputError(f"--{foreign[0]} doesn't apply to --kind {kind}")
    analysis = Analysis(given)
    _read_subgroups(analysis, monitoring=False)
    unmatched = set(options.split_names(exclude))

    def work(data: Dataset) -> Chart:
        labels = _subgroups(analysis, data, 1)
        wanted = set(options.split_names(exclude))
        excluded = (
            [label for label in group(labels).labels if wanted & {shown(label), str(label)}]
            if wanted
            else []
        )
        unmatched.difference_update(map(shown, excluded), map(str, excluded))
        return make(
            data, labels, exclude=excluded, **{name: given[name] for name in _DESIGN}, **tuning
        )

    outcomes = analysis.each(work)
    if unmatched:
        raise InputError(f"--exclude: there is no subgroup labelled {min(unmatched)!r}")
    _finish(analysis, outcomes)


@click.command()
@click.argument("saved", metavar="CHART")
@_subgroup_options
@options.from_file
def monitor(saved: str, **given: Any) -> None:
    """Chart new data against a saved chart. The exit status is 3 if a subgroup signals.

    With --save, the next file goes on from this one's history and running statistic.

    \b
    Example:
      censtat monitor glue.json today.csv --save glue.json
    """
    if not given["by"]:
        loaded = censtat.load_chart(saved)
        given |= loaded.process.levels._asdict()
    analysis = Analysis(given, saved)
    _read_subgroups(analysis, monitoring=True)

    def work(data: Dataset) -> Chart:
        by = data.labels.get("by")
        earlier = loaded if by is None else censtat.load_chart(_path_for(saved, by[0]))
        if isinstance(earlier, MemoryChart) and not given["save"]:
            note("the running statistic is not kept for the next file; give --save to keep it")
        return earlier.monitor(data, _subgroups(analysis, data, earlier.next_number))

    _finish(analysis, analysis.each(work))
