"""Specimens as points, marked by their kind of censoring."""

import numpy as np
from matplotlib.axes import Axes

from censtat.data.sample import Sample
from censtat.present.plots.canvas import (
    BLUE,
)
from censtat.support.arguments import Floats

_MOST_POINTS = 2000


def draw_specimens(ax: Axes, sample: Sample, places: Floats) -> None:
    lower, upper = sample.lower, sample.upper
    shown = (sample.count > 0) & (np.arange(len(lower)) % sample.censoring.rows_per_value == 0)
    for kind, values, marker, name in (
        (lower == upper, lower, "o", "exact"),
        (np.isinf(upper), lower, "^", "at least this"),
        (np.isinf(lower), upper, "v", "at most this"),
    ):
        if (rows := kind & shown).any():
            ax.plot(
                places[rows],
                values[rows],
                marker,
                label=name,
                rasterized=bool(rows.sum() > _MOST_POINTS),
                color=BLUE,
                mfc=BLUE if marker == "o" else "none",
                ms=4.5,
            )
    if (rows := shown & (lower != upper) & np.isfinite(upper - lower)).any():
        ax.vlines(places[rows], lower[rows], upper[rows], color=BLUE, label="interval")
