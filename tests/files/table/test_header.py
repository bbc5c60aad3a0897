"""Where the header is, and what it calls the columns."""

import re
import warnings

import pytest

import censtat as ct

BODY = "A,612,70.1,540,66.2\nB,598,71.3,551,65.8\nC,605,69.8,533,67.0\n"
SPANNED = ["Specimen", "Tension max", "Tension E", "Compression max", "Compression E"]


def read(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = ct.read(path, **options)
    return table, "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Specimen,Tension,,Compression,\n,max,E,max,E", SPANNED),
        ("Specimen,Tension,Tension,Compression,Compression\n,max,E,max,E", SPANNED),
        ("Results\n,Tension,,Compression,\nSpecimen,max,E,max,E\n,MPa,GPa,MPa,GPa", SPANNED),
        ("Specimen,Tension,,Compression,\n,Ft,Et,Fc,Ec", ["Specimen", "Ft", "Et", "Fc", "Ec"]),
        ("Operator,Smith\nid,a,b,c,d", ["id", "a", "b", "c", "d"]),
    ],
)
def test_a_header_of_several_rows_names_each_column(header, names, write):
    table, warned = read(write(f"{header}\n{BODY}"))
    assert (list(table), warned) == (names, "")
    assert list(table[names[3]]) == [540, 551, 533]


def test_a_column_answers_to_its_name_in_full(write):
    table, _ = read(write(f"Specimen,Tension,,Compression,\nNo,Ft,Et,Fc,Ec\n{BODY}"))
    assert list(table.sample("Compression Fc").lower) == [540, 551, 533]


@pytest.mark.parametrize(
    ("text", "as_read", "otherwise"),
    [
        ("line,1990,1995,2000\nPaint,640,910,1320\nTrim,3350,4100,5220", 3, 2),
        ("-55,23,82\n612.5,598.1,540.2\n605.0,601.7,533.9", 3, 2),
        ("Specimen,23,80\nA,612,540\nB,598,551", 2, 3),
        ("id,Strength,Strength\nT,23,80\nA,612,540\nB,598,551", 3, 2),
        ("Hours\nnoch intakt\n1410\n2205", 2, 3),
        ("still running\n1410\n2205", 2, 3),
        ("S1,intakt\nS2,1410\nS3,2205", 2, 3),
        ("A,running\nA,1410\nB,2205", 2, 3),
        ("Teil,a,b\nK,heil,ganz\nL,612,540\nM,598,551", 2, 3),
    ],
)
def test_a_row_that_could_be_header_or_data_is_named(text, as_read, otherwise, write):
    table, warned = read(write(text))
    assert table.n_rows == as_read
    settled = [read(write(text), header_row=int(n)) for n in re.findall(r"header_row=(\d)", warned)]
    assert [(each.n_rows, again) for each, again in settled] == [(as_read, ""), (otherwise, "")]


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        "1;612\n2;598\n3;605",
        "subgroup,1,2,3\nA,5,7,6\nB,4,8,6",
        "Disease,Sex,Freq\nDisease,M,254\nNone,F,759",
        "Failed,Censored\n10,50\n22,\n34,",
    ],
)
def test_a_plain_first_row_draws_no_warning(text, write):
    assert read(write(text))[1] == ""
