"""The options that choose rows."""

import re

import pytest

import censtat as ct
from lab_files import outcome


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("test,x\nT,1\n,2\n,3\nC,4\n,5", "fill_down='test'"),
        ("test,x\nT,1\nT,2\nt,3\nC,4", "also says 't'.*where='test=T,t'"),
    ],
)
def test_where_names_the_rows_that_it_may_have_lost(text, finding, write):
    assert re.search(finding, outcome(write(text), {"where": "test=T"})[1])
    assert re.search(finding, outcome(write(text), where="test=T")[1])


LOTS = "lot,test,x\n1,T,1\n,T,2\n,C,3\n2.0,T,4\n,C,5\n3,T,6\n"


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"where": "test=T"}, [1, 2, 4, 6]),
        ({"where": "TEST!=T"}, [3, 5]),
        ({"where": ["lot=1,2", "test=C"], "fill_down": "lot"}, [3, 5]),
        ({"where": {"lot": [2, 3]}, "fill_down": ["lot"]}, [4, 5, 6]),
        ({"skip_rows": "3,6-"}, [1, 3, 4]),
        ({"skip_rows": range(2, 5)}, [4, 5, 6]),
    ],
)
def test_rows_are_chosen_alike_in_read_and_in_sample(options, values, write):
    assert list(ct.read(write(LOTS), **options)["x"]) == values
    whole = ct.read(write(LOTS))
    sample = whole.sample("x", **options)
    assert list(sample.lower) == values
    assert list(ct.fit_many(sample, by=whole["x"])["group"]) == values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "test=Z"}, "never says 'Z', only 'T', 'C'"),
        ({"where": "test"}, "COLUMN=VALUE"),
        ({"where": ["lot=3", "test=C"]}, "no row meets"),
        ({"skip_rows": "5-3"}, "range"),
        ({"skip_rows": 80}, "no row 80"),
        ({"encoding": "klingon"}, "not the name of an encoding"),
    ],
)
def test_bad_choices_of_rows_are_named(options, message, write):
    with pytest.raises(ct.InputError, match=message):
        ct.read(write(LOTS), **options)
