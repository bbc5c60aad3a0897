"""A command imports only what it uses, since on a small file that is most of its time."""

import subprocess
import sys
from pathlib import Path

import pytest
import scipy
from numpy.lib import NumpyVersion

import censtat
from censtat import datasets

HEAVY = {
    *("jinja2", "matplotlib", "matplotlib.pyplot", "openpyxl", "pandas", "sqlite3", "tqdm"),
    *("scipy.integrate", "scipy.interpolate", "scipy.optimize", "scipy.special", "scipy.stats"),
}
RUN_AND_LIST_MODULES = """
import sys
from censtat.cli import main
status = main(sys.argv[1:], standalone_mode=False)
assert status in (None, 0, 3), status
print(*sys.modules)
"""
COMMANDS = {
    "--help": {"sqlite3"},
    "allowables laminate.csv --column strength --pool": {"scipy.special"},
    "basis coupons.csv --sites 2": set(),
    "basis coupons.csv --dist nonparametric": {
        "scipy.special",
        "scipy.optimize",
        "scipy.integrate",
    },
    "bins bins.csv": set(),
    "calibrate --n 5 --censored 0.5": set(),
    "capability coupons.csv --dist weibull --lsl 500": {"scipy.special"},
    "chart glue_bond.csv --right 10": set(),
    "coverage --n 10 --failures 5 --reps 100": set(),
    "equivalency coupons.csv coupons.csv": {"scipy.special", "scipy.optimize"},
    "example coupons": set(),
    "experiment camber.csv --column camber --terms A,B,C,D,E,F": {"scipy.special"},
    "fit coupons.csv --quantile 0.1": {"scipy.special"},
    "inspect coupons.csv": set(),
    "monitor chart.json glue_bond.csv": set(),
    "plant setup plant.db plant_setup.csv --by characteristic --size 5": {"sqlite3"},
    "regress fatigue.csv --dist lognormal --terms log(stress)": {"scipy.special"},
}


def modules_after(command, folder):
    words = [
        str(example) if (example := Path(datasets.__file__).with_name(word)).is_file() else word
        for word in command.split()
    ]
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", RUN_AND_LIST_MODULES, *words],
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_imports_no_heavy_library_that_it_does_not_need(command, tmp_path):
    allowed = COMMANDS[command]
    if "scipy.special" in allowed and NumpyVersion(scipy.__version__) < "1.17.0":
        pytest.skip("the noncentral t of an older SciPy is in scipy.stats")
    if command.startswith("monitor"):
        censtat.cev_chart([[9.0] * 5], right=10, mu=11, sigma=1).save(tmp_path / "chart.json")
    assert modules_after(command, tmp_path) & HEAVY <= allowed


@pytest.mark.parametrize(
    ("command", "plots"),
    [
        ("fit coupons.csv --dist weibull --right 1000", {"answers", "probability", "curves"}),
        ("chart glue_bond.csv --right 10", {"charts"}),
    ],
)
def test_a_picture_imports_only_its_own_modules(command, plots, tmp_path):
    loaded = modules_after(f"{command} --plot picture.png", tmp_path)
    package = "censtat.present.plots."
    assert loaded & HEAVY == {"matplotlib"}
    assert {name for name in loaded if name.startswith(package)} == {
        package + name for name in ("canvas", *plots)
    }
