import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, special, stats

import censtat as ct
from censtat import reference
from sweep import METHODS, random_sample


@pytest.mark.parametrize("n", [2, 3, 7, 50, 5000])
@pytest.mark.parametrize(
    ("content", "confidence"), [(0.9, 0.95), (0.999, 0.999), (0.5, 0.6), (0.1, 0.2)]
)
def test_complete_normal_data_give_the_noncentral_t_factor(n, content, confidence):
    x = np.random.default_rng(n).normal(size=n)
    with np.errstate(divide="ignore"):
        k = stats.nct.ppf(confidence, n - 1, special.ndtri(content) * n**0.5) / n**0.5
    for side, sign in (("lower", -1), ("upper", 1)):
        found = ct.basis(x, content=content, confidence=confidence, side=side)
        assert sign * (found.value - x.mean()) / x.std(ddof=1) == approx(k, rel=3e-7, abs=1e-7)


@pytest.mark.parametrize(("failures", "n"), [(2, 2), (3, 10), (12, 12), (5, 10_000)])
@pytest.mark.parametrize("content", [0.9, 0.99])
def test_weibull_bounds_satisfy_lawlesss_formula(failures, n, content):
    lives = np.sort(np.random.default_rng(n).weibull(6, n))[:failures]
    y, z = np.log(lives / lives[-1]), np.log(-np.log(content))
    t = np.log(
        ct.basis(ct.Sample.first_failures(lives, n), "weibull", content=content).value / lives[-1]
    )

    def integrand(log_shape, covered):
        shape = np.exp(log_shape)
        log_total = np.log(np.exp(shape * y).sum() + n - failures)
        height = np.exp(
            (failures - 1) * log_shape + shape * y.sum() - failures * (log_total - np.log(n))
        )
        return height * (
            special.gammainc(failures, np.exp(min(z - shape * t + log_total, 700)))
            if covered
            else 1
        )

    areas = [
        integrate.quad(
            integrand, -30, 8, (covered,), points=range(-8, 6), epsabs=0, epsrel=1e-11, limit=300
        )[0]
        for covered in (1, 0)
    ]
    assert areas[0] / areas[1] == approx(0.95, abs=2e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("dist", "kind", "side"),
    [("logistic", "mixed", "upper"), ("sev", "left", "lower"), ("normal", "grouped", "lower")],
)
def test_against_the_reference(dist, kind, side, method):
    sample = random_sample(np.random.default_rng(8), dist, kind, 12)
    found, expected = (
        library.basis(sample, dist, side=side, method=method) for library in (ct, reference)
    )
    assert found.value == approx(expected.value, abs=1e-6 * found.fit.sigma)


def test_the_profile_of_complete_normal_data():
    x = np.array([9.1, 10.4, 10.9, 9.8])

    def ratio(t):
        best = optimize.minimize_scalar(
            lambda v: -stats.norm.logpdf(x, t + 1.2815515655 * np.exp(v), np.exp(v)).sum()
        )
        return np.exp(-best.fun - stats.norm.logpdf(x, x.mean(), x.std()).sum())

    t = np.array([[-1e4, 5], [9.2, 14]])
    assert ct.profile(x)(t) == approx(np.vectorize(ratio)(t), rel=1e-7, abs=0)
    assert ct.profile(x, "weibull")([-1, 0, np.inf]) == approx(0, abs=1e-100)


def test_one_failure_allows_no_area_method():
    cells = ["3", ">5", ">6", ">7"]
    with pytest.raises(ct.NoEstimateError, match="likelihood_ratio"):
        ct.basis(cells, method="conditional")
    assert ct.profile(cells)(ct.basis(cells, method="likelihood_ratio").value) == approx(0.2585227)


def test_each_result_states_its_guarantee(coupons):
    type_1 = ct.Sample.right_censored([1, 2, 3, 9], at=5)
    assert ct.basis(coupons).guarantee == ct.basis(["1", "2", "3", ">3"]).guarantee == "exact"
    assert (
        ct.basis(type_1).guarantee == ct.basis(coupons, method="profile").guarantee == "approximate"
    )
    table = ct.basis_many(["1", "2", ">2", "1", "2", ">3", "4", "4"], by=list("aaabbbcc"))
    assert list(table["guarantee"]) == ["exact", "approximate", ""]


def test_labels_go_by_specimen(coupons):
    strengths = ct.datasets.coupons()["strength"]
    table = ct.basis_many(coupons, by=np.arange(20) % 2)
    assert table["value"][1] == ct.basis(ct.Sample.weakest_of(strengths[1::2], 2)).value


@pytest.mark.parametrize("n", [29, 61, 300, 1000])
def test_the_rank_is_the_highest_that_holds(n):
    rank = ct.basis(np.arange(1, n + 1), "nonparametric").value
    assert stats.beta.cdf(0.1, rank, n - rank + 1) >= 0.95 > stats.beta.cdf(0.1, rank + 1, n - rank)
    assert ct.basis(np.arange(1, n + 1), "nonparametric", side="upper").value == n + 1 - rank


@pytest.mark.parametrize(("n", "content"), [(5, 0.9), (18, 0.9), (10, 0.99), (12, 0.95)])
def test_hanson_koopmans_is_exact_for_a_uniform_law(n, content):
    bounds = ct.basis_many(
        np.random.default_rng(n).random((2500, n)), "nonparametric", content=content
    )
    assert np.mean(bounds["value"] <= 1 - content) == approx(0.95, abs=0.014)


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


def test_the_anova_bound_holds_its_confidence():
    rng = np.random.default_rng(0)
    samples = 0.8 * rng.normal(size=(1500, 5, 1)) + 0.6 * rng.normal(size=(1500, 5, 4))
    covered = [ct.basis(sample, method="anova").value <= special.ndtri(0.1) for sample in samples]
    assert np.mean(covered) == approx(0.95, abs=0.02)


def test_anova_without_scatter_within_batches_is_a_bound_on_their_means():
    means = np.array([10, 12, 13, 17, 11.0])
    assert ct.basis(means.repeat(3), method="anova", batch=means.repeat(3)).value == approx(
        ct.basis(means).value
    )
    for batch in ([1] * 5, range(5)):
        with pytest.raises(ct.NoEstimateError, match="two or more batches"):
            ct.basis(means, method="anova", batch=batch)


def test_pooling_worked_by_hand():
    groups = [[98, 100, 102], [48.5, 50, 51.5], [70]]
    k = stats.nct.ppf(0.95, 4, special.ndtri(0.9) * np.sqrt([3, 3, 1])) / np.sqrt([3, 3, 1])
    means = np.array([100, 50, 70])
    assert ct.pooled_basis(groups)["value"] == approx(means - k * np.sqrt((4 + 2.25) / 2))
    assert ct.pooled_basis(groups, method="cv")["value"] == approx(
        means * (1 - k * np.sqrt(6.5e-4))
    )
    assert ct.pooled_basis(groups, method="cv", modified_cv=True)["value"] == approx(
        means * (1 - 0.06 * k)
    )


@pytest.mark.parametrize("dist", ["normal", "weibull", "exponential", "loglogistic"])
@pytest.mark.parametrize(
    "plan", [{"failures": 4}, {"failures": 5, "censoring": "left", "side": "upper"}, {"sites": 3}]
)
def test_the_conditional_bound_has_its_stated_confidence(dist, plan):
    found = ct.coverage(dist, 8, reps=3000, **plan)
    assert found.value == approx(0.95, abs=3.5 * found.se)


def test_coverage_counts_what_has_no_estimate_and_ignores_threads():
    with pytest.warns(ct.CenstatWarning, match="no bound"):
        one, two = (
            ct.coverage("normal", 10, censored=0.8, method="conditional", reps=2000, threads=k)
            for k in (1, 2)
        )
    assert one.to_dict() == two.to_dict()
    assert one.skipped / 2000 == approx(stats.binom.cdf(1, 10, 0.2), abs=0.035)


def test_the_typical_bound_is_the_median_in_the_users_units():
    x = np.random.default_rng(1).normal(100, 5, (100_000, 6))
    median = np.median(x.mean(axis=1) - 3.0063 * x.std(axis=1, ddof=1))
    assert ct.coverage("normal", 6, mu=100, sigma=5, reps=5000).typical == approx(median, abs=0.3)


def test_nonparametric_coverage():
    rank = ct.coverage("normal", 29, method="nonparametric", failures=5)
    assert rank.value == approx(1 - 0.9**29, abs=3.5 * rank.se)
    lives = np.random.default_rng(2).weibull(1, (3000, 10))
    plain = np.mean(ct.basis_many(lives, "nonparametric")["value"] <= -np.log(0.9))
    assert ct.coverage("weibull", 10, method="nonparametric").value == approx(plain, abs=0.013)
