"""One result of every kind, for the tests that all results must pass."""

import numpy as np

import censtat as ct

LIVES = ["31", "44", ">50", ">50", "12", "19", "23", "30", "<10", "[20, 25]"]
SETUP = np.random.default_rng(0).normal(10, 1, (20, 4))
LAMINATE = ct.datasets.laminate()
KNOWN = {"mu": 10, "sigma": 1, "right": 9.8}


def _experiment(analysis, data, response, factors, **options):
    return analysis({name: data[name] for name in factors}, data[response], **options)


RESULTS = {
    "loglik": lambda: ct.loglik(LIVES, "weibull", 3, 1),
    "fit": lambda: ct.fit(LIVES, "weibull"),
    "compare": lambda: ct.compare(LIVES, ["weibull", "normal"]),
    "turnbull": lambda: ct.turnbull(LIVES),
    "capability": lambda: ct.capability(SETUP.ravel(), "lognormal", lsl=6, usl=14),
    "goal": lambda: ct.regress({"x": [1, 2] * 5, "g": list("aabbaabbab")}, LIVES, goal="larger"),
    "lenth": lambda: ct.factorial({"A": [0, 0, 1, 1], "B": [0, 1] * 2}, SETUP[0], terms="A*B"),
    "basis": lambda: ct.basis(LIVES, "lognormal", side="upper"),
    "nonparametric": lambda: ct.basis(SETUP.ravel(), "nonparametric"),
    "profile": lambda: ct.profile(LIVES),
    "regress": lambda: ct.regress({"x": range(10), "g": list("ab") * 5}, LIVES, "weibull"),
    "allowables": lambda: ct.allowables(SETUP.ravel(), np.arange(80) % 5),
    "conditions": lambda: ct.allowables(SETUP.ravel(), np.arange(80) % 5, np.arange(80) // 40),
    "pooled": lambda: ct.allowables(
        LAMINATE["strength"], LAMINATE["batch"], LAMINATE["condition"], pool=True
    ),
    "equivalency": lambda: ct.equivalency(SETUP.ravel(), ["9.5", "10.2", ">11"]),
    "modulus": lambda: ct.equivalency(SETUP.ravel(), size=6, kind="modulus"),
    "coverage": lambda: ct.coverage("weibull", 8, failures=5, reps=200),
    "calibrate": lambda: ct.calibrate([[1], [5]], [0.5, 0.9, 0.95]),
    "power": lambda: ct.cev_power(5, 0.9, shift=[0, -1], reps=20_000),
    "np power": lambda: ct.cev_power(5, [[0.5], [0.9]], shift=[0, -1], chart="np"),
    "multiple": lambda: ct.sample_size_multiple([0.2, 0.9]),
    "chart": lambda: ct.cev_chart(SETUP, exclude=[3], **KNOWN).monitor([[7, 8, 7], [10], [11, 12]]),
    "ewma": lambda: ct.cev_ewma(SETUP, **KNOWN),
    "cusum": lambda: ct.cev_cusum(SETUP, **KNOWN).monitor(SETUP - 1),
    "mmlp": lambda: ct.mmlp([1, 2, 4], 6),
    "factorial": lambda: _experiment(
        ct.factorial,
        ct.datasets.camber_stopped(),
        "camber",
        "ABCDEF",
        terms=["B", "D", "B:D"],
        goal="smaller",
    ),
    "taguchi": lambda: _experiment(
        ct.taguchi, ct.datasets.pull_off_stopped(), "force", "ABCD", goal="nominal"
    ),
    "histogram": lambda: ct.histogram(LIVES, [0, 20, 40, np.inf]),
}
