"""Which column is which: the values, their bounds, flags, counts and limits."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from censtat.data.cells import quoted, stands_for_a_number
from censtat.errors import InputError
from censtat.files.columns.column_names import key
from censtat.files.columns.companions import (
    Companions,
    ambiguous_role,
    find_flags,
    find_limits,
    warn_of_passed_over,
)
from censtat.files.columns.counts import holds_counts, may_name_counts
from censtat.files.columns.flag_options import named_flag, statements
from censtat.files.columns.flags import FlagColumn
from censtat.files.columns.owners import owner
from censtat.files.columns.units import measures
from censtat.files.log import ReadingLog, together
from censtat.files.table.filters import listed
from censtat.files.table.sheet import Sheet
from censtat.support.choices import CensoredSide
from censtat.support.messages import Message, Option, Wording
from censtat.support.table import ColumnList, FlagCodes

_PAIRS = [
    ("lower", "upper"),
    ("low", "high"),
    ("start", "end"),
    ("from", "to"),
    ("left", "right"),
    ("lo", "hi"),
    ("lb", "ub"),
    ("last inspected", "state end"),
]
_BESIDE_A_BOUND = re.compile(r" ?(bound|time|value|limit)$|^(time|value) ")


class ColumnOptions(NamedTuple):
    """The keywords of `Table.sample` that say how to read the columns."""

    column: ColumnList | None = None
    lower: str | None = None
    upper: str | None = None
    count: str | None = None  # type: ignore[assignment]
    flag: FlagCodes | None = None
    censored: ColumnList | None = None
    failed: ColumnList | None = None
    detected: ColumnList | None = None
    blank: CensoredSide | None = None
    censoring: CensoredSide | None = None
    limit: str | float | None = None
    left: float | None = None
    right: float | None = None
    between: tuple[float, float] | None = None
    sites: int | None = None
    missing: str | Iterable[str] | None = None
    ignore: ColumnList | None = None


class Measured(NamedTuple):
    """A column of values or a pair of bounds, with the columns that belong to it."""

    names: list[str]
    flags: list[FlagColumn]
    limits: list[str]

    @property
    def flag(self) -> FlagColumn | None:
        return self.flags[0] if self.flags else None


class Roles(NamedTuple):
    # Several of these hold one group a row.
    measured: list[Measured]
    counts: str | None
    ignored: list[str]
    # Flags and limits of values that aren't read, with the column that each belongs to.
    elsewhere: dict[str, str]
    unused: list[str]

    @property
    def names(self) -> list[str]:
        """The columns of values, or of bounds."""
        return [name for measured in self.measured for name in measured.names]

    @property
    def is_wide(self) -> bool:
        return len(self.measured) > 1


def _named_values(sheet: Sheet, options: ColumnOptions) -> list[list[str]]:
    """The columns of values that the options name, or the one pair of bounds."""
    values = [sheet.find(name, "column") for name in listed(options.column)]
    if len(set(values)) < len(values):
        raise InputError(Option("column"), " names a column twice")
    if (options.lower is None) != (options.upper is None) or (values and options.lower):
        raise InputError(
            "give ",
            Option("lower"),
            " and ",
            Option("upper"),
            " together, and without ",
            Option("column"),
        )
    if options.lower is not None:
        return [[sheet.find(options.lower, "lower"), sheet.find(options.upper, "upper")]]
    return [[name] for name in values]


def _bound_pair(names: Sequence[str]) -> list[str]:
    by_key = {_BESIDE_A_BOUND.sub("", key(name)): name for name in names}
    for lower, upper in _PAIRS:
        if lower in by_key and upper in by_key:
            return [by_key[lower], by_key[upper]]
    return []


def _refuse_numbering(sheet: Sheet, name: str) -> None:
    """Rising whole numbers in the first of several unnamed columns may well be labels."""
    cells = sheet.head(name)
    are_whole = len(cells) > 1 and all(cell.isdecimal() and len(cell) < 20 for cell in cells)
    if are_whole and all(int(a) < int(b) for a, b in pairwise(cells)):
        raise InputError(
            f"{name!r} rises like subgroup numbers, and no header says what it is; give ",
            Wording("it as the subgroup", command="--subgroup 1"),
            " if so, or else list the columns of values, as in ",
            Option("column", list(range(1, len(sheet) + 1))),
        )


def _replicates(sheet: Sheet, candidates: Sequence[str], free: Sequence[str]) -> list[str]:
    """Every column of a series such as x1, x2, x3, if that is what the candidates belong to."""

    def stem(name: str) -> str:
        return re.sub(r"\d+", "#", key(name) or name)

    stems = set(map(stem, candidates))
    if len(stems) != 1:
        return []
    if not sheet.layout[candidates[0]].header:
        if candidates[0] == next(iter(sheet)) and len(candidates) > 1:
            _refuse_numbering(sheet, candidates[0])
        free = free[free.index(candidates[0]) :]
    return [name for name in free if stem(name) in stems]


def _no_values(sheet: Sheet) -> InputError:
    for name in sheet:
        for cell in sheet.head(name)[:1]:
            if cause := stands_for_a_number(cell):
                return InputError(f"no column holds values; in {name!r}, {quoted(cell)} {cause}")
    names = ", ".join(map(repr, sheet))
    return InputError(f"no column holds the values; choose among {names} with ", Option("column"))


def _as_bounds(sheet: Sheet, names: Sequence[str]) -> str:
    """The offer to read two columns as bounds, if they could be."""
    if len(names) != 2:
        return ""
    lower, upper = (sheet.loose_bounds(name)[0] for name in names)
    if (lower > upper).any():
        return ""
    bounds = together(Option("lower", names[0]), Option("upper", names[1]))
    return Message(", or ", bounds, " if they are bounds")


def _are_bounds_beside(sheet: Sheet, pair: list[str], others: list[str], has_flag: bool) -> bool:
    """Whether the pair shows censoring, and the other numbers are factors or row numbers.

    A result repeats less than a factor does, or lies between its specification limits.
    """
    lower, upper = (sheet.loose_bounds(name)[0] for name in pair)

    def is_a_factor(name: str) -> bool:
        levels = sheet.loose_bounds(name)[0]
        lies_between = ~((levels < lower) | (levels > upper))
        return bool(2 * len(np.unique(levels)) <= len(levels) and lies_between.mean() <= 0.5)

    has_open_ends = (np.isfinite(lower) != np.isfinite(upper)).any()
    are_settings = all(sheet.counts_up(name) or is_a_factor(name) for name in others)
    return bool(has_flag or has_open_ends) and are_settings


def _found_values(sheet: Sheet, free: Sequence[str], wide: bool, has_flag: bool) -> list[list[str]]:
    """As `_named_values`, from the columns that have no other role."""
    numeric = [name for name in free if sheet.holds_values(name)]
    pair, count_names = _bound_pair(free), list(filter(may_name_counts, numeric))
    candidates = [
        name
        for name in numeric
        if name not in (*pair, *count_names) and not sheet.is_identifier(name)
    ]
    if pair and (not candidates or _are_bounds_beside(sheet, pair, candidates, has_flag)):
        return [pair]
    if wide and not pair and len(replicates := _replicates(sheet, candidates, free)) > 1:
        return [[name] for name in replicates]
    if count_names and len(candidates) == 1 and sheet.counts_up(candidates[0]) and sheet.n_rows > 2:
        raise InputError(
            f"{count_names[0]!r} could hold the values, or counts of {candidates[0]!r}; give ",
            Option("column", count_names[0]),
            " or ",
            Option("column", candidates[0]),
        )
    possible = pair + candidates or count_names
    if len(possible) > 1:
        raise ambiguous_role(possible, "the values", "column", _as_bounds(sheet, pair or possible))
    if not possible and (len(sheet) > 1 or not free):
        raise _no_values(sheet)
    return [possible or list(sheet)]


def _refuse_a_shared_flag(measured: list[Measured]) -> None:
    names = [flag.name for each in measured for flag in each.flags]
    if len(set(names)) < len(names):
        raise InputError(
            f"column {names[0]!r} can't flag several columns of values; mark the censoring in "
            "the cells, or give ",
            Option("ignore", names[0]),
        )


def _repeated_header_warning(sheet: Sheet, options: ColumnOptions, names: list[str]) -> str | None:
    """Blocks side by side repeat their headers, and a name reaches only the first."""
    if any(str(given).strip().isdecimal() for given in listed(options.column)):
        return None
    for name in names:
        alike = [other for other in sheet if sheet.layout[other].header == name]
        if not set(alike) <= set(names):
            places = [list(sheet).index(other) + 1 for other in alike]
            return Message(
                f"{len(alike)} columns are called {name!r}, and only the first was read; "
                "choose by number, as in ",
                Option("column", places[0]),
                ", or read them all with ",
                Option("column", places),
            )
    return None


def _found_counts(
    sheet: Sheet, count_names: list[str], values: list[str], others: list[str], log: ReadingLog
) -> str | None:
    found = [name for name in count_names if holds_counts(sheet, name, values, others, log)]
    if len(found) > 1:
        raise ambiguous_role(found, "the counts", "count")
    return found[0] if found else None


def _apart_from(names: Iterable[str], taken: Collection[str | None]) -> list[str]:
    return [name for name in names if name not in taken]


def find_roles(
    sheet: Sheet, options: ColumnOptions, labels: Collection[str], wide: bool, log: ReadingLog
) -> Roles:
    """`labels` have their role already. With `wide`, numbered columns are one group a row."""
    values, stated = _named_values(sheet, options), statements(sheet, options._asdict())
    counts = None if options.count is None else sheet.find(options.count, "count")
    named_limits = [sheet.find(options.limit, "limit")] if isinstance(options.limit, str) else []
    ignored = [sheet.find(name, "ignore") for name in listed(options.ignore)]
    named = [*labels, *ignored, *named_limits, *chain(*values), counts, *stated]
    free = _apart_from(filter(sheet.head, sheet), named)

    has_bounds = options.lower is not None or bool(_bound_pair(free))
    found_flags = [] if stated else find_flags(sheet, free, has_bounds)
    flag_names = [flag.name for flag in found_flags]
    limits = find_limits(sheet, _apart_from(free, flag_names))
    has_flag = bool(stated or found_flags)
    values = values or _found_values(sheet, _apart_from(free, flag_names + limits), wide, has_flag)
    names = list(chain(*values))
    log.add_warnings(_repeated_header_warning(sheet, options, names))

    companions = Companions.of(sheet, found_flags, limits, names, labels, log)
    measured = [
        Measured(
            pair,
            [
                named_flag(sheet, name, given, measures(sheet, pair[-1]), log)
                for name, given in stated.items()
                if owner(sheet, name, names) in (None, *pair)
            ]
            or companions.flags_of(sheet, pair),
            companions.limits_of(pair) if options.limit is None else named_limits,
        )
        for pair in values
    ]
    _refuse_a_shared_flag(measured)
    if stated:
        rivals = find_flags(sheet, _apart_from(free, names), has_bounds)
        unnamed = Companions.of(sheet, rivals, limits, names, labels, ReadingLog())
        for each in measured:
            warn_of_passed_over(sheet, each.flags, unnamed.flags_of(sheet, each.names), log)
    used_flags = [flag.name for each in measured for flag in each.flags]
    elsewhere = {name: other for name, other in companions.owners.items() if other not in names}
    free = _apart_from(free, [*names, *used_flags, *limits, *elsewhere])

    count_names = (
        [] if counts else [n for n in free if may_name_counts(n) and sheet.holds_values(n)]
    )
    others = [*_apart_from(free, count_names), *labels]
    counts = counts or _found_counts(sheet, count_names, names, others, log)
    return Roles(measured, counts, ignored, elsewhere, _apart_from(free, [counts]))
