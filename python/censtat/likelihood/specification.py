"""From the arguments of `regress` to its design."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from censtat.data.levels import low_to_high
from censtat.data.worksheet import Worksheet
from censtat.likelihood.design import Design
from censtat.likelihood.terms import Factor, parse_terms, stated_order, with_blocks
from censtat.likelihood.variables import Variable
from censtat.support.arguments import Array


class Specified(NamedTuple):
    design: Design
    blocks: list[str]
    notes: list[str]


def _with_bends(
    design: Design, sheet: Worksheet, columns: Mapping[str, Array], *, may_add_squares: bool
) -> Specified:
    """A straight line can only ever choose an outer level, so an experiment's slopes may bend."""
    slopes = [name for name in design.factors if name not in design.categories]
    levelled = {name: Factor.of(name, columns[name]) for name in slopes}
    centred = sheet.centred({name: factor.codes for name, factor in levelled.items()})
    notes = list(sheet.notes)
    if may_add_squares:
        bending = [
            name for name in slopes if len(levelled[name].levels) > 2 and name not in centred
        ]
        squares = {square.name: square for square in (Variable(name, "square") for name in bending)}
        terms = design.terms | {name: (name,) for name in squares}
        design = design._replace(terms=terms, variables=design.variables | squares)
    has_a_square = any(design.variables.get(Variable(name, "square").name) for name in centred)
    if centred and not has_a_square:
        design = design.with_curvature({name: levelled[name].levels[1] for name in centred})
        notes.append(
            "centre points test the curvature; the best settings are among the outer levels"
        )
    return Specified(design, sheet.blocks, notes)


class Arguments(NamedTuple):
    terms: Iterable[str] | None
    categorical: Iterable[str]
    blocks: Iterable[str] | None
    levels: Mapping[str, Sequence[Any]]
    is_an_experiment: bool

    def _orders(
        self, design: Design, columns: Mapping[str, Array], declared: Mapping[str, list[Any]]
    ) -> Design:
        categories = {}
        for name, factor in design.categories.items():
            order = factor.levels
            if name in self.levels:
                order = stated_order(name, order, self.levels[name])
            elif self.is_an_experiment and not declared.get(name):
                order = low_to_high(order)
            categories[name] = (
                factor if order == factor.levels else Factor.of(name, columns[name], order)
            )
        return design._replace(categories=categories)

    def specified(
        self, columns: Mapping[str, Array], declared: Mapping[str, list[Any]]
    ) -> Specified:
        """`declared` are the categories that a data frame calls so, with any order of theirs."""
        terms = None if self.terms is None else parse_terms(self.terms, columns, functions=True)
        blocks = None if self.blocks is None else list(parse_terms(self.blocks, columns, "blocks"))
        sheet = Worksheet(list(columns), blocks or [], [])
        if self.is_an_experiment:
            parts = (name for term in (terms or {}).values() for name in term)
            sheet = Worksheet.of(
                columns, {Variable.of(name, columns).factor for name in parts}, blocks
            )
        if terms is None:
            terms = parse_terms(None, sheet.factors)
        levelled = [
            *parse_terms(self.categorical, columns, "categorical"),
            *parse_terms(self.levels, columns, "levels"),
            *sheet.blocks,
        ]
        design = Design.of(
            columns, declared, with_blocks(terms, sheet.blocks), dict.fromkeys(levelled)
        )
        design = self._orders(design, columns, declared)
        if self.is_an_experiment:
            return _with_bends(design, sheet, columns, may_add_squares=self.terms is None)
        return Specified(design, sheet.blocks, [])
