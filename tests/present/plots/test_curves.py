import numpy as np
import pytest
from scipy.interpolate import CubicSpline, PchipInterpolator

from censtat.present.plots.curves import cubic_spline, monotone_cubic


@pytest.mark.parametrize(
    ("ours", "scipys"), [(monotone_cubic, PchipInterpolator), (cubic_spline, CubicSpline)]
)
def test_the_curves_are_scipys(ours, scipys):
    rng = np.random.default_rng(1)
    nodes, x = np.linspace(300, 420, 7), np.linspace(300, 420, 80)
    # Clipping makes level stretches, as an open end of a band does.
    for heights in rng.normal(0.3, 1, (200, 7)).cumsum(axis=1).clip(-1, 3):
        np.testing.assert_allclose(ours(nodes, heights, x), scipys(nodes, heights)(x), atol=1e-10)
