import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat import reference

GLUE = ct.datasets.glue_bond()["strength"].reshape(25, 5)
STANDARD = {"mu": 0, "sigma": 1}
LAWS = {
    "normal": stats.norm,
    "weibull": stats.expon,
    "exponential": stats.expon,
    "lognormal": stats.lognorm(1),
    "logistic": stats.logistic,
}
pytestmark = pytest.mark.filterwarnings("ignore:the setup period was not stable")
thin = pytest.mark.filterwarnings("ignore:the setup sample is thin")


def rates(points):
    return [points["xbar_signal"].mean(), points["s_signal"].mean()]


@pytest.mark.parametrize(
    ("dist", "levels"),
    [
        ("normal", {"right": -1}),
        ("normal", {"left": 0.5}),
        ("normal", {"between": (-1.5, 1.8)}),
        ("normal", {"between": (1, 1.5)}),
        ("normal", {"left": -2.2, "right": 1.5}),
        ("weibull", {"right": 0.3}),
        ("weibull", {"left": 1.5}),
        ("weibull", {"between": (0.1, 2)}),
        ("exponential", {"right": 1}),
        ("lognormal", {"left": 2}),
        ("logistic", {}),
    ],
)
def test_false_alarm_rates_by_plain_simulation(dist, levels):
    rng = np.random.default_rng(1)
    sizes = rng.integers(3, 7, 400_000)
    values = LAWS[dist].rvs(size=sizes.sum(), random_state=rng)
    chart = ct.cev_chart(values[:20].reshape(4, 5), dist=dist, alpha=0.01, **STANDARD, **levels)
    points = chart.monitor(values, np.arange(len(sizes)).repeat(sizes)).points
    assert rates(points) == approx([0.01, 0.01], abs=6e-4)
    if chart.watch == "both":
        assert np.mean(
            points["xbar_signal"] & (chart.process.standard(points["xbar"]) > 0)
        ) == approx(0.005, abs=4e-4)


@pytest.mark.filterwarnings("ignore:alpha can't be reached")
@pytest.mark.parametrize(
    "levels", [{"left": -0.2, "right": 0.3}, {"left": -0.5, "right": 1}, {"between": (-3.3, 3.4)}]
)
@pytest.mark.parametrize("n", [1, 2, 4, 9])
def test_the_rate_achieved_under_discreteness_is_the_one_reported(levels, n):
    values = np.random.default_rng(n).normal(size=(400_000, n))
    chart = ct.cev_chart(values[:3], alpha=0.01, **STANDARD, **levels)
    reported = [chart.limits(n).xbar_alpha, chart.limits(n).s_alpha]
    assert max(reported) <= 0.0101
    assert rates(chart.monitor(values).points) == approx(reported, rel=0.06, abs=1.7e-4)


@thin
@pytest.mark.parametrize(("dist", "sign"), [("normal", 1), ("normal", -1), ("weibull", 1)])
def test_competing_risks(dist, sign):
    rng = np.random.default_rng(2)

    def tested(own, other, subgroups):
        value, level = (law.rvs((subgroups, 5), random_state=rng) for law in (own, other))
        if sign > 0:
            return ct.Sample.right_censored(np.minimum(value, level), censored=value > level)
        return ct.Sample.left_censored(np.maximum(value, level), censored=value < level)

    def law(mu, sigma):
        return (
            stats.norm(mu, sigma)
            if dist == "normal"
            else stats.weibull_min(1 / sigma, 0, np.exp(mu))
        )

    chart = ct.cev_chart(
        tested(law(1, 0.5), law(1 - 0.3 * sign, 0.3), 400), competing=True, dist=dist, alpha=0.01
    )
    other = chart.competing
    assert [chart.mu, chart.sigma, other["mu"], other["sigma"]] == approx(
        [1, 0.5, 1 - 0.3 * sign, 0.3], abs=0.06
    )
    points = chart.monitor(
        tested(law(chart.mu, chart.sigma), law(other["mu"], other["sigma"]), 400_000)
    ).points
    assert rates(points) == approx([0.01, 0.01], abs=7e-4)
    assert points["n_censored"].mean() / 5 == approx(chart.censored, abs=2e-3)


@pytest.mark.slow
@thin
@pytest.mark.filterwarnings("ignore:some chances are too small")
def test_the_guarantee_holds_in_nested_simulation():
    rng, held = np.random.default_rng(3), []
    for seed in range(200):
        setup = rng.normal(size=(25, 5))
        charts = [ct.cev_chart(setup, right=-1.08, guarantee=g, rng=seed) for g in (0.9, None)]
        true = [c.power(5, shift=-c.mu / c.sigma, ratio=1 / c.sigma, reps=10_000) for c in charts]
        held.append([rate <= 0.0027 for power in true for rate in (power.xbar, power.s)])
    assert np.mean(held, axis=0)[:2] == approx([0.9, 0.9], abs=0.064)
    assert np.mean(held, axis=0)[2:].max() < 0.65


@thin
def test_a_guarantee_widens_the_limits_more_as_it_rises():
    limits = [ct.cev_chart(GLUE, right=10, guarantee=g).limits(5) for g in (None, 0.7, 0.95)]
    assert limits[0].xbar_lower > limits[1].xbar_lower > limits[2].xbar_lower
    assert limits[0].s_upper < limits[1].s_upper < limits[2].s_upper


def test_points_worked_by_hand():
    chart = ct.cev_chart([[10, 9.6, 12], [10, 10, 10], [7]], right=10, mu=11.1, sigma=1.24)
    weight = stats.truncnorm.mean(-1.1 / 1.24, np.inf, 11.1, 1.24)
    assert chart.points["xbar"] == approx([(2 * weight + 9.6) / 3, weight, 7])
    assert chart.points["s"] == approx([(weight - 9.6) / 3**0.5, 0, np.nan], nan_ok=True)
    assert chart.signals == [2]
    assert chart.limits(1).s_upper == np.inf
    counted = chart.monitor(ct.Sample([10, 9.6], [np.inf, 9.6], [2, 1]), ["a", "a"]).points
    assert [counted[name][0] for name in ("n", "xbar", "s")] == approx(
        [chart.points[name][0] for name in ("n", "xbar", "s")]
    )


def test_the_fit_agrees_with_appendix_a_and_is_called_thin():
    with pytest.warns(ct.CenstatWarning, match="thin.*as well as 12 uncensored"):
        chart = ct.cev_chart(GLUE, right=10)
    expected = reference.em_fit(ct.Sample.right_censored(GLUE, at=10))
    assert [chart.mu, chart.sigma] == approx([expected.mu, expected.sigma], abs=1e-7)


@thin
def test_excluded_subgroups_leave_the_fit_and_stay_on_the_chart():
    setup = np.vstack([GLUE, [4, 5, 4, 5, 4]])
    chart = ct.cev_chart(setup, right=10, exclude=[25])
    assert chart.mu == approx(ct.cev_chart(GLUE, right=10).mu)
    assert (chart.points["signal"][25], chart.points["excluded"][25], chart.signals) == (
        True,
        True,
        [],
    )
    with pytest.raises(ct.InputError, match="labelled 26"):
        ct.cev_chart(setup, right=10, exclude=[26])


def test_the_setup_may_be_censored_more_mildly():
    values = np.random.default_rng(4).normal(11, 1, (80, 5))
    setup = ct.Sample.right_censored(values, at=12)
    chart = ct.cev_chart(setup, right=10)
    assert chart.mu == ct.fit(setup).mu
    assert list(chart.points["n_censored"]) == list((values >= 10).sum(axis=1))
    with pytest.raises(ct.InputError, match=r"row 0, column 1 \(>9\).*another level"):
        chart.monitor([["9.5", ">9"]])


@pytest.mark.parametrize(("level", "advice"), [(0.5, "ordinary"), (-2, "X̄ chart alone")])
def test_advice(level, advice):
    assert advice in ct.cev_chart([[0] * 5], right=level, **STANDARD).notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"right": 10, "mu": 11}, "both mu= and sigma="),
        ({"left": 9, "right": 8}, "below the other"),
        ({"right": 10, "mu": 11, "sigma": 1, "guarantee": 0.9}, "can't go with"),
        ({"competing": True}, "needs a setup sample with censored"),
        ({"right": 10, "mu": 100, "sigma": 1}, "every value is censored"),
        ({"right": 7}, "milder level"),
    ],
)
def test_bad_designs(options, message):
    with pytest.raises(ct.CenstatError, match=message):
        ct.cev_chart(GLUE, **options)


@thin
@pytest.mark.filterwarnings("ignore:alpha can't be reached")
def test_a_level_applies_however_the_values_arrive():
    values = np.random.default_rng(5).normal(11, 1.2, (30, 5)).round(2).clip(9, 11.2)
    expected = ct.cev_chart(values, left=9, right=11.2)
    for form in (values.astype(np.float32), np.where(values == 9, "<9", values.astype(str))):
        chart = ct.cev_chart(form, left=9, right=11.2)
        assert chart.sigma == approx(expected.sigma, rel=1e-5)
        assert list(chart.monitor(form).points["n_censored"]) == list(expected.points["n_censored"])


def test_plain_data_capped_at_another_level_are_a_warning():
    chart = ct.cev_chart(GLUE, right=10, mu=12, sigma=2)
    with pytest.warns(ct.CenstatWarning, match="sit at the maximum, 9.5"):
        chart.monitor(np.minimum(GLUE, 9.5))


def test_dates_and_tuples_are_labels():
    days = np.arange("2026-01-01", "2026-01-04", dtype="M8[D]").astype("M8[ns]")
    assert ct.cev_chart([0, -9, -9], days, exclude="2026-01-02", **STANDARD).signals == [days[2]]
    assert ct.cev_chart([-9, -9], [(0, 1), (0, 2)], exclude=[(0, 1)], **STANDARD).signals == [
        (0, 2)
    ]


def test_a_positive_family_takes_zero_only_where_it_is_censored():
    design = {"dist": "lognormal", **STANDARD}
    assert ct.cev_chart([[2, 3]], left=1, **design).monitor([[2, 0]]).points["n_censored"][0] == 1
    for levels in ({}, {"right": 4}):
        with pytest.raises(ct.InputError, match=r"row 0, column 1 \(0\).*above 0"):
            ct.cev_chart([[2, 3]], **levels, **design).monitor([[2, 0]])
