"""A sample with its labels and the origin of each row: what every method takes."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from censtat.data.censoring import Censoring, CensoringLevels, Scheme
from censtat.data.groups import Groups, group
from censtat.data.origin import Origin
from censtat.data.sample import Columns, Sample
from censtat.errors import InputError
from censtat.support.arguments import Array, Flags, Floats, Integers
from censtat.support.messages import Option


class Dataset(NamedTuple):
    """`origin` and every column of `labels` have one entry for each row of `sample`."""

    sample: Sample
    origin: Origin
    # By role, such as "by" or "batch".
    labels: Mapping[str, Array]
    # The type that the values came in, in which a level of 10.2 may have become 10.1999998.
    precision: type[np.floating] = np.float64

    def take(self, rows: Integers | Flags) -> "Dataset":
        """Some rows. Those of one specimen must stay together."""
        columns, censoring = self.sample.columns.take(rows), self.sample.censoring.of_a_part()
        labels = {role: column[rows] for role, column in self.labels.items()}
        sample = Sample.adopting(columns, censoring)
        return Dataset(sample, self.origin.take(rows), labels, self.precision)

    def labelled(self, labels: Mapping[str, Array]) -> "Dataset":
        """The same rows with further labels, one for each row."""
        return self._replace(labels={**self.labels, **labels})

    def groups(self, role: str) -> Groups:
        """The groups that a role's labels name, or else the rows of a two-dimensional source."""
        if role in self.labels:
            return group(self.labels[role])
        if self.origin.columns is None:
            raise InputError(
                "give ", Option(role), " a label for each value, or pass one group a row"
            )
        starts = self.origin.source_row_starts()
        return Groups(np.arange(len(starts) - 1), starts, None)

    def describe_row(self, row: int) -> str:
        """Such as "row 14 (>10)"."""
        from censtat.data.cells import bounds_text

        value = bounds_text(self.sample.lower[row], self.sample.upper[row])
        return f"{self.origin.name(row)} ({value})"

    def within(self, low: float | Floats, high: float | Floats) -> Flags:
        """The rows that lie wholly in a range."""
        if self.precision is not np.float64:
            low = np.minimum(low, np.asarray(low, self.precision), dtype=float)
            high = np.maximum(high, np.asarray(high, self.precision), dtype=float)
        return (self.sample.lower >= low) & (self.sample.upper <= high)

    def censored_at(self, levels: CensoringLevels, *, unless_milder: bool = False) -> "Dataset":
        """The same rows, with those at or beyond fixed levels censored there.

        `unless_milder` leaves alone a range inside which some rows have their own level.
        """
        if not levels.ranges:
            return self
        lower, upper, count = self.sample.columns
        for low, high in levels.ranges:
            rows = self.within(low, high)
            own_level = (lower != upper) & ((lower != low) | (upper != high))
            if not (unless_milder and (rows & own_level).any()):
                lower, upper = np.where(rows, low, lower), np.where(rows, high, upper)
        was_complete = self.sample.n_exact == self.sample.n
        scheme: Scheme | None = "type_1" if was_complete and not levels.between else None
        censoring = self.sample.censoring._replace(scheme=scheme, levels=levels)
        return self._replace(sample=Sample.adopting(Columns(lower, upper, count), censoring))

    def at_sites(self, sites: int) -> "Dataset":
        """Each value as the weakest of several sites."""
        sample = self.sample
        if sites == 1:
            return self
        if sample.n_left or sample.n_interval:
            row = int(np.argmax((sample.lower != sample.upper) & np.isfinite(sample.upper)))
            raise InputError(
                f"{self.describe_row(row)}: ",
                Option("sites"),
                " needs exact or right-censored values",
            )
        censoring = Censoring(None if sample.n_right else "weakest_of", sites=sites)
        return Dataset(
            Sample.adopting(sample.columns.at_sites(sites), censoring),
            self.origin.repeated(2),
            {role: column.repeat(2) for role, column in self.labels.items()},
            self.precision,
        )


class TableSample(Sample):
    """What `Table.sample` returns: a sample that its table's other columns can label."""

    dataset: Dataset
    # The table's length, and the row of it behind each of the sample's rows.
    table_length: int
    table_rows: Integers

    @classmethod
    def of(cls, dataset: Dataset, table_length: int, table_rows: Integers) -> "TableSample":
        sample = cls.adopting(dataset.sample.columns, dataset.sample.censoring)
        sample.dataset, sample.table_length, sample.table_rows = dataset, table_length, table_rows
        return sample

    def stating(self, *, withdrawals: bool = True, rounded: bool = True) -> Self:
        stated = super().stating(withdrawals=withdrawals, rounded=rounded)
        rows = Sample.adopting(stated.columns, stated.censoring)
        stated.dataset = self.dataset._replace(sample=rows)
        return stated
