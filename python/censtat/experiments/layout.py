"""An experiment's columns as factors: levels from low to high, blocks, and centre points."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from censtat.data.levels import low_to_high
from censtat.data.worksheet import Worksheet
from censtat.errors import InputError
from censtat.experiments.anova import CURVATURE
from censtat.likelihood.design import Design
from censtat.likelihood.terms import CENTRE, Factor, level_name, parse_terms, with_blocks
from censtat.support.arguments import Array, Flags

# A centre this far from the middle, where the levels are −1 and 1, is worth a note.
_OFF_CENTRE = 0.1


class Asked(NamedTuple):
    """The arguments that describe a design."""

    terms: Iterable[str] | None = None
    blocks: Iterable[str] | None = None
    levels: Mapping[str, Sequence[Any]] | None = None


def _stated_order(name: str, factor: Factor, stated: Sequence[Any]) -> list[Any]:
    by_text = {level_name(level): level for level in factor.levels}
    if sorted(map(level_name, stated)) != sorted(by_text):
        raise InputError(f"levels: for {name!r} give each of {', '.join(by_text)} once")
    return [by_text[level_name(level)] for level in stated]


def _factor(name: str, column: Array, declared: Sequence[Any], stated: Any) -> Factor:
    factor = Factor.of(name, column, declared)
    if stated is not None:
        order = _stated_order(name, factor, stated)
    else:
        order = factor.levels if declared else low_to_high(factor.levels)
    places = {level: place for place, level in enumerate(order)}
    codes = np.array([places[level] for level in factor.levels])[factor.codes]
    return Factor(order, codes, is_summed=True)


def _centred_factors(factors: Mapping[str, Factor]) -> list[str]:
    """Two or more that take their middle level together, and never alone."""
    middles = {name: f.codes == 1 for name, f in factors.items() if len(f.levels) == 3}
    sets = (
        [name for name, own in middles.items() if (own == rows).all()] for rows in middles.values()
    )
    largest = max(sets, key=len, default=[])
    return largest if len(largest) > 1 else []


def _with_a_centre(factor: Factor) -> Factor:
    low, middle, high = factor.levels
    are_numbers = all(isinstance(level, int | float) for level in factor.levels)
    centre = (2 * middle - low - high) / (high - low) if are_numbers else 0.0
    codes = np.array([0, CENTRE, 1])[factor.codes]
    return Factor([low, high], codes, is_summed=True, centre=centre)


class Layout(NamedTuple):
    # It holds every factor, in the terms or not, and with centre points the curvature.
    design: Design
    blocks: list[str]
    is_centre: Flags
    # The factors with every level as it was given, which tell the runs apart.
    as_given: dict[str, Factor]
    notes: list[str]

    @classmethod
    def of(
        cls,
        columns: Mapping[str, Array],
        declared: Mapping[str, Sequence[Any]],
        asked: Asked,
    ) -> "Layout":
        terms = None if asked.terms is None else parse_terms(asked.terms, columns)
        blocks = None if asked.blocks is None else parse_terms(asked.blocks, columns, "blocks")
        sheet = Worksheet.of(columns, {f for term in (terms or {}).values() for f in term}, blocks)
        stated = dict(asked.levels or {})
        parse_terms(stated, columns, "levels")
        if terms is None:
            terms = parse_terms(None, sheet.factors)
        as_given = {
            name: _factor(name, columns[name], declared.get(name, ()), stated.get(name))
            for name in sheet.factors
        }
        design = Design.of_categories(as_given, with_blocks(terms, sheet.blocks))
        no_centre = np.zeros(len(next(iter(columns.values()))), dtype=bool)
        return cls(design, sheet.blocks, no_centre, as_given, sheet.notes)

    def with_centre_points(self) -> "Layout":
        factors = dict(self.design.categories)
        centred = _centred_factors({n: f for n, f in factors.items() if n not in self.blocks})
        if not centred:
            return self
        if CURVATURE in factors:
            raise InputError(f"a factor can't be called {CURVATURE!r}, a row of the ANOVA")
        is_centre = factors[centred[0]].codes == 1
        factors |= {name: _with_a_centre(factors[name]) for name in centred}
        notes = [
            *self.notes,
            f"{is_centre.sum()} centre points test the curvature; effects, means and best "
            "settings are those of the two outer levels",
        ]
        if askew := [name for name in centred if abs(factors[name].centre) > _OFF_CENTRE]:
            notes.append(f"the centre is not midway in {', '.join(askew)}; that is allowed for")
        factors[CURVATURE] = Factor(["factorial", "centre"], is_centre.astype(np.int64))
        design = Design.of_categories(factors, self.design.terms | {CURVATURE: (CURVATURE,)})
        return self._replace(design=design, is_centre=is_centre, notes=notes)
