"""The request for a tolerance bound, and the result that every method returns."""

import math
from dataclasses import field
from typing import NamedTuple, get_args

import numpy as np

from censtat import _core
from censtat.data.sample import Sample
from censtat.likelihood.below_zero import below_zero_message
from censtat.likelihood.fit import Fit
from censtat.likelihood.grounds import (
    FEW_MEASURED_UNITS,
    FEW_MEASURED_WARNING,
    Grounds,
    censoring_in_words,
)
from censtat.support import arguments
from censtat.support.choices import (
    BasisDistribution,
    BasisMethod,
    BoundSide,
)
from censtat.support.messages import Message, Option, Wording
from censtat.support.parallel import DEFAULT_SEED
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import shown

_SIDES = get_args(BoundSide)

_CONFIDENCE_DIFFERS = Message(
    "this method's true confidence is not the stated one here, and may be well below it; "
    "leave out ",
    Option("method"),
    " for one that holds, or measure it with ",
    Wording("coverage()", command="censtat coverage"),
)
# In sigmas. Finer steps cost an exact bound next to none of its confidence.
_COARSE_STEP = 0.6
_COARSELY_ROUNDED = Message(
    "the values are rounded coarsely for their scatter, and the bound is exact only for unrounded "
    "ones; give each as the interval that it stands for, or measure the true confidence with ",
    Wording("coverage(resolution=)", command="censtat coverage --resolution"),
)
_NOTICEABLE_STEP = 0.25
_ROUNDED_TO_A_LEVEL = (
    "some rounded values equal a censoring level, and the censored units are taken to lie truly "
    "beyond it; if they were rounded first, move the level out by half a step (<0.5 for <1), or "
    "the bound may be well off"
)
MAY_HAVE_STOPPED_NOTE = Message(
    "every survivor ties with a failure, which is put down to rounding or a set level; if units "
    "were in fact stopped at failures, a stated 95% can be 92%, so give ",
    Option("method", "conditional"),
)
ALL_NEGATIVE_WARNING = Message(
    "every value is negative, so a lower bound lies beyond the largest magnitudes; if these are "
    "strengths, such as compression, that is the unsafe side: drop their signs, or give ",
    Option("side", "upper"),
)
_ANOVA_FALLS_SHORT = (
    "in simulations the ANOVA method's stated 95% was as low as 92.3% with three batches, and "
    "94.6% with five"
)
_EXPLANATIONS: dict[Grounds, str] = {
    Grounds.APPROXIMATE_INTEGRAL: _CONFIDENCE_DIFFERS,
    Grounds.LARGE_SAMPLE_THEORY: _CONFIDENCE_DIFFERS,
    Grounds.SIMULATION: "no bound is exact under this censoring, so this one is calibrated by "
    "simulating the same test",
    Grounds.MANY_FAILURES: "with so many failures, the likelihood ratio needs no simulation",
    Grounds.RANDOM_BATCHES: "in simulations this bound held its confidence with up to 80% of the "
    "variance between batches; it is cautious where they hardly differ",
    Grounds.SUCCESS_RUN: "enough units are known to lie beyond the bound, whatever their law",
    Grounds.NO_FAILURES: "nothing failed, so the bound rests wholly on the given scale",
    Grounds.BETA_PRODUCT: "some units were suspended before the bound, so it is by the beta "
    "product procedure, which takes the suspensions to be unrelated to the units' lives",
}


class BasisRequest(NamedTuple):
    content: float
    confidence: float
    upper: bool
    # None is the conditional bound where that is exact, and else the calibrated one.
    method: BasisMethod | None = None
    seed: int = DEFAULT_SEED
    threads: int | None = None

    @property
    def side(self) -> BoundSide:
        return "upper" if self.upper else "lower"

    @property
    def sign(self) -> int:
        return 1 if self.upper else -1

    @property
    def symbol(self) -> str:
        return "+" if self.upper else "−"

    @property
    def label(self) -> str:
        if not self.upper and self.confidence == 0.95 and self.content in (0.9, 0.99):
            return "B-basis" if self.content == 0.9 else "A-basis"
        return f"{self.side} tolerance bound"


class Working(NamedTuple):
    """How a bound follows from a few figures, for a checker."""

    formula: str
    figures: dict[str, float]

    @classmethod
    def of_a_factor(
        cls,
        mean: float,
        sd: float,
        k: float,
        request: BasisRequest,
        *,
        logged: bool,
        names: tuple[str, str] = ("mean", "SD"),
    ) -> "Working":
        formula = f"{names[0]} {request.symbol} k × {names[1]}"
        figures = {names[0]: mean, names[1]: sd, "k": k}
        return cls(f"exp({formula}), all of ln x" if logged else formula, figures)


def checked_content(content: float) -> float:
    return arguments.fraction(content, "content", 1e-9, 1 - 1e-9)


def checked_request(
    content: float,
    confidence: float,
    side: BoundSide,
    method: BasisMethod | None = None,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
) -> BasisRequest:
    return BasisRequest(
        checked_content(content),
        arguments.fraction(confidence, "confidence", 1e-6, 1 - 1e-6),
        arguments.choice(side, "side", _SIDES) == "upper",
        method,
        seed,
        threads,
    )


@result
class Basis(Plotted):
    """A one-sided tolerance bound. Its plot is the profile likelihood, where there is one.

    Attributes
    ----------
    value : float
        The bound: with the stated `confidence`, a share `content` of the population is beyond it.
    estimate : float
        The point estimate of the quantile that is bounded; NaN if the data give none.
    label : str
        "B-basis" or "A-basis", followed by "estimate" if the data are too few to certify.
    guarantee : str
        "exact" if the true confidence is at least the stated one, else "approximate". Either way
        it holds only under what the bound `assumes`.
    fit : Fit or None
        The fit behind a likelihood method.
    mc_error : float
        The standard error that simulation adds to `value`, and 0 if it adds none.
    seed : int
        Passed as `rng=`, it repeats the result.
    sigma : float or None
        The scale, if it was given as known.
    """

    value: float
    estimate: float
    label: str
    guarantee: str
    dist: BasisDistribution
    method: str
    content: float
    confidence: float
    side: BoundSide
    fit: Fit | None
    sample: Sample = field(repr=False)
    grounds: Grounds = field(repr=False)
    notes: tuple[str, ...] = ()
    mc_error: float = 0.0
    seed: int = DEFAULT_SEED
    sigma: float | None = None
    _working: Working | None = field(default=None, repr=False)
    # Whether the method was chosen from these same data.
    _is_chosen_by_diagnostics: bool = field(default=False, repr=False)

    _derived = ("assumes",)

    @property
    def working(self) -> Working:
        """The formula and the figures from which the value can be recomputed."""
        if self._working:
            return self._working
        if (found := self.fit) is None:
            return Working("no closed form; see the method", {})
        y, law = found.law.to_axis(self.value), found.law
        if self.dist == "weibull" and self.side == "lower":
            factor = (law.to_axis(self.estimate) - y) * math.sqrt(found.n) / found.sigma
            return Working(
                f"scale × (−ln {self.content:g})^(1/shape) × exp(−V / (shape × √n))",
                {**found.params, "n": found.n, "V": factor},
            )
        is_textbook = (
            law.law == "normal" and found.sample.n_exact == found.n and not law.fixed_scale
        )
        spread = found.sigma * math.sqrt(found.n / (found.n - 1)) if is_textbook else found.sigma
        names = ("mean", "SD") if is_textbook else ("mu", "sigma")
        request = BasisRequest(self.content, self.confidence, self.side == "upper")
        k = request.sign * (y - found.mu) / spread
        return Working.of_a_factor(found.mu, spread, k, request, logged=law.logged, names=names)

    @property
    def assumes(self) -> str:
        """What the guarantee rests on, in words."""
        population = f"the population is {self.dist}"
        if self.sigma is not None:
            population += f" with sigma {self.sigma:.6g}"
        if self.grounds in (Grounds.RANK, Grounds.SUCCESS_RUN, Grounds.BETA_PRODUCT):
            population = "the units are a random sample"
        elif self.grounds == Grounds.HANSON_KOOPMANS:
            population = "the distribution function of ln x is log-concave"
        batches = "batches don't differ"
        if self.method in ("anova", "random_batches"):
            batches = "the batches are a random sample"
        elif self.method.startswith("pooled"):
            batches = f"the conditions share one {self.method[-2:].upper()}, {batches}"
        method = "the method was fixed beforehand"
        if self._is_chosen_by_diagnostics:
            method = "the diagnostics chose the right method"
        return f"{population}, {batches}, and {method}"

    def summary(self) -> Summary:
        notes = list(self.notes)
        if self.grounds in _EXPLANATIONS:
            notes.append(_EXPLANATIONS[self.grounds])
        if self.method == "anova":
            notes.append(_ANOVA_FALLS_SHORT)
        outside_the_tail = self.sample.n - max(self.sample.n_left, self.sample.n_right)
        if (
            self.grounds == Grounds.SIMULATION
            and outside_the_tail < FEW_MEASURED_UNITS
            and FEW_MEASURED_WARNING not in notes
        ):
            notes.append("with so few units outside the censored tail, a stated 95% can be 94.4%")
        notes += _rounding_notes(self.fit, self.grounds) if self.fit else []
        facts = {
            "data": self.sample.describe(),
            "censoring": censoring_in_words(self.sample),
            "method": f"{self.dist}, {self.method}",
            "bound": f"{self.side}, content {self.content:.10g}, confidence {self.confidence:.10g}",
            "guarantee": self.guarantee,
            "assumes": self.assumes,
            "Monte Carlo error": f"{self.mc_error:.2g} (seed {self.seed})"
            if self.mc_error
            else None,
            "quantile estimate": self.estimate,
        }
        return Summary(f"{self.label}: {shown(self.value)}", facts, notes=notes)


def _rounding_notes(fit: Fit, grounds: Grounds) -> list[str]:
    coarseness, lower, upper = _core.coarseness(fit), fit.sample.lower, fit.sample.upper
    if grounds.guarantee == "exact":
        return [_COARSELY_ROUNDED] if coarseness > _COARSE_STEP else []
    levels = np.append(upper[np.isinf(lower)], lower[np.isinf(upper)])
    is_tied = coarseness > _NOTICEABLE_STEP and np.isin(lower[lower == upper], levels).any()
    return [_ROUNDED_TO_A_LEVEL] if is_tied else []


def basis_result(
    sample: Sample,
    dist: BasisDistribution,
    request: BasisRequest,
    *,
    method: str,
    grounds: Grounds,
    value: float,
    estimate: float,
    mc_error: float = 0.0,
    fit: Fit | None = None,
    sigma: float | None = None,
    notes: tuple[str, ...] = (),
    working: Working | None = None,
) -> Basis:
    return Basis(
        value=value,
        estimate=estimate,
        label=request.label,
        guarantee=grounds.guarantee,
        dist=dist,
        method=method,
        content=request.content,
        confidence=request.confidence,
        side=request.side,
        fit=fit,
        sample=sample,
        grounds=grounds,
        notes=notes,
        mc_error=mc_error,
        seed=request.seed,
        sigma=sigma,
        _working=working,
    )


def below_zero_warning(bound: Basis) -> str | None:
    if not (bound.value < 0 and bound.side == "lower" and bound.sample.positive):
        return None
    return below_zero_message(bound.label, bound.value)
