import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat.data.factor_levels import low_to_high
from experiment_designs import CUBE, by_term, named


@pytest.mark.parametrize(
    "levels",
    [
        "- 0 +", "− +", "Low Medium High", "l m h", "S M L", "off on", "slow fast", "A- A+",
        "90°C 100°C", "-10C 5C", "30s 2min 1h", "900g 1,5kg", "T2 T10", "0 5% 10%",
        "niedrig mittel hoch", "bas élevé", "bajo alto", "низкий высокий", "低 高",
        "low(9) high(3)", "speed_low speed_high", "900rpm 1,200rpm",
        "1/4in 3/8in 1/2in", "(-) (+)", "1- 1", "(1) 0 1", "(1) (2)", "1e-3M 1e-2M",
    ],
)  # fmt: skip
def test_levels_run_from_low_to_high(levels):
    expected = levels.split()
    assert low_to_high(expected[::-1]) == low_to_high(sorted(expected)) == expected


def test_the_table_says_which_way_an_effect_runs():
    factors, y = {"A": ["high", "high", "low", "low"]}, [20, 21, 10, 11]
    assert "10  low → high" in repr(ct.factorial(factors, y))
    assert ct.factorial(factors, y, levels={"A": ["high", "low"]}).effects == {"A": approx(-10)}
    with pytest.raises(ct.InputError, match="give each of"):
        ct.factorial(factors, y, levels={"A": ["high"]})


@pytest.mark.parametrize("centre", [0, 0.5])
def test_centre_points_beside_a_factor_that_has_none(centre):
    runs = np.vstack([CUBE, [[centre, 0, -1], [centre, 0, 1]] * 2])
    is_centre, noise = np.arange(12) >= 8, [*[0] * 8, 1, 2, -1, -2]
    y = runs @ [3, 2, -1] + 6 * is_centre + noise
    found = ct.factorial(named(runs) | {"Mitte": ~is_centre}, y, goal="larger")
    assert found.effects == approx({"A": 6, "B": 4, "C": -2})
    assert (found.best, found.prediction) == ({"A": 1, "B": 1, "C": -1}, approx(6))
    assert by_term(found.pure_error, "ss")["pure error"] == approx(10)
    if not centre:
        assert by_term(found.anova, "ss")["curvature"] == approx(8 * 4 * 36 / 12)


def test_blocks_are_adjusted_for_and_bookkeeping_is_passed_over():
    rng, block = np.random.default_rng(0), np.tile([1, 2], 8)
    y = 5 * block + named(CUBE, 2)["A"] + rng.normal(size=16)
    sheet = named(CUBE, 2) | {
        "Blocks": block,
        "Folge": rng.permutation(16) + 1,
        "Versuch": np.repeat(list("abcdefgh"), 2),
        "PtType": [1] * 16,
        "made": [f"2024-03-0{1 + row // 6}" for row in range(16)],
    }
    found = ct.factorial(sheet, y, goal="smaller")
    assert list(found.best) == list(ct.regress(sheet, y, goal="smaller").best) == list("ABC")
    assert sum("passed over" in note for note in found.notes) == 4
    terms = ct.factorial(sheet, y, terms=["A*B*C"]).anova
    paired = stats.ttest_rel(y[::2], y[1::2]).pvalue
    assert (terms.n_rows, by_term(terms, "p_exact")["Blocks"]) == (10, approx(paired))


def test_a_worksheet_may_mark_the_centre_of_one_factor():
    sheet = {"A": [1, 3, 1, 3, 2, 2], "B": list("xxyyxy")}
    y, marked = [1, 5, 2, 7, 9, 11], sheet | {"CenterPt": [1, 1, 1, 1, 0, 0]}
    assert "curvature" not in ct.factorial(sheet, y).anova["term"]
    assert "curvature" in ct.factorial(marked, y).anova["term"]


def test_an_interaction_that_is_confounded_with_blocks_is_left_out():
    sheet = named(CUBE) | {"block_id": CUBE.prod(axis=1)}
    found = ct.factorial(sheet, [3, 1, 4, 1, 5, 9, 2, 6], terms=["A*B*C"])
    assert "A:B:C is confounded with blocks, and left out" in found.notes


def test_a_frames_categories_keep_their_kind_and_order():
    frame = pd.DataFrame(
        {
            "A": pd.Categorical(["low", "high"] * 3, ["low", "high"], True),
            "B": pd.Categorical([1, 1, 2, 2, 5, 5]),
        }
    )
    y = [1, 5, 2, 6, 3, 7.3]
    assert ct.factorial(frame, y).effects["A"] == approx(4.1)
    assert list(ct.regress(frame, y).coef) == ["intercept", "A[high]", "B[2]", "B[5]"]
