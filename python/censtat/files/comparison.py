"""Whether the rows of two files are of one kind of test: in one unit, and under the same labels.

A column that both files have describes either the test (property, condition) or the specimen (lot,
id, date, thickness). Only the first kind must agree. Headers come in any language, so the two are
told apart by their cells, and a usual header only spares a column the question.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from censtat.data.cells import as_typed
from censtat.data.dates import is_date
from censtat.data.groups import group
from censtat.data.labels import identities
from censtat.files.columns import units
from censtat.files.columns.column_names import UNIT, as_words, folded, key
from censtat.files.screens.evidence import separation
from censtat.files.select import Selection
from censtat.files.table.sheet import Sheet
from censtat.support.arguments import Floats, Integers
from censtat.support.messages import Message, Option, Part
from censtat.support.text import some_of

_DIFFERS_BY_NATURE = re.compile(
    r"(\w+ )?(batch|lot|panel|specimen|coupon|serial|operator|date|failure mode|failure code)"
    r"( (id|no|nr|number))?"
)
_SAME_UNITS = {"n/mm2": "mpa", "mn/m2": "mpa", "kn/mm2": "gpa", "lb": "lbf", "lbs": "lbf"}
# Measurements that are closer than this share of their size describe the same test.
_CLOSE = 0.05
_MOST_SETTINGS = 5
# Conditions explain more of the variance than this, and batches seldom do.
_SHARE_OF_CONDITIONS, _BEYOND_CHANCE = 0.7, 0.001


class Difference(NamedTuple):
    """A sign that two files hold different tests."""

    sign: str
    remedies: tuple[Part, ...] = ()
    # A mere doubt is warned of, and stops nothing.
    is_a_doubt: bool = False


class _LabelColumn(NamedTuple):
    """The cells of a column that aren't empty, with the value beside each."""

    texts: list[str]
    values: Floats
    # None unless every cell is a number.
    numbers: Floats | None

    @property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.texts))

    @property
    def seldom_repeats(self) -> bool:
        return len(self.distinct) > max(2, len(self.texts) / 2)

    @property
    def holds_dates(self) -> bool:
        return all(map(is_date, self.distinct[:50]))

    @property
    def is_a_series(self) -> bool:
        """As A, B, C or 1, 2, 3 or L2301, L2307 are, and temperatures such as 23, 82 are not."""
        if self.numbers is not None:
            levels = np.unique(self.numbers)
            is_whole = (levels == levels.round()).all()
            return bool(is_whole and (levels[0] >= 1000 or np.ptp(levels) < 2 * len(levels)))
        return all(re.fullmatch(r"(.*[\W\d_])?[A-Z]|.*\d", text) for text in self.distinct) and (
            not any(re.fullmatch(r"[-+]?\d+ ?°?[CFK]", text) for text in self.distinct)
        )

    @property
    def separates_the_values(self) -> bool:
        cells = group(np.array(self.texts, dtype=object)).codes()
        share, chance = separation(self.values, np.zeros_like(cells), cells)
        return share > _SHARE_OF_CONDITIONS and chance < _BEYOND_CHANCE


class FileRows(NamedTuple):
    """Some rows of the dataset that was read from a sheet."""

    sheet: Sheet
    selection: Selection
    places: Integers

    @property
    def value_column(self) -> str:
        return self.selection.roles.names[-1]

    def _cells(self, name: str) -> list[str]:
        cells = self.sheet.cells(name, self.selection.rows[self.places])
        return list(map(as_typed, cells.tolist()))

    def stated_units(self) -> dict[str, str]:
        """The units of the values as they are written, by a spelling that is one for each."""
        sheet, name = self.sheet, self.value_column
        stated = [sheet.unit(name)]
        _, *later_words = re.split(r"[\s_,]+", name)
        # As in strength_MPa. A short word is more likely a direction or a symbol.
        stated += [word for word in later_words[-1:] if _is_a_unit_of_load(word)]
        for column in units.unit_columns(sheet, name):
            if column not in self.selection.roles.ignored:
                stated += self._cells(column)
        if (formats := sheet.grid.appearance.units) is not None:
            rows = sheet.rows[self.selection.rows[self.places]]
            shown = formats.take(sheet.grid.places(sheet.layout[name].place, rows)).tolist()
            stated += filter(UNIT.fullmatch, shown)
        spellings = {folded(unit).replace(" ", "").replace("^", ""): unit for unit in stated}
        return {
            _SAME_UNITS.get(plain, plain): unit
            for plain, unit in spellings.items()
            if plain not in ("", "-", "na", "n/a", "none")
        }

    def label_columns(self, apart_from: Collection[str]) -> dict[str, str]:
        """The columns that have no role and may describe the test, by their keys."""
        return {
            key(name): name
            for name in self.selection.roles.unused
            if key(name) not in apart_from
            and not _DIFFERS_BY_NATURE.fullmatch(as_words(name))
            and not units.holds_units(self.sheet, name)
        }

    def labels(self, name: str) -> _LabelColumn | None:
        """None for remarks, which most rows lack. A label may stand in the first row alone."""
        cells = np.array(self._cells(name), dtype=object)
        is_filled = cells != ""
        if not is_filled[0] and is_filled.mean() < 0.5:
            return None
        places, sample = self.places[is_filled], self.selection.data.sample
        values = np.where(np.isfinite(sample.lower), sample.lower, sample.upper)[places]
        lower, upper = self.sheet.loose_bounds(name, self.selection.rows[places])
        return _LabelColumn(
            cells[is_filled].tolist(), values, lower if (lower == upper).all() else None
        )


def _is_a_unit_of_load(word: str) -> bool:
    return bool(re.fullmatch(r"(?i:[kmg]pa|[kmp]si|lbf|kn|n/mm.?[2²])|N", word))


def _unit_difference(old: FileRows, new: FileRows) -> Iterator[Difference]:
    old_units, new_units = old.stated_units(), new.stated_units()
    if old_units and new_units and old_units.keys() != new_units.keys():
        yield Difference(
            f"the qualification is in {some_of(list(old_units.values()))} and the new specimens "
            f"are in {some_of(list(new_units.values()))}",
            ("both in one unit",),
        )


def _header_difference(old: FileRows, new: FileRows) -> Iterator[Difference]:
    old_words, new_words = (
        {word for word in as_words(header).split() if not UNIT.fullmatch(word)}
        for header in (side.sheet.layout[side.value_column].header for side in (old, new))
    )
    if not (old_words <= new_words or new_words <= old_words):
        yield Difference(
            f"the qualification's values are called {old.value_column!r} and the new ones "
            f"{new.value_column!r}; check that they are one property",
            is_a_doubt=True,
        )


def _are_the_same_labels(old: _LabelColumn, new: _LabelColumn) -> bool:
    if old.numbers is not None and new.numbers is not None:
        return set(old.numbers) == set(new.numbers)
    old_texts, new_texts = ({folded(t).replace(" ", "") for t in c.distinct} for c in (old, new))
    identity = identities([*old_texts, *new_texts])
    return {identity[text] for text in old_texts} == {identity[text] for text in new_texts}


def _describes_the_test(old: _LabelColumn, new: _LabelColumn) -> bool:
    if old.holds_dates or old.seldom_repeats:
        return False
    # A qualification spans several lots and days, so what it holds constant is its test.
    if len(old.distinct) == 1:
        return True
    if old.separates_the_values or new.separates_the_values:
        return True
    # What varies among the new specimens to no effect is an outcome, or a panel.
    return len(new.distinct) == 1 and not old.is_a_series


def _measurement_difference(name: str, old: Floats, new: Floats) -> Iterator[Difference]:
    """Such as a thickness or a temperature, which is never the same twice."""
    are_ids = len(set(old)) == len(old) and (old == old.round()).all()
    are_apart = old.max() < new.min() or new.max() < old.min()
    if are_apart and not are_ids and abs(new.mean() - old.mean()) > _CLOSE * abs(old.mean()):
        yield Difference(
            Message(
                f"column {name!r} is about {old.mean():.4g} in the qualification and "
                f"{new.mean():.4g} in the new specimens; give ",
                Option("thickness", name),
                " if it is a thickness to normalise by, or ",
                Option("ignore", name),
                " if it doesn't matter",
            ),
            is_a_doubt=True,
        )


def _are_readings(numbers: Floats) -> bool:
    """Settings are few and far apart, or whole numbers."""
    are_close = np.ptp(numbers) < 2 * _CLOSE * abs(numbers.mean())
    has_fractions = (numbers != numbers.round()).any()
    return bool(has_fractions and (are_close or len(set(numbers)) > _MOST_SETTINGS))


def _some_labels(column: _LabelColumn) -> str:
    return some_of(list(map(repr, column.distinct)))


def _label_difference(name: str, old: _LabelColumn, new: _LabelColumn) -> Iterator[Difference]:
    if old.numbers is not None and new.numbers is not None:
        are_readings = _are_readings(np.concatenate([old.numbers, new.numbers]))
        if are_readings or old.seldom_repeats or new.seldom_repeats:
            yield from _measurement_difference(name, old.numbers, new.numbers)
            return
    harmless = Message(Option("ignore", name), " if that column doesn't matter")
    each_alone = Message(Option("by", name), " to judge each alone")
    if _are_the_same_labels(old, new):
        if old.separates_the_values and not (old.seldom_repeats or old.holds_dates):
            yield Difference(
                f"column {name!r} divides both sides into tests ({_some_labels(old)}), whose "
                "differences would widen the limits",
                (each_alone, harmless),
            )
        return
    if not _describes_the_test(old, new):
        return
    remedies: list[Part] = []
    if set(new.distinct) < set(old.distinct):
        part = Option("qualification_where", f"{name}={','.join(new.distinct)}")
        remedies.append(Message(part, " for that part of it"))
    elif set(new.distinct) & set(old.distinct):
        remedies.append(each_alone)
    yield Difference(
        f"column {name!r} says {_some_labels(old)} in the qualification, but "
        f"{_some_labels(new)} in the new specimens",
        (*remedies, harmless),
    )


def _settings(side: FileRows, names: Iterable[str]) -> dict[str, _LabelColumn]:
    """Those of the columns that say one thing throughout, which is no date."""
    columns = {name: side.labels(name) for name in names}
    return {
        name: column
        for name, column in columns.items()
        if column and len(column.distinct) == 1 and not column.holds_dates
    }


def _unmatched_difference(
    old: dict[str, _LabelColumn], new: dict[str, _LabelColumn]
) -> Iterator[Difference]:
    """Settings under headers that only one side has may be one column by two names."""

    def unmatched(own: dict[str, _LabelColumn], others: Collection[_LabelColumn]) -> list[str]:
        return [
            f"{name!r} ({_some_labels(column)})"
            for name, column in own.items()
            if any((column.numbers is None) == (other.numbers is None) for other in others)
            and not any(_are_the_same_labels(column, other) for other in others)
        ]

    of_old, of_new = unmatched(old, new.values()), unmatched(new, old.values())
    if of_old and of_new:
        yield Difference(
            f"only the qualification has {some_of(of_old)}, and only the new specimens have "
            f"{some_of(of_new)}; check that they are one test, and use one header in both files",
            is_a_doubt=True,
        )


def differences(old: FileRows, new: FileRows, apart_from: Collection[str]) -> Iterator[Difference]:
    """`apart_from` are the keys of the columns that the user has chosen to differ."""
    yield from _unit_difference(old, new)
    yield from _header_difference(old, new)
    old_names, new_names = old.label_columns(apart_from), new.label_columns(apart_from)
    for shared in [each for each in new_names if each in old_names]:
        name = new_names.pop(shared)
        old_labels, new_labels = old.labels(old_names.pop(shared)), new.labels(name)
        if old_labels and new_labels:
            yield from _label_difference(name, old_labels, new_labels)
    yield from _unmatched_difference(
        _settings(old, old_names.values()), _settings(new, new_names.values())
    )
