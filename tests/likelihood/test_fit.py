import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat import reference
from sweep import DISTS, KINDS, random_sample

LIVES = ["31", "44", ">50", ">50", "12", "19", "23", "[25, 30]", ">40"]


@pytest.mark.parametrize("dist", DISTS)
def test_fits_match_a_simplex_search(dist):
    for index, kind in enumerate(KINDS):
        sample = random_sample(np.random.default_rng(index + 20), dist, kind, 60)
        found, expected = ct.fit(sample, dist), reference.fit(sample, dist)
        assert [found.mu, found.sigma] == approx(
            [expected.mu, expected.sigma], abs=2e-5 * found.sigma
        )
        assert found.cov == approx(expected.cov, rel=1e-3, abs=1e-6 * found.sigma**2)
        assert found.aic == approx(expected.aic, rel=1e-9)


@pytest.mark.parametrize("dist", DISTS)
def test_a_fit_is_the_scipy_distribution_that_it_names(dist):
    values = [3.1, 4.7, 5.0, 8.2, 11.9]
    found = ct.fit(values, dist)
    frozen = found.to_scipy()
    assert found.loglik == approx(frozen.logpdf(values).sum())
    assert found.cdf([-1, 2, 9]) == approx(frozen.cdf([-1, 2, 9]))
    assert found.quantile([1e-9, 0.1, 0.999]) == approx(frozen.ppf([1e-9, 0.1, 0.999]))


def test_cases_worked_by_hand():
    normal = ct.fit(ct.Sample([1, 2, 6], [1, 2, 6], [1, 2, 1]))
    assert [normal.mu, normal.sigma**2] == approx([2.75, 3.6875])
    assert normal.cov == approx(np.diag([3.6875 / 4, 3.6875 / 8]), abs=1e-7)
    # The exponential's mean is the time on test over the failures, and a zero time adds nothing.
    exponential = ct.fit(["2", "5", ">6", ">0"], "exponential")
    assert exponential.params["scale"] == approx(6.5)
    assert exponential.cov == approx(np.diag([0.5, 0]))


def test_weibull_is_extreme_value_on_logarithms():
    sample = random_sample(np.random.default_rng(1), "weibull", "random", 30)
    weibull, sev = (
        ct.fit(sample, "weibull"),
        ct.fit(ct.Sample(np.log(sample.lower), np.log(sample.upper)), "sev"),
    )
    assert [weibull.mu, weibull.sigma] == approx([sev.mu, sev.sigma], rel=1e-12)


@pytest.mark.parametrize(("factor", "offset"), [(1e-300, 0), (1e300, 0), (1, 2.0**40)])
def test_units_and_row_order_change_nothing(factor, offset):
    lower, upper = np.array([3, 4.5, 6, -np.inf, 1]), np.array([3, 4.5, np.inf, 2, 5])
    plain = ct.fit(ct.Sample(lower, upper), "logistic")
    moved = ct.fit(
        ct.Sample(lower[::-1] * factor + offset, upper[::-1] * factor + offset), "logistic"
    )
    assert moved.sigma / factor == approx(plain.sigma, rel=1e-12)


def test_a_far_outlier_and_a_huge_count_converge():
    values = np.r_[np.random.default_rng(0).normal(size=5000), 1e9]
    assert ct.fit(values, "sev").mu == approx(stats.gumbel_l.fit(values)[0], rel=1e-6)
    sample = ct.Sample([1, 2, 3, 4], [1, 2, 3, np.inf], [1, 1, 1, 10**12])
    assert ct.fit(sample, "weibull").sigma == approx(np.log(4 / np.array([1, 2, 3])).mean())


@pytest.mark.parametrize(
    ("cells", "why"),
    [
        (">1 >2", "every value is right-censored"),
        ("<1 <2", "every value is left-censored"),
        ("3 3 3", "sigma shrinks"),
        (">1 >2 3", "sigma shrinks"),
        ("[1,2] [2,3]", "sigma shrinks"),
        ("<1 >2 <3 >4", "sigma grows"),
    ],
)
def test_data_with_no_maximum(cells, why):
    with pytest.raises(ct.NoEstimateError, match=why):
        ct.fit(cells.split())
    table = ct.fit_many([*cells.split(), "1", "3"], by=[0] * len(cells.split()) + [1, 1])
    assert list(table["ok"]) == [False, True]
    assert why in table["reason"][0]


def test_a_batch_equals_its_single_fits_on_any_number_of_threads():
    values = np.random.default_rng(2).weibull(2, (3000, 12))
    sample = ct.Sample.right_censored(values, at=1.2)
    table = ct.fit_many(sample, "weibull", threads=1)
    assert table == ct.fit_many(sample, "weibull", threads=3)
    assert table["mu"][-1] == ct.fit(ct.Sample.right_censored(values[-1], at=1.2), "weibull").mu


def test_groups_get_counts_and_named_parameters():
    row = ct.fit_many(LIVES * 2, "weibull", by=[1] * 9 + [2] * 9).row(1)
    found = ct.fit(LIVES, "weibull")
    assert [row[name] for name in ("n", "n_exact", "n_right", "n_interval")] == [9, 5, 3, 1]
    assert row["shape_se"] == approx(found.cov[1, 1] ** 0.5 / found.sigma**2)
    assert row["scale_se"] == approx(found.cov[0, 0] ** 0.5 * found.params["scale"])
