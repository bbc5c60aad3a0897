"""Which column is which."""

import pytest
from click.testing import CliRunner

import censtat as ct
from censtat.cli import main
from lab_files import kinds, lives, outcome, traces, with_column

NON_DETECTS, RUN_OUTS, COMPLETE = (7, 5, 0, 0), (10, 0, 2, 0), (12, 0, 0, 0)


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
        (
            traces("PCB,PCBCen,Dieldrin,DielCen", "{},0,{},1", "{},1,{},0"),
            {"column": "PCB", "censoring": "left"},
            NON_DETECTS,
        ),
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
    ("text", "options", "message"),
    [
        ("a,b\n1.5,1.5\n2.5,4.5\n", {}, "lower='a', upper='b' if they are bounds"),
        ("a,b\n1.5,0.5\n2.5,4.5\n", {}, "column='b'$"),
        (
            "x,count\n1,5\n2,9\n3,4\n",
            {},
            "'count' could hold the values, or counts of 'x'; give column='count' or column='x'",
        ),
        ("x,count,anzahl\n1.5,5,1\n2.5,9,2\n", {}, "the counts"),
        ("a,b\n1.5,2\n2.5,3\n", {"lower": "a"}, "together"),
        ("a,b\n1.5,2\n2.5,3\n", {"lower": "a", "upper": "b", "column": "a"}, "together"),
        ("a,b\n1.5,1\n2.5,0\n", {"censored": "b", "failed": "b"}, "only one"),
        (
            "a,b,c\n1.5,2,1\n2.5,3,0\n",
            {"column": ["a", "b"], "censored": "c"},
            "'c' can't flag several",
        ),
        ("lower,upper,x\n1.5,2,7.5\n2.5,3,1.5\n", {}, "could be the values"),
    ],
)
def test_an_ambiguous_role_is_named(text, options, message, write):
    with pytest.raises(ct.InputError, match=message):
        ct.read(write(text)).sample(**options)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x1,x2\n9.5,9.9\n10.1,9.7\n10.4,9.2\n", "6 values"),
        ("x1,y2\n9.5,9.9\n10.1,9.7\n10.4,9.2\n", "could be the values"),
        ("9.5,9.9\n10.1,9.7\n10.4,9.2\n", "6 values"),
        ("9,9.9\n9,9.7\n11,9.2\n", "6 values"),
        ("12,9.9\n10,9.7\n9,9.2\n", "6 values"),
        (
            "8,9.9\n11,9.7\n",
            "--subgroup 1 if so, or else list the columns of values, as in --column 1,2",
        ),
    ],
)
def test_numbered_or_unnamed_columns_are_a_subgroups_replicates(text, said, write):
    assert said in CliRunner().invoke(main, ["chart", str(write(text))]).stderr


def test_bounds_are_found_beside_the_numbers_of_their_rows(write):
    text = "rivi,lower,upper\n1,0,168\n2,168,500\n3,500,1000\n4,1000,"
    assert kinds(outcome(write(text))[0]) == (0, 0, 1, 3)
