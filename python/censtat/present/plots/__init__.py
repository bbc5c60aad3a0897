"""The picture of each result. Importing this package imports matplotlib."""

from censtat.present.plots import (  # noqa: F401
    allowables,
    bins,
    charts,
    equivalency,
    experiments,
    fits,
    fitted_models,
    planning,
)
from censtat.present.plots.canvas import draw

__all__ = ["draw"]
