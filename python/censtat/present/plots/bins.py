"""A histogram before and after its censored counts are shared out."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from censtat.bins import Redistribution
from censtat.present.plots.canvas import (
    BLUE,
    GREY,
    ORANGE,
    AxesLike,
    drawn,
    literal,
    panels,
    series,
)
from censtat.support.table import shown

_MOST_BARS = 500


@drawn.register
def _(found: Redistribution, ax: AxesLike, label: str) -> Sequence[Axes]:
    axes, bins = panels(ax, (1, 2), (10, 4.2))[:2], len(found.exact)
    # Bins are drawn equally wide, so that height and area agree even if an edge is infinite.
    starts = np.arange(0, bins, 1 + (bins - 1) // _MOST_BARS)
    edges = np.append(starts, bins) + (0.5 if found.edges is None else 0)
    middles, widths = (edges[1:] + edges[:-1]) / 2, 0.85 * np.diff(edges)
    exact, added = (np.add.reduceat(counts, starts) for counts in (found.exact, found.added))
    axes[0].bar(middles, exact, widths, color=BLUE, label="exact")
    axes[0].bar(
        middles,
        added,
        widths,
        exact,
        color=ORANGE,
        hatch="///",
        edgecolor=GREY,
        lw=0,
        label="added from censored",
    )
    axes[0].set(ylabel="count", title="Counts")
    for second in axes[1:]:
        before, style = (found.exact + 1) / (found.exact.sum() + bins), series()
        for name, shares in (
            ("after", found.probability),
            ("before (exact only)", before),
            ("Turnbull", found.turnbull),
        ):
            second.plot(middles, np.add.reduceat(shares, starts), label=name, **style())
        second.set(ylabel="probability", title="Probabilities")
    for panel in axes:
        panel.set_ylim(0, 1.25 * panel.get_ylim()[1])
        panel.set_xlabel("bin" if found.edges is None else label)
        panel.xaxis.set_major_locator(MaxNLocator(11, integer=True))
        if found.edges is not None:
            ticks = np.arange(0, bins + 1, 1 + bins // 11)
            panel.set_xticks(ticks, [f"{edge:.4g}" for edge in found.edges[ticks]])
        elif found.labels is not None:
            ticks = np.arange(0, bins, 1 + bins // 13)
            names = [literal(shown(name), 16) for name in found.labels[ticks]]
            panel.set_xticks(ticks + 1, names, rotation=45 if sum(map(len, names)) > 40 else 0)
        panel.legend(fontsize="small", ncols=3, loc="upper center")
    return axes
