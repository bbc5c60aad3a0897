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


def test_one_failure_allows_no_conditional_bound():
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


def test_a_lower_bound_of_negative_strengths_warns():
    compression = np.array([-612.0, -655, -598, -631, -640])
    with pytest.warns(ct.CenstatWarning, match="every value is negative.*side='upper'"):
        assert "unsafe side" in repr(ct.basis(compression))
    with pytest.warns(ct.CenstatWarning, match="in group C, every value is negative"):
        ct.basis_many([*-compression, *compression], by=["T"] * 5 + ["C"] * 5)
    assert ct.basis(compression, side="upper").value == approx(-ct.basis(-compression).value)
    assert not ct.basis(compression + 620).notes
