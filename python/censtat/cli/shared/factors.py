"""A file's factor columns, and the terms that name them."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from censtat.cli.shared.analysis import Analysis
from censtat.cli.shared.console import spelled
from censtat.cli.shared.options import split_names
from censtat.data.dataset import Dataset
from censtat.errors import InputError, warn
from censtat.files.columns.column_names import key
from censtat.files.log import ReadingLog
from censtat.files.select import Purpose
from censtat.likelihood.regression.model import Regression
from censtat.likelihood.regression.terms import FORMS_HINT, Variable, split_term
from censtat.support.arguments import Array
from censtat.support.messages import Message, Option

_BOOKKEEPING = re.compile(
    r"(run|std|standard) ?(order|no|number)|rep|replicate|id|specimen|column 1"
    r"|remarks?|notes?|comments?"
)
# These number the rows, unless they hold a few words, such as "acid first" and "base first".
_PERHAPS_BOOKKEEPING = re.compile("run|std|standard|order|row|unit")


def _is_bookkeeping(analysis: Analysis, name: str) -> bool:
    if not _PERHAPS_BOOKKEEPING.fullmatch(key(name)):
        return bool(_BOOKKEEPING.fullmatch(key(name)))
    levels = analysis.sheet.levels(name)
    return levels is None or len(levels.texts) > 3 or analysis.sheet.holds_values(name)


class Terms(NamedTuple):
    """The terms of an option, in the file's own spelling of its columns."""

    texts: list[str]
    columns: list[str]

    @classmethod
    def of(cls, analysis: Analysis, name: str, given: Collection[str]) -> "Terms":
        sheet, found = analysis.sheet, cls([], [])

        def as_in_the_file(variable: Variable) -> str:
            try:
                column = sheet.find(variable.factor, name)
            except InputError as error:
                raise InputError(error.message, FORMS_HINT if name == "terms" else "") from None
            if column not in found.columns:
                found.columns.append(column)
            return variable._replace(factor=column).name

        for text in split_names(given, list(sheet)):
            pieces = split_term(text, list(sheet))
            found.texts.append("*".join(":".join(map(as_in_the_file, piece)) for piece in pieces))
        return found


def select_factors(analysis: Analysis, named: Iterable[str], *, takes_the_rest: bool) -> list[str]:
    """The `named` columns, and if asked every other but the run numbers and remarks."""
    names = list(dict.fromkeys(named))
    analysis.select(Purpose(factors=names, wide=True, takes_the_rest=takes_the_rest))
    passed_over = []
    if takes_the_rest:
        rest = [name for name in analysis.selection.roles.unused if name not in names]
        passed_over = [name for name in rest if _is_bookkeeping(analysis, name)]
        names = [n for n in analysis.sheet if n in names + rest and n not in passed_over]
    analysis.unused = [name for name in analysis.unused if name not in names]
    notes = [f"factors: {', '.join(names) or 'none'}"]
    if passed_over:
        notes.append(
            f"passed over as bookkeeping, unless named in --factors: {', '.join(passed_over)}"
        )
    analysis.say(ReadingLog(notes))
    return names


def _settings(analysis: Analysis, name: str, as_slope: bool) -> Array:
    """A factor's setting for each value."""
    sheet, rows = analysis.sheet, analysis.selection.rows
    labels = analysis.labels(name, rows, numeric=True)
    if not (as_slope and sheet.holds_values(name)):
        return labels
    # A slope with one mistyped number must not turn into a category.
    about = spelled(Message("a number; for levels give ", Option("categorical", name)))
    return sheet.numbers(name, np.isin(np.arange(sheet.n_rows), rows), about)[rows]


def with_settings(analysis: Analysis, names: list[str], slopes: Collection[str]) -> Dataset:
    labels = {f"factor {name!r}": _settings(analysis, name, name in slopes) for name in names}
    return analysis.data.labelled(labels)


def settings_of(data: Dataset, names: list[str]) -> dict[str, Array]:
    return {name: data.labels[f"factor {name!r}"] for name in names}


def with_its_warnings(found: Regression) -> Regression:
    """A regression tests its model only when asked, and --strict must see what fails."""
    for warning in found.warnings:
        warn(warning)
    return found
