"""What the stored formats refuse, and which subgroups they know again."""

import json
import zlib
from pathlib import Path

import numpy as np
import pytest

import censtat as ct
from censtat.charts import storage
from censtat.charts.limits import checkpoint
from censtat.charts.plant import store

STORED = Path(__file__).parents[1] / "stored"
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


def test_a_batch_with_a_wrong_checksum_is_left_out(tmp_path):
    journal = checkpoint.Checkpoint(tmp_path / "journal", {})
    journal.add(0, np.ones(6))
    body = (tmp_path / "journal").read_bytes().splitlines()[-1].rpartition(b" ")[0]
    with (tmp_path / "journal").open("ab") as file:
        file.write(b"\n1%s %08x" % (body, zlib.crc32(body)))
    assert [start for start, _ in journal.batches()] == [0]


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
    assert ct.load_chart(tmp_path / "chart").sizes == {1: 2}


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
