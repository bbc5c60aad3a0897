"""Engineering statistics for censored data: results known only as above, below or between."""

from importlib import import_module
from typing import Any

from censtat._core import __version__ as __version__

# Each part loads on first use, which keeps the import quick. `__init__.pyi` lists the same names.
_EXPORTS = {
    "bins": "Redistribution histogram redistribute",
    "charts.limits.calibrate": "Calibration calibrate",
    "charts.chart": "Chart",
    "charts.limits.sample_size": "SampleSizeMultiple sample_size_multiple",
    "charts.memory": "CusumChart EwmaChart",
    "charts.create": "cev_chart cev_cusum cev_ewma",
    "charts.monitoring.findings": "Findings",
    "charts.plant.plant": "Plant",
    "charts.limits.power": "Power cev_power",
    "charts.shewhart": "CevChart Limits",
    "charts.storage": "load_chart",
    "files.read": "read",
    "data.sample": "Sample",
    "support.table": "Table",
    "errors": "CenstatError CenstatWarning ClusterError InputError NoEstimateError",
    "experiments.factorial": "Factorial factorial",
    "experiments.mmlp": "Mmlp mmlp",
    "experiments.taguchi": "Taguchi taguchi",
    "likelihood.fit": "Fit Loglik fit loglik",
    "likelihood.fit_many": "fit_many",
    "likelihood.capability": "Capability capability",
    "likelihood.compare": "Comparison compare",
    "likelihood.turnbull": "Turnbull turnbull",
    "likelihood.regression.regress": "regress",
    "likelihood.regression.model": "Regression",
    "tolerance.cmh17.allowables_result": "Allowables",
    "tolerance.basis_result": "Basis",
    "tolerance.coverage.coverage": "Coverage coverage",
    "tolerance.cmh17.diagnostics.complete": "Diagnostic",
    "tolerance.cmh17.equivalency": "Equivalency equivalency",
    "tolerance.cmh17.allowables": "allowables",
    "tolerance.cmh17.pooling": "pooled_basis",
    "tolerance.basis": "Profile basis basis_many profile",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
_MODULES = ("datasets", "reference")

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"censtat.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'censtat' has no attribute {name!r}")
    globals()[name] = found = getattr(import_module(f"censtat.{_HOMES[name]}"), name)
    return found


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
