"""Rows gathered by label, in order of first appearance."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from censtat.data.sample import Columns, Sample
from censtat.support.arguments import Array, Flags, Integers, plain


class Counts(NamedTuple):
    """The units of each group, in all and by kind."""

    n: Integers
    n_exact: Integers
    n_left: Integers
    n_right: Integers
    n_interval: Integers


class Groups(NamedTuple):
    labels: Array
    # Group i is `order[starts[i]:starts[i + 1]]`; an order of None means the rows as they are.
    starts: Integers
    order: Integers | None

    @property
    def sizes(self) -> Integers:
        return np.diff(self.starts)

    def gathered(self, column: Array) -> Array:
        return column if self.order is None else column[self.order]

    def columns(self, sample: Sample) -> Columns:
        return sample.columns if self.order is None else sample.columns.take(self.order)

    def counts(self, sample: Sample) -> Counts:
        lower, upper, count = self.columns(sample)

        def units(rows: Flags) -> Integers:
            if not rows.any():
                return np.zeros(len(self.labels), dtype=np.int64)
            each = rows if count is None else rows * count
            return np.add.reduceat(each, self.starts[:-1], dtype=np.int64)

        n = self.sizes if count is None else units(np.ones(len(lower), dtype=bool))
        exact, left, right = map(units, (lower == upper, np.isinf(lower), np.isinf(upper)))
        return Counts(n, exact, left, right, n - exact - left - right)

    def codes(self) -> Integers:
        """The number of each row's group."""
        codes = np.repeat(np.arange(len(self.labels)), self.sizes)
        if self.order is not None:
            codes[self.order] = codes.copy()
        return codes

    def rows_of(self, place: int) -> Integers:
        start, end = self.starts[place], self.starts[place + 1]
        return np.arange(start, end) if self.order is None else self.order[start:end]

    def rows(self) -> Iterator[tuple[Any, Integers]]:
        order = np.arange(self.starts[-1]) if self.order is None else self.order
        for label, start, end in zip(self.labels, self.starts, self.starts[1:], strict=False):
            yield plain(label), order[start:end]


def run_starts(labels: Array) -> Integers:
    """Where each run of equal labels begins, and where the last one ends."""
    return np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1], [True]]))


def narrowed(numbers: Array) -> Array:
    """In 16 bits, if they are whole and fit. NumPy sorts those by radix, several times faster."""
    fits = (
        numbers.dtype.kind == "i" and len(numbers) and 0 <= numbers.min() <= numbers.max() < 2**16
    )
    return numbers.astype(np.uint16) if fits else numbers


def group(labels: Array) -> Groups:
    runs = run_starts(labels)
    heads = labels[runs[:-1]]
    if labels.dtype.kind == "O":
        seen: dict[Hashable, int] = {}
        codes = np.array([seen.setdefault(head, len(seen)) for head in heads])
        first = np.unique(codes, return_index=True)[1]
    elif (heads[1:] > heads[:-1]).all():
        return Groups(heads, runs, None)
    else:
        _, first, codes = np.unique(narrowed(heads), return_index=True, return_inverse=True)
        codes, first = np.argsort(np.argsort(first))[codes], np.sort(first)
    if len(first) == len(heads):
        return Groups(heads, runs, None)
    codes = np.repeat(codes, np.diff(runs))
    starts = np.concatenate([[0], np.cumsum(np.bincount(codes))])
    return Groups(heads[first], starts, np.argsort(narrowed(codes), kind="stable"))


def crossed(codes: Sequence[Integers]) -> Integers:
    """One code for each combination of codes that occurs, numbered from 0."""
    combined = codes[0]
    for more in codes[1:]:
        combined = np.unique(
            combined.astype(np.int64) * (int(more.max()) + 1) + more, return_inverse=True
        )[1]
    return combined


def joined_labels(columns: Sequence[Array]) -> Array:
    """One label for each row from several columns, such as "tension, lab 2"."""
    if len(columns) == 1:
        return columns[0]
    codes = crossed([group(column).codes() for column in columns])
    first_rows = np.unique(codes, return_index=True)[1]
    parts = [[str(plain(column[row])) for column in columns] for row in first_rows]
    names = [", ".join(part) for part in parts]
    if len(set(names)) < len(names):
        # Labels that hold commas themselves must not run together.
        names = [", ".join(repr(plain(column[row])) for column in columns) for row in first_rows]
    return np.array(names, dtype=object)[codes]
