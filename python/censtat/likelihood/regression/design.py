"""A model's terms as columns of numbers, for regression and for analysis of variance."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from censtat.errors import InputError
from censtat.likelihood.regression.terms import (
    CURVATURE,
    Factor,
    Term,
    Variable,
    level_name,
    parse_terms,
    products,
)
from censtat.support import arguments
from censtat.support.arguments import Array, Floats

_MOST_COEFFICIENTS = 1000


def _is_categorical(column: Array) -> bool:
    if column.dtype.kind == "O":
        return any(isinstance(cell, str) for cell in column)
    return column.dtype.kind not in "fiu"


def _a_setting(row: int) -> str:
    return f"setting {row + 1}"


class DesignMatrix(NamedTuple):
    """Its methods take `coded` columns: a slope's numbers, or a category's level codes."""

    terms: dict[str, Term]
    categories: dict[str, Factor]
    # What each name in a term stands for.
    variables: dict[str, Variable]
    # The slopes' settings at a regression's centre points, which the term CURVATURE marks.
    centre: Mapping[str, float] = {}

    @classmethod
    def of(
        cls,
        columns: Mapping[str, Array],
        declared: Mapping[str, list[Any]],
        terms: Mapping[str, Term],
        categorical: Iterable[str],
    ) -> "DesignMatrix":
        """`declared` are the categories that a data frame calls so, with any order of theirs."""
        named = parse_terms(categorical, columns, "categorical")
        variables = {name: Variable.of(name, columns) for term in terms.values() for name in term}
        design = cls(dict(terms), {}, variables)
        for name in design.factors:
            if name in named or name in declared or _is_categorical(columns[name]):
                design.categories[name] = Factor.of(name, columns[name], declared.get(name, ()))
        design.check()
        return design

    @classmethod
    def of_categories(
        cls, factors: Mapping[str, Factor], terms: Mapping[str, Term]
    ) -> "DesignMatrix":
        return cls(dict(terms), dict(factors), {name: Variable(name) for name in factors})

    def with_only(self, terms: Collection[str]) -> "DesignMatrix":
        return self._replace(terms={name: self.terms[name] for name in terms})

    def with_curvature(self, centre: Mapping[str, float]) -> "DesignMatrix":
        if CURVATURE in self.variables:
            raise InputError(f"with centre points, a factor can't be called {CURVATURE!r}")
        terms = self.terms | {CURVATURE: (CURVATURE,)}
        variables = self.variables | {CURVATURE: Variable(next(iter(centre)))}
        return self._replace(terms=terms, variables=variables, centre=centre)

    def factors_of(self, term: Term) -> list[str]:
        return list(dict.fromkeys(self.variables[name].factor for name in term))

    @property
    def factors(self) -> list[str]:
        return self.factors_of(tuple(name for term in self.terms.values() for name in term))

    @property
    def own_codes(self) -> dict[str, Array]:
        """The categories' codes on the rows that they were made from."""
        return {name: factor.codes for name, factor in self.categories.items()}

    def check(self) -> None:
        if "intercept" in self.terms:
            raise InputError("a factor can't be called 'intercept'; the model has one already")
        for name, variable in self.variables.items():
            if variable.form != "plain" and variable.factor in self.categories:
                raise InputError(
                    f"terms: {name!r} needs numbers, but {variable.factor!r} has levels"
                )
        present = [set(), *map(set, self.terms.values())]
        for name, term in self.terms.items():
            for factor in filter(self.categories.__contains__, term):
                if set(term) - {factor} not in present:
                    margin = ":".join(other for other in term if other != factor)
                    raise InputError(f"terms: {name!r} needs the term {margin!r} as well")
            if self.df(term) > _MOST_COEFFICIENTS:
                raise InputError(f"the term {name!r} has over {_MOST_COEFFICIENTS:,} coefficients")

    def df(self, term: Term) -> int:
        return math.prod(
            len(self.categories[name].levels) - 1 for name in term if name in self.categories
        )

    def not_containing(self, name: str) -> list[str]:
        """The terms that a Type II test of `name` adjusts for. A square contains its factor."""

        def held_by(term: Term) -> set[str]:
            variables = (self.variables[part] for part in term)
            return {*term, *(each.factor for each in variables if each.form == "square")}

        own = set(self.terms[name])
        return [other for other, term in self.terms.items() if not own <= held_by(term)]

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
        return ["", *(name for name, term in self.terms.items() for _ in range(self.df(term)))]

    def columns(
        self, term: Term, coded: Mapping[str, Array], place_of: Callable[[int], str] = _a_setting
    ) -> Floats:
        def block(name: str) -> Floats:
            if name in self.categories:
                return self.categories[name].columns(coded[name])
            if self.centre and name == CURVATURE:
                at_the_centre = [coded[factor] == x for factor, x in self.centre.items()]
                return np.asarray(np.all(at_the_centre, axis=0), dtype=float)[:, None]
            variable = self.variables[name]
            return variable.values(coded[variable.factor], place_of)[:, None]

        return products(map(block, term))

    def matrix(
        self, coded: Mapping[str, Array], n_rows: int, place_of: Callable[[int], str] = _a_setting
    ) -> Floats:
        """The constant, and then each term's columns."""
        x = np.ones((n_rows, len(self.owners)), order="F")
        start = 1
        for term in self.terms.values():
            x[:, start : start + self.df(term)] = self.columns(term, coded, place_of)
            start += self.df(term)
        return x

    def coded_data(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        """Of the columns that the design was made from."""
        slopes = (name for name in self.factors if name not in self.categories)
        return self.own_codes | {name: arguments.as_finite(columns[name], name) for name in slopes}

    def coded(self, settings: Mapping[str, Array]) -> dict[str, Array]:
        coded: dict[str, Array] = {}
        for name, column in settings.items():
            if factor := self.categories.get(name):
                coded[name] = np.array([factor.code(name, x) for x in column], dtype=np.int64)
            else:
                coded[name] = arguments.as_finite(column, name)
        return coded
