import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat.likelihood.turnbull import (
    Ranges,
    _steps,
    _steps_under_any_censoring,
    maximum_likelihood_masses,
    plotting_positions,
)


def test_plotting_positions_are_kaplan_meier_midpoints():
    values, positions = plotting_positions(ct.Sample.parse(["1", ">1", "3", "4", ">5"]))
    survival = np.cumprod([1, 4 / 5, 2 / 3, 1 / 2])
    assert list(values) == [1, 3, 4]
    assert positions == approx(1 - (survival[1:] + survival[:-1]) / 2)


@pytest.mark.parametrize("seed", range(12))
def test_turnbull_satisfies_the_conditions_for_a_maximum(seed):
    rng, cells = np.random.default_rng(seed), 60
    first = rng.integers(0, cells, 80) * (rng.random(80) > [0, 0.3, 0.5][seed % 3])
    last = np.minimum(cells - 1, first + rng.integers(0, [8, 70][seed % 2], 80))
    units = rng.integers(1, 5, 80)
    starts, _, masses = maximum_likelihood_masses(Ranges(first, last, units))
    covers = (first[:, None] <= np.arange(cells)) & (np.arange(cells) <= last[:, None])
    gains = units / (covers[:, starts] @ masses) @ covers / units.sum()
    assert masses.sum() == approx(1)
    assert gains.max() == approx(1, abs=1e-8)


def test_the_turnbull_table_is_kaplan_meiers():
    rng = np.random.default_rng(0)
    x, censored = rng.integers(1, 20, 40), rng.random(40) < 0.4
    table = ct.turnbull(ct.Sample.right_censored(x, censored=censored))
    theirs = stats.ecdf(stats.CensoredData.right_censored(x, censored)).sf
    exact = table["lower"] == table["upper"]
    assert table["survival"][exact] == approx(theirs.evaluate(table["upper"][exact]))


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize("is_counted", [False, True])
def test_kaplan_meier_by_sorting_is_the_general_estimate(side, is_counted):
    rng = np.random.default_rng(4)
    for _ in range(150):
        n = rng.integers(1, 25)
        values, censored = rng.integers(-4, 5, n), rng.random(n) < rng.choice([0, 0.4, 0.8, 1])
        count = np.append(1, rng.integers(0, 4, n - 1)) if is_counted else None
        sample = getattr(ct.Sample, f"{side}_censored")(values, censored=censored, count=count)
        found, general = _steps(sample), _steps_under_any_censoring(sample)
        assert np.array(found) == approx(np.array(general), abs=1e-15)
