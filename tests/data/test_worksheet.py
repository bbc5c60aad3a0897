import numpy as np
import pytest

import censtat as ct
from censtat.data.worksheet import Worksheet

TWO_FACTORS = {"A": [0, 0, 1, 1] * 2, "B": [0, 1] * 4}


def factors_of(columns):
    return Worksheet.of({name: np.array(c) for name, c in columns.items()}, (), None).factors


@pytest.mark.parametrize(
    ("column", "is_a_factor"),
    [
        ([3, 1, 2, 6, 5, 4], False),
        ([3, 1, 2, 5, 4], True),
        ([6, 2, 4, 12, 10, 8], True),
        (list("fedcba"), False),
        ([1, 2, 3, 4] * 2, False),
        ([0, 1, 1, 0] * 2, True),
        ([1, 2, 3, 3] * 2, True),
        ([1, 1, 2, 2, 3, 3, 4, 4], True),
    ],
)
def test_numbers_of_rows_and_of_runs_are_no_factors(column, is_a_factor):
    others = {name: own[: len(column)] for name, own in TWO_FACTORS.items()}
    assert ("C" in factors_of(others | {"C": column})) == is_a_factor


def test_a_lone_column_is_a_factor_whatever_it_holds():
    days = ["2024-03-01", "2024-03-02"] * 4
    assert factors_of({"day": days}) == ["day"]
    assert factors_of({"day": days, "A": TWO_FACTORS["A"]}) == ["A"]


def test_one_block_is_no_block():
    assert factors_of(TWO_FACTORS | {"Blocks": [1] * 8}) == ["A", "B"]
    with pytest.raises(ct.InputError, match=r"no factor to analyse.*constant"):
        factors_of({"A": [1] * 4})
