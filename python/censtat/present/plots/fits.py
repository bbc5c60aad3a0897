"""Fits, the profile likelihood and basis values."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes

from censtat.errors import NoEstimateError
from censtat.likelihood.fit import Fit
from censtat.present.plots.canvas import (
    BLUE,
    GREY,
    RED,
    SKY,
    AxesLike,
    drawn,
    legend_below,
    log_axis,
    panels,
)
from censtat.present.plots.probability import data_plot, fit_plot
from censtat.tolerance.basis import Profile, basis
from censtat.tolerance.basis_result import Basis


@drawn.register
def _(found: Fit, ax: AxesLike, label: str) -> Sequence[Axes]:
    axes = panels(ax, (1, 1), (6.4, 4.9))
    fit_plot(axes[0], found, label)
    return axes


def _profile_curve(ax: Axes, ratio: Profile, label: str, bound: Basis | None = None) -> None:
    law = ratio.fit.law
    centre, cov = law.to_axis(ratio.estimate), ratio.fit.relative_cov
    z = (centre - ratio.fit.mu) / ratio.fit.sigma
    se = ratio.fit.sigma * np.sqrt(
        cov["mu_mu"] + z * (2 * cov["mu_sigma"] + z * cov["sigma_sigma"])
    )
    y = centre + se * np.sinh(np.linspace(-4, 4, 41))
    visible = np.flatnonzero(ratio(law.from_axis(y)) > 0.01)
    ends = [y[max(visible[0] - 1, 0)], y[min(visible[-1] + 1, len(y) - 1)]]
    marks = [law.to_axis(bound.value)] if bound and np.isfinite(law.to_axis(bound.value)) else []
    ends += [mark + side * se for mark in marks for side in (-0.5, 0.5)]
    y = np.sort(np.concatenate([np.linspace(min(ends), max(ends), 200), marks, [centre]]))
    t = law.from_axis(y.clip(-700, 700) if law.logged else y)
    heights = ratio(t)
    ax.plot(t, heights, color=BLUE, label="profile likelihood")
    ax.axvline(ratio.estimate, color=GREY, ls=":", label=f"estimate {ratio.estimate:.5g}")
    if bound and marks:
        beyond = y >= marks[0] if bound.side == "upper" else y <= marks[0]
        ax.fill_between(t, heights, where=beyond, facecolor=SKY, edgecolor=BLUE, hatch="///", lw=0)
        ax.axvline(bound.value, color=RED, ls="--", label=f"{bound.label} {bound.value:.5g}")
    share = ratio.content if ratio.side == "upper" else 1 - ratio.content
    ax.set(
        xlabel=f"{100 * share:.4g}% quantile of {label}",
        ylabel="relative likelihood",
        ylim=(0, 1.32),
    )
    ax.set_yticks(np.linspace(0, 1, 6))
    ax.set_title(f"Profile likelihood, {law.name}")
    if law.logged:
        log_axis(ax, "x")
    ax.legend(loc="upper left", fontsize="small", framealpha=0.95)


@drawn.register
def _(ratio: Profile, ax: AxesLike, label: str) -> Sequence[Axes]:
    axes, bound = panels(ax, (1, 1), (6.4, 4.4)), None
    law = ratio.fit.law
    with suppress(NoEstimateError):
        bound = basis(
            ratio.fit.sample,
            law.name,
            content=ratio.content,
            side=ratio.side,
            sigma=law.scale,
            method="profile",
        )
    _profile_curve(axes[0], ratio, label, bound)
    return axes


@drawn.register
def _(bound: Basis, ax: AxesLike, label: str) -> Sequence[Axes]:
    if bound.fit:
        axes = panels(ax, (1, 2), (10, 4.8))
        ratio = Profile(bound.estimate, bound.content, bound.side, bound.fit)
        _profile_curve(axes[0], ratio, label, bound)
        for_the_data = axes[1:2]
    else:
        axes = panels(ax, (1, 1), (6.4, 4.9))
        for_the_data = axes[:1]
    for data_axes in for_the_data:
        share = bound.content if bound.side == "upper" else 1 - bound.content
        data_plot(data_axes, bound.sample, bound.fit, label, [share], [bound.value])
        if np.isfinite(bound.value):
            name = f"{bound.label} {bound.value:.5g}"
            data_axes.axvline(bound.value, color=RED, ls="--", label=name)
            legend_below(data_axes, 2)
    return axes
