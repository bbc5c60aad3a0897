"""The functions of a factor that a term may use. They are matched as text, and never evaluated."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from censtat.errors import InputError
from censtat.support.arguments import Flags, Floats

ZERO_CELSIUS = 273.15
# In eV per kelvin, so that an Arrhenius coefficient is the activation energy in eV.
_BOLTZMANN = 8.617333262e-5
_NOT_CELSIUS = re.compile(
    r"(^|[\W_]|deg)[kf][\])]?$|kelvin|fahrenheit|(?-i:[a-z][KF]$)", re.IGNORECASE
)


class _Form(NamedTuple):
    pattern: str
    spelling: str
    function: Callable[[Floats], Floats]
    allows: Callable[[Floats], Flags] = np.isfinite
    needs: str = "a finite number"


def _logarithm(name: str, function: Callable[[Floats], Floats]) -> _Form:
    return _Form(
        rf"{name} ?\((.+)\)", f"{name}({{}})", function, lambda x: x > 0, "a value above 0"
    )


_FORMS = {
    "plain": _Form("(.+)", "{}", lambda x: x),
    "log": _logarithm("log", np.log),
    "ln": _logarithm("ln", np.log),
    "log10": _logarithm("log10", np.log10),
    "arrhenius": _Form(
        r"arrhenius ?\((.+)\)",
        "arrhenius({})",
        lambda celsius: 1 / (_BOLTZMANN * (celsius + ZERO_CELSIUS)),
        lambda celsius: celsius > -ZERO_CELSIUS,
        "a temperature in °C above absolute zero",
    ),
    "reciprocal": _Form(
        "1 ?/(.+)", "1/{}", lambda x: 1 / x, lambda x: x != 0, "a value other than 0"
    ),
    "square": _Form(
        r"(.+?)(?:\^ ?2|²)", "{}^2", np.square, lambda x: np.abs(x) < 1e150, "a smaller value"
    ),
}


class Variable(NamedTuple):
    """A factor as it is, or a function of it."""

    factor: str
    form: str = "plain"

    @classmethod
    def of(cls, text: str, factors: Collection[str]) -> "Variable":
        """A factor's own name comes first. The result's factor may be none of `factors`."""
        if text in factors:
            return cls(text)
        for name, form in _FORMS.items():
            found = re.fullmatch(form.pattern, text.strip(), re.IGNORECASE)
            if found and name != "plain" and text.strip() not in factors:
                return cls(found[1].strip(), name)
        return cls(text.strip())

    @property
    def name(self) -> str:
        return _FORMS[self.form].spelling.format(self.factor)

    def unit_doubt(self, x: Floats) -> str | None:
        """If an Arrhenius term's temperatures seem not to be in °C."""
        if self.form != "arrhenius":
            return None
        has_kelvins_fraction = np.allclose(x % 1, ZERO_CELSIUS % 1)
        if has_kelvins_fraction or _NOT_CELSIUS.search(self.factor):
            return f"{self.name} takes °C, but {self.factor!r} looks like another scale; convert it"
        return None

    def values(self, x: Floats, place_of: Callable[[int], str]) -> Floats:
        """`place_of` names a row, for a value that the function can't take."""
        form = _FORMS[self.form]
        if self.form != "plain" and not (allowed := form.allows(x)).all():
            row = int(allowed.argmin())
            raise InputError(f"{place_of(row)}: {self.name} needs {form.needs}, not {x[row]:g}")
        return form.function(x)
