"""An experiment's effects, its residuals, and Lenth's half-normal plot."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from censtat.experiments.factorial import Factorial
from censtat.experiments.taguchi import Taguchi
from censtat.likelihood.distributions import NORMAL
from censtat.likelihood.regression.tests import SIGNIFICANCE_LEVEL
from censtat.present.plots.canvas import (
    BLUE,
    GREY,
    RED,
    AxesLike,
    drawn,
    legend_below,
    literal,
    panel_grid,
)
from censtat.present.plots.effects import Effects
from censtat.support.arguments import Flags, Floats
from censtat.support.table import Table

_MOST_POINTS = 3000


def _residuals(ax: Axes, x: Floats, residuals: Floats, predicted: Flags) -> None:
    shown = np.arange(len(x)) % (1 + len(x) // _MOST_POINTS) == 0
    observed, hidden = shown & ~predicted, shown & predicted
    ax.plot(x[observed], residuals[observed], "o", color=BLUE, ms=3, label="observed")
    if hidden.any():
        ax.plot(x[hidden], residuals[hidden], "^", color=RED, mfc="none", ms=5, label="predicted")
        legend_below(ax, 2)
    ax.set_ylabel("residual")


def _against_the_fit(found: Factorial, ax: Axes) -> None:
    residuals = found.model.residuals
    ax.axhline(0, color=GREY, lw=0.7)
    _residuals(ax, found.completed - residuals, residuals, found.predicted)
    ax.set_xlabel("fitted value")


def _against_normal_scores(found: Factorial, ax: Axes) -> None:
    residuals = found.model.residuals
    ranks = np.argsort(np.argsort(residuals))
    scores = NORMAL.quantile((ranks + 0.625) / (len(ranks) + 0.25))
    ax.axline((0, 0), slope=residuals.std(), color=GREY, lw=0.7)
    _residuals(ax, scores, residuals, found.predicted)
    ax.set_xlabel("normal score")


def _half_normal(lenth: Table, ax: Axes) -> None:
    rising = lenth.take(np.argsort(np.abs(lenth["effect"])))
    sizes, stands_out = np.abs(rising["effect"]), rising["p_exact"] < SIGNIFICANCE_LEVEL
    scores = NORMAL.quantile(0.5 + (np.arange(len(sizes)) + 0.5) / len(sizes) / 2)
    ax.plot(sizes[~stands_out], scores[~stands_out], "o", color=BLUE, ms=3.5)
    ax.plot(sizes[stands_out], scores[stands_out], "s", color=RED, ms=4, label="Lenth's p under 5%")
    for row in np.flatnonzero(stands_out):
        name, place = literal(rising["term"][row], 30), (sizes[row], scores[row])
        ax.annotate(name, place, (5, -3), textcoords="offset points", fontsize="small")
    if np.isfinite(rising["t"][-1]):
        ax.axline((0, 0), (sizes[-1], abs(rising["t"][-1])), color=GREY, lw=0.7, label="noise")
    ax.set(xlabel="size of the effect", ylabel="half-normal score")
    ax.set(xlim=(0, 1.3 * sizes[-1] or 1), ylim=(0, 1.1 * scores[-1]))
    legend_below(ax, 2)


@drawn.register
def _(found: Factorial, ax: AxesLike, label: str) -> Sequence[Axes]:
    scale = f" ({found.transform})" if found.transform else ""
    effects = Effects(found.model.surface, found.best or {}, f"mean {label}{scale}")
    checks: list[Callable[[Axes], None]] = []
    if found.lenth:
        checks.append(partial(_half_normal, found.lenth))
    if found.anova["ss"][-2] > 0:
        checks += [partial(_against_the_fit, found), partial(_against_normal_scores, found)]
    axes = panel_grid(ax, len(effects.terms) + len(checks))
    effects.draw(axes)
    for panel, check in zip(axes[len(effects.terms) :], checks, strict=False):
        check(panel)
    return axes


@drawn.register
def _(found: Taguchi, ax: AxesLike, label: str) -> Sequence[Axes]:
    ratios = Effects(found.full.sn, found.best, "mean S/N ratio (dB)")
    n_terms = len(ratios.terms)
    axes = panel_grid(ax, 2 * n_terms, columns=n_terms if n_terms <= 8 else 4)
    ratios.draw(axes)
    Effects(found.full.mean, found.best, f"mean {label}").draw(axes[n_terms:])
    return axes
