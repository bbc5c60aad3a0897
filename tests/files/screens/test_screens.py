"""The warnings about suspect values and unused columns."""

import numpy as np
import pytest

import censtat as ct
from clean_files import complaints
from lab_files import LIVES, TWELVE, lives, outcome, table, traces, with_column

TWO_TESTS = [round(x + 9 * (i % 2) + i / 100, 2) for i, x in enumerate(TWELVE * 2)]
AGES = [0, 52000, 0, 91000, 30000, 0, 120000, 64000, 0, 7000]


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        (lives("y,tulos", "{},murtui", "{},kesti"), "'tulos'.*('kesti'|separates)"),
        (lives("y,備考", "{},", "{},未破断", (200000, 200000)), "'未破断' beside the highest"),
        (lives("y,uwagi", "{},", "{},przerwano", [200000]), "'przerwano' beside the highest"),
        (traces("y,merknad", "{},", "{},spor"), "'spor' beside a few repeated.*censoring='left'"),
        (lives("y,note", "{},", '{},"stopped, did not fail yet"', [170000]), "taken as exact"),
        (with_column("Status,hours", ["ehjä", "rikki"] * 6), "understood"),
        (with_column("qualifier,y", ["", "", "H"] * 4), "'H', which isn't understood"),
        (with_column("k,y", [0, 0, 1, 2, 0, 0] * 2), "looks like codes"),
        (with_column("k,y", ["", "", "*"] * 4), "looks like codes"),
        (with_column("kpl,y", [1, 1, 14, 1, 2, 30] * 2), "looks like counts.*count='kpl'"),
        (with_column("人数,y", [2, 7, 19, 11, 4], [10, 20, 30, 40, 50]), "looks like counts"),
        (with_column("alku,hours", AGES, LIVES), "'alku'.*ages at entry"),
        (with_column("koe,y", ["veto", "puristus"] * 12, TWO_TESTS), "separates.*by='koe'"),
        (with_column("T,y", [23, 80] * 12, TWO_TESTS), "separates.*where='T=23'"),
        (with_column("analyte,y", ["Cu", "Zn"] * 6), "names several things"),
        (with_column("yksikkö,y", ["MPa", "ksi", "MPa"] * 4), r"several units \(MPa, ksi\)"),
        (with_column("ед.,y", ["мг/л", "мкг/л"] * 6), "several units"),
        (traces("y (mg/L),LOD (µg/L)", "{0},5", "ND,5"), "limits are in µg/L"),
        (with_column("Lot size,Quantity,y", ["7,500", "8,750"] * 6), "not taken for counts"),
        (with_column("Shift,y", "FS" * 6), "on its letters alone"),
        (traces("zinc,qual,y (mg/L)", "{},,{}", "{},U,{}"), "its neighbour 'zinc' alone"),
        (traces("a,qual,y", "{},,{}", "{},U,{}"), "fits 'a' better"),
        (traces("y,huom", "{},", ",alle rajan"), "'alle rajan' in row 3"),
        (
            with_column("id,y", [f"{'LT' if i % 2 else 'LC'}-{i}" for i in range(24)], TWO_TESTS),
            "kinds",
        ),
        (
            with_column("T,y", [23 + 97 * (i % 2) + i / 10 for i in range(24)], TWO_TESTS),
            "from 120",
        ),
        (
            table("y", [f"{x * (6.9 if i > 7 else 1):.1f}" for i, x in enumerate(TWELVE)]),
            "two clusters",
        ),
        (lives("y,nota", "{},", "{0},parada {0}", (2e5, 2.1e5, 2.2e5)), "beside the highest"),
        (with_column("Failure mode,hours", ["gear", "seal", ""] * 4), "names no failure"),
        (traces("y,RL", "{0},0.1", "{0},{0}"), "equals its limit"),
        (with_column("start,hours", [1, 2] * 6), "ages at entry"),
        (traces("y", "{}", "<0"), "limit of 0.* row 3"),
        (traces("y,LOD", "{},0", "ND,0"), "limit of 0 in row 3"),
    ],
)
def test_what_is_left_over_is_screened(text, finding, write):
    column = "hours" if "hours" in text else "y"
    with pytest.warns(ct.CenstatWarning, match=finding):
        ct.read(write(text)).sample(column)


def test_bounds_that_may_be_entry_and_exit_draw_a_warning(write):
    rows = [f"{age},{life},{int(life > 165000)}" for age, life in zip(AGES, LIVES, strict=True)]
    path = write(table("start,end,event", rows))
    assert "ages at entry" in outcome(path)[1]
    assert outcome(path, lower="start", upper="end")[1] == ""


def test_screens_look_within_groups(write):
    rows = [
        f"{g},{u},{x * scale}"
        for g, u, scale in (("a", "kN", 1), ("b", "lbf", 225))
        for x in TWELVE
    ]
    path = write(table("g,unit,y", rows))
    assert "several units" in outcome(path)[1]
    sample, warned = outcome(path, by="g")
    assert warned == ""
    assert ct.fit_many(sample)["mu"] == pytest.approx(np.mean(TWELVE) * np.array([1, 225]))
    with pytest.raises(ct.InputError, match="merged"):
        ct.fit(sample)


def test_a_column_that_only_numbers_the_rows_draws_a_warning(write):
    rows = [f"{i},{x} MPa" for i, x in enumerate(TWELVE, 1)]
    assert "only numbers the rows" in outcome(write(table("Näyte,lujuus", rows)))[1]


def test_fewer_than_one_clean_file_in_a_hundred_draws_a_warning(tmp_path):
    assert len(complaints(200, 0, tmp_path / "clean.csv")) < 2


@pytest.mark.slow
def test_clean_files_draw_a_warning_no_more_often_than_the_manual_says(tmp_path):
    n_files, stated = 4000, 0.003
    rate = len(complaints(n_files, 0, tmp_path / "clean.csv")) / n_files
    assert rate <= stated + 3 * np.sqrt(stated * (1 - stated) / n_files)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,result\n1.5,Fail\n2.5,Pass", "'result' was not used"),
        (
            "x,comment\n" + "1.5,ok\n" * 2 + "2.5,ok\n3,ok\n4,ok\n9,run-out",
            "'comment' was not used",
        ),
        ("x,units\n1.5,mg/L\n800,ug/L", "several units"),
        ("id,x\nA,\nB,1.5\nC,2.5", "1 empty cell"),
    ],
)
def test_what_was_passed_over_but_may_matter_is_a_warning(text, message, write):
    with pytest.warns(ct.CenstatWarning, match=message):
        ct.read(write(text)).sample()


def test_a_pile_up_is_a_warning(write):
    with pytest.warns(ct.CenstatWarning, match="107 of 125.*right=10$"):
        ct.read(ct.datasets.path("glue_bond")).sample()
