"""The flags and limits among a sheet's columns, and the values that each goes with."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from censtat.errors import InputError
from censtat.files.columns import column_names, flag_detection, units
from censtat.files.columns.counts import may_name_counts
from censtat.files.columns.flags import FlagColumn, meanings, option_for
from censtat.files.columns.owners import by_name, owner
from censtat.files.columns.words import MARKS, Meaning
from censtat.files.log import ReadingLog, rows_named
from censtat.files.table.sheet import Sheet
from censtat.support.messages import Option, joined

_MOST_OFFERS = 4


def ambiguous_role(names: Sequence[str], role: str, option: str, more: str = "") -> InputError:
    """Each of the columns is offered, since any may be the right one."""
    offers = joined(" or ", (Option(option, name) for name in names[:_MOST_OFFERS]))
    return InputError(
        f"several columns could be {role} ({', '.join(map(repr, names))}); give ",
        offers,
        " and so on" if len(names) > _MOST_OFFERS else "",
        more,
    )


def _numeric(sheet: Sheet) -> list[str]:
    return [name for name in sheet if sheet.holds_values(name)]


def find_flags(sheet: Sheet, free: Sequence[str], beside_bounds: bool) -> list[FlagColumn]:
    if len(sheet) == 1:
        return []
    numeric = _numeric(sheet)
    candidates = [name for name in free if not (sheet.is_identifier(name) or may_name_counts(name))]
    found = (flag_detection.detect(sheet, name, numeric, beside_bounds) for name in candidates)
    return [flag for flag in found if flag]


def has_the_usual_name(limit: str, measurements: Sequence[str]) -> bool:
    """Such as "LOD" or "zinc_MDL", as against a name that only mentions a limit."""
    named = by_name(limit, measurements)
    return column_names.names_a_limit(limit) or bool(
        named and column_names.names_a_limit(named.rest)
    )


def find_limits(sheet: Sheet, free: Sequence[str]) -> list[str]:
    numeric = _numeric(sheet)
    return [
        name
        for name in free
        if name in numeric
        and (has_the_usual_name(name, numeric) or column_names.mentions_a_detection_limit(name))
    ]


def _neighbouring_analyte(sheet: Sheet, name: str, measurements: Sequence[str]) -> str | None:
    """Among several concentrations, a sign goes before its value, and a qualifier after it."""
    analytes = [other for other in measurements if units.measures(sheet, other) == "concentration"]
    names = list(sheet)
    place = names.index(name)
    before, after = names[max(place - 1, 0)], names[min(place + 1, len(names) - 1)]
    is_a_sign = any(cell[0] in "<>≤≥" for cell in sheet.head(name))
    neighbours = (after, before) if is_a_sign else (before, after)
    beside = [other for other in neighbours if other in analytes]
    return beside[0] if beside and len(analytes) > 1 else None


def _is_a_rival(flag: FlagColumn, own: FlagColumn) -> bool:
    """Codes without a key are none. Nor is "DielCen" beside "PCBCen": it is another analyte's."""
    parts = column_names.words(flag.name)
    is_of_a_series = len(parts) > 1 and parts[-1:] == column_names.words(own.name)[-1:]
    return bool(set(flag.code.values()) & set(MARKS)) and not (is_of_a_series and flag.polarity)


def warn_of_passed_over(
    sheet: Sheet, named: Sequence[FlagColumn], found: Sequence[FlagColumn], log: ReadingLog
) -> None:
    """The flags that the user names replace those that were found, which may mark more rows."""
    settled = np.isin([meanings(sheet, flag) for flag in named], (*MARKS, Meaning.SKIP)).any(axis=0)
    for flag in found:
        lost = np.isin(meanings(sheet, flag), MARKS) & ~settled
        if lost.any() and not flag.by_letters_alone:
            log.warn(
                f"column {flag.name!r} was not used, but calls "
                f"{rows_named(sheet.row_numbers[lost])} censored; add ",
                option_for(flag.name, flag.code),
                " if it flags these values, or else ",
                Option("ignore", flag.name),
            )


class Companions(NamedTuple):
    flags: list[FlagColumn]
    limits: list[str]
    # For those that belong to one column of values, that column.
    owners: dict[str, str]

    @classmethod
    def of(
        cls,
        sheet: Sheet,
        found_flags: list[FlagColumn],
        limits: list[str],
        values: Sequence[str],
        labels: Collection[str],
        log: ReadingLog,
    ) -> "Companions":
        names = [*(flag.name for flag in found_flags), *limits]
        others = [name for name in _numeric(sheet) if not sheet.is_identifier(name)]
        measurements = [*values, *(n for n in others if n not in (*values, *names, *labels))]
        owners = {name: other for name in names if (other := owner(sheet, name, measurements))}
        for flag in (flag for flag in found_flags if flag.name not in owners):
            if neighbour := _neighbouring_analyte(sheet, flag.name, measurements):
                owners[flag.name] = neighbour
                if neighbour not in values:
                    log.warn(
                        f"column {flag.name!r} is taken to flag its neighbour {neighbour!r} alone; "
                        "give ",
                        Option("censored", flag.name),
                        f" if it flags {values[-1]!r}, or else ",
                        Option("ignore", flag.name),
                    )
        return cls(found_flags, limits, owners)

    def flags_of(self, sheet: Sheet, values: Sequence[str]) -> list[FlagColumn]:
        """The flags that belong to these values, and those that belong to no others."""
        own = [f._replace(is_owned=True) for f in self.flags if self.owners.get(f.name) in values]
        general = [flag for flag in self.flags if flag.name not in self.owners]
        candidates = own + [flag for flag in general if not own or _is_a_rival(flag, own[0])]
        if candidates and units.measures(sheet, values[-1]) == "concentration":
            # It has no survivors, so F and S are seasons, and "suspended" is a fraction.
            candidates = [
                flag
                for flag in candidates
                if not (flag.by_letters_alone or flag_detection.marks_only_survivors(sheet, flag))
            ]
        return [flag for flag in candidates if not flag.by_letters_alone] or candidates

    def limits_of(self, values: Sequence[str]) -> list[str]:
        own = [limit for limit in self.limits if self.owners.get(limit) in values]
        general = [limit for limit in self.limits if limit not in self.owners]
        return own or list(filter(column_names.names_a_limit, general)) or general
