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
