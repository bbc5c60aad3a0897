import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat import reference

STANDARD = {"mu": 0, "sigma": 1}


@pytest.mark.parametrize(("shift", "ratio"), [(0, 1), (-1, 1), (0, 2), (0.5, 1.5)])
def test_power_against_plain_simulation(shift, ratio):
    found = ct.cev_power(5, 0.8, shift=shift, ratio=ratio)
    expected = reference.power(5, 0.8, ct.calibrate(5, 0.8), shift=shift, ratio=ratio, reps=400_000)
    for name, rate in vars(expected).items():
        assert getattr(found, name) == approx(rate, abs=5 * (rate / 400_000) ** 0.5)
    assert found.arl == 1 / found.either


def test_the_np_and_naive_charts_against_plain_simulation():
    z = np.random.default_rng(4).normal(-0.5, 1, (400_000, 5))
    level = stats.norm.isf(0.75)
    for chart, statistic in (
        ("naive_corrected", np.minimum(z, level).mean(axis=1)),
        ("np", (z > level).sum(axis=1)),
    ):
        found = ct.cev_power(5, 0.75, shift=[[-0.5], [0]], chart=chart)
        assert found.xbar[:, 0] == approx(
            [np.mean(statistic < found.limit[0]), found.alpha[0, 0]], rel=0.04
        )
    assert ct.cev_power(5, 0, chart="naive").xbar == approx(stats.norm.cdf(-3), rel=0.01)


def test_sample_size_multiples_match_the_scatter_of_fits():
    lives = np.random.default_rng(5).weibull(1, (3000, 1000))
    level = -np.log(0.6)
    full, cut = (
        ct.fit_many(ct.Sample.right_censored(lives, at=at), "weibull") for at in (99, level)
    )
    found = ct.sample_size_multiple(0.6, dist="weibull")
    assert [cut[name].var() / full[name].var() for name in ("mu", "sigma")] == approx(
        [found.mu, found.sigma], rel=0.1
    )


def test_a_chance_too_small_to_count_is_measured():
    found = ct.cev_power(5, 0.5, alpha=1e-7)
    assert found.s == approx(1e-7, rel=0.05)
    assert 0 < found.se < 2e-9


@pytest.mark.parametrize("levels", [{}, {"left": -0.7, "right": 0.9}, {"between": (-1, 1.5)}])
def test_a_charts_power_against_plain_simulation(levels):
    chart = ct.cev_chart([[0] * 4], alpha=0.02, **STANDARD, **levels)
    found = chart.power(4, shift=0.3, ratio=1.3)
    points = chart.monitor(np.random.default_rng(0).normal(0.3, 1.3, (400_000, 4))).points
    counted = [points[name].mean() for name in ("xbar_signal", "s_signal", "signal")]
    assert [found.xbar, found.s, found.either] == approx(counted, abs=0.003)
