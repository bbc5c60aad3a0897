import pytest

from published import PAGE, figures, page


@pytest.mark.parametrize("figure", figures(), ids=lambda figure: f"{figure.source}: {figure.what}")
def test_figure(figure):
    margin = 1.001 * figure.slack * 10.0**-figure.decimals
    assert figure.ours == pytest.approx(float(figure.expected), abs=margin)


def test_the_validation_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run python tests/published.py"
