"""An experiment's columns as factors: levels from low to high, blocks, and centre points."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from censtat.data.worksheet import Worksheet
from censtat.errors import InputError
from censtat.experiments.anova import centred_span
from censtat.likelihood.regression.design import DesignMatrix, ModelOptions
from censtat.likelihood.regression.factors import CENTRE, Factor, LevelOrders
from censtat.likelihood.regression.terms import CURVATURE, parse_terms
from censtat.support.arguments import Array, Flags

# A centre this far from the middle, where the levels are −1 and 1, is worth a note.
_OFF_CENTRE = 0.1


def _confounded_with_blocks(design: DesignMatrix, blocks: list[str]) -> list[str]:
    """The interactions whose every contrast is one between blocks."""
    if not blocks:
        return []
    between = np.linalg.qr(np.hstack([centred_span(design, (name,)) for name in blocks]))[0]
    interactions = {name: term for name, term in design.terms.items() if len(term) > 1}
    spans = {name: centred_span(design, term) for name, term in interactions.items()}
    return [name for name, own in spans.items() if np.allclose(between @ (between.T @ own), own)]


def _with_a_centre(factor: Factor) -> Factor:
    numbers = [level for level in factor.levels if isinstance(level, int | float)]
    centre = 0.0
    if len(numbers) == 3:
        low, middle, high = numbers
        centre = (2 * middle - low - high) / (high - low)
    codes = np.array([0, CENTRE, 1])[factor.codes]
    return Factor(factor.levels[::2], codes, is_summed=True, centre=centre)


class ExperimentLayout(NamedTuple):
    # It holds every factor, in the terms or not, and with centre points the curvature.
    design: DesignMatrix
    sheet: Worksheet
    is_centre: Flags
    # The factors with every level as it was given, which tell the runs apart.
    as_given: dict[str, Factor]
    notes: list[str]

    @classmethod
    def of(
        cls, columns: Mapping[str, Array], declared: LevelOrders, options: ModelOptions
    ) -> "ExperimentLayout":
        terms, sheet = options.terms_and_worksheet(columns, functions=False, is_an_experiment=True)
        parse_terms(options.levels, columns, "levels")
        as_given = {}
        for name in sheet.factors:
            order = declared.get(name, ())
            factor = Factor.of(name, columns[name], order)._replace(is_summed=True)
            as_given[name] = factor.ordered(name, options.levels, from_low_to_high=not order)
        design = DesignMatrix.of_categories(as_given, terms)
        confounded = _confounded_with_blocks(design, sheet.blocks)
        notes = [f"{name} is confounded with blocks, and left out" for name in confounded]
        design = design.with_only([name for name in design.terms if name not in confounded])
        no_centre = np.zeros(design.n_rows, dtype=bool)
        return cls(design, sheet, no_centre, as_given, sheet.notes + notes)

    @property
    def blocks(self) -> list[str]:
        return self.sheet.blocks

    def with_centre_points(self) -> "ExperimentLayout":
        factors = dict(self.design.categories)
        centred = self.sheet.centred(self.design.codes)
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
        if off_centre := [name for name in centred if abs(factors[name].centre) > _OFF_CENTRE]:
            notes.append(
                f"the centre is not midway in {', '.join(off_centre)}; that is allowed for"
            )
        factors[CURVATURE] = Factor(["factorial", "centre"], is_centre.astype(np.int64))
        design = DesignMatrix.of_categories(factors, self.design.terms | {CURVATURE: (CURVATURE,)})
        return self._replace(design=design, is_centre=is_centre, notes=notes)
