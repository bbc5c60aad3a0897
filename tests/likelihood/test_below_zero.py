import numpy as np
import pytest

import censtat as ct

pytestmark = pytest.mark.filterwarnings("error::censtat.CenstatWarning")
HOURS = np.array([12.0, 30, 45, 70, 110, 160, 290, 520])
LOAD = {"load": [2, 1] * 4}
ANSWERS = {
    "quantile": lambda y, dist: ct.fit(y, dist).quantile([0.5, 0.01]),
    "predict": lambda y, dist: ct.fit(y, dist).predict(0.01),
    "only the limit": lambda y, dist: ct.fit(y, dist).predict(0.3),
    "regression": lambda y, dist: ct.regress(LOAD, y, dist).predict(load=2, p=0.01),
    "design curve": lambda y, dist: ct.regress(LOAD, y, dist).basis(load=2),
    "best setting": lambda y, dist: ct.regress(LOAD, y, dist, goal="smaller").prediction,
}


@pytest.mark.parametrize("name", ANSWERS)
def test_an_answer_below_zero_warns_only_if_the_data_are_positive(name):
    with pytest.warns(ct.CenstatWarning, match="below zero.*lognormal"):
        ANSWERS[name](HOURS, "normal")
    ANSWERS[name](HOURS, "lognormal")
    ANSWERS[name](HOURS - 20, "normal")
