"""Pooling, the modified CV, normalising, random batches, and the record."""

import html
import re

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import special, stats

import censtat as ct
from censtat.cli import main
from censtat.tolerance.cmh17 import factors as handbook

Z = stats.norm.ppf((np.arange(18) + 0.5) / 18)
BATCH, CONDITION = np.arange(36) % 3, np.repeat(["dry", "wet"], 18)
pytestmark = pytest.mark.filterwarnings("ignore:.*pooling is refused")


def k(n, df, content=0.9):
    return stats.nct.ppf(0.95, df, special.ndtri(content) * n**0.5) / n**0.5


def pooled(dry, wet, **options):
    return ct.allowables(np.r_[dry, wet], BATCH, CONDITION, **{"pool": True} | options)


def test_the_sd_is_pooled_first_and_then_the_cv():
    by_sd = pooled(100 + 5 * Z, 80 + 4 * Z).conditions["wet"]
    sd = np.sqrt(np.mean([25, 16])) * Z.std(ddof=1)
    assert (by_sd.method, by_sd.b.value) == ("pooled_sd", approx(80 - k(18, 34) * sd))
    by_cv = pooled(100 + 5 * Z, 20 + Z).conditions["wet"]
    expected = 20 * (1 - k(18, 34, 0.99) * 0.05 * Z.std(ddof=1))
    assert (by_cv.method, by_cv.a.value) == ("pooled_cv", approx(expected))


@pytest.mark.parametrize(
    ("wet", "options", "reason"),
    [
        (20 + Z, {"pool": "sd"}, "don't share one SD"),
        (100 + 0.8 * Z, {}, "one SD or one CV|not normal"),
        (80 + Z + 5 * BATCH[:18], {}, "batches differ in wet"),
        (80 * np.exp(Z), {}, "not normal"),
    ],
)
def test_a_refusal_gives_its_reason_and_single_point_values(wet, options, reason):
    with pytest.warns(ct.CenstatWarning, match=f"refused.*({reason})"):
        found = pooled(100 + 5 * Z, wet, **options)
    assert found.conditions["dry"].b.value == approx(ct.basis(100 + 5 * Z).value)


@pytest.mark.parametrize(("n", "batches", "pools"), [(15, 3, True), (14, 3, False), (18, 2, False)])
def test_pooling_needs_fifteen_specimens_from_three_batches(n, batches, pools):
    z, batch = stats.norm.ppf((np.arange(n) + 0.5) / n), np.arange(n) % batches
    found = ct.allowables(100 + np.r_[z, z], np.r_[batch, batch], np.arange(2 * n) // n, pool=True)
    assert (found.method == "pooled_sd") == pools


def test_pooling_is_offered_and_its_checks_may_be_overridden():
    alone = pooled(100 + 5 * Z, 80 + 4 * Z, pool=False)
    assert ("pooling is allowed" in repr(alone), alone.conditions["wet"].method) == (True, "normal")
    forced = pooled(100 + 5 * Z, 20 + Z, overrides={"pooled_equal_sd": "history"})
    assert (forced.method, forced.diagnostic("pooled_equal_sd").reason) == ("pooled_sd", "history")


def test_pooled_basis_is_not_exact_over_batches_that_differ():
    values = 100 + np.r_[Z, Z] + 2 * BATCH
    with pytest.warns(ct.CenstatWarning, match="batches differ in dry, wet"):
        assert set(ct.pooled_basis(values, CONDITION, batch=BATCH)["guarantee"]) == {"approximate"}


@pytest.mark.parametrize(("cv", "raised"), [(0.02, 0.06), (0.04, 0.06), (0.06, 0.07), (0.1, 0.1)])
def test_the_modified_cv(cv, raised):
    values = 100 + 100 * cv * Z / Z.std(ddof=1)
    found = ct.allowables(values, BATCH[:18], modified_cv=True)
    assert found.b.value == approx(100 * (1 - k(18, 17) * raised))
    stretched = handbook.at_the_modified_cv([values[batch::3] for batch in range(3)])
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


@pytest.mark.parametrize(("batches", "between"), [(2, 1), (3, 0), (5, 2), (5, 3000), (40, 1)])
def test_random_batches_of_complete_data_against_chi_squared_draws(batches, between):
    rng = np.random.default_rng(batches)
    y = between * rng.normal(size=(batches, 1)) + rng.normal(size=(batches, 6))
    within = 6 * y.var(axis=1).sum() / rng.chisquare(5 * batches, 400_000)
    mixed = y.size * y.mean(axis=1).var() / rng.chisquare(batches - 1, 400_000)
    mu = y.mean() + np.sqrt(mixed / y.size) * rng.normal(size=400_000)
    quantiles = (mu + special.ndtri(0.1) * np.sqrt((mixed + 5 * within) / 6))[mixed > within]
    found = ct.basis(y, method="random_batches")
    assert np.mean(quantiles < found.value) == approx(0.05, abs=0.0025)
    assert ct.basis(-y, method="random_batches", side="upper").value == approx(
        -found.value, rel=1e-4
    )


def test_random_batches_hold_their_confidence_under_censoring():
    plan = {"batches": 5, "batch_share": 0.7, "censored": 0.3, "reps": 200}
    found = ct.coverage("normal", 20, method="random_batches", **plan)
    assert found.overall > 0.92
    assert found.typical > -4
    assert ct.coverage("normal", 20, **plan).overall < 0.88
    with pytest.raises(ct.NoEstimateError, match="two batches"):
        ct.basis(["1", "2", ">3", ">3"], method="random_batches", batch=[1, 1, 2, 2])


def test_coverage_with_batches_against_plain_simulation():
    rng = np.random.default_rng(0)
    y = (rng.normal(size=(10**5, 3, 1)) + rng.normal(size=(10**5, 3, 6))).reshape(-1, 18) / 2**0.5
    plain = np.mean(y.mean(axis=1) - k(18, 17) * y.std(axis=1, ddof=1) < special.ndtri(0.1))
    by_batch = y.reshape(-1, 3, 6)
    msb, mse = (
        6 * by_batch.mean(axis=2).var(axis=1, ddof=1),
        by_batch.var(axis=2, ddof=1).mean(axis=1),
    )
    w, k0, k1 = np.sqrt(msb / (msb + 5 * mse)), k(18, 17), k(3, 2)
    t = np.where(msb > mse, (k0 - k1 / 6**0.5 + (k1 - k0) * w) / (1 - 6**-0.5), k0)
    plain_anova = np.mean(y.mean(axis=1) - t * np.sqrt((msb + 5 * mse) / 6) < special.ndtri(0.1))
    plan = {"batches": 3, "batch_share": 0.5, "mu": 100, "sigma": 5}
    ignoring, flow, anova = (
        ct.coverage("normal", 18, method=method, reps=1000, **plan).value
        for method in (None, "allowables", "anova")
    )
    assert (ignoring, anova) == (approx(plain, abs=0.04), approx(plain_anova, abs=0.025))
    assert ignoring + 0.03 < flow < 0.88


FORMULAS = {
    "normal": lambda f: f["mean"] - f["k"] * f["SD"],
    "lognormal": lambda f: np.exp(f["mean"] - f["k"] * f["SD"]),
    "weibull": lambda f: (
        f["scale"] * np.exp((np.log(-np.log(0.9)) - f["V"] / f["n"] ** 0.5) / f["shape"])
    ),
    "anova": lambda f: (
        f["mean"] - f["T"] * np.sqrt((f["MSB"] + (f["n′"] - 1) * f["MSE"]) / f["n′"])
    ),
    "nonparametric": lambda f: f["x(r)"] * (f["x(1)"] / f["x(r)"]) ** f["k"],
    "pool": lambda f: f["mean"] - f["k"] * f["pooled SD"],
}


@pytest.mark.parametrize("method", FORMULAS)
def test_a_value_can_be_recomputed_from_the_report(method, tmp_path):
    words = ["allowables", ct.datasets.path("laminate"), "--column", "strength", "--material", "X1"]
    words += ["--pool"] if method == "pool" else ["--method", method, "--where", "condition=CTD"]
    words += ["--report", tmp_path / "r.html", "--output", tmp_path / "v.csv"]
    assert CliRunner().invoke(main, list(map(str, words))).exit_code == 0
    page = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
    line = next(line for line in page.splitlines() if "<td>B-basis" in line and " = " in line)
    cell = re.findall("<td>(.*?)</td>", line)[2]
    figures = {
        name.strip(): float(x) for name, x in (item.split(" = ") for item in cell.split(";"))
    }
    assert FORMULAS[method](figures) == approx(ct.read(tmp_path / "v.csv")["b"][0], rel=1e-5)
    order = [
        "X1",
        "B-basis",
        "<h2>Warnings",
        "CTD-A1",
        "LGM",
        "<h2>Method",
        "<h2>Input",
        "Approved",
    ]
    assert sorted(order, key=page.index) == order
