"""Which spellings are one label."""

import numpy as np
import pytest
from pytest import approx

import censtat as ct

X = np.array([101.0, 79, 98, 83, 104, 80, 100, 77])


@pytest.mark.parametrize(
    "spellings",
    [
        ("Béton", "Be\u0301ton"),
        ("Lot 1", "Lot\u00a01 "),
        ("A-1", "Ａ\u20111"),
        ("2024-03-11", "3/11/2024"),
        ("11.03.2024", "11 Mar 24"),
        ("March 11, 2024 2:05 PM", "2024-03-11T14:05:00"),
    ],
)
def test_spellings_of_one_label_are_one_group(spellings):
    with pytest.warns(ct.CenstatWarning, match="by spells a label in more than one way"):
        assert ct.fit_many(X, by=spellings * 4)["mu"] == approx([X.mean()])


@pytest.mark.parametrize(
    "spellings", [("1", "01"), ("1.1", "1.10"), ("1", "1,000"), ("3/11/2024", "11/3/2024")]
)
def test_labels_that_only_look_alike_stay_apart(spellings):
    assert ct.fit_many(X, by=spellings * 4).n_rows == 2
