"""One table for a run over many charts: what signals, what was skipped, and what is missing."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias, get_args

from censtat.charts.chart import Chart
from censtat.charts.monitoring.monitor import Skipped
from censtat.errors import warn
from censtat.support.result import Result, Summary, result
from censtat.support.table import Table, shown
from censtat.support.text import counted, some_of

FindingStatus: TypeAlias = Literal["signal", "skipped", "missing", "ok"]

_STATUSES = get_args(FindingStatus)
_COLUMNS = ("name", "status", "subgroup", "statistic", "value", "limit", "reason")
_MOST_MISSING = 20


class Finding(NamedTuple):
    """What became of one chart."""

    name: str
    status: FindingStatus
    subgroup: str = ""
    statistic: str = ""
    value: float = math.nan
    limit: float = math.nan
    reason: str = ""
    severity: float = 0.0


def _why_skipped(skipped: Sequence[Skipped]) -> str:
    others = some_of([shown(each.label) for each in skipped[1:]], 3)
    return skipped[0].reason + (f"; also skipped: {others}" if others else "")


def finding(
    name: str,
    chart: Chart | None,
    signalling: Sequence[Mapping[str, float]],
    skipped: Sequence[Skipped],
    latest_label: object,
) -> Finding:
    """`signalling` are the new points that signal. The worst of them speaks for the chart."""
    if not (chart and signalling):
        if skipped:
            return Finding(name, "skipped", shown(skipped[0].label), reason=_why_skipped(skipped))
        return Finding(name, "ok", shown(latest_label))
    alarms = [(chart.alarm(point), shown(point["subgroup"])) for point in signalling]
    alarms.sort(key=lambda entry: -entry[0].severity)
    (worst, label), reasons = alarms[0], []
    if len(alarms) > 1:
        reasons.append(f"also signalling: {some_of([label for _, label in alarms[1:]], 3)}")
    if skipped:
        reasons.append(f"skipped {shown(skipped[0].label)}: {_why_skipped(skipped)}")
    return Finding(name, "signal", label, reason="; ".join(reasons), **worst._asdict())


@result
class Findings(Result):
    """What a run over many charts found.

    Attributes
    ----------
    table : Table
        A row for each chart: name, status, subgroup, statistic, value, limit and reason. The
        status is signal (worst first), skipped, missing or ok, and the rows are in that order.
    subgroups : int
        How many were charted.
    expected_false_alarms : float
        About this many of them would signal, at most, if every process were in control.
    signals : list of str
        The names of the charts that signal.
    """

    table: Table
    subgroups: int
    expected_false_alarms: float
    notes: tuple[str, ...]

    _derived = ("signals",)

    @classmethod
    def of(
        cls, found: Sequence[Finding], subgroups: int, false_alarms: float, notes: Sequence[str]
    ) -> "Findings":
        rows = sorted(found, key=lambda row: (_STATUSES.index(row.status), -row.severity))
        table = Table({name: [getattr(row, name) for row in rows] for name in _COLUMNS})
        return cls(table, subgroups, false_alarms, tuple(notes))

    def names(self, status: FindingStatus) -> list[str]:
        """The characteristics that have a status.

        Parameters
        ----------
        status : {"signal", "skipped", "missing", "ok"}

        Returns
        -------
        list of str
        """
        return list(self.table["name"][self.table["status"] == status].tolist())

    @property
    def signals(self) -> list[str]:
        return self.names("signal")

    def summary(self) -> Summary:
        numbers = Counter(self.table["status"].tolist())
        n_listed = numbers["signal"] + numbers["skipped"] + min(numbers["missing"], _MOST_MISSING)
        listed = self.table.take(slice(n_listed))
        filled = {name: c for name, c in listed.items() if any(map(shown, c))}
        rest = [f"{numbers['ok']:,} more are ok"]
        if numbers["missing"] > _MOST_MISSING:
            rest.insert(0, f"{numbers['missing'] - _MOST_MISSING:,} more are missing")
        facts = {
            "charted": counted(self.subgroups, "subgroup"),
            "false alarms to expect": f"up to {self.expected_false_alarms:.2g}"
            if self.expected_false_alarms < 10
            else f"up to {self.expected_false_alarms:,.0f}",
        }
        title = ", ".join(f"{numbers[status]:,} {status}" for status in _STATUSES)
        if not n_listed:
            return Summary(title, facts, notes=self.notes)
        return Summary(title, facts, {"": Table(filled)}, [", and ".join(rest), *self.notes])

    def __repr__(self) -> str:
        return self.summary().to_text(None)


def warn_by_kind(warnings: Mapping[str, Sequence[str]]) -> None:
    """One warning of each kind, however many characteristics it is about."""
    by_kind = defaultdict(list)
    for name, own in warnings.items():
        for warning in own:
            by_kind[re.sub(r"[\d,.]", "", warning)[:24]].append((name, warning))
    for alike in by_kind.values():
        (name, warning), others = alike[0], list(dict.fromkeys(name for name, _ in alike[1:]))
        warn(f"{name}: ", warning, f". The like holds for {some_of(others)}" if others else "")
