"""Where a check says less than it seems to: it could not have failed, or rounding failed it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from censtat.data.sample import Sample
from censtat.support.arguments import Floats, Integers
from censtat.support.text import counted
from censtat.tolerance.cmh17.diagnostics.complete import Diagnostic, batch_compatibility, not_run

# No four values, however placed, fail the handbook's test of the normal distribution.
_LEAST_FOR_A_FIT = 5
# Two parameters reproduce the shares of any three outcomes.
_MOST_OUTCOMES_FITTED_EXACTLY = 3
# A residual is measured against the spread of two others.
_LEAST_FOR_AN_OUTLIER = 3
# Rounding to h SDs adds about 0.04 n h² to A². At this n h², a 5% test rejects some 8%.
_COARSE_ROUNDING = 2


def without_power(check: Diagnostic, why: str) -> Diagnostic:
    return replace(not_run(check.name, f"it could not have failed, {why}"), has_power=False)


def _with_only(measured: int) -> str:
    return f"with {counted(measured, 'measured value')}"


def why_no_fit_can_fail(sample: Sample) -> str | None:
    """This holds for censored batches too, which are compared by their fits."""
    if (measured := sample.n_exact + sample.n_interval) < _LEAST_FOR_A_FIT:
        return _with_only(measured)
    if sample.n_exact:
        return None
    outcomes = np.unique(np.column_stack([sample.lower, sample.upper])[sample.count > 0], axis=0)
    if len(outcomes) <= _MOST_OUTCOMES_FITTED_EXACTLY:
        return f"with only {len(outcomes)} different outcomes"
    return None


def why_no_outlier_can_show(sample: Sample, sets: Integers) -> str | None:
    is_measured = np.isfinite(sample.lower) & np.isfinite(sample.upper)
    most = int(np.bincount(sets, sample.count * is_measured).max())
    return _with_only(most) if most < _LEAST_FOR_AN_OUTLIER else None


def why_no_batches_can_differ(batches: Sequence[Floats]) -> str | None:
    """Complete values are dealt out again in order, so that the batches overlap least."""
    values = np.sort(np.concatenate(batches))
    ends = np.cumsum(sorted(map(len, batches)))[:-1]
    for ordered in (values, values[::-1]):
        if batch_compatibility(np.split(ordered, ends)).status == "failed":
            return None
    return "however these values were shared among the batches"


def rounding_warning(values: Floats) -> str | None:
    """For complete data that failed a test of fit or a screen for outliers."""
    distinct = np.unique(values)
    if not 1 < len(distinct) < len(values):
        return None
    step = np.diff(distinct).min()
    in_sds = step / values.std(ddof=1)
    if len(values) * in_sds**2 < _COARSE_ROUNDING:
        return None
    return (
        f"the values go in steps of {step:.3g}, which is {in_sds:.2g} of their SD, and such "
        "rounding alone can fail the handbook's tests of fit and outliers; give more digits, or "
        f"each value as its range, as in [{distinct[0] - step / 2:.10g}, "
        f"{distinct[0] + step / 2:.10g}]"
    )
