"""The options that give a flag's words their meanings."""

import re

import numpy as np
import pytest

import censtat as ct
from censtat.cli.plant import _with_remembered
from censtat.cli.shared.options import ReadingOptions
from censtat.files.columns.flags import flag_option
from lab_files import bounds, kinds, outcome

INF = np.inf
CODED = ct.Table({"t": [5, 8, 2, 9], "code": [1, 0, 2, 1]})


@pytest.mark.parametrize(
    "options",
    [
        {"flag": {"code": {"1": "exact", "0": "right", "2": "left"}}},
        {"flag": {"code": {1.0: "exact", 0: "right", 2: "left", 3: "interval"}}},
        {"flag": "code:1=exact, 0=right, 2=left"},
        {"flag": ["code:1=exact", "2:0=right,2=left"]},
        {"flag": "code:2=left", "failed": "code=1"},
        {"flag": "code:2=left,0=right", "censored": "code=0,2"},
    ],
)
def test_one_column_may_hold_both_sides(options):
    assert bounds(CODED.sample(**options)) == [(5, 5), (8, INF), (-INF, 2), (9, 9)]


def test_any_header_and_words_can_be_written():
    code = {"<=": "left", "": "exact", "a, b=c: d": "right", "=": "exact", "-": "left"}
    code |= {"u": "right", "U": "left"}
    table = ct.Table({"x": range(1, 8), "note: a=b, c": list(code), "note": list("aaaaaaa")})
    sample = table.sample("x", flag=flag_option("note: a=b, c", code).value)
    assert list(sample.lower) == [-INF, 2, 3, 4, -INF, 6, -INF]
    assert list(sample.upper) == [1, 2, INF, 4, 5, INF, 7]


def test_advice_lists_every_word_and_works_only_once_filled_in():
    with pytest.raises(ct.InputError, match="has '0', '2';") as refused:
        CODED.sample(flag="code:1=exact")
    advice = re.search("flag='(.*?)'", str(refused.value))[1]
    with pytest.raises(ct.InputError, match="in place of MEANING"):
        CODED.sample(flag=advice)
    assert kinds(CODED.sample(flag=advice.replace("MEANING", "left"))) == (2, 2, 0, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"flag": "code"}, "must be COLUMN:word=meaning"),
        ({"flag": "code:1=exact,0=rihgt"}, "must be COLUMN:word=meaning"),
        ({"flag": "code:0=rihgt,1=exact,2=left"}, "has '1', '0'"),
        ({"flag": {"code": "1"}}, "must map each column"),
        ({"flag": {"code": {1: "failed"}}}, "in place of failed"),
        ({"flag": ["code:1=exact", "code:1=right"]}, "two meanings"),
        ({"failed": "code=1", "censored": "code=0"}, "has '2'"),
        ({"flag": "code:0=skip,1=skip,2=skip"}, "every row"),
    ],
)
def test_a_faulty_code_is_refused(options, message):
    with pytest.raises(ct.InputError, match=message):
        CODED.sample(**options)


def test_skipped_rows_need_no_value_and_leave_the_labels_in_step(write):
    path = write("lot,x,end\na,5,ok\na,slipped,grip\nb,7,held\nb,9,grip\nb,6,ok")
    sample, warned = outcome(path, flag="end:ok=exact,held=right,grip=skip", by="lot")
    assert (bounds(sample), warned) == ([(5, 5), (7, INF), (6, 6)], "")


def test_named_flags_add_to_each_other(write):
    sheet = ct.read(write("x,a,b\n1,U,\n2,,ND\n3,,\n4,U,ND"))
    assert kinds(sheet.sample(censored=["a", "b"])) == (1, 3, 0, 0)
    with pytest.raises(ct.InputError, match=r"row 5.*disagrees"):
        sheet.sample(censored="a", flag="b:ND=right,=exact")


def test_each_column_of_values_takes_its_own_named_flag(write):
    sheet = ct.read(write("a,a_out,b,b_out\n1,0,2,1\n3,1,4,0"))
    sample = sheet.sample(["a", "b"], failed=["a_out", "b_out"])
    assert bounds(sample) == [(1, INF), (2, 2), (3, 3), (4, INF)]


def test_words_that_a_list_leaves_out_are_named(write):
    sample, warned = outcome(write("t,code\n5,1\n8,0\n2,2"), failed="code=1")
    assert (sample.n_right, "also says '0', '2'" in warned) == (2, True)
    _, warned = outcome(write("t,end\n5,failed\n8,running\n2,lost"), censored="end=running")
    assert "end:failed=exact,running=right,lost=MEANING" in warned
    with pytest.raises(ct.InputError, match="has 'R-censored'"):
        ct.read(write("t,end\n5,early\n8,R-censored")).sample(censored="end=early")


def test_written_csv_quotes_a_bare_carriage_return():
    assert ct.Table({"a": ["x\ry", "z\r\n"]}).to_csv() == 'a\n"x\ry"\n"z\r\n"\n'


def test_a_flag_that_a_named_one_replaces_is_not_lost_in_silence(write):
    path, note = write("hours,note,runout\n5,,\n6,grip,\n7,,yes\n8,,"), "note:grip=skip,=exact"
    warned = outcome(path, flag=note)[1]
    assert "'runout' was not used, but calls row 4 censored" in warned
    sample, warned = outcome(path, flag=[note, re.search("flag='(.*?)'", warned)[1]])
    assert (kinds(sample), warned) == ((2, 0, 1, 0), "")


@pytest.mark.parametrize("remembered", ["end=held", ["end=held"]])
def test_a_plant_may_remember_one_text_or_several(remembered, write):
    reading = _with_remembered(ReadingOptions(), {"censored": remembered, "failed": None})
    sheet = ct.read(write("hours,end\n5,ok\n7,held"))
    assert sheet.sample(censored=reading.censored, failed=reading.failed).n_right == 1
