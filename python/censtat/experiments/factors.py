"""An experiment's columns as factors: levels from low to high, blocks, and centre points."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from censtat.data.factor_levels import low_to_high
from censtat.data.worksheet import Worksheet
from censtat.errors import InputError
from censtat.experiments.anova import centred_span
from censtat.likelihood.regression.design import DesignMatrix
from censtat.likelihood.regression.terms import (
    CENTRE,
    CURVATURE,
    Factor,
    parse_terms,
    stated_order,
    with_blocks,
)
from censtat.support.arguments import Array, Flags

# A centre this far from the middle, where the levels are −1 and 1, is worth a note.
_OFF_CENTRE = 0.1


class DesignOptions(NamedTuple):
    """The arguments that describe a design."""

    terms: Iterable[str] | None = None
    blocks: Iterable[str] | None = None
    levels: Mapping[str, Sequence[Any]] | None = None


def _factor(name: str, column: Array, declared: Sequence[Any], stated: Any) -> Factor:
    factor = Factor.of(name, column, declared)
    if stated is not None:
        order = stated_order(name, factor.levels, stated)
    else:
        order = factor.levels if declared else low_to_high(factor.levels)
    places = {level: place for place, level in enumerate(order)}
    codes = np.array([places[level] for level in factor.levels])[factor.codes]
    return Factor(order, codes, is_summed=True)


def _lost_to_blocks(design: DesignMatrix, blocks: list[str]) -> list[str]:
    """The interactions whose every contrast is one between blocks."""
    if not blocks:
        return []
    between = np.linalg.qr(np.hstack([centred_span(design, (name,)) for name in blocks]))[0]
    interactions = {name: term for name, term in design.terms.items() if len(term) > 1}
    spans = {name: centred_span(design, term) for name, term in interactions.items()}
    return [name for name, own in spans.items() if np.allclose(between @ (between.T @ own), own)]


def _with_a_centre(factor: Factor) -> Factor:
    low, middle, high = factor.levels
    are_numbers = all(isinstance(level, int | float) for level in factor.levels)
    centre = (2 * middle - low - high) / (high - low) if are_numbers else 0.0
    codes = np.array([0, CENTRE, 1])[factor.codes]
    return Factor([low, high], codes, is_summed=True, centre=centre)


class ExperimentFactors(NamedTuple):
    # It holds every factor, in the terms or not, and with centre points the curvature.
    design: DesignMatrix
    sheet: Worksheet
    is_centre: Flags
    # The factors with every level as it was given, which tell the runs apart.
    as_given: dict[str, Factor]
    notes: list[str]

    @classmethod
    def of(
        cls,
        columns: Mapping[str, Array],
        declared: Mapping[str, Sequence[Any]],
        asked: DesignOptions,
    ) -> "ExperimentFactors":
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
        design = DesignMatrix.of_categories(as_given, with_blocks(terms, sheet.blocks))
        no_centre = np.zeros(len(next(iter(columns.values()))), dtype=bool)
        lost = _lost_to_blocks(design, sheet.blocks)
        notes = [
            *sheet.notes,
            *(f"{name} is confounded with blocks, and left out" for name in lost),
        ]
        design = design.with_only([name for name in design.terms if name not in lost])
        return cls(design, sheet, no_centre, as_given, notes)

    @property
    def blocks(self) -> list[str]:
        return self.sheet.blocks

    def with_centre_points(self) -> "ExperimentFactors":
        factors = dict(self.design.categories)
        centred = self.sheet.centred(self.design.own_codes)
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
        design = DesignMatrix.of_categories(factors, self.design.terms | {CURVATURE: (CURVATURE,)})
        return self._replace(design=design, is_centre=is_centre, notes=notes)
