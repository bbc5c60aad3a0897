"""An xlsx sheet as rows of cells, with the signs that its number formats show."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

from censtat.data.cells import TRUE_POINT, is_value
from censtat.errors import InputError

_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])*')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?[\d.]+(?:[eE][-+]?\d+)?)\]")
_PART = re.compile(
    r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(General|[eE][-+]|[0#?.,]+)|(.)', re.IGNORECASE
)
_SIGNS = re.compile(r"[<>≤≥≦≧＜＞]=?")
_BELOW, _ABOVE = {"nd", "bdl", "blq", "u", "uj", "lt"}, {"gt", "runout", "tntc"}


@lru_cache(maxsize=1024)
def _sections(number_format: str) -> list[tuple[tuple[str, float] | None, str]]:
    """Each section's condition, and its template: "{}" and the censoring that it shows."""
    sections = []
    for section in filter(None, _SECTION.findall(number_format)):
        parts = _PART.findall(section)
        text = "".join("\0" if digits else a + b + c for a, b, digits, c in parts)
        before, after = text.partition("\0")[0], text.rpartition("\0")[2]
        words = re.findall(r"[a-z]+", f"{before} {after}".casefold().replace("-", ""))
        if "\0" not in text:
            template = text if is_value(text) else "{}"
        elif sign := _SIGNS.search(before + after):
            template = sign[0] + "{}"
        elif after.strip() == "+" or _ABOVE & set(words):
            template = ">{}"
        else:
            template = "<{}" if _BELOW & set(words) else "{}"
        condition = _CONDITION.search(section)
        sections.append((condition and (condition[1], float(condition[2])), template))
    return sections


def _shown(value: float, number_format: str) -> str:
    sections = _sections(number_format)[:3] or [(None, "{}")]
    if any(condition for condition, _ in sections):
        for condition, template in sections:  # noqa: B007
            relation = condition and (
                "<" if value < condition[1] else ">" if value > condition[1] else "="
            )
            if not condition or str(relation) in condition[0]:
                break
        else:
            template = "{}"
    else:
        index = 1 if value < 0 else 2 if value == 0 else 0
        template = sections[index if index < len(sections) else 0][1]
    return template.replace("{}", repr(value).replace(".", TRUE_POINT))


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) in (int, float):
        return _shown(value, cell.number_format or "")
    return "" if value is None else str(value).strip().replace("\0", "").removesuffix(" 00:00:00")


def _cells(book: Any, name: str) -> Iterator[tuple[Any, ...]]:
    sheet = book[name]
    # The stored dimensions can be wrong, and would cut rows off.
    sheet.reset_dimensions()
    return sheet.iter_rows()  # type: ignore[no-any-return]


def _choose(book: Any, wanted: str | int | None) -> str:
    names = [sheet.title for sheet in book.worksheets]
    listed = ", ".join(map(repr, names))
    if wanted is not None:
        for name in (*(n for n in names if n == wanted), *names):
            if name.strip().casefold() == str(wanted).strip().casefold():
                return str(name)
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names):
            return str(names[int(wanted) - 1])
        raise InputError(f"there is no sheet {wanted!r}; there are {listed}")
    filled = [
        sheet.title
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
        and sum(
            any(is_value(_text(c)) for c in row) for row in islice(_cells(book, sheet.title), 100)
        )
        > 1
    ]
    if len(filled) > 1:
        raise InputError(
            f"several sheets hold data ({', '.join(map(repr, filled))}); choose with --sheet"
        )
    return str((filled or names)[0])


def workbook_rows(
    data: bytes, sheet: str | int | None, most_bytes: int
) -> tuple[list[str], Iterator[list[str]]]:
    """The sheet's name (known once a row has been taken), and its rows."""
    chosen: list[str] = []

    def rows() -> Iterator[list[str]]:
        from openpyxl import load_workbook

        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                raise InputError(f"it unpacks to more than the limit of {most_bytes / 1e9:g} GB")
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        chosen.append(_choose(book, sheet))
        formulas, formulas_read = None, 0
        for number, row in enumerate(_cells(book, chosen[0])):
            texts = list(map(_text, row))
            # A formula that was never calculated has no value, but is not an empty cell.
            blank = [
                i
                for i, c in enumerate(row)
                if c.value is None and c.data_type == "n" and hasattr(c, "row")
            ]
            if blank:
                formulas = formulas or _cells(
                    load_workbook(io.BytesIO(data), read_only=True), chosen[0]
                )
                written = next(islice(formulas, number - formulas_read, None))
                formulas_read = number + 1
                for index in blank:
                    texts[index] = _text(written[index])
            yield texts

    return chosen, _guarded(rows())


def _guarded(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions that aren't read
                some = list(islice(rows, 1000))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged archive fails in any of openpyxl's layers
            raise InputError(f"it is not a readable xlsx workbook ({error})") from error
        if not some:
            return
        yield from some
