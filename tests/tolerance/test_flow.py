import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat.likelihood import goodness_of_fit as goodness
from censtat.tolerance.cmh17.diagnostics import censored as censored_checks
from censtat.tolerance.cmh17.diagnostics import complete as diagnostics

BATCH = np.arange(60) % 5
SHARES = np.random.default_rng(0).permutation((np.arange(60) + 0.5) / 60)
NORMAL = stats.norm.ppf(SHARES, 100, 5)


def test_the_statistics_agree_with_scipy():
    parts = [NORMAL[:7].round(), NORMAL[7:20].round() + 3, NORMAL[20:29].round()]
    found = diagnostics.batch_compatibility(parts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs, a2 = stats.anderson_ksamp(parts), stats.anderson(NORMAL[:20]).statistic
    ratio = (found.statistic - 1) / (found.threshold - 1)
    assert ratio == approx(theirs.statistic / theirs.critical_values[3])
    assert diagnostics.equal_variance(parts).p == approx(stats.levene(*parts).pvalue)
    assert f"{a2:.4g}" in diagnostics.goodness_of_fit(NORMAL[:20], "normal").detail


@pytest.mark.parametrize(
    ("dist", "law"),
    [("normal", stats.norm), ("lognormal", stats.lognorm(1)), ("weibull", stats.weibull_min(3))],
)
def test_the_handbooks_fit_tests_hold_their_level(dist, law):
    samples = law.rvs(size=(2000, 25), random_state=1)
    assert np.mean(
        [diagnostics.goodness_of_fit(x, dist).status == "failed" for x in samples]
    ) == approx(0.05, abs=0.017)


@pytest.mark.parametrize(
    ("values", "method"),
    [
        (NORMAL, "normal"),
        (stats.lognorm.ppf(SHARES, 0.8), "lognormal"),
        (stats.weibull_min.ppf(SHARES, 0.9), "weibull"),
        (NORMAL + 60 * (SHARES > 0.5), "nonparametric"),
        (NORMAL + 8 * BATCH, "anova"),
    ],
)
def test_the_flow_chooses_the_method(values, method):
    found = ct.allowables(values, BATCH)
    asked = {"method": method, "batch": BATCH} if method == "anova" else {"dist": method}
    assert found.method == method
    assert (found.b.value, found.b.label) == (ct.basis(values, **asked).value, "B-basis")
    assert (found.a.value, found.a.label) == (
        ct.basis(values, content=0.99, **asked).value,
        "A-basis",
    )


def test_outliers_are_named_and_kept():
    values = np.where(np.arange(60) == 13, 60, NORMAL)
    found = ct.allowables(values, BATCH, overrides={"normal_fit": "agreed", "outliers": "real"})
    assert "row 13 (60) in batch 3" in found.diagnostic("outliers_within_batch").detail
    assert list(found.outliers["row"]) == [13, 13]
    assert (found.diagnostic("outliers").status, found.diagnostic("outliers").reason) == (
        "overridden",
        "real",
    )
    assert found.b.value == ct.basis(values).value


def test_conditions_have_their_own_results_and_overrides():
    values, condition = np.r_[NORMAL + 8 * BATCH, NORMAL + 8 * BATCH], ["dry"] * 60 + ["wet"] * 60
    overrides = {"wet:between_batch_variability": "one resin lot"}
    found = ct.allowables(values, np.r_[BATCH, BATCH], condition, overrides=overrides)
    assert found.b is None
    assert {label: part.method for label, part in found.conditions.items()} == {
        "dry": "anova",
        "wet": "normal",
    }
    for bad in ({"outlier": "typo"}, {"outliers": ""}, {"cold:outliers": "no such condition"}):
        with pytest.raises(ct.InputError, match="overrides"):
            ct.allowables(NORMAL, overrides=bad)


@pytest.mark.parametrize(
    ("n", "batches", "b", "a"),
    [
        (18, 3, False, True),
        (17, 3, True, True),
        (60, 2, True, True),
        (55, 5, False, False),
        (54, 5, False, True),
        (55, 4, False, True),
        (60, 1, True, True),
    ],
)
@pytest.mark.filterwarnings("ignore:the override")
def test_too_few_data_give_an_estimate(n, batches, b, a):
    found = ct.allowables(
        NORMAL[:n], np.arange(n) % batches, overrides={"between_batch_variability": "test"}
    )
    assert ["estimate" in value.label for value in (found.b, found.a)] == [b, a]


@pytest.mark.parametrize(
    ("values", "batch"),
    [
        (NORMAL[:13], [1] * 6 + [2] * 6 + [3]),
        (NORMAL[:6], range(6)),
        (NORMAL[:2], [1, 2]),
        ([5.0], [1]),
        ([5.0] * 18, BATCH[:18]),
        (BATCH + 10.0, BATCH),
        (np.maximum(NORMAL[:20], 103), BATCH[:20]),
        (stats.expon.ppf(SHARES) ** 2 - 1, BATCH),
        ([">5"] * 6, BATCH[:6] % 2),
        (["1", "2", "4", ">5", ">5", "3"], [1, 1, 1, 2, 2, 3]),
        (["[1, 2]", "[2, 3]", "[4, 5]", "3"], [1, 1, 2, 2]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*so unequal")
def test_awkward_data_get_a_finite_value_or_a_reason(values, batch):
    found = ct.allowables(values, batch)
    for value, letter in ((found.b, "B"), (found.a, "A")):
        assert np.isfinite(value.value) if value else f"no {letter}-basis: " in found.reason
    assert all(check.detail for check in found.diagnostics)


def test_censored_batches_that_differ_get_a_joint_value_and_their_own():
    values = NORMAL + 10 * (BATCH % 2)
    found = ct.allowables(ct.Sample.right_censored(values, at=112), BATCH % 2)
    assert (found.method, found.b.label) == ("random_batches", "B-basis estimate")
    assert found.b.value < found.batches[0].b.value
    assert (
        found.batches[1].b.value
        == ct.basis(ct.Sample.right_censored(values[BATCH % 2 == 1], at=112)).value
    )


def censor(scheme, x, rng):
    if scheme == "weakest":
        return ct.Sample.weakest_of(np.minimum(x, rng.normal(size=len(x))), 2)
    if scheme == "rounded":
        return ct.Sample(np.floor(2 * x) / 2, np.floor(2 * x) / 2 + 0.5)
    if scheme == "left":
        return ct.Sample.left_censored(x, at=-0.3)
    level = {"type_1": 0.3, "type_2": np.sort(x)[15], "random": rng.normal(0.5, 1, len(x))}[scheme]
    return ct.Sample.right_censored(np.minimum(x, level), censored=x > level)


@pytest.mark.parametrize("scheme", ["type_1", "type_2", "weakest", "left", "random", "rounded"])
def test_the_censored_tests_hold_their_level(scheme, monkeypatch):
    monkeypatch.setattr(goodness, "_RESAMPLES", 119)
    rng, p = np.random.default_rng(7), []
    for seed in range(500):
        sample = censor(scheme, rng.normal(size=24), rng)
        batches = (np.arange(24) % 3).repeat(sample.censoring.rows_per_value)
        copies = censored_checks.Resamples.of(sample, batches, "normal", seed)
        p.append(
            (censored_checks.censored_fit(copies).p, censored_checks.censored_batches(copies).p)
        )
    for level, margin in ((0.025, 0.022), (0.05, 0.03), (0.5, 0.075)):
        rates = np.mean(np.array(p) <= level, axis=0)
        assert rates.max() < level + margin
        # Where the censoring has to be estimated too, the tests may be conservative.
        assert rates.min() > (level / 5 if scheme == "random" else level - margin)


@pytest.mark.filterwarnings("ignore:.*so unequal")
def test_a_batch_of_one_does_not_hide_that_the_others_differ():
    values, batch = np.r_[NORMAL + 10 * (BATCH % 2), 100], np.r_[BATCH % 2, 2]
    found = ct.allowables(ct.Sample.right_censored(values, at=112), batch)
    assert found.diagnostic("between_batch_variability").status == "failed"


def test_the_censored_fit_test_has_power():
    found = ct.allowables(ct.Sample.right_censored(stats.lognorm.ppf(SHARES, 1.5), at=4))
    assert (found.diagnostic("normal_fit").status, found.method) == ("failed", "lognormal")


@pytest.mark.parametrize(("p", "status"), [(0.025, "failed"), (0.026, "passed")])
def test_the_censored_batch_test_is_at_two_and_a_half_percent(p, status, monkeypatch):
    ratios = np.r_[1000.5 - 1000 * p, np.arange(1, 1000)]
    calls = iter([ratios / 2, 0 * ratios, 0 * ratios])
    monkeypatch.setattr(censored_checks.Resamples, "suprema", lambda *_: next(calls))
    sample = ct.Sample.right_censored(NORMAL, at=105)
    found = censored_checks.censored_batches(
        censored_checks.Resamples.of(sample, BATCH % 2, "normal", 0)
    )
    assert (found.p, found.status) == (approx(p), status)


def test_each_check_of_complete_data_holds_its_level():
    samples = np.random.default_rng(3).normal(size=(8000, 3, 12))
    checks = {
        0.025: diagnostics.batch_compatibility,
        0.05: lambda parts: diagnostics.outliers("", parts.ravel(), [np.arange(36)])[0],
    }
    for level, check in checks.items():
        assert np.mean([check(x).status == "failed" for x in samples]) == approx(level, abs=0.01)
    levenes = [diagnostics.equal_variance(x) for x in samples[:300]]
    assert all((check.status == "failed") == (check.p < 0.05) for check in levenes)


@pytest.mark.parametrize("scheme", ["type_1", "weakest", "left", "random"])
def test_the_censored_screen_for_outliers_holds_its_level(scheme, monkeypatch):
    monkeypatch.setattr(goodness, "_RESAMPLES", 119)
    rng, flagged = np.random.default_rng(8), []
    for seed in range(500):
        sample = censor(scheme, rng.normal(size=18), rng)
        sets = np.zeros(len(sample.lower), dtype=np.int64)
        flagged.append(bool(censored_checks.censored_outliers("", sample, sets, seed)[1]))
    assert np.mean(flagged) == approx(0.05, abs=0.03)


def test_run_outs_hide_no_outlier():
    cells = [">108" if x > 108 else f"{x:.1f}" for x in NORMAL]
    cells[7], cells[21] = "40", "<70"
    found = ct.allowables(cells, BATCH)
    assert {7, 21} == set(found.outliers["row"][found.outliers["check"] == "outliers"])


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"batch": [1] * 14 + [2, 2, 3, 3]}, "count as only 1.6"),
        ({"overrides": {"normal_fit": "x"}}, "override of normal_fit changes nothing"),
        ({"batch": range(18), "overrides": {"equal_variance": "x"}}, "changes nothing"),
        ({"sample": NORMAL[:18] - NORMAL[:18].min() + 0.1}, "below zero"),
        ({"sample": NORMAL[:18] - NORMAL[:18].min() + 1, "condition": ["wet"] * 18}, "wet: the"),
        ({"thickness": [2.0] * 18, "plies": 16, "nominal_ply": 0.005}, "multiplies row 0 by 25"),
    ],
)
def test_what_a_signer_should_know_is_warned_of(options, warning):
    with pytest.warns(ct.CenstatWarning, match=warning):
        ct.allowables(**{"sample": NORMAL[:18]} | options)
