"""The picture of each result. Importing this package imports matplotlib."""

from censtat.present.plots import allowables, answers, bins, charts, experiments, fits, planning  # noqa: F401
from censtat.present.plots.canvas import draw

__all__ = ["draw"]
