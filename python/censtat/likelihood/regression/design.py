"""A model's terms as columns of numbers, for regression and for analysis of variance."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from censtat.data.worksheet import Worksheet
from censtat.errors import InputError
from censtat.likelihood.regression.factors import Factor, LevelOrders, level_name
from censtat.likelihood.regression.terms import CURVATURE, Term, Variable, parse_terms
from censtat.support import arguments
from censtat.support.arguments import Array, Floats, refusal

_MOST_COEFFICIENTS = 1000


class ModelOptions(NamedTuple):
    """The arguments that describe a regression's or an experiment's model."""

    terms: Iterable[str] | None
    blocks: Iterable[str] | None
    levels: LevelOrders
    categorical: Iterable[str] = ()

    def terms_and_worksheet(
        self, columns: Mapping[str, Array], *, functions: bool, is_an_experiment: bool
    ) -> tuple[dict[str, Term], Worksheet]:
        """The terms begin with the blocks. Only an experiment has columns that are passed over."""
        terms = (
            None if self.terms is None else parse_terms(self.terms, columns, functions=functions)
        )
        blocks = None if self.blocks is None else list(parse_terms(self.blocks, columns, "blocks"))
        sheet = Worksheet(list(columns), blocks or [], [])
        if is_an_experiment:
            parts = (name for term in (terms or {}).values() for name in term)
            named = {Variable.of(name, columns).factor for name in parts}
            sheet = Worksheet.of(columns, named, blocks)
        if terms is None:
            terms = parse_terms(None, sheet.factors)
        missing: dict[str, Term] = {name: (name,) for name in sheet.blocks if name not in terms}
        return missing | terms, sheet


def _setting_number(row: int) -> str:
    return f"setting {row + 1}"


class DesignMatrix(NamedTuple):
    """Its methods take `coded` columns: a slope's numbers, or a category's level codes."""

    terms: dict[str, Term]
    categories: dict[str, Factor]
    # What each name in a term stands for.
    variables: dict[str, Variable]
    # The slopes' settings at a regression's centre points, which the term CURVATURE marks.
    centre: Mapping[str, Hashable] = {}

    @classmethod
    def of_categories(
        cls, factors: Mapping[str, Factor], terms: Mapping[str, Term]
    ) -> "DesignMatrix":
        return cls(dict(terms), dict(factors), {name: Variable(name) for name in factors})

    def with_only(self, terms: Collection[str]) -> "DesignMatrix":
        return self._replace(terms={name: self.terms[name] for name in terms})

    def with_curvature(self, centre: Mapping[str, Hashable]) -> "DesignMatrix":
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
    def slopes(self) -> list[str]:
        return [name for name in self.factors if name not in self.categories]

    @property
    def codes(self) -> dict[str, Array]:
        """The categories' codes on the rows that they were made from."""
        return {name: factor.codes for name, factor in self.categories.items()}

    @property
    def n_rows(self) -> int:
        """The number of rows that the categories were made from."""
        return len(next(iter(self.categories.values())).codes)

    def check(self) -> None:
        if "intercept" in self.terms:
            raise InputError("a factor can't be called 'intercept'; the model has one already")
        for name, variable in self.variables.items():
            if variable.form != "plain" and variable.factor in self.categories:
                raise refusal(
                    "terms", f": {name!r} needs numbers, but {variable.factor!r} has levels"
                )
        present = [set(), *map(set, self.terms.values())]
        for name, term in self.terms.items():
            for factor in filter(self.categories.__contains__, term):
                if set(term) - {factor} not in present:
                    margin = ":".join(other for other in term if other != factor)
                    raise refusal("terms", f": {name!r} needs the term {margin!r} as well")
            if self.df(term) > _MOST_COEFFICIENTS:
                raise InputError(f"the term {name!r} has over {_MOST_COEFFICIENTS:,} coefficients")

    def df(self, term: Term) -> int:
        return math.prod(
            len(self.categories[name].levels) - 1 for name in term if name in self.categories
        )

    def not_containing(self, name: str) -> list[str]:
        """The terms that a Type II test of `name` adjusts for. A square contains its factor."""

        def contained_in(term: Term) -> set[str]:
            variables = (self.variables[part] for part in term)
            return {*term, *(each.factor for each in variables if each.form == "square")}

        own = set(self.terms[name])
        return [other for other, term in self.terms.items() if not own <= contained_in(term)]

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
    def column_terms(self) -> list[str]:
        """The term of each coefficient; "" for the intercept."""
        return ["", *(name for name, term in self.terms.items() for _ in range(self.df(term)))]

    def columns(
        self,
        term: Term,
        coded: Mapping[str, Array],
        place_of: Callable[[int], str] = _setting_number,
    ) -> Floats:
        def block(name: str) -> Floats:
            if name in self.categories:
                return self.categories[name].columns(coded[name])
            if self.centre and name == CURVATURE:
                at_the_centre = [coded[factor] == x for factor, x in self.centre.items()]
                return np.asarray(np.all(at_the_centre, axis=0), dtype=float)[:, None]
            variable = self.variables[name]
            return variable.values(coded[variable.factor], place_of)[:, None]

        return _products(map(block, term))

    def matrix(
        self,
        coded: Mapping[str, Array],
        n_rows: int,
        place_of: Callable[[int], str] = _setting_number,
    ) -> Floats:
        """The constant, and then each term's columns."""
        x = np.empty((n_rows, len(self.column_terms)), order="F")
        x[:, 0] = 1
        start = 1
        for term in self.terms.values():
            x[:, start : start + self.df(term)] = self.columns(term, coded, place_of)
            start += self.df(term)
        return x

    def coded_data(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        """Of the columns that the design was made from."""
        return self.codes | self.coded({name: columns[name] for name in self.slopes})

    def coded(self, settings: Mapping[str, Array]) -> dict[str, Array]:
        coded: dict[str, Array] = {}
        for name, column in settings.items():
            if factor := self.categories.get(name):
                coded[name] = np.array([factor.code(name, x) for x in column], dtype=np.int64)
            else:
                coded[name] = arguments.as_finite(column, name)
        return coded


def _products(blocks: Iterable[Floats]) -> Floats:
    """Every product of one column from each block, the last block varying fastest."""
    first, *rest = blocks
    for block in rest:
        first = (first[:, :, None] * block[:, None, :]).reshape(len(block), -1)
    return first


def _are_clearly_independent(columns: Floats) -> bool:
    """By their sums of products, which is quick, but can't tell near from exact dependence."""
    means = columns.mean(axis=0)
    products = columns.T @ columns / len(columns)
    return bool(np.linalg.eigvalsh(products - np.outer(means, means))[0] > 1e-8 * products.max())


def require_estimable(columns: Floats, column_terms: Sequence[str]) -> None:
    """Name the first term whose columns repeat the constant and the terms before it."""
    if not column_terms or _are_clearly_independent(columns):
        return
    # Measured from the first row, a constant is exactly zero; its mean would leave rounding.
    columns = columns - columns[0]
    columns -= columns.mean(axis=0)
    columns /= np.maximum(np.abs(columns).max(axis=0), 1e-300)
    triangle = np.linalg.qr(columns, mode="r")
    lengths = np.pad(np.abs(np.diag(triangle)), (0, len(column_terms) - len(triangle)))
    repeated = lengths <= 1e-9 * np.sqrt(len(columns))
    if repeated.any():
        bad = int(repeated.argmax())
        weights = np.linalg.lstsq(columns[:, :bad], columns[:, bad], rcond=None)[0]
        others = dict.fromkeys(
            column_terms[i] for i in np.flatnonzero(np.abs(weights) > 1e-7).tolist()
        )
        others.pop(column_terms[bad], None)
        cause = f"it is aliased with {', '.join(others)}" if others else "it doesn't vary enough"
        raise InputError(
            f"the term {column_terms[bad]!r} can't be estimated from these runs: {cause} "
            "(or a combination of its levels is missing); leave out a term"
        )
