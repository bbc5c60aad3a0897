import hashlib
import json
import re

import click
import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import censtat as ct
from censtat.cli import main

pytestmark = pytest.mark.usefixtures("examples")


@pytest.fixture
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ct.datasets.names():
        (tmp_path / f"{name}.csv").write_text(run(f"example {name}").stdout)


def run(arguments, status=0):
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert done.exit_code == status, done.stderr
    return done


def found(arguments, status=0):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(run(f"{arguments} --json", status).stdout, parse_constant=refuse)


@pytest.mark.parametrize("name", main.list_commands(None))
def test_help_shows_an_example(name):
    assert re.search(rf"Example:\s+censtat {name}", run(f"{name} --help").stdout)


def test_demo():
    assert {"809.2", "845.8", "846.6", "-1.0963"} <= set(run("demo").stdout.split())


COMMANDS = {
    "fit coupons.csv --dist weibull": "mu",
    "basis coupons.csv --sites 2": "value",
    "allowables coupons.csv --sites 2": "b",
    "chart glue_bond.csv --right 10 --kind ewma": "points",
    "experiment camber_stopped.csv --column camber --terms A,B,D,B:D --goal smaller": "anova",
    "experiment pull_off_stopped.csv --factors A,B,C,D --method taguchi --goal larger": "sn",
    "experiment pull_off_stopped.csv --column force --method regress --categorical A,C": "coef",
    "bins bins.csv": "added",
    "bins coupons.csv --edges 800:1100:50 --right 1000": "added",
}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_reads_a_resaved_file_alike_and_reports_on_it(command, write, tmp_path):
    expected, path = found(command)[COMMANDS[command]], tmp_path / command.split()[1]
    german = path.read_text().replace(",", " ; ").replace(".", ",").replace("\n", "\r\n\r\n", 3)
    path.write_bytes(f"Prüfbericht\r\n\r\n{german}".encode("utf-16"))
    assert found(f"{command} --report out.html --plot out.png")[COMMANDS[command]] == expected
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert all(
        text in page
        for text in (path.name, hashlib.sha256(path.read_bytes()).hexdigest(), ct.__version__)
    )
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_the_librarys_result_and_stderr_tells_what_was_read(coupons):
    assert found("basis coupons.csv --sites 2") == ct.basis(coupons).to_dict()
    told = run("fit glue_bond.csv --right 10").stderr
    assert "'strength': 125 values: 18 exact, 0 left, 107 right, 0 interval" in told


def test_standard_input():
    done = CliRunner().invoke(main, "fit - --json", input="x\n1\n3\n")
    assert json.loads(done.stdout)["mu"] == approx(2)


def test_users_text_stays_text(write, tmp_path):
    rows = "".join(f"<i>{i % 3}</i>,<script>,{100 + i * 7 % 11}\n" for i in range(18))
    write("batch,condition,<b>load</b> $x^$\n" + rows)
    run("allowables data.csv --override 'outliers=<u>' --report out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert not re.search("<(i|b|u|script)>", page)
    assert all(f"&lt;{tag}&gt;" in page for tag in ("i", "b", "script"))


def test_by_marks_a_group_without_an_estimate(write):
    write("lot,x\na,1\nb,5\na,3\nb,5\n")
    assert found("fit data.csv --by lot --report out.html")["mu"] == [approx(2), None]
    assert found("bins data.csv --by lot --edges 0,4,8")["b"]["exact"] == [0, 2]


def test_wide_and_long_subgroups_agree(write):
    rows = ct.datasets.glue_bond()["strength"].reshape(25, 5)
    write(
        "subgroup,x1,x2,x3,x4,x5\n"
        + "".join(f"{i},{','.join(map(str, row))}\n" for i, row in enumerate(rows, 1))
    )
    long = found("chart glue_bond.csv --right 10 --exclude 3,11")
    assert found("chart data.csv --right 10 --exclude 3,11") == long
    assert found("chart glue_bond.csv --right 10 --size 5 --exclude 3,11") == long


def test_monitoring_goes_on_from_day_to_day(write):
    run("chart glue_bond.csv --right 10 --kind cusum --save c.json")
    write("x\n9\n8.5\n9.5\n10\n10\n")
    days = [found("monitor c.json data.csv --size 5 --save c.json", status) for status in (0, 3)]
    assert days[1]["state"] == approx(2 * days[0]["state"])
    assert days[1]["signals"] == [27]


def test_calibrate_takes_lists_and_ranges(tmp_path):
    run("calibrate -n 3:4,10 --censored 0.5:0.7:0.1 --alpha 0.01,1e-3 -o limits.csv")
    expected = ct.calibrate(
        np.array([3, 4, 10])[:, None, None], [[0.5], [0.6], [0.7]], [0.01, 1e-3]
    )
    assert (tmp_path / "limits.csv").read_text() == expected.table().to_csv()
    assert found("calibrate -n 1 --censored 0.5")["s"] == [None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit nowhere.csv", "nowhere.csv: can't be read"),
        ("fit inserts.csv", "--column"),
        ("fit glue_bond.csv --right 5", "every value is right-censored"),
        ("fit camber.csv --column A --dist weibull", "row 2 (-1)"),
        ("fit coupons.csv --report coupons.csv", "overwritten"),
        ("fit coupons.csv --plot out.doc", "--plot"),
        ("chart coupons.csv", "--size"),
        ("chart glue_bond.csv --right 10 --arl 100", "--arl doesn't apply"),
        ("monitor coupons.csv coupons.csv", "not a censtat chart"),
        ("calibrate -n 1:1e9 --censored 0.5", "range"),
        ("calibrate -n 5 --censored 86", "percentage"),
    ],
)
def test_bad_input_has_status_2_and_a_reason(arguments, message):
    assert message in run(arguments, 2).stderr


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("subgroup,x1,x2\n1,9.1,NB\n2,9.9,NB\n3,9.4,9.8", "chart data.csv --right 10", "'NB'"),
        ("26,10,9.5\n27,9.1,9.7\n29,10,9.2", "chart data.csv --right 10", "subgroup numbers"),
        (
            "g,x,censored\na,.5,1\na,.9,0\na,1.2,0\nb,50,1\nb,80,0\nb,90,0",
            "fit data.csv --by g",
            "bottom",
        ),
        ("bin,exact,at most\n3,4,5\n2,5,3", "bins data.csv", "rising order"),
        ("bin,exact,at most\n1,4,5\n2,5,3\n,9,8", "bins data.csv", "row 4"),
    ],
)
def test_files_that_would_mislead_are_refused(text, arguments, message, write):
    write(text)
    assert message in run(arguments, 2).stderr


def test_labels_stay_as_typed_and_batches_are_found(write):
    write(
        "Batch No,Test condition,x\n"
        + "".join(f"{i % 2},00{i // 8},{i * 7 % 11 + 90}\n" for i in range(16))
    )
    assert list(found("allowables data.csv")["conditions"]) == ["000", "001"]
    assert "batches from column 'Batch No'" in run("allowables data.csv").stderr


def test_each_group_has_its_own_saved_chart(write):
    write("g,x\na,9\na,10\na,8.5\nb,9.5\nb,10\nb,7\n")
    made = found("chart data.csv --by g --size 1 --right 10 --save c.json")
    later = found("monitor c.json data.csv --by g --size 1")
    assert [later[g]["mu"] for g in "ab"] == [made[g]["mu"] for g in "ab"]
    assert later["b"]["points"]["subgroup"] == [4, 5, 6]


def test_monitor_keeps_subgroups_apart_when_there_are_as_many_values_as_rows(write):
    run("chart glue_bond.csv --right 10 --save c.json")
    write("subgroup,x1,x2,x3\na,10,10,10\nb,,,\nc,,,\nd,10,10,\ne,,,\nf,2.5,,\n")
    today = found("monitor c.json data.csv", 3)
    assert (today["points"]["subgroup"], today["signals"]) == (["a", "d", "f"], ["f"])


def test_fit_takes_one_distribution_or_a_list_in_any_case():
    assert found("fit glue_bond.csv --right 10 --dist Weibull")["dist"] == "weibull"
    compared = run("fit glue_bond.csv --right 10 --dist SEV,logistic").stdout
    assert ("sev" in compared, "logistic" in compared, "weibull" in compared) == (True, True, False)
    assert "'all' is not one of" in run("fit glue_bond.csv --dist weibull,all", status=2).stderr


def commands_of(group, path=()):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        if isinstance(command, click.Group):
            yield from commands_of(command, (*path, name))
        else:
            yield (*path, name), command


def test_no_command_keeps_only_the_last_of_an_option_given_twice():
    tried = 0
    for path, command in commands_of(main):
        for option in command.params:
            if isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                once = [option.opts[0], *["1"] * option.nargs]
                assert "is given 2 times" in run([*path, *once, *once], 2).stderr
                tried += 1
    assert tried > 200


@pytest.mark.parametrize(
    "arguments",
    [
        "allowables coupons.csv --override outliers=a --override outliers=b",
        "experiment camber.csv --column camber --levels A=-1,1 --levels a=1,-1",
    ],
)
def test_a_name_is_given_one_value(arguments):
    assert "is given twice for" in run(arguments, 2).stderr


def test_conditions_are_crossed_from_several_columns(write):
    rows = [f"{t},{m},{100 + i * 7 % 11}" for t in ("hot", "cold") for m in "dw" for i in range(6)]
    write("\n".join(["temp,moisture,x", *rows]))
    conditions = found("allowables data.csv --condition temp --condition moisture")["conditions"]
    assert list(conditions) == ["hot, d", "hot, w", "cold, d", "cold, w"]
