import numpy as np
import pytest
from scipy import stats

import censtat as ct

BATCH = np.arange(60) % 5
SHARES = np.random.default_rng(0).permutation((np.arange(60) + 0.5) / 60)
NORMAL = stats.norm.ppf(SHARES, 100, 5)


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
    options = {"method": method, "batch": BATCH} if method == "anova" else {"dist": method}
    assert found.method == method
    assert (found.b.value, found.b.label) == (ct.basis(values, **options).value, "B-basis")
    assert (found.a.value, found.a.label) == (
        ct.basis(values, content=0.99, **options).value,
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
@pytest.mark.filterwarnings("ignore:.*(so unequal|in steps of)")
def test_awkward_data_get_a_finite_value_or_a_reason(values, batch):
    found = ct.allowables(values, batch, magnitude=False)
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


def test_threads_reach_every_simulation_and_change_nothing(monkeypatch):
    sample = ct.Sample.right_censored(NORMAL[:18], at=105)
    expected = ct.allowables(sample, BATCH[:18] % 2, threads=2)
    # Any work that isn't given the threads now fails.
    monkeypatch.setenv("CENSTAT_THREADS", "unusable")
    found = ct.allowables(sample, BATCH[:18] % 2, threads=1)
    assert found.b.mc_error > 0
    assert found.to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("method", "ending"),
    [(None, "the diagnostics chose the right method"), ("normal", "was fixed beforehand")],
)
def test_a_value_says_who_chose_its_method(method, ending):
    found = ct.allowables(NORMAL[:18], batch=np.arange(18) % 3, method=method)
    assert type(found.b) is ct.Basis
    assert found.b.to_dict()["assumes"].endswith(ending)
    assert not any("chosen" in key for key in found.b.to_dict())
