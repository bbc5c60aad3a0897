import json

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import stats

import censtat as ct
from censtat.cli import main

QUALIFIED = {"n": 18, "mean": 100, "sd": 4}


def rejected(found, mean, sd, lots):
    low_minimum = lots.min(axis=1) < mean - found.k1 * sd
    low_mean = lots.mean(axis=1) < mean - found.k2 * sd
    return low_minimum.mean(), low_mean.mean(), np.mean(low_minimum | low_mean)


@pytest.mark.parametrize(("size", "alpha"), [(2, 0.05), (5, 0.01), (8, 0.05), (40, 0.2)])
@pytest.mark.parametrize("n", [4, 18])
def test_every_stated_rate_by_plain_simulation(size, alpha, n):
    rng = np.random.default_rng(size)
    old, lots = rng.normal(size=(200_000, n)), rng.normal(size=(200_000, size))
    figures = old.mean(axis=1), old.std(axis=1, ddof=1)
    handbook, two_sample = (
        ct.equivalency(QUALIFIED | {"n": n}, size=size, alpha=alpha, two_sample=allows)
        for allows in (False, True)
    )
    for minimum, mean, either in (
        rejected(handbook, 0, 1, lots),
        rejected(two_sample, *figures, lots),
    ):
        assert (either, minimum) == (approx(alpha, rel=0.07), approx(mean, rel=0.07, abs=6e-4))
    assert rejected(handbook, *figures, lots)[2] == approx(handbook.true_alpha, rel=0.03)
    assert "they reject" in repr(handbook)


@pytest.mark.parametrize("shift", [0, 0.2, 0.3, 0.6, -0.6])
def test_a_modulus_is_judged_by_the_t_test(shift):
    old, new = np.random.default_rng(0).normal(9, 0.3, (2, 12))
    found = ct.equivalency(old, new[:8] + shift, kind="modulus")
    assert found.passed == (stats.ttest_ind(old, new[:8] + shift).pvalue > 0.05)
    assert stats.ttest_ind(old, new[:8] - new[:8].mean() + found.mean_range[0]).pvalue == approx(
        0.05
    )


@pytest.mark.parametrize(
    ("cells", "kind", "passed"),
    [
        ("99 101 >100 >100", "strength", True),
        ("99 101 >100 85", "strength", False),
        ("95 96 >92 >92", "strength", None),
        ("99 101 100 <95", "strength", None),
        ("99 101 100 <85", "strength", False),
        ("99 101 [99;102] 100", "modulus", True),
        ("99 101 >99 100", "modulus", None),
        ("119 121 [119;122] 120", "modulus", False),
    ],
)
def test_censored_specimens_get_a_verdict_only_if_they_settle_it(cells, kind, passed):
    found = ct.equivalency(QUALIFIED, cells.split(), kind=kind)
    assert (found.passed, "don't settle" in repr(found)) == (passed, passed is None)


def test_the_modified_cv_replaces_the_sd():
    found = ct.equivalency(QUALIFIED, size=5, modified_cv=True)
    assert found.mean_limit == approx(100 - 6 * found.k2)


@pytest.mark.parametrize(
    ("sides", "options", "message"),
    [
        ([{"mean": 1, "sd": 1}], {"size": 5, "two_sample": True}, "needs its n"),
        ([QUALIFIED, {"n": 5, "mean": 99}], {}, "needs its min"),
        ([QUALIFIED, [1, 2]], {"size": 5}, "or size="),
        ([["1", "2", ">3"], [1, 2]], {}, "row 2.*censored"),
        ([{"mean": 1, "stdev": 1}], {"size": 5}, "'stdev' is not one of"),
    ],
)
def test_bad_input_is_named(sides, options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.equivalency(*sides, **options)


def test_the_command_takes_files_or_figures(write, tmp_path):
    def run(*words):
        return CliRunner().invoke(main, ["equivalency", *map(str, words), "--json"])

    old, new = write("x\n96\n100\n104\n", "old.csv"), write("x\n80\n90\n95\n", "new.csv")
    by_files, by_figures = run(old, new), run("n=3,mean=100,sd=4", "n=3,mean=88.3,min=80")
    assert (by_files.exit_code, by_files.stdout) == (3, by_figures.stdout)
    limits = run("mean=100,sd=4", "--size", 3, "--report", tmp_path / "r.html")
    assert (limits.exit_code, json.loads(limits.stdout)["passed"]) == (0, None)
