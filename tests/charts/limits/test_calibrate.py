import multiprocessing
import signal
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, special, stats

import censtat as ct
from censtat import reference


def test_against_the_reference():
    grid = np.array([2, 3, 8, 30])[:, None], [0.05, 0.5, 0.9, 0.99]
    found, expected = ct.calibrate(*grid), reference.calibrate(*grid, tol=2e-3)
    assert found.xbar == approx(expected.xbar, abs=1e-4)
    assert np.all(abs(found.s - expected.s) < 4 * np.hypot(found.s_se, expected.s_se) + 1e-5)


@pytest.mark.parametrize(("censored", "alpha"), [(0.3, 0.25), (0.86, 0.0027), (0.99, 1e-8)])
def test_subgroups_of_two_against_quadrature(censored, alpha):
    level = -special.ndtri(censored)
    weight = stats.norm.pdf(level) / censored

    def both_measured(bound):
        def given(z):
            return stats.norm.pdf(z) * special.ndtr(min(level, bound(z)))

        return integrate.quad(given, -12, level, epsabs=0, epsrel=1e-9, limit=200, full_output=1)[0]

    def low(x):
        return both_measured(lambda z: 2 * x - z) + 2 * censored * special.ndtr(
            min(level, 2 * x - weight)
        )

    def wide(s):
        return 2 * both_measured(lambda z: z - s * 2**0.5) + 2 * censored * special.ndtr(
            min(level, weight - s * 2**0.5)
        )

    found = ct.calibrate(2, censored, alpha, tol=5e-5)
    assert found.xbar == approx(optimize.brentq(lambda x: low(x) - alpha, -6, weight), abs=1e-5)
    assert found.s == approx(
        optimize.brentq(lambda s: wide(s) - alpha, 0.01, 9), abs=4 * found.s_se + 1e-6
    )


@pytest.mark.parametrize("n", [2, 30, 1000])
@pytest.mark.parametrize("alpha", [0.25, 1e-8])
def test_vanishing_censoring_gives_the_normal_and_chi_square_limits(n, alpha):
    none, slight = (ct.calibrate(n, share, alpha, tol=3e-4) for share in (0, 1e-18))
    xbar, s = special.ndtri(alpha) / n**0.5, (stats.chi2.isf(alpha, n - 1) / (n - 1)) ** 0.5
    assert [none.xbar, none.s] == approx([xbar, s], rel=1e-9)
    assert slight.xbar == approx(xbar, abs=1e-5)
    assert slight.s == approx(s, abs=4 * slight.s_se)


@pytest.mark.parametrize(
    ("n", "censored", "alpha", "options"),
    [
        (5, 0.86, 0.0027, {}),
        (5, 0.9999, 1e-8, {}),
        (40, 0.5, 1e-8, {}),
        (1000, 0.99, 1e-8, {}),
        (300, 0.3, 1e-6, {"dist": "weibull"}),
        (100, 0.001, 1e-8, {"dist": "weibull", "censoring": "left"}),
        (10, 0.1, 1e-5, {"dist": "logistic"}),
    ],
)
@pytest.mark.parametrize(
    ("seeds", "tolerance"), [(150, 0.2), pytest.param(1000, 0.07, marks=pytest.mark.slow)]
)
def test_the_standard_error_is_true(n, censored, alpha, options, seeds, tolerance):
    runs = [ct.calibrate(n, censored, alpha, rng=seed, **options) for seed in range(seeds)]
    s, se = np.array([(run.s, run.s_se) for run in runs]).T
    precise = ct.calibrate(n, censored, alpha, tol=max(1e-5, se.mean() / 8), rng=9999, **options)
    assert se.max() <= 1e-3
    assert np.std((s - precise.s) / se) == approx(1, abs=tolerance)
    assert s.mean() == approx(precise.s, abs=4 * np.hypot(precise.s_se, se.mean() / seeds**0.5))


@pytest.mark.parametrize("dist", ["weibull", "logistic"])
def test_other_laws_against_plain_counting(dist):
    rates = reference.power(6, 0.7, ct.calibrate(6, 0.7, 0.01, dist=dist), dist=dist, reps=500_000)
    assert [rates.xbar, rates.s] == approx([0.01, 0.01], abs=5e-4)


def test_left_censoring_is_the_mirror_image():
    right, left = (ct.calibrate(5, 0.86, censoring=side) for side in ("right", "left"))
    assert left.xbar == approx(-right.xbar, abs=1e-9)
    assert left.s == approx(right.s, abs=5e-3)


def test_an_unreachable_rate_puts_the_limits_in_the_gap():
    with pytest.warns(ct.CenstatWarning, match="2 of 2 designs"):
        found = ct.calibrate([1, 5], 0.9999)
    level = -special.ndtri(0.9999)
    weight = stats.norm.pdf(level) / 0.9999
    assert found.xbar == approx(weight - (weight - level) / (2 * found.n))
    assert found.s == approx([np.nan, (weight - level) / (2 * 5**0.5)], nan_ok=True)
    assert [found.xbar_alpha[1], found.s_alpha[1]] == approx([1 - 0.9999**5] * 2)


@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
@pytest.mark.parametrize("dist", ["normal", "weibull", "logistic"])
def test_the_corners_of_the_stated_limits_work(dist):
    shares = np.array([0, 1e-300, 1e-6, 0.5, 1 - 1e-6, 1 - 2**-53])[:, None]
    found = ct.calibrate(np.array([2, 17, 1000])[:, None, None], shares, [1e-8, 0.25], dist=dist)
    assert np.all(found.s_se <= 1e-3)
    assert np.all(found.xbar[..., 0] <= found.xbar[..., 1] + 1e-6)
    assert np.all(found.s[..., 0] >= found.s[..., 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1001, 0.5), "n: 1001"),
        ((5, 86), "censored: 86.0.*percentage"),
        ((5, 0.5, 0.3), "alpha"),
        (([3, 4], [0.1, 0.2, 0.3]), "broadcast"),
        ((np.full((4000, 1), 5), np.full(4000, 0.5)), "16,000,000 designs"),
    ],
)
def test_limits_are_enforced(arguments, message):
    with pytest.raises(ct.InputError, match=message):
        ct.calibrate(*arguments)


def grid(threads):
    return ct.calibrate([9, 3, 5], 0.8, rng=7, threads=threads).s.tolist()


def test_a_limit_depends_only_on_its_seed_and_design():
    assert grid(1) == grid(3)
    assert grid(2)[2] == ct.calibrate(5, 0.8, rng=7).s != ct.calibrate(5, 0.8, rng=8).s
    drawn = ct.calibrate(5, 0.8, rng=np.random.default_rng(1))
    assert ct.calibrate(5, 0.8, rng=drawn.seed).s == drawn.s


@pytest.mark.skipif(sys.platform != "linux", reason="Windows has no fork, and macOS no safe one")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_work_after_a_fork():
    expected = grid(2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(grid, (2,)).get(timeout=60) == expected


def test_progress_reaches_the_total():
    seen = []
    ct.calibrate(np.arange(2, 30), 0.5, progress=lambda *state: seen.append(state))
    assert seen[-1] == (28, 28)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows can't send SIGINT to one process")
def test_ctrl_c_ends_the_work_without_a_result():
    # A shell starts its background jobs with SIGINT ignored, which the child would inherit.
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import censtat; censtat.calibrate([1000] * 999, 0.5, tol=1e-5,"
        " progress=lambda *_: print(flush=True))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=30)[1]
        finally:
            child.kill()
