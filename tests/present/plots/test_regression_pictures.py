import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct

X = np.repeat([100.0, 150, 200], 4)
SCATTER = np.exp(np.tile([-0.1, -0.03, 0.02, 0.11], 3))


@pytest.mark.parametrize(
    ("exponent", "term", "label", "horizontal"),
    [
        (-6, "log(x)", "Schwingspiele", "Schwingspiele"),
        (-1, "log(x)", "cycles_to_failure", "cycles_to_failure"),
        (-0.2, "log(x)", "strength", "x"),
        (3, "log(x)", "growth per cycle", "x"),
        (-6, "arrhenius(x)", "life", "x (Arrhenius scale)"),
    ],
)
def test_only_a_life_against_a_stress_is_horizontal(exponent, term, label, horizontal):
    y = (X / 100) ** exponent * SCATTER
    ax = ct.regress({"x": X}, y, "lognormal", terms=term).plot(label=label).axes[0]
    assert ax.get_xlabel() == horizontal
    assert ax.lines[0].get_xdata() == approx(y if horizontal == label else X)


def test_each_level_has_its_points_and_the_models_line():
    y = (X / 100) ** -6 * SCATTER
    ax = ct.regress({"x": X}, y, "lognormal", terms="log(x)").plot().axes[1]
    points, line = ax.lines[2:4]
    assert line.get_label() == "x=150"
    assert points.get_xdata() == approx(y[4:8])
    assert points.get_ydata() == approx(stats.norm.ppf([1 / 8, 3 / 8, 5 / 8, 7 / 8]))
    assert np.log(line.get_xdata()) == approx(
        -6 * np.log(1.5) + np.log(SCATTER).std() * line.get_ydata()
    )


def test_settings_that_do_not_repeat_have_no_plot_by_level():
    assert len(ct.regress({"x": np.arange(12)}, SCATTER).plot().axes) == 2
