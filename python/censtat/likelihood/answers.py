"""What the commands fit and regress print: a model, with tables of intervals and bounds."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from censtat.likelihood.fit import Fit
from censtat.support.choices import BoundSide, IntervalMethod
from censtat.support.messages import Message, Option
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

if TYPE_CHECKING:
    from censtat.likelihood.regression.model import Regression

_LARGE_SAMPLE_NOTE = Message(
    "these are large-sample limits, whose true confidence may be well below the stated one; "
    "leave out ",
    Option("method"),
    " for limits that hold",
)


class IntervalOptions(NamedTuple):
    """Of the intervals, and of a regression's basis values."""

    confidence: float = 0.95
    content: float = 0.90
    side: BoundSide = "lower"
    method: IntervalMethod | None = None


@result
class Answers(Plotted):
    model: "Fit | Regression"
    # By JSON key: intervals, quantiles, probabilities or basis.
    tables: Mapping[str, Table]
    options: IntervalOptions

    def to_dict(self) -> dict[str, object]:
        tables = {name: table.to_dict() for name, table in self.tables.items()}
        return self.model.to_dict() | {"confidence": self.options.confidence} | tables

    def summary(self) -> Summary:
        summary, (confidence, content, side, method) = self.model.summary(), self.options
        intervals = f"with {100 * confidence:.10g}% intervals"
        titles = {
            "intervals": f"Parameters, {intervals}",
            "quantiles": f"Quantiles, {intervals}",
            "probabilities": f"Shares at or below x, {intervals}",
            "basis": f"Basis values: {side}, content {content:.10g}, confidence {confidence:.10g}",
        }
        notes = list(summary.notes)
        if self.tables and method in ("likelihood_ratio", "wald"):
            notes.append(_LARGE_SAMPLE_NOTE)
        tables = {titles[name]: table for name, table in self.tables.items()}
        return Summary(summary.title, summary.facts, {**summary.tables, **tables}, notes)
