"""Control charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from censtat.charts.chart import Chart
from censtat.charts.memory import MemoryChart
from censtat.charts.shewhart import CevChart
from censtat.present.canvas import BLUE, GREY, RED, drawn, literal, log_axis, panels
from censtat.support.arguments import Array, Flags
from censtat.support.table import Table, shown

_MOST_SUBGROUPS = 2000


def _latest(chart: Chart) -> Table:
    return chart.timeline().take(slice(-_MOST_SUBGROUPS, None))


def _panel(ax: Axes, points: Table, column: str, signal: Flags, limits: Sequence[Array]) -> None:
    x, y = np.arange(points.n_rows), points[column]
    size = 5 if len(x) < 150 else 2.5
    hidden, excluded = points["n_censored"] == points["n"], points["excluded"]
    ax.plot(x, y, color=BLUE, lw=0.8)
    for rows, name, style in (
        (~hidden & ~signal, "subgroup", {"marker": "o", "color": BLUE, "ms": size}),
        (
            hidden & ~signal,
            "all censored",
            {"marker": "o", "color": BLUE, "mfc": "white", "ms": size},
        ),
        (signal, "signal", {"marker": "D", "color": RED, "mec": "black", "ms": size + 2}),
        (excluded, "excluded", {"marker": "x", "color": "black", "ms": size + 7}),
    ):
        if rows.any():
            ax.plot(x[rows], y[rows], ls="none", label=name, **style)  # type: ignore[arg-type]
    for limit in limits:
        if np.isfinite(limit).any():
            steps = np.where(np.isfinite(limit), limit, np.nan)
            edges = np.arange(len(x) + 1) - 0.5
            ax.stairs(
                steps, edges, baseline=None, color=RED, ls="--", lw=1.3, label="control limit"
            )
    if points["monitored"].any() and not points["monitored"][0]:
        start = float(points["monitored"].argmax()) - 0.5
        ax.axvline(start, color=GREY, ls="-.", lw=1, label="monitoring starts")
    labels = points["subgroup"]
    names = [literal(shown(labels[i]), 16) for i in (0, len(x) // 2, len(x) - 1)]
    ax.xaxis.set_major_locator(
        MaxNLocator(min(12, 60 // (2 + max(map(len, names)))), integer=True, min_n_ticks=1)
    )
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: literal(shown(labels[int(at)]), 16) if 0 <= at < len(x) else "")
    )
    ax.use_sticky_edges = False
    ax.margins(x=0.01, y=0.08)


def _finish(axes: Sequence[Axes], chart: Chart, title: str) -> None:
    total = chart.history.n_rows + chart.points.n_rows
    part = f" (the last {_MOST_SUBGROUPS:,} of {total:,})" if total > _MOST_SUBGROUPS else ""
    axes[-1].set_xlabel(f"subgroup{part}")
    entries = {
        name: h for ax in axes for h, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    axes[0].set_title(f"{title}, {chart.censored:.0%} censored", pad=24)
    axes[0].legend(
        entries.values(), entries, loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=6,
        fontsize="small", frameon=False, columnspacing=1.2,
    )  # fmt: skip


@drawn.register
def _(chart: CevChart, ax: Any, label: str) -> Sequence[Axes]:
    points, logged = _latest(chart), chart.process.law.logged
    axes = panels(ax, (1 + bool((points["n"] > 1).any()), 1), (9, 5.6), sharex=True)[:2]
    lower, upper, widest = chart.limits_at(points["n"])
    _panel(axes[0], points, "xbar", points["xbar_signal"], [lower, upper])
    axes[0].set_ylabel(rf"$\bar{{X}}$ of {label}")
    if logged:
        log_axis(axes[0], "y")
    for second in axes[1:]:
        _panel(second, points, "s", points["s_signal"], [widest])
        second.set_ylabel(f"S of {'ln ' * logged}{label}")
    _finish(axes, chart, "CEV chart")
    return axes


@drawn.register
def _(chart: MemoryChart, ax: Any, label: str) -> Sequence[Axes]:
    points, axes = _latest(chart), panels(ax, (2, 1), (9, 5.6), sharex=True)[:2]
    _panel(axes[0], points, "statistic", points["signal"], [np.full(points.n_rows, chart.h)])
    change = "drop" if chart.watch == "lower" else "rise"
    axes[0].set_ylabel(f"{chart.kind.upper()} of the {change}\n(standard errors)")
    for second in axes[1:]:
        _panel(second, points, "xbar", np.zeros(points.n_rows, dtype=bool), [])
        second.set_ylabel(rf"$\bar{{X}}$ of {label}")
    _finish(axes, chart, f"CEV {chart.kind.upper()} chart")
    return axes
