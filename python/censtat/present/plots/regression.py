"""A regression: the response against its slope with the design curve, or each term's effect."""

import math
import warnings
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from censtat.errors import CenstatWarning
from censtat.likelihood.answers import IntervalOptions
from censtat.likelihood.distributions import distribution
from censtat.likelihood.regression.factors import settings_text
from censtat.likelihood.regression.model import Regression
from censtat.likelihood.regression.terms import ZERO_CELSIUS
from censtat.present.plots.canvas import (
    RED,
    AxesLike,
    drawn,
    legend_below,
    literal,
    log_axis,
    panel_grid,
    panels,
    series,
)
from censtat.present.plots.effects import Effects
from censtat.present.plots.probability import residual_plot
from censtat.support.arguments import Array, Flags, Floats

_MOST_CURVES = 4
_MOST_POINTS = 3000
_CURVE_NODES = 7


def _stress(found: Regression) -> str | None:
    """The slope to draw against, if the other factors' settings are few enough for a curve each."""
    tested, slopes = found.surface.tested, found.design.slopes
    if found.goal or not slopes:
        return None
    stress = max(slopes, key=lambda name: len(tested[name]))
    n_curves = math.prod(len(tested[name]) for name in found.design.factors if name != stress)
    return stress if n_curves <= _MOST_CURVES else None


def _stress_axis(ax: Axes, found: Regression, stress: str) -> None:
    """On the scale that makes the median straight."""
    forms = {each.form for each in found.design.variables.values() if each.factor == stress}
    ax.set_xlabel(literal(stress))
    if forms & {"log", "ln", "log10"}:
        log_axis(ax, "x")
    elif "arrhenius" in forms or ("reciprocal" in forms and ax.dataLim.x0 > 0):
        offset, name = (ZERO_CELSIUS, "Arrhenius") if "arrhenius" in forms else (0.0, "reciprocal")

        def forward(x: ArrayLike) -> ArrayLike:
            return -1 / np.maximum(np.add(x, offset), 1e-300)

        def back(x: ArrayLike) -> ArrayLike:
            return -1 / np.minimum(x, -1e-300) - offset

        ax.set_xscale("function", functions=(forward, back))
        ax.set_xlabel(f"{literal(stress)} ({name} scale)")


def _units(ax: Axes, found: Regression, stress: str, rows: Flags, colour: str) -> None:
    lower, upper, x = found.sample.lower, found.sample.upper, found.coded[stress]
    rows = rows & (found.sample.count > 0) & (np.arange(len(x)) % (1 + len(x) // _MOST_POINTS) == 0)
    is_below = np.isinf(found.law.to_axis(lower))
    if (exact := rows & (lower == upper)).any():
        ax.plot(x[exact], lower[exact], "o", color=colour, ms=4, label="measured")
    if (within := rows & (lower != upper) & ~is_below & np.isfinite(upper)).any():
        ax.vlines(x[within], lower[within], upper[within], color=colour, label="interval")
    for hidden, levels, arrow, name in (
        (rows & np.isinf(upper) & ~is_below, lower, r"$\uparrow$", "run-out"),
        (rows & is_below & np.isfinite(upper), upper, r"$\downarrow$", "at most this"),
    ):
        places, which = np.unique(np.column_stack([x, levels])[hidden], axis=0, return_inverse=True)
        if not len(places):
            continue
        ax.plot(*places.T, ls="none", marker=arrow, color=colour, ms=12, mew=0.3, label=name)
        counts = np.bincount(which.ravel(), found.sample.count[hidden])
        for place, count in zip(places[counts > 1][:30], counts[counts > 1], strict=False):
            text = f"{count:,.0f}"
            ax.annotate(text, place, (6, 0), textcoords="offset points", color=colour, size="small")


def _curves(
    ax: Axes,
    found: Regression,
    stress: str,
    nodes: Floats,
    others: Mapping[str, Hashable],
    options: IntervalOptions,
    colours: tuple[str, str],
) -> None:
    from scipy.interpolate import CubicSpline

    law, settings = found.law, {name: np.array([level]) for name, level in others.items()}
    x = np.linspace(nodes[0], nodes[-1], 100)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CenstatWarning)  # the picture shows any extrapolation
        median = found.predict({**settings, stress: x}, method="wald")["quantile"]
        design = found.basis({**settings, stress: nodes}, **options._asdict())
    name = f"median, {literal(settings_text(others), 40)}" if others else "median"
    ax.plot(x, median, color=colours[0], lw=1.2, label=name)
    # The gap to the median changes smoothly, even where the median itself bends.
    gap = law.to_axis(design["value"]) - np.interp(nodes, x, law.to_axis(median))
    if np.isfinite(gap).all():
        curve = law.from_axis(law.to_axis(median) + CubicSpline(nodes, gap)(x))
        content, confidence = 100 * options.content, 100 * options.confidence
        name = f"design curve: {content:.10g}% beyond, {confidence:.10g}% confidence"
        ax.plot(x, curve, "--", color=colours[1], lw=1.2, label=name)


def _against_stress(
    ax: Axes, found: Regression, stress: str, label: str, options: IntervalOptions, at: Floats
) -> None:
    surface, style = found.surface, series()
    reached = np.concatenate([surface.tested[stress], at])
    nodes = np.linspace(reached.min(), reached.max(), _CURVE_NODES)
    others = surface.grid(name for name in found.design.factors if name != stress)
    for curve in range(max(map(len, others.values()), default=1)):
        rows, colour = np.ones(len(found.sample.lower), dtype=bool), style()["color"]
        settings = {}
        for name, coded in others.items():
            rows &= found.coded[name] == coded[curve]
            settings[name] = surface.level(name, coded[curve])
        _units(ax, found, stress, rows, colour)
        _curves(ax, found, stress, nodes, settings, options, (colour, colour if others else RED))
    _stress_axis(ax, found, stress)
    ax.set(ylabel=label, title=f"{found.dist.capitalize()} regression")
    if found.law.logged:
        log_axis(ax, "y")
    legend_below(ax, 2)


def regression_plot(
    found: Regression, ax: AxesLike, label: str, options: IntervalOptions, at: Mapping[str, Array]
) -> Sequence[Axes]:
    """The curves reach as far as the settings in `at`."""
    if stress := _stress(found):
        axes = panels(ax, (1, 2), (11, 5), width_ratios=(3, 2))
        reached = np.asarray(at.get(stress, ()), dtype=float)
        _against_stress(axes[0], found, stress, label, options, reached)
        n_drawn = 1
    else:
        effects = Effects(
            found.surface, found.best or {}, f"median {label}", found.law, found.sigma
        )
        n_drawn = len(effects.terms)
        axes = panel_grid(ax, n_drawn + 1)
        effects.draw(axes)
        if math.inf in found.se.values():
            axes[0].figure.supxlabel(
                "Where every unit is censored the median has no finite estimate; only its "
                "direction is drawn.",
                fontsize="small",
            )
    for last in axes[n_drawn : n_drawn + 1]:
        residual_plot(last, found.residuals, distribution(found.law.law))
        last.set_title("Residuals")
    return axes


@drawn.register
def _(found: Regression, ax: AxesLike, label: str) -> Sequence[Axes]:
    return regression_plot(found, ax, label, IntervalOptions(), {})
