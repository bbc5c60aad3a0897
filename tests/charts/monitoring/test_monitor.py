"""Daily use of one chart: no signal lost, none made up, and no day counted twice."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import censtat as ct
from censtat.cli import main

KNOWN = {"right": 10, "mu": 11.1, "sigma": 1.24}
LOW, WHOLE = [10, 9.0, 8.6, 9.2, 10], [10] * 5
pytestmark = pytest.mark.filterwarnings("ignore:the setup sample is thin")


def cusum():
    return ct.cev_cusum([WHOLE] * 3, [1, 2, 3], **KNOWN)


@pytest.mark.parametrize(
    ("first", "again"),
    [
        ("2025-03-02", "2025-03-02"),
        ("2025-03-02", "2.3.2025"),
        (np.datetime64("2025-03-02"), "2025-03-02T00:00"),
        ("2025-03-02 night", "2025-03-02 night"),
        (26, "26"),
        ("lot 26", "lot 26"),
    ],
)
def test_a_subgroup_fed_twice_counts_once(first, again, tmp_path):
    once = cusum().monitor([LOW], [first])
    once.save(tmp_path / "k.json")
    twice = ct.load_chart(tmp_path / "k.json").monitor([LOW[::-1]], [again])
    assert (twice.state, twice.timeline().n_rows, twice.signals) == (once.state, 4, [])
    assert "skipped 1 subgroup" in twice.notes[-1]
    assert "skipped" not in str(twice.monitor([WHOLE]).notes)


def test_reused_labels_and_other_values_are_new_data():
    nights = cusum().monitor([LOW], ["night"]).monitor([LOW], ["night"])
    assert nights.signals == ["night"]
    shifts = cusum().monitor([WHOLE, LOW, LOW], [1, 2, 3]).monitor([WHOLE, LOW, LOW], [1, 2, 3])
    assert shifts.timeline().n_rows == 9
    changed = cusum().monitor([LOW], [26]).monitor([WHOLE], [26])
    assert changed.timeline().n_rows == 5


def test_a_file_that_grows_gives_what_its_days_would():
    days = np.random.default_rng(0).normal(10.5, 1.2, (6, 5))
    chart = cusum()
    for end in (2, 3, 6):
        chart = chart.monitor(days[:end], 4 + np.arange(end))
    assert chart.timeline() == cusum().monitor(days).timeline()


def test_a_version_1_chart_knows_its_subgroups_again():
    chart = ct.load_chart(Path(__file__).parents[2] / "stored" / "chart-1-cusum.json")
    mean, half_range = chart.points["xbar"][0], chart.points["s"][0] / 2**0.5
    again = chart.monitor([[mean - half_range, mean + half_range]], [3])
    assert (again.points.n_rows, again.state) == (0, chart.state)


def test_dates_are_charted_in_time_order():
    labels = ["14/03/2025", "28/02/2025", "02/03/2025"]
    chart = cusum().monitor([LOW, WHOLE, WHOLE], labels)
    assert list(chart.points["subgroup"]) == ["28/02/2025", "02/03/2025", "14/03/2025"]
    assert "came after a later date" in chart.monitor([LOW], ["01/03/2025"]).notes[-1]
    late = ct.cev_chart([WHOLE], **KNOWN).monitor([LOW], labels[:1]).monitor([LOW], labels[1:2])
    assert list(late.timeline()["subgroup"]) == [0, "28/02/2025", "14/03/2025"]


@pytest.mark.parametrize("make", [ct.cev_chart, ct.cev_ewma, ct.cev_cusum])
def test_results_that_say_more_or_less_than_the_level(make):
    chart = make([[1.0] * 3], left=0.5, mu=0.6, sigma=1)
    assert chart.monitor([["<0.2", "1", "2"]]).points == chart.monitor([[0.5, 1, 2]]).points
    with pytest.warns(ct.CenstatWarning, match=r"subgroup b was skipped.*\(<9\)"):
        found = chart.monitor([["1"] * 3, ["<9", "1", "1"], [">50", "1", "1"]], list("abc"))
    assert (found.signals, list(found.skipped["subgroup"])) == (["c"], ["b"])
    assert found.points["xbar"] == approx([1, 52 / 3])


def test_a_spread_that_is_certain_signals_on_the_side_that_is_not_watched():
    chart = ct.cev_chart([[0.0] * 3], watch="lower", mu=0, sigma=1)
    assert chart.monitor([[">50", "0", "1"]]).points["s"] == approx(np.std([50, 0, 1], ddof=1))


@pytest.mark.parametrize("make", [ct.cev_chart, ct.cev_ewma, ct.cev_cusum])
@pytest.mark.parametrize("level", [{}, {"right": 1000}])
def test_with_nothing_censored_both_sides_are_watched(make, level):
    chart = make([[2.5]], mu=2.5, sigma=0.2, **level)
    assert chart.monitor([[900]]).signals == chart.monitor([[0.1]]).signals == [1]
    assert "a drop or a rise" in repr(chart)


def test_phases_keep_the_history_and_the_reason(tmp_path):
    loud = cusum().monitor([LOW] * 3)
    calm = loud.reset(reason="new glue").monitor([WHOLE])
    assert (bool(loud.signals), calm.signals, calm.state) == (True, [], 0)
    lower = calm.at_level(right=9.5, reason="new rig").monitor([LOW], ["2025-05-01"])
    assert lower.h == approx(ct.cev_cusum([WHOLE], **KNOWN | {"right": 9.5}).h, rel=1e-3)
    refit = ct.cev_chart([LOW], **KNOWN).following(lower, reason="audit")
    refit.save(tmp_path / "k.json")
    loaded = ct.load_chart(tmp_path / "k.json")
    assert loaded.to_dict() == refit.to_dict()
    assert [(p.start, p.reason) for p in loaded.phases] == [
        (6, "new glue"),
        (7, "new rig"),
        (8, "audit"),
    ]
    assert loaded.monitor([LOW], ["2025-05-01"]).timeline().n_rows == 9
    assert loaded.plot().axes[0].has_data()
    with pytest.raises(ct.InputError, match="reason"):
        loud.reset(reason=" ")


def test_monitoring_leaves_the_earlier_chart_as_it_was():
    chart = ct.cev_chart([WHOLE], **KNOWN)
    before = chart.to_dict()
    assert chart.monitor([[9, 10]]).to_dict()["limits"]["n"] == [2, 5]
    assert chart.to_dict() == before


def test_both_tails_with_almost_nothing_measured():
    with pytest.warns(ct.CenstatWarning, match="alpha can't be reached"):
        chart = ct.cev_chart([[0.0, 0.0]], mu=0, sigma=1, left=-5, right=-3.4)
    assert chart.limits(2).s_alpha == approx(2 * 3.3693e-4, rel=1e-3)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cusum().save("k.json")
    for day in (1, 2, 3):
        Path(f"{day}.csv").write_text("subgroup,x\n" + f"2025-03-0{day},9.{day}\n" * 5)
    return lambda words: CliRunner().invoke(main, words, catch_exceptions=False)


def test_saves_at_the_same_time_lose_nothing(run):
    words = "-m censtat monitor k.json {}.csv --save k.json"
    for process in [
        subprocess.Popen([sys.executable, *words.format(d).split()]) for d in (1, 2, 3)
    ]:
        process.wait()
    assert ct.load_chart("k.json").timeline().n_rows == 6


def test_a_save_never_erases_other_work_without_replace(run):
    run("monitor k.json 1.csv --save day.json")
    refused = run("monitor k.json 2.csv --save day.json")
    assert ("--replace" in refused.stderr, "CUSUM" in refused.stdout) == (True, True)
    assert ct.load_chart("day.json").points["subgroup"] == ["2025-03-01"]
    setup = "chart 2.csv --right 10 --mu 11 --sigma 1 --save day.json"
    run(setup)
    assert ct.load_chart("day.json").timeline().n_rows == 5
    run(f"{setup} --replace")
    assert ct.load_chart("day.json").timeline().n_rows == 1


def test_by_goes_on_past_bad_groups_and_keeps_twins_apart(run, tmp_path):
    Path("s.csv").write_text("g,x\nzinc,1\nZinc,1\ntin,1\nlead,1\n")
    run("chart s.csv --by g --size 1 --mu 1 --sigma 1 --save c.json")
    assert len({path.name.casefold() for path in tmp_path.glob("c-*")}) == 4
    Path("d.csv").write_text("g,x\niron,1\ntin,?\nzinc,1\nZinc,9\n")
    done = run("monitor c.json d.csv --by g --size 1")
    assert done.exit_code == 3
    assert done.stdout.startswith("1 signal, 2 skipped, 1 missing, 1 ok")
    assert json.loads(run("monitor c.json d.csv --by g --size 1 --json").stdout)["Zinc"][
        "signals"
    ] == [2]
