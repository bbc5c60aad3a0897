"""A model together with the answers that a command asked of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from censtat.likelihood.fit import Fit
from censtat.likelihood.regression.model import Regression
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table


class IntervalOptions(NamedTuple):
    """Of the intervals, and of a regression's basis values."""

    confidence: float = 0.95
    content: float = 0.90
    side: str = "lower"
    method: str | None = None


@result
class Answers(Plotted):
    model: Fit | Regression
    # By JSON key: intervals, quantiles, probabilities or basis.
    tables: Mapping[str, Table]
    levels: IntervalOptions

    def to_dict(self) -> dict[str, Any]:
        tables = {name: table.to_dict() for name, table in self.tables.items()}
        return self.model.to_dict() | {"confidence": self.levels.confidence} | tables

    def summary(self) -> Summary:
        own, (confidence, content, side, method) = self.model.summary(), self.levels
        intervals = f"with {100 * confidence:.10g}% intervals"
        titles = {
            "intervals": f"Parameters, {intervals}",
            "quantiles": f"Quantiles, {intervals}",
            "probabilities": f"Shares at or below x, {intervals}",
            "basis": f"Basis values: {side}, content {content:.10g}, confidence {confidence:.10g}",
        }
        notes = list(own.notes)
        if self.tables and method in ("likelihood_ratio", "wald"):
            notes.append(
                "these are large-sample limits, whose true confidence may be well below the "
                "stated one; leave out the method for limits that hold"
            )
        tables = {titles[name]: table for name, table in self.tables.items()}
        return Summary(own.title, own.facts, {**own.tables, **tables}, notes)
