"""Pictures and reports. Importing this package imports matplotlib."""

from censtat.present import allowables, answers, bins, charts, experiments, fits, planning  # noqa: F401
from censtat.present.canvas import draw

__all__ = ["draw"]
