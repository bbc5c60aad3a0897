"""Setting up charts, one or thousands: each one's process, then all their limits in one batch."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.charts.chart import Chart
from censtat.charts.limits.calibrate import ALPHA, ALPHA_RANGE, TOL, checked_tol
from censtat.charts.limits.run_length import Increments
from censtat.charts.memory import ARL, SIGNS, CusumChart, EwmaChart
from censtat.charts.monitoring.monitor import Readied, Remarks, points_of, ready_for
from censtat.charts.monitoring.timestamps import Stamps
from censtat.charts.setup import ChartOptions, Setup, SetupData, set_up
from censtat.charts.shewhart import CevChart
from censtat.charts.weights import Subgroups, measure, within_owners
from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.data.groups import Groups, group, run_starts
from censtat.data.sample import Sample
from censtat.errors import CenstatError, InputError, warn
from censtat.support import arguments
from censtat.support.arguments import Array, Flags, Integers
from censtat.support.parallel import Job, seed_from, thread_count
from censtat.support.table import Table, shown

TUNING = {
    "shewhart": ("alpha", "tol"),
    "ewma": ("smoothing", "arl"),
    "cusum": ("shift", "shift_sigmas", "arl"),
}
UNSTABLE = "the setup period was not stable"
_LEAST_COMPETING_ALPHA = 1e-4

Calibrator: TypeAlias = Callable[[Sequence[Chart], Sequence[dict[int, int]]], list[Readied]]


def _or_else(value: float | None, default: float) -> float:
    return default if value is None else value


def _shewhart(shared: dict[str, Any], options: ChartOptions) -> Chart:
    alpha = arguments.fraction(_or_else(options.alpha, ALPHA), "alpha", *ALPHA_RANGE)
    if options.competing and alpha < _LEAST_COMPETING_ALPHA:
        raise InputError(f"alpha: with competing=True the least is {_LEAST_COMPETING_ALPHA}")
    return CevChart(**shared, alpha=alpha, tol=checked_tol(_or_else(options.tol, TOL)))


def _cusum_shift(options: ChartOptions, setup: Setup, watch: str, sizes: dict[int, int]) -> float:
    if options.shift_sigmas is None:
        return arguments.positive(_or_else(options.shift, 1.0), "shift")
    if options.shift is not None:
        raise InputError("give only one of shift= and shift_sigmas=")
    sigmas, process = arguments.positive(options.shift_sigmas, "shift_sigmas"), setup.process
    if sigmas > 10:
        raise InputError(f"shift_sigmas: {sigmas:g} must be at most 10")
    # Censoring hides a part of any change, and of two sides the less visible one decides.
    return min(
        Increments(process.running_at(sign * sigmas), sizes, sign, process.centre).mean
        for sign in SIGNS[watch]
    )


def _drafted(setup: Setup, options: ChartOptions, sizes: dict[int, int]) -> Chart:
    """The chart without its limits."""
    kind = arguments.choice(options.kind, "kind", TUNING)
    watch, notes = options.watch, [*setup.doubts, *setup.advice]
    if watch is None:
        watch = setup.visible_side
        if kind != "shewhart" and setup.process.visible_side == "both" and setup.process.zones:
            watch = "lower"
            notes.append("this chart watches for a drop only; watch='both' sees a rise too")
    shared: dict[str, Any] = {
        "watch": arguments.choice(watch, "watch", SIGNS),
        "seed": seed_from(options.rng),
        "equivalent_n": setup.equivalent_n,
        "notes": tuple(notes),
        "process": setup.process,
        "guaranteed": setup.guarantee,
    }
    if kind == "shewhart":
        return _shewhart(shared, options)
    arl = arguments.number(_or_else(options.arl, ARL), "arl")
    if not 5 <= arl <= 1e6:
        raise InputError(f"arl: {arl:g} must be from 5 to 1,000,000")
    shared |= {"h": 0.0, "arl": arl, "sizes": sizes}
    if kind == "cusum":
        return CusumChart(**shared, k=_cusum_shift(options, setup, watch, sizes) / 2)
    smoothing = arguments.fraction(_or_else(options.smoothing, 0.1), "smoothing", 0.01, 1)
    return EwmaChart(**shared, smoothing=smoothing)


def _instability(subgroups: Subgroups, rows: slice, seed: int) -> list[str]:
    mean, n = subgroups.least_mean[rows], subgroups.n[rows]
    scores = np.sqrt(n) * (mean - mean @ n / n.sum())
    before = _core.change_point(scores, seed)
    if before is None:
        return []
    change = "fell" if scores[:before].sum() > 0 else "rose"
    last = shown(subgroups.label[rows][before - 1])
    return [
        f"{UNSTABLE}: the mean {change} in a step or a drift, most markedly after subgroup {last} "
        "(tested at the 1% level); find the cause, and exclude the subgroups that it touched"
    ]


def _excluded(labels: Array, exclude: Any) -> Flags:
    if exclude is None:
        return np.zeros(len(labels), dtype=bool)
    distinct = group(labels)
    places = {arguments.plain(label): place for place, label in enumerate(distinct.labels)}
    exclude = exclude.tolist() if isinstance(exclude, np.ndarray) and not exclude.ndim else exclude
    is_single = isinstance(exclude, str) or not isinstance(exclude, Iterable)
    named = []
    for label in map(arguments.plain, [exclude] if is_single else exclude):
        place = None
        with suppress(TypeError, ValueError):
            is_dated = labels.dtype.kind == "M"
            place = places.get(np.datetime64(label).astype(labels.dtype) if is_dated else label)
        if place is None or isinstance(label, bool):
            raise InputError(f"exclude: there is no subgroup labelled {label!r}")
        named.append(place)
    return np.isin(distinct.codes(), named)


class Period(NamedTuple):
    """The setup data of some charts. `owners` gives each row's chart, numbered from 0."""

    data: Dataset
    owners: Integers
    subgroups: Groups
    exclude: object
    is_censored_already: bool


class Built(NamedTuple):
    # For each owner, its chart without points or what is wrong, and the doubts about it.
    charts: list[Chart | CenstatError]
    doubts: list[list[str]]
    # Those of the charts that there are, in the order of their owners.
    points: Table
    stamps: Stamps


class _Builder:
    """Each step goes on with the owners that no earlier step has found fault with."""

    def __init__(self, period: Period, options: Sequence[ChartOptions]) -> None:
        self.period, self.options = period, options
        self.errors: dict[int, CenstatError] = {}
        self.doubts: list[list[str]] = [[] for _ in options]
        self.groups = within_owners(period.owners, period.subgroups)
        self.codes = self.groups.codes()
        owners = np.empty(len(self.groups.labels), dtype=np.int64)
        owners[self.codes] = period.owners
        stamps = Stamps.of(self.groups.labels)
        order = stamps.order(owners)
        self.order = np.arange(len(owners)) if order is None else order
        self.stamps = stamps.take(self.order)
        self.excluded = _excluded(self.groups.labels, period.exclude)

    def setups(self) -> dict[int, Setup]:
        data, owners = self.period.data, self.period.owners
        places, excluded = np.argsort(self.order)[self.codes], self.excluded[self.codes]
        unlabelled, found = data._replace(labels={}), {}
        for owner, rows in group(owners).rows():
            own = unlabelled if len(self.options) == 1 else unlabelled.take(rows)
            given = SetupData(own, places[rows], excluded[rows], self.period.is_censored_already)
            try:
                found[owner] = set_up(given, self.options[owner])
                self.doubts[owner] += found[owner].doubts
            except CenstatError as error:
                self.errors[owner] = error
        return found

    def measured(self, setups: dict[int, Setup]) -> Subgroups:
        stand_in = next(iter(setups.values()))
        processes = [setups.get(owner, stand_in).process for owner in range(len(self.options))]
        found = measure(processes, self.period.owners, self.period.data, self.groups, setup=True)
        for place in np.flatnonzero(found.is_unusable).tolist():
            self.errors.setdefault(int(found.owner[place]), InputError(found.trouble[place]))
        return found.take(self.order)

    def is_sound(self, subgroups: Subgroups) -> Flags:
        return ~np.isin(subgroups.owner, list(self.errors))

    def drafts(self, setups: dict[int, Setup], fitted: Subgroups) -> dict[int, Chart]:
        found, sizes = {}, fitted.sizes(len(self.options))
        starts = run_starts(fitted.owner).tolist() if len(fitted.owner) else []
        for start, end in pairwise(starts):
            owner = int(fitted.owner[start])
            try:
                chart = _drafted(setups[owner], self.options[owner], sizes[owner])
            except CenstatError as error:
                self.errors[owner] = error
                continue
            if doubts := _instability(fitted, slice(start, end), chart.seed):
                self.doubts[owner] += doubts
                chart = replace(chart, notes=(*chart.notes, *doubts))
            found[owner] = chart
        return found

    def calibrated(
        self, drafts: dict[int, Chart], subgroups: Subgroups, calibrate: Calibrator
    ) -> dict[int, Chart]:
        sizes, found = subgroups.sizes(len(self.options)), {}
        readied = calibrate(list(drafts.values()), [sizes[owner] for owner in drafts])
        for owner, (chart, doubts) in zip(drafts, readied, strict=True):
            self.doubts[owner] += doubts
            if isinstance(chart, CenstatError):
                self.errors[owner] = chart
            else:
                found[owner] = cast(Chart, chart)
        return found

    def built(self, charts: dict[int, Chart], points: Table, stamps: Stamps) -> Built:
        outcomes = [charts.get(owner) or self.errors[owner] for owner in range(len(self.options))]
        return Built(outcomes, self.doubts, points, stamps)


def build(period: Period, options: Sequence[ChartOptions], calibrate: Calibrator) -> Built:
    """A chart for each owner. What is wrong with one stops no other."""
    builder = _Builder(period, options)
    if not (setups := builder.setups()):
        return builder.built({}, Table({}), builder.stamps)
    subgroups, excluded = builder.measured(setups), builder.excluded[builder.order]
    drafts = builder.drafts(setups, subgroups.take(builder.is_sound(subgroups) & ~excluded))
    charts = builder.calibrated(drafts, subgroups.take(builder.is_sound(subgroups)), calibrate)
    if not charts:
        return builder.built({}, Table({}), builder.stamps)
    rows = builder.is_sound(subgroups)
    subgroups = subgroups.take(rows)
    among_the_charts = subgroups._replace(owner=np.searchsorted(list(charts), subgroups.owner))
    points = points_of(list(charts.values()), among_the_charts, excluded[rows])
    points = Table({**points, "owner": subgroups.owner})
    return builder.built(charts, points, builder.stamps.take(rows))


def set_up_chart(
    sample: SampleLike, subgroup: ArrayLike | None, options: ChartOptions, exclude: object
) -> Chart:
    data = as_dataset(sample, {"subgroup": subgroup}, grouped=True)
    owners = np.zeros(len(data.sample.lower), dtype=np.int64)
    is_censored_already = isinstance(sample, Sample | Dataset)
    period = Period(data, owners, data.groups("subgroup"), exclude, is_censored_already)
    how = Job(thread_count(None))
    built = build(period, [options], lambda charts, sizes: ready_for(charts, sizes, how))
    (chart,), (doubts,) = built.charts, built.doubts
    if isinstance(chart, CenstatError):
        raise chart
    for doubt in doubts:
        warn(doubt)
    return chart.with_points(built.points, Remarks.none())
