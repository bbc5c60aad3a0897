import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from scipy import special

import censtat as ct
from censtat.likelihood.order_statistics import expected_normal_order


@pytest.mark.parametrize(
    ("n", "rank"),
    [(2, 2), (7, 3), (200, 200), (10_000, 1), (10_000, 2), (10_000, 4000), (9999, 9990)],
)
def test_expected_order_statistics_against_mpmath(n, rank):
    def moment(z):
        return (
            z
            * rank
            * mp.binomial(n, rank)
            * mp.ncdf(z) ** (rank - 1)
            * mp.ncdf(-z) ** (n - rank)
            * mp.npdf(z)
        )

    centre = special.ndtri(rank / (n + 1))
    with mp.workdps(25):
        expected = mp.quad(
            moment,
            [centre + x for x in (-9, -3, -1, -0.3, -0.1, -0.03, 0, 0.03, 0.1, 0.3, 1, 3, 9)],
        )
    assert expected_normal_order(n)[rank - 1] == approx(float(expected), abs=1e-10)


def test_mmlp_solves_the_papers_equations_and_mirrors():
    observed, unseen = np.array([3.0, 9, 4, 7.5]), expected_normal_order(9)[4:]
    found = ct.mmlp(observed, 9)
    z = (observed - found.mu) / found.sigma
    assert [z.sum() + unseen.sum(), z @ z + z.max() * unseen.sum()] == approx([0, 4])
    assert ct.mmlp(-observed, 9, side="left").completed == approx(-found.completed[::-1])
    with pytest.raises(ct.NoEstimateError, match="two observed"):
        ct.mmlp([1], 5)
