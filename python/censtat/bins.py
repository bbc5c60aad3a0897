"""Censored counts shared out over a histogram's bins (Beauzamy, 2013)."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from censtat.data.coerce import SampleLike, as_dataset
from censtat.data.labels import as_labels
from censtat.errors import InputError
from censtat.likelihood.turnbull import Ranges, maximum_likelihood_masses
from censtat.support import arguments
from censtat.support.arguments import Array, Floats, Integers, refusal
from censtat.support.result import Plotted, Summary, result
from censtat.support.table import Table

_LARGEST_ALLOCATION = 5000


@result
class Redistribution(Plotted):
    """A histogram before and after its censored counts are shared out.

    Each censored count goes to the bins that it may lie in, in proportion to their exact
    counts plus one.

    Attributes
    ----------
    exact, added, total : ndarray
        For each bin: the exact count, its share of the censored ones, and their sum.
    probability : ndarray
        (total + 1) / (all values + the number of bins).
    edges, labels : ndarray or None
        The bins' edges or names, where they were given.
    """

    exact: Integers
    added: Floats
    total: Floats
    probability: Floats
    edges: Floats | None
    _censored: Ranges
    # The bin against which each censored count was recorded.
    _recorded: Integers
    labels: Array | None = None

    _derived = ("turnbull",)

    @cached_property
    def allocation(self) -> Floats:
        """Entry [j, k] is what bin j receives from the censored counts recorded at bin k.

        An interval is recorded at its last bin.
        """
        bins = len(self.exact)
        if bins > _LARGEST_ALLOCATION:
            raise InputError(
                f"the allocation table is for up to {_LARGEST_ALLOCATION:,} bins, not {bins:,}"
            )
        first, last, _ = self._censored
        rates, steps = _rates(self.exact, self._censored), np.zeros((bins + 1, bins))
        np.add.at(steps, (first, self._recorded), rates)
        np.add.at(steps, (last + 1, self._recorded), -rates)
        return np.maximum(np.cumsum(steps, axis=0)[:-1], 0) * (self.exact + 1)[:, None]

    @cached_property
    def turnbull(self) -> Floats:
        """Each bin's probability by nonparametric maximum likelihood.

        Neighbouring bins that the data can't tell apart share theirs equally.
        """
        bins = np.arange(len(self.exact))
        columns = zip((bins, bins, self.exact), self._censored, strict=True)
        starts, ends, masses = maximum_likelihood_masses(Ranges(*map(np.concatenate, columns)))
        run = np.searchsorted(starts, bins, "right") - 1
        return np.where((run >= 0) & (bins <= ends[run]), (masses / (ends - starts + 1))[run], 0.0)

    def rounded(self) -> Integers:
        """Whole totals that keep the grand total, by largest remainder."""
        whole = np.floor(self.added).astype(np.int64)
        remainder, left = self.added - whole, int(self._censored.units.sum() - whole.sum())
        if left > 0:
            least = np.partition(remainder, -left)[-left]
            above = remainder > least
            whole[above] += 1
            whole[np.flatnonzero(remainder == least)[: left - above.sum()]] += 1
        return self.exact + whole

    def table(self) -> Table:
        """One row for each bin."""
        names: dict[str, Array] = {"bin": np.arange(1, len(self.exact) + 1)}
        if self.edges is not None:
            names = {"from": self.edges[:-1], "to": self.edges[1:]}
        elif self.labels is not None:
            names["label"] = self.labels
        counts = {"exact": self.exact, "added": self.added, "total": self.total}
        shares = {"probability": self.probability, "turnbull": self.turnbull}
        return Table(names | counts | {"rounded": self.rounded()} | shares)

    def summary(self) -> Summary:
        facts = {"exact": f"{self.exact.sum():,}", "censored": f"{self._censored.units.sum():,}"}
        columns = dict(self.table())
        if "label" in columns:
            columns["bin"] = columns.pop("label")
        return Summary("Censored counts shared over bins", facts, {"": Table(columns)})


def _rates(exact: Integers, censored: Ranges) -> Floats:
    """What each censored count gives to a bin in its range, per exact count plus one."""
    return censored.units / censored.within(exact + 1.0)


def _redistributed(
    exact: Integers, censored: Ranges, recorded: Integers, edges: Floats | None
) -> Redistribution:
    bins = len(exact)
    if not exact.any() and not censored.units.any():
        raise InputError("every count is zero")
    # Running sums leave rounding errors where no range reaches.
    reached = censored.covering(censored.units, bins) > 0
    rates = np.where(reached, censored.covering(_rates(exact, censored), bins), 0.0)
    added = np.maximum(rates, 0.0) * (exact + 1.0)
    total = added + exact
    probability = (total + 1) / (exact.sum() + censored.units.sum() + bins)
    return Redistribution(exact, added, total, probability, edges, censored, recorded)


def redistribute(
    exact: ArrayLike,
    *,
    at_most: ArrayLike | None = None,
    below: ArrayLike | None = None,
    at_least: ArrayLike | None = None,
    above: ArrayLike | None = None,
    labels: ArrayLike | None = None,
) -> Redistribution:
    """Share censored counts over ordered bins.

    Parameters
    ----------
    exact : array_like of int
        How many values are known to lie in each bin.
    at_most, below, at_least, above : array_like of int, optional
        For each bin, how many values are known only to be ≤, <, ≥ or > that bin.
    labels : array_like, optional
        The bins' names, for the table and the picture.

    Returns
    -------
    Redistribution

    Raises
    ------
    InputError
        If a count is not a whole number of 0 or more, or lies in no bin.

    References
    ----------
    Beauzamy, "Incorporating censored data" (2013).

    Examples
    --------
    >>> redistribute([3, 5], at_most=[1, 3]).added
    array([2.2, 1.8])
    """
    exact = arguments.as_counts(exact, "exact")
    if exact.ndim != 1 or not len(exact):
        raise refusal("exact", " must give a count for each of one or more bins")
    bins = np.arange(len(exact))
    bottom, top = np.zeros_like(bins), np.full_like(bins, bins[-1])
    parts: list[tuple[Integers, ...]] = [(bins[:0],) * 4]
    for name, given, first, last in (
        ("at_most", at_most, bottom, bins),
        ("below", below, bottom, bins - 1),
        ("at_least", at_least, bins, top),
        ("above", above, bins + 1, top),
    ):
        if given is not None:
            count = arguments.as_counts(given, name)
            if count.shape != exact.shape:
                raise refusal(name, f" must give a count for each of the {len(exact):,} bins")
            end = "first" if name == "below" else "last"
            rule = f"can't be: no bin lies {name} the {end} one"
            arguments.require((count == 0) | (first <= last), name, count, rule)
            parts.append(tuple(column[count > 0] for column in (first, last, count, bins)))
    first, last, count, recorded = map(np.concatenate, zip(*parts, strict=True))
    found = _redistributed(exact, Ranges(first, last, count), recorded, None)
    return (
        found if labels is None else replace(found, labels=as_labels(labels, "labels", len(exact)))
    )


def _snapped(values: Floats, edges: Floats) -> Floats:
    """Values that miss an edge only by rounding, as 0.7 misses 7 × 0.1, are put on it."""
    finite = np.append(edges[np.isfinite(edges)], np.nan)
    slack = 1e-15 * np.abs(finite)
    nearest = np.searchsorted(finite[:-1] + slack[:-1], values)
    return np.where(np.abs(values - finite[nearest]) <= slack[nearest], finite[nearest], values)


def histogram(sample: SampleLike, edges: ArrayLike) -> Redistribution:
    """`redistribute` for a sample's values.

    A bin includes its lower edge, and the last one its upper edge too. A censored value may lie
    in every bin that its range overlaps: a limit inside a bin lets that whole bin share, and a
    limit on an edge doesn't let in the bin beyond it.

    Parameters
    ----------
    sample
        As for `fit`.
    edges : array_like
        In rising order. The outer ones may be infinite.

    Returns
    -------
    Redistribution

    Raises
    ------
    InputError
        If a value lies outside the edges.

    References
    ----------
    As for `redistribute`.

    Examples
    --------
    >>> histogram(["0.5", "1.5", "1.7", "<2", ">2"], edges=[0, 1, 2, 3]).total
    array([1.4, 2.6, 1. ])
    """
    dataset, edges = as_dataset(sample), arguments.as_floats(edges, "edges")
    data = dataset.sample
    if edges.ndim != 1 or len(edges) < 2:
        raise refusal("edges", " must be two or more numbers in rising order")
    rising = np.append(~np.isnan(edges[0]), edges[1:] > edges[:-1])
    arguments.require(rising, "edges", edges, "must be above the edge before it")
    lower = np.where(np.isinf(data.lower), edges[0], _snapped(data.lower, edges))
    upper = np.where(np.isinf(data.upper), edges[-1], _snapped(data.upper, edges))
    censored, used = data.lower != data.upper, data.count > 0
    outside = used & ((lower < edges[0]) | (upper > edges[-1]) | (censored & (lower >= upper)))
    if outside.any():
        raise InputError(
            f"{dataset.describe_row(int(outside.argmax()))} lies outside the edges, "
            f"{edges[0]:g} to {edges[-1]:g}; widen them (the outer ones may be infinite)"
        )
    bins = len(edges) - 1
    first = np.minimum(np.searchsorted(edges, lower, "right") - 1, bins - 1)
    known, hidden = used & ~censored, used & censored
    exact = np.bincount(first[known], data.count[known], bins).astype(np.int64)
    last = np.searchsorted(edges, upper[hidden]) - 1
    recorded = np.where(np.isinf(data.upper[hidden]), first[hidden], last)
    return _redistributed(exact, Ranges(first[hidden], last, data.count[hidden]), recorded, edges)
