"""Everyday calls, against the fastest thing that a user would run instead.

Where a peer has no calibrated limits it is timed without any, so it does less than censtat.
"""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import censtat as ct

from .cases import FOLDER, case, lives, rust_survreg, weibull


def life_test(rng, size, n_factors):
    """The factors, each unit's time, and whether it failed then."""
    factors = {f"x{index}": rng.normal(size=size) for index in range(n_factors)}
    life, removal = rng.weibull(2, (2, size))
    life *= np.exp(0.2 * sum(factors.values())) / 1.3
    return factors, np.minimum(life, removal), life <= removal


def frame_of(factors, time, failed):
    return ct.Table(factors | {"time": time, "failed": 1 * failed}).to_pandas()


def weibull_regression(factors, time, failed):
    return ct.regress(factors, ct.Sample.right_censored(time, failed=failed), "weibull")


@case("basis, calibrated, 40 rows", "SurPyval", "survival")
def _(rng, scale, tool):
    if tool != "censtat":
        return weibull(40, rng, scale, tool)
    x, censored = lives(rng, 40 * scale)
    return lambda: ct.basis(ct.Sample.right_censored(x, censored=censored), "weibull")


@case("regress and 20 calibrated predictions, 200 rows", "lifelines", "survival")
def _(rng, scale, tool):
    test = life_test(rng, 200, 2)
    settings = {name: rng.normal(size=20 * scale) for name in test[0]}
    if tool == "censtat":
        return lambda: weibull_regression(*test).predict(settings)
    frame, new = frame_of(*test), ct.Table(settings).to_pandas()
    if tool == "survival":
        import survival

        fitted = rust_survreg(frame)
        return lambda: survival.predict(fitted(), new, type="quantile", p=0.5)
    from lifelines import WeibullAFTFitter

    return lambda: WeibullAFTFitter().fit(frame, "time", "failed").predict_median(new)


@case("basis_many, normal, 20,000 groups", "pandas")
def _(rng, scale, tool):
    by = np.arange(20_000 * scale).repeat(10)
    strengths = rng.normal(100, 5, len(by))
    if tool == "censtat":
        return partial(ct.basis_many, strengths, by=by)
    import pandas

    def with_one_factor_for_each_size():
        groups = pandas.Series(strengths).groupby(by)
        sizes, which = np.unique(groups.size(), return_inverse=True)
        factors = stats.nct.ppf(0.95, sizes - 1, stats.norm.ppf(0.9) * sizes**0.5) / sizes**0.5
        return groups.mean() - factors[which] * groups.std()

    return with_one_factor_for_each_size


@case("Kaplan-Meier, 10^5 rows", "SciPy", "survival")
def _(rng, scale, tool):
    x, censored = lives(rng, 10**5 * scale)
    if tool == "SciPy":
        return lambda: stats.ecdf(stats.CensoredData.right_censored(x, censored))
    if tool == "survival":
        import survival

        return partial(survival.survfit, "Surv(time, failed) ~ 1", frame_of({}, x, ~censored))
    return lambda: ct.turnbull(ct.Sample.right_censored(x, censored=censored))


@case("least squares, printed, 20,000 by 3", "statsmodels")
def _(rng, scale, tool):
    factors, time, failed = life_test(rng, 20_000 * scale, 3)
    if tool == "censtat":
        return lambda: str(ct.regress(factors, time))
    from statsmodels.formula.api import ols

    frame = frame_of(factors, time, failed)
    return lambda: str(ols(f"time ~ {' + '.join(factors)}", frame).fit().summary())


@case("regress, printed, 20,000 by 3", "survival")
def _(rng, scale, tool):
    test = life_test(rng, 20_000 * scale, 3)
    if tool == "survival":
        return rust_survreg(frame_of(*test))
    return lambda: str(weibull_regression(*test))


@case("censtat fit --plot, 30 rows", "one matplotlib line")
def _(rng, scale, tool):
    """Each starts a new Python, and writes a PNG file."""
    x, censored = lives(rng, 30 * scale)
    ct.Table({"life": x, "failed": 1 - censored}).to_csv(Path(FOLDER.name) / "lives.csv")
    if tool == "censtat":
        words = ["-m", "censtat", "fit", "lives.csv", "--dist", "weibull", "--plot", "lives.png"]
    else:
        script = (
            "from matplotlib.figure import Figure\n"
            "figure = Figure(); figure.subplots().plot([1, 2]); figure.savefig('line.png')"
        )
        words = ["-c", script]
    command = [sys.executable, *words]
    return partial(subprocess.run, command, cwd=FOLDER.name, check=True, capture_output=True)


@case("read, 10^6 marked values", "pandas with the marks parsed")
def _(rng, scale, tool):
    """Both end with the numbers, and which of them are censored."""
    strengths = rng.normal(11, 1.4, 10**6)
    rows = "".join(
        f"line {row // 500},{row % 500 // 5 + 1},{'>10' if x >= 10 else f'{x:.3f}'}\n"
        for row, x in enumerate(strengths.tolist())
    )
    (path := Path(FOLDER.name) / "marked.csv").write_text("line,subgroup,strength\n" + rows * scale)
    if tool == "censtat":
        return lambda: ct.read(path).sample(column="strength")
    import pandas

    def parsed():
        cells = pandas.read_csv(path)["strength"].str
        return cells.removeprefix(">").astype(float), cells.startswith(">")

    return parsed
