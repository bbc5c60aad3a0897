"""Charts as versioned JSON.

Version 2 adds phases, skipped subgroups, fingerprints, and a statistic for each side.
"""

import json
import math
from dataclasses import fields, replace
from typing import Any, TypeAlias, get_args

import numpy as np

from censtat.charts.chart import Chart, Phase
from censtat.charts.design import BLANKS, SHARED_COLUMNS, DesignFields
from censtat.charts.limits.guarantee import SetupGuarantee
from censtat.charts.memory import CusumChart, EwmaChart, MemoryChart, Statistics
from censtat.charts.options import (
    ALPHA_RANGE,
    GUARANTEE_RANGE,
    KINDS,
    LARGEST_SUBGROUP,
    SMOOTHING_RANGE,
    TOL_RANGE,
    WATCHED_SIDES,
)
from censtat.charts.process import CompetingRisk, Process
from censtat.charts.shewhart import CevChart, Limits
from censtat.data.censoring import checked_levels
from censtat.data.labels import as_labels
from censtat.errors import InputError
from censtat.likelihood.distributions import distribution
from censtat.support import arguments
from censtat.support.arguments import Array
from censtat.support.choices import CensoredSide, WatchedSide
from censtat.support.storage import PathLike, header, parse_stored, write_atomically
from censtat.support.table import Table

VERSION = 2
_KIND = "chart"
_LIMIT_COLUMNS = [column.name for column in fields(Limits)]

Stored: TypeAlias = dict[str, Any]
AnyChart: TypeAlias = CevChart | EwmaChart | CusumChart


def _if_finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def stored_design(chart: Chart) -> Stored:
    """All of a chart but its points and its running statistic."""
    names = ["kind", "dist", "mu", "sigma", "left", "right", "between", "competing", "weight"]
    names += ["watch", "seed", "equivalent_n"]
    stored = {name: getattr(chart, name) for name in names}
    stored["standard_weights"] = chart.process.zone_weights
    stored["notes"] = chart.lasting_notes
    stored["guarantee"] = chart.guaranteed._asdict() if chart.guaranteed else None
    if isinstance(chart, CevChart):
        limits = {name: list(map(_if_finite, c)) for name, c in chart.limit_columns().items()}
        stored |= {"alpha": chart.alpha, "tol": chart.tol, "limits": limits}
    if isinstance(chart, MemoryChart):
        tuning = "k" if isinstance(chart, CusumChart) else "smoothing"
        stored |= {name: getattr(chart, name) for name in ("h", tuning)}
        stored |= {"sizes": chart.calibrated_sizes, "arl": _if_finite(chart.arl)}
    return stored


def stored_phase(phase: Phase) -> Stored:
    return phase._asdict() | {"earlier": phase.earlier and stored_design(phase.earlier)}


def save_chart(chart: Chart, path: PathLike) -> None:
    stored = header(_KIND, VERSION) | chart.to_dict() | stored_design(chart)
    stored |= {"notes": chart.notes, "passing_notes": chart.passing_notes}
    stored["phases"] = list(map(stored_phase, chart.phases))
    if isinstance(chart, MemoryChart):
        stored["statistics"] = chart.statistics._asdict()
    # The long tables go last, each column on one line.
    for name in ("history", "points"):
        stored[name] = stored.pop(name)
    stored["fingerprints"] = chart.fingerprints.tolist()
    write_atomically(path, _laid_out(stored, "") + "\n")


def _laid_out(value: object, indent: str) -> str:
    if not (isinstance(value, dict) and value):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    lines = (
        f"{inner}{json.dumps(str(key))}: {_laid_out(item, inner)}" for key, item in value.items()
    )
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def load_chart(path: PathLike) -> AnyChart:
    """Read a chart that `Chart.save` wrote, in this release or any earlier one.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Chart
        With its limits, history and running statistic.

    Raises
    ------
    InputError
        If the file is missing or damaged, or is from a later release.
    """
    name = arguments.path_of(path, "path")
    try:
        with open(path, "rb") as file:
            stored = parse_stored(file.read(), name, _KIND, VERSION)
    except OSError as error:
        raise InputError(f"can't read {name}: {error.strerror}") from error
    try:
        return _chart(_from_version_1(stored) if stored["version"] == 1 else stored)
    except KeyError as error:
        raise InputError(f"{name} is damaged: {error.args[0]!r} is missing") from None
    except (AttributeError, TypeError, ValueError) as error:
        # The error names a key of the file, which must not be spelled as a flag.
        raise InputError(f"{name} is damaged: {error}") from None


def _from_version_1(stored: Stored) -> Stored:
    added: Stored = {
        "phases": [],
        "passing_notes": 0,
        "skipped": {"subgroup": [], "reason": []},
        "fingerprints": [0] * (len(stored["history"]["n"]) + len(stored["points"]["n"])),
    }
    if stored["kind"] != "shewhart":
        side = "drop" if stored["watch"] == "lower" else "rise"
        added["statistics"] = {side: stored["state"]}
    return stored | added


def _chart(stored: Stored) -> AnyChart:
    design = design_from(stored)
    _check_weights(design, stored["weight"])
    points, history = _points(stored["points"]), _points(stored["history"])
    if not points.n_rows + history.n_rows or not set(design.point_columns) <= set(points):
        raise InputError("it has no points")
    fingerprints = arguments.as_counts(stored["fingerprints"], "fingerprints")
    if fingerprints.shape != (points.n_rows + history.n_rows,):
        raise InputError("its fingerprints don't match its points")
    skipped = stored["skipped"]
    chart = replace(
        design,
        points=points,
        history=history,
        fingerprints=fingerprints,
        skipped=Table({"subgroup": _labels(skipped["subgroup"]), "reason": skipped["reason"]}),
        phases=tuple(map(phase_from, stored["phases"])),
        passing_notes=arguments.whole(stored["passing_notes"], "notes", 0, len(design.notes)),
    )
    if isinstance(chart, CevChart):
        _check_limits(chart)
        return chart
    sides = {side: arguments.number(value, side) for side, value in stored["statistics"].items()}
    chart = replace(chart, statistics=Statistics(**sides))
    has_run = points.n_rows and points["monitored"][-1]
    if chart.state != stored["state"] or (has_run and chart.state != points["statistic"][-1]):
        raise InputError("its state doesn't match its points")
    return chart


def phase_from(stored: Stored) -> Phase:
    earlier = stored["earlier"] and design_from(stored["earlier"])
    start = arguments.whole(stored["start"], "phases")
    return Phase(start, str(stored["reason"]), str(stored["time"]), earlier)


def design_from(stored: Stored) -> AnyChart:
    kind = arguments.choice(stored["kind"], "kind", KINDS)
    equivalent_n, guarantee = stored["equivalent_n"], stored["guarantee"]
    shared = DesignFields(
        watch=arguments.choice(stored["watch"], "watch", WATCHED_SIDES),
        seed=arguments.whole(stored["seed"], "seed"),
        equivalent_n=equivalent_n and arguments.number(equivalent_n, "equivalent_n"),
        notes=tuple(map(str, stored["notes"])),
        process=_process(stored),
        guaranteed=None if guarantee is None else _guarantee(guarantee),
    )
    if kind == "shewhart":
        return CevChart(
            **shared,
            alpha=arguments.fraction(stored["alpha"], "alpha", *ALPHA_RANGE),
            tol=arguments.fraction(stored["tol"], "tol", *TOL_RANGE),
            used_limits=_limits(stored["limits"], shared["watch"]),
        )
    h = arguments.positive(stored["h"], "h")
    arl = math.inf if stored["arl"] is None else arguments.positive(stored["arl"], "arl")
    sizes = {
        arguments.whole(int(n), "sizes", 1, LARGEST_SUBGROUP): arguments.whole(times, "sizes", 1)
        for n, times in stored["sizes"].items()
    }
    if not sizes:
        raise InputError("it has no subgroup sizes")
    if kind == "cusum":
        k = arguments.positive(stored["k"], "k")
        return CusumChart(**shared, h=h, arl=arl, _sizes=sizes, k=k)
    smoothing = arguments.fraction(stored["smoothing"], "smoothing", *SMOOTHING_RANGE)
    return EwmaChart(**shared, h=h, arl=arl, _sizes=sizes, smoothing=smoothing)


def _location_and_scale(stored: Stored) -> tuple[float, float]:
    return arguments.number(stored["mu"], "mu"), arguments.positive(stored["sigma"], "sigma")


def _process(stored: Stored) -> Process:
    law, competing_risk = distribution(stored["dist"]), stored["competing"]
    if competing_risk is not None:
        side = arguments.choice(competing_risk["side"], "side", get_args(CensoredSide))
        competing_risk = CompetingRisk(side, *_location_and_scale(competing_risk))
    levels = checked_levels(stored["left"], stored["right"], stored["between"], positive=law.logged)
    mu, sigma = _location_and_scale(stored)
    if "standard_weights" not in stored:
        return Process.of(law, mu, sigma, levels, competing_risk)
    return Process(law, mu, sigma, levels, competing_risk, tuple(stored["standard_weights"]))


def _check_weights(chart: Chart, stored_weight: object) -> None:
    """The stored weights are redundant, and so show whether the process was altered."""
    law, mu, sigma, levels, competing_risk, own = chart.process
    expected = Process.of(law, mu, sigma, levels, competing_risk).zone_weights
    in_units = np.array([] if stored_weight is None else stored_weight, dtype=float, ndmin=1)
    rounding = 1e-6 + 1e-15 * abs(mu) / sigma
    for weights in (own, chart.process.standard(in_units)):
        if len(weights) != len(expected) or not np.allclose(weights, expected, 0, rounding):
            raise InputError("its weight doesn't follow from its mu, sigma and levels")


def _check_limits(chart: CevChart) -> None:
    standard = chart.process.standard
    for found in chart.used_limits.values():
        if standard(found.xbar_lower) > 1 or standard(found.xbar_upper) < -2 or found.s_upper <= 0:
            raise InputError(f"the limits for subgroups of {found.n} are on the wrong side")
    *_, (latest, _) = chart.designs()
    if missing := set(chart.arrivals()["n"][latest].tolist()) - set(chart.used_limits):
        raise InputError(f"the limits for subgroups of {min(missing)} are missing")


def _guarantee(stored: Stored) -> SetupGuarantee:
    units = {name: arguments.whole(stored[name], name) for name in stored if name != "probability"}
    return SetupGuarantee(
        arguments.fraction(stored["probability"], "guarantee", *GUARANTEE_RANGE), **units
    )


def _labels(cells: list[object]) -> Array:
    labels = [tuple(label) if isinstance(label, list) else label for label in cells]
    return as_labels(labels, "subgroup", len(labels))


def _points(stored: Stored) -> Table:
    def column(name: str) -> Array:
        cells = stored[name]
        if name == "subgroup":
            return _labels(cells)
        if name in ("n", "n_censored"):
            return arguments.as_counts(cells, name, 1 if name == "n" else 0, LARGEST_SUBGROUP)
        if name in ("xbar", "s", "statistic", *Statistics._fields):
            return np.array(cells, dtype=float)
        return arguments.as_mask(cells, name)

    names = (*SHARED_COLUMNS, *(name for name in BLANKS if name in stored))
    return Table({name: column(name) for name in names})


def _limits(stored: Stored, watch: WatchedSide) -> dict[int, Limits]:
    def limit(value: object, name: str, watched: bool, unwatched: float) -> float:
        return arguments.number(value, name) if watched else unwatched

    found = {}
    for n, lower, upper, s, *rest in zip(*(stored[name] for name in _LIMIT_COLUMNS), strict=True):
        found[n] = Limits(
            arguments.whole(n, "n", 1, LARGEST_SUBGROUP),
            limit(lower, "xbar_lower", watch != "upper", -math.inf),
            limit(upper, "xbar_upper", watch != "lower", math.inf),
            limit(s, "s_upper", n > 1, math.inf),
            *(arguments.number(value, "limits") for value in rest),
        )
    return found
