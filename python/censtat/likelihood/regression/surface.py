"""A fitted location over the factors' settings: its means, and its highest point."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from censtat.errors import InputError
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.regression.terms import CURVATURE
from censtat.support.arguments import Array, Floats

_MOST_CANDIDATES = 5_000_000
_MOST_SETTINGS_OF_A_SLOPE = 25


def _tested(numbers: Array) -> Array:
    distinct = np.unique(numbers)
    places = np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_SETTINGS_OF_A_SLOPE))
    return distinct[places.round().astype(np.int64)]


class Surface(NamedTuple):
    design: DesignMatrix
    # In the design's own units, with the intercept first.
    coef: Floats
    # For each factor, the coded settings that were tested.
    tested: dict[str, Array]

    @classmethod
    def of(cls, design: DesignMatrix, coef: Floats, coded: Mapping[str, Array]) -> "Surface":
        tested = {name: np.arange(len(f.levels)) for name, f in design.categories.items()}
        tested |= {name: _tested(coded[name]) for name in design.slopes}
        if not design.centre:
            return cls(design, coef, tested)
        # Centre points can't tell which factor curves, so the surface is that of the outer levels.
        tested |= {name: tested[name][[0, -1]] for name in design.centre}
        return cls(design, coef, tested).with_only(set(design.terms) - {CURVATURE})

    def level(self, name: str, coded: float) -> Hashable:
        """A coded setting as the user gave it."""
        factor = self.design.categories.get(name)
        return factor.levels[int(coded)] if factor else float(coded)

    def grid(self, names: Iterable[str]) -> dict[str, Array]:
        """Every combination of these factors' tested settings, the last varying fastest."""
        tested = {name: self.tested[name] for name in names}
        if math.prod(map(len, tested.values())) > _MOST_CANDIDATES:
            raise InputError("too many factors interact to search for the best settings")
        axes = np.meshgrid(*tested.values(), indexing="ij")
        return {name: axis.ravel() for name, axis in zip(tested, axes, strict=True)}

    def _mean_columns(self, name: str, coded: Mapping[str, Array], n_rows: int) -> Floats:
        term = self.design.terms[name]
        others = self.grid(f for f in self.design.factors_of(term) if f not in coded)
        n_others = max(map(len, others.values()), default=1)
        crossed = {f: np.repeat(column, n_others) for f, column in coded.items()}
        crossed |= {f: np.tile(column, n_rows) for f, column in others.items()}
        columns = self.design.columns(term, crossed)
        means: Floats = columns.reshape(n_rows, n_others, -1).mean(axis=1)
        return means

    def rows(self, coded: Mapping[str, Array]) -> Floats:
        """The design's rows at these settings, averaged over the factors that are not given."""
        n_rows = max(map(len, coded.values()), default=1)
        blocks = (self._mean_columns(name, coded, n_rows) for name in self.design.terms)
        return np.hstack([np.ones((n_rows, 1)), *blocks])

    def at(self, coded: Mapping[str, Array]) -> Floats:
        return self.rows(coded) @ self.coef

    def with_only(self, terms: Iterable[str]) -> "Surface":
        """The other terms' coefficients are left out, and nothing is fitted again."""
        wanted = set(terms)
        kept = [name for name in self.design.terms if name in wanted]
        coef = self.coef[np.isin(self.design.column_terms, ["", *kept])]
        return self._replace(design=self.design.with_only(kept), coef=coef)

    def _interacting(self) -> list[set[str]]:
        linked: list[set[str]] = []
        for term in self.design.terms.values():
            own = set(self.design.factors_of(term))
            joined = own.union(*(names for names in linked if names & own))
            linked = [names for names in linked if not names & joined] + [joined]
        return linked

    def best(self, sign: int, passed_over: Iterable[str] = ()) -> dict[str, Array]:
        """The coded setting where sign × location is highest. Interacting factors go together."""
        design, not_chosen = self.design, set(passed_over)
        chosen: dict[str, Array] = {}
        for names in self._interacting():
            grid = self.grid(name for name in self.tested if name in names - not_chosen)
            own = (t for t, term in design.terms.items() if names & set(design.factors_of(term)))
            top = np.argmax(sign * self.with_only(own).at(grid))
            chosen |= {name: column[[top]] for name, column in grid.items()}
        return {name: chosen[name] for name in self.tested if name in chosen}

    def levels(self, setting: Mapping[str, Array]) -> dict[str, Hashable]:
        return {name: self.level(name, coded[0]) for name, coded in setting.items()}
