import itertools
import threading
from functools import partial

import numpy as np
import pytest
from pytest import approx

import censtat as ct
from censtat.experiments import significance
from censtat.experiments.anova import Decomposition
from censtat.experiments.runs import Runs
from censtat.likelihood.regression.design import ModelOptions
from censtat.support.parallel import SimulationOptions
from experiment_designs import CUBE, FOUR, L9, PULL_OFF, named, stopped


@pytest.fixture
def quickly(monkeypatch):
    monkeypatch.setattr(significance, "_MOST_REPS", 199)


@pytest.mark.slow
@pytest.mark.parametrize(("observed", "side"), [(2, 1), ([2, 3, 4, 6] * 2, -1)])
def test_p_exact_holds_its_level_beside_a_strong_effect(observed, side, quickly):
    rng, true, papers = np.random.default_rng(0), [], []
    for seed in range(1500):
        x = 50 + 3 * rng.normal(size=(8, 6)) + 20 * CUBE[:, [0]]
        anova = ct.factorial(named(CUBE, 6), stopped(x, observed, side), rng=seed).anova
        true += list(anova["p_exact"][1:3] <= 0.1)
        papers += list(anova["p"][1:3] <= 0.1)
    assert np.mean(true) == approx(0.1, abs=0.023)
    assert np.mean(papers) > 0.16


def test_lenths_test_has_the_published_critical_value():
    runs = np.array(list(itertools.product((-1, 1), repeat=4)))
    columns = [
        runs[:, list(c)].prod(axis=1)
        for r in (1, 2, 3, 4)
        for c in itertools.combinations(range(4), r)
    ]
    # The pseudo standard error is 1.5, and Ye and Hamada (2000) put the 5% point at 2.156.
    y = np.array([2.156 * 1.5, *[1] * 14]) / 2 @ columns
    saturated, main_effects = (ct.factorial(named(runs), y, terms=t) for t in (["A*B*C*D"], None))
    assert saturated.lenth["t"][0] == approx(2.156)
    assert saturated.anova["p_exact"][0] == approx(0.05, abs=0.005)
    assert main_effects.lenth["t"] == approx(saturated.lenth["t"])
    assert main_effects.anova["p_exact"][0] == main_effects.anova["p"][0]
    assert ct.factorial(named(CUBE, 2), y).lenth is None


@pytest.mark.slow
@pytest.mark.parametrize("effect", [0, 3])
def test_taguchis_p_exact_allows_for_pooling_the_smallest(effect, quickly):
    rng, true, guides = np.random.default_rng(1), [], []
    for seed in range(800):
        y = stopped(20 + rng.normal(size=(9, 4)) + effect * L9[:, [0]], 3)
        first = ct.taguchi(named(L9, 4), y, goal="larger").anova
        pool = first["term"][np.argsort(first["ms"][:4])[:2]]
        found = ct.taguchi(named(L9, 4), y, goal="larger", pool=list(pool), rng=seed).anova
        idle = np.isin(found["term"], list("BCD"))
        true += list(found["p_exact"][idle] <= 0.1)
        guides += list(found["p"][idle] <= 0.1)
    assert np.mean(true) < 0.132
    assert np.mean(guides) > 0.14


@pytest.mark.parametrize(
    "analyse",
    [
        partial(ct.factorial, FOUR, PULL_OFF["force"]),
        partial(ct.factorial, named(CUBE), [3, 1, 4, 1, 5, 9, 2, 6]),
        partial(ct.taguchi, FOUR, PULL_OFF["force"], goal="larger", pool=["B", "D"]),
    ],
)
def test_threads_share_the_simulation_and_change_no_p_value(analyse, monkeypatch):
    draw, workers = significance.standard_draws, set()

    def recorded(*arguments):
        workers.add(threading.current_thread())
        return draw(*arguments)

    monkeypatch.setattr(significance, "standard_draws", recorded)
    monkeypatch.setattr(significance, "_DRAWS_AT_A_TIME", 1000)
    alone = analyse(threads=1).to_dict()
    assert len(workers) == 1
    workers.clear()
    assert analyse(threads=3).to_dict() == alone
    assert 1 < len(workers) <= 3


def test_the_simulated_p_of_complete_runs_is_the_f_tests():
    y = np.random.default_rng(0).normal(size=24)
    runs = Runs.of(named(CUBE, 3), y, ModelOptions(None, None, {}))
    tests = significance.FTests(runs, Decomposition.of(runs.layout.design))
    p, se = tests.simulated(y, SimulationOptions.of(None, None))
    exact = ct.factorial(named(CUBE, 3), y)
    assert (abs(p - [*exact.anova["p"][:3], exact.pure_error["p"][0]]) < 3 * se).all()
