import numpy as np
import pytest
from scipy import stats

from censtat.experiments.normality import shapiro_wilk


@pytest.mark.parametrize("n", [3, 4, 5, 6, 11, 12, 13, 64, 1000, 5000])
def test_shapiro_wilk_is_scipys(n):
    rng = np.random.default_rng(n)
    for values in (*rng.normal(size=(5, n)), rng.exponential(size=n), np.arange(n) // (n - 1.0)):
        (statistic, p), expected = shapiro_wilk(values), stats.shapiro(values)
        assert statistic == pytest.approx(expected.statistic, abs=1e-7)
        assert p == pytest.approx(expected.pvalue, rel=1e-4, abs=1e-7)
