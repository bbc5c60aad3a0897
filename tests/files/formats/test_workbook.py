"""What a workbook shows beyond the values in its cells."""

import io
import re
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import Font
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

import censtat as ct
from censtat.files.read import FormatOptions, RowOptions, read_sheet
from lab_files import TWELVE, kinds, outcome


def saved(rows, change=lambda sheet: None, results=None):
    """A workbook's bytes. `results` are what its formulas are stored to give."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(buffer := io.BytesIO())
    if results is None:
        return buffer.getvalue()
    stored = iter(results)
    with zipfile.ZipFile(buffer) as old, zipfile.ZipFile(rewritten := io.BytesIO(), "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            new.writestr(
                name, re.sub(r"</f><v ?(/>|></v>)", lambda _: f"</f><v>{next(stored)}</v>", xml)
            )
    return rewritten.getvalue()


COLUMN = [["x"], *([x] for x in TWELVE)]


def test_merged_labels_and_flags_apply_to_each_row_but_a_merged_value_counts_once(write):
    rows = [["lot", "life", "runout"], [7, 10], [None, 12], [8, 15, "yes"], [None, 17], [None]]

    def merge(sheet):
        for cells in ("A2:A3", "A4:A6", "C4:C5", "B5:B6"):
            sheet.merge_cells(cells)
        sheet["D6"] = "same specimen"

    table = ct.read(write(saved(rows, merge)))
    assert list(table["lot"]) == [7, 7, 8, 8, 8]
    with pytest.warns(ct.CenstatWarning, match="empty cell"):
        assert kinds(table.sample("life")) == (2, 0, 2, 0)


def test_hidden_and_struck_rows_are_counted_and_named(write):
    def mark(sheet):
        sheet.row_dimensions[3].hidden = True
        sheet["A5"].font = Font(strike=True)

    path = write(saved(COLUMN, mark))
    sample, warned = outcome(path)
    assert sample.n == 12
    assert re.search(r"hidden.*row 3 .*\n.*struck through.*row 5 ", warned)
    sample, warned = outcome(path, {"skip_rows": "hidden", "keep_rows": 5})
    assert (43.9 in sample.lower, sample.n, warned) == (False, 11, "")


def test_formulas_count_by_their_results_unless_they_summarise(write):
    rows = [*COLUMN, ["=2*20.5"], ["=MEDIAN(A$2:A14)"]]
    sample, warned = outcome(write(saved(rows, results=[41, 42])))
    assert list(sample.lower) == [*TWELVE, 41]
    assert "left out row 15" in warned


@pytest.mark.parametrize("results", [None, [0, 0]])
def test_formulas_that_were_never_calculated_are_refused(results, write):
    with pytest.raises(ct.InputError, match=r"row 14.*formula"):
        ct.read(write(saved([*COLUMN, ["=2*20.5"], ["=2*21"]], results=results))).sample()


def test_uncalculated_formulas_do_not_hand_the_values_to_another_column(write):
    rows = [["load", "stress"], *([x, f"=A{row}/2"] for row, x in enumerate(TWELVE, 2))]
    with pytest.raises(ct.InputError, match="'load', 'stress'"):
        ct.read(write(saved(rows))).sample()


@pytest.mark.parametrize(
    ("value", "number_format", "bounds"),
    [
        (-0.5, '0.0;"<"0.0', (-np.inf, 0.5)),
        (-7, '0;0"+"', (7, np.inf)),
        (-0.5, '"<"0.0;"<"-0.0', (-np.inf, -0.5)),
        (-0.5, "0.0;[Red](0.0)", (-0.5, -0.5)),
        (38, '0" U/mL"', (38, 38)),
        (38, '0" U"', (-np.inf, 38)),
    ],
)
def test_number_formats(value, number_format, bounds, write):
    def show(sheet):
        sheet["A2"].number_format = number_format

    sample = ct.read(write(saved([["x"], [value], [1]], show))).sample()
    assert (sample.lower[0], sample.upper[0]) == bounds


def test_units_that_differ_between_formats_are_named(write):
    def show(sheet):
        sheet["A2"].number_format, sheet["A3"].number_format = '0.0" kN"', '0.0" lbf"'

    def star(sheet):
        sheet["A2"].number_format = '0.0"*"'

    assert "several units or marks (kN, lbf)" in outcome(write(saved(COLUMN, show)))[1]
    assert "(*, unmarked)" in outcome(write(saved(COLUMN, star)))[1]


def test_dates_are_labels_and_durations_are_refused(write):
    rows = [["day", "life"], *([date(2024, 3, 8), timedelta(hours=x)] for x in TWELVE)]
    with pytest.raises(ct.InputError, match="'41:12:00' is a duration"):
        ct.read(write(saved(rows)))
    rows = [["day", "x"], *([date(2024, 3, 8), x] for x in TWELVE)]
    assert set(ct.read(write(saved(rows)))["day"]) == {"2024-03-08"}


def test_blocks_side_by_side_are_named(write):
    path = write(saved([["x", None, "x"], *([x, None, x + 0.1] for x in TWELVE)]))
    assert "2 columns are called 'x'" in outcome(path, column="x")[1]
    assert outcome(path, column=[1, 2])[0].n == 24


def test_empty_styled_cells_are_not_kept(write):
    def style(sheet):
        for row in range(1, 14):
            sheet[f"XFD{row}"].font = Font(bold=True)

    assert (
        len(read_sheet(write(saved(COLUMN, style)), FormatOptions(), RowOptions()).grid.cells) == 13
    )


def test_reading_in_threads_leaves_the_warning_filters_alone(write, monkeypatch):
    path = write(saved(COLUMN))
    ct.read(path)
    before = list(warnings.filters)
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(warnings, "catch_warnings", None)
        assert {table.n_rows for table in pool.map(ct.read, [path] * 24)} == {12}
    assert warnings.filters == before


def rewritten(content, change, shared_texts=()):
    """A workbook with `change` applied to the XML of each part, and with these shared texts."""
    declared = f'<Override PartName="/xl/texts.xml" ContentType="{SHARED_STRINGS}"/>'
    items = "".join(f"<si><t>{text}</t></si>" for text in shared_texts)
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(
                name,
                change(old.read(name).decode()).replace("<Override", declared + "<Override", 1),
            )
        new.writestr("xl/texts.xml", f'<sst xmlns="{SHEET_MAIN_NS}">{items}</sst>')
    return buffer.getvalue()


def with_rows(xml_of_rows, shared_texts):
    def change(xml):
        return re.sub("<sheetData>.*</sheetData>", f"<sheetData>{xml_of_rows}</sheetData>", xml)

    return rewritten(saved(COLUMN), change, shared_texts)


def test_escaped_characters_are_decoded(write):
    texts = ["lot", "A_x000D_", "_x005F_x0041_", "_xD83D__xDE00_"]
    rows = "".join(
        f'<row><c t="s"><v>{place}</v></c><c t="inlineStr"><is><t>{value}</t></is></c></row>'
        for place, value in enumerate(["x", "1_x000D_", "2", "4"])
    )
    table = ct.read(write(with_rows(rows, texts)))
    assert table.to_dict() == {"lot": ["A", "_x0041_", "😀"], "x": [1, 2, 4]}


@pytest.mark.parametrize("cell", ['<c t="s"><v>0</v></c>', '<c r="BXX1"><v>1</v></c>'])
def test_cells_that_are_far_larger_than_the_file_are_refused(cell, write):
    with pytest.raises(ct.InputError, match="unpacks to more than 100 MB"):
        ct.read(write(with_rows(f"<row>{cell}</row>" * 13_000, ["x" * 32_000])))


def test_results_of_zero_are_real_unless_the_workbook_asks_to_be_calculated(write):
    content = saved([*COLUMN, ["=A2-A2"]], results=[0])
    with pytest.raises(ct.InputError, match="formula"):
        outcome(write(content))
    calculated = rewritten(content, lambda xml: xml.replace('fullCalcOnLoad="1"', ""))
    assert ct.read(write(calculated))["x"].tolist() == [*TWELVE, 0]


def formatted_as(number_format, values):
    def change(sheet):
        for (cell,) in sheet.iter_rows(min_row=2):
            cell.number_format = number_format

    return saved([["cycles"], *([value] for value in values)], change)


LIVES = [2.1e5, 3.4e5, 8e5, 1.9e6, 1e7, 1e7]


@pytest.mark.parametrize(
    ("number_format", "expected"),
    [
        ('[>=1e7]"runout";0', (4, 0, 2, 0)),
        ('[>=10000000]"Durchläufer"', (4, 0, 2, 0)),
        ('[>=1e7]0" (did not fail)";0', (4, 0, 2, 0)),
        ('[<3e5]"below LOD";General', (5, 1, 0, 0)),
        ('0" s"', (6, 0, 0, 0)),
        ("+0;-0", (6, 0, 0, 0)),
        (";;;", (6, 0, 0, 0)),
    ],
)
def test_a_word_in_a_number_format_censors_its_number(number_format, expected, write):
    sample = ct.read(write(formatted_as(number_format, LIVES))).sample()
    assert kinds(sample) == expected
    assert np.where(np.isinf(sample.lower), sample.upper, sample.lower).tolist() == LIVES


def test_a_word_that_is_not_known_is_never_passed_over(write):
    with pytest.raises(ct.InputError, match="túlélte"):
        outcome(write(formatted_as('[>=1e7]"túlélte";0', LIVES)))
    assert "túlélte" in outcome(write(formatted_as('[>=1e7]0" túlélte";0', LIVES)))[1]
