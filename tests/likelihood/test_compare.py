import numpy as np
import pytest

import censtat as ct
from censtat import _core

VALUES = np.array([9.1, 10.4, 10.9, 9.8, 10.2, 9.5, 10.0, 11.3])
LIVES = ["31", "44", ">50", ">50", "12", "19", "23", "[25, 30]", ">40"]


def test_a_comparison_says_when_the_data_cant_choose():
    close = ct.compare(LIVES, ["weibull", "lognormal"])
    assert close["aic"].tolist() == sorted(ct.fit(LIVES, name).aic for name in close["dist"])
    assert "can't tell these apart" in repr(close)
    clear = ct.compare(np.random.default_rng(0).weibull(2, 300), ["lognormal", "weibull"])
    assert (clear["dist"][0], clear.notes) == ("weibull", ())
    assert clear["p"][1] < 0.01 < clear["p"][0]
    with pytest.warns(ct.CenstatWarning, match="no weibull fit"):
        assert "above 0" in ct.compare(VALUES - 10, ["weibull", "normal"])["reason"][1]


def test_the_threads_reach_the_resampled_fits_and_change_nothing(monkeypatch):
    fit_many, threads = _core.fit_many, []

    def recorded(columns, starts, dist, job):
        threads.append(job.threads)
        return fit_many(columns, starts, dist, job)

    monkeypatch.setattr(_core, "fit_many", recorded)
    assert ct.compare(LIVES, "weibull", threads=1) == ct.compare(LIVES, "weibull", threads=3)
    assert threads == [1, 3]
