import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import censtat as ct
from censtat.cli import main


@given(st.lists(st.lists(st.integers(0, 30), min_size=5, max_size=5), min_size=1, max_size=9))
def test_against_the_rule_applied_one_count_at_a_time(rows):
    exact, at_most, below, at_least, above = np.array(rows).T
    below[0], above[-1], exact[0] = 0, 0, exact[0] + 1
    bins, expected = np.arange(len(rows)), np.zeros((len(rows), len(rows)))
    for k in bins:
        for count, inside in (
            (at_most, bins <= k),
            (below, bins < k),
            (at_least, bins >= k),
            (above, bins > k),
        ):
            if count[k]:
                expected[inside, k] += count[k] * (exact[inside] + 1) / (exact[inside] + 1).sum()
    found = ct.redistribute(exact, at_most=at_most, below=below, at_least=at_least, above=above)
    assert found.allocation == approx(expected, abs=1e-11)
    assert found.added == approx(expected.sum(axis=1), abs=1e-11)
    assert [found.probability.sum(), found.turnbull.sum()] == approx([1, 1])
    assert found.rounded().sum() == exact.sum() + round(expected.sum())
    assert np.abs(found.rounded() - found.total).max() < 1


@pytest.mark.parametrize(
    ("cell", "added"),
    [
        ("<2", [1 / 2, 1 / 2, 0]),
        ("<2.1", [1 / 3, 1 / 3, 1 / 3]),
        (">2", [0, 0, 1]),
        (">1.9", [0, 1 / 2, 1 / 2]),
        ("[1, 2]", [0, 1, 0]),
        ("[0.5, 1.5]", [1 / 2, 1 / 2, 0]),
    ],
)
def test_a_limit_inside_a_bin_lets_the_whole_bin_share(cell, added):
    found = ct.histogram(["0", "1", "3", cell], [0, 1, 2, 3])
    assert list(found.exact) == [1, 1, 1]
    assert found.added == approx(added)


@pytest.mark.parametrize("cell", ["3.5", "-1", "<0", ">3", "<4", "[2, 4]"])
def test_values_outside_the_edges_are_named(cell):
    with pytest.raises(ct.InputError, match=r"row 1.*outside the edges"):
        ct.histogram(["1", cell], [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"at_most": [1, -1]}, "at_most, row 1: -1"),
        ({"above": [0, 1]}, "above the last"),
        ({"below": [1]}, "each of the 2"),
    ],
)
def test_bad_counts_are_named(counts, message):
    with pytest.raises(ct.InputError, match=message):
        ct.redistribute([1, 2], **counts)


def test_a_million_bins():
    ones = np.ones(1_000_000, dtype=int)
    found = ct.redistribute(ones, at_most=ones)
    assert found.added[0] == approx(np.log(1e6) + np.euler_gamma, abs=1e-6)
    assert found.rounded().sum() == 2_000_000


def test_an_edge_that_is_off_by_rounding_still_holds_its_limit():
    assert ct.histogram([">0.7", "<0.3"], np.linspace(0, 1, 11)).added[3:7].sum() == 0


def test_bins_keep_their_labels_and_refuse_a_level_of_zero(write):
    path = str(write("class,exact,at most\nfine,3,1\ncoarse,5,3\n"))
    assert "coarse" in CliRunner().invoke(main, ["bins", path]).stdout
    assert "--left is for raw" in CliRunner().invoke(main, ["bins", path, "--left", "0"]).stderr
