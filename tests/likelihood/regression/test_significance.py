import numpy as np
import pytest
from pytest import approx

import censtat as ct


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
def test_a_censored_test_holds_its_level_where_the_chi_squared_one_fails():
    draws = np.log(np.random.default_rng(5).exponential(size=(1500, 12)))
    samples = (ct.Sample.right_censored(y, at=0.48) for y in draws)
    tests = [ct.regress({"g": list("abcd") * 3}, sample, "sev").tests for sample in samples]
    assert np.mean([test["p"][0] < 0.1 for test in tests]) == approx(0.1, abs=0.023)
    assert np.mean([test["p_chi2"][0] < 0.1 for test in tests]) > 0.17


def one_sigma_p(rng, spreads):
    x = np.repeat([0, 1, 2], 8)
    y = x + rng.normal(size=24) * np.repeat(spreads, 8)
    return ct.regress({"x": x}, ct.Sample.right_censored(y, at=2.5)).one_sigma["p"]


@pytest.mark.slow
def test_the_test_of_one_sigma_holds_its_level():
    rng = np.random.default_rng(2)
    rejected = [one_sigma_p(rng, [1, 1, 1]) < 0.1 for _ in range(1200)]
    assert np.mean(rejected) == approx(0.1, abs=0.026)


def test_the_test_of_one_sigma_has_power():
    assert one_sigma_p(np.random.default_rng(2), [0.1, 1.1, 2.1]) < 0.01
