"""The examples of the papers, and some generated ones, as tables and as files."""

from pathlib import Path

from censtat.files.read import read
from censtat.support.arguments import choice
from censtat.support.table import Table

__all__ = [
    "bins",
    "camber",
    "camber_stopped",
    "coupons",
    "fatigue",
    "glue_bond",
    "inserts",
    "laminate",
    "names",
    "path",
    "plant_setup",
    "plant_week",
    "pull_off",
    "pull_off_stopped",
    "returns",
]

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(file.stem for file in _FOLDER.glob("*.csv"))


def path(name: str) -> Path:
    """The CSV file of an example."""
    return _FOLDER / f"{choice(name, 'name', names())}.csv"


def _load(name: str) -> Table:
    return Table(read(path(name)))


def inserts() -> Table:
    """Simulated strengths (lbf) of the two inserts in each of 20 coupons.

    From an article on basis values for censored data, which draws them from N(1000, 100²).
    """
    return _load("inserts")


def coupons() -> Table:
    """What a test of the `inserts` records: the weaker of each coupon's two."""
    return _load("coupons")


def glue_bond() -> Table:
    """Bond strengths in 25 subgroups of 5, proof-tested to 10 (Steiner & MacKay, 2000)."""
    return _load("glue_bond")


def camber() -> Table:
    """Substrate camber in a 2⁶⁻² design with 4 replicates (Montgomery; Yang & Tong, 2006)."""
    return _load("camber")


def camber_stopped() -> Table:
    """`camber` as Yang and Tong censor it: each run stops at its third value."""
    return _load("camber_stopped")


def pull_off() -> Table:
    """Pull-off force in an L9 array with 8 replicates (Byrne & Taguchi; Yang & Tong, 2006)."""
    return _load("pull_off")


def pull_off_stopped() -> Table:
    """`pull_off` as Yang and Tong censor it: each run stops at its sixth value."""
    return _load("pull_off_stopped")


def bins() -> Table:
    """Exact and "at most" counts in ten bins (Beauzamy, 2013)."""
    return _load("bins")


def plant_setup() -> Table:
    """Generated: sixty days of four characteristics, two of them censored."""
    return _load("plant_setup")


def plant_week() -> Table:
    """Generated: the five days after `plant_setup`, in which a tool wears."""
    return _load("plant_week")


def fatigue() -> Table:
    """Generated: lives of 30 specimens at five stresses, stopped at three million cycles."""
    return _load("fatigue")


def returns() -> Table:
    """Generated: failures among 1,300 units in the field, of four ages."""
    return _load("returns")


def laminate() -> Table:
    """Generated: strengths (MPa) of a 16-ply laminate, from three batches in three conditions."""
    return _load("laminate")
