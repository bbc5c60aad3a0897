"""Where a table's header and data begin, among titles, units and empty rows."""

import re
from typing import NamedTuple

from censtat.data.cells import TRUE_POINT, is_value
from censtat.errors import InputError

_UNIT = re.compile(
    r"[\[(].*[\])]|-+|%|°.?|\S{1,5}/\S{1,7}|units?:?"
    r"|[kmµμnpgc]?(?:n|pa|m|g|l|s|v|a|w|j|hz|si|bar|nm|gf)[²³]?"
    r"|psi|lbf?|lbs|kips?|in|mils?"
    r"|h|hrs?|hours|min|sec|days?|cycles|pp[mbt]|ohms?|deg ?[cf]?|k|cfu",
    re.IGNORECASE,
)
_MISSING = re.compile(r"n/?a|nan|null|none|missing|#[\w/]+[!?]?|\?+|\*|=.*", re.IGNORECASE)


class Layout(NamedTuple):
    """Indices into the rows."""

    header: int | None
    units: int | None
    first: int


def _filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def _is_mistyped(cell: str) -> bool:
    """Taken for a header, such a cell would vanish from the data."""
    digits = sum(map(str.isdigit, cell))
    start = re.match(rf"[-+<>≤≥=~. ]*\d[\d.,{TRUE_POINT}]*", cell)
    return bool(
        start and digits and (is_value(re.sub("[Ool]", "0", cell)) or len(cell) - start.end() <= 1)
    )


def find_layout(rows: list[list[str]], header_row: int | None) -> Layout:
    """`rows` are the first few hundred, with their cells stripped."""
    used = [index for index, row in enumerate(rows) if any(row)]
    if not used:
        raise InputError("it is empty")
    if header_row is not None:
        if header_row - 1 not in (-1, *used):
            raise InputError(f"header row: row {header_row} is empty, or too far down")
        below = [index for index in used if index >= header_row][:1]
        if header_row and below and _is_units(rows[below[0]], rows[header_row - 1]):
            return Layout(header_row - 1, below[0], below[0] + 1)
        return Layout(header_row - 1 if header_row else None, None, header_row)
    values = {index: [is_value(cell) for cell in rows[index]] for index in used}
    holding = [index for index in used if any(values[index])]
    if not holding:
        raise InputError("it holds no numbers")
    body = holding[len(holding) // 2 :]
    numeric = [
        column
        for column in range(max(len(rows[index]) for index in body))
        if (cells := [values[i][column] for i in body if column < len(rows[i]) and rows[i][column]])
        and 2 * sum(cells) >= len(cells)
    ]
    width = max(len(_filled(rows[index])) for index in body)

    def in_numeric(index: int) -> list[str]:
        return _filled([rows[index][column] for column in numeric if column < len(rows[index])])

    def is_words(index: int) -> bool:
        cells = in_numeric(index)
        return bool(cells) and not any(
            is_value(c) or _is_mistyped(c) or _MISSING.fullmatch(c) for c in cells
        )

    def is_preamble(index: int) -> bool:
        """Such as "Lot, 1234", when a wider or labelled header is still to come."""
        cells = _filled(rows[index])
        later = [
            i for i in used[:40] if i > index and is_words(i) and len(_filled(rows[i])) >= width
        ]
        narrow = len(cells) < width and not is_value(cells[0])
        return cells[0].startswith("# ") or bool(later and (narrow or cells[0].endswith(":")))

    data = [i for i in used if in_numeric(i) and not is_words(i) and not is_preamble(i)]
    first = (data or holding)[0]
    above = [index for index in used if index < first]
    # A one-cell title can't be the header of several columns.
    worded = [i for i in above if is_words(i) and (len(_filled(rows[i])) > 1 or width == 1)]
    worded = worded or [
        i for i in above[-1:] if is_words(i) and len(rows[i]) > 1 and not rows[i][0]
    ]
    if _numbers_replicates(rows[first]) and not any(len(_filled(rows[i])) >= width for i in worded):
        return Layout(first, None, first + 1)
    if not worded:
        return Layout(None, None, first)
    header = worded[-1]
    if len(worded) > 1 and _is_units(rows[header], rows[worded[-2]]):
        return Layout(worded[-2], header, header + 1)
    # Of two full rows of words, the second is data that can't be read, and is reported as such.
    while width > 1 and header - 1 in worded and len(_filled(rows[header - 1])) >= width:
        header -= 1
    below = next((i for i in used if i > header), first)
    if below < first and _is_units(rows[below], rows[header]):
        return Layout(header, below, below + 1)
    return Layout(header, None, header + 1)


def _is_units(row: list[str], header: list[str]) -> bool:
    cells = _filled(row)
    units = [cell for cell in cells if _UNIT.fullmatch(cell) and cell.casefold() != "n/a"]
    fits = len(cells) <= len(_filled(header)) and not any(map(is_value, cells))
    # A lone letter may be a name, so it takes a surer unit, or nothing but units.
    return fits and bool(units) and (len(units) == len(cells) or max(map(len, units)) > 1)


def _numbers_replicates(row: list[str]) -> bool:
    """A header such as "subgroup, 1, 2, 3"."""
    numbers = [cell for cell in row if is_value(cell)]
    words = [cell for cell in _filled(row) if not is_value(cell)]
    named = bool(words) and not any(char.isdigit() for word in words for char in word)
    counts_up = numbers == [str(count + 1) for count in range(len(numbers))]
    return len(numbers) > 2 and counts_up and (named or not row[0])
