import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct

VALUES = np.array([9.1, 10.4, 10.9, 9.8, 10.2, 9.5, 10.0, 11.3])
LIVES = ["31", "44", ">50", ">50", "12", "19", "23", "[25, 30]", ">40"]


def test_capability_is_the_textbooks_for_complete_normal_data():
    found, sd = ct.capability(VALUES, lsl=7, usl=12), VALUES.std(ddof=1)
    assert found.ppk == approx((12 - VALUES.mean()) / 3 / sd)
    law = stats.norm(VALUES.mean(), sd)
    assert found.ppm == approx(1e6 * (law.cdf(7) + law.sf(12)))
    assert stats.nct.cdf(3 * found.ppk * 8**0.5, 7, 3 * found.ppk_lower * 8**0.5) == approx(0.95)


@pytest.mark.slow
@pytest.mark.parametrize("lsl", [-2.5, -3.5])
def test_capabilitys_bounds_hold_between_two_limits(lsl):
    found = [
        ct.capability(x, lsl=lsl, usl=2.5) for x in np.random.default_rng(0).normal(size=(3000, 10))
    ]
    truth = 1e6 * (stats.norm.cdf(lsl) + stats.norm.sf(2.5))
    assert np.mean([each.ppm_upper < truth for each in found]) < 0.062
    assert np.mean([each.ppk_lower > 2.5 / 3 for each in found]) < 0.062


def test_ppk_is_a_third_of_the_normal_z_of_the_tail():
    found, law = ct.capability(VALUES, "weibull", usl=20), ct.fit(VALUES, "weibull").to_scipy()
    assert stats.norm.logsf(3 * found.ppk) == approx(law.logsf(20))


def test_a_limit_in_the_censored_range_is_named():
    with pytest.warns(ct.CenstatWarning, match="usl, 60, lies in the censored range of 3"):
        ct.capability(LIVES, "weibull", lsl=5, usl=60)
