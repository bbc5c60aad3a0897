"""Subgroups that are charted already, as when a file is fed twice or grows from day to day."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from censtat.charts.monitoring.timestamps import Identity, Timestamps, date_examples, is_dated
from censtat.charts.process import Process
from censtat.charts.weights import Subgroups
from censtat.support.arguments import Flags, Integers
from censtat.support.table import Table

# An owner, and the identity of a label.
Key: TypeAlias = tuple[int, Identity]


class Charted(NamedTuple):
    # 0 if the subgroup was stored without one; its statistics then stand in for it.
    fingerprint: int
    n: int
    xbar: float
    s: float | None
    signalled: bool


class Ledger(Protocol):
    """What has been charted so far."""

    @property
    def date_examples(self) -> list[str]: ...

    def latest_moment(self, owner: int) -> float:
        """NaN if no label has a date."""

    def charted(self, subgroups: Subgroups, timestamps: Timestamps) -> Mapping[Key, list[Charted]]:
        """The earlier subgroups that have the same owner and label as one of these."""


class TableLedger:
    """What one chart has charted."""

    def __init__(self, points: Table, fingerprints: Integers) -> None:
        self.points, self.fingerprints = points, fingerprints
        self.date_examples = date_examples(self.points["subgroup"][-1000:].tolist())

    @cached_property
    def timestamps(self) -> Timestamps:
        return Timestamps.of(self.points["subgroup"])

    def latest_moment(self, owner: int) -> float:
        return float(np.fmax.reduce(self.timestamps.moment, initial=np.nan))

    def charted(self, subgroups: Subgroups, timestamps: Timestamps) -> dict[Key, list[Charted]]:
        known, wanted = self.timestamps.identity, timestamps.identity
        if object in (known.dtype, wanted.dtype):
            is_wanted = np.fromiter(map(set(wanted.tolist()).__contains__, known.tolist()), bool)
        else:
            is_wanted = np.isin(known, wanted)
        columns = [self.fingerprints, *(self.points[name] for name in ("n", "xbar", "s", "signal"))]
        rows = zip(*(column[is_wanted].tolist() for column in columns), strict=True)
        found = defaultdict(list)
        for identity, row in zip(known[is_wanted].tolist(), rows, strict=True):
            found[0, identity].append(Charted(*row))
        return found


class Repeats(NamedTuple):
    """One entry for each subgroup."""

    is_repeat: Flags
    signalled_before: Flags
    # Its date or number is charted already, but with other values.
    is_changed: Flags


def _is_the_same(earlier: Charted, subgroups: Subgroups, place: int, process: Process) -> bool:
    if earlier.fingerprint:
        return bool(earlier.fingerprint == subgroups.fingerprint[place])
    xbar, s = process.in_units(subgroups.least_mean[place]), subgroups.least_sd[place]
    close = 1e-9 * process.sigma
    has_the_same_s = earlier.n == 1 or abs((earlier.s or 0) - process.sigma * s) <= close
    has_the_same_mean = math.isclose(earlier.xbar, xbar, rel_tol=1e-12, abs_tol=close)
    return bool(earlier.n == subgroups.n[place] and has_the_same_mean and has_the_same_s)


def _places_to_look_at(
    subgroups: Subgroups, timestamps: Timestamps, charted: Mapping[Key, list[Charted]]
) -> list[tuple[int, Key]]:
    """The subgroups whose label is charted, or comes twice among these, as from two files."""
    identity, owner = timestamps.identity, subgroups.owner
    is_rising = identity.dtype != object and ((np.diff(identity) > 0) | (np.diff(owner) > 0)).all()
    if is_rising and not charted:
        return []
    keys = list(zip(owner.tolist(), identity.tolist(), strict=True))
    times = Counter(keys)
    return [
        (place, key)
        for place, key in enumerate(keys)
        if key[1] != "" and (key in charted or times[key] > 1)
    ]


def find_repeats(
    processes: Sequence[Process], subgroups: Subgroups, timestamps: Timestamps, ledger: Ledger
) -> Repeats:
    """Numbers may be reused as words are, such as shifts 1 to 3, and wholly censored subgroups
    look alike. So numbers count as repeats only if at least half of the known ones are charted
    just once, and with the same values.
    """
    found = Repeats(*np.zeros((3, len(subgroups.n)), dtype=bool))
    charted = {key: list(known) for key, known in ledger.charted(subgroups, timestamps).items()}
    numbered: dict[int, list[int]] = defaultdict(list)
    votes: Counter[int] = Counter()
    for place, key in _places_to_look_at(subgroups, timestamps, charted):
        (owner, identity), earlier = key, charted.setdefault(key, [])
        same = [each for each in earlier if _is_the_same(each, subgroups, place, processes[owner])]
        if earlier and not is_dated(identity):
            numbered[owner].append(place)
            votes[owner] += 1 if same and len(earlier) == 1 else -1
        found.is_repeat[place], found.is_changed[place] = bool(same), bool(earlier and not same)
        found.signalled_before[place] = any(each.signalled for each in same)
        if not same:
            earlier.append(Charted(int(subgroups.fingerprint[place]), 0, 0.0, None, False))
    for owner, places in numbered.items():
        if votes[owner] < 0:
            for column in found:
                column[places] = False
    return found
