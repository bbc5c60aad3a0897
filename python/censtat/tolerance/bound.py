"""What is asked of a tolerance bound, and the result."""

from dataclasses import field
from typing import Any, NamedTuple

from censtat.data.sample import Sample
from censtat.likelihood.fitting import Fit
from censtat.support import arguments
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import shown

LIKELIHOOD_METHODS = ("conditional", "profile", "likelihood_ratio")


class Request(NamedTuple):
    content: float
    confidence: float
    upper: bool
    method: str

    @property
    def side(self) -> str:
        return "upper" if self.upper else "lower"

    @property
    def label(self) -> str:
        if not self.upper and self.confidence == 0.95 and self.content in (0.9, 0.99):
            return "B-basis" if self.content == 0.9 else "A-basis"
        return f"{self.side} tolerance bound"


def checked_content(content: Any) -> float:
    return arguments.fraction(content, "content", 1e-9, 1 - 1e-9)


def checked_request(content: Any, confidence: Any, side: Any, method: str) -> Request:
    return Request(
        checked_content(content),
        arguments.fraction(confidence, "confidence", 1e-6, 1 - 1e-6),
        arguments.choice(side, "side", ("lower", "upper")) == "upper",
        method,
    )


@result
class Basis(Plotted):
    """A one-sided tolerance bound. Its plot is the profile likelihood, where there is one.

    Attributes
    ----------
    value : float
        The bound: with the stated `confidence`, a share `content` of the population is beyond it.
    estimate : float
        The point estimate of the quantile that is bounded.
    label : str
        "B-basis" or "A-basis", followed by "estimate" if the data are too few to certify.
    guarantee : str
        "exact" if the true confidence is at least the stated one, else "approximate".
    fit : Fit or None
        The fit behind a likelihood method.
    """

    value: float
    estimate: float
    label: str
    guarantee: str
    dist: str
    method: str
    content: float
    confidence: float
    side: str
    fit: Fit | None
    sample: Sample = field(repr=False)
    notes: tuple[str, ...] = ()

    def summary(self) -> Summary:
        notes = list(self.notes)
        if self.guarantee == "approximate" and self.fit:
            notes.append(
                "The conditional method is exact for complete, Type II and weakest-of-k data. "
                "Here the true confidence may differ from the stated one; coverage() measures it."
            )
        facts = {
            "data": f"{self.sample.describe()}; scheme {self.sample.scheme}",
            "method": f"{self.dist}, {self.method}",
            "bound": f"{self.side}, content {self.content:.10g}, confidence {self.confidence:.10g}",
            "guarantee": self.guarantee,
            "quantile estimate": self.estimate,
        }
        return Summary(f"{self.label}: {shown(self.value)}", facts, notes=notes)


def basis_result(
    sample: Sample,
    dist: str,
    request: Request,
    values: tuple[float, float],
    exact: bool,
    fit: Fit | None = None,
    notes: tuple[str, ...] = (),
) -> Basis:
    """`values` are the bound and the estimate."""
    content, confidence, _, method = request
    guarantee = "exact" if exact else "approximate"
    about = (request.label, guarantee, dist, method, content, confidence, request.side)
    return Basis(values[0], values[1], *about, fit, sample, notes)
