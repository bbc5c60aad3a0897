"""What the chart commands share: the options of a design, and a file's subgroups."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import click
import numpy as np

from censtat.charts.build import TUNING
from censtat.charts.monitoring.monitor import Skipped
from censtat.charts.plant.monitor import Delivery
from censtat.charts.plant.settings import name_of
from censtat.charts.setup import ChartOptions
from censtat.cli.shared import options
from censtat.cli.shared.analysis import Analysis
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.data.labels import identities
from censtat.errors import InputError
from censtat.files.select import Purpose
from censtat.support.arguments import Integers, whole

subgroup_options = options.together(
    click.option("--subgroup", metavar="COLUMN", help="The subgroups; found if called so."),
    click.option("--size", type=int, help="Instead, this many consecutive rows make a subgroup."),
)

design_options = options.together(
    options.one_of("--kind", TUNING, "X̄ and S charts, or one with memory."),
    options.levels,
    click.option("--competing", is_flag=True, help="Each censored unit has its own level."),
    options.dist(),
    click.option("--mu", type=float, help="The known location; fitted if left out."),
    click.option(
        "--sigma", metavar="NUMBER|within", help="The known scale, or that within subgroups."
    ),
    click.option("--alpha", type=float, help="Shewhart: each chart's false alarm rate.  [0.0027]"),
    click.option("--tol", type=float, help="Shewhart: the largest error in a limit.  [0.001]"),
    click.option("--smoothing", type=float, help="EWMA: the newest subgroup's weight.  [0.1]"),
    click.option("--shift", type=float, help="CUSUM: the shift of u to detect soonest.  [1]"),
    click.option("--shift-sigmas", type=float, help="CUSUM: instead, that of mu in sigmas."),
    click.option("--arl", type=float, help="EWMA, CUSUM: the in-control run length.  [370.4]"),
    options.one_of("--watch", ("lower", "upper", "both"), "The side to watch.", default=False),
    click.option("--guarantee", type=float, help="Allow for estimation, with this probability."),
    click.option(
        "--exclude", metavar="LABELS", multiple=True, help="Subgroups left out of the fit."
    ),
    options.rng,
)


def design_of(given: Mapping[str, Any]) -> ChartOptions:
    design = ChartOptions(**{name: given[name] for name in ChartOptions._fields})
    for name in (name for tuning in TUNING.values() for name in tuning):
        if (
            given[name] is not None
            and name not in TUNING[design.kind]
            and not given.get("settings")
        ):
            raise InputError(f"--{name.replace('_', '-')} doesn't apply to --kind {design.kind}")
    if design.sigma in (None, "within"):
        return design
    try:
        return design._replace(sigma=float(given["sigma"]))
    except ValueError:
        raise InputError(f"--sigma: {design.sigma!r} is not a number, or the word within") from None


def _select(analysis: Analysis, *, monitoring: bool, goes_on: bool) -> None:
    size = analysis.options["size"]
    usual_names = ("subgroup", "sub group") if size is None else ()
    name = analysis.column("subgroup", analysis.options["subgroup"], *usual_names)
    if name and size is not None:
        raise InputError("give only one of --subgroup and --size")
    labels = analysis.named({"subgroup": name})
    purpose = Purpose(labels, wide=True, for_a_chart=True, expects_outliers=monitoring)
    analysis.select(purpose, past_bad_rows=goes_on)


def _counted(analysis: Analysis, names: list[str], numbers: Integers) -> Integers:
    """For rows with these names and numbers, subgroups of consecutive rows, counted from 0."""
    size = analysis.options["size"]
    places = np.empty(len(numbers), dtype=np.int64)
    for _, rows in group(np.array(names, dtype=object)).rows():
        places[rows] = np.unique(numbers[rows], return_inverse=True)[1]
    return places // (1 if size is None else whole(size, "size", 1))


def _with_counted_subgroups(analysis: Analysis) -> tuple[Dataset, list[object]]:
    """The data, and the subgroup of each bad row."""
    data, bad, size = analysis.data, analysis.bad_rows, analysis.options["size"]
    if size is None and not analysis.selection.roles.is_wide:
        raise InputError(
            "say what a subgroup is: --subgroup COLUMN, or --size N for consecutive rows "
            "(1 for single values), or several --column for one subgroup a row"
        )
    if not analysis.by and not analysis.selection.roles.is_wide:
        # An empty cell leaves its subgroup short, and doesn't shift the later ones.
        return data.labelled({"subgroup": analysis.selection.rows // whole(size, "size", 1)}), []
    n_rows = len(data.origin.row_numbers)
    names = list(map(str, data.labels["by"])) if analysis.by else [""] * n_rows
    numbers = np.append(data.origin.row_numbers, [row.number for row in bad]).astype(np.int64)
    counted = _counted(analysis, names + [row.group for row in bad], numbers)
    return data.labelled({"subgroup": counted[:n_rows]}), counted[n_rows:].tolist()


def _without_spoiled(data: Dataset, spoiled: set[tuple[str, object]]) -> Dataset | None:
    """The rest of a subgroup with a bad row waits for it, so that the mended file counts once."""
    names, subgroups = data.groups("by"), data.groups("subgroup")
    texts = list(map(str, subgroups.labels))
    identity = identities([*texts, *(str(label) for _, label in spoiled)])
    unwanted = {(name_of(name), identity[str(label)]) for name, label in spoiled}
    kept, codes = np.ones(len(data.sample.lower), dtype=bool), subgroups.codes()
    concerned = {name for name, _ in unwanted}
    for label, rows in names.rows():
        if (name := name_of(label)) in concerned:
            kept[rows] = [(name, identity[texts[code]]) not in unwanted for code in codes[rows]]
    return data.take(kept) if kept.any() else None


def read_subgroups(analysis: Analysis, *, monitoring: bool, goes_on: bool = False) -> Delivery:
    """With `goes_on`, a row that can't be read costs only its own subgroup."""
    _select(analysis, monitoring=monitoring, goes_on=goes_on)
    data: Dataset | None = analysis.data
    is_counted = "subgroup" not in analysis.data.labels
    labels: list[object] = [row.subgroup for row in analysis.bad_rows]
    if is_counted:
        data, labels = _with_counted_subgroups(analysis)
    unreadable: dict[str, list[Skipped]] = defaultdict(list)
    spoiled: set[tuple[str, object]] = set()
    for row, label in zip(analysis.bad_rows, labels, strict=True):
        if (row.group, label) not in spoiled:
            spoiled.add((row.group, label))
            unreadable[row.group].append(Skipped(row.subgroup, row.cause))
    if data and spoiled:
        data = _without_spoiled(data, spoiled)
    source = analysis.sheet.source
    return Delivery(data, is_counted, unreadable, source.name, source.sha256)
