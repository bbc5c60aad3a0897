"""A plant's two long runs, setting up and monitoring, for the library and the commands."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from censtat.charts.monitoring.findings import Findings
from censtat.charts.plant.monitor import Delivery, rows_by_name, take_in
from censtat.charts.plant.settings import Settings, name_of, own_settings
from censtat.charts.plant.setup import (
    Enrolling,
    Entry,
    SetupRequest,
    SetupResult,
    calibrator,
    gathered_doubts,
    stability_note,
)
from censtat.charts.plant.store import opened
from censtat.charts.setup import ChartOptions
from censtat.data.dataset import Dataset
from censtat.errors import CenstatError, InputError, NoEstimateError, warn
from censtat.support.executor import check_executor
from censtat.support.parallel import Job, thread_count
from censtat.support.table import shown
from censtat.support.text import some_of

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Order(NamedTuple):
    """How a delivery's characteristics are to be set up."""

    options: ChartOptions
    settings: Any
    exclude: Sequence[object]
    is_censored_already: bool
    # Why existing charts are replaced; None keeps them.
    reason: str | None
    # The command line's options for reading a file, to be remembered.
    reading: Mapping[str, Any] | None = None


def names_in(path: str) -> list[str]:
    if not os.path.exists(path) or not os.path.getsize(path):
        return []
    with opened(path, "create") as store:
        return store.names()


def _check_exclusions(data: Dataset, exclude: Sequence[object]) -> None:
    labels = set(map(shown, data.groups("subgroup").labels)) if exclude else set()
    for label in exclude:
        if shown(label) not in labels:
            raise InputError(f"exclude: there is no subgroup labelled {label!r}")


def _request(path: str, delivery: Delivery, order: Order) -> tuple[SetupRequest, list[Entry]]:
    """What is to be built, and the entries of the names that need nothing built."""
    data = delivery.data
    assert data is not None
    if delivery.is_counted:
        data = data.labelled({"subgroup": data.labels["subgroup"] + 1})
    _check_exclusions(data, order.exclude)
    rows, known = rows_by_name(data), set(names_in(path))
    own = own_settings(order.settings, order.options)
    if unused := [name for name in own if name not in rows and name not in known]:
        warn(f"the settings name {some_of(unused)}, which the data don't have")
    entries = {
        name_of(name): Entry(name_of(name), "skipped", reason=skipped[0].reason)
        for name, skipped in delivery.unreadable.items()
    }
    if order.reason is None:
        entries |= {name: Entry(name, "kept") for name in [*rows, *entries] if name in known}
    rows = {name: own_rows for name, own_rows in rows.items() if name not in entries}
    settings = {name: own.get(name) or Settings(order.options) for name in rows}
    request = SetupRequest(data, rows, settings, order.exclude, order.is_censored_already)
    return request, list(entries.values())


def enrol(
    path: str,
    delivery: Delivery,
    order: Order,
    executor: "Executor | None",
    threads: int | None,
    before_storing: Callable[[], None] = lambda: None,
) -> SetupResult:
    check_executor(executor)
    n_threads = 1 if executor and threads is None else thread_count(threads)
    request, entries = _request(path, delivery, order)
    batches = list(request.batches(calibrator(executor, n_threads)))
    doubts, has_a_chart = {}, any(entry.status == "kept" for entry in entries)
    for names, built in batches:
        for name, chart, own_doubts in zip(names, built.charts, built.doubts, strict=True):
            if not isinstance(chart, CenstatError):
                doubts[name], has_a_chart = own_doubts, True
    if not has_a_chart:
        first = batches[0].built.charts[0] if batches else entries[0].reason
        name = batches[0].names[0] if batches else entries[0].name
        raise NoEstimateError(f"no characteristic can be set up; {name}: {first}")
    for doubt in gathered_doubts(doubts):
        warn(doubt)
    before_storing()
    with opened(path, "create") as store:
        enrolling = Enrolling(store, order.reason)
        for batch in batches:
            entries += enrolling.add(batch, request.settings)
        if order.reading is not None:
            store.keep_fact("reading", order.reading)
    return SetupResult.of(entries, stability_note(entries))


def monitor_deliveries(
    path: str,
    deliveries: Sequence[Delivery],
    threads: int | None,
    before_storing: Callable[[], None] = lambda: None,
) -> Findings:
    with opened(path, "write") as store:
        day = take_in(store, deliveries, Job(thread_count(threads)))
        # A warning that is raised as an error must leave the plant as it was.
        for doubt in gathered_doubts(day.doubts):
            warn(doubt)
        before_storing()
    return day.findings
