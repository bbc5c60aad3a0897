"""What a subgroup's label says of its place in time: a date, a number, or nothing."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import NamedTuple, TypeAlias

import numpy as np

from censtat.data.dates import dates_of
from censtat.data.groups import group
from censtat.data.labels import plain_form
from censtat.support.arguments import Array, Flags, Floats, Integers

# The same for all spellings of a label, and "" for a reusable word such as "night".
Identity: TypeAlias = int | str

_DATED = "@"
_DATE_IN_A_LABEL = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}")
_WHOLE = re.compile(r"(-?\d{1,15})(\.0)?")
_MOST_EXAMPLES = 60


def is_dated(identity: Identity) -> bool:
    return isinstance(identity, str) and identity.startswith(_DATED)


def _text(label: object) -> str:
    return label.isoformat() if isinstance(label, date) else plain_form(str(label))


def _standard_moment(text: str) -> datetime | None:
    if re.match(r"\d{4}-\d\d-\d\d([T ]\d\d:|$)", text):
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
            return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    return None


def _timestamp(text: str, dates: dict[str, datetime]) -> tuple[Identity, float]:
    moment, rest = _standard_moment(text) or dates.get(text), ""
    if not moment and (part := _DATE_IN_A_LABEL.search(text)):
        moment, rest = dates.get(part[0]), text.replace(part[0], "", 1)
    if moment:
        return f"{_DATED}{moment.isoformat()}{rest}", moment.replace(tzinfo=UTC).timestamp()
    if whole := _WHOLE.fullmatch(text):
        return int(whole[1]), np.nan
    return text.lstrip(_DATED) if re.search(r"\d", text) else "", np.nan


class Timestamps(NamedTuple):
    """One entry for each label."""

    identity: Array
    # In seconds, and NaN if the label has no date.
    moment: Floats

    @classmethod
    def of(cls, labels: Array, earlier: Sequence[object] = ()) -> "Timestamps":
        """`earlier` labels help to settle whether 03/04/2025 is in March or in April."""
        if labels.dtype.kind in "iu" or not len(labels):
            return cls(labels, np.full(len(labels), np.nan))
        distinct = group(labels)
        texts = list(map(_text, distinct.labels))
        unsettled = [text for text in [*texts, *map(_text, earlier)] if not _standard_moment(text)]
        dates = dates_of([*unsettled, *_DATE_IN_A_LABEL.findall("\n".join(unsettled))])
        identities, moments = zip(*(_timestamp(text, dates) for text in texts), strict=True)
        codes = distinct.codes()
        return cls(np.array(identities, dtype=object)[codes], np.array(moments)[codes])

    def take(self, rows: Integers | Flags) -> "Timestamps":
        return Timestamps(self.identity[rows], self.moment[rows])

    def order(self, blocks: Integers) -> Integers | None:
        """The order by block and then by date; None if the labels are in it already."""
        later = np.diff(self.moment)
        steps = np.diff(blocks)
        if (steps >= 0).all() and not ((steps == 0) & (later < 0)).any():
            return None
        return np.lexsort((self.moment, blocks))


def date_examples(labels: Sequence[object]) -> list[str]:
    """The latest few labels, to be given as the `earlier` ones of a later run."""
    texts = dict.fromkeys(label for label in labels if isinstance(label, str))
    return list(texts)[-_MOST_EXAMPLES:]
