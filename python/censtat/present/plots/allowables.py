"""Specimens by batch and by condition with their basis values."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from censtat.data.groups import Groups, group
from censtat.data.sample import Sample
from censtat.present.plots.canvas import (
    RED,
    AxesLike,
    draw,
    drawn,
    legend_below,
    literal,
    panel_grid,
    panels,
)
from censtat.present.plots.probability import data_plot
from censtat.present.plots.specimens import draw_specimens
from censtat.support.arguments import Floats
from censtat.tolerance.cmh17.allowables_result import Allowables
from censtat.tolerance.cmh17.overview import in_figures, value_text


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
            ax.axhline(
                value.value, color=RED, ls=dash, label=f"{value.label} {in_figures(value.value)}"
            )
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
            ax.annotate(
                value_text(value),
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


def _probability_plots(found: Allowables, label: str) -> Figure:
    """A small one for each condition, on the scale of its own distribution."""
    axes = panel_grid(None, len(found.conditions), columns=5, size=(2.1, 2.3))
    for ax, (name, part) in zip(axes, found.conditions.items(), strict=False):
        data_plot(ax, part.data.sample, part.b.fit if part.b else None, label)
        if legend := ax.get_legend():
            legend.remove()
        dist = part.b.fit.dist if part.b and part.b.fit else "normal"
        ax.set_title(f"{literal(name, 14)}: {dist}", fontsize="medium")
        ax.tick_params(labelsize="small")
        ax.set_ylabel(ax.get_ylabel() if ax is axes[0] else "")
    return axes[0].figure.figure


def record_pictures(found: Allowables, label: str) -> list[Figure]:
    if not found.conditions:
        return [draw(found, None, label)]
    (ax,) = panels(None, (1, 1), (max(10, 0.9 * len(found.conditions)), 3.6))
    _by_condition(ax, found, literal(label))
    return [ax.figure.figure, _probability_plots(found, literal(label))]
