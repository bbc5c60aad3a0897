"""What the chart commands share: their options, and a file's subgroups."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import click
import numpy as np

from censtat.charts.monitoring.findings import Findings
from censtat.charts.monitoring.monitor import Skipped, SubgroupData, counted_by_name
from censtat.charts.options import ChartOptions
from censtat.charts.plant.settings import name_of
from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.console import BAD_INPUT, SIGNAL, spelled
from censtat.data.dataset import Dataset
from censtat.data.labels import identities
from censtat.errors import InputError
from censtat.files.select import Purpose
from censtat.support.arguments import Array, Help, whole
from censtat.support.messages import Option

Exclude: TypeAlias = Annotated[tuple[str, ...], Help("Subgroups left out of the fit.", "LABELS")]


@dataclass(frozen=True)
class SubgroupOptions:
    subgroup: Annotated[str | None, Help("The subgroups; found if called so.", "COLUMN")] = None
    size: Annotated[int | None, Help("Instead, this many consecutive rows make a subgroup.")] = None


def refuse_other_kinds_options(design: ChartOptions) -> None:
    if names := design.inapplicable():
        raise InputError(Option(names[0]), f" doesn't apply to --kind {design.kind}")


def exit_by(findings: Findings) -> None:
    if findings.signals or findings.names("skipped"):
        click.get_current_context().exit(SIGNAL if findings.signals else BAD_INPUT)


def subgroup_labels(incoming: SubgroupData, data: Dataset, first_number: int) -> Array:
    labels: Array = data.labels["subgroup"]
    return labels + first_number if incoming.is_counted else labels


def _with_counted_subgroups(analysis: Analysis, size: int | None) -> tuple[Dataset, list[object]]:
    """The data, and the subgroup of each bad row."""
    data, bad = analysis.data, analysis.bad_rows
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
    counted = counted_by_name(np.array(names + [row.group for row in bad], dtype=object), numbers)
    counted //= 1 if size is None else whole(size, "size", 1)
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


def read_subgroups(
    analysis: Analysis, subgroups: SubgroupOptions, *, monitoring: bool, past_bad_rows: bool = False
) -> SubgroupData:
    """With `past_bad_rows`, a row that can't be read costs only its own subgroup."""
    usual_names = ("subgroup", "sub group") if subgroups.size is None else ()
    name = analysis.column("subgroup", subgroups.subgroup, *usual_names)
    if name and subgroups.size is not None:
        raise InputError("give only one of --subgroup and --size")
    columns = {"subgroup": [name]} if name else {}
    purpose = Purpose(columns, wide=True, for_a_chart=True, expects_outliers=monitoring)
    analysis.select(purpose, past_bad_rows=past_bad_rows)
    data: Dataset | None = analysis.data
    is_counted = "subgroup" not in analysis.data.labels
    labels: list[object] = [row.subgroup for row in analysis.bad_rows]
    if is_counted:
        data, labels = _with_counted_subgroups(analysis, subgroups.size)
    unreadable: dict[str, list[Skipped]] = defaultdict(list)
    spoiled: set[tuple[str, object]] = set()
    for row, label in zip(analysis.bad_rows, labels, strict=True):
        if (row.group, label) not in spoiled:
            spoiled.add((row.group, label))
            unreadable[row.group].append(Skipped(row.subgroup, spelled(row.cause)))
    if data and spoiled:
        data = _without_spoiled(data, spoiled)
    source = analysis.sheet.source
    return SubgroupData(data, is_counted, unreadable, source.name, source.sha256)
