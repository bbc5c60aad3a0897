import json

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import stats

import censtat as ct
from censtat.cli import main
from censtat.data.coerce import as_dataset
from censtat.tolerance.cmh17.specimens import as_magnitudes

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


OLD, NEW = np.array([96.0, 100, 104, 98, 102]), np.array([99.0, 101, 103])


@pytest.mark.parametrize(
    "sides",
    [
        (-OLD, -0.65 * NEW),
        (OLD, -0.65 * NEW),
        ({"n": 5, "mean": -100, "sd": 10**0.5}, {"n": 3, "mean": -65.65, "min": -64.35}),
    ],
)
def test_compression_written_as_negative(sides):
    with pytest.raises(ct.InputError, match=r"negative.*magnitude=True.*magnitude=False"):
        ct.equivalency(*sides)
    found, positive = ct.equivalency(*sides, magnitude=True), ct.equivalency(OLD, 0.65 * NEW)
    assert (found.passed, found.magnitude) == (False, True)
    assert found.min_limit == approx(positive.min_limit)


def test_signs_are_kept_on_request_and_for_a_modulus():
    assert ct.equivalency(-OLD, -0.65 * NEW, magnitude=False).passed
    assert ct.equivalency(-OLD, -NEW, kind="modulus").mean == -100


def test_a_magnitude_turns_the_side_of_censoring():
    assert ct.equivalency(-OLD, ["-99", "<-101", "<-101"], magnitude=True).passed
    with pytest.warns(ct.CenstatWarning, match="magnitude under 101"):
        assert ct.equivalency(-OLD, ["-99", ">-101", "-101"], magnitude=True).passed is None
    with pytest.warns(ct.CenstatWarning, match="differ in sign"):
        ct.equivalency(OLD, [99, -101], magnitude=True)
    with pytest.raises(ct.InputError, match="both sides of 0"):
        ct.equivalency(OLD, ["99", "[-5;5]"], magnitude=True)


def test_magnitudes_keep_the_scheme():
    weakest = as_magnitudes(as_dataset(ct.Sample.weakest_of(-OLD, 2)), True).sample
    assert weakest.table().to_dict() == ct.Sample.weakest_of(OLD, 2).table().to_dict()
    stopped = as_magnitudes(as_dataset(ct.Sample.left_censored(-OLD, at=-101)), True).sample
    assert stopped.censoring == ct.Sample.right_censored(OLD, at=101).censoring


@pytest.mark.parametrize("factor", [6.895, 2.205, 1 / 6.895])
def test_another_unit_is_no_strong_lot(factor):
    figures = {"n": 3, "mean": 101 * factor, "min": 99 * factor}
    for new in (NEW * factor, figures, [f"{'>' if factor > 1 else '<'}{99 * factor}"] * 2):
        with pytest.raises(ct.InputError, match=r"another unit.*comparable=True"):
            ct.equivalency(OLD, new)
    found = ct.equivalency(OLD, figures, comparable=True)
    assert found.passed == (factor > 1)
    assert "taken as comparable" in repr(found)


def test_each_side_is_normalised_by_its_own_thickness():
    thin, by_hand = [1.8, 1.7, 1.8], ct.equivalency(OLD, NEW * [0.9, 0.85, 0.9])
    for old, thickness, plies in (
        (OLD, ([2.4] * 5, thin), (12, 10)),
        (OLD, (None, thin), 10),
        ({"n": 5, "mean": 100, "sd": 10**0.5}, thin, 10),
    ):
        found = ct.equivalency(old, NEW, thickness=thickness, plies=plies, nominal_ply=0.2)
        assert (found.passed, found.mean_limit) == (False, approx(by_hand.mean_limit))
        assert found.new.mean == approx(by_hand.new.mean)
    with pytest.raises(ct.InputError, match="must be a pair"):
        ct.equivalency(NEW, NEW, thickness=thin, plies=10, nominal_ply=0.2)
    with pytest.raises(ct.InputError, match="to normalise"):
        ct.equivalency(OLD, NEW, nominal_ply=0.2)
