"""What the stored formats refuse, and which subgroups they know again."""

import json
from pathlib import Path

import numpy as np
import pytest

import censtat as ct
from censtat.charts import storage
from censtat.charts.limits import checkpoint
from censtat.charts.plant import store

STORED = Path(__file__).parents[1] / "stored"
GLUE = ct.datasets.glue_bond()["strength"].reshape(25, 5)
KNOWN = {"mu": 10, "sigma": 1}
SETUP = [[9.0, 11.0], [9.5, 10.0], [10.0, 10.5], [9.0, 10.0]]


def altered(chart, write, change):
    chart.save(path := write(""))
    stored = json.loads(path.read_text(encoding="utf-8"))
    change(stored)
    return ct.load_chart(write(json.dumps(stored)))


@pytest.mark.parametrize(
    ("name", "module"), [("chart", storage), ("checkpoint", checkpoint), ("plant", store)]
)
def test_every_version_has_a_fixture(name, module):
    versions = {int(path.stem.split("-")[1]) for path in STORED.glob(f"{name}-*")}
    assert versions == set(range(1, module.VERSION + 1))


@pytest.mark.parametrize(
    ("make", "change", "message"),
    [
        (ct.cev_chart, lambda stored: stored.update(version=0), "its version is 0"),
        (ct.cev_chart, lambda stored: stored.update(version="2"), "its version is '2'"),
        (ct.cev_chart, lambda stored: stored["limits"].update(xbar_lower=[11.5]), "wrong side"),
        (ct.cev_chart, lambda stored: stored["limits"].update(xbar_upper=[7.5]), "wrong side"),
        (ct.cev_chart, lambda stored: stored["limits"].update(s_upper=[0]), "wrong side"),
        (ct.cev_cusum, lambda stored: stored.update(state=3), "state doesn't match"),
    ],
)
def test_an_altered_chart_is_refused(make, change, message, write):
    with pytest.raises(ct.InputError, match=message):
        altered(make(SETUP, **KNOWN), write, change)


def test_single_values_and_any_label_are_saved_as_they_are(tmp_path):
    ct.cev_ewma([9.0, 10.0], subgroup=["früh", "spät"], **KNOWN).save(tmp_path / "chart")
    assert "früh" in (tmp_path / "chart").read_text(encoding="utf-8")
    assert ct.load_chart(tmp_path / "chart").calibrated_sizes == {1: 2}


@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
@pytest.mark.parametrize(
    ("values", "is_a_repeat"),
    [
        ([9, 11], True),
        ([9.1, 11.1], False),
        ([9.2, 10.8], False),
        ([10 - 2**0.5, 10, 10 + 2**0.5], False),
    ],
)
def test_without_a_fingerprint_a_subgroup_is_known_by_its_statistics(values, is_a_repeat, write):
    days = np.repeat([f"2024-03-0{day}" for day in (1, 2, 3, 4)], 2)
    chart = ct.cev_chart(np.ravel(SETUP), days, **KNOWN)
    old = altered(chart, write, lambda stored: stored.update(fingerprints=[0] * 4))
    assert old.monitor(values, [days[0]] * len(values)).points.n_rows == (0 if is_a_repeat else 1)


@pytest.mark.filterwarnings("ignore::censtat.CenstatWarning")
@pytest.mark.parametrize(
    ("labels", "n_same", "n_charted"),
    [
        ([1, 2, 3, 4], 2, 2),
        ([1, 2, 3, 4], 1, 4),
        ([f"2024-03-0{day}" for day in (1, 2, 3, 4)], 1, 3),
    ],
)
def test_numbers_are_repeats_if_half_agree_and_dates_always(labels, n_same, n_charted):
    subgroups, again = np.repeat(labels, 2), np.array(SETUP)
    again[n_same:] += 0.25
    chart = ct.cev_chart(np.ravel(SETUP), subgroups, **KNOWN)
    assert chart.monitor(again.ravel(), subgroups).points.n_rows == n_charted


@pytest.mark.filterwarnings("ignore:the setup (sample is thin|period was not stable)")
@pytest.mark.filterwarnings("ignore:this chart was calibrated for")
@pytest.mark.parametrize("make", [ct.cev_chart, ct.cev_ewma, ct.cev_cusum])
@pytest.mark.parametrize(
    "design", [{"right": 10, "dist": "weibull"}, {"right": 10, "guarantee": 0.8}]
)
def test_a_saved_chart_is_the_same_chart(make, design, tmp_path):
    chart = make(GLUE, exclude=[1], **design).monitor([9, 8.5, 7, 10], ["a", "a", "b", "b"])
    chart.save(tmp_path / "chart.json")
    loaded, new = ct.load_chart(tmp_path / "chart.json"), [[9, 8.2, 10], [8.1]]
    assert loaded.to_dict() == chart.to_dict()
    assert loaded.monitor(new).to_dict() == chart.monitor(new).to_dict()


@pytest.mark.parametrize("path", sorted(STORED.glob("chart-*.json")), ids=lambda path: path.stem)
def test_stored_charts_open_whole(path):
    stored, opened = json.loads(path.read_text(encoding="utf-8")), ct.load_chart(path).to_dict()
    for name in set(opened) & set(stored) - {"weight", "censored", "guarantee", "phases"}:
        assert opened[name] == stored[name]


def test_stored_limits_are_never_recalibrated(write):
    stored = json.loads((STORED / "chart-1-shewhart.json").read_text(encoding="utf-8"))
    stored["limits"]["s_upper"][-1] = 1.25
    assert ct.load_chart(write(json.dumps(stored))).limits(5).s_upper == 1.25


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "newer.*upgrade"),
        ({"format": "other"}, "not a censtat chart"),
        ({"sigma": -1}, "damaged: sigma"),
        ({"mu": 3}, "damaged: its weight"),
        ({"limits": {}}, "damaged: 'n' is missing"),
        ({"points": 5}, "damaged"),
        (None, "damaged"),
    ],
)
def test_a_damaged_chart_is_refused(change, message, write):
    text = (STORED / "chart-1-shewhart.json").read_text(encoding="utf-8")
    with pytest.raises(ct.InputError, match=message):
        ct.load_chart(write(json.dumps(json.loads(text) | change) if change else text[:-50]))
