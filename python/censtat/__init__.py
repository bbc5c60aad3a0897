"""Engineering statistics for censored data: results known only as above, below or between."""

from types import ModuleType

from censtat import _core
from censtat.charts.calibration import Calibration, calibrate
from censtat.data.sample import Sample
from censtat.data.table import Table
from censtat.errors import CenstatError, CenstatWarning, InputError, NoEstimateError
from censtat.likelihood.fitting import Fit, Loglik, fit, fit_many, loglik
from censtat.tolerance.bound import Basis
from censtat.tolerance.values import Profile, basis, basis_many, profile

__version__ = _core.__version__

__all__ = [
    "Basis",
    "Calibration",
    "CenstatError",
    "CenstatWarning",
    "Fit",
    "InputError",
    "Loglik",
    "NoEstimateError",
    "Profile",
    "Sample",
    "Table",
    "basis",
    "basis_many",
    "calibrate",
    "fit",
    "fit_many",
    "loglik",
    "profile",
]


def __getattr__(name: str) -> ModuleType:
    # These load on first use, because `reference` imports SciPy, which takes most of a second.
    if name in ("datasets", "reference"):
        from importlib import import_module

        return import_module(f"censtat.{name}")
    raise AttributeError(f"module 'censtat' has no attribute {name!r}")
