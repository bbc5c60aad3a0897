"""The options and messages that every command which reads a file shares."""

import json
import re
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from censtat.cli import main
from lab_files import TWELVE, UNCLEAR_FILES, suggestions, table, with_column


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def complaints(done):
    return re.findall(r"^(?:warning|error): (.*)", done.stderr, re.MULTILINE)


@pytest.mark.parametrize(("command", "text"), UNCLEAR_FILES)
def test_every_suggested_option_works_when_followed(command, text, write):
    start = [*command.split(), write(text)]
    first = complaints(run(*start))[0]
    offered = suggestions(first.replace("=MEANING", "=exact"))
    assert offered, first
    for options in offered:
        replaces = "--column" in options and "--column" in start
        done = run(*(start[:1] + start[-1:] if replaces else start), *options)
        assert first not in complaints(done), options
        # Only a wrong choice among the offers may fail, and then it says what else is needed.
        assert done.exit_code == 0 or re.search("--(censoring|encoding)", complaints(done)[-1]), (
            options
        )


def test_repeated_by_crosses_the_columns(write):
    rows = [
        f"{t},{lab},{100 * (t == 'T') + 10 * (lab == 'y') + d}"
        for t in "TC"
        for lab in "xy"
        for d in (1, 2, 6)
    ]
    path = write(table("test,lab,x", rows))
    found = json.loads(run("fit", path, "--by", "test", "--by", "lab", "--json").stdout)
    assert dict(zip(found["group"], np.round(found["mu"], 9), strict=True)) == {
        "T, x": 103, "T, y": 113, "C, x": 3, "C, y": 13,
    }  # fmt: skip
    assert (
        "== test, lab C, y" in run("bins", path, "--by", "test,lab", "--edges", "0,50,200").stdout
    )


@pytest.mark.parametrize("command", ["fit", "fit --by id", "chart --size 1 --save c.json"])
def test_strict_stops_before_any_output(command, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write(with_column("id,x", "ab" * 6) + "a,\n")
    done = run(*command.split(), path, "--strict", "--report", "out.html")
    assert (done.exit_code, done.stdout, list(tmp_path.iterdir())) == (2, "", [path])


def test_labels_with_two_spellings_are_one_and_near_twins_are_named(write):
    path = write(with_column("lot,x", ["1", "1.0", "01", "2"] * 3))
    done = run("fit", path, "--by", "lot", "--json")
    assert json.loads(done.stdout)["group"] == ["1", "01", "2"]
    assert "'1' and '01'" in complaints(done)[0]


@pytest.mark.parametrize("command", ["fit --by 1", "allowables --condition 1", "inspect"])
def test_control_characters_reach_neither_terminal_nor_report(command, write, tmp_path):
    # Windows allows no control character in a file's name.
    name = "data.csv" if sys.platform == "win32" else "da\x1bta.csv"
    path = write(with_column("lo\x1b[2Jt,x\x07", ["a\x1b]0;t\x07", "b\u202e\x9b"] * 6), name)
    report = [] if command == "inspect" else ["--report", tmp_path / "out.html"]
    done = CliRunner().invoke(main, [*command.split(), *map(str, [path, *report])], color=True)
    page = report[1].read_text(encoding="utf-8") if report else ""
    assert done.exit_code == 0
    assert not re.search("[\x07\x1b\x9b\u202e]", done.stdout + done.stderr + page)


def test_a_report_lists_the_unused_columns(write, tmp_path):
    run("basis", write(with_column("Operator,x", "ab" * 6)), "--report", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "<th>Columns not used</th><td>Operator</td>" in page


def test_inspect_shows_the_roles_and_the_rows_left_out(write):
    rows = [f"A{i},{'ab'[i % 2]},{x},{'yes' * (x > 44)}" for i, x in enumerate(TWELVE)]
    path = write("Lot 7\n" + table("id,rig,x,runout", [*rows, "Mean,,42.3,"]))
    found = json.loads(run("inspect", path, "--json").stdout)
    assert found["columns"]["role"] == ["unused", "unused", "values", "censoring"]
    assert found["columns"]["to change"] == ["", "--by rig", "", "--ignore runout"]
    assert found["left_out"]["rows"] == ["1", "15"]
    assert found["left_out"]["to change"][1] == "--keep-rows 15"


def test_inspect_shows_the_columns_of_a_file_that_cannot_be_read_yet(write):
    done = run("inspect", write(with_column("load,width", TWELVE[::-1])))
    assert done.exit_code == 2
    assert re.search(r"load +undecided .* --column load", done.stdout)


def test_a_pile_of_values_is_named_by_its_group(write):
    rows = [f"a,{x}" for x in (6, 7, 8, 9, 10, 10, 10, 10)] + [f"b,{x}" for x in (6, 7, 9, 12)]
    done = CliRunner().invoke(main, ["fit", str(write("g,x\n" + "\n".join(rows))), "--by", "g"])
    assert "warning: a: 4 of 8 values sit at the maximum" in done.stderr


@pytest.mark.parametrize(
    "options",
    [
        "--censored mode=LIT --censored mode=CIT --censoring right",
        "--failed mode=LAT --failed mode=LGM",
        "--flag mode:LAT=exact,LGM=exact --flag mode:LIT=right,CIT=right",
    ],
)
def test_repeated_flag_options_accumulate(options, write):
    path = write("x,mode\n51,LAT\n48,LIT\n55,LAT\n47,CIT\n53,LGM\n50,LAT\n")
    assert "4 exact, 0 left, 2 right" in run("inspect", path, *options.split()).stdout
