import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy import optimize
from statsmodels.tools.numdiff import approx_hess

import censtat as ct
from censtat.reference.likelihood import LOGGED, CensoredLikelihood
from sweep import DISTS, random_sample


def by_term(found, column):
    return dict(zip(found.tests["term"], found.tests[column], strict=True))


@pytest.mark.parametrize("dist", DISTS)
def test_against_a_general_optimiser_on_the_reference_likelihood(dist):
    rng, x = np.random.default_rng(3), np.arange(45) % 3
    noise = random_sample(rng, dist, "mixed", 45)
    effect = np.multiply if dist in LOGGED else np.add
    sample = ct.Sample(effect(noise.lower, 1 + x / 9), effect(noise.upper, 1 + x / 9), noise.count)
    found = ct.regress({"x": x}, sample, dist)
    parts = [
        CensoredLikelihood(ct.Sample.adopting(sample.columns.take(x == level)), dist)
        for level in range(3)
    ]

    def loss(p):
        return -sum(part.value(p[0] + p[1] * level, [*p, 1][2]) for level, part in enumerate(parts))

    ours = np.array([*found.coef.values(), found.sigma][: 2 + (dist != "exponential")])
    errors = np.array([*found.se.values(), found.sigma_se][: len(ours)])
    search = optimize.minimize(
        lambda u: loss(ours + errors * u), np.ones(len(ours)), method="Nelder-Mead", tol=1e-7
    )
    assert search.x == approx(0, abs=1e-4)
    assert found.loglik == approx(-search.fun, rel=1e-9)
    hessian = approx_hess(np.zeros(len(ours)), lambda u: loss(ours + errors * u), 1e-2)
    assert np.diag(np.linalg.inv(hessian)) == approx(1, rel=1e-3)
    assert found.tests["chi2"][0] == approx(2 * (found.loglik - ct.fit(sample, dist).loglik))


def test_complete_normal_data_give_least_squares():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(1e4, 3, 40), "g": rng.choice([30, 10, 20], 40)})
    data["y"] = data.x * data.g / 100 + rng.normal(size=40)
    found = ct.regress(
        pl.DataFrame(data[["x", "g"]].to_dict("list")),
        data.y,
        terms=["g", "x", "g:x"],
        categorical=["g"],
    )

    def ols(formula):
        return smf.ols(f"y ~ {formula}", data).fit()

    full = ols("C(g) * x")
    assert list(found.coef) == ["intercept", "g[20]", "g[30]", "x", "g[20]:x", "g[30]:x"]
    assert list(found.coef.values()) == approx(list(full.params), rel=1e-6)
    assert list(found.se.values()) == approx(list(full.bse * (34 / 40) ** 0.5), rel=1e-6)
    expected = {
        "g": ols("C(g) + x").llf - ols("x").llf,
        "x": ols("C(g) + x").llf - ols("C(g)").llf,
        "g:x": full.llf - ols("C(g) + x").llf,
    }
    assert by_term(found, "chi2") == approx({name: 2 * gain for name, gain in expected.items()})


def test_inspection_data_alone():
    rng = np.random.default_rng(1)
    x, level = rng.normal(size=(2, 400))
    failed = x + rng.logistic(size=400) < 2 * level
    sample = ct.Sample(np.where(failed, -np.inf, level), np.where(failed, level, np.inf))
    logit = smf.logit(
        "failed ~ x + level", pd.DataFrame({"failed": 1 * failed, "x": x, "level": level})
    ).fit(disp=0)
    found = ct.regress({"x": x}, sample, "logistic")
    assert [1 / found.sigma, -found.coef["x"] / found.sigma] == approx(
        [logit.params["level"], logit.params["x"]]
    )


@pytest.mark.parametrize(
    ("factors", "cells", "terms", "error", "message"),
    [
        (
            {"a": [1, 2, 3, 5], "b": [2, 4, 6, 10]},
            "1 3 2 5",
            None,
            ct.InputError,
            "'b'.*aliased with a",
        ),
        ({"a": [1, 1, 1]}, "1 3 2", None, ct.InputError, "'a' can't be estimated"),
        ({"a": [1, np.nan, 2]}, "1 3 2", None, ct.InputError, "'a', row 1"),
        ({"a": [1, 2, 3]}, "1 3 2", ["c"], ct.InputError, "'c' is not a factor"),
        (
            {"a": list("xyxy"), "b": [1, 2, 3, 4]},
            "1 3 2 7",
            ["a:b"],
            ct.InputError,
            "needs the term 'b'",
        ),
        ({"a": [1, 2, 3]}, "2 4 >5", None, ct.NoEstimateError, "sigma shrinks"),
        ({"a": [1, 2, 3]}, ">2 >4 >5", None, ct.NoEstimateError, "censored"),
    ],
)
def test_what_cannot_be_estimated_is_named(factors, cells, terms, error, message):
    with pytest.raises(error, match=message):
        ct.regress(factors, cells.split(), terms=terms)
