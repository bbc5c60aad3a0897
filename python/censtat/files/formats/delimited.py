"""Text as a grid of cells, whatever its delimiter."""

import csv
import re
from bisect import bisect
from collections.abc import Iterator
from itertools import accumulate, dropwhile, islice

import numpy as np

from censtat import _core
from censtat.data.cells import is_value
from censtat.errors import InputError
from censtat.files.formats.grid import MOST_COLUMNS, Grid
from censtat.support.arguments import refusal
from censtat.support.choices import DecimalMark
from censtat.support.messages import Option, Wording

_BY_NAME = {"tab": "\t", "\\t": "\t", "space": " ", "none": ""}
# In the order in which they are tried.
_DELIMITERS = "\t;|,"
_HEAD_LINES = 300
# Room for the most columns with 100 characters in each. The head is cut to about this size too.
_LONGEST_LINE = 100 * MOST_COLUMNS
# Decoded text never holds this, so it can stand for no delimiter, or for one that isn't ASCII.
_ABSENT = "\x01"
# In columns lined up with spaces, a sign belongs to the next word and a unit to the last.
# Brackets are short, or each one that is never closed would be searched to the line's end.
_WORD = re.compile(
    r'"[^"]*"|\[[^\]]{0,100}\]|(?:[<>≤≥]=? *)?[^ \t\r\n]+'
    r"(?: +(?:\([^)]{0,100}\)|\[[^\]\d]{0,100}\]))?"
)


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _words(line: str) -> list[str]:
    return [word.strip('"').strip() for word in _WORD.findall(line)]


def _has_value(row: list[str]) -> bool:
    return any(map(is_value, row))


def _head(text: str) -> list[str]:
    """The first lines, from the last of the comments that open the file, which may be a header."""
    comments = re.match(r"(?:#(?:\s[^\n]*)?\n)*", text[:1_000_000])
    n_comments = comments[0].count("\n") if comments else 0
    if n_comments and text.count("\n") <= n_comments:
        n_comments = 0
    head = list(islice(_lines(text), max(n_comments - 1, 0), n_comments + _HEAD_LINES))
    n_fitting = bisect(list(accumulate(map(len, head))), _LONGEST_LINE)
    return list(dropwhile(str.isspace, head[: max(n_fitting, 10)]))


def _refuse_endless_lines(text: str) -> None:
    start = 0
    while len(text) - start > _LONGEST_LINE:
        end = text.rfind("\n", start, start + _LONGEST_LINE + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(
                f"it is not a table: line {line} has over {_LONGEST_LINE:,} characters"
            )
        start = end + 1


def _is_only_in_a_preamble(delimiter: str, head: list[str]) -> bool:
    """Whether the later lines are columns of words that never use this delimiter."""
    numbered = [line for line in head if re.search(r"\d", line)]
    body = numbered[len(numbered) // 2 :]
    if len(body) < 2 or any(delimiter in line for line in body):
        return False
    return 2 * sum(len(_words(line)) > 1 and not is_value(line) for line in body) > len(body)


def _is_a_stray(delimiter: str, head: list[str]) -> bool:
    """Whether only a few cells hold it, in a table whose header and rows all have another."""
    lines = [line for line in head if line.strip()]
    if not lines or delimiter in lines[0] or 2 * sum(delimiter in x for x in lines) > len(lines):
        return False
    return any(all(other in line for line in lines) for other in _DELIMITERS)


def _separates_columns(delimiter: str, head: list[str]) -> bool:
    rows = list(csv.reader(head, delimiter=delimiter, skipinitialspace=True))
    filled = [row for row in rows if _has_value(row)]
    if not filled or _is_only_in_a_preamble(delimiter, head):
        return False
    first = rows.index(filled[0])
    above = rows[first - 1] if first else []
    n_split = sum(len(row) > 1 for row in filled)
    if len(above) > 1:
        return n_split > 0
    if n_split == 0 or n_split < len(filled) / 2:
        return False
    whole = [is_value(line) for line, row in zip(head, rows, strict=False) if _has_value(row)]
    if delimiter in ",;" and sum(whole) >= 0.8 * len(whole):
        # A one-field line directly above the data is a header of numbers that hold commas.
        if "".join(above).strip() or n_split < len(filled) or delimiter == ";":
            return False
        raise InputError(
            f"{','.join(filled[0])!r} could be one number or two columns, and no header "
            "says which; give ",
            Option("delimiter", "none"),
            " for one column, or ",
            Wording("delimiter=','", command="--delimiter ,"),
            " for two",
        )
    if delimiter == "," and "".join(above).strip() and not _has_value(above):
        labelled = any(not is_value(cell) for cell in filled[-1] if cell.strip())
        return labelled or len(filled[0]) > 2 or "." in "".join(filled[0])
    return True


def _spaces_or_none(head: list[str]) -> str:
    rows = [(line, words) for line in head if (words := _words(line))]
    filled = [(line, words) for line, words in rows if _has_value(words)]
    if not filled:
        return ""
    if 2 * sum(len(words) > 1 and not is_value(line) for line, words in filled) > len(filled):
        return " "
    first_line, first_words = filled[0]
    from_header = rows[max(rows.index(filled[0]) - 1, 0) :]
    widths = {len(words) for _, words in from_header}
    if len(widths) == 1 and widths != {1} and all(map(is_value, first_words)):
        raise InputError(
            f"{first_line.strip()!r} could be one number or several columns; give ",
            Option("delimiter", "none"),
            " for one column, or ",
            Option("delimiter", "space"),
        )
    return ""


def _sniff(head: list[str], decimal: DecimalMark | None) -> str:
    """The delimiter, or "" for a single column."""
    commas_are_decimal = decimal == "," and '"' not in "".join(head)
    try:
        for delimiter in _DELIMITERS.replace(",", "") if commas_are_decimal else _DELIMITERS:
            if not _is_a_stray(delimiter, head) and _separates_columns(delimiter, head):
                return delimiter
    except csv.Error as error:
        raise InputError(f"it is not a table: {error}") from None
    return _spaces_or_none(head)


def _without_spaces_around_quotes(text: str, delimiter: str) -> str:
    if '"' not in text:
        return text
    ends = re.escape(delimiter) + r"\n"
    if '" ' in text:
        text = re.sub(rf'(?<=[^"])" +(?=[{ends}]|\Z)', '"', text)
    if ' "' in text:
        text = re.sub(rf'(?<![^{ends}]) +(?=")', "", text)
    return text


def _split(text: str, delimiter: str) -> Grid:
    if delimiter == " ":
        return Grid.of_rows(enumerate(map(_words, _lines(text)), 1))
    if not delimiter.isascii():
        text, delimiter = text.replace(delimiter, _ABSENT), _ABSENT
    delimiter = delimiter or _ABSENT
    found = _core.split_text(_without_spaces_around_quotes(text, delimiter), delimiter)
    if "stray_quote" in found:
        raise InputError(f"row {found['stray_quote']} has a stray or unclosed quote")
    return Grid(found["cells"], found["starts"], found["numbers"])


def text_grid(text: str, delimiter: str | None, decimal: DecimalMark | None) -> tuple[Grid, str]:
    """The cells, and the delimiter that separates them."""
    _refuse_endless_lines(text)
    if declared := re.match(r'"?sep=([^"\n])"?(?=\n)', text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if delimiter is None:
        delimiter = _sniff(_head(text), decimal)
    delimiter = _BY_NAME.get(delimiter, delimiter)
    if len(delimiter) > 1 or delimiter in ('"', "\r", "\n"):
        raise refusal("delimiter", f": {delimiter!r} must be one character, tab, space or none")
    grid = _split(text, delimiter)
    if (too_wide := grid.reaches_past(MOST_COLUMNS, np.arange(len(grid.numbers)))).any():
        raise InputError(
            f"row {grid.numbers[too_wide][0]} has over {MOST_COLUMNS:,} columns; "
            "put the values in a column"
        )
    return grid, delimiter
