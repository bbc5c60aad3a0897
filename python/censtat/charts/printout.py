"""What the summary of every kind of chart says."""

from typing import Any

import numpy as np

from censtat.charts.chart import Chart
from censtat.support.result import Summary
from censtat.support.table import Table, shown


def described(chart: Chart, title: str, facts: dict[str, Any], tables: dict[str, Table]) -> Summary:
    rival, weight, loud = chart.process.rival, chart.weight, chart.signalling()
    where = f"on the {rival.side}, each at its own level" if rival else chart.process.levels
    source = "given" if chart.equivalent_n is None else "fitted"
    stage = "monitored" if chart.points["monitored"].all() else "setup"
    about = {
        "process": f"{chart.dist}, mu {chart.mu:.6g}, sigma {chart.sigma:.6g} ({source})",
        "censored": f"{chart.censored:.2%}, {where}",
        "competing law": rival and f"mu {rival.mu:.6g}, sigma {rival.sigma:.6g}",
        "weight": None if weight is None else " and ".join(map(shown, np.atleast_1d(weight))),
        "watches": chart.watched,
        **facts,
        "guarantee": chart.guarantee,
        "subgroups": f"{chart.points.n_rows:,} {stage}, {chart.history.n_rows:,} earlier",
        "excluded": ", ".join(map(shown, chart.points["subgroup"][chart.points["excluded"]])),
        "signals": f"{loud.n_rows:,}",
    }
    tables = dict(tables)
    if loud.n_rows:
        wanted = (name for name in loud if name not in ("excluded", "monitored", "signal"))
        tables["Signals"] = Table({name: loud[name] for name in wanted})
    if chart.skipped.n_rows:
        tables["Skipped"] = chart.skipped
    if chart.phases:
        names = {"after points": "start", "time": "time", "reason": "reason"}
        tables["Phases"] = Table(
            {name: [getattr(p, own) for p in chart.phases] for name, own in names.items()}
        )
    return Summary(title, about, tables, chart.notes)
