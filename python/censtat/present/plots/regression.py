"""A regression: its design curve or each term's effect, its levels, and its residuals."""

import math
import re
import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from censtat.data.sample import Sample
from censtat.errors import CenstatWarning
from censtat.likelihood.answers import IntervalOptions
from censtat.likelihood.distributions import distribution
from censtat.likelihood.regression.factors import settings_text
from censtat.likelihood.regression.lack_of_fit import setting_codes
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
from censtat.present.plots.curves import cubic_spline
from censtat.present.plots.effects import Effects
from censtat.present.plots.probability import levels_plot, residual_plot
from censtat.support.arguments import Array, Flags, Floats, Integers

_MOST_CURVES = 4
_MOST_POINTS = 3000
_CURVE_NODES = 7
_MOST_LEVELS = 12
_LEAST_UNITS_AT_A_LEVEL = 2
_LIFE = re.compile(
    r"(?<![a-z])(k?cycles?|life(time)?|lives|reversals|n_?f)(?![a-z])", re.IGNORECASE
)
# Lives fall at least as this power of the stress. Strengths and the like change far more slowly.
_LEAST_EXPONENT_OF_A_LIFE = 1.5
_Coordinate = TypeVar("_Coordinate")


class _Plane(NamedTuple):
    """The axes on which a response is drawn against a stress."""

    ax: Axes
    is_sn_curve: bool

    def xy(self, stress: _Coordinate, response: _Coordinate) -> tuple[_Coordinate, _Coordinate]:
        return (response, stress) if self.is_sn_curve else (stress, response)


def _stress(found: Regression) -> str | None:
    """The slope to draw against, if the other factors' settings are few enough for a curve each."""
    tested, slopes = found.surface.tested, found.design.slopes
    if found.goal or not slopes:
        return None
    stress = max(slopes, key=lambda name: len(tested[name]))
    n_curves = math.prod(len(tested[name]) for name in found.design.factors if name != stress)
    return stress if n_curves <= _MOST_CURVES else None


def _forms(found: Regression, stress: str) -> set[str]:
    return {each.form for each in found.design.variables.values() if each.factor == stress}


def _is_sn_curve(found: Regression, stress: str, label: str) -> bool:
    """Whether a life falls with a stress. An Arrhenius plot keeps its temperature horizontal."""
    if _forms(found, stress) & {"arrhenius", "reciprocal"}:
        return False
    ends = found.surface.tested[stress][[0, -1]]
    fall = -np.diff(found.surface.at({stress: ends}))[0]
    if _LIFE.search(label):
        return bool(fall > 0)
    if not found.law.logged or ends[0] <= 0:
        return False
    return bool(fall > max(_LEAST_EXPONENT_OF_A_LIFE * math.log(ends[1] / ends[0]), math.log(2)))


def _stress_axis(plane: _Plane, found: Regression, stress: str) -> None:
    """On the scale that makes the median straight."""
    ax, forms = plane.ax, _forms(found, stress)
    (ax.set_ylabel if plane.is_sn_curve else ax.set_xlabel)(literal(stress))
    if forms & {"log", "ln", "log10"}:
        log_axis(ax, "y" if plane.is_sn_curve else "x")
    elif "arrhenius" in forms or ("reciprocal" in forms and ax.dataLim.x0 > 0):
        offset, name = (ZERO_CELSIUS, "Arrhenius") if "arrhenius" in forms else (0.0, "reciprocal")

        def forward(x: ArrayLike) -> ArrayLike:
            return -1 / np.maximum(np.add(x, offset), 1e-300)

        def back(x: ArrayLike) -> ArrayLike:
            return -1 / np.minimum(x, -1e-300) - offset

        ax.set_xscale("function", functions=(forward, back))
        ax.set_xlabel(f"{literal(stress)} ({name} scale)")


def _units(plane: _Plane, found: Regression, stress: str, rows: Flags, colour: str) -> None:
    ax = plane.ax
    above, below = ("right", "left") if plane.is_sn_curve else ("up", "down")
    offset = (-3, -11) if plane.is_sn_curve else (6, 0)
    lower, upper, x = found.sample.lower, found.sample.upper, found.coded[stress]
    rows = rows & (found.sample.count > 0) & (np.arange(len(x)) % (1 + len(x) // _MOST_POINTS) == 0)
    is_below = np.isinf(found.law.to_axis(lower))
    if (exact := rows & (lower == upper)).any():
        ax.plot(*plane.xy(x[exact], lower[exact]), "o", color=colour, ms=4, label="measured")
    if (within := rows & (lower != upper) & ~is_below & np.isfinite(upper)).any():
        lines = ax.hlines if plane.is_sn_curve else ax.vlines
        lines(x[within], lower[within], upper[within], color=colour, label="interval")
    for hidden, levels, arrow, name in (
        (rows & np.isinf(upper) & ~is_below, lower, rf"$\{above}arrow$", "run-out"),
        (rows & is_below & np.isfinite(upper), upper, rf"$\{below}arrow$", "at most this"),
    ):
        points = np.column_stack(plane.xy(x, levels))[hidden]
        places, which = np.unique(points, axis=0, return_inverse=True)
        if not len(places):
            continue
        ax.plot(*places.T, ls="none", marker=arrow, color=colour, ms=12, mew=0.3, label=name)
        counts = np.bincount(which.ravel(), found.sample.count[hidden])
        for place, count in zip(places[counts > 1][:30], counts[counts > 1], strict=False):
            text = f"{count:,.0f}"
            ax.annotate(text, place, offset, textcoords="offset points", color=colour, size="small")


def _curves(
    plane: _Plane,
    found: Regression,
    stress: str,
    nodes: Floats,
    others: Mapping[str, Hashable],
    options: IntervalOptions,
    colours: tuple[str, str],
) -> None:
    law, settings = found.law, {name: np.array([level]) for name, level in others.items()}
    x = np.linspace(nodes[0], nodes[-1], 100)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CenstatWarning)  # the picture shows any extrapolation
        median = found.predict({**settings, stress: x}, method="wald")["quantile"]
        design = found.basis({**settings, stress: nodes}, **options._asdict())
    name = f"median, {literal(settings_text(others), 40)}" if others else "median"
    plane.ax.plot(*plane.xy(x, median), color=colours[0], lw=1.2, label=name)
    # The gap to the median changes smoothly, even where the median itself bends.
    gap = law.to_axis(design["value"]) - np.interp(nodes, x, law.to_axis(median))
    if np.isfinite(gap).all():
        curve = law.from_axis(law.to_axis(median) + cubic_spline(nodes, gap, x))
        content, confidence = 100 * options.content, 100 * options.confidence
        name = f"design curve: {content:.10g}% beyond, {confidence:.10g}% confidence"
        plane.ax.plot(*plane.xy(x, curve), "--", color=colours[1], lw=1.2, label=name)


def _against_stress(
    ax: Axes, found: Regression, stress: str, label: str, options: IntervalOptions, at: Floats
) -> None:
    surface, style = found.surface, series()
    plane = _Plane(ax, _is_sn_curve(found, stress, label))
    reached = np.concatenate([surface.tested[stress], at])
    nodes = np.linspace(reached.min(), reached.max(), _CURVE_NODES)
    others = surface.grid(name for name in found.design.factors if name != stress)
    for curve in range(max(map(len, others.values()), default=1)):
        rows, colour = np.ones(len(found.sample.lower), dtype=bool), style()["color"]
        settings = {}
        for name, coded in others.items():
            rows &= found.coded[name] == coded[curve]
            settings[name] = surface.level(name, coded[curve])
        _units(plane, found, stress, rows, colour)
        _curves(plane, found, stress, nodes, settings, options, (colour, colour if others else RED))
    _stress_axis(plane, found, stress)
    (ax.set_xlabel if plane.is_sn_curve else ax.set_ylabel)(label)
    ax.set_title(f"{found.dist.capitalize()} regression")
    if found.law.logged:
        log_axis(ax, "x" if plane.is_sn_curve else "y")
    legend_below(ax, 2)


def _levels(found: Regression) -> list[Integers]:
    """The rows of each setting, if they are few and repeat. An experiment's runs are no levels."""
    used = np.flatnonzero(found.sample.count > 0)
    codes = setting_codes((column[used] for column in found.coded.values()), len(used))
    n_levels = codes.max() + 1
    if found.goal or not 1 < n_levels <= min(
        _MOST_LEVELS, found.sample.n / _LEAST_UNITS_AT_A_LEVEL
    ):
        return []
    return [used[codes == level] for level in range(n_levels)]


def _by_level(ax: Axes, found: Regression, levels: list[Integers], label: str) -> None:
    sample, samples, settings = found.sample, {}, []
    for rows in levels:
        setting = {name: found.surface.level(name, x[rows[0]]) for name, x in found.coded.items()}
        settings.append(setting)
        samples[settings_text(setting)] = Sample(
            sample.lower[rows], sample.upper[rows], sample.count[rows]
        )
    columns = {name: np.array([each[name] for each in settings], object) for name in found.coded}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CenstatWarning)  # the picture shows any lack of fit
        at_mu = found.predict(columns, p=found.law.tail(0.0), method="wald")["quantile"]
    levels_plot(ax, samples, found.law.to_axis(at_mu), found.sigma, found.law, label)


def regression_plot(
    found: Regression, ax: AxesLike, label: str, options: IntervalOptions, at: Mapping[str, Array]
) -> Sequence[Axes]:
    """The curves reach as far as the settings in `at`."""
    levels = _levels(found)
    if stress := _stress(found):
        widths = (6, 6, 4) if levels else (6.6, 4.4)
        axes = panels(ax, (1, len(widths)), (sum(widths), 5.4), width_ratios=widths)
        reached = np.asarray(at.get(stress, ()), dtype=float)
        _against_stress(axes[0], found, stress, label, options, reached)
        n_drawn = 1
    else:
        effects = Effects(
            found.surface, found.best or {}, f"median {label}", found.law, found.sigma
        )
        n_drawn = len(effects.terms)
        if levels:
            axes = panel_grid(ax, n_drawn + 2, columns=3, size=(4.8, 4.8))
        else:
            axes = panel_grid(ax, n_drawn + 1)
        effects.draw(axes)
        if math.inf in found.se.values():
            axes[0].figure.supxlabel(
                "Where every unit is censored the median has no finite estimate; only its "
                "direction is drawn.",
                fontsize="small",
            )
    if levels:
        for panel in axes[n_drawn : n_drawn + 1]:
            _by_level(panel, found, levels, label)
        n_drawn += 1
    for last in axes[n_drawn : n_drawn + 1]:
        residual_plot(last, found.residuals, distribution(found.law.law))
        last.set_title("Residuals")
    return axes


@drawn.register
def _(found: Regression, ax: AxesLike, label: str) -> Sequence[Axes]:
    return regression_plot(found, ax, label, IntervalOptions(), {})
