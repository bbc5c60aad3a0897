"""Setting up charts, one or thousands: each one's process, then all their limits in one batch."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from censtat import _core
from censtat.charts.chart import Chart
from censtat.charts.design import ChartOutcome, DesignFields, points_of, with_limits
from censtat.charts.estimation import COMPETING, ProcessEstimate, SetupData, estimate_process
from censtat.charts.limits.run_length import Increments
from censtat.charts.memory import SIGNS, CusumChart, EwmaChart
from censtat.charts.monitoring.monitor import Remarks
from censtat.charts.monitoring.timestamps import Timestamps
from censtat.charts.options import (
    ALPHA,
    ALPHA_RANGE,
    ARL,
    CUSUM_SHIFT,
    KINDS,
    SMOOTHING,
    SMOOTHING_RANGE,
    TOL,
    TOL_RANGE,
    WATCHED_SIDES,
    ChartOptions,
)
from censtat.charts.process import Process
from censtat.charts.shewhart import CevChart
from censtat.charts.weights import Subgroups, measure, within_owners
from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.data.groups import Groups, group, run_starts
from censtat.data.sample import Sample
from censtat.errors import CenstatError, InputError
from censtat.support import arguments
from censtat.support.arguments import Array, Flags, Integers, refusal
from censtat.support.choices import WatchedSide
from censtat.support.executor import distribute
from censtat.support.messages import Message, Option
from censtat.support.parallel import Job, seed_from, thread_count
from censtat.support.table import Table, shown

if TYPE_CHECKING:
    from concurrent.futures import Executor

UNSTABLE = "the setup period was not stable"
_LEAST_COMPETING_ALPHA = 1e-4
_CHARTS_IN_A_TASK = 50


def _or_else(value: float | None, default: float) -> float:
    return default if value is None else value


def _cusum_shift(
    options: ChartOptions, process: Process, watch: WatchedSide, sizes: dict[int, int]
) -> float:
    if options.shift_sigmas is None:
        return arguments.positive(_or_else(options.shift, CUSUM_SHIFT), "shift")
    if options.shift is not None:
        raise InputError("give only one of ", Option("shift"), " and ", Option("shift_sigmas"))
    sigmas = arguments.positive(options.shift_sigmas, "shift_sigmas")
    if sigmas > 10:
        raise refusal("shift_sigmas", f": {sigmas:g} must be at most 10")
    # Censoring hides a part of any change, and of two sides the less visible one decides.
    return min(
        Increments(process.running_at(sign * sigmas), sizes, sign, process.centre).mean
        for sign in SIGNS[watch]
    )


def _draft(estimate: ProcessEstimate, options: ChartOptions, sizes: dict[int, int]) -> Chart:
    """The chart without its limits."""
    kind, process = arguments.choice(options.kind, "kind", KINDS), estimate.process
    watch, notes = options.watch, [*estimate.warnings, *estimate.advice]
    if watch is None:
        watch = estimate.visible_side
        if kind != "shewhart" and process.visible_side == "both" and process.zones:
            watch, both = "lower", Option("watch", "both")
            notes.append(Message("this chart watches for a drop only; ", both, " sees a rise too"))
    shared = DesignFields(
        watch=arguments.choice(watch, "watch", WATCHED_SIDES),
        seed=seed_from(options.rng),
        equivalent_n=estimate.equivalent_n,
        notes=tuple(notes),
        process=process,
        guaranteed=estimate.guarantee,
    )
    if kind == "shewhart":
        alpha = arguments.fraction(_or_else(options.alpha, ALPHA), "alpha", *ALPHA_RANGE)
        if options.competing and alpha < _LEAST_COMPETING_ALPHA:
            raise refusal("alpha", ": with ", COMPETING, f" the least is {_LEAST_COMPETING_ALPHA}")
        tol = arguments.fraction(_or_else(options.tol, TOL), "tol", *TOL_RANGE)
        return CevChart(**shared, alpha=alpha, tol=tol)
    arl = arguments.number(_or_else(options.arl, ARL), "arl")
    if not 5 <= arl <= 1e6:
        raise refusal("arl", f": {arl:g} must be from 5 to 1,000,000")
    if kind == "cusum":
        k = _cusum_shift(options, process, watch, sizes) / 2
        return CusumChart(**shared, h=0.0, arl=arl, _sizes=sizes, k=k)
    smoothing = _or_else(options.smoothing, SMOOTHING)
    smoothing = arguments.fraction(smoothing, "smoothing", *SMOOTHING_RANGE)
    return EwmaChart(**shared, h=0.0, arl=arl, _sizes=sizes, smoothing=smoothing)


def _with_limits_from(
    executor: "Executor | None", charts: list[Chart], sizes: list[dict[int, int]], job: Job
) -> list[ChartOutcome[Chart]]:
    if executor is None:
        return with_limits(charts, sizes, job)
    starts = range(0, len(charts), _CHARTS_IN_A_TASK)
    parts = (slice(start, start + _CHARTS_IN_A_TASK) for start in starts)
    tasks = ((part.start, (charts[part], sizes[part], job)) for part in parts)
    done: dict[int, list[ChartOutcome[Chart]]] = {}
    distribute(executor, with_limits, tasks, done.__setitem__, "the plant is unchanged")
    return [outcome for start in starts for outcome in done[start]]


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


def _excluded(labels: Array, exclude: object) -> Flags:
    if exclude is None:
        return np.zeros(len(labels), dtype=bool)
    distinct = group(labels)
    places = {arguments.plain(label): place for place, label in enumerate(distinct.labels)}
    exclude = exclude.tolist() if isinstance(exclude, np.ndarray) and not exclude.ndim else exclude
    if isinstance(exclude, str) or not isinstance(exclude, Iterable):
        exclude = [exclude]
    named = []
    for label in map(arguments.plain, exclude):
        place = None
        with suppress(TypeError, ValueError):
            is_dated = labels.dtype.kind == "M"
            place = places.get(np.datetime64(label).astype(labels.dtype) if is_dated else label)
        if place is None or isinstance(label, bool):
            raise refusal("exclude", f": there is no subgroup labelled {label!r}")
        named.append(place)
    return np.isin(distinct.codes(), named)


class SetupPeriod(NamedTuple):
    """The setup data of some charts. `owners` gives each row's chart, numbered from 0."""

    data: Dataset
    owners: Integers
    subgroups: Groups
    exclude: object
    is_censored_already: bool


class NewCharts(NamedTuple):
    # For each owner. The charts are without points.
    outcomes: list[ChartOutcome[Chart]]
    # Those of the charts that there are, in the order of their owners.
    points: Table
    timestamps: Timestamps


class _Builder:
    """Each step goes on with the owners that have had no error so far."""

    def __init__(self, period: SetupPeriod, options: Sequence[ChartOptions], job: Job) -> None:
        self.period, self.options, self.job = period, options, job
        self.errors: dict[int, CenstatError] = {}
        self.warnings: list[list[str]] = [[] for _ in options]
        self.groups = within_owners(period.owners, period.subgroups)
        self.codes = self.groups.codes()
        owners = np.empty(len(self.groups.labels), dtype=np.int64)
        owners[self.codes] = period.owners
        timestamps = Timestamps.of(self.groups.labels)
        order = timestamps.order(owners)
        self.order = np.arange(len(owners)) if order is None else order
        self.timestamps = timestamps.take(self.order)
        self.excluded = _excluded(self.groups.labels, period.exclude)

    def estimates(self) -> dict[int, ProcessEstimate]:
        data, owners = self.period.data, self.period.owners
        places, excluded = np.argsort(self.order)[self.codes], self.excluded[self.codes]
        unlabelled, found = data._replace(labels={}), {}
        for owner, rows in group(owners).rows():
            own = unlabelled if len(self.options) == 1 else unlabelled.take(rows)
            given = SetupData(own, places[rows], excluded[rows], self.period.is_censored_already)
            try:
                found[owner] = estimate_process(given, self.options[owner], self.job.threads)
                self.warnings[owner] += found[owner].warnings
            except CenstatError as error:
                self.errors[owner] = error
        return found

    def measured(self, estimates: dict[int, ProcessEstimate]) -> Subgroups:
        stand_in = next(iter(estimates.values()))
        processes = [estimates.get(owner, stand_in).process for owner in range(len(self.options))]
        found = measure(processes, self.period.owners, self.period.data, self.groups, setup=True)
        for place in np.flatnonzero(found.is_unusable).tolist():
            self.errors.setdefault(int(found.owner[place]), InputError(found.problem[place]))
        return found.take(self.order)

    def is_sound(self, subgroups: Subgroups) -> Flags:
        return ~np.isin(subgroups.owner, list(self.errors))

    def drafts(self, estimates: dict[int, ProcessEstimate], fitted: Subgroups) -> dict[int, Chart]:
        found, sizes = {}, fitted.sizes(len(self.options))
        starts = run_starts(fitted.owner).tolist() if len(fitted.owner) else []
        for start, end in pairwise(starts):
            owner = int(fitted.owner[start])
            try:
                chart = _draft(estimates[owner], self.options[owner], sizes[owner])
            except CenstatError as error:
                self.errors[owner] = error
                continue
            if warnings := _instability(fitted, slice(start, end), chart.seed):
                self.warnings[owner] += warnings
                chart = replace(chart, notes=(*chart.notes, *warnings))
            found[owner] = chart
        return found

    def calibrated(
        self, drafts: dict[int, Chart], subgroups: Subgroups, executor: "Executor | None"
    ) -> dict[int, Chart]:
        sizes, found = subgroups.sizes(len(self.options)), {}
        own_sizes = [sizes[owner] for owner in drafts]
        outcomes = _with_limits_from(executor, list(drafts.values()), own_sizes, self.job)
        for owner, (chart, warnings) in zip(drafts, outcomes, strict=True):
            self.warnings[owner] += warnings
            if isinstance(chart, CenstatError):
                self.errors[owner] = chart
            else:
                found[owner] = chart
        return found

    def finished(
        self, charts: dict[int, Chart], points: Table, timestamps: Timestamps
    ) -> NewCharts:
        outcomes = [
            ChartOutcome(charts.get(owner) or self.errors[owner], warnings)
            for owner, warnings in enumerate(self.warnings)
        ]
        return NewCharts(outcomes, points, timestamps)


def set_up_charts(
    period: SetupPeriod,
    options: Sequence[ChartOptions],
    job: Job,
    executor: "Executor | None" = None,
) -> NewCharts:
    """A chart for each owner. What is wrong with one stops no other."""
    builder = _Builder(period, options, job)
    if not (estimates := builder.estimates()):
        return builder.finished({}, Table({}), builder.timestamps)
    subgroups, excluded = builder.measured(estimates), builder.excluded[builder.order]
    drafts = builder.drafts(estimates, subgroups.take(builder.is_sound(subgroups) & ~excluded))
    charts = builder.calibrated(drafts, subgroups.take(builder.is_sound(subgroups)), executor)
    if not charts:
        return builder.finished({}, Table({}), builder.timestamps)
    rows = builder.is_sound(subgroups)
    subgroups = subgroups.take(rows)
    among_the_charts = subgroups._replace(owner=np.searchsorted(list(charts), subgroups.owner))
    points = points_of(list(charts.values()), among_the_charts, excluded[rows])
    points = Table({**points, "owner": subgroups.owner})
    return builder.finished(charts, points, builder.timestamps.take(rows))


def set_up_chart(
    sample: SampleLike,
    subgroup: ArrayLike | None,
    options: ChartOptions,
    exclude: object,
    threads: int | None,
) -> Chart:
    data = as_dataset(sample, {"subgroup": subgroup}, grouped=True)
    owners = np.zeros(len(data.sample.lower), dtype=np.int64)
    is_censored_already = isinstance(sample, Sample | Dataset)
    period = SetupPeriod(data, owners, data.groups("subgroup"), exclude, is_censored_already)
    (outcome,), points, _ = set_up_charts(period, [options], Job(thread_count(threads)))
    return outcome.reported().with_points(points, Remarks.none())
