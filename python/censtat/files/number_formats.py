"""What a workbook's number format adds to a number: a sign of censoring, or a unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from censtat.data.cells import TRUE_POINT, is_value

_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])*')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+\.?\d*(?:[eE][-+]?\d+)?|-?\.\d+)\]")
_PART = re.compile(
    r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(General|[eE][-+]|[0#?.,]+)|(.)', re.IGNORECASE
)
_SIGN = re.compile(r"[<>≤≥≦≧＜＞]=?")
_MINUS = re.compile(r"[-−–(]\W*$")
_BELOW, _ABOVE = {"nd", "bdl", "blq", "u", "uj", "lt"}, {"gt", "runout", "tntc"}
_DIGITS = "\0"


class Shown(NamedTuple):
    text: str
    unit: str


class _Section(NamedTuple):
    """One of a format's parts between semicolons."""

    relation: str | None = None
    threshold: float = 0.0
    # "{}" stands for the number.
    template: str = "{}"
    unit: str = ""
    has_minus: bool = False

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
    if after.strip() == "+":
        return ">{}", ""
    # The U of a unit such as U/L is no qualifier, so words are parted by spaces alone.
    for word in around.split():
        bare = re.sub(r"[-.()\[\]]", "", word.casefold())
        if bare in _ABOVE or bare in _BELOW:
            return ">{}" if bare in _ABOVE else "<{}", after.replace(word, "")
    return "{}", after


def _section(written: str) -> _Section:
    parts = _PART.findall(written)
    text = "".join(
        _DIGITS if digits else quoted + escaped + plain for quoted, escaped, digits, plain in parts
    )
    section = _Section()
    if condition := _CONDITION.search(written):
        section = _Section(condition[1], float(condition[2]))
    if _DIGITS not in text:
        return section._replace(template=text) if is_value(text) else section
    before, after = text.partition(_DIGITS)[0], text.rpartition(_DIGITS)[2]
    template, rest = _template(before, after)
    unit = rest.strip(" ()[]") if re.search(r"[^\W\d_]|[*†‡]", rest) else ""
    return section._replace(template=template, unit=unit, has_minus=bool(_MINUS.search(before)))


@lru_cache(maxsize=1024)
def _sections(number_format: str) -> list[_Section]:
    """The sections for numbers; a fourth is for text."""
    written = filter(None, _SECTION.findall(number_format))
    return [_section(section) for section in written][:3] or [_Section()]


def shown(value: float, number_format: str) -> Shown:
    """A number in full, with the sign of censoring and the unit that its format shows."""
    sections = _sections(number_format)
    if any(section.relation for section in sections):
        section = next((each for each in sections if each.applies_to(value)), _Section())
    elif value < 0 and len(sections) > 1:
        section = sections[1]
        # Labs store "<0.5" as −0.5, with a format that shows the sign in place of the minus.
        if section.template != sections[0].template and not section.has_minus:
            value = -value
    else:
        section = sections[2] if value == 0 and len(sections) > 2 else sections[0]
    return Shown(section.template.replace("{}", repr(value).replace(".", TRUE_POINT)), section.unit)
