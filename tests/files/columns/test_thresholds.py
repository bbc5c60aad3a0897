"""The thresholds that give a column its role, each from both sides."""

import numpy as np
import pytest

import censtat as ct
from censtat.files.columns.counts import holds_counts
from censtat.files.columns.sides import Flagged, bare_side
from censtat.files.log import ReadingLog
from censtat.files.table.sheet import Sheet

MIXED = [5.1, 2.2, 7.3, 1.4, 9.5, 3.6, 8.7, 0.8, 6.9]
RISING = sorted(MIXED)


@pytest.mark.parametrize(
    ("qty", "x", "other", "is_counts", "warning"),
    [
        ([2, 3, 4, 5], RISING, None, True, None),
        ([2, 3, 4, 5], [1.1, 1.1, 1.2, 1.3], None, True, None),
        ([2, 3, 4, 5], [1.3, 1.3, 1.2, 1.1], None, True, None),
        (range(2, 11), RISING[4:] + RISING[:4], None, True, None),
        (range(2, 10), RISING[5:] + RISING[:4], None, True, "little evidence"),
        (range(2, 11), MIXED, None, True, "little evidence"),
        (range(2, 11), MIXED, "rig", False, "nothing but its header"),
        ([1, 2, 3], MIXED, "rig", True, None),
        ([1, 2, 3, 4], MIXED, "rig", True, "little evidence"),
        ([1, 2, 3, 4], RISING, "specimen", False, "a specimen of its own"),
        ([1, 2.5, 3, 4], RISING, None, False, "whole numbers"),
        ([2, 2, 3, 3], RISING, None, False, "like a setting"),
        ([2, 2, 2], RISING, None, True, None),
        ([1, 2] * 4, RISING, None, False, "like a setting"),
        ([1, 2] * 3, RISING, None, True, None),
        ([1, 2] * 4 + [1], RISING, None, True, None),
        ([1] * 4, RISING, None, True, None),
    ],
)
def test_a_quantity_is_counts_only_on_evidence(qty, x, other, is_counts, warning):
    columns = {"x": x[: len(qty)], "qty": list(qty)}
    if other:
        columns[other] = list("abcdefghi")[: len(qty)]
    sheet, log = Sheet.of_table(ct.Table(columns)), ReadingLog()
    assert holds_counts(sheet, "qty", ["x"], list(columns)[2:], log) == is_counts
    assert [warning in text for text in log.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("flagged", "measures", "outcome"),
    [
        ([5.5], None, "sit at the bottom"),
        ([6], None, "nothing shows their side"),
        ([10.5] * 6, None, "few shared levels"),
        ([10.5, 11.5], None, "nothing shows their side"),
        ([5.5], "life", ""),
        ([5.5], "load", "lie low"),
        ([6], "load", ""),
        ([0.5, 0.5, 1.5], "life", "like non-detects"),
        ([0.5, 0.5, 1.5, 2.5], "life", ""),
        ([0.5] * 6, "life", "like non-detects"),
        ([10.5] * 6, "life", ""),
    ],
)
def test_the_side_of_a_bare_flag(flagged, measures, outcome):
    values, log = np.append(np.arange(1.0, 21), flagged), ReadingLog()
    rows = np.arange(len(values))
    try:
        bare_side("c", Flagged(values, rows >= 20, 0 * rows, measures, False), log)
        said = " ".join(log.warnings)
    except ct.InputError as error:
        said = str(error)
    assert outcome in said
    assert bool(said) == bool(outcome)
