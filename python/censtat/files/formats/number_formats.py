"""What a workbook's number format shows besides a number: a sign of censoring, a word or a unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from censtat.data.cells import TRUE_POINT, is_value
from censtat.files.columns.words import Meaning, meaning, word

_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])*')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+\.?\d*(?:[eE][-+]?\d+)?|-?\.\d+)\]")
_PART = re.compile(
    r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(General|[eE][-+]|[0#?.,]+)|(.)', re.IGNORECASE
)
_SIGN = re.compile(r"[<>≤≥≦≧＜＞]=?")
_MINUS = re.compile(r"[-−–(]\W*$")
_TEMPLATES = {Meaning.LEFT: "<{}", Meaning.RIGHT: ">{}"}
_DIGITS = "\0"


class _FormatSection(NamedTuple):
    """One of a format's parts between semicolons."""

    relation: str | None = None
    threshold: float = 0.0
    # "{}" stands for the number.
    template: str = "{}"
    unit: str = ""
    has_minus: bool = False
    shows_digits: bool = True

    def applies_to(self, value: float) -> bool:
        if self.relation is None:
            return True
        if value == self.threshold:
            return "=" in self.relation
        return ("<" if value < self.threshold else ">") in self.relation


def _template(before: str, after: str) -> tuple[str, str]:
    """The censoring that the text around the digits shows, and the rest of that text."""
    around = f"{before} {after}"
    if sign := _SIGN.search(around):
        return sign[0] + "{}", _SIGN.sub("", after)
    # The U of a unit such as U/L is no qualifier, so words are parted by spaces alone.
    for text in (around, *around.split()):
        bare = word(re.sub(r"[()\[\]]", "", text))
        # Beside a number, s is a second, and a plus in front of it is its sign.
        if meaning(bare) in _TEMPLATES and bare != "s" and before.strip() != "+":
            return _TEMPLATES[meaning(bare)], "" if text is around else after.replace(text, "")
    return "{}", after


def _section(written: str) -> _FormatSection:
    parts = _PART.findall(written)
    text = "".join(
        _DIGITS if digits else quoted + escaped + plain for quoted, escaped, digits, plain in parts
    )
    section = _FormatSection()
    if condition := _CONDITION.search(written):
        section = _FormatSection(condition[1], float(condition[2]))
    if _DIGITS not in text:
        return section._replace(template=text.strip(), shows_digits=False)
    before, after = text.partition(_DIGITS)[0], text.rpartition(_DIGITS)[2]
    template, rest = _template(before, after)
    unit = rest.strip(" ()[]") if re.search(r"[^\W\d_]|[*†‡]", rest) else ""
    return section._replace(template=template, unit=unit, has_minus=bool(_MINUS.search(before)))


def _in_place_of_the_number(section: _FormatSection, among_numbers: bool) -> _FormatSection:
    """A word such as "runout" censors the number that it hides. Any other is read as it is shown.

    A format that shows no number at all only labels codes, and those are kept.
    """
    text = section.template
    if section.shows_digits or is_value(text):
        return section
    if not (among_numbers and re.search(r"[^\W\d_]", text)):
        return section._replace(template="{}")
    template, _ = _template("", text)
    return section._replace(template=text if template == "{}" else template)


@lru_cache(maxsize=1024)
def _sections(number_format: str) -> list[_FormatSection]:
    """The sections for numbers; a fourth is for text."""
    written = [text for text in _SECTION.findall(number_format) if text and "@" not in text]
    sections = list(map(_section, written[:3])) or [_FormatSection()]
    # Numbers that meet none of the conditions are shown plainly.
    among_numbers = len(sections) == 1 and sections[0].relation is not None
    among_numbers |= any(section.shows_digits for section in sections)
    return [_in_place_of_the_number(section, among_numbers) for section in sections]


def formatted(value: float, number_format: str) -> tuple[str, str]:
    """A number in full, with any sign of censoring that its format shows; and the format's unit."""
    sections = _sections(number_format)
    if any(section.relation for section in sections):
        section = next((each for each in sections if each.applies_to(value)), _FormatSection())
        # A word that only some numbers get may mark them, so the screens must see the difference.
        if not section.unit and any(each.unit for each in sections):
            section = section._replace(unit="unmarked")
    elif value < 0 and len(sections) > 1:
        section = sections[1]
        # Labs store "<0.5" as −0.5, with a format that shows the sign in place of the minus.
        if section.template != sections[0].template and not section.has_minus:
            value = -value
    else:
        section = sections[2] if value == 0 and len(sections) > 2 else sections[0]
    return section.template.replace("{}", repr(value).replace(".", TRUE_POINT)), section.unit
