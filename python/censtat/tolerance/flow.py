"""The whole flow from specimens to A- and B-basis values: diagnose, choose a method, compute."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.door import SampleLike, as_dataset
from censtat.data.groups import group
from censtat.data.sample import Sample
from censtat.errors import InputError, NoEstimateError
from censtat.support.arguments import Array, choice, plain
from censtat.support.jobs import seed_from
from censtat.support.table import Table
from censtat.tolerance import diagnostics as checks
from censtat.tolerance.allowables import Allowables
from censtat.tolerance.bound import Basis
from censtat.tolerance.censored_checks import Replicas, censored_batches, censored_fit
from censtat.tolerance.diagnostics import Diagnostic, not_run
from censtat.tolerance.values import basis

_DISTRIBUTIONS = ("normal", "weibull", "lognormal")
_BATCH_CHECKS = ("outliers_within_batch", "between_batch_variability", "equal_variance")
OVERRIDABLE = (*_BATCH_CHECKS, "outliers", *(f"{dist}_fit" for dist in _DISTRIBUTIONS))
# The least specimens and batches that certify a value, by content, as CMH-17 practice has it.
_LEAST = {0.90: (18, 3), 0.99: (55, 5)}
_NO_OUTLIERS = Table({"row": np.zeros(0, int), "batch": [], "value": [], "check": []})


def allowables(
    sample: SampleLike,
    batch: Any = None,
    condition: Any = None,
    *,
    overrides: Mapping[str, str] | None = None,
    rng: Any = None,
) -> Allowables:
    """A- and B-basis values with their diagnostics, by the method that the data call for.

    Batches that differ lead to the ANOVA method. Otherwise the values are normal if that fits,
    else the better fit of Weibull and lognormal, else nonparametric.

    Parameters
    ----------
    sample
        As for `fit`, complete or censored.
    batch, condition : array_like, optional
        Each value's labels. Each condition is analysed on its own.
    overrides : dict, optional
        Your reason for going on as if a diagnostic had passed, by its name, or by
        "condition:name" for one condition.
    rng : seed or numpy.random.Generator
        For the simulated p-values and bounds of censored data.

    Examples
    --------
    >>> coupons = censtat.Sample.weakest_of(censtat.datasets.coupons()["strength"], sites=2)
    >>> found = allowables(coupons)
    >>> print(found.b.dist, round(found.b.value, 1), found.b.label)
    normal 846.6 B-basis estimate
    """
    data, seed = as_dataset(sample, {"batch": batch, "condition": condition}), seed_from(rng)
    if "condition" not in data.labels:
        return _analysed(data, _overrides(overrides, [])(None), seed)
    groups = list(data.groups("condition").rows())
    reasons = _overrides(overrides, [str(label) for label, _ in groups])
    conditions = {
        label: _analysed(data.take(rows), reasons(str(label)), seed) for label, rows in groups
    }
    return Allowables(
        a=None,
        b=None,
        method=None,
        reason="each condition has its own values",
        diagnostics=(),
        outliers=_NO_OUTLIERS,
        conditions=conditions,
        batches={},
        seed=seed,
        data=data,
    )


def _overrides(given: Mapping[str, str] | None, conditions: list[str]) -> Any:
    """A function from a condition to its reasons by diagnostic."""
    if not isinstance(given, Mapping | None):
        raise InputError("overrides must map each diagnostic's name to your reason")
    parsed = []
    for key, reason in (given or {}).items():
        condition, _, name = str(key).rpartition(":")
        choice(name, "overrides", OVERRIDABLE)
        if condition and condition not in conditions:
            raise InputError(f"overrides: there is no condition {condition!r}")
        if not isinstance(reason, str) or not reason.strip():
            raise InputError(f"overrides: {key!r} needs your reason, as text")
        parsed.append((condition, name, reason))
    return lambda wanted: {
        name: why for where, name, why in sorted(parsed) if where in ("", wanted)
    }


def _complete_checks(data: Dataset, why_not: str) -> tuple[list[Diagnostic], Table]:
    sample, labels = data.sample, data.labels.get("batch")
    values, rows = (
        checks.specimen_values(sample),
        np.repeat(np.arange(len(sample.lower)), sample.count),
    )
    screens = [checks.outliers("outliers", values, [np.arange(len(values))])]
    found = [not_run(name, why_not) for name in _BATCH_CHECKS[1:]]
    if labels is None or why_not:
        screens.insert(0, (not_run(_BATCH_CHECKS[0], why_not), []))
    else:
        sets = [indices for _, indices in group(labels[rows]).rows()]
        screens.insert(0, checks.outliers(_BATCH_CHECKS[0], values, sets))
        parts = [values[indices] for indices in sets]
        found = [checks.batch_compatibility(parts), checks.equal_variance(parts)]
    listed, screened = [], []
    for screen, flagged in screens:
        named = []
        for row in rows[flagged].tolist():
            batch = None if labels is None else plain(labels[row])
            listed.append((data.origin.row_numbers[row], batch, sample.lower[row], screen.name))
            named.append(data.describe_row(row) + ("" if labels is None else f" in batch {batch}"))
        screened.append(replace(screen, detail="; ".join([screen.detail, *named])))
    fits = [checks.goodness_of_fit(values, dist) for dist in _usable(sample)]
    table = (
        Table(dict(zip(_NO_OUTLIERS, zip(*listed, strict=True), strict=True)))
        if listed
        else _NO_OUTLIERS
    )
    return [screened[0], *found, screened[1], *fits], table


def _censored_checks(
    sample: Sample, labels: Array | None, why_not: str, seed: int
) -> list[Diagnostic]:
    codes = np.zeros(len(sample.lower), dtype=np.int64) if labels is None else group(labels).codes()
    copies, fits = {}, {}
    for dist in _usable(sample):
        try:
            copies[dist] = Replicas.of(sample, codes, dist, seed)
        except NoEstimateError as error:
            fits[f"{dist}_fit"] = not_run(f"{dist}_fit", str(error))
        else:
            fits[f"{dist}_fit"] = censored_fit(copies[dist])
    if why_not or not copies:
        between = not_run(_BATCH_CHECKS[1], why_not or fits["normal_fit"].detail)
    else:
        # The batches are compared under the distribution that would be used, or the likeliest.
        tested = _best_fit(fits) or max(copies, key=lambda dist: copies[dist].fit.loglik)
        between = censored_batches(copies[tested])
    within, variance, overall = (
        not_run(name, "it is for complete data") for name in (*_BATCH_CHECKS[::2], "outliers")
    )
    return [within, between, variance, overall, *fits.values()]


def _usable(sample: Sample) -> tuple[str, ...]:
    return _DISTRIBUTIONS if sample.positive else _DISTRIBUTIONS[:1]


def _best_fit(found: Mapping[str, Diagnostic]) -> str | None:
    def standing(dist: str) -> tuple[bool, bool, float]:
        check = found[f"{dist}_fit"]
        return dist == "normal", check.status == "overridden", np.nan_to_num(check.p)

    accepted = ("passed", "overridden")
    fitting = [
        d for d in _DISTRIBUTIONS if f"{d}_fit" in found and found[f"{d}_fit"].status in accepted
    ]
    return max(fitting, key=standing, default=None)


def _choose(found: Mapping[str, Diagnostic], complete: bool) -> tuple[str | None, str]:
    """The method, and why."""
    between = found[_BATCH_CHECKS[1]]
    if between.status == "failed":
        if complete:
            return "anova", "the batches differ, so the ANOVA method is used"
        return None, (
            "the batches differ, and no valid method combines censored batches that differ; "
            "each batch has its own values instead"
        )
    start = {
        "passed": "the batches agree",
        "overridden": "the batches are taken to agree",
        "not run": f"batches weren't compared ({between.detail})",
    }[between.status]
    normal, dist = found["normal_fit"], _best_fit(found)
    if dist:
        fits = "fits" if found[f"{dist}_fit"].status == "passed" else "is taken to fit"
        if dist == "normal":
            return dist, f"{start}, and the normal distribution {fits}"
        return dist, f"{start}; the normal distribution is not accepted, and the {dist} {fits} best"
    if normal.status == "not run":
        return "nonparametric", f"{start}, and no fit could be tested ({normal.detail})"
    return "nonparametric", f"{start}, and no distribution fits, so the values are nonparametric"


def _labelled(value: Basis, specimens: int, batches: int, found: Mapping[str, Diagnostic]) -> Basis:
    least = _LEAST[value.content]
    notes = list(value.notes)
    if specimens < least[0] or batches < least[1]:
        have = f"{specimens} from {batches}" if batches else f"{specimens}, and no batch labels"
        notes.append(
            f"certifying needs {least[0]} specimens from {least[1]} batches; there are {have}"
        )
    elif found[_BATCH_CHECKS[1]].status == "not run":
        notes.append("certifying needs batches that were compared")
    estimate = len(notes) > len(value.notes) and not value.label.endswith("estimate")
    return replace(value, label=value.label + " estimate" * estimate, notes=tuple(notes))


def _analysed(data: Dataset, reasons: Mapping[str, str], seed: int) -> Allowables:
    sample, labels = data.sample, data.labels.get("batch")
    complete = sample.n_exact == sample.n
    batches = 0 if labels is None else len(group(labels[sample.count > 0]).labels)
    why_not = ("no batches were given", "there is one batch", "")[min(batches, 2)]
    if complete:
        listed, outliers = _complete_checks(data, why_not)
    else:
        listed, outliers = _censored_checks(sample, labels, why_not, seed), _NO_OUTLIERS
    found = {}
    for check in listed:
        overridden = check.name in reasons and check.status != "passed"
        found[check.name] = (
            replace(check, status="overridden", reason=reasons[check.name]) if overridden else check
        )
    for dist in _DISTRIBUTIONS[len(_usable(sample)) :]:
        found[f"{dist}_fit"] = not_run(f"{dist}_fit", "it needs values above 0")
    method, reason = _choose(found, complete)
    values: dict[float, Basis] = {}
    each = {}
    if method is None:
        assert labels is not None
        parts = ((label, rows) for label, rows in group(labels).rows() if sample.count[rows].any())
        fit_reasons = {name: why for name, why in reasons.items() if name.endswith("_fit")}
        each = {label: _analysed(data.take(rows), fit_reasons, seed) for label, rows in parts}
    else:
        specimens = (
            sample.n_exact
            if sample.scheme == "weakest_of"
            else int(sample.count[:: sample.censoring.rows_per_value].sum())
        )
        for content, letter in ((0.90, "B"), (0.99, "A")):
            try:
                if method == "anova":
                    value = basis(data.take(sample.count > 0), content=content, method="anova")
                else:
                    value = basis(data, method, content=content, rng=seed)
            except (InputError, NoEstimateError) as error:
                reason += f". There is no {letter}-basis: {error}"
            else:
                values[content] = _labelled(value, specimens, batches, found)
    a, b = values.get(0.99), values.get(0.90)
    return Allowables(a, b, method, reason, tuple(found.values()), outliers, {}, each, seed, data)
