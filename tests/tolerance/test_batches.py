import numpy as np
import pytest
from pytest import approx
from scipy import special

import censtat as ct


@pytest.mark.slow
def test_the_anova_bound_holds_its_confidence():
    rng = np.random.default_rng(0)
    samples = 0.8 * rng.normal(size=(20_000, 5, 1)) + 0.6 * rng.normal(size=(20_000, 5, 4))
    covered = [ct.basis(sample, method="anova").value <= special.ndtri(0.1) for sample in samples]
    # The method is approximate, and its results say that five batches can give 94.6%.
    assert np.mean(covered) == approx(0.946, abs=0.005)


def test_anova_without_scatter_within_batches_is_a_bound_on_their_means():
    means = np.array([10, 12, 13, 17, 11.0])
    assert ct.basis(means.repeat(3), method="anova", batch=means.repeat(3)).value == approx(
        ct.basis(means).value
    )
    for batch in ([1] * 5, range(5)):
        with pytest.raises(ct.NoEstimateError, match="two or more batches"):
            ct.basis(means, method="anova", batch=batch)


@pytest.mark.parametrize(("batches", "between"), [(2, 1), (3, 0), (5, 2), (5, 3000), (40, 1)])
def test_random_batches_of_complete_data_against_chi_squared_draws(batches, between):
    rng = np.random.default_rng(batches)
    y = between * rng.normal(size=(batches, 1)) + rng.normal(size=(batches, 6))
    within = 6 * y.var(axis=1).sum() / rng.chisquare(5 * batches, 400_000)
    mixed = y.size * y.mean(axis=1).var() / rng.chisquare(batches - 1, 400_000)
    mu = y.mean() + np.sqrt(mixed / y.size) * rng.normal(size=400_000)
    quantiles = (mu + special.ndtri(0.1) * np.sqrt((mixed + 5 * within) / 6))[mixed > within]
    found = ct.basis(y, method="random_batches")
    assert np.mean(quantiles < found.value) == approx(0.05, abs=0.0025)
    assert ct.basis(-y, method="random_batches", side="upper").value == approx(
        -found.value, rel=1e-4
    )


@pytest.mark.slow
def test_random_batches_hold_their_confidence_under_censoring():
    plan = {"batches": 5, "batch_share": 0.7, "censored": 0.3, "reps": 400}
    found = ct.coverage("normal", 20, method="random_batches", **plan)
    assert found.overall > 0.935
    assert found.typical > -4
    assert ct.coverage("normal", 20, **plan).overall < 0.88


def test_random_batches_need_failures_in_two_batches():
    with pytest.raises(ct.NoEstimateError, match="two batches"):
        ct.basis(["1", "2", ">3", ">3"], method="random_batches", batch=[1, 1, 2, 2])
