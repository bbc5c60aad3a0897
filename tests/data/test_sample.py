import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import censtat as ct
from censtat import Sample

INF = np.inf


def rows(sample):
    return list(zip(sample.lower, sample.upper, sample.count, strict=True))


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        (Sample.right_censored([3, 12, 10], at=10), [(3, 3, 1), (10, INF, 1), (10, INF, 1)]),
        (Sample.right_censored([3, 5], failed=[1, 0]), [(3, 3, 1), (5, INF, 1)]),
        (Sample.left_censored([3, 0], at=1), [(3, 3, 1), (-INF, 1, 1)]),
        (Sample.left_censored([3, 5], detected=[False, True]), [(-INF, 3, 1), (5, 5, 1)]),
        (Sample.first_failures([4, 2], 5), [(4, 4, 1), (2, 2, 1), (4, INF, 3)]),
        (Sample.weakest_of([4, 2], 3), [(4, 4, 1), (4, INF, 2), (2, 2, 1), (2, INF, 2)]),
        (Sample.parse(["1,5", "≤ 0,5", "[2; 4]"]), [(1.5, 1.5, 1), (-INF, 0.5, 1), (2, 4, 1)]),
    ],
)
def test_constructors(sample, expected):
    assert rows(sample) == expected


@pytest.mark.parametrize(
    ("cells", "scheme"),
    [
        ("1 2 3", "complete"),
        ("1 >3 3 >3", "type_2"),
        ("<1.07 1.07 3 >3", "type_2"),
        ("1 >1 >1 2 >2 >2", "weakest_of"),
        ("1 >1 >1 >1 2 >2", "progressive"),
        ("1 2 >3 >3", "type_1"),
        ("1 >2 3", "general"),
        ("1 >3 >4", "general"),
        ("1 [2,3]", "general"),
    ],
)
def test_the_scheme_is_read_from_the_rows(cells, scheme):
    assert Sample.parse(cells.split()).scheme == scheme


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Sample([1, np.nan], [1, 2]), "row 1: NaN"),
        (lambda: Sample([1, 3], [1, 2]), "row 1: the lower bound 3 is above"),
        (lambda: Sample([-INF], [INF]), "row 0.*no finite"),
        (lambda: Sample([1, 2], [1, 2], [1, 0.5]), "count, row 1: 0.5 must be a whole"),
        (lambda: Sample([1], [1, 2]), "upper has shape"),
        (lambda: Sample([1], [1], [0]), "empty"),
        (lambda: Sample.right_censored([1, 2], censored=["yes", "no"]), "censored, row 0: 'yes'"),
        (lambda: Sample.right_censored([1, 2], failed=pd.array([True, None])), "failed, row 1"),
        (lambda: Sample.right_censored([1, np.nan], censored=[0, 1]), "row 1: NaN"),
        (lambda: Sample.right_censored([1, 2], at=1, failed=[1, 0]), "exactly one"),
        (lambda: Sample.first_failures([1, 2, 3], 2), "n: 2 must be"),
        (lambda: Sample.weakest_of([1, np.nan], 2), "row 1: NaN"),
        (lambda: Sample.parse(["1", "ND"]), "row 1: 'ND' needs a level"),
        (lambda: Sample.parse(["1,234"]), "could be 1234 or 1.234"),
        (lambda: ct.fit(np.ma.array([1, 2, 9], mask=[0, 0, 1])), "row 2.*masked"),
        (lambda: ct.fit([1, None, 3]), "row 1: None"),
        (lambda: ct.fit([True, False]), "not a number"),
        (lambda: ct.fit(np.ones((3, 2))), "one group a row"),
        (lambda: ct.fit_many([[1, 2], [3, np.nan]]), "row 1, column 1"),
        (lambda: ct.fit_many([1, 2, 3], by=["a", None, "b"]), "by, row 1"),
        (lambda: ct.fit_many([1, 2, 3], by=[1, 2]), "one label for each"),
        (lambda: ct.fit([2, 0, 1], "weibull"), r"row 1 \(0\).*above 0"),
        (lambda: ct.fit([1, 2], "wiebull"), "did you mean 'weibull'"),
        (lambda: ct.basis([1, 2], confidence=95), "confidence.*not a percentage"),
        (lambda: ct.calibrate(5, 0.5, rng="x"), "rng"),
        (lambda: ct.calibrate(5, 0.5, threads=0), "threads"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ct.InputError, match=message):
        make()


def test_every_form_of_input_gives_the_same_fit():
    cells = ["3", "4.5", ">6", "<2", "[1, 5]"]
    expected = ct.fit(Sample([3, 4.5, 6, -INF, 1], [3, 4.5, INF, 2, 5])).mu
    scipy_form = stats.CensoredData([3, 4.5], left=[2], right=[6], interval=[[1, 5]])
    for form in (cells, pd.Series(cells), pl.Series(cells), scipy_form, [3, 4.5, *cells[2:]]):
        assert ct.fit(form).mu == pytest.approx(expected, rel=1e-12)


def test_a_sample_shares_nothing_with_its_input():
    values = np.array([1.0, 2.0, 12.0])
    sample = Sample.right_censored(values, at=10)
    values[0] = 99
    assert (values[2], sample.lower[0]) == (12, 1)
    with pytest.raises(ValueError, match="read-only"):
        sample.lower[0] = 5


def test_strides_and_memory_order_change_nothing():
    values = np.random.default_rng(0).normal(size=(6, 10))
    expected = ct.fit_many(Sample.right_censored(values, censored=values > 0.5))
    for view in (np.asfortranarray(values), values.repeat(2, axis=1)[:, ::2], values.astype(">f8")):
        assert ct.fit_many(Sample.right_censored(view, censored=view > 0.5)) == expected


@pytest.mark.parametrize("labels", [["z", "a", "m"], [9, 1, 5], [1, "1", (2, 3)], [2.5, -1.0, 0.0]])
def test_groups_come_in_order_of_first_appearance(labels):
    table = ct.fit_many([1, 10, 100, 3, 30, 300], by=labels * 2)
    assert list(table["group"]) == labels
    assert table["mu"] == pytest.approx([2, 20, 200])


def test_tables_convert_and_keep_formulas_as_text(tmp_path):
    table = ct.Table({"name": ["=1+1", "-2", "a,b"], "x": [1.5, np.nan, -3]})
    assert table.to_csv(tmp_path / "t.csv") == 'name,x\n\'=1+1,1.5\n-2,\n"a,b",-3.0\n'
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
    assert table.to_dict()["x"] == [1.5, None, -3]
    assert table.to_pandas()["x"][2] == table.to_polars()["x"][2] == -3


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "t.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(ct.InputError, match="No space"):
        ct.Table({"x": [1]}).to_csv(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
