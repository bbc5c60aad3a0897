"""The encoding and the delimiter of a text file."""

import numpy as np
import pytest

import censtat as ct
from lab_files import named, outcome


def test_an_rdb_file_is_read_after_any_number_of_comments(write):
    header = "agency_cd\tsite_no\tr01090\tp01090\tr00940\tp00940\n5s\t15s\t1s\t12s\t1s\t12s\n"
    rows = "USGS\t01646500\t<\t2\t\t41\nUSGS\t01646500\tE\t1.5\t<\t40\nUSGS\t01646500\t\t3\t\t44\n"
    sample = ct.read(write('# a "comment", 12\n' * 700 + header + rows)).sample("p01090")
    assert list(zip(sample.lower, sample.upper, strict=True)) == [(-np.inf, 2), (1.5, 1.5), (3, 3)]


def test_another_code_page_draws_a_warning_and_can_be_named(write):
    path = write(named("Образец,Сила").encode("cp1251"))
    assert "encoding='cp1251'" in outcome(path)[1]
    assert list(ct.read(path, encoding="cp1251")) == ["Образец", "Сила"]


@pytest.mark.parametrize("stray", [";", "|", "\t"])
def test_another_delimiter_inside_a_cell_is_only_text(stray, write):
    table = ct.read(write(f"x,remark,n\n35,cracked{stray},1\n97,fine,1\n15,fine,1\n"))
    assert table["x"].tolist() == [35, 97, 15]
