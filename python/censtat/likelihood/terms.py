"""Factor columns, their levels, and the terms of a model in them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.door import SampleLike, as_dataset
from censtat.data.groups import group
from censtat.errors import InputError
from censtat.support.arguments import Array, Floats, Integers, named_columns, plain
from censtat.support.table import Table

Term: TypeAlias = tuple[str, ...]


def with_factors(response: SampleLike, factors: Any) -> tuple[Dataset, dict[str, Array]]:
    """The response, and each factor's value on every row of it."""
    given = named_columns(factors, "factors")
    roles = {name: f"factor {name!r}" for name in given}
    for name, column in given.items():
        if column is None:
            raise InputError(f"{roles[name]} must be a column, not None")
    data = as_dataset(response, {roles[name]: column for name, column in given.items()})
    return data, {name: data.labels[role] for name, role in roles.items()}


def declared_categories(factors: Any) -> dict[str, list[Any]]:
    """The columns that a data frame calls categorical, with their levels if it orders them."""
    found = {}
    for name, column in named_columns(factors, "factors").items():
        dtype: Any = getattr(column, "dtype", None)
        if type(dtype).__name__ in ("CategoricalDtype", "Enum"):
            found[name] = list(dtype.categories) if getattr(dtype, "ordered", True) else []
    return found


def with_settings(settings: Mapping[str, Any], results: Mapping[str, Any]) -> Table:
    """A table of both, in which no result displaces a factor of the same name."""
    return Table(
        {name + " (factor)" * (name in results): c for name, c in settings.items()} | dict(results)
    )


class Factor(NamedTuple):
    """A column's distinct values in sorted order, and each row's index among them."""

    levels: list[Any]
    codes: Integers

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

    def code(self, name: str, level: Any) -> int:
        if hasattr(level, "__array__") and np.ndim(level):
            raise InputError(f"give one level of {name!r}, not a column")
        if level not in self.levels:
            known = ", ".join(map(repr, self.levels))
            raise InputError(f"{plain(level)!r} is not a level of {name!r}, which has {known}")
        return self.levels.index(level)


def level_name(level: Any) -> str:
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)


def parse_terms(
    terms: Iterable[str] | None, names: Iterable[str], argument: str = "terms"
) -> dict[str, Term]:
    """Each term's factors, by its name. Without `terms`, the main effects."""
    known = list(names)
    parsed: dict[str, Term] = {}
    for text in known if terms is None else [terms] if isinstance(terms, str) else terms:
        term = (text,) if text in known else tuple(part.strip() for part in str(text).split(":"))
        if unknown := [name for name in term if name not in known]:
            raise InputError(
                f"{argument}: {unknown[0]!r} is not a factor; there are {', '.join(known)}"
            )
        if len(set(term)) < len(term) or any(set(term) == set(old) for old in parsed.values()):
            raise InputError(f"{argument}: {text!r} repeats a factor or an earlier term")
        parsed[":".join(term)] = term
    return parsed


def not_containing(terms: Mapping[str, Term], name: str) -> list[str]:
    """The terms that a Type II test of `name` adjusts for."""
    return [other for other, term in terms.items() if not set(terms[name]) <= set(term)]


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
