"""Probability plots."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fitting import Fit, fit
from censtat.likelihood.turnbull import plotting_positions
from censtat.present.canvas import BLUE, GREY, log_axis

_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 1, 5, 10, 25, 50, 75, 90, 99, 99.9, 99.999])
_MOST_POINTS = 2000


def probability_plot(
    ax: Axes, sample: Sample, law: Distribution, line: tuple[float, float] | None, label: str
) -> None:
    values, positions = plotting_positions(sample)
    z = law.quantile(positions)
    if len(z) > _MOST_POINTS:
        shown = np.unique(
            np.searchsorted(z, np.linspace(z[0], z[-1], _MOST_POINTS)).clip(max=len(z) - 1)
        )
        values, z = values[shown], z[shown]
    ax.plot(values, z, "o", color=BLUE, ms=4, label="data (Turnbull positions)")
    ends = np.array([z[0] - 0.3, z[-1] + 0.3] if len(z) else [-2, 2])
    if line:
        ax.plot(
            law.from_axis(line[0] + line[1] * ends),
            ends,
            color="black",
            lw=1,
            label=f"{law.name} fit",
        )
    for marker, height, side, levels in (
        (">", 0.97, "right", sample.lower[np.isinf(sample.upper)]),
        ("<", 0.03, "left", sample.upper[np.isinf(sample.lower)]),
    ):
        levels = np.unique(levels[levels > 0] if law.logged else levels)
        if len(levels := levels[:: 1 + len(levels) // 200]):
            style: dict[str, Any] = {
                "color": GREY,
                "mfc": "none",
                "ms": 5,
                "label": f"{side}-censored here",
            }
            ax.plot(
                levels,
                np.full(len(levels), height),
                marker,
                transform=ax.get_xaxis_transform(),
                **style,
            )
    margin = 0.08 * np.ptp(ends)
    ticks = law.quantile(_PERCENTS / 100)
    if ((ticks > ends[0]) & (ticks < ends[1])).sum() < 3:
        percents = np.array(
            [float(f"{100 * p:.2g}") for p in law.tail(np.linspace(ends[0], ends[1], 5))]
        )
        ax.set_yticks(
            law.quantile(percents.clip(max=99.9) / 100), [f"{p:g}" for p in percents.clip(max=99.9)]
        )
    else:
        ax.set_yticks(ticks, [f"{percent:g}" for percent in _PERCENTS])
    ax.set(xlabel=label, ylabel="percent below", ylim=(ends[0] - margin, ends[1] + margin))
    ax.set_title(f"Probability plot, {law.name} scale")
    if law.logged:
        log_axis(ax, "x")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.05), fontsize="small")


def data_plot(ax: Axes, sample: Sample, found: Fit | None, label: str) -> None:
    """Without a fit, the normal scale shows how the data depart from it."""
    with suppress(NoEstimateError):
        found = found or fit(sample)
    law = distribution(found.dist if found else "normal")
    probability_plot(ax, sample, law, (found.mu, found.sigma) if found else None, label)
