"""Arrays, frames and their labels as a dataset."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import censtat as ct
from censtat import Sample

X = np.array([101.0, 79, 98, 83, 104, 80, 100, 77])
G = np.array(list("ABABABAB"))
FRAME = pd.DataFrame({"x": X, "g": G, "out": X > 100.5, "t": np.arange(8.0)})
SORTED = FRAME["x"].sort_values()
MASKED = np.ma.masked_equal([3.0, 4.0, -999.0, 5.0], -999)
SCIPY = stats.CensoredData.right_censored(X, X > 100.5)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ct.fit_many(SCIPY, by=G),
        lambda: ct.allowables(SCIPY, G),
        lambda: ct.regress({"g": G}, SCIPY),
        lambda: ct.cev_chart(SCIPY, G),
    ],
)
def test_censored_data_has_lost_its_order_and_takes_no_labels(call):
    with pytest.raises(ct.InputError, match="CensoredData"):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: ct.fit_many(SORTED, by=FRAME["g"]),
        lambda: ct.fit_many(Sample.right_censored(SORTED, at=101), by=FRAME["g"]),
        lambda: ct.basis_many(Sample.weakest_of(SORTED, 2), by=FRAME[["g"]]),
        lambda: ct.allowables(X, FRAME["g"], FRAME["g"][::-1]),
        lambda: ct.regress(FRAME[["t"]], SORTED),
        lambda: ct.factorial({"g": FRAME["g"]}, SORTED),
        lambda: Sample.right_censored(SORTED, censored=FRAME["out"]),
        lambda: Sample(SORTED, FRAME["x"] + 100),
        lambda: ct.Table({"x": SORTED, "g": FRAME["g"]}),
    ],
)
def test_indexes_that_differ_are_refused(call):
    with pytest.raises(ct.InputError, match="different indexes"):
        call()


def test_one_index_in_any_order_is_accepted():
    frame = FRAME.sort_values("x")
    assert ct.fit_many(frame["x"], by=frame["g"])["mu"] == approx([79.75, 100.75])


@pytest.mark.parametrize(
    "call",
    [
        lambda: ct.Table({"x": MASKED}).sample(),
        lambda: ct.fit(list(MASKED)),
        lambda: ct.fit_many([MASKED, MASKED]),
        lambda: ct.fit_many([MASKED, [1, 2]]),
        lambda: ct.fit_many([1, 2, 3, 5], by=MASKED),
        lambda: ct.fit_many([1, 2, 3, 5], by=list(MASKED)),
        lambda: ct.regress({"t": MASKED}, [1, 2, 3, 5]),
        lambda: Sample.parse(MASKED),
        lambda: Sample.left_censored([1, 2, 3, 5], at=MASKED),
        lambda: ct.mmlp(MASKED, 6),
    ],
)
def test_masked_values_are_refused_on_every_route(call):
    with pytest.raises(ct.InputError, match="masked"):
        call()


@pytest.mark.parametrize("form", [list, pd.Series, lambda cells: np.array(cells, dtype=object)])
def test_floats_stay_floats_beside_decimal_commas(form):
    sample = Sample.parse(form([1.234, np.float32(2.345), 1871, "<0,5"]))
    assert list(sample.upper) == [1.234, 2.345, 1871, 0.5]


def test_ragged_groups_keep_their_floats_and_name_their_cells():
    assert ct.fit_many([[1.234, 3.234], ["1,5", "2,5", "3,5"]])["mu"] == approx([2.234, 2.5])
    with pytest.raises(ct.InputError, match="row 2, column 1"):
        ct.fit_many([[1, 2, 3], [4], [5, -6]], "weibull")


@pytest.mark.parametrize("constant", [0.1, 1 / 3, 1e9 + 0.1, 5])
def test_a_constant_factor_is_named(constant):
    factors = {"stress": [3.0, 3, 4, 4, 5, 5], "R": [constant] * 6}
    with pytest.raises(ct.InputError, match="'R'"):
        ct.regress(factors, [9.0, 12, 4.1, 3.5, 1.1, 1.5], "lognormal")


def test_a_sample_survives_unaligned_buffers():
    sample, buffers = Sample(X, X + 1, np.arange(8)), []
    data = pickle.dumps(sample, protocol=5, buffer_callback=buffers.append)
    shifted = [memoryview(b"\0" + bytes(buffer))[1:] for buffer in buffers]
    assert len(shifted) == 3
    assert ct.fit(pickle.loads(data, buffers=shifted)).mu == ct.fit(sample).mu


def test_flags_take_counts():
    right = Sample.right_censored([3, 4, 9], censored=[0, 0, 1], count=[1, 2, 40])
    left = Sample.left_censored([1, 4, 9], at=2, count=[7, 2, 1])
    assert (right.n_exact, right.n_right, left.n_exact, left.n_left) == (3, 40, 3, 7)


def test_several_columns_of_labels_are_crossed():
    table = ct.fit_many(X, by={"g": G, "half": np.arange(8) // 4})
    assert list(table["group"]) == ["A, 0", "B, 0", "A, 1", "B, 1"]
    assert table["mu"] == approx([99.5, 81, 102, 78.5])
    commas = {"a": ["x, y", "x"] * 4, "b": ["z", "y, z"] * 4}
    assert ct.fit_many(X, by=commas).n_rows == 2
