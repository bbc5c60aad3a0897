"""A regression's bounds and tests, against the textbook and against simulation."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import special, stats
from statsmodels.stats.anova import anova_lm

import censtat as ct

X = np.repeat([0, 0.5, 1, 1.5, 2], 3)
DATA = pd.DataFrame({"x": X, "g": list("abc") * 5, "y": np.random.default_rng(0).normal(-3 * X)})


@pytest.mark.filterwarnings("ignore:.*extrapolation")
def test_complete_normal_data_have_the_noncentral_t_and_the_f_test():
    model, ols = ct.regress(DATA[["x", "g"]], DATA.y), smf.ols("y ~ x + g", DATA).fit()
    at = pd.DataFrame({"x": [0, 3], "g": ["a", "c"]})
    mean, sd = ols.get_prediction(at), ols.scale**0.5
    root = mean.se_mean / sd
    factor = root * stats.nct.ppf(0.95, ols.df_resid, special.ndtri(0.9) / root)
    assert model.basis(at)["value"] == approx(mean.predicted_mean - factor * sd)
    assert model.predict(at)["upper"] == approx(mean.conf_int()[:, 1])
    assert model.tests["p"] == approx(anova_lm(ols, typ=2)["PR(>F)"][["x", "g"]].to_numpy())
    calibrated = model.basis(at, method="calibrated")
    assert (abs(calibrated["value"] - model.basis(at)["value"]) < 4 * calibrated["mc_error"]).all()


@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
def test_a_design_curve_with_run_outs_holds_where_the_wald_one_fails():
    rng = np.random.default_rng(4)
    tests = (ct.Sample.right_censored(rng.normal(-3 * X), at=-0.3) for _ in range(250))
    models = [ct.regress({"x": X}, test) for test in tests]
    ours, wald = (
        np.mean([model.basis(x=0, method=method)["value"][0] <= -1.28155 for model in models])
        for method in (None, "wald")
    )
    assert ours == approx(0.95, abs=0.035)
    assert wald < 0.91


@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
def test_a_censored_test_holds_its_level_where_the_chi_squared_one_fails():
    draws = np.log(np.random.default_rng(5).exponential(size=(300, 12)))
    samples = (ct.Sample.right_censored(y, at=0.48) for y in draws)
    tests = [ct.regress({"g": list("abcd") * 3}, sample, "sev").tests for sample in samples]
    assert np.mean([test["p"][0] < 0.1 for test in tests]) == approx(0.1, abs=0.04)
    assert np.mean([test["p_chi2"][0] < 0.1 for test in tests]) > 0.17


def test_threads_and_row_order_change_no_limit():
    def curve(rows, threads):
        sample = ct.Sample.right_censored(DATA.y.to_numpy()[rows], at=-0.5)
        return ct.regress({"x": X[rows]}, sample).basis(x=[0, 2], threads=threads)["value"]

    assert curve(slice(None, None, -1), 2) == approx(curve(slice(None), 1), abs=1e-6)


def test_a_factor_may_have_the_name_of_an_option():
    model = ct.regress({"method": DATA.g}, DATA.y)
    assert model.predict(method="b")["quantile"] == approx(DATA.y[DATA.g == "b"].mean())
