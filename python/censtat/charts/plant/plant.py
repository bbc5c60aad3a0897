"""`Plant`: every characteristic's chart in one file."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from censtat.charts.chart import Chart
from censtat.charts.monitoring.findings import Findings
from censtat.charts.plant.monitor import Delivery
from censtat.charts.plant.records import start_a_phase
from censtat.charts.plant.runs import Order, enrol, monitor_deliveries, names_in
from censtat.charts.plant.settings import name_of
from censtat.charts.plant.setup import (
    Enrolling,
    SetupResult,
)
from censtat.charts.plant.store import Characteristic, Store, opened
from censtat.charts.setup import ChartOptions
from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.data.sample import Sample
from censtat.errors import InputError
from censtat.likelihood.capability import Specification
from censtat.likelihood.distributions import distribution
from censtat.support import arguments
from censtat.support.arguments import Frame
from censtat.support.parallel import Seed, seed_from
from censtat.support.result import Result, Summary, result
from censtat.support.storage import PathLike
from censtat.support.table import Table, shown
from censtat.support.text import counted

if TYPE_CHECKING:
    from concurrent.futures import Executor

_STANDINGS = ("signal", "ok", "reset", "not monitored")


@result
class Status(Result):
    """How a plant stands.

    Attributes
    ----------
    table : Table
        For each characteristic: the status of its latest run (signal, ok, reset or not monitored,
        listed in that order), its design, and the length and signals of its history.
    """

    table: Table

    def summary(self) -> Summary:
        numbers = Counter(self.table["status"].tolist())
        title = ", ".join(f"{numbers[name]:,} {name}" for name in _STANDINGS if numbers[name])
        filled = {name: column for name, column in self.table.items() if any(map(shown, column))}
        notes = []
        if "ppk" in filled:
            notes.append(
                "ppk is the estimate from the chart's own mu and sigma, and holds while the "
                "process is in control; capability gives it with a bound from any data"
            )
        return Summary(
            f"{counted(self.table.n_rows, 'characteristic')}: {title}",
            {},
            {"": Table(filled)},
            notes,
        )


def _ppk(own: Characteristic) -> float:
    """Of the in-control process that the chart was set up with."""
    law = distribution(own.chart.dist)
    # A positive family can't pass a lower limit of zero.
    lsl = None if law.logged and own.lsl is not None and own.lsl <= 0 else own.lsl
    try:
        return Specification.of(lsl, own.usl, law).ppk(law, own.chart.mu, own.chart.sigma)
    except InputError:
        return np.nan


def _status_row(own: Characteristic) -> dict[str, Any]:
    chart, standing = own.chart, own.standing
    return {
        "name": own.name,
        "status": standing.status,
        "kind": chart.kind,
        "dist": chart.dist,
        "watch": chart.watch,
        "censored": round(chart.censored, 4),
        "subgroups": standing.n_points,
        "latest": shown(standing.latest_label),
        "signals": standing.n_signals,
        "last_signal": shown(standing.last_signal),
        "lsl": np.nan if own.lsl is None else own.lsl,
        "usl": np.nan if own.usl is None else own.usl,
        "ppk": _ppk(own),
    }


def _labelled(sample: SampleLike, by: Any, subgroup: Any) -> tuple[Dataset, bool]:
    """The data with both labels, and whether each name's subgroups are only counted."""
    data = as_dataset(sample, {"by": by, "subgroup": subgroup}, grouped=True)
    if "by" not in data.labels:
        raise InputError("give by= the name of each value's characteristic")
    if "subgroup" in data.labels:
        return data, False
    source_rows = data.groups("subgroup").codes()
    counted_rows = np.empty(len(source_rows), dtype=np.int64)
    for _, rows in group(data.labels["by"]).rows():
        counted_rows[rows] = np.unique(source_rows[rows], return_inverse=True)[1]
    return data.labelled({"subgroup": counted_rows}), True


def replacing(replace: bool, reason: str | None) -> str | None:
    if arguments.flag(replace, "replace"):
        return "set up again" if reason is None else reason
    if reason is not None:
        raise InputError("reason= says why charts are replaced, and needs replace=True")
    return None


class Plant:
    """The charts of many characteristics, with their limits and history, in one SQLite file.

    Each call is one transaction: calls at the same time wait for each other, and one that fails
    or is killed changes nothing. What is wrong with one characteristic stops no other.

    Parameters
    ----------
    path : str or path
        The file. `set_up` creates it.

    Examples
    --------
    >>> import tempfile
    >>> plant = Plant(f"{tempfile.mkdtemp()}/plant.db")
    >>> _ = plant.set_up([[0.1, -0.4], [0.3, 1.2]], by=["bore", "shaft"], mu=0, sigma=1)
    >>> plant.monitor([[0.2, 0.1], [3.9, 4.4]], by=["bore", "shaft"]).signals
    ['shaft']
    """

    def __init__(self, path: PathLike) -> None:
        self.path = arguments.path_of(path, "path")

    def __repr__(self) -> str:
        return f"Plant({self.path!r})"

    def names(self) -> list[str]:
        """The characteristics, in the order in which they were added."""
        return names_in(self.path)

    def set_up(
        self,
        sample: SampleLike,
        *,
        by: ArrayLike | None = None,
        subgroup: ArrayLike | None = None,
        kind: str = "shewhart",
        settings: "Mapping[str, Any] | Frame | None" = None,
        replace: bool = False,
        reason: str | None = None,
        right: float | None = None,
        left: float | None = None,
        between: tuple[float, float] | None = None,
        competing: bool = False,
        dist: str = "normal",
        mu: float | None = None,
        sigma: float | str | None = None,
        watch: str | None = None,
        exclude: Iterable[object] = (),
        guarantee: float | None = None,
        alpha: float | None = None,
        tol: float | None = None,
        smoothing: float | None = None,
        shift: float | None = None,
        shift_sigmas: float | None = None,
        arl: float | None = None,
        rng: Seed = None,
        threads: int | None = None,
        executor: "Executor | None" = None,
    ) -> SetupResult:
        """Set up a chart for each characteristic that the plant doesn't have yet.

        Parameters
        ----------
        sample, subgroup
            As for `cev_chart`. Each characteristic's censored rows give its own level.
        by : array_like
            The name of each value's characteristic.
        kind : {"shewhart", "ewma", "cusum"}
        settings : table, data frame or mapping, optional
            A row for a name gives its own kind, dist, left, right or other option, and its limits
            of specification lsl and usl. An empty cell takes the option given here.
        replace, reason
            Start a new phase for the names that the plant has, and record why. History stays.
        right, left, between, competing, dist, mu, sigma, watch, exclude, guarantee, alpha, tol, rng
            As for `cev_chart`.
        smoothing, shift, shift_sigmas, arl
            As for `cev_ewma` and `cev_cusum`.
        threads, executor
            As for `calibrate`.

        Returns
        -------
        Enrolment
            Its table says what became of each name.

        Raises
        ------
        NoEstimateError
            If not one characteristic can be set up.
        """
        options = ChartOptions(
            kind=kind,
            right=right,
            left=left,
            between=between,
            competing=competing,
            dist=dist,
            mu=mu,
            sigma=sigma,
            watch=watch,
            guarantee=guarantee,
            rng=seed_from(rng),
            alpha=alpha,
            tol=tol,
            smoothing=smoothing,
            shift=shift,
            shift_sigmas=shift_sigmas,
            arl=arl,
        )
        data, is_counted = _labelled(sample, by, subgroup)
        delivery = Delivery(data, is_counted)
        exclude = [exclude] if isinstance(exclude, str | int) else list(exclude)
        order = Order(
            options, settings, exclude, isinstance(sample, Sample), replacing(replace, reason)
        )
        return enrol(self.path, delivery, order, executor, threads)

    def monitor(
        self,
        sample: SampleLike,
        *,
        by: ArrayLike | None = None,
        subgroup: ArrayLike | None = None,
        threads: int | None = None,
    ) -> Findings:
        """Chart new subgroups of any of the characteristics, as `Chart.monitor` does for one.

        Parameters
        ----------
        sample, by, subgroup, threads
            As for `set_up`.

        Returns
        -------
        Findings
            Its table has the signals first, then the skipped, the missing and the rest.
        """
        return monitor_deliveries(self.path, [Delivery(*_labelled(sample, by, subgroup))], threads)

    def add(
        self, charts: Mapping[str, Chart], *, replace: bool = False, reason: str | None = None
    ) -> SetupResult:
        """Take in saved charts, each with its history.

        Parameters
        ----------
        charts : mapping of Chart
            By name.
        replace, reason
            As for `set_up`.

        Returns
        -------
        Enrolment
        """
        with opened(self.path, "create") as store:
            enrolling = Enrolling(store, replacing(replace, reason))
            return SetupResult.of(
                [enrolling.add_whole(name_of(name), chart) for name, chart in charts.items()]
            )

    def _named(self, store: Store, name: object) -> Characteristic:
        if not (found := store.characteristics(name_of(name))):
            from difflib import get_close_matches

            close = get_close_matches(name_of(name), store.names(), n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise InputError(f"{self.path} has no characteristic {name_of(name)!r}{hint}")
        return found[name_of(name)]

    def chart(self, name: object, *, history: int | None = None) -> Chart:
        """A characteristic's chart.

        Parameters
        ----------
        name : str
        history : int, optional
            How many points to give from before the latest run; all if left out.

        Returns
        -------
        Chart

        Raises
        ------
        InputError
            If the plant has no such characteristic.
        """
        earlier_points = None if history is None else arguments.whole(history, "history")
        with opened(self.path, "read") as store:
            return store.whole_chart(self._named(store, name), earlier_points)

    def reset(
        self,
        name: object,
        *,
        reason: str,
        right: float | None = None,
        left: float | None = None,
        between: tuple[float, float] | None = None,
    ) -> None:
        """Start a running statistic again from zero, or given a level, start a new phase at it.

        Parameters
        ----------
        name : str
        reason : str
            Why; it is kept with the history.
        right, left, between
            The new levels, as for `cev_chart`.

        Raises
        ------
        InputError
            If the plant has no such characteristic.
        """
        with opened(self.path, "write") as store:
            own, chart = self._named(store, name), None
            if (right, left, between) != (None, None, None):
                chart = own.chart.at_level(reason=reason, right=right, left=left, between=between)
            start_a_phase(store, own, chart, reason)

    def status(self) -> Status:
        """How each characteristic stands after its latest run."""
        with opened(self.path, "read") as store:
            rows = list(map(_status_row, store.characteristics().values()))
        if not rows:
            raise InputError(f"{self.path} holds no plant yet; set one up first")
        rows.sort(key=lambda row: _STANDINGS.index(row["status"]))
        return Status(Table({name: [row[name] for row in rows] for name in rows[0]}))
