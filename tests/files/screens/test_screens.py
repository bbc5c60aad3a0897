"""The warnings about suspect values and unused columns."""

import re

import numpy as np
import pytest

import censtat as ct
from lab_files import LIVES, TWELVE, kinds, lives, outcome, table, traces, with_column

TWO_TESTS = [round(x + 9 * (i % 2) + i / 100, 2) for i, x in enumerate(TWELVE * 2)]
AGES = [0, 52000, 0, 91000, 30000, 0, 120000, 64000, 0, 7000]


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        (lives("y,tulos", "{},murtui", "{},kesti"), "'tulos'.*('kesti'|separates)"),
        (lives("y,備考", "{},", "{},未破断", (200000, 200000)), "'未破断' beside the highest"),
        (lives("y,uwagi", "{},", "{},przerwano", [200000]), "'przerwano' beside the highest"),
        (traces("y,merknad", "{},", "{},spor"), "'spor' beside a few repeated.*spor=left"),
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
        (traces("zinc,qual,y (mg/L)", "{},,{}", "{},U,{}"), "its neighbour 'zinc' alone"),
        (traces("a,qual,y", "{},,{}", "{},U,{}"), "fits 'a' better"),
        (traces("y,huom", "{},", ",alle rajan"), "'alle rajan' in row 3"),
        (
            with_column("id,y", [f"{'LT' if i % 2 else 'LC'}-{i}" for i in range(24)], TWO_TESTS),
            "kinds",
        ),
        (with_column("rikki,hours", [1, 2, 1, 4, 3, 1, 2, 1, 2, 3], sorted(LIVES)), "like counts"),
        (with_column("ehjät,y", [50, 50, 62, *[""] * 9]), "'ehjät'.*didn't fail"),
        (with_column("Suspensions,hours", [0, 4, 0, 7] * 3), "'Suspensions'.*didn't fail"),
        (with_column("alku,hours", [0, 90000] * 5, LIVES), "'alku'.*ages at entry"),
        (with_column("RightTrunc,hours", [300000] * 10, LIVES), "speaks of truncation"),
        (
            table("y", [f"{x * (6.9 if i > 7 else 1):.1f}" for i, x in enumerate(TWELVE)]),
            "two clusters",
        ),
        (lives("y,nota", "{},", "{0},parada {0}", (2e5, 2.1e5, 2.2e5)), "beside the highest"),
        (with_column("Failure mode,hours", ["gear", "seal", ""] * 4), "names no failure"),
        (traces("y,RL", "{0},0.1", "{0},{0}"), "equals its limit"),
        (with_column("start,hours", [1, 2] * 6), "ages at entry"),
        (with_column("ageentry,hours", [1, 2] * 6), "ages at entry"),
        (with_column("fail,hours", [5, 16, 12, 18, 2], [186, 606, 902, 1077, 1209]), "like counts"),
        (with_column("failed,hours", [0, 4, 2, 7, 5, 9], [4, 10, 14, 18, 22, 26]), "like counts"),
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


def test_one_under_cens_may_be_a_failure(write):
    path = write(lives("hours,cens", "{},1", "{},0"))
    assert "censored='cens' to confirm, or failed='cens'" in outcome(path)[1]
    for option, n_right in {"failed": 2, "censored": 10}.items():
        sample, warned = outcome(path, **{option: "cens"})
        assert (sample.n_right, warned) == (n_right, "")
    assert outcome(write(lives("hours,censored", "{},0", "{},1")))[1] == ""


def test_codes_that_share_the_number_of_the_values_are_named_in_a_wide_table(write):
    rng = np.random.default_rng(2)
    rows = [
        ",".join(map(str, [round(life, 1), *rng.integers(2, size=6)]))
        for life in 900 * rng.weibull(1.5, 30)
    ]
    assert "'d2' was not used" in outcome(write(table("t2,a,b,c,d1,d2,e", rows)), column="t2")[1]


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


@pytest.mark.parametrize(
    "text",
    [
        with_column("coated,strength", [0, 1, 1, 0, 1, 1, 1, 0, 1, 1, 0, 1]),
        with_column("coated,hours", [0, 1] * 6),
        with_column("first crack,hours", [life - 900 for life in LIVES], LIVES),
        with_column("zeroed,hours", [0, 0, *LIVES[2:]], LIVES),
        with_column("spray,y", "ABCDEF" * 2),
        with_column("width,y", [round(x) for x in TWO_TESTS], TWO_TESTS),
        with_column("as reported,y", [f"{x} mm" for x in TWELVE * 3], TWELVE * 3),
    ],
)
def test_a_factor_a_covariate_or_a_copy_draws_no_warning(text, write):
    assert outcome(write(text), column=text.split("\n")[0].split(",")[1])[1] == ""


def test_a_wide_table_draws_one_warning_of_each_tier(write):
    rng, rows = np.random.default_rng(1), []
    for row in range(80):
        site, lasted = row % 2, row % 10 == 3
        value = 100 + row if lasted else round(rng.normal(40 + 30 * site, 2), 2)
        like_the_site = ["ab"[site ^ (rng.random() < 0.15)] for _ in range(30)]
        cells = [*like_the_site, ["itä", "länsi"][site], "kesti" if lasted else "", value]
        rows.append(",".join(map(str, cells)))
    header = ",".join([*(f"tieto{i}" for i in range(30)), "paikka", "huom", "y"])
    first, second = outcome(write(table(header, rows)), column="y")[1].splitlines()
    assert first.startswith("column 'huom'")
    assert second.startswith("column 'paikka'")
    assert not re.search("flag=|censor", second)


def test_advice_gives_every_word_its_meaning(write):
    notes = ["", "kuva", "", "", "not detected", "", "", "run-out", "", "", "kuva", "uusi"]
    path = write(with_column("huom,y", [note or "ok" for note in notes]))
    advice = re.search("flag='(.*?)'", outcome(path)[1])[1]
    assert advice == "huom:ok=exact,kuva=exact,not detected=left,run-out=right,uusi=exact"
    assert kinds(outcome(path, flag=advice)[0]) == (10, 1, 1, 0)


@pytest.mark.parametrize(
    ("cells", "n_kept"),
    [(["ksi"] * 2 + ["MPa"] * 8 + ["mpa"] * 2, 10), (["ksi"] * 2 + ["MPa"] * 7 + [""] * 3, 10)],
)
def test_advice_for_mixed_units_keeps_the_commonest(cells, n_kept, write):
    path = write(with_column("unit,y", cells))
    sample, warned = outcome(path, where=re.search("where='(.*?)'", outcome(path)[1])[1])
    assert (sample.n, warned) == (n_kept, "")


def _stopped(rng, lives):
    return np.minimum(lives, np.quantile(lives, 0.75)), lives > np.quantile(lives, 0.75)


def _withdrawn(rng, lives):
    ends = 2 * rng.permutation(lives)
    return np.minimum(lives, ends), lives > ends


def _undetected(rng, levels):
    limits = rng.choice(np.quantile(levels, [0.2, 0.5]), len(levels))
    return np.maximum(levels, limits), levels < limits


@pytest.mark.parametrize(
    ("censor", "measured", "censored"),
    [
        (_stopped, "murtui", "kesti"),
        (_stopped, "", "未破断"),
        (_stopped, "2", "1"),
        (_undetected, "mitattu", "alle"),
        (_undetected, "", "spor"),
        (_withdrawn, "1", "0"),
        (_withdrawn, "", "*"),
    ],
)
def test_a_flag_in_an_unknown_language_is_caught(censor, measured, censored, write):
    rng, n_caught = np.random.default_rng(2), 0
    for _ in range(20):
        values, marked = censor(rng, 900 * rng.weibull(1.5, 30))
        rows = [
            f"{rng.choice(['AB', 'KL'])},{value:.1f},{censored if mark else measured}"
            for value, mark in zip(values, marked, strict=True)
        ]
        warned = outcome(write(table("tekijä,arvo,tila", rows)), column="arvo")[1]
        n_caught += "flag='tila:" in warned
    assert n_caught >= 18


def test_labels_that_are_unrelated_to_the_values_seldom_draw_a_warning(write):
    rng, n_warned = np.random.default_rng(3), 0
    for _ in range(100):
        n = rng.choice([8, 18, 60])
        columns = [rng.choice(texts, n) for texts in (list("XYZ"), ["M1", "M2"], ["", "", "photo"])]
        columns.append(rng.lognormal(5, rng.uniform(0.05, 1.5), n).round(1))
        rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
        n_warned += bool(outcome(write(table("rig,machine,notes,y", rows)), column="y")[1])
    assert n_warned <= 2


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


@pytest.mark.parametrize(
    ("column", "modes", "is_warned_of"),
    [
        ("strength", ["LAT", "LGM"] * 3 + [""] * 6, False),
        ("strength", ["LAT", "LGM"] * 2 + ["LAT"] + [""] * 7, True),
        ("cycles", ["LAT", "LGM"] * 3 + [""] * 6, True),
    ],
)
def test_a_test_of_strength_may_have_kept_no_failure_modes(column, modes, is_warned_of, write):
    rows = map("{},{},{}".format, "a" * 6 + "b" * 6, modes, TWELVE)
    _, warned = outcome(write(table(f"test,failure mode,{column}", list(rows))), by="test")
    assert ("names no failure" in warned) == is_warned_of
