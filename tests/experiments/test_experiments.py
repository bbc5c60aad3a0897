import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from scipy import special, stats

import censtat as ct
from censtat.likelihood.order_statistics import expected_normal_order

CAMBER, PULL_OFF = ct.datasets.camber_stopped(), ct.datasets.pull_off_stopped()
SIX, FOUR = {name: CAMBER[name] for name in "ABCDEF"}, {name: PULL_OFF[name] for name in "ABCD"}


def column(table, name):
    return dict(zip(table["term"], table[name], strict=True))


@pytest.mark.parametrize(
    ("n", "rank"),
    [(2, 2), (7, 3), (200, 200), (10_000, 1), (10_000, 2), (10_000, 4000), (9999, 9990)],
)
def test_expected_order_statistics_against_mpmath(n, rank):
    def moment(z):
        return (
            z
            * rank
            * mp.binomial(n, rank)
            * mp.ncdf(z) ** (rank - 1)
            * mp.ncdf(-z) ** (n - rank)
            * mp.npdf(z)
        )

    centre = special.ndtri(rank / (n + 1))
    with mp.workdps(25):
        expected = mp.quad(
            moment,
            [centre + x for x in (-9, -3, -1, -0.3, -0.1, -0.03, 0, 0.03, 0.1, 0.3, 1, 3, 9)],
        )
    assert expected_normal_order(n)[rank - 1] == approx(float(expected), abs=1e-10)


def test_mmlp_solves_the_papers_equations_and_mirrors():
    observed, unseen = np.array([3.0, 9, 4, 7.5]), expected_normal_order(9)[4:]
    found = ct.mmlp(observed, 9)
    z = (observed - found.mu) / found.sigma
    assert [z.sum() + unseen.sum(), z @ z + z.max() * unseen.sum()] == approx([0, 4])
    assert ct.mmlp(-observed, 9, side="left").completed == approx(-found.completed[::-1])
    with pytest.raises(ct.NoEstimateError, match="two observed"):
        ct.mmlp([1], 5)


def test_unbalanced_designs_in_any_order_match_statsmodels():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"A": rng.choice(list("xyz"), 70), "B": rng.choice([5, 1], 70), "D": rng.choice(4, 70)}
    )
    data["y"] = rng.normal(size=70) + (data.A == "x") * data.B
    found = ct.factorial(data[["A", "B", "D"]], data.y, terms=["A", "B", "D", "A:B"])
    model = smf.ols("y ~ C(A) + C(B) + C(D) + C(A):C(B)", data).fit()
    expected = sm.stats.anova_lm(model, typ=2)
    for ours, theirs in (("df", "df"), ("ss", "sum_sq"), ("p", "PR(>F)")):
        assert found.anova[ours][:-1] == approx(expected[theirs].to_numpy(), nan_ok=True)
    assert found.normality["p"] == approx(stats.shapiro(model.resid).pvalue, rel=1e-4)


def test_row_order_and_counts_change_nothing():
    order = np.random.default_rng(1).permutation(72)
    shuffled = ct.factorial({name: c[order] for name, c in FOUR.items()}, PULL_OFF["force"][order])
    assert shuffled.anova["ss"] == approx(ct.factorial(FOUR, PULL_OFF["force"]).anova["ss"])
    counted = ct.factorial(
        {"A": [1, 1, 1, 2, 2]}, ct.Sample([1, 2, 2, 5, 7], [1, 2, np.inf, 5, 7], [1, 1, 3, 1, 1])
    )
    assert counted.completed[:5] == approx(ct.mmlp([1, 2], 5).completed)


def test_the_best_settings_respect_a_significant_interaction():
    a, b = np.tile([0, 0, 1, 1], 5), np.tile([0, 1, 0, 1], 5)
    y = np.array([[10, 0], [7, 8]])[a, b] + np.random.default_rng(2).normal(0, 0.1, 20)
    assert ct.factorial({"A": a, "B": b}, y, goal="larger").best == {"A": 1, "B": 0}
    found = ct.factorial({"A": a, "B": b}, y, terms=["A", "B", "A:B"], goal="larger")
    assert found.best == {"A": 0, "B": 0}
    assert found.effects == approx({"A": 2.5, "B": -4.5, "A:B": 5.5}, abs=0.2)


def test_the_result_says_what_the_paper_leaves_out():
    found = ct.factorial(SIX, CAMBER["camber"], terms=[*"ABCDEF", "B:D"])
    assert found.aliases["A"] == ["B:C:E", "D:E:F"]
    assert found.aliases["B:D"] == ["C:F"]
    assert column(found.anova_observed, "p")["A"] == approx(
        stats.f.sf(14762.25 / (107909.3125 / 40), 1, 40)
    )
    assert all(
        words in " ".join(found.notes)
        for words in ("16 of the 64", "plain substitution", "counts predictions as data")
    )


@pytest.mark.parametrize(
    ("name", "function"),
    [("log", np.log), ("sqrt", np.sqrt), ("arcsine", lambda p: np.arcsin(p**0.5))],
)
def test_transforms_come_before_predictions(name, function):
    sample = ct.Sample.parse(PULL_OFF["force"])
    values, censored = sample.lower / 30, np.isinf(sample.upper)
    found = ct.factorial(FOUR, ct.Sample.right_censored(values, censored=censored), transform=name)
    assert found.completed == approx(
        ct.factorial(FOUR, ct.Sample.right_censored(function(values), censored=censored)).completed
    )


def test_the_box_cox_power_is_the_likeliest():
    y, groups = (
        np.random.default_rng(3).gamma(3, size=60) * np.tile([1, 4], 30),
        np.tile([0, 1], 30),
    )
    powers = np.linspace(-1, 1, 2001)
    spreads = [
        sum(special.boxcox(y / stats.gmean(y), power)[groups == g].var() for g in (0, 1))
        for power in powers
    ]
    assert ct.factorial({"A": groups}, y, transform="boxcox").boxcox_power == approx(
        powers[np.argmin(spreads)], abs=1e-3
    )


@pytest.mark.parametrize(
    ("cells", "terms", "message"),
    [
        ("1 2 3 4 >4 >4", None, r"run 2 \(A=b\) has fewer than two failures.*regress"),
        ("1 2 >3 4 5 6", None, r"run 1 \(A=a\) is not Type II.*regress"),
        ("1 2 [2,3] 4 5 6", None, "run 1.*interval"),
        ("1 2 3 4 5 6", ["A", "Z"], "'Z' is not a factor"),
    ],
)
def test_bad_runs_are_named(cells, terms, message):
    with pytest.raises(ct.InputError, match=message):
        ct.factorial({"A": list("aaabbb")}, cells.split(), terms=terms)


def test_aliased_terms_are_named():
    with pytest.raises(ct.InputError, match=r"'C:F' can't be estimated.*aliased with B:D"):
        ct.factorial(SIX, CAMBER["camber"], terms=["B:D", "C:F"])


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
    assert "such as B,D" in saturated.notes[-1]
    found = ct.taguchi(FOUR, PULL_OFF["force"], goal="larger", pool=["B", "D"])
    a, c = (found.runs.to_pandas().groupby(name)["sn"].mean() for name in "AC")
    assert found.responses["delta"][0] == approx(a.max() - a.min())
    assert list(found.responses["rank"][::3]) == [2, 4, 1, 3]
    assert found.prediction == approx(a[2] + c[3] - found.sn.mean())
    assert found.predict(A=1) == approx(a[1] + c[3] - found.sn.mean())
    assert found.anova["percent"][:-1].sum() == approx(100)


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
