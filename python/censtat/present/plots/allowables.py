"""Specimens by batch and by condition with their basis values."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from censtat.data.groups import Groups, group
from censtat.data.sample import Sample
from censtat.present.plots.canvas import (
    RED,
    AxesLike,
    drawn,
    legend_below,
    literal,
    panels,
)
from censtat.present.plots.probability import data_plot
from censtat.present.plots.specimens import draw_specimens
from censtat.support.arguments import Floats
from censtat.tolerance.cmh17.allowables_result import Allowables


def _jitter(sample: Sample) -> Floats:
    """From −1/2 to 1/2, evenly, so that tied values stay apart."""
    specimens = np.arange(len(sample.lower)) // sample.censoring.rows_per_value
    return specimens * 0.618 % 1 - 0.5


def _outliers(ax: Axes, found: Allowables, places: Floats) -> None:
    sample = found.data.sample
    values = np.where(np.isfinite(sample.lower), sample.lower, sample.upper)
    rows = np.isin(found.data.origin.row_numbers, found.outliers["row"])
    if (rows := rows & np.isin(values, found.outliers["value"])).any():
        ax.plot(places[rows], values[rows], "s", color=RED, mfc="none", ms=10, label="outlier")


def _batches(found: Allowables) -> Groups:
    return group(found.data.labels.get("batch", np.full(len(found.data.sample.lower), "all")))


def _by_batch(ax: Axes, found: Allowables, label: str) -> None:
    groups = _batches(found)
    places = groups.codes() + 0.4 * _jitter(found.data.sample)
    draw_specimens(ax, found.data.sample, places)
    _outliers(ax, found, places)
    for value, dash in ((found.b, "--"), (found.a, ":")):
        if value:
            ax.axhline(value.value, color=RED, ls=dash, label=f"{value.label} {value.value:.5g}")
    n, step = len(groups.labels), 1 + len(groups.labels) // 15
    ax.set_xticks(np.arange(n)[::step], [literal(name, 12) for name in groups.labels[::step]])
    ax.set(xlabel="batch", ylabel=label, xlim=(-0.6, n - 0.4), title="Data by batch")
    legend_below(ax, 2)


def _one_condition(ax: Axes, found: Allowables, centre: int) -> None:
    groups = _batches(found)
    within = (groups.codes() + 0.5 + 0.45 * _jitter(found.data.sample)) / len(groups.labels)
    places = centre + 0.7 * (within - 0.5)
    draw_specimens(ax, found.data.sample, places)
    _outliers(ax, found, places)
    for value, name, dash, side in ((found.b, "B-basis", "--", 1), (found.a, "A-basis", ":", -1)):
        if value:
            ends = [centre - 0.42, centre + 0.42]
            ax.plot(ends, [value.value] * 2, color=RED, ls=dash, label=name)
            mark = " est." if value.label.endswith("estimate") else ""
            ax.annotate(
                f"{value.value:.4g}{mark}",
                (centre + 0.42 * side, value.value),
                xytext=(0, -2),
                textcoords="offset points",
                ha="right" if side > 0 else "left",
                va="top",
                color=RED,
                fontsize="small",
            )


def _by_condition(ax: Axes, found: Allowables, label: str) -> None:
    for centre, part in enumerate(found.conditions.values()):
        _one_condition(ax, part, centre)
    names = [f"{literal(name, 14)}\n{part.method or ''}" for name, part in found.conditions.items()]
    ax.set_xticks(range(len(names)), names, fontsize="small" if len(names) > 7 else None)
    ax.set(xlabel="condition, with its batches from left to right", ylabel=label)
    ax.grid(False, axis="x")
    ax.margins(y=0.08)
    legend_below(ax, 6, points=44)


@drawn.register
def _(found: Allowables, ax: AxesLike, label: str) -> Sequence[Axes]:
    if found.conditions:
        axes = panels(ax, (1, 1), (max(9, 0.9 * len(found.conditions)), 4.8))
        _by_condition(axes[0], found, label)
        return axes
    axes = panels(ax, (1, 2), (9, 4.2))
    _by_batch(axes[0], found, label)
    for second in axes[1:2]:
        data_plot(second, found.data.sample, found.b.fit if found.b else None, label, [0.01])
    return axes
