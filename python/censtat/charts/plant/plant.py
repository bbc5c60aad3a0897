"""`Plant`: every characteristic's chart in one file."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from censtat.charts.chart import Chart
from censtat.charts.monitoring.findings import Findings
from censtat.charts.monitoring.monitor import SubgroupData, counted_by_name
from censtat.charts.options import ChartOptions
from censtat.charts.plant.monitor import monitor_plant
from censtat.charts.plant.records import start_a_phase
from censtat.charts.plant.settings import SettingsTable, name_of
from censtat.charts.plant.setup import (
    ChartWriter,
    SetupRequest,
    SetupResult,
    reason_to_replace,
    set_up_plant,
)
from censtat.charts.plant.store import Characteristic, ChartStatus, Store, names_in, opened
from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.sample import Sample
from censtat.errors import InputError
from censtat.likelihood.capability import Specification
from censtat.support import arguments
from censtat.support.choices import ChartKind, DistributionName, WatchedSide
from censtat.support.messages import Option
from censtat.support.parallel import Seed, seed_from
from censtat.support.result import Result, Summary, result
from censtat.support.storage import PathLike
from censtat.support.table import Table, shown
from censtat.support.text import counted

if TYPE_CHECKING:
    from concurrent.futures import Executor

_STATUSES = get_args(ChartStatus)


@result
class Status(Result):
    """The state of each of a plant's charts.

    Attributes
    ----------
    table : Table
        For each characteristic: the status of its latest run (signal, ok, reset or not monitored,
        listed in that order), its design, and the length and signals of its history.
    """

    table: Table

    def summary(self) -> Summary:
        numbers = Counter(self.table["status"].tolist())
        title = ", ".join(f"{numbers[name]:,} {name}" for name in _STATUSES if numbers[name])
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
    law = own.chart.process.law
    # A positive family can't pass a lower limit of zero.
    lsl = None if law.logged and own.lsl is not None and own.lsl <= 0 else own.lsl
    try:
        return Specification.of(lsl, own.usl, law).ppk(law, own.chart.mu, own.chart.sigma)
    except InputError:
        return np.nan


def _status_row(own: Characteristic) -> dict[str, object]:
    chart, state = own.chart, own.state
    return {
        "name": own.name,
        "status": state.status,
        "kind": chart.kind,
        "dist": chart.dist,
        "watch": chart.watch,
        "censored": round(chart.censored, 4),
        "subgroups": state.n_points,
        "latest": shown(state.latest_label),
        "signals": state.n_signals,
        "last_signal": shown(state.last_signal),
        "lsl": np.nan if own.lsl is None else own.lsl,
        "usl": np.nan if own.usl is None else own.usl,
        "ppk": _ppk(own),
    }


def _labelled(sample: SampleLike, by: ArrayLike | None, subgroup: ArrayLike | None) -> SubgroupData:
    data = as_dataset(sample, {"by": by, "subgroup": subgroup}, grouped=True)
    if "by" not in data.labels:
        raise InputError("give ", Option("by"), " the name of each value's characteristic")
    if "subgroup" in data.labels:
        return SubgroupData(data)
    numbers = counted_by_name(data.labels["by"], data.groups("subgroup").codes())
    return SubgroupData(data.labelled({"subgroup": numbers}), is_counted=True)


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
        kind: ChartKind = "shewhart",
        settings: SettingsTable | None = None,
        replace: bool = False,
        reason: str | None = None,
        right: float | None = None,
        left: float | None = None,
        between: tuple[float, float] | None = None,
        competing: bool = False,
        dist: DistributionName = "normal",
        mu: float | None = None,
        sigma: float | Literal["within"] | None = None,
        watch: WatchedSide | None = None,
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
        SetupResult
            Its table says what became of each name.

        Raises
        ------
        NoEstimateError
            If not one characteristic can be set up.
        """
        options = ChartOptions.among(locals())._replace(rng=seed_from(rng))
        incoming = _labelled(sample, by, subgroup)
        request = SetupRequest(
            options=options,
            settings=settings,
            exclude=[exclude] if isinstance(exclude, str | int) else list(exclude),
            is_censored_already=isinstance(sample, Sample),
            reason=reason_to_replace(replace, reason),
        )
        return SetupResult.of(set_up_plant(self.path, incoming, request, executor, threads))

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
        return monitor_plant(self.path, [_labelled(sample, by, subgroup)], threads)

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
        SetupResult
        """
        with opened(self.path, "create") as store:
            writer = ChartWriter(store, reason_to_replace(replace, reason))
            return SetupResult.of(
                [writer.add_whole(name_of(name), chart) for name, chart in charts.items()]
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
        threads: int | None = None,
    ) -> None:
        """Start a running statistic again from zero, or given a level, start a new phase at it.

        Parameters
        ----------
        name : str
        reason : str
            Why; it is kept with the history.
        right, left, between, threads
            As for `cev_chart`, with the new levels.

        Raises
        ------
        InputError
            If the plant has no such characteristic.
        """
        with opened(self.path, "write") as store:
            own, chart = self._named(store, name), None
            if (right, left, between) != (None, None, None):
                chart = own.chart.at_level(
                    reason=reason, right=right, left=left, between=between, threads=threads
                )
            start_a_phase(store, own, chart, reason)

    def status(self) -> Status:
        """The state of each characteristic after its latest run."""
        with opened(self.path, "read") as store:
            rows = list(map(_status_row, store.characteristics().values()))
        if not rows:
            raise InputError(f"{self.path} holds no plant yet; set one up first")
        rows.sort(key=lambda row: _STATUSES.index(row["status"]))
        return Status(Table({name: [row[name] for row in rows] for name in rows[0]}))
