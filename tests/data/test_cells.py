"""The text of a cell as a number or a censored value."""

from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import censtat as ct
from censtat._core import Texts
from censtat.data.cells import CellReader
from lab_files import bounds

INF = np.inf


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


@given(st.lists(st.text() | st.lists(PIECES, max_size=5).map("".join), max_size=4))
def test_any_cells_give_a_sample_or_an_input_error(cells):
    with suppress(ct.InputError):
        assert ct.Sample.parse(cells).n == len(cells)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_numbers_survive_the_round_trip(x, mark):
    text = repr(x).replace(".", mark)
    sample = ct.Sample.parse([text, f"<{text}", f"≥ {text}", f"{text} U"], decimal=mark)
    assert bounds(sample) == [(x, x), (-INF, x), (x, INF), (-INF, x)]


@settings(max_examples=2000)
@given(
    st.lists(st.sampled_from([*"12.,e+-<>=≤U[]; ", "ND", ", "]), min_size=1, max_size=8),
    st.sampled_from(".,"),
)
def test_the_fast_scan_agrees_with_the_grammar(pieces, mark):
    reader, cell = CellReader(mark), "".join(pieces)
    found = [bound[0] for bound in reader.column(Texts([cell]))]
    np.testing.assert_array_equal(found, reader.bounds(cell) or (np.nan, np.nan))
