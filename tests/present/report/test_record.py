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


def table_under(title, page):
    """Its rows, by the columns' names."""
    table = page[page.index("<thead>", page.index(title)) :].partition("</table>")[0]
    names, *rows = (
        re.findall("<t[hd].*?>(.*?)</t[hd]>", row) for row in re.findall("<tr>(.*)", table)
    )
    return [dict(zip(names, row, strict=True)) for row in rows]


def figures_of(row):
    pairs = (item.split(" = ") for item in row["with"].split("; "))
    return {name.removesuffix(" for B"): float(number) for name, number in pairs}


def figures_for_b(page):
    return figures_of(table_under("To recompute", page)[0])


@pytest.mark.parametrize("method", FORMULAS)
def test_a_value_can_be_recomputed_from_the_report(method, tmp_path):
    words = ["allowables", ct.datasets.path("laminate"), "--column", "strength", "--material", "X1"]
    words += ["--pool"] if method == "pool" else ["--method", method, "--where", "condition=CTD"]
    words += ["--report", tmp_path / "r.html", "--output", tmp_path / "v.csv"]
    assert CliRunner().invoke(main, list(map(str, words))).exit_code == 0
    page = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert FORMULAS[method](figures_for_b(page)) == approx(
        ct.read(tmp_path / "v.csv")["b"][0], rel=1e-5
    )
    order = [
        "X1",
        "<h3>Summary",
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


@pytest.fixture(scope="module")
def two_tests(tmp_path_factory):
    """The record of a compression test written as negative, and a shear test without thickness."""
    lines = ["test,id,condition,batch,strength,thickness"]
    for test, scale, thickness in (("C", -10, 2.1), ("S", 1, "")):
        for condition, mean in (("dry", 60), ("wet", 57)):
            for number, z in enumerate(Z):
                name = f"{test}-{condition}{number}"
                value = f"{scale * (mean + 2 * z):.2f}"
                lines.append(f"{test},{name},{condition},{number % 3},{value},{thickness}")
    lines.append("C,C-void,dry,1,-312.00,")
    folder = tmp_path_factory.mktemp("record")
    (folder / "data.csv").write_text("\n".join(lines))
    words = "--column strength --by test --magnitude --modified-cv --pool-conditions dry,wet"
    words += " --thickness thickness --plies 10 --nominal-ply 0.2 --exclude C-void=porous"
    files = [str(folder / "data.csv"), "--report", str(folder / "r.html")]
    done = CliRunner().invoke(main, ["allowables", *files, *words.split()])
    assert done.exit_code == 0, done.stderr
    return html.unescape((folder / "r.html").read_text(encoding="utf-8"))


def test_the_record_opens_with_every_variant_side_by_side(two_tests):
    rows = table_under("<h3>Summary", two_tests)
    assert [row["values"] for row in rows] == ["normalised", "as measured"] * 2 + [
        "as measured"
    ] * 2
    assert [row["mean"] for row in rows] == ["630.0", "600.0", "598.5", "570.0", "60.00", "57.00"]
    k = stats.nct.ppf(0.95, 34, stats.norm.ppf(0.9) * 18**0.5) / 18**0.5
    modified_sd = 0.06 * np.sqrt((600**2 + 570**2) / 2)
    assert float(rows[1]["B"]) == approx(600 - k * modified_sd, abs=0.06)
    assert float(rows[1]["plain B"]) == approx(600 - k * 20 * Z.std(ddof=1), abs=0.06)


def test_every_variant_can_be_recomputed(two_tests):
    rows = table_under("To recompute", two_tests)
    assert len(rows) == 8
    for row in rows:
        mean, spread, _, k, _ = figures_of(row).values()
        assert mean - k * spread == approx(float(row["B"]), rel=1e-5)


def test_the_record_lists_specimens_as_the_file_has_them(two_tests):
    first = table_under("Specimens dry", two_tests)[0]
    assert (first["specimen"], first["in the file"]) == ("C-dry0", "-561.71")
    assert float(first["value"]) == approx(561.71 * 1.05)
    (excluded,) = table_under("Excluded by the user", two_tests)
    assert (excluded["specimen"], excluded["reason"]) == ("C-void", "porous")


def test_each_caveat_is_printed_once(two_tests):
    for caveat in ("the diagnostics chose the method", "needs 55 specimens", "minus signs"):
        assert two_tests.count(caveat) == 1
    assert two_tests.count("are as measured, not normalised") == 1


def test_two_lists_of_conditions_are_not_merged_into_one_pool():
    lists = ["--pool-conditions", "CTD,RTD", "--pool-conditions", "RTD,ETW"]
    file = str(ct.datasets.path("laminate"))
    done = CliRunner().invoke(main, ["allowables", file, "--column", "strength", *lists])
    assert (done.exit_code, "makes one pool" in done.stderr) == (2, True)
