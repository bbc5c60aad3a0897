import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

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


@pytest.mark.parametrize("between", [0, 2, 300])
def test_the_variance_components_of_balanced_data_have_a_closed_form(between):
    rng = np.random.default_rng(4)
    y = 50 + between * rng.normal(size=(5, 1)) + rng.normal(size=(5, 6))
    within = y.var(axis=1, ddof=1).mean()
    sds = np.sqrt([max(y.mean(axis=1).var() - within / 6, 0), within])
    if not sds[0]:
        sds[1] = y.std()
    found = ct.basis(y, method="random_batches")
    mean, *components, k = found.working.figures.values()
    assert [mean, *components] == approx([y.mean(), *sds], rel=1e-3, abs=1e-3)
    assert mean - k * np.hypot(*components) == approx(found.value)


def test_censored_variance_components_maximise_the_likelihood():
    rng = np.random.default_rng(5)
    y = 1.5 * rng.normal(size=(4, 1)) + rng.normal(size=(4, 6))
    found = ct.basis(
        ct.Sample.right_censored(np.exp(y), at=2), "lognormal", method="random_batches"
    )
    effects = np.linspace(-8, 8, 2001)

    def loglik(mean, between, within):
        law, level = stats.norm(mean + between * effects, within), np.log(2)
        units = np.where(y[..., None] < level, law.pdf(y[..., None]), law.sf(level))
        return np.log(units.prod(axis=1) @ stats.norm.pdf(effects)).sum()

    best = np.array(list(found.working.figures.values())[:3])
    assert all(
        loglik(*best) > loglik(*best + step) for step in 0.005 * np.r_[np.eye(3), -np.eye(3)]
    )
