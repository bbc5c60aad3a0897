"""Control charts."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from censtat.charts.chart import Chart
from censtat.charts.memory import MemoryChart
from censtat.charts.monitoring.timestamps import Timestamps
from censtat.charts.shewhart import CevChart
from censtat.present.plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    RED,
    SKY,
    AxesLike,
    drawn,
    literal,
    log_axis,
    panels,
)
from censtat.support.arguments import Array, Flags, Floats, Integers
from censtat.support.table import Table, shown

_MOST_SUBGROUPS = 2000
# While monitoring, the latest points are shown after this many earlier ones.
_EARLIER_SUBGROUPS = 100

_Kind = TypeVar("_Kind", bound=Chart)


class _Window(NamedTuple, Generic[_Kind]):
    """The points that are drawn, with the design that judged each stretch of them."""

    points: Table
    is_latest: Flags
    designs: list[tuple[slice, _Kind]]
    phase_starts: list[int]
    total: int

    @classmethod
    def of(cls, chart: _Kind) -> "_Window[_Kind]":
        total, n_latest = len(chart.fingerprints), chart.points.n_rows
        start = max(total - min(n_latest + _EARLIER_SUBGROUPS, _MOST_SUBGROUPS), 0)
        # Another kind of chart has other statistics.
        start = max([start, *(rows.stop for rows, d in chart.designs() if d.kind != chart.kind)])
        points = chart.arrivals().take(slice(start, None))
        is_latest = points["monitored"] & (np.arange(start, total) >= total - n_latest)
        starts = [phase.start - start for phase in chart.phases if phase.start > start]
        blocks = (
            2 * np.searchsorted(starts, np.arange(points.n_rows), "right") + points["monitored"]
        )
        order = None if chart.has_memory else Timestamps.of(points["subgroup"]).order(blocks)
        if order is not None:
            points, is_latest = points.take(order), is_latest[order]
        designs = [
            (slice(max(rows.start - start, 0), rows.stop - start), design)
            for rows, design in chart.designs()
            if rows.stop > start and isinstance(design, type(chart))
        ]
        return cls(points, is_latest, designs, starts, total)

    def of_each_point(self, value_of: Callable[[_Kind, Integers], float | Floats]) -> Floats:
        """`value_of` takes a design and its points' sizes."""
        values = np.full(self.points.n_rows, np.nan)
        for rows, design in self.designs:
            values[rows] = value_of(design, self.points["n"][rows])
        return values


def _line(ax: Axes, heights: Floats, name: str, colour: str, dash: str) -> None:
    """A level for each point, with the latest one's value written at its end."""
    heights = np.where(np.isfinite(heights), heights, np.nan)
    if np.isnan(heights).all():
        return
    edges = np.arange(len(heights) + 1) - 0.5
    ax.stairs(heights, edges, baseline=None, color=colour, ls=dash, lw=1.2, label=name)
    last = heights[~np.isnan(heights)][-1]
    ax.annotate(
        f"{last:.5g}",
        (1, last),
        xycoords=("axes fraction", "data"),
        xytext=(3, 0),
        textcoords="offset points",
        va="center",
        color=colour,
        fontsize="small",
    )


def _marks(ax: Axes, points: Table, y: Array, signal: Flags) -> None:
    x, size = np.arange(points.n_rows), 5 if points.n_rows < 150 else 2.5
    hidden = points["n_censored"] == points["n"]
    ax.plot(x, y, color=BLUE, lw=0.8)
    kinds: list[tuple[Flags, str, dict[str, Any]]] = [
        (~hidden & ~signal, "subgroup", {"marker": "o", "color": BLUE, "ms": size}),
        (
            hidden & ~signal,
            "all censored",
            {"marker": "o", "color": BLUE, "mfc": "white", "ms": size},
        ),
        (signal, "signal", {"marker": "D", "color": RED, "mec": "black", "ms": size + 2}),
        (points["excluded"], "excluded", {"marker": "x", "color": "black", "ms": size + 7}),
    ]
    for rows, name, style in kinds:
        if rows.any():
            ax.plot(x[rows], y[rows], ls="none", label=name, **style)


def _stages(ax: Axes, window: _Window[_Kind]) -> None:
    monitored = window.points["monitored"]
    for start in np.flatnonzero(monitored[1:] & ~monitored[:-1]).tolist():
        ax.axvline(start + 0.5, color=GREY, ls="-.", lw=1, label="monitoring starts")
    for start in window.phase_starts:
        ax.axvline(start - 0.5, color="black", lw=1, label="new phase")
    edges = np.flatnonzero(np.diff(window.is_latest, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        ax.axvspan(first - 0.5, end - 0.5, color=SKY, alpha=0.25, lw=0, label="latest")


def _label_the_subgroups(ax: Axes, labels: Array) -> None:
    def name(place: float, _: object = None) -> str:
        return literal(shown(labels[int(place)]), 19) if 0 <= place < len(labels) else ""

    widest = max(len(name(place)) for place in (0, len(labels) // 2, len(labels) - 1))
    ax.xaxis.set_major_locator(
        MaxNLocator(min(12, 80 // (2 + widest)), integer=True, min_n_ticks=1)
    )
    ax.xaxis.set_major_formatter(FuncFormatter(name))


def _panel(ax: Axes, window: _Window[_Kind], column: str, signal: Flags | None) -> None:
    points = window.points
    _marks(ax, points, points[column], np.zeros(points.n_rows, bool) if signal is None else signal)
    _stages(ax, window)
    _label_the_subgroups(ax, points["subgroup"])
    ax.use_sticky_edges = False
    ax.margins(x=0.01, y=0.08)


def _mean_panel(
    ax: Axes, chart: Chart, window: _Window[_Kind], signal: Flags | None, label: str
) -> None:
    _panel(ax, window, "xbar", signal)
    centres = window.of_each_point(lambda design, _: design.process.in_units(design.process.centre))
    _line(ax, centres, "centre", GREEN, "-")
    ax.set_ylabel(rf"$\bar{{X}}$ of {label}")


def _finish(axes: Sequence[Axes], chart: Chart, window: _Window[_Kind], title: str) -> None:
    n_shown = window.points.n_rows
    part = f" (the last {n_shown:,} of {window.total:,})" if n_shown < window.total else ""
    axes[-1].set_xlabel(f"subgroup{part}")
    entries = {
        name: h for ax in axes for h, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    censoring = "nothing censored"
    if chart.process.competing_risk or chart.process.levels.ranges:
        where = "by competing failures" if chart.process.competing_risk else chart.process.levels
        censoring = f"{chart.censored:.0%} censored {where}"
    # Given a height, matplotlib doesn't measure the axes again and again to find one.
    axes[0].set_title(f"{title}, {censoring}", y=1, pad=24)
    axes[0].legend(
        entries.values(),
        entries,
        loc="lower center",
        bbox_to_anchor=(0.5, 0.98),
        ncols=9,
        fontsize="small",
        frameon=False,
        columnspacing=0.9,
        handletextpad=0.4,
        handlelength=1.5,
    )


@drawn.register
def _(chart: CevChart, ax: AxesLike, label: str) -> Sequence[Axes]:
    window, logged = _Window.of(chart), chart.process.law.logged
    points = window.points
    n_panels = 2 if (points["n"] > 1).any() else 1
    axes = panels(ax, (n_panels, 1), (9, 5.6), sharex=True)[:2]
    lower = window.of_each_point(lambda design, n: design.limits_at(n)[0])
    upper = window.of_each_point(lambda design, n: design.limits_at(n)[1])
    widest = window.of_each_point(lambda design, n: design.limits_at(n)[2])
    _mean_panel(axes[0], chart, window, points["xbar_signal"], label)
    for limit in (lower, upper):
        _line(axes[0], limit, "control limit", RED, "--")
    if logged:
        log_axis(axes[0], "y")
    for second in axes[1:]:
        _panel(second, window, "s", points["s_signal"])
        _line(second, widest, "control limit", RED, "--")
        second.set_ylabel(f"S of ln {label}" if logged else f"S of {label}")
    _finish(axes, chart, window, "CEV chart")
    return axes


@drawn.register
def _(chart: MemoryChart, ax: AxesLike, label: str) -> Sequence[Axes]:
    window, axes = _Window.of(chart), panels(ax, (2, 1), (9, 5.6), sharex=True)[:2]
    _panel(axes[0], window, "statistic", window.points["signal"])
    _line(axes[0], window.of_each_point(lambda design, _: design.h), "control limit", RED, "--")
    change = {"lower": "drop", "upper": "rise", "both": "drop or rise"}[chart.watch]
    axes[0].set_ylabel(f"{chart.kind.upper()} of the {change}\n(standard errors)")
    for second in axes[1:]:
        _mean_panel(second, chart, window, None, label)
        if chart.process.law.logged:
            log_axis(second, "y")
    _finish(axes, chart, window, f"CEV {chart.kind.upper()} chart")
    return axes
