"""Where a table's header and data begin, among titles, units and empty rows."""

import re
from itertools import islice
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
_HEADING = re.compile(
    r"id|no|nr|(sub)?group|sample|specimen|coupon|part|probe|run|batch|lot|status|value|result"
    r"|load|force|strength|time",
    re.IGNORECASE,
)
_OUTCOME = re.compile(
    r"[-+<>≤≥]?\s*\d.*|[<>≤≥].*|run-? ?out|broken?|failed|n\.?[nb]\.?", re.IGNORECASE
)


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

    # Full rows of words that can hardly be data: with a usual name, or over several numbers.
    full = [i for i in used[:40] if is_words(i) and len(_filled(rows[i])) >= width]
    named = [i for i in full if width > 1 and any(map(_HEADING.fullmatch, rows[i]))]
    headings = named or [i for i in full if len(in_numeric(i)) > 1]

    def is_preamble(index: int) -> bool:
        """Such as "Lot, 1234", when the first heading is still to come."""
        cells = _filled(rows[index])
        later = any(i > index for i in full)
        keyed = len(cells) < width or cells[0].endswith(":") or any(index < i for i in headings[:1])
        return cells[0].startswith("# ") or bool(later and keyed and not is_value(cells[0]))

    data = (i for i in used if in_numeric(i) and not is_words(i) and not is_preamble(i))
    first = min(islice(data, 1), default=holding[0])
    above = [index for index in used if index < first]
    # A one-cell title can't be the header of several columns.
    worded = [i for i in above if is_words(i) and (len(_filled(rows[i])) > 1 or width == 1)]
    worded = worded or [
        i for i in above[-1:] if is_words(i) and len(rows[i]) > 1 and not rows[i][0]
    ]
    if _has_numbers_as_names(rows[first : first + 2]) and not any(
        len(_filled(rows[i])) >= width for i in worded
    ):
        return Layout(first, None, first + 1)
    if not worded:
        return Layout(None, None, first)
    # Under another line of words, "10.1 MPa" or "run-out" is data that can't be read.
    while width == 1 and len(worded) > 1 and _OUTCOME.fullmatch(_filled(rows[worded[-1]])[0]):
        worded.pop()
    header = worded[-1]
    if len(worded) > 1 and _is_units(rows[header], rows[worded[-2]]):
        return Layout(worded[-2], header, header + 1)
    # Of two full rows of words, the second is data that can't be read, and is reported as such.
    while (
        width > 1
        and header not in headings
        and header - 1 in worded
        and len(_filled(rows[header - 1])) >= width
    ):
        header -= 1
    next_row = min([i for i in used if i > header], default=first)
    if next_row < first and in_numeric(next_row) and _is_units(rows[next_row], rows[header]):
        return Layout(header, next_row, next_row + 1)
    return Layout(header, None, header + 1)


def _is_units(row: list[str], header: list[str]) -> bool:
    cells = _filled(row)
    if len(cells) > len(_filled(header)) or any(
        is_value(c) or _MISSING.fullmatch(c) or _OUTCOME.fullmatch(c) for c in cells
    ):
        return False
    if cells and not "".join(cells).strip("-"):
        return True
    units = [cell for cell in cells if _UNIT.fullmatch(cell) and cell.strip("-")]
    unlabelled = (
        len(_filled(header)) > 1
        and row[0].strip("-") == ""
        and any(cell.strip("-") for cell in cells)
    )
    # A lone letter in the first column is more likely a specimen's name.
    return unlabelled or any(len(unit) > 1 or unit != row[0] or len(row) == 1 for unit in units)


def _has_numbers_as_names(rows: list[list[str]]) -> bool:
    """Whether the first row is a header such as "subgroup, 1, 2, 3" or "id, 2023, 2024"."""
    row = rows[0]
    numbers = [cell for cell in row if is_value(cell)]
    if len(numbers) < 2 or len(rows) < 2 or row[0] in rows[1][:1]:
        return False
    counts_up = numbers == [str(count + 1) for count in range(len(numbers))]
    return bool(_HEADING.fullmatch(row[0])) or (
        counts_up and len(numbers) > 2 and not is_value(row[0])
    )
