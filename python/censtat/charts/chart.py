"""What all CEV charts share: subgroup statistics, monitoring and saving."""

from dataclasses import field, replace
from typing import Any, ClassVar, Self

import numpy as np

from censtat.charts.calibration import LARGEST_SUBGROUP
from censtat.charts.process import Process
from censtat.charts.setup import Guarantee, Setup
from censtat.data.door import SampleLike, as_dataset
from censtat.data.groups import Groups
from censtat.data.pile_up import pile_up
from censtat.data.sample import Sample
from censtat.errors import InputError, warn
from censtat.support import arguments
from censtat.support.arguments import Array, Flags, Floats, plain
from censtat.support.atomic import PathLike
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table, shown

_NO_POINTS = Table({})
DESIGN_AND_SIGNALS = (
    *("kind", "dist", "mu", "sigma", "left", "right", "between", "competing"),
    *("weight", "censored", "guarantee", "signals"),
)


@result
class Chart(Plotted):
    """A CEV chart: a frozen design and its subgroups.

    Attributes
    ----------
    mu, sigma : float
        The in-control process; for the positive families, of ln x.
    weight : float, tuple or None
        What a censored value is charted as: a pair if both tails are censored, and None if the
        level is not fixed.
    censored : float
        The share of units censored while the process is in control.
    points, history : Table
        The latest subgroups, and all earlier ones.
    signals : list
        The labels of the latest subgroups that signal, without those excluded.
    equivalent_n : float or None
        The setup sample's worth in uncensored observations; None if mu and sigma were given.
    notes : tuple of str
        Warnings and advice.
    """

    kind: ClassVar[str]

    points: Table
    history: Table
    watch: str
    seed: int
    equivalent_n: float | None
    notes: tuple[str, ...]
    process: Process = field(repr=False)
    guaranteed: Guarantee | None = field(repr=False)

    _derived: ClassVar[tuple[str, ...]] = DESIGN_AND_SIGNALS

    @property
    def dist(self) -> str:
        return self.process.law.name

    @property
    def mu(self) -> float:
        return self.process.mu

    @property
    def sigma(self) -> float:
        return self.process.sigma

    @property
    def left(self) -> float | None:
        return self.process.levels.left

    @property
    def right(self) -> float | None:
        return self.process.levels.right

    @property
    def between(self) -> tuple[float, float] | None:
        return self.process.levels.between

    @property
    def competing(self) -> dict[str, Any] | None:
        """The side, mu and sigma of the competing failures' law."""
        return self.process.rival._asdict() if self.process.rival else None

    @property
    def guarantee(self) -> float | None:
        return self.guaranteed.probability if self.guaranteed else None

    @property
    def weight(self) -> Any:
        weights = tuple(self.process.in_units(zone[2]) for zone in self.process.zones)
        return weights if len(weights) > 1 else weights[0] if weights else None

    @property
    def censored(self) -> float:
        return self.process.censored

    @property
    def signals(self) -> list[Any]:
        return list(map(plain, self._signalling()["subgroup"]))

    def _signalling(self) -> Table:
        return self.points.take(self.points["signal"] & ~self.points["excluded"])

    def monitor(self, sample: SampleLike, subgroup: Any = None) -> Self:
        """Chart new subgroups against the frozen limits.

        Returns a new chart, whose `points` are these subgroups and whose `history` holds the
        earlier ones. Plain values beyond the chart's level are censored at it.
        """
        data = as_dataset(sample, {"subgroup": subgroup}, grouped=True)
        groups = data.groups("subgroup")
        weights, censored, foreign = self.process.weights(data)
        if foreign.any():
            rival = self.process.rival
            raise InputError(
                f"{data.describe_row(int(foreign.argmax()))} is censored at another level than "
                f"the chart's ({f'any {rival.side} level' if rival else self.process.levels}), "
                "so the limits don't apply. Test at the chart's level, or set up a new chart"
            )
        levels = self.process.levels
        if (
            levels.ranges
            and not censored.any()
            and (pile := pile_up(data.sample, "a new chart at {1}"))
        ):
            warn(f"the chart's values are censored {levels}, but {pile}")
        if subgroup is None:
            groups = groups._replace(labels=groups.labels + self.next_number)
        points = self._charted(data.sample, groups, (weights, censored), None)
        return replace(self, points=points, history=self.timeline())

    @property
    def next_number(self) -> int:
        """The label of the next subgroup that is given none."""
        labels = self.points["subgroup"]
        return (
            int(labels.max()) + 1 if labels.dtype.kind == "i" else self.history.n_rows + len(labels)
        )

    def timeline(self) -> Table:
        """The history followed by the latest points."""
        if not self.history.n_rows:
            return self.points
        return Table({name: _joined(self.history[name], new) for name, new in self.points.items()})

    def save(self, path: PathLike) -> None:
        """Write the chart as JSON for `load_chart`, with every limit that it has used."""
        from censtat.charts.storage import save_chart

        save_chart(self, path)

    def with_setup_points(self, setup: Setup) -> Self:
        """This design with its setup subgroups charted."""
        weights = self.process.weights(setup.data)[:2]
        points = self._charted(setup.data.sample, setup.groups, weights, setup.excluded)
        return replace(self, points=points, history=points.take(slice(0)))

    def _charted(
        self, sample: Sample, groups: Groups, weights: tuple[Floats, Flags], excluded: Flags | None
    ) -> Table:
        """`excluded` is None for monitored subgroups."""
        n, n_censored, mean, sd = subgroup_statistics(sample, groups, *weights)
        columns = {
            "subgroup": groups.labels,
            "n": n,
            "n_censored": n_censored,
            "xbar": self.process.in_units(mean),
            "s": self.sigma * sd,
            "excluded": np.zeros(len(n), dtype=bool) if excluded is None else excluded,
            "monitored": np.full(len(n), excluded is None),
        }
        return Table(columns | self._judged(columns, mean))

    def _judged(self, columns: dict[str, Array], mean: Floats) -> dict[str, Array]:
        """The columns that say which subgroups signal. `mean` is in standard units."""
        raise NotImplementedError

    def _described(self, title: str, facts: dict[str, Any], tables: dict[str, Table]) -> Summary:
        rival, weight = self.process.rival, self.weight
        where = self.process.levels if not rival else f"on the {rival.side}, each at its own level"
        source = "given" if self.equivalent_n is None else "fitted"
        stage = "monitored" if self.points["monitored"].any() else "setup"
        excluded = self.points["subgroup"][self.points["excluded"]]
        about = {
            "process": f"{self.dist}, mu {self.mu:.6g}, sigma {self.sigma:.6g} ({source})",
            "censored": f"{self.censored:.2%}, {where}",
            "competing law": rival and f"mu {rival.mu:.6g}, sigma {rival.sigma:.6g}",
            "weight": None if weight is None else " and ".join(map(shown, np.atleast_1d(weight))),
            **facts,
            "guarantee": self.guarantee,
            "subgroups": f"{self.points.n_rows:,} {stage}, {self.history.n_rows:,} earlier",
            "excluded": ", ".join(map(shown, excluded)),
            "signals": f"{self._signalling().n_rows:,}",
        }
        if (loud := self._signalling()).n_rows:
            wanted = (name for name in loud if name not in ("excluded", "monitored", "signal"))
            tables = tables | {"Signals": Table({name: loud[name] for name in wanted})}
        return Summary(title, about, tables, self.notes)


def common_fields(setup: Setup, watch: Any, seed: int) -> dict[str, Any]:
    if watch is None:
        watch = setup.process.visible_side
    return {
        "points": _NO_POINTS,
        "history": _NO_POINTS,
        "watch": arguments.choice(watch, "watch", ("lower", "upper", "both")),
        "seed": seed,
        "equivalent_n": setup.equivalent_n,
        "notes": setup.notes,
        "process": setup.process,
        "guaranteed": setup.guarantee,
    }


def subgroup_sizes(sample: Sample, groups: Groups) -> Array:
    count = sample.columns.count
    n = (
        groups.sizes
        if count is None
        else np.add.reduceat(groups.gathered(count), groups.starts[:-1])
    )
    if not (ok := (n >= 1) & (n <= LARGEST_SUBGROUP)).all():
        bad = int(ok.argmin())
        raise InputError(
            f"subgroup {plain(groups.labels[bad])!r} has {n[bad]:,} values; "
            f"a subgroup may have 1 to {LARGEST_SUBGROUP:,}"
        )
    return n


def subgroup_statistics(
    sample: Sample, groups: Groups, weights: Floats, censored: Flags
) -> tuple[Array, Array, Floats, Floats]:
    """Each subgroup's size, number censored, and the mean and standard deviation of weights."""
    n, starts = subgroup_sizes(sample, groups), groups.starts[:-1]
    count = groups.columns(sample).count

    def total(values: Array, dtype: type = float) -> Array:
        return np.add.reduceat(values if count is None else values * count, starts, dtype=dtype)

    # Measured from each subgroup's first weight, equal weights have a spread of exactly zero.
    weights = groups.gathered(weights)
    first = weights[starts]
    offsets = weights - first.repeat(groups.sizes)
    sums = total(offsets)
    squares = np.maximum(total(np.square(offsets, out=offsets)) - sums * sums / n, 0)
    sd = np.sqrt(squares / np.where(n > 1, n - 1, np.nan))
    return n, total(groups.gathered(censored), np.int64), first + sums / n, sd


def _joined(earlier: Array, later: Array) -> Array:
    if earlier.dtype.kind != later.dtype.kind:
        earlier, later = (np.fromiter(labels, object, len(labels)) for labels in (earlier, later))
    return np.concatenate([earlier, later])
