import csv
import io

import numpy as np

import censtat as ct
from censtat.support.messages import Message, Option
from censtat.support.table import jsonable


def test_every_kind_of_line_break_in_a_cell_survives_csv():
    labels = ["a\rb", "c\nd", "e\r\n", "plain"]
    text = ct.Table({"label": np.array(labels, dtype=object), "x": [1, 2, 3, 4]}).to_csv()
    assert [row[0] for row in csv.reader(io.StringIO(text, newline=""))] == ["label", *labels]
    assert text.endswith("\nplain,4\n")


def test_a_message_becomes_a_plain_string_in_json():
    assert type(jsonable([Message("give ", Option("sigma"))])[0]) is str
