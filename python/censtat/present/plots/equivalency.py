"""New specimens against the limits of a test of equivalency."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from censtat.present.plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    RED,
    AxesLike,
    drawn,
    legend_below,
    panels,
)
from censtat.present.plots.specimens import draw_specimens
from censtat.tolerance.cmh17.equivalency import Equivalency


@drawn.register
def _(found: Equivalency, ax: AxesLike, label: str) -> Sequence[Axes]:
    axes, new = panels(ax, (1, 1), (6.4, 4.4)), found.new
    panel = axes[0]
    panel.axhline(found.mean, color=GREY, lw=1, label=f"qualification mean {found.mean:.5g}")
    n_places = found.size
    if new.compared:
        n_places = len(new.compared.sample.lower)
        draw_specimens(panel, new.compared.sample, np.arange(1, n_places + 1, dtype=np.float64))
    elif np.isfinite(new.minimum.least):
        panel.axhline(new.minimum.least, color=BLUE, lw=1, label=f"new minimum {new.minimum}")
    for mean in {end for end in new.mean if np.isfinite(end)}:
        panel.axhline(mean, color=GREEN, ls="-.", label=f"new mean {new.mean}")
    for limit in found.mean_range or (found.mean_limit,):
        panel.axhline(limit, color=RED, ls="--", label=f"limit of the mean {limit:.5g}")
    if not found.mean_range:
        panel.axhline(
            found.min_limit, color=RED, ls=":", label=f"limit of the minimum {found.min_limit:.5g}"
        )
    if found.basis_of_values:
        label += f"\n{found.basis_of_values}"
    panel.set(ylabel=label, xlim=(0.5, n_places + 0.5))
    if new.compared:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.set_xlabel("new specimen")
    else:
        panel.set(xticks=[], xlabel=f"for {found.size} new specimens")
    panel.set_title(f"Equivalency of {found.kind}: {found.verdict}")
    panel.margins(y=0.08)
    legend_below(panel, 2)
    return axes
