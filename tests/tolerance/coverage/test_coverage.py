import json

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import special, stats

import censtat as ct
from censtat.cli import main


def k(n, df, content=0.9):
    return stats.nct.ppf(0.95, df, special.ndtri(content) * n**0.5) / n**0.5


@pytest.mark.parametrize("dist", ["normal", "weibull", "exponential", "loglogistic"])
@pytest.mark.parametrize(
    "plan", [{"failures": 4}, {"failures": 5, "censoring": "left", "side": "upper"}, {"sites": 3}]
)
@pytest.mark.slow
def test_the_conditional_bound_has_its_stated_confidence(dist, plan):
    found = ct.coverage(dist, 8, reps=10_000, **plan)
    assert found.value == approx(0.95, abs=3.5 * found.se)


@pytest.mark.parametrize("reps", [200, pytest.param(2000, marks=pytest.mark.slow)])
def test_coverage_counts_what_has_no_estimate_and_ignores_threads(reps):
    with pytest.warns(ct.CenstatWarning, match="no bound"):
        one, two = (
            ct.coverage("normal", 10, censored=0.8, method="conditional", reps=reps, threads=k)
            for k in (1, 2)
        )
    assert one.to_dict() == two.to_dict()
    assert one.skipped / reps == approx(stats.binom.cdf(1, 10, 0.2), abs=1.5 / reps**0.5)


def test_the_typical_bound_is_the_median_in_the_users_units():
    x = np.random.default_rng(1).normal(100, 5, (100_000, 6))
    median = np.median(x.mean(axis=1) - 3.0063 * x.std(axis=1, ddof=1))
    assert ct.coverage("normal", 6, mu=100, sigma=5, reps=5000).typical == approx(median, abs=0.3)


def test_nonparametric_coverage():
    rank = ct.coverage("normal", 29, method="nonparametric", failures=5)
    assert rank.value == approx(1 - 0.9**29, abs=3.5 * rank.se)
    lives = np.random.default_rng(2).weibull(1, (3000, 10))
    plain = np.mean(ct.basis_many(lives, "nonparametric")["value"] <= -np.log(0.9))
    assert ct.coverage("weibull", 10, method="nonparametric").value == approx(plain, abs=0.013)


def test_the_map_has_a_row_for_each_test_and_side(tmp_path):
    words = "coverage-map --dist normal --n 10 --censored 0.3 --reps 1500 --json --plot"
    done = CliRunner().invoke(
        main, [*words.split(), str(tmp_path / "m.png"), "--test", "one level"]
    )
    cases = json.loads(done.stdout)["cases"]
    assert cases["side"] == ["lower", "upper"]
    assert min(cases["calibrated"]) > 0.935 > max(cases["likelihood_ratio"])
    assert (tmp_path / "m.png").stat().st_size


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


@pytest.mark.parametrize("plan", [{}, {"censoring": "left", "side": "upper", "failures": 5}])
def test_planned_withdrawals_are_exact(plan):
    found = ct.coverage("weibull", 24, withdrawals=[9, 0, 5], reps=2000, **plan)
    assert found.value == approx(0.95, abs=3 * found.se)


def test_planned_rounding_against_plain_simulation():
    x = 8 * (np.random.default_rng(0).normal(100, 5, (100_000, 30)) / 8).round()
    bounds = x.mean(axis=1) - k(30, 29) * x.std(axis=1, ddof=1)
    found = ct.coverage("normal", 30, resolution=8, mu=100, sigma=5, reps=3000)
    assert found.value == approx(np.mean(bounds < found.truth), abs=3 * found.se)
    assert found.typical == approx(np.median(bounds), abs=0.15)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"withdrawals": [4, 5]}, "take 11 specimens"),
        ({"withdrawals": [1], "censored": 0.5}, "can't go with censored"),
        ({"resolution": 1, "inspections": 3}, "can't go with inspections"),
        ({"resolution": 1, "batches": 2}, "with batches, leave out"),
    ],
)
def test_plans_that_cannot_be_run(plan, words):
    with pytest.raises(ct.InputError, match=words):
        ct.coverage("normal", 10, **plan)


def test_the_map_has_withdrawals_and_rounding():
    words = "coverage-map --dist normal --n 10 --censored 0.3 --reps 400 --json"
    done = CliRunner().invoke(main, [*words.split(), "--test", "withdrawals", "--test", "rounding"])
    cases = json.loads(done.stdout)["cases"]
    assert cases["test"] == ["withdrawals"] * 2 + ["rounding"] * 2
    assert min(cases["calibrated"]) > 0.92 > max(cases["wald"])
