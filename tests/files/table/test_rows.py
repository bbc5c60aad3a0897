"""Which rows are data."""

import re

import numpy as np
import pytest

import censtat as ct
from lab_files import TWELVE, named, outcome, table

MEAN, SD = np.mean(TWELVE), np.std(TWELVE, ddof=1)


def per_batch(label, name=lambda batch, i: f"{batch}{i}"):
    rows = []
    for batch, values in zip("ABC", np.reshape(TWELVE, (3, 4)), strict=True):
        rows += [f"{name(batch, i)},{x}" for i, x in enumerate(values)]
        rows.append(f"{label},{values.mean():.2f}")
    return table("id,x", rows)


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (named("id,x", f"Mean,{MEAN:.1f}"), 14),
        (named("id,x", "Average,42.35"), 14),
        (named("id,x", f"Keskiarvo,{MEAN:.1f}", f"Hajonta,{SD:.2f}", "Pienin,39.7"), 16),
        (named("id,x", f"Σ,{sum(TWELVE):.1f}"), 14),
        (named("id,x", f",{MEAN:.2f}", f",{SD:.2f}"), 15),
        (named("id,x", "Minimum,39.7", "Maximum,45.1"), 15),
        (named("id,x", f"Mean,{MEAN:.1f}", "B-basis,38.5"), 15),
        (table("x", [*map(str, TWELVE), f"{MEAN:.2f}", f"{SD:.3f}"]), 15),
        (per_batch("Ortalama"), 11),
        (per_batch("Átlag", lambda batch, _: batch), 16),
        (per_batch("Mean", lambda _, i: "abcd"[i]), 6),
        (per_batch("A,Mean", lambda batch, i: f"{batch},{i + 1}").replace("id", "lot,No"), 6),
        (named("id,x", "# A12,12.5"), 14),
        (named("id,x", "// A12,12.5, broke in the grip, twice"), 14),
        (table("x", [*map(str, TWELVE), "# 12.5"]), 14),
    ],
)
def test_rows_that_are_certainly_no_data_are_left_out_and_named(text, row, write):
    sample, warned = outcome(write(text))
    assert list(sample.lower) == TWELVE
    assert "left out" in warned
    assert f"row {row} " in warned


@pytest.mark.parametrize(
    "text",
    [
        named().replace("A6", "# the next day\nA6"),
        named().replace("A6", "id,x\nA6"),
        named("id,x", "", "Tested at room temperature"),
        named().replace("A6", "\nA6"),
        named().replace("A6", "A6-retest"),
        named().replace("A", "#"),
        table(
            "grade,x",
            [f"{g},{x}" for g, x in zip(["Good", "Average", "Poor"] * 4, TWELVE, strict=True)],
        ),
        table(
            "fraction,x",
            [f"{'Total' if i == 11 else 'Dissolved'},{x}" for i, x in enumerate(TWELVE)],
        ),
    ],
)
def test_all_the_data_and_no_more_are_read_in_silence(text, write):
    sample, warned = outcome(write(text))
    assert (list(sample.lower), warned) == (TWELVE, "")


PRESSES = ["Ajax", "Titan", "Rex"] * 4


@pytest.mark.parametrize(
    "text",
    [
        # Specimens from a press called Max: one as thick, and one as strong, as any before it.
        "id,press,t,x\n1,Ajax,2.51,612\n2,Rex,2.53,605\n3,Titan,2.48,598\n4,Max,2.53,541",
        table("id,press,x", [*map("{},{},{}".format, range(12), PRESSES, TWELVE), "12,Max,45.1"]),
        table("press,x", [*map("{},{}".format, PRESSES, TWELVE), "Max,45.1"]),
        "press,x\nAjax,612\nRex,605\nTitan,598\nMax,612\nAjax,603\nRex,611",
        # One of two rows with a label equals the statistic.
        "grade,x\nGood,7\nPoor,3\nAverage,5\nGood,8\nPoor,4\nAverage,4\nGood,9",
        "grade,x\nGood,7\nPoor,3\nAverage,5\nGood,8\nPoor,4\nGood,9",
        "name,x\nbore,2.0\ndepth,4.0\nwidth,3.3\nAverage grain,3.1",
        "id,x\n#1,101.2\n#2,97.4\n#3,103.1\n#4,99.9\n5,98.3\n6,102.6",
    ],
)
def test_a_coincidence_loses_no_row(text, write):
    assert outcome(write(text), column="x")[0].n == len(text.splitlines()) - 1


def test_a_last_specimen_called_max_stays_above_a_summary(write):
    sample, warned = outcome(write(named("id,x", "Max,38.2", f"Mean,{MEAN:.2f}")))
    assert list(sample.lower) == [*TWELVE, 38.2]
    assert "like a summary of other rows: row 14" in warned


def test_names_that_recur_draw_no_warning(write):
    names = ["dim 1", "dim 2", "dim 3", "Average grain"] * 3
    sample, warned = outcome(write(table("name,x", map("{},{}".format, names, TWELVE))))
    assert (sample.n, warned) == (12, "")


def test_a_hash_id_beside_a_result_in_words_is_no_comment(write):
    with pytest.raises(ct.InputError, match="row 14"):
        outcome(write(named("id,x", "#12,held")))


def test_centre_points_and_life_tables_are_no_summaries(write):
    design = "run,A,B,y\nr1,120,2,5.1\nr2,180,2,7.3\nr3,120,4,6.2\nr4,180,4,9.9\ncentre,150,3,7.4"
    assert outcome(write(design), column="y")[0].n == 5
    grouped = "count,start,state,end\n2,0,F,100\n3,100,F,200\n5,200,F,300\n10,300,X,300"
    assert outcome(write(grouped), failed="state=F")[0].n_right == 10


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        (named("id,x", "", "Raja-arvo,38"), "after the end of the table: row 15"),
        (table("x", [*map(str, TWELVE), "", "38"]), "after the end of the table: row 15"),
        (named("id,x", "#A12,42.5"), "marked like a comment: row 14"),
        (named("id,x", "# 12,42.5"), "marked like a comment: row 14"),
        (named("id,x", "Target,43.5"), "unlike 'A0' in column 'id': row 14"),
        (table("x", [*map(str, TWELVE), f"{MEAN:.3f}"]), "like a summary"),
        (named("id,x", "A12,423"), "far from all the other values: row 14"),
        (named("id,x", "A12,0"), "far from all the other values: row 14"),
        (named("id,x", "A12,-9999.0"), "-9999 is counted as a value in row 14"),
        (named("id,x", "A12,999.9"), "missing='999.9'"),
    ],
)
def test_rows_that_may_be_no_data_are_counted_and_named(text, finding, write):
    sample, warned = outcome(write(text))
    assert (sample.n, finding in warned) == (13, True), warned
    last = text.count("\n")
    assert outcome(write(text), {"keep_rows": last})[1] == ""
    assert list(ct.read(write(text), skip_rows=[last]).sample().lower) == TWELVE


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        (named().replace("A0", "Nominal,42\nUSL,46\nA0"), "unlike 'A0'.*row 2.*row 3"),
        (named().replace("A0", "Mean,42.3\nA0"), "like a summary.*row 2"),
        (named("id,x", "Mean,42.3", "Retest,41.1"), "counted as data.*row 15"),
        (named("id,x", "", "Four more did not fail in time"), "speaks of censored units"),
    ],
)
def test_rows_around_the_table_are_named(text, finding, write):
    assert re.search(finding, outcome(write(text))[1])


def test_an_unreadable_first_row_is_not_taken_for_units(write):
    rows = [f"S{i},A,{x}" for i, x in enumerate(["held", *TWELVE])]
    with pytest.raises(ct.InputError, match="row 2"):
        outcome(write(table("id,batch,x", rows)))


def test_a_total_that_is_one_of_the_levels_stays(write):
    rows = [
        f"{f},{x}" for a in TWELVE[:4] for f, x in (("fine", a), ("coarse", 9), ("Total", a + 9))
    ]
    sample, warned = outcome(write(table("fraction,x", rows)), {"where": "fraction=Total"})
    assert (sample.n, warned) == (4, "")
