"""A plant's store and its commands."""

import json
import os
import shlex
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import censtat as ct
from censtat.cli import main

STORED = Path(__file__).parents[2] / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")


def run(words):
    return CliRunner().invoke(main, words, catch_exceptions=False)


def found(words):
    done = run(f"{words} --json")
    table = json.loads(done.stdout)["table"]
    return done.exit_code, dict(zip(table["name"], table["status"], strict=True))


def day(file, date, **values):
    rows = [f"{name},{date},{x}" for name, cells in values.items() for x in cells]
    Path(file).write_text("\n".join(["what,date,x", *rows]))


def lengths(*names):
    return [ct.Plant("p.db").chart(name).timeline().n_rows for name in names]


@pytest.fixture
def plant(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, rows = np.random.default_rng(1), ["what,date,x"]
    for date in np.arange("2025-01-01", "2025-02-10", dtype="M8[D]"):
        rows += [
            f"lead,{date},{'<0.5' if x < 0.5 else round(x, 3)}" for x in rng.lognormal(-1, 0.5, 3)
        ]
        for name, mu in (("zinc", 1), ("Zinc", 3), ("Average grain", 2)):
            rows += [f"{name},{date},{x:.3f}" for x in rng.lognormal(mu, 0.1, 3)]
        rows += [f"tin,{date},<0.5"] * 3
    Path("s.csv").write_text("\n".join(rows))
    Path("own.csv").write_text("what;kind;dist;usl\nZinc;cusum;;25,5\nzinc;;normal;\n")
    setup = "plant setup p.db s.csv --by what --subgroup date --dist lognormal --settings own.csv"
    status, statuses = found(setup)
    assert (status, statuses.pop("tin"), set(statuses.values())) == (2, "skipped", {"added"})
    return setup


@pytest.mark.parametrize("kind", ["shewhart", "ewma", "cusum"])
def test_a_plant_gives_what_single_charts_would(kind, tmp_path):
    rng, make = (
        np.random.default_rng(0),
        getattr(ct, "cev_chart" if kind == "shewhart" else f"cev_{kind}"),
    )
    designs = {"a": {"right": 4.5}, "b": {"dist": "weibull", "left": 5}, "c": {}}
    setup, later = rng.normal(5, 1, (90, 4)), rng.normal(4.3, 1, (2, 12, 4))
    names, store = np.array(list(designs)), ct.Plant(tmp_path / "p.db")
    with ThreadPoolExecutor(2) as executor:
        store.set_up(setup, by=np.tile(names, 30), kind=kind, settings=designs, executor=executor)
    for values in later:
        findings = store.monitor(values, by=np.tile(names, 4))
    for place, (name, design) in enumerate(designs.items()):
        alone = make(setup[place::3], np.arange(1, 31), **design)
        alone = alone.monitor(later[0, place::3]).monitor(later[1, place::3])
        assert store.chart(name).to_dict() == alone.to_dict()
        assert (name in findings.signals) == bool(alone.signals)


def test_each_characteristic_is_judged_on_its_own(plant):
    day("d.csv", "2025-03-02", iron=[1, 2], lead=["?", 1, 1], Zinc=[30, 31, 29], zinc=[900] * 3)
    status, statuses = found("plant monitor p.db d.csv")
    assert status == 3
    assert list(statuses.items()) == [
        ("zinc", "signal"),
        ("Zinc", "signal"),
        ("lead", "skipped"),
        ("iron", "skipped"),
        ("Average grain", "missing"),
    ]
    day("d.csv", "2025-03-02", lead=["<0.2", "<0.5", 0.6], Zinc=[30, 31, 29])
    done = run("plant monitor p.db d.csv")
    assert (done.exit_code, lengths("lead", "Zinc")) == (0, [41, 41])
    assert "signalled when first charted, of Zinc" in done.stdout


def test_several_files_go_in_time_order_and_a_bad_one_stops_no_other(plant):
    for number in (2, 3):
        day(f"{number}.csv", f"2025-03-0{number}", Zinc=[20, 21, 19 + number / 10])
    status, statuses = found("plant monitor p.db 3.csv none.csv 2.csv 3.csv")
    assert (status, statuses["none.csv"], statuses["Zinc"]) == (2, "skipped", "ok")
    assert list(ct.Plant("p.db").chart("Zinc").points["subgroup"]) == ["2025-03-02", "2025-03-03"]


def test_setting_up_again_replaces_only_when_told(plant):
    day("d.csv", "2025-03-02", Zinc=[30, 31, 29])
    run("plant monitor p.db d.csv")
    assert found(plant)[1]["Zinc"] == "kept"
    assert found("plant status p.db")[1]["Zinc"] == "signal"
    run("plant reset p.db Zinc --reason 'new bath'")
    assert ct.Plant("p.db").chart("Zinc").state == 0
    run("plant reset p.db lead --left 0.4 --reason 'new method'")
    assert ct.Plant("p.db").chart("lead").left == 0.4
    assert found(f"{plant} --replace --reason audit")[1]["Zinc"] == "replaced"
    chart = ct.Plant("p.db").chart("Zinc")
    assert ([p.reason for p in chart.phases], lengths("Zinc")) == (["new bath", "audit"], [81])


def test_saved_charts_are_taken_in_whole(plant):
    paths = sorted(STORED.glob("chart-*.json"))
    files = shlex.join(map(str, paths))
    assert set(found(f"plant import p.db {files}")[1].values()) == {"added"}
    for path in paths:
        charts = ct.Plant("p.db").chart(path.stem), ct.load_chart(path)
        taken_in, saved = (chart.to_dict() | {"skipped": None} for chart in charts)
        assert taken_in == saved


def test_the_report_opens_with_the_table_and_draws_each_signal(plant):
    day("d.csv", "2025-03-02", Zinc=[30, 31, 29], zinc=[9] * 3, lead=[0.6] * 3)
    for command in ("monitor p.db d.csv", "status p.db"):
        run(f"plant {command} --report r.html")
        page = Path("r.html").read_text(encoding="utf-8")
        assert page.count("<img") == 2
        assert page.index("2 signal") < page.index("<img") < page.index("<h2>Input")


def command(words, before=""):
    code = f"{before}\nfrom censtat.cli import main\nmain({words.split()!r})"
    return subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True)


def test_runs_at_the_same_time_lose_nothing_and_count_nothing_twice(plant):
    for number in (2, 3):
        day(f"{number}.csv", f"2025-03-0{number}", Zinc=[20, 21, 19])
    running = [command(f"plant monitor p.db {number}.csv") for number in (2, 3, 2, 3)]
    assert [process.communicate() and process.returncode for process in running] == [0] * 4
    assert lengths("Zinc") == [42]


KILL_AT_A_STATEMENT = """
import os, sqlite3
connect, seen = sqlite3.connect, []
def traced(*arguments, **options):
    link = connect(*arguments, **options)
    link.execute("PRAGMA cache_size = 1")
    link.set_trace_callback(lambda text: seen.append(text) or {when} and os.kill(os.getpid(), 9))
    return link
sqlite3.connect = traced
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
"""


@pytest.mark.skipif(os.name != "posix", reason="it needs signals and limits on resources")
@pytest.mark.parametrize(
    "fault",
    [
        KILL_AT_A_STATEMENT.format(when="'INTO points' in text"),
        KILL_AT_A_STATEMENT.format(when="'INTO standing' in text"),
        KILL_AT_A_STATEMENT.format(when="text == 'COMMIT' and 'BEGIN IMMEDIATE' in seen"),
        FULL_DISK,
    ],
    ids=["before the points", "after the points", "at the end", "full disk"],
)
def test_a_run_that_dies_changes_nothing(fault, plant):
    day("d.csv", "2025-03-02", Zinc=[30, 31, 29], zinc=[2.7] * 3)
    failed = command("plant monitor p.db d.csv", fault)
    assert "Traceback" not in failed.communicate()[1]
    assert (failed.returncode in (-9, 2), lengths("Zinc", "zinc")) == (True, [40, 40])
    assert (found("plant monitor p.db d.csv")[0], lengths("Zinc", "zinc")) == (3, [41, 41])


def test_a_days_work_does_not_grow_with_the_history(tmp_path, monkeypatch):
    def steps_of_a_day(n_earlier):
        store, steps, connect = ct.Plant(tmp_path / str(n_earlier)), [], sqlite3.connect
        store.set_up(np.zeros((n_earlier, 1)), by=["a"] * n_earlier, mu=0, sigma=1)

        def counting(*arguments, **options):
            link = connect(*arguments, **options)
            link.set_progress_handler(lambda: steps.append(1), 1)
            return link

        with monkeypatch.context() as patch:
            patch.setattr(sqlite3, "connect", counting)
            store.monitor([[0.3]], by=["a"])
        return len(steps)

    assert steps_of_a_day(5000) == steps_of_a_day(5) > 0


@pytest.mark.parametrize("path", sorted(STORED.glob("plant-*.db")), ids=lambda path: path.stem)
def test_stored_plants_open_whole_and_go_on(path, tmp_path):
    store = ct.Plant(shutil.copy(path, tmp_path))
    expected = json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    for name, points in expected.items():
        assert store.chart(name).timeline().to_dict() == points
    assert store.monitor([[1, 2]], by=["glue"]).signals == ["glue"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plant monitor none.db s.csv", "no plant at"),
        ("plant status s.csv", "not a censtat plant"),
        ("plant setup q.db s.csv --subgroup date", "--by"),
        ("plant setup q.db s.csv --by what --subgroup date --alpha 5", "alpha"),
        (
            "plant setup q.db s.csv --by what --subgroup date --settings s.csv",
            "'date' is not one of",
        ),
        ("plant reset p.db zink --reason x", "did you mean 'zinc'"),
        ("plant monitor p.db s.csv --report p.db", "two outputs"),
    ],
)
def test_bad_input_is_named(words, message, plant):
    done = run(words)
    assert (done.exit_code, message in done.stderr, Path("q.db").exists()) == (2, True, False)


def test_a_skipped_characteristics_advice_is_spelled_for_its_reader(plant):
    assert "as --mu and --sigma" in run(plant).stdout
    table = ct.Plant("q.db").set_up([[1, 2], [3, 3]], by=["a", "b"], right=3).table
    assert "as mu= and sigma=" in table["reason"][0]


def test_a_later_releases_store_is_refused(plant):
    sqlite3.connect("p.db").execute("PRAGMA user_version = 2").connection.close()
    assert "upgrade censtat" in run("plant status p.db").stderr
