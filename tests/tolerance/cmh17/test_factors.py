import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import censtat as ct
from censtat.tolerance.cmh17 import factors

Z = stats.norm.ppf((np.arange(18) + 0.5) / 18)
BATCH, CONDITION = np.arange(36) % 3, np.repeat(["dry", "wet"], 18)


def k(n, df, content=0.9):
    return stats.nct.ppf(0.95, df, special.ndtri(content) * n**0.5) / n**0.5


@pytest.mark.parametrize(("cv", "raised"), [(0.02, 0.06), (0.04, 0.06), (0.06, 0.07), (0.1, 0.1)])
def test_the_modified_cv(cv, raised):
    values = 100 + 100 * cv * Z / Z.std(ddof=1)
    found = ct.allowables(values, BATCH[:18], modified_cv=True)
    assert found.b.value == approx(100 * (1 - k(18, 17) * raised))
    stretched = factors.at_the_modified_cv([values[batch::3] for batch in range(3)])
    assert np.concatenate(stretched).std(ddof=1) == approx(100 * raised)
    assert stretched[1].mean() == approx(values[1::3].mean())


def test_the_modified_cv_lets_close_batches_agree_and_says_where_it_does_not_apply():
    assert ct.allowables(100 + Z + 2 * BATCH[:18], BATCH[:18]).method == "anova"
    assert ct.allowables(100 + Z + 2 * BATCH[:18], BATCH[:18], modified_cv=True).method == "normal"
    with pytest.warns(ct.CenstatWarning, match="modified CV was not applied"):
        assert (
            ct.allowables(100 + Z + 12 * BATCH[:18], BATCH[:18], modified_cv=True).method == "anova"
        )


def test_normalising_scales_each_value_and_each_level():
    thickness = np.linspace(1.9, 2.1, 18)
    sample = ct.Sample.right_censored(100 + 5 * Z, at=106)
    found = ct.allowables(sample, thickness=thickness, plies=16, nominal_ply=0.125, method="normal")
    scaled = ct.Sample(sample.lower * thickness / 2, sample.upper * thickness / 2)
    assert found.b.value == approx(ct.basis(scaled).value)
    assert "the user's choice" in found.reason


def test_the_handbooks_weibull_factors_are_near_the_exact_bound():
    lives = stats.weibull_min.ppf((np.arange(30) + 0.5) / 30, 20, scale=100)
    for content, table in ((0.9, 5.04), (0.99, 9.16)):
        found = ct.basis(lives, "weibull", content=content, method="handbook")
        assert found.working.figures["V"] == approx(table, abs=0.005)
        assert found.value == approx(ct.basis(lives, "weibull", content=content).value, rel=0.01)
    assert ct.basis(lives[:16], "weibull", method="handbook").guarantee == "approximate"
    with pytest.raises(ct.NoEstimateError, match="needs 16"):
        ct.basis(lives[:15], "weibull", method="handbook")
