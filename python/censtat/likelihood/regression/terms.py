"""The terms of a model, read from text such as "A*B" or "log(stress)"."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import combinations
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from censtat.errors import InputError
from censtat.support.arguments import Flags, Floats, refusal

Term: TypeAlias = tuple[str, ...]
FormName: TypeAlias = Literal["plain", "log", "ln", "log10", "arrhenius", "reciprocal", "square"]
# The term that sets centre points apart.
CURVATURE = "curvature"
FORMS_HINT = "; a regression's term may also be log(x), arrhenius(x), 1/x or x^2"
_MOST_CROSSED = 12
ZERO_CELSIUS = 273.15
# In eV per kelvin, so that an Arrhenius coefficient is the activation energy in eV.
_BOLTZMANN = 8.617333262e-5
# Few life tests start this hot in °C, and most do in kelvin.
_LOWEST_OF_A_TEST_IN_KELVIN = (273, 500)


def _names_the_scale(name: str, scale: str) -> bool:
    """In full, or by its letter, as in "T (°C)", "temp_c", "degC" and "tempC"."""
    letter = scale[0]
    pattern = rf"{scale}|°\s?{letter}|(^|[\W_]|deg){letter}[\])]?$|(?-i:[a-z]{letter}$)"
    return bool(re.search(pattern, unicodedata.normalize("NFKC", name), re.IGNORECASE))


def _looks_like_kelvin(name: str, x: Floats) -> bool:
    if _names_the_scale(name, "Kelvin"):
        return True
    coolest, hottest = _LOWEST_OF_A_TEST_IN_KELVIN
    if coolest <= x.min() <= hottest and not _names_the_scale(name, "Celsius"):
        return True
    # Whatever the name says, 358.15 and 398 are 85 °C and 125 °C.
    has_kelvins_fraction = np.allclose(x % 1, ZERO_CELSIUS % 1)
    is_round_in_celsius = x.min() > 200 and (np.round(x - ZERO_CELSIUS) % 5 == 0).all()
    return bool(has_kelvins_fraction or is_round_in_celsius)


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


_FORMS: dict[FormName, _Form] = {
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
    form: FormName = "plain"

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

    def unit_warning(self, x: Floats) -> str | None:
        """If an Arrhenius term's temperatures seem not to be in °C."""
        if self.form != "arrhenius":
            return None
        takes = f"{self.name} takes °C, but {self.factor!r} looks like"
        if _names_the_scale(self.factor, "Fahrenheit"):
            return f"{takes} Fahrenheit; convert it"
        if not _looks_like_kelvin(self.factor, x):
            return None
        advice = (
            f"{takes} kelvin ({x.min():g} to {x.max():g}); if it is, subtract 273.15, or use the "
            f"term {Variable(self.factor, 'reciprocal').name}, whose coefficient times "
            f"{_BOLTZMANN:.4g} is the activation energy in eV"
        )
        if _looks_like_kelvin("Celsius", x):
            return advice
        return f"{advice}; if it is in °C, end its name with _C"

    def values(self, x: Floats, place_of: Callable[[int], str]) -> Floats:
        """`place_of` names a row, for a value that the function can't take."""
        form = _FORMS[self.form]
        if self.form != "plain" and not (allowed := form.allows(x)).all():
            row = int(allowed.argmin())
            raise InputError(f"{place_of(row)}: {self.name} needs {form.needs}, not {x[row]:g}")
        return form.function(x)


def split_term(text: str, known: Collection[str]) -> list[list[Variable]]:
    """The parts between the stars, each with its variables between the colons."""
    if (whole := Variable.of(text, known)).factor in known:
        return [[whole]]
    crossed = text.replace("**", "^").split("*")
    return [[Variable.of(part, known) for part in piece.split(":")] for piece in crossed]


def _checked(variable: Variable, known: list[str], argument: str, functions: bool) -> str:
    if variable.factor not in known:
        hint = FORMS_HINT if functions else ""
        raise refusal(
            argument, f": {variable.factor!r} is not a factor; there are {', '.join(known)}{hint}"
        )
    if variable.form != "plain" and not functions:
        raise refusal(argument, f": give the factor itself; {variable.name} is a term of regress")
    return variable.name


def _crossed(pieces: list[list[str]]) -> Iterator[Term]:
    """A*B stands for A, B and A:B."""
    if len(pieces) > _MOST_CROSSED:
        raise refusal("terms", f": a term may cross up to {_MOST_CROSSED} factors")
    for size in range(1, len(pieces) + 1):
        for chosen in combinations(pieces, size):
            yield tuple(name for piece in chosen for name in piece)


def parse_terms(
    terms: Iterable[str] | None,
    names: Iterable[str],
    argument: str = "terms",
    *,
    functions: bool = False,
) -> dict[str, Term]:
    """Each term's variables, by its name. Without `terms`, the main effects."""
    known = list(names)
    texts = [terms] if isinstance(terms, str) else terms
    parsed: dict[frozenset[str], Term] = {}
    written_out = set()
    for text in known if texts is None else map(str, texts):
        pieces = [
            [_checked(variable, known, argument, functions) for variable in piece]
            for piece in split_term(text, known)
        ]
        parts = [name for piece in pieces for name in piece]
        if len(set(parts)) < len(parts) or frozenset(parts) in written_out:
            raise refusal(argument, f": {text!r} repeats a factor or an earlier term")
        written_out.add(frozenset(parts))
        for term in _crossed(pieces):
            parsed.setdefault(frozenset(term), term)
    return {":".join(term): term for term in parsed.values()}
