import pytest

from sweep import sweep


@pytest.mark.parametrize("first", [0, 1500])
def test_every_sample_gets_a_checked_answer_or_a_reason(first):
    outcomes = sweep(range(first, first + 1500), compare_every=97)
    assert not [outcome for outcome in outcomes if "FAILED" in outcome or "converge" in outcome]
    assert outcomes["answered, and equal to the reference"] >= 3
