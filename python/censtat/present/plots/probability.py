"""Probability plots."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes

from censtat.data.sample import Sample
from censtat.errors import CenstatWarning, NoEstimateError
from censtat.likelihood.distributions import NORMAL, Distribution
from censtat.likelihood.fit import Fit, fit
from censtat.likelihood.intervals import IntervalEstimator
from censtat.likelihood.turnbull import plotting_positions
from censtat.present.plots.canvas import BLUE, GREY, SKY, legend_below, literal, log_axis, series
from censtat.present.plots.curves import monotone_cubic
from censtat.support.arguments import Floats
from censtat.support.table import shown

_Label = TypeVar("_Label", bound=Hashable)
_MOST_POINTS = 2000
_MOST_BANDS = 3
_BAND_NODES = 7
# From here the likelihood ratio's band can't be told from the calibrated one in a picture.
_MANY_MEASURED = 100
_MOST_ROWS_FOR_THE_RATIO = 20_000
_SMALL_PERCENTS = 10.0 ** np.arange(0, -11, -1)
# The roundest come first, and the others fill the gaps.
_PERCENTS = np.concatenate(
    [
        [50, 10, 90, 99],
        _SMALL_PERCENTS,
        100 - _SMALL_PERCENTS[1:5],
        [5, 95, 20, 80, 2, 30, 70, 98, 40, 60, 3],
        *(digit * _SMALL_PERCENTS[1:] for digit in (5, 2)),
    ]
)


def _percent_axis(ax: Axes, law: Distribution, ends: Floats) -> None:
    margin = 0.06 * np.ptp(ends)
    low, high = ends[0] - margin, ends[1] + margin
    ticks: dict[float, str] = {}
    for percent, z in zip(_PERCENTS, law.quantile(_PERCENTS / 100), strict=True):
        if low <= z <= high and all(abs(z - other) > (high - low) / 16 for other in ticks):
            ticks[z] = np.format_float_positional(percent, 12, trim="-")
    ax.set_yticks(sorted(ticks), [ticks[z] for z in sorted(ticks)])
    ax.set(ylabel="percent below", ylim=(low, high))


def _points(sample: Sample, law: Distribution) -> tuple[Floats, Floats]:
    values, positions = plotting_positions(sample)
    z = law.quantile(positions)
    if len(z) <= _MOST_POINTS:
        return values, z
    evenly = np.searchsorted(z, np.linspace(z[0], z[-1], _MOST_POINTS))
    kept = np.unique(evenly.clip(max=len(z) - 1))
    return values[kept], z[kept]


def _ends(z: Floats, reached: Floats) -> Floats:
    known = np.concatenate([z if len(z) else [-1.7, 1.7], reached])
    return np.array([known.min() - 0.3, known.max() + 0.3])


def _censoring_marks(ax: Axes, sample: Sample, law: Distribution) -> None:
    for marker, height, side, levels in (
        (">", 0.98, "right", sample.lower[np.isinf(sample.upper)]),
        ("<", 0.02, "left", sample.upper[np.isinf(sample.lower)]),
    ):
        levels = np.unique(levels[levels > 0] if law.logged else levels)
        marks = levels[:: 1 + len(levels) // 200]
        if len(marks):
            heights, frame = np.full(len(marks), height), ax.get_xaxis_transform()
            name = f"{side}-censored here"
            ax.plot(
                marks, heights, marker, transform=frame, label=name, color=GREY, mfc="none", ms=5
            )


def _band_estimator(found: Fit) -> IntervalEstimator:
    sample, estimator = found.sample, IntervalEstimator.of_fit(found, 0.95, None)
    if len(sample.lower) > _MOST_ROWS_FOR_THE_RATIO:
        return estimator._replace(method="wald")
    if sample.n_exact + sample.n_interval > _MANY_MEASURED:
        return estimator._replace(method="likelihood_ratio")
    return (
        estimator if estimator.model.is_least_squares else estimator._replace(method="calibrated")
    )


def _band(ax: Axes, found: Fit, ends: Floats, colour: str) -> None:
    """The 95% interval of each quantile. It comes last, and leaves the axes' limits alone."""
    law, nodes = found.law, np.linspace(ends[0], ends[1], _BAND_NODES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CenstatWarning)  # an open end runs off the picture
        both_ends = _band_estimator(found).both_ends("quantile", np.ones((len(nodes), 1)), nodes)
    limits = both_ends.value.reshape(2, -1)
    view = ax.get_xlim()
    low, high = law.to_axis(np.array(view))
    z, near = np.linspace(ends[0], ends[1], 80), limits.clip(2 * low - high, 2 * high - low)
    left, right = (law.from_axis(monotone_cubic(nodes, side, z).clip(low, high)) for side in near)
    ax.fill_betweenx(z, left, right, color=colour, alpha=0.22, lw=0, label="95% band, pointwise")
    ax.set_xlim(view)


def _line(found: Fit, ends: Floats) -> tuple[Floats, Floats]:
    return found.law.from_axis(found.mu + found.sigma * ends), ends


def _parameters(found: Fit) -> str:
    return ", ".join(f"{name} {shown(value)}" for name, value in found.params.items())


def _frame(ax: Axes, law: Distribution, ends: Floats, label: str) -> None:
    _percent_axis(ax, law, ends)
    ax.set(xlabel=label, title=f"Probability plot, {law.name} scale")
    ax.margins(x=0.12)
    if law.logged:
        log_axis(ax, "x")


def _data(ax: Axes, sample: Sample, law: Distribution, shares: Sequence[float] = ()) -> Floats:
    """Returns the z of the plot's two ends."""
    values, z = _points(sample, law)
    ax.plot(values, z, "o", color=BLUE, ms=4, label="data (Turnbull positions)")
    _censoring_marks(ax, sample, law)
    return _ends(z, law.quantile(np.clip(shares, 1e-12, 1 - 1e-12)))


def fit_plot(
    ax: Axes, found: Fit, label: str, shares: Sequence[float] = (), values: Sequence[float] = ()
) -> None:
    """The line reaches the given shares, and the view the given values."""
    ends = _data(ax, found.sample, found.law, shares)
    ax.plot(*_line(found, ends), color="black", lw=1, label=_parameters(found))
    ax.update_datalim([(x, ends[0]) for x in values if np.isfinite(found.law.to_axis(x))])
    _frame(ax, found.law, ends, label)
    _band(ax, found, ends, SKY)
    legend_below(ax, 2)


def levels_plot(
    ax: Axes,
    samples: Mapping[str, Sample],
    locations: Floats,
    sigma: float,
    law: Distribution,
    label: str,
) -> None:
    """Each level's data, and the line that a regression gives it, if that is finite."""
    points, style = [_points(sample, law) for sample in samples.values()], series()
    ends, colours = _ends(np.concatenate([z for _, z in points]), np.array([])), set()
    for (name, sample), (values, z), mu in zip(samples.items(), points, locations, strict=True):
        own = style()
        colour = own["color"]
        face = "white" if colour in colours else colour
        colours.add(colour)
        ax.plot(values, z, ls="none", marker=own["marker"], color=colour, mfc=face, ms=4)
        line = law.from_axis(mu + sigma * ends) if np.isfinite(mu) else np.full(2, np.nan)
        hidden = sample.n_left + sample.n_right
        named = literal(name, 40).lstrip("_")
        named += f" ({hidden:,} of {sample.n:,} censored)" if hidden else ""
        ax.plot(line, ends, lw=1, markevery=[], mfc=face, label=named, **own)
    _frame(ax, law, ends, label)
    ax.set_title("Each level, with the model's line")
    legend_below(ax, 2)


def residual_plot(ax: Axes, residuals: Sample, law: Distribution) -> None:
    ends = _data(ax, residuals, law)
    ax.plot(ends, ends, color="black", lw=1, label="model")
    _frame(ax, law, ends, "standardised residual")
    legend_below(ax, 2)


def data_plot(
    ax: Axes,
    sample: Sample,
    found: Fit | None,
    label: str,
    shares: Sequence[float] = (),
    values: Sequence[float] = (),
) -> None:
    """Without a fit, the normal scale shows how the data depart from it."""
    with suppress(NoEstimateError):
        found = found or fit(sample)
    if found:
        fit_plot(ax, found, label, shares, values)
    else:
        _frame(ax, NORMAL, _data(ax, sample, NORMAL), label)
        legend_below(ax, 2)


def groups_plot(ax: Axes, fits: Mapping[_Label, Fit], label: str, shares: Sequence[float]) -> None:
    """Fits of one distribution, on one pair of axes."""
    law, style = next(iter(fits.values())).law, series()
    points = {name: _points(found.sample, law) for name, found in fits.items()}
    reached = law.quantile(np.clip(shares, 1e-12, 1 - 1e-12))
    ends, colours = _ends(np.concatenate([z for _, z in points.values()]), reached), []
    for name, found in fits.items():
        own = style()
        ax.plot(*points[name], ls="none", marker=own["marker"], color=own["color"], ms=4)
        named = f"{literal(name, 30)}: {_parameters(found)}".lstrip("_")
        ax.plot(*_line(found, ends), lw=1, markevery=[], label=named, **own)
        colours.append(own["color"])
    _frame(ax, law, ends, label)
    if len(fits) <= _MOST_BANDS:
        for found, colour in zip(fits.values(), colours, strict=True):
            _band(ax, found, ends, colour)
    legend_below(ax, 2)
