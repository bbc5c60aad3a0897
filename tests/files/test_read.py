"""From a file to a sample, whatever form the file has."""

import inspect
import io
import pickle
import re
import warnings
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tblib import pickling_support

import censtat as ct
from lab_files import TWELVE, UNCLEAR_FILES, bounds, named

INF = np.inf
VALUES = [8.4, 9.1, 1200.5, 7.9, 2000.0]
RIGHT = [(8.4, 8.4), (9.1, 9.1), (1200.5, 1200.5), (7.9, 7.9), (2000, INF)]
LEFT = [(-INF, 0.5), (0.8, 0.8), (-INF, 1), (2.5, 2.5)]


def lines(header, exact="{}", censored=">{}"):
    body = [(censored if value == 2000 else exact).format(value) for value in VALUES]
    return "\n".join([header, *body]).lstrip("\n") + "\n"


SAME = {
    "utf-16 without a mark": lines("load").encode("utf-16-le"),
    "utf-16 big-endian": b"\xfe\xff" + lines("load").encode("utf-16-be"),
    "cp1252": lines("Kraft µN").encode("cp1252"),
    "old Mac line ends": lines("load").replace("\n", "\r"),
    "no header": lines(""),
    "decimal commas": lines("load").replace(".", ","),
    "grouped, quoted": lines("part,load", 'a,"{:,}"', 'b,">{:,}"'),
    "grouped, one column": lines("load", "{:,}", ">{:,}"),
    "grouped, German": lines("Teil;Kraft", "a;{:,}", "b;>{:,}").translate({44: 46, 46: 44}),
    "grouped by spaces": lines("load", "{:,}", "≥ {:,}").replace(",", "\u00a0"),
    "declared separator": "sep=|\n" + lines("part|load", "a|{}", "b|{}+"),
    "aligned by spaces": lines("part   load (N)", "a   {}", "b   > {}"),
    "titles": "Report\nLot:,1234\n\n" + lines("part,load", "a,{}", "b,>={}") + ",\n\n",
    "wide title": "Tensile test, lot 7\nTemperature,23\n" + lines("Specimen,load", "1,{}", "2,>{}"),
    "dashes for units": lines("id,load\n-,-", "a,{}", "b,>{}"),
    "unusual unit": lines("id,load\n,NTU", "a,{}", "b,>{}"),
    "kinds in words": lines("load,type", "{},exact", "{},right"),
    "units row": lines("part,load\n-,kN", "a,{}", "b,>{}"),
    "units under one column": lines("Line 4\nload\n[MPa]"),
    "stray spaces": lines(" Part , LOAD ", ' a , "{}" ', " b , > {} "),
    "specimen numbers": lines("Specimen No.,load", "7,{}", "8,>{}"),
    "F and C": lines("load,mode", "{},F", "{},C"),
    "words": lines("load\tresult", "{}\tFailed", "{}\trun out"),
    "signs": lines("sign,load", ",{}", ">,{}"),
    "qualifiers": lines("load,qualifier", "{},J", "{},GT"),
    "event": lines("time,Event", "{},1", "{},0"),
    "censored": lines("load,Censored?", "{},no", "{},YES"),
    "only the true rows marked": lines("load,run-out", "{},", "{},x"),
    "bounds": lines("Lower,Upper", "{0},{0}", "{},*"),
}


@pytest.mark.parametrize("name", SAME)
def test_files_saved_in_other_ways_give_the_same_sample(name, write):
    assert bounds(ct.read(write(SAME[name])).sample()) == RIGHT


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x\nND<0.5\n0.8 J\n1 U\n2.5", {}),
        ("x,MDL\nND,0.5\n0.8,0.5\nbdl,1\n2.5,", {}),
        ("x,qual,RL\n,U,0.5\n0.8,,0.5\n1,UJ,1\n2.5,J,1", {}),
        ("x,detected\n0.5,FALSE\n0.8,TRUE\n1,FALSE\n2.5,TRUE", {}),
        ("x,censored\n0.5,1\n0.8,0\n1,1\n2.5,0", {"censoring": "left"}),
        ("x,code\n0.5,2\n0.8,1\n1,2\n2.5,1", {"detected": "code=1"}),
        ("x,RL,qual\n0,0.5,U\n0.8,0.5,D\n0,1,U\n2.5,1,", {}),
        ("x,qual\n0.5,U\n0.8,E\n1,UJ\n2.5,", {"censored": "qual=U,UJ", "censoring": "left"}),
        ("x\nBLQ\n0.8\n<1\n2.5", {"limit": 0.5}),
    ],
)
def test_non_detects(text, options, write):
    assert bounds(ct.read(write(text)).sample(**options)) == LEFT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,status\n1.5,1\n2.5,0", "'status'.*failed='status'"),
        ("x,censored\n0.5,1\n0.5,1\n2.5,0\n1.5,0", "bottom.*censoring='left'"),
        ("x\n1,234\n2,345", r"row 2, column 'x'.*1234 or 1.234.*read\(..., decimal=\)"),
        ("a;x\nb;1.234\nc;2.345", "decimal="),
        ("8,4\n9,1\n7,7", "one number or two columns"),
        ("load,width\n1.5,2\n2.5,3", "'load', 'width'.*column="),
        ("x\n1.5\n\n9.O\n2", "row 4, column 'x': '9.O'"),
        ("9.O\n1.5\n2", "row 1.*'9.O'"),
        ("part,x\na,broken\nb,1.5\nc,2", "row 2.*'broken'"),
        ("x\n1.5\n2,5\n3.5", "row 3.*'2,5'"),
        ("x\n1\nnan\n2", "row 3"),
        ("x\n1\n1_000\n2", "row 3"),
        ("x\n1\nTNTC\n2", "'TNTC' needs a level.*limit="),
        ("x\n1\n[4, 2]\n2", "reversed"),
        ("part,x\na,1.5\nb,2,5\nc,3", "row 3 has 3 cells"),
        ('x,note\n1.5,"open\n2.5,b\n3.5,c', "row 2.*quote"),
        ("part,x\na,1.5\nb,2.5\nMean,7.1", "row 4.*summary"),
        ("x,status\n1.5,F\n2.5,S\n3,?", "row 4, column 'status'"),
        ("x,status\n1.5,F\n2.5,U", "row 3, column 'status'"),
        ("x,status\n>1.5,F\n2.5,S", "row 2.*contradicts"),
        ("x,count\n1.5,2\n2.5,-1", "row 3, column 'count'"),
        ("lower,upper\n1,2\n5,3", "row 3.*above the upper"),
        ("x,failed\n1.5,1\n2.5,-1", "row 3, column 'failed'"),
        ("Load\n10.1 MPa\n11.2\n12.5", "row 2.*'10.1 MPa'"),
        ("x,censored\n.3,0\n.5,1\n.5,1\n1,0\n2,0\n3,0\n4,0", "bottom"),
        ("x,LOD\nND,0.5\nTNTC,0.5\n1.2,0.5", "row 3.*right="),
        ("x\n1.234\n987\n1.456\n950", "1234 or 1.234"),
        ("tube,count\n1,31\n2,52\n3,20", "could hold the values"),
        ("", "empty"),
    ],
)
def test_what_is_unclear_is_named(text, message, write):
    with pytest.raises(ct.InputError, match=message):
        ct.read(write(text)).sample()


def test_skipped_cells_are_told_and_labels_stay_in_step(write):
    table = ct.read(write("lot,x\na,1\na,\na,3\nb,10\nb,30"))
    with pytest.warns(ct.CenstatWarning, match=r"1 empty cell \(row 3\)"):
        sample = table.sample(sites=1)
    assert ct.fit_many(sample, by=table["lot"])["mu"] == pytest.approx([2, 20])


def test_counts_sites_and_wide_rows(write):
    counted = ct.read(write("x,freq\n1.5,2\n>2,3")).sample(sites=2)
    assert (counted.n_exact, counted.n_right) == (2, 8)
    wide = ct.read(write("subgroup,1,2,3\na,1,2,6\nb,10,20,60")).sample(["1", "2", "3"])
    assert ct.fit_many(wide)["mu"] == pytest.approx([3, 30])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row, cell in enumerate(cells, 1):
            value, form = cell if isinstance(cell, tuple) else (cell, "General")
            sheet.cell(row, 1, value).number_format = form
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_number_formats_show_censoring(write):
    conditional = '[<=1]"<1";0.0'
    cells = ["x", (0.5, '0.0" mg/L U"'), (0.8, "+0.0;-0.0"), (0.2, conditional), (2.5, conditional)]
    assert bounds(ct.read(write(workbook(a=cells, notes=["text"]))).sample()) == LEFT


def test_workbook_numbers_are_never_in_warning_beside_text_with_commas(write):
    sample = ct.read(write(workbook(a=["x", 1.234, "<0,5"]))).sample()
    assert bounds(sample) == [(1.234, 1.234), (-INF, 0.5)]


def test_sheets_are_chosen_not_guessed(write):
    path = write(workbook(one=["x", 1, 2], two=["x", 3, 4, "=A2+A3"]))
    with pytest.raises(ct.InputError, match=r"'one', 'two'.*sheet="):
        ct.read(path)
    assert list(ct.read(path, sheet=1)["x"]) == [1, 2]
    with pytest.raises(ct.InputError, match=r"row 4.*=A2\+A3"):
        ct.read(path, sheet="Two").sample()


def sample_or_input_error(path):
    with suppress(ct.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", ct.CenstatWarning)
        table = ct.read(path)
        assert repr(table)
        assert table.sample().n > 0


PIECES = st.sampled_from(
    [
        *'0159,,;;\t\n\n\n\r ."<>+-*[]eUSF≤',
        "ND",
        "1.5",
        "x",
        "lower",
        "upper",
        "censored",
        "count",
        "limit",
        "1e999",
    ]
)


@settings(max_examples=1500)
@given(st.binary(max_size=60) | st.lists(PIECES, max_size=40).map("".join).map(str.encode))
def test_any_bytes_give_a_sample_or_an_input_error(tmp_path, content):
    (tmp_path / "any").write_bytes(content)
    sample_or_input_error(tmp_path / "any")


BOOK = workbook(a=["x", 1, 2])


@given(st.integers(4, len(BOOK) - 1), st.binary(max_size=4))
def test_a_damaged_workbook_gives_a_sample_or_an_input_error(tmp_path, position, damage):
    (tmp_path / "any").write_bytes(BOOK[:position] + damage + BOOK[position + len(damage) + 1 :])
    sample_or_input_error(tmp_path / "any")


@pytest.mark.parametrize("typed", ["-999", "-999.00", '"-999,0"', "−999"])
def test_a_missing_code_is_found_in_any_spelling(typed, write):
    assert (
        list(ct.read(write(named("id,x", f"A12,{typed}"))).sample(missing="-999").lower) == TWELVE
    )


def test_strict_makes_an_error_of_any_warning(write):
    with pytest.raises(ct.InputError, match="row 14"):
        ct.read(write(named("id,x", "Target,43.5")), strict=True)
    path = write(named("id,x", "A12,"))
    for read in (
        lambda: ct.read(path, strict=True).sample(),
        lambda: ct.read(path).sample(strict=True),
    ):
        with pytest.raises(ct.InputError, match="empty cell"):
            read()


def test_a_table_that_was_read_can_be_pickled(write):
    assert list(pickle.loads(pickle.dumps(ct.read(write(named())))).sample().lower) == TWELVE


def first_complaint(path, keywords):
    """Each keyword goes to `read` if that takes it, and otherwise to `sample`."""
    of_read = {
        name: x for name, x in keywords.items() if name in inspect.signature(ct.read).parameters
    }
    of_sample = {name: x for name, x in keywords.items() if name not in of_read}
    try:
        ct.read(path, **of_read).sample(**of_sample)
    except (ct.InputError, ct.CenstatWarning) as complaint:
        return str(complaint)
    return ""


KEYWORD = r"""\w+=(?:'[^']*'|"[^"]*"|\[[^]]*\]|\d+)"""


@pytest.mark.parametrize(
    ("command", "text"), [case for case in UNCLEAR_FILES if case[0] != "allowables"]
)
def test_every_suggested_keyword_can_be_pasted(command, text, write):
    path, columns = write(text), command.partition("--column ")[2]
    start = {"column": columns.split(",")} if columns else {}
    first = first_complaint(path, start)
    offers = re.findall(rf"{KEYWORD}(?:, {KEYWORD})*", first)
    assert offers, first
    assert "--" not in first
    for offer in offers:
        then = first_complaint(path, start | eval(f"dict({offer})"))
        assert then != first, offer
        assert "there is no" not in then, offer


def test_an_error_about_a_cell_can_be_pickled(write):
    # Dask pickles an error in this way, together with those that led to it.
    pickling_support.install()
    with pytest.raises(ct.InputError) as raised:
        ct.read(write("x\n1\n9.O\n2")).sample()
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
