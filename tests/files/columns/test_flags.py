"""Columns that say which values are censored, and on which side."""

import numpy as np
import pytest

import censtat as ct
from lab_files import TWELVE, bounds, kinds, outcome, table, traces

INF = np.inf


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to,status\n0,10,F\n10,20,F\n10,20,S", [(0, 10), (10, 20), (20, INF)]),
        ("lower,upper,failed\n0,10,1\n10,20,0\n5,,0", [(0, 10), (20, INF), (5, INF)]),
        ("lower,upper,censored\n0,10,0\n10,20,0\n10,20,1", [(0, 10), (10, 20), (20, INF)]),
        ("lower,upper,censored\n5,5,0\n10,20,1\n30,,1", [(5, 5), (10, 20), (30, INF)]),
        ("lo,hi,art\n1,1,left\n1,2,interval\n3,3,right", [(-INF, 1), (1, 2), (3, INF)]),
        ("lo,hi,type\n1,1,Left\n3,3,Right", [(-INF, 1), (3, INF)]),
        ("start,end,event\n4,,1\n2,3,1\n9,,0", [(4, 4), (2, 3), (9, INF)]),
    ],
)
def test_a_flag_beside_bounds_is_obeyed(text, expected, write):
    sample = ct.read(write(text)).sample()
    assert list(zip(sample.lower, sample.upper, strict=True)) == expected


MIXED = [(3.1, 0), (4.5, 1), (2.2, 0), (1.4, 0), (3.9, 1), (5.2, 0), (2.8, 1), (6.0, 0)]


def mixed(header, more=""):
    return table(header, [f"{x},{flag}{more}" for x, flag in MIXED])


@pytest.mark.parametrize("header", ["hours", "Lebensdauer", "Force (kN)", "наработка", "寿命"])
def test_censored_lives_and_loads_are_survivors(header, write):
    assert kinds(ct.read(write(mixed(f"{header},censored"))).sample()) == (5, 0, 3, 0)


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        (mixed("y (µg/kg),censored"), "concentrations"),
        (mixed("y,censored,unit", ",ppb"), "concentrations"),
        (mixed("viral load,censored"), "concentrations"),
        (mixed("y,censored,LOQ", ",1"), "limits"),
        (table("load,censored", [*(f"{x},0" for x in TWELVE), *["5,1"] * 4]), "bottom"),
        (traces("y,Zensiert", "{},nein", "{},ja"), "few shared levels"),
    ],
)
def test_signs_of_non_detects_stop_a_bare_censored(text, sign, write):
    with pytest.raises(ct.InputError, match=f"{sign}.*censoring='left'"):
        ct.read(write(text)).sample()
    assert ct.read(write(text)).sample(censoring="left").n_left > 0


def test_a_bare_censored_with_no_sign_stays_right_with_a_warning(write):
    sample, warned = outcome(write(mixed("y,censored")))
    assert (sample.n_right, "censoring=" in warned) == (3, True)


def test_a_flag_far_down_a_long_file_is_found(write):
    rows = [f"{100 + i % 977}," for i in range(8000)] + ["2000,run-out"]
    assert ct.read(write(table("y,remark", rows))).sample().n_right == 1


def test_labels_are_not_taken_for_flags(write):
    assert ct.read(write("batch,x\nF,1.5\nF,2\nS,3\nS,4")).sample().scheme == "complete"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,lt\n3.2,NA\n0.5,<\n1.4,NA\n2.2,NA\n4.1,NA", (4, 1, 0, 0)),
        ("x,runout\n3.2,NA\n5,1\n1.4,NA", (2, 0, 1, 0)),
        ("x,mode,event\n6,Seal,Failure\n7,Censored,Censored\n8,Rod,Failure", (2, 0, 1, 0)),
        ("x,status,runout\n6,1,no\n7,2,yes\n8,1,no", (2, 0, 1, 0)),
        ("x,qual,censored\n1,U,1\n7,,0\n8,J,0", (2, 1, 0, 0)),
        ("y,status\n1,Censored\n1,Censored\n7,Failed\n8,Failed", (2, 0, 2, 0)),
        ("lower,upper,celsius\n2,4,150\n4,,150\n1,2,175\n2,4,175", (0, 0, 1, 3)),
        ('x\n"[168,500]"\n"(500,750]"\n>750', (0, 0, 1, 2)),
    ],
)
def test_what_has_one_reading_is_not_refused(text, expected, write):
    assert kinds(ct.read(write(text)).sample()) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,qual,remark\n1,U,ND\n2,,ND\n8,,", "row 3.* disagrees with 'ND' in column 'remark'"),
        ("zinc,zinc_qual,remark\n1,U,ND\n2,,ND\n8,,", "ignore='zinc_qual' or ignore='remark'"),
        ("x,failed,runout\n6,1,no\n7,1,yes", "disagrees"),
        ("x,status,runout\n6,1,no\n7,1,yes\n8,2,no", "has '1';"),
        ("x,status\n6,F\n7,S\n8,lost\n9,held", "has 'lost', 'held';"),
        ("x,failed\n6,1\n7,0\n8,NA", "has 'NA';"),
        ("hours,Failed/Censored\n6,1\n7,0\n8,1", "has '1', '0'"),
        ("x,shift\n6,F\n5,S\n8,F\n7,S", "only its letters"),
        ("lower,upper,x,censored\n1,9,5,0\n1,9,5,0\n1,9,6,1\n1,9,6,1", "could be the values"),
        ('x\n"[168,500]"\n"1,500"', "row 3.* could be 1500"),
    ],
)
def test_doubt_stops_the_reading(text, message, write):
    with pytest.raises(ct.InputError, match=message):
        ct.read(write(text)).sample()


@pytest.mark.parametrize(("side", "expected"), [("left", (-INF, 2)), ("right", (2, INF))])
def test_a_blank_is_beyond_the_limit_on_request(side, expected, write):
    sheet = ct.read(write("id,x\na,\nb,3\nc,NA\nd,4\ne,"))
    sample = sheet.sample(blank=side, limit=2, missing="NA")
    assert bounds(sample) == [expected, (3, 3), (4, 4), expected]
    with pytest.raises(ct.InputError, match="give its level"):
        sheet.sample(blank=side, missing="NA")


def test_empty_lines_are_not_lost_in_silence_as_blanks(write):
    with pytest.raises(ct.InputError, match="an empty line is no row"):
        ct.read(write("x\n3\n\n4\n5\n")).sample(blank="left", limit=2)
