"""The units that a table states. None is converted, so any mixture draws a warning."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from censtat.data.cells import Coded, as_typed, coded
from censtat.files.columns import column_names
from censtat.files.columns.column_names import UNIT, Quantity, folded
from censtat.files.columns.owners import owner
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Integers
from censtat.support.messages import Message, Option
from censtat.support.text import some_of

_MOST_UNITS = 30
_UNIT_HEADER = re.compile(
    r"\b(units?|uom|einheit|unite|unidade?|unita|eenheid|ед изм\w*)\b|単位|单位"
)
_NO_UNIT = {"", "na", "n/a", "-", "none"}


def _plain(unit: str) -> str:
    return folded(unit).replace("μ", "u").replace("mcg", "ug").replace(" ", "")


def holds_units(sheet: Sheet, name: str) -> bool:
    """By its cells. Under a header of units, a single letter or an unknown word will do."""
    if sheet.holds_values(name) or not sheet.head(name):
        return False
    column = sheet.levels(name)
    if column is None or len(column.texts) > _MOST_UNITS:
        return False
    texts = [text for text in column.texts if _plain(text) not in _NO_UNIT]
    units = [text for text in texts if UNIT.fullmatch(text.replace(" ", ""))]
    if _UNIT_HEADER.search(column_names.as_words(name)):
        are_names = all(re.fullmatch(r"[A-Z]|.*\d", text) for text in texts)
        return bool(texts) and not (are_names and len(units) < len(texts))
    is_mistakable = all(len(unit) < 3 and unit.isupper() for unit in units)
    return len(units) == len(texts) and not is_mistakable


def _is_of_a_limit(name: str) -> bool:
    return column_names.mentions_a_detection_limit(name) or "limit" in column_names.as_words(name)


def unit_columns(sheet: Sheet, name: str, *, of_a_limit: bool = False) -> list[str]:
    """The columns that give the unit of a column of values, or of limits."""
    measurements = [other for other in sheet if sheet.holds_values(other)]
    candidates = [other for other in sheet if holds_units(sheet, other)]
    owners = {other: owner(sheet, other, measurements) for other in candidates}
    own = [other for other in candidates if owners[other] == name]
    general = [other for other in candidates if not owners[other]]
    return own or [other for other in general if _is_of_a_limit(other) == of_a_limit]


def measures(sheet: Sheet, name: str) -> Quantity | None:
    """What a column measures, by its header and its unit."""
    units = [sheet.unit(name), *(sheet.head(other)[0] for other in unit_columns(sheet, name))]
    return column_names.quantity(name, " ".join(units))


def _mixed(column: Coded, groups: Integers) -> list[str]:
    """The units of the first group that has more than one. `groups` has one code for each cell."""
    plain = [_plain(text) for text in column.texts]
    kinds = np.array([-1 if unit in _NO_UNIT else plain.index(unit) for unit in plain])[
        column.codes
    ]
    stated = kinds >= 0
    one_kind = np.zeros(groups.max() + 1, dtype=np.int64)
    one_kind[groups[stated]] = kinds[stated]
    if not (differs := stated & (kinds != one_kind[groups])).any():
        return []
    in_group = stated & (groups == groups[differs.argmax()])
    return [column.texts[kind] for kind in np.unique(kinds[in_group])]


def mixed_in_a_column(sheet: Sheet, name: str, rows: Integers, groups: Integers) -> str | None:
    column = sheet.levels(name)
    assert column is not None
    column = column._replace(codes=column.codes[rows])
    units = _mixed(column, groups)
    if not units:
        return None
    counts = Counter[str]()
    for text, count in zip(column.texts, column.counts, strict=True):
        counts[_plain(text)] += count
    commonest = max(map(_plain, units), key=counts.__getitem__)
    kept = [as_typed(text) for text in column.texts if _plain(text) == commonest]
    others = [as_typed(text) for text in column.texts if _plain(text) not in {commonest, *_NO_UNIT}]
    # Rows without a unit are often the non-detects, and must not be lost.
    some_have_none = any(counts[text] for text in _NO_UNIT)
    condition = f"!={','.join(others)}" if some_have_none else f"={','.join(kept)}"
    return Message(
        f"column {name!r} has several units ({some_of(sorted(units))}), and none was converted; "
        "convert them, or give ",
        Option("by", name),
        " or ",
        Option("where", name + condition),
    )


def mixed_in_formats(sheet: Sheet, name: str, rows: Integers, groups: Integers) -> str | None:
    formats = sheet.grid.appearance.units
    if formats is None:
        return None
    shown = formats.take(sheet.grid.places(sheet.layout[name].place, sheet.rows[rows]))
    texts, codes = coded(shown)
    # A cell whose format adds nothing is in the header's unit, and differs from one with a star.
    has_marks = any(text and not re.search(r"\w", text) for text in texts)
    stated = [text or sheet.unit(name) or ("unmarked" if has_marks else "") for text in texts]
    units = _mixed(Coded(stated, codes), groups)
    if not units:
        return None
    return (
        f"the number formats of column {name!r} show several units or marks ({some_of(units)}), "
        "and only the numbers were read"
    )


def mixed_in_headers(sheet: Sheet, names: Sequence[str]) -> str | None:
    units = {_plain(sheet.unit(name)) for name in names} - _NO_UNIT
    if len(units) < 2:
        return None
    stated = [f"{name!r} in {sheet.unit(name)}" for name in names if sheet.unit(name)]
    return f"the columns have several units ({some_of(stated)}), and none was converted"


def _row_units(sheet: Sheet, name: str, of_a_limit: bool, rows: Integers) -> tuple[str, list[str]]:
    """The column that states a unit, and that unit in each of the first given rows."""
    first_rows = rows[:10_000]
    for column in unit_columns(sheet, name, of_a_limit=of_a_limit)[:1]:
        return column, sheet.cells(column, first_rows).tolist()
    return name, [sheet.unit(name)] * len(first_rows)


def limit_in_another_unit(sheet: Sheet, values: str, limit: str, censored: Integers) -> str | None:
    """A non-detect's own unit is often empty, so the column's usual one stands in for it."""
    values_source, value_units = _row_units(sheet, values, False, censored)
    limit_source, limit_units = _row_units(sheet, limit, True, censored)
    usual = sheet.unit(values) if values_source == values else sheet.head(values_source)[0]
    for own, other in zip(value_units, limit_units, strict=True):
        plain = {_plain(own or usual), _plain(other)}
        if len(plain) > 1 and not plain & _NO_UNIT:
            return (
                f"the limits are in {other} (column {limit_source!r}), but the values in "
                f"{own or usual}, and none was converted; give them in one unit"
            )
    return None
