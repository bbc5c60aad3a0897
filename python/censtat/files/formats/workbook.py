"""An xlsx sheet as a grid of cells.

openpyxl reads the package and its styles. Its worksheets won't do: the streaming one
knows no merged cells or hidden rows and pads each row to its last styled cell, neither gives a
formula beside its result, and both issue warnings that only a process-wide filter could stop.
So the sheet's own rows are walked here.
"""

import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

import numpy as np
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_excel, from_ISO8601
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS, SHEET_MAIN_NS

from censtat._core import Texts
from censtat.data.cells import TRUE_POINT, is_value
from censtat.errors import InputError
from censtat.files.formats.containers import most_unpacked, too_large_unpacked
from censtat.files.formats.grid import MOST_COLUMNS, Appearance, Grid, Merge
from censtat.files.formats.number_formats import formatted
from censtat.support.arguments import Integers
from censtat.support.messages import Option

_ROW, _CELL, _VALUE, _FORMULA, _MERGE, _TEXT, _RUN, _INLINE, _SHARED, _CALCULATION = (
    f"{{{SHEET_MAIN_NS}}}{tag}"
    for tag in ("row", "c", "v", "f", "mergeCell", "t", "r", "is", "si", "calcPr")
)
_AGGREGATE = re.compile(
    r"\b(?:AVERAGE|MEDIAN|STDEV|VAR|SUM|MIN|MAX|COUNT|GEOMEAN|SUBTOTAL)[A-Z.]*"
    r"\((?:\d+,)?\$?([A-Z]+)\$?(\d+):\$?\1\$?(\d+)[,)]"
)
# A statistic of one column of a named table, as its totals row has.
_TOTALS_ROW = re.compile(r"SUBTOTAL\(\d+,\w*\[[^\]@]+\]\)")


class _Style(NamedTuple):
    number_format: str = "General"
    is_date: bool = False
    is_duration: bool = False
    struck_out: bool = False


class _WorkbookCell(NamedTuple):
    column: int
    text: str
    unit: str = ""
    formula: str | None = None
    struck_out: bool = False


class _WorkbookRow(NamedTuple):
    number: int
    hidden: bool
    # Only those that hold anything.
    cells: list[_WorkbookCell]

    @property
    def width(self) -> int:
        return 1 + max((cell.column for cell in self.cells), default=-1)

    @property
    def n_bytes(self) -> int:
        """About what the row takes in a grid, where even an empty cell has its place."""
        return 4 * self.width + sum(len(cell.text) + len(cell.unit) for cell in self.cells)


def _styles(reader: ExcelReader) -> list[_Style]:
    if ARC_STYLE not in reader.valid_files:
        return []
    # The stubs of openpyxl don't describe its parsed styles.
    tree: Any = fromstring(reader.archive.read(ARC_STYLE))
    sheet: Any = Stylesheet.from_tree(tree)
    formats, styles = {**BUILTIN_FORMATS, **sheet.custom_formats}, []
    for style in sheet.cellXfs.xf:
        number_format = formats.get(style.numFmtId) or "General"
        struck_out = style.fontId < len(sheet.fonts) and bool(sheet.fonts[style.fontId].strike)
        dated, timed = is_date_format(number_format), is_timedelta_format(number_format)
        styles.append(_Style(number_format, dated, timed, struck_out))
    return styles


def _duration(days: float) -> str:
    minutes, seconds = divmod(round(abs(days) * 86400), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _tidied(text: object) -> str:
    return str(text).replace("\0", "").replace(TRUE_POINT, "").strip().removesuffix(" 00:00:00")


def _unescaped(stored: str) -> str:
    """A workbook writes a character that XML can't hold as _x000D_, in the units of UTF-16."""
    if "_x" in stored:
        stored = unescape(stored).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return _tidied(stored)


def _rich_text(element: Element) -> str:
    """A text and its formatted runs, without the phonetic guides."""
    pieces = (*element.iterfind(_TEXT), *element.iterfind(f"{_RUN}/{_TEXT}"))
    return _unescaped("".join(piece.text or "" for piece in pieces))


def _shared_texts(reader: ExcelReader) -> list[str]:
    texts = []
    # The stubs of openpyxl leave the search of a package untyped.
    package: Any = reader.package
    if part := package.find(SHARED_STRINGS):
        with reader.archive.open(part.PartName[1:]) as source:
            for _, element in iterparse(source):
                if element.tag == _SHARED:
                    texts.append(_rich_text(element))
                    element.clear()
    return texts


class _Workbook:
    def __init__(self, data: bytes) -> None:
        self._reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        self._reader.read_manifest()
        self._reader.read_workbook()
        self._styles, self._texts = _styles(self._reader), _shared_texts(self._reader)
        self._most_bytes = most_unpacked(len(data))
        self._parts: dict[str, str] = {}
        self.visible: list[str] = []
        parser = self._reader.parser
        for sheet in parser.sheets:
            if sheet.id and parser.rels[sheet.id].Type.endswith("/worksheet"):
                self._parts[sheet.name] = parser.rels[sheet.id].target
                self.visible += [sheet.name] if sheet.state in (None, "visible") else []

    @property
    def names(self) -> list[str]:
        return list(self._parts)

    @property
    def awaits_calculation(self) -> bool:
        """Whether the workbook's writer asks for its formulas to be calculated on opening."""
        # openpyxl would report it as asked for where the file says nothing.
        part = self._reader.archive.read(self._reader.parser.workbook_part_name)
        settings = fromstring(part).find(_CALCULATION)
        return settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")

    def walk(self, name: str) -> Iterator[_WorkbookRow | str]:
        """A sheet's rows, and then its merged ranges, such as "A2:A5"."""
        number = n_bytes = 0
        with self._reader.archive.open(self._parts[name]) as source:
            for _, element in iterparse(source):
                if element.tag == _ROW:
                    number = int(float(element.get("r", number + 1)))
                    hidden = element.get("hidden") in ("1", "true")
                    row = _WorkbookRow(number, hidden, list(self._cells(element)))
                    # Cells that repeat a shared text, or leave gaps, are far larger than their XML.
                    if (n_bytes := n_bytes + row.n_bytes) > self._most_bytes:
                        raise too_large_unpacked(self._most_bytes)
                    yield row
                    element.clear()
                elif element.tag == _MERGE:
                    yield element.attrib["ref"]

    def _cells(self, row: Element) -> Iterator[_WorkbookCell]:
        column = -1
        for element in row.iter(_CELL):
            letters = element.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) - 1 if letters else column + 1
            cell = self._cell(element, column)
            if cell.text:
                yield cell

    def _cell(self, element: Element, column: int) -> _WorkbookCell:
        kind, stored = element.get("t", "n"), element.findtext(_VALUE)
        formula = element.findtext(_FORMULA)
        if kind == "inlineStr":
            return _WorkbookCell(column, "".join(map(_rich_text, element.iterfind(_INLINE))))
        if not stored:
            # A formula may give an empty text. Otherwise it was never calculated.
            uncalculated = formula is not None and kind != "str"
            return _WorkbookCell(
                column, _as_formula(formula) if uncalculated else "", formula=formula
            )
        if kind == "n":
            return self._number(element, column, stored)._replace(formula=formula)
        if kind == "s":
            return _WorkbookCell(column, self._texts[int(stored)])
        if kind == "b":
            return _WorkbookCell(column, str(bool(int(stored))))
        if kind == "d":
            return _WorkbookCell(column, _tidied(from_ISO8601(stored)))
        return _WorkbookCell(column, _unescaped(stored))

    def _number(self, element: Element, column: int, stored: str) -> _WorkbookCell:
        index = int(element.get("s") or 0)
        style = self._styles[index] if index < len(self._styles) else _Style()
        value = float(stored) if re.search("[.eE]", stored) else int(stored)
        if style.is_duration:
            return _WorkbookCell(column, _duration(value))
        if style.is_date:
            try:
                return _WorkbookCell(column, _tidied(from_excel(value, self._reader.wb.epoch)))
            except (OverflowError, ValueError):
                return _WorkbookCell(column, "#VALUE!")
        text, unit = formatted(value, style.number_format)
        return _WorkbookCell(column, text, unit, struck_out=style.struck_out)


def _as_formula(formula: str | None) -> str:
    # A formula that is shared with another cell has no text of its own.
    return "=" + (formula or "…")


def _holds_data(book: _Workbook, name: str) -> bool:
    rows = (row for row in islice(book.walk(name), 100) if isinstance(row, _WorkbookRow))
    return sum(any(is_value(cell.text) for cell in row.cells) for row in rows) > 1


def _chosen_sheet(book: _Workbook, wanted: str | int | None) -> str:
    names = book.names
    if wanted is None:
        filled = [name for name in book.visible if _holds_data(book, name)]
        if len(filled) > 1:
            raise InputError(
                f"several sheets hold data ({', '.join(map(repr, filled))}); choose with ",
                Option("sheet"),
            )
        return (filled or names)[0]
    if wanted in names:
        return str(wanted)
    for name in names:
        if name.strip().casefold() == str(wanted).strip().casefold():
            return name
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"there is no sheet {wanted!r}; there are {', '.join(map(repr, names))}")


def _with_placeholders_undone(rows: list[_WorkbookRow]) -> list[_WorkbookRow]:
    """Libraries that can't calculate store 0 for every formula, and leave the rest to Excel."""
    results = {cell.text for row in rows for cell in row.cells if cell.formula is not None}
    if not results & {"0", f"0{TRUE_POINT}0"} or len(results) > 1:
        return rows

    def undone(cell: _WorkbookCell) -> _WorkbookCell:
        return cell if cell.formula is None else cell._replace(text=_as_formula(cell.formula))

    return [row._replace(cells=list(map(undone, row.cells))) for row in rows]


def _summarises(row: _WorkbookRow) -> bool:
    """Whether every number in the row is a formula, and one is a statistic of the rows above."""
    found = False
    for cell in row.cells:
        if cell.formula is None and is_value(cell.text):
            return False
        found |= bool(_TOTALS_ROW.search(cell.formula or ""))
        for letters, first, last in _AGGREGATE.findall(cell.formula or ""):
            own_column = column_index_from_string(letters) - 1 == cell.column
            found |= own_column and int(first) < int(last) < row.number
    return found


def _by_column(row: _WorkbookRow, part: Literal["text", "unit"]) -> list[str]:
    """The texts or the units of a row's cells, with the gaps between them."""
    if row.width > MOST_COLUMNS:
        raise InputError(f"row {row.number} has over {MOST_COLUMNS:,} columns")
    texts = [""] * row.width
    for cell in row.cells:
        texts[cell.column] = getattr(cell, part)
    return texts


def _merges(ranges: list[str]) -> list[Merge]:
    corners: list[Any] = [range_boundaries(text) for text in ranges]
    return [Merge(left - 1, top, bottom) for left, top, _, bottom in corners if bottom > top]


def _grid(book: _Workbook, name: str) -> Grid:
    walked = list(book.walk(name))
    rows = [row for row in walked if isinstance(row, _WorkbookRow) and row.cells]
    if book.awaits_calculation:
        rows = _with_placeholders_undone(rows)

    def numbers(test: Callable[[_WorkbookRow], bool]) -> Integers:
        return np.array([row.number for row in rows if test(row)], dtype=np.int64)

    has_units = any(cell.unit for row in rows for cell in row.cells)
    appearance = Appearance(
        hidden=numbers(lambda row: row.hidden),
        struck_out=numbers(lambda row: any(cell.struck_out for cell in row.cells)),
        summarising=numbers(_summarises),
        merges=_merges([text for text in walked if isinstance(text, str)]),
        units=Texts(unit for row in rows for unit in _by_column(row, "unit"))
        if has_units
        else None,
    )
    grid = Grid.of_rows((row.number, _by_column(row, "text")) for row in rows)
    return grid._replace(appearance=appearance)


def workbook_grid(data: bytes, sheet: str | int | None) -> tuple[Grid, str]:
    """The cells of the sheet that is named, or of the only one with data, and its name."""
    try:
        book = _Workbook(data)
        name = _chosen_sheet(book, sheet)
        return _grid(book, name), name
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in any of the layers under it
        raise InputError(f"it is not a readable xlsx workbook ({error})") from error
