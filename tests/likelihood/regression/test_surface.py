import numpy as np
import pytest
from pytest import approx

import censtat as ct
from experiment_designs import CUBE, named


def test_the_best_settings_of_a_regression():
    y = np.random.default_rng(3).normal(size=24) + np.repeat(
        CUBE @ [2, -1, 0] + 3 * CUBE[:, 1] * CUBE[:, 2], 3
    )
    found = ct.regress(named(CUBE, 3), y, terms=["A", "B*C"], goal="smaller")
    row = found.predict(found.best).row(0)
    assert found.best == {"A": -1, "B": 1, "C": -1}
    assert found.prediction_interval == approx((row["lower"], row["upper"]))
    with pytest.warns(ct.CenstatWarning, match="no finite estimate"):
        unbroken = ct.regress(
            {"A": list("aabbcc")}, ["1", "2", ">9", ">9", "3", "5"], goal="larger"
        )
    assert unbroken.best == {"A": "b"}


def test_a_regression_finds_curvature_and_a_best_middle_level():
    factors = {"A": [-1, -1, 1, 1] * 2 + [0] * 3, "B": [-1, 1] * 4 + [0] * 3}
    y = [46, 48, 52, 54, 47, 49, 51, 55, 38, 37, 39]
    ours, theirs = ct.regress(factors, y, goal="smaller"), ct.factorial(factors, y, goal="smaller")
    assert (ours.best, ours.prediction) == (theirs.best, approx(theirs.prediction))
    assert ours.tests["p"] == approx(theirs.anova["p"][:3])
    assert ours.predict(A=0, B=0)["quantile"] == approx(38)
    peaked = ct.regress({"T": [1, 1, 2, 2, 3, 3]}, [4, 5, 9, 10, 6, 7], goal="larger")
    assert (peaked.best, peaked.prediction) == ({"T": 2}, approx(9.5))
