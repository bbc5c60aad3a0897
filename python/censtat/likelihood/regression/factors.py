"""Factor columns, and a categorical factor's levels and contrasts."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.dataset import Dataset
from censtat.data.factor_levels import low_to_high
from censtat.data.groups import group
from censtat.errors import InputError
from censtat.support.arguments import Array, Floats, Frame, Integers, named_columns, plain, refusal
from censtat.support.table import Table

Factors: TypeAlias = "Mapping[str, ArrayLike] | Frame"
# Some factors' levels in order, by the factors' names.
LevelOrders: TypeAlias = Mapping[str, Sequence[Hashable]]
# The code of a centre point, which picks the last row of `Factor.columns`.
CENTRE = -1


def with_factors(response: SampleLike, factors: Factors) -> tuple[Dataset, dict[str, Array]]:
    """The response, and each factor's value on every row of it."""
    given = named_columns(factors, "factors")
    roles = {name: f"factor {name!r}" for name in given}
    for name, column in given.items():
        if column is None:
            raise InputError(f"{roles[name]} must be a column, not None")
    data = as_dataset(response, {roles[name]: column for name, column in given.items()})
    return data, {name: data.labels[role] for name, role in roles.items()}


def declared_categories(factors: Factors) -> LevelOrders:
    """The columns that a data frame calls categorical, with their levels if it orders them."""
    found = {}
    for name, column in named_columns(factors, "factors").items():
        if type(getattr(column, "dtype", None)).__name__ in ("CategoricalDtype", "Enum"):
            is_ordered = getattr(column.dtype, "ordered", True)
            found[name] = list(column.dtype.categories) if is_ordered else []
    return found


def settings_table(settings: Mapping[str, Array], results: Mapping[str, Array]) -> Table:
    """A table of both, in which no result displaces a factor of the same name."""
    named = {f"{name} (factor)" if name in results else name: c for name, c in settings.items()}
    return Table(named | dict(results))


class Factor(NamedTuple):
    """A column's distinct values in sorted order, and each row's index among them."""

    levels: list[Hashable]
    codes: Integers
    # Whether the columns sum to zero over the levels, or are measured from the first level.
    is_summed: bool = False
    # Where the centre points of a two-level factor lie, if its levels are −1 and 1.
    centre: float = 0.0

    @classmethod
    def of(cls, name: str, column: Array, ranking: Sequence[Hashable] = ()) -> "Factor":
        groups = group(column)
        labels = [label for label, _ in groups.rows()]
        if len(labels) < 2:
            raise InputError(
                f"the factor {name!r} has one level only, so its effect can't be estimated"
            )
        keys = [(False, ranking.index(x)) if ranking else (isinstance(x, str), x) for x in labels]
        order = sorted(range(len(labels)), key=keys.__getitem__)
        return cls([labels[i] for i in order], np.argsort(order)[groups.codes()])

    def ordered(self, name: str, stated: LevelOrders, *, from_low_to_high: bool) -> "Factor":
        """In the order that is `stated` for it, perhaps as text; else as its levels' names say."""
        if name in stated:
            by_text = {level_name(level): level for level in self.levels}
            if sorted(map(level_name, stated[name])) != sorted(by_text):
                raise refusal("levels", f": for {name!r} give each of {', '.join(by_text)} once")
            order = [by_text[level_name(level)] for level in stated[name]]
        else:
            order = low_to_high(self.levels) if from_low_to_high else self.levels
        places = {level: place for place, level in enumerate(order)}
        codes = np.array([places[level] for level in self.levels])[self.codes]
        return self._replace(levels=order, codes=codes)

    def columns(self, codes: Array) -> Floats:
        others = len(self.levels) - 1
        first = np.full(others, -1.0 if self.is_summed else 0.0)
        rows: Floats = np.vstack([first, np.eye(others), np.full(others, self.centre)])[codes]
        return rows

    def code(self, name: str, level: Hashable) -> int:
        if hasattr(level, "__array__") and np.asarray(level).ndim:
            raise InputError(f"give one level of {name!r}, not a column")
        if level not in self.levels:
            known = ", ".join(map(repr, self.levels))
            raise InputError(f"{plain(level)!r} is not a level of {name!r}, which has {known}")
        return self.levels.index(level)


def level_name(level: Hashable) -> str:
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)


def settings_text(settings: Mapping[str, Hashable] | None) -> str:
    return ", ".join(f"{name}={level_name(level)}" for name, level in (settings or {}).items())
