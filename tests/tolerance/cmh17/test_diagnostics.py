import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat.likelihood import goodness_of_fit as goodness
from censtat.tolerance.cmh17.diagnostics import censored, complete

BATCH = np.arange(60) % 5
SHARES = np.random.default_rng(0).permutation((np.arange(60) + 0.5) / 60)
NORMAL = stats.norm.ppf(SHARES, 100, 5)


def censor(scheme, x, rng):
    if scheme == "weakest":
        return ct.Sample.weakest_of(np.minimum(x, rng.normal(size=len(x))), 2)
    if scheme == "rounded":
        return ct.Sample(np.floor(2 * x) / 2, np.floor(2 * x) / 2 + 0.5)
    if scheme == "left":
        return ct.Sample.left_censored(x, at=-0.3)
    level = {"type_1": 0.3, "type_2": np.sort(x)[15], "random": rng.normal(0.5, 1, len(x))}[scheme]
    return ct.Sample.right_censored(np.minimum(x, level), censored=x > level)


def test_the_statistics_agree_with_scipy():
    parts = [NORMAL[:7].round(), NORMAL[7:20].round() + 3, NORMAL[20:29].round()]
    found = complete.batch_compatibility(parts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs, a2 = stats.anderson_ksamp(parts), stats.anderson(NORMAL[:20]).statistic
    ratio = (found.statistic - 1) / (found.threshold - 1)
    assert ratio == approx(theirs.statistic / theirs.critical_values[3])
    assert complete.equal_variance(parts).p == approx(stats.levene(*parts).pvalue)
    assert f"{a2:.4g}" in complete.goodness_of_fit(NORMAL[:20], "normal").detail


@pytest.mark.parametrize(
    ("dist", "law"),
    [("normal", stats.norm), ("lognormal", stats.lognorm(1)), ("weibull", stats.weibull_min(3))],
)
@pytest.mark.slow
def test_the_handbooks_fit_tests_hold_their_level(dist, law):
    samples = law.rvs(size=(10_000, 25), random_state=1)
    rate = np.mean([complete.goodness_of_fit(x, dist).status == "failed" for x in samples])
    # The handbook's formula for the normal is approximate: 300,000 plain draws give it 5.73%.
    assert rate == approx(0.05 if dist == "weibull" else 0.0573, abs=0.007)


@pytest.mark.parametrize("scheme", ["type_1", "type_2", "weakest", "left", "random", "rounded"])
@pytest.mark.slow
def test_the_censored_tests_hold_their_level(scheme, monkeypatch):
    monkeypatch.setattr(goodness, "_RESAMPLES", 119)
    rng, p = np.random.default_rng(7), []
    for seed in range(2500):
        sample = censor(scheme, rng.normal(size=24), rng)
        batches = (np.arange(24) % 3).repeat(sample.censoring.rows_per_value)
        resamples = goodness.Resamples.of(sample, batches, "normal", seed)
        p.append((censored.censored_fit(resamples).p, censored.censored_batches(resamples).p))
    # The fit test's p is at most 0.5 in 53% of Type II samples, and it rejects 4% of these
    # left-censored ones.
    known_errors = {("type_2", 0.5): 0.03, ("left", 0.05): 0.01}
    for level in (0.025, 0.05, 0.5):
        margin = 3 * np.sqrt(level * (1 - level) / len(p)) + known_errors.get((scheme, level), 0)
        rates = np.mean(np.array(p) <= level, axis=0)
        assert rates.max() < level + margin
        # Where the censoring has to be estimated too, the tests may be conservative.
        assert rates.min() > (level / 5 if scheme == "random" else level - margin)


@pytest.mark.filterwarnings("ignore:.*so unequal")
def test_a_batch_of_one_does_not_hide_that_the_others_differ():
    values, batch = np.r_[NORMAL + 10 * (BATCH % 2), 100], np.r_[BATCH % 2, 2]
    found = ct.allowables(ct.Sample.right_censored(values, at=112), batch)
    assert found.diagnostic("between_batch_variability").status == "failed"


def test_the_censored_fit_test_has_power():
    found = ct.allowables(ct.Sample.right_censored(stats.lognorm.ppf(SHARES, 1.5), at=4))
    assert (found.diagnostic("normal_fit").status, found.method) == ("failed", "lognormal")


@pytest.mark.parametrize(("p", "status"), [(0.025, "failed"), (0.026, "passed")])
def test_the_censored_batch_test_is_at_two_and_a_half_percent(p, status, monkeypatch):
    ratios = np.r_[1000.5 - 1000 * p, np.arange(1, 1000)]
    calls = iter([ratios / 2, 0 * ratios, 0 * ratios])
    monkeypatch.setattr(goodness.Resamples, "suprema", lambda *_: next(calls))
    sample = ct.Sample.right_censored(NORMAL, at=105)
    found = censored.censored_batches(goodness.Resamples.of(sample, BATCH % 2, "normal", 0))
    assert (found.p, found.status) == (approx(p), status)


@pytest.mark.slow
def test_each_check_of_complete_data_holds_its_level():
    samples = np.random.default_rng(3).normal(size=(20_000, 3, 12))
    checks = {
        0.025: complete.batch_compatibility,
        0.05: lambda parts: complete.outliers("", parts.ravel(), [np.arange(36)])[0],
    }
    for level, check in checks.items():
        assert np.mean([check(x).status == "failed" for x in samples]) == approx(level, abs=0.005)


def test_levenes_threshold_and_p_agree():
    samples = np.random.default_rng(3).normal(size=(300, 3, 12))
    levenes = [complete.equal_variance(x) for x in samples]
    assert all((check.status == "failed") == (check.p < 0.05) for check in levenes)


@pytest.mark.parametrize("scheme", ["type_1", "weakest", "left", "random"])
@pytest.mark.slow
def test_the_censored_screen_for_outliers_holds_its_level(scheme, monkeypatch):
    monkeypatch.setattr(goodness, "_RESAMPLES", 119)
    rng, flagged = np.random.default_rng(8), []
    for seed in range(2500):
        sample = censor(scheme, rng.normal(size=18), rng)
        sets = np.zeros(len(sample.lower), dtype=np.int64)
        flagged.append(bool(censored.censored_outliers("", sample, sets, seed)[1]))
    assert np.mean(flagged) == approx(0.05, abs=0.013)


def test_run_outs_hide_no_outlier():
    cells = [">108" if x > 108 else f"{x:.1f}" for x in NORMAL]
    cells[7], cells[21] = "40", "<70"
    found = ct.allowables(cells, BATCH)
    assert {7, 21} == set(found.outliers["row"][found.outliers["check"] == "outliers"])
