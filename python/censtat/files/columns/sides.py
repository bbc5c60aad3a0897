"""The side of a bare "censored": right to engineers, and left to chemists."""

from typing import NamedTuple

import numpy as np

from censtat.errors import InputError
from censtat.files.columns.column_names import Quantity
from censtat.files.columns.words import Meaning
from censtat.files.log import ReadingLog
from censtat.files.screens.evidence import chance_of_sharing_levels
from censtat.support.arguments import Flags, Floats, Integers
from censtat.support.messages import Message, Option

LEFT_OR_RIGHT = Message(
    "give ", Option("censoring", "left"), " for non-detects, or ", Option("censoring", "right")
)
_CHOOSE = Message(LEFT_OR_RIGHT, " for survivors")


class Flagged(NamedTuple):
    """Finite values, of which some are flagged, and what else is known of them."""

    values: Floats
    flagged: Flags
    groups: Integers
    measures: Quantity | None
    has_detection_limits: bool

    def _extremes(self, rows: Flags, sign: int) -> Floats:
        """Each group's highest value among the rows, or with a sign of −1 its lowest."""
        found = np.full(self.groups.max() + 1, -np.inf)
        np.maximum.at(found, self.groups[rows], sign * self.values[rows])
        return sign * found

    def lie_on_top(self) -> bool:
        lowest, highest_other = self._extremes(self.flagged, -1), self._extremes(~self.flagged, 1)
        return bool((lowest >= highest_other).all() and not self.flagged.all())

    def share_of_others_below(self) -> float:
        """The chance that a flagged value exceeds another one of its group."""
        # Ranks that run on from group to group let one search serve all groups.
        distinct, places = np.unique(self.values, return_inverse=True)
        keys = self.groups.astype(np.int64) * len(distinct) + places
        others, own = np.sort(keys[~self.flagged]), keys[self.flagged]
        group_starts = own - places[self.flagged]
        first, end = (np.searchsorted(others, group_starts + n) for n in (0, len(distinct)))
        below = (np.searchsorted(others, own) + np.searchsorted(others, own, "right")) / 2 - first
        n_pairs = (end - first).sum()
        return float(below.sum() / n_pairs) if n_pairs else 0.5

    def repeat_their_levels(self) -> bool:
        return bool(3 * len(np.unique(self.values[self.flagged])) <= 2 * self.flagged.sum())

    def sit_on_few_levels(self) -> bool:
        """Whether they repeat their levels more than the other values do."""
        chance = chance_of_sharing_levels(self.values, self.flagged)
        return self.repeat_their_levels() and chance < 0.05


def _sign_of_non_detects(data: Flagged) -> str | None:
    if data.share_of_others_below() <= 0.25:
        return "sit at the bottom of the data"
    if data.measures == "concentration":
        return "are concentrations"
    if data.has_detection_limits:
        return "come with a column of limits"
    if data.sit_on_few_levels():
        return "sit on a few shared levels among the others"
    return None


def bare_side(name: str, data: Flagged, log: ReadingLog) -> Meaning:
    """Right, unless there are signs of non-detects; then the user must say."""
    subject = f"the values that column {name!r} calls censored"
    if not data.flagged.any() or data.lie_on_top():
        return Meaning.RIGHT
    if data.measures in ("life", "load"):
        # A pollutant's load and a cycle threshold go by such names too.
        lie_low = data.share_of_others_below() <= 0.25
        if data.has_detection_limits or (lie_low and data.sit_on_few_levels()):
            raise InputError(f"{subject} {_sign_of_non_detects(data)}, like non-detects; ", _CHOOSE)
        if lie_low and (data.repeat_their_levels() or data.measures == "load"):
            log.warn(f"{subject} are taken as survivors, but lie low; ", _CHOOSE)
        return Meaning.RIGHT
    if sign := _sign_of_non_detects(data):
        raise InputError(f"{subject} {sign}, like non-detects; ", _CHOOSE)
    log.warn(f"{subject} are taken to be exceeded, though nothing shows their side; ", _CHOOSE)
    return Meaning.RIGHT
