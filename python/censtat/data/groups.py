"""Rows gathered by label, in order of first appearance."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from censtat.data.sample import Sample
from censtat.errors import InputError
from censtat.support.arguments import Array, Integers, as_array, plain, require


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

    def columns(self, sample: Sample) -> tuple[Array, Array, Array | None]:
        lower, upper, count = sample._columns
        gather = self.gathered
        return gather(lower), gather(upper), None if count is None else gather(count)

    def codes(self) -> Integers:
        """The number of each row's group."""
        codes = np.repeat(np.arange(len(self.labels)), self.sizes)
        if self.order is not None:
            codes[self.order] = codes.copy()
        return codes

    def rows(self) -> Iterator[tuple[Any, Integers]]:
        order = np.arange(self.starts[-1]) if self.order is None else self.order
        for label, start, end in zip(self.labels, self.starts, self.starts[1:], strict=False):
            yield plain(label), order[start:end]


def _is_present(label: Any) -> bool:
    try:
        return label is not None and bool(label == label) and hash(label) is not None
    except (TypeError, ValueError):
        return False


def as_labels(values: Any, name: str, length: int) -> Array:
    """One label a row. Missing labels are refused."""
    if isinstance(values, list | tuple) and (
        len(kinds := set(map(type, values))) > 1 or kinds == {tuple}
    ):
        # NumPy would turn 1 and "1" into the same text.
        labels = np.fromiter(values, dtype=object, count=len(values))
    else:
        labels = as_array(values, name)
    if labels.shape != (length,):
        raise InputError(f"{name} must give one label for each of the {length:,} values")
    if labels.dtype.kind in "fmM":
        require(labels == labels, name, labels, "is a missing label")
    elif labels.dtype.kind == "O" and set(map(type, labels)) != {str}:
        present = np.array([_is_present(label) for label in labels], dtype=bool)
        require(present, name, labels, "is a missing label")
    return labels


def group(labels: Array) -> Groups:
    runs = np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1], [True]]))
    heads = labels[runs[:-1]]
    if labels.dtype.kind == "O":
        seen: dict[Any, int] = {}
        codes = np.array([seen.setdefault(head, len(seen)) for head in heads])
        first = np.unique(codes, return_index=True)[1]
    elif (heads[1:] > heads[:-1]).all():
        return Groups(heads, runs, None)
    else:
        _, first, codes = np.unique(heads, return_index=True, return_inverse=True)
        codes, first = np.argsort(np.argsort(first))[codes], np.sort(first)
    if len(first) == len(heads):
        return Groups(heads, runs, None)
    codes = np.repeat(codes, np.diff(runs))
    starts = np.concatenate([[0], np.cumsum(np.bincount(codes))])
    return Groups(heads[first], starts, np.argsort(codes, kind="stable"))


def row_labels(sample: Sample, labels: Any, name: str) -> Array:
    """Labels that were given for each value, for each of the sample's rows."""
    rows, each = len(sample.lower), sample._rows_per_value
    given, sizes = len(labels) if hasattr(labels, "__len__") else None, sample._group_sizes
    if sample._table_rows and given == sample._table_rows[0]:
        labels = as_array(labels, name)[sample._table_rows[1]]
    elif sizes is not None and given == len(sizes) and not isinstance(labels, str):
        per_value = isinstance(labels, np.ndarray) and labels.ndim == 2
        if not per_value:
            return as_labels(labels, name, len(sizes)).repeat(sizes)
        labels = labels.ravel()
    found = as_labels(labels, name, rows // each)
    return found if each == 1 else found.repeat(each)


def groups_of(sample: Sample, labels: Any, name: str) -> Groups:
    """The groups that `labels` names, or else the rows of a two-dimensional sample."""
    if labels is not None:
        return group(row_labels(sample, labels, name))
    sizes = sample._group_sizes
    if sizes is None:
        raise InputError(f"give {name}= a label for each value, or pass one group a row")
    return Groups(np.arange(len(sizes)), np.concatenate([[0], np.cumsum(sizes)]), None)
