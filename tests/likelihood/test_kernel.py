import os
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from pytest import approx

import censtat as ct
from censtat import _core, reference
from sweep import DISTS, random_sample

mp.mp.dps = 60
IN_USE = _core.simd_levels()["in_use"]
LEVELS = _core.simd_levels()["available"]


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("name", "exact", "x"),
    [
        ("exp", mp.exp, np.r_[np.linspace(-706, 709.7, 1001), np.linspace(-1, 1, 200)]),
        ("ln", mp.log, np.r_[np.geomspace(1e-320, 1e308, 1001), 1 + np.linspace(-0.3, 0.5, 200)]),
        (
            "erfcx",
            lambda x: mp.hyperu(0.5, 0.5, x * x) / mp.sqrt(mp.pi),
            np.r_[np.linspace(0, 12, 150), np.geomspace(12, 1e150, 100)],
        ),
    ],
)
def test_vector_functions_against_mpmath(level, name, exact, x):
    expected = [float(exact(mp.mpf(value))) for value in x]
    assert _core.vector_function(name, level, x) == approx(expected, rel=1e-15, abs=0)


def log_one_less_exp(x):
    # mpmath takes seconds over exp(-exp(2000)), of which no float keeps a trace.
    if x < -100_000:
        return mp.mpf(0)
    return mp.log(-mp.expm1(x)) if x > -1 else mp.log1p(-mp.exp(x))


# ln f, ln F and ln S of each standard law.
LAWS = {
    "normal": (
        lambda z: mp.log(mp.npdf(z)),
        lambda z: mp.log(mp.ncdf(z)) if z < 0 else mp.log1p(-mp.ncdf(-z)),
        lambda z: mp.log(mp.ncdf(-z)) if z > 0 else mp.log1p(-mp.ncdf(z)),
    ),
    "sev": (
        lambda z: z - mp.exp(z),
        lambda z: log_one_less_exp(-mp.exp(z)),
        lambda z: -mp.exp(z),
    ),
    "logistic": (
        lambda z: -z - 2 * mp.log1p(mp.exp(-z)),
        lambda z: -mp.log1p(mp.exp(-z)),
        lambda z: -mp.log1p(mp.exp(z)),
    ),
}


def exact_row(dist, lower, upper):
    log_pdf, log_cdf, log_sf = LAWS[dist]

    def value(mu, sigma):
        a, b = (lower - mu) / sigma, (upper - mu) / sigma
        if lower == upper:
            return log_pdf(a) - mp.log(sigma)
        if np.isinf(lower) or np.isinf(upper):
            return log_cdf(b) if np.isinf(lower) else log_sf(a)
        near, far = (log_sf(a), log_sf(b)) if lower > 0 else (log_cdf(b), log_cdf(a))
        return near + log_one_less_exp(far - near)

    orders = (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)
    return [float(mp.diff(value, (0, 1), order)) for order in orders]


@pytest.mark.parametrize("dist", LAWS)
@pytest.mark.parametrize("z", [-900.0, -37.0, -6.0, -0.7, 0.0, 0.4, 3.0, 9.0, 40.0, 300.0])
def test_each_kind_of_row_against_mpmath(dist, z):
    rows = [(z, z), (-np.inf, z), (z, np.inf)]
    rows += [(z, z + width) for width in (1e-11, 1e-4, 0.02, 0.11, 1.5, 2000)]
    for lower, upper in rows:
        found = ct.loglik(ct.Sample([lower], [upper]), dist, 0, 1)
        flat = [found.value, *found.gradient, *found.hessian[0], found.hessian[1, 1]]
        expected = exact_row(dist, lower, upper)
        assert flat[0] == approx(expected[0], rel=1e-12, abs=1e-15), (lower, upper)
        scale = max(map(abs, expected[1:]))
        assert flat[1:] == approx(expected[1:], rel=1e-9, abs=1e-11 * scale + 1e-40), (lower, upper)


@pytest.mark.parametrize("dist", DISTS)
@pytest.mark.parametrize("n", [1, 15, 16, 17, 113, 3000])
def test_mixed_rows_with_counts_against_the_reference(dist, n):
    sample = random_sample(np.random.default_rng(n), dist, "mixed", n)
    centre = np.median(reference.likelihood.CensoredLikelihood(sample, dist).finite)
    found, expected = (library.loglik(sample, dist, centre, 1) for library in (ct, reference))
    assert found.value == approx(expected.value, rel=1e-10)
    assert found.gradient == approx(expected.gradient, rel=1e-7, abs=1e-9 * sample.n)
    assert found.hessian == approx(expected.hessian, rel=1e-5, abs=1e-7 * sample.n)


@pytest.mark.parametrize("level", [level for level in LEVELS if level != IN_USE])
def test_the_other_instruction_sets_pass_too(level):
    code = "import censtat; print(censtat._core.simd_levels()['in_use'])"
    environment = os.environ | {"CENSTAT_SIMD": level}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=environment).strip()
        == level.encode()
    )
    published = os.path.join(os.path.dirname(__file__), "..", "test_published.py")
    command = ["pytest", "-q", __file__, published, "-k", "each_kind or mixed_rows or figure"]
    done = subprocess.run(
        [sys.executable, "-m", *command], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
