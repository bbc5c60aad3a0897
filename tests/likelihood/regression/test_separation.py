import numpy as np
import pytest
from pytest import approx

import censtat as ct


def test_a_wholly_censored_level_is_infinite_and_the_rest_is_right():
    cells = ["3", "4", "6", ">7", ">10", ">10", "5", "8", "9"]
    with pytest.warns(ct.CenstatWarning, match=r"g\[b\]"):
        found = ct.regress({"g": list("aaaabbccc")}, cells, "lognormal")
    rest = ct.regress({"g": list("aaaaccc")}, cells[:4] + cells[6:], "lognormal")
    assert found.coef == approx(rest.coef | {"g[b]": np.inf})
    assert found.se == approx(rest.se | {"g[b]": np.inf})
    assert found.tests["chi2"][0] == approx(2 * (rest.loglik - ct.fit(cells, "lognormal").loglik))
    with pytest.warns(ct.CenstatWarning, match="left open"):
        medians = found.predict(g=["a", "b"])["quantile"]
    assert medians == approx([np.exp(rest.coef["intercept"]), np.inf])


def test_failures_at_one_stress_only_send_the_slope_to_infinity():
    with pytest.warns(ct.CenstatWarning, match="stress"):
        found = ct.regress({"stress": [1, 2, 3, 3, 3]}, [">9", ">9", "2", "3", "5"], "weibull")
    assert found.coef == {"intercept": np.inf, "stress": -np.inf}


@pytest.mark.filterwarnings("ignore:no finite estimate")
@pytest.mark.parametrize("method", [None, "likelihood_ratio"])
def test_a_setting_with_only_run_outs_has_no_limit_beyond_them(method):
    model = ct.regress({"A": list("aaaabbbb")}, ["14", "15", "16", "15.5", *[">20"] * 4])
    with pytest.warns(ct.CenstatWarning, match="every unit is censored"):
        median, share = (
            model.predict(A="b", method=method),
            model.probability(45, A="b", method=method),
        )
    assert (median["lower"][0], median["upper"][0]) == (approx(20, abs=1), np.inf)
    assert (share["lower"][0], share["upper"][0]) == (0, approx(1))
