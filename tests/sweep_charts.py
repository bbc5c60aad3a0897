"""Random designs of every kind of chart, each of which must end in time with limits or a reason.

``python tests/sweep_charts.py 2000`` runs as many, and prints the slowest.
"""

import faulthandler
import sys
import time
import warnings
from collections import Counter

import numpy as np

import censtat as ct

MOST_SECONDS = 60


def random_design(rng):
    low, high = np.sort(rng.normal(0, 3, 2)).round(2) + np.array([0, 0.01])
    levels = [
        {"left": low},
        {"right": high},
        {"left": low, "right": high},
        {"between": (low, high)},
    ]
    make = rng.choice([ct.cev_chart, ct.cev_chart, ct.cev_ewma, ct.cev_cusum])
    design = {"dist": rng.choice(["normal", "sev", "logistic"]), **rng.choice(levels)}
    if make is ct.cev_chart:
        design["alpha"] = rng.choice([0.0027, 1e-5, 0.05])
    return make, int(rng.choice([1, 2, 2, 3, 5, 12, 40])), design


def outcome(make, n, design):
    try:
        make([[0.0] * n], mu=0, sigma=1, **design)
    except ct.CenstatError as error:
        return str(error)[-50:]
    return "limits"


if __name__ == "__main__":
    warnings.simplefilter("ignore", ct.CenstatWarning)
    outcomes, times = Counter(), []
    for seed in range(int(sys.argv[1])):
        make, n, design = random_design(np.random.default_rng(seed))
        faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
        start = time.perf_counter()
        outcomes[outcome(make, n, design)] += 1
        times.append((time.perf_counter() - start, seed, make.__name__, n, str(design)))
    print(*outcomes.most_common(), *sorted(times)[-5:], sep="\n")
