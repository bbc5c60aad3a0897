import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import censtat as ct

Z = stats.norm.ppf((np.arange(18) + 0.5) / 18)
BATCH, CONDITION = np.arange(36) % 3, np.repeat(["dry", "wet"], 18)
pytestmark = pytest.mark.filterwarnings("ignore:.*pooling is refused")


def normal(n, mean=100, sd=4):
    return mean + sd * stats.norm.ppf((np.arange(n) + 0.5) / n)


def k(n, df, content=0.9):
    return stats.nct.ppf(0.95, df, special.ndtri(content) * n**0.5) / n**0.5


def pooled(dry, wet, **options):
    return ct.allowables(np.r_[dry, wet], BATCH, CONDITION, **{"pool": True} | options)


def test_pooling_worked_by_hand():
    groups = [[98, 100, 102], [48.5, 50, 51.5], [70]]
    k = stats.nct.ppf(0.95, 4, special.ndtri(0.9) * np.sqrt([3, 3, 1])) / np.sqrt([3, 3, 1])
    means = np.array([100, 50, 70])
    assert ct.pooled_basis(groups)["value"] == approx(means - k * np.sqrt((4 + 2.25) / 2))
    assert ct.pooled_basis(groups, method="cv")["value"] == approx(
        means * (1 - k * np.sqrt(6.5e-4))
    )
    assert ct.pooled_basis(groups, method="cv", modified_cv=True)["value"] == approx(
        means * (1 - 0.06 * k)
    )


@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
@pytest.mark.parametrize(
    ("n", "batches", "is_pooled"), [(15, 3, True), (14, 3, False), (16, 2, False)]
)
def test_what_pooling_needs(n, batches, is_pooled):
    rows, values = np.arange(2 * n), np.append(normal(n, 0.9, 0.03), normal(n, 0.8, 0.03))
    found = ct.allowables(values, rows % batches, rows // n, pool=True)
    assert (found.method == "pooled_sd") == is_pooled


@pytest.mark.parametrize("spread", ["sd", "cv"])
@pytest.mark.parametrize("modified_cv", [False, True])
def test_a_pooled_value_says_what_it_rests_on(spread, modified_cv):
    rows, values = np.arange(36), np.append(normal(18), normal(18, 90))
    found = ct.allowables(values, rows % 3, rows // 18, pool=spread, modified_cv=modified_cv)
    value = found.conditions[0].b
    assert (value.guarantee == "exact") == (spread == "sd" and not modified_cv)
    formula, figures = value.working
    assert ("*" in formula, "(1 −" in formula) == (modified_cv, spread == "cv")
    mean, pooled, _, k = figures.values()
    assert value.value == approx(mean - k * pooled * (mean if spread == "cv" else 1))


def test_pooled_basis_checks_the_spread_that_it_pools():
    values = np.array([normal(30, 0.9, 0.036), normal(30, 0.3, 0.012)])
    assert ct.pooled_basis(values, method="cv")["cv"] == approx(
        stats.variation(values, axis=1, ddof=1)
    )
    with pytest.warns(ct.CenstatWarning, match="don't share one SD"):
        ct.pooled_basis(values)
    about_zero = np.array([normal(8, -1, 1), normal(8, 1, 1)])
    assert ct.pooled_basis(about_zero)["value"][0] < -1
    for options in ({"method": "cv"}, {"modified_cv": True}):
        with pytest.raises(ct.InputError, match="needs one above 0"):
            ct.pooled_basis(about_zero, **options)


def test_the_sd_is_pooled_first_and_then_the_cv():
    by_sd = pooled(100 + 5 * Z, 80 + 4 * Z).conditions["wet"]
    sd = np.sqrt(np.mean([25, 16])) * Z.std(ddof=1)
    assert (by_sd.method, by_sd.b.value) == ("pooled_sd", approx(80 - k(18, 34) * sd))
    by_cv = pooled(100 + 5 * Z, 20 + Z).conditions["wet"]
    expected = 20 * (1 - k(18, 34, 0.99) * 0.05 * Z.std(ddof=1))
    assert (by_cv.method, by_cv.a.value) == ("pooled_cv", approx(expected))


@pytest.mark.parametrize(
    ("wet", "options", "reason"),
    [
        (20 + Z, {"pool": "sd"}, "don't share one SD"),
        (100 + 0.8 * Z, {}, "one SD or one CV|not normal"),
        (80 + Z + 5 * BATCH[:18], {}, "batches differ in wet"),
        (80 * np.exp(Z), {}, "not normal"),
    ],
)
def test_a_refusal_gives_its_reason_and_single_point_values(wet, options, reason):
    with pytest.warns(ct.CenstatWarning, match=f"refused.*({reason})"):
        found = pooled(100 + 5 * Z, wet, **options)
    assert found.conditions["dry"].b.value == approx(ct.basis(100 + 5 * Z).value)


@pytest.mark.parametrize(("n", "batches", "pools"), [(15, 3, True), (14, 3, False), (18, 2, False)])
def test_pooling_needs_fifteen_specimens_from_three_batches(n, batches, pools):
    z, batch = stats.norm.ppf((np.arange(n) + 0.5) / n), np.arange(n) % batches
    found = ct.allowables(100 + np.r_[z, z], np.r_[batch, batch], np.arange(2 * n) // n, pool=True)
    assert (found.method == "pooled_sd") == pools


def test_pooling_is_offered_and_its_checks_may_be_overridden():
    alone = pooled(100 + 5 * Z, 80 + 4 * Z, pool=False)
    assert ("pooling is allowed" in repr(alone), alone.conditions["wet"].method) == (True, "normal")
    with pytest.warns(ct.CenstatWarning, match="one CV fits clearly better"):
        forced = pooled(100 + 5 * Z, 20 + Z, overrides={"pooled_equal_sd": "history"})
    assert (forced.method, forced.diagnostic("pooled_equal_sd").reason) == ("pooled_sd", "history")


def test_pooled_basis_is_not_exact_over_batches_that_differ():
    values = 100 + np.r_[Z, Z] + 2 * BATCH
    with pytest.warns(ct.CenstatWarning, match="batches differ in dry, wet"):
        assert set(ct.pooled_basis(values, CONDITION, batch=BATCH)["guarantee"]) == {"approximate"}


def three_conditions(third, third_batch=BATCH[:18], **options):
    cells = [*map(str, np.r_[100 + 5 * Z, 98 + 4 * Z]), *map(str, third)]
    return ct.allowables(cells, np.r_[BATCH, third_batch], np.repeat(list("xyz"), 18), **options)


@pytest.mark.parametrize(
    ("third", "batch", "why"),
    [
        ([*(90 + 4 * Z[:17]), ">97"], BATCH[:18], "z has censored values"),
        (90 + 4 * Z, [0] * 18, "z has 18 from 1"),
        (90 + Z + 5 * BATCH[:18], BATCH[:18], "batches differ in z"),
    ],
)
def test_a_condition_that_cannot_be_pooled_stands_alone(third, batch, why):
    with pytest.warns(ct.CenstatWarning, match=why):
        found = three_conditions(third, batch, pool=True).conditions
    assert found["x"].b.value == approx(100 - k(18, 34) * np.sqrt(20.5) * Z.std(ddof=1))
    assert found["z"].b.value == ct.allowables(list(map(str, third)), batch).b.value


def test_a_chosen_subset_is_pooled():
    found = three_conditions(90 + 4 * Z, pool_conditions=["x", "y"]).conditions
    assert found["y"].b.value == approx(98 - k(18, 34) * np.sqrt(20.5) * Z.std(ddof=1))
    assert found["z"].b.value == approx(90 - k(18, 17) * 4 * Z.std(ddof=1))
    with pytest.raises(ct.InputError, match="no condition 'w'; there are x, y, z"):
        three_conditions(90 + 4 * Z, pool_conditions=["x", "w"])


def test_the_value_by_one_cv_is_given_where_that_fits_clearly_better():
    with pytest.warns(ct.CenstatWarning, match="one CV fits clearly better"):
        dry = pooled(100 + 6 * Z, 65 + 3.9 * Z).conditions["dry"]
    assert dry.method == "pooled_sd"
    assert dry.by_pooled_cv.b.value == approx(100 * (1 - k(18, 34) * 0.06 * Z.std(ddof=1)))
    assert pooled(100 + 5 * Z, 65 + 5 * Z).conditions["dry"].by_pooled_cv is None


def simulation():
    return runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "pooling_confidence.py"))


@pytest.mark.parametrize("weakest", [95, 80, 65, 50, 30])
def test_the_warning_of_one_cv_is_rare_under_one_sd(weakest):
    draws = np.random.default_rng(weakest).normal(size=(4000, 4, 18))
    values = np.linspace(100, weakest, 4)[:, None] + 4 * draws
    assert simulation()["outcomes"](values).is_warned.mean() < 0.06


@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
def test_the_manuals_simulation_pools_as_allowables_does():
    means = np.array([100, 90, 65, 50.0])[:, None]
    tests = means * (1 + 0.06 * np.random.default_rng(2).normal(size=(8, 4, 18)))
    expected, rows = simulation()["outcomes"](tests), np.arange(72)
    left_out = dict.fromkeys(["between_batch_variability", "normal_fit", "pooled_normal_fit"], "-")
    for values, bounds, is_warned in zip(
        tests, expected.by_the_flow, expected.is_warned, strict=True
    ):
        found = ct.allowables(values.ravel(), rows % 3, rows // 18, pool=True, overrides=left_out)
        assert found.table()["b"] == approx(bounds)
        assert (found.conditions[0].by_pooled_cv is not None) == is_warned
