import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import censtat as ct
from interval_tails import DESIGNS, TRUTHS, misses

REPS = 500
MOST_MISSES = 0.05 + 3 * np.sqrt(0.05 * 0.95 / REPS)
VALUES = np.array([9.1, 10.4, 10.9, 9.8, 10.2, 9.5, 10.0, 11.3])
LIVES = ["31", "44", ">50", ">50", "12", "19", "23", "[25, 30]", ">40"]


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
        constrained = optimize.minimize_scalar(
            lambda mu, s=1 / shape: -ct.loglik(LIVES, "weibull", mu, s).value, (3, 4)
        )
        assert 2 * (found.loglik + constrained.fun) == approx(stats.chi2.ppf(0.95, 1), rel=1e-5)
    wald = np.exp(stats.norm.interval(0.95, found.mu, found.cov[0, 0] ** 0.5))
    assert found.interval("scale", method="wald") == approx(wald)


@pytest.mark.parametrize(
    "sample", [LIVES, VALUES, ct.Sample.weakest_of(VALUES, 3), ["1", "2", "4", ">5", ">5"]]
)
def test_quantiles_probabilities_and_basis_values_agree(sample):
    found, bound = ct.fit(sample, "weibull"), ct.basis(sample, "weibull").value
    assert found.predict(0.1, confidence=0.9)["lower"][0] == approx(bound, rel=1e-6)
    assert found.probability(bound, confidence=0.9)["upper"][0] == approx(0.1, abs=0.008)


@pytest.mark.slow
@pytest.mark.parametrize("quantity", TRUTHS)
def test_no_tail_exceeds_its_level_with_five_failures(quantity):
    assert misses(DESIGNS["5 of 10 fail"], quantity, REPS).max() < MOST_MISSES


@pytest.mark.slow
def test_the_wald_interval_of_sigma_misses_too_often_with_five_failures():
    assert misses(DESIGNS["5 of 10 fail"], "sigma", REPS, "wald").max() > MOST_MISSES


def test_an_open_end_is_named():
    with pytest.warns(ct.CenstatWarning, match="left open|infinite"):
        assert ct.fit(["<1", ">1", "<2", "<2", ">2"], "lognormal").interval("sdlog")[1] == np.inf
