"""The calibrated bound, and bounds from few failures or none."""

import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import special

import censtat as ct

FAILURES = np.array([310.0, 520, 610, 770, 840, 930])
STOPPED = ct.Sample.right_censored([*FAILURES, 1000], at=1000, count=[1] * 6 + [19])
SHAPES = np.exp(np.linspace(np.log(0.02), np.log(200), 250))


def weibull_roots(lives, b10, level=1000):
    """R for each row of lives, and the shape under the hypothesis, by a grid over the shape."""
    y = np.log(np.minimum(lives, level) / level)
    failures = (lives < level).sum(axis=1)[:, None]
    totals = np.exp(y[:, None, :] * SHAPES[:, None]).sum(axis=2)
    densities = failures * np.log(SHAPES) + SHAPES * y.sum(axis=1)[:, None]
    log_rate = np.log(-np.log(0.9)) - SHAPES * np.log(b10 / level)
    constrained = densities + failures * log_rate - np.exp(log_rate) * totals
    free = densities + special.xlogy(failures, failures / totals) - failures
    best = free.argmax(axis=1)
    is_above = failures[:, 0] < np.exp(log_rate[best]) * totals[np.arange(len(y)), best]
    roots = np.sqrt(2 * (free.max(axis=1) - constrained.max(axis=1)).clip(min=0))
    return np.where(is_above, roots, -roots), SHAPES[constrained.argmax(axis=1)]


def test_plain_simulation_from_the_bound_exceeds_its_ratio_once_in_twenty():
    b10 = ct.basis(STOPPED, "weibull").value
    (observed,), (shape,) = weibull_roots(np.array([[*FAILURES, *[2000] * 19]]), b10)
    rng, scale = np.random.default_rng(0), b10 / (-np.log(0.9)) ** (1 / shape)
    roots = [weibull_roots(scale * rng.weibull(shape, (1000, 25)), b10)[0] for _ in range(20)]
    assert observed > 1.75
    assert np.mean(np.concatenate(roots) > observed) == approx(0.05, abs=0.006)


def test_the_default_is_calibrated_and_says_what_it_assumes():
    found = ct.basis(STOPPED, "weibull")
    assert (found.method, found.guarantee) == ("calibrated", "approximate")
    assert "is weibull, batches don't differ" in repr(found)
    assert "may be well below" in repr(ct.basis(STOPPED, "weibull", method="conditional"))


def test_calibrating_an_exact_case_gives_the_exact_bound(coupons):
    found = ct.basis(coupons, method="calibrated")
    assert found.value == approx(ct.basis(coupons).value, abs=4 * found.mc_error)


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_resamples_of_the_fit_itself_scatter_about_the_exact_bound_as_stated(side):
    values = np.random.default_rng(1).normal(100, 5, 16)
    bounds = [ct.basis(values, side=side, method="calibrated", rng=seed) for seed in range(40)]
    misses = np.array([bound.value for bound in bounds]) - ct.basis(values, side=side).value
    stated = np.mean([bound.mc_error for bound in bounds])
    assert misses.mean() == approx(0, abs=3.5 * stated / np.sqrt(len(bounds)))
    assert misses.std() == approx(stated, rel=0.35)


def test_limits_that_share_resamples_are_the_same_alone_and_on_any_threads():
    rng = np.random.default_rng(2)
    x = rng.normal(size=60)
    lives, removals = np.exp(x / 3) * rng.weibull(2, 60), 1.5 * rng.weibull(2, 60)
    sample = ct.Sample.right_censored(np.minimum(lives, removals), failed=lives < removals)
    model = ct.regress({"x": x}, sample, "weibull")
    together = model.predict(x=[-0.5, 0, 0.5], p=0.1, threads=3)
    alone = model.predict(x=0.5, p=0.1, threads=1)
    assert alone["mc_error"][0] > 0
    assert (alone["lower"][0], alone["upper"][0]) == (together["lower"][2], together["upper"][2])


@pytest.mark.parametrize(
    "cells",
    [
        "3.1 4.7 5.2 6.8 7.4 >8 >8 >8",
        "3.1 4.7 >5 6.8 7.4 >8 >9 9.5",
        "<2 <3 2.5 4.1 5.5 6.1 >7 3.3",
        "[2,3] [3,4] [3,4] [4,5] [6,7] [5,6] >7 >7",
    ],
)
def test_threads_row_order_and_batching_change_nothing(cells):
    cells = cells.split()
    alone = ct.basis(cells, threads=1).value
    assert ct.basis(cells[::-1], threads=2).value == approx(alone, abs=1e-6)
    assert ct.basis_many([cells, cells[::-1]])["value"] == approx(alone, abs=1e-6)


@pytest.mark.slow
def test_the_monte_carlo_error_is_the_scatter_over_seeds():
    bounds = [ct.basis(STOPPED, "weibull", rng=seed) for seed in range(200)]
    scatter = np.std([bound.value for bound in bounds], ddof=1)
    assert np.mean([bound.mc_error for bound in bounds]) == approx(scatter, rel=0.15)


@pytest.mark.parametrize(
    ("dist", "n", "plan"),
    [
        ("normal", 20, {"censored": 0.5}),
        ("weibull", 30, {"censored": 0.6, "censoring": "left", "side": "upper"}),
        pytest.param("lognormal", 18, {"censored": [0.3, 0.5, 0.7]}, marks=pytest.mark.slow),
    ],
)
def test_the_stated_confidence_is_the_true_one(dist, n, plan):
    found = ct.coverage(dist, n, reps=5000, **plan)
    assert found.overall == approx(0.95, abs=3 * found.se)


@pytest.mark.slow
def test_field_data_keep_their_confidence_where_the_conditional_bound_loses_it():
    ours, old = (
        ct.coverage("weibull", 1000, censored=0.995, method=method, reps=2000)
        for method in (None, "conditional")
    )
    assert (ours.overall > 0.945, old.overall < 0.9) == (True, True)


def test_survivors_alone_give_the_success_run():
    assert ct.basis([">1000"] * 29, "weibull").value == 1000
    assert ct.basis(["<5"] * 59, "nonparametric", side="upper", content=0.95).value == 5
    with pytest.raises(ct.NoEstimateError, match="29 units"):
        ct.basis([">1000"] * 28, "weibull")


@pytest.mark.parametrize(("dist", "shape"), [("exponential", 1), ("weibull", 2.5)])
def test_a_known_shape_gives_a_bound_without_failures(dist, shape):
    hours = np.array([500.0, 800, 1000, 1000])
    sample = ct.Sample.right_censored(hours, censored=[1] * 4)
    scale = ct.basis(sample, dist, sigma=1 / shape, content=np.exp(-1)).value
    assert scale == approx((np.sum(hours**shape) / -np.log(0.05)) ** (1 / shape))


def test_a_known_sd_gives_the_normal_factor():
    x = np.array([9.1, 10.4, 10.9, 9.8])
    expected = x.mean() + 0.7 * (special.ndtri(0.1) + special.ndtri(0.05) / 2)
    assert ct.basis(x, sigma=0.7).value == approx(expected)


def test_the_region_in_which_the_confidence_falls_short_warns():
    lives = ["3", "4", "4.5", *[">5"] * 7]
    with pytest.warns(ct.CenstatWarning, match="fewer than five"):
        assert "fewer than five" in repr(ct.basis(lives, "weibull", side="upper"))
    with pytest.warns(ct.CenstatWarning, match="in group a, fewer than five"):
        ct.basis_many(lives, "weibull", by=["a"] * 10, side="upper")
    assert not ct.basis(lives, "weibull").notes
    assert not ct.basis([*lives, "2", "1"], "weibull", side="upper").notes


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_failures_that_inspections_found_are_not_too_few(side):
    ages = [100.0, 200, 300]
    found = ct.Sample([-np.inf] * 3 + ages, ages + [np.inf] * 3, [10, 25, 40, 40, 25, 10])
    assert "few" not in repr(ct.basis(found, "weibull", side=side))


def test_many_coefficients_do_not_make_a_limit_noisier():
    """Resamples of its own give a scatter of 0.055 here, and the fit's shared ones 0.24."""
    rng = np.random.default_rng(8)
    settings = rng.choice([-1.0, 1.0], (40, 7))
    y = 0.2 * settings.sum(axis=1) + np.log(rng.exponential(size=40))
    factors = {f"x{place}": column for place, column in enumerate(settings.T)}
    sample = ct.Sample.right_censored(y, at=np.sort(y)[27:29].mean())
    found, centre = ct.regress(factors, sample, "sev"), dict.fromkeys(factors, 0.0)
    with warnings.catch_warnings(action="ignore", category=ct.CenstatWarning):
        values = [found.basis(centre, content=0.9999, rng=seed)["value"][0] for seed in range(12)]
    assert np.std(values, ddof=1) < 0.1
