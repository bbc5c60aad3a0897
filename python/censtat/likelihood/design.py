"""A regression's terms as columns of numbers."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from censtat.errors import InputError
from censtat.likelihood.terms import Factor, Term, level_name, parse_terms, products
from censtat.support import arguments
from censtat.support.arguments import Array, Floats

_MOST_COEFFICIENTS = 1000


def _is_categorical(column: Array) -> bool:
    if column.dtype.kind == "O":
        return any(isinstance(cell, str) for cell in column)
    return column.dtype.kind not in "fiu"


class Design(NamedTuple):
    terms: dict[str, Term]
    categories: dict[str, Factor]

    @classmethod
    def of(
        cls,
        columns: Mapping[str, Array],
        declared: Mapping[str, list[Any]],
        terms: Iterable[str] | None,
        categorical: Iterable[str] | None,
    ) -> "Design":
        """`declared` are the categories that a data frame calls so, with any order of theirs."""
        named = parse_terms(() if categorical is None else categorical, columns, "categorical")
        design = cls(parse_terms(terms, columns), {})
        for name in design.factors:
            if name in named or name in declared or _is_categorical(columns[name]):
                design.categories[name] = Factor.of(name, columns[name], declared.get(name, ()))
        design.check()
        return design

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms.values() for name in term))

    def check(self) -> None:
        if "intercept" in self.terms:
            raise InputError("a factor can't be called 'intercept'; the model has one already")
        present = [set(), *map(set, self.terms.values())]
        for name, term in self.terms.items():
            for factor in filter(self.categories.__contains__, term):
                if set(term) - {factor} not in present:
                    margin = ":".join(other for other in term if other != factor)
                    raise InputError(f"terms: {name!r} needs the term {margin!r} as well")
            if math.prod(len(self._labels(factor)) for factor in term) > _MOST_COEFFICIENTS:
                raise InputError(f"the term {name!r} has over {_MOST_COEFFICIENTS:,} coefficients")

    def _labels(self, name: str) -> list[str]:
        if name not in self.categories:
            return [name]
        return [f"{name}[{level_name(level)}]" for level in self.categories[name].levels[1:]]

    def names(self, term: Term) -> list[str]:
        return [":".join(parts) for parts in product(*map(self._labels, term))]

    @property
    def coefficient_names(self) -> list[str]:
        return ["intercept", *(name for term in self.terms.values() for name in self.names(term))]

    @property
    def owners(self) -> list[str]:
        """The term of each coefficient; "" for the intercept."""
        return ["", *(name for name, term in self.terms.items() for _ in self.names(term))]

    def _matrix(self, coded: Mapping[str, Array], n_rows: int) -> Floats:
        """`coded` holds numbers, or for a category the index of each row's level."""

        def block(name: str) -> Floats:
            if name not in self.categories:
                return coded[name][:, None]
            levels = np.arange(1, len(self.categories[name].levels))
            return np.equal.outer(coded[name], levels).astype(float)

        x = np.ones((n_rows, len(self.owners)), order="F")
        start = 1
        for term in self.terms.values():
            columns = products(map(block, term))
            x[:, start : start + columns.shape[1]] = columns
            start += columns.shape[1]
        return x

    def matrix_of_the_data(self, columns: Mapping[str, Array], n_rows: int) -> Floats:
        """The constant, and then each term's columns."""
        coded = {
            name: self.categories[name].codes
            if name in self.categories
            else arguments.as_finite(columns[name], name)
            for name in self.factors
        }
        return self._matrix(coded, n_rows)

    def matrix_at(self, settings: Mapping[str, Array], n_rows: int) -> Floats:
        """As `matrix_of_the_data`, at other settings."""
        coded = {}
        for name, column in settings.items():
            if factor := self.categories.get(name):
                coded[name] = np.array([factor.code(name, level) for level in column])
            else:
                coded[name] = arguments.as_finite(column, name)
        return self._matrix(coded, n_rows)
