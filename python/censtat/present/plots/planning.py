"""Curves for planning a chart: limits, power and sample sizes."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from censtat.charts.limits.calibrate import Calibration
from censtat.charts.limits.power import Power
from censtat.charts.limits.sample_size import SampleSizeMultiple
from censtat.errors import InputError
from censtat.present.plots.canvas import (
    BLUE,
    GREY,
    PALE,
    RED,
    AxesLike,
    drawn,
    log_axis,
    panels,
    series,
)
from censtat.support.arguments import Flags, Floats
from censtat.support.choices import LikelihoodMethod
from censtat.support.table import Table
from censtat.tolerance.coverage.coverage_map import METHODS, CoverageMap

_MOST_CURVES = 24
_NAMES = {
    "censored": "share censored",
    "n": "subgroup size",
    "alpha": "false alarm rate",
    "shift": "shift of the mean (sigmas)",
    "ratio": "sigma, relative to its in-control value",
}


def _curves(ax: Axes, table: Table, inputs: Sequence[str], y: str) -> None:
    """Against the first input that varies, with a curve for each setting of the others."""
    if not table.n_rows:
        raise InputError("there is nothing to draw")
    x, *others = [name for name in inputs if np.ptp(table[name])] or inputs[:1]
    settings = np.column_stack([np.zeros(table.n_rows), *(table[name] for name in others)])
    distinct, which = np.unique(settings, axis=0, return_inverse=True)
    if len(distinct) > _MOST_CURVES:
        raise InputError(f"a picture holds up to {_MOST_CURVES} curves, not {len(distinct):,}")
    style = series()
    for curve, setting in enumerate(distinct[:, 1:]):
        rows = np.flatnonzero(which.ravel() == curve)
        rows = rows[np.argsort(table[x][rows])]
        name = ", ".join(f"{other} {value:g}" for other, value in zip(others, setting, strict=True))
        ax.plot(
            table[x][rows], table[y][rows], label=name, markevery=1 + len(rows) // 10, **style()
        )
    ax.set_xlabel(_NAMES[x])
    if x == "censored":
        _share_axis(ax, table[x])
    if others:
        ax.legend(fontsize="small", ncols=1 + len(distinct) // 9)


def _share_axis(ax: Axes, shares: Floats) -> None:
    """Spreads out the high shares, where the curves change fastest."""
    if shares.min() >= 0.01 and shares.max() > 0.9:
        ax.set_xscale("logit")
        ticks = np.array([0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999, 0.9999])
        ax.set_xticks(ticks[(ticks >= shares.min() - 1e-9) & (ticks <= shares.max() + 1e-9)])
        ax.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{share:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())


@drawn.register
def _(limits: Calibration, ax: AxesLike, label: str) -> Sequence[Axes]:
    axes = panels(ax, (1, 2), (10, 4.2))
    side = "lower" if limits.censoring == "right" else "upper"
    names = {"xbar": rf"{side} $\bar{{X}}$ limit (sigmas from mu)", "s": "upper S limit (sigmas)"}
    for panel, (column, name) in zip(axes, names.items(), strict=False):
        _curves(panel, limits.table(), ("censored", "n", "alpha"), column)
        panel.set_ylabel(name)
    return axes


@drawn.register
def _(power: Power, ax: AxesLike, label: str) -> Sequence[Axes]:
    kind = power.chart.replace("cev", "CEV").replace("_", " ")
    names = {"xbar": "np chart" if kind == "np" else rf"{kind} $\bar{{X}}$ chart"}
    if np.isfinite(power.s).any():
        names |= {"s": "CEV S chart", "either": "either chart"}
    axes = panels(ax, (1, len(names)), (2.5 + 3 * len(names), 4), sharey=True)
    table = power.table()
    # Rates that differ only because of discreteness are no setting of their own.
    inputs = ["shift", "ratio", "censored", "n"]
    if len(np.unique(np.column_stack([table[name] for name in inputs]), axis=0)) < table.n_rows:
        inputs.append("alpha")
    for panel, (column, name) in zip(axes, names.items(), strict=False):
        _curves(panel, table, inputs, column)
        panel.set(title=name, ylim=(-0.02, 1.02))
    axes[0].set_ylabel("chance that a subgroup signals")
    return axes


@drawn.register
def _(found: SampleSizeMultiple, ax: AxesLike, label: str) -> Sequence[Axes]:
    axes, style = panels(ax, (1, 1), (6.4, 4.2)), series()
    shares, order = np.ravel(found.censored), np.argsort(np.ravel(found.censored))
    for name in ("mu", "sigma"):
        multiples = np.ravel(getattr(found, name))[order]
        axes[0].plot(
            shares[order], multiples, label=f"for {name}", markevery=1 + len(order) // 10, **style()
        )
    axes[0].set(xlabel=_NAMES["censored"], ylabel="multiple of the uncensored sample size")
    log_axis(axes[0], "y")
    axes[0].legend()
    return axes


def _coverage_panel(panel: Axes, found: CoverageMap, rows: Flags, method: LikelihoodMethod) -> None:
    cases, stated = found.cases, 100 * found.confidence
    floor, ceiling = max(stated - 15, 0), min(stated + 5, 100)
    panel.axhspan(stated - 0.5, stated + 0.7, color=PALE, lw=0)
    panel.axhline(stated, color=GREY, lw=0.7)
    achieved, measured = 100 * cases[method][rows], cases["measured"][rows]
    is_short = found.falls_short(method)[rows]
    marks: list[tuple[Flags, dict[str, Any]]] = [
        (~is_short, {"marker": "o", "color": BLUE, "alpha": 0.45, "label": "holds"}),
        (is_short & (achieved >= floor), {"marker": "x", "color": RED, "label": "falls short"}),
        (achieved < floor, {"marker": "v", "color": RED, "label": f"under {floor:g}%"}),
    ]
    for shown, style in marks:
        panel.plot(measured[shown], achieved[shown].clip(min=floor), ls="none", ms=3.5, **style)
    panel.set_ylim(floor - 0.5, ceiling + 0.5)
    log_axis(panel, "x")


@drawn.register
def _(found: CoverageMap, ax: AxesLike, label: str) -> Sequence[Axes]:
    tests = list(dict.fromkeys(found.cases["test"]))
    size = (11, 1 + 2.5 * len(tests))
    axes = panels(ax, (len(tests), len(METHODS)), size, sharex=True, sharey=True)
    for panel, (test, method) in zip(axes, product(tests, METHODS), strict=False):
        _coverage_panel(panel, found, found.cases["test"] == test, method)
        if test == tests[0]:
            panel.set_title(method.replace("_", " "))
        if (test, method) == ("withdrawals", "calibrated"):
            panel.text(0.03, 0.9, "the default: no calibration needed", transform=panel.transAxes)
        if test == tests[-1]:
            panel.set_xlabel("units measured, on average")
        if method == METHODS[0]:
            panel.set_ylabel(f"{test}\ntrue confidence, %")
    axes[0].legend(loc="lower right", fontsize="small", title="each mark is one test")
    return axes
