"""Charts as versioned JSON."""

import json
import math
from typing import Any

import numpy as np

from censtat.charts.calibration import ALPHA_RANGE, LARGEST_SUBGROUP, checked_tol
from censtat.charts.chart import Chart
from censtat.charts.memory import CusumChart, EwmaChart, MemoryChart
from censtat.charts.process import Process, Rival
from censtat.charts.setup import Guarantee
from censtat.charts.shewhart import CevChart, Limits
from censtat.data.censoring import checked_levels
from censtat.data.labels import as_labels
from censtat.errors import InputError
from censtat.likelihood.distributions import distribution
from censtat.support import arguments
from censtat.support.arguments import Array
from censtat.support.atomic import PathLike, write_atomically
from censtat.support.stored import header, parse_stored
from censtat.support.table import Table, jsonable

VERSION = 1
_KIND = "chart"
_SHARED_COLUMNS = ("subgroup", "n", "n_censored", "xbar", "s", "excluded", "monitored")


def save_chart(chart: Chart, path: PathLike) -> None:
    stored = header(_KIND, VERSION) | chart.to_dict()
    stored["guarantee"] = chart.guaranteed._asdict() if chart.guaranteed else None
    if isinstance(chart, MemoryChart):
        stored["sizes"] = jsonable(chart.sizes)
    # The long tables go last, each column on one line.
    for name in ("history", "points"):
        stored[name] = stored.pop(name)
    write_atomically(path, _laid_out(stored, "") + "\n")


def _laid_out(value: Any, indent: str) -> str:
    if not (isinstance(value, dict) and value):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    lines = (f"{inner}{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def load_chart(path: PathLike) -> CevChart | EwmaChart | CusumChart:
    """Read a chart that `save` wrote, with its limits, history and running statistic."""
    name = arguments.path_of(path, "path")
    try:
        with open(path, "rb") as file:
            stored = parse_stored(file.read(), name, _KIND, VERSION)
    except OSError as error:
        raise InputError(f"can't read {name}: {error.strerror}") from error
    try:
        return _chart(stored)
    except KeyError as error:
        raise InputError(f"{name} is damaged: {error.args[0]!r} is missing") from None
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{name} is damaged: {error}") from None


def _chart(stored: dict[str, Any]) -> CevChart | EwmaChart | CusumChart:
    kind = arguments.choice(stored["kind"], "kind", ("shewhart", "ewma", "cusum"))
    judged = ("xbar_signal", "s_signal") if kind == "shewhart" else ("statistic",)
    sides = ("lower", "upper", "both") if kind == "shewhart" else ("lower", "upper")
    equivalent, guarantee = stored["equivalent_n"], stored["guarantee"]
    shared: dict[str, Any] = {
        "points": _points(stored["points"], judged),
        "history": _points(stored["history"], judged),
        "watch": arguments.choice(stored["watch"], "watch", sides),
        "seed": arguments.whole(stored["seed"], "seed"),
        "equivalent_n": None
        if equivalent is None
        else arguments.number(equivalent, "equivalent_n"),
        "notes": tuple(map(str, stored["notes"])),
        "process": _process(stored),
        "guaranteed": None if guarantee is None else _guarantee(guarantee),
    }
    if not shared["points"].n_rows:
        raise InputError("it has no points")
    if kind == "shewhart":
        alpha = arguments.fraction(stored["alpha"], "alpha", *ALPHA_RANGE)
        limits = _limits(stored["limits"], shared["watch"])
        for found in limits.values():
            standard = shared["process"].standard
            if (
                standard(found.xbar_lower) > 1
                or standard(found.xbar_upper) < -2
                or found.s_upper <= 0
            ):
                raise InputError(f"the limits for subgroups of {found.n} are on the wrong side")
        if missing := {*shared["points"]["n"], *shared["history"]["n"]} - set(limits):
            raise InputError(f"the limits for subgroups of {min(missing)} are missing")
        return CevChart(**shared, alpha=alpha, tol=checked_tol(stored["tol"]), _limits=limits)
    shared["h"] = arguments.positive(stored["h"], "h")
    shared["arl"] = math.inf if stored["arl"] is None else arguments.positive(stored["arl"], "arl")
    shared["sizes"] = {
        arguments.whole(int(n), "sizes", 1, LARGEST_SUBGROUP): arguments.whole(times, "sizes", 1)
        for n, times in stored["sizes"].items()
    }
    chart = (
        EwmaChart(**shared, smoothing=arguments.fraction(stored["smoothing"], "smoothing", 0.01, 1))
        if kind == "ewma"
        else CusumChart(**shared, k=arguments.positive(stored["k"], "k"))
    )
    if not chart.sizes or chart.state != stored["state"]:
        raise InputError("its state or sizes don't match its points")
    return chart


def _process(stored: dict[str, Any]) -> Process:
    def location_and_scale(part: dict[str, Any]) -> tuple[float, float]:
        return arguments.number(part["mu"], "mu"), arguments.positive(part["sigma"], "sigma")

    law, rival = distribution(stored["dist"]), stored["competing"]
    if rival is not None:
        side = arguments.choice(rival["side"], "side", ("left", "right"))
        rival = Rival(side, *location_and_scale(rival))
    levels = checked_levels(stored["left"], stored["right"], stored["between"], positive=law.logged)
    process = Process(law, *location_and_scale(stored), levels, rival)
    # The stored weights are redundant, and so show whether the process was altered.
    weights: Any = [] if stored["weight"] is None else np.atleast_1d(stored["weight"])
    expected = [zone[2] for zone in process.zones]
    rounding = 1e-6 + 1e-15 * abs(process.mu) / process.sigma
    if len(weights) != len(expected) or not np.allclose(
        process.standard(np.array(weights, float)), expected, rtol=0, atol=rounding
    ):
        raise InputError("its weight doesn't follow from its mu, sigma and levels")
    return process


def _guarantee(stored: dict[str, Any]) -> Guarantee:
    units = (arguments.whole(stored[name], name) for name in Guarantee._fields[1:])
    return Guarantee(arguments.fraction(stored["probability"], "guarantee", 0.5, 0.99), *units)


def _points(stored: dict[str, Any], judged: tuple[str, ...]) -> Table:
    def column(name: str) -> Array:
        cells = stored[name]
        if name == "subgroup":
            labels = [tuple(label) if isinstance(label, list) else label for label in cells]
            return as_labels(labels, name, len(labels))
        if name in ("n", "n_censored"):
            return arguments.as_counts(cells, name, int(name == "n"), LARGEST_SUBGROUP)
        if name in ("xbar", "s", "statistic"):
            return np.array(cells, dtype=float)
        return arguments.as_mask(cells, name)

    return Table({name: column(name) for name in (*_SHARED_COLUMNS, *judged, "signal")})


def _limits(stored: dict[str, Any], watch: str) -> dict[int, Limits]:
    def limit(value: Any, name: str, watched: bool, unwatched: float) -> float:
        return arguments.number(value, name) if watched else unwatched

    names = ("n", "xbar_lower", "xbar_upper", "s_upper", "xbar_alpha", "s_alpha", "s_se")
    found = {}
    for n, lower, upper, s, *rest in zip(*(stored[name] for name in names), strict=True):
        found[n] = Limits(
            arguments.whole(n, "n", 1, LARGEST_SUBGROUP),
            limit(lower, "xbar_lower", watch != "upper", -math.inf),
            limit(upper, "xbar_upper", watch != "lower", math.inf),
            limit(s, "s_upper", n > 1, math.inf),
            *(arguments.number(value, "limits") for value in rest),
        )
    return found
