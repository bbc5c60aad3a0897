"""Probability plots, the profile likelihood, and data by batch."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from censtat.data.groups import group
from censtat.data.sample import Sample
from censtat.errors import NoEstimateError
from censtat.likelihood.distributions import Distribution, distribution
from censtat.likelihood.fitting import Fit, fit
from censtat.likelihood.regression import Regression
from censtat.likelihood.turnbull import plotting_positions
from censtat.present.canvas import BLUE, GREY, RED, SKY, draw_each, drawn, literal, log_axis, panels
from censtat.tolerance.allowables import Allowables
from censtat.tolerance.bound import Basis
from censtat.tolerance.values import Profile, basis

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


@drawn.register
def _(found: Fit, ax: Any, label: str) -> Sequence[Axes]:
    axes = panels(ax, (1, 1), (6.4, 4.4))
    probability_plot(axes[0], found.sample, found.law, (found.mu, found.sigma), label)
    return axes


@drawn.register
def _(found: Regression, ax: Any, label: str) -> Sequence[Axes]:
    axes, law = panels(ax, (1, 1), (6.4, 4.4)), distribution(distribution(found.dist).law)
    probability_plot(axes[0], found.residuals, law, (0, 1), "standardised residual")
    return axes


def _profile_curve(ax: Axes, ratio: Profile, label: str, bound: Basis | None = None) -> None:
    law = ratio.fit.law
    centre, (a, b, c) = law.to_axis(ratio.estimate), ratio.fit.relative_cov
    z = (centre - ratio.fit.mu) / ratio.fit.sigma
    se = ratio.fit.sigma * np.sqrt(a + z * (2 * b + z * c))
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
def _(ratio: Profile, ax: Any, label: str) -> Sequence[Axes]:
    axes, bound = panels(ax, (1, 1), (6.4, 4.4)), None
    law = ratio.fit.law
    with suppress(NoEstimateError):
        bound = basis(
            ratio.fit.sample,
            ratio.fit.dist,
            content=ratio.content,
            side=ratio.side,
            sigma=law.scale,
            method="profile",
        )
    _profile_curve(axes[0], ratio, label, bound)
    return axes


def _data_plot(ax: Axes, sample: Sample, found: Fit | None, label: str) -> None:
    """Without a fit, the normal scale shows how the data depart from it."""
    with suppress(NoEstimateError):
        found = found or fit(sample)
    law = distribution(found.dist if found else "normal")
    probability_plot(ax, sample, law, (found.mu, found.sigma) if found else None, label)


@drawn.register
def _(bound: Basis, ax: Any, label: str) -> Sequence[Axes]:
    axes = panels(ax, (1, 2), (10, 4.2)) if bound.fit else panels(ax, (1, 1), (6.4, 4.4))
    if bound.fit:
        ratio = Profile(bound.estimate, bound.content, bound.side, bound.fit)
        _profile_curve(axes[0], ratio, label, bound)
    for data_axes in axes[bool(bound.fit) :][:1]:
        _data_plot(data_axes, bound.sample, bound.fit, label)
        if not bound.fit and np.isfinite(bound.value):
            data_axes.axvline(
                bound.value, color=RED, ls="--", label=f"{bound.label} {bound.value:.5g}"
            )
            data_axes.legend(loc="lower right", fontsize="small")
    return axes


def _by_batch(ax: Axes, found: Allowables, label: str) -> None:
    sample, labels = found.data.sample, found.data.labels.get("batch")
    groups = group(np.full(len(sample.lower), "all") if labels is None else labels)
    # An even scatter across each batch's slot keeps tied values apart.
    place = groups.codes() + 0.4 * (
        (np.arange(len(sample.lower)) // sample.censoring.rows_per_value * 0.618) % 1 - 0.5
    )
    lower, upper = sample.lower, sample.upper
    shown = (sample.count > 0) & (np.arange(len(lower)) % sample.censoring.rows_per_value == 0)
    for rows, values, marker, name in (
        (lower == upper, lower, "o", "exact"),
        (np.isinf(upper), lower, "^", "at least this"),
        (np.isinf(lower), upper, "v", "at most this"),
    ):
        if (rows := rows & shown).any():
            face = BLUE if marker == "o" else "none"
            ax.plot(
                place[rows],
                values[rows],
                marker,
                color=BLUE,
                mfc=face,
                ms=5,
                label=name,
                rasterized=rows.sum() > _MOST_POINTS,
            )
    if (rows := shown & (lower != upper) & np.isfinite(upper - lower)).any():
        ax.vlines(place[rows], lower[rows], upper[rows], color=BLUE, label="interval")
    if (
        rows := np.isin(found.data.origin.row_numbers, found.outliers["row"])
        & np.isin(lower, found.outliers["value"])
    ).any():
        ax.plot(place[rows], lower[rows], "s", color=RED, mfc="none", ms=10, label="outlier")
    for value, dash in ((found.b, "--"), (found.a, ":")):
        if value:
            ax.axhline(value.value, color=RED, ls=dash, label=f"{value.label} {value.value:.5g}")
    step = 1 + len(groups.labels) // 15
    ax.set_xticks(
        np.arange(len(groups.labels))[::step], [literal(name, 12) for name in groups.labels[::step]]
    )
    ax.set(
        xlabel="batch", ylabel=label, xlim=(-0.6, len(groups.labels) - 0.4), title="Data by batch"
    )
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, fontsize="small", frameon=False
    )


@drawn.register
def _(found: Allowables, ax: Any, label: str) -> Sequence[Axes]:
    if found.conditions:
        return draw_each(found.conditions, ax, label)
    axes = panels(ax, (1, 2), (10, 4.6))
    _by_batch(axes[0], found, label)
    for second in axes[1:2]:
        _data_plot(second, found.data.sample, found.b.fit if found.b else None, label)
    return axes
