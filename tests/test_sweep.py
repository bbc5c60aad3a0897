import pytest

from sweep import sweep


@pytest.mark.parametrize(
    "seeds",
    [
        range(1500, 2100),
        pytest.param(range(1500), marks=pytest.mark.slow),
        pytest.param(range(1500, 3000), marks=pytest.mark.slow),
    ],
)
def test_every_sample_gets_a_checked_answer_or_a_reason(seeds):
    outcomes = sweep(seeds, compare_every=97)
    assert not [outcome for outcome in outcomes if "FAILED" in outcome or "converge" in outcome]
    assert outcomes["answered, and equal to the reference"] >= len(seeds) // 500
