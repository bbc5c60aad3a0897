import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from scipy import special, stats

import censtat as ct
from experiment_designs import CAMBER, FOUR, PULL_OFF, SIX, by_term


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
    assert by_term(found.anova_observed, "p")["A"] == approx(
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
