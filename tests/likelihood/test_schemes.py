"""How the data arose: withdrawals at failures, ties that are none, and rounding."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import censtat as ct
from censtat.likelihood.resampling import SimulatedTests

FIRST, OTHERS = np.array([212.0, 305, 388, 441]), np.array([4, 5, 5, 6])
SUDDEN_DEATH = ct.Sample.right_censored(
    np.tile(FIRST, 2), censored=[0] * 4 + [1] * 4, count=[1, 1, 1, 1, *OTHERS]
)


def mirrored(sample):
    return ct.Sample(-sample.upper, -sample.lower, sample.count)


def resamples(sample, dist, reps):
    """The rows that follow the sample's own, with their bounds in the data's units."""
    fit, strata = ct.fit(sample, dist), np.zeros(len(sample.lower), dtype=int)
    tests = SimulatedTests.observed_and_resampled(fit, strata, reps, 1)
    rows = slice(tests.starts[1], None)
    lower, upper = (
        fit.law.from_axis(fit.mu + fit.sigma * z[rows]) for z in (tests.lower, tests.upper)
    )
    return fit, lower, upper, tests.count[rows]


@pytest.mark.parametrize(
    ("cells", "scheme"),
    [
        ("212 >212 >212 305 388 >388 441", "progressive"),
        ("212 <212 305 388 <388 <388 441", "progressive"),
        ("<187 187 212 >212 305 >305 388", "progressive"),
        ("212 >212 305 388 >390", "general"),
        ("8.4 9.1 9.6 9.9 10.1 >10.1", "type_2"),
        # A detection limit, a round level, and ties that rounding explains.
        ("<0.5 <0.5 0.5 0.73 1.21 2.8", "type_1"),
        ("<0.5 0.5 <1 1 2.37 4.1", "general"),
        ("312 527 743 1000 >1000", "type_1"),
        ("11 12 12 13 13 13 14 >14 >14", "type_1"),
        ("1 1 >1 2 2 2 >2 3 3 >3 >3 4 4 >4", "general"),
    ],
)
def test_which_ties_are_stops_at_failures(cells, scheme):
    assert ct.Sample.parse(cells.split()).scheme == scheme


def test_a_stated_scheme_wins():
    stopped = ct.Sample.first_failures([11, 12, 12, 13, 13, 13, 14], 9)
    assert (stopped.scheme, ct.basis(stopped).guarantee) == ("type_2", "exact")
    assert (
        ct.basis(stopped).value
        == ct.basis(
            ct.Sample(stopped.lower, stopped.upper, stopped.count), method="conditional"
        ).value
    )


def test_a_tie_that_may_be_a_stop_is_noted():
    values = [11, 12, 12, 13, 13, 13, 14, 14, 14]
    tied = ct.Sample.right_censored(values, censored=[0] * 7 + [1] * 2)
    assert "method='conditional'" in ct.basis(tied).notes[0]
    assert not ct.basis(ct.Sample.right_censored(values, at=14)).notes


def test_sudden_death_of_exponential_lives_has_the_chi_squared_bound():
    mean = 2 * FIRST @ (1 + OTHERS) / stats.chi2.ppf(0.95, 2 * len(FIRST))
    found = ct.basis(SUDDEN_DEATH, "exponential")
    assert (found.value, found.guarantee) == (approx(-mean * np.log(0.9)), "exact")


@pytest.mark.parametrize("sign", [1, -1])
def test_resampled_withdrawals_agree_with_the_exact_bound(sign):
    sample, side = (SUDDEN_DEATH, "lower") if sign > 0 else (mirrored(SUDDEN_DEATH), "upper")
    exact, simulated = (ct.basis(sample, side=side, method=name) for name in (None, "calibrated"))
    assert exact.value == approx(sign * ct.basis(SUDDEN_DEATH).value)
    assert simulated.value == approx(exact.value, abs=4 * simulated.mc_error)


def test_withdrawals_are_drawn_as_a_test_would_make_them():
    fit, lower, upper, count = resamples(SUDDEN_DEATH, "normal", 3000)
    assert (count.reshape(-1, 8)[:, 1::2] == OTHERS).all()
    # Units in random order: each failure takes the next few that are left with it.
    lives, plain = np.random.default_rng(0).normal(fit.mu, fit.sigma, (3000, 24)), []
    for others in OTHERS:
        plain.append(lives.min(axis=1))
        lives = lives[lives > plain[-1][:, None]].reshape(3000, -1)[:, others:]
    for ours, theirs in zip(lower[lower == upper].reshape(-1, 4).T, plain, strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > 0.001


def test_sudden_death_in_unequal_groups_holds_its_confidence():
    rng, sizes = np.random.default_rng(0), np.array([2, 4, 9, 15])
    first = np.column_stack([rng.weibull(2, (3000, size)).min(axis=1) for size in sizes])
    tests = ct.Sample.right_censored(
        np.tile(first, 2),
        censored=np.tile([0] * 4 + [1] * 4, (3000, 1)),
        count=np.tile([1, 1, 1, 1, *(sizes - 1)], (3000, 1)),
    )
    bounds = ct.basis_many(tests, "weibull")["value"]
    assert np.mean(bounds < (-np.log(0.9)) ** 0.5) == approx(0.95, abs=0.012)


def test_a_detect_at_the_detection_limit_changes_little():
    at, above = (
        ct.basis(["<1"] * 9 + [low, low, "2", "2", "4", "6"], "lognormal", side="upper").value
        for low in ("1", "1.0001")
    )
    cells = ["<1"] * 9 + ["[1, 1.5]"] * 2 + ["[1.5, 2.5]"] * 2 + ["[3.5, 4.5]", "[5.5, 6.5]"]
    assert at == approx(above, rel=0.05)
    assert at == approx(ct.basis(cells, "lognormal", side="upper").value, rel=0.1)


ROUNDINGS = {
    "whole numbers": lambda x: x.round(),
    "fives": lambda x: 5 * (x / 5).round(),
    "converted": lambda x: (6.894757 * (x / 6.894757).round()).round(2),
    "one digit": lambda x: np.array([float(f"{value:.1g}") for value in x]),
}


@pytest.mark.parametrize("name", ROUNDINGS)
def test_resamples_lie_on_the_datas_grid(name):
    rounded = ROUNDINGS[name]
    values = rounded(np.exp(3 + 0.6 * special.ndtri((np.arange(80) + 0.5) / 80)))
    _, lower, upper, _ = resamples(ct.Sample(values, values), "lognormal", 5)
    # Each row is one whole cell: all of it rounds alike, and nothing beside it does.
    lower, upper = lower[lower > 0], upper[lower > 0]
    assert (rounded(lower + 0.04) == rounded(upper - 0.04)).all()
    assert (rounded(lower - 0.04) < rounded(lower + 0.04)).all()
    assert (rounded(upper - 0.04) < rounded(upper + 0.04)).all()


def test_unrounded_values_stay_exact():
    values = np.random.default_rng(0).normal(size=40)
    _, lower, upper, _ = resamples(ct.Sample(values, values), "normal", 5)
    assert (lower == upper).all()


def rounded_sample(design, x):
    whole = x.round()
    if design == "complete":
        return whole
    if design == "proof load":
        return ct.Sample.right_censored(whole, at=21)
    hidden = (whole if design == "rounded, then censored" else x) < 19
    return ct.Sample.left_censored(np.where(hidden, 19, whole), censored=hidden)


@pytest.mark.parametrize("reps", [8, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "design", ["complete", "proof load", "rounded, then censored", "censored, then rounded"]
)
def test_rounding_is_no_lack_of_fit(design, reps):
    values = np.random.default_rng(0).normal(20, 1.5, (reps, 100))
    p = np.array([ct.compare(rounded_sample(design, x), "normal")["p"][0] for x in values])
    assert np.mean(p <= 0.05) < 0.05 + 3 * (0.05 * 0.95 / reps) ** 0.5
    assert stats.kstest(p, "uniform").pvalue > 0.001


def test_a_wrong_law_is_still_found_in_rounded_values():
    values = np.random.default_rng(0).lognormal(1.5, 0.7, 100).round()
    assert ct.compare(values, "normal")["p"][0] < 0.01


def test_two_steps_show_no_law():
    assert "too few steps" in ct.compare([7] * 12 + [8] * 9, "normal")["reason"][0]


def test_an_exact_bound_says_when_its_values_are_coarse():
    assert "rounded coarsely" in repr(ct.basis([7, 8, 8, 8, 9, 9, 9, 9, 10, 10]))
    assert "half a step" in repr(ct.basis(["<1"] * 4 + ["1", "2", "2", "4"], method="wald"))
    assert "rounded" not in repr(ct.basis([7.2, 8.1, 8.4, 8.9, 9.3, 10.6]))


def test_withdrawals_can_be_stated_to_be_levels():
    later = np.where(np.isinf(SUDDEN_DEATH.upper), 1 + 1e-9, 1) * SUDDEN_DEATH.lower
    at_levels = ct.Sample(later, SUDDEN_DEATH.upper, SUDDEN_DEATH.count)
    found = ct.basis(SUDDEN_DEATH.stating(withdrawals=False), "weibull")
    assert (found.method, found.guarantee) == ("calibrated", "approximate")
    assert found.value == approx(ct.basis(at_levels, "weibull").value, abs=4 * found.mc_error)
    assert SUDDEN_DEATH.scheme == "progressive"


def test_values_on_a_grid_can_be_stated_to_be_exact():
    whole = np.random.default_rng(3).normal(10, 1.2, 80).round()
    for sample in (ct.Sample(whole, whole), ct.Table({"x": whole}).sample()):
        assert ct.compare(sample, ["normal"])["p"][0] > 0.05
        assert ct.compare(sample.stating(rounded=False), ["normal"])["p"][0] < 0.01


def test_a_group_whose_tie_may_be_a_stop_is_named():
    tied = "11 12 12 13 13 13 14 >14 >14"
    apart = "11 12 12 13 13 13 14 >15 >15"
    sample, by = ct.Sample.parse(f"{apart} {tied}".split()), ["apart"] * 9 + ["tied"] * 9
    with pytest.warns(ct.CenstatWarning, match="in group tied, every survivor ties"):
        ct.basis_many(sample, by=by)
