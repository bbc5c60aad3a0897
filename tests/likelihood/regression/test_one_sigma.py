import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat import _core
from censtat.likelihood.regression.one_sigma import LevelSquares, _bartlett_p

pytestmark = pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")


def regression(x, response, dist="normal"):
    return ct.regress({f"x{i}": column for i, column in enumerate(x.T)}, response, dist)


def repeated(settings, units):
    return np.repeat(np.arange(settings, dtype=float), units)[:, None]


def censored_regression(rng, x, spread=1.0):
    y = 0.4 * x.sum(axis=1) + spread * np.log(rng.exponential(size=len(x)))
    return regression(x, ct.Sample.right_censored(y, at=0.0), "sev")


def test_repeated_settings_get_bartletts_test():
    x = repeated(4, 15)
    y = x[:, 0] + np.random.default_rng(0).normal(size=60) * (1 + x[:, 0] / 4)
    p = approx(stats.bartlett(*y.reshape(4, 15)).pvalue, rel=0.01)
    assert regression(x, y).one_sigma == {"p": p, "p_se": 0}


@pytest.mark.parametrize("df", [[1, 1], [1, 2, 30], [2] * 300])
def test_bartletts_p_is_true_for_small_levels_and_for_many(df):
    df = np.array(df, dtype=float)
    draws = np.random.default_rng(1).chisquare(df, (2000, len(df)))
    p = np.array([_bartlett_p(LevelSquares(sums, df), 0.0) for sums in draws])
    assert np.mean(p < 0.05) == approx(0.05, abs=0.015)


@pytest.mark.parametrize("x", [repeated(4, 5), np.linspace(0, 1, 20)[:, None]])
def test_the_order_of_the_rows_changes_nothing(x):
    rng = np.random.default_rng(2)
    y, order = x[:, 0] + rng.normal(size=20), rng.permutation(20)
    assert regression(x[order], y[order]).one_sigma == approx(regression(x, y).one_sigma)


@pytest.mark.parametrize("x", [repeated(4, 5), np.linspace(0, 1, 20)[:, None]])
def test_counts_are_repeated_rows(x):
    y, count = x[:, 0] + np.random.default_rng(2).normal(size=20), np.tile([1, 2], 10)
    counted = regression(x, ct.Sample(y, y, count))
    listed = regression(x.repeat(count, axis=0), y.repeat(count))
    assert counted.one_sigma == approx(listed.one_sigma)
    assert counted.tests["p"] == approx(listed.tests["p"])


def test_a_tie_by_rounding_is_no_proof_of_another_sigma():
    assert regression(repeated(3, 3), [5, 5, 5, 6, 7, 8, 8, 9, 9]).one_sigma["p"] > 0.05


def test_one_value_with_more_digits_does_not_make_a_tie_a_proof():
    values = np.array([5, 5, 5, 6, 7, 8, 8, 9, 9.0])
    whole = regression(repeated(3, 3), values).one_sigma["p"]
    values[3] += 0.01
    assert regression(repeated(3, 3), values).one_sigma["p"] == approx(whole, rel=0.1)


def test_a_long_tie_beside_a_wide_spread_is_another_sigma():
    values = np.append(np.full(12, 5.0), np.arange(12))
    assert regression(repeated(2, 12), values).one_sigma["p"] < 1e-6


def test_a_sigma_that_grows_is_found_without_repeats():
    rng = np.random.default_rng(3)
    x = rng.uniform(0, 2, (900, 1))
    assert regression(x, x[:, 0] + rng.normal(size=900) * (1 + x[:, 0])).one_sigma["p"] < 1e-6
    found = censored_regression(rng, x, spread=1 + x[:, 0]).one_sigma
    assert found["p"] < 1e-3
    assert found["p_se"] == 0


def test_printing_simulates_nothing_for_least_squares_or_many_failures(monkeypatch):
    monkeypatch.delattr(_core, "test_one_sigma")
    monkeypatch.delattr(_core, "test_last_columns")
    rng = np.random.default_rng(4)
    x = rng.normal(size=(2000, 3))
    for model in regression(x[:12], rng.normal(size=12)), censored_regression(rng, x):
        assert "one sigma for all" in str(model)
        assert "±" not in str(model)


def test_a_level_with_few_failures_is_still_simulated():
    x = np.repeat([0.0, 1.0], [250, 12])[:, None]
    assert censored_regression(np.random.default_rng(5), x).one_sigma["p_se"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "x", [repeated(3, 3), repeated(3, 2), np.sin(np.arange(36) ** 2).reshape(12, 3)]
)
def test_the_level_for_least_squares(x):
    rng = np.random.default_rng(6)
    p = [regression(x, x.sum(axis=1) + rng.normal(size=len(x))).one_sigma["p"] for _ in range(1500)]
    assert np.mean(np.less(p, 0.05)) == approx(0.05, abs=0.017)


@pytest.mark.slow
def test_the_level_with_many_failures():
    rng = np.random.default_rng(7)
    x = rng.normal(size=(900, 3))
    p = [censored_regression(rng, x).one_sigma["p"] for _ in range(1500)]
    assert np.mean(np.less(p, 0.05)) == approx(0.05, abs=0.017)
