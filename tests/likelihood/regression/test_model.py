import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import special, stats
from statsmodels.stats.anova import anova_lm

import censtat as ct
from sweep import random_sample

X = np.repeat([0, 0.5, 1, 1.5, 2], 3)
DATA = pd.DataFrame({"x": X, "g": list("abc") * 5, "y": np.random.default_rng(0).normal(-3 * X)})
VALUES = np.array([9.1, 10.4, 10.9, 9.8, 10.2, 9.5, 10.0, 11.3])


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


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
def test_a_design_curve_with_run_outs_holds_where_the_wald_one_fails():
    rng = np.random.default_rng(4)
    tests = (ct.Sample.right_censored(rng.normal(-3 * X), at=-0.3) for _ in range(800))
    models = [ct.regress({"x": X}, test) for test in tests]
    ours, wald = (
        np.mean([model.basis(x=0, method=method)["value"][0] <= -1.28155 for model in models])
        for method in (None, "wald")
    )
    assert ours == approx(0.95, abs=0.023)
    assert wald < 0.91


def test_threads_and_row_order_change_no_limit():
    def curve(rows, threads):
        sample = ct.Sample.right_censored(DATA.y.to_numpy()[rows], at=-0.5)
        return ct.regress({"x": X[rows]}, sample).basis(x=[0, 2], threads=threads)["value"]

    assert curve(slice(None, None, -1), 2) == approx(curve(slice(None), 1), abs=1e-6)


def test_a_factor_may_have_the_name_of_an_option():
    model = ct.regress({"method": DATA.g}, DATA.y)
    assert model.predict(method="b")["quantile"] == approx(DATA.y[DATA.g == "b"].mean())


def test_wald_intervals_use_the_fits_covariance():
    sample = random_sample(np.random.default_rng(5), "weibull", "random", 50)
    fit, z = ct.fit(sample, "weibull"), np.log(-np.log(0.9))
    found = ct.regress({}, sample, "weibull").predict(p=0.1, confidence=0.9, method="wald")
    reach = 1.6448536 * np.sqrt([1, z] @ fit.cov @ [1, z])
    assert [found[name][0] for name in ("lower", "quantile", "upper")] == approx(
        fit.quantile(0.1) * np.exp([-reach, 0, reach])
    )


def test_a_regressions_probability_inverts_its_basis_value():
    model = ct.regress({"x": np.arange(8)}, VALUES)
    bound = model.basis(x=2)["value"]
    assert model.probability(bound, x=2, confidence=0.9)["upper"] == approx(0.1)
    design = np.column_stack([np.ones(8), np.arange(8)])
    assert model.cov[:2, :2] == approx(model.sigma**2 * np.linalg.inv(design.T @ design))
    with pytest.warns(ct.CenstatWarning, match="x 9 lies outside the tested range, 0 to 7"):
        model.predict(x=9)
