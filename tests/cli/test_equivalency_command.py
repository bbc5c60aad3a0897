import json
import re
import shlex

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import censtat as ct
from censtat.cli import main

SCATTER = np.random.default_rng(3).normal(size=24)
OLD, NEW = (600 + 20 * SCATTER[:18]).round(1), (605 + 10 * SCATTER[18:]).round(1)


@pytest.fixture
def run(write):
    """Runs the command on two files with the given columns, in which a list is stretched."""

    def text(columns):
        n_rows = max(map(np.size, columns.values()))
        cells = [np.repeat(column, n_rows // np.size(column)) for column in columns.values()]
        rows = (",".join(map(str, row)) for row in zip(*cells, strict=True))
        return "\n".join([",".join(columns), *rows])

    def run(old, new, *options):
        files = str(write(text(old), "old.csv")), str(write(text(new), "new.csv"))
        done = CliRunner().invoke(main, ["equivalency", *files, *map(str, options)])
        assert isinstance(done.exception, SystemExit | None), done.exception
        return done

    return run


@pytest.mark.parametrize(
    ("header", "old", "new"),
    [
        ("condition", "ETW", "RTD"),
        ("Prüfklima", ["kalt", "trocken"], "trocken"),
        ("条件", ["低温", "室温"], "高温"),
        ("mode", "tension", "compression"),
        ("temp", [23, 82], 120),
        ("temp", ["70F", "180F"], "70F"),
        ("essai", "traction", ["traction", "flexion"]),
    ],
)
def test_another_test_stops_and_each_named_option_goes_on(run, header, old, new):
    sides = {header: old, "x": OLD}, {header: new, "x": NEW}
    done = run(*sides, "--column", "x")
    assert done.exit_code == 2
    assert f"column {header!r} says" in done.stderr
    named = re.findall(r"--comparable|--(?:ignore|qualification-where) \S+", done.stderr)
    assert len(named) >= 2
    for option in named:
        assert run(*sides, "--column", "x", *shlex.split(option)).exit_code == 0
    assert "taken as comparable, though" in run(*sides, "--column", "x", "--comparable").stdout


def test_numbered_conditions_are_known_by_their_effect(run):
    old = {"Fall": [1, 2], "x": OLD - np.repeat([0, 150], 9)}
    assert run(old, {"Fall": 1, "x": NEW - 80}, "--column", "x").exit_code == 2
    both = {"Fall": [1, 2], "x": NEW - np.repeat([80, 150], 3)}
    assert "would widen the limits; give --by Fall" in run(old, both, "--column", "x").stderr


@pytest.mark.parametrize(
    ("header", "old", "new"),
    [
        ("Charge", list("ABC"), "D"),
        ("lote", [1, 2, 3], 1),
        ("партия", ["L2301", "L2307", "L2311"], "L2502"),
        ("batch", "first", "second"),
        ("Probe", np.arange(18), np.arange(100, 106)),
        ("Datum", "2021-03-04", "2025-01-09"),
        ("Bruchart", ["LGM", "LAT", "LWB"], ["LGM", "LAT"]),
        ("Breite", 25.4, [25.38, 25.41]),
        ("Dicke", [0.11, 0.12, 0.13, 0.14, 0.15, 0.16], 0.14),
        ("condition", "RTD", "rtd"),
    ],
)
def test_what_differs_by_nature_passes_in_silence(run, header, old, new):
    done = run({header: old, "x": OLD}, {header: new, "x": NEW}, "--column", "x")
    assert done.exit_code == 0
    assert "qualification" not in done.stderr


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ({"F (kN)": OLD}, {"F (kip)": NEW}, 2),
        ({"strength_ksi": OLD}, {"strength MPa": NEW}, 2),
        ({"x": OLD, "Einheit": "ksi"}, {"x (MPa)": NEW}, 2),
        ({"x (N/mm²)": OLD}, {"x [MPa]": NEW}, 0),
        ({"x": OLD}, {"x (MPa)": NEW}, 0),
    ],
)
def test_stated_units_must_agree(run, old, new, status):
    done = run(old, new)
    assert (done.exit_code, "in one unit" in done.stderr) == (status, status == 2)


def test_doubts_are_warned_of(run):
    assert "one property" in run({"tension": OLD}, {"compression": NEW}).stderr
    old, new = {"x": OLD, "t": 2 + SCATTER[:18] / 99}, {"x": NEW, "t": 1.8 + SCATTER[18:] / 99}
    assert "--thickness t" in run(old, new, "--column", "x").stderr


def test_a_harmless_difference_hides_no_other(run):
    old, new = {"Prüfer": "Meier", "Klima": "RTD"}, {"Prüfer": "Schulz", "Klima": "ETW"}
    sides = old | {"x": OLD}, new | {"x": NEW}
    said = run(*sides).stderr
    assert "'Schulz'" in said
    assert "'ETW'" in said
    assert run(*sides, *" ".join(re.findall(r"--ignore \S+", said)).split()).exit_code == 0


@pytest.mark.parametrize(
    ("old", "new", "is_warned_of"),
    [
        ({"Env": "RTD"}, {"Condition": "ETW"}, True),
        ({"temp": 23}, {"°C": 82}, True),
        ({"Env": "RTD"}, {"Condition": "rtd"}, False),
        ({"Env": "RTD"}, {"lot": "D", "plies": 14}, False),
        ({"Env": "RTD", "lab": "north"}, {"Condition": "RTD"}, False),
    ],
)
def test_a_condition_under_another_header(run, old, new, is_warned_of):
    done = run(old | {"x": OLD}, new | {"x": NEW}, "--column", "x")
    assert (done.exit_code, "one header" in done.stderr) == (0, is_warned_of)


@pytest.mark.parametrize("shift", [0, 100])
def test_batches_of_the_qualification_that_differ_are_noted(run, shift):
    done = run({"batch": list("ABC"), "x": OLD + np.repeat([-shift, 0, shift], 6)}, {"x": NEW})
    assert ("batches differ" in done.stdout) == bool(shift)
    assert "--by batch" not in done.stderr


def test_two_parts_of_one_file_may_be_chosen(run):
    both = {"set": ["old"] * 18 + ["new"] * 6, "x": [*OLD, *NEW]}
    assert run(both, both, "--qualification-where", "set=old", "--where", "set=new").exit_code == 0


def test_the_record_lists_each_specimen_as_read_and_as_compared(run, tmp_path):
    old = {"x": -OLD, "t": 2.0, "specimen": [f"Q-{i}" for i in range(18)]}
    new = {"x": -NEW, "t": 1.8, "specimen": [f"N-{i}" for i in range(6)]}
    options = ["--column", "x", "--thickness", "t", "--plies", "10", "--nominal-ply", "0.2"]
    assert "--no-magnitude" in run(old, new, *options).stderr
    assert run(old, new, *options, "--magnitude", "--report", tmp_path / "r.html").exit_code == 3
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for text in ("Q-17", "N-5", f"{-NEW[0]:g}", f"{0.9 * NEW[0]:.7g}"):
        assert f">{text}<" in page


class TestAMatrix:
    @staticmethod
    def sides(old_tests, new_tests, weak=""):
        new = np.concatenate([NEW - 80 * (name == weak) for name in new_tests])
        old = np.tile(OLD, len(old_tests))
        return {"test": list(old_tests), "x": old}, {"test": list(new_tests), "x": new}

    @pytest.mark.parametrize(
        ("old", "new", "weak", "status", "verdicts"),
        [
            ("TC", "CT", "", 0, {"T": True, "C": True}),
            ("TC", "CT", "C", 3, {"T": True, "C": False}),
            ("TC", "T", "", 2, {"T": True, "C": None}),
            ("T", "ST", "", 2, {"T": True, "S": None}),
            ("TC", "TS", "T", 3, {"T": False, "C": None, "S": None}),
        ],
    )
    def test_groups_are_matched_by_label(self, run, old, new, weak, status, verdicts):
        done = run(*self.sides(old, new, weak), "--by", "test", "--json")
        found = {name: own["passed"] for name, own in json.loads(done.stdout).items()}
        assert (done.exit_code, found) == (status, verdicts)

    def test_each_group_must_be_comparable(self, run):
        old, new = self.sides("TC", "TC")
        done = run(old | {"env": "RTD"}, new | {"env": ["RTD", "ETW"]}, "--by", "test")
        assert done.exit_code == 2
        assert "C: not judged: column 'env'" in done.stdout

    def test_a_reason_is_given_once(self, run):
        said = run(*self.sides("TCS", "T"), "--by", "test").stdout
        assert "C, S: not judged: only the qualification" in said

    def test_a_test_without_thickness_is_judged_as_measured(self, run):
        old, new = self.sides("TS", "TS")
        options = ["--by", "test", "--column", "x", "--thickness", "t", "--plies", 10]
        sides = old | {"t": ["2", ""]}, new | {"t": ["1.8", ""]}
        found = json.loads(run(*sides, *options, "--nominal-ply", 0.2, "--json").stdout)
        assert (found["T"]["passed"], found["S"]["passed"]) == (False, True)
        assert found["S"]["mean"] == approx(OLD.mean())
        assert "S: the values are as measured" in run(*sides, *options, "--nominal-ply", 0.2).stdout
        one_sided = old | {"t": 2}, sides[1]
        assert "S: not judged" in run(*one_sided, *options, "--nominal-ply", 0.2).stdout

    def test_the_chance_of_a_false_rejection_by_simulation(self, run):
        said = " ".join(run(*self.sides("ABCD", "ABCD"), "--by", "test").stdout.split())
        chance, alpha = re.search(r"tests ([\d.]+)%.*--alpha ([\d.]+)", said).groups()
        rng = np.random.default_rng(0)
        old, new = rng.normal(size=(40_000, 4, 18)), rng.normal(size=(40_000, 4, 6))
        mean, sd = old.mean(axis=2), old.std(axis=2, ddof=1)

        def rate(**options):
            k = ct.equivalency(OLD, size=6, **options)
            fails = (new.min(axis=2) < mean - k.k1 * sd) | (new.mean(axis=2) < mean - k.k2 * sd)
            return fails.any(axis=1).mean()

        assert rate() == approx(float(chance) / 100, abs=0.007)
        assert rate(alpha=float(alpha), two_sample=True) == approx(0.05, abs=0.004)
