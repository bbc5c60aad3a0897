"""The settings at which a regression is asked a question."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from censtat.errors import InputError, warn
from censtat.likelihood.design import Design
from censtat.likelihood.terms import Factors, parse_terms
from censtat.support import arguments
from censtat.support.arguments import Array, Floats

_MOST_SETTINGS = 10**7


class Asked(NamedTuple):
    """The settings of a question, broadcast with its shares or values."""

    settings: dict[str, Array]
    # The design's own columns.
    x: Floats
    at: Floats


class Given(NamedTuple):
    """A method's settings as they came: a mapping or a frame, and keywords."""

    design: Design
    in_the_mapping: dict[str, Any]
    keywords: dict[str, Any]

    @classmethod
    def of(cls, design: Design, factors: "Factors | None", keywords: dict[str, Any]) -> "Given":
        columns = {} if factors is None else arguments.named_columns(factors, "factors")
        return cls(design, columns, keywords)

    def option(self, name: str, value: Any) -> Any:
        """An option's value, unless a factor has its name; the value is then that factor's."""
        if value is None or name in self.in_the_mapping or name not in self.design.factors:
            return value
        self.keywords[name] = value
        return None

    def asked(self, question: str, tested: Mapping[str, Array], name: str, at: Floats) -> Asked:
        """`at` are the question's shares or values, which the user knows by `name`."""
        needed, given = self.design.factors, self.in_the_mapping | self.keywords
        if missing := [factor for factor in needed if factor not in given]:
            raise InputError(f"{question} needs a setting for {', '.join(missing)}")
        parse_terms(self.keywords, needed, question)
        # The space keeps a factor apart from the argument of the same name.
        arrays = {f"{factor} ": arguments.as_array(given[factor], factor) for factor in needed}
        _, (*columns, at) = arguments.broadcast(_MOST_SETTINGS, **arrays, **{name: at})
        settings = dict(zip(needed, columns, strict=True))
        coded = self.design.coded(settings)
        x = self.design.matrix(coded, len(at))
        for factor, column in coded.items():
            _warn_of_extrapolation(factor, column, tested[factor])
        return Asked(settings, x, at)


def _warn_of_extrapolation(name: str, settings: Array, tested: Array) -> None:
    lowest, highest = tested[0], tested[-1]
    slack = 1e-9 * (highest - lowest)
    outside = settings[(settings < lowest - slack) | (settings > highest + slack)]
    if len(outside):
        warn(
            f"{name} {outside[0]:g} lies outside the tested range, {lowest:g} to {highest:g}; the "
            "answer is an extrapolation, and its confidence takes the model's form to hold there"
        )
