"""Comparisons of fits, Turnbull's estimate, and capability."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from censtat.likelihood.capability import Capability
from censtat.likelihood.compare import Comparison
from censtat.likelihood.turnbull import Turnbull, turnbull
from censtat.present.plots.canvas import (
    BLUE,
    PALE,
    RED,
    SKY,
    AxesLike,
    drawn,
    legend_below,
    log_axis,
    panel_grid,
    panels,
)
from censtat.present.plots.probability import fit_plot

_BINS = 16


@drawn.register
def _(found: Comparison, ax: AxesLike, label: str) -> Sequence[Axes]:
    axes = panel_grid(ax, len(found.fits), columns=3, size=(4.8, 4.5))
    for place, (panel, own) in enumerate(zip(axes, found.fits.values(), strict=False)):
        row = found.row(place)
        fit_plot(panel, own, label, [0.1])
        tested = f", p {row['p']:.2g}" if np.isfinite(row["p"]) else ""
        panel.set_title(f"{own.dist}: AIC {own.aic:.1f}{tested}")
    return axes


@drawn.register
def _(found: Turnbull, ax: AxesLike, label: str) -> Sequence[Axes]:
    axes = panels(ax, (1, 1), (6.4, 4.4))
    x = np.column_stack([found["lower"], found["upper"]]).ravel()
    shares = np.column_stack([found["cdf"] - found["probability"], found["cdf"]]).ravel()
    axes[0].plot(x[np.isfinite(x)], 100 * shares[np.isfinite(x)], color=BLUE)
    axes[0].set(xlabel=label, ylabel="percent at or below", title="Nonparametric estimate")
    axes[0].set_ylim(bottom=0)
    return axes


def _density(ax: Axes, found: Capability, limits: Mapping[str, float], label: str) -> None:
    """On the y axis, on which the law has its own shape."""
    law, steps = found.fit.law, turnbull(found.fit.sample)
    low, high = law.to_axis(steps["lower"]), law.to_axis(steps["upper"])
    ends = found.mu + found.sigma * law.quantile(np.array([1e-4, 1 - 1e-4]))
    known = np.isfinite(low) & np.isfinite(high)
    reach = np.concatenate([ends, law.to_axis(np.array(list(limits.values()))), high[known]])
    y = np.linspace(reach.min(), reach.max(), 400)
    density = np.gradient(law.tail((y - found.mu) / found.sigma), y)
    ax.plot(law.from_axis(y), density, color="black", lw=1, label=f"{found.dist} fit")
    if known.any() and high[known].max() > low[known].min():
        middles, span = low[known] / 2 + high[known] / 2, (low[known].min(), high[known].max())
        bins = min(_BINS, 2 + int(np.sqrt(known.sum())))
        masses, edges = np.histogram(middles, bins, span, weights=steps["probability"][known])
        heights = masses / np.diff(edges)
        ax.stairs(heights, law.from_axis(edges), fill=True, color=SKY, label="data")
    for start, end in zip(low[~known], high[~known], strict=True):
        hidden = law.from_axis(np.clip([start, end], y[0], y[-1]))
        ax.axvspan(*hidden, color=PALE, alpha=0.6, lw=0, zorder=0, label="censored range")
    ax.set(
        xlabel=label,
        ylabel="density",
        yticks=[],
        title=f"Ppk {found.ppk:.3g}, at least {found.ppk_lower:.3g}",
    )
    if law.logged:
        log_axis(ax, "x")


@drawn.register
def _(found: Capability, ax: AxesLike, label: str) -> Sequence[Axes]:
    axes = panels(ax, (1, 2), (10.5, 4.8))[:2]
    limits = dict(zip(found.sides["limit"].tolist(), found.sides["value"].tolist(), strict=True))
    _density(axes[0], found, limits, label)
    for second in axes[1:]:
        shares = np.clip(found.fit.cdf(list(limits.values())), 1e-7, 1 - 1e-7)
        fit_plot(second, found.fit, label, shares.tolist(), list(limits.values()))
    for panel in axes:
        for name, limit in limits.items():
            panel.axvline(limit, color=RED, ls="--", label=f"{name.upper()} {limit:.6g}")
        legend_below(panel, 2)
    return axes
