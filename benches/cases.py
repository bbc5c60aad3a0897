"""Each case makes its input at a given scale, and returns the work for censtat and its peers."""

import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import censtat as ct
from censtat import reference

CASES = {}
FOLDER = tempfile.TemporaryDirectory()


def case(name, *peers):
    def register(make):
        CASES[name] = make, ("censtat", *peers)
        return make

    return register


def prepared(name, tool, scale=1):
    """The work as a function of no arguments. Raises NotImplementedError if a peer is missing."""
    warnings.simplefilter("ignore")
    try:
        return CASES[name][0](np.random.default_rng(0), scale, tool)
    except ModuleNotFoundError as missing:
        raise NotImplementedError from missing


def library(tool):
    return ct if tool == "censtat" else reference


def lives(rng, size):
    life, removal = 100 * rng.weibull(3, (2, size))
    return np.minimum(life, removal), life > removal


def survreg(columns, formula, repeats):
    """Work that returns its own time in seconds, so that starting R doesn't count."""
    if not shutil.which("Rscript"):
        raise NotImplementedError
    ct.Table(columns).to_csv(path := Path(FOLDER.name) / "survreg.csv")
    code = (
        f"library(survival); d <- read.csv('{path}'); f <- function() survreg({formula}, d)\n"
        f"m <- f(); cat(system.time(for (i in 1:{repeats}) f())[[3]] / {repeats})"
    )
    return lambda: float(subprocess.check_output(["Rscript", "-e", code]))


def rust_survreg(frame):
    """A Weibull regression on all other columns by `survival`, which is R's package in Rust."""
    import survival

    terms = " + ".join(frame.columns.drop(["time", "failed"])) or "1"
    return partial(survival.survreg, f"Surv(time, failed) ~ {terms}", frame)


def limits(n, censored, reps, rng, scale, tool):
    if tool == "counting":
        return partial(reference.count_limits, n, censored, reps=reps)
    return partial(library(tool).calibrate, n, censored, tol=1e-3 / scale**0.5)


case("calibrate, n 5, 86%", "reference", "counting")(partial(limits, 5, 0.86, 5_300_000))
case("calibrate, n 10, 50%", "reference", "counting")(partial(limits, 10, 0.5, 2_100_000))


@case("calibrate, 600 designs")
def _(rng, scale, tool):
    return partial(ct.calibrate, np.arange(2, 26)[:, None], np.linspace(0.5, 0.99, 25 * scale))


def coupons(method, rng, scale, tool):
    x = rng.normal(1000, 100, (20 * scale, 2)).min(axis=1)
    return lambda: library(tool).basis(ct.Sample.weakest_of(x, 2), method=method)


for method in ("profile", "conditional", "likelihood_ratio"):
    case(f"basis, {method}, 20 coupons", "reference")(partial(coupons, method))


@case("basis, calibrated, 20 values")
def _(rng, scale, tool):
    return partial(ct.basis, ct.Sample.right_censored(rng.normal(size=20 * scale), at=0.2))


@case("basis, calibrated, 10^5 values")
def _(rng, scale, tool):
    x, censored = lives(rng, 10**5 * scale)
    return partial(ct.basis, ct.Sample.right_censored(x, censored=censored), "weibull")


@case("basis_many, calibrated, 10,000 groups")
def _(rng, scale, tool):
    return partial(
        ct.basis_many, ct.Sample.right_censored(rng.normal(size=(10_000 * scale, 20)), at=0.5)
    )


@case("basis_many, nonparametric, 5,000 groups")
def _(rng, scale, tool):
    return partial(ct.basis_many, rng.weibull(20, (5000 * scale, 30)), "nonparametric")


@case("profile, 200 points")
def _(rng, scale, tool):
    return partial(ct.profile(rng.normal(size=20)), np.linspace(-3, 0, 200 * scale))


@case("loglik, 10^6 rows", "reference")
def _(rng, scale, tool):
    x, level = rng.normal(size=(2, 10**6 * scale))
    sample = ct.Sample.right_censored(np.minimum(x, level), censored=x > level)
    return partial(library(tool).loglik, sample, "normal", 0.1, 1.1)


def weibull(size, rng, scale, tool):
    x, censored = lives(rng, size * scale)
    if tool == "SciPy":
        return lambda: stats.weibull_min.fit(stats.CensoredData.right_censored(x, censored), floc=0)
    if tool == "SurPyval":
        return partial(__import__("surpyval").Weibull.fit, x, censored.astype(int))
    if tool == "lifelines":
        return partial(__import__("lifelines").WeibullFitter().fit, x, ~censored)
    if tool == "survival":
        return rust_survreg(ct.Table({"time": x, "failed": 1 - censored}).to_pandas())
    if tool == "survreg":
        return survreg({"x": x, "failed": 1 - censored}, "Surv(x, failed) ~ 1", 1 + 10**4 // size)
    return lambda: library(tool).fit(ct.Sample.right_censored(x, censored=censored), "weibull")


for name, size in (("40", 40), ("10^5", 10**5)):
    case(f"fit, {name} rows", "reference", "SciPy", "SurPyval", "lifelines", "survival", "survreg")(
        partial(weibull, size)
    )


@case("fit_many, 10,000 groups")
def _(rng, scale, tool):
    (x, censored), by = lives(rng, 400_000 * scale), np.arange(10_000 * scale).repeat(40)
    return lambda: ct.fit_many(ct.Sample.right_censored(x, censored=censored), "weibull", by=by)


def field_fit(rng, scale):
    x, censored = lives(rng, 40 * scale)
    return ct.fit(ct.Sample.right_censored(x, censored=censored), "weibull")


for name, work in {
    "intervals of the parameters": ct.Fit.intervals,
    "interval of a quantile": lambda found: found.predict(0.1),
    "interval of a probability": lambda found: found.probability(50),
    "capability": lambda found: ct.capability(found.sample, "weibull", lsl=10),
    "compare, 7 distributions": lambda found: ct.compare(found.sample),
    "turnbull": lambda found: ct.turnbull(found.sample),
}.items():
    case(f"{name}, 40 rows")(lambda rng, scale, _, work=work: partial(work, field_fit(rng, scale)))


def regression(wanted, rng, scale, tool):
    x = rng.normal(size=(10**5 * scale, 10))
    life, removal = rng.weibull(2, (2, len(x)))
    life *= np.exp(x @ np.linspace(0, 0.3, 10)) / 2
    factors = {f"x{index}": column.copy() for index, column in enumerate(x.T)}
    columns = factors | {"time": np.minimum(life, removal), "failed": 1 * (life <= removal)}
    if tool == "lifelines":
        frame = ct.Table(columns).to_pandas()
        return partial(__import__("lifelines").WeibullAFTFitter().fit, frame, "time", "failed")
    if tool == "survival":
        return rust_survreg(ct.Table(columns).to_pandas())
    if tool == "survreg":
        return survreg(columns, "Surv(time, failed) ~ .", 2)
    sample = ct.Sample.right_censored(columns["time"], failed=columns["failed"])
    return lambda: getattr(ct.regress(factors, sample, "weibull"), wanted)


case("regress, 10^5 by 10", "lifelines", "survival", "survreg")(partial(regression, "coef"))
case("regress with its 10 tests")(partial(regression, "tests"))


def fatigue_test(rng, specimens):
    x = np.linspace(0, 2, 5).repeat(specimens // 5)
    return partial(ct.regress, {"x": x}, ct.Sample.right_censored(rng.normal(-3 * x), at=-0.3))


@case("design curve, 20 settings from 30")
def _(rng, scale, tool):
    return partial(fatigue_test(rng, 30)().basis, x=np.linspace(0, 2, 20 * scale))


@case("regression's probability, 20 settings from 30")
def _(rng, scale, tool):
    return partial(fatigue_test(rng, 30)().probability, -3, x=np.linspace(0, 2, 20 * scale))


@case("regression's best setting and test of one sigma, 30")
def _(rng, scale, tool):
    fitted = fatigue_test(rng, 30 * scale)
    return lambda: (fitted(goal="larger").prediction, fitted().one_sigma)


@case("coverage, calibrated, 40,000 tests of 20")
def _(rng, scale, tool):
    return partial(ct.coverage, "normal", 20, censored=0.5, reps=40_000 * scale)


@case("coverage, 4,000 tests of 20")
def _(rng, scale, tool):
    return partial(ct.coverage, "normal", 20, failures=10, reps=4000 * scale)


@case("coverage, 4 tests of 20", "reference")
def _(rng, scale, tool):
    return partial(library(tool).coverage, "normal", 20, failures=10, reps=4 * scale)


def allowables(level, rng, scale, tool):
    values = rng.normal(100, 5, 60 * scale)
    sample = values if level is None else ct.Sample.right_censored(values, at=level)
    return partial(ct.allowables, sample, np.arange(60 * scale) % 5)


case("allowables, 60 complete")(partial(allowables, None))
case("allowables, 60 censored")(partial(allowables, 102))
case("pooled_basis, 4 by 20")(
    lambda rng, scale, _: partial(ct.pooled_basis, rng.normal(100, 5, (4, 20 * scale)))
)


@case("random_batches, 5 batches of 12")
def _(rng, scale, tool):
    values = rng.normal(100, 4, (5, 1)) + rng.normal(0, 3, (5, 12 * scale))
    return partial(ct.basis, ct.Sample.right_censored(values, at=104), method="random_batches")


@case("allowables, pooled, 5 by 18")
def _(rng, scale, tool):
    rows = np.arange(90 * scale)
    return partial(ct.allowables, rng.normal(100, 5, len(rows)), rows % 3, rows % 5, pool=True)


@case("equivalency, two-sample, 8")
def _(rng, scale, tool):
    sides = rng.normal(size=18 * scale), rng.normal(size=8 * scale)
    # The factors are remembered, so each run asks for its own.
    return lambda: ct.equivalency(
        *sides, alpha=rng.uniform(0.04, 0.05), two_sample=True, magnitude=False
    )


def chart(make, options, rng, scale, tool):
    setup, level = 100 * rng.weibull(3, (2, 25 * scale, 5))
    if options.get("competing"):
        setup = ct.Sample.right_censored(np.minimum(setup, level), censored=setup > level)
    return partial(make, setup, **options)


for name, make, options in (
    ("cev_chart", ct.cev_chart, {"right": 70}),
    ("cev_chart, Weibull", ct.cev_chart, {"right": 70, "dist": "weibull"}),
    ("cev_chart, gauge", ct.cev_chart, {"between": (50, 130)}),
    ("cev_chart, both tails", ct.cev_chart, {"left": 40, "right": 130}),
    ("cev_chart, competing", ct.cev_chart, {"competing": True, "dist": "weibull"}),
    ("cev_chart, guarantee", ct.cev_chart, {"right": 70, "guarantee": 0.9}),
    ("cev_ewma", ct.cev_ewma, {"right": 70}),
    ("cev_cusum", ct.cev_cusum, {"right": 70}),
    ("cev_cusum, guarantee", ct.cev_cusum, {"right": 70, "guarantee": 0.9}),
):
    case(name)(partial(chart, make, options))


@case("monitor, 10^6 subgroups")
def _(rng, scale, tool):
    return partial(
        ct.cev_chart([[0] * 5], right=-1, mu=0, sigma=1).monitor,
        rng.normal(size=(10**6 * scale, 5)),
    )


@case("save and load_chart, 10^4 subgroups")
def _(rng, scale, tool):
    found, path = (
        ct.cev_chart(rng.normal(size=(10**4 * scale, 5)), right=-1),
        Path(FOLDER.name) / "chart",
    )
    return lambda: found.save(path) or ct.load_chart(path)


def plant_values(rng, characteristics, subgroups):
    values = rng.normal(
        11, rng.uniform(0.8, 2, (characteristics, 1, 1)), (characteristics, subgroups, 5)
    )
    sample = ct.Sample.right_censored(values.reshape(-1, 5), at=10)
    return {"sample": sample, "by": np.arange(characteristics).repeat(subgroups)}


def new_plant():
    return ct.Plant(Path(tempfile.mkdtemp(dir=FOLDER.name)) / "plant.db")


@case("plant, setting up 2,000 charts")
def _(rng, scale, tool):
    setup = plant_values(rng, 2000 * scale, 100)
    return lambda: new_plant().set_up(**setup)


@case("plant, a day of 2,000 charts")
def _(rng, scale, tool):
    (plant := new_plant()).set_up(**plant_values(rng, 2000 * scale, 20))
    return partial(plant.monitor, **plant_values(rng, 2000 * scale, 1))


@case("cev_power", "reference")
def _(rng, scale, tool):
    given = () if tool == "censtat" else (ct.calibrate(5, 0.9),)
    return partial(
        reference.power if given else ct.cev_power, 5, 0.9, *given, shift=-1, reps=400_000 * scale
    )


case("sample_size_multiple, 100 shares")(
    lambda rng, scale, _: partial(ct.sample_size_multiple, rng.random(100 * scale))
)
case("mmlp, 500 of 1,000")(
    lambda rng, scale, _: partial(ct.mmlp, rng.normal(size=500 * scale), 1000 * scale)
)


@case("taguchi, 72 units")
def _(rng, scale, tool):
    data = ct.datasets.pull_off_stopped()
    factors = {name: np.tile(data[name], scale) for name in "ABCD"}
    return partial(
        ct.taguchi, factors, np.tile(data["force"], scale), goal="larger", pool=["B", "D"]
    )


@case("factorial, 64 units")
def _(rng, scale, tool):
    data = {name: np.tile(column, scale) for name, column in ct.datasets.camber_stopped().items()}
    factors = {name: data[name] for name in "ABCDEF"}
    return partial(ct.factorial, factors, data["camber"], terms=[*"ABCDEF", "B:D"], goal="smaller")


@case("factorial, Lenth's test of 16 runs")
def _(rng, scale, tool):
    n_factors = 4 if scale == 1 else 7
    factors = dict(zip("ABCDEFG", np.indices([2] * n_factors).reshape(n_factors, -1), strict=False))
    return partial(ct.factorial, factors, rng.normal(size=2**n_factors))


@case("redistribute, 10^6 bins")
def _(rng, scale, tool):
    exact, at_most, at_least = rng.poisson(3, (3, 10**6 * scale))
    return lambda: ct.redistribute(exact, at_most=at_most, at_least=at_least).rounded()


@case("histogram, 10^6 values")
def _(rng, scale, tool):
    x, censored = lives(rng, 10**6 * scale)
    return partial(
        ct.histogram, ct.Sample.right_censored(x, censored=censored), np.arange(0, 400, 10)
    )


@case("read, 10^6 rows of CSV", "pandas")
def _(rng, scale, tool):
    x, censored = lives(rng, 10**6)
    rows = "".join(
        f"{row},lot {row % 9},{'>' * int(censored[row])}{x[row]:.2f}\n" for row in range(len(x))
    )
    (path := Path(FOLDER.name) / "rows.csv").write_text("id,lot,life\n" + rows * scale)
    return (
        partial(__import__("pandas").read_csv, path)
        if tool == "pandas"
        else lambda: ct.read(path).sample()
    )
