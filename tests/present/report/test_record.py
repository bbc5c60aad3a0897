import html
import re

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from scipy import stats

import censtat as ct
from censtat.cli import main
from censtat.present.report.page import Page, report

Z = stats.norm.ppf((np.arange(18) + 0.5) / 18)
FORMULAS = {
    "normal": lambda f: f["mean"] - f["k"] * f["SD"],
    "lognormal": lambda f: np.exp(f["mean"] - f["k"] * f["SD"]),
    "weibull": lambda f: (
        f["scale"] * np.exp((np.log(-np.log(0.9)) - f["V"] / f["n"] ** 0.5) / f["shape"])
    ),
    "anova": lambda f: (
        f["mean"] - f["T"] * np.sqrt((f["MSB"] + (f["n′"] - 1) * f["MSE"]) / f["n′"])
    ),
    "nonparametric": lambda f: f["x(r)"] * (f["x(1)"] / f["x(r)"]) ** f["k"],
    "pool": lambda f: f["mean"] - f["k"] * f["pooled SD"],
}


@pytest.mark.parametrize("method", FORMULAS)
def test_a_value_can_be_recomputed_from_the_report(method, tmp_path):
    words = ["allowables", ct.datasets.path("laminate"), "--column", "strength", "--material", "X1"]
    words += ["--pool"] if method == "pool" else ["--method", method, "--where", "condition=CTD"]
    words += ["--report", tmp_path / "r.html", "--output", tmp_path / "v.csv"]
    assert CliRunner().invoke(main, list(map(str, words))).exit_code == 0
    page = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
    line = next(line for line in page.splitlines() if "<td>B-basis" in line and " = " in line)
    cell = re.findall("<td>(.*?)</td>", line)[2]
    figures = {
        name.strip(): float(x) for name, x in (item.split(" = ") for item in cell.split(";"))
    }
    assert FORMULAS[method](figures) == approx(ct.read(tmp_path / "v.csv")["b"][0], rel=1e-5)
    order = [
        "X1",
        "B-basis",
        "<h2>Warnings",
        "CTD-A1",
        "LGM",
        "<h2>Method",
        "<h2>Input",
        "Approved",
    ]
    assert sorted(order, key=page.index) == order


def test_the_notes_of_a_report_can_be_worded_for_the_command():
    found = {"": ct.basis(100 + Z, method="wald")}
    page = Page("Basis value", {}, [])
    assert "measure it with coverage()" in report(page, found)
    assert "measure it with censtat coverage" in report(
        page, found, lambda note: note.in_command({})
    )
