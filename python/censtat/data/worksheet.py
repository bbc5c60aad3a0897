"""Which columns of an experiment's worksheet are factors, blocks, or only bookkeeping."""

import datetime
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from censtat.data.dates import is_date
from censtat.data.groups import crossed, group
from censtat.errors import InputError
from censtat.support.arguments import Array, Integers

_BLOCKS = re.compile(
    r"(blocks?|blk|blöcke|blocs?|bloques?|blocos?|blocc(o|hi)|bloki?|блоки?|区组)"
    r"(no|nr|id|num|number)?"
)
_ORDER = re.compile(r"(std|standard|run)(order|ord)")
_POINT_TYPE = re.compile(r"cent(er|re)(pt|point)s?|(pt|point)type")
# A shorter column may take each of the numbers from 1 to n once as a true factor.
_LEAST_ROWS_FOR_A_COUNTER = 6


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _holds_dates(labels: Array) -> bool:
    return labels.dtype.kind == "M" or all(
        isinstance(label, datetime.date) or (isinstance(label, str) and is_date(label))
        for label in labels
    )


def _is_a_counter(labels: Array, n_rows: int) -> bool:
    if len(labels) < max(n_rows, _LEAST_ROWS_FOR_A_COUNTER):
        return False
    return labels.dtype.kind not in "fiu" or bool((np.diff(np.sort(labels)) == 1).all())


def _why_no_factor(name: str, column: Array, *, is_alone: bool) -> str | None:
    """Why a column is no factor, judged by itself."""
    labels = group(column).labels
    if len(labels) == 1:
        return "it is constant"
    if _ORDER.fullmatch(_squeezed(name)) or _POINT_TYPE.fullmatch(_squeezed(name)):
        return "it is bookkeeping"
    if is_alone:
        return None
    if _holds_dates(labels):
        return "it holds dates, which can be adjusted for as blocks"
    return "it numbers the rows" if _is_a_counter(labels, len(column)) else None


def _why_redundant(name: str, codes: Mapping[str, Integers]) -> str | None:
    """Why a column adds nothing to the others."""
    own, others = codes[name], [column for other, column in codes.items() if other != name]
    if len(others) < 2:
        return None
    runs = crossed(others)
    has_a_level_for_each_run = own.max() == runs.max() == crossed([own, runs]).max()
    if has_a_level_for_each_run and own.max() > max(map(np.max, others)):
        return "it names the runs"
    # The centre points are the rows where two or more factors have a third level to themselves.
    marked = [
        other
        for other in others
        if own.max() == 1 and other.max() == 2 and crossed([own, other]).max() == 2
    ]
    return "it marks the centre points" if len(marked) > 1 else None


class Worksheet(NamedTuple):
    # The blocks are among the factors.
    factors: list[str]
    blocks: list[str]
    notes: list[str]
    # The codes of a column such as CenterPt, if there is one.
    point_types: Integers | None = None

    def centred(self, codes: Mapping[str, Integers]) -> list[str]:
        """The factors that have centre points, given each one's codes from low to high.

        They take their middle level together and never alone. One factor that does so has three
        levels, unless the worksheet marks those rows.
        """
        three = (name for name in codes if codes[name].max() == 2 and name not in self.blocks)
        middles = {name: codes[name] == 1 for name in three}
        sets = (
            [name for name in middles if (middles[name] == rows).all()] for rows in middles.values()
        )
        largest = max(sets, key=len, default=[])
        if len(largest) == 1 and self.point_types is not None:
            middle = middles[largest[0]]
            is_marked = (middle == (self.point_types == self.point_types[middle][0])).all()
            return largest if is_marked else []
        return largest if len(largest) > 1 else []

    @classmethod
    def of(
        cls, columns: Mapping[str, Array], in_terms: Collection[str], blocks: Collection[str] | None
    ) -> "Worksheet":
        """A column that is `in_terms` is always a factor. Without `blocks`, they go by name."""
        if not columns:
            raise InputError("factors must hold at least one column")
        if blocks is None:
            blocks = [name for name in columns if _BLOCKS.fullmatch(_squeezed(name))]
        wanted = {*in_terms, *(name for name in blocks if len(group(columns[name]).labels) > 1)}
        reasons = {
            name: None
            if name in wanted
            else _why_no_factor(name, column, is_alone=len(columns) == 1)
            for name, column in columns.items()
        }
        codes = {name: group(columns[name]).codes() for name in columns if not reasons[name]}
        for name in [name for name in codes if name not in wanted]:
            treatments = {other: own for other, own in codes.items() if other not in blocks}
            if reason := _why_redundant(name, codes) or _why_redundant(name, treatments):
                reasons[name] = reason
                del codes[name]
        notes = [f"{name!r} was passed over: {why}" for name, why in reasons.items() if why]
        blocks = [name for name in blocks if name in codes]
        if len(blocks) == len(codes):
            raise InputError(
                f"there is no factor to analyse; {'; '.join(notes) or 'all are blocks'}"
            )
        notes += [f"{name!r} is adjusted for as blocks" for name in blocks]
        marks = (
            group(c).codes()
            for name, c in columns.items()
            if _POINT_TYPE.fullmatch(_squeezed(name))
        )
        return cls(list(codes), blocks, notes, next(marks, None))
