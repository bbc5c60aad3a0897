"""Signs, exclusions and missing thicknesses, against the same data prepared by hand."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct

Z = stats.norm.ppf((np.arange(18) + 0.5) / 18)
VALUES, BATCH = 600 + 20 * Z, np.arange(18) % 3
IDS = [f"S{number}" for number in range(18)]


def b_basis(values):
    n = len(values)
    k = stats.nct.ppf(0.95, n - 1, stats.norm.ppf(0.9) * n**0.5) / n**0.5
    return np.mean(values) - k * np.std(values, ddof=1)


def test_negative_values_need_a_decision():
    with pytest.raises(ct.InputError, match="magnitude=True"):
        ct.allowables(-VALUES, BATCH)
    found = ct.allowables(-VALUES, BATCH, magnitude=True)
    assert found.b.value == approx(b_basis(VALUES))
    assert "magnitude" in repr(found)
    assert ct.allowables(-VALUES, BATCH, magnitude=False).b.value == approx(b_basis(-VALUES))
    assert not ct.allowables(VALUES, BATCH, magnitude=True).magnitude


@pytest.mark.parametrize(
    ("key", "ids"), [("S4", IDS), ("row 4", IDS), (4, None), (104, range(100, 118))]
)
def test_an_excluded_specimen_is_left_out_and_listed(key, ids):
    values = np.where(np.arange(18) == 4, -1, VALUES)
    found = ct.allowables(values, BATCH, specimen=ids, exclude={key: "slipped in the grip"})
    assert found.b.value == approx(b_basis(np.delete(VALUES, 4)))
    assert found.b.label == "B-basis estimate"
    listed = found.excluded.row(0)
    assert (listed["row"], listed["value"], listed["reason"]) == (4, "-1", "slipped in the grip")
    assert "slipped in the grip" in repr(found)


def test_excluding_a_specimen_takes_all_its_sites():
    found = ct.allowables(ct.Sample.weakest_of(VALUES, 2), exclude={0: "void"}, method="normal")
    assert found.b.value == approx(ct.basis(ct.Sample.weakest_of(VALUES[1:], 2)).value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": ["S4"]}, "must map each specimen"),
        ({"exclude": {"S4": " "}}, "needs your reason"),
        ({"exclude": {4: "a row is no id"}}, "no specimen '4'"),
        ({"exclude": {"S4": "a", "row 4": "b"}}, "row 4 twice"),
        ({"exclude": {"S0": "a"}, "specimen": IDS[:9] * 2}, "is the id in row 0, row 9"),
        ({"exclude": dict.fromkeys(IDS, "a")}, "leaves no specimen"),
        ({"exclude": {"S0": "a"}, "sample": ct.Sample(VALUES, VALUES, 2)}, "stands for 2"),
    ],
)
def test_an_unclear_exclusion_is_refused(options, message):
    with pytest.raises(ct.InputError, match=message):
        ct.allowables(**{"sample": VALUES, "specimen": IDS} | options)


@pytest.mark.parametrize(("gaps", "cause"), [(slice(36, 54), "no specimen has"), (40, "in row 40")])
def test_a_condition_without_thickness_stays_as_measured_and_alone(gaps, cause):
    thickness = np.full(54, 2.1)
    thickness[gaps] = np.nan
    labels = np.tile(BATCH, 3), np.repeat(list("xyz"), 18)
    with pytest.warns(ct.CenstatWarning) as caught:
        found = ct.allowables(
            np.tile(VALUES, 3), *labels, pool=True, thickness=thickness, plies=10, nominal_ply=0.2
        )
    assert cause in str(caught[0].message)
    x, _, z = found.conditions.values()
    assert (x.method, z.method, z.as_measured) == ("pooled_sd", "normal", None)
    assert z.b.value == approx(b_basis(VALUES))
    assert found.table()["mean"] == approx([630, 630, 600])
    assert found.table()["normalised"].tolist() == [True, True, False]


def test_each_variant_is_the_analysis_without_that_option():
    thickness = 2 + 0.05 * np.cos(np.arange(18))
    found = ct.allowables(
        VALUES, BATCH, thickness=thickness, plies=10, nominal_ply=0.2, modified_cv=True
    )
    assert found.without_modified_cv.b.value == approx(b_basis(VALUES * thickness / 2))
    assert found.as_measured.b.value == ct.allowables(VALUES, BATCH, modified_cv=True).b.value
    assert found.as_measured.without_modified_cv.b.value == approx(b_basis(VALUES))


def test_a_batch_effect_that_the_modified_cv_hides_is_still_shown():
    table = ct.allowables(100 + Z + 2 * BATCH, BATCH, modified_cv=True).diagnostics_table()
    row = table.row(table["name"].tolist().index("between_batch_variability"))
    assert (row["status"], row["without the modified CV"][:6]) == ("passed", "failed")
