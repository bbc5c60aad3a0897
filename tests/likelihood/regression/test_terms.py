import numpy as np
import pytest
from pytest import approx

import censtat as ct

VALUES = np.array([9.1, 10.4, 10.9, 9.8, 10.2, 9.5, 10.0, 11.3])
LIVES = ["31", "44", ">50", ">50", "12", "19", "23", "[25, 30]", ">40"]


@pytest.mark.parametrize(
    ("name", "x"),
    [("temp_K", 550), ("T (°F)", 200), ("t", 358.15), ("Temperatur", 350), ("temp_C", 358)],
)
def test_an_arrhenius_term_warns_of_other_scales(name, x):
    with pytest.warns(ct.CenstatWarning, match="takes °C"):
        ct.regress({name: x + np.arange(8) * 10}, VALUES, terms=f"arrhenius({name})")


@pytest.mark.parametrize(("name", "x"), [("t", 85), ("t", 600), ("t_C", 350), ("温度 ℃", 350)])
def test_celsius_draws_no_warning(name, x):
    assert not ct.regress({name: x + np.arange(8) * 10}, VALUES, terms=f"arrhenius({name})").notes


def test_the_advice_for_kelvin_gives_the_activation_energy():
    celsius = 85 + np.arange(8) * 10
    with pytest.warns(ct.CenstatWarning, match="term 1/t, whose coefficient times 8.617e-05"):
        ct.regress({"t": celsius + 273.15}, VALUES, terms="arrhenius(t)")
    advised = ct.regress({"t": celsius + 273.15}, VALUES, terms="1/t").coef["1/t"]
    energy = ct.regress({"t": celsius}, VALUES, terms="arrhenius(t)").coef["arrhenius(t)"]
    assert advised * 8.617e-05 == approx(energy, rel=1e-4)


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("log(x)", np.log),
        ("1/x", np.reciprocal),
        ("x^2", np.square),
        ("arrhenius(x)", lambda x: 11604.518 / (x + 273.15)),
    ],
)
def test_a_function_of_a_factor_is_that_column(term, column):
    x = np.arange(20.0, 110, 10)
    ours = ct.regress({"x": x}, LIVES, "weibull", terms=[term])
    by_hand = ct.regress({"x": column(x)}, LIVES, "weibull")
    assert ours.coef[term] == approx(by_hand.coef["x"], rel=1e-6)
    assert ours.probability(30, x=50.0)["upper"] == approx(
        by_hand.probability(30, x=column(50.0))["upper"], rel=1e-4
    )
