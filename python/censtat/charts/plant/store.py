"""The plant's SQLite file. Whatever is done inside `opened` happens wholly or not at all.

A day's work touches each characteristic's state (the table `standing`) and adds its `points`, whose
key leads straight to any earlier subgroup with the same label. So its cost doesn't grow with the
history.
"""

import json
import math
import os
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from censtat import _core
from censtat.charts.chart import Chart, Phase
from censtat.charts.design import BLANKS
from censtat.charts.memory import MemoryChart, Statistics
from censtat.charts.monitoring.repeats import Charted, Key
from censtat.charts.monitoring.timestamps import Timestamps
from censtat.charts.storage import design_from, phase_from, stored_design, stored_phase
from censtat.charts.weights import Subgroups
from censtat.data.labels import label_array
from censtat.errors import InputError
from censtat.support.arguments import Array, Integers
from censtat.support.storage import refuse_newer
from censtat.support.table import Table, jsonable

VERSION = 1
_APPLICATION = int.from_bytes(b"cens", "big")
_LONGEST_WAIT = 3600
# Older SQLite takes 999 values at most.
_ROWS_TO_A_STATEMENT = 80
_SCHEMA = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE characteristics (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, design TEXT NOT NULL, lsl REAL, usl REAL);
CREATE TABLE standing (
    id INTEGER PRIMARY KEY, n_points, latest_start, next_number, "drop", rise,
    latest_label, latest_moment, status, n_signals, last_signal);
CREATE TABLE points (
    id INTEGER, identity, position INTEGER, subgroup, fingerprint, n, n_censored, xbar, s,
    "drop", rise, flags, PRIMARY KEY (id, identity, position)) WITHOUT ROWID;
CREATE TABLE phases (id INTEGER NOT NULL, phase TEXT NOT NULL);
CREATE TABLE files (sha256 TEXT PRIMARY KEY, time TEXT NOT NULL) WITHOUT ROWID
"""
_NUMBERS = ("fingerprint", "n", "n_censored", "xbar", "s", "drop", "rise")
# The bits of a point's flags, from the lowest.
_FLAGS = ("signal", "xbar_signal", "s_signal", "excluded", "monitored")

# In the order in which a plant's status lists them.
ChartStatus: TypeAlias = Literal["signal", "ok", "reset", "not monitored"]
StoredLabel: TypeAlias = int | str
_Fact = TypeVar("_Fact")


class ChartState(NamedTuple):
    """All that the next run needs to know of a characteristic's history."""

    n_points: int = 0
    # The number of points before those of its latest run.
    latest_start: int = 0
    next_number: int = 1
    drop: float = 0.0
    rise: float = 0.0
    latest_label: StoredLabel | None = None
    latest_moment: float | None = None
    status: ChartStatus = "not monitored"
    n_signals: int = 0
    last_signal: StoredLabel | None = None


class Characteristic(NamedTuple):
    id: int
    name: str
    # Without points, but with its running statistic.
    chart: Chart
    lsl: float | None
    usl: float | None
    state: ChartState


def _marks(number: int) -> str:
    return ", ".join("?" * number)


def stored_labels(labels: Array) -> list[StoredLabel]:
    """Whole numbers and texts stay as they are, and other labels become texts."""
    if labels.dtype.kind in "iU":
        return list(labels.tolist())
    return [label if type(label) in (int, str) else str(label) for label in jsonable(labels)]


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._run, self._run_many = connection.execute, connection.executemany

    def fact(self, name: str, default: _Fact) -> _Fact:
        row = self._run("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        found: _Fact = json.loads(row[0]) if row else default
        return found

    def save_fact(self, name: str, value: object) -> None:
        self._run("REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))

    def first_seen(self, sha256: str, now: str) -> str | None:
        """When a file was first taken in, or None if that is now."""
        row = self._run("SELECT time FROM files WHERE sha256 = ?", (sha256,)).fetchone()
        self._run("INSERT OR IGNORE INTO files VALUES (?, ?)", (sha256, now))
        return str(row[0]) if row else None

    def names(self) -> list[str]:
        return [name for (name,) in self._run("SELECT name FROM characteristics ORDER BY id")]

    def characteristics(self, name: str | None = None) -> dict[str, Characteristic]:
        """All of them, or the one that is named."""
        query = "SELECT * FROM characteristics JOIN standing USING (id)"
        rows = self._run(query) if name is None else self._run(f"{query} WHERE name = ?", (name,))
        found = {}
        for number, own_name, design, lsl, usl, *rest in rows:
            chart: Chart = design_from(json.loads(design))
            state = ChartState(*rest)
            if isinstance(chart, MemoryChart):
                chart = replace(chart, statistics=Statistics(state.drop, state.rise))
            found[own_name] = Characteristic(number, own_name, chart, lsl, usl, state)
        return found

    def next_id(self) -> int:
        return int(self._run("SELECT coalesce(max(id), 0) + 1 FROM characteristics").fetchone()[0])

    def save_designs(self, changed: Sequence[Characteristic]) -> None:
        rows = ((c.id, c.name, json.dumps(stored_design(c.chart)), c.lsl, c.usl) for c in changed)
        self._run_many("REPLACE INTO characteristics VALUES (?, ?, ?, ?, ?)", rows)

    def save_states(self, changed: Sequence[Characteristic]) -> None:
        rows = ((each.id, *each.state) for each in changed)
        self._run_many(
            f"REPLACE INTO standing VALUES ({_marks(1 + len(ChartState._fields))})", rows
        )

    def add_phase(self, number: int, phase: Phase) -> None:
        self._run("INSERT INTO phases VALUES (?, ?)", (number, json.dumps(stored_phase(phase))))

    def add_points(
        self, ids: Integers, positions: Integers, points: Table, timestamps: Timestamps
    ) -> None:
        flags = sum(points[name].astype(np.int64) << bit for bit, name in enumerate(_FLAGS))
        columns = {
            "id": ids.tolist(),
            "identity": timestamps.identity.tolist(),
            "position": positions.tolist(),
            "subgroup": stored_labels(points["subgroup"]),
            "flags": np.asarray(flags).tolist(),
        }
        # SQLite keeps NaN as NULL, which a column that is left out gets for nothing.
        filled = (name for name in _NUMBERS if not np.isnan(points[name]).all())
        columns |= {f'"{name}"': points[name].tolist() for name in filled}
        width, cells = len(columns), [None] * (len(columns) * len(ids))
        for place, column in enumerate(columns.values()):
            cells[place::width] = column
        # Many rows to a statement take about half as long as one each. OR FAIL spares SQLite a
        # journal for each statement: an error undoes the whole run anyway.
        for start in range(0, len(cells), _ROWS_TO_A_STATEMENT * width):
            part = cells[start : start + _ROWS_TO_A_STATEMENT * width]
            rows = ", ".join([f"({_marks(width)})"] * (len(part) // width))
            self._run(f"INSERT OR FAIL INTO points ({', '.join(columns)}) VALUES {rows}", part)

    def _points(self, number: int, start: int) -> Table:
        names = ", ".join(f'"{name}"' for name in ("subgroup", *_NUMBERS, "flags"))
        query = f"SELECT {names} FROM points WHERE id = ? AND position >= ? ORDER BY position"
        labels, *numbers, flags = zip(*self._run(query, (number, start)), strict=True)
        columns = {"subgroup": label_array(list(labels), "subgroup")}
        for name, cells in zip(_NUMBERS, numbers, strict=True):
            is_whole = name in ("fingerprint", "n", "n_censored")
            columns[name] = np.array(cells, dtype=np.int64 if is_whole else float)
        columns |= {name: np.array(flags) >> bit & 1 == 1 for bit, name in enumerate(_FLAGS)}
        return Table(columns | {"statistic": np.fmax(columns["drop"], columns["rise"])})

    def whole_chart(self, own: Characteristic, earlier_points: int | None) -> Chart:
        """With its latest points, and all or the given number of those before them."""
        latest_start = own.state.latest_start
        start = 0 if earlier_points is None else max(latest_start - max(earlier_points, 1), 0)
        points = self._points(own.id, start)
        rows = self._run("SELECT phase FROM phases WHERE id = ? ORDER BY rowid", (own.id,))
        phases = [phase_from(json.loads(text)) for (text,) in rows]
        phases = [p._replace(start=p.start - start) for p in phases if p.start >= start]
        designs = [own.chart, *(phase.earlier for phase in phases if phase.earlier)]
        ever_used = dict.fromkeys(name for design in designs for name in design.point_columns)
        split = latest_start - start
        return replace(
            own.chart,
            history=Table({name: points[name][:split] for name in ever_used}),
            points=Table({name: points[name][split:] for name in own.chart.point_columns}),
            fingerprints=points["fingerprint"],
            phases=tuple(phases),
        )

    def charted(self, number: int, identity: object) -> list[Charted]:
        query = (
            "SELECT fingerprint, n, xbar, s, flags & 1 FROM points WHERE id = ? AND identity = ?"
        )
        return list(map(Charted._make, self._run(query, (number, identity))))


class StoreLedger:
    """What some of a store's characteristics have charted."""

    def __init__(self, store: Store, owners: Sequence[Characteristic]) -> None:
        self.store, self.owners = store, owners
        self.date_examples: list[str] = store.fact("date examples", [])

    def latest_moment(self, owner: int) -> float:
        moment = self.owners[owner].state.latest_moment
        return math.nan if moment is None else moment

    def charted(self, subgroups: Subgroups, timestamps: Timestamps) -> Mapping[Key, list[Charted]]:
        found = defaultdict(list)
        for owner, identity in set(
            zip(subgroups.owner.tolist(), timestamps.identity.tolist(), strict=True)
        ):
            if identity != "" and (earlier := self.store.charted(self.owners[owner].id, identity)):
                found[owner, identity] = earlier
        return found


def all_columns(chart: Chart) -> Table:
    """A whole chart's points, with the columns of every kind of chart."""
    points = chart.arrivals()
    columns = {name: np.full(points.n_rows, blank) for name, blank in BLANKS.items()} | dict(points)
    for rows, design in chart.designs():
        if design.has_memory and design.watch != "both":
            side = "drop" if design.watch == "lower" else "rise"
            columns[side] = columns[side].copy()
            columns[side][rows] = points["statistic"][rows]
    return Table(columns | {"fingerprint": chart.fingerprints})


def _when_free(connection: sqlite3.Connection, statement: str) -> None:
    """Waits for other runs in short spells, since Ctrl-C can't interrupt SQLite's own wait."""
    deadline = time.monotonic() + _LONGEST_WAIT
    while True:
        try:
            connection.execute(statement)
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise


def _check_or_create(connection: sqlite3.Connection, path: str, may_create: bool) -> None:
    (application,), (version,), (n_tables,) = (
        connection.execute(query).fetchone()
        for query in (
            "PRAGMA application_id",
            "PRAGMA user_version",
            "SELECT count(*) FROM sqlite_master",
        )
    )
    if application == _APPLICATION:
        refuse_newer(path, version, VERSION)
        return
    if n_tables:
        raise InputError(f"{path} is not a censtat plant")
    if not may_create:
        raise InputError(f"{path} holds no plant yet; set one up first")
    for statement in _SCHEMA.split(";"):
        connection.execute(statement)
    connection.execute(f"PRAGMA application_id = {_APPLICATION}")
    connection.execute(f"PRAGMA user_version = {VERSION}")
    Store(connection).save_fact("created by", _core.__version__)


@contextmanager
def opened(path: str, mode: Literal["read", "write", "create"]) -> Iterator[Store]:
    """One transaction. With "create", the store may be new."""
    if mode != "create" and not os.path.exists(path):
        raise InputError(f"there is no plant at {path}; set one up first")
    address = f"{Path(path).absolute().as_uri()}?mode={'rwc' if mode == 'create' else 'rw'}"
    try:
        with closing(sqlite3.connect(address, uri=True, timeout=1, isolation_level=None)) as link:
            _when_free(link, "BEGIN" if mode == "read" else "BEGIN IMMEDIATE")
            _when_free(link, "SELECT count(*) FROM sqlite_master")
            _check_or_create(link, path, mode == "create")
            yield Store(link)
            _when_free(link, "COMMIT")
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB":
            raise InputError(f"{path} is not a censtat plant") from None
        raise InputError(f"can't use {path} ({error}); nothing in it was changed") from error


def names_in(path: str) -> list[str]:
    if not os.path.exists(path) or not os.path.getsize(path):
        return []
    with opened(path, "create") as store:
        return store.names()
