"""A value is certified only by checks that could have failed, and by real batches."""

import numpy as np
import pytest
from scipy import stats

import censtat as ct
from censtat.tolerance.cmh17.diagnostics import complete, power

Z = stats.norm.ppf((np.arange(18) + 0.5) / 18)
VALUES, BATCH = 600 + 20 * Z, np.arange(18) % 3


@pytest.mark.parametrize("failures", [1, 2, 4, 5, 9])
def test_few_failures_certify_nothing(failures):
    level = VALUES[failures - 1 : failures + 1].mean()
    found = ct.allowables(ct.Sample.right_censored(VALUES, at=level), BATCH)
    statuses = {found.diagnostic(name).status for name in ("normal_fit", complete.BETWEEN_BATCHES)}
    if failures < 5:
        assert (statuses, found.b.label) == ({"not run"}, "B-basis estimate")
        assert "fits" not in found.reason
    else:
        assert (statuses, found.b.label) == ({"passed"}, "B-basis")


def test_five_values_are_the_fewest_that_can_fail_the_normal_fit():
    skewed = np.random.default_rng(0).normal(size=(300, 4)) ** 7
    assert all(complete.goodness_of_fit(x, "normal").status == "passed" for x in skewed)
    assert complete.goodness_of_fit(np.array([0, 0, 0, 0, 1.0]), "normal").status == "failed"


def test_three_outcomes_test_no_fit():
    cells = ["<590"] * 6 + ["[590, 610]"] * 6 + [">610"] * 6
    found = ct.allowables(cells, BATCH)
    assert "could not have failed" in found.diagnostic("normal_fit").detail


@pytest.mark.parametrize(("size", "status"), [(2, "not run"), (4, "passed")])
def test_complete_batches_too_small_to_differ(size, status):
    found = ct.allowables(VALUES[: 2 * size], [0, 1] * size)
    assert found.diagnostic(complete.BETWEEN_BATCHES).status == status


@pytest.mark.parametrize(
    "third",
    ["?", "-", " ", "n/a", "#N/A", "NA", "Unknown", "unbekannt", "k.A.", "不明", "TBD", "C?"],
)
@pytest.mark.parametrize("others", [["A", "B"], ["L-101", "L-102"]])
def test_a_label_that_names_no_batch_does_not_count(others, third):
    found = ct.allowables(VALUES, [*others, third] * 6)
    assert (found.n_batches, found.b.label) == (2, "B-basis estimate")
    assert "names no batch" in repr(found)
    assert found.b.value == ct.allowables(VALUES, BATCH).b.value


@pytest.mark.parametrize(
    "labels",
    [
        ["Alpha", "Beta", "Gamma"],
        ["I", "II", "III"],
        ["Y", "Z", "AA"],
        ["甲", "乙", "丙"],
        [0, 1, 2],
    ],
)
def test_real_names_count(labels):
    assert ct.allowables(VALUES, labels * 6).b.label == "B-basis"


def test_a_batch_of_one_counts_for_no_method():
    assert "has one specimen" in repr(ct.allowables(VALUES, [*[1, 2] * 8, 1, 3]))
    found = ct.basis(VALUES, method="anova", batch=[*[1, 2, 3, 4] * 4, 1, 5])
    assert found.label == "B-basis estimate"


def test_only_the_users_method_is_said_to_be_fixed_beforehand():
    chosen = ct.allowables(VALUES, BATCH)
    assert "beforehand" not in repr(chosen) + repr(chosen.b) + str(chosen.to_dict())
    assert "the population is normal, batches don't differ, and the" in chosen.b.assumes
    assert "beforehand" in ct.allowables(VALUES, BATCH, method="normal").b.assumes


@pytest.mark.parametrize(("step", "is_coarse"), [(0.1, False), (0.7, True)])
def test_rounding_is_warned_of_where_it_fails_true_fits(step, is_coarse):
    samples = step * np.round(np.random.default_rng(1).normal(size=(400, 30)) / step)
    failed = [x for x in samples if complete.goodness_of_fit(x, "normal").status == "failed"]
    assert (len(failed) > 0.1 * len(samples)) == is_coarse
    assert {power.rounding_warning(x) is not None for x in failed} == {is_coarse}


def test_the_rounding_warning_reaches_the_result():
    with pytest.warns(ct.CenstatWarning, match=r"steps of 20.*\[550, 570\]"):
        ct.allowables(np.tile(600 + 20 * Z.round(), 3))
