import numpy as np
import pytest

import censtat as ct

VALUES = np.array([9.1, 10.4, 10.9, 9.8, 10.2, 9.5, 10.0, 11.3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ct.regress({"x": [1, 0, 2]}, [1, 2, 4], terms="log(x)"), "row 1: log.*above 0"),
        (lambda: ct.regress({"t": [1, 2, -300]}, [1, 2, 4], terms="arrhenius(t)"), "absolute zero"),
        (lambda: ct.regress({"x": [1, 3, 2]}, [1, 2, 4], terms="exit(x)"), "is not a factor"),
        (lambda: ct.regress({"x": list("aab")}, [1, 2, 4], terms="log(x)"), "needs numbers"),
        (lambda: ct.capability(VALUES, lsl=12, usl=8), "must be below"),
        (lambda: ct.capability(VALUES, "weibull", lsl=0), "no values at or below 0"),
        (lambda: ct.fit(VALUES, "weibull").probability(-1), "above 0"),
        (lambda: ct.fit(VALUES).interval("shape"), "mean"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ct.InputError, match=message):
        call()
