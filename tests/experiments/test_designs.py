import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import stats

import censtat as ct
from censtat.cli import main
from censtat.data.factor_levels import low_to_high
from censtat.experiments import significance

CUBE = np.array(list(itertools.product((-1, 1), repeat=3)))
L9 = np.array([(a, b, (a + b) % 3, (a + 2 * b) % 3) for a in range(3) for b in range(3)])


@pytest.fixture
def quickly(monkeypatch):
    monkeypatch.setattr(significance, "_MOST_REPS", 199)


def named(runs, replicates=1):
    return dict(zip("ABCD", np.repeat(runs, replicates, axis=0).T, strict=False))


def by_term(table, column):
    return dict(zip(table["term"], table[column], strict=True))


def stopped(x, observed, side=1):
    """Each row of `x` is a run."""
    last = np.sort(side * x, axis=1)[np.arange(len(x)), np.asarray(observed) - 1][:, None]
    make = ct.Sample.right_censored if side > 0 else ct.Sample.left_censored
    return make((side * np.minimum(side * x, last)).ravel(), censored=(side * x > last).ravel())


@pytest.mark.parametrize(("observed", "side"), [(2, 1), ([2, 3, 4, 6] * 2, -1)])
def test_p_exact_holds_its_level_beside_a_strong_effect(observed, side, quickly):
    rng, true, papers = np.random.default_rng(0), [], []
    for seed in range(250):
        x = 50 + 3 * rng.normal(size=(8, 6)) + 20 * CUBE[:, [0]]
        anova = ct.factorial(named(CUBE, 6), stopped(x, observed, side), rng=seed).anova
        true += list(anova["p_exact"][1:3] <= 0.1)
        papers += list(anova["p"][1:3] <= 0.1)
    assert np.mean(true) == approx(0.1, abs=0.04)
    assert np.mean(papers) > 0.16


def test_lenths_test_has_the_published_critical_value():
    runs = np.array(list(itertools.product((-1, 1), repeat=4)))
    columns = [
        runs[:, list(c)].prod(axis=1)
        for r in (1, 2, 3, 4)
        for c in itertools.combinations(range(4), r)
    ]
    # The pseudo standard error is 1.5, and Ye and Hamada (2000) put the 5% point at 2.156.
    y = np.array([2.156 * 1.5, *[1] * 14]) / 2 @ columns
    saturated, main_effects = (ct.factorial(named(runs), y, terms=t) for t in (["A*B*C*D"], None))
    assert saturated.lenth["t"][0] == approx(2.156)
    assert saturated.anova["p_exact"][0] == approx(0.05, abs=0.005)
    assert main_effects.lenth["t"] == approx(saturated.lenth["t"])
    assert main_effects.anova["p_exact"][0] == main_effects.anova["p"][0]
    assert ct.factorial(named(CUBE, 2), y).lenth is None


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


@pytest.mark.parametrize("effect", [0, 3])
def test_taguchis_p_exact_allows_for_pooling_the_smallest(effect, quickly):
    rng, true, guides = np.random.default_rng(1), [], []
    for seed in range(150):
        y = stopped(20 + rng.normal(size=(9, 4)) + effect * L9[:, [0]], 3)
        first = ct.taguchi(named(L9, 4), y, goal="larger").anova
        pool = first["term"][np.argsort(first["ms"][:4])[:2]]
        found = ct.taguchi(named(L9, 4), y, goal="larger", pool=list(pool), rng=seed).anova
        idle = np.isin(found["term"], list("BCD"))
        true += list(found["p_exact"][idle] <= 0.1)
        guides += list(found["p"][idle] <= 0.1)
    assert np.mean(true) < 0.14 < np.mean(guides)


def test_taguchi_takes_interactions():
    y = np.repeat(10 + 2 * CUBE[:, 0] * CUBE[:, 1] + 0.5 * CUBE[:, 0] - 0.1 * CUBE[:, 1], 2)
    found = ct.taguchi(named(CUBE, 2), y + np.tile([0, 1], 8), goal="larger", terms=["A*B"])
    assert found.best == {"A": 1, "B": 1}
    assert found.predicted_mean == approx(12.9)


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


def test_a_worksheet_may_mark_the_centre_of_one_factor():
    sheet = {"A": [1, 3, 1, 3, 2, 2], "B": list("xxyyxy")}
    y, marked = [1, 5, 2, 7, 9, 11], sheet | {"CenterPt": [1, 1, 1, 1, 0, 0]}
    assert "curvature" not in ct.factorial(sheet, y).anova["term"]
    assert "curvature" in ct.factorial(marked, y).anova["term"]


def test_an_interaction_that_is_confounded_with_blocks_is_left_out():
    sheet = named(CUBE) | {"block_id": CUBE.prod(axis=1)}
    found = ct.factorial(sheet, [3, 1, 4, 1, 5, 9, 2, 6], terms=["A*B*C"])
    assert "A:B:C is confounded with blocks, and left out" in found.notes


def test_a_noise_column_gives_replicates():
    y = 20 + np.random.default_rng(0).normal(size=18)
    found = ct.taguchi(named(L9, 2) | {"Noise": ["N1", "N2"] * 9}, y, goal="nominal")
    assert found.sn == approx(ct.taguchi(named(L9, 2), y, goal="nominal").sn)


def test_the_command_turns_to_regression_by_itself(write):
    path = write("A,life\nlow,12\nlow,19\nlow,24\nhigh,31\nhigh,47\nhigh,>50\n")
    done = CliRunner().invoke(main, ["experiment", str(path), "--goal", "larger", "--json"])
    assert json.loads(done.stdout)["best"] == {"A": "high"}
    assert "MMLP doesn't apply" in done.stderr
    forced = CliRunner().invoke(main, ["experiment", str(path), "--method", "factorial"])
    assert forced.exit_code == 2
    repeated = CliRunner().invoke(main, ["experiment", str(path), "--terms", "A,A"])
    assert "error: --terms: 'A' repeats" in repeated.stderr


def test_bins_keep_their_labels_and_refuse_a_level_of_zero(write):
    path = str(write("class,exact,at most\nfine,3,1\ncoarse,5,3\n"))
    assert "coarse" in CliRunner().invoke(main, ["bins", path]).stdout
    assert "--left is for raw" in CliRunner().invoke(main, ["bins", path, "--left", "0"]).stderr
