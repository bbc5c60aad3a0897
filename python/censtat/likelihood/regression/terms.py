"""Factor columns, their levels, and the terms of a model in them."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.data.groups import group
from censtat.errors import InputError
from censtat.support.arguments import Array, Flags, Floats, Frame, Integers, named_columns, plain
from censtat.support.table import Table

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


Term: TypeAlias = tuple[str, ...]
Factors: TypeAlias = "Mapping[str, ArrayLike] | Frame"
# The code of a centre point, which picks the last row of `Factor.columns`.
CENTRE = -1
# The term that sets centre points apart.
CURVATURE = "curvature"
FORMS_HINT = "; a regression's term may also be log(x), arrhenius(x), 1/x or x^2"
_MOST_CROSSED = 12


def with_factors(response: SampleLike, factors: Factors) -> tuple[Dataset, dict[str, Array]]:
    """The response, and each factor's value on every row of it."""
    given = named_columns(factors, "factors")
    roles = {name: f"factor {name!r}" for name in given}
    for name, column in given.items():
        if column is None:
            raise InputError(f"{roles[name]} must be a column, not None")
    data = as_dataset(response, {roles[name]: column for name, column in given.items()})
    return data, {name: data.labels[role] for name, role in roles.items()}


def declared_categories(factors: Factors) -> dict[str, list[Any]]:
    """The columns that a data frame calls categorical, with their levels if it orders them."""
    found = {}
    for name, column in named_columns(factors, "factors").items():
        dtype: Any = getattr(column, "dtype", None)
        if type(dtype).__name__ in ("CategoricalDtype", "Enum"):
            found[name] = list(dtype.categories) if getattr(dtype, "ordered", True) else []
    return found


def with_settings(settings: Mapping[str, Any], results: Mapping[str, Any]) -> Table:
    """A table of both, in which no result displaces a factor of the same name."""
    named = {f"{name} (factor)" if name in results else name: c for name, c in settings.items()}
    return Table(named | dict(results))


class Factor(NamedTuple):
    """A column's distinct values in sorted order, and each row's index among them."""

    levels: list[Any]
    codes: Integers
    # Whether the columns sum to zero over the levels, or are measured from the first level.
    is_summed: bool = False
    # Where the centre points of a two-level factor lie, if its levels are −1 and 1.
    centre: float = 0.0

    @classmethod
    def of(cls, name: str, column: Array, ranking: Sequence[Any] = ()) -> "Factor":
        groups = group(column)
        labels = [label for label, _ in groups.rows()]
        if len(labels) < 2:
            raise InputError(
                f"the factor {name!r} has one level only, so its effect can't be estimated"
            )
        keys = [(False, ranking.index(x)) if ranking else (isinstance(x, str), x) for x in labels]
        order = sorted(range(len(labels)), key=keys.__getitem__)
        return cls([labels[i] for i in order], np.argsort(order)[groups.codes()])

    def columns(self, codes: Array) -> Floats:
        others = len(self.levels) - 1
        first = np.full(others, -1.0 if self.is_summed else 0.0)
        rows: Floats = np.vstack([first, np.eye(others), np.full(others, self.centre)])[codes]
        return rows

    def code(self, name: str, level: Any) -> int:
        if hasattr(level, "__array__") and np.ndim(level):
            raise InputError(f"give one level of {name!r}, not a column")
        if level not in self.levels:
            known = ", ".join(map(repr, self.levels))
            raise InputError(f"{plain(level)!r} is not a level of {name!r}, which has {known}")
        return self.levels.index(level)


def level_name(level: Any) -> str:
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)


def settings_text(settings: Mapping[str, Any] | None) -> str:
    return ", ".join(f"{name}={level_name(level)}" for name, level in (settings or {}).items())


def split_term(text: str, known: Collection[str]) -> list[list[Variable]]:
    """The parts between the stars, each with its variables between the colons."""
    if (whole := Variable.of(text, known)).factor in known:
        return [[whole]]
    crossed = text.replace("**", "^").split("*")
    return [[Variable.of(part, known) for part in piece.split(":")] for piece in crossed]


def _checked(variable: Variable, known: list[str], argument: str, functions: bool) -> str:
    if variable.factor not in known:
        hint = FORMS_HINT if functions else ""
        raise InputError(
            f"{argument}: {variable.factor!r} is not a factor; there are {', '.join(known)}{hint}"
        )
    if variable.form != "plain" and not functions:
        raise InputError(
            f"{argument}: give the factor itself; {variable.name} is a term of regress"
        )
    return variable.name


def _crossed(pieces: list[list[str]]) -> Iterator[Term]:
    """A*B stands for A, B and A:B."""
    if len(pieces) > _MOST_CROSSED:
        raise InputError(f"terms: a term may cross up to {_MOST_CROSSED} factors")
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
            raise InputError(f"{argument}: {text!r} repeats a factor or an earlier term")
        written_out.add(frozenset(parts))
        for term in _crossed(pieces):
            parsed.setdefault(frozenset(term), term)
    return {":".join(term): term for term in parsed.values()}


def stated_order(name: str, levels: Sequence[Any], stated: Sequence[Any]) -> list[Any]:
    """A factor's levels in the order of the argument `levels`, which may give them as text."""
    by_text = {level_name(level): level for level in levels}
    if sorted(map(level_name, stated)) != sorted(by_text):
        raise InputError(f"levels: for {name!r} give each of {', '.join(by_text)} once")
    return [by_text[level_name(level)] for level in stated]


def with_blocks(terms: Mapping[str, Term], blocks: Iterable[str]) -> dict[str, Term]:
    missing: dict[str, Term] = {name: (name,) for name in blocks if name not in terms}
    return missing | dict(terms)


def products(blocks: Iterable[Floats]) -> Floats:
    """Every product of one column from each block, the last block varying fastest."""
    first, *rest = blocks
    for block in rest:
        first = (first[:, :, None] * block[:, None, :]).reshape(len(block), -1)
    return first


def _are_plainly_independent(columns: Floats) -> bool:
    """By their sums of products, which is quick, but can't tell near from exact dependence."""
    means = columns.mean(axis=0)
    products = columns.T @ columns / len(columns)
    return bool(np.linalg.eigvalsh(products - np.outer(means, means))[0] > 1e-8 * products.max())


def require_estimable(columns: Floats, owners: Sequence[str]) -> None:
    """Name the first term whose columns repeat the constant and the terms before it.

    `owners` gives each column's term.
    """
    if not owners or _are_plainly_independent(columns):
        return
    # Measured from the first row, a constant is exactly zero; its mean would leave rounding.
    columns = columns - columns[0]
    columns -= columns.mean(axis=0)
    columns /= np.maximum(np.abs(columns).max(axis=0), 1e-300)
    triangle = np.linalg.qr(columns, mode="r")
    lengths = np.pad(np.abs(np.diag(triangle)), (0, len(owners) - len(triangle)))
    repeated = lengths <= 1e-9 * np.sqrt(len(columns))
    if repeated.any():
        bad = int(repeated.argmax())
        weights = np.linalg.lstsq(columns[:, :bad], columns[:, bad], rcond=None)[0]
        others = dict.fromkeys(owners[i] for i in np.flatnonzero(np.abs(weights) > 1e-7).tolist())
        others.pop(owners[bad], None)
        cause = f"it is aliased with {', '.join(others)}" if others else "it doesn't vary enough"
        raise InputError(
            f"the term {owners[bad]!r} can't be estimated from these runs: {cause} "
            "(or a combination of its levels is missing); leave out a term"
        )
