import numpy as np
import pytest
from pytest import approx

import censtat as ct
from experiment_designs import CUBE, FOUR, L9, PULL_OFF, named


def test_taguchi_takes_interactions():
    y = np.repeat(10 + 2 * CUBE[:, 0] * CUBE[:, 1] + 0.5 * CUBE[:, 0] - 0.1 * CUBE[:, 1], 2)
    found = ct.taguchi(named(CUBE, 2), y + np.tile([0, 1], 8), goal="larger", terms=["A*B"])
    assert found.best == {"A": 1, "B": 1}
    assert found.predicted_mean == approx(12.9)


def test_a_noise_column_gives_replicates():
    y = 20 + np.random.default_rng(0).normal(size=18)
    found = ct.taguchi(named(L9, 2) | {"Noise": ["N1", "N2"] * 9}, y, goal="nominal")
    assert found.sn == approx(ct.taguchi(named(L9, 2), y, goal="nominal").sn)


@pytest.mark.parametrize(
    ("goal", "ratio"), [("smaller", 1 / 10), ("larger", 2 / (1 / 4 + 1 / 16)), ("nominal", 9 / 2)]
)
def test_signal_to_noise_ratios_by_hand(goal, ratio):
    assert ct.taguchi({"A": [1, 1, 2, 2]}, [2, 4, 5, 9], goal=goal).sn[0] == approx(
        10 * np.log10(ratio)
    )


def test_taguchi_tables_and_prediction():
    saturated = ct.taguchi(FOUR, PULL_OFF["force"], goal="larger")
    assert np.isnan(saturated.anova["f"]).all()
    assert "saturated" in saturated.notes[-1]
    assert "pool=['B', 'D']" in saturated.notes[-1]
    found = ct.taguchi(FOUR, PULL_OFF["force"], goal="larger", pool=["B", "D"])
    a, c = (found.runs.to_pandas().groupby(name)["sn"].mean() for name in "AC")
    assert found.responses["delta"][0] == approx(a.max() - a.min())
    assert list(found.responses["rank"][::3]) == [2, 4, 1, 3]
    assert found.prediction == approx(a[2] + c[3] - found.sn.mean())
    assert found.predict(A=1) == approx(a[1] + c[3] - found.sn.mean())
    assert found.anova["percent"][:-1].sum() == approx(100)
