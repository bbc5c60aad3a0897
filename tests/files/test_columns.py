"""Which column is which, and what is said of those that are left over."""

import numpy as np
import pytest

import censtat as ct
from clean_files import complaints
from lab_files import LIVES, TWELVE, kinds, lives, outcome, table, traces

NON_DETECTS, RUN_OUTS, COMPLETE = (7, 5, 0, 0), (10, 0, 2, 0), (12, 0, 0, 0)
INF = np.inf


def with_column(header, cells, values=TWELVE):
    return table(header, [f"{a},{b}" for a, b in zip(cells, values, strict=True)])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (traces("Cu,q", "{},H", "{},UJ"), {"censored": "q=U,UJ"}, NON_DETECTS),
        (traces("Cu,q", "{},E", "{},<="), {"censored": "q=<="}, NON_DETECTS),
        (traces("Cu,q", "{},", "{},<"), {"censored": "q=<", "censoring": "right"}, NON_DETECTS),
        (
            traces("Cu,q", "{},ok", '{},"trace, faint"'),
            {"censored": "q=trace, faint", "censoring": "left"},
            NON_DETECTS,
        ),
        (traces("Cu,D_Cu,Na,D_Na", "{},1,{},1", "{},0,{},1"), {"column": "Cu"}, NON_DETECTS),
        (traces("Cu,D_Cu,Na,D_Na", "{},1,{},1", "{},0,{},1"), {"column": "Na"}, COMPLETE),
        (traces("Cu result,Cu flag,Na result", "{},,{}", "{},U,{}"), {"column": 3}, COMPLETE),
        (traces("cu,cucen,na", "{},0,{}", "{},1,{}"), {"column": "na"}, COMPLETE),
        (traces("TCE80,Cens80,TCE81", "{},0,{}", "{},1,{}"), {"column": "TCE81"}, COMPLETE),
        (traces("a,qual,b,qual", "{},,{},J", "{},U,{},"), {"column": "a"}, NON_DETECTS),
        (traces("a,qual,b,qual", "{},,{},J", "{},U,{},"), {"column": "b"}, COMPLETE),
        (traces("Cu,Cu_LOD,Na_LOD", "{0},9,9", "ND,{0},9"), {}, NON_DETECTS),
        (traces("Wert,Hinweis", "{},", "{},unter Bestimmungsgrenze"), {}, NON_DETECTS),
        (traces("valeur,remarque", "{},", "{},Inférieur au seuil"), {}, NON_DETECTS),
        (traces("Status,x", "Approved,{}", "Approved,<{}"), {}, NON_DETECTS),
        (traces("State,x", "Iowa,{1}", "Utah,{1}"), {}, COMPLETE),
        (lives("Test temp,Test status,N", "23,F,{}", "23,S,{}"), {"column": "N"}, RUN_OUTS),
        (lives("C,censored,N", "23,0,{}", "23,1,{}"), {"column": "N"}, RUN_OUTS),
        (lives("N,code", "{},F", "{},U"), {"censored": "code=U"}, RUN_OUTS),
        (lives("N,issue", "{},rompu", "{},non rompu"), {}, RUN_OUTS),
        (lives("freq [Hz],N,runout", "20,{},0", "20,{},1"), {}, RUN_OUTS),
        ("t,status,qty\n90,F,1\n40,F,1\n300,S,40\n70,F,2", {}, (4, 0, 40, 0)),
        (with_column("Season,Chloride", "FS" * 6), {}, COMPLETE),
        (with_column("A,y", "+-" * 6), {}, COMPLETE),
        (with_column("Pattern,y", ["+--", "-+-", "---"] * 4), {}, COMPLETE),
        (with_column("Fraction,Zinc", ["Suspended", "Dissolved"] * 6), {}, COMPLETE),
        (traces("Pb,Non-detect", "{},0", "{},1"), {}, NON_DETECTS),
        (traces("Pb,<LOQ", "{},0", "{},1"), {}, NON_DETECTS),
        ("Time Left,Time Right\n1,2\n2,4\n4,", {}, (0, 0, 1, 2)),
        (
            "Number In State,Last Inspected,State F or S,State End Time\n"
            "2,0,F,100\n3,100,F,200\n10,200,S,200",
            {},
            (0, 0, 10, 5),
        ),
        ("x,frequency\n1,4\n2,9\n3,6\n4,2", {"column": "x"}, (21, 0, 0, 0)),
    ],
)
def test_roles_with_evidence_are_taken_in_silence(text, options, expected, write):
    sample, warned = outcome(write(text), **options)
    assert (kinds(sample), warned) == (expected, "")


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
    with pytest.raises(ct.InputError, match=f"{sign}.*--censoring left"):
        ct.read(write(text)).sample()
    assert ct.read(write(text)).sample(censoring="left").n_left > 0


def test_a_bare_censored_with_no_sign_stays_right_with_a_warning(write):
    sample, warned = outcome(write(mixed("y,censored")))
    assert (sample.n_right, "--censoring" in warned) == (3, True)


TWO_TESTS = [round(x + 9 * (i % 2) + i / 100, 2) for i, x in enumerate(TWELVE * 2)]
AGES = [0, 52000, 0, 91000, 30000, 0, 120000, 64000, 0, 7000]


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        (lives("y,tulos", "{},murtui", "{},kesti"), "'tulos'.*('kesti'|separates)"),
        (lives("y,備考", "{},", "{},未破断", (200000, 200000)), "'未破断' beside the highest"),
        (lives("y,uwagi", "{},", "{},przerwano", [200000]), "'przerwano' beside the highest"),
        (traces("y,merknad", "{},", "{},spor"), "'spor' beside a few repeated.*--censoring left"),
        (lives("y,note", "{},", '{},"stopped, did not fail yet"', [170000]), "taken as exact"),
        (with_column("Status,hours", ["ehjä", "rikki"] * 6), "understood"),
        (with_column("qualifier,y", ["", "", "H"] * 4), "'H', which isn't understood"),
        (with_column("k,y", [0, 0, 1, 2, 0, 0] * 2), "looks like codes"),
        (with_column("k,y", ["", "", "*"] * 4), "looks like codes"),
        (with_column("kpl,y", [1, 1, 14, 1, 2, 30] * 2), "looks like counts.*--count kpl"),
        (with_column("人数,y", [2, 7, 19, 11, 4], [10, 20, 30, 40, 50]), "looks like counts"),
        (with_column("alku,hours", AGES, LIVES), "'alku'.*ages at entry"),
        (with_column("koe,y", ["veto", "puristus"] * 12, TWO_TESTS), "separates.*--by koe"),
        (with_column("T,y", [23, 80] * 12, TWO_TESTS), "separates.*--where T=23"),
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


def test_bounds_that_may_be_entry_and_exit_are_doubted(write):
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


def test_a_flag_far_down_a_long_file_is_found(write):
    rows = [f"{100 + i % 977}," for i in range(8000)] + ["2000,run-out"]
    assert ct.read(write(table("y,remark", rows))).sample().n_right == 1


def test_a_column_that_only_numbers_the_rows_is_doubted(write):
    rows = [f"{i},{x} MPa" for i, x in enumerate(TWELVE, 1)]
    assert "only numbers the rows" in outcome(write(table("Näyte,lujuus", rows)))[1]


def test_fewer_than_one_clean_file_in_a_hundred_draws_a_warning(tmp_path):
    assert len(complaints(800, 0, tmp_path / "clean.csv")) < 8
