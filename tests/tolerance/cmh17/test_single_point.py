"""Each decision of the flow on both sides of its threshold, and the reason that it gives."""

import numpy as np
import pytest
from scipy import stats

import censtat as ct
from censtat.data.coerce import as_dataset
from censtat.tolerance.basis_result import BasisRequest
from censtat.tolerance.cmh17.diagnostics.complete import BETWEEN_BATCHES, Diagnostic
from censtat.tolerance.cmh17.diagnostics.condition import FIT_CHECKS, best_fit
from censtat.tolerance.cmh17.single_point import (
    MethodChoice,
    choose_method,
    flow_basis,
    imbalance_warning,
    users_choice,
)

PASSED, FAILED, TAKEN, NOT_RUN = "passed", "failed", "overridden", "not run"


def normal(n, mean=100, sd=4):
    return mean + sd * stats.norm.ppf((np.arange(n) + 0.5) / n)


def check(status, p=0.5):
    return Diagnostic("", 0, 0, status, "why", p)


@pytest.mark.parametrize(
    ("statuses", "method", "reason"),
    [
        ([PASSED] * 4, "normal", "the batches agree, and the normal distribution fits"),
        (
            [TAKEN, TAKEN, PASSED, PASSED],
            "normal",
            "taken to agree, and the normal distribution is taken to fit",
        ),
        (
            [NOT_RUN, FAILED, PASSED, FAILED],
            "weibull",
            "weren't compared (why); the normal distribution is not accepted, and the weibull fits",
        ),
        ([PASSED, FAILED, FAILED, FAILED], "nonparametric", "no distribution fits"),
        ([PASSED, NOT_RUN, NOT_RUN, NOT_RUN], "nonparametric", "no fit could be tested"),
    ],
)
def test_a_choice_gives_its_reason(statuses, method, reason):
    names = [BETWEEN_BATCHES, *FIT_CHECKS]
    checks = dict(zip(names, map(check, statuses), strict=True))
    found = choose_method(checks.get, is_complete=True)
    assert found.method == method
    assert reason in found.reason


def test_an_accepted_override_beats_a_higher_p():
    checks = dict(zip(FIT_CHECKS, [check(FAILED), check(PASSED), check(TAKEN, 0.01)], strict=True))
    assert best_fit(checks.get) == "lognormal"


def test_the_users_choice_is_recorded_beside_the_diagnostics_own():
    assert "diagnostics agree" in users_choice("handbook", MethodChoice("weibull", "")).reason
    assert "would lead to normal" in users_choice("weibull", MethodChoice("normal", "")).reason
    assert ct.allowables(normal(18), method="weibull").is_users_choice
    assert not ct.allowables(normal(18)).is_users_choice


@pytest.mark.parametrize(
    ("n", "batches", "estimates"),
    [(17, 3, "AB"), (18, 2, "AB"), (18, 3, "A"), (54, 5, "A"), (55, 4, "A"), (55, 5, "")],
)
@pytest.mark.parametrize("sites", [1, 2])
def test_what_certifies_a_value(n, batches, estimates, sites):
    found = ct.allowables(ct.Sample.weakest_of(normal(n), sites), np.arange(n) % batches)
    labels = [value.label for value in (found.a, found.b)]
    assert "".join(label[0] for label in labels if "estimate" in label) == estimates
    assert (f"there are {n} from {batches}" in repr(found)) == bool(estimates)


@pytest.mark.parametrize(
    ("batch", "status", "detail"),
    [
        (None, NOT_RUN, "no batches were given"),
        ([1] * 8, NOT_RUN, "one batch"),
        ([1, 2] * 4, PASSED, ""),
    ],
)
def test_batches_are_compared_from_two(batch, status, detail):
    found = ct.allowables(normal(8), batch).diagnostic(BETWEEN_BATCHES)
    assert found.status == status
    assert detail in found.detail


@pytest.mark.parametrize(("sizes", "is_unequal"), [([4, 1, 1], False), ([5, 1, 1], True)])
def test_batches_hardly_count_below_two_thirds_of_their_number(sizes, is_unequal):
    data = as_dataset(normal(sum(sizes)), {"batch": np.repeat([1, 2, 3], sizes)})
    assert bool(imbalance_warning(data)) == is_unequal


def test_a_batch_without_specimens_is_no_batch():
    values = np.append(normal(18), 100)
    found = ct.allowables(ct.Sample(values, values, [1] * 18 + [0]), [*[1, 2] * 9, 3])
    assert "there are 18 from 2" in repr(found)


@pytest.mark.parametrize("level", [1e9, 3])
def test_positive_families_are_not_tried_on_values_of_zero_or_less(level):
    found = ct.allowables(ct.Sample.right_censored(normal(18, 0, 2), at=level), magnitude=False)
    assert [found.diagnostic(name).status for name in FIT_CHECKS] == [PASSED, NOT_RUN, NOT_RUN]


@pytest.mark.parametrize(("shift", "skew"), [(0, 0), (12, 0), (0, 1.5)])
def test_the_short_flow_of_coverage_is_the_whole_flow(shift, skew):
    batch, z = np.arange(30) % 3, normal(30, 0, 1)
    values = 100 * np.exp(skew * z) + 4 * z + shift * batch
    whole = ct.allowables(values, batch, magnitude=False).b
    short = flow_basis(as_dataset(values, {"batch": batch}), BasisRequest(0.9, 0.95, upper=False))
    assert (short.value, short.dist, short.method) == (whole.value, whole.dist, whole.method)


def test_an_override_of_one_condition_is_idle_if_only_another_failed():
    rows = np.arange(36)
    values = np.append(normal(18), normal(18) + 20 * (rows[:18] % 3))
    with pytest.warns(ct.CenstatWarning, match="changes nothing"):
        ct.allowables(values, rows % 3, rows // 18, overrides={f"0:{BETWEEN_BATCHES}": "known"})
