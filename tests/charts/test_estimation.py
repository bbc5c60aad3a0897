"""The in-control process, and the warnings about a setup sample."""

import numpy as np
import pytest
from pytest import approx

import censtat as ct

pytestmark = pytest.mark.filterwarnings("ignore:the setup sample is thin")


def test_sigma_within_subgroups_leaves_out_what_lies_between_them():
    assert ct.cev_chart([[1, 3], [11, 15]], sigma="within").sigma == approx(5**0.5)
    singles = ct.cev_chart([1, 4, 2], ["2025-01-01", "2025-01-03", "2025-01-02"], sigma="within")
    assert singles.sigma == approx(1.5 / 1.1284, rel=1e-4)


@pytest.mark.parametrize("level", [None, -1.08])
@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
@pytest.mark.slow
def test_a_stable_setup_is_called_unstable_once_in_a_hundred(level, tmp_path):
    x = np.random.default_rng(1).normal(size=(20_000 * 30, 4))
    found = ct.Plant(tmp_path / "p").set_up(
        x, by=np.arange(20_000).repeat(30), right=level, mu=0, sigma=1, tol=0.1
    )
    assert np.mean(["not stable" in text for text in found.table["reason"]]) == approx(
        0.01, abs=0.0021
    )


@pytest.mark.parametrize(
    ("shifts", "where"),
    [
        (np.repeat([0, -1.5], [80, 20]), "fell.*subgroup (7[89]|80) "),
        (np.linspace(-1, 0, 100), "rose"),
    ],
)
def test_a_step_or_a_drift_is_named(shifts, where):
    x = np.random.default_rng(2).normal(shifts[:, None], 1, (100, 5))
    with pytest.warns(ct.CenstatWarning, match=f"not stable.*{where}"):
        ct.cev_chart(x, right=-1.08)
