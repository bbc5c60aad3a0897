"""Which batches count toward the minimum that certifies a value."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from censtat.data.dataset import Dataset
from censtat.data.labels import plain_form
from censtat.support.arguments import Integers
from censtat.support.table import shown
from censtat.support.text import some_of

_MISSING = {"", "na", "nan", "none", "null", "unknown"}
# Such as 7, L-1042, b, AC or III.
_CODE = re.compile(r".*\d.*|[^\W\d]|[A-Z]{2}|[IVX]+")


class BatchCount(NamedTuple):
    counted: int
    # Why each of the others doesn't count.
    left_out: tuple[str, ...] = ()

    def __str__(self) -> str:
        others = f" (not counting {some_of(self.left_out, 3)})" if self.left_out else ""
        return f"{self.counted}{others}"


def _says_missing(label: str) -> bool:
    """A label of crossed columns does so if any of its parts does."""
    parts = (re.sub(r"[\W_]", "", part).casefold() for part in label.split(", "))
    return "?" in label or not _MISSING.isdisjoint(parts)


def _nameless(labels: Sequence[str]) -> set[str]:
    """Where batches go by codes, a word in any language is a remark and not a name."""
    missing = set(filter(_says_missing, labels))
    codes = set(filter(_CODE.fullmatch, labels)) - missing
    words = set(labels) - missing - codes
    return missing | words if len(codes) >= max(len(words), 2) else missing


def specimen_counts(data: Dataset) -> Integers:
    """The specimens in each row. The row of a specimen's other sites has none."""
    sample = data.sample
    is_a_specimen = np.arange(len(sample.lower)) % sample.censoring.rows_per_value == 0
    return np.where(is_a_specimen, sample.count, 0)


def count_batches(data: Dataset) -> BatchCount:
    """A batch counts if it has a name and two specimens. The others' values are still used."""
    if "batch" not in data.labels and data.origin.columns is None:
        return BatchCount(0)
    groups = data.groups("batch")
    sizes = np.bincount(groups.codes(), specimen_counts(data))
    labels = [plain_form(shown(label)) for label in groups.labels[sizes > 0]]
    nameless = _nameless(labels)
    left_out = tuple(
        f"{label!r}, which {'names no batch' if label in nameless else 'has one specimen'}"
        for label, size in zip(labels, sizes[sizes > 0], strict=True)
        if label in nameless or size == 1
    )
    return BatchCount(len(labels) - len(left_out), left_out)
