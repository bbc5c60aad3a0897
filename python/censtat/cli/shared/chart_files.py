"""The files of saved charts, and the check that saving one erases no other run's history."""

import os
import re
import zlib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Annotated
from urllib.parse import quote, unquote

import numpy as np

from censtat.charts.chart import Chart
from censtat.charts.storage import load_chart
from censtat.cli.shared.analysis import Outcomes
from censtat.cli.shared.console import note
from censtat.errors import InputError, NewerFormatError
from censtat.support.arguments import Help
from censtat.support.text import counted


@dataclass(frozen=True)
class Saving:
    save: Annotated[str | None, Help("Write the chart as JSON, for censtat monitor.", "FILE")] = (
        None
    )
    replace: Annotated[bool, Help("Let --save erase the history in that file.")] = False


def charts_among(outcomes: Outcomes[Chart]) -> dict[Hashable, Chart]:
    return {label: chart for label, chart in outcomes.items() if isinstance(chart, Chart)}


def note_saved(paths: list[str]) -> None:
    if paths:
        note(f"wrote {paths[0]}" + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else ""))


def label_in(path: str, prefix: str) -> str:
    """The group that a saved chart's file is named for."""
    stem = os.path.splitext(os.path.basename(path))[0].removeprefix(prefix)
    return unquote(re.sub(r"~[0-9a-f]{8}$", "", stem))


class ChartFiles:
    """With --by, each group's chart has a file of its own, such as glue-A.json for glue.json.

    Windows and macOS take names that differ only in case for one, so such twins get a suffix.
    """

    def __init__(self, path: str) -> None:
        self.path = path
        self.folder, name = os.path.split(path)
        self.stem, self.ending = os.path.splitext(name)
        self.names = set(
            os.listdir(self.folder or ".") if os.path.isdir(self.folder or ".") else ()
        )
        self.folded = {name.casefold() for name in self.names}

    def path_for(self, label: object) -> str:
        if label is None:
            return self.path
        start = f"{self.stem}-{quote(str(label), safe='')}"
        plain = start + self.ending
        apart = f"{start}~{zlib.crc32(str(label).encode()):08x}{self.ending}"
        has_a_twin = plain not in self.names and plain.casefold() in self.folded
        name = apart if apart in self.names or has_a_twin else plain
        self.names.add(name)
        self.folded.add(name.casefold())
        return os.path.join(self.folder, name)

    def others(self, labels: Iterable[object]) -> list[str]:
        """The labels of the saved charts that are none of these."""
        own = {os.path.basename(self.path_for(label)) for label in labels}
        start = f"{self.stem}-"
        return [
            label_in(name, start)
            for name in sorted(self.names - own)
            if name.startswith(start) and name.endswith(self.ending)
        ]


def monitored_chart_at(path: str) -> Chart | None:
    """The chart in a file, if it has history that no setup file could give back."""
    if not os.path.isfile(path):
        return None
    try:
        chart = load_chart(path)
    except NewerFormatError:
        raise
    except InputError:
        return None
    return chart if chart.phases or chart.arrivals()["monitored"].any() else None


def refuse_losing_work(path: str, chart: Chart) -> None:
    """The file's chart must be the start of the one that replaces it."""
    if (there := monitored_chart_at(path)) is None:
        return
    old, new = there.arrivals(), chart.arrivals()
    goes_on = np.array_equal(old["xbar"], new["xbar"][: old.n_rows])
    if not goes_on or len(chart.phases) < len(there.phases):
        work = counted(int(old["monitored"].sum()), "monitored subgroup")
        raise InputError(
            f"nothing was saved: {path} holds other work ({work}), which would be lost; "
            f"monitor from {path} to go on from it, or give --replace"
        )
