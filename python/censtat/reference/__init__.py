"""Plain NumPy and SciPy twins of the Rust loops: slow, short and independent of them.

They are the tests' oracle and the benchmarks' baseline. They assume that an answer exists.
"""

from censtat.reference.charts import calibrate, count_limits, em_fit, power
from censtat.reference.likelihood import fit, loglik
from censtat.reference.tolerance import basis, coverage

__all__ = ["basis", "calibrate", "count_limits", "coverage", "em_fit", "fit", "loglik", "power"]
