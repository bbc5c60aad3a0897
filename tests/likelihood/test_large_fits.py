import multiprocessing
import os
import sys
import threading

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import censtat as ct
from censtat import reference

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, or /proc")


def lives(n, seed=0):
    life, removal = np.random.default_rng(seed).weibull(2, (2, n))
    return np.minimum(life, removal), life > removal


def large_fit(threads):
    values, censored = lives(400_000)
    sample = ct.Sample.right_censored(values, censored=censored)
    found = ct.fit(sample, "loglogistic", threads=threads)
    return found.mu, found.sigma, found.loglik


@pytest.mark.parametrize("n", [5, 40, 3000])
@pytest.mark.parametrize("most_units", [1, 1000, 10**12])
def test_a_weibull_fit_solves_the_textbook_equations(n, most_units):
    values, censored = lives(n, seed=3)
    count = np.random.default_rng(n).integers(1, most_units, n, endpoint=True)
    failures = count * ~censored

    def equation(shape):
        weighted = np.average(np.log(values), weights=count * values**shape)
        return weighted - 1 / shape - np.average(np.log(values), weights=failures)

    shape = optimize.brentq(equation, 0.1, 100, xtol=1e-14)
    scale = (count @ values**shape / failures.sum()) ** (1 / shape)
    sample = ct.Sample.right_censored(values, censored=censored, count=count)
    found = ct.fit(sample, "weibull")
    assert found.params == approx({"shape": shape, "scale": scale}, rel=1e-12)
    general = ct.loglik(sample, "weibull", found.mu, found.sigma)
    assert found.loglik == approx(general.value, rel=1e-12)
    assert found.cov == approx(np.linalg.inv(-general.hessian), rel=1e-6, abs=0)


def test_an_exponential_mean_is_the_time_on_test_for_each_failure():
    sample = ct.Sample.right_censored([1e-200, 3, 7e5], censored=[0, 0, 1], count=[1, 2, 10**9])
    assert ct.fit(sample, "exponential").params["scale"] == approx((6 + 7e14) / 3, rel=1e-13)


@pytest.mark.parametrize("dist", ["normal", "weibull", "logistic"])
@pytest.mark.parametrize("first_tie", [0, 7, 8, 111, 112, 255, 256, 600])
def test_ties_count_wherever_they_begin(dist, first_tie):
    values = lives(900)[0]
    values[first_tie : first_tie + 290] = values[first_tie]
    sample = ct.Sample.right_censored(values, censored=np.ones(900, bool))
    found, expected = (library.loglik(sample, dist, 0.3, 1) for library in (ct, reference))
    assert found.value == approx(expected.value, rel=1e-12)
    assert found.gradient == approx(expected.gradient, rel=1e-9)
    assert found.hessian == approx(expected.hessian, rel=1e-6)


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_change_nothing_and_work_after_a_fork():
    expected = large_fit(1)
    assert large_fit(3) == expected
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(large_fit, (2,)).get(timeout=60) == expected


@on_linux
def test_a_fit_starts_its_threads_once():
    before, seen = set(os.listdir("/proc/self/task")), set()
    fitting = threading.Thread(target=large_fit, args=(2,))
    fitting.start()
    while fitting.is_alive():
        seen.update(os.listdir("/proc/self/task"))
    # The caller, the worker that it watches, and the pool.
    assert len(seen - before) <= 4


def score_in_standard_errors(found, settings, values, censored):
    """Of a Weibull regression, from the textbook's formulas."""
    x = np.column_stack([np.ones(len(values)), *settings.values()])
    z = (np.log(values) - x @ list(found.coef.values())) / found.sigma
    excess = np.exp(z) - ~censored
    score = np.append(excess @ x, excess @ z - (~censored).sum()) / found.sigma
    return score * np.sqrt(np.diag(found.cov))


@pytest.mark.parametrize("trouble", ["none", "a rare level", "an outlier", "separation", "ties"])
def test_a_large_regression_is_not_misled_by_the_rows_that_it_starts_from(trouble):
    values, censored = lives(12_000)
    row = np.arange(len(values))
    starts_from = row % 17 == 0
    settings = {"load": np.sin(row), "lot": (row % 5 == 0) * 1.0}
    values *= np.exp(settings["load"])
    if trouble == "a rare level":
        settings["lot"] = (row % 1700 == 1) * 1.0
    elif trouble == "an outlier":
        values[1] = 1e200
    elif trouble == "separation":
        censored |= starts_from & (settings["lot"] == 1)
    elif trouble == "ties":
        values[starts_from] = 1.0
    sample = ct.Sample.right_censored(values, censored=censored)
    found = ct.regress(settings, sample, "weibull")
    assert score_in_standard_errors(found, settings, values, censored) == approx(0, abs=1e-8)
