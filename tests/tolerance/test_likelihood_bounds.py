import numpy as np
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat.tolerance import likelihood_bounds

pytestmark = pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")


def without_closed_forms(monkeypatch):
    monkeypatch.setattr(likelihood_bounds, "_may_be_closed_form", lambda *_: False)


@pytest.mark.parametrize(("content", "confidence"), [(0.9, 0.95), (0.99, 0.95), (0.4, 0.3)])
def test_groups_of_many_sizes_have_the_noncentral_t_factor(content, confidence):
    rng = np.random.default_rng(0)
    sizes = rng.choice([2, 3, 10, 31], 4500)
    by = np.repeat(np.arange(len(sizes)), sizes)
    x = rng.normal(100, 5, len(by))
    mean = np.bincount(by, x) / sizes
    sd = np.sqrt(np.bincount(by, (x - mean[by]) ** 2) / (sizes - 1))
    n, places = np.unique(sizes, return_inverse=True)
    k = stats.nct.ppf(confidence, n - 1, stats.norm.ppf(content) * n**0.5) / n**0.5
    found = ct.basis_many(x, by=by, content=content, confidence=confidence)
    assert (mean - found["value"]) / sd == approx(k[places], rel=1e-6, abs=1e-7)


AWKWARD_GROUPS = [
    ["9.1", "10.4", "10.9", "9.8"],
    ["7", "7", "7"],
    ["5"],
    ["8.4", "9.1", "9.6", ">9.6"],
    ["3", "4"],
    ["1e-200", "2e-200", "4e-200"],
    ["1e200", "2e200", "4e200"],
    ["1000000000.001", "1000000000.002", "1000000000.004"],
    ["0.1", "0.1", "0.1"],
    ["2", "3", "5", "8", "9"],
]


@pytest.mark.parametrize("dist", ["normal", "lognormal"])
@pytest.mark.parametrize("options", [{}, {"side": "upper"}, {"sigma": 0.7}])
@pytest.mark.parametrize("is_counted", [False, True])
def test_a_mixed_batch_is_as_the_core_gives_it(dist, options, is_counted, monkeypatch):
    rng = np.random.default_rng(1)
    cells = ct.Sample.parse(np.concatenate(AWKWARD_GROUPS))
    by = np.repeat(np.arange(len(AWKWARD_GROUPS)), list(map(len, AWKWARD_GROUPS)))
    order = rng.permutation(len(by))
    count = rng.integers(0, 4, len(by)) if is_counted else None
    sample = ct.Sample(cells.lower[order], cells.upper[order], count)
    found = ct.basis_many(sample, dist, by=by[order], **options)
    without_closed_forms(monkeypatch)
    general = ct.basis_many(sample, dist, by=by[order], **options)
    assert list(found) == list(general)
    for name in ("group", "guarantee", "ok", "reason"):
        assert list(found[name]) == list(general[name])
    for name in ("value", "estimate", "mc_error"):
        assert found[name] == approx(general[name], rel=1e-7, abs=0, nan_ok=True)


@pytest.mark.parametrize("dist", ["normal", "lognormal"])
@pytest.mark.parametrize("options", [{}, {"side": "upper"}, {"sigma": 0.7}])
def test_one_sample_is_as_the_core_gives_it(dist, options, monkeypatch):
    def printed(cells):
        try:
            return str(ct.basis(cells, dist, **options))
        except ct.NoEstimateError as error:
            return str(error)

    found = list(map(printed, AWKWARD_GROUPS))
    without_closed_forms(monkeypatch)
    assert found == list(map(printed, AWKWARD_GROUPS))


def test_a_level_that_nothing_reached_is_still_calibrated():
    sample = ct.Sample.right_censored([9.1, 10.4, 10.9, 9.8], at=11)
    assert ct.basis(sample).method == "calibrated"
    assert ct.basis_many(sample, by=[1] * 4)["guarantee"][0] == "approximate"


@pytest.mark.parametrize("groups", [AWKWARD_GROUPS, AWKWARD_GROUPS[:1]])
def test_progress_counts_every_group(groups):
    reports = []
    ct.basis_many(groups, progress=lambda done, total: reports.append(done))
    assert reports == sorted(reports)
    assert reports[-1] == len(groups)
