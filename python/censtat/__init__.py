"""Engineering statistics for censored data: results known only as above, below or between."""

from types import ModuleType

from censtat import _core
from censtat.bins import Redistribution, histogram, redistribute
from censtat.charts.calibration import Calibration, calibrate
from censtat.charts.chart import Chart
from censtat.charts.information import SampleSizeMultiple, sample_size_multiple
from censtat.charts.memory import CusumChart, EwmaChart, cev_cusum, cev_ewma
from censtat.charts.power import Power, cev_power
from censtat.charts.shewhart import CevChart, Limits, cev_chart
from censtat.charts.storage import load_chart
from censtat.data.files import read
from censtat.data.sample import Sample
from censtat.data.table import Table
from censtat.errors import CenstatError, CenstatWarning, InputError, NoEstimateError
from censtat.experiments.factorial import Factorial, factorial
from censtat.experiments.prediction import Mmlp, mmlp
from censtat.experiments.taguchi import Taguchi, taguchi
from censtat.likelihood.fitting import Fit, Loglik, fit, fit_many, loglik
from censtat.likelihood.regression import Regression, regress
from censtat.tolerance.allowables import Allowables
from censtat.tolerance.bound import Basis
from censtat.tolerance.coverage import Coverage, coverage
from censtat.tolerance.diagnostics import Diagnostic
from censtat.tolerance.flow import allowables
from censtat.tolerance.pooling import pooled_basis
from censtat.tolerance.values import Profile, basis, basis_many, profile

__version__ = _core.__version__

__all__ = [
    "Allowables",
    "Basis",
    "Calibration",
    "CenstatError",
    "CenstatWarning",
    "CevChart",
    "Chart",
    "Coverage",
    "CusumChart",
    "Diagnostic",
    "EwmaChart",
    "Factorial",
    "Fit",
    "InputError",
    "Limits",
    "Loglik",
    "Mmlp",
    "NoEstimateError",
    "Power",
    "Profile",
    "Redistribution",
    "Regression",
    "Sample",
    "SampleSizeMultiple",
    "Table",
    "Taguchi",
    "allowables",
    "basis",
    "basis_many",
    "calibrate",
    "cev_chart",
    "cev_cusum",
    "cev_ewma",
    "cev_power",
    "coverage",
    "factorial",
    "fit",
    "fit_many",
    "histogram",
    "load_chart",
    "loglik",
    "mmlp",
    "pooled_basis",
    "profile",
    "read",
    "redistribute",
    "regress",
    "sample_size_multiple",
    "taguchi",
]


def __getattr__(name: str) -> ModuleType:
    # These load on first use, because `reference` imports SciPy, which takes most of a second.
    if name in ("datasets", "reference"):
        from importlib import import_module

        return import_module(f"censtat.{name}")
    raise AttributeError(f"module 'censtat' has no attribute {name!r}")
