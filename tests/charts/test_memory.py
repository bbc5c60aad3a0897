import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct

STANDARD = {"mu": 0, "sigma": 1}


def simulated_run_length(chart, weights, sizes, runs=20_000):
    """`weights(shape)` draws standardised weights; the recursion is written out afresh."""
    rng, state, total = np.random.default_rng(0), np.zeros((runs, 1)), 0
    while len(state):
        n = rng.choice(sizes, len(state))
        drawn = weights((len(state), max(sizes))) * (np.arange(max(sizes)) < n[:, None])
        u = drawn.sum(axis=1) / np.sqrt(n) * (-1 if chart.watch == "lower" else 1)
        u = u[:, None] * ([1, -1] if chart.watch == "both" else [1])
        if chart.kind == "cusum":
            state = np.maximum(0, state + u - chart.k)
        else:
            state = state + chart.smoothing * (u - state)
        total += len(state)
        state = state[state.max(axis=1) <= chart.h]
    return total / runs


@pytest.mark.parametrize("make", [ct.cev_ewma, ct.cev_cusum])
@pytest.mark.parametrize(
    ("dist", "levels", "sizes"),
    [
        ("normal", {"right": -1.08}, [5]),
        ("normal", {"left": 2.0}, [1, 2, 6]),
        ("sev", {"right": -0.5}, [4]),
        ("sev", {"left": -0.5}, [4]),
        ("normal", {"between": (-1, 1.5)}, [3]),
        ("normal", {"between": (-1, 1.5), "watch": "both"}, [3]),
        ("sev", {"right": 9, "watch": "both"}, [2]),
    ],
)
def test_run_lengths_by_plain_simulation(make, dist, levels, sizes):
    chart = make([[0.0] * n for n in sizes], dist=dist, arl=60, **STANDARD, **levels)
    law, rng = {"normal": stats.norm, "sev": stats.gumbel_l}[dist], np.random.default_rng(1)
    low, high = levels.get("between", (levels.get("right", -40), levels.get("left", 40)))
    weight = law.expect(lambda z: z, lb=low, ub=high, conditional=True) if low < 9 else low

    def weights(shift):
        def draw(shape):
            z = law.rvs(shift, size=shape, random_state=rng)
            return np.where((low < z) & (z < high), weight, z) - law.mean()

        return draw

    shift = -0.5 if chart.watch == "lower" else 0.5
    assert chart.arl == approx(60, rel=0.003)
    assert simulated_run_length(chart, weights(0), sizes, 100_000) == approx(60, rel=0.012)
    assert simulated_run_length(chart, weights(shift), sizes) == approx(
        chart.run_length(shift=shift), rel=0.025
    )


def test_competing_risks_with_memory():
    rng = np.random.default_rng(2)
    value, level = rng.normal(size=(2, 200, 4))
    setup = ct.Sample.right_censored(np.minimum(value, level), censored=value > level)
    chart = ct.cev_cusum(setup, competing=True, arl=40, **STANDARD)

    def weights(shape):
        z, c = (
            rng.normal(size=shape),
            rng.normal(chart.competing["mu"], chart.competing["sigma"], shape),
        )
        return np.where(z < c, z, stats.norm.pdf(c) / stats.norm.sf(c))

    assert simulated_run_length(chart, weights, [4], 50_000) == approx(40, rel=0.015)


def test_an_ewma_without_memory_is_the_xbar_chart():
    chart = ct.cev_ewma([[0] * 5], right=-1, smoothing=1, arl=200, **STANDARD)
    assert chart.h == approx(-(5**0.5) * ct.calibrate(5, stats.norm.sf(-1), 0.005).xbar, abs=1e-3)


@pytest.mark.parametrize(("make", "first"), [(ct.cev_ewma, 0.3), (ct.cev_cusum, 2.5)])
def test_the_statistic_starts_at_zero_and_then_goes_on(make, first):
    chart, days = (
        make([[-2.0] * 4] * 3, **STANDARD),
        np.random.default_rng(3).normal(-0.3, 1, (8, 4)),
    )
    assert chart.monitor([[-1.5] * 4]).points["statistic"] == approx([first])
    daily = chart.monitor(days[:5]).monitor(days[5:])
    assert daily.timeline() == chart.monitor(days).timeline()
    assert (daily.history.n_rows, daily.points.n_rows) == (8, 3)


def test_an_unreachable_run_length_is_reported():
    with pytest.warns(ct.CenstatWarning, match="can't be reached"):
        chart = ct.cev_cusum([[0]], right=-3.5, **STANDARD)
    assert chart.arl == approx(1 / stats.norm.cdf(-3.5), rel=0.01)


def test_another_subgroup_size_is_a_warning():
    with pytest.warns(ct.CenstatWarning, match="calibrated for subgroups of 5"):
        ct.cev_cusum([[0] * 5], right=-1, **STANDARD).monitor([[0]])


def test_a_cusums_target_in_process_sigmas():
    assert ct.cev_cusum([[0] * 4], shift_sigmas=0.5, **STANDARD).k == approx(0.5, abs=1e-4)
    chart = ct.cev_cusum([[0] * 4], right=-1, shift_sigmas=0.5, **STANDARD)
    z = np.random.default_rng(0).normal(-0.5, 1, 10**6)
    assert chart.k == approx(-np.where(z > -1, chart.weight, z).mean(), abs=0.004)
