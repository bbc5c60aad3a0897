import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat import _core

STRESS = np.repeat([260.0, 300, 350, 420], 6)


def sn_curve(rng, knee=1.0, stop=1e7, terms="log(stress)"):
    """`knee` lengthens the lives at the lowest stress."""
    cycles = 1e6 * (280 / STRESS) ** 8 * rng.lognormal(0, 0.25, 24)
    lives = ct.Sample.right_censored(cycles * np.where(STRESS == 260, knee, 1), at=stop)
    return ct.regress({"stress": STRESS}, lives, "lognormal", terms=terms)


def test_complete_normal_data_get_the_textbook_f_test():
    rng = np.random.default_rng(1)
    a, b = rng.integers(0, 5, (2, 60))
    y, counts = a - b + rng.normal(size=60), rng.integers(0, 3, 60)
    found = ct.regress({"a": a, "b": b}, ct.Sample(y, y, counts)).lack_of_fit
    a, b, y = (np.repeat(column, counts) for column in (a, b, y))
    residual = np.linalg.lstsq(np.column_stack([a**0, a, b]), y, rcond=None)[1][0]
    cells = [y[5 * a + b == cell] for cell in np.unique(5 * a + b)]
    pure = sum(len(cell) * cell.var() for cell in cells)
    df, pure_df = len(cells) - 3, len(y) - len(cells)
    assert found["df"] == df
    assert found["p"] == approx(stats.f.sf((residual - pure) / df / (pure / pure_df), df, pure_df))


def test_a_wholly_censored_level_counts_against_the_model():
    model = sn_curve(np.random.default_rng(2), knee=60)
    measured = np.log(model.sample.lower[6:]).reshape(3, 6)
    residuals = measured - measured.mean(axis=1, keepdims=True)
    by_level = stats.norm.logpdf(residuals, scale=residuals.std()).sum() - measured.sum()
    assert model.lack_of_fit["chi2"] == approx(2 * (by_level - model.loglik))
    assert model.lack_of_fit["p"] < 0.001


def test_every_answer_of_a_misfit_warns():
    model = sn_curve(np.random.default_rng(2), knee=6)
    for ask in (model.predict, model.basis, lambda **at: model.probability(1e6, **at)):
        with pytest.warns(ct.CenstatWarning, match=r"doesn't fit.*add stress\^2"):
            ask(stress=300, method="wald")
    assert "lack of fit" in str(model)
    assert "doesn't fit" in model.to_dict()["notes"][0]


def test_the_advice_mends_a_curved_trend():
    y = (STRESS / 40) ** 2 + np.tile([-0.2, 0, 0.2], 8)
    with pytest.warns(ct.CenstatWarning, match=r"add stress\^2"):
        assert ct.regress({"stress": STRESS}, y, terms="stress", goal="larger").best
    assert not ct.regress({"stress": STRESS}, y, terms=["stress", "stress^2"]).warnings


def test_nothing_is_simulated_for_a_model_that_clearly_fits(monkeypatch):
    monkeypatch.delattr(_core, "test_last_columns")
    lives = ct.Sample.right_censored(np.tile([-1, 0, 1], 8) - STRESS / 50, at=-5)
    assert ct.regress({"stress": STRESS}, lives).predict(stress=300, method="wald").n_rows == 1


@pytest.mark.parametrize(
    ("x", "y", "why"),
    [
        ([1, 2, 3, 4], [1.0, 2.2, 2.9, 4.4], "no setting is repeated"),
        ([1, 1, 2, 2], [1.0, 2.2, 2.9, 4.4], "its own location"),
        ([1, 1, 2, 3], [1.0, 1.0, 2.9, 3.4], "no estimate of sigma"),
    ],
)
def test_a_test_that_cannot_be_made_says_why(x, y, why):
    model = ct.regress({"x": x}, y)
    assert why in str(model)
    assert model.to_dict()["lack_of_fit"]["p"] is None


def test_very_many_settings_are_taken_in_bands():
    rng = np.random.default_rng(3)
    x = np.repeat(np.linspace(0, 1, 2000), 2)
    lives = ct.Sample.right_censored(x + (x - 0.5) ** 2 + rng.normal(0, 0.2, 4000), at=1.2)
    found = ct.regress({"x": x}, lives).lack_of_fit
    assert found["df"] == 9
    assert found["p"] < 1e-6


def _stopped(x, dist, noise, stop):
    def model(rng):
        y = x + noise(rng, len(x))
        return ct.regress({"x": x}, ct.Sample.right_censored(y, at=stop), dist)

    return model


def _normal(rng, size):
    return rng.normal(size=size)


def _sev(rng, size):
    return np.log(rng.exponential(size=size))


def _inspected(rng):
    x = np.repeat([0.0, 1, 2, 3], 8)
    before = np.floor(x + _sev(rng, 32))
    lives = ct.Sample(np.minimum(before, 2), np.where(before < 2, before + 1, np.inf))
    return ct.regress({"x": x}, lives, "sev")


RIGHT_MODELS = {
    "S-N curve": lambda rng: sn_curve(rng, stop=1.8e6),
    "pairs": _stopped(np.repeat(np.arange(8.0), 2), "sev", _sev, 5.5),
    "levels without failures": _stopped(np.repeat(np.arange(7.0), 5), "normal", _normal, 2.5),
    "inspections": _inspected,
    "bands": _stopped(np.repeat(np.linspace(0, 3, 100), 2), "normal", _normal, 2.5),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGHT_MODELS)
def test_a_right_model_is_warned_of_once_in_twenty(name):
    rng, warned = np.random.default_rng(4), []
    for _ in range(1000):
        model = RIGHT_MODELS[name](rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model.predict({factor: x[0] for factor, x in model.coded.items()}, method="wald")
        warned.append(any("doesn't fit" in str(each.message) for each in caught))
    assert np.mean(warned) == approx(0.05, abs=0.021)
