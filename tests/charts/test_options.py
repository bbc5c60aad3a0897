"""The public signatures agree with `ChartOptions`, and `threads=` reaches the core."""

import inspect
from pathlib import Path
from types import NoneType
from typing import get_args

import numpy as np
import pytest
from click.testing import CliRunner

import censtat as ct
from censtat import _core
from censtat.charts import options
from censtat.charts.design import PLUMBING
from censtat.charts.options import DECLARATIONS, ChartOptions
from censtat.cli import main
from censtat.support.parallel import Job

FUNCTIONS = {"shewhart": ct.cev_chart, "ewma": ct.cev_ewma, "cusum": ct.cev_cusum}
SETUP = np.random.default_rng(0).normal(size=(40, 3))
pytestmark = pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")


def keywords(function, others):
    parameters = inspect.signature(function).parameters
    return {name: parameters[name] for name in parameters.keys() - set(others.split())}


def check_type_and_default(parameter):
    if parameter.name == "rng":
        assert parameter.default is None
        return
    declared, default = (
        DECLARATIONS[parameter.name][0],
        ChartOptions._field_defaults[parameter.name],
    )
    if default is None and parameter.default is not None:
        assert parameter.default == getattr(options, parameter.name.upper())
        assert (parameter.annotation, NoneType) == get_args(declared)
    else:
        assert (parameter.annotation, parameter.default) == (declared, default)


@pytest.mark.parametrize("kind", options.KINDS)
def test_each_kinds_function_takes_the_options_that_apply_to_it(kind):
    every_option = ChartOptions(**dict.fromkeys(ChartOptions._fields, 1) | {"kind": kind})
    taken = keywords(FUNCTIONS[kind], "sample subgroup exclude threads")
    assert taken.keys() == set(ChartOptions._fields) - {"kind", *every_option.inapplicable()}
    for parameter in taken.values():
        check_type_and_default(parameter)


def test_a_plant_takes_every_option():
    others = "self sample by subgroup settings replace reason exclude threads executor"
    taken = keywords(ct.Plant.set_up, others)
    assert taken.keys() == set(ChartOptions._fields)
    for parameter in taken.values():
        check_type_and_default(parameter)


@pytest.fixture
def threads_used(monkeypatch):
    """The thread count of each call to the core that has one."""
    counts = []

    def recorded(function):
        def call(*arguments):
            last = arguments[-1]
            counts.append(last.threads if isinstance(last, Job) else last)
            return function(*arguments)

        return call

    monkeypatch.setenv("CENSTAT_THREADS", "7")
    for name in ("fit", "fit_many", "chart_limits", "power"):
        monkeypatch.setattr(_core, name, recorded(getattr(_core, name)))
    return counts


@pytest.mark.parametrize("make", FUNCTIONS.values())
def test_a_chart_runs_on_the_threads_given_and_does_not_depend_on_them(make, threads_used):
    found = []
    for threads in (1, 3):
        threads_used.clear()
        chart = make(SETUP, right=0, guarantee=0.8, threads=threads)
        found.append(chart.monitor([[-1, 0]], threads=threads).to_dict())
        assert set(threads_used) == {threads}
    assert found[0] == found[1]


def test_a_charts_later_simulations_take_threads(threads_used):
    chart = ct.cev_chart(SETUP, right=0, threads=3)
    chart.limits(4, threads=3)
    chart.power(5, shift=-1, reps=1000, threads=3)
    chart.at_level(right=1, reason="new rig", threads=3)
    assert threads_used == [3] * 6


def test_the_commands_take_threads(threads_used, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("x.csv").write_text("\n".join(["x", *map(str, SETUP.ravel())]))
    for words in ("chart x.csv --size 3 --right 0 --save c.json", "monitor c.json x.csv --size 4"):
        threads_used.clear()
        assert CliRunner().invoke(main, f"{words} --threads 3").exit_code in (0, 3)
        assert set(threads_used) == {3}


def test_a_chart_lists_no_plumbing():
    charts = [make(SETUP) for make in FUNCTIONS.values()]
    assert all(any(hasattr(chart, name) for chart in charts) for name in PLUMBING)
    assert all({"monitor", "points"} <= set(dir(chart)) for chart in charts)
    assert not PLUMBING & {name for chart in charts for name in dir(chart)}
