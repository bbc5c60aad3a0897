import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct


@pytest.mark.parametrize("n", [29, 61, 300, 1000])
def test_the_rank_is_the_highest_that_holds(n):
    rank = ct.basis(np.arange(1, n + 1), "nonparametric").value
    assert stats.beta.cdf(0.1, rank, n - rank + 1) >= 0.95 > stats.beta.cdf(0.1, rank + 1, n - rank)
    assert ct.basis(np.arange(1, n + 1), "nonparametric", side="upper").value == n + 1 - rank


@pytest.mark.parametrize(("n", "content"), [(5, 0.9), (18, 0.9), (10, 0.99), (12, 0.95)])
def test_hanson_koopmans_is_exact_for_a_uniform_law(n, content):
    bounds = ct.basis_many(
        np.random.default_rng(n).random((40_000, n)), "nonparametric", content=content
    )
    assert np.mean(bounds["value"] <= 1 - content) == approx(0.95, abs=0.0035)


def test_nonparametric_bounds_need_observed_order_statistics():
    x = np.arange(1.0, 19)
    assert (
        ct.basis(ct.Sample.first_failures(x[:9], 18), "nonparametric").value
        == ct.basis(x, "nonparametric").value
    )
    for sample, why in [
        (ct.Sample.first_failures(x[:8], 18), "number 9"),
        (ct.Sample.left_censored(x, at=1), "number 1"),
        (np.maximum(x, 9), "tied"),
    ]:
        with pytest.raises(ct.NoEstimateError, match=why):
            ct.basis(sample, "nonparametric")
    with pytest.raises(ct.InputError, match=r"row 0.*above 0"):
        ct.basis(x - 1, "nonparametric")


def test_early_suspensions_leave_a_nonparametric_bound_that_holds():
    rng = np.random.default_rng(1)
    lives, removals = rng.weibull(2, (2, 3000, 80)) * [[[1]], [[1.2]]]
    sample = ct.Sample.right_censored(np.minimum(lives, removals), censored=lives > removals)
    bounds = ct.basis_many(sample, "nonparametric")
    assert bounds["ok"].mean() > 0.95
    assert 0.01 < np.mean(bounds["value"] > stats.weibull_min.ppf(0.1, 2)) < 0.055
