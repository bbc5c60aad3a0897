import json

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import optimize, stats

import censtat as ct
from censtat.cli import main
from interval_tails import DESIGNS, misses

VALUES = np.array([9.1, 10.4, 10.9, 9.8, 10.2, 9.5, 10.0, 11.3])
LIVES = ["31", "44", ">50", ">50", "12", "19", "23", "[25, 30]", ">40"]
FATIGUE = ct.datasets.fatigue()


def test_complete_normal_data_get_the_textbook_intervals():
    found, n, sd = ct.fit(VALUES), len(VALUES), VALUES.std(ddof=1)
    assert found.interval("mean") == approx(stats.ttest_1samp(VALUES, 0).confidence_interval())
    assert found.interval("sd", 0.9) == approx(sd * np.sqrt(7 / stats.chi2.ppf([0.95, 0.05], 7)))
    row = found.probability(9).row(0)
    t = (9 - VALUES.mean()) / sd * n**0.5
    chances = stats.nct.cdf(t, n - 1, stats.norm.ppf([row["lower"], row["upper"]]) * n**0.5)
    assert (chances, row["guarantee"]) == (approx([0.975, 0.025]), "exact")


def test_a_stopped_exponential_test_gets_the_chi_squared_interval():
    found = ct.fit(ct.Sample.first_failures([2, 5, 11], 10), "exponential")
    ends = 2 * (18 + 7 * 11) / stats.chi2.ppf([0.975, 0.025], 6)
    assert found.interval("scale") == approx(ends, rel=1e-5)
    assert found.interval("rate") == approx(1 / ends[::-1], rel=1e-5)
    with pytest.raises(ct.InputError, match="known"):
        found.interval("sigma")


def test_the_large_sample_intervals_are_other_tools():
    found = ct.fit(LIVES, "weibull")
    for shape in found.interval("shape", method="likelihood_ratio"):
        held = optimize.minimize_scalar(
            lambda mu, s=1 / shape: -ct.loglik(LIVES, "weibull", mu, s).value, (3, 4)
        )
        assert 2 * (found.loglik + held.fun) == approx(stats.chi2.ppf(0.95, 1), rel=1e-5)
    wald = np.exp(stats.norm.interval(0.95, found.mu, found.cov[0, 0] ** 0.5))
    assert found.interval("scale", method="wald") == approx(wald)


@pytest.mark.parametrize(
    "sample", [LIVES, VALUES, ct.Sample.weakest_of(VALUES, 3), ["1", "2", "4", ">5", ">5"]]
)
def test_quantiles_probabilities_and_basis_values_agree(sample):
    found, bound = ct.fit(sample, "weibull"), ct.basis(sample, "weibull").value
    assert found.predict(0.1, confidence=0.9)["lower"][0] == approx(bound, rel=1e-6)
    assert found.probability(bound, confidence=0.9)["upper"][0] == approx(0.1, abs=0.008)


def test_no_tail_exceeds_its_level_with_five_failures():
    design, reps = DESIGNS["5 of 10 fail"], 120
    true, wald = (np.array([*misses(design, reps, m).values()]) for m in (None, "wald"))
    assert true.max() < 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / reps) < wald.max()


def test_an_open_end_is_named():
    with pytest.warns(ct.CenstatWarning, match="left open|infinite"):
        assert ct.fit(["<1", ">1", "<2", "<2", ">2"], "lognormal").interval("sdlog")[1] == np.inf


@pytest.mark.filterwarnings("ignore:no finite estimate")
@pytest.mark.parametrize("method", [None, "likelihood_ratio"])
def test_a_setting_with_only_run_outs_has_no_limit_beyond_them(method):
    model = ct.regress({"A": list("aaaabbbb")}, ["14", "15", "16", "15.5", *[">20"] * 4])
    with pytest.warns(ct.CenstatWarning, match="every unit is censored"):
        median, share = (
            model.predict(A="b", method=method),
            model.probability(45, A="b", method=method),
        )
    assert (median["lower"][0], median["upper"][0]) == (approx(20, abs=1), np.inf)
    assert (share["lower"][0], share["upper"][0]) == (0, approx(1))


@pytest.mark.parametrize(("name", "x"), [("temp_K", 350), ("T (°F)", 200), ("t", 358.15)])
def test_an_arrhenius_term_doubts_other_scales(name, x):
    with pytest.warns(ct.CenstatWarning, match="takes °C"):
        ct.regress({name: x + np.arange(8) * 10}, VALUES, terms=f"arrhenius({name})")


def test_groups_get_counts_and_named_parameters():
    row = ct.fit_many(LIVES * 2, "weibull", by=[1] * 9 + [2] * 9).row(1)
    found = ct.fit(LIVES, "weibull")
    assert [row[name] for name in ("n", "n_exact", "n_right", "n_interval")] == [9, 5, 3, 1]
    assert row["shape_se"] == approx(found.cov[1, 1] ** 0.5 / found.sigma**2)
    assert row["scale_se"] == approx(found.cov[0, 0] ** 0.5 * found.params["scale"])


def test_the_turnbull_table_is_kaplan_meiers():
    rng = np.random.default_rng(0)
    x, censored = rng.integers(1, 20, 40), rng.random(40) < 0.4
    table = ct.turnbull(ct.Sample.right_censored(x, censored=censored))
    theirs = stats.ecdf(stats.CensoredData.right_censored(x, censored)).sf
    exact = table["lower"] == table["upper"]
    assert table["survival"][exact] == approx(theirs.evaluate(table["upper"][exact]))


def test_a_comparison_says_when_the_data_cant_choose():
    close = ct.compare(LIVES, ["weibull", "lognormal"])
    assert close["aic"].tolist() == sorted(ct.fit(LIVES, name).aic for name in close["dist"])
    assert "can't tell these apart" in repr(close)
    clear = ct.compare(np.random.default_rng(0).weibull(2, 300), ["lognormal", "weibull"])
    assert (clear["dist"][0], clear.notes) == ("weibull", ())
    assert clear["p"][1] < 0.01 < clear["p"][0]
    with pytest.warns(ct.CenstatWarning, match="no weibull fit"):
        assert "above 0" in ct.compare(VALUES - 10, ["weibull", "normal"])["reason"][1]


def test_capability_is_the_textbooks_for_complete_normal_data():
    found, sd = ct.capability(VALUES, lsl=7, usl=12), VALUES.std(ddof=1)
    assert found.ppk == approx((12 - VALUES.mean()) / 3 / sd)
    law = stats.norm(VALUES.mean(), sd)
    assert found.ppm == approx(1e6 * (law.cdf(7) + law.sf(12)))
    assert stats.nct.cdf(3 * found.ppk * 8**0.5, 7, 3 * found.ppk_lower * 8**0.5) == approx(0.95)


def test_ppk_is_a_third_of_the_normal_z_of_the_tail():
    found, law = ct.capability(VALUES, "weibull", usl=20), ct.fit(VALUES, "weibull").to_scipy()
    assert stats.norm.logsf(3 * found.ppk) == approx(law.logsf(20))


@pytest.mark.parametrize("lsl", [-2.5, -3.5])
def test_capabilitys_bounds_hold_between_two_limits(lsl):
    found = [
        ct.capability(x, lsl=lsl, usl=2.5) for x in np.random.default_rng(0).normal(size=(600, 10))
    ]
    truth = 1e6 * (stats.norm.cdf(lsl) + stats.norm.sf(2.5))
    assert np.mean([each.ppm_upper < truth for each in found]) < 0.065
    assert np.mean([each.ppk_lower > 2.5 / 3 for each in found]) < 0.065


def test_a_limit_in_the_censored_range_is_named():
    with pytest.warns(ct.CenstatWarning, match="usl, 60, lies in the censored range of 3"):
        ct.capability(LIVES, "weibull", lsl=5, usl=60)


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("log(x)", np.log),
        ("1/x", np.reciprocal),
        ("x^2", np.square),
        ("arrhenius(x)", lambda x: 11604.518 / (x + 273.15)),
    ],
)
def test_a_function_of_a_factor_is_that_column(term, column):
    x = np.arange(20.0, 110, 10)
    ours = ct.regress({"x": x}, LIVES, "weibull", terms=[term])
    by_hand = ct.regress({"x": column(x)}, LIVES, "weibull")
    assert ours.coef[term] == approx(by_hand.coef["x"], rel=1e-6)
    assert ours.probability(30, x=50.0)["upper"] == approx(
        by_hand.probability(30, x=column(50.0))["upper"], rel=1e-4
    )


def test_a_regressions_probability_inverts_its_basis_value():
    model = ct.regress({"x": np.arange(8)}, VALUES)
    bound = model.basis(x=2)["value"]
    assert model.probability(bound, x=2, confidence=0.9)["upper"] == approx(0.1)
    design = np.column_stack([np.ones(8), np.arange(8)])
    assert model.cov[:2, :2] == approx(model.sigma**2 * np.linalg.inv(design.T @ design))
    with pytest.warns(ct.CenstatWarning, match="x 9 lies outside the tested range, 0 to 7"):
        model.predict(x=9)


def test_the_test_of_one_sigma_holds_its_level_and_has_power():
    rng, x = np.random.default_rng(2), np.repeat([0, 1, 2], 8)

    def p(spread):
        y = x + rng.normal(size=24) * spread
        return ct.regress({"x": x}, ct.Sample.right_censored(y, at=2.5)).one_sigma["p"]

    assert np.mean([p(1) < 0.1 for _ in range(150)]) == approx(0.1, abs=0.06)
    assert p(0.1 + x) < 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ct.regress({"x": [1, 0, 2]}, [1, 2, 4], terms="log(x)"), "row 1: log.*above 0"),
        (lambda: ct.regress({"t": [1, 2, -300]}, [1, 2, 4], terms="arrhenius(t)"), "absolute zero"),
        (lambda: ct.regress({"x": [1, 3, 2]}, [1, 2, 4], terms="exit(x)"), "is not a factor"),
        (lambda: ct.regress({"x": list("aab")}, [1, 2, 4], terms="log(x)"), "needs numbers"),
        (lambda: ct.capability(VALUES, lsl=12, usl=8), "must be below"),
        (lambda: ct.capability(VALUES, "weibull", lsl=0), "no values at or below 0"),
        (lambda: ct.fit(VALUES, "weibull").probability(-1), "above 0"),
        (lambda: ct.fit(VALUES).interval("shape"), "mean"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ct.InputError, match=message):
        call()


def test_the_commands_answer_as_the_library(write):
    def run(*words):
        return json.loads(CliRunner().invoke(main, [*map(str, words), "--json"]).stdout)

    path, lives = write(FATIGUE.to_csv()), FATIGUE.sample("cycles", ignore="stress")
    model = ct.regress({"stress": FATIGUE["stress"]}, lives, "lognormal", terms=["log(stress)"])
    asked = "--column cycles --dist lognormal --terms log(STRESS) --at stress=300,400"
    found = run("regress", path, *asked.split(), "--probability", "1e5,2e5")
    assert found["basis"] == model.basis(stress=[300.0, 400.0]).to_dict()
    assert found["probabilities"]["x"] == [1e5, 2e5] * 2
    found = run("fit", path, "--column", "cycles", "--dist", "weibull", "--quantile", 0.1)
    assert found["quantiles"] == ct.fit(lives, "weibull").predict(0.1).to_dict()
    assert len(run("fit", path, "--column", "cycles", "--dist", "all")["dist"]) == 7
